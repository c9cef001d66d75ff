//! `analyze`, `info` and the settings file.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn the_rig_fixture_has_its_known_breaths_and_apnea() {
    let site = Site::new();
    let result = site.json("analyze @venturi.csv --json");
    let breathing = &result["breathing"];
    assert_eq!(
        [
            &result["schema"],
            &result["rejected_rows"],
            &breathing["breaths"],
            &breathing["apnea_rule"]
        ],
        [&json!(1), &json!(0), &json!(9), &json!("gap")]
    );
    assert_eq!(
        (
            breathing["apneas"].as_array().unwrap().len(),
            &result["heart"],
            &result["pressure"],
            &result["oxygen"]
        ),
        (1, &Value::Null, &Value::Null, &Value::Null)
    );
    assert!(
        site.succeed("analyze @venturi.csv")
            .contains("Apneas          1 (gap rule: over 10 s from breath to breath)")
    );
    assert_eq!(
        site.json("analyze @venturi.csv --json --apnea-seconds 25")["breathing"]["apneas"],
        json!([])
    );
}

#[test]
fn info_says_what_each_signal_is_taken_for() {
    let signals = &Site::new().json("info @oximeter.csv --json")["signals"];
    assert_eq!(
        signals[0],
        json!({"name": "SpO2", "kind": "spo2", "unit": "%", "rate_hz": 0.25, "samples": 11, "min": 74.0, "max": 97.0, "mean": 86.0})
    );
    assert_eq!(
        (&signals[1]["kind"], &signals[2]["kind"]),
        (&json!("pulse"), &Value::Null)
    );
}

#[test]
fn info_keeps_wide_cells_apart() {
    let site = Site::new();
    site.write(
        "wide.csv",
        "Time (s),Drift\n0,-0.0001234\n1,-0.0001234\n2,-0.0001234\n",
    );
    let table = site.succeed("info wide.csv");
    let cells: Vec<&str> = table.lines().last().unwrap().split_whitespace().collect();
    assert_eq!(
        cells,
        [
            "1",
            "Drift",
            "-",
            "1",
            "3",
            "-0.0001234",
            "-0.0001234",
            "-0.0001234"
        ]
    );
}

#[test]
fn bad_input_and_wrong_usage_have_their_messages_and_exit_codes() {
    let site = Site::new();
    site.write("empty.csv", "");
    site.succeed("simulate --device contec --seconds 5 --to capture.bin");
    site.refuse("analyze absent.csv", 1, &["absent.csv: no such file"]);
    site.refuse("analyze empty.csv", 1, &["empty.csv: the file is empty"]);
    site.refuse(
        "analyze capture.bin",
        1,
        &["binary data", "--device contec"],
    );
    site.refuse(
        "analyze @oximeter.csv --signal ecg=nothing",
        1,
        &["no signal `nothing` among 1 SpO2 (%)"],
    );
    site.refuse("replay @venturi.csv", 1, &["analyze", "--headless"]);
    site.refuse("demo", 1, &["analyze", "--headless"]);
    site.refuse(
        "analyze @venturi.csv --apnea-seconds nan",
        2,
        &["from 3 to 120"],
    );
    site.refuse("monitor a b --device contec", 2, &["one for each port"]);
    assert_eq!(
        site.succeed("--help")
            .matches("not a certified medical device")
            .count(),
        1
    );
    assert_eq!(
        site.json("analyze capture.bin --device contec --json")["oxygen"]["min_pct"],
        97.0
    );
}

#[test]
fn time_that_runs_backwards_is_told_with_its_line() {
    let (site, rows) = (
        Site::new(),
        fs::read_to_string(fixture("venturi.csv")).unwrap(),
    );
    site.write(
        "twice.csv",
        format!("{rows}{}", rows.split_once('\n').unwrap().1),
    );
    site.refuse("analyze twice.csv", 0, &["line 1302: time runs backwards"]);
}

