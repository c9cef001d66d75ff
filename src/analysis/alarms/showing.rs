//! An alarm while its record is open or it is on the banner: what was acknowledged, and whether it is worse now.

use serde::{Deserialize, Serialize};

use super::table::{Cause, Row};
use super::watch::Watch;
use crate::signal::{Alarm, Ended, Event, Priority, Rank, printable};

/// An acknowledged alarm sounds again once its condition has lasted this much longer, in all.
const REMINDER_S: f64 = 120.0;
/// Any alarm shows at least this long, so that it can be read.
const LEAST_SHOWN_S: f64 = 5.0;
/// A value must be clearly worse for this long, so that one wild sample wakes nobody.
const WORSE_S: f64 = 3.0;
/// A return with no value, such as an apnea, is clearly worse once it has lasted this many times as long.
const WORSE_LENGTH: f64 = 1.5;

/// How bad it was when a person acknowledged it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Answer {
    priority: Priority,
    value: Option<f32>,
    longest_s: f64,
    recurrences: u32,
    /// For how long the condition has gone on since, and been clearly worse.
    lasted_s: f64,
    worse_s: f64,
}

/// The latest unbroken stretch of the condition.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stretch {
    pub start_s: f64,
    /// The time of its entry in the log.
    pub logged_s: f64,
    pub priority: Priority,
    pub worst: Option<f32>,
    /// The end of the stretch before it.
    pub earlier_end_s: Option<f64>,
}

/// Why an acknowledged alarm must sound again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recall {
    Worse,
    Reminder,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Showing {
    pub cause: Cause,
    pub row: Row,
    pub alarm: Alarm,
    /// The text and the value as they are now. The value is `None` while nothing measures it.
    pub text: String,
    pub value: Option<f32>,
    pub is_unknown: bool,
    /// Whether the value is back, too briefly so far to end anything.
    pub is_fading: bool,
    /// Whether a condition that had stopped holds again, and its delay is running.
    pub is_returning: bool,
    /// When it was last raised, escalated, acknowledged or brought back.
    pub changed_s: f64,
    pub stretch: Stretch,
    /// While the condition has stopped and the record is open: when it closes, unless the condition returns.
    pub closes_s: Option<f64>,
    /// Whether it is severe, and its priority is about to rise for that.
    is_escalating: bool,
    answer: Option<Answer>,
}

/// An open alarm as a stay keeps it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeptAlarm {
    pub cause: Cause,
    alarm: Alarm,
    text: String,
    stretch: Stretch,
    closes_s: Option<f64>,
    answer: Option<Answer>,
}

impl Stretch {
    fn new(watch: &Watch, now_s: f64, earlier_end_s: Option<f64>) -> Self {
        Self {
            start_s: Event::round_time(watch.onset_s).max(earlier_end_s.unwrap_or(f64::MIN)),
            logged_s: Event::round_time(now_s),
            priority: watch.priority(),
            worst: watch.worst,
            earlier_end_s,
        }
    }
}

impl Showing {
    pub(super) fn new(id: usize, watch: &Watch, now_s: f64) -> Self {
        let cause = watch.cause;
        let row = watch.row;
        let text = watch.text();
        let stretch = Stretch::new(watch, now_s, None);
        let alarm = Alarm {
            id,
            vital: row.vital,
            priority: stretch.priority,
            start_s: stretch.start_s,
            worst: watch.worst,
            from_device: match cause {
                Cause::Reported(..) => !row.is_technical,
                Cause::Relayed(..) => true,
                _ => false,
            },
            longest_s: Event::round_time(watch.held_s),
            ..Alarm::new(row.kind, now_s, &text)
        };
        Self {
            cause,
            row,
            alarm,
            text,
            value: watch.evidence.value,
            is_unknown: false,
            is_fading: false,
            is_returning: false,
            changed_s: now_s,
            stretch,
            closes_s: None,
            is_escalating: false,
            answer: None,
        }
    }

    pub(super) fn kept(&self) -> KeptAlarm {
        KeptAlarm {
            cause: self.cause,
            alarm: self.alarm.clone(),
            text: self.text.clone(),
            stretch: self.stretch,
            closes_s: self.closes_s,
            answer: self.answer,
        }
    }

    /// Nothing has measured it yet in this run. Its times are still those of the last.
    pub(super) fn from_kept(id: usize, kept: KeptAlarm, row: Row) -> Self {
        let alarm = Alarm {
            id,
            text: printable(&kept.alarm.text).into(),
            ..kept.alarm
        };
        Self {
            cause: kept.cause,
            row,
            changed_s: alarm.raised_s,
            alarm,
            text: printable(&kept.text),
            value: None,
            is_unknown: true,
            is_fading: false,
            is_returning: false,
            stretch: kept.stretch,
            closes_s: kept.closes_s,
            is_escalating: false,
            answer: kept.answer,
        }
    }

