//! The forms that a time can take, and the seconds that each gives.

use chrono::{DateTime, NaiveDate};

use crate::formats::reader::DateOrder;
use crate::formats::table::dialect::Dialect;
use crate::formats::table::layout::Layout;
use crate::formats::table::stamp::{Date, Stamp};
use crate::signal::{Clock, DAY_S};

pub const HOUR_S: f64 = 3600.0;
/// The hours that clocks are put forward to.
const SUMMER_TIME_HOURS: std::ops::Range<f64> = 1.0..5.0;
/// A later time than this, in the year 2286, is damage.
pub const LATEST_S: f64 = 1e10;
/// Stamps that are this far ahead of the sum of the intervals show lost beats.
const LOST_BEATS_S: f64 = 4.0;
pub const PART_NAMES: [&[&str]; 7] = [
    &["year", "yyyy"],
    &["month"],
    &["day"],
    &["hour", "hours", "hh"],
    &["minute", "minutes", "min"],
    &["second", "seconds", "sec", "ss"],
    &["millisecond", "milliseconds", "ms"],
];

#[derive(Clone, Debug)]
pub enum Form {
    /// Seconds are `scale * number + offset_s`.
    Number { scale: f64, offset_s: f64 },
    /// Cells that together make a date, a time or both.
    Stamps { is_minutes_and_seconds: bool },
    /// Which of year to millisecond each column holds.
    Parts(Vec<usize>),
    /// No time: rows come at a rate that the user gave.
    Count { rate_hz: f64, start_s: f64 },
    /// Each row is a beat, and its column holds the time since the last. Stamps, if any, show the gaps.
    Intervals {
        column: usize,
        unit_s: f64,
        stamps: Option<Box<Time>>,
    },
}

#[derive(Clone, Debug)]
pub struct Time {
    pub columns: Vec<usize>,
    pub(super) form: Form,
    pub order: DateOrder,
    /// The first row's clock, unless time is plain seconds.
    pub clock: Clock,
    /// The first row's time, which becomes zero when there is a clock.
    pub(super) zero_s: Option<f64>,
    /// For a time of day alone: the days added so far, and the last time.
    pub(super) days: f64,
    pub(super) last_of_day_s: f64,
    pub(super) rows: u64,
    /// The last row's time on the wall, and the step that led to it.
    pub(super) last_s: f64,
    pub(super) last_step_s: f64,
    pub note: Option<String>,
    /// Whether its unit is a guess, and whether its heading calls it a time.
    pub is_guessed: bool,
    pub is_named: bool,
    /// Whether `clock` is another column's.
    pub(super) is_set: bool,
}

/// `None` for a time that is impossible.
fn in_seconds(number: f64, scale: f64, offset_s: f64) -> Option<f64> {
    Some(number * scale + offset_s).filter(|time_s| time_s.abs() < LATEST_S)
}

impl Time {
    pub(super) fn new(columns: Vec<usize>, form: Form) -> Self {
        Self {
            columns,
            form,
            order: DateOrder::Dmy,
            clock: Clock::default(),
            zero_s: None,
            days: 0.0,
            last_of_day_s: 0.0,
            rows: 0,
            last_s: f64::NAN,
            last_step_s: 0.0,
            note: None,
            is_guessed: false,
            is_named: true,
            is_set: false,
        }
    }

    pub fn counted(rate_hz: f64, start_s: f64) -> Self {
        Self::new(Vec::new(), Form::Count { rate_hz, start_s })
    }

    pub fn of_intervals(column: usize, unit_s: f64, stamps: Option<Self>) -> Self {
        let columns = stamps
            .as_ref()
            .map(|stamps| stamps.columns.clone())
            .unwrap_or_default();
        Self::new(
            columns,
            Form::Intervals {
                column,
                unit_s,
                stamps: stamps.map(Box::new),
            },
        )
    }

