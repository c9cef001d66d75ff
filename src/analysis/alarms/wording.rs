//! What each alarm says in the log.

use super::table::Row;
use super::watch::Watch;
use crate::analysis::vocabulary::{Cause, Evidence};
use crate::signal::{Alarm, Ended, EventKind, Side};

/// What the alarm says while its condition holds.
pub fn text(cause: Cause, row: &Row, evidence: &Evidence, is_on_and_off: bool) -> String {
    let text = plain_text(cause, row, evidence);
    if is_on_and_off {
        text + ", on and off"
    } else {
        text
    }
}

fn plain_text(cause: Cause, row: &Row, evidence: &Evidence) -> String {
    let value = evidence.value.unwrap_or(0.0);
    let limit = evidence.limit.unwrap_or(0.0);
    let remark = &evidence.remark;
    match cause {
        Cause::Apnea => format!("Apnea, {remark} for {:.0} s", row.delay_s),
        Cause::Asystole => format!("Asystole, no beat for {} s", row.delay_s),
        Cause::VentricularFibrillation => "Ventricular fibrillation".into(),
        Cause::NoPulse if evidence.value.is_some() => {
            format!("No pulse with most beats: {value:.0} bpm{remark}")
        }
        Cause::NoPulse => format!("No pulse{remark}"),
        Cause::VentricularTachycardia if evidence.value.is_none() => {
            "Ventricular tachycardia".into()
        }
        Cause::VentricularTachycardia => format!("Ventricular tachycardia at {value:.0} bpm"),
        Cause::Bradycardia => format!("Extreme bradycardia, {value:.0} bpm{remark}"),
        Cause::Tachycardia => format!("Extreme tachycardia, {value:.0} bpm{remark}"),
        Cause::AtrialFibrillation => "Atrial fibrillation".into(),
        Cause::Hypoxia => format!(
            "Hypoxia, SpO2 {limit} % or less for {} s{remark}",
            row.delay_s
        ),
        Cause::Limit(vital, side) => {
            // An alarm goes on until the number is well inside.
            let sign = match side {
                _ if side.excess(value, limit) <= 0.0 => ", limit",
                Side::Low => " <",
                Side::High => " >",
            };
            let heading = side.heading(vital);
            format!("{heading} {value}{sign} {limit} {}{remark}", vital.unit())
        }
        Cause::SignalLost(signal) | Cause::LeadOff(signal) => {
            format!("{}: {remark}", signal.label())
        }
        Cause::Noise => format!("ECG: {remark}"),
        Cause::CuffFailed => format!("Cuff: no reading, {remark}"),
        Cause::Reported(..) | Cause::Relayed(..) => remark.to_string(),
    }
}

/// What replaces that text once the length is known, if anything.
pub fn final_text(
    cause: Cause,
    evidence: &Evidence,
    worst: Option<f32>,
    duration_s: f64,
) -> Option<String> {
    match cause {
        Cause::Apnea => Some(format!("Apnea, {} for {duration_s:.0} s", evidence.remark)),
        Cause::Hypoxia => Some(format!(
            "Hypoxia for {duration_s:.0} s, SpO2 down to {:.0} %",
            worst?.round()
        )),
        _ => None,
    }
}

/// A stretch that is over, with its length. `text` is what it last said.
pub fn with_length(
    cause: Cause,
    watch: &Watch,
    text: &str,
    ended: Ended,
    duration_s: f64,
) -> String {
    let plain = || match (cause, watch.worst) {
        // The last value is the one on its way back.
        (Cause::Limit(vital, side), Some(worst)) => {
            format!(
                "{} {worst} {} at worst, for {duration_s:.0} s",
                side.heading(vital),
                vital.unit()
            )
        }
        (Cause::Asystole, _) => format!("Asystole for {duration_s:.0} s"),
        _ => format!("{text}, for {duration_s:.0} s"),
    };
    let words = final_text(cause, &watch.evidence, watch.worst, duration_s).unwrap_or_else(plain);
    if ended == Ended::SignalLost {
        words + ", and then not measured"
    } else {
        words
    }
}

/// The log's entry for the end. `None` where the end says nothing new, or the source words it.
pub fn ending(
    cause: Cause,
    alarm: &Alarm,
    ended: Ended,
    duration_s: f64,
) -> Option<(EventKind, String)> {
    let cleared = |text: String| Some((EventKind::AlarmCleared, text));
    let after = |name: &str| cleared(format!("{name} ended after {duration_s:.0} s"));
    match (cause, ended) {
        (_, Ended::Superseded) | (Cause::CuffFailed, _) => None,
        (_, Ended::SignalLost) => Some((
            EventKind::SignalLost,
            format!("No longer measured, and may go on: {}", alarm.text),
        )),
        (Cause::Apnea, Ended::Withdrawn) => {
            cleared("Apnea alarm withdrawn: the signal shows a breath within the limit".into())
        }
        (_, Ended::Withdrawn) => cleared(format!("Withdrawn: {}", alarm.text)),
        (Cause::Reported(..) | Cause::Relayed(..), _) => None,
        (Cause::Apnea, _) => Some((
            EventKind::ApneaEnded,
            format!("Apnea ended after {duration_s:.0} s"),
        )),
        (Cause::Asystole, _) => cleared("Asystole alarm ended".into()),
        (Cause::NoPulse, _) => cleared(format!("The pulse is back after {duration_s:.0} s")),
        (Cause::VentricularFibrillation, _) => after("Ventricular fibrillation"),
        (Cause::VentricularTachycardia, _) => after("Ventricular tachycardia"),
        (Cause::Bradycardia, _) => after("Extreme bradycardia"),
        (Cause::Tachycardia, _) => after("Extreme tachycardia"),
        (Cause::AtrialFibrillation, _) => after("Atrial fibrillation"),
        (Cause::Hypoxia, _) => after("Hypoxic episode"),
        (Cause::Limit(vital, _), _) => cleared(format!("{} back within limits", vital.label())),
        (Cause::Noise, _) => cleared("ECG noise alarm ended".into()),
        (Cause::SignalLost(signal) | Cause::LeadOff(signal), _) => Some((
            EventKind::SignalRestored,
            format!("{} signal restored after {duration_s:.0} s", signal.label()),
        )),
    }
}
