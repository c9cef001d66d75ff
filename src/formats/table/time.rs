//! Finds a table's time, in one column or several, and reads it as seconds.

use chrono::{DateTime, NaiveDate};

use super::dialect::Dialect;
use super::layout::Layout;
use super::stamp::{Date, Stamp};
use crate::dsp::median;
use crate::formats::reader::DateOrder;
use crate::signal::{Clock, DAY_S, names};

const HOUR_S: f64 = 3600.0;
/// The hours that clocks are put forward to.
const SUMMER_TIME_HOURS: std::ops::Range<f64> = 1.0..5.0;
/// Seconds since 1970 from 1973 on. Smaller numbers are elapsed time.
const EARLIEST_EPOCH_S: f64 = 1e8;
/// A later time than this, in the year 2286, is damage.
const LATEST_S: f64 = 1e10;
/// Spreadsheets count days from this many before 1970. Their dates from 1982 to 2064 are known.
const SERIAL_EPOCH_DAYS: f64 = 25_569.0;
const SERIAL_DAYS: std::ops::Range<f64> = 30_000.0..60_000.0;
/// Rows a minute apart. As seconds, such a step would be a rate of 1.4 kHz.
const LONGEST_SERIAL_STEP_DAYS: f64 = 7e-4;
/// Whole-number steps from this size up are milliseconds, whatever the signal.
const MILLISECOND_STEP: f64 = 200.0;
/// No wave has a longer step, so one that seems to is in a smaller unit.
const LONGEST_WAVE_STEP_S: f64 = 0.55;
/// Stamps that are this far ahead of the sum of the intervals show lost beats.
const LOST_BEATS_S: f64 = 4.0;
const PART_NAMES: [&[&str]; 7] = [
    &["year", "yyyy"],
    &["month"],
    &["day"],
    &["hour", "hours", "hh"],
    &["minute", "minutes", "min"],
    &["second", "seconds", "sec", "ss"],
    &["millisecond", "milliseconds", "ms"],
];

#[derive(Clone, Debug)]
enum Form {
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
    form: Form,
    pub order: DateOrder,
    /// The first row's clock, unless time is plain seconds.
    pub clock: Clock,
    /// The first row's time, which becomes zero when there is a clock.
    zero_s: Option<f64>,
    /// For a time of day alone: the days added so far, and the last time.
    days: (f64, f64),
    rows: u64,
    /// The last row's time on the wall, and the step that led to it.
    last: (f64, f64),
    pub note: Option<String>,
    /// Whether its unit is a guess, and whether its heading calls it a time.
    pub is_guessed: bool,
    pub is_named: bool,
    /// Whether `clock` is another column's.
    is_set: bool,
}

pub fn is_time_name(name: &str) -> bool {
    let words = names::words(name);
    let is_time_word = |word: &String| {
        word.starts_with("time")
            || word.ends_with("time")
            || ["elapsed", "epoch", "date", "zeit", "temps", "tiempo"].contains(&word.as_str())
    };
    words.iter().any(is_time_word)
        || words.first().is_some_and(|first| {
            ["t", "ts", "s", "ms", "us"].contains(&names::plain_unit(first).as_str())
                && words.len() <= 2
        })
}

/// What the first part of a time such as `12:30` is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ShortTime {
    Hours,
    Minutes,
    LikelyMinutes,
}

impl ShortTime {
    fn of(layout: &Layout, column: usize) -> Self {
        /// With more rows to a stamp, a logged number's stamps are minutes apart.
        const MOST_ROWS_A_SECOND: usize = 10;
        let (name, unit) = &layout.headings[column];
        let heading = format!("{name} {unit}").to_lowercase();
        let says = |forms: &[&str]| forms.iter().any(|form| heading.contains(form));
        let as_hours_s = Vec::from_iter(
            layout
                .rows
                .iter()
                .filter_map(|row| Stamp::parse(row.1.get(column)?)?.time_s),
        );
        let stamps = as_hours_s.chunk_by(|a, b| a == b).count();
        let is_brisk = as_hours_s.len() <= MOST_ROWS_A_SECOND * stamps;
        let is_elapsed = as_hours_s
            .first()
            .is_some_and(|&first_s| first_s <= 5.0 * 60.0)
            && is_brisk;
        match () {
            // A spreadsheet shows elapsed time as `mm:ss.0`.
            () if as_hours_s.iter().any(|time_s| time_s % 60.0 != 0.0) => Self::Minutes,
            () if says(&["h:m"]) => Self::Hours,
            () if says(&["m:s", "min:s"]) => Self::Minutes,
            () if is_elapsed || as_hours_s.iter().any(|&time_s| time_s > DAY_S) => {
                Self::LikelyMinutes
            }
            () => Self::Hours,
        }
    }
}

