//! A whole night's results, and a technician's review of them.

mod breathing;
mod command;
mod desk;
mod ecg;
mod file;
mod heart;
mod night;
mod search;
mod shape;
mod standing;
mod templates;
#[cfg(test)]
pub mod tests;
mod waves;

pub use self::command::{BreathingCommand, HeartCommand, ReviewCommand};
pub use self::desk::{Desk, DeskView};
pub use self::ecg::{Ecg, EcgLead};
pub use self::file::beside;
pub use self::heart::CHOSEN_STRIP_S;
pub use self::night::{Night, Results};
pub use self::search::{Direction, Search};
pub use self::standing::Item;
pub use self::templates::Template;
pub use self::waves::{Point, Waves};
