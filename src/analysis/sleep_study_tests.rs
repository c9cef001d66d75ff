//! The indices of made-up nights whose true values are known.

use std::f64::consts::TAU;

use super::testing::*;
use super::{AhiRule, ApneaType, BreathingSummary, Settings, Summary};
use crate::signal::{EventKind, Kind, Packet};

const NIGHT_S: f64 = 1200.0;

/// Breaths at 15 a minute. From 60 s to 88 s of every 2 minutes they have the size that `event` gives.
fn breaths(kind: Kind, event: impl Fn(f64) -> f64) -> Packet {
    let mut noise = noise(kind as u64);
    let size = |into_s: f64| {
        if (0.0..28.0).contains(&into_s) {
            event(into_s)
        } else {
            1.0
        }
    };
    samples(
        kind,
        0.0,
        25.0,
        sampled(25.0, NIGHT_S, |t| {
            0.5 * size(t % 120.0 - 60.0) * (TAU * t / 4.0).sin() + 0.003 * noise()
        }),
    )
}

/// SpO2 that falls after each of those events, and is missing from `until_s`.
fn dips(fall_pct: f64, until_s: f64) -> Packet {
    let depth = |t: f64| (1.0 - (t % 120.0 - 97.0).abs() / 20.0).clamp(0.0, 0.7) / 0.7;
    samples(
        Kind::Spo2,
        0.0,
        1.0,
        sampled(1.0, until_s, |t| (96.0 - fall_pct * depth(t)).round()),
    )
}

fn night(packets: impl IntoIterator<Item = Packet>) -> Summary {
    finished(engine(Settings::default(), packets))
}

fn breathing(packets: impl IntoIterator<Item = Packet>) -> BreathingSummary {
    night(packets).breathing.unwrap()
}

#[test]
fn dips_that_follow_each_other_all_night_count_at_any_rate() {
    for (rate_hz, fall_pct, odi3, odi4) in [
        (1.0, 2.0, 0.0, 0.0),
        (1.0, 3.0, 60.0, 0.0),
        (0.25, 4.0, 60.0, 60.0),
        (10.0, 15.0, 60.0, 60.0),
    ] {
        let values = sampled(rate_hz, 3600.0, |t| {
            96.0 - if (16.0..46.0).contains(&(t % 60.0)) {
                fall_pct
            } else {
                0.0
            }
        });
        let oxygen = analysed(Kind::Spo2, rate_hz, values).oxygen.unwrap();
        assert_near(oxygen.odi3.unwrap(), odi3, 0.01);
        assert_near(oxygen.odi4.unwrap(), odi4, 0.01);
        // Half a minute at that depth, once a minute.
        assert_near(
            oxygen.hypoxic_burden.unwrap(),
            odi3 * fall_pct / 2.0,
            0.07 * odi3 * fall_pct / 2.0,
        );
    }
}

#[test]
fn glitches_drift_and_a_long_hole_make_no_desaturation() {
    let shapes: [fn(f64) -> f64; 4] = [
        |t| if t % 50.0 == 20.0 { 85.0 } else { 96.0 },
        |t| if t % 50.0 == 20.0 { 100.0 } else { 95.0 },
        |t| (98.0 - t / 100.0).round(),
        |t| {
            if t < 300.0 {
                98.0
            } else if t < 330.0 {
                0.0
            } else {
                93.0
            }
        },
    ];
    for (number, shape) in shapes.into_iter().enumerate() {
        assert_eq!(
            analysed(Kind::Spo2, 1.0, sampled(1.0, 900.0, shape))
                .oxygen
                .unwrap()
                .odi3,
            Some(0.0),
            "{number}"
        );
    }
}

#[test]
fn a_hypopnea_needs_its_desaturation_where_there_is_spo2() {
    for (size, fall_pct, needed_pct, count) in [
        (0.6, 3.0, 3, 10),
        (0.6, 3.0, 4, 0),
        (0.6, 4.0, 4, 10),
        (0.4, 2.0, 3, 0),
        (0.8, 6.0, 3, 0),
    ] {
        let settings = Settings {
            hypopnea_desaturation: needed_pct,
            ..Settings::default()
        };
        let summary = finished(engine(
            settings,
            [breaths(Kind::Flow, |_| size), dips(fall_pct, NIGHT_S)],
        ))
        .breathing
        .unwrap();
        assert_eq!(
            (summary.hypopneas.len(), summary.ahi_rule),
            (count, AhiRule::Desaturation(needed_pct)),
            "{size} {fall_pct}"
        );
    }
}

