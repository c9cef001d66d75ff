//! What is a beat and of which class, and what follows from that. These hearts are simulated, so they prove the wiring and no accuracy.

use super::*;
use crate::analysis::findings::Withheld;
use crate::signal::BeatClass;

fn p_wave(since_s: f64) -> f64 {
    bump(since_s + 0.17, 0.024, 0.18)
}

/// A normal beat without its P wave.
fn conducted(since_s: f64) -> f64 {
    bump(since_s, 0.01, 1.1) + bump(since_s - 0.026, 0.009, -0.25) + bump(since_s - 0.26, 0.05, 0.3)
}

/// The sum of a shape around each of the times.
fn around(times_s: &[f64], t: f64, shape: impl Fn(f64) -> f64) -> f64 {
    let near = times_s.iter().filter(|&&time_s| (t - time_s).abs() < 0.6);
    near.map(|time_s| shape(t - time_s)).sum()
}

#[test]
fn a_blocked_p_wave_is_no_beat() {
    let atrial = beats(90.0, |_| 1.0);
    let passed = Vec::from_iter(
        atrial
            .iter()
            .copied()
            .filter(|&time_s| time_s as u32 % 4 != 3),
    );
    let summary = run([lead(Kind::Ecg, 90.0, |t| {
        around(&atrial, t, p_wave) + around(&passed, t, conducted)
    })]);
    assert_found(&summary.heart.unwrap().beat_times_s.to_vec(), &passed, 0.01);
}

#[test]
fn a_qrs_complex_of_a_fifth_of_a_millivolt_is_a_beat_from_the_start_and_after_a_sudden_fall() {
    let beats = beats(90.0, |_| 0.8);
    for from_s in [0.0, 40.0] {
        let gain = |t: f64| if t < from_s { 1.0 } else { 0.15 };
        let summary = run([lead(Kind::Ecg, 90.0, |t| gain(t) * ecg_at(&beats, t, 0.3))]);
        assert_eq!(high_kinds(&summary), []);
        assert_found(&summary.heart.unwrap().beat_times_s.to_vec(), &beats, 0.01);
    }
}

#[test]
fn a_qrs_complex_that_fades_away_leaves_an_asystole_and_no_rate_of_p_waves() {
    let beats = beats(500.0, |_| 0.86);
    let gain = |t: f64| ((180.0 - t) / 120.0).clamp(0.0, 1.0);
    let summary = run([lead(Kind::Ecg, 500.0, |t| {
        around(&beats, t, p_wave) + gain(t) * around(&beats, t, conducted)
    })]);
    let alarm = *alarms(&summary, EventKind::Asystole).last().unwrap();
    assert!(
        (160.0..190.0).contains(&alarm.raised_s) && alarm.end_s.is_none(),
        "{alarm:?}"
    );
}

#[test]
fn a_lead_that_is_dead_or_noisy_takes_no_beat_from_the_other() {
    let beats = beats(90.0, |_| 0.8);
    for (bad_kind, good_kind) in [(Kind::Ecg, Kind::SecondEcg), (Kind::SecondEcg, Kind::Ecg)] {
        for noise_mv in [0.0, 0.02, 2.0] {
            let mut noise = noise(2);
            let bad = lead(bad_kind, 90.0, |t| {
                if t < 30.0 {
                    ecg_at(&beats, t, 0.3)
                } else {
                    noise_mv * noise()
                }
            });
            let summary = run([bad, lead(good_kind, 90.0, |t| -ecg_at(&beats, t, 0.3))]);
            assert_eq!(high_kinds(&summary), []);
            assert_found(&summary.heart.unwrap().beat_times_s.to_vec(), &beats, 0.07);
        }
    }
}

