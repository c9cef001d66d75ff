//! The monitor when its devices, its threads, its computer or its pager fail.

use std::io::Write;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use chrono::{DateTime, Utc};
use rustix::process::Signal;
use serde_json::Value;

use crate::broker::free_port;
use crate::harness::*;
use crate::paging::{page, pages, paging};

/// SpO2 of 70 with every fifth sample invalid, as a logger writes it.
fn hypoxic_file(seconds: u32) -> String {
    let row = |second: u32| {
        format!(
            "{second}.0,{}\n",
            if second < 30 {
                97
            } else if second.is_multiple_of(5) {
                0
            } else {
                70
            }
        )
    };
    format!("time_s,spo2\n{}", (0..seconds).map(row).collect::<String>())
}

#[test]
fn a_file_with_dropouts_written_to_a_port_sounds_its_alarm_on_the_screen() {
    let (site, (mut device, _held, port)) = (Site::new(), pseudo_terminal());
    let mut terminal = site.terminal(&format!("monitor {}", port.display()));
    terminal.expect("not recording");
    device.write_all(hypoxic_file(200).as_bytes()).unwrap();
    terminal
        .expect("*** HYPOXIA")
        .expect_bell()
        .press("q")
        .expect("stop monitoring")
        .press("s")
        .expect("SOUND OFF");
    terminal.press("xy");
    assert!(terminal.process.exit().success());
}

#[test]
fn an_oximeter_that_repeats_its_last_line_loses_its_number_and_alarms() {
    let (site, (mut device, _held, port)) = (Site::new(), pseudo_terminal());
    let monitor = site.headless(&format!("monitor {} --device masimo", port.display()));
    let line = |second: u32| {
        format!("01/01/26 00:00:{second:02} SN=0 SPO2=097% BPM=070 ALARM=0000 EXC=000800\r\n")
    };
    monitor.event("vitals");
    device
        .write_all((0..5).map(line).collect::<String>().as_bytes())
        .unwrap();
    monitor.line(|line| line["spo2_pct"] == 97.0);
    let frozen = until(|| {
        device.write_all(line(4).as_bytes()).unwrap();
        monitor
            .lines()
            .into_iter()
            .find(|line| line["unknown"]["spo2_pct"] == "frozen" && line["alarms"][0].is_object())
            .ok_or("not frozen".into())
    });
    assert!(frozen["spo2_pct"].is_null() && frozen["alarms"][0]["kind"] == "signal_lost");
}

#[test]
fn a_viewer_of_a_hung_monitor_blanks_rings_recovers_and_quits() {
    let site = Site::new();
    let monitor = site.headless("demo --scenario healthy");
    monitor.event("vitals");
    let (mut leaving, staying) = (site.terminal("attach"), site.terminal("attach"));
    leaving.expect("No alarms");
    staying.expect("No alarms");
    monitor.process.signal(Signal::STOP);
    let text = leaving
        .expect("monitor not responding")
        .expect_bell()
        .text();
    assert!(
        !text.contains("No alarms") && !text.contains("Heart"),
        "{text}"
    );
    leaving.press("q").expect("is not responding");
    assert_eq!(leaving.process.exit().code(), Some(1));
    staying.expect("monitor not responding");
    monitor.process.signal(Signal::CONT);
    staying.expect("No alarms").expect("Heart bpm");
}

#[test]
fn every_other_viewer_is_told_why_a_monitor_stops() {
    for (signal, why) in [
        (None, "stopped from another screen"),
        (Some(Signal::TERM), "by a signal"),
        (Some(Signal::KILL), "it was killed"),
    ] {
        let site = Site::new();
        let monitor = site.headless("demo");
        monitor.event("vitals");
        let (one, mut other) = (site.terminal("attach"), site.terminal("attach"));
        other.expect("DEMO");
        match signal {
            Some(signal) => monitor.process.signal(signal),
            None => drop(one.expect("DEMO").press("qxy").text()),
        }
        until(|| {
            if other.text().replace('\n', "").contains(why) {
                Ok(())
            } else {
                Err(other.text())
            }
        });
        if signal.is_some() {
            other.expect_bell().press("q");
        }
        assert_eq!(other.process.exit().code(), Some(1));
    }
}

