//! Bad starts, artefacts and other sample rates.

use proptest::prelude::*;

use super::*;
use crate::analysis::detectors::heart::Heart;
use crate::signal::Grid;

fn lead_at(rate_hz: f64, duration_s: f64, millivolts: impl FnMut(f64) -> f64) -> Engine {
    engine(
        Settings::default(),
        [samples(
            Kind::Ecg,
            0.0,
            rate_hz,
            sampled(rate_hz, duration_s, millivolts),
        )],
    )
}

#[test]
fn narrow_fast_beats_are_all_found_at_any_sample_rate() {
    let times_s = beats(30.0, |_| 0.41);
    let narrow = |time_s: f64| {
        times_s
            .iter()
            .map(|beat_s| (-0.5 * ((time_s - beat_s) / 0.006).powi(2)).exp())
            .sum::<f64>()
    };
    for rate_hz in [100.0, 125.0, 128.0, 200.0, 250.0, 360.0, 500.0, 1000.0] {
        let mut noise = noise(1);
        let heart = finished(lead_at(rate_hz, 30.0, |time_s| {
            narrow(time_s) + 0.005 * noise()
        }))
        .heart
        .unwrap();
        assert!(
            heart.beats.abs_diff(times_s.len()) <= 1,
            "{} of {} at {rate_hz} Hz",
            heart.beats,
            times_s.len()
        );
    }
}

#[test]
fn p_waves_alone_are_an_asystole_from_the_start() {
    let mut noise = noise(1);
    let p_waves = |time_s: f64| {
        0.18 * (-0.5 * ((time_s % 0.8 - 0.4) / 0.025).powi(2)).exp() + 0.003 * noise()
    };
    let summary = finished(lead_at(250.0, 60.0, p_waves));
    assert!(
        matches!(alarms(&summary, EventKind::Asystole)[..], [alarm] if alarm.raised_s < 12.0 && alarm.end_s.is_none())
    );
}

#[test]
fn a_tachycardia_from_the_start_sounds_once_its_beats_are_confirmed() {
    let summary = finished(ecg(&beats(60.0, |_| 0.35), 60.0, |_, millivolts| {
        millivolts
    }));
    assert!(alarms(&summary, EventKind::Tachycardia)[0].raised_s < 16.0);
}

#[test]
fn sinus_arrhythmia_is_no_atrial_fibrillation() {
    let mut noise = noise(1);
    let times_s = beats(900.0, |time_s| {
        0.9 + 0.25 * (TAU * time_s / 3.7).sin() + 0.05 * noise()
    });
    let packets = times_s
        .into_iter()
        .flat_map(|time_s| [Packet::Covers(time_s), Packet::Beat(time_s, None)]);
    assert_eq!(
        finished(engine(Settings::default(), packets))
            .heart
            .unwrap()
            .atrial_fibrillation[..],
        []
    );
}

proptest! {
    #![proptest_config(crate::seeded(48))]

    #[test]
    fn the_rate_is_right_and_no_alarm_stands_20_s_after_an_artefact(
        start_s in prop_oneof![Just(0.0), 0.0..60.0_f64],
        length_s in 1.0..10.0_f64,
        size_mv in 1.0..9.0_f64,
        hz in 2.0..9.0_f64,
        unrest in 0.0..1.0_f64,
        rate_bpm in 55.0..110.0_f64,
    ) {
        let (end_s, mut noise): (f64, _) = (start_s + length_s, noise(2));
        let mut artefact = |time_s: f64| size_mv * ((TAU * hz * time_s + 3.0 * unrest * (1.7 * time_s).sin()).sin().powi(5) + 0.1 * unrest * noise());
        let mut engine = ecg(&beats(100.0, |_| 60.0 / rate_bpm), 100.0, |time_s, millivolts| {
            millivolts + if (start_s..end_s).contains(&time_s) { artefact(time_s) } else { 0.0 }
        });
        engine.push(Packet::Until(end_s + 20.0));
        let shown_bpm = engine.status().vitals[Vital::HeartRate];
        prop_assert!(shown_bpm.is_ok_and(|shown_bpm| (f64::from(shown_bpm) - rate_bpm).abs() < 2.0), "{shown_bpm:?}");
        let summary = finished(engine);
        let standing = Vec::from_iter(summary.alarms.iter().filter(|alarm| alarm.end_s.is_none_or(|own_s| own_s > end_s + 20.0)));
        prop_assert!(standing.is_empty(), "{standing:?}");
    }
}

