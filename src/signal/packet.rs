//! Everything that a source can tell the engine.

use serde::{Deserialize, Serialize};

use super::annotation::Annotation;
use super::beat_class::BeatClass;
use super::report::Report;
use super::{
    Alarm, Block, Clock, Entered, Event, Kind, Limit, OwnAlarmChange, OwnAlarms, Reason, Vital,
};

/// One piece of a stream. `C` names a signal: by position in a file, and by [`Kind`] once routed.
#[derive(Clone, Debug, PartialEq)]
pub enum Packet<C = Kind> {
    Samples(C, Block),
    /// The device that gives this signal has stopped sending anything new.
    Silent(Kind, Reason),
    /// A heartbeat that an annotation file gives, with its class if the file has classes.
    Beat(f64, Option<BeatClass>),
    /// The monitor that made the recording stopped, and started again after so many seconds.
    Stopped {
        time_s: f64,
        for_s: f64,
    },
    /// The recording reaches this time, with or without samples.
    Covers(f64),
    Event(Event),
    Annotation(Annotation),
    Fault(Fault),
    Warning(String),
    Report(Report),
    OwnAlarms(OwnAlarms),
    OwnAlarmChange(Box<OwnAlarmChange>),
    /// The source keeps the alarms that sounded at the time.
    KeepsAlarms,
    /// One of those, as it stood at this time.
    RecordedAlarm(f64, Alarm),
    Action(f64, Action),
    DevicePressure(f64, CuffReading),
    /// The ECG has no sample clock, so its intervals are approximate.
    ApproximateEcgClock,
    /// The sound is from a port, so its start and end are not those of a deflation.
    EndlessSound,
    Clock(Clock),
    /// The clock on the wall reads this many seconds more than signal time had it.
    ClockShift(f64),
    /// The zone is now this many seconds ahead of UTC, as after a change to summer time.
    Zone(i32),
    /// Signal time has reached this point.
    Until(f64),
}

impl<C> Packet<C> {
    /// Passes samples through `route`, which may change or drop them, and the rest as they are.
    pub fn route<D>(self, route: impl FnOnce(C, Block) -> Option<(D, Block)>) -> Option<Packet<D>> {
        Some(match self {
            Self::Samples(channel, block) => {
                let (channel, block) = route(channel, block)?;
                Packet::Samples(channel, block)
            }
            Self::Silent(kind, reason) => Packet::Silent(kind, reason),
            Self::Beat(time_s, class) => Packet::Beat(time_s, class),
            Self::Stopped { time_s, for_s } => Packet::Stopped { time_s, for_s },
            Self::Covers(time_s) => Packet::Covers(time_s),
            Self::Event(event) => Packet::Event(event),
            Self::Annotation(annotation) => Packet::Annotation(annotation),
            Self::Fault(fault) => Packet::Fault(fault),
            Self::Warning(text) => Packet::Warning(text),
            Self::Report(report) => Packet::Report(report),
            Self::OwnAlarms(alarms) => Packet::OwnAlarms(alarms),
            Self::OwnAlarmChange(change) => Packet::OwnAlarmChange(change),
            Self::KeepsAlarms => Packet::KeepsAlarms,
            Self::RecordedAlarm(time_s, alarm) => Packet::RecordedAlarm(time_s, alarm),
            Self::ClockShift(by_s) => Packet::ClockShift(by_s),
            Self::Zone(offset_s) => Packet::Zone(offset_s),
            Self::Action(time_s, action) => Packet::Action(time_s, action),
            Self::DevicePressure(time_s, reading) => Packet::DevicePressure(time_s, reading),
            Self::ApproximateEcgClock => Packet::ApproximateEcgClock,
            Self::EndlessSound => Packet::EndlessSound,
            Self::Clock(clock) => Packet::Clock(clock),
            Self::Until(time_s) => Packet::Until(time_s),
        })
    }

    /// The time of anything that happens at one instant.
    pub fn instant_s(&mut self) -> Option<&mut f64> {
        match self {
            Self::Beat(time_s, _)
            | Self::Covers(time_s)
            | Self::Stopped { time_s, .. }
            | Self::Until(time_s)
            | Self::Action(time_s, _)
            | Self::DevicePressure(time_s, _)
            | Self::Event(Event { time_s, .. })
            | Self::Annotation(Annotation { time_s, .. })
            | Self::Fault(Fault { time_s, .. })
            | Self::RecordedAlarm(time_s, _)
            | Self::OwnAlarms(OwnAlarms { time_s, .. })
            | Self::Report(Report { time_s, .. }) => Some(time_s),
            Self::OwnAlarmChange(change) => Some(&mut change.time_s),
            Self::Samples(..)
            | Self::Silent(..)
            | Self::KeepsAlarms
            | Self::ClockShift(_)
            | Self::Zone(_)
            | Self::Warning(_)
            | Self::ApproximateEcgClock
            | Self::EndlessSound
            | Self::Clock(_) => None,
        }
    }

    /// Moves the packet to a clock that reads `offset_s + ratio * time`.
    pub fn retime(&mut self, offset_s: f64, ratio: f64) {
        match self {
            Self::Samples(_, block) => block.retime(offset_s, ratio),
            Self::RecordedAlarm(_, alarm) => alarm.retime(offset_s, ratio),
            _ => {}
        }
        if let Some(time_s) = self.instant_s() {
            *time_s = offset_s + ratio * *time_s;
        }
    }
}

/// A blood pressure that a device measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CuffReading {
    /// Systolic, mean and diastolic.
    pub mmhg: [f32; 3],
    /// Whether it already stood when the data began, so that its age is unknown.
    pub is_old: bool,
}

/// Input that could not be used as it came.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub time_s: f64,
    pub kind: FaultKind,
    /// Where and why, such as `line 12: field 3 is not a number`.
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FaultKind {
    RejectedRow,
    BadCell,
    BadFrame,
    /// The venturi's neck read a higher pressure than its inlet.
    ImpossiblePressure,
    ClockStep,
    Damage,
}

/// What a user does to the monitor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Acknowledge,
    /// One alarm, from a station. `sequence` counts the alarm changes that the person had seen.
    AcknowledgeAlarm {
        id: usize,
        by: String,
        sequence: Option<u64>,
    },
    ToggleSoundPause,
    SetLimit(Vital, Limit),
    Mark(String),
    /// Takes the present size of breaths and beats as normal.
    Relearn,
    /// Begins a stay, or takes one up. It holds a `StayOpening`, which only the analysis knows.
    OpenStay(Box<serde_json::Value>),
    /// Mends the label or the profile of a stay that goes on. It holds a `Correction`.
    Correct(Box<serde_json::Value>),
    Standby {
        seconds: f64,
    },
    Resume,
    /// Stops expecting the sensors that give no signal now.
    DropSensors,
    Discharge,
    /// The ends of a deflation that only a microphone hears.
    CuffStart,
    CuffStop,
    Enter(Entered),
}
