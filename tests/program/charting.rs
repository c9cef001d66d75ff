//! Charting to receivers on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::Value;

use crate::broker::{free_port, shell};
use crate::feed::Feed;
use crate::harness::*;

/// Takes messages on one connection, and answers each with this MSA, in which `ID` is the message's.
fn receive(
    listener: &TcpListener,
    answer: &str,
    mut is_enough: impl FnMut(&[String]) -> bool,
) -> Vec<String> {
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    stream.get_ref().set_read_timeout(Some(PATIENCE)).unwrap();
    let mut messages = Vec::new();
    while !is_enough(&messages) {
        let mut bytes = Vec::new();
        assert!(stream.read_until(0x1c, &mut bytes).unwrap() > 0);
        let message = text(&bytes);
        write!(
            stream.get_mut(),
            "\x0bMSH|^~\\&|\r{}\r\x1c\r",
            answer.replace("ID", id(&message))
        )
        .unwrap();
        messages.push(message);
    }
    messages
}

fn id(message: &str) -> &str {
    message.split('|').nth(9).unwrap()
}

fn export_failed(monitor: &Headless, change: &str) -> String {
    let line =
        monitor.line(|line| line["alarm"]["kind"] == "export_failed" && line["change"] == change);
    line["alarm"]["text"].to_string()
}

#[test]
fn messages_wait_for_a_receiver_that_is_away_and_come_once_and_in_order() {
    let site = Site::new();
    let port = free_port();
    let monitor = site.headless(&format!(
        "demo --scenario healthy --patient T1 --hl7 mllp://127.0.0.1:{port} --send-every 1"
    ));
    assert!(export_failed(&monitor, "raised").contains("nothing listens"));
    let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
    let mut messages = receive(&listener, "MSA|CA|ID", |messages| messages.len() == 4);
    messages.extend(receive(&listener, "MSA|CA|ID", |messages| {
        messages.len() == 10
    }));
    let counts =
        Vec::from_iter(messages.iter().map(|message| {
            u32::from_str_radix(id(message).split('-').nth(1).unwrap(), 16).unwrap()
        }));
    assert_eq!(counts, Vec::from_iter(1..=14));
    assert!(
        messages
            .iter()
            .all(|message| message.contains("|D|2.6|") && message.contains("PID|||T1^"))
    );
    export_failed(&monitor, "ended");
}

#[test]
fn an_alarm_is_sent_and_a_refusal_is_an_alarm_with_its_reason() {
    let site = Site::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let monitor = site.headless(&format!(
        "demo --scenario apnea --hl7 mllp://{}",
        listener.local_addr().unwrap()
    ));
    let has_apnea = |messages: &[String]| {
        messages
            .last()
            .is_some_and(|message| message.contains("199680^MDC_EVT_APNEA"))
    };
    let messages = receive(&listener, "MSA|AE|ID|no such patient", has_apnea);
    assert!(messages.last().unwrap().contains("|start|"));
    assert!(export_failed(&monitor, "raised").contains("no such patient"));
}

#[test]
fn an_entry_reaches_the_chart_the_recording_and_the_report_as_entered() {
    let site = Site::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let mut monitor = site.headless(&format!(
        "demo --scenario healthy --name bed4 --record night.mcap --hl7 mllp://{address}"
    ));
    monitor.reach(1.0);
    site.refuse("bed bed4 enter temperature=98.6", 2, &["Celsius"]);
    site.refuse("bed bed4 enter pulse=70", 2, &["systolic=120"]);
    site.succeed("bed bed4 enter systolic=84 diastolic=56 temperature=37.2");
    let is_entered = |message: &String| message.contains("|84|") && message.contains("MMEAS");
    receive(&listener, "MSA|CA|ID", |messages| {
        messages.iter().any(is_entered)
    });
    monitor.change("bed4", "limit", "raised");
    site.succeed("bed bed4 standby");
    site.refuse("bed bed4 enter temperature=37", 1, &["Resume"]);
    monitor.stop(Signal::INT);

    let summary = site.json("analyze night.mcap --json --report night.html");
    assert_eq!(summary["entered"][0]["temperature_c"], 37.2);
    assert_eq!(summary["pressure"][0]["method"], "entered");
    assert_eq!(summary["alarms"][0]["vital"], "systolic");
    let page = site.read("night.html");
    assert!(page.contains("A ring was entered by hand") && page.contains("84/56 mmHg, 37.2 degC"));
}

