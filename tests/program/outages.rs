//! Brokers that are slow, old, restarted or wrongly set up.

use std::io::{Read, Write};
use std::net::TcpListener;

use rustix::process::Signal;
use serde_json::json;

use crate::board::Board;
use crate::broker::{Mosquitto, shell};
use crate::harness::*;
use crate::station::{WELL, unwell};

#[track_caller]
fn expect_advice(bed: &Headless, words: &str) {
    let alarm = bed
        .line(|line| line["alarm"]["kind"] == "broker_lost")
        .to_string();
    assert!(alarm.contains(words), "{alarm}");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_station_that_hears_no_bed_says_why_that_may_be() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    let _bed = site.headless(&format!("{WELL} --name bed1 --publish {}", broker.url()));
    let station = site.headless(&format!("station {}/wrong", broker.url()));
    let alarm = station.change(None::<&str>, "no_beds", "raised");
    assert!(alarm.to_string().contains("prefix"));
    let _other = site.headless(&format!(
        "{WELL} --name bed1 --publish {}/wrong",
        broker.url()
    ));
    station.change(None::<&str>, "no_beds", "ended");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_refused_topic_costs_only_its_own_feature() {
    let site = Site::new();
    let allow = |kind: &str, topic: &str| json!({"acltype": kind, "topic": topic, "allow": true});
    let mut rules = vec![allow("publishClientReceive", "#")];
    for topic in ["bedside/+/state", "bedside/+/alarms"] {
        rules.extend([
            allow("subscribePattern", topic),
            allow("publishClientSend", topic),
        ]);
    }
    let access = json!({
        "defaultACLAccess": {"publishClientSend": false, "subscribe": false, "unsubscribe": true},
        "roles": [{"rolename": "least", "acls": rules}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "least"}]}],
        "anonymousGroup": "all",
    });
    site.write("access.json", access.to_string());
    let plugin = shell(
        &site,
        "find /usr/lib /usr/local/lib -name mosquitto_dynamic_security.so | head -n 1",
    );
    let broker = Mosquitto::with(
        &site,
        &format!(
            "listener 8883\nallow_anonymous true\nplugin {plugin}\nplugin_opt_config_file access.json\n"
        ),
    );
    let (station, screen) = (
        site.headless(&format!("station {}", broker.url())),
        site.terminal(&format!("station {}", broker.url())),
    );
    let bed = site.headless(&format!(
        "{} --name bed1 --allow-acknowledge --publish {}",
        unwell(&site),
        broker.url()
    ));
    station.change("bed1", "limit", "raised");
    screen
        .expect("bed1: Heart high")
        .press("e")
        .expect("forbid reading `waves`");
    bed.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.contains("access rules") && text.contains("acknowledge"))
    });
    bed.reach(15.0);
    for lines in [bed.lines(), station.lines()] {
        assert!(
            lines
                .iter()
                .all(|line| line["alarm"]["kind"] != "broker_lost"
                    && line["alarm"]["kind"] != "bed_lost"),
            "{lines:#?}"
        );
    }
    assert_eq!(broker.next("bed1/state")["allows_acknowledge"], false);
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_dead_beds_danger_outlives_its_will_and_a_restart_of_the_manuals_broker() {
    let site = Site::new();
    let mut broker = Mosquitto::secure(&site, "");
    let url = |user: &str| {
        format!(
            "mqtts://{user}@localhost:{} --ca-file ca.crt --password-file {user}.password",
            broker.port
        )
    };
    let (station, publish) = (
        format!("station {}", url("station")),
        format!("--name bed1 --publish {}", url("bed1")),
    );
    let _board = Board::plug(&site, 61);
    let (first, bed) = (
        site.headless(&station),
        site.headless(&format!("monitor port --device text {publish}")),
    );
    first.line(|line| line["alarm"]["kind"] == "hypoxia");
    bed.process.signal(Signal::KILL);
    first.change("bed1", "bed_lost", "raised");
    drop(first);
    broker.shut_down();
    broker.start();
    site.terminal(&station)
        .expect("*** bed1: ")
        .expect("HYPOXIA");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_connected_bed_ignores_a_retained_acknowledgement() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    let bed = site.headless(&format!(
        "{} --name bed1 --allow-acknowledge --publish {}",
        unwell(&site),
        broker.url()
    ));
    let run = broker.next("bed1/log/1")["run"].clone();
    for (by, is_retained) in [("retained", true), ("fresh", false)] {
        broker.publish(
            "bed1/acknowledge",
            json!({"run": run, "id": 1, "by": by}).to_string(),
            is_retained,
        );
    }
    let logged = bed.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.starts_with("Acknowledged by"))
    });
    assert!(logged.to_string().contains("by fresh"), "{logged}");
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_connection_that_needs_eight_seconds_is_made() {
    let site = Site::new();
    let broker = Mosquitto::open(&site);
    let cable = broker.cable();
    cable.set_cut(true);
    let bed = site.headless(&format!("{WELL} --name bed1 --publish {}", cable.url()));
    bed.reach(8.0);
    cable.set_cut(false);
    assert_eq!(
        (&broker.next("bed1/state")["online"], cable.connections()),
        (&json!(true), 1)
    );
}

