//! Puts the rows of a logger whose pace varies on an even grid, by their stamps.

/// A pace is so many steps in a row that are within this ratio of each other.
const STEADY_STEPS: usize = 8;
const STEADY_RATIO: f64 = 1.15;
/// Two paces differ from this ratio. A file that changes once keeps its own rates.
const OTHER_PACE_RATIO: f64 = 1.25;
const FEWEST_PACE_CHANGES: usize = 2;
/// Slower rows are logged numbers, which keep their stamps.
const SLOWEST_STEP_S: f64 = 0.2;
/// A longer pause could hide a breath or a beat, and stays a gap.
const LONGEST_PAUSE_S: f64 = 0.3;
/// Bounds the rows that one pause is filled with.
const FINEST_STEP_S: f64 = 1e-4;

#[derive(Clone, Debug)]
pub struct Resampler {
    step_s: f64,
    /// For each signal. A number is held, because no reading lies between 96 and the 0 that stands for none.
    is_wave: Vec<bool>,
    last: Option<(f64, Vec<f32>)>,
    next_s: f64,
}

impl Resampler {
    /// `None` unless the first stamps keep changing their pace.
    pub fn for_stamps(times_s: &[f64], is_wave: Vec<bool>) -> Option<Self> {
        let steps_s = Vec::from_iter(times_s.windows(2).map(|pair| pair[1] - pair[0]));
        let pace_s = |steps_s: &[f64]| {
            let mean_s = steps_s.iter().sum::<f64>() / steps_s.len() as f64;
            let is_steady = steps_s
                .iter()
                .all(|step_s| (1.0 / STEADY_RATIO..STEADY_RATIO).contains(&(step_s / mean_s)));
            (is_steady && (FINEST_STEP_S..SLOWEST_STEP_S).contains(&mean_s)).then_some(mean_s)
        };
        let mut paces_s = Vec::from_iter(steps_s.chunks_exact(STEADY_STEPS).filter_map(pace_s));
        let step_s = paces_s.iter().copied().reduce(f64::min)?;
        paces_s.dedup_by(|a, b| a.max(*b) / a.min(*b) < OTHER_PACE_RATIO);
        (paces_s.len() > FEWEST_PACE_CHANGES).then_some(Self {
            step_s,
            is_wave,
            last: None,
            next_s: 0.0,
        })
    }

    pub fn push(&mut self, time_s: f64, values: &[f32], emit: &mut impl FnMut(f64, &[f32])) {
        match self.last.replace((time_s, values.into())) {
            Some((last_s, last)) if time_s > last_s && time_s - last_s <= LONGEST_PAUSE_S => {
                for _ in 0..((time_s - self.next_s) / self.step_s + 1.0) as usize {
                    let share = ((self.next_s - last_s) / (time_s - last_s)) as f32;
                    let between = |signal: usize| {
                        if self.is_wave[signal] {
                            last[signal] + share * (values[signal] - last[signal])
                        } else {
                            last[signal]
                        }
                    };
                    emit(self.next_s, &Vec::from_iter((0..values.len()).map(between)));
                    self.next_s += self.step_s;
                }
            }
            _ => {
                emit(time_s, values);
                self.next_s = time_s + self.step_s;
            }
        }
    }
}
