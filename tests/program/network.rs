//! Ports on a network, and HL7 feeds, on loopback.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::Value;

use crate::broker::free_port;
use crate::devices::for_each;
use crate::harness::*;

fn simulate_at(site: &Site, url: &str, flags: &str) -> Process {
    let mut command = site.command(&format!("simulate --link {url} --scenario healthy {flags}"));
    let mut process = Process(command.stdout(Stdio::piped()).spawn().unwrap());
    // It prints the URL once it is there.
    process
        .0
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut [0])
        .unwrap();
    process
}

#[track_caller]
fn spo2_after(monitor: &Headless, time_s: f64) -> f64 {
    let line =
        monitor.line(|line| line["time_s"].as_f64() > Some(time_s) && line["spo2_pct"].is_number());
    line["time_s"].as_f64().unwrap()
}

/// Waits for a number, cuts, and waits for the alarm and then for the number again.
#[track_caller]
fn survives<T>(monitor: &Headless, cut: impl FnOnce(), mend: impl FnOnce() -> T) -> T {
    let first_s = spo2_after(monitor, 0.0);
    cut();
    let is_lost = |line: &Value| {
        line["time_s"].as_f64() > Some(first_s) && line["unknown"]["spo2_pct"] == "no signal"
    };
    let lost_s = monitor.line(is_lost)["time_s"].as_f64().unwrap();
    monitor.event("signal_lost");
    let mended = mend();
    spo2_after(monitor, lost_s);
    mended
}

#[test]
fn each_transport_gives_its_numbers_survives_a_cut_and_is_replayed() {
    let cases = [
        ("tcp", "berry"),
        ("rfc2217", "ge"),
        ("udp", "philips"),
        ("listen", "contec"),
        ("listen", "hl7"),
        ("tcp", "hl7"),
        ("tcp", "mindray"),
    ];
    for_each(cases, |(scheme, device)| {
        let site = Site::new();
        let url = format!("{scheme}://127.0.0.1:{}", free_port());
        let flags = format!("--device {device}");
        let far_end = simulate_at(&site, &url, &flags);
        let mut monitor = site.headless(&format!("monitor {url} {flags} --record night.mcap"));
        let _far_end = survives(
            &monitor,
            || drop(far_end),
            || simulate_at(&site, &url, &flags),
        );
        let live = monitor.stop(Signal::INT);
        let replayed = site.json("analyze night.mcap --json");
        assert!(
            live["oxygen"]["mean_pct"].as_f64() > Some(95.0),
            "{url} {device}"
        );
        assert_eq!(live["oxygen"], replayed["oxygen"], "{url} {device}");
    });
}

#[test]
fn a_connection_that_falls_silent_is_made_afresh() {
    let site = Site::new();
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let monitor = site.headless(&format!(
        "monitor tcp://{} --device berry",
        server.local_addr().unwrap()
    ));
    let _silent = server.accept().unwrap();
    monitor.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.contains("gone silent"))
    });
    server.accept().unwrap();
}

#[test]
fn a_server_that_says_late_and_after_a_banner_that_its_port_is_in_use_is_quoted() {
    let site = Site::new();
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let monitor = site.headless(&format!(
        "monitor rfc2217://{} --device berry",
        server.local_addr().unwrap()
    ));
    let mut stream = server.accept().unwrap().0;
    stream.write_all(&[b'-'; 100]).unwrap();
    // bedside speaks only once it has taken the connection as made.
    stream.read_exact(&mut [0]).unwrap();
    stream
        .write_all(b"Port's device already in use\r\n")
        .unwrap();
    crate::stays::logged(&monitor, "the port is busy");
}

fn ser2net(site: &Site, accepter: &str, port: u16) -> Process {
    let device = site.path("port");
    let yaml = format!(
        "connection: &one\n  accepter: {accepter},127.0.0.1,{port}\n  connector: serialdev,{},115200n81,local\n",
        device.display()
    );
    site.write("ser2net.yaml", yaml);
    let mut command = site.program("ser2net");
    command.env("PATH", std::env::var("PATH").unwrap() + ":/usr/sbin");
    Process(
        command
            .args(["-n", "-u", "-c", "ser2net.yaml"])
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    )
}

