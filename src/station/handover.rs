//! One handover for the whole ward: each bed as it is now, and its last 12 hours in a few lines.

use super::bed::{Bed, Presence};
use super::ward::Ward;
use super::ward_alarms::WardAlarm;
use crate::analysis::{BedUse, Handover, HandoverRow};
use crate::signal::{Vital, count_of, rough_duration};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WardHandover {
    /// What is watched, and when this was made.
    pub subtitle: String,
    /// The station's own alarms that are of no one bed, which say what may be missing here.
    pub warnings: Vec<String>,
    pub beds: Vec<BedHandover>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BedHandover {
    /// Its name, and its patient's label.
    pub title: String,
    pub state: String,
    pub rows: Vec<HandoverRow>,
}

fn row(label: &str, parts: impl IntoIterator<Item = String>) -> Option<HandoverRow> {
    let text = Vec::from_iter(parts).join("; ");
    (!text.is_empty()).then(|| HandoverRow {
        label: label.into(),
        text,
    })
}

fn alarm_words(alarm: &WardAlarm) -> String {
    let answer = if alarm.is_silenced {
        " (acknowledged)"
    } else {
        ""
    };
    format!("{} {}{answer}", alarm.priority.mark(), alarm.words)
}

fn numbers(bed: &Bed) -> impl Iterator<Item = String> {
    let figure = |vital: Vital| Some(format!("{:.*}", vital.decimals(), bed.number(vital)?));
    let words = move |vital: Vital| {
        let own = figure(vital)?;
        Some(match vital {
            Vital::AbpSystolic => format!("ABP {own}/{}", figure(Vital::AbpDiastolic)?),
            Vital::Systolic => format!(
                "BP {own}/{}, {}",
                figure(Vital::Diastolic)?,
                bed.cuff_words()
            ),
            _ => format!("{} {own} {}", vital.label(), vital.unit()),
        })
    };
    Vital::listed()
        .into_iter()
        .chain([Vital::MaskPressure])
        .filter_map(words)
}

/// Each section of a bed's own handover becomes one row. Its entries are the indented rows after its heading.
fn sections(handover: &Handover) -> impl Iterator<Item = HandoverRow> {
    let sections = handover
        .rows
        .chunk_by(|_, next| next.label.starts_with(' '));
    sections.filter_map(|section| {
        let (heading, entries) = section.split_first()?;
        let words = |entry: &HandoverRow| format!("{}: {}", entry.label.trim(), entry.text);
        row(&heading.label, entries.iter().map(words)).or_else(|| Some(heading.clone()))
    })
}

fn state(bed: &Bed, now_s: f64) -> String {
    let words = match (bed.presence, bed.bed_use()) {
        (Presence::Lost, _) if !bed.has_been_live => "LOST, and not heard from".into(),
        (Presence::Lost, _) => format!(
            "LOST for {}: as last known",
            rough_duration(now_s - bed.heard_s)
        ),
        (Presence::Awaited, _) => "connecting".into(),
        (Presence::Stopped, _) => "stopped, and not watched".into(),
        (Presence::Live, BedUse::Empty) => return "empty".into(),
        (Presence::Live, BedUse::Standby) => "in STANDBY, and not watched".into(),
        (Presence::Live, BedUse::Monitoring) => "watched".into(),
    };
    let span = match bed.handover() {
        Some(handover) if !handover.since.is_empty() => {
            format!("; the figures are since {}", handover.since)
        }
        Some(_) => String::new(),
        None => "; its handover has not come".into(),
    };
    let demo = if bed.is_demo() { "DEMO, " } else { "" };
    format!("{demo}{words}{span}")
}

impl Ward {
    pub fn handover(&self) -> WardHandover {
        let alarms = self.alarms();
        let alarms_of = |place| {
            alarms
                .iter()
                .filter(move |alarm| alarm.place == place)
                .map(alarm_words)
        };
        let of_bed = |(place, bed): (usize, &Bed)| {
            let loosened = (!bed.loosened().is_empty()).then(|| bed.loosened().words());
            let present = [
                row("Alarms now", alarms_of(Some(place))),
                row(
                    "Beyond limits",
                    bed.beyond_limits().iter().map(|own| own.words.clone()),
                ),
                row("Changed", loosened),
                row("Now", numbers(bed)),
            ];
            let past = bed.handover().into_iter().flat_map(sections);
            let mut rows = Vec::from_iter(present.into_iter().flatten());
            if bed.bed_use() != BedUse::Empty {
                rows.extend(past);
            }
            BedHandover {
                title: bed.title(),
                state: state(bed, self.now_s),
                rows,
            }
        };
        WardHandover {
            subtitle: format!(
                "{}, {}, at {} {}",
                self.title,
                count_of(self.beds.len(), "bed"),
                self.clock.long_label(self.now_s),
                self.clock.zone()
            ),
            warnings: alarms_of(None).collect(),
            beds: self.beds.iter().enumerate().map(of_bed).collect(),
        }
    }

    /// Whether every bed that is known has either been heard, with its handover, or been given up.
    pub fn has_all_handovers(&self) -> bool {
        self.beds.iter().all(|bed| match bed.presence {
            Presence::Awaited => false,
            Presence::Live => bed.handover().is_some(),
            Presence::Lost | Presence::Stopped => true,
        })
    }
}
