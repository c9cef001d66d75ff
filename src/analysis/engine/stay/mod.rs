//! One patient in one bed, from admission to discharge.

mod expected;
mod handover;
mod kept;
mod unwatched;

use serde::{Deserialize, Serialize};

pub use self::expected::{Expected, GRACE_S};
pub use self::handover::{HANDOVER_STEP_S, Handover, HandoverLog, HandoverRow};
pub use self::kept::{Correction, KeptStay, StayOpening};
pub use self::unwatched::{SensorReturn, Unwatched};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BedUse {
    Empty,
    Standby,
    /// A state that only a later version knows is taken as this, so that the bed is not thought to be quiet on purpose.
    #[default]
    #[serde(other)]
    Monitoring,
}

/// Whose stay it is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Admission {
    /// `None` for the stay that a monitor starts by itself.
    pub patient: Option<String>,
    /// `None` for a file that is no recording of a stay.
    pub admitted_utc: Option<String>,
}

/// The stay at one moment, for a screen.
#[derive(Clone, Debug, Default)]
pub struct StayStatus {
    pub admission: Admission,
    pub state: BedUse,
    pub standby_until_s: Option<f64>,
}