    pub(super) fn shift(&mut self, by_s: f64) {
        self.alarm.retime(by_s, 1.0);
        let stretch = &mut self.stretch;
        let optional = [&mut stretch.earlier_end_s, &mut self.closes_s]
            .into_iter()
            .flatten();
        for time_s in [
            &mut stretch.start_s,
            &mut stretch.logged_s,
            &mut self.changed_s,
        ]
        .into_iter()
        .chain(optional)
        {
            *time_s += by_s;
        }
    }

    pub const fn is_active(&self) -> bool {
        self.alarm.end_s.is_none()
    }

    /// Whether it asks for a person, or did and is acknowledged and still goes on.
    pub(super) fn is_on_banner(&self, now_s: f64) -> bool {
        match self.alarm.ended {
            None => true,
            Some(Ended::Superseded) => false,
            Some(_) if self.alarm.silenced => false,
            Some(_) => {
                self.row.latches
                    || now_s < self.changed_s.max(self.stretch.logged_s) + LEAST_SHOWN_S
            }
        }
    }

    pub fn rank(&self) -> Rank {
        Rank::new(Some(self.alarm.kind), self.alarm.priority, self.is_active())
    }

    /// The condition has come back.
    pub(super) fn reopen(&mut self, watch: &Watch, now_s: f64) {
        self.stretch = Stretch::new(watch, now_s, self.alarm.end_s.take());
        self.alarm.ended = None;
        self.closes_s = None;
        self.is_returning = false;
        self.alarm.recurrences += 1;
        if let Some(answer) = &mut self.answer {
            answer.lasted_s += watch.held_s;
        }
    }

    /// Takes the condition as it is now.
    pub(super) fn show(&mut self, watch: &Watch) {
        self.text = watch.text();
        self.value = watch.evidence.value;
        self.is_unknown = false;
        self.is_fading = false;
        self.stretch.worst = watch.worst;
        self.is_escalating =
            watch.evidence.is_severe && watch.row.priority.one_higher() > self.stretch.priority;
        self.alarm.worst = self.row.worse.worst(self.alarm.worst, watch.worst);
        self.alarm.longest_s = self.alarm.longest_s.max(Event::round_time(watch.held_s));
    }

    pub(super) fn acknowledge(&mut self, now_s: f64) {
        self.alarm.silenced = true;
        self.alarm
            .acknowledged_s
            .get_or_insert(Event::round_time(now_s));
        // What the person could see: the present value, or else the worst of the last stretch.
        let present = if self.is_active() { self.value } else { None };
        self.answer = Some(Answer {
            priority: self.stretch.priority,
            value: present.or(self.stretch.worst),
            longest_s: self.alarm.longest_s,
            recurrences: self.alarm.recurrences,
            lasted_s: 0.0,
            worse_s: 0.0,
        });
    }

    /// Takes the acknowledgement of a graver alarm as its own, unless it is itself worse than what that was for.
    pub(super) fn share_answer(&mut self, graver: &Self) {
        let Some(answer) = graver.answer else { return };
        if graver.row.worse != self.row.worse {
            return;
        }
        let is_worse = self
            .value
            .zip(answer.value)
            .is_some_and(|(value, answered)| self.row.worse.excess(value, answered) > 0.0);
        if answer.priority >= self.alarm.priority && !is_worse {
            self.alarm.silenced = true;
            self.answer = Some(Answer {
                worse_s: 0.0,
                ..answer
            });
        }
    }

    pub(super) fn sound_again(&mut self) {
        self.alarm.silenced = false;
        self.answer = None;
    }

    /// Whether the priority is above any that a person has been told of, or has answered.
    pub(super) fn is_above_known(&self, priority: Priority) -> bool {
        priority
            > self
                .answer
                .map_or(self.alarm.priority, |answer| answer.priority)
    }

    /// Counts `step_s` more of the condition against its acknowledgement.
    pub(super) fn recall(&mut self, step_s: f64) -> Option<Recall> {
        let answer = self.answer.as_mut()?;
        answer.lasted_s += step_s;
        // A rhythm may have had no rate yet when it was acknowledged.
        answer.value = answer.value.or(self.value);
        if let (Some(value), Some(answered), Some(worse_by)) =
            (self.value, answer.value, self.row.worse_by())
        {
            let is_worse = self.row.worse.excess(value, answered) >= worse_by;
            answer.worse_s = (answer.worse_s + if is_worse { step_s } else { -step_s }).max(0.0);
        }
        // An escalation is about to say the same, and once is enough.
        let patience_s = if self.is_escalating {
            WORSE_S + self.row.escalation_s
        } else {
            WORSE_S
        };
        let has_returned = self.alarm.recurrences > answer.recurrences;
        let is_longer = matches!(self.cause, Cause::Apnea | Cause::VentricularTachycardia)
            && has_returned
            && self.alarm.longest_s
                > (WORSE_LENGTH * answer.longest_s).max(answer.longest_s + WORSE_S);
        if answer.worse_s >= patience_s || is_longer {
            Some(Recall::Worse)
        } else {
            (answer.lasted_s >= REMINDER_S).then_some(Recall::Reminder)
        }
    }
}
