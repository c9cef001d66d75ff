//! What is read first of an ECG: its rate, its ventricular beats, and the rhythms that were found.

use super::HtmlReport;
use super::page::{cards, row, table};
use crate::analysis::Withheld;
use crate::report::words::duration;
use crate::signal::{Alarm, BeatClass, EventKind, Span};

const RHYTHMS: [(EventKind, &str); 7] = [
    (
        EventKind::VentricularFibrillation,
        "Ventricular fibrillation",
    ),
    (EventKind::Asystole, "Asystole"),
    (EventKind::NoPulse, "No pulse"),
    (EventKind::VentricularTachycardia, "Ventricular tachycardia"),
    (EventKind::Bradycardia, "Extreme bradycardia"),
    (EventKind::Tachycardia, "Extreme tachycardia"),
    (EventKind::AtrialFibrillation, "Atrial fibrillation"),
];

pub fn findings(report: &HtmlReport<'_>) -> String {
    let summary = report.summary;
    let Some(heart) = &summary.heart else {
        return String::new();
    };
    let rate = heart.mean_bpm.map(|bpm| {
        [
            "Mean heart rate".into(),
            format!("{bpm:.0}"),
            format!("a minute; {} beats", heart.beats),
        ]
    });
    let of_class = |class: BeatClass, name: &str| {
        let count = *heart.class_counts.as_ref()?.get(&class)?;
        let share_pct = 100.0 * count as f64 / heart.beats.max(1) as f64;
        Some([
            name.into(),
            count.to_string(),
            format!("{share_pct:.1} % of all"),
        ])
    };
    let ventricular = of_class(BeatClass::Ventricular, "Ventricular beats");
    let supraventricular = of_class(BeatClass::Supraventricular, "Supraventricular beats");
    let paced = of_class(BeatClass::Paced, "Paced beats")
        .filter(|_| heart.withheld == Some(Withheld::Pacing));
    let fibrillation = heart.atrial_fibrillation_pct.map(|pct| {
        [
            "Atrial fibrillation".into(),
            format!("{pct:.0} %"),
            "of the time that could be judged".into(),
        ]
    });
    let variability = heart.variability.sdnn_ms.map(|ms| {
        [
            "SDNN".into(),
            format!("{ms:.0}"),
            "ms, of normal intervals".into(),
        ]
    });
    let rhythm = |(kind, name): (EventKind, &str)| {
        let is_found = |alarm: &&Alarm| alarm.kind == kind && !summary.is_marked_false(alarm);
        let alarms: Vec<&Alarm> = summary.alarms.iter().filter(is_found).collect();
        let first = report.status.clock.label(alarms.first()?.raised_s);
        let times: u32 = alarms.iter().map(|alarm| alarm.recurrences + 1).sum();
        let longest_s = alarms
            .iter()
            .flat_map(|alarm| report.status.stretches_of(alarm))
            .map(Span::duration_s)
            .fold(0.0, f64::max);
        Some(row(
            "",
            &[name.into(), times.to_string(), first, duration(longest_s)],
        ))
    };
    cards(
        [
            rate,
            ventricular,
            supraventricular,
            paced,
            fibrillation,
            variability,
        ]
        .into_iter()
        .flatten(),
    ) + &table(
        "numbers",
        &["Rhythm", "Times", "First", "Longest"],
        RHYTHMS.into_iter().filter_map(rhythm),
    )
}
