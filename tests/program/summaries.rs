//! What a summary says of each kind of patient and recording.

use std::f64::consts::TAU;
use std::fs;

use crate::harness::{Site, fixture, text};

/// A table with a row for each second.
fn table(headings: &str, seconds: u32, cells: impl Fn(u32) -> String) -> String {
    let rows = (0..seconds).map(|second| format!("{second},{}\n", cells(second)));
    format!("time (s),{headings}\n{}", String::from_iter(rows))
}

#[test]
fn a_stray_sample_is_not_the_lowest_and_a_low_one_with_a_neighbour_is() {
    let site = Site::new();
    let lowest = |around_100: [&str; 5]| {
        let spo2 = |second: u32| {
            around_100
                .get(second.wrapping_sub(98) as usize)
                .unwrap_or(&"96")
                .to_string()
        };
        site.write("night.csv", table("SpO2", 200, spo2));
        site.json("analyze night.csv --json")["oxygen"]["min_pct"]
            .as_f64()
            .unwrap()
    };
    assert_eq!(lowest(["96", "", "47", "", "96"]), 96.0);
    assert_eq!(lowest(["96", "", "47", "48", "96"]), 47.0);
    assert_eq!(lowest(["", "60", "", "61", ""]), 60.0);
    assert_eq!(lowest(["96", "", "92", "", "96"]), 92.0);
}

#[test]
fn each_of_two_oximeters_is_reported() {
    let site = Site::new();
    let both = |second: u32| format!("96,{}", if (100..160).contains(&second) { 78 } else { 95 });
    site.write("baby.csv", table("SpO2 hand,SpO2 foot", 300, both));
    let summary = site.succeed("analyze baby.csv --report baby.html");
    let (first, second) = summary
        .split_once("Oxygen, by the second oximeter")
        .unwrap();
    assert!(
        first.contains("lowest 96 %") && second.contains("lowest 78 %, 60 s below 90 %"),
        "{summary}"
    );
    assert!(
        site.read("baby.html")
            .contains("Hypoxic episodes, by the second oximeter")
    );
}

#[test]
fn a_neonate_gets_no_adult_screening_and_no_advice_against_the_upper_limit() {
    let site = Site::new();
    let spo2 = |second: u32| if second % 900 < 120 { "98" } else { "92" }.to_string();
    site.write("baby.csv", table("SpO2", 4000, spo2));
    let summary = site.json("analyze baby.csv --json --profile neonate");
    assert!(
        summary["alarms"]
            .as_array()
            .unwrap()
            .iter()
            .any(|alarm| alarm["side"] == "high")
    );
    assert!(summary["sleep"].is_null() && summary["alarm_burden"]["quietest_setting"].is_null());
    assert!(site.json("analyze baby.csv --json")["sleep"].is_object());
}

#[test]
fn advice_is_in_the_summary_and_not_in_the_report() {
    let site = Site::new();
    let summary = site.succeed("analyze @venturi.csv --report night.html");
    assert!(
        summary.contains("To have fewer") && !site.read("night.html").contains("To have fewer")
    );
}

/// Breaths of 2.5 s. Two of every 48 are shallow, and SpO2 then falls.
fn write_child(site: &Site, flow: &str) {
    let rows = (0..12_000).map(|sample| {
        let time_s = f64::from(sample) / 10.0;
        let size = if (60.0..65.0).contains(&(time_s % 120.0)) {
            0.15
        } else {
            0.4
        };
        let spo2 = if (75.0..90.0).contains(&(time_s % 120.0)) {
            93
        } else {
            98
        };
        format!(
            "{time_s:.1},{:.3},{spo2}\n",
            size * (TAU * time_s / 2.5).sin()
        )
    });
    site.write(
        "child.csv",
        format!("time (s),{flow},SpO2\n{}", String::from_iter(rows)),
    );
}

#[test]
fn a_childs_hypopnea_needs_two_breaths_and_is_exported_once_with_its_desaturation() {
    let site = Site::new();
    for flow in ["Flow (L/s)", "Nasal pressure"] {
        write_child(&site, flow);
        let count = |flags: &str| {
            let summary = site.json(&format!("analyze child.csv --json {flags}"));
            summary["breathing"]["hypopneas"].as_array().unwrap().len()
        };
        assert_eq!([count("--profile child"), count("")], [10, 0], "{flow}");
    }
    assert!(
        site.succeed("analyze child.csv --profile child")
            .contains("for two breaths")
    );
    site.succeed("export child.csv --profile child --to child.edf");
    let exported = text(&fs::read(site.path("child.edf")).unwrap());
    let counts =
        ["Hypopnea", "Desaturation, from 98 to 93 %"].map(|name| exported.matches(name).count());
    assert_eq!(counts, [10, 10]);
}

