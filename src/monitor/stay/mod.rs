//! A stay on the disk, and the requests that change it.

mod file;
mod keeper;
mod opening;
mod requests;

pub use file::{Given, StayFile};
pub use keeper::Keeper;
pub use opening::{FirstStay, SettingsFor, StayPlan, new_stay};
pub use requests::{End, LONGEST_STANDBY_S, Reply, Request, USUAL_STANDBY_S, ask, serve_requests};
