//! A patient's stay at one bed, from the admission to the discharge, across restarts.

use std::fs::{self, File};
use std::os::unix::net::UnixDatagram;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use chrono::{Datelike, Timelike, Utc};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::board::Board;
use crate::harness::*;
use crate::paging::{page, paging};

pub const MONITOR: &str = "monitor port --device text --name bed4";

impl Site {
    /// The first status of bed4 that passes the test.
    #[track_caller]
    pub fn status(&self, test: impl Fn(&Value) -> bool) -> Value {
        self.status_of("bed4", test)
    }

    #[track_caller]
    pub fn status_of(&self, bed: &str, test: impl Fn(&Value) -> bool) -> Value {
        until(|| {
            let output = self.run(&format!("bed {bed} status --json"));
            let status: Value =
                serde_json::from_slice(&output.stdout).map_err(|_| text(&output.stderr))?;
            if test(&status) {
                Ok(status)
            } else {
                Err(format!("{status:#}"))
            }
        })
    }

    /// Returns once the monitor has an SpO2.
    #[track_caller]
    pub fn watch(&self, flags: &str) -> Headless {
        let monitor = self.headless(&format!("{MONITOR} {flags}"));
        monitor.line(|line| line["spo2_pct"].is_number());
        monitor
    }

    pub fn files(&self, folder: impl AsRef<std::path::Path>) -> Vec<PathBuf> {
        let entries = self.path("").join(folder).read_dir().into_iter().flatten();
        let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
    }

    fn recordings(&self, stay: &PathBuf) -> usize {
        self.files(stay)
            .iter()
            .filter(|path| path.extension().is_some_and(|end| end == "mcap"))
            .count()
    }
}

pub fn has_alarm(status: &Value, kind: &str) -> bool {
    status["alarms"]
        .as_array()
        .unwrap()
        .iter()
        .any(|alarm| alarm["kind"] == kind)
}

/// One that was raised before this run began, and has not ended.
fn has_kept_hypoxia(status: &Value) -> bool {
    let alarms = status["alarms"].as_array().unwrap();
    let first = |kind: &str| alarms.iter().find(|alarm| alarm["kind"] == kind);
    let is_earlier = |(hypoxia, restart): (&Value, &Value)| {
        hypoxia["raised_s"].as_f64() < restart["raised_s"].as_f64() && hypoxia["end_s"].is_null()
    };
    first("hypoxia")
        .zip(first("monitor_restarted"))
        .is_some_and(is_earlier)
}

pub fn kill(mut monitor: Headless) {
    monitor.process.signal(Signal::KILL);
    monitor.process.exit();
}

#[track_caller]
pub fn logged(monitor: &Headless, words: &str) -> Value {
    monitor.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.contains(words))
    })
}

#[test]
fn a_standby_shows_at_the_bed_and_the_station_pages_nobody_and_ends_when_the_probe_is_back() {
    let site = Site::new();
    let board = Board::plug(&site, 97);
    let monitor = Headless::spawn(paging(
        &site,
        &format!("{MONITOR} --patient P17 --headless"),
        "cat >> paged",
    ));
    monitor.line(|line| line["spo2_pct"] == 97.0);
    let (viewer, station) = (site.terminal("attach bed4"), site.terminal("station"));
    viewer.expect("P17");
    site.succeed("bed bed4 standby --minutes 30");
    board.take_off();
    viewer.expect("STANDBY");
    station.expect("STANDBY");
    site.status(|status| status["standby_left_s"].as_f64() < Some(1740.0));
    board.read(97);
    logged(&monitor, "Standby ended early");
    viewer.expect("No alarms");
    assert_eq!(site.read("paged"), "");

    site.succeed("bed bed4 standby --seconds 20");
    board.take_off();
    page(&site, "paged", "signal_lost");
}