#[test]
fn each_gives_a_row_for_every_file_and_a_bad_one_stops_nothing() {
    let site = Site::new();
    fs::create_dir(site.path("all")).unwrap();
    site.write("all/=a.csv", fs::read(fixture("venturi.csv")).unwrap());
    site.write("all/b.wav", "RIFF....WAVE");
    site.write("all/c.csv", fs::read(fixture("oximeter.csv")).unwrap());
    let output = site
        .command("analyze --each --csv =a.csv b.wav c.csv")
        .current_dir(site.path("all"))
        .output()
        .unwrap();
    let rows: Vec<csv::StringRecord> = csv::Reader::from_reader(&output.stdout[..])
        .into_records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        (
            output.status.code(),
            rows.len(),
            &rows[0][0],
            &rows[0][5],
            &rows[2][1]
        ),
        (Some(1), 3, "'=a.csv", "9", "")
    );
    assert!(rows[1][1].contains("ends before"));
    assert_eq!(
        text(&site.run("analyze --each --json all").stdout)
            .lines()
            .count(),
        3
    );
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    for line in [
        "analyze @venturi.csv --csv",
        "info @venturi.csv --json",
        "completions bash",
        "demo --headless",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = Site::new()
            .command(line)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!(
            (output.status.code(), text(&output.stderr)),
            (Some(0), String::new()),
            "{line}"
        );
    }
}

#[test]
fn the_settings_file_sets_limits_and_calibration_and_flags_win() {
    let site = Site::new();
    site.write("ward.toml", "\u{feff}apnea_seconds = 30\r\n[limits]\r\nleak = { high = 2 }\r\nspo2 = { high = \"off\" }\r\n[alarms.leak]\r\ndelay_seconds = 20\r\n[venturi]\r\nair_density_kg_m3 = 4.796\r\n");
    let (usual, set) = (
        site.json("analyze @venturi.csv --json"),
        site.json("analyze @venturi.csv --json --config ward.toml"),
    );
    let leak_l = |result: &Value| result["breathing"]["leak_l"].as_f64().unwrap();
    assert!((leak_l(&set) / leak_l(&usual) - 0.5).abs() < 1e-3);
    assert_eq!(
        (&set["breathing"]["apneas"], &set["events"][0]["text"]),
        (&json!([]), &json!("Leak high: 3 > 2 L/min"))
    );
    assert_eq!(
        site.json("analyze @venturi.csv --json --config ward.toml --apnea-seconds 12")["breathing"]
            ["apnea_seconds"],
        12.0
    );
}

#[test]
fn a_wrong_setting_is_refused_by_name() {
    let site = Site::new();
    for (content, name) in [
        ("apnea_secs = 3", "apnea_secs"),
        ("\nprofile = \"cat\"", "line 2, `profile"),
        ("apnea_seconds = -1", "apnea_seconds is -1"),
        ("[limits]\nhart_rate = { low = 40 }", "limits.hart_rate"),
        (
            "[limits]\nheart_rate = { low = 140 }",
            "limits.heart_rate: low (140) must be less than high (120)",
        ),
        ("[limits]\nspo2 = { low = \"of\" }", "a number or \"off\""),
        ("[venturi]\nneck_mm = 15", "venturi.neck_mm"),
        ("[density]\nbox_s = 0", "density.box_s"),
        (
            "[devices.bed]\nport = \"x\"\ndevice = \"contek\"",
            "devices.bed.device",
        ),
    ] {
        site.write("bad.toml", content);
        site.refuse(
            "analyze @venturi.csv --config bad.toml",
            1,
            &["bad.toml", name],
        );
    }
}

fn write_cuff_sounds(site: &Site, name: &str) {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 4000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::create(site.path(name), spec).unwrap();
    // A sound each second from 10 s to 24 s, in 30 s.
    for time_s in (0..120_000).map(|n| f64::from(n) / 4000.0) {
        let loudness = if (10.0..24.5).contains(&time_s) {
            9000.0 * (-time_s.fract() / 0.02).exp()
        } else {
            0.0
        };
        writer
            .write_sample((loudness * (600.0 * time_s).sin()) as i16)
            .unwrap();
    }
    writer.finalize().unwrap();
}

