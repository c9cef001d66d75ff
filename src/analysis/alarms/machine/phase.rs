//! The phases of one cause. Each carries only its own data.
//!
//! ```text
//! Quiet ─► Pending ─► Active ─► Resting ─► Latched ─► Quiet
//!           ▲   ▲      │  ▲        │
//!           │   │      ▼  │        │
//!           │   └──── Unseen       │
//!           └────── a return ──────┘
//! ```

use crate::analysis::alarms::record::Record;
use crate::analysis::alarms::watch::Watch;

#[derive(Clone, Debug, Default)]
pub enum Phase {
    #[default]
    Quiet,
    Pending(Pending),
    Active(Active),
    Unseen(Unseen),
    Resting(Resting),
    /// Its record is closed. It shows until it is acknowledged, or for a few seconds if it does not latch.
    Latched(Record),
}

/// The condition holds, and its wait is running.
#[derive(Clone, Debug)]
pub struct Pending {
    pub watch: Watch,
    /// Whether nothing measures it, which pauses the wait.
    pub is_paused: bool,
    pub earlier: Earlier,
}

/// What is left of the last alarm for the cause while the next one waits.
#[derive(Clone, Debug)]
pub enum Earlier {
    Nothing,
    Resting(Resting),
    Latched(Record),
}

#[derive(Clone, Debug)]
pub struct Active {
    pub watch: Watch,
    pub record: Record,
}

/// An active alarm that nothing measures, because its sensor is lost or the monitor has restarted.
#[derive(Clone, Debug)]
pub struct Unseen {
    pub active: Active,
    /// `None` after a restart, until the first tick has missed it.
    pub since_s: Option<f64>,
    /// After a restart: for how much longer a detector that has only just started may not end it.
    pub warm_up_s: Option<f64>,
}

/// The condition has stopped, and the record stays open for a return.
#[derive(Clone, Debug)]
pub struct Resting {
    pub record: Record,
    pub closes_s: f64,
}

impl From<Earlier> for Phase {
    fn from(earlier: Earlier) -> Self {
        match earlier {
            Earlier::Nothing => Self::Quiet,
            Earlier::Resting(resting) => Self::Resting(resting),
            Earlier::Latched(record) => Self::Latched(record),
        }
    }
}

impl Phase {
    /// The alarm that has been raised and has not ended, whether or not it is measured now.
    pub const fn active(&self) -> Option<&Active> {
        match self {
            Self::Active(active) | Self::Unseen(Unseen { active, .. }) => Some(active),
            _ => None,
        }
    }

    pub const fn resting(&self) -> Option<&Resting> {
        match self {
            Self::Resting(resting)
            | Self::Pending(Pending {
                earlier: Earlier::Resting(resting),
                ..
            }) => Some(resting),
            _ => None,
        }
    }

    /// The stretch of a condition that held when it was last known.
    pub const fn watch(&self) -> Option<&Watch> {
        match self {
            Self::Pending(pending) => Some(&pending.watch),
            Self::Active(active) | Self::Unseen(Unseen { active, .. }) => Some(&active.watch),
            _ => None,
        }
    }

    pub const fn record(&self) -> Option<&Record> {
        match self {
            Self::Quiet => None,
            Self::Active(active) | Self::Unseen(Unseen { active, .. }) => Some(&active.record),
            Self::Resting(resting) => Some(&resting.record),
            Self::Latched(record) => Some(record),
            Self::Pending(pending) => match &pending.earlier {
                Earlier::Nothing => None,
                Earlier::Resting(resting) => Some(&resting.record),
                Earlier::Latched(record) => Some(record),
            },
        }
    }

    pub const fn record_mut(&mut self) -> Option<&mut Record> {
        match self {
            Self::Quiet => None,
            Self::Active(active) | Self::Unseen(Unseen { active, .. }) => Some(&mut active.record),
            Self::Resting(resting) => Some(&mut resting.record),
            Self::Latched(record) => Some(record),
            Self::Pending(pending) => match &mut pending.earlier {
                Earlier::Nothing => None,
                Earlier::Resting(resting) => Some(&mut resting.record),
                Earlier::Latched(record) => Some(record),
            },
        }
    }

    /// Moves every time in it.
    pub fn shift(&mut self, by_s: f64) {
        if let Some(record) = self.record_mut() {
            record.shift(by_s);
        }
        match self {
            Self::Quiet | Self::Latched(_) => {}
            Self::Pending(pending) => {
                pending.watch.shift(by_s);
                if let Earlier::Resting(resting) = &mut pending.earlier {
                    resting.closes_s += by_s;
                }
            }
            Self::Active(active) => active.watch.shift(by_s),
            Self::Unseen(unseen) => {
                unseen.active.watch.shift(by_s);
                unseen.since_s = unseen.since_s.map(|since_s| since_s + by_s);
            }
            Self::Resting(resting) => resting.closes_s += by_s,
        }
    }
}
