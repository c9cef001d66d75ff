//! The analysis thread of a live session.

mod admission;
mod feeds;
mod keeping;
mod requests;
#[cfg(test)]
mod stepped;
#[cfg(test)]
mod tests;
mod thread;

use crossbeam_channel::Sender;

use self::admission::ReportWriters;
pub use self::admission::{EndedStay, WriteReport};
use self::feeds::Feeds;
use self::keeping::StayKeeping;
pub use self::requests::check_label;
#[cfg(test)]
pub use self::stepped::SteppedMonitor;
pub use self::thread::start_live;
use super::handle::Viewers;
use super::heartbeat::Heartbeat;
use super::paging::{Pager, PagerPlan};
use super::recording::{RecordingPlan, Recordings};
use super::snapshot::Live;
use super::stay::{Reply, StayPlan};
use super::stop::Stop;
use crate::analysis::Engine;
use crate::checks::Inspector;
use crate::devices::{DeviceSettings, Intake};
use crate::signal::{Clock, Packet};
use crate::sound::Speaker;

pub struct LivePlan {
    pub bed: String,
    /// Each port's name, and how it is read.
    pub ports: Vec<(String, DeviceSettings)>,
    /// The wall clock at the inlets' time zero.
    pub clock: Clock,
    pub stay: StayPlan,
    pub write_report: WriteReport,
    pub is_demo: bool,
    pub recording: Option<RecordingPlan>,
    /// Whether someone would be told of an alarm from afar. Then a recording that cannot be created is an alarm, and no error.
    pub can_call: bool,
    pub pager: Option<PagerPlan>,
    /// Whether it plays its alarms' tones itself, and so is heard with no screen.
    pub has_loudspeaker: bool,
    pub stop: Stop,
}

struct Analysis {
    bed: String,
    intake: Intake,
    engine: Engine,
    inspectors: Vec<Inspector>,
    recordings: Option<Recordings>,
    stay: StayKeeping,
    feeds: Feeds,
    reports: ReportWriters,
    pager: Option<Pager>,
    speaker: Option<Speaker>,
    is_speaker_failing: bool,
    /// Those who wait to hear how a test page went.
    test_askers: Vec<Sender<Reply>>,
    packets: Vec<Packet>,
    host_us: u64,
    /// Alarm changes that the recorder and the pager have been given.
    told: usize,
    is_pager_failing: bool,
    follow_due_s: f64,
    stop: Stop,
    heartbeat: Heartbeat,
    viewers: Viewers,
    live: Live,
}
