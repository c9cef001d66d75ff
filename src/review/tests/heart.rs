//! Reviews of the fixture `holter.ecg`, whose README says what it holds.

use std::fs;
use std::path::PathBuf;

use super::perform;
use crate::analysis::{FindingKind, Grouping, HeartSummary, Settings, Summary};
use crate::formats::{Options, Source};
use crate::offline;
use crate::review::HeartCommand::*;
use crate::review::ReviewCommand::{Conclude, Heart, Mark, Undo};
use crate::review::{Desk, Direction, Night, Results, Search, beside};
use crate::signal::{BeatClass, EventKind, Span, Vital};

pub struct Holter(tempfile::TempDir);

impl Holter {
    pub fn new() -> Self {
        let holter = Self(tempfile::tempdir().unwrap());
        fs::write(
            holter.recording(),
            include_bytes!("../../../fixtures/holter.ecg"),
        )
        .unwrap();
        holter
    }

    fn recording(&self) -> PathBuf {
        self.0.path().join("holter.ecg")
    }

    fn night(&self, part: Option<Span>) -> Night {
        let mut source = Source::open(&[self.recording()], &Options::default()).unwrap();
        source.part = part;
        Night::new(
            &source,
            &offline::analyse(source.clone(), Settings::default(), drop).unwrap(),
        )
    }

    pub fn desk(&self) -> Desk {
        Desk::open(self.night(None), beside(&self.recording()), "ana".into()).unwrap()
    }

    pub fn results(&self) -> Results {
        self.night(None).results(Some(&beside(&self.recording())))
    }

    fn heart(&self) -> HeartSummary {
        self.results().summary.heart.unwrap()
    }
}

fn urgent(heart: &HeartSummary) -> Vec<String> {
    heart
        .urgent
        .iter()
        .map(|own| own.kind.to_string())
        .collect()
}

fn false_alarms(summary: &Summary) -> Vec<EventKind> {
    let marked = summary
        .alarms
        .iter()
        .filter(|alarm| summary.is_marked_false(alarm));
    marked.map(|alarm| alarm.kind).collect()
}

fn show(kind: FindingKind) -> crate::review::ReviewCommand {
    Heart(Show(Search::Kind(kind)))
}

#[test]
fn the_findings_are_those_that_the_recording_was_made_with() {
    let heart = Holter::new().heart();
    assert_eq!(
        urgent(&heart),
        ["ventricular_tachycardia", "pause", "atrial_fibrillation"]
    );
    let ventricular = heart.ventricular.unwrap();
    assert_eq!(
        [ventricular.singles, ventricular.couplets, ventricular.runs],
        [3, 1, 1]
    );
}

#[test]
fn rejected_fibrillation_leaves_every_figure_and_its_alarm_and_can_be_added_again() {
    let holter = Holter::new();
    let automatic = holter.results().summary;
    let mut desk = holter.desk();
    perform(
        &mut desk,
        0.0,
        [show(FindingKind::AtrialFibrillation), Heart(Reject)],
    );
    let summary = holter.results().summary;
    assert_eq!(summary, desk.view(0.0).standing.summary);
    assert_eq!(false_alarms(&summary), [EventKind::AtrialFibrillation]);
    let heart = summary.heart.unwrap();
    assert_eq!(
        (heart.atrial_fibrillation_pct, heart.withheld),
        (Some(0.0), None)
    );
    let early = |heart: &HeartSummary| heart.supraventricular.unwrap().beats;
    assert!(early(&heart) > early(automatic.heart.as_ref().unwrap()));

    perform(&mut desk, 110.0, [Mark]);
    perform(&mut desk, 185.0, [Heart(Fibrillation)]);
    let heart = holter.heart();
    assert_eq!(early(&heart), 0);
    assert!((heart.atrial_fibrillation_pct.unwrap() - 100.0 * 75.0 / 198.2).abs() < 0.5);
    perform(&mut desk, 0.0, [Undo, Undo]);
    assert_eq!(holter.results().summary, automatic);
}

#[test]
fn an_alarm_of_fibrillation_that_is_marked_false_takes_its_episode_along() {
    use crate::review::{BreathingCommand, ReviewCommand::Breathing};
    let holter = Holter::new();
    let commands = [
        BreathingCommand::Step(Direction::Earlier),
        BreathingCommand::Reject,
    ];
    perform(&mut holter.desk(), 199.0, commands.map(Breathing));
    assert_eq!(holter.heart().atrial_fibrillation_pct, Some(0.0));
}

