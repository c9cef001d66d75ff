//! Reports and exports.

use std::fs;

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn an_export_analyses_like_its_source() {
    let site = Site::new();
    let wanted = site.json("demo --headless --unpaced --seconds 150 --record demo.mcap");
    let figures = |result: &Value| {
        let counts = [&result["breathing"]["breaths"], &result["heart"]["beats"]].map(Value::clone);
        (
            counts,
            result["oxygen"]["episodes"][0]["nadir_pct"].clone(),
            result["pressure"][0]["systolic_mmhg"]
                .as_f64()
                .map(f64::round),
        )
    };
    for name in ["out.edf", "out.csv"] {
        site.succeed(&format!("export demo.mcap --to {name}"));
        assert_eq!(
            figures(&site.json(&format!("analyze {name} --json"))),
            figures(&wanted),
            "{name}"
        );
    }
    assert!(
        site.read("out.csv").contains("Apnea, no breath for 20 s")
            && site.read("out.edf").contains("\x14Hypoxic episode\x14")
    );
}

#[test]
fn gaps_stay_gaps_and_a_range_is_kept_to() {
    let site = Site::new();
    site.succeed("export @oximeter.csv --to all.edf");
    assert_eq!(
        site.json("info all.edf --json")["signals"][0],
        site.json("info @oximeter.csv --json")["signals"][0]
    );
    assert!(
        site.read("all.edf")
            .contains("+40.000\x154.000\x14No signal: SpO2")
    );
    site.succeed("export @oximeter.csv --from 00:00:26 --until +44 --to part.csv");
    let rows: Vec<String> = site
        .read("part.csv")
        .lines()
        .map(|row| row.splitn(4, ',').take(3).collect::<Vec<_>>().join(","))
        .collect();
    assert_eq!(
        rows,
        [
            "time_s,clock,SpO2 (%)",
            "36,2026-03-02T00:00:26,95",
            // The end of the hypoxia has a row of its own.
            "36.5,2026-03-02T00:00:26.500,",
            "40,2026-03-02T00:00:30,",
            "44,2026-03-02T00:00:34,96"
        ]
    );
    site.refuse(
        "export @oximeter.csv --from +9999 --to none.csv",
        1,
        &["no samples", "23:59:50"],
    );
}

#[test]
fn a_gap_in_an_exported_edf_is_no_plausible_spo2_to_another_program() {
    // Other programs read a gap as the signal's physical minimum. EDF gives that
    // after 256 bytes of header and 104 bytes of names and units for each signal.
    const SIGNALS: usize = 4;
    const FIRST_MINIMUM_BYTE: usize = 256 + SIGNALS * 104;
    let site = Site::new();
    site.succeed("export @oximeter.csv --to all.edf");
    let edf = fs::read(site.path("all.edf")).unwrap();
    assert_eq!(text(&edf[256..][..16]).trim(), "SpO2");
    assert_eq!(text(&edf[FIRST_MINIMUM_BYTE..][..8]).trim(), "0");
}

#[test]
fn output_is_whole_or_absent_and_never_over_an_input() {
    let site = Site::new();
    site.write("in.csv", fs::read(fixture("venturi.csv")).unwrap());
    fs::hard_link(site.path("in.csv"), site.path("same.csv")).unwrap();
    site.refuse("export in.csv --to same.csv", 1, &["one of the inputs"]);
    site.refuse("analyze in.csv --report in.csv", 1, &["one of the inputs"]);
    site.refuse("export in.csv --to out.xyz", 2, &[".csv or .edf"]);
    let limited = site
        .program("sh")
        .args([
            "-c",
            "trap '' XFSZ; ulimit -f 8; exec \"$0\" export in.csv --to big.csv",
            BINARY,
        ])
        .output()
        .unwrap();
    assert!(
        limited.status.code() == Some(1)
            && text(&limited.stderr).contains("big.csv: it cannot be written")
    );
    assert_eq!(
        (
            fs::read_dir(site.path("")).unwrap().count(),
            site.read("in.csv")
        ),
        (2, fs::read_to_string(fixture("venturi.csv")).unwrap())
    );
}

#[test]
fn a_report_has_a_plot_for_each_finding_and_keeps_text_as_text() {
    let site = Site::new();
    site.succeed("demo --headless --unpaced --seconds 260 --record <script>.mcap");
    site.succeed("analyze <script>.mcap --report night.html");
    let page = site.read("night.html");
    let plots = |heading: &str| {
        page.split("<h2>")
            .find(|part| part.starts_with(heading))
            .unwrap()
            .matches("<svg")
            .count()
    };
    assert_eq!(
        [
            "Trends",
            "Time at each SpO2",
            "A typical event of each kind",
            "Hypoxic episodes",
            "Cuff readings"
        ]
        .map(plots),
        [11, 1, 2, 1, 1]
    );
    assert!(
        page.contains("&lt;script&gt;.mcap")
            && !page.contains("<script")
            && !page.contains("http:")
            && page.contains("gap rule")
    );
}

