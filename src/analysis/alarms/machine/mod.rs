//! The one state machine that every alarm goes through. It names no cause: what differs is in the table.

mod answers;
mod board;
mod case;
mod ledger;
mod phase;
mod stay;
mod step;
mod transitions;

pub use self::board::Alarms;
pub use self::stay::{KeptAlarm, Restart};
