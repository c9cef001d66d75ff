//! A Holter report's figures, from lists of beats whose answers are known.

use std::f64::consts::TAU;

use proptest::prelude::*;

use crate::analysis::testing::{assert_near, engine, finished};
use crate::analysis::{
    BeatTimes, Edit, Engine, HeartEdit, HeartSummary, Review, Settings, SignedEdit, Summary,
};
use crate::signal::{BeatClass, Clock, Packet, Span, Vital};

type Beats = Vec<(f64, BeatClass)>;

/// A beat for each letter, 0.8 s after the last, or 0.4 s if it is ectopic. A digit adds so many seconds.
fn beats(pattern: &str) -> Beats {
    let mut time_s = 0.0;
    let mut beats = Vec::new();
    for letter in pattern.chars() {
        let Some(class) = BeatClass::ALL
            .into_iter()
            .find(|class| class.letter() == letter)
        else {
            time_s += f64::from(letter.to_digit(10).unwrap());
            continue;
        };
        time_s += if "VS".contains(letter) { 0.4 } else { 0.8 };
        beats.push((time_s, class));
    }
    beats
}

fn normal(count: usize) -> String {
    "N".repeat(count)
}

fn run(beats: &Beats) -> Engine {
    let clock = Packet::Clock(Clock::local("2026-03-01T22:59:00".parse().unwrap()));
    let packets = beats
        .iter()
        .flat_map(|&(time_s, class)| [Packet::Covers(time_s), Packet::Beat(time_s, Some(class))]);
    let mut engine = engine(Settings::default(), [clock].into_iter().chain(packets));
    engine.finish();
    engine
}

fn heart(pattern: &str) -> HeartSummary {
    finished(run(&beats(pattern))).heart.unwrap()
}

fn urgent(pattern: &str) -> Vec<String> {
    let urgent = heart(&format!("{0}{pattern}{0}", normal(400))).urgent;
    urgent.into_iter().map(|own| own.text).collect()
}

fn reviewed(beats: &Beats, edits: Vec<Edit>) -> Summary {
    let engine = run(beats);
    let lists = engine.lists();
    let sign = |edit| SignedEdit {
        edit,
        by: "ana".into(),
        utc: String::new(),
    };
    let review = Review {
        automatic: lists.automatic_scoring(),
        edits: edits.into_iter().map(sign).collect(),
    };
    // The edits must survive being stored.
    let review: Review = serde_json::from_str(&serde_json::to_string(&review).unwrap()).unwrap();
    let mut summary = engine.summary();
    summary.take_review(&review.outcome(&lists, &summary.alarms).unwrap(), 0.0);
    summary
}

#[test]
fn ectopic_beats_are_counted_as_singles_couplets_bigeminy_and_runs() {
    let heart = heart("NNVNNVVNNVNVNVNNVVVV1VNNVVVNNSSNVSNN");
    let ventricular = heart.ventricular.unwrap();
    assert_eq!(
        [
            ventricular.beats,
            ventricular.singles,
            ventricular.couplets,
            ventricular.bigeminy,
            ventricular.runs
        ],
        [15, 5, 1, 1, 2]
    );
    let longest = ventricular.longest_run.unwrap();
    let fastest = ventricular.fastest_run.unwrap();
    assert_eq!([longest.beats, fastest.beats], [5, 3]);
    assert_near(longest.bpm, 60.0 * 4.0 / 2.6, 1e-6);
    assert_near(fastest.bpm, 150.0, 1e-6);
    let supraventricular = heart.supraventricular.unwrap();
    assert_eq!(
        [supraventricular.singles, supraventricular.couplets],
        [1, 1]
    );
}

#[test]
fn a_pause_is_listed_lowers_the_rates_and_stays_in_the_trend() {
    let beats = beats(&format!("{0}5{0}", normal(50)));
    let engine = run(&beats);
    let heart = engine.summary().heart.unwrap();
    assert_eq!(heart.pauses.len(), 1);
    assert_near(heart.pauses[0].start_s, 40.0, 1e-3);
    assert_near(heart.longest_interval_s.unwrap(), 5.8, 1e-3);
    assert_near(heart.rates.mean_bpm.unwrap(), 60.0 * 99.0 / 84.2, 1e-3);
    assert_near(heart.rates.slowest.unwrap().bpm, 60.0 * 2.0 / 6.6, 1e-3);
    assert_near(heart.rates.fastest.unwrap().bpm, 75.0, 1e-3);
    let trend = engine
        .status()
        .trends
        .columns(Vital::RrInterval, 0.0, 90.0, 1);
    assert_eq!(trend[0].unwrap()[2], 5800.0);
    assert!(engine.summary().warnings[0].contains("may be a dropout"));
}

#[test]
fn a_long_gap_in_annotations_is_no_pause_and_is_not_passed_over() {
    let summary = finished(run(&beats(&format!("{0}V99999V{0}", normal(50)))));
    let heart = summary.heart.unwrap();
    assert_eq!(
        (heart.pauses.len(), heart.ventricular.unwrap().singles),
        (0, 2)
    );
    assert_eq!(
        heart.urgent[0].text,
        "Only 63 % of the recording has an ECG that was read"
    );
    assert!(summary.warnings[0].contains("the longest 45.4 s"));
}

#[test]
fn what_is_urgent_begins_at_its_limit() {
    for calm in [
        "VVVVV",
        "V1V1V1V1V1V",
        "2N",
        &"S".repeat(70),
        &"NNV".repeat(100),
    ] {
        assert_eq!(urgent(calm), [""; 0], "{calm}");
    }
    assert_eq!(
        urgent("VVVVVV"),
        ["Ventricular tachycardia: 1 run of 6 beats at 150 a minute"]
    );
    assert_eq!(
        urgent("3NN4N"),
        ["2 pauses of 3 s or more, the longest 4.80 s"]
    );
    assert_eq!(
        urgent(&"S".repeat(80)),
        ["Supraventricular tachycardia: 1 run of 80 beats at 150 a minute"]
    );
    assert_eq!(
        urgent(&"NNV".repeat(200)),
        ["14.3 % of the beats are ventricular"]
    );
}

