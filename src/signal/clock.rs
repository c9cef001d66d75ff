//! Signal time as people read and type it.

use chrono::{FixedOffset, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};
use serde::{Deserialize, Serialize};

pub const DAY_S: f64 = 86_400.0;
/// Numbers, alarms and the log are brought up to date on this grid of signal time. Detectors do
/// not depend on each other between ticks, so the order in which blocks arrive changes nothing.
pub const TICK_S: f64 = 0.5;

const TICK_STEPS_S: [f64; 17] = [
    1.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 7200.0, 10_800.0,
    21_600.0, 43_200.0, DAY_S, 604_800.0,
];
const MOST_TIME_MARKS: usize = 100;

/// What the clock on the wall read at signal time zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// `None` when only elapsed time is known.
    pub zero: Option<NaiveDateTime>,
    /// False when the source gives a time of day and no certain date.
    pub dated: bool,
    pub utc_offset_s: Option<i32>,
}

impl Clock {
    pub const fn local(zero: NaiveDateTime) -> Self {
        Self {
            zero: Some(zero),
            dated: true,
            utc_offset_s: None,
        }
    }

    pub fn at(&self, time_s: f64) -> Option<NaiveDateTime> {
        self.zero?
            .checked_add_signed(TimeDelta::microseconds((time_s * 1e6).round() as i64))
    }

    /// The same clock for a timeline whose zero is this one's `time_s`.
    pub fn moved_to(self, time_s: f64) -> Self {
        Self {
            zero: self.at(time_s),
            ..self
        }
    }

    /// The same instants, as a zone with this offset reads them. A clock without a zone stays as it is.
    pub fn in_zone(self, utc_offset_s: i32) -> Self {
        match self.utc_offset_s {
            Some(own_s) => Self {
                utc_offset_s: Some(utc_offset_s),
                ..self.moved_to(f64::from(utc_offset_s - own_s))
            },
            None => self,
        }
    }

    /// Seconds since 1970, where the zone is known.
    pub fn unix_s(&self, time_s: f64) -> Option<f64> {
        let utc = self.at(time_s - f64::from(self.utc_offset_s?))?;
        Some(utc.and_utc().timestamp_millis() as f64 / 1000.0)
    }

    /// The date on whose noon the night of this moment began.
    pub fn night_of(&self, time_s: f64) -> Option<NaiveDate> {
        Some(self.at(time_s - DAY_S / 2.0)?.date())
    }

    /// `02:14:07` on the wall, or else the elapsed time.
    pub fn label(&self, time_s: f64) -> String {
        self.at(time_s).map_or_else(
            || format_duration(time_s),
            |at| at.format("%H:%M:%S").to_string(),
        )
    }

    /// The label with its date, where that is known.
    pub fn long_label(&self, time_s: f64) -> String {
        match self.at(time_s) {
            Some(at) if self.dated => at.format("%Y-%m-%d %H:%M:%S").to_string(),
            _ => self.label(time_s),
        }
    }

    /// How long after midnight time zero is, or 0 without a wall clock.
    pub fn zero_of_day_s(&self) -> f64 {
        self.zero
            .map_or(0.0, |zero| (zero.time() - NaiveTime::MIN).as_seconds_f64())
    }

    /// The round times of an axis, at least `least_step_s` apart, with their labels.
    pub fn ticks(&self, (from_s, to_s): (f64, f64), least_step_s: f64) -> Vec<(f64, String)> {
        let step_s = TICK_STEPS_S
            .into_iter()
            .find(|&step_s| step_s >= least_step_s)
            .unwrap_or(least_step_s);
        let phase_s = self.zero_of_day_s();
        let label = |time_s: f64| match self.at(time_s) {
            Some(at) if step_s >= DAY_S && self.dated => at.format("%Y-%m-%d").to_string(),
            Some(at) if step_s >= 60.0 => at.format("%H:%M").to_string(),
            _ => self.label(time_s),
        };
        let first = ((from_s + phase_s) / step_s - 1e-4).ceil();
        let times_s = (0..MOST_TIME_MARKS).map(|count| (first + count as f64) * step_s - phase_s);
        times_s
            .take_while(|&time_s| time_s <= to_s + 1e-4)
            .map(|time_s| (time_s, label(time_s)))
            .collect()
    }

