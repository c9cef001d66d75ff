//! Stations and beds at a broker. These need Mosquitto, so `cargo test -- --ignored` runs them.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::broker::{Mosquitto, shell};
use crate::harness::*;
use crate::station::{WELL, is_change, unwell};

#[test]
#[ignore = "needs Mosquitto"]
fn the_topics_hold_the_json_of_the_manual_and_a_late_station_sees_and_pages_the_active_alarm() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    let bed = site.headless(&format!(
        "{} --name bed4 --publish {}",
        unwell(&site),
        broker.url()
    ));
    let logged = broker.next("bed4/log/1");
    assert_eq!(
        [
            &logged["kind"],
            &logged["bed"],
            &logged["change"],
            &logged["sequence"]
        ],
        [&json!("alarm"), &json!("bed4"), &json!("raised"), &json!(1)]
    );
    assert_eq!(
        logged["alarm"],
        bed.change("bed4", "limit", "raised")["alarm"]
    );
    let (state, waves) = (broker.next("bed4/state"), broker.next("bed4/waves"));
    assert_eq!(
        [
            &state["schema"],
            &state["online"],
            &state["alarms"][0]["id"],
            &waves["waves"][0]["label"]
        ],
        [&json!(1), &json!(true), &json!(1), &json!("ECG")]
    );
    assert!((60.0..80.0).contains(&state["vitals"]["heart_rate_bpm"].as_f64().unwrap()));
    for key in [&state, &logged, &waves, &waves["waves"][0]]
        .into_iter()
        .flat_map(|message| message.as_object().unwrap().keys())
    {
        assert!(
            include_str!("../../docs/station.md").contains(&format!("`{key}`")),
            "{key}"
        );
    }
    let mut command = site.command(&format!("station {} --on-alarm", broker.url()));
    command.arg("cat >> pages");
    Terminal::spawn(command)
        .expect("** bed4: Heart high")
        .expect_bell();
    until(|| {
        site.read("pages")
            .contains(r#""bed":"bed4""#)
            .then_some(())
            .ok_or("no page".into())
    });
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_kill_a_freeze_a_cut_cable_and_a_bed_that_never_comes_are_lost_and_a_stop_is_not() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    let cable = broker.cable();
    let bed =
        |name: &str, url: &str| site.headless(&format!("{WELL} --name {name} --publish {url}"));
    let [killed, frozen, mut stopped] =
        ["killed", "frozen", "stopped"].map(|name| bed(name, &broker.url()));
    let (cut, screen) = (
        bed("cut", &cable.url()),
        site.terminal(&format!("station {}", broker.url())),
    );
    site.write("ward.toml", "[station]\nbeds = [\"absent\"]\n");
    let station = site.headless(&format!("station {} --config ward.toml", broker.url()));
    screen.expect("No alarms in 4 beds");
    stopped.stop(Signal::INT);
    killed.process.signal(Signal::KILL);
    frozen.process.signal(Signal::STOP);
    cable.set_cut(true);
    for name in ["absent", "killed", "frozen", "cut"] {
        station.change(name, "bed_lost", "raised");
    }
    until(|| {
        (screen.text().matches("LOST").count() == 3)
            .then_some(())
            .ok_or(screen.text())
    });
    screen.expect("stopped on purpose");
    cut.change("cut", "broker_lost", "raised");
    assert_eq!(
        [
            &broker.next("killed/state")["online"],
            &broker.next("stopped/state")["stopped"]
        ],
        [false, true]
    );
    cable.set_cut(false);
    station.change("cut", "bed_lost", "ended");
    assert!(station.lines().iter().all(|line| line["bed"] != "stopped"));
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_retained_state_is_never_current_and_a_wrong_wall_clock_does_not_matter() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    let state = |bed: &str, utc: &str| {
        json!({"schema": 1, "bed": bed, "utc": utc, "online": true, "vitals": {"spo2_pct": 88}, "new": {}}).to_string()
    };
    broker.publish("ghost/state", state("ghost", "2999-01-01T00:00:00Z"), true);
    let station = site.headless(&format!("station {}", broker.url()));
    let screen = site.terminal(&format!("station {}", broker.url()));
    until(|| {
        broker.publish("slow/state", state("slow", "1970-01-01T00:00:00Z"), false);
        station
            .lines()
            .iter()
            .any(|line| is_change(line, "ghost", "bed_lost", "raised"))
            .then_some(())
            .ok_or("not lost".into())
    });
    assert!(station.lines().iter().all(|line| line["bed"] == "ghost"));
    screen.expect("ghost: not heard from");
}

