//! Hearts in trouble. These are simulated, so they prove the wiring and no accuracy.

use super::*;
use crate::analysis::vocabulary::Profile;
use crate::signal::{Action, Ended, Limit};
use crate::simulate::{Patient, Scenario};

fn arrest(duration_s: f64) -> Engine {
    let mut patient = Patient::new(Scenario::Arrest, 1);
    engine(
        Settings::default(),
        [samples(
            Kind::Ecg,
            0.0,
            250.0,
            sampled(250.0, duration_s, |t| patient.at(t).ecg_mv.into()),
        )],
    )
}

#[test]
fn an_arrest_is_named_stage_by_stage_in_time_and_without_flapping() {
    use EventKind::{Asystole, Bradycardia, VentricularFibrillation, VentricularTachycardia};
    let summary = finished(arrest(140.0));
    assert_eq!(
        high_kinds(&summary),
        [
            VentricularTachycardia,
            VentricularFibrillation,
            Asystole,
            Bradycardia
        ]
    );
    let stages = [
        (VentricularTachycardia, 24.0, Ended::Superseded),
        (VentricularFibrillation, 40.0, Ended::Superseded),
        (Asystole, 64.0, Ended::Recovered),
        (Bradycardia, 82.0, Ended::Recovered),
    ];
    for (kind, onset_s, ended) in stages {
        let alarm = alarms(&summary, kind)[0];
        assert!(
            (onset_s..onset_s + 10.0).contains(&alarm.raised_s) && alarm.ended == Some(ended),
            "{alarm:?}"
        );
    }
    assert!(
        alarms(&summary, Bradycardia)[0].worst > Some(20.0),
        "the asystole before it is no part of its rate"
    );
}

#[test]
fn fibrillation_has_no_rate_and_each_alarm_keeps_its_strip() {
    let mut engine = arrest(140.0);
    engine.push(Packet::Until(58.0));
    assert_eq!(
        engine.status().vitals[Vital::HeartRate],
        Err(Reason::Fibrillation)
    );
    engine.finish();
    let status = engine.status();
    let rhythms = status
        .alarm_records
        .iter()
        .filter(|alarm| alarm.kind.is_rhythm());
    assert_eq!(
        status.strips().count() as u32,
        rhythms.map(|alarm| alarm.recurrences + 1).sum::<u32>()
    );
    for (_, strip) in status.strips() {
        assert_eq!(strip.end_s, strip.raised_s + 2.0);
        let times_s = Vec::from_iter(strip.waves[0].points().map(|point| point.0));
        assert_near(times_s[0], strip.end_s - 10.0, 0.01);
        assert_near(times_s[times_s.len() - 1], strip.end_s, 0.05);
        assert_near(times_s.len() as f64, 1280.0, 6.0);
    }
}

#[test]
fn ectopic_beats_are_classed_and_counted_by_the_minute() {
    let mut engine = arrest(23.0);
    engine.push(Packet::Until(22.9));
    assert_eq!(engine.status().vitals[Vital::VentricularBeats], Ok(3.0));
    let classes = finished(engine).heart.unwrap().beat_classes.unwrap();
    assert!(
        classes.contains("NNNVNNNVNNNV") && !classes.contains(['?', 'P']),
        "{classes}"
    );
}

#[test]
fn a_neonate_is_counted_up_to_350() {
    for rate_bpm in [280.0, 300.0, 350.0] {
        let beats = beats(40.0, |t| if t < 15.0 { 0.42 } else { 60.0 / rate_bpm });
        let narrow = |t: f64| {
            beats
                .iter()
                .map(|beat_s| bump(t - beat_s, 0.008, 1.0) + bump(t - beat_s - 0.1, 0.02, 0.15))
                .sum()
        };
        let mut engine = engine(
            Settings::new(Profile::Neonate),
            [lead(Kind::Ecg, 40.0, narrow), Packet::Until(30.0)],
        );
        assert_near(
            engine.status().vitals[Vital::HeartRate].unwrap(),
            rate_bpm,
            2.0,
        );
        engine.finish();
        assert_eq!(
            high_kinds(&engine.summary()),
            [EventKind::Tachycardia],
            "{rate_bpm}"
        );
    }
}

