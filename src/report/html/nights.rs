//! Many recordings on one page, with the use of CPAP night by night. Each is kept as a few numbers, so that years of them fit.

use std::collections::BTreeMap;
use std::io::{self, Write};

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};

use super::page::{self, cards, note, row, table, text};
use super::plots::WIDE;
use crate::analysis::{AhiRule, BreathingSummary, LARGE_LEAK_LPM, Status, Summary};
use crate::dsp::{median, round_range};
use crate::report::headline::{Headline, RecordingKind};
use crate::report::indices::{SEVERITIES, usable_s};
use crate::report::svg::Plot;
use crate::report::words::shown;
use crate::signal::count_of;

/// A night counts as one of treatment from this many hours.
const ENOUGH_HOURS: f64 = 4.0;
/// Dates that span more than this are not of one course of treatment, and nights go by their order.
const LONGEST_CALENDAR_DAYS: i64 = 3660;
const MOST_DATE_MARKS: usize = 9;

#[derive(Clone, Debug, Default)]
pub struct Night {
    name: String,
    /// Why it could not be read.
    error: Option<String>,
    headline: Option<Headline>,
    is_of_child: bool,
    start: Option<NaiveDateTime>,
    length_s: f64,
    hours: f64,
    ahi: Option<(f64, AhiRule)>,
    machine_ahi: Option<f64>,
    leak_p95_lpm: Option<f64>,
    pressure_median_cmh2o: Option<f64>,
    pressure_p95_cmh2o: Option<f64>,
    odi3: Option<f64>,
}

impl Night {
    pub fn new(name: &str, summary: &Summary, status: &Status) -> Self {
        let breathing = summary.breathing.as_ref();
        let pressure = breathing.and_then(BreathingSummary::pressure_cmh2o);
        Self {
            name: name.into(),
            error: None,
            headline: Some(Headline::of(summary, status)),
            is_of_child: breathing.is_some_and(|own| own.is_of_child),
            start: status
                .clock
                .at(status.first_s)
                .filter(|_| status.clock.dated),
            length_s: summary.duration_s,
            hours: usable_s(summary).unwrap_or(0.0) / 3600.0,
            ahi: breathing.and_then(|own| Some((own.ahi?, own.ahi_rule))),
            machine_ahi: summary.machine.and_then(|own| own.ahi),
            leak_p95_lpm: breathing.and_then(|own| own.leak_p95_lpm),
            pressure_median_cmh2o: pressure.map(|own| own.median),
            pressure_p95_cmh2o: pressure.map(|own| own.p95),
            odi3: summary.oxygen.as_ref().and_then(|own| own.odi3),
        }
    }

    pub fn unreadable(name: &str, error: &str) -> Self {
        Self {
            name: name.into(),
            error: Some(error.into()),
            ..Self::default()
        }
    }

    fn short_name(&self) -> String {
        let last = self.name.trim_end_matches('/').rsplit('/').next();
        last.unwrap_or_default().into()
    }

    /// A night belongs to the day on whose noon it began.
    fn date(&self) -> Option<NaiveDate> {
        Some(self.start?.checked_sub_signed(TimeDelta::hours(12))?.date())
    }
}

/// The nights in their places along the plots: by date where all have one, and else in order.
struct Calendar<'a> {
    first: Option<NaiveDate>,
    days: BTreeMap<usize, Vec<&'a Night>>,
}