#[test]
#[ignore = "needs ser2net"]
fn a_philips_is_read_through_ser2net_and_across_its_restart() {
    for_each(
        [("tcp", "tcp"), ("rfc2217", "telnet(rfc2217),tcp")],
        |(scheme, accepter)| {
            let site = Site::new();
            let _device = site.simulate("port", "--device philips --scenario healthy");
            let port = free_port();
            let server = ser2net(&site, accepter, port);
            // With a pager, a port that is not there yet is waited for.
            let monitor = site.headless(&format!(
                "monitor {scheme}://127.0.0.1:{port} --device philips --on-alarm true"
            ));
            // A wave needs every byte, those that Telnet doubles too.
            monitor.line(|line| {
                line["heart_rate_source"].is_string() && line["heart_rate_bpm"].is_number()
            });
            let second = site.run(&format!("check {scheme}://127.0.0.1:{port} --seconds 1"));
            let said = text(&second.stdout);
            assert!(
                said.contains("FAIL  link") && said.contains("already in use"),
                "{said}"
            );
            let _server = survives(&monitor, || drop(server), || ser2net(&site, accepter, port));
        },
    );
}

#[test]
fn a_silent_port_is_told_what_to_set_and_a_wrong_url_how_to_write_it() {
    let site = Site::new();
    for (scheme, advice) in [
        ("listen", "as the receiver"),
        ("udp", "central station"),
        ("tcp", "nothing listens"),
    ] {
        let output = site.run(&format!(
            "check {scheme}://127.0.0.1:{} --seconds 1",
            free_port()
        ));
        assert!(
            !output.status.success() && text(&output.stdout).contains(advice),
            "{}",
            text(&output.stdout)
        );
    }
    site.refuse(
        "monitor tcp://localhost --headless",
        2,
        &["tcp://HOST:PORT"],
    );
    site.refuse(
        "monitor udp://localhost --device ge --headless",
        2,
        &["only a Philips"],
    );
}

/// A monitor that dials bedside.
struct Sender(TcpStream);

impl Sender {
    fn dial(port: u16) -> Self {
        Self(until(|| {
            TcpStream::connect(("127.0.0.1", port)).map_err(|error| error.to_string())
        }))
    }

    /// Waits for the acknowledgement. `None` once bedside has hung up.
    fn report(&mut self, bed: &str, patient: &str, spo2_pct: u32) -> Option<()> {
        let message = format!(
            "\x0bMSH|^~\\&|X||||||ORU^R01|7|P|2.6\rPID|||{patient}||Okafor^Ada||19510203\rPV1||I|ICU^^{bed}\rOBX||NM|150456^^MDC||{spo2_pct}|262688^^MDC\r\x1c\r"
        );
        self.0.write_all(message.as_bytes()).ok()?;
        let mut answer = Vec::new();
        while !answer.ends_with(b"MSA|AA|7\r\x1c\r") {
            let mut byte = [0];
            self.0.read_exact(&mut byte).ok()?;
            answer.extend(byte);
        }
        Some(())
    }
}

/// Sends until the monitor has printed such a line.
#[track_caller]
fn feed_until(monitor: &Headless, mut send: impl FnMut(), test: impl Fn(&Value) -> bool) {
    until(|| {
        send();
        monitor
            .lines()
            .iter()
            .any(&test)
            .then_some(())
            .ok_or_else(|| format!("{:#?}", monitor.lines().last()))
    });
}

#[test]
fn two_beds_are_refused_with_their_names() {
    let site = Site::new();
    let port = free_port();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut sender = Sender::dial(port);
            sender
                .report("north", "1", 97)
                .and_then(|()| sender.report("south", "2", 60))
        });
        site.refuse(
            &format!("monitor listen://127.0.0.1:{port} --headless"),
            1,
            &["north, south", "--bed"],
        );
    });
}