#[test]
fn many_recordings_get_a_line_each_and_the_columns_of_their_kind() {
    let site = Site::new();
    site.write("holter.ecg", fs::read(fixture("holter.ecg")).unwrap());
    site.write(
        "undated.csv",
        "time,SpO2\n23:00:00,96\n23:00:01,95\n23:00:02,96\n",
    );
    let lines = site.succeed("analyze --each holter.ecg undated.csv --report all.html");
    let lines = Vec::from_iter(lines.lines());
    assert!(
        lines[0].contains("Urgent in the ECG: ventricular tachycardia, pause, atrial fibrillation")
    );
    assert!(lines[1].contains("Lowest SpO2 95 %") && lines.len() == 2);
    let page = site.read("all.html");
    assert!(page.contains("<h2>ECGs</h2>") && page.contains("<h2>Oximetry</h2>"));
    assert!(!page.contains("1970") && !page.contains("CPAP"));
}

/// Twenty minutes of a sleep study. `size` scales the breaths, and SpO2 falls by 5 for 10 s from each time in `dips_s`.
fn study(size: impl Fn(f64) -> f64, dips_s: &[f64]) -> serde_json::Value {
    let mut rows = String::from("time (s),Airflow,SpO2\n");
    for sample in 0..12_000 {
        let time_s = f64::from(sample) / 10.0;
        let airflow = 100.0 * size(time_s) * (TAU * time_s / 4.0).sin();
        let is_low = dips_s
            .iter()
            .any(|&own_s| (own_s..own_s + 10.0).contains(&time_s));
        rows += &format!(
            "{time_s:.1},{airflow:.1},{}\n",
            if is_low { 91 } else { 96 }
        );
    }
    let site = Site::new();
    site.write("study.csv", rows);
    site.json("analyze study.csv --json")["breathing"].take()
}

fn assert_spans(list: &serde_json::Value, expected: &[[f64; 2]]) {
    let found = list.as_array().unwrap();
    assert_eq!(found.len(), expected.len(), "{list}");
    for (own, ends_s) in found.iter().zip(expected) {
        for (key, end_s) in ["start_s", "end_s"].into_iter().zip(ends_s) {
            assert!((own[key].as_f64().unwrap() - end_s).abs() <= 4.0, "{list}");
        }
    }
}

#[test]
fn a_hypopnea_is_as_long_as_its_deep_part_and_two_in_one_quiet_stretch_are_two() {
    let size = |time_s: f64| match time_s {
        320.0..344.0 | 368.0..392.0 | 700.0..748.0 => 0.4,
        300.0..400.0 => 0.65,
        _ => 1.0,
    };
    let breathing = study(size, &[355.0, 403.0, 758.0]);
    assert_spans(
        &breathing["hypopneas"],
        &[[320.0, 344.0], [368.0, 392.0], [700.0, 748.0]],
    );
}

#[test]
fn one_breath_parts_two_apneas() {
    let size = |time_s: f64| match time_s {
        320.0..324.0 => 0.3,
        300.0..344.0 => 0.02,
        _ => 1.0,
    };
    assert_spans(
        &study(size, &[350.0])["apneas"],
        &[[300.0, 320.0], [324.0, 344.0]],
    );
}

#[test]
fn a_report_leads_with_what_was_abnormal() {
    let site = Site::new();
    let spo2 = |second: u32| {
        if (600..1800).contains(&second) {
            "86"
        } else {
            "95"
        }
        .to_string()
    };
    site.write("night.csv", table("SpO2", 7200, spo2));
    site.succeed("analyze night.csv --report night.html");
    let report = site.read("night.html").replace("&nbsp;", " ");
    let place = |card: &str| report.find(&format!("<div>{card}<b>")).expect(card);
    assert!(place("SpO2 below 90 %") < place("ODI 3 %"));
    assert!(report.contains("<div>SpO2 below 90 %<b>20 min"));
}
