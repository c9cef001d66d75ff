mod atrial;
mod classes;
mod findings;
mod pauses;
mod recovery;
mod rhythms;
mod vetoes;

use std::f64::consts::TAU;

use super::beat_list::BeatList;
use crate::analysis::engine::{Engine, Summary};
use crate::analysis::findings::Variability;
use crate::analysis::testing::*;
use crate::analysis::vocabulary::Settings;
use crate::signal::{EventKind, Kind, Packet, Priority, Reason, Vital};
use crate::simulate::ecg_complex;

/// Beat times from 0.3 s, each `interval_s` of its own time after the last.
fn beats(duration_s: f64, mut interval_s: impl FnMut(f64) -> f64) -> Vec<f64> {
    std::iter::successors(Some(0.3), |&time_s| Some(time_s + interval_s(time_s)))
        .take_while(|&time_s| time_s < duration_s - 0.3)
        .collect()
}

fn ecg_at(beats: &[f64], time_s: f64, t_wave_mv: f64) -> f64 {
    let next = beats.partition_point(|&beat_s| beat_s < time_s);
    let complex = |beat: usize| {
        ecg_complex(
            time_s - beats[beat],
            if beat > 0 {
                beats[beat] - beats[beat - 1]
            } else {
                beats[1] - beats[0]
            },
            t_wave_mv,
        )
    };
    (next.saturating_sub(2)..beats.len().min(next + 1))
        .map(complex)
        .sum()
}

fn bump(time_s: f64, width_s: f64, mv: f64) -> f64 {
    mv * (-0.5 * (time_s / width_s).powi(2)).exp()
}

fn lead(kind: Kind, duration_s: f64, mut mv: impl FnMut(f64) -> f64) -> Packet {
    let mut noise = noise(kind as u64);
    let values = sampled(250.0, duration_s, |t| mv(t) + 0.008 * noise());
    samples(kind, 0.0, 250.0, values)
}

fn pulse_wave(kind: Kind, beats: &[f64], duration_s: f64) -> Packet {
    let value = |t: f64| {
        let pulses = beats
            .iter()
            .map(|beat_s| bump(t - beat_s - 0.35, 0.07, 40.0));
        80.0 + pulses.sum::<f64>()
    };
    samples(kind, 0.0, 125.0, sampled(125.0, duration_s, value))
}

fn run(packets: impl IntoIterator<Item = Packet>) -> Summary {
    finished(engine(Settings::default(), packets))
}

fn high_kinds(summary: &Summary) -> Vec<EventKind> {
    let alarms = summary.alarms.iter();
    let high = alarms.filter(|alarm| alarm.kind.is_rhythm() && alarm.priority == Priority::High);
    high.map(|alarm| alarm.kind).collect()
}

/// A ventricular beat with its T wave.
fn wide_complex(since_s: f64) -> f64 {
    bump(since_s, 0.032, -1.5) + bump(since_s - 0.24, 0.06, 0.55)
}

fn fibrillation_mv(t: f64) -> f64 {
    let wave = |hz: f64| (TAU * hz * t + 2.0 * (2.3 * t).sin()).sin();
    0.35 * wave(4.9) + 0.18 * wave(6.3)
}

fn ecg(beats: &[f64], duration_s: f64, mut extra: impl FnMut(f64, f64) -> f64) -> Engine {
    let mut noise = noise(3);
    engine(
        Settings::default(),
        [samples(
            Kind::Ecg,
            0.0,
            250.0,
            sampled(250.0, duration_s, |t| {
                extra(t, ecg_at(beats, t, 0.3) + 0.01 * noise())
            }),
        )],
    )
}

#[track_caller]
fn assert_found(found: &[f64], beats: &[f64], tolerance_s: f64) {
    let is_stray = |time_s: &&f64| {
        beats
            .iter()
            .all(|beat_s| (beat_s - **time_s).abs() > tolerance_s)
    };
    let strays = Vec::from_iter(found.iter().filter(is_stray));
    assert_eq!(found.len(), beats.len(), "with strays at {strays:.2?}");
    for (found, beat) in found.iter().zip(beats) {
        assert_near(*found, *beat, tolerance_s);
    }
}

#[test]
fn every_beat_is_found_between_samples_at_any_rate_polarity_and_gain() {
    let beats = beats(30.0, |t| 0.8 + 0.05 * t.sin());
    for (rate_hz, gain, offset) in [
        (100.0, 1.0, 0.0),
        (125.0, -200.0, 512.0),
        (360.0, 1e-3, 0.0),
        (500.0, -1.0, 5.0),
        (1000.0, 30_000.0, 1e6),
    ] {
        let mut noise = noise(1);
        let values = sampled(rate_hz, 30.0, |t| {
            offset + gain * (ecg_at(&beats, t, 0.3) + 0.01 * noise())
        });
        assert_found(
            &analysed(Kind::RawEcg, rate_hz, values)
                .heart
                .unwrap()
                .beat_times_s
                .to_vec(),
            &beats,
            0.0025,
        );
    }
}

