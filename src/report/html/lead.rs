//! The figures that a report leads with. What was recorded decides which they are, and the abnormal ones come first.

use super::HtmlReport;
use crate::analysis::{BreathingSummary, LARGE_LEAK_LPM, OxygenSummary, PressureReading, Summary};
use crate::report::indices::{SEVERITIES, indices, usable_s};
use crate::report::words::duration;
use crate::signal::count_of;

/// Fewer usable hours than this make no sleep study, by the usual rule for home tests.
const LEAST_STUDY_S: f64 = 4.0 * 3600.0;
/// The usual mark of hypoxemia in sleep is five minutes.
const LONG_LOW_S: f64 = 300.0;
/// Healthy sleepers dip below 90 %, but seldom below this.
const DEEP_NADIR_PCT: f32 = 85.0;
/// The other indices are in the table below the cards.
const LEADING_INDICES: usize = 2;

struct Card {
    name: String,
    value: String,
    remark: String,
    is_abnormal: bool,
}

impl Card {
    fn new(name: &str, value: String, remark: String) -> Self {
        Self {
            name: name.into(),
            value,
            remark,
            is_abnormal: false,
        }
    }

    fn abnormal_if(self, is_abnormal: bool) -> Self {
        Self {
            is_abnormal,
            ..self
        }
    }
}

/// Each with its name, its value and a remark.
pub fn leading_cards(report: &HtmlReport<'_>) -> impl Iterator<Item = [String; 3]> {
    let summary = report.summary;
    let mut cards = of_indices(report);
    let has_indices = !cards.is_empty();
    if let Some(breathing) = &summary.breathing {
        if breathing.ahi.is_none() || is_stay(summary) {
            cards.extend(of_breaths(breathing));
        }
        cards.extend(of_mask(breathing));
    }
    if let Some(oxygen) = &summary.oxygen {
        cards.extend(lowest_spo2("Lowest SpO2", oxygen));
        cards.extend(time_low(oxygen));
        cards.extend(brain_fall(oxygen));
    }
    let second = summary.second_oxygen.as_ref();
    cards.extend(second.and_then(|own| lowest_spo2("Lowest, second oximeter", own)));
    cards.extend(summary.pressure.as_deref().map(of_cuff).unwrap_or_default());
    if has_indices {
        cards.extend(scored_time(summary));
    }
    cards.push(high_alarms(summary));
    cards.sort_by_key(|card| !card.is_abnormal);
    cards
        .into_iter()
        .map(|card| [card.name, card.value, card.remark])
}

fn of_indices(report: &HtmlReport<'_>) -> Vec<Card> {
    let (mild, _) = SEVERITIES[1];
    let indices = indices(report.summary, report.status.profile);
    let cards = indices.iter().take(LEADING_INDICES).map(|index| {
        Card::new(index.name, format!("{:.1}", index.value), index.unit.into())
            .abnormal_if(index.value >= mild)
    });
    cards.collect()
}

/// On a ward each apnea and alarm matters. In a sleep study or a CPAP night, the indices tell of them.
const fn is_stay(summary: &Summary) -> bool {
    summary.heart.is_some() || summary.bed.is_some()
}

fn of_breaths(breathing: &BreathingSummary) -> Vec<Card> {
    let lengths_s = breathing.apneas.iter().map(|own| own.end_s - own.start_s);
    let longest_s = lengths_s.reduce(f64::max);
    let longest = longest_s.map(|own_s| format!("the longest {}", duration(own_s)));
    let apneas = Card::new(
        "Apneas",
        breathing.apneas.len().to_string(),
        longest.unwrap_or_default(),
    );
    let rate = breathing.rate_bpm.map(|rate| {
        let remark = format!("a minute; {}", count_of(breathing.breaths, "breath"));
        Card::new("Breath rate", format!("{rate:.1}"), remark)
    });
    [apneas.abnormal_if(longest_s.is_some())]
        .into_iter()
        .chain(rate)
        .collect()
}

