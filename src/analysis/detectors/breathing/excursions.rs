//! How far a breathing signal swings, beside how far it has swung of late.

use crate::dsp::{quantile, range};
use crate::signal::Log;

/// Fine enough for the size of a breath, and the same for every signal so that they can be compared.
pub const STEP_S: f64 = 0.25;
/// A swing is measured over about one breath.
pub const SWING_S: f64 = 4.0;
/// The baseline is a high quantile, because the median sinks into the events when they follow each other.
const BASELINE_QUANTILE: f32 = 0.9;
const EXCURSION_BASELINE_S: f64 = 120.0;
/// It changes slowly, so it is taken from one swing in this long, and renewed as often.
const BASELINE_STEP_S: f64 = 1.0;
/// Longer than anything that is judged from it.
const EXCURSIONS_KEPT_S: f64 = 600.0;

/// A count of [`STEP_S`] on the recording's clock.
pub type Step = i64;

pub fn step_at(time_s: f64) -> Step {
    (time_s / STEP_S).floor() as Step
}

pub fn time_of(step: Step) -> f64 {
    step as f64 * STEP_S
}

#[derive(Clone, Copy, Debug)]
pub struct Excursion {
    pub level: f32,
    /// Over the [`SWING_S`] up to here.
    pub swing: f32,
    pub baseline: f32,
}

impl Excursion {
    /// `None` for a signal that has not moved of late.
    pub fn share(self) -> Option<f32> {
        (self.baseline > 0.0).then(|| self.swing / self.baseline)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Excursions {
    /// One for each step from `first`, with `None` in a hole.
    steps: Log<Option<Excursion>>,
    first: Step,
    /// The step that is being filled.
    open: Option<Step>,
    sum: f64,
    count: u32,
    baseline: f32,
}

impl Excursions {
    pub fn push(&mut self, time_s: f64, value: f32) {
        let step = step_at(time_s);
        match self.open {
            Some(open) if step <= open => {}
            Some(open) if step.saturating_sub(open) < step_at(EXCURSIONS_KEPT_S) => {
                self.close(open);
                // A signal that is slower than the steps has no hole between its samples.
                let filler = if step - open <= 2 {
                    self.at(open)
                } else {
                    None
                };
                (open + 1..step).for_each(|_| self.steps.push(filler));
                self.open = Some(step);
            }
            _ => {
                *self = Self {
                    first: step,
                    open: Some(step),
                    ..Self::default()
                }
            }
        }
        self.sum += f64::from(value);
        self.count += 1;
    }

    fn close(&mut self, step: Step) {
        let level =
            (std::mem::take(&mut self.sum) / f64::from(std::mem::take(&mut self.count))) as f32;
        let earlier = self
            .between(step - step_at(SWING_S), step)
            .map(|own| own.level);
        let swing = range(earlier.chain([level])).map_or(0.0, |(low, high)| high - low);
        let stride = step_at(BASELINE_STEP_S);
        if step % stride == 0 || self.baseline == 0.0 {
            let recent = self
                .between(step - step_at(EXCURSION_BASELINE_S), step)
                .step_by(stride as usize);
            self.baseline = quantile(recent.map(|own| own.swing), BASELINE_QUANTILE).unwrap_or(0.0);
        }
        self.steps.push(Some(Excursion {
            level,
            swing,
            baseline: self.baseline,
        }));
        self.steps.keep_last(step_at(EXCURSIONS_KEPT_S) as usize);
    }

    pub fn at(&self, step: Step) -> Option<Excursion> {
        *self
            .steps
            .get(usize::try_from(step.checked_sub(self.first)?).ok()?)?
    }

    /// Those that there are, from one step up to another.
    pub fn between(&self, from: Step, to: Step) -> impl Iterator<Item = Excursion> + Clone {
        let oldest = self.steps.forgotten();
        let index = |step: Step| {
            usize::try_from(step.saturating_sub(self.first))
                .unwrap_or(0)
                .max(oldest)
        };
        self.steps
            .iter_from(index(from))
            .take(index(to).saturating_sub(index(from)))
            .flatten()
            .copied()
    }

    pub fn during(&self, start_s: f64, end_s: f64) -> impl Iterator<Item = Excursion> + Clone {
        self.between(step_at(start_s), step_at(end_s))
    }
}