/// `None` for a time that is impossible.
fn in_seconds(number: f64, scale: f64, offset_s: f64) -> Option<f64> {
    Some(number * scale + offset_s).filter(|time_s| time_s.abs() < LATEST_S)
}

impl Time {
    fn new(columns: Vec<usize>, form: Form) -> Self {
        Self {
            columns,
            form,
            order: DateOrder::Dmy,
            clock: Clock::default(),
            zero_s: None,
            days: (0.0, 0.0),
            rows: 0,
            last: (f64::NAN, 0.0),
            note: None,
            is_guessed: false,
            is_named: true,
            is_set: false,
        }
    }

    pub fn counted(rate_hz: f64, start_s: f64) -> Self {
        Self::new(Vec::new(), Form::Count { rate_hz, start_s })
    }

    /// `has_wave` says that some column needs many samples a second. With `may_guess`, an unnamed
    /// first column that only rises is time.
    pub fn find(layout: &Layout, has_wave: bool, may_guess: bool) -> Option<Self> {
        let unnamed = || {
            let is_free = may_guess
                && layout.headings.len() > 1
                && names::recognise(&layout.headings[0].0, "").is_none();
            is_free
                .then(|| Self::from_numbers(layout, 0, false, has_wave))
                .flatten()
        };
        let of_stamps = || Self::from_stamps(layout, 0..layout.headings.len());
        Self::from_parts(layout)
            .or_else(of_stamps)
            .or_else(|| Self::named(layout, has_wave).next())
            .or_else(unnamed)
    }

    /// The columns of numbers whose headings call them a time.
    pub fn named(layout: &Layout, has_wave: bool) -> impl Iterator<Item = Self> {
        let columns =
            (0..layout.headings.len()).filter(|&column| is_time_name(&layout.headings[column].0));
        columns.filter_map(move |column| Self::from_numbers(layout, column, true, has_wave))
    }