    /// This column of numbers, starting where another time does and on its clock.
    pub fn set_by(mut self, other: &Self, layout: &Layout) -> Option<Self> {
        let mut other = other.clone();
        let first = &layout.rows[0].cells;
        let Form::Number { scale, offset_s } = &mut self.form else {
            return None;
        };
        *offset_s = other.of_cells(first, layout.dialect)?
            - *scale * layout.dialect.number(first.get(self.columns[0])?)?;
        Some(Self {
            clock: other.clock,
            is_set: true,
            ..self
        })
    }

    /// Passes over rows that have no values, where rows are counted.
    pub const fn skip(&mut self, rows: u64) {
        self.rows += rows;
    }

    /// The rate, where rows are counted.
    pub const fn rate_hz(&self) -> Option<f64> {
        if let Form::Count { rate_hz, .. } = self.form {
            Some(rate_hz)
        } else {
            None
        }
    }

    pub const fn is_counted(&self) -> bool {
        matches!(self.form, Form::Count { .. })
    }

    /// For a time that is one column of numbers and needs no memory: that column, and its way to seconds.
    pub fn plain_column(&self) -> Option<(usize, impl Fn(f64) -> Option<f64> + use<>)> {
        let Form::Number { scale, offset_s } = self.form else {
            return None;
        };
        (!self.clock.dated || self.is_set).then(|| {
            (self.columns[0], move |number| {
                in_seconds(number, scale, offset_s)
            })
        })
    }

    /// Whether a row of plain numbers holds its time.
    pub const fn is_numeric(&self) -> bool {
        !matches!(self.form, Form::Stamps { .. } | Form::Intervals { .. })
    }

    /// The stamp that a row's time cells make together.
    pub fn stamp(&self, cells: &[impl AsRef<str>]) -> Option<Stamp> {
        match self.columns[..] {
            [column] => Stamp::parse(cells.get(column)?.as_ref()),
            _ => {
                let cell = |&column: &usize| cells.get(column).map(AsRef::as_ref);
                let mut parts = self
                    .columns
                    .iter()
                    .map(cell)
                    .collect::<Option<Vec<&str>>>()?;
                if let [date, time, ..] = &mut parts[..]
                    && time.contains(':')
                {
                    *date = date.split_once("00:00").map_or(*date, |(day, _)| day);
                }
                Stamp::parse(&parts.join(" "))
            }
        }
    }

    pub fn of_cells(&mut self, cells: &[impl AsRef<str>], dialect: Dialect) -> Option<f64> {
        if let Form::Intervals {
            column,
            unit_s,
            stamps,
        } = &mut self.form
        {
            let interval_s = *unit_s
                * dialect
                    .number(cells.get(*column)?.as_ref())
                    .filter(|&interval| interval > 0.0)?;
            let stamp_s = stamps
                .as_mut()
                .and_then(|stamps| stamps.of_cells(cells, dialect));
            self.clock = stamps.as_ref().map_or(self.clock, |stamps| stamps.clock);
            let beat_s = Some(self.last_s + interval_s)
                .filter(|beat_s| stamp_s.unwrap_or(*beat_s) - beat_s < LOST_BEATS_S);
            self.last_s = beat_s.or(stamp_s).unwrap_or(0.0);
            return Some(self.last_s).filter(|time_s| time_s.abs() < LATEST_S);
        }
        let Form::Stamps {
            is_minutes_and_seconds,
        } = self.form
        else {
            return self.of_numbers(|column| dialect.number(cells.get(column)?.as_ref()));
        };
        let stamp = self.stamp(cells)?;
        // A spreadsheet drops the time at midnight.
        let time_s = stamp.time_s.unwrap_or(0.0);
        if is_minutes_and_seconds {
            let in_hour_s = if stamp.is_short {
                time_s / 60.0
            } else {
                time_s
            };
            return Some(self.past_midnight(in_hour_s, HOUR_S));
        }
        self.on_clock(stamp.date, time_s, stamp.utc_offset_s)
    }

