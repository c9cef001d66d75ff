//! Reviews of a made-up night with ten apneas.

use std::f64::consts::TAU;
use std::fs;
use std::path::PathBuf;

use super::perform;
use crate::analysis::{ApneaType, EventType, Settings, Summary};
use crate::formats::{Options, Source};
use crate::offline;
use crate::review::ReviewCommand::{Breathing, Mark, Note, Undo};
use crate::review::{BreathingCommand, Desk, Direction, Night, ReviewCommand, beside};

struct Study {
    folder: tempfile::TempDir,
}

impl Study {
    /// Each apnea runs from 60 s to 80 s of every 2 minutes. The oximeter gives a false 60 % at 1000 s.
    fn new() -> Self {
        let mut table = String::from("time (s),Flow (L/s),SpO2 (%)\n");
        for sample in 0..12_000 {
            let time_s = f64::from(sample) / 10.0;
            let flow = if (60.0..80.0).contains(&(time_s % 120.0)) {
                0.0
            } else {
                0.5 * (TAU * time_s / 4.0).sin()
            };
            let spo2 = if (1000.0..1012.0).contains(&time_s) {
                60
            } else {
                96
            };
            table += &format!("{time_s:.1},{flow:.3},{spo2}\n");
        }
        let study = Self {
            folder: tempfile::tempdir().unwrap(),
        };
        fs::write(study.recording(), table).unwrap();
        study
    }

    fn recording(&self) -> PathBuf {
        self.folder.path().join("night.csv")
    }

    fn path(&self) -> PathBuf {
        beside(&self.recording())
    }

    fn night(&self, settings: Settings) -> Night {
        let source = Source::open(&[self.recording()], &Options::default()).unwrap();
        Night::new(
            &source,
            &offline::analyse(source.clone(), settings, drop).unwrap(),
        )
    }

    fn desk(&self, reviewer: &str) -> Desk {
        Desk::open(
            self.night(Settings::default()),
            self.path(),
            reviewer.into(),
        )
        .unwrap()
    }

    fn summary(&self) -> Summary {
        self.night(Settings::default())
            .results(Some(&self.path()))
            .summary
    }
}

const NEXT: ReviewCommand = Breathing(BreathingCommand::Step(Direction::Later));
const REJECT: ReviewCommand = Breathing(BreathingCommand::Reject);

#[test]
fn each_kind_of_edit_reaches_the_results_and_undoing_them_all_leaves_nothing() {
    let study = Study::new();
    let automatic = study.summary();
    let mut desk = study.desk("ana");
    perform(
        &mut desk,
        0.0,
        [
            NEXT,
            REJECT,
            NEXT,
            Breathing(BreathingCommand::Type(EventType::Central)),
            Breathing(BreathingCommand::MoveEnd(1.0)),
            Breathing(BreathingCommand::MoveEnd(1.0)),
            NEXT,
            Breathing(BreathingCommand::Type(EventType::Hypopnea)),
        ],
    );
    perform(&mut desk, 450.0, [Mark]);
    perform(
        &mut desk,
        465.0,
        [
            Breathing(BreathingCommand::Type(EventType::Hypopnea)),
            Note("coughed".into()),
        ],
    );
    perform(&mut desk, 960.0, [Mark]);
    perform(&mut desk, 1080.0, [Breathing(BreathingCommand::Exclude)]);

    let summary = study.summary();
    assert_eq!(summary, desk.view(0.0).standing.summary);
    assert_eq!(summary.review.unwrap().words(), "7 edits by ana");
    let breathing = summary.breathing.unwrap();
    assert_eq!([breathing.apneas.len(), breathing.hypopneas.len()], [7, 2]);
    assert_eq!(breathing.apneas[0].apnea_type, Some(ApneaType::Central));
    assert_eq!(
        breathing.apneas[0].end_s,
        automatic.breathing.as_ref().unwrap().apneas[1].end_s + 1.0 + 1.0
    );
    assert!((breathing.ahi.unwrap() - 9.0 * 3600.0 / 1080.0).abs() < 0.05);
    let oxygen = summary.oxygen.unwrap();
    assert_eq!((oxygen.min_pct, oxygen.odi3), (Some(96.0), Some(0.0)));
    assert!(
        summary
            .events
            .iter()
            .any(|event| &*event.text == "Note by ana: coughed")
    );

    perform(&mut desk, 0.0, vec![Undo; 7]);
    assert!(!study.path().exists());
    assert_eq!(study.summary(), automatic);
}

