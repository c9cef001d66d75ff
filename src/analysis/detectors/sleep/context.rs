//! What lies around a minute: its window, and the running means of its features.

/// A minute's label may be about its very start, so the window centres there.
pub const LOOK_BACK_S: f64 = 180.0;
pub const LOOK_AHEAD_MINUTES: f64 = 2.0;
/// Time constants, in minutes, of the running means: the current run, and this sleeper's norm.
const RECENT_MINUTES: f32 = 6.0;
const NORM_MINUTES: f32 = 120.0;

#[derive(Clone, Debug, Default)]
pub struct Context {
    minutes: f32,
    recent: Vec<f32>,
    norm: Vec<f32>,
}

impl Context {
    /// The recent mean of each feature, and the feature's distance from the sleeper's norm.
    pub fn follow(&mut self, features: &[f32]) -> Vec<f32> {
        self.minutes += 1.0;
        for (means, span) in [
            (&mut self.recent, RECENT_MINUTES),
            (&mut self.norm, NORM_MINUTES),
        ] {
            means.resize(features.len(), 0.0);
            for (mean, value) in means.iter_mut().zip(features) {
                *mean += (value - *mean) / span.min(self.minutes);
            }
        }
        self.recent
            .iter()
            .copied()
            .chain(
                features
                    .iter()
                    .zip(&self.norm)
                    .map(|(value, norm)| value - norm),
            )
            .collect()
    }
}
