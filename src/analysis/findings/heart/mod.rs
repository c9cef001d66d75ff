//! What a Holter report says of a list of beats.

mod ectopy;
mod finding;
mod hours;
mod rates;
mod readable;
mod so_far;
mod spectrum;
mod summary;
mod urgent;
mod variability;

pub use self::ectopy::Ectopy;
pub use self::finding::{Finding, FindingKind, Grouping, RhythmAlarm};
pub use self::hours::Hour;
pub use self::rates::{Rates, beats_in};
pub use self::so_far::HeartSoFar;
pub use self::summary::{HeartLists, HeartSummary};
#[cfg(test)]
pub use self::variability::Variability;
pub use self::variability::Withheld;
