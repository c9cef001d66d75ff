//! The one state machine that every alarm goes through: pending, active, ended, and off the banner.

use std::cmp::Reverse;
use std::sync::Arc;

use super::condition::{Condition, Evidence};
use super::table::{Cause, Row, Side};
use crate::analysis::logbook::Logbook;
use crate::analysis::settings::Settings;
use crate::signal::{
    Alarm, AlarmChange, Change, Ended, Event, EventKind, Log, Priority, TICK_S, Vital, printable,
};

const SOUND_PAUSE_S: f64 = 120.0;
/// An acknowledged alarm that goes on sounds again after this long.
const REMINDER_S: f64 = 120.0;
/// Any alarm shows at least this long, so that it can be read.
const LEAST_SHOWN_S: f64 = 5.0;
/// An alarm that nothing has measured for this long leaves the banner to the alarm for its sensor.
const LONGEST_UNKNOWN_S: f64 = 60.0;
/// Absorbs rounding in sums of sample steps.
const SLACK_S: f64 = 1e-6;

/// A condition that was true when it was last known.
#[derive(Clone, Debug)]
struct Watch {
    cause: Cause,
    row: Row,
    evidence: Evidence,
    onset_s: f64,
    /// For how long it has been seen to hold, and to be severe.
    held_s: f64,
    severe_s: f64,
    worst: Option<f32>,
    unknown_since_s: Option<f64>,
    /// The id of its alarm, once the delay has passed.
    alarm: Option<usize>,
}

impl Watch {
    fn see(&mut self, evidence: Evidence) {
        self.held_s = evidence.lasted_s.unwrap_or(self.held_s + TICK_S);
        self.severe_s = if evidence.is_severe {
            self.severe_s + TICK_S
        } else {
            0.0
        };
        let worse = if self.row.worse == Side::Low {
            f32::min
        } else {
            f32::max
        };
        self.worst = self.worst.into_iter().chain(evidence.value).reduce(worse);
        (self.evidence, self.unknown_since_s) = (evidence, None);
    }

    fn priority(&self) -> Priority {
        let is_severe = self.evidence.is_severe && self.severe_s >= self.row.escalation_s;
        if is_severe {
            self.row.priority.one_higher()
        } else {
            self.row.priority
        }
    }

    fn text(&self) -> String {
        printable(&self.cause.text(&self.row, &self.evidence))
    }
}

/// An alarm on the banner.
#[derive(Clone, Debug, PartialEq)]
pub struct Showing {
    pub cause: Cause,
    pub row: Row,
    pub alarm: Alarm,
    /// The text and the value as they are now. The value is `None` while nothing measures it.
    pub text: String,
    pub value: Option<f32>,
    pub is_unknown: bool,
    /// When it was last raised, escalated, acknowledged or brought back.
    pub changed_s: f64,
}

impl Showing {
    pub const fn is_active(&self) -> bool {
        self.alarm.end_s.is_none()
    }
}

#[derive(Clone, Debug)]
pub struct Alarms {
    settings: Settings,
    watches: Vec<Watch>,
    /// The most urgent first.
    pub showing: Vec<Showing>,
    /// Every alarm as it stands now, in the order raised.
    pub records: Log<Alarm>,
    pub changes: Log<AlarmChange>,
    pub sound_paused_until_s: Option<f64>,
}

