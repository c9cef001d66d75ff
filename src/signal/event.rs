//! Entries of the event log.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use strum::{EnumString, IntoStaticStr};

use super::printable;

/// How soon someone must look.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Priority {
    /// Not an alarm.
    Info,
    Low,
    Medium,
    High,
}

impl Priority {
    pub const fn one_higher(self) -> Self {
        match self {
            Self::Info => Self::Low,
            Self::Low => Self::Medium,
            Self::Medium | Self::High => Self::High,
        }
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }

    /// The mark that monitors put before an alarm's text.
    pub const fn mark(self) -> &'static str {
        match self {
            Self::Info => "",
            Self::Low => "*",
            Self::Medium => "**",
            Self::High => "***",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, EnumString)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum EventKind {
    Apnea,
    ApneaEnded,
    Hypopnea,
    Asystole,
    NoPulse,
    VentricularFibrillation,
    VentricularTachycardia,
    Bradycardia,
    Tachycardia,
    AtrialFibrillation,
    Hypoxia,
    Desaturation,
    Pressure,
    Limit,
    SignalLost,
    SignalRestored,
    LeadOff,
    Noise,
    Overrun,
    RecordingFailed,
    PagerFailed,
    BrokerLost,
    /// A station's SSH link to a site has failed.
    SiteLost,
    /// The tones cannot be played.
    SoundFailed,
    /// HL7 or FHIR output is refused, or cannot be delivered.
    ExportFailed,
    /// These two are a station's.
    BedLost,
    DuplicateBed,
    /// The computer stood still or slept, and nothing was watched meanwhile.
    MonitorStalled,
    MonitorFailed,
    /// A stay was resumed by a new process.
    MonitorRestarted,
    /// What was kept of a stay cannot be read, or cannot be stored.
    StayLost,
    DiskLow,
    ModelFailed,
    /// Sensors show a patient in a bed that is empty.
    NotAdmitted,
    /// Two patients' messages name one bed, or the feed's patient is not the stay's.
    PatientConflict,
    /// A station hears no bed at all.
    NoBeds,
    /// An admission, a standby, a discharge and the like.
    Stay,
    /// A monitor sends made-up data.
    Demonstration,
    /// A monitor has an alarm of its own that is none of the kinds above.
    DeviceAlarm,
    Escalated,
    Relearning,
    AlarmCleared,
    /// An alarm that later samples proved wrong.
    Withdrawn,
    Acknowledged,
    SoundPaused,
    LimitChanged,
    Mark,
    /// Numbers that a person measured by hand.
    Entered,
    /// A page that someone sent to see whether pages arrive.
    TestPage,
    /// What a machine or a file says happened. It never feeds detection.
    Annotation,
    BadData,
    Link,
}

impl EventKind {
    /// Its name in JSON and in the settings file.
    pub fn key(self) -> &'static str {
        self.into()
    }

    /// Whether it names a rhythm of the heart, or the pulse that goes with one.
    pub const fn is_rhythm(self) -> bool {
        matches!(
            self,
            Self::Asystole
                | Self::VentricularFibrillation
                | Self::VentricularTachycardia
                | Self::Bradycardia
                | Self::Tachycardia
                | Self::AtrialFibrillation
                | Self::NoPulse
        )
    }
}

/// Names one entry of a stay's log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EventId(pub u32);

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Event {
    /// `None` until it is logged.
    #[serde(skip)]
    pub id: Option<EventId>,
    pub time_s: f64,
    pub kind: EventKind,
    pub priority: Priority,
    /// Shared, as days of events are kept and then copied for a summary.
    pub text: Arc<str>,
}

impl Event {
    pub fn new(time_s: f64, kind: EventKind, priority: Priority, text: &str) -> Self {
        Self {
            id: None,
            time_s: Self::round_time(time_s),
            kind,
            priority,
            text: printable(text).into(),
        }
    }

    /// Events are timed to the millisecond.
    pub fn round_time(time_s: f64) -> f64 {
        (time_s * 1000.0).round() / 1000.0
    }

    pub fn info(time_s: f64, kind: EventKind, text: &str) -> Self {
        Self::new(time_s, kind, Priority::Info, text)
    }
}