#[test]
fn an_oximeter_that_falls_off_hides_no_hypopnea() {
    let summary = breathing([breaths(Kind::Flow, |_| 0.4), dips(5.0, 360.0)]);
    let confirmed = summary
        .hypopneas
        .iter()
        .filter(|hypopnea| hypopnea.desaturation_pct.is_some())
        .count();
    assert_eq!(
        (summary.hypopneas.len(), confirmed, summary.ahi_rule),
        (10, 3, AhiRule::Flow50)
    );
    assert_near(summary.with_spo2_s, 360.0, 4.0);
}

#[test]
fn ordinary_breaths_after_big_ones_and_a_moved_sensor_are_no_hypopnea() {
    let shapes: [fn(f64) -> f64; 2] = [
        |t| {
            if (400.0..500.0).contains(&t) {
                3.0
            } else {
                1.0
            }
        },
        |t| if t > 400.0 { 0.4 } else { 1.0 },
    ];
    for shape in shapes {
        let flow = sampled(25.0, NIGHT_S, |t| 0.5 * shape(t) * (TAU * t / 4.0).sin());
        assert_eq!(
            breathing([samples(Kind::Flow, 0.0, 25.0, flow)]).hypopneas,
            []
        );
    }
}

#[test]
fn an_apnea_is_typed_by_the_belt_that_moves_most() {
    type Effort = fn(f64) -> f64;
    let cases: [(Effort, Effort, ApneaType); 4] = [
        (|_| 0.5, |_| 0.5, ApneaType::Obstructive),
        (|_| 0.0, |_| 0.8, ApneaType::Obstructive),
        (|_| 0.0, |_| 0.0, ApneaType::Central),
        (
            |into_s| if into_s < 12.0 { 0.0 } else { 0.8 },
            |_| 0.0,
            ApneaType::Mixed,
        ),
    ];
    for (chest, abdomen, wanted) in cases {
        for airflow in [Kind::Flow, Kind::RawFlow, Kind::RigFlow] {
            let summary = breathing([
                breaths(airflow, |_| 0.0),
                breaths(Kind::Resp, chest),
                breaths(Kind::SecondResp, abdomen),
            ]);
            assert_eq!(
                (summary.apneas.len(), summary.count_of(wanted)),
                (10, Some(10)),
                "{airflow:?} {wanted:?}"
            );
        }
    }
}

#[test]
fn a_dead_belt_or_a_belt_alone_types_nothing() {
    let dead = samples(Kind::Resp, 0.0, 25.0, sampled(25.0, NIGHT_S, |_| 0.0));
    assert_eq!(
        breathing([breaths(Kind::Flow, |_| 0.0), dead]).count_of(ApneaType::Central),
        None
    );
    let alone = night([breaths(Kind::Resp, |_| 0.0)]);
    assert!(
        events(&alone, EventKind::Apnea)[0]
            .text
            .starts_with("Apnea, no chest movement for")
    );
    assert_eq!(alone.breathing.unwrap().count_of(ApneaType::Central), None);
}

#[test]
fn the_gap_rule_gives_an_apnea_index() {
    let summary = breathing([breaths(Kind::RigFlow, |_| 0.0), dips(5.0, NIGHT_S)]);
    assert_eq!(
        (summary.ahi_rule, summary.ahi),
        (AhiRule::Apneas, summary.apnea_index)
    );
    assert_near(summary.ahi.unwrap(), 30.0, 0.01);
}

#[test]
fn apnea_minutes_come_from_spo2_alone() {
    let dipping = |t: f64| (93.0 + 4.0 * (TAU * t / 55.0).sin()).round();
    let summary = analysed(
        Kind::Spo2,
        1.0,
        sampled(1.0, 3600.0, |t| if t < 1800.0 { 96.0 } else { dipping(t) }),
    );
    let sleep = summary.sleep.unwrap();
    assert_eq!(
        (&sleep.apnea_minutes[..28], &sleep.apnea_minutes[33..58]),
        ("N".repeat(28).as_str(), "A".repeat(25).as_str())
    );
    assert_eq!((sleep.apnea_minutes_from, summary.heart), ("SpO2", None));
}

#[test]
fn a_night_of_lone_deep_dips_is_never_screened_as_unlikely() {
    let values = sampled(1.0, 4.0 * 3600.0, |t| {
        if t % 200.0 < 30.0 { 91.0 } else { 96.0 }
    });
    assert!(matches!(
        analysed(Kind::Spo2, 1.0, values)
            .sleep
            .unwrap()
            .apnea_screening,
        Some("possible" | "likely")
    ));
}
