//! The analysis thread, live or replaying, and everything that hangs off it.

mod handle;
mod heartbeat;
mod index;
mod keeper;
mod live;
mod owners;
mod paging;
mod process_signals;
mod publish;
mod recording;
mod replay;

mod snapshot;
pub mod socket;
mod state_folder;
mod stay;
mod stop;
mod supervisor;

pub use handle::{Command, Handle, Subscription, Transport};
pub use heartbeat::{Heartbeat, LastTurn};
pub use keeper::Keeper;
#[cfg(test)]
pub use live::SteppedMonitor;
pub use live::{EndedStay, LivePlan, WriteReport, check_label, start_live};
pub use owners::Owner;
pub use paging::{Page, Pager, PagerPlan, PagerThread, PagingSettings};
pub use process_signals::ProcessSignals;
pub use publish::{BedIdentity, Publishers, new_run};
pub use recording::{Bookmarks, RecordingPlan, RecordingSettings, Target, stamp, stay_name};
pub use replay::{AFTER_EVENT_S, ReplayPlan, SPEEDS, start_replay};
#[cfg(test)]
pub use snapshot::Replay;
pub use snapshot::{Live, Mode, Snapshot};
pub use state_folder::{StateFile, state_folder};
pub use stay::{
    End, FoundStay, Given, LONGEST_STANDBY_S, Reply, Request, SettingsFor, StayPlan, StayStore,
    USUAL_STANDBY_S, ask, kept_at, serve_requests,
};
pub use stop::{Stop, StopReason};
pub use supervisor::{HUNG, Supervised};
