//! The last 12 hours in a few lines, for whoever takes over. It is small enough to be kept with the stay.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::analysis::detectors::Totals;
use crate::analysis::findings::{LARGE_LEAK_LPM, hourly_index};
use crate::signal::{
    Alarm, Clock, Entered, EventKind, Priority, Vital, Vitals, count_of, printable,
};

const SPAN_S: f64 = 12.0 * 3600.0;
/// The hours are kept in parts of this length, so the span is up to this much longer.
const PART_S: f64 = 1800.0;
const MOST_NOTES: usize = 30;
const MOST_ENTERED: usize = 12;
/// The numbers are taken once a second, which is as often as they change.
pub const HANDOVER_STEP_S: f64 = 1.0;
const RANGED: [Vital; 12] = [
    Vital::HeartRate,
    Vital::Pulse,
    Vital::Spo2,
    Vital::BreathRate,
    Vital::Systolic,
    Vital::Diastolic,
    Vital::AbpMean,
    Vital::Etco2,
    Vital::Rso2,
    Vital::Temperature,
    Vital::MaskPressure,
    Vital::Leak,
];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Range {
    low: f32,
    high: f32,
    sum: f64,
    count: u32,
}

impl Range {
    fn join(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            sum: self.sum + other.sum,
            count: self.count.saturating_add(other.count),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Part {
    start_s: f64,
    ranges: BTreeMap<Vital, Range>,
    totals: Totals,
    standby_s: f64,
    large_leak_s: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct CountedAlarm {
    id: usize,
    raised_s: f64,
    name: String,
    priority: Priority,
    recurrences: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct HandoverLog {
    parts: VecDeque<Part>,
    alarms: VecDeque<CountedAlarm>,
    notes: VecDeque<(f64, String)>,
    entered: VecDeque<(f64, Entered)>,
    /// The detectors' running totals as last seen. A new run counts from nothing.
    #[serde(skip)]
    seen: Totals,
}

/// One line. A heading has no text.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct HandoverRow {
    pub label: String,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Handover {
    /// By the bed's clock.
    pub since: String,
    pub rows: Vec<HandoverRow>,
}

fn row(label: impl Into<String>, text: impl Into<String>) -> HandoverRow {
    HandoverRow {
        label: label.into(),
        text: text.into(),
    }
}

fn name_of(alarm: &Alarm) -> String {
    let kind = alarm.kind.key().replace('_', " ");
    match (alarm.kind, alarm.vital) {
        (EventKind::Limit | EventKind::SignalLost | EventKind::LeadOff, Some(vital)) => {
            format!("{} {kind}", vital.label())
        }
        _ => kind,
    }
}

impl HandoverLog {
    /// The most alarms that are listed. More than these in 12 hours would be one every three minutes.
    const MOST_HANDED_ALARMS: usize = 240;

    fn part(&mut self, now_s: f64) -> Option<&mut Part> {
        if self
            .parts
            .back()
            .is_none_or(|last| now_s - last.start_s >= PART_S)
        {
            self.parts.push_back(Part {
                start_s: now_s,
                ..Part::default()
            });
            self.parts
                .retain(|part| part.start_s + PART_S > now_s - SPAN_S);
            // A note may be older than the first part.
            let since_s = self.parts.front()?.start_s.min(now_s - SPAN_S);
            self.alarms.retain(|alarm| alarm.raised_s >= since_s);
            self.notes.retain(|note| note.0 >= since_s);
            self.entered.retain(|entered| entered.0 >= since_s);
        }
        self.parts.back_mut()
    }

    /// Takes the numbers of one moment, and the detectors' running totals.
    pub fn add(&mut self, vitals: &Vitals, totals: Totals, now_s: f64) {
        let earlier = std::mem::replace(&mut self.seen, totals);
        let Some(part) = self.part(now_s) else { return };
        part.totals.add(earlier, totals);
        if vitals[Vital::Leak].is_ok_and(|leak_lpm| f64::from(leak_lpm) > LARGE_LEAK_LPM) {
            part.large_leak_s += HANDOVER_STEP_S;
        }
        for vital in RANGED {
            if let Ok(value) = vitals[vital] {
                let own = Range {
                    low: value,
                    high: value,
                    sum: value.into(),
                    count: 1,
                };
                part.ranges
                    .entry(vital)
                    .and_modify(|range| *range = range.join(own))
                    .or_insert(own);
            }
        }
    }

    pub fn add_standby(&mut self, duration_s: f64, now_s: f64) {
        if let Some(part) = self.part(now_s) {
            part.standby_s += duration_s;
        }
    }

    /// Takes an alarm as it stands now. One that a restart has given a new id is known by its time.
    pub fn add_alarm(&mut self, alarm: &Alarm) {
        let counted = CountedAlarm {
            id: alarm.id,
            raised_s: alarm.first_called_s(),
            name: name_of(alarm),
            priority: alarm.priority,
            recurrences: alarm.recurrences,
        };
        let is_same = |old: &&mut CountedAlarm| {
            old.id == counted.id
                || (old.name == counted.name && (old.raised_s - counted.raised_s).abs() < 0.01)
        };
        match self.alarms.iter_mut().rev().find(is_same) {
            Some(old) => *old = counted,
            None => self.alarms.push_back(counted),
        }
        self.alarms
            .drain(..self.alarms.len().saturating_sub(Self::MOST_HANDED_ALARMS));
    }

    pub fn add_note(&mut self, text: &str, now_s: f64) {
        self.notes.push_back((now_s, text.into()));
        self.notes
            .drain(..self.notes.len().saturating_sub(MOST_NOTES));
    }

    pub fn add_entered(&mut self, entered: Entered, now_s: f64) {
        self.entered.push_back((now_s, entered));
        self.entered
            .drain(..self.entered.len().saturating_sub(MOST_ENTERED));
    }

    pub fn shift(&mut self, by_s: f64) {
        let starts = self.parts.iter_mut().map(|part| &mut part.start_s);
        let raised = self.alarms.iter_mut().map(|alarm| &mut alarm.raised_s);
        for time_s in starts
            .chain(raised)
            .chain(self.notes.iter_mut().map(|note| &mut note.0))
            .chain(self.entered.iter_mut().map(|entered| &mut entered.0))
        {
            *time_s += by_s;
        }
    }

    /// The notes and the alarms come first, since a small screen may not reach the end.
    pub fn handover(&self, clock: Clock) -> Handover {
        let Some(first) = self.parts.front() else {
            return Handover::default();
        };
        let minute = |time_s: f64| {
            clock
                .at(time_s)
                .map_or_else(|| clock.label(time_s), |at| at.format("%H:%M").to_string())
        };
        let notes = self
            .notes
            .iter()
            .rev()
            .map(|(time_s, text)| row(minute(*time_s), printable(text)))
            .collect();
        let entered = self.entered.iter().rev();
        let entered =
            Vec::from_iter(entered.map(|(time_s, own)| row(minute(*time_s), own.describe())));
        let sections = [
            Some(("Notes", notes)),
            Some(("Alarms", self.alarm_rows())),
            (!entered.is_empty()).then_some(("Entered by hand", entered)),
            Some(("Ranges", self.range_rows())),
            Some(("Indices", self.index_rows())),
        ];
        let mut rows = Vec::new();
        for (title, section) in sections.into_iter().flatten() {
            rows.push(row(title, if section.is_empty() { "none" } else { "" }));
            rows.extend(
                section
                    .into_iter()
                    .map(|own| row(format!("  {}", own.label), own.text)),
            );
        }
        Handover {
            since: minute(first.start_s),
            rows,
        }
    }

    fn range_rows(&self) -> Vec<HandoverRow> {
        let range_of = |vital| {
            self.parts
                .iter()
                .filter_map(|part| part.ranges.get(&vital).copied())
                .reduce(Range::join)
        };
        let is_repeat = |vital| vital == Vital::Pulse && range_of(Vital::HeartRate).is_some();
        let words = |vital: Vital| {
            let range = range_of(vital)?;
            // A CPAP machine is set in tenths.
            let decimals = if vital == Vital::MaskPressure {
                1
            } else {
                vital.decimals()
            };
            let mean = range.sum / f64::from(range.count.max(1));
            Some(row(
                vital.label(),
                format!(
                    "{:.decimals$} to {:.decimals$} {}, mean {mean:.decimals$}",
                    range.low,
                    range.high,
                    vital.unit()
                ),
            ))
        };
        RANGED
            .into_iter()
            .filter(|&vital| !is_repeat(vital))
            .filter_map(words)
            .collect()
    }

    fn index_rows(&self) -> Vec<HandoverRow> {
        let mut all = Totals::default();
        for part in &self.parts {
            all.add(Totals::default(), part.totals);
        }
        let index = |count: usize, valid_s: f64| match hourly_index(count as f64, valid_s) {
            Some(per_hour) => format!(
                "{count}, or {per_hour:.1} an hour over {:.1} h",
                valid_s / 3600.0
            ),
            None => count.to_string(),
        };
        let standby_s: f64 = self.parts.iter().map(|part| part.standby_s).sum();
        let has_leak = self
            .parts
            .iter()
            .any(|part| part.ranges.contains_key(&Vital::Leak));
        let large_leak_s: f64 = self.parts.iter().map(|part| part.large_leak_s).sum();
        let rows = [
            (all.breathing_s > 0.0).then(|| row("Apneas", index(all.apneas, all.breathing_s))),
            (all.hypopneas > 0).then(|| row("Hypopneas", index(all.hypopneas, all.breathing_s))),
            (all.spo2_s > 0.0).then(|| row("Dips of 3 %", index(all.desaturations, all.spo2_s))),
            has_leak.then(|| {
                row(
                    "Large leak",
                    format!(
                        "{:.0} min above {LARGE_LEAK_LPM} L/min",
                        (large_leak_s / 60.0).ceil()
                    ),
                )
            }),
            (standby_s > 0.0).then(|| {
                row(
                    "In standby",
                    format!("{:.0} min, left out", (standby_s / 60.0).ceil()),
                )
            }),
        ];
        rows.into_iter().flatten().collect()
    }

    fn alarm_rows(&self) -> Vec<HandoverRow> {
        let mut kinds = BTreeMap::<&str, (Priority, usize, u32)>::new();
        for alarm in &self.alarms {
            let (priority, count, returns) =
                kinds.entry(&alarm.name).or_insert((alarm.priority, 0, 0));
            *priority = alarm.priority.max(*priority);
            *count += 1;
            *returns = returns.saturating_add(alarm.recurrences);
        }
        let mut kinds = Vec::from_iter(kinds);
        kinds.sort_by_key(|(_, (priority, ..))| std::cmp::Reverse(*priority));
        let words = |(name, (priority, count, returns)): (&str, (Priority, usize, u32))| {
            let returns = if returns > 0 {
                format!(", {}", count_of(returns as usize, "return"))
            } else {
                String::new()
            };
            row(
                printable(name),
                format!("{count} {}{returns}", priority.name()),
            )
        };
        kinds.into_iter().map(words).collect()
    }
}
