//! Reviewing a night in a replay.

use std::fs;

use rustix::process::Signal;

use crate::harness::{Site, fixture, text};

#[test]
fn edits_survive_a_kill_and_reach_the_summary_the_report_and_the_export() {
    let site = Site::new();
    let recording = fs::read(fixture("venturi.csv")).unwrap();
    site.write("night.csv", &recording);
    let mut terminal = site.terminal("replay night.csv --reviewer <ana>");
    terminal.expect("Flow").press("9").expect("no edits");
    terminal
        .press("nc")
        .expect("Central apnea")
        .press("wmask off\r")
        .expect("2 edits saved");
    terminal.process.signal(Signal::KILL);
    terminal.process.exit();

    let summary = site.json("analyze night.csv --json --report night.html");
    assert_eq!(summary["breathing"]["apneas"][0]["type"], "central");
    assert!(site.read("night.html").contains("2 edits by &lt;ana&gt;"));
    assert!(
        site.succeed("analyze night.csv")
            .contains("2 edits by <ana>")
    );
    assert!(site.json("analyze night.csv --json --no-review")["review"].is_null());
    site.run("export night.csv --to night.edf");
    let exported = text(&fs::read(site.path("night.edf")).unwrap());
    for wanted in [
        "Apnea, central",
        "Note by <ana>: mask off",
        "Reviewed: 2 edits by <ana>",
    ] {
        assert!(exported.contains(wanted), "{wanted}");
    }
    assert_eq!(fs::read(site.path("night.csv")).unwrap(), recording);
    site.refuse(
        "analyze night.csv --review other.json",
        1,
        &["other.json", "no such file"],
    );
}

#[test]
fn a_recording_with_nothing_to_review_says_so() {
    let site = Site::new();
    let rows: String = (0..60).map(|second| format!("{second},70\n")).collect();
    site.write("pulse.csv", format!("time,pulse\n{rows}").as_bytes());
    site.terminal("replay pulse.csv")
        .expect("pulse.csv")
        .press("9")
        .expect("No events to review")
        .expect("no airflow, effort or SpO2 to chart");
}

#[test]
fn a_review_of_format_version_1_opens() {
    let summary = Site::new().json("analyze @venturi.csv --json --review @review-v1.json");
    assert_eq!(summary["review"]["edits"], 7);
    assert_eq!(summary["breathing"]["apneas"][0]["type"], "mixed");
}

#[test]
fn a_profile_changes_a_recordings_limits_and_not_its_scoring() {
    let site = Site::new();
    let mut demo = site
        .headless("demo --name bed4 --record night.mcap --apnea-rule airflow --hypoxia-spo2 85");
    demo.reach(3.0);
    demo.stop(Signal::TERM);
    let summary = site.json("analyze night.mcap --json --profile child");
    assert_eq!(summary["breathing"]["apnea_rule"], "airflow");
    assert_eq!(summary["oxygen"]["hypoxia_spo2"], 85.0);
    assert_eq!(summary["bed"], "bed4");
}
