use std::f64::consts::TAU;

use crate::analysis::engine::{Admission, BedUse, Correction, Engine, KeptStay, StayOpening};
use crate::analysis::testing::*;
use crate::analysis::vocabulary::{Profile, Settings};
use crate::signal::{Action, EventKind, Kind, Limit, Packet, Priority, Vital};
use crate::simulate::ecg_complex;

const OFF: f32 = f32::NAN;

/// Each value for so many seconds.
fn spo2(steps: &[(f32, usize)]) -> Packet {
    let values = steps
        .iter()
        .flat_map(|&(value, seconds)| vec![value; seconds]);
    samples(Kind::Spo2, 0.0, 1.0, values.collect())
}

fn standby(at_s: f64, seconds: f64) -> Packet {
    Packet::Action(at_s, Action::Standby { seconds })
}

fn run_until(time_s: f64, packets: impl IntoIterator<Item = Packet>) -> Engine {
    let mut engine = Engine::new(Settings::default());
    engine.keep_waves();
    engine.keep_handover();
    for packet in packets.into_iter().chain([Packet::Until(time_s)]) {
        engine.push(packet);
    }
    engine
}

/// What the next process begins with, by way of the text that is stored.
fn restart(engine: &Engine) -> Packet {
    let stored = serde_json::to_string(&engine.kept_stay()).unwrap();
    let opening = StayOpening {
        stay: serde_json::from_str(&stored).unwrap(),
        away_s: Some(5.0),
        ..StayOpening::default()
    };
    Packet::Action(
        0.0,
        Action::OpenStay(serde_json::to_value(opening).unwrap().into()),
    )
}

fn admission(patient: &str) -> Packet {
    let admission = Admission {
        patient: Some(patient.into()),
        admitted_utc: Some("2026-03-01T22:00:00Z".into()),
    };
    let opening = StayOpening {
        stay: KeptStay {
            admission,
            ..KeptStay::default()
        },
        ..StayOpening::default()
    };
    Packet::Action(
        0.0,
        Action::OpenStay(serde_json::to_value(opening).unwrap().into()),
    )
}

fn active(engine: &Engine) -> Vec<EventKind> {
    let shown = engine.open_alarms();
    let kinds = shown
        .iter()
        .filter(|shown| shown.is_active())
        .map(|shown| shown.alarm.kind);
    kinds
        .filter(|&kind| kind != EventKind::MonitorRestarted)
        .collect()
}

fn beating(time_s: f64) -> f64 {
    ecg_complex(time_s % 0.8 - 0.4, 0.8, 0.3) + ecg_complex(time_s % 0.8 + 0.4, 0.8, 0.3)
}

fn p_waves(time_s: f64) -> f64 {
    0.12 * (-0.5 * ((time_s % 0.8 - 0.24) / 0.022).powi(2)).exp()
}

fn ecg(duration_s: f64, millivolts: impl Fn(f64) -> f64) -> Packet {
    let mut noise = noise(5);
    samples(
        Kind::Ecg,
        0.0,
        250.0,
        sampled(250.0, duration_s, |time_s| {
            millivolts(time_s) + 0.003 * noise()
        }),
    )
}

#[test]
fn a_trip_in_standby_calls_nobody_and_ends_when_the_sensor_is_back() {
    let trip = || {
        [
            spo2(&[(97.0, 70), (OFF, 200), (97.0, 100)]),
            standby(60.0, 600.0),
        ]
    };
    assert_eq!(
        run_until(275.0, trip()).stay_status().state,
        BedUse::Standby
    );
    let engine = run_until(300.0, trip());
    assert_eq!(engine.stay_status().state, BedUse::Monitoring);
    assert_eq!(finished(engine).alarms.to_vec(), []);
}

#[test]
fn a_sensor_that_stays_on_does_not_end_a_standby() {
    let engine = run_until(290.0, [spo2(&[(97.0, 300)]), standby(60.0, 600.0)]);
    assert_eq!(engine.stay_status().state, BedUse::Standby);
}

#[test]
fn a_patient_who_does_not_return_is_an_alarm() {
    let trip = || [spo2(&[(97.0, 70), (OFF, 300)]), standby(60.0, 120.0)];
    assert_eq!(active(&run_until(179.0, trip())), []);
    assert_eq!(active(&run_until(205.0, trip())), [EventKind::SignalLost]);
}