#[test]
fn one_bed_is_read_past_a_stalled_sender_and_a_new_patient_is_a_new_stay_with_no_name_kept() {
    let site = Site::new();
    let port = free_port();
    let mut monitor = site.headless(&format!(
        "monitor listen://127.0.0.1:{port} --bed south --patient P1 --record-dir stays"
    ));
    let mut stalled = Sender::dial(port);
    stalled
        .0
        .write_all(&[b"\x0bMSH|^~\\&|".as_slice(), &vec![b'x'; 1_100_000]].concat())
        .unwrap();
    let mut sender = Sender::dial(port);
    let mut send = |patient| {
        sender
            .report("north", "9", 60)
            .and_then(|()| sender.report("south", patient, 95))
            .unwrap()
    };
    feed_until(
        &monitor,
        || send("1"),
        |line| line["spo2_pct"] == 95.0 && line["patient"] == "P1",
    );
    feed_until(
        &monitor,
        || send("2"),
        |line| line["spo2_pct"] == 95.0 && line["patient"].is_null(),
    );
    monitor.event("stay_lost");
    monitor.stop(Signal::INT);
    assert!(
        monitor
            .lines()
            .iter()
            .all(|line| line["spo2_pct"] != 60.0 && !line.to_string().contains("Okafor"))
    );
    let stays = Vec::from_iter(std::fs::read_dir(site.path("stays")).unwrap().flatten());
    assert_eq!(stays.len(), 2);
    let files = stays
        .iter()
        .flat_map(|stay| std::fs::read_dir(stay.path()).unwrap().flatten());
    let mut kept = String::new();
    for file in files.filter(|file| {
        file.path()
            .extension()
            .is_some_and(|extension| extension == "mcap")
    }) {
        let bytes = std::fs::read(file.path()).unwrap();
        kept.extend(
            mcap::MessageStream::new(&bytes)
                .unwrap()
                .map(|message| text(&message.unwrap().data)),
        );
    }
    assert!(kept.contains("150456") && !kept.contains("Okafor") && !kept.contains("19510203"));
}

#[test]
fn hl7_on_a_port_that_was_not_opened_for_it_is_not_recorded() {
    let site = Site::new();
    let url = format!("tcp://127.0.0.1:{}", free_port());
    let _far_end = simulate_at(&site, &url, "--device hl7");
    let mut monitor = site.headless(&format!("monitor {url} --record night.mcap"));
    monitor.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.contains("--device hl7"))
    });
    monitor.stop(Signal::INT);
    let bytes = std::fs::read(site.path("night.mcap")).unwrap();
    assert!(
        mcap::MessageStream::new(&bytes)
            .unwrap()
            .all(|message| !text(&message.unwrap().data).contains("Simulated"))
    );
}

#[test]
fn only_a_named_peer_may_dial() {
    let site = Site::new();
    let port = free_port();
    let monitor = site.headless(&format!(
        "monitor listen://127.0.0.1:{port} --peer 127.0.0.2"
    ));
    assert_eq!(Sender::dial(port).report("1", "1", 97), None);
    monitor.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.contains("127.0.0.1 is turned away"))
    });
}

#[test]
fn every_bed_of_a_feed_has_its_own_monitor_and_reaches_a_station() {
    let site = Site::new();
    let port = free_port();
    let mut ward = site.headless(&format!("monitor listen://127.0.0.1:{port} --every-bed"));
    let station = site.headless("station");
    let mut sender = Sender::dial(port);
    let send = || {
        sender
            .report("north", "1", 97)
            .and_then(|()| sender.report("south", "2", 60))
            .unwrap()
    };
    let is_hypoxia =
        |line: &Value| line["alarm"]["vital"] == "spo2" && line["alarm"]["priority"] == "high";
    feed_until(&station, send, is_hypoxia);
    assert_eq!(ward.line(is_hypoxia)["bed"], "south");
    assert_eq!(site.json("bed north status --json")["bed"], "north");
    assert!(
        station
            .lines()
            .iter()
            .all(|line| !is_hypoxia(line) || line["bed"] == "south")
    );
    ward.stop(Signal::INT);
}

#[test]
fn a_feed_of_one_message_a_minute_never_says_no_alarms() {
    let site = Site::new();
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let screen = site.terminal(&format!(
        "monitor tcp://{} --device hl7",
        server.local_addr().unwrap()
    ));
    let message = "\x0bMSH|^~\\&|NIHON KOHDEN||||||ORU^R01|1|P|2.4\rOBX|1|NM|007000^VITAL SpO2|1|98|%\r\x1c\r";
    // It hangs up at once, and its message must still count.
    server
        .accept()
        .unwrap()
        .0
        .write_all(message.as_bytes())
        .unwrap();
    assert!(
        !screen
            .expect("SLOW FEED: the numbers are 2 s old")
            .text()
            .contains("No alarms")
    );
}