#[test]
fn a_message_that_is_answered_with_try_later_comes_again() {
    let site = Site::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let _monitor = site.headless(&format!(
        "demo --scenario healthy --hl7 mllp://{}",
        listener.local_addr().unwrap()
    ));
    let mut messages = receive(&listener, "MSA|CE|ID", |messages| messages.len() == 2);
    messages.extend(receive(&listener, "MSA|AR|ID", |messages| {
        messages.len() == 4
    }));
    assert!(
        messages
            .iter()
            .all(|message| id(message) == id(&messages[0]))
    );
}

#[test]
fn an_alarm_that_a_receiver_has_missed_is_sent_by_the_next_run_and_ended_when_a_person_stops_that()
{
    let site = Site::new();
    let port = free_port();
    let _board = crate::board::Board::plug(&site, 61);
    let flags = format!("--patient P17 --hl7 mllp://127.0.0.1:{port}");
    let mut monitor = site.watch(&flags);
    monitor.event("hypoxia");
    monitor.stop(Signal::TERM);
    let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
    let monitor = site.watch(&flags);
    monitor.process.signal(Signal::INT);
    let is_ended = |messages: &[String]| {
        messages.first().is_some_and(|start| {
            let link = format!("^{}&", id(start));
            messages
                .iter()
                .any(|later| later.contains(&link) && later.contains("|end|"))
        })
    };
    let messages = receive(&listener, "MSA|AA|ID", is_ended);
    assert!(messages[0].contains("EVT_LO") && messages[0].contains("|start|"));
}

#[test]
fn the_alarms_of_a_bed_that_has_gone_from_its_feed_are_sent_by_the_next_run() {
    let site = Site::new();
    let (feed_port, port) = (free_port(), free_port());
    let line =
        format!("monitor listen://127.0.0.1:{feed_port} --every-bed --hl7 mllp://127.0.0.1:{port}");
    let mut ward = site.headless(&line);
    let feed = Feed::start(feed_port, "ICU^^1", "MRN-1", 60);
    ward.line(|line| line["alarm"]["kind"] == "hypoxia");
    site.succeed("bed 1 discharge");
    drop(feed);
    ward.stop(Signal::TERM);

    let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
    let _ward = site.headless(&line);
    let is_end = |message: &String| message.contains("EVT_DESAT") && message.contains("|end|");
    let messages = receive(&listener, "MSA|AA|ID", |messages| {
        messages.last().is_some_and(is_end)
    });
    assert!(messages[0].contains("|start|"));
}

#[test]
fn nothing_is_charted_in_standby() {
    let site = Site::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut monitor = site.headless(&format!(
        "demo --scenario healthy --name one --hl7 mllp://{} --send-every 1",
        listener.local_addr().unwrap()
    ));
    monitor.reach(3.0);
    site.succeed("bed one standby");
    let standby_s = monitor.line(|line| line["state"] == "standby")["time_s"]
        .as_f64()
        .unwrap();
    monitor.reach(standby_s + 5.0);
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    monitor.process.signal(Signal::INT);
    let mut count = 0;
    let mut bytes = Vec::new();
    while stream.read_until(0x1c, &mut bytes).is_ok() && bytes.ends_with(&[0x1c]) {
        write!(
            stream.get_mut(),
            "\x0bMSH|^~\\&|\rMSA|AA|{}\r\x1c\r",
            id(&text(&std::mem::take(&mut bytes)))
        )
        .unwrap();
        count += 1;
    }
    assert!(
        (1..=standby_s as u32 + 1).contains(&count),
        "{count} by {standby_s}"
    );
    assert!(monitor.process.exit().success());
}