#[test]
fn small_beats_between_tall_ones_are_found() {
    let beats = beats(40.0, |_| 0.7);
    for small in [0.5, 0.25] {
        let alternans = |t: f64| {
            beats
                .iter()
                .enumerate()
                .map(|(n, beat_s)| {
                    ecg_complex(t - beat_s, 0.7, 0.3) * if n % 2 == 1 { small } else { 1.0 }
                })
                .sum()
        };
        let found = run([lead(Kind::Ecg, 40.0, alternans)])
            .heart
            .unwrap()
            .beat_times_s
            .to_vec();
        assert_found(&found[found.len() - 45..], &beats[beats.len() - 45..], 0.01);
    }
}

#[test]
fn every_beat_of_a_fast_alternans_counts() {
    let beat = |t: f64, n: f64| {
        ecg_complex(t - 0.35 * n, 0.35, 0.3) * if n % 2.0 == 0.0 { 0.8 } else { 0.4 }
    };
    let summary = run([lead(Kind::Ecg, 40.0, |t| {
        beat(t, (t / 0.35).floor()) + beat(t, (t / 0.35).floor() + 1.0)
    })]);
    assert_near(
        summary.heart.as_ref().unwrap().rates.mean_bpm.unwrap(),
        171.4,
        4.0,
    );
    assert_eq!(high_kinds(&summary), [EventKind::Tachycardia]);
}

#[test]
fn tiny_beats_between_tall_ventricular_ones_count() {
    let pair = |t: f64| {
        bump(t - 0.2, 0.009, 0.13)
            + bump(t - 0.222, 0.009, -0.09)
            + bump(t - 0.75, 0.03, 1.7)
            + bump(t - 1.0, 0.06, -0.6)
    };
    let summary = run([lead(Kind::Ecg, 60.0, |t| pair(t % 1.6))]);
    assert_near(
        summary.heart.as_ref().unwrap().rates.mean_bpm.unwrap(),
        75.0,
        4.0,
    );
}

#[test]
fn in_heart_block_the_p_waves_are_left_out_and_the_slow_rate_sounds() {
    let escape = |t: f64| bump(t % 1.6 - 0.5, 0.022, -1.6) + bump(t % 1.6 - 0.8, 0.06, 0.5);
    let summary = run([lead(Kind::Ecg, 60.0, |t| {
        escape(t) + bump(t % 0.75 - 0.2, 0.018, 0.18)
    })]);
    assert_near(
        summary.heart.as_ref().unwrap().rates.mean_bpm.unwrap(),
        37.5,
        2.0,
    );
    assert_eq!(high_kinds(&summary), [EventKind::Bradycardia]);
}

#[test]
fn paced_beats_are_marked_and_spikes_without_capture_are_asystole() {
    let paced = |t: f64| {
        let phase_s = t % 0.86;
        let capture = if t < 30.0 { 1.0 } else { 0.0 };
        capture * (bump(phase_s - 0.36, 0.025, -1.3) + bump(phase_s - 0.65, 0.06, 0.4))
            + if (0.298..0.302).contains(&phase_s) {
                2.0
            } else {
                0.0
            }
    };
    let summary = run([lead(Kind::Ecg, 60.0, paced)]);
    assert_eq!(
        summary.heart.as_ref().unwrap().beat_classes,
        Some("P".repeat(35))
    );
    let asystole = alarms(&summary, EventKind::Asystole);
    assert!(
        matches!(asystole[..], [alarm] if alarm.raised_s <= 34.5 && alarm.end_s.is_none()),
        "{asystole:?}"
    );
}

