//! A stay on the disk, and the requests that change it.

mod file;
mod opening;
mod requests;
mod store;

pub use file::{Given, StayFile, Version, Whereabouts};
pub use opening::{FirstStay, SettingsFor, StayPlan, new_stay};
pub use requests::{End, LONGEST_STANDBY_S, Reply, Request, USUAL_STANDBY_S, ask, serve_requests};
pub use store::{FoundStay, StayStore, kept_at};
