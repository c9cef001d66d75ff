//! What must wake nobody, each beside the danger that looks like it.

use std::ops::Range;

use super::*;
use crate::simulate::ecg_complex;

const DURATION_S: f64 = 150.0;
const NEVER: Range<f64> = 0.0..0.0;

/// The sum of a wave for each of the beats around a time, but for those in a pause.
fn beating(time_s: f64, rate_bpm: f64, pause_s: &Range<f64>, wave: impl Fn(f64) -> f64) -> f64 {
    let beat_s = 60.0 / rate_bpm;
    let nearest = (time_s / beat_s).round();
    let beats_s = [nearest - 1.0, nearest, nearest + 1.0].map(|number| number * beat_s);
    let beaten_s = beats_s.into_iter().filter(|own_s| !pause_s.contains(own_s));
    beaten_s.map(|own_s| wave(time_s - own_s)).sum()
}

fn lead(
    kind: Kind,
    rate_bpm: f64,
    pause_s: Range<f64>,
    is_missing: impl Fn(f64) -> bool,
) -> Packet {
    let complex = |since_s| ecg_complex(since_s, 60.0 / rate_bpm, 0.3);
    let value = |t| {
        if is_missing(t) {
            f64::NAN
        } else {
            beating(t, rate_bpm, &pause_s, complex)
        }
    };
    samples(kind, 0.0, 250.0, sampled(250.0, DURATION_S, value))
}

fn pleth(pause_s: Range<f64>) -> Packet {
    let pulse = |since_s: f64| 30.0 * (-((since_s - 0.35) / 0.08).powi(2)).exp();
    let value = |t| 50.0 + beating(t, 70.0, &pause_s, pulse);
    samples(Kind::Pleth, 0.0, 60.0, sampled(60.0, DURATION_S, value))
}

fn raised(summary: &Summary) -> Vec<(EventKind, Priority)> {
    summary
        .alarms
        .iter()
        .map(|alarm| (alarm.kind, alarm.priority))
        .collect()
}

#[test]
fn a_pulse_gets_time_to_show_after_an_asystole() {
    for length_s in 6..24 {
        let pause_s = 60.0..60.0 + f64::from(length_s);
        let summary = run([
            lead(Kind::Ecg, 70.0, pause_s.clone(), |_| false),
            pleth(pause_s),
        ]);
        assert_eq!(
            raised(&summary),
            [(EventKind::Asystole, Priority::High)],
            "{length_s} s"
        );
    }
}

#[test]
fn beats_that_return_without_a_pulse_are_an_alarm_within_its_usual_wait() {
    let summary = run([
        lead(Kind::Ecg, 70.0, 60.0..80.0, |_| false),
        pleth(60.0..DURATION_S),
    ]);
    let beats_s = alarms(&summary, EventKind::Asystole)[0].end_s.unwrap();
    assert_near(
        alarms(&summary, EventKind::NoPulse)[0].raised_s,
        beats_s + 8.0,
        1.0,
    );
}

#[test]
fn an_asystole_that_is_believed_sooner_is_not_said_to_be_longer() {
    let summary = run([
        lead(Kind::Ecg, 70.0, 60.0..DURATION_S + 1.0, |_| false),
        pleth(60.0..DURATION_S + 1.0),
    ]);
    let alarm = alarms(&summary, EventKind::Asystole)[0];
    assert!(alarm.raised_s - alarm.start_s < 4.0, "{alarm:?}");
    // The last tick is up to half a second before the end.
    assert_near(alarm.longest_s, DURATION_S - alarm.start_s - 0.25, 0.25);
}

#[test]
fn a_slow_clean_ecg_is_not_broken_after_a_standby_or_one_short_hole() {
    for tenths in 0..22 {
        let start_s = 60.0 + f64::from(tenths) / 10.0;
        let standby = Packet::Action(start_s, Action::Standby { seconds: 20.0 });
        let after_standby = run([lead(Kind::Ecg, 27.0, NEVER, |_| false), standby]);
        let hole_s = start_s..start_s + 0.8;
        let after_hole = run([lead(Kind::Ecg, 27.0, NEVER, |t| hole_s.contains(&t))]);
        for summary in [after_standby, after_hole] {
            assert_eq!(story(&summary, EventKind::SignalLost), [], "at {start_s} s");
            assert!(
                alarms(&summary, EventKind::Bradycardia)
                    .last()
                    .unwrap()
                    .end_s
                    .is_none()
            );
        }
    }
}