impl Alarms {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            watches: Vec::new(),
            showing: Vec::new(),
            records: Log::default(),
            changes: Log::default(),
            sound_paused_until_s: None,
        }
    }

    pub fn is_active(&self, cause: Cause) -> bool {
        self.watches
            .iter()
            .any(|watch| watch.cause == cause && watch.alarm.is_some())
    }

    /// Whether a patient alarm on this vital is sounding or pending.
    pub fn is_in_danger(&self, vital: Vital) -> bool {
        self.watches
            .iter()
            .any(|watch| !watch.row.is_technical && watch.row.vital == Some(vital))
    }

    /// Whether a patient alarm on this vital has been raised and goes on.
    pub fn is_sounding(&self, vital: Vital) -> bool {
        self.showing.iter().any(|shown| {
            shown.is_active() && !shown.row.is_technical && shown.row.vital == Some(vital)
        })
    }

    pub fn is_urgent(&self, cause: Cause) -> bool {
        self.showing.iter().any(|shown| {
            shown.cause == cause && shown.is_active() && shown.alarm.priority == Priority::High
        })
    }

    /// Whether time alone would change nothing.
    pub fn is_idle(&self) -> bool {
        self.showing
            .iter()
            .all(|shown| !shown.is_active() || !(shown.is_unknown || shown.alarm.silenced))
    }

    /// Takes one tick's word on one cause.
    #[inline]
    pub fn update(&mut self, cause: Cause, condition: Condition, now_s: f64, book: &mut Logbook) {
        let position = self.watches.iter().position(|watch| watch.cause == cause);
        match (condition, position) {
            (Condition::True(evidence), _) => self.hold(cause, position, evidence, now_s, book),
            (Condition::False(ended, end_s), Some(position)) => {
                let watch = self.watches.remove(position);
                self.end(&watch, ended, end_s.unwrap_or(now_s), now_s, book);
            }
            (Condition::Unknown, Some(position)) => self.lose_sight(position, now_s, book),
            (Condition::Fading, Some(position)) => {
                self.watches[position].unknown_since_s = None;
                if let Some(position) = self.watches[position]
                    .alarm
                    .and_then(|id| self.position_of(id))
                {
                    (
                        self.showing[position].value,
                        self.showing[position].is_unknown,
                    ) = (None, false);
                }
            }
            (_, None) => {}
        }
    }

    fn hold(
        &mut self,
        cause: Cause,
        position: Option<usize>,
        evidence: Evidence,
        now_s: f64,
        book: &mut Logbook,
    ) {
        if self
            .watches
            .iter()
            .any(|other| other.alarm.is_some() && other.cause.supersedes(cause))
        {
            return;
        }
        let mut watch = position
            .map(|position| self.watches.remove(position))
            .unwrap_or_else(|| Watch {
                cause,
                row: cause.row(&self.settings),
                evidence: Evidence::default(),
                onset_s: now_s,
                held_s: 0.0,
                severe_s: 0.0,
                worst: None,
                unknown_since_s: None,
                alarm: None,
            });
        if watch.alarm.is_none() {
            watch.onset_s = evidence.onset_s.unwrap_or(watch.onset_s);
        }
        watch.see(evidence);
        match watch.alarm {
            None if watch.held_s + SLACK_S >= watch.row.delay_s => {
                watch.alarm = Some(self.raise(&watch, now_s, book))
            }
            None => {}
            Some(id) => self.follow(id, &watch, now_s, book),
        }
        self.watches.push(watch);
    }

    fn raise(&mut self, watch: &Watch, now_s: f64, book: &mut Logbook) -> usize {
        let (cause, row, text) = (watch.cause, watch.row, watch.text());
        let lesser: Vec<Watch> = self
            .watches
            .extract_if(.., |other| cause.supersedes(other.cause))
            .collect();
        for other in &lesser {
            self.end(other, Ended::Superseded, now_s, now_s, book);
        }
        let alarm = Alarm {
            id: self.records.len() + 1,
            vital: row.vital,
            priority: watch.priority(),
            start_s: Event::round_time(watch.onset_s),
            worst: watch.worst,
            from_device: !row.is_technical && matches!(cause, Cause::Reported(..)),
            ..Alarm::new(row.kind, now_s, &text)
        };
        book.log(Event {
            text: Arc::clone(&alarm.text),
            ..Event::new(now_s, alarm.kind, alarm.priority, "")
        });
        self.records.push(alarm.clone());
        self.showing.retain(|shown| shown.cause != cause);
        let value = watch.evidence.value;
        self.showing.push(Showing {
            cause,
            row,
            alarm,
            text,
            value,
            is_unknown: false,
            changed_s: now_s,
        });
        self.publish(self.showing.len() - 1, Change::Raised, now_s);
        self.records.len()
    }

    fn follow(&mut self, id: usize, watch: &Watch, now_s: f64, book: &mut Logbook) {
        let Some(position) = self.position_of(id) else {
            return;
        };
        let shown = &mut self.showing[position];
        (shown.text, shown.value, shown.is_unknown) = (watch.text(), watch.evidence.value, false);
        shown.alarm.worst = watch.worst;
        if watch.priority() > shown.alarm.priority {
            (shown.alarm.priority, shown.alarm.silenced) = (watch.priority(), false);
            shown.alarm.text = shown.text.as_str().into();
            book.log(Event::new(
                now_s,
                EventKind::Escalated,
                watch.priority(),
                &format!("Worse: {}", shown.text),
            ));
            self.publish(position, Change::Escalated, now_s);
        }
    }

    fn lose_sight(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
        let watch = &mut self.watches[position];
        let since_s = *watch.unknown_since_s.get_or_insert(now_s);
        let Some(id) = watch.alarm else { return };
        if now_s - since_s >= LONGEST_UNKNOWN_S {
            // The watch stays, so that a condition which is still there sounds again at once.
            let watch = watch.clone();
            self.watches[position].alarm = None;
            self.end(&watch, Ended::SignalLost, since_s, now_s, book);
        } else if let Some(position) = self.position_of(id) {
            (
                self.showing[position].value,
                self.showing[position].is_unknown,
            ) = (None, true);
        }
    }

    fn end(&mut self, watch: &Watch, ended: Ended, end_s: f64, now_s: f64, book: &mut Logbook) {
        let Some(position) = watch.alarm.and_then(|id| self.position_of(id)) else {
            return;
        };
        let alarm = &mut self.showing[position].alarm;
        let end_s = end_s.max(alarm.start_s);
        (alarm.end_s, alarm.ended) = (Some(Event::round_time(end_s)), Some(ended));
        if ended == Ended::Withdrawn && watch.row.latches {
            book.withdraw(alarm.raised_s, alarm.kind);
        } else {
            Self::reword(watch, alarm, end_s, book);
        }
        if let Some((kind, text)) = watch.cause.ending(alarm, ended, end_s - alarm.start_s) {
            book.log(Event::info(now_s, kind, &text));
        }
        self.publish(position, Change::Ended, now_s);
    }

    fn reword(watch: &Watch, alarm: &mut Alarm, end_s: f64, book: &mut Logbook) {
        if let Some(text) =
            watch
                .cause
                .final_text(&watch.evidence, alarm.worst, end_s - alarm.start_s)
        {
            book.reword(alarm.raised_s, alarm.kind, text.clone());
            alarm.text = text.into();
        }
    }

    fn position_of(&self, id: usize) -> Option<usize> {
        self.showing.iter().position(|shown| shown.alarm.id == id)
    }

    fn publish(&mut self, position: usize, change: Change, now_s: f64) {
        let shown = &mut self.showing[position];
        if change != Change::Ended {
            shown.changed_s = now_s;
        }
        if matches!(change, Change::Raised | Change::Escalated)
            && shown.alarm.priority == Priority::High
        {
            // A pause was granted for what was known then, not for this.
            self.sound_paused_until_s = None;
        }
        if let Some(record) = self.records.get_mut(shown.alarm.id - 1) {
            record.clone_from(&shown.alarm);
        }
        self.changes.push(AlarmChange {
            time_s: Event::round_time(now_s),
            change,
            alarm: shown.alarm.clone(),
        });
    }

    /// Brings back what has been acknowledged for too long, and tidies the banner.
    pub fn settle(&mut self, now_s: f64) {
        self.sound_paused_until_s
            .take_if(|until_s| now_s >= *until_s);
        for position in 0..self.showing.len() {
            let shown = &mut self.showing[position];
            if shown.is_active() && shown.alarm.silenced && now_s - shown.changed_s >= REMINDER_S {
                shown.alarm.silenced = false;
                self.publish(position, Change::Reminder, now_s);
            }
        }
        self.showing.retain(|shown| match shown.alarm.ended {
            None => true,
            Some(Ended::Superseded) => false,
            Some(_) if shown.alarm.silenced => false,
            Some(_) => shown.row.latches || now_s < shown.changed_s + LEAST_SHOWN_S,
        });
        self.showing.sort_by_key(|shown| {
            let Showing { alarm, row, .. } = shown;
            (
                Reverse(alarm.priority),
                !shown.is_active(),
                alarm.silenced,
                row.name.is_none(),
                row.is_technical,
                row.vital.is_none(),
            )
        });
    }

    pub fn acknowledge(&mut self, now_s: f64, book: &mut Logbook) {
        for position in 0..self.showing.len() {
            self.silence(position, "Acknowledged", now_s, book);
        }
    }

    /// Acknowledges one alarm, unless it has sounded again since the first `seen` changes, or else since it was raised.
    pub fn acknowledge_one(
        &mut self,
        (id, seen): (usize, Option<u64>),
        by: &str,
        now_s: f64,
        book: &mut Logbook,
    ) {
        let sounds_again = |change: &AlarmChange| {
            change.alarm.id == id && matches!(change.change, Change::Escalated | Change::Reminder)
        };
        let has_sounded_again = self
            .changes
            .iter_from(seen.unwrap_or(0) as usize)
            .any(sounds_again);
        let is_from_the_future = seen > Some(self.changes.len() as u64);
        if let Some(position) = self
            .position_of(id)
            .filter(|_| !has_sounded_again && !is_from_the_future)
        {
            self.silence(position, &format!("Acknowledged by {by}"), now_s, book);
        }
    }

    fn silence(&mut self, position: usize, words: &str, now_s: f64, book: &mut Logbook) {
        let alarm = &mut self.showing[position].alarm;
        if !std::mem::replace(&mut alarm.silenced, true) {
            alarm.acknowledged_s.get_or_insert(Event::round_time(now_s));
            book.log(Event::info(
                now_s,
                EventKind::Acknowledged,
                &format!("{words}: {}", alarm.text),
            ));
            self.publish(position, Change::Acknowledged, now_s);
        }
    }

    pub fn toggle_sound_pause(&mut self, now_s: f64, book: &mut Logbook) {
        let was_paused = self.sound_paused_until_s.take().is_some();
        self.sound_paused_until_s = (!was_paused).then_some(now_s + SOUND_PAUSE_S);
        let text = if was_paused {
            "Alarm sound resumed"
        } else {
            "Alarm sound paused for 2 min"
        };
        book.log(Event::info(now_s, EventKind::SoundPaused, text));
    }

    /// The data ends here. Active alarms stay open, and their records are brought up to date.
    pub fn finish(&mut self, now_s: f64, book: &mut Logbook) {
        for watch in &self.watches {
            let Some(shown) = self
                .showing
                .iter_mut()
                .find(|shown| Some(shown.alarm.id) == watch.alarm)
            else {
                continue;
            };
            Self::reword(
                watch,
                &mut shown.alarm,
                watch.unknown_since_s.unwrap_or(now_s),
                book,
            );
            if let Some(record) = self.records.get_mut(shown.alarm.id - 1) {
                record.clone_from(&shown.alarm);
            }
        }
    }
}