#[test]
fn labels_stay_text_in_a_spreadsheet() {
    let site = Site::new();
    site.write("in.csv", "time,SpO2,=1+1\n0,97,1\n1,96,2\n");
    site.succeed("export in.csv --to out.csv");
    assert_eq!(
        site.read("out.csv"),
        "time_s,SpO2,'=1+1,event\n0,97,1,\n1,96,2,\n"
    );
}

#[test]
fn episodes_are_written_with_their_windows() {
    let site = Site::new();
    let episode =
        &site.json("analyze @oximeter.csv --episodes episodes.csv --json")["oxygen"]["episodes"][0];
    assert_eq!(
        [
            &episode["start_s"],
            &episode["duration_s"],
            &episode["nadir_pct"]
        ],
        [&json!(12.0), &json!(20.0), &json!(74.0)]
    );
    assert!(
        site.read("episodes.csv")
            .contains("\n1,8,2026-03-01T23:59:58,-4,0,90,,\n1,12,2026-03-02T00:00:02,0,1,80,,\n")
    );
}

#[test]
fn the_arrest_scenario_names_its_rhythms_and_the_report_prints_their_strips() {
    let site = Site::new();
    let live =
        site.json("demo --headless --unpaced --seconds 130 --scenario arrest --record night.mcap");
    site.succeed("analyze night.mcap --report night.html");
    let page = site.read("night.html");
    let strips = page
        .split_once("<h2>The worst examples of each finding</h2>")
        .unwrap()
        .1
        .split_once("<h2>")
        .unwrap()
        .0;
    for (kind, caption) in [
        ("ventricular_tachycardia", "Ventricular tachycardia"),
        ("ventricular_fibrillation", "Ventricular fibrillation"),
        ("asystole", "Asystole"),
        ("bradycardia", "Extreme bradycardia"),
    ] {
        assert_eq!(
            live["alarms"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|alarm| alarm["kind"] == kind)
                .count(),
            1,
            "{kind}"
        );
        assert!(strips.contains(caption));
    }
}

/// A ResMed flow file of steady breathing, which began at 23:00 on this day of March.
fn write_night(site: &Site, day: u32, hours: u32) {
    let minutes = (60 * hours).to_string();
    let (date, head) = (format!("{day:02}.03.26"), ["0", "", "Startdate SRN=0"]);
    let fields = head
        .into_iter()
        .chain([&date, "23.00.00", "512", "", &minutes, "60", "1"]);
    let fields = fields.chain([
        "Flow.40ms",
        "",
        "L/s",
        "-1",
        "1",
        "-1000",
        "1000",
        "",
        "600",
        "",
    ]);
    let widths = [
        8, 80, 80, 8, 8, 8, 44, 8, 8, 4, 16, 80, 8, 8, 8, 8, 8, 80, 8, 32,
    ];
    let header: String = fields
        .zip(widths)
        .map(|(field, width)| format!("{field:width$}"))
        .collect();
    let flow = (0..36_000 * hours)
        .map(|n| (500.0 * (f64::from(n) * std::f64::consts::TAU / 40.0).sin()) as i16);
    let name = format!("card/202603{day:02}_230000_BRP.edf");
    site.write(
        &name,
        header
            .bytes()
            .chain(flow.flat_map(i16::to_le_bytes))
            .collect::<Vec<_>>(),
    );
}

#[test]
fn one_page_sums_up_many_nights_and_counts_those_without_use() {
    let site = Site::new();
    fs::create_dir(site.path("card")).unwrap();
    for (day, hours) in [(1, 5), (2, 1), (5, 6)] {
        write_night(&site, day, hours);
    }
    site.write("card/<b>.edf", "broken");
    assert_eq!(
        site.run("analyze --each card --report nights.html")
            .status
            .code(),
        Some(1)
    );
    let page = site.read("nights.html");
    for wanted in [
        "<b>40&nbsp;%</b><small>2 of 5 nights",
        "<b>4.0 h</b>",
        "2026-03-02 23:00",
        "&lt;b&gt;.edf",
        "down 50&nbsp;% for 10 s",
    ] {
        assert!(page.contains(wanted), "{wanted}");
    }
}

#[test]
fn the_demo_patients_are_screened_as_what_they_are_by_their_ecg_alone() {
    let site = Site::new();
    for (scenario, wanted) in [("apnea", 50.0..=60.0), ("healthy", 0.0..=3.0)] {
        site.succeed(&format!(
            "simulate --device text --scenario {scenario} --rate 100 --seconds 2400 --to {scenario}.txt"
        ));
        let heart = &site.json(&format!(
            "analyze {scenario}.txt --rate 100 --signal ecg=1 --json"
        ))["heart"];
        assert!(
            wanted.contains(&heart["apnea_minutes_per_hour"].as_f64().unwrap()),
            "{}",
            heart["apnea_minutes"]
        );
    }
}