#[test]
fn a_stall_of_the_computer_is_an_alarm_loses_no_sample_and_leaves_the_clock_right() {
    let site = Site::new();
    let _device = site.simulate("port", "--device contec");
    let (mut monitor, other) = (
        site.headless("monitor port --device contec"),
        site.headless("demo"),
    );
    monitor.reach(3.0);
    monitor.process.signal(Signal::STOP);
    // Another monitor tells the time.
    let stopped_s = other
        .lines()
        .iter()
        .rev()
        .find_map(|line| line["time_s"].as_f64())
        .unwrap();
    other.reach(stopped_s + 6.0);
    monitor.process.signal(Signal::CONT);
    let ended = monitor
        .line(|line| line["change"] == "ended" && line["alarm"]["kind"] == "monitor_stalled");
    let ahead = ended["utc"]
        .as_str()
        .unwrap()
        .parse::<DateTime<Utc>>()
        .unwrap()
        - Utc::now();
    assert!(ahead.num_milliseconds() < 500, "{ahead}");
    let summary = monitor.stop(Signal::TERM);
    assert!(
        summary["signals"]
            .as_array()
            .unwrap()
            .iter()
            .all(|signal| signal["missing_s"].as_f64() < Some(2.0)),
        "{}",
        summary["signals"]
    );
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "a release build has no drills")]
fn a_thread_that_panics_or_hangs_is_paged_shown_and_a_failure() {
    for (drill, why) in [
        ("panic capture port", "capture port thread"),
        ("panic analysis", "analysis thread"),
        ("hang analysis", "stopped responding"),
    ] {
        let site = Site::new();
        let _device = site.simulate("port", "--device contec");
        let mut monitor = Headless::spawn(paging(
            &site,
            "monitor port --device contec --headless --record night.mcap",
            "cat >> paged",
        ));
        monitor.reach(2.0);
        let viewer = site.terminal("attach");
        viewer.expect("No alarms");
        site.write("drill", drill);
        viewer.expect("*** monitor failed").expect_bell();
        let page = page(&site, "paged", "monitor_failed");
        assert!(
            page["priority"] == "high" && page["text"].as_str().unwrap().contains(why),
            "{page}"
        );
        assert_eq!(monitor.process.exit().code(), Some(1));
        monitor.line(|line| line["alarm"] == page["alarm"]);
        assert!(site.json("analyze night.mcap --json")["duration_s"].as_f64() > Some(1.0));
    }
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "a release build has no drills")]
fn a_screen_whose_own_analysis_hangs_says_so_and_quits() {
    let site = Site::new();
    let mut terminal = site.terminal("demo");
    terminal.expect("No alarms");
    site.write("drill", "hang analysis");
    terminal
        .expect("monitor not responding")
        .expect_bell()
        .press("q");
    assert_eq!(terminal.process.exit().code(), Some(1));
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "a release build takes no other model")]
fn a_model_that_does_not_load_is_an_alarm() {
    let site = Site::new();
    site.write("model.bin", [9, 0]);
    let mut command = site.command("demo --scenario healthy --headless");
    command.env("BEDSIDE_RHYTHM_MODEL", "model.bin");
    let line = Headless::spawn(command).line(|line| line["alarm"]["kind"] == "model_failed");
    assert!(
        line["alarm"]["priority"] == "medium" && line.to_string().contains("version 9"),
        "{line}"
    );
}

#[test]
fn systemd_hears_of_the_start_the_life_and_the_end() {
    let site = Site::new();
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    systemd
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let mut command = site.command("demo --headless");
    command.env("NOTIFY_SOCKET", site.path("notify"));
    let monitor = Headless::spawn(command);
    let mut messages = std::iter::repeat_with(|| {
        let mut bytes = [0; 64];
        let count = systemd.recv(&mut bytes).unwrap();
        text(&bytes[..count]).trim().to_string()
    });
    assert_eq!(
        messages.by_ref().take(3).collect::<Vec<_>>(),
        ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
    );
    monitor.process.signal(Signal::TERM);
    assert_eq!(
        messages.find(|message| message != "WATCHDOG=1").unwrap(),
        "STOPPING=1"
    );
}

