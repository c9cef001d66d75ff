//! The alarms through a stay: kept over a restart, withdrawn for a standby, and cleared for the next patient.

use serde::{Deserialize, Serialize};

use super::board::Alarms;
use super::case::Case;
use super::phase::{Active, Phase, Resting, Unseen};
use super::transitions::Input;
use crate::analysis::alarms::known::Known;
use crate::analysis::alarms::record::{Record, Stretch};
use crate::analysis::alarms::table::Row;
use crate::analysis::alarms::wait::Wait;
use crate::analysis::alarms::watch::Watch;
use crate::analysis::vocabulary::{Cause, Logbook, Settings};
use crate::signal::{Alarm, Change, Log, printable};

/// After a restart a detector needs its alarm's delay, up to the first figure, and the second on top, to see a danger again.
const LONGEST_SEEN_DELAY_S: f64 = 30.0;
const WARM_UP_S: f64 = 10.0;

/// Where an earlier run lies in this one's time.
#[derive(Clone, Copy, Debug)]
pub struct Restart {
    pub now_s: f64,
    pub stopped_s: f64,
    /// What must be added to the earlier run's times.
    pub shift_s: f64,
}

/// An open alarm as a stay keeps it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeptAlarm {
    cause: Cause,
    alarm: Alarm,
    text: String,
    stretch: Stretch,
    closes_s: Option<f64>,
    #[serde(default)]
    call: Option<Known>,
    answer: Option<Known>,
}

impl KeptAlarm {
    fn of(case: &Case) -> Option<Self> {
        let record = case.phase.record()?;
        Some(Self {
            cause: case.cause,
            alarm: record.alarm.clone(),
            text: record.text.clone(),
            stretch: record.stretch,
            closes_s: case.phase.resting().map(|resting| resting.closes_s),
            call: record.call,
            answer: record.answer,
        })
    }

    /// Its phase in a new run, in which nothing has measured it yet.
    fn into_phase(self, id: usize, row: &Row, restart: Restart) -> Phase {
        let Restart { shift_s, now_s, .. } = restart;
        let mut record = Record {
            changed_s: self.alarm.raised_s,
            alarm: Alarm {
                id,
                side: row.passed_side(),
                text: printable(&self.alarm.text).into(),
                ..self.alarm
            },
            text: printable(&self.text),
            stretch: self.stretch,
            call: self.call,
            answer: self.answer,
        };
        record.shift(shift_s);
        if record.is_active() {
            return Phase::Unseen(taken_up(record, row, restart));
        }
        match self.closes_s.map(|closes_s| closes_s + shift_s) {
            Some(closes_s) if closes_s > now_s || row.latches => {
                Phase::Resting(Resting { record, closes_s })
            }
            None if row.latches => Phase::Latched(record),
            _ => Phase::Quiet,
        }
    }
}

fn taken_up(record: Record, row: &Row, restart: Restart) -> Unseen {
    let Stretch { start_s, worst, .. } = record.stretch;
    let watch = Watch::taken_up(start_s, worst, restart.stopped_s, restart.now_s);
    let warm_up_s = if row.needs_warm_up {
        row.delay_s.min(LONGEST_SEEN_DELAY_S) + WARM_UP_S
    } else {
        0.0
    };
    Unseen {
        active: Active { watch, record },
        since_s: None,
        warm_up_s: Some(warm_up_s),
    }
}

impl Alarms {
    /// Those that a restart must not lose. `is_told_afresh` names those that a monitor will list again if they go on.
    pub fn kept(&self, is_told_afresh: impl Fn(Cause) -> bool) -> Vec<KeptAlarm> {
        let is_kept = |case: &&Case| {
            if case.is_active() {
                !case.row.is_found_afresh && !is_told_afresh(case.cause)
            } else {
                !case.row.is_found_afresh || case.row.latches
            }
        };
        self.cases
            .iter()
            .filter(is_kept)
            .filter_map(KeptAlarm::of)
            .collect()
    }

    /// Takes up the alarms of an earlier run, which had raised `count` in all.
    pub fn take_kept(
        &mut self,
        kept: Vec<KeptAlarm>,
        count: usize,
        restart: Restart,
        book: &mut Logbook,
    ) {
        let now_s = restart.now_s;
        if self.ledger.records.is_empty() {
            self.ledger.records = Log::starting_at(count);
        }
        for kept in kept {
            let cause = kept.cause;
            let row = Row::of(cause, &self.settings);
            let is_open = |case: &Case| case.cause == cause && case.phase.record().is_some();
            if !row.is_on || self.cases.iter().any(is_open) {
                continue;
            }
            let mut phase = kept.into_phase(self.ledger.next_id(), &row, restart);
            let Some(record) = phase.record_mut() else {
                continue;
            };
            if record.is_active() {
                record.log_stretch(record.alarm.priority, now_s, book);
            }
            self.ledger.records.push(record.alarm.clone());
            if record.is_active() || (row.latches && !record.alarm.silenced) {
                self.ledger.publish(record, Change::Raised, now_s);
            }
            self.cases.retain(|case| case.cause != cause);
            let wait = phase.watch().map_or(Wait::default(), |watch| {
                Wait::full(watch.onset_s, row.delay_s)
            });
            self.cases.push(Case {
                phase,
                wait,
                ..Case::new(cause, row)
            });
        }
    }

    /// Signal time has leapt, as when a device's own clock takes over at its first sample.
    pub fn shift(&mut self, by_s: f64) {
        for case in &mut self.cases {
            case.phase.shift(by_s);
            case.wait.shift(by_s);
            if let Some(record) = case.phase.record() {
                self.ledger.store(record);
            }
        }
        self.settled_s += by_s;
    }

    /// A person has taken these out of the watch. They leave the banner, and what comes later is a new alarm.
    pub fn withdraw(&mut self, is_meant: impl Fn(Cause) -> bool, now_s: f64, book: &mut Logbook) {
        for mut case in self.cases.extract_if(.., |case| is_meant(case.cause)) {
            case.take(Input::Unwatched, now_s, &mut self.ledger, book);
        }
    }

    /// The patient has turned out to be of another profile. Every alarm and every wait goes on under its new row.
    pub fn take_settings(&mut self, settings: Settings) {
        for case in &mut self.cases {
            case.row = Row::of(case.cause, &settings);
        }
        self.settings = settings;
    }

    /// For the next patient.
    pub fn clear(&mut self, settings: Settings, now_s: f64, book: &mut Logbook) {
        self.withdraw(|_| true, now_s, book);
        let ledger = std::mem::take(&mut self.ledger).continued();
        *self = Self::new(settings);
        self.ledger = ledger;
    }
}
