//! What a Holter report must say of an ECG, and what it must not.

use super::*;

fn urgent(summary: &Summary) -> Vec<String> {
    let urgent = summary.heart.iter().flat_map(|heart| &heart.urgent);
    urgent.map(|own| own.kind.to_string()).collect()
}

/// Beats at 75 a minute, but for 30 s to 40 s, when the ECG is as given.
fn with_gap(mut mv: impl FnMut(f64) -> f64) -> Summary {
    let mut beats = beats(80.0, |_| 0.8);
    beats.retain(|time_s| !(30.0..40.0).contains(time_s));
    let wave = |time_s: f64| match time_s {
        30.0..40.0 => mv(time_s),
        _ => ecg_at(&beats, time_s, 0.3),
    };
    run([lead(Kind::Ecg, 80.0, wave)])
}

#[test]
fn a_flat_line_is_a_pause_and_a_gap_or_a_fibrillation_is_none() {
    let pauses = |summary: &Summary| summary.heart.as_ref().unwrap().pauses.len();
    let mut noise = crate::analysis::testing::noise(1);
    let flat = with_gap(|_| 0.005 * noise());
    assert_eq!((pauses(&flat), urgent(&flat)), (1, vec!["pause".into()]));
    let gap = with_gap(|_| f64::NAN);
    assert_eq!((pauses(&gap), urgent(&gap)), (0, Vec::new()));
    let fibrillation = with_gap(fibrillation_mv);
    assert_eq!(pauses(&fibrillation), 0);
    assert!(fibrillation.heart.as_ref().unwrap().readable_pct > 95.0);
    assert!(urgent(&fibrillation)[0].starts_with("ventricular_"));
}

#[test]
fn a_heart_that_never_starts_again_or_stays_very_slow_is_urgent() {
    let mut stopping = beats(100.0, |_| 0.8);
    stopping.retain(|&time_s| time_s < 90.0);
    assert_eq!(
        urgent(&finished(ecg(&stopping, 100.0, |_, mv| mv))),
        ["asystole"]
    );
    let blocked = beats(100.0, |_| 1.9);
    assert_eq!(
        urgent(&finished(ecg(&blocked, 100.0, |_, mv| mv))),
        ["bradycardia"]
    );
}
