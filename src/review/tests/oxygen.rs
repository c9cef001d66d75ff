//! Reviews of twenty made-up minutes of oximetry.

use std::fs;
use std::path::{Path, PathBuf};

use super::perform;
use crate::analysis::{OxygenSummary, Settings};
use crate::formats::{Options, Source};
use crate::offline;
use crate::report::csv::write_episodes;
use crate::review::BreathingCommand::{self, Exclude, MoveEnd, Reject};
use crate::review::ReviewCommand::{self, Breathing, Mark, Undo};
use crate::review::{Desk, Direction, Night, Results, beside};

const NEXT: ReviewCommand = Breathing(BreathingCommand::Step(Direction::Later));

/// SpO2 is 70 for 30 s from 300 s, 92 for 20 s from 600 s, and 78 for 40 s from 900 s.
fn record(folder: &Path) -> PathBuf {
    record_of(folder, |second| match second {
        300..330 => 70,
        600..620 => 92,
        900..940 => 78,
        _ => 97,
    })
}

fn record_of(folder: &Path, spo2_at: fn(u32) -> u32) -> PathBuf {
    let rows = (0..1200).map(|second| {
        let spo2 = spo2_at(second);
        format!("{second},{spo2},{}\n", 70 + second % 3)
    });
    let path = folder.join("night.csv");
    fs::write(
        &path,
        format!("time (s),SpO2,Pulse\n{}", String::from_iter(rows)),
    )
    .unwrap();
    path
}

fn night(path: &Path) -> Night {
    let source = Source::open(&[path.to_path_buf()], &Options::default()).unwrap();
    Night::new(
        &source,
        &offline::analyse(source.clone(), Settings::default(), drop).unwrap(),
    )
}

fn desk(path: &Path) -> Desk {
    Desk::open(night(path), beside(path), "ana".into()).unwrap()
}

fn results(path: &Path) -> Results {
    night(path).results(Some(&beside(path)))
}

fn oxygen(path: &Path) -> OxygenSummary {
    results(path).summary.oxygen.unwrap()
}

/// The lowest SpO2 and the seconds that the `--episodes` file has within episodes.
fn exported(path: &Path) -> (u32, usize) {
    let mut out = Vec::new();
    write_episodes(&mut out, &results(path).status).unwrap();
    let table = String::from_utf8(out).unwrap();
    let rows = table.lines().map(|line| Vec::from_iter(line.split(',')));
    let within = Vec::from_iter(
        rows.filter(|row| row[4] == "1")
            .map(|row| row[5].parse().unwrap()),
    );
    (*within.iter().min().unwrap(), within.len())
}

#[test]
fn a_rejected_episode_leaves_every_figure_and_the_export() {
    let folder = tempfile::tempdir().unwrap();
    let path = record(folder.path());
    let automatic = oxygen(&path);
    assert_eq!((automatic.odi3, exported(&path)), (Some(9.0), (70, 70)));
    let mut desk = desk(&path);
    assert_eq!(desk.view(0.0).standing.stops.len(), 3);

    let cursor_s = perform(&mut desk, 0.0, [NEXT, Breathing(Reject)]);
    let reviewed = oxygen(&path);
    assert_eq!(
        (reviewed.episodes.len(), reviewed.desaturations.len()),
        (1, 2)
    );
    assert_eq!((reviewed.min_pct, reviewed.odi3), (Some(78.0), Some(6.0)));
    assert!(
        (reviewed.t90_s.unwrap() - 40.0).abs() < 0.01,
        "{reviewed:?}"
    );
    assert_eq!(exported(&path), (78, 40));

    perform(&mut desk, cursor_s, [Breathing(Reject)]);
    assert_eq!(oxygen(&path).episodes, automatic.episodes);
    perform(&mut desk, cursor_s, [Undo, Undo]);
    assert_eq!(oxygen(&path), automatic);
}

#[test]
fn a_desaturation_is_rejected_and_an_episode_is_moved() {
    let folder = tempfile::tempdir().unwrap();
    let path = record(folder.path());
    let shorter = Breathing(MoveEnd(-1.0));
    let commands = [
        NEXT,
        NEXT,
        Breathing(Reject),
        NEXT,
        shorter.clone(),
        shorter,
    ];
    perform(&mut desk(&path), 0.0, commands);
    let summary = results(&path).summary;
    assert_eq!(summary.review.unwrap().edits, 2);
    let reviewed = summary.oxygen.unwrap();
    assert_eq!(reviewed.odi3, Some(6.0));
    assert_eq!(
        Vec::from_iter(reviewed.episodes.iter().map(|own| own.duration_s)),
        [30.0, 38.0]
    );
    assert_eq!(exported(&path), (70, 68));
}

#[test]
fn an_episode_in_excluded_time_is_not_exported() {
    let folder = tempfile::tempdir().unwrap();
    let path = record(folder.path());
    let mut desk = desk(&path);
    perform(&mut desk, 280.0, [Mark]);
    perform(&mut desk, 350.0, [Breathing(Exclude)]);
    assert_eq!(exported(&path), (78, 40));
}

#[test]
fn rejecting_one_episode_of_a_desaturation_does_not_hide_the_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = record_of(folder.path(), |second| match second {
        300..330 => 72,
        330..340 => 82,
        340..370 => 76,
        _ => 97,
    });
    perform(&mut desk(&path), 315.0, [Breathing(Reject)]);
    let reviewed = oxygen(&path);
    assert_eq!((reviewed.min_pct, reviewed.episodes.len()), (Some(76.0), 1));
    assert_eq!(reviewed.desaturations[0].nadir_pct, 76.0);
}