#[test]
fn a_second_reviewer_goes_on_from_the_first_and_cannot_overwrite_them() {
    let study = Study::new();
    let mut late = study.desk("cem");
    perform(&mut study.desk("ana"), 70.0, [REJECT]);
    perform(&mut study.desk("ben"), 190.0, [REJECT]);
    perform(&mut late, 310.0, [REJECT]);
    assert!(late.view(0.0).refusal.unwrap().contains("someone else"));
    assert_eq!(
        study.summary().review.unwrap().words(),
        "2 edits by ana, ben"
    );
}

#[test]
fn a_review_that_does_not_fit_is_named_and_neither_applied_nor_overwritten() {
    type Spoil = fn(&Study);
    fn replace(path: PathBuf, old: &str, new: &str) {
        fs::write(
            &path,
            fs::read_to_string(&path).unwrap().replacen(old, new, 1),
        )
        .unwrap();
    }
    let ways: [(Spoil, &str); 5] = [
        (
            |study| replace(study.recording(), ",96", ",95"),
            "the recording has changed",
        ),
        (
            |study| replace(study.path(), "\"version\": 2", "\"version\": 3"),
            "format version 3",
        ),
        (
            |study| replace(study.path(), "\"event\": 0", "\"event\": 99"),
            "edit 1 names an event",
        ),
        (
            |study| replace(study.path(), "desaturation_3", "desaturation_4"),
            "by the rule desaturation_4",
        ),
        (|study| fs::write(study.path(), "{").unwrap(), "damaged"),
    ];
    for (spoil, cause) in ways {
        let study = Study::new();
        perform(&mut study.desk("ana"), 70.0, [REJECT]);
        spoil(&study);
        let stored = fs::read(study.path()).unwrap();
        perform(&mut study.desk("ana"), 190.0, [REJECT]);
        let summary = study.summary();
        assert!(
            summary
                .warnings
                .iter()
                .any(|warning| warning.contains(cause)),
            "{:?}",
            summary.warnings
        );
        assert_eq!(
            (summary.review, summary.breathing.unwrap().apneas.len()),
            (None, 10)
        );
        assert_eq!(fs::read(study.path()).unwrap(), stored);
    }
}

#[test]
fn an_edit_that_cannot_be_saved_is_not_shown_as_made() {
    let study = Study::new();
    let mut desk = Desk::open(
        study.night(Settings::default()),
        study.folder.path().join("gone/edits.json"),
        "ana".into(),
    )
    .unwrap();
    perform(&mut desk, 70.0, [REJECT]);
    let view = desk.view(70.0);
    assert!(view.refusal.unwrap().contains("cannot be saved"));
    assert_eq!(view.standing.summary.review, None);
}

#[test]
fn a_rhythm_alarm_is_marked_false_and_back() {
    let study = Study::new();
    let rows = (0..200).map(|second| {
        format!(
            "{second},96,{}\n",
            if (60..100).contains(&second) { 190 } else { 70 }
        )
    });
    fs::write(
        study.recording(),
        format!("time (s),SpO2,Pulse\n{}", String::from_iter(rows)),
    )
    .unwrap();
    let mut desk = study.desk("ana");
    let cursor_s = perform(&mut desk, 0.0, [NEXT, REJECT]);
    let marked = |summary: Summary| {
        summary
            .alarms
            .iter()
            .filter(|alarm| summary.is_marked_false(alarm))
            .count()
    };
    assert_eq!(marked(study.summary()), 1);
    perform(&mut desk, cursor_s, [REJECT]);
    assert_eq!(marked(study.summary()), 0);
}