#[test]
fn rates_from_15_to_250_are_read() {
    for rate_bpm in [15.0, 25.0, 40.0, 120.0, 200.0, 250.0] {
        let beats = beats(40.0, |_| 60.0 / rate_bpm);
        let heart = finished(ecg(&beats, 40.0, |_, mv| mv)).heart.unwrap();
        assert_found(&heart.beat_times_s.to_vec(), &beats, 0.01);
        assert_near(heart.rates.mean_bpm.unwrap(), rate_bpm, 0.1);
    }
}

#[test]
fn wander_mains_tall_t_waves_and_pacing_spikes_are_not_beats() {
    let beats = beats(40.0, |_| 0.75);
    let troubles: [&dyn Fn(f64, f64) -> f64; 5] = [
        &|t, mv| mv + 2.0 * (TAU * 0.3 * t).sin(),
        &|t, mv| mv + 0.5 * (TAU * 50.0 * t).sin(),
        &|t, mv| mv + 0.5 * (TAU * 60.0 * t).sin(),
        &|t, _| ecg_at(&beats, t, 1.2),
        &|t, mv| {
            mv + if (t - 0.25).rem_euclid(0.75) < 0.004 {
                2.0
            } else {
                0.0
            }
        },
    ];
    for trouble in troubles {
        assert_found(
            &finished(ecg(&beats, 40.0, trouble))
                .heart
                .unwrap()
                .beat_times_s
                .to_vec(),
            &beats,
            0.06,
        );
    }
}

#[test]
fn a_beat_is_listed_within_a_second_and_a_quarter_even_if_it_is_weak() {
    let beats = beats(20.0, |_| 0.93);
    let weakened = |t: f64, mv: f64| {
        if (12.0..13.0).contains(&t) {
            0.2 * mv
        } else {
            mv
        }
    };
    let mut engine = ecg(&beats, 20.0, weakened);
    for (position, beat_s) in beats.iter().enumerate().take(19).skip(2) {
        engine.push(Packet::Until(beat_s + 1.25));
        let listed = engine.status().heart.unwrap().beats;
        assert_near(listed.get(position).unwrap().time_s, *beat_s, 0.01);
    }
}

#[test]
fn the_rate_follows_a_step_within_8_s() {
    for rate_bpm in [120.0, 40.0] {
        let mut engine = ecg(
            &beats(45.0, |t| if t < 30.0 { 0.75 } else { 60.0 / rate_bpm }),
            45.0,
            |_, mv| mv,
        );
        for (until_s, wanted) in [(30.0, 80.0), (38.0, rate_bpm)] {
            engine.push(Packet::Until(until_s));
            assert_near(
                engine.status().vitals[Vital::HeartRate].unwrap(),
                wanted,
                1.0,
            );
        }
    }
}

#[test]
fn asystole_is_announced_and_noise_or_p_waves_never_end_it() {
    let beats = beats(20.0, |_| 0.8);
    let mut noise = noise(4);
    let p_wave = |t: f64| 0.15 * (-((t % 0.8 - 0.13) / 0.03).powi(2)).exp();
    let summary = finished(ecg(&beats, 900.0, |t, mv| {
        mv + 0.02 * noise() + if t > 20.0 { p_wave(t) } else { 0.0 }
    }));
    assert_found(
        &summary.heart.as_ref().unwrap().beat_times_s.to_vec(),
        &beats,
        0.01,
    );
    let alarms = events(&summary, EventKind::Asystole);
    assert_eq!(alarms.len(), 1);
    assert_near(alarms[0].time_s, beats[beats.len() - 1] + 4.25, 0.25);
}

#[test]
fn a_line_that_was_always_flat_is_asystole() {
    for size in [0.0, 1.0, 20.0] {
        let mut noise = noise(5);
        let summary = analysed(
            Kind::RawEcg,
            250.0,
            sampled(250.0, 120.0, |_| (512.0 + size * noise()).round()),
        );
        assert_eq!(
            (
                summary.heart.as_ref().unwrap().beats,
                events(&summary, EventKind::Asystole).len()
            ),
            (0, 1),
            "{size}"
        );
    }
}

#[test]
fn a_lead_off_is_technical_and_the_beats_return_after_it() {
    let beats = beats(60.0, |_| 0.8);
    for level in [f64::NAN, 5.0] {
        let summary = finished(ecg(&beats, 60.0, |t, mv| {
            if (20.0..40.0).contains(&t) { level } else { mv }
        }));
        assert_eq!(
            (
                events(&summary, EventKind::Asystole).len(),
                events(&summary, EventKind::SignalLost).len()
                    + events(&summary, EventKind::LeadOff).len()
            ),
            (0, 1)
        );
        let heart = summary.heart.unwrap();
        let late = |times: &[f64]| {
            times
                .iter()
                .copied()
                .filter(|&time_s| time_s > 43.0)
                .collect::<Vec<_>>()
        };
        assert_found(&late(&heart.beat_times_s.to_vec()), &late(&beats), 0.01);
        assert!(heart.variability.sdnn_ms.unwrap() < 2.0);
    }
}

