//! Files that would give a wrong number if they were read in the obvious way.

use super::binary::{edf, words};
use super::exports::{end_s, rows};
use super::*;

#[test]
fn minutes_and_seconds_are_not_hours_and_minutes() {
    let table = rows(90, |n| format!("{:02}:{:02},96", n / 60, n % 60));
    assert_eq!(
        end_s(&read(format!("Time (mm:ss),SpO2\n{table}")), Kind::Spo2),
        89.0
    );
}

#[test]
fn a_decimal_comma_may_first_appear_late() {
    let table = rows(900, |n| {
        format!("{};{}", 1000 * n, if n < 800 { "0" } else { "1,500" })
    });
    let content = read(format!("time_ms;Mask pressure (cmH2O)\n{table}"));
    assert_eq!(
        content.samples(Kind::MaskPressure).last(),
        Some(&(899.0, 1.5))
    );
}

#[test]
fn each_signal_may_have_a_time_column_of_its_own() {
    let table = rows(1001, |n| {
        format!(
            "{:.2},{},{:.3},{}",
            f64::from(n) / 100.0,
            n % 7,
            f64::from(n) / 250.0,
            n % 5
        )
    });
    let content = read(format!(
        "Flow Time [s],Flow [L/s],ECG Time [s],ECG [mV]\n{table}"
    ));
    assert_eq!(
        [Kind::Flow, Kind::Ecg].map(|kind| end_s(&content, kind)),
        [10.0, 4.0]
    );
}

#[test]
fn a_logger_whose_pace_varies_gives_an_unbroken_wave_at_its_true_times() {
    let time_s = |n: u32| {
        f64::from(n / 200) * 9.0
            + f64::from((n % 200).min(100)) * 0.03
            + f64::from((n % 200).saturating_sub(100)) * 0.06
    };
    let table = rows(2000, |n| {
        format!("{:.3},{:.4}", time_s(n), (time_s(n) * 1.5).sin())
    });
    let flow = read(format!("Time (s),Flow (L/s)\n{table}")).samples(Kind::Flow);
    let step_s = flow[1].0 - flow[0].0;
    assert!(
        flow.windows(2)
            .all(|pair| (pair[1].0 - pair[0].0 - step_s).abs() < 0.003)
    );
    assert!(
        flow.iter()
            .all(|&(time_s, lps)| (f64::from(lps) - (time_s * 1.5).sin()).abs() < 0.05)
    );
    assert!(flow.last().unwrap().0 > 89.0);
}

#[test]
fn a_supply_of_oxygen_is_not_airflow() {
    for heading in ["O2 Flow (L/min)", "Flow (L/min)"] {
        let content = read(format!(
            "time (s),SpO2,{heading}\n{}",
            rows(60, |n| format!("{n},95,2"))
        ));
        assert_eq!(content.samples(Kind::Flow), [], "{heading}");
    }
}

#[test]
fn an_unused_column_that_looks_like_spo2_draws_a_warning() {
    let content = read(format!(
        "time (s),Pulse,Ch7\n{}",
        rows(60, |n| format!("{n},70,{}", 94 + n % 4))
    ));
    assert!(
        content.texts().contains("--signal \"spo2=Ch7\""),
        "{}",
        content.texts()
    );
}

#[test]
fn one_column_cannot_be_two_signals() {
    let mut options = Options::default();
    let choice = |kind: Kind| crate::signal::names::Choice {
        kind: kind.key().into(),
        name: "x".into(),
    };
    options.settings.signals = vec![choice(Kind::Spo2), choice(Kind::Pulse)];
    let error = read_with("time (s),x\n0,97\n1,96\n", &options).unwrap_err();
    assert!(error.to_string().contains("can be only one"));
}

#[test]
fn a_microphone_in_a_sleep_study_is_no_stethoscope() {
    let signals = [("SpO2", "%", "100", 1), ("Sound", "", "1", 500)];
    let record = words(&Vec::from_iter(
        [970].into_iter().chain((0..500).map(|n| n % 50)),
    ));
    let content = read(edf(
        "01.03.2623.00.00",
        "",
        "",
        "3",
        &signals,
        &record.repeat(3),
    ));
    assert_eq!(
        (
            content.samples(Kind::Spo2).len(),
            content.samples(Kind::Sound)
        ),
        (3, vec![])
    );
}

#[test]
fn the_ramps_of_a_resampled_spo2_are_no_desaturation() {
    let ramp = [960, 955, 900, 750, 540, 300, 120, 22, 5];
    let tenths: Vec<i16> = [
        vec![960; 23],
        ramp.into(),
        vec![0; 32],
        ramp.into_iter().rev().collect(),
        vec![960; 23],
    ]
    .concat();
    let content = read(edf(
        "01.03.2623.00.00",
        "",
        "",
        "6",
        &[("SpO2", "%", "100", 16)],
        &words(&tenths),
    ));
    let readings = content
        .samples(Kind::Spo2)
        .into_iter()
        .map(|sample| sample.1);
    assert!(readings.filter(|&pct| pct != -1.0).all(|pct| pct > 95.0));
}

#[test]
fn an_edf_whose_samples_lie_far_outside_its_header_is_refused() {
    let wild = Vec::from_iter((0..4000).map(|n: i32| (n * 7919 % 60_000 - 30_000) as i16));
    let bytes = edf(
        "01.03.2623.00.00",
        "",
        "",
        "20",
        &[("SpO2", "%", "100", 100), ("Flow", "L/s", "1", 100)],
        &words(&wild),
    );
    assert!(refusal(bytes).contains("header"));
}
