//! An alarm while its record is open or it is on the banner.

use serde::{Deserialize, Serialize};

use super::known::{Known, Present, Recall};
use super::table::Row;
use super::watch::Watch;
use crate::analysis::vocabulary::Logbook;
use crate::signal::{Alarm, Ended, Event, EventId, Priority, Rank};

/// Any alarm shows at least this long, so that it can be read.
const LEAST_SHOWN_S: f64 = 5.0;

/// The latest unbroken stretch of the condition. Stays store this.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stretch {
    pub start_s: f64,
    /// Its entry in this run's log, and the time of that.
    #[serde(skip)]
    pub entry: Option<EventId>,
    pub logged_s: f64,
    pub priority: Priority,
    pub worst: Option<f32>,
    /// The end of the stretch before it.
    pub earlier_end_s: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub alarm: Alarm,
    /// The text as it is now.
    pub text: String,
    /// When it was last raised, escalated, acknowledged or brought back.
    pub changed_s: f64,
    pub stretch: Stretch,
    /// Its latest call, and the acknowledgement if there has been one since.
    pub call: Option<Known>,
    pub answer: Option<Known>,
}

impl Stretch {
    fn new(watch: &Watch, row: &Row, now_s: f64, earlier_end_s: Option<f64>) -> Self {
        Self {
            start_s: Event::round_time(watch.onset_s).max(earlier_end_s.unwrap_or(f64::MIN)),
            entry: None,
            logged_s: Event::round_time(now_s),
            priority: watch.first_priority(row),
            worst: watch.worst,
            earlier_end_s,
        }
    }
}

impl Record {
    pub fn new(id: usize, watch: &Watch, row: &Row, text: String, now_s: f64) -> Self {
        let stretch = Stretch::new(watch, row, now_s, None);
        let alarm = Alarm {
            id,
            vital: row.vital,
            side: row.passed_side(),
            priority: stretch.priority,
            start_s: stretch.start_s,
            worst: watch.worst,
            from_device: row.is_from_device,
            longest_s: Event::round_time(watch.held_s),
            ..Alarm::new(row.kind, now_s, &text)
        };
        Self {
            alarm,
            text,
            changed_s: now_s,
            stretch,
            call: None,
            answer: None,
        }
    }

    pub fn shift(&mut self, by_s: f64) {
        self.alarm.retime(by_s, 1.0);
        self.changed_s += by_s;
        for known in self.call.iter_mut().chain(&mut self.answer) {
            known.shift(by_s);
        }
        self.stretch.start_s += by_s;
        self.stretch.logged_s += by_s;
        if let Some(end_s) = &mut self.stretch.earlier_end_s {
            *end_s += by_s;
        }
    }

    pub const fn is_active(&self) -> bool {
        self.alarm.end_s.is_none()
    }

    /// Whether it asks for a person, or did and is acknowledged and still goes on.
    pub fn is_on_banner(&self, row: &Row, now_s: f64) -> bool {
        match self.alarm.ended {
            None => true,
            Some(Ended::Superseded) => false,
            Some(_) if self.alarm.silenced => false,
            Some(_) => {
                row.latches || now_s < self.changed_s.max(self.stretch.logged_s) + LEAST_SHOWN_S
            }
        }
    }

    pub fn rank(&self) -> Rank {
        Rank::new(Some(self.alarm.kind), self.alarm.priority, self.is_active())
    }

    /// Writes the log's entry for the latest stretch.
    pub fn log_stretch(&mut self, priority: Priority, now_s: f64, book: &mut Logbook) {
        let event = Event::new(now_s, self.alarm.kind, priority, &self.text);
        self.stretch.logged_s = event.time_s;
        self.stretch.entry = Some(book.log_editable(event));
    }

    /// The condition has come back.
    pub fn reopen(&mut self, watch: &Watch, row: &Row, now_s: f64) {
        self.stretch = Stretch::new(watch, row, now_s, self.alarm.end_s.take());
        self.alarm.ended = None;
        self.alarm.recurrences += 1;
        for known in self.call.iter_mut().chain(&mut self.answer) {
            known.add_trouble(watch.held_s);
        }
    }

    /// Takes the condition as it is now.
    pub fn follow(&mut self, watch: &Watch, row: &Row, text: String) {
        self.text = text;
        self.stretch.worst = watch.worst;
        self.alarm.worst = row.worse.worst(self.alarm.worst, watch.worst);
        self.alarm.longest_s = self.alarm.longest_s.max(Event::round_time(watch.held_s));
    }

    /// `value` is the present one, if the condition holds and has one.
    pub fn acknowledge(&mut self, value: Option<f32>, now_s: f64) {
        self.alarm.silenced = true;
        self.alarm
            .acknowledged_s
            .get_or_insert(Event::round_time(now_s));
        let seen_value = value.or(self.stretch.worst);
        self.answer = Some(Known::new(
            &self.alarm,
            self.stretch.priority,
            seen_value,
            now_s,
        ));
    }

    pub const fn note_call(&mut self, now_s: f64) {
        let alarm = &self.alarm;
        self.call = Some(Known::new(alarm, alarm.priority, alarm.worst, now_s));
    }

    /// Counts a tick of the condition, and says whether a person must be called again.
    pub fn recall(&mut self, row: &Row, present: Present) -> Option<Recall> {
        if let Some(answer) = &mut self.answer {
            return answer.recall(&self.alarm, row, present);
        }
        // One that nobody has answered still rings. It calls again only for a return.
        let call = self.call.as_mut()?;
        if !call.has_returned(&self.alarm) {
            call.follow_length(&self.alarm);
            return None;
        }
        match call.recall(&self.alarm, row, present)? {
            // The pager repeats a high alarm by itself, as often as the site has chosen.
            Recall::Reminder if self.alarm.priority == Priority::High => None,
            recall => Some(recall),
        }
    }

    pub const fn sound_again(&mut self) {
        self.alarm.silenced = false;
        self.answer = None;
    }

    /// Whether the priority is above any that a person has been told of, or has answered.
    pub fn is_above_known(&self, priority: Priority) -> bool {
        priority
            > self
                .answer
                .map_or(self.alarm.priority, |answer| answer.priority)
    }
}
