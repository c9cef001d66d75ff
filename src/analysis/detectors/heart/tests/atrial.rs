//! Atrial fibrillation, from simulated beats.

use super::*;
use crate::analysis::findings::Withheld;
use crate::signal::Ended;

#[test]
fn atrial_fibrillation_is_a_low_alarm_with_its_share_and_withholds_what_it_would_spoil() {
    let mut rng = fastrand::Rng::with_seed(1);
    let beats = beats(1800.0, |t| {
        if (600.0..1200.0).contains(&t) {
            0.4 + 0.6 * rng.f64()
        } else {
            0.9 + 0.02 * (t / 0.7).sin()
        }
    });
    let night = |atrial_fibrillation_alarm| {
        let packets = beats
            .iter()
            .map(|&time_s| Packet::Beat(time_s, None))
            .chain([Packet::Covers(0.0), Packet::Covers(1800.0)]);
        engine(
            Settings {
                atrial_fibrillation_alarm,
                ..Settings::default()
            },
            packets,
        )
    };
    let mut engine = night(true);
    engine.push(Packet::Until(900.0));
    let heart = engine.status().heart_so_far.unwrap();
    assert_eq!(
        (heart.withheld, heart.variability.rmssd_ms),
        (Some(Withheld::AtrialFibrillation), None)
    );
    let summary = finished(engine);
    let alarm = alarms(&summary, EventKind::AtrialFibrillation)[0];
    let heart = summary.heart.as_ref().unwrap();
    assert!(
        alarm.priority == Priority::Low && alarm.raised_s < 690.0,
        "{alarm:?}"
    );
    assert_near(heart.atrial_fibrillation_pct.unwrap(), 100.0 / 3.0, 2.0);
    assert_eq!(&heart.sleep.apnea_minutes[11..20], "?".repeat(9));
    assert!(
        heart.variability.rmssd_ms < Some(60.0),
        "{:?}",
        heart.variability
    );
    let quiet = finished(night(false));
    assert!(
        alarms(&quiet, EventKind::AtrialFibrillation).is_empty() && quiet.heart == summary.heart
    );
}

#[test]
fn frequent_ectopic_beats_are_no_atrial_fibrillation() {
    let mut intervals_s = [0.8, 0.8, 0.5, 1.1, 0.8, 0.5, 1.1].into_iter().cycle();
    let beats = beats(900.0, |_| intervals_s.next().unwrap());
    let summary = run(beats
        .iter()
        .map(|&time_s| Packet::Beat(time_s, None))
        .chain([Packet::Covers(0.0), Packet::Covers(900.0)]));
    assert_eq!(summary.heart.unwrap().atrial_fibrillation_pct, Some(0.0));
}

#[test]
fn no_episode_of_atrial_fibrillation_reaches_across_a_long_gap_and_the_gap_is_no_recovery() {
    let mut random = fastrand::Rng::with_seed(1);
    let irregular = beats(600.0, |_| 0.4 + 0.6 * random.f64());
    let regular = beats(600.0, |t| 0.9 + 0.02 * t.sin());
    for (later, episodes) in [(&irregular, 2), (&regular, 1)] {
        let times_s = irregular
            .iter()
            .copied()
            .chain(later.iter().map(|time_s| time_s + 1200.0));
        let summary =
            run(times_s.flat_map(|time_s| [Packet::Covers(time_s), Packet::Beat(time_s, None)]));
        let spans = &summary.heart.as_ref().unwrap().atrial_fibrillation;
        assert_eq!(spans.len(), episodes);
        assert!(
            spans
                .iter()
                .all(|span| span.end_s < 600.0 || span.start_s > 1200.0),
            "{spans:?}"
        );
        let first = alarms(&summary, EventKind::AtrialFibrillation)[0];
        let has_recovered = first.ended == Some(Ended::Recovered);
        assert!(!has_recovered || episodes == 1, "{first:?}");
    }
}
