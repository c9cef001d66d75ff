//! HuGCDN2014-OXI in its own layout: the folders RR, SAT and LABELS, with a MAT-file for each night.
//!
//! Each minute has a frame of the five minutes around it. The frames are stitched into a night again.

use std::path::Path;

use crate::analysis::{Engine, Settings};
use crate::databases::{LabelledMinute, Record};
use crate::formats::InputError;
use crate::signal::{Block, Grid, Kind, Packet};
use crate::train::matlab;

pub const BEATS_FOLDER: &str = "RR";
const FRAME_S: usize = 300;
/// A frame begins this long before its minute.
const LEAD_S: usize = 120;
/// A frame is placed where this many of its first intervals repeat, within this far of its nominal start.
const OVERLAP_BEATS: usize = 20;
const SEARCH_S: f64 = 30.0;
const SAME_S: f64 = 0.0005;

/// The times of the night's beats, from frames of intervals in milliseconds.
fn stitch(frames: &[Vec<f64>]) -> Vec<f64> {
    let mut beats_s: Vec<f64> = Vec::new();
    for (minute, frame_ms) in frames
        .iter()
        .enumerate()
        .filter(|(_, frame)| frame.len() >= OVERLAP_BEATS)
    {
        let nominal_s = 60.0 * minute as f64 - LEAD_S as f64;
        let repeats = |&first: &usize| {
            let intervals_s = beats_s[first..].windows(2).map(|pair| pair[1] - pair[0]);
            let alike = intervals_s
                .zip(frame_ms)
                .take_while(|(own_s, ms)| (own_s - *ms / 1000.0).abs() < SAME_S);
            alike.take(OVERLAP_BEATS).count() == OVERLAP_BEATS
        };
        let [from, to] = [-SEARCH_S, SEARCH_S]
            .map(|offset_s| beats_s.partition_point(|&beat_s| beat_s < nominal_s + offset_s));
        let mut time_s = (from..to)
            .find(repeats)
            .map_or(nominal_s, |first| beats_s[first]);
        beats_s.truncate(beats_s.partition_point(|&beat_s| beat_s < time_s));
        beats_s.push(time_s);
        for interval_ms in frame_ms {
            time_s += interval_ms / 1000.0;
            beats_s.push(time_s);
        }
    }
    beats_s
}

/// A value for each second of a frame's own minute.
fn middle_minute(frame: &[f64]) -> impl Iterator<Item = f32> {
    (LEAD_S..LEAD_S + 60).map(|second| {
        frame
            .get(second * frame.len() / FRAME_S)
            .map_or(f32::NAN, |&value| value as f32)
    })
}

/// `record` is the night's file of beats.
pub fn read(folder: &Path, record: &Record) -> Result<(Engine, Vec<LabelledMinute>), InputError> {
    let file = |part: &str| folder.join(part).join(format!("{}.mat", record.name));
    let beats_s = stitch(&matlab::read(&record.path, "RR_notch_abs_pr_ada")?);
    let spo2 = Vec::from_iter(
        matlab::read(&file("SAT"), "SAT")?
            .iter()
            .flat_map(|frame| middle_minute(frame)),
    );
    let labels = matlab::read(&file("LABELS"), "salida_man_1m")?.concat();
    let mut engine = Engine::new(Settings::default());
    engine.push(Packet::Samples(
        Kind::Spo2,
        Block::new(Grid::from_rate(0.0, 1.0).slot(0), spo2),
    ));
    for beat_s in beats_s.into_iter().filter(|&beat_s| beat_s >= 0.0) {
        engine.push(Packet::Covers(beat_s));
        engine.push(Packet::Beat(beat_s, None));
    }
    engine.finish();
    let minute = |(minute, label): (usize, &f64)| LabelledMinute {
        start_s: 60.0 * minute as f64,
        is_apnea: *label != 0.0,
    };
    Ok((engine, labels.iter().enumerate().map(minute).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_night_is_stitched_from_its_frames() {
        let folder = tempfile::tempdir().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let beats_s = Vec::from_iter(
            std::iter::successors(Some(0.0), |beat_s| {
                Some(beat_s + f64::from(random.u16(800..1000)) / 1000.0)
            })
            .take(1400),
        );
        let frames = |frame: &dyn Fn(f64) -> Vec<f64>| {
            Vec::from_iter((0..17).map(|minute| {
                if minute < 2 {
                    Vec::new()
                } else {
                    frame(60.0 * f64::from(minute - 2))
                }
            }))
        };
        let intervals = |from_s: f64| {
            let within = beats_s
                .windows(2)
                .filter(|pair| pair[0] >= from_s && pair[1] < from_s + 300.0);
            within
                .map(|pair| (1000.0 * (pair[1] - pair[0])).round())
                .collect()
        };
        let spo2 = |from_s: f64| {
            (0..15_000)
                .map(|sample| {
                    if (400.0..430.0).contains(&(from_s + f64::from(sample) / 50.0)) {
                        88.0
                    } else {
                        96.0
                    }
                })
                .collect()
        };
        matlab::write(
            &folder.path().join("RR/D1.mat"),
            "RR_notch_abs_pr_ada",
            &frames(&intervals),
        );
        matlab::write(&folder.path().join("SAT/D1.mat"), "SAT", &frames(&spo2));
        matlab::write(
            &folder.path().join("LABELS/D1.mat"),
            "salida_man_1m",
            &[(0..17).map(|minute| f64::from(minute == 6)).collect()],
        );
        let record =
            &crate::databases::records(&folder.path().join(BEATS_FOLDER), "mat").unwrap()[0];
        let (engine, labels) = read(folder.path(), record).unwrap();
        let found_s = engine.summary().heart.unwrap().beat_times_s.to_vec();
        assert!(
            found_s.len() > 1200
                && found_s
                    .iter()
                    .zip(&beats_s)
                    .all(|(found_s, beat_s)| (found_s - beat_s).abs() < 0.001)
        );
        let oxygen = engine.status().oxygen.unwrap();
        assert_eq!(
            oxygen
                .spo2
                .between(0.0, 1000.0)
                .find(|sample| sample.value == 88.0)
                .unwrap()
                .time_s,
            400.0
        );
        assert_eq!(
            labels
                .iter()
                .find(|minute| minute.is_apnea)
                .unwrap()
                .start_s,
            360.0
        );
    }
}