#[test]
fn a_wave_in_the_intervals_has_its_power_in_its_own_band() {
    let interval_s =
        |time_s: f64| 0.8 + 0.04 * (TAU * 0.1 * time_s).sin() + 0.02 * (TAU * 0.25 * time_s).sin();
    let times_s = std::iter::successors(Some(0.0), |&time_s| Some(time_s + interval_s(time_s)));
    let beats = times_s
        .take(1200)
        .map(|time_s| (time_s, BeatClass::Normal))
        .collect();
    let spectrum = finished(run(&beats)).heart.unwrap().spectrum.unwrap();
    assert_near(spectrum.lf_ms2, 40.0 * 40.0 / 2.0, 16.0);
    assert_near(spectrum.hf_ms2, 20.0 * 20.0 / 2.0, 8.0);
    assert_near(spectrum.vlf_ms2.unwrap(), 0.0, 1.0);
    assert_eq!(heart(&"NNNV".repeat(300)).spectrum, None);
}

#[test]
fn edits_keep_their_meaning_when_a_later_version_finds_other_beats() {
    let shown = beats(&normal(100));
    let times_ms =
        |positions: &[usize]| BeatTimes::from_iter(positions.iter().map(|&own| shown[own].0));
    let edits = vec![
        Edit::Heart(HeartEdit::ClassBeats {
            times_ms: times_ms(&[10, 11, 12]),
            class: BeatClass::Ventricular,
        }),
        Edit::Heart(HeartEdit::DeleteBeats {
            times_ms: times_ms(&[40, 41]),
        }),
        Edit::Heart(HeartEdit::Noise {
            span: Span::new(60.2, 64.2),
        }),
    ];
    // It times them 60 ms later, misses one that was classed, and no longer finds one that was deleted.
    let mut later = Vec::from_iter(shown.iter().map(|&(time_s, class)| (time_s + 0.06, class)));
    later.remove(41);
    later.remove(11);
    let [then, now] = [shown, later].map(|beats| reviewed(&beats, edits.clone()).heart.unwrap());
    assert_eq!(now.beat_classes, then.beat_classes);
    assert_eq!(
        (now.beats, now.ventricular.unwrap().runs, now.pauses.len()),
        (93, 1, 1)
    );
    assert_near(now.pauses[0].seconds, 2.4, 1e-3);
}

#[test]
fn a_reclassed_beat_joins_the_variability_and_an_excluded_one_leaves_the_counts() {
    let beats = beats(&format!("{0}?{0}VV{0}", normal(30)));
    let excluded_pct = |summary: &Summary| {
        summary
            .heart
            .as_ref()
            .unwrap()
            .variability
            .excluded_pct
            .unwrap()
    };
    let times_ms = BeatTimes::from_iter([beats[30].0]);
    let classed = reviewed(
        &beats,
        vec![Edit::Heart(HeartEdit::ClassBeats {
            times_ms,
            class: BeatClass::Normal,
        })],
    );
    assert_near(
        excluded_pct(&reviewed(&beats, Vec::new())),
        100.0 * 5.0 / 92.0,
        1e-9,
    );
    assert_near(excluded_pct(&classed), 100.0 * 3.0 / 92.0, 1e-9);
    let heart = reviewed(
        &beats,
        vec![Edit::Exclude {
            span: Span::new(45.0, 55.0),
        }],
    )
    .heart
    .unwrap();
    assert_eq!(
        (heart.ventricular.unwrap().beats, heart.pauses.len()),
        (0, 0)
    );
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn the_hours_begin_on_the_clock_and_add_up_to_the_whole(pattern in "N[NNNVVS2]{150,300}N") {
        let heart = heart(&pattern);
        prop_assert_eq!(heart.hours[1].span.start_s, 60.0);
        let total = |count: fn(&crate::analysis::Hour) -> usize| heart.hours.iter().map(count).sum::<usize>();
        prop_assert_eq!(total(|hour| hour.beats), heart.beats);
        prop_assert_eq!(total(|hour| hour.pauses), heart.pauses.len());
        prop_assert_eq!(total(|hour| hour.ventricular.unwrap().runs), heart.ventricular.unwrap().runs);
    }

    #[test]
    fn after_any_edits_each_interval_is_the_time_since_the_beat_before(changes in prop::collection::vec((0..4_u8, 0.0..45.0, 0.0..6.0), 0..12)) {
        let edit = |(kind, time_s, length_s): (u8, f64, f64)| {
            let times_ms = BeatTimes::from_iter([time_s, time_s + 0.3 + length_s]);
            let span = Span::new(time_s, time_s + length_s);
            Edit::Heart(match kind {
                0 => HeartEdit::ClassBeats { times_ms, class: BeatClass::Ventricular },
                1 => HeartEdit::DeleteBeats { times_ms },
                2 => HeartEdit::Noise { span },
                _ => HeartEdit::Readable { span },
            })
        };
        let heart = reviewed(&beats(&normal(50)), changes.into_iter().map(edit).collect()).heart.unwrap();
        for [before, beat] in heart.beat_list().array_windows() {
            let since_s = beat.time_s - before.time_s;
            prop_assert!(since_s > 0.1);
            prop_assert!(beat.read_interval_s().is_none_or(|own_s| (f64::from(own_s) - since_s).abs() < 1e-3));
        }
    }
}
