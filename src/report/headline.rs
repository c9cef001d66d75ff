//! The few figures that sum a recording up, which depend on its kind.

use super::words::{duration, shown};
use crate::analysis::{BreathingSummary, HeartSummary, OxygenSummary, Status, Summary};
use crate::signal::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum RecordingKind {
    Cpap,
    /// The ECG with other signals, as at a bed.
    Stay,
    Breathing,
    Oximetry,
    Holter,
    Cuff,
    Other,
}

impl RecordingKind {
    fn of(summary: &Summary) -> Self {
        let has_spo2 = summary
            .oxygen
            .as_ref()
            .is_some_and(|own| own.min_pct.is_some());
        match &summary.breathing {
            _ if summary.is_holter() => Self::Holter,
            _ if summary.heart.is_some() => Self::Stay,
            Some(breathing) if breathing.sensor == Kind::Flow => Self::Cpap,
            Some(_) => Self::Breathing,
            None if has_spo2 => Self::Oximetry,
            None if summary.pressure.is_some() => Self::Cuff,
            None => Self::Other,
        }
    }

    pub const fn heading(self) -> &'static str {
        match self {
            Self::Cpap => "CPAP nights",
            Self::Stay => "Recordings of the ECG with other signals",
            Self::Breathing => "Recordings of breathing",
            Self::Oximetry => "Oximetry",
            Self::Holter => "ECGs",
            Self::Cuff => "Cuff readings",
            Self::Other => "Other recordings",
        }
    }
}

/// A name and its value, if the recording has one.
pub type Figure = (&'static str, Option<String>);

#[derive(Clone, Debug)]
pub struct Headline {
    pub kind: RecordingKind,
    /// All recordings of a kind have the same names, in the same order.
    pub figures: Vec<Figure>,
}

impl Headline {
    pub fn of(summary: &Summary, status: &Status) -> Self {
        let kind = RecordingKind::of(summary);
        let breathing = summary.breathing.as_ref();
        let oxygen = summary.oxygen.as_ref();
        let heart = summary.heart.as_ref();
        let mut figures = vec![
            ("Patient", summary.patient.clone()),
            (
                "Start",
                status
                    .clock
                    .zero
                    .map(|_| status.clock.long_label(status.first_s)),
            ),
            ("Length", Some(duration(summary.duration_s))),
        ];
        figures.extend(match kind {
            RecordingKind::Cpap => [of_breathing(breathing), of_mask(breathing)].concat(),
            RecordingKind::Breathing => {
                [of_breathing(breathing), of_oxygen(summary, oxygen)].concat()
            }
            RecordingKind::Oximetry => of_oxygen(summary, oxygen),
            RecordingKind::Holter => [of_heart(heart), of_beats(heart)].concat(),
            RecordingKind::Stay => [
                of_alarms(summary),
                of_heart(heart),
                of_oxygen(summary, oxygen),
            ]
            .concat(),
            RecordingKind::Cuff => of_cuff(summary),
            RecordingKind::Other => of_alarms(summary),
        });
        Self { kind, figures }
    }

    /// `Length 30 min; Mean rate 102; ...`.
    pub fn line(&self) -> String {
        let known = self
            .figures
            .iter()
            .filter_map(|(name, value)| Some(format!("{name} {}", value.as_ref()?)));
        Vec::from_iter(known).join("; ")
    }
}

fn number(value: Option<f64>, decimals: usize, unit: &str) -> Option<String> {
    value.map(|_| shown(value, decimals, unit))
}

fn of_breathing(breathing: Option<&BreathingSummary>) -> Vec<Figure> {
    let index = |is_ahi: bool| {
        let breathing = breathing.filter(|own| own.hypopnea_rule().is_some() == is_ahi)?;
        number(breathing.ahi, 1, "")
    };
    vec![
        ("Apneas", breathing.map(|own| own.apneas.len().to_string())),
        ("AHI", index(true)),
        ("Apnea index", index(false)),
    ]
}

fn of_mask(breathing: Option<&BreathingSummary>) -> Vec<Figure> {
    let pressure = breathing.and_then(BreathingSummary::pressure_cmh2o);
    vec![
        (
            "Leak 95th",
            number(breathing.and_then(|own| own.leak_p95_lpm), 1, " L/min"),
        ),
        (
            "Pressure 95th",
            number(pressure.map(|own| own.p95), 1, " cmH2O"),
        ),
    ]
}

fn of_oxygen(summary: &Summary, oxygen: Option<&OxygenSummary>) -> Vec<Figure> {
    let lowest = |own: Option<&OxygenSummary>| number(own?.min_pct.map(f64::from), 0, " %");
    let measured = oxygen.filter(|own| own.min_pct.is_some());
    vec![
        ("Lowest SpO2", lowest(oxygen)),
        ("Second oximeter", lowest(summary.second_oxygen.as_ref())),
        (
            "Below 90 % for",
            oxygen.and_then(|own| own.t90_s).map(duration),
        ),
        ("ODI 3 %", number(oxygen.and_then(|own| own.odi3), 1, "")),
        (
            "Hypoxic episodes",
            measured.map(|own| own.episodes.len().to_string()),
        ),
    ]
}

fn of_heart(heart: Option<&HeartSummary>) -> Vec<Figure> {
    let urgent = heart.map(|heart| {
        let mut kinds = Vec::from_iter(heart.urgent.iter().map(|own| own.kind.words()));
        kinds.dedup();
        if kinds.is_empty() {
            "nothing".into()
        } else {
            kinds.join(", ")
        }
    });
    vec![
        ("Urgent in the ECG:", urgent),
        (
            "Mean rate",
            number(heart.and_then(|own| own.rates.mean_bpm), 0, ""),
        ),
    ]
}

fn of_beats(heart: Option<&HeartSummary>) -> Vec<Figure> {
    let count = |count: fn(&HeartSummary) -> Option<usize>| Some(count(heart?)?.to_string());
    vec![
        ("V beats", count(|own| Some(own.ventricular?.beats))),
        ("S beats", count(|own| Some(own.supraventricular?.beats))),
        ("Pauses", count(|own| Some(own.pauses.len()))),
        (
            "AF",
            number(heart.and_then(|own| own.atrial_fibrillation_pct), 1, " %"),
        ),
    ]
}

fn of_cuff(summary: &Summary) -> Vec<Figure> {
    let readings = summary.pressure.as_deref().unwrap_or_default();
    vec![
        ("Readings", Some(readings.len().to_string())),
        ("The last:", readings.last().map(|last| last.describe())),
    ]
}

fn of_alarms(summary: &Summary) -> Vec<Figure> {
    let high = summary.standing_high_alarms();
    vec![("High alarms", Some(high.count().to_string()))]
}