#[test]
fn holes_that_keep_a_slow_ecg_from_giving_a_rate_are_an_alarm() {
    let summary = run([lead(Kind::Ecg, 55.0, NEVER, |t| t > 60.0 && t % 1.5 < 0.1)]);
    assert_near(
        alarms(&summary, EventKind::SignalLost)[0].raised_s,
        68.0,
        6.0,
    );
}

#[test]
fn a_lost_lead_is_urgent_only_when_no_other_watches_the_danger() {
    let priorities = |first_until_s: f64| {
        let summary = run([
            lead(Kind::Ecg, 125.0, NEVER, |t| t > first_until_s),
            lead(Kind::SecondEcg, 125.0, NEVER, |t| t > 90.0),
        ]);
        let losses = alarms(&summary, EventKind::SignalLost);
        Vec::from_iter(losses.iter().map(|alarm| alarm.priority))
    };
    assert_eq!(priorities(DURATION_S), [Priority::Medium]);
    assert_eq!(priorities(120.0), [Priority::High; 2]);
}

#[test]
fn a_lost_oximeter_is_urgent_only_if_it_was_the_one_that_showed_the_danger() {
    let priority = |lost, other| {
        let summary = run([
            steps(Kind::Spo2, &[(other, 120)]),
            steps(Kind::SecondSpo2, &[(lost, 60), (0.0, 60)]),
        ]);
        alarms(&summary, EventKind::SignalLost)[0].priority
    };
    assert_eq!(
        [priority(97.0, 70.0), priority(70.0, 97.0)],
        [Priority::Medium, Priority::High]
    );
}

#[test]
fn a_replay_misses_no_sensor_while_the_monitor_was_off_and_misses_one_that_never_came_back() {
    let replayed = |back_s: f64| {
        let minute = |start_s| samples(Kind::Spo2, start_s, 1.0, vec![97.0; 60]);
        let stopped = Packet::Stopped {
            time_s: 60.0,
            for_s: 300.0,
        };
        let summary = run([minute(0.0), stopped, minute(back_s)]);
        Vec::from_iter(
            summary
                .alarms
                .iter()
                .map(|alarm| (alarm.kind, alarm.raised_s)),
        )
    };
    assert_eq!(replayed(363.0), []);
    assert_eq!(replayed(600.0), [(EventKind::SignalLost, 370.0)]);
}

#[test]
fn a_rate_that_no_sensor_has_is_refused_before_any_buffer_is_made_for_it() {
    for kind in [
        Kind::Ecg,
        Kind::Flow,
        Kind::Pleth,
        Kind::Spo2,
        Kind::Sound,
        Kind::Cuff,
    ] {
        let summary = run([samples(kind, 0.0, 1e9, vec![90.0; 5000])]);
        assert!(summary.heart.is_none() && summary.breathing.is_none() && summary.oxygen.is_none());
        let is_told = summary
            .warnings
            .iter()
            .any(|text| text.contains("which no sensor gives"));
        assert!(is_told || kind == Kind::Pleth, "{kind:?}");
    }
}

#[test]
fn spo2_at_the_rate_of_a_fast_wave_gives_the_same_dips() {
    let dips = |rate_hz| {
        let spo2 = sampled(rate_hz, 90.0, |t| {
            if (30.0..50.0).contains(&t) {
                91.0
            } else {
                97.0
            }
        });
        analysed(Kind::Spo2, rate_hz, spo2)
            .oxygen
            .unwrap()
            .desaturations
    };
    let [slow, fast] = [dips(25.0), dips(40_000.0)].concat()[..] else {
        panic!("each has one dip")
    };
    assert_near(fast.area_pct_s, slow.area_pct_s, 1.0);
}
