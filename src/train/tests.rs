//! Tiny models, from made-up records to the file that the monitor loads. They prove only the wiring.

use super::{heart, sleep};
use crate::analysis::beats::model::Model as HeartModel;
use crate::analysis::sleep::model::Model as SleepModel;
use crate::databases::testing::*;

/// Two minutes in which every fourth beat is ventricular.
fn write_ectopy(folder: &std::path::Path, name: &str, width_s: f64) {
    let is_ectopic = |time_s: f64| time_s as u32 % 4 == 3;
    let wide = |time_s: f64| -1.5 * (-((time_s % 1.0 - 0.5) / width_s).powi(2)).exp();
    write_ecg(folder, name, 120.0, "", |time_s| {
        if is_ectopic(time_s) {
            wide(time_s)
        } else {
            sinus_mv(time_s)
        }
    });
    let beats = (0..120).map(|second| f64::from(second) + 0.5);
    write_annotations(
        &folder.join(format!("{name}.atr")),
        beats.map(|time_s| (time_s, if is_ectopic(time_s) { 5 } else { 1 }, "")),
    );
}

#[test]
fn a_heart_model_is_the_same_each_time_and_classes_the_beats_of_people_that_it_has_not_seen() {
    let folder = tempfile::tempdir().unwrap();
    for (number, width_s) in [0.04, 0.045, 0.05, 0.055].into_iter().enumerate() {
        write_ectopy(folder.path(), &format!("v{number}"), width_s);
    }
    let others = tempfile::tempdir().unwrap();
    write_fibrillation(others.path(), "f", 4.6);
    for (name, verdict) in [("false", "False"), ("true", "True")] {
        let comments = format!("#Ventricular_Tachycardia\n#{verdict} alarm\n");
        write_ecg(others.path(), name, 60.0, &comments, sinus_mv);
    }
    let folders = [folder.path().into(), others.path().into()];
    let noise = [others.path().join("f.hea")];
    let trainer =
        |steps| heart::Trainer::read(&folders, &noise, steps, 1, &mut |_| Ok(())).unwrap();
    let file = trainer(8).train().unwrap();
    assert!(file == trainer(8).train().unwrap() && HeartModel::decode(&file).is_ok());

    let scores = trainer(400).cross_validate(2, &mut |_| Ok(())).unwrap();
    let (_, ectopy) = &scores[0];
    assert_eq!(ectopy.records, 4);
    assert!(ectopy.beats.unwrap().f1() > Some(0.97), "{ectopy:?}");
    assert!(ectopy.ventricular.unwrap().f1() > Some(0.9), "{ectopy:?}");
}

#[test]
fn a_sleep_model_is_the_same_each_time_and_every_classifier_is_compared() {
    let folder = tempfile::tempdir().unwrap();
    for number in 0..5 {
        write_night(
            folder.path(),
            &format!("night{number}"),
            0.8 + 0.05 * f64::from(number),
        );
    }
    let folders = [folder.path().into()];
    let trainer = sleep::Trainer::read(&folders, None, 200, 1, &mut |_| Ok(())).unwrap();
    let file = trainer.train().unwrap();
    assert!(file == trainer.train().unwrap() && SleepModel::decode(&file).is_ok());
    let mut accuracies_pct = Vec::new();
    let mut keep = |line: &str| {
        let before_sign = line
            .split_once(" %")
            .and_then(|(before, _)| before.rsplit(' ').next());
        accuracies_pct.extend(before_sign.map(|number| number.parse::<f64>().unwrap()));
        Ok(())
    };
    trainer.compare(&mut keep).unwrap();
    assert!(
        accuracies_pct.len() == 11 && accuracies_pct.iter().all(|&pct| pct > 80.0),
        "{accuracies_pct:?}"
    );
}