#[test]
fn a_restart_keeps_the_label_the_limit_and_the_alarm_and_the_viewer_comes_back() {
    let site = Site::new();
    let board = Board::plug(&site, 97);
    let monitor = site.watch("--patient P17");
    let viewer = site.terminal("attach bed4");
    site.succeed("bed bed4 limit spo2 --low 94");
    board.read(61);
    let before = site.status(|status| has_alarm(status, "hypoxia"));
    viewer.expect("*** HYPOXIA");
    kill(monitor);
    viewer.expect("it was killed");
    let _monitor = site.watch("");
    let after = site.status(|status| has_alarm(status, "monitor_restarted"));
    assert_eq!(
        [&after["patient"], &after["limits"]["spo2"]["low"]],
        [&json!("P17"), &json!(94.0)]
    );
    assert!(
        after["admitted_utc"] == before["admitted_utc"] && has_kept_hypoxia(&after),
        "{after:#}"
    );
    viewer.expect("*** HYPOXIA").expect("P17");
}

#[test]
fn a_pacemaker_is_kept_across_a_restart_can_be_mended_and_does_not_pass_to_the_next_patient() {
    let site = Site::new();
    let _board = Board::plug(&site, 97);
    let monitor = site.watch("--patient P17");
    let is_paced = || site.status(|_| true)["paced"].clone();
    assert_eq!(is_paced(), false);
    site.succeed("bed bed4 correct --paced");
    kill(monitor);
    let _monitor = site.watch("");
    site.status(|status| has_alarm(status, "monitor_restarted"));
    site.succeed("bed bed4 correct --profile child");
    assert_eq!(is_paced(), true);
    site.terminal("attach bed4").expect("child, paced");
    site.succeed("bed bed4 discharge");
    site.succeed("bed bed4 admit --patient P18");
    assert_eq!(is_paced(), false);
    site.succeed("bed bed4 discharge");
    site.succeed("bed bed4 admit --patient P19 --paced");
    assert_eq!(is_paced(), true);
    site.succeed("bed bed4 correct --not-paced");
    assert_eq!(is_paced(), false);
}

#[test]
fn a_changed_setting_wins_over_what_was_kept_and_the_log_says_so() {
    let site = Site::new();
    let _board = Board::plug(&site, 97);
    site.write("bed.toml", "[limits]\nspo2 = { low = 91 }\n");
    let monitor = site.watch("--patient P17 --config bed.toml");
    site.succeed("bed bed4 limit spo2 --low 94");
    site.succeed("bed bed4 limit heart_rate --high 111");
    kill(monitor);
    site.write("bed.toml", "[limits]\nspo2 = { low = 88 }\n");
    let monitor = site.watch("--patient P17 --config bed.toml");
    logged(
        &monitor,
        "limits are now 88-100, from the flags or the settings; 94-100 was kept",
    );
    let limits = &site.status(|_| true)["limits"];
    assert_eq!(
        [&limits["spo2"]["low"], &limits["heart_rate"]["high"]],
        [88.0, 111.0]
    );
    kill(monitor);
    let monitor = site.watch("--patient P18 --config bed.toml");
    logged(&monitor, "names another patient");
    assert_eq!(site.status(|_| true)["limits"]["heart_rate"]["high"], 120.0);
}

#[test]
fn a_kept_stay_that_cannot_be_read_is_set_aside_with_an_alarm() {
    for (content, cause) in [
        ("{\"version\":1,\"sta", "is damaged"),
        ("{\"version\":99}", "newer bedside"),
    ] {
        let site = Site::new();
        let _board = Board::plug(&site, 97);
        fs::create_dir(site.path("state")).unwrap();
        site.write("state/bed4.stay.json", content);
        let _monitor = site.watch("");
        let status = site.status(|status| has_alarm(status, "stay_lost"));
        assert!(
            status["alarms"][0]["text"]
                .as_str()
                .unwrap()
                .contains(cause),
            "{status}"
        );
        assert_eq!(site.read("state/bed4.stay.json.aside1"), content);
    }
}

#[test]
fn a_kept_stay_of_format_version_1_is_resumed_whole() {
    let site = Site::new();
    let _board = Board::plug(&site, 61);
    fs::create_dir(site.path("state")).unwrap();
    fs::copy(fixture("stay-v1.json"), site.path("state/bed4.stay.json")).unwrap();
    let _monitor = site.watch("unplugged --device text --on-alarm true");
    let status = site
        .status(|status| has_alarm(status, "monitor_restarted") && has_alarm(status, "hypoxia"));
    assert_eq!(
        [
            &status["patient"],
            &status["profile"],
            &status["limits"]["spo2"]["low"]
        ],
        [&json!("P17"), &json!("child"), &json!(94.0)]
    );
    // The fixture's patient had an ECG too.
    site.status(|status| status["alarms"].to_string().contains("ECG"));
}