fn of_mask(breathing: &BreathingSummary) -> Vec<Card> {
    let spread = |name: &str, median: f64, p95: f64, unit: &str| {
        Card::new(
            &format!("{name}, 95th percentile"),
            format!("{p95:.1}"),
            format!("{unit}; median {median:.1}"),
        )
    };
    let pressures = match breathing.expiratory_cmh2o {
        Some(out) => vec![
            ("Pressure in", breathing.pressure_cmh2o()),
            ("Pressure out", Some(out)),
        ],
        None => vec![("Pressure", breathing.pressure_cmh2o())],
    };
    let pressures = pressures
        .into_iter()
        .filter_map(|(name, own)| Some(spread(name, own?.median, own?.p95, "cmH2O")));
    let leak = breathing
        .leak_median_lpm
        .zip(breathing.leak_p95_lpm)
        .map(|(median, p95)| {
            spread("Leak", median, p95, "L/min").abnormal_if(p95 > LARGE_LEAK_LPM)
        });
    pressures.chain(leak).collect()
}

fn lowest_spo2(name: &str, oxygen: &OxygenSummary) -> Option<Card> {
    let lowest_pct = oxygen.min_pct?;
    let episodes = count_of(oxygen.episodes.len(), "hypoxic episode");
    let card = Card::new(name, format!("{:.0} %", lowest_pct.round()), episodes);
    Some(card.abnormal_if(lowest_pct < DEEP_NADIR_PCT || !oxygen.episodes.is_empty()))
}

fn time_low(oxygen: &OxygenSummary) -> Option<Card> {
    let low_s = oxygen.t90_s?;
    let card = Card::new(
        "SpO2 below 90 %",
        duration(low_s),
        format!("of {}", duration(oxygen.valid_s)),
    );
    Some(card.abnormal_if(low_s >= LONG_LOW_S))
}

fn brain_fall(oxygen: &OxygenSummary) -> Option<Card> {
    let falls_pct = oxygen.episodes.iter().filter_map(|own| own.rso2_fall_pct);
    let largest_pct = falls_pct.reduce(f32::max)?.max(0.0);
    Some(Card::new(
        "Largest fall of rSO2",
        format!("{largest_pct:.0}"),
        "points, in a hypoxic episode".into(),
    ))
}

fn of_cuff(readings: &[PressureReading]) -> Vec<Card> {
    let mut latest = readings.iter().rev();
    let Some((last, pressures)) = latest.find_map(|own| Some((own, own.pressures.describe()?)))
    else {
        let remark = format!("no pressure in {}", count_of(readings.len(), "reading"));
        let none = Card::new("Blood pressure", "--".into(), remark);
        return Vec::from_iter((!readings.is_empty()).then_some(none));
    };
    let quality = match last.quality {
        _ if last.is_entered => Some(", entered by hand".into()),
        quality => quality.map(|quality| format!(", {quality} quality")),
    };
    let which = match readings.len() {
        1 => String::new(),
        count => format!("; the last of {count}"),
    };
    let remark = format!("mmHg{}{which}", quality.unwrap_or_default());
    let pulse = last.pulse_bpm.map(|pulse| {
        Card::new(
            "Pulse at the cuff",
            format!("{pulse:.0}"),
            "a minute".into(),
        )
    });
    [Card::new("Blood pressure", pressures, remark)]
        .into_iter()
        .chain(pulse)
        .collect()
}

fn scored_time(summary: &Summary) -> Option<Card> {
    let usable_s = usable_s(summary).filter(|&own_s| own_s > 0.0)?;
    let share_pct = (100.0 * usable_s / summary.duration_s).min(100.0);
    let caveat = if usable_s < LEAST_STUDY_S {
        "; under 4 hours"
    } else {
        ""
    };
    Some(Card::new(
        "Scored time",
        duration(usable_s),
        format!("{share_pct:.0} % of the recording{caveat}"),
    ))
}

fn high_alarms(summary: &Summary) -> Card {
    let high = summary.standing_high_alarms().count();
    Card::new(
        "High alarms",
        high.to_string(),
        format!("of {} in all", summary.alarms.len()),
    )
    .abnormal_if(high > 0 && is_stay(summary))
}