#[test]
fn a_second_lead_or_a_pulse_refutes_a_flat_lead_gives_the_rate_and_is_named() {
    let beats = beats(90.0, |_| 0.8);
    let flat = || {
        lead(Kind::Ecg, 90.0, |t| {
            if t < 30.0 {
                ecg_at(&beats, t, 0.3)
            } else {
                0.0
            }
        })
    };
    assert_eq!(high_kinds(&run([flat()])), [EventKind::Asystole]);
    for kind in [Kind::SecondEcg, Kind::Pleth, Kind::Abp] {
        let other = if kind.is_ecg() {
            lead(kind, 90.0, |t| -ecg_at(&beats, t, 0.3))
        } else {
            pulse_wave(kind, &beats, 90.0)
        };
        let mut engine = engine(Settings::default(), [flat(), other, Packet::Until(70.0)]);
        let status = engine.status();
        assert_near(status.vitals[Vital::HeartRate].unwrap(), 75.0, 1.0);
        assert_eq!(
            (status.heart.unwrap().source, status.alarms[0].text.as_str()),
            (Some(kind), "ECG: no beats")
        );
        engine.finish();
        assert_eq!(high_kinds(&engine.summary()), [], "{kind:?}");
    }
}

#[test]
fn a_noisy_second_lead_and_a_dead_pleth_hide_no_asystole() {
    let beats = beats(30.0, |_| 0.8);
    let mut noise = noise(9);
    let noisy = lead(Kind::SecondEcg, 70.0, |t| {
        ecg_at(&beats, t, 0.3) + if t > 28.0 { 0.5 * noise() } else { 0.0 }
    });
    let summary = run([
        lead(Kind::Ecg, 70.0, |t| ecg_at(&beats, t, 0.3)),
        noisy,
        pulse_wave(Kind::Pleth, &beats, 70.0),
    ]);
    let asystole = alarms(&summary, EventKind::Asystole);
    assert!(
        matches!(asystole[..], [alarm] if alarm.raised_s <= 34.5 && alarm.end_s.is_none()),
        "{asystole:?}"
    );
}

#[test]
fn with_the_ecg_lost_the_pulse_sounds_an_extreme_rate() {
    let beats = beats(70.0, |t| if t < 40.0 { 0.8 } else { 1.8 });
    let summary = run([
        lead(Kind::Ecg, 20.0, |t| ecg_at(&beats, t, 0.3)),
        pulse_wave(Kind::Pleth, &beats, 70.0),
    ]);
    assert!(
        alarms(&summary, EventKind::Bradycardia)[0]
            .text
            .ends_with("from Pleth")
    );
}

#[test]
fn the_extreme_rates_can_be_changed_while_monitoring() {
    let beats = beats(90.0, |_| 1.3);
    let stricter = Packet::Action(
        70.0,
        Action::SetLimit(
            Vital::ExtremeRate,
            Limit {
                low: Some(50.0),
                high: None,
            },
        ),
    );
    let summary = run([lead(Kind::Ecg, 90.0, |t| ecg_at(&beats, t, 0.3)), stricter]);
    assert_eq!(alarms(&summary, EventKind::Bradycardia)[0].raised_s, 70.0);
    assert_eq!(
        alarms(&summary, EventKind::Limit)[0].ended,
        Some(Ended::Superseded)
    );
}

#[test]
fn the_limit_of_bradycardia_that_is_shown_is_the_one_that_is_applied() {
    let limits = [(
        Vital::ExtremeRate,
        Limit {
            low: Some(40.0),
            high: None,
        },
    )]
    .into();
    let settings = Settings {
        limits,
        ..Settings::default()
    };
    for (rate_bpm, is_alarm) in [(41.0, false), (40.0, false), (39.0, true)] {
        let beats = beats(40.0, |_| 60.0 / rate_bpm);
        let summary = finished(engine(
            settings.clone(),
            [lead(Kind::Ecg, 40.0, |t| ecg_at(&beats, t, 0.3))],
        ));
        assert_eq!(
            alarms(&summary, EventKind::Bradycardia).len(),
            usize::from(is_alarm),
            "{rate_bpm}"
        );
    }
}