    #[inline]
    pub fn of_numbers(&mut self, number: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        match &self.form {
            Form::Number { scale, offset_s } => {
                let time_s = in_seconds(number(self.columns[0])?, *scale, *offset_s)?;
                if !self.clock.dated || self.is_set {
                    return Some(time_s);
                }
                let precision = if *scale == DAY_S { 1e3 } else { 1e6 };
                self.since_zero(
                    (time_s * precision).round() / precision,
                    self.clock.utc_offset_s,
                )
            }
            Form::Count { rate_hz, start_s } => {
                self.rows += 1;
                Some(start_s + (self.rows - 1) as f64 / rate_hz)
            }
            Form::Parts(parts) => {
                let mut values = [None; PART_NAMES.len()];
                for (&part, &column) in parts.iter().zip(&self.columns) {
                    values[part] =
                        Some(number(column).filter(|value| (0.0..10_000.0).contains(value))?);
                }
                let date = match values {
                    [Some(year), Some(month), Some(day), ..] => {
                        Some(Date::Certain(NaiveDate::from_ymd_opt(
                            year as i32 + if year < 100.0 { 2000 } else { 0 },
                            month as u32,
                            day as u32,
                        )?))
                    }
                    _ => None,
                };
                let time_s = values[3..]
                    .iter()
                    .zip([3600.0, 60.0, 1.0, 1e-3])
                    .map(|(value, unit_s)| value.unwrap_or(0.0) * unit_s)
                    .sum();
                self.on_clock(date, time_s, None)
            }
            Form::Stamps { .. } | Form::Intervals { .. } => None,
        }
    }

    fn on_clock(
        &mut self,
        date: Option<Date>,
        time_s: f64,
        utc_offset_s: Option<i32>,
    ) -> Option<f64> {
        if self.zero_s.is_none() {
            self.clock.dated = date.is_some();
        }
        let local_s = match date {
            Some(date) => f64::from(date.resolve(self.order)?.to_epoch_days()) * DAY_S + time_s,
            None if self.clock.dated => return None,
            None => self.past_midnight(time_s, DAY_S),
        };
        self.since_zero(local_s, utc_offset_s)
    }

    /// Adds a day, or whatever the clock's span is, each time it wraps.
    fn past_midnight(&mut self, time_s: f64, span_s: f64) -> f64 {
        let change_s = if self.zero_s.is_some() || span_s < DAY_S {
            time_s - self.last_of_day_s
        } else {
            0.0
        };
        // The other way too, so that one wild row does not shift all those after it.
        let wraps = if change_s < -span_s / 2.0 {
            1.0
        } else if change_s > span_s / 2.0 && self.days > 0.0 {
            -1.0
        } else {
            0.0
        };
        self.days += wraps;
        self.last_of_day_s = time_s;
        time_s + self.days * span_s
    }

    fn since_zero(&mut self, local_s: f64, utc_offset_s: Option<i32>) -> Option<f64> {
        if self.zero_s.is_none() {
            self.clock.zero =
                Some(DateTime::from_timestamp_micros((local_s * 1e6).round() as i64)?.naive_utc());
            self.clock.utc_offset_s = utc_offset_s;
        }
        let change_s = local_s - self.last_s;
        let step_s = self.last_step_s;
        self.last_s = local_s;
        self.last_step_s = change_s;
        let is_on_the_hour =
            SUMMER_TIME_HOURS.contains(&(local_s % DAY_S / HOUR_S)) && local_s % HOUR_S <= step_s;
        if (change_s - HOUR_S - step_s).abs() <= step_s / 2.0
            && step_s <= 60.0
            && is_on_the_hour
            && utc_offset_s.is_none()
        {
            self.zero_s = self.zero_s.map(|zero_s| zero_s + HOUR_S);
            self.note = Some("the clock leaps by exactly an hour in the night, which is read as the start of summer time; later times stay on the first clock".into());
        }
        let utc_s = local_s - f64::from(utc_offset_s.or(self.clock.utc_offset_s).unwrap_or(0));
        // Rounding undoes what adding a fraction to so large a number did to it.
        Some(((utc_s - *self.zero_s.get_or_insert(utc_s)) * 1e6).round() / 1e6)
            .filter(|time_s| time_s.abs() < LATEST_S)
    }
}
