//! The pleth and the arterial wave together.

use super::polarity::Polarity;
use super::wave::PulseWave;
use crate::signal::Kind;

/// A smaller rise of arterial pressure moves no blood.
const LEAST_ARTERIAL_MMHG: f32 = 5.0;

/// The waves that show each beat a little after the ECG does.
#[derive(Clone, Debug)]
pub struct Pulses {
    pub arterial: PulseWave,
    pub pleth: PulseWave,
}

impl Default for Pulses {
    fn default() -> Self {
        Self {
            arterial: PulseWave {
                least_height: LEAST_ARTERIAL_MMHG,
                ..PulseWave::default()
            },
            pleth: PulseWave {
                polarity: Some(Polarity::default()),
                ..PulseWave::default()
            },
        }
    }
}

impl Pulses {
    /// Those that are there, the more reliable first.
    pub fn running(&self) -> impl Iterator<Item = (Kind, &PulseWave)> + Clone {
        [(Kind::Abp, &self.arterial), (Kind::Pleth, &self.pleth)]
            .into_iter()
            .filter(|(_, wave)| wave.is_running())
    }

    /// The rate of the most reliable pulse that has one, and which pulse that is.
    pub fn rate_bpm(&self) -> Option<(Kind, f32)> {
        self.running()
            .find_map(|(kind, wave)| Some((kind, wave.rate_bpm()?)))
    }
}
