//! The findings that someone should hear of today. The limits for beats are those of CardioScan's Holter service.

use serde::Serialize;

use super::finding::{Finding, FindingKind, Grouping};
use crate::signal::{EventKind, count_of};

pub const URGENT_PAUSE_S: f64 = 3.0;
const URGENT_RUN_BEATS: usize = 6;
/// A tachycardia or an extreme rate that lasts longer is sustained.
const SUSTAINED_S: f64 = 30.0;
const URGENT_VENTRICULAR_PCT: f64 = 10.0;
/// With less to read, "nothing urgent" would promise too much.
const LEAST_READABLE_PCT: f64 = 80.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Urgency {
    VentricularFibrillation,
    Asystole,
    NoPulse,
    VentricularTachycardia,
    Pause,
    AtrialFibrillation,
    SupraventricularTachycardia,
    Bradycardia,
    Tachycardia,
    VentricularBurden,
    Unreadable,
}

impl Urgency {
    pub fn words(self) -> String {
        self.to_string().replace('_', " ")
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Urgent {
    pub kind: Urgency,
    /// Of its worst example.
    pub time_s: Option<f64>,
    pub text: String,
}

/// The shares of a whole recording.
pub struct Shares {
    pub ventricular_pct: Option<f64>,
    pub fibrillation_pct: Option<f64>,
    pub readable_pct: f64,
}

/// Why a finding is urgent, if it is.
fn urgency(finding: &Finding) -> Option<Urgency> {
    let seconds = finding.span.duration_s();
    let is_fast = finding.is_tachycardia();
    Some(match finding.kind {
        FindingKind::Alarm(EventKind::VentricularFibrillation) => Urgency::VentricularFibrillation,
        FindingKind::Alarm(EventKind::Asystole) => Urgency::Asystole,
        FindingKind::Alarm(EventKind::NoPulse) => Urgency::NoPulse,
        FindingKind::Alarm(EventKind::VentricularTachycardia) => Urgency::VentricularTachycardia,
        FindingKind::Ventricular(Grouping::Run) if is_fast && finding.beats >= URGENT_RUN_BEATS => {
            Urgency::VentricularTachycardia
        }
        // Intervals are kept in single precision.
        FindingKind::Pause if seconds >= URGENT_PAUSE_S - 1e-4 => Urgency::Pause,
        FindingKind::AtrialFibrillation => Urgency::AtrialFibrillation,
        FindingKind::Supraventricular(Grouping::Run) if is_fast && seconds > SUSTAINED_S => {
            Urgency::SupraventricularTachycardia
        }
        // A complete block, or a tachycardia whose beats look normal, shows only as its rate.
        FindingKind::Alarm(EventKind::Bradycardia) if seconds > SUSTAINED_S => Urgency::Bradycardia,
        FindingKind::Alarm(EventKind::Tachycardia) if seconds > SUSTAINED_S => Urgency::Tachycardia,
        _ => return None,
    })
}

impl Urgent {
    /// The most serious first.
    pub(super) fn all(findings: &[Finding], shares: &Shares) -> Vec<Self> {
        let urgent = Vec::from_iter(findings.iter().filter(|own| urgency(own).is_some()));
        let mut all = Vec::new();
        for kind in FindingKind::all() {
            let alike = urgent.iter().copied().filter(|own| own.kind == kind);
            // An alarm that a counted run or pause explains is told of as that.
            let is_explained = |finding: &&Finding| urgent.iter().any(|own| explains(own, finding));
            let own = Vec::from_iter(alike.filter(|own| !is_explained(own)));
            all.extend(Self::of_kind(&own, shares));
        }
        if let Some(pct) = shares.ventricular_pct
            && pct > URGENT_VENTRICULAR_PCT
        {
            all.push(Self {
                kind: Urgency::VentricularBurden,
                time_s: None,
                text: format!("{pct:.1} % of the beats are ventricular"),
            });
        }
        if shares.readable_pct < LEAST_READABLE_PCT {
            let pct = shares.readable_pct.floor();
            all.push(Self {
                kind: Urgency::Unreadable,
                time_s: None,
                text: format!("Only {pct} % of the recording has an ECG that was read"),
            });
        }
        all
    }

    fn of_kind(findings: &[&Finding], shares: &Shares) -> Option<Self> {
        let worst = Finding::worst(findings.iter().copied())?;
        let kind = urgency(worst)?;
        let count = findings.len();
        let what = match (worst.kind, kind) {
            (_, Urgency::Bradycardia | Urgency::Tachycardia) => {
                format!(
                    "{}: {}",
                    worst.kind.name(),
                    count_of(count, "sustained episode")
                )
            }
            (FindingKind::Alarm(_), _) => {
                format!("{}: {}", worst.kind.name(), count_of(count, "alarm"))
            }
            (_, Urgency::Pause) => {
                format!("{} of {URGENT_PAUSE_S} s or more", count_of(count, "pause"))
            }
            (_, Urgency::AtrialFibrillation) => {
                let share = |pct| format!(" for {pct:.1} % of the time");
                let share = shares.fibrillation_pct.map(share).unwrap_or_default();
                format!("Atrial fibrillation{share}: {}", count_of(count, "episode"))
            }
            (_, Urgency::SupraventricularTachycardia) => {
                format!("Supraventricular tachycardia: {}", count_of(count, "run"))
            }
            _ => format!("Ventricular tachycardia: {}", count_of(count, "run")),
        };
        let which = if count > 1 { ", the longest" } else { " of" };
        let text = match (kind, count) {
            (Urgency::Pause, 1) => format!("A pause of {}", worst.measure()),
            _ => format!("{what}{which} {}", worst.measure()),
        };
        Some(Self {
            kind,
            time_s: Some(worst.time_s()),
            text,
        })
    }
}

/// Whether a run or a pause is what an alarm sounded for, and covers nearly all of it.
fn explains(finding: &Finding, alarm: &Finding) -> bool {
    /// An alarm's ends are known to about this.
    const SLACK_S: f64 = 3.0;
    let is_its_cause = matches!(
        (finding.kind, alarm.kind),
        (FindingKind::Pause, FindingKind::Alarm(EventKind::Asystole))
            | (
                FindingKind::Ventricular(Grouping::Run),
                FindingKind::Alarm(EventKind::VentricularTachycardia)
            )
            | (
                FindingKind::Supraventricular(Grouping::Run),
                FindingKind::Alarm(EventKind::Tachycardia)
            )
    );
    let reach = finding.span.widened(SLACK_S);
    is_its_cause && reach.contains(alarm.span.start_s) && reach.contains(alarm.span.end_s)
}
