//! `monitor --headless` on a port.

use std::fs;
use std::io::Write;

use rustix::process::Signal;

use crate::harness::*;

#[test]
fn a_file_written_to_a_port_gives_the_breathing_that_analyze_gives() {
    for (flags, signal) in [("", Signal::INT), ("--device venturi", Signal::TERM)] {
        let (site, (mut device, _held, port)) = (Site::new(), pseudo_terminal());
        let mut monitor = site.headless(&format!("monitor {} {flags}", port.display()));
        monitor.event("vitals");
        device
            .write_all(&fs::read(fixture("venturi.csv")).unwrap())
            .unwrap();
        monitor.event("apnea");
        monitor.line(|line| line["kind"] == "signal_lost" && line["time_s"].as_f64() > Some(52.0));
        let summary = monitor.stop(signal);
        assert_eq!(
            (summary["kind"].as_str(), &summary["breathing"]),
            (
                Some("summary"),
                &site.json("analyze @venturi.csv --json")["breathing"]
            )
        );
    }
}

#[test]
fn a_silent_port_is_no_signal_and_never_an_apnea() {
    let (site, (_device, _held, port)) = (Site::new(), pseudo_terminal());
    let mut monitor = site.headless(&format!(
        "monitor {} --device venturi --apnea-seconds 3",
        port.display()
    ));
    assert_eq!(monitor.event("signal_lost")["priority"], "medium");
    site.refuse(
        &format!("monitor {} --headless", port.display()),
        1,
        &["busy"],
    );
    monitor.reach(5.0);
    assert!(
        monitor.stop(Signal::TERM)["breathing"].is_null()
            && monitor.lines().iter().all(|line| line["kind"] != "apnea")
    );
}

#[test]
fn what_is_no_port_is_refused() {
    let site = Site::new();
    site.refuse(
        "monitor absent --headless --record never.mcap",
        1,
        &["absent: no such port", "bedside check"],
    );
    site.refuse(
        "monitor @venturi.csv --headless",
        1,
        &["not a serial port", "replay"],
    );
    assert!(!site.path("never.mcap").exists());
}

#[test]
fn the_demo_has_an_apnea_in_40_s_a_cuff_reading_in_a_minute_and_a_neonate() {
    let site = Site::new();
    let adult = site.json("demo --headless --unpaced --seconds 60");
    assert!(
        adult["events"][0]["kind"] == "apnea" && adult["events"][0]["time_s"].as_f64() < Some(40.0)
    );
    assert!((adult["pressure"][0]["systolic_mmhg"].as_f64().unwrap() - 118.0).abs() < 3.0);
    let baby = site.json("demo --headless --unpaced --seconds 120 --scenario neonate");
    assert!(
        baby["breathing"]["apneas"].as_array().unwrap().len() == 1
            && baby["oxygen"]["episodes"][0]["rso2_fall_pct"].as_f64() > Some(10.0),
        "{}",
        baby["oxygen"]
    );
}

#[test]
fn the_alarm_command_gets_json_and_a_slow_or_failing_one_holds_nothing_up() {
    let (site, (mut device, _held, port)) = (Site::new(), pseudo_terminal());
    let mut command = site.command(&format!(
        "monitor {} --device venturi --headless --on-alarm",
        port.display()
    ));
    // The first alarm's command hangs until the test ends it, and the second's fails.
    command.arg("read -r event; echo \"$event\" >> paged; case $event in *apnea*) while [ -e paged ]; do sleep 0.1; done;; *) echo no route >&2; exit 3;; esac");
    let monitor = Headless::spawn(command);
    monitor.event("vitals");
    device
        .write_all(&fs::read(fixture("venturi.csv")).unwrap())
        .unwrap();
    monitor.line(|line| {
        line["kind"] == "pager_failed"
            && line["text"].as_str().is_some_and(|text| {
                text.contains("alarm command failed") && text.ends_with("3: no route")
            })
    });
    let paged = until(|| {
        Some(site.read("paged"))
            .filter(|paged| paged.contains("apnea") && paged.contains("signal_lost"))
            .ok_or("not paged".into())
    });
    assert!(paged.lines().all(|line| {
        serde_json::from_str::<serde_json::Value>(line)
            .is_ok_and(|event| event["priority"] != "info")
    }));
}