#[test]
fn a_monitor_that_is_killed_at_any_moment_finds_its_limits_and_open_alarms_again() {
    let (site, mut rng) = (Site::new(), fastrand::Rng::with_seed(24));
    let _board = Board::plug(&site, 61);
    let mut monitor = site.watch("--patient P17 --record-dir stays");
    site.status(|status| has_alarm(status, "hypoxia"));
    for _ in 0..20 {
        let (told, under_way) = (rng.u8(85..95), rng.u8(85..95));
        site.succeed(&format!("bed bed4 limit spo2 --low {told}"));
        let mut racing = site.command(&format!("bed bed4 limit spo2 --low {under_way}"));
        let mut racing = Process(
            racing
                .stdout(File::create(site.path("out")).unwrap())
                .stderr(File::create(site.path("err")).unwrap())
                .spawn()
                .unwrap(),
        );
        // Not a wait for anything: it is the random moment.
        std::thread::sleep(Duration::from_micros(rng.u64(0..20_000) * rng.u64(1..20)));
        kill(monitor);
        let was_told = racing.exit().success();
        monitor = site.headless(&format!("{MONITOR} --record-dir stays"));
        let status = site.status(|_| true);
        let low = &status["limits"]["spo2"]["low"];
        assert!(
            *low == f64::from(under_way) || (!was_told && *low == f64::from(told)),
            "{status:#}"
        );

        assert!(
            has_kept_hypoxia(&status) && !has_alarm(&status, "stay_lost"),
            "{status:#}"
        );
    }
    monitor.line(|line| line["spo2_pct"].is_number());
    monitor.stop(Signal::TERM);
    let [stay] = &site.files("stays")[..] else {
        panic!("one stay has one folder")
    };
    let whole = site.json(&format!("analyze {} --json", stay.display()));
    assert_eq!(
        [&whole["patient"], &whole["oxygen"]["min_pct"]],
        [&json!("P17"), &json!(61.0)]
    );
    let alarms = whole["alarms"].as_array().unwrap();
    assert!(
        alarms.iter().all(|alarm| alarm["kind"] != "signal_lost"),
        "a restart is no lost sensor: {alarms:#?}"
    );
}

#[test]
fn no_socket_is_removed_while_a_name_is_being_taken_and_no_monitor_waits_for_that_for_ever() {
    let site = Site::new();
    let _board = Board::plug(&site, 97);
    let monitor = site.watch("");
    site.status(|_| true);
    let request_sockets = || {
        let mut paths = site.files("");
        paths.retain(|path| path.extension().is_some_and(|end| end == "ask"));
        paths
    };
    let sockets = request_sockets();
    assert_eq!(sockets.len(), 1);
    kill(monitor);

    let being_taken = File::open(site.path("")).unwrap();
    being_taken.lock().unwrap();
    site.refuse("bed bed4 status", 1, &["no monitor of yours is running"]);
    assert_eq!(request_sockets(), sockets);

    let _successor = site.watch("");
    site.status(|_| true);
    assert_eq!(request_sockets(), sockets);
}

