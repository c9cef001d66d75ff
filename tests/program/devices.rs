//! `simulate` into `check` and into `monitor`.

use std::io::Write;
use std::thread;

use rustix::process::Signal;
use serde_json::Value;

use crate::harness::*;

/// Each device, a vital that it gives, and the range in which the simulated patient has it.
const DEVICES: [(&str, &str, std::ops::Range<f64>); 15] = [
    ("venturi", "breath_rate_bpm", 14.0..16.0),
    ("text", "heart_rate_bpm", 62.0..78.0),
    ("contec", "spo2_pct", 96.0..99.0),
    ("contec-old", "pulse_bpm", 69.0..73.0),
    ("berry", "spo2_pct", 96.0..99.0),
    ("pm6750", "heart_rate_bpm", 62.0..78.0),
    ("nonin", "spo2_pct", 96.0..99.0),
    ("masimo", "pulse_bpm", 69.0..73.0),
    ("healthypi", "heart_rate_bpm", 62.0..78.0),
    ("openeeg", "heart_rate_bpm", 62.0..78.0),
    ("philips", "etco2_mmhg", 36.0..39.0),
    ("ge", "abp_systolic_mmhg", 114.0..122.0),
    ("nellcor", "spo2_pct", 96.0..99.0),
    ("pb840", "breath_rate_bpm", 14.0..16.0),
    ("invos", "rso2_pct", 70.0..74.0),
];

/// These tests mostly wait for real time, so their cases run side by side.
pub fn for_each<T: Send>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        cases
            .into_iter()
            .for_each(|case| drop(scope.spawn(|| test(case))))
    });
}

fn check(site: &Site, flags: &str) -> (Option<i32>, Value) {
    let output = site.run(&format!("check port --json {flags}"));
    (
        output.status.code(),
        serde_json::from_slice(&output.stdout).unwrap(),
    )
}

fn troubles(report: &Value) -> Vec<String> {
    let checks = report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|check| check["verdict"] != "PASS");
    checks
        .inspect(|check| assert!(check["advice"].is_string()))
        .map(|check| {
            format!(
                "{} {}: {}",
                check["verdict"], check["name"], check["detail"]
            )
            .replace('"', "")
        })
        .collect()
}

#[test]
fn every_device_is_detected_and_passes_its_check() {
    for_each(DEVICES, |(device, ..)| {
        let site = Site::new();
        // Detection sends neither the Nonin's command nor a monitor's requests.
        let waits = if device == "nonin" {
            ""
        } else {
            "--wait-for-start"
        };
        let _device = site.simulate(
            "port",
            &format!("--device {device} --scenario healthy {waits}"),
        );
        let flags = if ["philips", "ge"].contains(&device) {
            format!("--device {device}")
        } else {
            String::new()
        };
        let (code, report) = check(&site, &flags);
        // Twins are told apart by their rate, and the check says so.
        let doubts = usize::from(["berry", "contec-old"].contains(&device));
        assert_eq!(
            (code, report["device"].as_str(), troubles(&report).len()),
            (Some(0), Some(device), doubts),
            "{:?}",
            troubles(&report)
        );
    });
}

#[test]
fn every_device_gives_its_number_and_survives_an_unplug() {
    for_each(DEVICES, |(device, vital, range)| {
        let site = Site::new();
        // It must outlast the wait for the next line, and follow the scale of every wave.
        let outage = match device {
            "invos" => "7:16",
            "nellcor" => "7:6",
            "philips" => "14:4",
            _ => "7:4",
        };
        let _device = site.simulate(
            "port",
            &format!("--device {device} --scenario healthy --fault unplug:{outage}"),
        );
        let mut monitor = site.headless(&format!("monitor port --device {device}"));
        let time_s = |line: Value| line["time_s"].as_f64().unwrap();
        // A busy machine may start the device so late that its signal is missed once before the unplug.
        let unplugged_s = time_s(monitor.line(|line| {
            line["text"]
                .as_str()
                .is_some_and(|text| text.contains("unplugged"))
        }));
        let first_after = |kind: &str, since_s: f64| {
            time_s(
                monitor
                    .line(|line| line["kind"] == kind && line["time_s"].as_f64() >= Some(since_s)),
            )
        };
        let lost_s = first_after("signal_lost", unplugged_s);
        let restored_s = first_after("signal_restored", lost_s);
        // A GE's waves run a second behind its numbers, so its signals are not all lost at once.
        let losses = monitor
            .lines()
            .into_iter()
            .filter(|line| line["kind"] == "signal_lost");
        let all_lost_s = losses
            .map(time_s)
            .filter(|&loss_s| loss_s < restored_s)
            .fold(lost_s, f64::max);
        assert!(
            all_lost_s < lost_s + 2.0,
            "{device}: {lost_s} to {all_lost_s}"
        );
        let outage = monitor
            .line(|line| line["kind"] == "vitals" && line["time_s"].as_f64() > Some(all_lost_s));
        assert!(
            outage[vital].is_null() && outage["unknown"][vital] == "no signal",
            "{device}: {outage}"
        );
        monitor.line(|line| {
            line["time_s"].as_f64() > Some(restored_s)
                && line[vital]
                    .as_f64()
                    .is_some_and(|value| range.contains(&value))
        });
        assert!(
            monitor.stop(Signal::INT)["events"]
                .as_array()
                .unwrap()
                .iter()
                .all(|event| event["priority"] != "high"),
            "{device}"
        );
    });
}

