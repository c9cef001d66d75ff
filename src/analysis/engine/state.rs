//! Everything that the engine knows of one stay.

use std::collections::VecDeque;
use std::sync::Arc;

use super::faults::Faults;
use super::scored_events::ScoredEvents;
use super::stay::{Admission, Expected, HandoverLog, Unwatched};
use super::tallies::Tallies;
use super::trends::Trends;
use crate::analysis::alarms::{
    Alarms, Limits, Loosened, PauseDelays, RecordedAlarms, Reports, Showing,
};
use crate::analysis::detectors::{Detectors, Scope};
use crate::analysis::findings::Annotations;
use crate::analysis::vocabulary::{Logbook, Settings, Track};
use crate::signal::{
    AlarmChange, Clock, EnteredNumbers, Log, Packet, Sounding, Span, Timed, Vitals,
};

#[derive(Clone, Debug)]
pub struct Engine {
    pub(super) tracks: Vec<Track>,
    pub(super) detectors: Detectors,
    /// Packets that happen at an instant, waiting for it in order.
    pub(super) agenda: VecDeque<Timed<Packet>>,
    pub(super) book: Logbook,
    pub(super) alarms: Alarms,
    pub(super) limits: Limits,
    pub(super) pause_delays: PauseDelays,
    pub(super) loosened: Arc<Loosened>,
    pub(super) scored_events: ScoredEvents,
    pub(super) reports: Reports,
    pub(super) recorded_alarms: Option<RecordedAlarms>,
    pub(super) faults: Faults,
    pub(super) trends: Trends,
    pub(super) tallies: Tallies,
    pub(super) entered: Log<EnteredNumbers>,
    pub(super) vitals: Vitals,
    pub(super) clock: Clock,
    /// The first and the last sample or row.
    pub(super) extent: Option<Span>,
    pub(super) now_s: Option<f64>,
    pub(super) next_tick: i64,
    pub(super) annotations: Annotations,
    /// As a recording names it.
    pub(super) bed: Option<String>,
    pub(super) admission: Admission,
    /// In a standby, and while the bed is empty.
    pub(super) unwatched: Option<Unwatched>,
    pub(super) expected: Expected,
    /// Shared with every snapshot.
    pub(super) handover: Arc<HandoverLog>,
    pub(super) keeps_handover: bool,
    /// The last cuff reading that a device gave, and the last patient's.
    pub(super) cuff_mmhg: Option<[f32; 3]>,
    pub(super) earlier_cuff_mmhg: Option<[f32; 3]>,
    /// How long detail is kept, where that is limited, and up to when it has been forgotten.
    pub(super) memory_s: Option<f64>,
    pub(super) forgotten_until_s: Option<f64>,
}

impl Engine {
    pub fn new(settings: Settings) -> Self {
        let limits = Limits::new(&settings);
        Self {
            tracks: Vec::new(),
            annotations: Annotations::default(),
            bed: None,
            admission: Admission::default(),
            unwatched: None,
            expected: Expected::new(&settings.expect),
            handover: Arc::default(),
            keeps_handover: false,
            cuff_mmhg: None,
            earlier_cuff_mmhg: None,
            memory_s: None,
            forgotten_until_s: None,
            alarms: Alarms::new(settings.clone()),
            loosened: Loosened::find(&settings, |vital| limits.of(vital)).into(),
            limits,
            pause_delays: PauseDelays::of(&settings),
            scored_events: ScoredEvents::default(),
            reports: Reports::default(),
            recorded_alarms: None,
            detectors: Detectors::new(settings),
            agenda: VecDeque::new(),
            book: Logbook::default(),
            faults: Faults::default(),
            trends: Trends::default(),
            tallies: Tallies::default(),
            entered: Log::default(),
            vitals: Vitals::default(),
            clock: Clock::default(),
            extent: None,
            now_s: None,
            next_tick: 0,
        }
    }

    /// Keeps the ranges and counts of a handover from now on. A summary does not need them.
    pub const fn keep_handover(&mut self) {
        self.keeps_handover = true;
    }

    /// Keeps the waves from now on, which only a screen needs.
    pub fn keep_waves(&mut self) {
        self.detectors.scope.get_or_insert_with(Scope::default);
    }

    pub fn now_s(&self) -> f64 {
        self.now_s.unwrap_or(0.0)
    }

    pub fn first_s(&self) -> Option<f64> {
        self.extent.map(|extent| extent.start_s)
    }

    pub fn last_s(&self) -> Option<f64> {
        self.extent.map(|extent| extent.end_s)
    }

    pub const fn clock(&self) -> Clock {
        self.clock
    }

    pub const fn alarm_changes(&self) -> &Log<AlarmChange> {
        &self.alarms.ledger.changes
    }

    pub fn alarm_count(&self) -> usize {
        self.alarms.ledger.records.len()
    }

    pub fn sounding(&self) -> Option<Sounding> {
        if self.alarms.ledger.sound_paused_until_s.is_some() {
            return None;
        }
        let unanswered = self.alarms.showing().filter(|shown| !shown.alarm.silenced);
        let each = unanswered.map(|shown| Sounding {
            priority: shown.alarm.priority,
            changed_s: shown.changed_s,
        });
        each.reduce(Sounding::with)
    }

    /// The alarms on the banner, and those whose condition may still return.
    pub fn open_alarms(&self) -> Vec<Showing> {
        self.alarms.open().collect()
    }
}
