//! Numbers that a person measured.

use super::*;
use crate::signal::{Entered, Reason};

fn entry(time_s: f64, [systolic, diastolic, temperature]: [Option<f32>; 3]) -> Packet {
    Packet::Action(
        time_s,
        Action::Enter(Entered::new(systolic, diastolic, temperature).unwrap()),
    )
}

fn with_probe(entries: impl IntoIterator<Item = Packet>) -> Engine {
    let probe = samples(Kind::Temperature, 0.0, 1.0, vec![36.8; 4000]);
    engine(Settings::default(), [probe].into_iter().chain(entries))
}

#[test]
fn they_are_held_against_the_limits_at_once_whatever_a_probe_says() {
    let mut engine = with_probe([entry(10.0, [Some(78.0), Some(52.0), Some(39.6)])]);
    engine.push(Packet::Until(10.5));
    let status = engine.status();
    let texts = Vec::from_iter(status.alarms.iter().map(|shown| shown.text.as_str()));
    assert_eq!(
        texts,
        [
            "Systolic low: 78 < 90 mmHg",
            "Entered temp high: 39.6 > 39 degC"
        ]
    );
    assert_eq!(status.vitals[Vital::Temperature], Ok(36.8));
}

#[test]
fn a_later_entry_ends_the_alarm_and_an_old_one_is_not_current() {
    let mut engine = with_probe([
        entry(10.0, [None, None, Some(39.6)]),
        entry(20.0, [None, None, Some(36.9)]),
    ]);
    engine.push(Packet::Until(40.0));
    assert!(engine.status().alarms.is_empty());
    engine.push(Packet::Until(3621.0));
    assert_eq!(
        engine.status().vitals[Vital::EnteredTemperature],
        Err(Reason::Stale)
    );
    let summary = finished(engine);
    assert_eq!(summary.entered.len(), 2);
    assert_eq!(summary.alarms.len(), 1);
    assert_near(summary.temperature.unwrap().max_c, 36.8, 1e-3);
}

#[test]
fn the_next_patient_has_none_of_them() {
    let mut engine = with_probe([entry(10.0, [Some(120.0), Some(80.0), Some(37.2)])]);
    engine.push(Packet::Until(20.0));
    engine.clear(Settings::default());
    let status = engine.status();
    assert!(status.entered.iter().next().is_none() && status.pressure.is_none());
    assert!(!status.vitals.has(Vital::EnteredTemperature));
}