/// The head and the body of the next request.
fn serve(listener: &TcpListener, status: &str, answer: &str) -> (String, Value) {
    let mut stream = BufReader::new(listener.accept().unwrap().0);
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert!(stream.read_line(&mut head).unwrap() > 0);
    }
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "))
        .unwrap();
    let mut body = vec![0; length.parse().unwrap()];
    stream.read_exact(&mut body).unwrap();
    write!(
        stream.get_mut(),
        "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{answer}",
        answer.len()
    )
    .unwrap();
    (head, serde_json::from_slice(&body).unwrap())
}

#[test]
fn a_transaction_is_sent_again_unchanged_and_its_token_is_never_shown() {
    let site = Site::new();
    site.write("token", "sesame-42\n");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/fhir", listener.local_addr().unwrap());
    site.refuse(&format!("demo --headless --fhir {url}"), 2, &["--patient"]);
    let mut monitor = site.headless(&format!(
        "demo --scenario healthy --patient T1 --fhir {url} --token-file token"
    ));
    let (head, first) = serve(&listener, "503 Busy", "");
    let complaint = r#"{"resourceType":"OperationOutcome","issue":[{"diagnostics":"sesame-42 may not write"}]}"#;
    for status in [
        "403 Forbidden",
        "302 Found\r\nlocation: /login",
        "200 OK",
        "422 Unfit",
    ] {
        assert_eq!(serve(&listener, status, complaint).1, first);
    }
    assert!(head.starts_with("POST /fhir ") && head.contains("Bearer sesame-42"));
    assert_eq!(
        first["entry"][0]["resource"]["subject"]["reference"],
        "Patient/T1"
    );
    assert!(export_failed(&monitor, "raised").contains("(the token) may not write"));
    monitor.stop(Signal::INT);
    assert!(
        monitor
            .lines()
            .iter()
            .all(|line| !line.to_string().contains("sesame"))
    );
}

#[test]
fn a_server_is_left_alone_for_as_long_as_it_asks() {
    let site = Site::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let monitor = site.headless(&format!(
        "demo --scenario healthy --patient T1 --fhir http://{}",
        listener.local_addr().unwrap()
    ));
    serve(&listener, "429 Busy\r\nretry-after: 600", "");
    assert!(export_failed(&monitor, "raised").contains("429"));
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
#[ignore = "needs OpenSSL"]
fn a_fhir_server_is_trusted_only_by_the_named_authority() {
    let site = Site::new();
    let request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=DNS:localhost";
    for (name, signing) in [("ca", ""), ("other", ""), ("server", signed)] {
        shell(
            &site,
            &format!("{request} {signing} -subj /CN={name} -keyout {name}.key -out {name}.crt"),
        );
    }
    let port = free_port();
    let mut server = site.program("openssl");
    server.args(
        format!("s_server -quiet -accept 127.0.0.1:{port} -cert server.crt -key server.key")
            .split(' '),
    );
    let heard = std::fs::File::create(site.path("heard")).unwrap();
    let _server = Process(
        server
            .stdin(Stdio::piped())
            .stdout(heard)
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let start = |authority: &str| {
        site.headless(&format!("demo --scenario healthy --patient T1 --fhir https://localhost:{port} --send-every 1 --ca-file {authority}.crt"))
    };
    assert!(export_failed(&start("other"), "raised").contains("certificate"));
    assert_eq!(site.read("heard"), "");
    let _monitor = start("ca");
    until(|| {
        site.read("heard")
            .contains("Patient/T1")
            .then_some(())
            .ok_or("nothing is heard".into())
    });
}
