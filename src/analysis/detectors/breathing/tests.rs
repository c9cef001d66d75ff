use std::f64::consts::TAU;

use crate::analysis::findings::BreathingSummary;
use crate::analysis::testing::*;
use crate::analysis::vocabulary::{ApneaRule, Profile, Settings};
use crate::signal::{EventKind, Kind, Packet, Reason, Vital};

/// 15 breaths a minute of 637 mL, which peak at 1 s, 5 s and so on, except within `pause`.
fn flow(time_s: f64, pause: std::ops::Range<f64>) -> f64 {
    if pause.contains(&time_s) {
        0.0
    } else {
        0.5 * (TAU * time_s / 4.0).sin()
    }
}

fn breathing(
    kind: Kind,
    rate_hz: f64,
    duration_s: f64,
    value: impl FnMut(f64) -> f64,
) -> BreathingSummary {
    analysed(kind, rate_hz, sampled(rate_hz, duration_s, value))
        .breathing
        .unwrap()
}

#[test]
fn the_count_is_the_same_at_any_rate() {
    for rate_hz in [10.0, 25.0, 49.0, 100.0, 333.0, 1000.0] {
        let summary = breathing(Kind::RigFlow, rate_hz, 120.0, |t| flow(t, 40.0..56.0));
        assert_eq!(
            (summary.breaths, summary.apneas.len()),
            (26, 1),
            "{rate_hz} Hz"
        );
        assert_near(summary.apneas[0].start_s, 37.0, 0.06);
        assert_near(summary.apneas[0].end_s, 57.0, 0.06);
    }
}

#[test]
fn a_steady_or_changing_leak_changes_no_count() {
    let leaks: [fn(f64) -> f64; 5] = [
        |_| 0.3,
        |_| 1.0,
        |t| t / 120.0,
        |t| 0.5 + 0.5 * (t / 9.0).sin(),
        |t| if (21.0..81.0).contains(&t) { 1.0 } else { 0.0 },
    ];
    for (number, leak) in leaks.into_iter().enumerate() {
        let summary = breathing(Kind::RigFlow, 100.0, 120.0, |t| {
            flow(t, 40.0..56.0) + leak(t)
        });
        assert_eq!(
            (summary.breaths, summary.apneas.len()),
            (26, 1),
            "leak {number}: {:?}",
            summary.breath_times_s
        );
    }
}

#[test]
fn volumes_and_leak_are_those_of_the_signal() {
    let mut engine = engine(
        Settings::default(),
        [
            samples(
                Kind::RigFlow,
                0.0,
                100.0,
                sampled(100.0, 60.0, |t| flow(t, 0.0..0.0) + 0.5),
            ),
            Packet::Until(59.0),
        ],
    );
    let vitals = engine.status().vitals;
    for (vital, wanted, tolerance) in [
        (Vital::BreathRate, 15.0, 0.2),
        (Vital::TidalVolume, 637.0, 8.0),
        (Vital::MinuteVentilation, 9.55, 0.2),
        (Vital::Leak, 30.0, 0.5),
    ] {
        assert_near(vitals[vital].unwrap(), wanted, tolerance);
    }
    engine.finish();
    let summary = engine.summary().breathing.unwrap();
    assert_near(summary.leak_l.unwrap(), 30.0, 0.02);
    assert_near(summary.leak_p95_lpm.unwrap(), 30.0, 1.0);
    assert!(summary.leak_over_24_lpm_s.unwrap() > 50.0);
    assert_eq!(
        breathing(Kind::Flow, 25.0, 60.0, |t| flow(t, 0.0..0.0)).leak_p95_lpm,
        None
    );
}

#[test]
fn an_apnea_is_announced_while_it_lasts_and_counted_at_the_end() {
    for (rule, limit_s) in [(ApneaRule::Gap, 27.0), (ApneaRule::Airflow, 30.0)] {
        let settings = Settings {
            apnea_rule: Some(rule),
            ..Settings::default()
        };
        let mut engine = engine(
            settings,
            [
                samples(
                    Kind::RigFlow,
                    0.0,
                    100.0,
                    sampled(100.0, 50.0, |t| flow(t, 20.0..99.0)),
                ),
                Packet::Until(limit_s - 0.6),
            ],
        );
        assert_eq!(engine.status().alarms, []);
        engine.push(Packet::Until(limit_s + 1.5));
        assert_eq!(
            (
                engine.status().alarms[0].alarm.kind,
                engine.status().vitals[Vital::BreathRate]
            ),
            (EventKind::Apnea, Err(Reason::NoBreaths))
        );
        let apneas = finished(engine).breathing.unwrap().apneas;
        assert_eq!((apneas.len(), apneas[0].end_s), (1, 49.99));
    }
}

#[test]
fn a_patient_who_never_breathes_is_an_apnea() {
    for kind in [Kind::RigFlow, Kind::Flow, Kind::Resp] {
        for size in [0.0, 0.02] {
            let mut noise = noise(1);
            let summary = breathing(kind, 100.0, 200.0, |_| 0.2 + size * noise());
            assert_eq!((summary.breaths, summary.apneas.len()), (0, 1), "{kind:?}");
            assert_near(summary.apneas[0].duration_s(), 200.0, 0.1);
        }
    }
}

