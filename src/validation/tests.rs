use std::path::Path;

use super::*;
use crate::databases::records;
use crate::databases::testing::*;

fn total(folder: &Path, method: &Method) -> Scores {
    let mut total = Scores::default();
    for record in records(folder, "hea").unwrap() {
        total.add(&score(&record, method).unwrap().unwrap_or_default());
    }
    total
}

#[test]
fn the_first_five_minutes_count_only_when_they_are_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    write_ecg(folder.path(), "r", 600.2, "", sinus_mv);
    // One beat is not labelled, one is labelled in the wrong place, and two have another class.
    let label = |second: u16| match second {
        100 => None,
        400 => Some((400.7, 1, "")),
        500 => Some((500.5, 5, "")),
        510 => Some((510.5, 6, "")),
        _ => Some((f64::from(second) + 0.5, 1, "")),
    };
    write_annotations(&folder.path().join("r.atr"), (0..600).filter_map(label));
    let scores = total(folder.path(), &Method::default());
    assert_eq!(
        scores.beats,
        Some(BeatTally {
            matched: 299,
            missed: 1,
            extra: 1
        })
    );
    assert_eq!(
        scores.ventricular,
        Some(BeatTally {
            matched: 0,
            missed: 1,
            extra: 0
        })
    );
    let every_beat = Method {
        counts_every_beat: true,
        ..Method::default()
    };
    assert_eq!(
        total(folder.path(), &every_beat).beats,
        Some(BeatTally {
            matched: 598,
            missed: 1,
            extra: 2
        })
    );
}

#[test]
fn a_fibrillation_is_caught_where_it_is_labelled_and_false_where_it_is_not() {
    let folder = tempfile::tempdir().unwrap();
    write_fibrillation(folder.path(), "r", 4.9);
    let right = total(folder.path(), &Method::default()).rhythms.unwrap();
    assert_eq!(
        (right.episodes, right.caught, right.false_alarms),
        (1, 1, 0)
    );
    write_annotations(
        &folder.path().join("r.atr"),
        [(0.0, 28, "(N"), (20.0, 28, "(VFL"), (30.0, 28, "(N")],
    );
    let wrong = total(folder.path(), &Method::default());
    let fibrillation = wrong.rhythms_by_kind["ventricular_fibrillation"];
    assert_eq!(
        (
            fibrillation.episodes,
            fibrillation.caught,
            fibrillation.false_alarms
        ),
        (1, 0, 1)
    );
    assert_eq!(wrong.beats, None);
}

#[test]
fn the_challenges_labels_are_read_from_a_header_and_from_a_reference() {
    let folder = tempfile::tempdir().unwrap();
    let stopping = |time_s| {
        if time_s < 290.0 {
            sinus_mv(time_s)
        } else {
            0.004 * (377.0 * time_s * time_s).sin()
        }
    };
    write_ecg(
        folder.path(),
        "a1l",
        330.0,
        "#Asystole\n#True alarm\n",
        stopping,
    );
    write_ecg(
        folder.path(),
        "b2s",
        300.0,
        "#Bradycardia\n#True alarm\n",
        sinus_mv,
    );
    for name in ["A1", "A2"] {
        write_ecg(folder.path(), name, 36.0, "", sinus_mv);
    }
    std::fs::write(folder.path().join("REFERENCE.csv"), "A1,N\r\nA2,~\r\n").unwrap();
    let scores = total(folder.path(), &Method::default());
    assert_eq!(
        (
            scores.records,
            scores.judged_alarms.unwrap().challenge_score()
        ),
        (3, Some(1.0 / 6.0))
    );
    assert!((scores.rhythms.unwrap().hours - 0.01).abs() < 1e-4);
}

#[test]
fn apnea_minutes_come_from_a_machines_beats_where_there_is_no_ecg() {
    let folder = tempfile::tempdir().unwrap();
    write_night(folder.path(), "night", 0.9);
    let scores = total(folder.path(), &Method::default());
    let minutes = scores.apnea_minutes.unwrap();
    assert_eq!(
        (
            scores.with_annotated_beats,
            minutes.total(),
            minutes.caught + minutes.missed
        ),
        (1, 120, 60)
    );
    assert!(minutes.accuracy() > Some(0.8), "{minutes:?}");
}

#[test]
fn a_paced_or_fused_beat_is_counted_as_bxb_counts_it() {
    let folder = tempfile::tempdir().unwrap();
    let is_wide = |time_s: f64| time_s as u32 % 5 == 4;
    let wide = |time_s: f64| {
        let bump = |at_s: f64, width_s: f64| (-((time_s % 1.0 - at_s) / width_s).powi(2)).exp();
        0.5 * bump(0.55, 0.08) - 1.5 * bump(0.3, 0.045)
    };
    write_ecg(folder.path(), "r", 100.2, "", |time_s| {
        if is_wide(time_s) {
            wide(time_s)
        } else {
            sinus_mv(time_s)
        }
    });
    // The twenty wide beats are labelled ventricular, paced, fused and supraventricular in turn.
    let label = |second: u8| match is_wide(second.into()) {
        true => (
            f64::from(second) + 0.3,
            [5, 12, 6, 8][usize::from(second / 5 % 4)],
            "",
        ),
        false => (f64::from(second) + 0.5, 1, ""),
    };
    write_annotations(&folder.path().join("r.atr"), (0..100).map(label));
    let scores = total(folder.path(), &Method::default());
    let counts = [
        scores.beats,
        scores.ventricular,
        scores.supraventricular,
        scores.paced,
    ]
    .map(|tally| {
        tally
            .map(|tally| [tally.matched, tally.missed, tally.extra])
            .unwrap()
    });
    assert_eq!(counts, [[100, 0, 0], [5, 0, 5], [0, 5, 0], [0, 5, 0]]);
}

#[test]
fn atrial_fibrillation_is_scored_by_the_second_and_flutter_is_left_out() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("r.hea"), "r 0 250 450000\n").unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let beats = std::iter::successors(Some(0.5), |&time_s| {
        let is_irregular = (600.0..1200.0).contains(&time_s);
        Some(
            time_s
                + if is_irregular {
                    0.4 + 0.6 * random.f64()
                } else {
                    0.9
                },
        )
    });
    let beats = beats.take_while(|&time_s| time_s < 1800.0);
    write_annotations(
        &folder.path().join("r.qrs"),
        beats.map(|time_s| (time_s, 1, "")),
    );
    let rhythms = [
        (0.0, "(N"),
        (500.0, "(AFIB"),
        (1000.0, "(AFL"),
        (1100.0, "(N"),
    ];
    write_annotations(
        &folder.path().join("r.atr"),
        rhythms.map(|(time_s, name)| (time_s, 28, name)),
    );
    let seconds = total(folder.path(), &Method::default())
        .atrial_fibrillation_seconds
        .unwrap();
    assert!(seconds.total().abs_diff(1700) <= 1, "{seconds:?}");
    for (count, wanted) in [
        (seconds.caught, 400),
        (seconds.missed, 100),
        (seconds.false_positives, 100),
    ] {
        assert!(count.abs_diff(wanted) < 15, "{seconds:?}");
    }
}
