//! The hours of a night by its annotations, and what follows from them.

use std::f64::consts::TAU;

use crate::analysis::engine::Engine;
use crate::analysis::findings::{OtherIndices, SleepApnea};
use crate::analysis::testing::*;
use crate::analysis::vocabulary::Settings;
use crate::signal::{Annotation, Author, Kind, Packet};

/// A time, a name and a length.
type Mark = (f64, &'static str, f64);

/// An hour with an apnea from 60 s to 80 s of every 2 minutes, each with a dip of 4 points for 20 s.
fn annotated(marks: &[Mark]) -> Engine {
    let flow = sampled(25.0, 3600.0, |t| {
        if (60.0..80.0).contains(&(t % 120.0)) {
            0.0
        } else {
            0.5 * (TAU * t / 4.0).sin()
        }
    });
    let spo2 = sampled(1.0, 3600.0, |t| {
        if (80.0..100.0).contains(&(t % 120.0)) {
            92.0
        } else {
            96.0
        }
    });
    let marks = marks.iter().map(|&(time_s, name, length_s)| {
        Packet::Annotation(Annotation::new(time_s, Author::File, name, length_s))
    });
    let mut engine = engine(
        Settings::default(),
        [
            samples(Kind::Flow, 0.0, 25.0, flow),
            samples(Kind::Spo2, 0.0, 1.0, spo2),
        ]
        .into_iter()
        .chain(marks),
    );
    engine.finish();
    engine
}

#[test]
fn a_hypnogram_or_the_lights_set_the_hours_of_every_index() {
    let ways: [&[Mark]; 4] = [
        &[
            (0.0, "Sleep stage W", 1200.0),
            (1200.0, "Sleep stage 2", 600.0),
            (1800.0, "Sleep stage R", 600.0),
        ],
        &[
            (0.0, "Wake", 0.0),
            (1200.0, "N1", 0.0),
            (1500.0, "REM", 0.0),
            (2400.0, "Wake", 0.0),
        ],
        &[(1200.0, "Lights off", 0.0), (2400.0, "Lights on", 0.0)],
        &[
            (600.0, "Lights Out", 0.0),
            (1200.0, "Lights on", 0.0),
            (3000.0, "lights off", 0.0),
        ],
    ];
    for marks in ways {
        let engine = annotated(marks);
        let summary = engine.summary();
        let breathing = summary.breathing.unwrap();
        let oxygen = summary.oxygen.unwrap();
        assert_eq!(
            [breathing.apneas.len(), oxygen.desaturations.len()],
            [10, 10],
            "{marks:?}"
        );
        assert_near(breathing.scored_s, 1200.0, 2.0);
        assert_near(breathing.ahi.unwrap(), 30.0, 0.1);
        assert_near(oxygen.odi4.unwrap(), 30.0, 0.1);
        assert_eq!(engine.status().breathing_so_far.unwrap().ahi, breathing.ahi);
    }
}

#[test]
fn a_remark_is_neither_a_hypnogram_nor_an_event() {
    let summary = annotated(&[
        (100.0, "Awake", 0.0),
        (200.0, "R", 0.0),
        (300.0, "apnea seen", 0.0),
        (400.0, "Lights on", 0.0),
    ])
    .summary();
    assert_eq!((summary.left_out, summary.agreement), (Vec::new(), None));
}

#[test]
fn the_files_own_events_are_compared_with_ours() {
    let marks = [
        (62.0, "Obstructive Apnea", 15.0),
        (181.0, "Hypopnoea", 20.0),
        (260.0, "Central apnea", 12.0),
    ];
    let agreement = annotated(&marks).summary().agreement.unwrap();
    assert_eq!(
        agreement.words(),
        "2 of the file's 3 events found, and 28 others"
    );
}

#[test]
fn the_event_burden_is_the_area_after_the_events() {
    let oxygen = annotated(&[]).summary().oxygen.unwrap();
    assert_near(oxygen.event_burden.unwrap(), 30.0 * 4.0 * 20.0 / 60.0, 0.1);
}

#[test]
fn a_screening_is_unlikely_only_beside_normal_indices() {
    let beside = |ahi, odi3| {
        OtherIndices {
            ahi,
            odi3,
            odi4: None,
        }
        .temper(SleepApnea::Unlikely)
    };
    assert_eq!(beside(Some(4.96), None), SleepApnea::Possible);
    assert_eq!(beside(Some(2.0), Some(5.0)), SleepApnea::Inconclusive);
    assert_eq!(beside(Some(4.9), Some(4.9)), SleepApnea::Unlikely);
}
