//! Pages that nobody answers, a pager that is down, and the settings for both.

use serde_json::Value;

use crate::harness::*;

pub fn pages(site: &Site, file: &str) -> Vec<Value> {
    site.read(file)
        .lines()
        .filter_map(|line| serde_json::from_str(line).ok())
        .collect()
}

#[track_caller]
pub fn page(site: &Site, file: &str, kind: &str) -> Value {
    until(|| {
        pages(site, file)
            .into_iter()
            .find(|page| page["kind"] == kind)
            .ok_or_else(|| site.read(file))
    })
}

pub fn paging(site: &Site, line: &str, on_alarm: &str) -> std::process::Command {
    let mut command = site.command(line);
    command.args(["--on-alarm", on_alarm]);
    command
}

/// A patient who is hypoxic from the first seconds on, by this threshold.
const HYPOXIC: &str = "demo --scenario healthy --hypoxia-spo2 99 --hypoxia-seconds 1 --headless --name bed4 --config ward.toml";

#[test]
fn an_unanswered_alarm_is_repeated_and_escalated_by_the_bed_and_by_a_station_until_it_is_answered()
{
    let site = Site::new();
    let settings = |doctor| {
        format!(
            "[paging]\nrepeat_seconds = 2\nescalate_seconds = 5\nescalate = 'cat >> {doctor}'\n"
        )
    };
    site.write("ward.toml", settings("doctor"));
    site.write("station.toml", settings("far-doctor"));
    let bed = Headless::spawn(paging(&site, HYPOXIC, "cat >> nurse"));
    let _station = Headless::spawn(paging(
        &site,
        "station --headless --config station.toml",
        "cat >> far-nurse",
    ));
    for (nurse, doctor) in [("nurse", "doctor"), ("far-nurse", "far-doctor")] {
        let called = page(&site, doctor, "hypoxia");
        assert!(
            called["bed"] == "bed4" && called["unanswered_s"].as_f64() >= Some(5.0),
            "{called}"
        );
        let changes: Vec<Value> = pages(&site, nurse)
            .iter()
            .map(|page| page["change"].clone())
            .collect();
        assert_eq!(changes[..2], ["raised", "reminder"]);
    }
    let screen = site.terminal("attach");
    screen.expect("HYPOXIA").press("a");
    let answered_s = bed.event("acknowledged")["time_s"].as_f64().unwrap();
    bed.reach(answered_s + 6.0);
    let all = [pages(&site, "nurse"), pages(&site, "doctor")].concat();
    assert!(
        all.iter()
            .all(|page| page["time_s"].as_f64() <= Some(answered_s)),
        "{all:#?}"
    );
}

#[test]
fn a_pager_that_comes_back_gets_the_alarm_and_the_heartbeat_tells_of_the_start() {
    let site = Site::new();
    site.write(
        "ward.toml",
        "[paging]\nlowest_priority = 'high'\nheartbeat = 'echo >> beats'\n",
    );
    let bed = Headless::spawn(paging(
        &site,
        HYPOXIC,
        "echo >> attempts; test -e up && cat >> paged",
    ));
    bed.event("pager_failed");
    // More attempts than a page for an alarm that has ended gets.
    until(|| {
        (site.read("attempts").len() >= 4)
            .then_some(())
            .ok_or("too few attempts".into())
    });
    site.write("up", "");
    assert_eq!(page(&site, "paged", "hypoxia")["change"], "raised");
    bed.line(|line| line["text"] == "Paging works again");
    assert_eq!(
        (pages(&site, "paged").len(), site.read("beats").len()),
        (1, 1)
    );
}

#[test]
fn a_test_page_goes_from_a_bed_and_from_a_station_and_its_outcome_is_shown() {
    let site = Site::new();
    let bed = Headless::spawn(paging(
        &site,
        "demo --scenario healthy --headless",
        "cat >> paged",
    ));
    bed.event("vitals");
    site.terminal("attach")
        .expect("No alarms")
        .press("py")
        .expect("Test page went through");
    assert_eq!(page(&site, "paged", "test_page")["bed"], "demo");
    Terminal::spawn(paging(&site, "station", "echo no route >&2; exit 3"))
        .expect("No alarms")
        .press("py")
        .expect("Paging is failing")
        .press("e")
        .expect("Test page failed");
}

#[test]
fn a_missing_command_and_a_wrong_setting_are_refused_by_name() {
    let site = Site::new();
    site.refuse(
        "demo --headless --on-alarm ./page-nurse",
        2,
        &["--on-alarm", "no `./page-nurse`"],
    );
    site.refuse(
        "station --headless --on-alarm-end page-nurse",
        2,
        &["--on-alarm-end", "PATH"],
    );
    for (text, code, named) in [
        ("[paging]\nescalate = './call-doctor'", 2, "paging.escalate"),
        ("[paging]\nrepeat_seconds = 0", 1, "paging.repeat_seconds"),
        ("[paging]\nlowest_priority = 'urgent'", 1, "lowest_priority"),
        ("[paging]\nrepeat = 5", 1, "repeat"),
        ("[alarms.apnoea]\nlatches = false", 1, "alarms.apnoea"),
        (
            "[alarms.apnea]\ndelay_seconds = -1",
            1,
            "alarms.apnea.delay_seconds",
        ),
        (
            "[alarms.apnea]\ndelay_seconds = nan",
            1,
            "alarms.apnea.delay_seconds",
        ),
        ("[alarms.apnea]\npriority = 'none'", 1, "priority"),
        (
            "[alarms.monitor_failed]\npriority = 'off'",
            1,
            "alarms.monitor_failed",
        ),
        ("care_area = 'icu'", 1, "care_area"),
    ] {
        site.write("ward.toml", text);
        site.refuse("demo --headless --config ward.toml", code, &[named]);
    }
}

#[test]
fn both_of_two_oximeters_are_watched() {
    use std::io::Write;
    let site = Site::new();
    let mut ports = [pseudo_terminal(), pseudo_terminal()];
    let monitor = site.headless(&format!(
        "monitor {} {} --device masimo,masimo",
        ports[0].2.display(),
        ports[1].2.display()
    ));
    for second in 0..12 {
        monitor.reach(second.into());
        for ((device, ..), spo2) in ports.iter_mut().zip([97, 62]) {
            write!(
                device,
                "01/01/26 00:00:{second:02} SN=0 SPO2={spo2:03}% BPM=070 ALARM=0000 EXC=000800\r\n"
            )
            .unwrap();
        }
    }
    let alarm = monitor.event("limit");
    assert!(
        alarm["priority"] == "high" && alarm["text"].as_str().unwrap().contains("62 < 90"),
        "{alarm}"
    );
    monitor.line(|line| line["spo2_pct"].is_number() && line["second_spo2_pct"].is_number());
}