#[test]
fn the_beds_unit_runs_every_bed_of_a_feed() {
    let site = Site::new();
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    systemd
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let options = format!("listen://127.0.0.1:{} --every-bed", free_port());
    let line = include_str!("../../packaging/bedside@.service")
        .lines()
        .find_map(|line| line.strip_prefix("ExecStart=/usr/bin/bedside "))
        .unwrap()
        .replace("%i", "icu")
        .replace("/var/lib/bedside/", "")
        .replace("$OPTIONS", &options);
    let mut command = site.command(&line);
    command.env("NOTIFY_SOCKET", site.path("notify"));
    let mut ward = Headless::spawn(command);
    for wanted in ["READY=1", "WATCHDOG=1", "WATCHDOG=1"] {
        let mut bytes = [0; 64];
        let count = systemd.recv(&mut bytes).unwrap();
        assert_eq!(text(&bytes[..count]).trim(), wanted);
    }
    ward.process.signal(Signal::TERM);
    assert!(ward.process.exit().success());
}

#[test]
fn a_slow_pager_gets_every_page_by_the_exit_with_the_bed_and_the_time() {
    let site = Site::new();
    site.write("once.toml", "[paging]\nrepeat_seconds = 3600");
    let line =
        "demo --scenario arrest --headless --unpaced --seconds 900 --name bed4 --config once.toml";
    let mut command = paging(
        &site,
        line,
        "read -r page; until [ -e open ]; do sleep 0.1; done; echo \"$page\" >> paged",
    );
    command.args(["--on-alarm-end", "cat >> ended"]);
    let mut monitor = Headless::spawn(command);
    monitor.reach(899.0);
    site.write("open", "");
    assert!(monitor.process.exit().success());
    let (paged, ended) = (pages(&site, "paged"), pages(&site, "ended"));
    let changes: Vec<Value> = monitor
        .lines()
        .into_iter()
        .filter(|line| line["kind"] == "alarm" && line["change"] != "renamed")
        .collect();
    assert!(
        paged.len() > 10
            && paged.len() + ended.len() == changes.len()
            && ended.iter().all(|page| page["change"] == "ended")
    );
    for change in &changes {
        let is_same = |page: &&Value| {
            ["bed", "utc", "change", "alarm"]
                .iter()
                .all(|&key| page[key] == change[key])
        };
        let page = paged
            .iter()
            .chain(&ended)
            .find(is_same)
            .unwrap_or_else(|| panic!("{change}"));
        assert!(
            page["bed"] == "bed4"
                && page["utc"].as_str().unwrap().ends_with('Z')
                && page["kind"] == page["alarm"]["kind"]
        );
    }
}

#[test]
fn a_monitor_that_pages_outlives_its_terminal() {
    let ward = Ward(Site::new());
    let site = &ward.0;
    let device = site.simulate("port", "--device contec");
    let mut terminal = Terminal::spawn(paging(
        site,
        "monitor port --device contec --name night",
        "cat >> paged",
    ));
    terminal.expect("No alarms").hang_up();
    terminal.process.exit();
    drop(device);
    assert_eq!(page(site, "paged", "signal_lost")["bed"], "night");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "a release build has no drills")]
fn the_terminal_is_usable_after_a_panic_and_shows_its_cause() {
    for thread in ["analysis", "render"] {
        let site = Site::new();
        let mut terminal = site.terminal("demo");
        terminal.expect("No alarms");
        site.write("drill", format!("panic {thread}"));
        terminal.expect("this is a drill").press("q");
        assert!(!terminal.process.exit().success());
        terminal.expect_restored().expect("this is a drill");
    }
}