impl<'a> Calendar<'a> {
    fn new(nights: &[&'a Night]) -> Self {
        let dates: Vec<NaiveDate> = nights
            .iter()
            .map(|night| night.date())
            .collect::<Option<_>>()
            .unwrap_or_default();
        let span = dates.iter().min().zip(dates.iter().max());
        let first = span
            .filter(|(first, last)| (**last - **first).num_days() < LONGEST_CALENDAR_DAYS)
            .map(|span| *span.0);
        let mut days = BTreeMap::<_, Vec<_>>::new();
        for (position, &night) in nights.iter().enumerate() {
            days.entry(first.map_or(position, |first| {
                (dates[position] - first).num_days() as usize
            }))
            .or_default()
            .push(night);
        }
        Self { first, days }
    }

    fn length(&self) -> usize {
        self.days.last_key_value().map_or(0, |(day, _)| day + 1)
    }

    fn label(&self, day: usize) -> String {
        self.first.map_or((day + 1).to_string(), |first| {
            (first + TimeDelta::days(day as i64)).to_string()
        })
    }

    /// `None` where no night has a value. Bars on the wrong side of `limit` stand out.
    fn plot(
        &self,
        title: &str,
        limit: Option<(f64, bool)>,
        value: impl Fn(&[&Night]) -> Option<f64>,
    ) -> Option<String> {
        let bars: Vec<(usize, f64)> = self
            .days
            .iter()
            .filter_map(|(&day, nights)| Some((day, value(nights)?)))
            .collect();
        let top = bars
            .iter()
            .map(|bar| bar.1)
            .reduce(f64::max)?
            .max(1.2 * limit.map_or(1.0, |limit| limit.0));
        let mut plot = Plot::new(
            WIDE,
            (-0.5, self.length() as f64 - 0.5),
            round_range(0.0, top as f32),
        );
        // Wide enough to see among years of nights.
        let reach = 0.4_f64.max(self.length() as f64 / WIDE.0);
        for (day, value) in bars {
            let is_bad = limit.is_some_and(|(limit, is_floor)| (value < limit) == is_floor);
            plot.bar(
                if is_bad { "amber" } else { "blue" },
                (day as f64 - reach, day as f64 + reach),
                value as f32,
            );
        }
        if let Some((limit, _)) = limit {
            plot.level(limit as f32);
        }
        let days = (0..self.length()).step_by(self.length().div_ceil(MOST_DATE_MARKS));
        let ticks: Vec<_> = days.map(|day| (day as f64, self.label(day))).collect();
        Some(plot.finish(
            (
                title,
                if self.first.is_some() {
                    "night of"
                } else {
                    "recording"
                },
            ),
            &ticks,
            true,
        ))
    }
}

/// The hours of one day's recordings, of which those that overlap count once.
fn hours_of_use(nights: &[&Night]) -> f64 {
    let overlap = |a: &Night, b: &Night| {
        a.start
            .zip(b.start)
            .is_some_and(|(first, next)| (next - first).as_seconds_f64() < a.length_s)
    };
    nights
        .chunk_by(|a, b| overlap(a, b))
        .map(|together| together.iter().map(|night| night.hours).fold(0.0, f64::max))
        .sum()
}

/// The mean of a value over the hours that have it.
fn mean_by_hours(nights: &[&Night], value: impl Fn(&Night) -> Option<f64>) -> Option<f64> {
    let known = nights
        .iter()
        .filter_map(|night| Some((value(night)?, night.hours)));
    let (sum, hours) = known.fold((0.0, 0.0), |(sum, all), (value, hours)| {
        (sum + value * hours, all + hours)
    });
    (hours > 0.0).then(|| sum / hours)
}

fn rule_name(rule: AhiRule, calendar: &Calendar<'_>) -> String {
    let mut nights = calendar.days.values().flatten();
    rule.hypopnea_rule(nights.any(|night| night.is_of_child))
        .map_or("apneas only".into(), |rule| format!("hypopnea: {rule}"))
}

pub fn write(out: &mut dyn Write, title: &str, all: &[Night]) -> io::Result<()> {
    let (read, unreadable): (Vec<&Night>, Vec<&Night>) =
        all.iter().partition(|night| night.error.is_none());
    let mut by_kind = BTreeMap::<RecordingKind, Vec<&Night>>::new();
    for &night in &read {
        if let Some(headline) = &night.headline {
            by_kind.entry(headline.kind).or_default().push(night);
        }
    }
    let mut nights = by_kind.remove(&RecordingKind::Cpap).unwrap_or_default();
    nights.sort_by_key(|night| night.start);
    let calendar = Calendar::new(&nights);
    let mut rules: Vec<AhiRule> = Vec::new();
    for (_, rule) in nights.iter().filter_map(|night| night.ahi) {
        rules.extend((!rules.contains(&rule)).then_some(rule));
    }
    let dates = calendar.first.map(|first| {
        format!(
            ", from the night of {first} to that of {}",
            calendar.label(calendar.length() - 1)
        )
    });
    let subtitle = count_of(read.len(), "recording") + &dates.unwrap_or_default();
    let failures: String = unreadable
        .iter()
        .map(|night| {
            format!(
                "<li>{}</li>",
                text(night.error.as_ref().unwrap_or(&night.name))
            )
        })
        .collect();
    let mut parts = vec![
        ("Use of CPAP", findings(&nights, &calendar, &rules)),
        (
            if nights.is_empty() {
                "Not readable"
            } else {
                "Not readable, and counted as no use"
            },
            if failures.is_empty() {
                failures
            } else {
                format!("<ul>{failures}</ul>")
            },
        ),
        ("Night by night", plots(&calendar, &rules)),
        (RecordingKind::Cpap.heading(), list(&nights, &rules)),
    ];
    parts.extend(
        by_kind
            .iter()
            .map(|(kind, alike)| (kind.heading(), headlines(alike))),
    );
    page::write(out, (title, &subtitle), &parts)
}

/// Recordings of one kind, under the columns that any of them has.
fn headlines(alike: &[&Night]) -> String {
    let figures = |night: &Night| {
        night
            .headline
            .clone()
            .map(|own| own.figures)
            .unwrap_or_default()
    };
    let all = Vec::from_iter(alike.iter().map(|night| figures(night)));
    let is_used = |column: &usize| all.iter().any(|own| own[*column].1.is_some());
    let columns = Vec::from_iter((0..all[0].len()).filter(is_used));
    let names = columns
        .iter()
        .map(|&column| all[0][column].0.trim_end_matches(':'));
    let headings = Vec::from_iter(["Recording"].into_iter().chain(names));
    let rows = alike.iter().zip(&all).map(|(night, own)| {
        let values = columns
            .iter()
            .map(|&column| own[column].1.clone().unwrap_or("--".into()));
        row(
            "",
            &Vec::from_iter([night.short_name()].into_iter().chain(values)),
        )
    });
    table("numbers", &headings, rows)
}

fn findings(nights: &[&Night], calendar: &Calendar<'_>, rules: &[AhiRule]) -> String {
    if nights.is_empty() {
        return String::new();
    }
    let hours: Vec<f64> = calendar
        .days
        .values()
        .map(|nights| hours_of_use(nights))
        .collect();
    let enough = hours.iter().filter(|&&hours| hours >= ENOUGH_HOURS).count();
    let length = calendar.length();
    let adherence = [
        "4 hours or more".into(),
        format!("{:.0} %", 100.0 * enough as f64 / length as f64),
        format!("{enough} of {}", count_of(length, "night")),
    ];
    let mean_hours = hours.iter().sum::<f64>() / hours.len() as f64;
    let used = [
        "Use".into(),
        format!("{mean_hours:.1} h"),
        format!("mean of {} used", count_of(hours.len(), "night")),
    ];
    let indices = rules.iter().map(|&rule| {
        let own = |night: &Night| night.ahi.filter(|ahi| ahi.1 == rule).map(|ahi| ahi.0);
        let hours: f64 = nights
            .iter()
            .filter(|night| own(night).is_some())
            .map(|night| night.hours)
            .sum();
        [
            rule.index_name().into(),
            shown(mean_by_hours(nights, own), 1, ""),
            format!("over {hours:.0} h; {}", rule_name(rule, calendar)),
        ]
    });
    let typical = |name: &str, unit: &str, value: fn(&Night) -> Option<f64>| {
        let median = median(
            nights
                .iter()
                .filter_map(|night| value(night))
                .map(|value| value as f32),
        )?;
        Some([
            format!("{name}, 95th percentile"),
            format!("{median:.1}"),
            format!("{unit}; median night"),
        ])
    };
    let others = [
        typical("Leak", "L/min", |night| night.leak_p95_lpm),
        typical("Pressure", "cmH2O", |night| night.pressure_p95_cmh2o),
    ];
    let gaps = if calendar.first.is_some() {
        " A night with no recording, between the first and the last, counts as one of no use."
    } else {
        ""
    };
    cards(
        [adherence, used]
            .into_iter()
            .chain(indices)
            .chain(others.into_iter().flatten()),
    ) + &note(&format!(
        "Use is time with a valid signal, and indices are per hour of it.{gaps}"
    ))
}

fn plots(calendar: &Calendar<'_>, rules: &[AhiRule]) -> String {
    let mean =
        |value: fn(&Night) -> Option<f64>| move |nights: &[&Night]| mean_by_hours(nights, value);
    let mut plots = vec![
        calendar.plot("Use (hours)", Some((ENOUGH_HOURS, true)), |nights| {
            Some(hours_of_use(nights))
        }),
    ];
    for &rule in rules {
        let title = format!(
            "{} (an hour; {})",
            rule.index_name(),
            rule_name(rule, calendar)
        );
        let own = |night: &Night| night.ahi.filter(|ahi| ahi.1 == rule).map(|ahi| ahi.0);
        plots.push(
            calendar.plot(&title, Some((SEVERITIES[1].0, false)), |nights| {
                mean_by_hours(nights, own)
            }),
        );
    }
    plots.extend([
        calendar.plot(
            "Leak, 95th percentile (L/min)",
            Some((LARGE_LEAK_LPM, false)),
            mean(|night| night.leak_p95_lpm),
        ),
        calendar.plot(
            "Pressure, 95th percentile (cmH2O)",
            None,
            mean(|night| night.pressure_p95_cmh2o),
        ),
        calendar.plot("ODI 3 % (an hour)", None, mean(|night| night.odi3)),
    ]);
    let plots: String = plots.into_iter().flatten().collect();
    if plots.is_empty() {
        plots
    } else {
        note("Amber bars are on the wrong side of the dashed line.") + &plots
    }
}

fn list(nights: &[&Night], rules: &[AhiRule]) -> String {
    type Column = (&'static str, fn(&Night) -> Option<f64>);
    let index_name = if rules == [AhiRule::Apneas] {
        "Apnea index"
    } else {
        "AHI"
    };
    let columns: [Column; 7] = [
        ("Hours", |night| Some(night.hours)),
        (index_name, |night| night.ahi.map(|ahi| ahi.0)),
        ("Machine's AHI", |night| night.machine_ahi),
        ("Leak 95th", |night| night.leak_p95_lpm),
        ("Pressure, median", |night| night.pressure_median_cmh2o),
        ("95th", |night| night.pressure_p95_cmh2o),
        ("ODI 3 %", |night| night.odi3),
    ];
    let columns: Vec<Column> = columns
        .into_iter()
        .filter(|column| nights.iter().any(|night| column.1(night).is_some()))
        .collect();
    let rule_heading = (rules.len() > 1).then_some("Rule");
    let headings: Vec<&str> = ["Recording", "Start"]
        .into_iter()
        .chain(columns.iter().map(|column| column.0))
        .chain(rule_heading)
        .collect();
    let line = |night: &&Night| {
        let start = night.start.map_or("--".into(), |start| {
            start.format("%Y-%m-%d %H:%M").to_string()
        });
        let name = night.short_name();
        let values = columns.iter().map(|column| shown(column.1(night), 1, ""));
        let rule = rule_heading.map(|_| night.ahi.map(|ahi| ahi.1.key()).unwrap_or_default());
        row(
            if night.hours < ENOUGH_HOURS {
                "medium"
            } else {
                ""
            },
            &[name, start]
                .into_iter()
                .chain(values)
                .chain(rule)
                .collect::<Vec<_>>(),
        )
    };
    table("numbers", &headings, nights.iter().map(line))
}
