//! Tiny models, from made-up records to the file that the monitor loads. They prove only the wiring.

use super::{rhythm, sleep};
use crate::analysis::rhythm_examples;
use crate::analysis::sleep::model::Model as SleepModel;
use crate::analysis::{Settings, rhythm_model};
use crate::databases::testing::*;
use crate::formats::{Options, Source};

#[test]
fn a_rhythm_model_is_the_same_each_time_and_knows_a_fibrillation_that_it_has_not_seen() {
    let training = tempfile::tempdir().unwrap();
    let other = tempfile::tempdir().unwrap();
    for (number, hz) in [4.0, 4.6, 5.2, 5.8].into_iter().enumerate() {
        write_fibrillation(training.path(), &format!("f{number}"), hz);
        let mut random = fastrand::Rng::with_seed(number as u64);
        let noise = Vec::from_iter((0..30_000).map(|_| random.f64() - 0.5));
        let noisy = |time_s: f64| {
            sinus_mv(time_s)
                + if time_s < 30.0 {
                    0.0
                } else {
                    4.0 * noise[(time_s * 100.0) as usize]
                }
        };
        write_ecg(
            training.path(),
            &format!("n{number}"),
            120.0,
            "#Ventricular_Tachycardia\n#False alarm\n",
            noisy,
        );
    }
    let is_ectopic = |time_s: f64| time_s as u32 % 4 == 3;
    let wide = |time_s: f64| -1.5 * (-((time_s % 1.0 - 0.5) / 0.04).powi(2)).exp();
    write_ecg(training.path(), "v", 120.0, "", |time_s| {
        if is_ectopic(time_s) {
            wide(time_s)
        } else {
            sinus_mv(time_s)
        }
    });
    let beats = (0..120).map(|second| f64::from(second) + 0.5);
    write_annotations(
        &training.path().join("v.atr"),
        beats.map(|time_s| (time_s, if is_ectopic(time_s) { 5 } else { 1 }, "")),
    );
    let train = || {
        rhythm::train(
            &[training.path().into()],
            &[training.path().join("n0.hea")],
            1,
            &mut |_| Ok(()),
        )
        .unwrap()
    };
    let file = train();
    assert!(file == train());
    let model = rhythm_model::Model::decode(&file).unwrap();
    write_fibrillation(other.path(), "f", 4.9);
    let source = Source::open(&[other.path().join("f.hea")], &Options::default()).unwrap();
    let rows = rhythm_examples::gather(|| {
        crate::offline::analyse(source, Settings::default(), drop).map(drop)
    })
    .unwrap();
    let row = rows.ticks.iter().find(|row| row.time_s > 80.0).unwrap();
    assert!(
        model.ventricular.sum(&row.features) > Some(0.0)
            && model.fibrillation.sum(&row.features) > Some(0.0)
    );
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
    let trainer = sleep::Trainer::read(&folders, None, 40, 1, &mut |_| Ok(())).unwrap();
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
