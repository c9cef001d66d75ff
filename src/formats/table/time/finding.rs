//! Finds a table's time among its columns, and works out its form and its unit.

use super::Time;
use super::reading::{Form, HOUR_S, LATEST_S, PART_NAMES};
use crate::dsp::median;
use crate::formats::table::layout::{Heading, Layout};
use crate::formats::table::stamp::Stamp;
use crate::signal::{Clock, DAY_S, names};

/// Seconds since 1970 from 1973 on. Smaller numbers are elapsed time.
const EARLIEST_EPOCH_S: f64 = 1e8;
/// Spreadsheets count days from this many before 1970. Their dates from 1982 to 2064 are known.
const SERIAL_EPOCH_DAYS: f64 = 25_569.0;
const SERIAL_DAYS: std::ops::Range<f64> = 30_000.0..60_000.0;
/// Rows a minute apart. As seconds, such a step would be a rate of 1.4 kHz.
const LONGEST_SERIAL_STEP_DAYS: f64 = 7e-4;
/// Whole-number steps from this size up are milliseconds, whatever the signal.
const MILLISECOND_STEP: f64 = 200.0;
/// No wave has a longer step, so one that seems to is in a smaller unit.
const LONGEST_WAVE_STEP_S: f64 = 0.55;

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
        let Heading { name, unit } = &layout.headings[column];
        let heading = format!("{name} {unit}").to_lowercase();
        let says = |forms: &[&str]| forms.iter().any(|form| heading.contains(form));
        let as_hours_s = Vec::from_iter(
            layout
                .rows
                .iter()
                .filter_map(|row| Stamp::parse(row.cells.get(column)?)?.time_s),
        );
        let stamps = as_hours_s.chunk_by(|a, b| a == b).count();
        let is_brisk = as_hours_s.len() <= MOST_ROWS_A_SECOND * stamps;
        let is_elapsed = as_hours_s
            .first()
            .is_some_and(|&first_s| first_s <= 5.0 * 60.0)
            && is_brisk;
        // A spreadsheet shows elapsed time as `mm:ss.0`.
        let has_fractions = as_hours_s.iter().any(|time_s| time_s % 60.0 != 0.0);
        let exceeds_a_day = as_hours_s.iter().any(|&time_s| time_s > DAY_S);
        if has_fractions {
            Self::Minutes
        } else if says(&["h:m"]) {
            Self::Hours
        } else if says(&["m:s", "min:s"]) {
            Self::Minutes
        } else if is_elapsed || exceeds_a_day {
            Self::LikelyMinutes
        } else {
            Self::Hours
        }
    }
}

/// The seconds in the unit that a heading gives, or else in the last word of its name that is one.
fn stated_unit_s(heading: &Heading) -> Option<f64> {
    let unit_s = |word: &String| match names::plain_unit(word).as_str() {
        "ns" => Some(1e-9),
        "us" => Some(1e-6),
        "ms" => Some(1e-3),
        "s" => Some(1.0),
        "min" => Some(60.0),
        "h" => Some(HOUR_S),
        _ => None,
    };
    unit_s(&heading.unit).or_else(|| names::words(&heading.name).iter().rev().find_map(unit_s))
}

impl Time {
    /// `has_wave` says that some column needs many samples a second. With `may_guess`, an unnamed
    /// first column that only rises is time.
    pub fn find(layout: &Layout, has_wave: bool, may_guess: bool) -> Option<Self> {
        let unnamed = || {
            let is_free = may_guess
                && layout.headings.len() > 1
                && names::recognise(&layout.headings[0].name, "").is_none();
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
        let columns = (0..layout.headings.len())
            .filter(|&column| is_time_name(&layout.headings[column].name));
        columns.filter_map(move |column| Self::from_numbers(layout, column, true, has_wave))
    }

    pub fn in_column(layout: &Layout, column: usize, has_wave: bool) -> Option<Self> {
        Self::from_stamps(layout, column..column + 1)
            .or_else(|| Self::from_numbers(layout, column, true, has_wave))
    }

    fn from_parts(layout: &Layout) -> Option<Self> {
        let column_of = |names: &[&str]| {
            layout
                .headings
                .iter()
                .position(|heading| names.contains(&heading.name.to_lowercase().as_str()))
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
                row.cells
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
        let has_own_date = stamps(time).any(|stamp| stamp.date.is_some());
        let date = if has_own_date {
            None
        } else {
            find(&|stamp| !has_time(stamp))
        };
        let is_half = |cell: &String| ["am", "pm"].contains(&cell.to_lowercase().as_str());
        let half =
            Some(time + 1).filter(|&column| sample[0].cells.get(column).is_some_and(is_half));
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
        let stated = stated_unit_s(&layout.headings[column]);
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
}