#[test]
fn a_broker_that_speaks_only_mqtt_3_is_named_as_that() {
    let (site, listener) = (Site::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let bed = site.headless(&format!(
        "{WELL} --name bed1 --publish mqtt://{}",
        listener.local_addr().unwrap()
    ));
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            // MQTT 3.1.1, section 3.2.2.3: a CONNACK for an unacceptable protocol version.
            let _ = client
                .read(&mut [0; 4096])
                .and_then(|_| client.write_all(&[0x20, 2, 0, 1]));
        }
    });
    expect_advice(&bed, "only MQTT 3.1.1");
}

#[test]
#[ignore = "needs Mosquitto"]
fn each_wrong_certificate_gets_its_own_advice() {
    let request = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout broker.key";
    let self_signed = format!(
        "{request} -x509 -addext subjectAltName=DNS:localhost -out broker.crt; cp broker.crt ca.crt"
    );
    // OpenSSL 3.2 and later make version 1 only when they are asked to.
    let version_1 = format!(
        "{request} -x509v1 -CA ca.crt -CAkey ca.key -config /dev/null -out broker.crt || {request} | openssl x509 -req -CA ca.crt -CAkey ca.key -out broker.crt"
    );
    for (script, setting, advice) in [
        (&self_signed[..], "", "self-signed"),
        (&version_1[..], "", "X.509 version 1"),
        (":", "require_certificate true\n", "client certificate"),
    ] {
        let site = Site::new();
        let mut broker = Mosquitto::secure(&site, setting);
        broker.shut_down();
        shell(&site, script);
        broker.start();
        let flags = format!(
            "--ca-file ca.crt --password-file bed1.password --publish mqtts://bed1@localhost:{}",
            broker.port
        );
        expect_advice(
            &site.headless(&format!("{WELL} --name bed1 {flags}")),
            advice,
        );
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_restart_of_the_broker_is_one_page_and_the_history_outlives_the_station() {
    let site = Site::new();
    let mut broker = Mosquitto::open(&site);
    let beds = ["bed1", "bed2", "bed3"]
        .map(|name| site.headless(&format!("{WELL} --name {name} --publish {}", broker.url())));
    let line = format!("station {}", broker.url());
    let mut station = Terminal::spawn(crate::paging::paging(&site, &line, "cat >> paged"));
    station.expect("No alarms in 3 beds");
    broker.process = None;
    for bed in &beds {
        bed.line(|line| line["alarm"]["kind"] == "broker_lost");
    }
    broker.start();
    station.expect("No alarms in 3 beds");
    station.process.signal(Signal::TERM);
    station.process.exit();
    let paged = crate::paging::pages(&site, "paged");
    assert_eq!(
        Vec::from_iter(paged.iter().map(|page| &page["kind"])),
        ["broker_lost"],
        "{paged:#?}"
    );
    site.terminal(&line)
        .expect("beds")
        .press("e")
        .expect("Broker lost");
}