#[test]
fn one_key_classes_a_template_and_its_alarm_goes_with_its_run() {
    let holter = Holter::new();
    let mut desk = holter.desk();
    let templates = desk.view(0.0).standing.templates.clone();
    let position = templates
        .iter()
        .position(|own| own.found_class == BeatClass::Ventricular)
        .unwrap();
    assert_eq!(templates[position].beats.len(), 12);
    perform(
        &mut desk,
        0.0,
        [Heart(ClassTemplate(position, BeatClass::Supraventricular))],
    );
    let summary = holter.results().summary;
    assert_eq!(false_alarms(&summary), [EventKind::VentricularTachycardia]);
    let heart = summary.heart.unwrap();
    assert_eq!(
        (
            heart.ventricular.unwrap().beats,
            heart.supraventricular.unwrap().fastest_run.unwrap().beats
        ),
        (0, 7)
    );

    // Deleted beats could have been a flutter's waves.
    perform(&mut desk, 0.0, [Undo, Heart(DeleteTemplate(position))]);
    assert_eq!(urgent(&holter.heart())[0], "ventricular_tachycardia");
}

#[test]
fn a_deleted_beat_makes_a_pause_and_one_that_is_added_goes_to_its_peak() {
    let holter = Holter::new();
    let mut desk = holter.desk();
    let cursor_s = perform(
        &mut desk,
        4.0,
        [
            Heart(StepBeat(Direction::Later)),
            Mark,
            Heart(StepBeat(Direction::Later)),
            Heart(Delete),
        ],
    );
    assert_eq!(holter.heart().pauses.len(), 2);
    perform(&mut desk, cursor_s + 0.05, [Heart(Insert)]);
    let heart = holter.heart();
    assert_eq!(heart.pauses.len(), 1);
    assert_eq!(heart.beats_in(Span::around(cursor_s, 0.01)).len(), 1);
    perform(&mut desk, cursor_s, [Heart(Insert)]);
    assert!(
        desk.view(0.0)
            .refusal
            .unwrap()
            .contains("a beat here already")
    );
}

#[test]
fn noise_takes_its_beats_out_of_the_counts_and_the_trend_and_makes_no_pause() {
    let holter = Holter::new();
    let automatic = holter.heart();
    let mut desk = holter.desk();
    perform(&mut desk, 50.0, [Mark]);
    perform(&mut desk, 100.0, [Heart(Noise)]);
    let Results { summary, status } = holter.results();
    let heart = summary.heart.unwrap();
    assert_eq!(urgent(&heart), ["atrial_fibrillation", "unreadable"]);
    assert_eq!(
        (heart.pauses.len(), heart.ventricular.unwrap().beats),
        (0, 5)
    );
    assert_eq!(status.trends.means(Vital::HeartRate, 56.0, 92.0, 1), [None]);
    perform(&mut desk, 70.0, [Heart(Reject)]);
    assert_eq!(holter.heart().findings, automatic.findings);
}

#[test]
fn stepping_visits_each_stop_once_and_says_when_there_is_no_more() {
    let mut desk = Holter::new().desk();
    let mut cursor_s = perform(
        &mut desk,
        100.0,
        [Heart(Show(Search::Class(BeatClass::Ventricular)))],
    );
    let mut visited = 1;
    while let Some(next_s) = desk.perform(Heart(Step(Direction::Later)), cursor_s) {
        cursor_s = next_s;
        visited += 1;
    }
    assert_eq!(visited, 12);
    assert_eq!(
        desk.view(0.0).refusal.unwrap(),
        "There is no later ventricular beat"
    );
}

#[test]
fn a_part_takes_the_edits_that_lie_in_it() {
    let holter = Holter::new();
    let mut desk = holter.desk();
    let couplet = show(FindingKind::Ventricular(Grouping::Couplet));
    perform(
        &mut desk,
        0.0,
        [
            couplet,
            Heart(Reject),
            Heart(ChooseStrip),
            Conclude("Benign".into()),
        ],
    );
    perform(&mut desk, 84.0, [Heart(Insert), Heart(ChooseStrip)]);
    let night = holter.night(Some(Span::new(10.0, 50.0)));
    let summary = night.results(Some(&beside(&holter.recording()))).summary;
    let heart = summary.heart.unwrap();
    assert_eq!(
        (
            heart.ventricular.unwrap().beats,
            summary.review.unwrap().strips_s.len()
        ),
        (3, 1)
    );
    assert!(
        heart
            .beat_times_s
            .iter()
            .all(|time_s| (10.0..50.0).contains(&time_s))
    );
}