    /// Whose time the labels are in.
    pub fn zone(&self) -> String {
        match (self.zero, self.offset()) {
            (None, _) => "elapsed".into(),
            (_, None) => "file time".into(),
            (_, Some(offset)) if offset.local_minus_utc() == 0 => "UTC".into(),
            (_, Some(offset)) => format!("UTC{offset}"),
        }
    }

    /// ISO 8601, with the offset where it is known.
    pub fn iso(&self, time_s: f64) -> Option<String> {
        if !self.dated {
            return None;
        }
        let at = self.at(time_s)?;
        let offset = self
            .offset()
            .map(|offset| offset.to_string())
            .unwrap_or_default();
        Some(format!("{}{offset}", at.format("%Y-%m-%dT%H:%M:%S%.f")))
    }

    /// ISO 8601 in UTC, where the zone is known.
    pub fn utc(&self, time_s: f64) -> Option<String> {
        let at = self.at(time_s - f64::from(self.utc_offset_s?))?;
        Some(at.format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string())
    }

    fn offset(&self) -> Option<FixedOffset> {
        FixedOffset::east_opt(self.utc_offset_s?)
    }

    /// Reads a typed time: `02:14` or `02:14:07` on the wall clock if there is one, and
    /// `+1:30:00` or plain seconds as signal time.
    pub fn parse(&self, text: &str) -> Option<f64> {
        let text = text.trim();
        match self.zero {
            Some(zero) if text.contains(':') && !text.starts_with('+') => {
                let time = ["%H:%M:%S%.f", "%H:%M"]
                    .iter()
                    .find_map(|form| NaiveTime::parse_from_str(text, form).ok())?;
                let ahead_s = (time - zero.time()).as_seconds_f64();
                // The label of the first second may lie just before zero.
                Some(((ahead_s + 1.0).rem_euclid(DAY_S) - 1.0).max(0.0))
            }
            _ => parse_duration(text),
        }
    }
}

/// `H:MM:SS`.
pub fn format_duration(duration_s: f64) -> String {
    let whole = (duration_s.abs() + 1e-6) as u64;
    let sign = if duration_s <= -1.0 { "-" } else { "" };
    format!(
        "{sign}{}:{:02}:{:02}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60
    )
}

/// `45 s`, `2 min 6 s` or `7 h 58 min`.
pub fn duration_words(duration_s: f64) -> String {
    match duration_s.round() as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..3600 if seconds.is_multiple_of(60) => format!("{} min", seconds / 60),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

/// `45 s`, `4 min` or `2 h`.
pub fn rough_duration(duration_s: f64) -> String {
    match duration_s.max(0.0) as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds => format!("{} h", seconds / 3600),
    }
}

/// Reads `[+-]H:MM:SS`, `[+-]M:SS` or seconds.
pub fn parse_duration(text: &str) -> Option<f64> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let mut total_s = 0.0;
    for (position, part) in digits.split(':').enumerate() {
        if !part.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let value: f64 = part.parse().ok()?;
        if position > 2 || (position > 0 && value >= 60.0) || value > 1e10 {
            return None;
        }
        total_s = total_s * 60.0 + value;
    }
    Some(if text.starts_with('-') {
        -total_s
    } else {
        total_s
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_read_back() {
        assert_eq!(parse_duration("-4:59:17"), Some(-17957.0));
        assert_eq!(format_duration(-17957.0), "-4:59:17");
        assert_eq!(parse_duration("+1:30"), Some(90.0));
        for bad in ["", "1:75", "nan", "1:2:3:4", "--1"] {
            assert_eq!(parse_duration(bad), None, "{bad}");
        }
    }

    #[test]
    fn ticks_fall_on_round_times_of_the_wall_clock() {
        let clock = Clock::local("2025-02-02T23:20:05".parse().unwrap());
        assert_eq!(
            clock.ticks((0.0, 4500.0), 1000.0),
            [
                (595.0, "23:30".into()),
                (2395.0, "00:00".into()),
                (4195.0, "00:30".into())
            ]
        );
    }

    #[test]
    fn a_typed_time_after_midnight_is_the_next_day() {
        let clock = Clock::local("2025-02-02T23:00:00".parse().unwrap());
        assert_eq!(clock.parse("01:30"), Some(9000.0));
        assert_eq!(clock.parse("+1:30:00"), Some(5400.0));
        assert_eq!(clock.long_label(9000.0), "2025-02-03 01:30:00");
    }
}