#[test]
fn a_danger_that_began_in_standby_sounds_when_that_is_over() {
    let engine = run_until(
        210.0,
        [spo2(&[(97.0, 70), (65.0, 300)]), standby(60.0, 120.0)],
    );
    assert_eq!(active(&engine), [EventKind::Hypoxia]);
}

#[test]
fn a_standby_is_in_no_index() {
    let flow = sampled(25.0, 600.0, |time_s| {
        if (200.0..260.0).contains(&time_s) {
            0.0
        } else {
            0.5 * (TAU * time_s / 4.0).sin()
        }
    });
    let night = |more: Option<Packet>| {
        let signals = [
            samples(Kind::Flow, 0.0, 25.0, flow.clone()),
            spo2(&[(97.0, 220), (70.0, 40), (97.0, 340)]),
        ];
        serde_json::to_value(finished(run_until(600.0, signals.into_iter().chain(more)))).unwrap()
    };
    let watched = night(None);
    let unwatched = night(Some(standby(180.0, 88.0)));
    assert_eq!(
        [
            &watched["oxygen"]["min_pct"],
            &unwatched["oxygen"]["min_pct"]
        ],
        [70.0, 97.0]
    );
    let apneas = |night: &serde_json::Value| night["breathing"]["apneas"].as_array().unwrap().len();
    assert_eq!([apneas(&watched), apneas(&unwatched)], [1, 0]);
    assert_near(
        unwatched["breathing"]["breaths"].as_f64().unwrap(),
        (600.0 - 88.0) / 4.0,
        2.0,
    );
}

#[test]
fn a_restart_keeps_a_limit() {
    let limit = Limit {
        low: Some(94.0),
        high: None,
    };
    let before = run_until(
        30.0,
        [
            admission("a"),
            spo2(&[(97.0, 30)]),
            Packet::Action(10.0, Action::SetLimit(Vital::Spo2, limit)),
        ],
    );
    let after = run_until(70.0, [restart(&before), spo2(&[(92.0, 70)])]);
    assert_eq!(
        (after.status().limit(Vital::Spo2), active(&after)),
        (Some(limit), vec![EventKind::Limit])
    );
}

#[test]
fn p_waves_are_still_an_asystole_after_a_restart() {
    let standstill = |time_s| {
        if time_s < 60.0 {
            beating(time_s)
        } else {
            p_waves(time_s)
        }
    };
    let before = run_until(80.0, [admission("a"), ecg(80.0, standstill)]);
    assert!(active(&before).contains(&EventKind::Asystole));
    let after = run_until(120.0, [restart(&before), ecg(120.0, p_waves)]);
    assert!(
        active(&after).contains(&EventKind::Asystole),
        "{:?}",
        active(&after)
    );
    assert!(!after.status().vitals[Vital::HeartRate].is_ok_and(|rate| rate > 0.0));
}

#[test]
fn a_well_patient_has_only_the_restart_to_hear_of() {
    let before = run_until(
        60.0,
        [admission("a"), ecg(60.0, beating), spo2(&[(97.0, 60)])],
    );
    let after = finished(run_until(
        120.0,
        [restart(&before), ecg(120.0, beating), spo2(&[(97.0, 120)])],
    ));
    assert_eq!(
        Vec::from_iter(after.alarms.iter().map(|alarm| alarm.kind)),
        [EventKind::MonitorRestarted]
    );
}

#[test]
fn a_probe_that_was_off_is_still_missed_until_it_is_dropped() {
    let before = run_until(
        60.0,
        [
            admission("a"),
            ecg(60.0, beating),
            spo2(&[(97.0, 20), (OFF, 40)]),
        ],
    );
    let mut after = run_until(60.0, [restart(&before), ecg(120.0, beating)]);
    assert_eq!(active(&after), [EventKind::SignalLost]);
    after.push(Packet::Action(61.0, Action::DropSensors));
    after.push(Packet::Until(119.0));
    assert_eq!(active(&after), []);
}

#[test]
fn a_danger_is_not_ended_by_a_restart_that_finds_no_signal() {
    let before = run_until(60.0, [admission("a"), spo2(&[(97.0, 20), (61.0, 40)])]);
    let after = run_until(60.0, [restart(&before)]);
    assert!(
        after
            .open_alarms()
            .iter()
            .any(|shown| shown.is_active() && shown.alarm.priority == Priority::High)
    );
}