#[test]
fn a_lead_says_that_it_is_learning_until_its_beats_agree() {
    let mut engine = ecg(&beats(30.0, |_| 0.8), 30.0, |_, millivolts| millivolts);
    engine.push(Packet::Until(8.0));
    assert_eq!(engine.status().learning, [Kind::Ecg]);
    engine.push(Packet::Until(20.0));
    assert_eq!(engine.status().learning, []);
}

#[test]
fn a_lead_that_an_earlier_version_had_learnt_is_not_learnt_again() {
    let kept = r#"{"qrs": {"height": 45.9, "deflection": 164.2, "interval_s": 0.86, "shape": null, "polarity": -0.7}, "templates": []}"#;
    let reference = serde_json::from_str(kept).unwrap();
    let mut heart = Heart::new(0.0, false);
    let start = Grid::from_rate(0.0, 250.0).slot(0);
    heart.push(Kind::RawEcg, start, &[512.0], false, || Some(reference));
    assert_eq!(heart.learning().count(), 0);
    let (_, again) = heart.references().next().unwrap();
    assert_eq!(
        serde_json::to_string(&again).unwrap(),
        r#"{"qrs":{"deflection":164.2}}"#
    );
}

#[test]
fn a_tachycardia_sounds_with_the_rate_that_is_shown() {
    let times_s = beats(60.0, |time_s| if time_s < 30.0 { 0.7 } else { 0.33 });
    let mut engine = ecg(&times_s, 60.0, |_, millivolts| millivolts);
    let (status, alarm) = (60..100)
        .find_map(|tick| {
            engine.push(Packet::Until(f64::from(tick) * 0.5));
            let status = engine.status();
            let alarm = status
                .alarm_records
                .iter()
                .find(|alarm| alarm.kind == EventKind::Tachycardia)?
                .clone();
            Some((status, alarm))
        })
        .unwrap();
    assert!(alarm.raised_s < 37.0);
    let shown = format!("{:.0} ", status.vitals[Vital::HeartRate].unwrap());
    assert!(alarm.text.contains(&shown), "{shown}: {}", alarm.text);
}

#[test]
fn marks_stay_on_a_small_qrs_and_off_its_steep_t_wave_after_muscle_noise() {
    let times_s = beats(120.0, |_| 0.85);
    let hump = |time_s: f64, width_s: f64| (-0.5 * (time_s / width_s).powi(2)).exp();
    let beat = |since_s: f64| {
        let t_width_s = if since_s < 0.26 { 0.04 } else { 0.06 };
        0.25 * hump(since_s, 0.012) + 0.45 * hump(since_s - 0.26, t_width_s)
    };
    for seed in 0..8 {
        let mut noise = noise(seed);
        let engine = lead_at(250.0, 120.0, |time_s| {
            let noise_mv = if (40.0..50.0).contains(&time_s) {
                0.5
            } else {
                0.005
            };
            times_s
                .iter()
                .map(|beat_s| beat(time_s - beat_s))
                .sum::<f64>()
                + noise_mv * noise()
        });
        let found_s = finished(engine).heart.unwrap().beat_times_s.to_vec();
        let is_true = |time_s: f64| times_s.iter().any(|beat_s| (beat_s - time_s).abs() < 0.1);
        let later = Vec::from_iter(found_s.into_iter().filter(|&time_s| time_s > 60.0));
        assert!(
            later.len() >= 68 && later.iter().all(|&time_s| is_true(time_s)),
            "{seed}: {later:?}"
        );
    }
}