#[test]
fn a_sound_file_takes_its_cuff_range_from_the_flag_or_else_its_name() {
    let site = Site::new();
    write_cuff_sounds(&site, "arm_150_60.wav");
    site.write(
        "cut_150_60.wav",
        &fs::read(site.path("arm_150_60.wav")).unwrap()[..216_001],
    );
    for (flags, wanted) in [
        ("arm_150_60.wav", [120.0, 78.0]),
        ("cut_150_60.wav", [120.0, 78.0]),
        ("arm_150_60.wav --cuff-range 180:60", [140.0, 84.0]),
    ] {
        let reading = &site.json(&format!("analyze --json {flags}"))["pressure"][0];
        assert_eq!(
            ["systolic_mmhg", "diastolic_mmhg"].map(|key| reading[key].as_f64().unwrap().round()),
            wanted
        );
    }
}

#[test]
fn a_reading_says_that_its_cuff_range_came_from_the_name() {
    let site = Site::new();
    write_cuff_sounds(&site, "arm_150_60.wav");
    let summary = site.succeed("analyze arm_150_60.wav");
    assert!(
        summary.contains("150 to 60 mmHg from the file's name"),
        "{summary}"
    );
}

#[test]
fn a_bed_and_a_date_in_a_name_are_no_cuff_range() {
    let site = Site::new();
    write_cuff_sounds(&site, "bed_104_12.wav");
    let result = site.json("analyze --json bed_104_12.wav");
    assert_eq!(result["pressure"][0]["systolic_mmhg"], Value::Null);
    let warnings = text(&site.run("analyze bed_104_12.wav").stderr);
    assert!(warnings.contains("add --cuff-range 104:12"), "{warnings}");
}

/// A sheet with a time column and the same SpO2 in each of its rows.
fn oximeter_sheet(rows: u32, spo2_pct: u32) -> String {
    let heading = r#"<row><c t="inlineStr"><is><t>time_s</t></is></c><c t="inlineStr"><is><t>SpO2</t></is></c></row>"#;
    let readings: String = (0..rows)
        .map(|time_s| format!("<row><c><v>{time_s}</v></c><c><v>{spo2_pct}</v></c></row>"))
        .collect();
    format!("<worksheet><sheetData>{heading}{readings}</sheetData></worksheet>")
}

#[test]
fn the_longest_sheet_of_a_workbook_is_read_and_the_others_are_named() {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let workbook = relation("w", "officeDocument", "xl/workbook.xml");
    let summary = relation("a", "worksheet", "worksheets/summary.xml");
    let night = relation("b", "worksheet", "worksheets/night.xml");
    let sheets = r#"<sheet name="Summary" r:id="a"/><sheet name="Night" r:id="b"/>"#;
    let parts = [
        (
            "_rels/.rels",
            format!("<Relationships>{workbook}</Relationships>"),
        ),
        (
            "xl/workbook.xml",
            format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{sheets}</sheets></workbook>"#),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{summary}{night}</Relationships>"),
        ),
        ("xl/worksheets/summary.xml", oximeter_sheet(5, 99)),
        ("xl/worksheets/night.xml", oximeter_sheet(60, 93)),
    ];
    let site = Site::new();
    let mut archive = zip::ZipWriter::new(fs::File::create(site.path("night.xlsx")).unwrap());
    for (name, xml) in parts {
        archive
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap();

    let spo2 = &site.json("info night.xlsx --json")["signals"][0];
    assert_eq!(
        [&spo2["samples"], &spo2["mean"]],
        [&json!(60), &json!(93.0)]
    );
    let warnings = text(&site.run("analyze night.xlsx").stderr);
    assert!(
        warnings.contains("its sheets are Summary, Night"),
        "{warnings}"
    );
}
