//! An alarm in the words of the banner.

use super::machine::Showing;
use crate::signal::{Ended, format_duration, rough_duration};

/// `14 s` or `2:05`: exact, because it is how long the patient has waited.
fn lasted(duration_s: f64) -> String {
    match duration_s.max(0.0) as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{}:{:02} min", seconds / 60, seconds % 60),
        _ => format_duration(duration_s),
    }
}

impl Showing {
    pub fn words(&self, now_s: f64) -> String {
        let (alarm, row) = (&self.alarm, &self.row);
        let Some(end_s) = alarm.end_s else {
            let lasted = lasted(now_s - alarm.start_s);
            let value = self
                .value
                .zip(row.vital)
                .map(|(value, vital)| format!("{value:.0} {} for ", vital.unit()));
            return match (row.name, self.is_unknown && !row.is_technical) {
                (Some(name), true) => format!("{name} {lasted}, no reading now"),
                (Some(name), false) => format!("{name} {}{lasted}", value.unwrap_or_default()),
                (None, true) => format!("{}, {lasted}, no reading now", self.text),
                (None, false) if row.is_technical => format!("TECHNICAL {}, {lasted}", self.text),
                (None, false) => format!("{} for {lasted}", self.text),
            };
        };
        let (ago, is_lost) = (
            rough_duration(now_s - end_s),
            alarm.ended == Some(Ended::SignalLost),
        );
        let how = if is_lost { "signal lost" } else { "ended" };
        match row.name {
            Some(name) => format!("{name} {:.0} s, {how} {ago} ago", end_s - alarm.start_s),
            None => format!(
                "{}{} ({})",
                if row.is_technical { "TECHNICAL " } else { "" },
                self.text,
                if is_lost { how } else { "over" }
            ),
        }
    }
}
