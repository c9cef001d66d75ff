use chrono::{NaiveDateTime, TimeDelta};

use super::*;
use crate::formats::Shift;

/// An hour of a signal that dips at irregular times, with a clock that starts at `start`.
fn table(name: &str, start: &str, zone: &str, step_s: usize, seed: u64) -> tempfile::NamedTempFile {
    let mut rng = fastrand::Rng::with_seed(seed);
    let start = start.parse::<NaiveDateTime>().unwrap();
    let dips_s: Vec<f64> = (0..14).map(|_| 3600.0 * rng.f64()).collect();
    let row = |second: i32| {
        let fall: f64 = dips_s
            .iter()
            .map(|dip_s| 9.0 * (-((f64::from(second) - dip_s) / 20.0).powi(2)).exp())
            .sum();
        format!(
            "{}{zone},{:.0}\n",
            start + TimeDelta::seconds(second.into()),
            if name == "SpO2" {
                97.0 - fall
            } else {
                70.0 - fall / 2.0
            }
        )
    };
    file(format!(
        "Time,{name}\n{}",
        (0..3600).step_by(step_s).map(row).collect::<String>()
    ))
}

fn starts(
    files: [&tempfile::NamedTempFile; 2],
    options: &Options,
) -> Result<(f64, f64), InputError> {
    read_paths(&files.map(|file| file.path()), options).map(|content| {
        (
            content.samples(Kind::Spo2)[0].0,
            content.samples(Kind::Rso2)[0].0,
        )
    })
}

fn shifted(shift: Shift) -> Options {
    Options {
        shifts: vec![(Kind::Spo2, shift)],
        ..Options::default()
    }
}

#[test]
fn files_merge_by_their_clocks_and_zones() {
    let spo2 = table("SpO2", "2026-03-02T00:00:30", "+01:00", 1, 1);
    assert_eq!(
        starts(
            [&spo2, &table("rSO2", "2026-03-01T23:00:00", "Z", 4, 1)],
            &Options::default()
        ),
        Ok((30.0, 0.0))
    );
}

#[test]
fn files_that_do_not_overlap_are_refused_until_a_shift_lines_them_up() {
    let files = [
        &table("SpO2", "2026-03-02T04:00:17", "", 1, 1),
        &table("rSO2", "2026-03-01T23:00:00", "", 4, 1),
    ];
    let message = starts(files, &Options::default()).unwrap_err().to_string();
    assert!(
        [
            "2026-03-02 04:00:17 to 2026-03-02 05:00:16",
            "2026-03-01 23:00:00 to",
            "--shift spo2=auto"
        ]
        .iter()
        .all(|part| message.contains(part)),
        "{message}"
    );
    assert_eq!(
        starts(files, &shifted(Shift::Seconds(-18_027.0))),
        Ok((0.0, 10.0))
    );
    let (spo2_s, rso2_s) = starts(files, &shifted(Shift::Auto)).unwrap();
    assert!((spo2_s - rso2_s).abs() <= 2.0);
}

#[test]
fn an_automatic_shift_declines_for_signals_that_do_not_agree() {
    for seed in 2..12 {
        let files = [
            &table("SpO2", "2026-03-02T04:00:00", "", 1, 1),
            &table("rSO2", "2026-03-01T23:00:00", "", 4, seed),
        ];
        assert!(
            starts(files, &shifted(Shift::Auto))
                .unwrap_err()
                .cause
                .contains("do not agree"),
            "{seed}"
        );
    }
}

#[test]
fn the_start_of_summer_time_is_no_gap_and_any_other_leap_is() {
    for (resumed, last_s) in [("03:00:00", 4.0), ("03:00:10", 3614.0)] {
        let content = read(format!(
            "Time,SpO2\n2026-03-29 01:59:56,97\n2026-03-29 01:59:58,97\n2026-03-29 {resumed},97\n2026-03-29 03:00:12,97\n2026-03-29 03:00:14,97\n"
        ));
        assert_eq!(
            (
                content.samples(Kind::Spo2)[2].0,
                content.texts().contains("summer time")
            ),
            (last_s, last_s == 4.0)
        );
    }
}

#[test]
fn drift_stretches_a_files_time() {
    let options = Options {
        drifts_ppm: vec![(Kind::Spo2, -1000.0)],
        ..Options::default()
    };
    assert_eq!(
        read_paths(
            &[table("SpO2", "2026-03-02T04:00:00", "", 1, 1).path()],
            &options
        )
        .unwrap()
        .samples(Kind::Spo2)[3000]
            .0,
        2997.0
    );
}

#[test]
fn a_clock_that_is_put_back_in_the_night_loses_no_row() {
    for (zones, steps) in [(["", ""], 1), (["+02:00", "+01:00"], 0)] {
        let rows: String = ["02:59:57", "02:59:58", "02:59:59", "02:00:00", "02:00:01"]
            .iter()
            .enumerate()
            .map(|(n, time)| format!("2026-10-25 {time}{},9{n}\n", zones[n / 3]))
            .collect();
        let content = read(format!("Time,SpO2\n{rows}"));
        assert_eq!(
            content.samples(Kind::Spo2),
            [
                (0.0, 90.0),
                (1.0, 91.0),
                (2.0, 92.0),
                (3.0, 93.0),
                (4.0, 94.0)
            ]
        );
        assert_eq!(content.faults(FaultKind::ClockStep).len(), steps);
    }
}

#[test]
fn rows_that_are_a_nanosecond_apart_are_refused() {
    let rows = (0..100).map(|row| format!("0.{row:09},0.5\n"));
    let refusal = refusal(format!("time,ecg (mV)\n{}", String::from_iter(rows)));
    assert!(
        refusal.contains("from line 2, the rows are 1e-9 s apart") && refusal.contains("--rate"),
        "{refusal}"
    );
}