    pub fn in_column(layout: &Layout, column: usize, has_wave: bool) -> Option<Self> {
        Self::from_stamps(layout, column..column + 1)
            .or_else(|| Self::from_numbers(layout, column, true, has_wave))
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
        let first = &layout.rows[0].1;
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

    fn from_parts(layout: &Layout) -> Option<Self> {
        let column_of = |names: &[&str]| {
            layout
                .headings
                .iter()
                .position(|heading| names.contains(&heading.0.to_lowercase().as_str()))
        };
        let (parts, columns): (Vec<usize>, Vec<usize>) = PART_NAMES
            .iter()
            .enumerate()
            .filter_map(|(part, names)| Some((part, column_of(names)?)))
            .unzip();
        (parts.contains(&3) && parts.contains(&4)).then(|| Self::new(columns, Form::Parts(parts)))
    }

    fn from_stamps(layout: &Layout, columns: std::ops::Range<usize>) -> Option<Self> {
        let sample = &layout.rows[..layout.rows.len().min(100)];
        let stamps = |column: usize| {
            sample.iter().filter_map(move |row| {
                row.1
                    .get(column)
                    .filter(|cell| layout.dialect.number(cell).is_none())
                    .and_then(|cell| Stamp::parse(cell))
            })
        };
        let find = |test: &dyn Fn(&Stamp) -> bool| {
            columns.clone().find(|&column| {
                2 * stamps(column).filter(|stamp| test(stamp)).count() > sample.len()
            })
        };
        // A spreadsheet may write a date alone as its midnight.
        let has_time = |stamp: &Stamp| {
            stamp
                .time_s
                .is_some_and(|time_s| time_s > 0.0 || stamp.date.is_none())
        };
        let time = find(&|stamp| has_time(stamp) && stamp.date.is_some())
            .or_else(|| find(&has_time))
            .or_else(|| find(&|stamp| stamp.time_s.is_some()))?;
        let date = find(&|stamp| !has_time(stamp))
            .filter(|_| stamps(time).all(|stamp| stamp.date.is_none()));
        let is_half = |cell: &String| ["am", "pm"].contains(&cell.to_lowercase().as_str());
        let half = Some(time + 1).filter(|&column| sample[0].1.get(column).is_some_and(is_half));
        let is_short = date.is_none()
            && half.is_none()
            && stamps(time).all(|stamp| stamp.is_short && stamp.date.is_none());
        let reading = if is_short {
            ShortTime::of(layout, time)
        } else {
            ShortTime::Hours
        };
        let form = Form::Stamps {
            is_minutes_and_seconds: reading != ShortTime::Hours,
        };
        let note = (reading == ShortTime::LikelyMinutes).then(|| "its times are read as minutes and seconds; if they are hours and minutes, put (hh:mm) in their heading".into());
        Some(Self {
            note,
            ..Self::new(
                [date, Some(time), half].into_iter().flatten().collect(),
                form,
            )
        })
    }

    fn from_numbers(
        layout: &Layout,
        column: usize,
        is_named: bool,
        has_wave: bool,
    ) -> Option<Self> {
        let numbers = layout.numbers(column);
        let steps = || numbers.windows(2).map(|pair| pair[1] - pair[0]);
        let step = f64::from(
            median(steps().filter(|&step| step > 0.0).map(|step| step as f32)).unwrap_or(1.0),
        );
        let is_steady = steps()
            .filter(|other| (other / step - 1.0).abs() < 0.6)
            .count()
            * 10
            >= 9 * numbers.len().saturating_sub(1);
        let is_whole = numbers.iter().all(|number| number.fract() == 0.0);
        let rises = steps().filter(|&step| step > 0.0).count();
        let falls = steps().filter(|&step| step < 0.0).count();
        // Whatever its heading, a column that swings is a signal.
        if falls > 2 && 2 * falls > rises {
            return None;
        }
        // A column that counts 0, 1, 2 numbers the rows, and says nothing of their rate.
        if 2 * numbers.len() <= layout.rows.len()
            || (!is_named && (!is_steady || (is_whole && step == 1.0)))
        {
            return None;
        }
        let typical = numbers[numbers.len() / 2];
        let (name, unit) = &layout.headings[column];
        let stated = [unit.clone()]
            .into_iter()
            .chain(names::words(name).into_iter().rev())
            .find_map(|word| {
                [
                    ("s", 1.0),
                    ("ms", 1e-3),
                    ("us", 1e-6),
                    ("ns", 1e-9),
                    ("min", 60.0),
                    ("h", 3600.0),
                ]
                .into_iter()
                .find(|known| known.0 == names::plain_unit(&word))
                .map(|known| known.1)
            });
        // The samples of one packet may share its stamp.
        let rows_per_stamp = (numbers.len() as f64 / (rises + 1) as f64).round().max(1.0);
        let row_step = step / rows_per_stamp;
        let epoch_scale = [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(|scale| {
            (EARLIEST_EPOCH_S..LATEST_S).contains(&(typical * scale))
                && stated.is_none_or(|stated| stated == *scale)
        });
        let mut time = Self::new(
            vec![column],
            Form::Number {
                scale: stated.unwrap_or(1.0),
                offset_s: 0.0,
            },
        );
        if let Some(scale) = epoch_scale {
            time.form = Form::Number {
                scale,
                offset_s: 0.0,
            };
            time.clock = Clock {
                zero: None,
                dated: true,
                utc_offset_s: Some(0),
            };
        } else if stated.is_none()
            && SERIAL_DAYS.contains(&typical)
            && step < LONGEST_SERIAL_STEP_DAYS
        {
            time.form = Form::Number {
                scale: DAY_S,
                offset_s: -SERIAL_EPOCH_DAYS * DAY_S,
            };
            time.clock.dated = true;
        } else if stated.is_none()
            && ((has_wave && row_step > LONGEST_WAVE_STEP_S)
                || (is_whole && step >= MILLISECOND_STEP && rows_per_stamp < 2.0))
        {
            let (scale, unit) = if has_wave && row_step > 1e3 * LONGEST_WAVE_STEP_S {
                (1e-6, "microseconds")
            } else {
                (1e-3, "milliseconds")
            };
            time.form = Form::Number {
                scale,
                offset_s: 0.0,
            };
            time.note = Some(format!(
                "the time column has no unit and steps by {}, so it is read as {unit}; put the unit in its heading, or give --rate",
                step as f32
            ));
        }
        time.is_guessed = stated.is_none() && !time.clock.dated;
        time.is_named = is_named;
        Some(time)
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
            let beat_s = Some(self.last.0 + interval_s)
                .filter(|beat_s| stamp_s.unwrap_or(*beat_s) - beat_s < LOST_BEATS_S);
            self.last.0 = beat_s.or(stamp_s).unwrap_or(0.0);
            return Some(self.last.0).filter(|time_s| time_s.abs() < LATEST_S);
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
            return Some(self.past_midnight(
                if stamp.is_short {
                    time_s / 60.0
                } else {
                    time_s
                },
                3600.0,
            ));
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
            time_s - self.days.1
        } else {
            0.0
        };
        // The other way too, so that one wild row does not shift all those after it.
        let wraps = if change_s < -span_s / 2.0 {
            1.0
        } else if change_s > span_s / 2.0 && self.days.0 > 0.0 {
            -1.0
        } else {
            0.0
        };
        self.days = (self.days.0 + wraps, time_s);
        time_s + self.days.0 * span_s
    }

    fn since_zero(&mut self, local_s: f64, utc_offset_s: Option<i32>) -> Option<f64> {
        if self.zero_s.is_none() {
            self.clock.zero =
                Some(DateTime::from_timestamp_micros((local_s * 1e6).round() as i64)?.naive_utc());
            self.clock.utc_offset_s = utc_offset_s;
        }
        let change_s = local_s - self.last.0;
        let step_s = self.last.1;
        self.last = (local_s, change_s);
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
