//! Where a pause is an asystole, a bradycardia or nothing, in simulated hearts.

use super::*;
use crate::signal::Action;

#[test]
fn a_pause_alarms_by_its_length_wherever_the_ticks_fall() {
    for phase_s in [0.0, 0.1, 0.2, 0.3, 0.4] {
        for (pause_s, is_alarm) in [(3.8, false), (4.1, true), (4.2, true), (4.6, true)] {
            let beats = beats(40.0, |t| {
                if (20.0..20.8).contains(&t) {
                    pause_s
                } else {
                    0.8
                }
            });
            let summary = run([lead(Kind::Ecg, 39.0, |t| ecg_at(&beats, t + phase_s, 0.3))]);
            assert_eq!(
                alarms(&summary, EventKind::Asystole).len(),
                usize::from(is_alarm),
                "{pause_s} s at {phase_s}"
            );
        }
    }
}

/// Ordinary beats, then these intervals, then a steady one.
fn around_pause(intervals_s: &[f64], after_s: f64) -> Summary {
    let mut scripted = intervals_s.iter();
    let beats = beats(75.0, |t| {
        if t < 20.0 {
            0.8
        } else {
            *scripted.next().unwrap_or(&after_s)
        }
    });
    run([lead(Kind::Ecg, 74.0, |t| ecg_at(&beats, t, 0.3))])
}

#[test]
fn an_ordinary_rate_after_an_asystole_is_no_bradycardia() {
    let summary = around_pause(&[2.0, 12.0], 0.8);
    assert_eq!(high_kinds(&summary), [EventKind::Asystole]);
}

#[test]
fn a_slow_rate_after_an_asystole_sounds_with_its_own_value() {
    let summary = around_pause(&[2.0, 12.0], 2.0);
    let worst = Vec::from_iter(
        alarms(&summary, EventKind::Bradycardia)
            .iter()
            .map(|alarm| alarm.worst),
    );
    assert_eq!(worst, [Some(30.0)]);
}

#[test]
fn slow_beats_just_before_an_asystole_do_not_bring_its_pause_into_the_rate_after_it() {
    let summary = around_pause(&[1.3, 1.3, 20.0], 2.0);
    let asystole_end_s = alarms(&summary, EventKind::Asystole)[0].end_s.unwrap();
    let after: Vec<_> = events(&summary, EventKind::Bradycardia)
        .into_iter()
        .filter(|event| event.time_s > asystole_end_s)
        .map(|event| &*event.text)
        .collect();
    assert_eq!(after, ["Extreme bradycardia, 30 bpm"]);
}

#[test]
fn long_pauses_are_a_bradycardia_where_asystole_would_not_sound() {
    let beats = beats(75.0, |t| if t < 20.0 { 0.8 } else { 9.0 });
    for policy in ["priority = 'off'", "delay_seconds = 10"] {
        let settings = toml::from_str(&format!("[alarms.asystole]\n{policy}")).unwrap();
        let summary = finished(engine(
            settings,
            [lead(Kind::Ecg, 74.0, |t| ecg_at(&beats, t, 0.3))],
        ));
        assert_eq!(high_kinds(&summary), [EventKind::Bradycardia], "{policy}");
    }
}

#[test]
fn each_asystole_calls_again_whatever_was_acknowledged() {
    let beats = beats(90.0, |t| {
        if (20.0..20.8).contains(&t) || (60.0..60.8).contains(&t) {
            6.0
        } else {
            0.8
        }
    });
    let summary = run([
        lead(Kind::Ecg, 90.0, |t| ecg_at(&beats, t, 0.3)),
        Packet::Action(40.0, Action::Acknowledge),
    ]);
    let silenced: Vec<bool> = alarms(&summary, EventKind::Asystole)
        .iter()
        .map(|alarm| alarm.silenced)
        .collect();
    assert_eq!(silenced, [true, false]);
}

#[test]
fn one_pause_after_a_premature_beat_is_no_extreme_bradycardia() {
    for pause_s in [2.2, 2.9, 3.5] {
        let mut scripted = [0.7, pause_s].into_iter();
        let beats = beats(60.0, |t| {
            if t < 30.0 {
                1.25
            } else {
                scripted.next().unwrap_or(1.25)
            }
        });
        let summary = run([lead(Kind::Ecg, 60.0, |t| ecg_at(&beats, t, 0.3))]);
        assert_eq!(high_kinds(&summary), [], "{pause_s} s");
    }
}
