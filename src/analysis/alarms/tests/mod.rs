mod announced;
mod echoes;
mod gaps;
mod needless;
mod policy;
mod pulse;
mod recalls;
mod records;
mod waits;

use std::f64::consts::TAU;

use crate::analysis::engine::{Engine, Summary};
use crate::analysis::testing::*;
use crate::analysis::vocabulary::{CareArea, Profile, Settings};
use crate::signal::{
    Action, Alarm, Block, Change, Ended, EventKind, Grid, Kind, Limit, Origin, Packet, Priority,
    Reason, Report, Vital,
};

/// Each value for so many seconds, at 1 Hz.
fn steps(kind: Kind, steps: &[(f32, usize)]) -> Packet {
    samples(
        kind,
        0.0,
        1.0,
        steps
            .iter()
            .flat_map(|&(value, seconds)| vec![value; seconds])
            .collect(),
    )
}

fn run(packets: impl IntoIterator<Item = Packet>) -> Summary {
    finished(engine(Settings::default(), packets))
}

/// The raising, the end and how it came, and the priority.
fn story(summary: &Summary, kind: EventKind) -> Vec<(f64, Option<f64>, Option<Ended>, Priority)> {
    alarms(summary, kind)
        .iter()
        .map(|alarm| {
            (
                alarm.first_called_s(),
                alarm.end_s,
                alarm.ended,
                alarm.priority,
            )
        })
        .collect()
}

fn breaths(time_s: f64) -> f64 {
    0.5 * (TAU * time_s / 4.0).sin()
}

/// When a person is called, by the changes that would page.
fn calls(engine: &Engine) -> Vec<f64> {
    let changes = engine.alarm_changes().iter();
    changes
        .filter(|change| change.change.sounds() && !change.alarm.silenced)
        .map(|change| change.time_s)
        .collect()
}

fn ended(settings: Settings, packets: impl IntoIterator<Item = Packet>) -> Engine {
    let mut engine = engine(settings, packets);
    engine.finish();
    engine
}

fn sleep_lab() -> Settings {
    Settings {
        care_area: CareArea::SleepLab,
        ..Settings::default()
    }
}

/// A minute of breaths, and then a pause of each length with a minute of breaths after it.
fn apneas(lengths_s: &[f64]) -> Packet {
    let breathing = || sampled(25.0, 60.0, breaths);
    let pauses = lengths_s
        .iter()
        .flat_map(|&length_s| [sampled(25.0, length_s, |_| 0.0), breathing()].concat());
    samples(
        Kind::Flow,
        0.0,
        25.0,
        breathing().into_iter().chain(pauses).collect(),
    )
}
