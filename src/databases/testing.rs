//! Small made-up records in the layouts of the public databases.

use std::fs;
use std::path::Path;

use crate::simulate::ecg_complex;

const RATE_HZ: f64 = 250.0;
const COUNTS_PER_MV: f64 = 1000.0;

/// Each has its time, its code, and a text or none.
pub fn write_annotations(
    path: &Path,
    annotations: impl IntoIterator<Item = (f64, u16, &'static str)>,
) {
    let mut bytes = Vec::new();
    let mut last = 0;
    for (time_s, code, text) in annotations {
        let step = (time_s * RATE_HZ).round() as u32 - last;
        last += step;
        let words = [59 << 10, (step >> 16) as u16, step as u16, code << 10];
        bytes.extend(words.into_iter().flat_map(u16::to_le_bytes));
        if !text.is_empty() {
            bytes.extend((63 << 10 | text.len() as u16).to_le_bytes());
            bytes.extend(text.bytes().chain((text.len() % 2 == 1).then_some(0)));
        }
    }
    fs::write(path, [bytes, vec![0, 0]].concat()).unwrap();
}

/// As the challenges have them: the samples follow 24 bytes of a MATLAB heading.
pub fn write_ecg(
    folder: &Path,
    name: &str,
    duration_s: f64,
    comments: &str,
    millivolts: impl Fn(f64) -> f64,
) {
    let count = (duration_s * RATE_HZ) as u32;
    let samples = (0..count).flat_map(|sample| {
        ((millivolts(f64::from(sample) / RATE_HZ) * COUNTS_PER_MV) as i16).to_le_bytes()
    });
    fs::write(
        folder.join(format!("{name}.mat")),
        Vec::from_iter([7; 24].into_iter().chain(samples)),
    )
    .unwrap();
    let header = format!(
        "{name} 1 {RATE_HZ} {count}\n{name}.mat 16+24 {COUNTS_PER_MV}/mV 16 0 0 0 0 II\n{comments}"
    );
    fs::write(folder.join(format!("{name}.hea")), header).unwrap();
}

/// A beat half way through each second.
pub fn sinus_mv(time_s: f64) -> f64 {
    ecg_complex(time_s % 1.0 - 0.5, 1.0, 0.3)
        + ecg_complex(time_s % 1.0 + 0.5, 1.0, 0.3)
        + 0.004 * (377.0 * time_s * time_s).sin()
}

/// Two minutes in the Creighton layout, with fibrillation from 60 s to 100 s.
pub fn write_fibrillation(folder: &Path, name: &str, hz: f64) {
    let wave = |time_s: f64, hz: f64| {
        (std::f64::consts::TAU * hz * time_s + 2.0 * (2.3 * time_s).sin()).sin()
    };
    let is_fibrillating = |time_s: f64| (60.0..100.0).contains(&time_s);
    write_ecg(folder, name, 120.0, "", |time_s| {
        match is_fibrillating(time_s) {
            true => 0.3 * wave(time_s, hz) + 0.15 * wave(time_s, 1.3 * hz),
            false => sinus_mv(time_s),
        }
    });
    let beats =
        |seconds: std::ops::Range<u8>| seconds.map(|second| (f64::from(second) + 0.5, 1, ""));
    let annotations = beats(0..60)
        .chain([(60.0, 32, ""), (100.0, 33, "")])
        .chain(beats(100..120));
    write_annotations(&folder.join(format!("{name}.atr")), annotations);
}

/// Two hours in the Apnea-ECG layout without the ECG. The heart swings as in apneas during the second.
pub fn write_night(folder: &Path, name: &str, usual_s: f64) {
    let swing = |time_s: f64| {
        if time_s < 3600.0 {
            0.02 * (1.5 * time_s).sin()
        } else {
            0.15 * (0.12 * time_s).sin()
        }
    };
    let beats = std::iter::successors(Some(0.5), |&time_s| Some(time_s + usual_s + swing(time_s)));
    fs::write(
        folder.join(format!("{name}.hea")),
        format!("{name} 0 {RATE_HZ} {}\n", 7200.0 * RATE_HZ),
    )
    .unwrap();
    write_annotations(
        &folder.join(format!("{name}.qrs")),
        beats
            .take_while(|&time_s| time_s < 7200.0)
            .map(|time_s| (time_s, 1, "")),
    );
    let minutes = (0..120_u8).map(|minute| {
        (
            60.0 * f64::from(minute),
            if minute < 60 { 1 } else { 8 },
            "",
        )
    });
    write_annotations(&folder.join(format!("{name}.apn")), minutes);
}
