//! The figures that are read from close by: volumes, indices, variability and oxygen statistics.

use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Modifier;

use super::View;
use crate::analysis::HeartSoFar;
use crate::analysis::Withheld;
use crate::signal::{Vital, rough_duration};
use crate::ui::draw::Draw;
use crate::ui::panels::{Frame, figure, optional};
use crate::ui::theme::{BREATHING, FAINT, HEART, OXYGEN, PLAIN};

pub const VIEW: View = View::plain("Details", draw);

const WIDEST_BOX: u16 = 40;

type Details = Vec<(String, String)>;

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let parts = [
        ("Breathing", BREATHING, breathing(frame)),
        ("Heart", HEART, heart(frame)),
        ("Oxygen", OXYGEN, oxygen(frame)),
    ];
    for ((title, style, details), &outline) in parts.into_iter().zip(
        Layout::horizontal([Constraint::Max(WIDEST_BOX); 3])
            .split(area)
            .iter(),
    ) {
        let inner = frame.boxed(outline, title, style.add_modifier(Modifier::BOLD), "");
        if details.is_empty() {
            frame.text_centred(inner, "not measured", FAINT);
        }
        for ((label, value), row) in details.into_iter().zip(inner.rows()) {
            let rest = frame.text_right(row, &format!(" {value}"), style);
            frame.text(
                if value.is_empty() { row } else { rest },
                &label,
                if value.is_empty() { FAINT } else { PLAIN },
            );
        }
    }
}

/// `None` if nothing measures it.
fn detail(
    frame: &Frame<'_>,
    label: &str,
    vital: Vital,
    decimals: usize,
) -> Option<(String, String)> {
    let vitals = &frame.status.vitals;
    let value = format!("{} {}", figure(vitals[vital], decimals), vital.unit());
    vitals.has(vital).then(|| (label.into(), value))
}

fn heading(text: &str) -> [(String, String); 2] {
    [Default::default(), (text.into(), String::new())]
}

fn breathing(frame: &Frame<'_>) -> Details {
    let now = [
        ("tidal", Vital::TidalVolume, 0),
        ("ventilation", Vital::MinuteVentilation, 1),
        ("mask", Vital::MaskPressure, 1),
        ("leak", Vital::Leak, 0),
        ("device", Vital::DeviceBreathRate, 0),
    ];
    let mut details: Details = now
        .into_iter()
        .filter_map(|(label, vital, decimals)| detail(frame, label, vital, decimals))
        .collect();
    if let Some((breathing, so_far)) = frame
        .status
        .breathing
        .as_ref()
        .zip(frame.status.breathing_so_far)
    {
        details.extend(heading("so far"));
        details.push((
            "mean rate".into(),
            format!("{} /min", optional(so_far.mean_rate_bpm, 1)),
        ));
        details.push(("apneas".into(), breathing.apnea_count().to_string()));
        details.push(("apnea rule".into(), breathing.rule.name().into()));
        details.push((
            so_far.ahi_rule.index_name().replace("Apnea", "apnea"),
            format!("{} /h", optional(so_far.ahi, 1)),
        ));
        details.extend(
            so_far
                .ahi_rule
                .hypopnea_rule(breathing.is_of_child)
                .map(|_| ("rule".into(), so_far.ahi_rule.key())),
        );
        details.extend(
            breathing
                .leak_l
                .map(|leak_l| ("leaked".into(), format!("{} L", optional(Some(leak_l), 1)))),
        );
    }
    details
}

fn heart(frame: &Frame<'_>) -> Details {
    let now = [
        ("interval", Vital::RrInterval),
        ("V beats", Vital::VentricularBeats),
        ("device", Vital::DeviceHeartRate),
    ];
    let mut details: Details = now
        .into_iter()
        .filter_map(|(label, vital)| detail(frame, label, vital, 0))
        .collect();
    if let Some(heart) = &frame.status.heart_so_far {
        details.push((
            "AF so far".into(),
            format!("{} %", optional(heart.atrial_fibrillation_pct, 0)),
        ));
        details.extend(heading("over 5 min"));
        details.extend(variability(heart));
    }
    details
}

fn variability(heart: &HeartSoFar) -> Details {
    if let Some(reason) = heart.withheld {
        let words = match reason {
            Withheld::Pacing => "none if paced",
            Withheld::AtrialFibrillation => "none in AF",
            Withheld::TooFewNormalBeats => "too few normal",
        };
        return vec![("HRV".into(), words.into())];
    }
    // A tilde marks figures from a stream that has no sample clock.
    let about = |value: Option<f64>, decimals, unit: &str| {
        format!(
            "{}{}{unit}",
            if heart.is_approximate && value.is_some() {
                "~"
            } else {
                ""
            },
            optional(value, decimals)
        )
    };
    let hrv = heart.variability;
    let count = |count: Option<usize>| about(count.map(|count| count as f64), 0, "");
    let rows = [
        ("NN50", count(hrv.nn50)),
        ("  shorter", count(hrv.nn50_shorter)),
        ("  longer", count(hrv.nn50_longer)),
        ("pNN50", about(hrv.pnn50_pct, 1, " %")),
        ("RMSSD", about(hrv.rmssd_ms, 0, " ms")),
        ("SDNN", about(hrv.sdnn_ms, 0, " ms")),
        ("left out", format!("{} %", optional(hrv.excluded_pct, 0))),
    ];
    rows.map(|(label, value)| (label.to_string(), value)).into()
}

fn oxygen(frame: &Frame<'_>) -> Details {
    let now = [Vital::Spo2, Vital::Pulse, Vital::Rso2, Vital::SecondRso2];
    let mut details: Details = now
        .into_iter()
        .filter_map(|vital| detail(frame, vital.label(), vital, 0))
        .collect();
    if let Some(oxygen) = frame
        .status
        .oxygen
        .as_ref()
        .filter(|oxygen| oxygen.min_pct.is_some())
    {
        details.extend(heading("so far"));
        details.push(("episodes".into(), oxygen.episode_count().to_string()));
        details.push((
            "lowest".into(),
            format!("{} %", optional(oxygen.min_pct.map(f64::from), 0)),
        ));
        details.push(("below 90 %".into(), rough_duration(oxygen.t90_s)));
    }
    details
}