#[test]
fn a_standby_goes_on_across_a_restart_for_what_is_left_of_it() {
    let before = run_until(
        60.0,
        [admission("a"), spo2(&[(97.0, 60)]), standby(50.0, 100.0)],
    );
    let state_at = |time_s| {
        run_until(time_s, [restart(&before), spo2(&[(97.0, 200)])])
            .stay_status()
            .state
    };
    assert_eq!(
        [state_at(80.0), state_at(90.0)],
        [BedUse::Standby, BedUse::Monitoring]
    );
}

#[test]
fn an_empty_bed_is_quiet_until_a_sensor_shows_a_patient() {
    let bed = || {
        [
            spo2(&[(97.0, 70), (OFF, 200), (97.0, 100)]),
            Packet::Action(60.0, Action::Discharge),
        ]
    };
    assert_eq!(active(&run_until(260.0, bed())), []);
    assert_eq!(active(&run_until(360.0, bed())), [EventKind::NotAdmitted]);
}

/// As the live monitor discharges.
fn emptied(mut engine: Engine, later: Packet, until_s: f64) -> Engine {
    engine.push(Packet::Action(engine.now_s(), Action::Discharge));
    engine.push(Packet::Until(engine.now_s()));
    engine.clear(Settings::default());
    engine.push(later);
    engine.push(Packet::Until(until_s));
    engine
}

#[test]
fn an_oximeter_that_was_switched_off_shows_the_next_patient_whenever_it_comes_back() {
    for (off_s, back_s) in [(30, 61.0), (30, 300.0), (60, 70.0)] {
        let before = run_until(60.0, [spo2(&[(97.0, off_s)])]);
        let next = samples(Kind::Spo2, back_s, 1.0, vec![60.0; 60]);
        assert_eq!(
            active(&emptied(before, next, back_s + 15.0)),
            [EventKind::NotAdmitted]
        );
    }
}

#[test]
fn a_patient_who_keeps_a_slow_sensor_on_after_the_discharge_calls_nobody() {
    let minutes = |start_s| samples(Kind::Spo2, start_s, 1.0 / 60.0, vec![97.0; 5]);
    assert_eq!(
        active(&emptied(
            run_until(245.0, [minutes(0.0)]),
            minutes(300.0),
            540.0
        )),
        []
    );
}

fn correction(at_s: f64, patient: &str, profile: Profile) -> Packet {
    let correction = Correction {
        paced: None,
        patient: Some(patient.into()),
        settings: Some(Settings::new(profile).explicit()),
    };
    Packet::Action(
        at_s,
        Action::Correct(serde_json::to_value(correction).unwrap().into()),
    )
}

#[test]
fn a_correction_keeps_the_alarms_and_a_changed_limit_and_brings_the_profiles_others() {
    let limit = Limit {
        low: Some(94.0),
        high: None,
    };
    let engine = run_until(
        90.0,
        [
            admission("wrong"),
            spo2(&[(60.0, 100)]),
            Packet::Action(5.0, Action::SetLimit(Vital::Spo2, limit)),
            correction(60.0, "right", Profile::Child),
        ],
    );
    let status = engine.status();
    assert_eq!(status.stay.admission.patient.as_deref(), Some("right"));
    assert_eq!(status.limit(Vital::Spo2), Some(limit));
    assert_eq!(status.limit(Vital::HeartRate).unwrap().high, Some(160.0));
    assert_eq!(
        (active(&engine), engine.alarm_count()),
        (vec![EventKind::Hypoxia], 1)
    );
}

#[test]
fn a_profile_that_is_corrected_to_a_neonates_finds_their_small_breaths_and_allows_their_pauses() {
    let flow = sampled(25.0, 240.0, |time_s| match time_s {
        150.0..165.0 => 0.0,
        _ => 0.02 * (TAU * time_s / 1.5).sin(),
    });
    let engine = run_until(
        230.0,
        [
            samples(Kind::Flow, 0.0, 25.0, flow),
            correction(60.0, "a", Profile::Neonate),
        ],
    );
    assert_near(
        engine.status().vitals[Vital::BreathRate].unwrap(),
        40.0,
        1.0,
    );
    let summary = finished(engine);
    assert!(
        alarms(&summary, EventKind::Apnea)
            .iter()
            .all(|alarm| alarm.raised_s < 60.0)
    );
}
