//! The analysis thread, live or replaying, and everything that hangs off it.

mod handle;
mod heartbeat;
mod index;
mod live;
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
pub use live::{EndedStay, LivePlan, WriteReport, check_label, start_live};
pub use paging::{Page, Pager, PagerPlan, PagerThread, PagingSettings};
pub use process_signals::ProcessSignals;
pub use publish::{BedIdentity, Publishers, new_run};
pub use recording::{RecordingPlan, RecordingSettings, Target, stamp, stay_name};
pub use replay::{AFTER_EVENT_S, ReplayPlan, SPEEDS, start_replay};
#[cfg(test)]
pub use snapshot::{Live, Replay};
pub use snapshot::{Mode, Snapshot};
pub use state_folder::{StateFile, state_folder};
pub use stay::{
    End, Given, LONGEST_STANDBY_S, Reply, Request, SettingsFor, StayPlan, USUAL_STANDBY_S, ask,
    serve_requests,
};
pub use stop::{Stop, StopReason};
pub use supervisor::{HUNG, Supervised};
