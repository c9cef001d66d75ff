//! How alarms are heard: when they sound, their tones, and the system's program that plays those.

mod cadence;
mod player;
mod speaker;
mod tones;

use serde::{Deserialize, Serialize};

pub use self::cadence::Cadence;
pub use self::speaker::Speaker;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum SoundChoice {
    /// The terminal's own bell
    #[default]
    Bell,
    /// A pattern of beeps for each priority, through this computer's loudspeaker
    Tones,
    /// No sound, which the screen says
    Off,
}
