//! Runs a stack of layers on a signal as it comes. Each layer keeps its past, so a frame is computed once.

use super::kernel::Frame;
use super::layer::{Layer, Shape};

/// A layer's past is moved up only once so many values before it are spent.
const MOST_SPENT: usize = 512;

#[derive(Clone, Debug)]
pub struct Stream {
    shapes: &'static [Shape],
    /// Each layer's input, and then the last one's output.
    queues: Vec<Queue>,
}

#[derive(Clone, Debug, Default)]
struct Queue {
    values: Vec<f32>,
    /// So many at the front are no longer needed.
    spent: usize,
}

impl Stream {
    /// The time before the first input is taken as silence in every layer.
    pub fn new(shapes: &'static [Shape]) -> Self {
        let silence = |shape: &Shape| Queue {
            values: vec![0.0; shape.past()],
            spent: 0,
        };
        let mut queues = Vec::from_iter(shapes.iter().map(silence));
        queues.push(Queue::default());
        Self { shapes, queues }
    }

    /// The outputs that this input completes. `layers` must fit the shapes.
    pub fn run(&mut self, layers: &[Layer], input: &[f32]) -> &[Frame] {
        let last = self.shapes.len();
        self.queues[last].values.clear();
        self.queues[0].values.extend_from_slice(input);
        for (position, (shape, layer)) in self.shapes.iter().zip(layers).enumerate() {
            let (earlier, later) = self.queues.split_at_mut(position + 1);
            let queue = &mut earlier[position];
            queue.spent += shape.apply(layer, &queue.values[queue.spent..], &mut later[0].values);
            if queue.spent >= MOST_SPENT {
                queue.values.drain(..std::mem::take(&mut queue.spent));
            }
        }
        self.queues[last].values.as_chunks().0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::convnet::CHANNELS;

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