#[test]
fn a_cough_is_no_breath_and_ends_no_apnea() {
    let spike = |t: f64, at_s: f64| (-((t - at_s) / 0.06).powi(2)).exp();
    let coughs: [&dyn Fn(f64) -> f64; 3] = [
        &|t| -2.0 * spike(t, 22.0),
        &|t| {
            [34.0, 34.5, 35.0]
                .iter()
                .map(|&at_s| -3.0 * spike(t, at_s))
                .sum()
        },
        &|t| {
            [33.0, 33.4]
                .iter()
                .map(|&at_s| 1.5 * spike(t, at_s) - 2.5 * spike(t, at_s + 0.17))
                .sum()
        },
    ];
    for (number, cough) in coughs.into_iter().enumerate() {
        for kind in [Kind::RigFlow, Kind::Flow] {
            let summary = breathing(kind, 100.0, 60.0, |t| flow(t, 20.0..44.0) + cough(t));
            assert_eq!(
                (summary.breaths, summary.apneas.len()),
                (9, 1),
                "cough {number}, {kind:?}"
            );
            assert!(summary.apneas[0].end_s > 44.0);
        }
    }
}

#[test]
fn a_hole_is_no_signal_and_never_an_apnea() {
    let part = |start_s| {
        samples(
            Kind::RigFlow,
            start_s,
            100.0,
            sampled(100.0, 24.0, |t| flow(t, 0.0..0.0)),
        )
    };
    let summary = finished(engine(Settings::default(), [part(0.0), part(84.0)]));
    let kinds: Vec<_> = summary.events.iter().map(|event| event.kind).collect();
    assert_eq!(kinds, [EventKind::SignalLost, EventKind::SignalRestored]);
    assert_near(summary.events[0].time_s, 25.0, 1.0);
    assert_near(summary.breathing.unwrap().rate_bpm.unwrap(), 15.0, 0.05);
}

#[test]
fn dropped_frames_do_not_put_off_the_alarm() {
    let values = sampled(100.0, 40.0, |t| {
        if t % 3.0 > 2.8 {
            f64::NAN
        } else {
            flow(t, 12.0..99.0)
        }
    });
    assert_eq!(
        events(&analysed(Kind::RigFlow, 100.0, values), EventKind::Apnea).len(),
        1
    );
}

#[test]
fn a_slow_sleeper_has_apneas_by_the_gap_rule_only() {
    let slow = |t: f64| 0.3 * (TAU * t / 12.0).sin();
    let gap = breathing(Kind::RigFlow, 25.0, 120.0, slow);
    let airflow = breathing(Kind::Flow, 25.0, 120.0, slow);
    assert_eq!(
        (
            gap.breaths,
            gap.apneas.len(),
            airflow.breaths,
            airflow.apneas.len()
        ),
        (10, 9, 10, 0)
    );
}

#[test]
fn shallow_breathing_is_a_hypopnea_and_counts_per_hour() {
    let summary = breathing(Kind::Flow, 25.0, 1200.0, |t| {
        flow(t, 600.0..616.0)
            * if (300.0..320.0).contains(&t) {
                0.4
            } else {
                1.0
            }
    });
    assert_eq!((summary.apneas.len(), summary.hypopneas.len()), (1, 1));
    assert_near(summary.hypopneas[0].span.duration_s(), 20.0, 1.5);
    assert_near(summary.ahi.unwrap(), 6.0, 0.01);
}

#[test]
fn a_chest_signal_is_timed_at_its_peaks_at_any_pace_and_scale() {
    for (per_minute, scale) in [(5.0, 1e-3), (15.0, 1.0), (40.0, 3000.0), (80.0, 50.0)] {
        let period_s = 60.0 / per_minute;
        let mut noise = noise(2);
        let heart = |t: f64| {
            if per_minute < 30.0 {
                0.1 * (TAU * 1.2 * t).sin()
            } else {
                0.0
            }
        };
        let summary = breathing(Kind::Resp, 50.0, 180.0, |t| {
            scale * (7.0 - (TAU * t / period_s).cos() + heart(t) + 0.03 * noise())
        });
        assert_eq!(
            (summary.breaths as f64, summary.apneas.len()),
            (3.0 * per_minute, 0),
            "{per_minute} a minute"
        );
        assert_near(summary.breath_times_s[10], 10.5 * period_s, 0.06 * period_s);
    }
}

#[test]
fn a_neonate_moves_little_air_and_may_pause_longer() {
    let values = sampled(100.0, 60.0, |t| {
        if (30.0..45.0).contains(&t) {
            0.0
        } else {
            0.04 * (TAU * t / 0.75).sin()
        }
    });
    let summary = finished(engine(
        Settings::new(Profile::Neonate),
        [samples(Kind::Flow, 0.0, 100.0, values)],
    ))
    .breathing
    .unwrap();
    assert_eq!((summary.breaths, summary.apneas.len()), (60, 0));
}

#[test]
fn a_short_recording_has_no_rate() {
    assert_eq!(
        breathing(Kind::RigFlow, 100.0, 9.0, |t| flow(t, 0.0..0.0)).rate_bpm,
        None
    );
}
