//! The indices of a night, each with its rule and the hours that it is over.

use std::collections::BTreeMap;

use super::words::{duration, shown};
use crate::analysis::{
    AhiRule, ApneaType, BreathingSummary, Exclusion, OxygenSummary, Profile, Summary,
};
use crate::signal::count_of;

/// The adult bands of the AHI, each with its lower end.
pub const SEVERITIES: [(f64, &str); 4] = [
    (0.0, "normal"),
    (5.0, "mild"),
    (15.0, "moderate"),
    (30.0, "severe"),
];
/// A part of the night without SpO2 is worth a remark from this share.
const NOTABLE_SHARE: f64 = 0.02;

pub struct SleepIndex {
    pub name: &'static str,
    pub value: f64,
    pub unit: &'static str,
    /// What it was made of, or what it means.
    pub remark: String,
    pub rule: String,
    pub over_s: f64,
}

pub fn indices(summary: &Summary, profile: Profile) -> Vec<SleepIndex> {
    let breathing = summary
        .breathing
        .as_ref()
        .and_then(|breathing| event_index(breathing, profile));
    let oxygen = summary.oxygen.iter().flat_map(oxygen_indices).flatten();
    let minutes = summary.sleep.as_ref().and_then(|sleep| {
        let verdict = sleep
            .apnea_screening
            .map(|result| format!("sleep apnea {result}"));
        Some(SleepIndex {
            name: "Apnea minutes",
            value: sleep.apnea_minutes_per_hour?,
            unit: "an hour",
            remark: verdict.unwrap_or("a verdict needs 3 hours".into()),
            rule: format!(
                "a screening from {}; only a sleep study can tell",
                sleep.apnea_minutes_from
            ),
            over_s: 60.0 * sleep.apnea_minutes.matches(['A', 'N']).count() as f64,
        })
    });
    breathing.into_iter().chain(oxygen).chain(minutes).collect()
}

fn event_index(breathing: &BreathingSummary, profile: Profile) -> Option<SleepIndex> {
    // The band goes by the number as it is printed.
    let value = (10.0 * breathing.ahi?).round() / 10.0;
    let mut remark = count_of(breathing.apneas.len(), "apnea");
    let mut rule = format!("apneas ({})", breathing.describe_apnea_rule());
    if let Some(hypopnea_rule) = breathing.hypopnea_rule() {
        remark += &format!(", {}", count_of(breathing.hypopneas.len(), "hypopnea"));
        rule += &format!(" and hypopneas ({hypopnea_rule}");
        let other_s = match breathing.ahi_rule {
            AhiRule::Flow50 => breathing.with_spo2_s,
            _ => breathing.valid_s - breathing.with_spo2_s,
        };
        if other_s > NOTABLE_SHARE * breathing.valid_s {
            let other = if breathing.ahi_rule == AhiRule::Flow50 {
                "30 % and a desaturation where there was"
            } else {
                "50 % where there was no"
            };
            rule += &format!("; {other} SpO2, for {}", duration(other_s));
        }
        rule.push(')');
        let has_severities = profile == Profile::Adult && !breathing.from_chest;
        if has_severities
            && let Some((_, name)) = SEVERITIES.iter().rfind(|(lowest, _)| value >= *lowest)
        {
            remark += &format!("; {name} range");
        }
    }
    if breathing.from_chest {
        rule += "; the chest moves in an obstructive apnea, so those are missed";
    }
    Some(SleepIndex {
        name: breathing.ahi_rule.index_name(),
        value,
        unit: "an hour",
        remark,
        rule,
        over_s: breathing.scored_s,
    })
}

fn oxygen_indices(oxygen: &OxygenSummary) -> [Option<SleepIndex>; 4] {
    let odi = |name, value: Option<f64>, fall_pct: f32| {
        let count = oxygen
            .desaturations
            .iter()
            .filter(|dip| dip.falls_by(fall_pct))
            .count();
        let rule = format!("a dip of 10 s or more, {fall_pct} points below the level before it");
        Some(SleepIndex {
            name,
            value: value?,
            unit: "an hour",
            remark: count_of(count, "desaturation"),
            rule,
            over_s: oxygen.scored_s,
        })
    };
    let burden = oxygen.hypoxic_burden.map(|value| SleepIndex {
        name: "Hypoxic burden",
        value,
        unit: "%·min an hour",
        remark: format!(
            "lowest SpO2 {}",
            shown(oxygen.min_pct.map(f64::from), 0, " %")
        ),
        rule: "the area of the 3 % dips, below the level before each".into(),
        over_s: oxygen.scored_s,
    });
    let event_burden = oxygen.event_burden.map(|value| SleepIndex {
 name: "Event burden", value, unit: "%·min an hour", remark: "tied to scored events".into(),
 rule: "the area from each event's middle to 45 s after it, below the highest SpO2 of the 100 s before its end".into(),
 over_s: oxygen.scored_s,
});
    [
        odi("ODI 3 %", oxygen.odi3, 3.0),
        odi("ODI 4 %", oxygen.odi4, 4.0),
        burden,
        event_burden,
    ]
}

/// `3 obstructive, 1 central, 0 mixed`, where any apnea has a type.
pub fn apnea_types(breathing: &BreathingSummary) -> Option<String> {
    let count =
        |wanted: ApneaType| Some(format!("{} {}", breathing.count_of(wanted)?, wanted.name()));
    let mut parts = ApneaType::ALL
        .into_iter()
        .map(count)
        .collect::<Option<Vec<_>>>()?;
    let untyped = breathing
        .apneas
        .iter()
        .filter(|apnea| apnea.apnea_type.is_none())
        .count();
    parts.extend((untyped > 0).then(|| format!("{untyped} without a usable belt")));
    Some(parts.join(", "))
}

/// The time in which the signal that the indices rest on was valid.
pub fn usable_s(summary: &Summary) -> Option<f64> {
    let oxygen_s = summary
        .oxygen
        .as_ref()
        .map(|oxygen| oxygen.scored_s)
        .filter(|&valid_s| valid_s > 0.0);
    let minutes_s = summary
        .sleep
        .as_ref()
        .map(|sleep| 60.0 * sleep.apnea_minutes.matches(['A', 'N']).count() as f64);
    summary
        .breathing
        .as_ref()
        .map(|breathing| breathing.scored_s)
        .or(oxygen_s)
        .or(minutes_s)
}

/// `1 h 5 min moving, 3 min airflow sensor off`, where any time is left out.
pub fn left_out(summary: &Summary) -> Option<String> {
    let mut totals_s: BTreeMap<Exclusion, f64> = BTreeMap::new();
    for own in &summary.left_out {
        *totals_s.entry(own.why).or_default() += own.span.duration_s();
    }
    let parts = Vec::from_iter(
        totals_s
            .into_iter()
            .map(|(why, total_s)| format!("{} {}", duration(total_s), why.words())),
    );
    (!parts.is_empty()).then(|| parts.join(", "))
}

/// What the hours of the indices are.
pub fn hours_note(summary: &Summary) -> String {
    let has_hypnogram = summary
        .left_out
        .iter()
        .any(|own| own.why == Exclusion::Awake);
    let less = left_out(summary)
        .map(|words| format!(", less {words}"))
        .unwrap_or_default();
    let caveat = if has_hypnogram {
        ""
    } else {
        " Quiet time awake is in those hours, so an index per hour of sleep would be higher."
    };
    let minutes = match summary.sleep {
        Some(_) => " Apnea minutes are over all of it.",
        None => "",
    };
    format!("Indices are per hour of valid signal{less}.{caveat}{minutes}")
}