#[test]
fn each_fault_has_its_own_diagnosis() {
    let cases = [
        ("openeeg", "noise", "frames: ", "noise on the line"),
        ("venturi", "noise", "frames: ", "noise on the line"),
        (
            "nonin",
            "dropped-bytes",
            "frames: ",
            "bytes are being dropped",
        ),
        ("text", "dropped-bytes", "spikes: ", "stray samples"),
        ("contec", "lead-off", "FAIL contact: ", "no finger"),
        ("pm6750", "lead-off", "FAIL contact: ", "lead off"),
        ("openeeg", "lead-off", "FAIL contact: ", "lead off"),
        ("openeeg", "lead-off:2:0.4", " clipping: ", "at the limit"),
        ("venturi", "lead-off", "FAIL flat line: ", "flat"),
        ("healthypi", "hum", "mains hum: ", "50 Hz"),
        ("berry", "silence:2", "FAIL link: ", "went silent"),
        ("berry", "silence:1:3", "FAIL link: ", "silent for 3 s"),
        ("berry", "silence:0", "FAIL link: ", "not a byte"),
        ("berry", "unplug:2:99", "FAIL link: ", "unplugged"),
        (
            "berry",
            "silence:99 --rate 80",
            "FAIL rate: ",
            "100 Hz nominal",
        ),
    ];
    for_each(cases, |(device, fault, start, cause)| {
        let site = Site::new();
        let _device = site.simulate(
            "port",
            &format!("--device {device} --scenario healthy --fault {fault}"),
        );
        let troubles = troubles(&check(&site, &format!("--device {device} --seconds 6")).1);
        assert!(
            troubles
                .iter()
                .any(|trouble| trouble.contains(start) && trouble.contains(cause)),
            "{device} {fault}: {troubles:?}"
        );
    });
}

#[test]
fn unknown_data_is_dumped_as_hex_and_harmless_text() {
    let (site, (mut device, _held, port)) = (Site::new(), pseudo_terminal());
    let mut check = Process(
        site.command(&format!("check {} --seconds 2", port.display()))
            .stdout(std::fs::File::create(site.path("out")).unwrap())
            .spawn()
            .unwrap(),
    );
    let status = until(|| {
        device
            .write_all(b"\x1b[2Jhello\xff\xfe\xfd\xfc\xfb\xfa\xf9")
            .unwrap();
        check.0.try_wait().unwrap().ok_or("still checking".into())
    });
    let output = site.read("out");
    assert!(
        status.code() == Some(1)
            && output.contains("FAIL  protocol")
            && output.contains("1B 5B 32 4A")
            && output.contains(".[2Jhello")
            && !output.contains('\x1b'),
        "{output}"
    );
}

#[test]
fn one_port_failing_does_not_disturb_the_other() {
    let site = Site::new();
    site.write(
        "ward.toml",
        "[devices.heart]\nport = \"ecg\"\ndevice = \"healthypi\"\n",
    );
    let _devices = [
        site.simulate("ecg", "--device healthypi --scenario healthy"),
        site.simulate("cpap", "--device venturi --fault unplug:2:99"),
    ];
    let monitor = site.headless("monitor heart cpap absent --config ward.toml");
    let vitals = monitor.reach(8.0);
    assert!(
        vitals["heart_rate_bpm"].is_number() && vitals["unknown"]["tidal_volume_ml"] == "no signal",
        "{vitals}"
    );
    // The board's chest signal stands in for the flow.
    monitor.line(|line| line["breath_rate_bpm"].is_number() && line["tidal_volume_ml"].is_null());
    assert!(site.json("check --json")["ports"].is_array());
}

#[test]
fn a_silent_port_is_told_what_to_try_and_is_sent_no_monitors_request() {
    let site = Site::new();
    let _device = site.simulate("port", "--device philips");
    let (code, report) = check(&site, "--seconds 6");
    let advice = report["checks"][0]["advice"].as_str().unwrap();
    assert!(
        code == Some(1)
            && report["counts"]["bytes"] == 0
            && advice.contains("--device philips: ")
            && advice.contains("--device ge: "),
        "{report}"
    );
}

#[test]
fn a_monitor_is_released_on_exit_and_its_demonstration_mode_is_an_alarm() {
    let site = Site::new();
    let _device = site.simulate("port", "--device philips --scenario healthy --fault demo");
    let mut monitor = site.headless("monitor port --device philips --record night.mcap");
    monitor.event("demonstration");
    monitor.stop(Signal::INT);
    assert!(
        site.json("analyze night.mcap --json")["warnings"]
            .to_string()
            .contains("demonstration mode")
    );
    let recording = std::fs::read(site.path("night.mcap")).unwrap();
    let entries = mcap::MessageStream::new(&recording)
        .unwrap()
        .flatten()
        .filter_map(|message| serde_json::from_slice::<Value>(&message.data).ok());
    let sent: Vec<Value> = entries
        .filter_map(|entry| entry["sent"]["bytes"].get(5).cloned())
        .collect();
    // The first byte of an association, and of a release.
    assert_eq!([&sent[0], sent.last().unwrap()], [0x0d, 0x09]);
}

#[test]
fn another_device_in_the_same_port_is_detected_afresh() {
    let site = Site::new();
    let first = site.simulate("port", "--device contec --scenario healthy");
    let monitor = site.headless("monitor port");
    monitor.line(|line| line["spo2_pct"].is_number());
    drop(first);
    let _second = site.simulate("port", "--device openeeg --scenario healthy");
    let vitals = monitor.line(|line| line["heart_rate_bpm"].is_number());
    assert!(vitals["spo2_pct"].is_null(), "{vitals}");
}
