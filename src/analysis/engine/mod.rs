//! Runs the detectors and the alarms in signal time, whatever the source.

mod entered;
mod excursions;
mod faults;
mod input;
mod reporting;
mod results;
mod scored_events;
mod standby;
mod state;
mod stay;
mod staying;
mod tallies;
mod ticks;
mod trends;

pub use self::excursions::Excursion;
pub use self::results::{Status, Summary};
pub use self::state::Engine;
pub use self::stay::{Admission, BedUse, Correction, Handover, HandoverRow, KeptStay, StayOpening};
pub use self::tallies::{ArterialSummary, CapnographySummary, TemperatureSummary};