#[test]
fn a_monitor_that_pages_runs_without_its_port_or_its_recording_and_takes_each_up_later() {
    let site = Site::new();
    let line = format!("{MONITOR} --headless --record disk/night.mcap");
    site.refuse(&line, 1, &["port"]);
    let mut monitor = Headless::spawn(paging(&site, &line, "cat >> paged"));
    page(&site, "paged", "signal_lost");
    page(&site, "paged", "recording_failed");
    let _board = Board::plug(&site, 97);
    fs::create_dir(site.path("disk")).unwrap();
    site.status(|status| {
        status["vitals"]["spo2_pct"] == 97.0 && site.path("disk/night.mcap").exists()
    });
    until(|| {
        let recorded = site.run("analyze disk/night.mcap --json").stdout;
        text(&recorded)
            .contains(r#""min_pct":97"#)
            .then_some(())
            .ok_or(text(&recorded))
    });
    monitor.stop(Signal::TERM);
}

#[test]
fn the_watchdog_is_fed_while_the_last_pages_go() {
    let site = Site::new();
    let _board = Board::plug(&site, 61);
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    systemd
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let slow = "echo > paging; until [ -e open ]; do sleep 0.1; done";
    let mut command = paging(&site, &format!("{MONITOR} --headless"), slow);
    command.env("NOTIFY_SOCKET", site.path("notify"));
    let mut monitor = Headless::spawn(command);
    let mut messages = std::iter::repeat_with(|| {
        let mut bytes = [0; 64];
        let count = systemd.recv(&mut bytes).unwrap();
        text(&bytes[..count])
    });
    messages.find(|_| site.path("paging").exists());
    monitor.process.signal(Signal::TERM);
    messages.find(|message| message.contains("STOPPING=1"));
    assert!(
        messages
            .take(2)
            .all(|message| message.contains("WATCHDOG=1"))
    );
    site.write("open", "");
    assert!(monitor.process.exit().success());
}

#[test]
fn a_discharge_writes_the_report_and_the_next_patient_inherits_nothing() {
    let site = Site::new();
    let board = Board::plug(&site, 84);
    let mut monitor = site.watch("--patient P17 --record-dir stays");
    site.succeed("bed bed4 limit spo2 --low 80");
    site.succeed("bed bed4 note turned <b>left</b>");
    site.refuse("bed bed4 admit --patient P18", 1, &["P17 is in this bed"]);
    let said = site.succeed("bed bed4 discharge");
    let report = site.files("stays")[0].join("report.html");
    assert!(said.contains(report.to_str().unwrap()), "{said}");
    let report = fs::read_to_string(report).unwrap();
    assert!(report.contains("P17") && report.contains("turned &lt;b&gt;left"));
    site.refuse("bed bed4 standby", 1, &["the bed is empty"]);

    board.read(97);
    let emptied_s = monitor.line(|line| line["state"] == "empty")["time_s"]
        .as_f64()
        .unwrap();
    monitor.reach(emptied_s + 30.0);
    site.succeed("bed bed4 admit --patient P18 --profile neonate");
    let status = site.status(|status| status["vitals"]["spo2_pct"] == 97.0);
    assert_eq!(status["limits"]["spo2"], json!({"low": 85.0, "high": 95.0}));
    assert!(!site.succeed("bed bed4 handover").contains("turned"));
    let live = monitor.stop(Signal::TERM);
    let recorded = site.json(&format!(
        "analyze {} --json",
        site.files("stays")[1].display()
    ));
    for summary in [live, recorded] {
        assert!(
            summary["oxygen"]["min_pct"] == 97.0 && !summary.to_string().contains("P17"),
            "{summary}"
        );
    }
}

#[test]
fn every_action_has_keys_and_the_handover_shows_at_the_bed_and_the_station() {
    let site = Site::new();
    let board = Board::plug(&site, 97);
    let _monitor = site.watch("");
    let (viewer, station) = (site.terminal("attach bed4"), site.terminal("station"));
    viewer
        .expect("No alarms")
        .press("bn")
        .expect("Label")
        .press("P17\r");
    site.status(|status| status["patient"] == "P17");
    site.succeed("bed bed4 note asleep on the left");
    board.read(61);
    site.status(|status| has_alarm(status, "hypoxia"));
    for (screen, keys) in [(&viewer, "8"), (&station, "h")] {
        screen
            .expect("HYPOXIA")
            .press(keys)
            .expect("asleep on the left")
            .expect("1 high");
    }
    viewer
        .press("bt")
        .expect("Minutes")
        .press("\r")
        .expect("STANDBY")
        .press("br");
    site.status(|status| status["state"] == "monitoring");
    viewer.press("bdy");
    site.status(|status| status["state"] == "empty");
}

/// Seconds east of UTC as a POSIX zone has them, which is west and as a time.
fn zone_offset(east_s: i64) -> String {
    let (sign, size_s) = (if east_s > 0 { "-" } else { "+" }, east_s.abs());
    format!(
        "{sign}{}:{:02}:{:02}",
        size_s / 3600,
        size_s / 60 % 60,
        size_s % 60
    )
}

#[test]
fn noon_begins_a_new_file_and_the_folder_opens_as_one_recording() {
    let site = Site::new();
    let _device = site.simulate("port", "--device contec --scenario healthy");
    let until_noon_s = 12 * 3600 - i64::from(Utc::now().num_seconds_from_midnight());
    let mut command =
        site.command("monitor port --device contec --name bed4 --headless --record-dir stays");
    command.env("TZ", format!("ZZZ{}", zone_offset(until_noon_s - 8)));
    let mut monitor = Headless::spawn(command);
    let stay = until(|| {
        site.files("stays")
            .pop()
            .filter(|stay| site.recordings(stay) == 2)
            .ok_or("no second file".into())
    });
    monitor.reach(14.0);
    let live = monitor.stop(Signal::TERM);
    let whole = site.json(&format!("analyze {} --json", stay.display()));
    for key in ["signals", "oxygen", "alarms", "warnings"] {
        assert_eq!(whole[key], live[key], "{key}");
    }
    let afternoon = site.json(&format!(
        "analyze {} --json",
        site.files(&stay)[1].display()
    ));
    assert_eq!(afternoon["oxygen"]["min_pct"], live["oxygen"]["min_pct"]);
}

#[test]
fn the_clock_follows_the_change_to_summer_time() {
    let site = Site::new();
    let change = Utc::now() + Duration::from_secs(6);
    let (day, time) = (change.ordinal0(), change.format("%H:%M:%S"));
    let mut command = site.command("demo --scenario healthy");
    command.env(
        "TZ",
        format!("WIN0SUM,{day}/{time},{}/23", (day + 100) % 365),
    );
    Terminal::spawn(command)
        .expect("UTC+01:00")
        .press("3")
        .expect("zone");
}

#[test]
fn a_short_disk_is_an_alarm_and_old_stays_go_only_when_a_setting_says_so() {
    let site = Site::new();
    let _board = Board::plug(&site, 97);
    site.watch("--record-dir stays").stop(Signal::INT);
    let old = site.files("stays").remove(0);
    for file in site.files(&old) {
        File::open(file)
            .unwrap()
            .set_modified(SystemTime::now() - Duration::from_secs(400 * 86_400))
            .unwrap();
    }
    site.write("bed.toml", "[recording]\nwarn_days = 3650\n");
    let mut greedy =
        site.headless("demo --scenario healthy --name bed4 --record-dir stays --config bed.toml");
    site.status(|status| has_alarm(status, "disk_low"));
    greedy.stop(Signal::INT);
    assert!(old.exists());
    site.write("bed.toml", "[recording]\nkeep_days = 30\n");
    logged(
        &site.watch("--record-dir stays --config bed.toml"),
        "An earlier stay was deleted",
    );
    assert!(!old.exists() && site.files("stays").len() == 2);
}

#[test]
fn a_shutdown_is_a_lost_bed_and_a_discharged_one_goes_quietly() {
    let site = Site::new();
    let _board = Board::plug(&site, 61);
    let (mut monitor, station) = (site.watch("--patient P17"), site.terminal("station"));
    station.expect("bed4: HYPOXIA");
    monitor.stop(Signal::TERM);
    station.expect("*** bed4: ").expect("LOST");
    let mut monitor = site.watch("");
    site.succeed("bed bed4 discharge");
    station.expect("1 empty");
    monitor.stop(Signal::TERM);
    station.expect("stopped on purpose");
}

#[test]
fn a_sensor_that_the_settings_expect_is_missed_from_the_start() {
    let site = Site::new();
    let _board = Board::plug(&site, 97);
    site.write("bed.toml", "expect = [\"ecg\", \"spo2\"]\n");
    let _monitor = site.watch("--config bed.toml");
    let status = site.status(|status| has_alarm(status, "signal_lost"));
    assert!(
        status["alarms"][0]["text"]
            .as_str()
            .unwrap()
            .contains("ECG")
            && status["alarms"][1].is_null()
    );
}
