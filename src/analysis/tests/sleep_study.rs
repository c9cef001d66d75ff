//! The indices of made-up nights whose true values are known.

use std::f64::consts::TAU;

use crate::analysis::engine::Summary;
use crate::analysis::findings::{AhiRule, BreathingSummary, SleepApnea};
use crate::analysis::testing::*;
use crate::analysis::vocabulary::{ApneaType, Exclusion, Settings};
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
        Some(SleepApnea::Possible | SleepApnea::Likely)
    ));
}

fn counts(summary: &BreathingSummary) -> [usize; 2] {
    [summary.apneas.len(), summary.hypopneas.len()]
}

#[test]
fn apneas_are_judged_on_the_thermistor_and_hypopneas_on_nasal_pressure() {
    for (what, thermistor, pressure, fall_pct, wanted) in [
        ("no air", 0.0, 0.0, 0.0, [10, 0]),
        ("mouth breathing", 1.0, 0.0, 0.0, [0, 0]),
        ("half the flow", 0.9, 0.25, 4.0, [0, 10]),
        ("half the flow with no dip", 0.9, 0.25, 0.0, [0, 0]),
        (
            "a thermistor that is out of the stream",
            0.0,
            1.0,
            0.0,
            [0, 0],
        ),
    ] {
        let summary = breathing([
            breaths(Kind::Thermistor, |_| thermistor),
            breaths(Kind::NasalPressure, |_| pressure),
            dips(fall_pct, NIGHT_S),
        ]);
        assert_eq!(counts(&summary), wanted, "{what}");
    }
}

#[test]
fn nasal_pressure_alone_must_fall_by_90_percent_for_an_apnea_and_alarms_sooner() {
    for (size, wanted) in [(0.18, [0, 10]), (0.02, [10, 0])] {
        let summary = night([breaths(Kind::NasalPressure, |_| size), dips(4.0, NIGHT_S)]);
        assert!(!alarms(&summary, EventKind::Apnea).is_empty());
        assert_eq!(counts(&summary.breathing.unwrap()), wanted);
    }
}

#[test]
fn hypopneas_that_fill_most_of_the_night_do_not_become_its_baseline() {
    let size = |t: f64| {
        if t % 48.0 < 32.0 && t > 96.0 {
            0.5
        } else {
            1.0
        }
    };
    let flow = sampled(25.0, NIGHT_S, |t| size(t) * (TAU * t / 4.0).sin());
    let spo2 = sampled(1.0, NIGHT_S, |t| {
        if t % 48.0 > 30.0 && t > 96.0 {
            92.0
        } else {
            96.0
        }
    });
    let summary = breathing([
        samples(Kind::RawFlow, 0.0, 25.0, flow),
        samples(Kind::Spo2, 0.0, 1.0, spo2),
    ]);
    assert_eq!(counts(&summary), [0, 23]);
}

#[test]
fn weak_effort_is_obstructive_and_the_heartbeat_in_a_belt_is_none() {
    let weak = breathing([
        breaths(Kind::RawFlow, |_| 0.0),
        breaths(Kind::Resp, |_| 0.1),
    ]);
    assert_eq!(weak.count_of(ApneaType::Obstructive), Some(10));
    for heart_hz in [0.9, 1.2, 1.5] {
        let size = |t: f64| {
            if (60.0..88.0).contains(&(t % 120.0)) {
                0.0
            } else {
                0.5
            }
        };
        let belt = sampled(25.0, NIGHT_S, |t| {
            size(t) * (TAU * t / 4.0).sin() + 0.04 * (TAU * heart_hz * t).sin()
        });
        let still = breathing([
            breaths(Kind::RawFlow, |_| 0.0),
            samples(Kind::Resp, 0.0, 25.0, belt),
        ]);
        assert_eq!(still.count_of(ApneaType::Central), Some(10), "{heart_hz}");
    }
}

/// Airflow, a belt and SpO2 that are multiplied by these from 300 s to 490 s.
fn upset(flow: f64, belt: f64, spo2: f64) -> Summary {
    let by = |factor: f64, t: f64| {
        if (300.0..490.0).contains(&t) {
            factor
        } else {
            1.0
        }
    };
    let wave = |kind, factor| {
        samples(
            kind,
            0.0,
            16.0,
            sampled(16.0, NIGHT_S, |t| by(factor, t) * (TAU * t / 4.0).sin()),
        )
    };
    let oximeter = sampled(1.0, NIGHT_S, |t| {
        (96.0
            * if spo2 > 0.0 && t < 330.0 {
                1.0
            } else {
                by(spo2, t)
            })
        .round()
    });
    night([
        wave(Kind::RawFlow, flow),
        wave(Kind::Resp, belt),
        samples(Kind::Spo2, 0.0, 1.0, oximeter),
    ])
}

#[test]
fn a_slipped_sensor_or_an_unplugged_recorder_is_left_out_and_still_alarms() {
    for summary in [upset(0.05, 1.0, 1.0), upset(0.0, 0.0, 0.0)] {
        assert!(alarms(&summary, EventKind::Apnea)[0].raised_s < 315.0);
        assert!(matches!(summary.left_out[..], [own] if own.why == Exclusion::LostSignal));
        let breathing = summary.breathing.unwrap();
        assert_eq!(counts(&breathing), [0, 0]);
        assert_near(breathing.scored_s, NIGHT_S - 190.0, 4.0);
    }
}

#[test]
fn a_long_arrest_of_breathing_is_an_apnea() {
    let summary = upset(0.0, 0.0, 0.8);
    assert_eq!(summary.left_out, []);
    assert_eq!(
        summary.breathing.unwrap().count_of(ApneaType::Central),
        Some(1)
    );
}

#[test]
fn minutes_of_jerks_are_left_out_and_one_turn_is_not() {
    for (until_s, left_out_s) in [(1500.0, 270.0), (1210.0, 0.0)] {
        let wave = |t: f64| (TAU * t / 4.0).sin();
        let jerk = |t: f64| {
            if (1200.0..until_s).contains(&t) && (5.0..7.0).contains(&(t % 60.0)) {
                12.0
            } else {
                0.0
            }
        };
        let summary = breathing([
            samples(Kind::RawFlow, 0.0, 16.0, sampled(16.0, 2400.0, wave)),
            samples(
                Kind::Resp,
                0.0,
                16.0,
                sampled(16.0, 2400.0, |t| wave(t) + jerk(t)),
            ),
        ]);
        assert_near(summary.valid_s - summary.scored_s, left_out_s, 1.0);
    }
}
