use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{LivePlan, SteppedMonitor};
use crate::analysis::{BedUse, Settings};
use crate::capture::Place;
use crate::devices::{DeviceSettings, Happening};
use crate::formats::{Options, Source};
use crate::monitor::{Given, RecordingPlan, Request, StayPlan, StayStore, Stop, Target};
use crate::signal::{Clock, Kind, Packet};

/// A bed with an oximeter, which starts at this time of one day.
fn start(folder: &Path, time: &str, patient: &str) -> SteppedMonitor {
    let clock = Clock {
        utc_offset_s: Some(0),
        ..Clock::local(format!("2026-03-01T{time}").parse().unwrap())
    };
    let place: Place = serde_json::from_str(r#"[{"name": "/dev/ttyUSB0"}]"#).unwrap();
    let store = StayStore::open(Ok(folder.into()), "bed4", place, clock.unix_s(0.0).unwrap());
    let mut monitor = SteppedMonitor::start(LivePlan {
        bed: "bed4".into(),
        ports: vec![("port".into(), DeviceSettings::default())],
        clock,
        stay: StayPlan {
            given: Given {
                patient: Some(patient.into()),
                ..Given::default()
            },
            settings_for: Box::new(|_, _| Ok(Settings::default())),
            store: Some(store),
        },
        write_report: Arc::new(|_| Ok(String::new())),
        is_demo: false,
        recording: Some(RecordingPlan {
            target: Target::Folder(folder.join("stays")),
            settings: Default::default(),
            bed: "bed4".into(),
            may_wait: true,
        }),
        can_call: false,
        pager: None,
        has_loudspeaker: false,
        stop: Stop::default(),
    });
    let opened = Happening::Opened {
        port: 0,
        device: "text".into(),
        baud: 0,
        doubt: None,
    };
    monitor.take(0.0, opened);
    monitor
}

fn read(monitor: &mut SteppedMonitor, seconds: std::ops::Range<u32>, spo2_pct: u32) {
    for second in seconds {
        let bytes = format!("time_s:{second},spo2:{spo2_pct}\n").into();
        monitor.take(second.into(), Happening::Bytes { port: 0, bytes });
    }
}

fn only_stay(folder: &Path) -> PathBuf {
    let stays = folder.join("stays").read_dir().unwrap();
    let stays = Vec::from_iter(stays.map(|entry| entry.unwrap().path()));
    assert_eq!(stays.len(), 1, "{stays:?}");
    stays[0].clone()
}

/// Each value that the stay has, in the order of their times, and its warnings.
fn recorded(folder: &Path) -> (Vec<f32>, String) {
    let mut source = Source::open(&[only_stay(folder)], &Options::default()).unwrap();
    let mut packets = Vec::new();
    while source.read(&mut packets).unwrap() {}
    let mut samples = Vec::new();
    for packet in packets {
        if let Packet::Samples(Kind::Spo2, block) = packet {
            samples.push((block.time_s(0), block.values[0]));
        }
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    samples.dedup_by_key(|sample| sample.1);
    let values = samples.iter().map(|sample| sample.1).collect();
    (values, source.header().warnings.join("; "))
}

#[test]
fn a_stay_is_read_in_order_when_the_clock_steps_back_across_noon() {
    let folder = tempfile::tempdir().unwrap();
    let mut monitor = start(folder.path(), "12:00:10", "P17");
    read(&mut monitor, 0..100, 97);
    // Not by whole seconds, or a later file could be given the name of the first.
    monitor.take(99.5, Happening::ClockSet(-150.25));
    read(&mut monitor, 100..200, 95);
    monitor.kill();
    assert_eq!(recorded(folder.path()), (vec![97.0, 95.0], String::new()));

    let mut monitor = start(folder.path(), "11:00:00", "P17");
    read(&mut monitor, 0..100, 93);
    monitor.kill();
    let (values, warnings) = recorded(folder.path());
    assert_eq!(values, [97.0, 95.0, 93.0]);
    assert!(warnings.contains("clock had been set back"), "{warnings}");
}

#[test]
fn a_folder_that_was_renamed_just_before_a_kill_is_found_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut monitor = start(folder.path(), "20:00:00", "P17");
    read(&mut monitor, 0..10, 97);
    monitor.kill();
    let first = only_stay(folder.path());
    std::fs::rename(&first, first.to_str().unwrap().replace("P17", "P71")).unwrap();
    let mut monitor = start(folder.path(), "20:01:00", "P17");
    read(&mut monitor, 0..10, 95);
    monitor.kill();
    assert_eq!(
        (only_stay(folder.path()), recorded(folder.path()).0),
        (first, vec![97.0, 95.0])
    );
}

#[test]
fn the_flag_does_not_give_a_discharged_patients_label_to_anyone_however_late_the_restart() {
    let folder = tempfile::tempdir().unwrap();
    let mut monitor = start(folder.path(), "08:00:00", "P17");
    monitor.ask(Request::Discharge);
    monitor.kill();
    let mut monitor = start(folder.path(), "14:00:00", "P17");
    assert_eq!(monitor.snapshot().status.stay.state, BedUse::Empty);
    monitor.ask(Request::Admit {
        patient: None,
        profile: None,
        paced: None,
        care_area: None,
    });
    monitor.kill();
    for (time, flag, label) in [("20:00:00", "P17", None), ("20:01:00", "P18", Some("P18"))] {
        let mut monitor = start(folder.path(), time, flag);
        let status = monitor.snapshot().status;
        assert_eq!(status.stay.admission.patient.as_deref(), label);
        let texts = Vec::from_iter(status.alarms.iter().map(|shown| &shown.alarm.text));
        assert_eq!(texts.is_empty(), label.is_some(), "{texts:?}");
        monitor.kill();
    }
}

#[test]
fn the_waves_that_are_read_back_are_those_that_were_live_across_noon_and_a_new_label() {
    let folder = tempfile::tempdir().unwrap();
    let mut monitor = start(folder.path(), "11:50:00", "P1");
    let mut live = Vec::new();
    for second in 0..1200_u32 {
        let row = |count: u32| {
            let time_s = f64::from(second) + f64::from(count) / 25.0;
            format!(
                "time_s:{time_s:.2},pleth:{:.3}\n",
                (7.0 * time_s).sin() + time_s / 100.0
            )
        };
        let bytes = String::from_iter((0..25).map(row)).into();
        monitor.take((second + 1).into(), Happening::Bytes { port: 0, bytes });
        if [130, 400, 660, 1000].contains(&second) {
            live.push(monitor.snapshot().status);
        }
    }
    monitor.ask(Request::Correct {
        patient: Some("P2".into()),
        profile: None,
        paced: None,
    });
    let bookmarks = monitor
        .snapshot()
        .live()
        .unwrap()
        .bookmarks
        .clone()
        .unwrap();
    monitor.ask(Request::Discharge);
    assert!(monitor.snapshot().live().unwrap().bookmarks.is_none());
    monitor.kill();
    for status in live {
        let span = crate::signal::Span::new(status.now_s - 110.0, status.now_s - 2.0);
        let bins = |scope: &crate::analysis::Scope| {
            let all = scope.wave(Kind::Pleth).unwrap().bins.iter().copied();
            Vec::from_iter(
                all.filter(|bin| span.start_s + 1.0 < bin.time_s && bin.time_s < span.end_s - 1.0),
            )
        };
        assert!(bins(&status.scope).len() > 2600);
        assert!(
            bins(&bookmarks.read_waves(span).unwrap()) == bins(&status.scope),
            "{span:?}"
        );
    }
}