#[test]
fn premature_beats_get_their_class_and_template_and_stay_out_of_the_variability() {
    let mut times_s = [Vec::new(), Vec::new(), Vec::new()];
    let mut letters = String::new();
    let mut time_s = 0.5;
    for (letter, next_s) in [('N', 0.9); 6]
        .into_iter()
        .chain([
            ('N', 0.58),
            ('S', 1.0),
            ('N', 0.9),
            ('N', 0.9),
            ('N', 0.55),
            ('V', 1.25),
        ])
        .cycle()
        .take(120)
    {
        times_s["NSV".find(letter).unwrap()].push(time_s);
        letters.push(letter);
        time_s += next_s;
    }
    let [normal, early, wide] = &times_s;
    let millivolts = |t: f64| {
        let of_atria = around(normal, t, p_wave) - 0.6 * around(early, t, p_wave);
        of_atria
            + around(normal, t, conducted)
            + around(early, t, conducted)
            + around(wide, t, wide_complex)
    };
    let heart = run([lead(Kind::Ecg, time_s, millivolts)]).heart.unwrap();
    assert_eq!(heart.beat_classes.as_ref(), Some(&letters));
    assert_eq!((heart.variability.nn50, heart.withheld), (Some(0), None));
    assert!(
        heart.variability.sdnn_ms < Some(2.0),
        "{:?}",
        heart.variability
    );
    let templates = Vec::from_iter(heart.beat_templates.unwrap().iter());
    for (letter, template) in letters.chars().zip(&templates).skip(20) {
        assert_eq!(*template == templates[20], letter != 'V', "{templates:?}");
    }
}

#[test]
fn a_bigeminy_is_no_atrial_fibrillation_and_has_no_variability() {
    let mut noise = noise(1);
    let normal = beats(600.0, |_| 1.5 + 0.25 * noise());
    let wide = Vec::from_iter(normal.iter().map(|time_s| time_s + 0.52 + 0.05 * noise()));
    let millivolts = |t: f64| {
        around(&normal, t, |since_s| p_wave(since_s) + conducted(since_s))
            + around(&wide, t, wide_complex)
    };
    let heart = run([lead(Kind::Ecg, 600.0, millivolts)]).heart.unwrap();
    assert_eq!(heart.atrial_fibrillation_pct, Some(0.0));
    assert_eq!(
        (heart.variability.sdnn_ms, heart.withheld),
        (None, Some(Withheld::TooFewNormalBeats))
    );
}

#[test]
fn a_paced_heart_gets_no_variability_and_no_apnea_minutes_whether_it_is_seen_or_said() {
    let seen = |t: f64| {
        let spike_mv = if (0.298..0.302).contains(&(t % 0.86)) {
            2.0
        } else {
            0.0
        };
        wide_complex(t % 0.86 - 0.36) + spike_mv
    };
    let beats = beats(600.0, |t| 0.86 + 0.02 * t.sin());
    let unseen = |t: f64| ecg_at(&beats, t, 0.3);
    let [seen, unseen]: [&dyn Fn(f64) -> f64; 2] = [&seen, &unseen];
    let cases = [
        (seen, false, true),
        (unseen, true, true),
        (unseen, false, false),
    ];
    for (millivolts, paced, is_withheld) in cases {
        let settings = Settings {
            paced,
            ..Settings::default()
        };
        let engine = engine(
            settings,
            [lead(Kind::Ecg, 600.0, millivolts), Packet::Until(400.0)],
        );
        let reason = is_withheld.then_some(Withheld::Pacing);
        assert_eq!(engine.status().heart_so_far.unwrap().withheld, reason);
        let heart = finished(engine).heart.unwrap();
        assert_eq!(
            (heart.withheld, heart.variability.sdnn_ms.is_none()),
            (reason, is_withheld)
        );
        assert_eq!(
            heart
                .sleep
                .apnea_minutes
                .chars()
                .all(|letter| letter == '?'),
            is_withheld
        );
    }
}

#[test]
fn annotated_classes_are_counted_and_decide_which_intervals_are_normal() {
    // The premature beat is too little early for its timing to give it away.
    let intervals_s = [[0.8; 20].as_slice(), &[0.7, 0.9], &[0.8; 20]].concat();
    let annotated = |has_classes: bool| {
        let mut time_s = 0.0;
        let packets = intervals_s.iter().flat_map(|&interval_s| {
            time_s += interval_s;
            let class = if interval_s < 0.75 {
                BeatClass::Supraventricular
            } else {
                BeatClass::Normal
            };
            [
                Packet::Covers(time_s),
                Packet::Beat(time_s, has_classes.then_some(class)),
            ]
        });
        run(packets).heart.unwrap()
    };
    let classed = annotated(true);
    assert_eq!(
        classed.class_counts.unwrap()[&BeatClass::Supraventricular],
        1
    );
    assert_eq!(
        (classed.variability.nn50, classed.beat_templates),
        (Some(0), None)
    );
    let unclassed = annotated(false);
    assert_eq!(
        (unclassed.variability.nn50, unclassed.class_counts),
        (Some(3), None)
    );
}