#[test]
fn a_pulse_that_stops_or_falls_far_behind_beside_a_beating_ecg_is_no_pulse() {
    let beats = beats(120.0, |_| 60.0 / 72.0);
    for (kind, one_in) in [
        (Kind::Pleth, usize::MAX),
        (Kind::Abp, usize::MAX),
        (Kind::Pleth, 3),
    ] {
        let pulses: Vec<f64> = (0..)
            .zip(&beats)
            .filter(|&(n, &t)| t < 60.0 || n % one_in == 0)
            .map(|(_, &t)| t)
            .collect();
        let summary = run([
            lead(Kind::Ecg, 120.0, |t| ecg_at(&beats, t, 0.3)),
            pulse_wave(kind, &pulses, 120.0),
        ]);
        let [alarm] = alarms(&summary, EventKind::NoPulse)[..] else {
            panic!("{kind:?}: {:?}", summary.alarms)
        };
        let deadline_s = if one_in == 3 { 90.0 } else { 69.0 };
        assert!(
            (60.0..deadline_s).contains(&alarm.raised_s) && alarm.end_s.is_none(),
            "{alarm:?}"
        );
        assert_eq!(high_kinds(&summary), [EventKind::NoPulse]);
    }
}

#[test]
fn a_flat_pleth_beside_a_pulsing_artery_is_no_lost_pulse() {
    let beats = beats(120.0, |_| 0.8);
    let summary = run([
        pulse_wave(Kind::Abp, &beats, 120.0),
        pulse_wave(Kind::Pleth, &beats[..70], 120.0),
    ]);
    assert_eq!(high_kinds(&summary), []);
}

#[test]
fn a_normal_rhythm_long_after_a_lethal_one_raises_nothing_new() {
    let first = beats(20.0, |_| 0.8);
    let racing = |t: f64| wide_complex(t % 0.33 - 0.1);
    let lethal: [&dyn Fn(f64) -> f64; 2] = [&fibrillation_mv, &racing];
    for (rhythm, gap_s) in lethal
        .into_iter()
        .flat_map(|own| [(own, 8.0), (own, 600.0)])
    {
        let before = lead(Kind::Ecg, 45.0, |t| {
            if t < 20.0 {
                ecg_at(&first, t, 0.3)
            } else {
                rhythm(t)
            }
        });
        let after = sampled(250.0, 20.0, |t| ecg_at(&first, t, 0.3));
        let summary = run([before, samples(Kind::Ecg, 45.0 + gap_s, 250.0, after)]);
        let of_rhythms = summary.alarms.iter().filter(|alarm| alarm.kind.is_rhythm());
        let raised_s = Vec::from_iter(of_rhythms.map(|alarm| alarm.raised_s));
        assert!(
            !raised_s.is_empty() && raised_s.iter().all(|&time_s| time_s < 45.0),
            "{gap_s} s: {:?}",
            summary.alarms
        );
    }
}

#[test]
fn a_fibrillation_is_never_called_an_asystole_until_the_line_is_flat() {
    let beats = beats(20.0, |_| 0.8);
    let summary = run([lead(Kind::Ecg, 100.0, |t| match t {
        ..20.0 => ecg_at(&beats, t, 0.3),
        ..80.0 => fibrillation_mv(t),
        _ => 0.0,
    })]);
    let [alarm] = alarms(&summary, EventKind::Asystole)[..] else {
        panic!("{:?}", summary.alarms)
    };
    assert!((83.0..87.0).contains(&alarm.raised_s), "{alarm:?}");
    assert!(alarms(&summary, EventKind::VentricularFibrillation)[0].raised_s < 26.0);
}
