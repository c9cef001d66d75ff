//! The analysis thread, live or replaying, and everything that hangs off it.

mod handle;
mod heartbeat;
mod index;
mod live;
mod paging;
mod publish;
mod recorder;
mod replay;

mod snapshot;
pub mod socket;
mod stop;
mod supervisor;

pub use handle::{Command, Handle, Subscription, Transport};
pub use heartbeat::{Heartbeat, LastTurn};
pub use live::{LivePlan, start_live};
pub use paging::{Page, Pager, PagerPlan, PagerThread, PagingSettings};
pub use publish::{BedIdentity, Publishers, new_run};
pub use recorder::create_recording;
pub use replay::{AFTER_EVENT_S, SPEEDS, start_replay};
#[cfg(test)]
pub use snapshot::{Live, Replay};
pub use snapshot::{Mode, Snapshot};
pub use stop::{Stop, StopReason};
pub use supervisor::{HUNG, Supervised};
