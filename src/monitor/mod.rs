//! The analysis thread, live or replaying, and everything that hangs off it.

mod handle;
mod index;
mod live;
mod pager;
mod recorder;
mod replay;
mod snapshot;
pub mod socket;

pub use handle::{Command, Handle, Subscription, Transport};
pub use live::{LivePlan, start_live};
pub use recorder::create_recording;
pub use replay::{AFTER_EVENT_S, SPEEDS, start_replay};
#[cfg(test)]
pub use snapshot::{Live, Replay};
pub use snapshot::{Mode, Snapshot};
