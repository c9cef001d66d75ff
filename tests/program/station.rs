//! Stations that watch the monitors of their own computer.

use std::io::Write;

use rustix::process::Signal;
use serde_json::Value;

use crate::harness::*;

pub const WELL: &str = "demo --scenario healthy";

/// A patient whose heart rate is always above its limit.
pub fn unwell(site: &Site) -> &'static str {
    site.write(
        "tight.toml",
        "[limits]\nheart_rate = { low = 30, high = 62 }\n[alarms.limit]\ndelay_seconds = 3\n",
    );
    "demo --scenario healthy --config tight.toml"
}

pub fn is_change(line: &Value, bed: impl Into<Value>, kind: &str, change: &str) -> bool {
    line["kind"] == "alarm"
        && line["bed"] == bed.into()
        && line["alarm"]["kind"] == kind
        && line["change"] == change
}

impl Headless {
    #[track_caller]
    pub fn change(&self, bed: impl Into<Value> + Copy, kind: &str, change: &str) -> Value {
        self.line(|line| is_change(line, bed, kind, change))
    }

    /// The changes of a bed's own alarms.
    pub fn changes_of(&self, bed: &str) -> Vec<[Value; 2]> {
        let is_own = |line: &Value| {
            line["kind"] == "alarm" && line["bed"] == bed && line["alarm"]["kind"] != "bed_lost"
        };
        self.lines()
            .into_iter()
            .filter(is_own)
            .map(|line| [line["change"].clone(), line["alarm"].clone()])
            .collect()
    }

    #[track_caller]
    pub fn await_changes(&self, bed: &str, count: usize) {
        until(|| {
            if self.changes_of(bed).len() >= count {
                Ok(())
            } else {
                Err(format!("{:#?}", self.changes_of(bed)))
            }
        });
    }
}

#[test]
fn a_station_finds_this_machines_monitors_and_misses_a_frozen_or_a_killed_one() {
    let site = Site::new();
    let (on_screen, headless) = (
        site.terminal(&format!("{WELL} --name left")),
        site.headless(&format!("{WELL} --name right")),
    );
    let station = site.terminal("station");
    station.expect("No alarms in 2 beds");
    on_screen.process.signal(Signal::STOP);
    station
        .expect("** left: no contact for")
        .expect("LOST")
        .expect_bell();
    on_screen.process.signal(Signal::CONT);
    station.expect("No alarms in 2 beds");
    on_screen.press("q");
    station
        .expect("stopped on purpose")
        .expect("No alarms in 1 bed, 1 stopped");
    headless.process.signal(Signal::KILL);
    station
        .expect("** right: no contact for")
        .press("e")
        .expect("Ended: left: no contact");
}

fn sockets_for_stations(site: &Site) -> usize {
    let paths = site
        .path("")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "bed"))
        .count()
}

#[test]
fn every_later_station_misses_a_dead_monitor_until_it_is_taken_off_or_started_again() {
    let site = Site::new();
    let _device = site.simulate("port", "--device contec --scenario healthy");
    let mut killed = site.headless(&format!("{WELL} --name killed"));
    let mut hung_up = site.terminal("monitor port --device contec --name hung-up");
    killed.reach(1.0);
    killed.process.signal(Signal::KILL);
    killed.process.exit();
    hung_up.expect("No alarms").hang_up();
    hung_up.process.exit();
    for _ in 0..2 {
        let station = site.headless("station");
        station.change("killed", "bed_lost", "raised");
        station.change("hung-up", "bed_lost", "raised");
    }
    let mut again = site.headless(&format!("{WELL} --name killed"));
    again.reach(1.0);
    again.stop(Signal::TERM);
    assert_eq!(sockets_for_stations(&site), 1);
    let station = site.terminal("station");
    station
        .expect("** hung-up: not heard from")
        .press("xy")
        .expect("No bed is being watched");
    until(|| {
        (sockets_for_stations(&site) == 0)
            .then_some(())
            .ok_or("not forgotten".into())
    });
}

#[test]
fn a_simulated_ward_needs_nothing_and_its_beds_open() {
    let site = Site::new();
    let mut ward = site.terminal("demo --beds 12 --scenario healthy --low-bandwidth");
    ward.expect("No alarms in 12 beds")
        .expect("bed12")
        .press("\r")
        .expect("ECG mV")
        .expect("Esc all beds")
        .press("\x1b")
        .expect("bed12")
        .press("q");
    assert!(ward.process.exit().success());
}

