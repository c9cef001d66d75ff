//! Chooses where a table's time comes from: the user's word, the file's, or a guess.

use super::bare_intervals;
use super::layout::{Heading, Layout};
use super::time::Time;
use crate::dsp::median;
use crate::formats::cursor::Cursor;
use crate::formats::error::{Result, warning};
use crate::formats::reader::{Header, Options};
use crate::signal::{HIGHEST_RATE_HZ, Kind, names};

/// Two clocks, or a clock and a rate, agree within this share.
const AGREEMENT: f64 = 0.05;
/// A clock wobbles when it strays by this many steps from an even pace.
const WOBBLE_STEPS: f64 = 1.5;
/// A list of intervals adds up to this much of its stamps, since some beats are lost.
const INTERVAL_SHARES: std::ops::Range<f64> = 0.5..1.2;

/// The times of the first rows.
pub fn times_s(time: &Time, layout: &Layout) -> Vec<f64> {
    let mut time = time.clone();
    layout
        .rows
        .iter()
        .filter_map(|row| time.of_cells(&row.cells, layout.dialect))
        .collect()
}

struct Pace {
    /// The mean step between rows.
    step_s: f64,
    /// How far any row is from where that step would put it.
    wobble_s: f64,
}

fn pace(time: &Time, layout: &Layout) -> Option<Pace> {
    let times_s = times_s(time, layout);
    let step_s = (times_s.last()? - times_s.first()?) / (times_s.len() - 1) as f64;
    let strays_s = times_s
        .iter()
        .enumerate()
        .map(|(row, time_s)| (time_s - times_s[0] - step_s * row as f64).abs());
    (step_s > 0.0).then(|| Pace {
        step_s,
        wobble_s: strays_s.fold(0.0, f64::max),
    })
}

/// Times that are read in the wrong unit can put the rows a nanosecond apart.
pub fn refuse_impossible_pace(cursor: &Cursor, time: &Time, layout: &Layout) -> Result<()> {
    /// Absorbs the rounding of the stamps.
    const MARGIN: f64 = 1.01;
    match (pace(time, layout), layout.rows.first()) {
        (Some(pace), Some(first)) if pace.step_s * HIGHEST_RATE_HZ * MARGIN < 1.0 => Err(cursor
            .error(
                format!(
                    "from line {}, the rows are {:.0e} s apart, and no sensor is sampled so fast",
                    first.line, pace.step_s
                ),
                "Check the unit of the time column, or give the true rate with --rate",
            )),
        _ => Ok(()),
    }
}

fn agrees(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < AGREEMENT
}

/// If a table has both a computer's time and a sensor's, prefers the one with evenly spaced values.
fn steadier(time: Time, layout: &Layout) -> Time {
    let Some(Pace { step_s, wobble_s }) =
        pace(&time, layout).filter(|pace| pace.wobble_s > WOBBLE_STEPS * pace.step_s)
    else {
        return time;
    };
    let is_steadier = |other: &Time| {
        pace(other, layout)
            .is_some_and(|pace| agrees(pace.step_s, step_s) && pace.wobble_s < wobble_s / 2.0)
    };
    let sensors = Time::named(layout, true).find(is_steadier);
    sensors
        .and_then(|sensors| sensors.set_by(&time, layout))
        .unwrap_or(time)
}

/// A column that lists the intervals between beats.
#[derive(Clone, Copy)]
pub struct IntervalColumn {
    pub column: usize,
    pub unit_s: f64,
}

pub fn names_intervals(Heading { name, unit }: &Heading) -> bool {
    let words = names::words(name);
    let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
    let joined = words.concat();
    let is_a_time = ["ms", "s"].contains(&names::plain_unit(unit).as_str());
    has(&["ibi", "rri"])
        || joined.contains("interbeat")
        || joined.starts_with("rrinterval")
        || (has(&["rr", "nn"]) && (has(&["interval", "intervals"]) || is_a_time))
}

fn chosen_intervals(layout: &Layout, options: &Options) -> Option<usize> {
    let mut choices = options.settings.signals.iter();
    layout.position(&choices.find(|choice| choice.kind() == Some(Kind::Rr))?.name)
}

/// The column that the user or its heading calls beat intervals.
pub fn interval_column(layout: &Layout, options: &Options) -> Option<usize> {
    let has_other_signals = layout.kinds().any(|kind| kind != Kind::Pulse);
    let named = layout.headings.iter().position(names_intervals);
    chosen_intervals(layout, options).or(named.filter(|_| !has_other_signals))
}

