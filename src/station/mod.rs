//! The central station. It shows and relays what the beds say, and raises the alarms that a lost bed cannot.

mod bed;
mod delivery;
mod feed;
mod forwarder;
mod freshness;
mod from_broker;
mod from_sites;
mod from_sockets;
mod handover;
mod history;
mod history_file;
#[cfg(test)]
mod history_tests;
mod own_alarms;
mod screens;
#[cfg(test)]
mod site_tests;
mod source;
mod supervisor;
#[cfg(test)]
pub mod tests;
mod thread;
mod traces;
mod ward;
mod ward_alarms;

pub use self::bed::{Bed, Presence};
pub use self::feed::Feed;
pub use self::forwarder::{Forwarded, Forwarder};
pub use self::from_sites::SiteLink;
pub use self::handover::WardHandover;
pub use self::history::HistoryLine;
pub use self::screens::ScreenLink;
pub use self::source::Route;
pub use self::supervisor::{HUNG, Supervisor};
pub use self::thread::Station;
pub use self::traces::{TREND_SPAN_S, WaveTail};
pub use self::ward::{MOST_BEDS, Ward};
pub use self::ward_alarms::WardAlarm;