#[test]
fn a_station_that_loses_its_terminal_pages_that() {
    let site = Site::new();
    let mut command = site.command("station --on-alarm");
    command.arg("cat > page");
    let mut station = Terminal::spawn(command);
    station.expect("No bed is being watched").hang_up();
    station.process.exit();
    assert!(
        site.read("page")
            .contains("The station stopped when its terminal hung up")
    );
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "a release build has no drills")]
fn a_station_that_hangs_or_panics_pages_that_shows_it_and_fails() {
    for (drill, why, headline) in [
        (
            "hang station",
            "it stopped responding",
            "*** monitor not responding",
        ),
        ("panic station", "this is a drill", "*** monitor failed"),
    ] {
        let site = Site::new();
        let _bed = site.headless(&format!("{} --name bed1", unwell(&site)));
        let paging = |line: &str, file: &str| {
            let mut command = site.command(line);
            command.args(["--on-alarm", &format!("cat >> {file}")]);
            command
        };
        let mut headless = Headless::spawn(paging("station --headless", "headless"));
        let mut screen = Terminal::spawn(paging("station", "screen"));
        headless.change("bed1", "limit", "raised");
        screen.expect("bed1: Heart high");
        site.write("drill", drill);
        assert!(
            !screen
                .expect(headline)
                .expect_bell()
                .text()
                .contains("bed1")
        );
        for file in ["headless", "screen"] {
            let is_failure = |page: &str| page.contains("monitor_failed") && page.contains(why);
            until(|| {
                site.read(file)
                    .lines()
                    .any(is_failure)
                    .then_some(())
                    .ok_or(site.read(file))
            });
        }
        assert_eq!(
            headless.change(None::<&str>, "monitor_failed", "raised")["alarm"]["priority"],
            "high"
        );
        screen
            .press("q")
            .expect_restored()
            .expect("the station has failed");
        assert_eq!(
            [headless.process.exit().code(), screen.process.exit().code()],
            [Some(1); 2]
        );
    }
}

#[test]
fn a_bed_name_that_cannot_be_a_topic_is_refused() {
    let site = Site::new();
    site.refuse(
        "demo --headless --name ward/+ --publish mqtt://localhost",
        2,
        &["cannot hold /, +, #", "--name"],
    );
}

#[test]
fn an_authority_is_refused_without_tls() {
    let site = Site::new();
    site.refuse(
        "station mqtt://localhost --ca-file ca.crt",
        1,
        &["Write mqtts://"],
    );
}

#[test]
fn an_authority_that_is_no_certificate_is_refused() {
    let site = Site::new();
    site.write("ca.crt", "no certificate");
    site.refuse(
        "station mqtts://localhost --ca-file ca.crt",
        1,
        &["ca.crt", "PEM"],
    );
}

#[test]
fn a_wildcard_among_the_expected_beds_is_refused() {
    let site = Site::new();
    site.write("ward.toml", "[station]\nbeds = [\"a\", \"#\"]\n");
    site.refuse(
        "station --config ward.toml",
        1,
        &["ward.toml", "station.beds"],
    );
}

#[test]
fn a_password_in_a_url_is_refused_and_never_repeated() {
    let site = Site::new();
    let refusal = text(&site.run("station mqtt://user:hunter2@localhost").stderr);
    assert!(refusal.contains("BEDSIDE_MQTT_PASSWORD") && !refusal.contains("hunter2"));
}

#[test]
fn an_asystole_among_six_apneas_is_the_first_thing_on_a_small_screen() {
    let site = Site::new();
    // A text board that sends faster than time brings each patient to their trouble at once.
    let bed = |number: u32| {
        let (mut device, held, port) = pseudo_terminal();
        let monitor = site.headless(&format!(
            "monitor {} --device text --name bed{number}",
            port.display()
        ));
        monitor.event("vitals");
        let row = move |step: u32| {
            let time_s = f64::from(step) / 100.0;
            let flow = if time_s < 30.0 {
                (time_s * 1.57).sin() / 2.0
            } else {
                0.0
            };
            let is_beating = number < 6 || time_s < 40.0;
            let ecg = if is_beating {
                (-((time_s % 0.8 - 0.4) / 0.015).powi(2)).exp()
            } else {
                0.0
            };
            format!("{time_s:.2},{flow:.3},{ecg:.3}\n")
        };
        let rows = ["time_s,flow (L/s),ecg (mV)\n".into()]
            .into_iter()
            .chain((0..).map(row));
        std::thread::spawn(move || {
            for (step, row) in rows.enumerate() {
                if device.write_all(row.as_bytes()).is_err() {
                    return;
                }
                if step > 4500 {
                    std::thread::sleep(std::time::Duration::from_millis(10));
                }
            }
        });
        (monitor, held)
    };
    let _beds: Vec<_> = (1..=6).map(bed).collect();
    let station = site.terminal("station");
    until(|| {
        let text = station.text();
        let is_first = text
            .lines()
            .nth(1)
            .is_some_and(|line| line.starts_with(" *** bed6: ASYSTOLE"));
        let has_tiles = text.matches("*** APNEA").count() == 5
            && text.contains("*** ASYSTOLE")
            && text.contains(" +1");
        (is_first && has_tiles).then_some(()).ok_or(text)
    });
}