pub fn intervals(layout: &Layout, options: &Options) -> Option<IntervalColumn> {
    let chosen = chosen_intervals(layout, options);
    let is_left_open = options.settings.rate_hz.is_none() && options.settings.signals.is_empty();
    let bare = || (is_left_open && bare_intervals::is_list(layout)).then_some(0);
    let column = interval_column(layout, options).or_else(bare)?;
    let numbers = layout.numbers(column);
    // No heart waits 10 s, or beats every 10 ms.
    let usual = f64::from(median(numbers.iter().map(|&number| number as f32))?);
    let unit_s = if usual < 10.0 { 1.0 } else { 1e-3 };
    let stamps = Time::find(layout, false, false)
        .filter(|time| !time.columns.contains(&column))
        .map(|time| times_s(&time, layout));
    let adds_up = |times_s: Vec<f64>| {
        times_s.last().is_none_or(|last_s| {
            INTERVAL_SHARES
                .contains(&(unit_s * usual * (times_s.len() - 1) as f64 / (last_s - times_s[0])))
        })
    };
    (chosen.is_some() || stamps.is_none_or(adds_up)).then_some(IntervalColumn { column, unit_s })
}

pub struct Known {
    pub is_rig: bool,
    /// The rate in the lines above the table.
    pub stated_hz: Option<f64>,
    pub intervals: Option<IntervalColumn>,
}

pub fn choose(
    cursor: &Cursor,
    layout: &Layout,
    known: &Known,
    options: &Options,
    header: &mut Header,
) -> Result<Time> {
    let given_hz = options.settings.rate_hz;
    let chosen = options
        .settings
        .signals
        .iter()
        .filter_map(names::Choice::kind);
    let has_wave = known.is_rig || chosen.chain(layout.kinds()).any(Kind::is_wave);
    if let Some(name) = &options.time_column {
        let time = layout
            .position(name)
            .and_then(|column| Time::in_column(layout, column, has_wave));
        let headings: Vec<String> = (0..layout.headings.len())
            .map(|column| layout.name(column))
            .collect();
        return time.ok_or_else(|| {
            cursor.error(
                format!("`{name}` is no column of rising times"),
                format!("Give --time-column one of {}", headings.join(", ")),
            )
        });
    }
    if let Some(IntervalColumn { column, unit_s }) = known.intervals {
        if interval_column(layout, options).is_none() {
            header.warnings.push(warning(
                &cursor.path,
                "its numbers are taken as beat intervals; for samples of a wave, give --rate HZ and --signal KIND=1",
            ));
        }
        header.guesses.push(format!(
            "{} is a list of beat intervals; say otherwise with --time-column",
            layout.name(column)
        ));
        return Ok(Time::of_intervals(
            column,
            unit_s,
            Time::find(layout, false, false).filter(|time| !time.columns.contains(&column)),
        ));
    }
    let rate_hz = given_hz.or(known.stated_hz);
    let stands = |time: &Time| {
        // A rate may be meant for another file, so a logger's named time stands against it.
        let is_doubtful = time.is_guessed && !known.is_rig && (has_wave || !time.is_named);
        match rate_hz {
            Some(rate_hz) if is_doubtful => {
                pace(time, layout).is_some_and(|pace| agrees(pace.step_s, 1.0 / rate_hz))
            }
            _ => true,
        }
    };
    let found = Time::find(layout, has_wave, true)
        .filter(stands)
        .map(|time| {
            if has_wave && !known.is_rig {
                steadier(time, layout)
            } else {
                time
            }
        });
    match (found, rate_hz) {
        (Some(time), _) => {
            let columns: Vec<String> = time.columns.iter().map(|&column| layout.name(column)).collect();
            header.guesses.push(format!("the time is from {}; change that with --time-column", columns.join(" and ")));
            header.warnings.extend(given_hz.map(|_| warning(&cursor.path, "the table has its own time, so --rate is not used")));
            Ok(time)
        }
        (None, Some(rate_hz)) => {
            header.guesses.extend(given_hz.is_none().then(|| format!("the lines above the table give {rate_hz} Hz; change that with --rate")));
            Ok(Time::counted(rate_hz, 0.0))
        }
        (None, None) => Err(cursor.error(
            format!("line {}: no column holds a time that can be read", layout.rows[0].line),
            "Write it as plain seconds or as 2026-12-31 23:59:59, name it with --time-column, or give the rows a second with --rate HZ. For a list of beat intervals, give --signal rr=1",
        )),
    }
}
