//! Which number a monitor's own limit alarm is about. One that is in any doubt stays an alarm of its own.

use super::terms;
use crate::signal::{PassedLimit, Side, Vital};

/// The labels of English monitors, in small letters. A second sensor's label, such as `SpO2r`, is none of these.
const LABELS: [(&str, Vital); 16] = [
    ("spo2", Vital::Spo2),
    ("hr", Vital::HeartRate),
    ("pulse", Vital::Pulse),
    ("pr", Vital::Pulse),
    ("rr", Vital::BreathRate),
    ("resp", Vital::BreathRate),
    ("awrr", Vital::BreathRate),
    ("etco2", Vital::Etco2),
    ("abps", Vital::AbpSystolic),
    ("abpd", Vital::AbpDiastolic),
    ("abpm", Vital::AbpMean),
    ("arts", Vital::AbpSystolic),
    ("artd", Vital::AbpDiastolic),
    ("artm", Vital::AbpMean),
    ("nbps", Vital::Systolic),
    ("nbpd", Vital::Diastolic),
];

/// From the terms of an event and of its source in ISO/IEEE 11073.
pub fn of_terms(event: u16, source: u16) -> Option<PassedLimit> {
    let side = match event & !1 {
        40 | 44 => Side::High,
        62 | 66 => Side::Low,
        _ => return None,
    };
    let vital = match source {
        terms::HEART_RATE => Vital::HeartRate,
        0x4bb8 => Vital::Spo2,
        0x4822 | 0x481a => Vital::Pulse,
        0x500a | 0x5012 | 0x501a => Vital::BreathRate,
        0x50b0 => Vital::Etco2,
        _ => return None,
    };
    Some(PassedLimit { vital, side })
}

/// From a text such as `**SpO2 86 <90` or `HR Too High`.
pub fn of_words(text: &str) -> Option<PassedLimit> {
    let text = text
        .trim_start_matches(['*', '!', ' '])
        .to_lowercase()
        .replace('₂', "2");
    let (label, rest) = text.split_once(' ')?;
    let &(_, vital) = LABELS.iter().find(|(own, _)| *own == label)?;
    let without_numbers: String = rest
        .chars()
        .filter(|&letter| !letter.is_ascii_digit() && !" .".contains(letter))
        .collect();
    let side = match without_numbers.as_str() {
        "<" | "low" | "toolow" => Side::Low,
        ">" | "high" | "toohigh" => Side::High,
        _ => return None,
    };
    Some(PassedLimit { vital, side })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_limit_alarm_is_taken_for_one() {
        let passed = |vital, side| Some(PassedLimit { vital, side });
        assert_eq!(of_words("**SpO₂ 86 <90"), passed(Vital::Spo2, Side::Low));
        assert_eq!(
            of_words("HR Too High"),
            passed(Vital::HeartRate, Side::High)
        );
        assert_eq!(of_words("RR 40>30"), passed(Vital::BreathRate, Side::High));
        for other in [
            "SpO2r 80 <90",
            "SpO2 Low Perf",
            "HR Irregular",
            "PAPs 50 >34",
            "SpO2",
        ] {
            assert_eq!(of_words(other), None, "{other}");
        }
        assert_eq!(of_terms(66, 0x4bb8), passed(Vital::Spo2, Side::Low));
        assert_eq!([of_terms(66, 0xf1d4), of_terms(68, 0x4bb8)], [None, None]);
    }
}
