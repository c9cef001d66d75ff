//! A technician's edits, and what they make of a night's lists.

mod beat_edits;
mod beat_times;
mod heart;
mod outcome;
mod oxygen;

pub use self::beat_edits::SAME_BEAT_S;
pub use self::beat_times::BeatTimes;
pub use self::heart::HeartEdit;
pub use self::outcome::{Edit, Review, ReviewSummary, Reviewed, SignedEdit};

pub use self::oxygen::{DipEdit, DipKind, ReviewedDip};
