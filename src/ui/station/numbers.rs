//! Which of a bed's numbers a station shows, and how each is marked.

use ratatui::style::Modifier;

use crate::analysis::BedUse;
use crate::network::BannerAlarm;
use crate::signal::Vital;
use crate::station::{Bed, Presence};
use crate::ui::panels::marking::Marking;
use crate::ui::panels::optional;
use crate::ui::panels::tile::WIDEST_PRESSURE;
use crate::ui::theme::{FAINT, of_vital};

#[derive(Clone, Debug)]
pub struct Number {
    pub vital: Vital,
    pub label: &'static str,
    pub figure: String,
    pub widest: &'static str,
    pub marking: Marking,
    /// To follow it where there is room, the longest first.
    pub remarks: Vec<String>,
}

fn is_watched(bed: &Bed) -> bool {
    bed.presence == Presence::Live && bed.bed_use() == BedUse::Monitoring
}

fn marking(bed: &Bed, vital: Vital) -> Marking {
    if !is_watched(bed) {
        return Marking {
            calm: FAINT,
            alarm: None,
            beyond: None,
        };
    }
    let watched = vital.watched_as();
    let stands_for_heart_rate = watched == Vital::Pulse && bed.number(Vital::HeartRate).is_none();
    let is_about = |alarm: &&BannerAlarm| {
        let record = &alarm.record;
        let is_own = record.is_about(watched)
            || (stands_for_heart_rate && record.is_about(Vital::HeartRate));
        is_own && !alarm.technical && record.end_s.is_none()
    };
    let beyond = bed
        .beyond_limits()
        .iter()
        .find(|own| own.vital == vital.key());
    Marking {
        calm: of_vital(vital).add_modifier(Modifier::BOLD),
        alarm: bed
            .alarms()
            .iter()
            .find(is_about)
            .map(|alarm| alarm.record.priority),
        beyond: beyond.map(|own| (own.side, own.priority)),
    }
}

impl Number {
    fn new(bed: &Bed, label: &'static str, vital: Vital) -> Self {
        Self {
            vital,
            label,
            figure: optional(bed.number(vital).map(f64::from), vital.decimals()),
            widest: vital.widest(),
            marking: marking(bed, vital),
            remarks: Vec::new(),
        }
    }

    fn pressure(bed: &Bed, label: &'static str, [systolic, diastolic]: [Vital; 2]) -> Self {
        let upper = Self::new(bed, label, systolic);
        let lower = Self::new(bed, label, diastolic);
        Self {
            figure: format!("{}/{}", upper.figure, lower.figure),
            widest: WIDEST_PRESSURE,
            marking: upper.marking.and(lower.marking),
            ..upper
        }
    }

    /// A bed's usual four, to try a size of tile with.
    pub fn usual() -> Vec<Self> {
        let usual = [
            ("HR", Vital::HeartRate.widest()),
            ("SpO2", Vital::Spo2.widest()),
            ("RR", Vital::BreathRate.widest()),
            ("BP", WIDEST_PRESSURE),
        ];
        let number = |(label, widest): (&'static str, &'static str)| Self {
            vital: Vital::HeartRate,
            label,
            figure: widest.into(),
            widest,
            marking: Marking {
                calm: FAINT,
                alarm: None,
                beyond: None,
            },
            remarks: Vec::new(),
        };
        usual.map(number).into()
    }
}

fn cuff(bed: &Bed) -> Option<Number> {
    bed.number(Vital::Systolic)?;
    Some(Number {
        remarks: vec![bed.cuff_words(), bed.cuff_age()],
        ..Number::pressure(bed, "BP", [Vital::Systolic, Vital::Diastolic])
    })
}

/// That of an arterial line, unless only the cuff has one.
fn blood_pressure(bed: &Bed) -> Option<Number> {
    let mut arterial = Number::pressure(bed, "ABP", [Vital::AbpSystolic, Vital::AbpDiastolic]);
    arterial.marking = arterial.marking.and(marking(bed, Vital::AbpMean));
    if bed.number(Vital::AbpSystolic).is_some() {
        return Some(arterial);
    }
    cuff(bed).or((bed.measures(Vital::AbpSystolic) && is_watched(bed)).then_some(arterial))
}

/// Of two oximeters, the one with the lower reading.
fn lower_spo2(bed: &Bed) -> Vital {
    match (bed.number(Vital::Spo2), bed.number(Vital::SecondSpo2)) {
        (Some(first), Some(second)) if second < first => Vital::SecondSpo2,
        _ => Vital::Spo2,
    }
}

/// The most important first. A sensor that was never fitted has no number to miss.
pub fn main(bed: &Bed) -> Vec<Number> {
    let has_only_pulse = bed.measures(Vital::Pulse) && !bed.measures(Vital::HeartRate);
    let rate = if has_only_pulse {
        ("PR", Vital::Pulse)
    } else {
        ("HR", Vital::HeartRate)
    };
    let named = [rate, ("SpO2", lower_spo2(bed)), ("RR", Vital::BreathRate)];
    let fitted = named.into_iter().filter(|&(_, vital)| bed.measures(vital));
    let numbers = fitted.map(|(label, vital)| Number::new(bed, label, vital));
    numbers.chain(blood_pressure(bed)).collect()
}

/// All that [`main`] leaves out.
pub fn others(bed: &Bed) -> Vec<Number> {
    let main = main(bed);
    let is_left_out =
        |&vital: &Vital| bed.measures(vital) && main.iter().all(|own| own.vital != vital);
    let number = |vital| match vital {
        Vital::Systolic => cuff(bed),
        Vital::AbpSystolic | Vital::AbpDiastolic | Vital::Diastolic => None,
        Vital::VentricularBeats => Some(Number::new(bed, "V beats", vital)),
        _ => Some(Number::new(bed, vital.label(), vital)),
    };
    Vital::ALL
        .into_iter()
        .filter(is_left_out)
        .filter_map(number)
        .collect()
}
