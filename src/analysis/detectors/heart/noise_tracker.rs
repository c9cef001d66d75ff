//! Follows the beats by their shape and rhythm alone while noise is as large as they are.
//!
//! These beats are a best guess. They are listed, and never give a rate or a variability.

use super::front_end::FrontEnd;
use super::shape::Shape;

/// The signal is too noisy when its background reaches this share of a beat's height.
const NOISY_SHARE: f32 = 0.35;
/// It is clear again below this share.
const CLEARED_SHARE: f32 = 0.18;
/// Candidates that are this alike, so many times running, are a fast rhythm and not noise.
const RHYTHM_CORRELATION: f32 = 0.94;
const RHYTHM_CANDIDATES: u32 = 2;
/// A beat is sought within this share of the interval around its due time.
const REACH_SHARE: f64 = 0.45;
/// The correlation that a beat at the edge of that reach must make up for.
const LATENESS_COST: f64 = 0.7;
const LEAST_CORRELATION: f64 = 0.4;
/// A shape is whole this long after its beat's energy peaks.
const MATCH_SETTLING_S: f64 = 0.06;
/// Keeps a beat within what the front end remembers, and its report within 2 s.
const LONGEST_INTERVAL_S: f64 = 2.0;

/// In working samples.
#[derive(Clone, Copy, Debug)]
struct Rhythm {
    last_beat: f64,
    interval: f64,
}

#[derive(Clone, Debug, Default)]
pub struct NoiseTracker {
    /// Followed only while the signal is too noisy.
    rhythm: Option<Rhythm>,
    settling: f64,
    last_shape: Shape,
    alike_candidates: u32,
}

impl NoiseTracker {
    pub fn is_loud(&self, front: &FrontEnd, beat_height: f32) -> bool {
        let share = if self.rhythm.is_some() {
            CLEARED_SHARE
        } else {
            NOISY_SHARE
        };
        front.background() > beat_height * share
    }

    /// Takes a candidate's shape if the background is loud, and else `None`.
    pub fn observe(
        &mut self,
        shape: Option<Shape>,
        front: &FrontEnd,
        last_beat: usize,
        interval_s: f64,
    ) {
        let is_alike =
            shape.is_none_or(|shape| self.last_shape.correlation(&shape) > RHYTHM_CORRELATION);
        self.last_shape = shape.unwrap_or(self.last_shape);
        // Noise has a pair of alike candidates now and then, and a rhythm an odd one.
        self.alike_candidates = if is_alike {
            (self.alike_candidates + 1).min(2 * RHYTHM_CANDIDATES)
        } else {
            self.alike_candidates.saturating_sub(RHYTHM_CANDIDATES)
        };
        let interval = interval_s.min(LONGEST_INTERVAL_S) / front.step_s;
        let earliest = front.now() as f64 - (1.0 + REACH_SHARE) * interval;
        let entry = Rhythm {
            last_beat: (last_beat as f64).max(earliest),
            interval,
        };
        let is_noise = shape.is_some() && self.alike_candidates < RHYTHM_CANDIDATES;
        self.rhythm = is_noise.then(|| self.rhythm.unwrap_or(entry));
        self.settling = MATCH_SETTLING_S / front.step_s;
    }

    /// The working sample at which the next beat can be picked, while too noisy.
    pub fn due(&self) -> Option<usize> {
        self.rhythm.map(
            |Rhythm {
                 last_beat,
                 interval,
             }| {
                (last_beat + (1.0 + REACH_SHARE) * interval + self.settling) as usize + 1
            },
        )
    }

    /// The raw position and the working sample of the likeliest beat, if anything resembles one.
    pub fn pick(&mut self, front: &FrontEnd, usual: &Shape) -> Option<(f64, usize)> {
        let Rhythm {
            last_beat,
            interval,
        } = self.rhythm?;
        let due = last_beat + interval;
        let reach = REACH_SHARE * interval;
        let merit = |number: f64| {
            f64::from(usual.correlation(&front.shape(front.position_of(number))))
                - LATENESS_COST * ((number - due) / reach).powi(2)
        };
        let numbers =
            (0..=(4.0 * reach) as u32).map(|half_steps| due - reach + f64::from(half_steps) / 2.0);
        let best = numbers
            .map(|number| (merit(number), number))
            .max_by(|(one, _), (other, _)| one.total_cmp(other));
        let beat = match best {
            Some((merit, number)) if merit > LEAST_CORRELATION => Some(number),
            _ => None,
        };
        self.rhythm = Some(Rhythm {
            last_beat: beat.unwrap_or(due),
            interval,
        });
        beat.map(|number| (front.position_of(number), number as usize))
    }
}