#[test]
fn noise_hides_the_rate_and_the_rate_returns_after_it() {
    let beats = beats(70.0, |_| 0.8);
    let mut noise = noise(6);
    for size_mv in [2.0, 20.0] {
        let mut engine = ecg(&beats, 70.0, |t, mv| {
            mv + if (20.0..40.0).contains(&t) {
                size_mv * noise()
            } else {
                0.0
            }
        });
        for until_s in 25..40 {
            engine.push(Packet::Until(until_s.into()));
            assert_eq!(
                engine.status().vitals[Vital::HeartRate],
                Err(Reason::Noisy),
                "at {until_s} s"
            );
        }
        engine.push(Packet::Until(52.0));
        assert_near(engine.status().vitals[Vital::HeartRate].unwrap(), 75.0, 1.0);
        let summary = finished(engine);
        assert_eq!(
            (
                events(&summary, EventKind::Noise).len(),
                events(&summary, EventKind::Asystole).len()
            ),
            (1, 0)
        );
    }
}

#[test]
fn a_sudden_fast_wide_rhythm_is_ventricular_tachycardia() {
    let mut engine = ecg(&beats(20.0, |_| 0.8), 40.0, |t, mv| {
        mv + if t > 20.0 {
            1.5 * (-((t % 0.3 - 0.15) / 0.04).powi(2)).exp()
        } else {
            0.0
        }
    });
    engine.push(Packet::Until(35.0));
    assert_near(
        engine.status().vitals[Vital::HeartRate].unwrap(),
        200.0,
        3.0,
    );
    assert_eq!(
        engine.status().alarms[0].alarm.kind,
        EventKind::VentricularTachycardia
    );
}

fn variability(intervals_ms: &[f64]) -> Variability {
    let mut rhythm = BeatList::default();
    let mut time_s = 0.0;
    for interval_ms in [0.0].iter().chain(intervals_ms) {
        time_s += interval_ms / 1000.0;
        rhythm.push_annotated(time_s, None);
    }
    Variability::of(rhythm.log.iter(), &rhythm.atrial.spans().collect())
}

#[test]
fn variability_has_its_textbook_values() {
    // Differences of +60, -10 and -50 ms, of which only the first is over 50.
    let hrv = variability(&[800.0, 860.0, 850.0].repeat(4));
    assert_eq!(
        (
            hrv.nn50,
            hrv.nn50_longer,
            hrv.nn50_shorter,
            hrv.excluded_pct
        ),
        (Some(4), Some(4), Some(0), Some(0.0))
    );
    assert_near(hrv.pnn50_pct.unwrap(), 100.0 * 4.0 / 12.0, 1e-9);
    assert_near(
        hrv.rmssd_ms.unwrap(),
        ((4.0 * 3600.0 + 4.0 * 100.0 + 3.0 * 2500.0) / 11.0_f64).sqrt(),
        1e-3,
    );
    assert_near(hrv.sdnn_ms.unwrap(), 27.414, 1e-3);
}

#[test]
fn an_ectopic_beat_is_left_out_and_invents_no_difference() {
    let hrv = variability(&[[800.0; 9].as_slice(), &[560.0, 1040.0], &[800.0; 9]].concat());
    assert_eq!((hrv.nn50, hrv.excluded_pct), (Some(0), Some(10.0)));
    assert_near(hrv.rmssd_ms.unwrap(), 0.0, 1e-3);
}

/// A heart that slows through 35 s without breath and races for 20 s after, from `from_s` on.
fn apneic_interval_s(time_s: f64, from_s: f64) -> f64 {
    let breath = 0.025 * (TAU * time_s / 4.2).sin();
    let phase_s = (time_s - from_s) % 55.0;
    match phase_s {
        ..0.0 => 0.95 + breath,
        ..35.0 => 0.88 + 0.17 * (phase_s / 15.0).min(1.0),
        _ => {
            0.88 + 0.17 * (-(phase_s - 35.0) / 1.5).exp()
                - 0.12 * (TAU * (phase_s - 35.0) / 40.0).sin()
                + breath
        }
    }
}

#[test]
fn apnea_minutes_come_from_the_ecg_two_minutes_late() {
    let mut noise = noise(7);
    let beats = beats(4200.0, |t| apneic_interval_s(t, 1800.0) + 0.008 * noise());
    let mut engine = ecg(&beats, 4200.0, |t, mv| {
        if (3600.0..3900.0).contains(&t) {
            f64::NAN
        } else {
            mv
        }
    });
    engine.push(Packet::Until(600.0));
    assert_eq!(engine.status().sleep.unwrap().letters.len(), 8);
    let minutes = finished(engine).heart.unwrap().sleep.apnea_minutes;
    assert_eq!(
        (
            minutes.len(),
            &minutes[..27],
            &minutes[34..58],
            &minutes[60..65]
        ),
        (
            70,
            "N".repeat(27).as_str(),
            "A".repeat(24).as_str(),
            "?????"
        )
    );
}
