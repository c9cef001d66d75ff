//! An alarm in the words of the banner.

use super::table::Row;
use crate::analysis::vocabulary::Cause;
use crate::signal::{Alarm, Ended, Origin, format_duration, rough_duration};

/// An alarm at one moment, for a screen.
#[derive(Clone, Debug, PartialEq)]
pub struct Showing {
    pub cause: Cause,
    pub row: Row,
    pub alarm: Alarm,
    /// The text as it is now.
    pub text: String,
    /// When it was last raised, escalated, acknowledged or brought back.
    pub changed_s: f64,
    /// The start of its latest stretch.
    pub(super) since_s: f64,
    /// While its condition comes and goes: since when it has.
    pub(super) on_and_off_since_s: Option<f64>,
    pub(super) course: Course,
}

/// What its condition does now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Course {
    Holding {
        value: Option<f32>,
    },
    /// The value is back, too briefly so far to end anything.
    Fading,
    Unseen,
    Over,
    /// It had stopped and holds again, and its wait is running.
    Returning,
}

impl Course {
    pub const fn value(self) -> Option<f32> {
        match self {
            Self::Holding { value } => value,
            _ => None,
        }
    }
}

/// `14 s` or `2:05`: exact, because it is how long the patient has waited.
fn lasted(duration_s: f64) -> String {
    match duration_s.max(0.0) as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{}:{:02} min", seconds / 60, seconds % 60),
        _ => format_duration(duration_s),
    }
}

impl Showing {
    pub const fn is_active(&self) -> bool {
        self.alarm.end_s.is_none()
    }

    pub fn words(&self, now_s: f64) -> String {
        let words = match self.alarm.end_s {
            None => self.active_words(now_s),
            Some(end_s) => self.ended_words(end_s, now_s),
        };
        words + &self.alarm.times()
    }

    /// For one whose condition has ended, and that asks for nobody.
    pub fn resting_words(&self) -> String {
        let name = self.short_name();
        let is_returning = self.course == Course::Returning;
        let words = match self.cause {
            Cause::Limit(vital, side) if is_returning => {
                format!("{} is {} again", vital.label(), side.name())
            }
            Cause::Limit(vital, side) => {
                format!("{} was {}, and has recovered", vital.label(), side.name())
            }
            Cause::Hypoxia if is_returning => format!("{name} is starting again"),
            Cause::SignalLost(_) | Cause::LeadOff(_) => format!("{name}, and is restored"),
            _ => format!("{name} has ended"),
        };
        words + &self.alarm.times()
    }

    /// Without any number, which would be an old one.
    fn short_name(&self) -> String {
        match (self.cause, self.row.name) {
            (_, Some(name)) => name.into(),
            (Cause::Limit(vital, side), _) => format!("{} {}", vital.label(), side.name()),
            (Cause::SignalLost(signal), _) => format!("{} was lost", signal.label()),
            (Cause::LeadOff(signal), _) => format!("{} was off", signal.label()),
            (Cause::Noise, _) => "ECG noise".into(),
            _ => self.text.clone(),
        }
    }

    fn active_words(&self, now_s: f64) -> String {
        let row = &self.row;
        let lasted = lasted(now_s - self.on_and_off_since_s.unwrap_or(self.since_s));
        let how = if self.on_and_off_since_s.is_some() {
            " on and off"
        } else {
            ""
        };
        let value = self
            .course
            .value()
            .zip(row.vital)
            .map(|(value, vital)| format!("{value:.0} {}{how} for ", vital.unit()));
        match (row.name, self.course == Course::Unseen && !row.is_technical) {
            (Some(name), true) => format!("{name} {lasted}, no reading now"),
            (Some(name), false) => format!("{name} {}{lasted}", value.unwrap_or_default()),
            (None, true) => format!("{}, {lasted}, no reading now", self.text),
            (None, false) if row.is_technical => format!("TECHNICAL {}, {lasted}", self.text),
            (None, false) if self.course == Course::Fading => {
                format!("{}, recovering", self.short_name())
            }
            (None, false) => format!("{} for {lasted}", self.text),
        }
    }

    fn ended_words(&self, end_s: f64, now_s: f64) -> String {
        let is_lost = self.alarm.ended == Some(Ended::SignalLost);
        if matches!(self.cause, Cause::Reported(_, Origin::StayOpening)) {
            return self.text.clone();
        }
        let Some(name) = self.row.name else {
            let prefix = if self.row.is_technical {
                "TECHNICAL "
            } else {
                ""
            };
            return format!(
                "{prefix}{} ({})",
                self.text,
                if is_lost { "signal lost" } else { "over" }
            );
        };
        let how = if is_lost { "signal lost" } else { "ended" };
        let ago = rough_duration(now_s - end_s);
        match end_s - self.since_s {
            // The last return was withdrawn, and this is the end of an earlier one.
            ..0.0 => format!("{name}, {how} {ago} ago"),
            length_s => format!("{name} {length_s:.0} s, {how} {ago} ago"),
        }
    }
}