#[test]
#[ignore = "needs Mosquitto"]
fn every_change_comes_once_and_in_order_across_a_dead_broker_and_either_cut_cable() {
    let site = Site::new();
    let mut broker = Mosquitto::open(&site);
    let (beds_cable, stations_cable) = (broker.cable(), broker.cable());
    let station = site.headless(&format!("station {}", stations_cable.url()));
    // The station is there before the bed once it has missed this one.
    broker.publish(
        "ghost/state",
        r#"{"schema":1,"bed":"ghost","online":false}"#,
        true,
    );
    station.change("ghost", "bed_lost", "raised");
    let mut bed = site.headless(&format!(
        "{} --name bed1 --record night.mcap --publish {}",
        unwell(&site),
        beds_cable.url()
    ));
    bed.event("vitals");
    let screen = site.terminal("attach bed1");
    screen.expect("DEMO");
    // A limit above the breath rate raises an alarm, and putting it back ends that.
    let more_changes = || {
        for keys in ["l25\r", "l5\r"].repeat(2) {
            let count = bed
                .changes_of("bed1")
                .iter()
                .filter(|change| change[1]["vital"] == "breath_rate")
                .count();
            screen.press(keys);
            until(|| {
                let now = bed
                    .changes_of("bed1")
                    .iter()
                    .filter(|change| change[1]["vital"] == "breath_rate")
                    .count();
                (now > count).then_some(()).ok_or_else(|| screen.text())
            });
        }
    };
    let caught_up = || station.await_changes("bed1", bed.changes_of("bed1").len());
    station.await_changes("bed1", 1);

    broker.process = None;
    bed.change("bed1", "broker_lost", "raised");
    station.change(None::<&str>, "broker_lost", "raised");
    // The bed comes back first, to a broker that has forgotten all, and nobody hears it.
    stations_cable.set_cut(true);
    broker.start();
    bed.change("bed1", "broker_lost", "ended");
    stations_cable.set_cut(false);
    station.change(None::<&str>, "broker_lost", "ended");
    caught_up();
    for cable in [&beds_cable, &stations_cable] {
        cable.set_cut(true);
        more_changes();
        cable.set_cut(false);
        caught_up();
    }
    let summary = bed.stop(Signal::TERM);
    station.await_changes("bed1", bed.changes_of("bed1").len());
    assert_eq!(station.changes_of("bed1"), bed.changes_of("bed1"));
    assert_eq!(
        site.json("analyze night.mcap --json")["alarms"],
        summary["alarms"]
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn only_a_fresh_acknowledgement_of_this_run_silences_a_bed_that_allows_it() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    let cable = broker.cable();
    let mut open = site.headless(&format!(
        "{} --name open --allow-acknowledge --record night.mcap --publish {}",
        unwell(&site),
        cable.url()
    ));
    let mut closed = site.headless(&format!(
        "{} --name closed --publish {}",
        unwell(&site),
        broker.url()
    ));
    let runs = ["open", "closed"].map(|bed| broker.next(&format!("{bed}/log/1"))["run"].clone());
    let acknowledgement =
        |run: &Value, by: &str| json!({"run": run, "id": 1, "by": by, "limit": 0}).to_string();
    broker.publish(
        "closed/acknowledge",
        acknowledgement(&runs[1], "not allowed"),
        false,
    );
    broker.publish(
        "open/acknowledge",
        acknowledgement(&runs[1], "another run"),
        false,
    );
    broker.publish("open/acknowledge", r#"{"id":1,"by":"no run"}"#, false);
    cable.set_cut(true);
    until(|| {
        (broker.next("open/state")["online"] == false)
            .then_some(())
            .ok_or("still connected".into())
    });
    broker.publish(
        "open/acknowledge",
        acknowledgement(&runs[0], "retained"),
        true,
    );
    cable.set_cut(false);
    open.change("open", "broker_lost", "ended");

    let station = site.terminal(&format!("station {} --operator nurse7", broker.url()));
    until(|| {
        (station.text().contains("open: Heart high") && !station.text().contains("last known"))
            .then_some(())
            .ok_or(station.text())
    });
    // The first on the banner is the bed that refuses, so the other must be opened.
    station
        .press("a")
        .expect("closed: Acknowledge at the bed, or start it with --allow-acknowledge");
    station.press("\t\r").expect("Trends").press("a");
    open.change("open", "limit", "acknowledged");
    open.stop(Signal::TERM);
    let events = site.json("analyze night.mcap --json")["events"].to_string();
    assert!(
        events.contains("Acknowledged by nurse7: Heart high")
            && events.matches("Acknowledged").count() == 1,
        "{events}"
    );
    assert!(
        !closed.stop(Signal::TERM)["events"]
            .to_string()
            .contains("Acknowledged")
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn hostile_messages_harm_no_other_bed_and_twins_are_an_alarm() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    broker.publish("huge/state", vec![b'x'; 1 << 20], true);
    let _first = site.headless(&format!("{WELL} --name good --publish {}", broker.url()));
    let (station, screen) = (
        site.headless(&format!("station {}", broker.url())),
        site.terminal(&format!("station {}", broker.url())),
    );
    screen.expect("No alarms in 1 bed");
    let alarm = |bed: &str| {
        json!({"kind": "alarm", "bed": bed, "change": "raised", "alarm": {"id": 1, "kind": "new", "priority": "high", "text": "\u{1b}]0;x\u{7}$(id)"}}).to_string()
    };
    for (topic, payload) in [
        ("good/state", "{".into()),
        ("good/waves", "[".repeat(20_000)),
        ("bad/alarms", alarm("good")),
        ("bad/alarms", alarm("bad")),
    ] {
        broker.publish(topic, payload, false);
    }
    assert_eq!(
        station.change("bad", "new", "raised")["alarm"]["text"],
        "?]0;x?$(id)"
    );
    screen
        .press("e")
        .expect("?]0;x?$(id)")
        .expect("A message cannot be read")
        .press("e");
    station.change("bad", "bed_lost", "raised");
    assert!(
        station.lines().iter().all(|line| line["bed"] == "bad"),
        "{:#?}",
        station.lines()
    );

    let _second = site.headless(&format!("{WELL} --name good --publish {}", broker.url()));
    station.change("good", "duplicate_bed", "raised");
    screen
        .expect("good: two monitors have this name")
        .expect("3 beds");
}

#[test]
#[ignore = "needs Mosquitto"]
fn the_manuals_configuration_checks_certificates_passwords_and_whose_topic_it_is() {
    let site = Site::new();
    let broker = Mosquitto::secure(&site, "");
    let url = |user: &str, host: &str| format!("mqtts://{user}@{host}:{}", broker.port);
    let station = site.headless(&format!(
        "station {} --ca-file ca.crt --password-file station.password",
        url("station", "localhost")
    ));
    let mut command = site.command(&format!(
        "{} --headless --name bed1 --record night.mcap --ca-file ca.crt --publish {} --on-alarm",
        unwell(&site),
        url("bed1", "localhost")
    ));
    command
        .arg("env > environment")
        .env("BEDSIDE_MQTT_PASSWORD", "bed1-secret");
    let mut good = Headless::spawn(command);
    let refused = [
        (
            "bed2",
            "localhost",
            "--ca-file ca.crt --password-file bed1.password",
            "refuses the user or the password",
        ),
        (
            "bed2",
            "localhost",
            "--ca-file other.crt --password-file bed2.password",
            "invalid peer certificate",
        ),
        (
            "bed2",
            "127.0.0.1",
            "--ca-file ca.crt --password-file bed2.password",
            "invalid peer certificate",
        ),
        (
            "bed1",
            "localhost",
            "--ca-file ca.crt --password-file bed1.password",
            "access rules",
        ),
    ];
    let beds = refused.map(|(user, host, flags, why)| {
        (
            site.headless(&format!(
                "{WELL} --name bed2 {flags} --publish {}",
                url(user, host)
            )),
            why,
        )
    });
    for (bed, why) in &beds {
        let line = bed.change("bed2", "broker_lost", "raised").to_string();
        assert!(line.contains(why) && !line.contains("secret"), "{line}");
    }
    let wrong = site.headless(&format!(
        "station {} --ca-file ca.crt --password-file bed1.password",
        url("station", "localhost")
    ));
    assert!(
        wrong
            .change(None::<&str>, "broker_lost", "raised")
            .to_string()
            .contains("refuses the user or the password")
    );
    station.change("bed1", "limit", "raised");
    good.stop(Signal::TERM);
    assert!(station.lines().iter().all(|line| line["bed"] == "bed1"));
    let recording = std::fs::read(site.path("night.mcap")).unwrap();
    let stored: String = mcap::MessageStream::new(&recording)
        .unwrap()
        .map(|message| text(&message.unwrap().data))
        .collect();
    assert!(stored.contains("apnea") && site.read("environment").contains("PATH"));
    assert!(
        ![
            stored,
            site.read("environment"),
            format!("{:?}", good.lines())
        ]
        .concat()
        .contains("secret")
    );
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_may_ask_for_a_client_certificate() {
    let site = Site::new();
    let broker = Mosquitto::secure(&site, "require_certificate true\n");
    let bed = |name: &str, flags: &str| {
        site.headless(&format!("{WELL} --name {name} --ca-file ca.crt --password-file {name}.password {flags} --publish mqtts://{name}@localhost:{}", broker.port))
    };
    let (_with, without) = (
        bed("bed1", "--cert-file client.crt --key-file client.key"),
        bed("bed2", ""),
    );
    without.change("bed2", "broker_lost", "raised");
    let subscribe = "mosquitto_sub -h localhost --cafile ca.crt --cert client.crt --key client.key -u station -P station-secret -C 1 -W 80";
    assert!(
        shell(
            &site,
            &format!("{subscribe} -p {} -t bedside/bed1/state", broker.port)
        )
        .contains(r#""online":true"#)
    );
}
