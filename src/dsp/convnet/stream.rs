//! Runs a stack of layers on a signal as it comes. Each layer keeps its past, so a frame is computed once.

use super::kernel::{CHANNELS, Frame};
use super::layer::{Layer, Shape};

/// A queue has room for so many frames more than it needs, so that its past is seldom moved.
const SPARE_FRAMES: usize = 24;

#[derive(Clone, Debug)]
pub struct Stream {
    shapes: &'static [Shape],
    /// Each layer's input, and then the last one's output.
    queues: Vec<Queue>,
}

/// Its room is used again and again without being cleared.
#[derive(Clone, Debug, Default)]
struct Queue {
    room: Vec<f32>,
    start: usize,
    end: usize,
}

impl Queue {
    fn values(&self) -> &[f32] {
        &self.room[self.start..self.end]
    }

    /// Lengthens it by so many values, which the caller must fill.
    #[inline]
    fn lengthen(&mut self, count: usize) -> &mut [f32] {
        if self.end + count > self.room.len() {
            self.room.copy_within(self.start..self.end, 0);
            self.end -= std::mem::take(&mut self.start);
            let wanted = self.end + count + SPARE_FRAMES * CHANNELS;
            self.room.resize(self.room.len().max(wanted), 0.0);
        }
        self.end += count;
        &mut self.room[self.end - count..self.end]
    }
}

impl Stream {
    /// The time before the first input is taken as silence in every layer.
    pub fn new(shapes: &'static [Shape]) -> Self {
        let silence = |shape: &Shape| Queue {
            room: vec![0.0; shape.past()],
            start: 0,
            end: shape.past(),
        };
        let mut queues = Vec::from_iter(shapes.iter().map(silence));
        queues.push(Queue::default());
        Self { shapes, queues }
    }

    /// The outputs that this input completes. `layers` must fit the shapes.
    pub fn run(&mut self, layers: &[Layer], input: &[f32]) -> &[Frame] {
        let last = self.shapes.len();
        self.queues[last].end = 0;
        self.queues[0].lengthen(input.len()).copy_from_slice(input);
        for (position, (shape, layer)) in self.shapes.iter().zip(layers).enumerate() {
            let (earlier, later) = self.queues.split_at_mut(position + 1);
            let queue = &mut earlier[position];
            let count = shape.output_count(queue.values().len());
            let (outputs, _) = later[0].lengthen(count * CHANNELS).as_chunks_mut();
            shape.apply(layer, queue.values(), outputs);
            queue.start += shape.offset(count, 0);
        }
        self.queues[last].values().as_chunks().0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_gives_the_same_outputs_however_it_is_cut() {
        const SHAPES: [Shape; 5] = [
            Shape::strided(2, 8, 2),
            Shape::strided(CHANNELS, 6, 3),
            Shape::looking_around(2),
            Shape::looking_back(8),
            Shape::LINEAR,
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let mut frame = || std::array::from_fn(|_| 0.3 * (random.f32() - 0.5));
        let layers = SHAPES.map(|shape| Layer {
            weights: (0..shape.rows()).map(|_| frame()).collect(),
            bias: frame(),
        });
        let signal = Vec::from_iter((0..100).flat_map(|_| frame()));
        let whole = Stream::new(&SHAPES).run(&layers, &signal).to_vec();
        assert_eq!(whole.len(), 200);
        for length in [2, 14, 120] {
            let mut stream = Stream::new(&SHAPES);
            let parts = signal.chunks(length);
            let outputs = parts.flat_map(|part| stream.run(&layers, part).to_vec());
            assert!(outputs.eq(whole.iter().copied()), "{length}");
        }
    }
}
