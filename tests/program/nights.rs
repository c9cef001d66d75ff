//! Recording, and everything that can befall it.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;
use rustix::termios::{Action, tcflow};
use serde_json::{Value, json};

use crate::harness::*;

fn recorded_s(site: &Site) -> f64 {
    serde_json::from_slice::<Value>(&site.run("analyze night.mcap --json").stdout)
        .map_or(0.0, |result| result["duration_s"].as_f64().unwrap())
}

fn wait_for_recording(site: &Site, duration_s: f64) {
    until(|| {
        if recorded_s(site) >= duration_s {
            Ok(())
        } else {
            std::thread::sleep(std::time::Duration::from_millis(300));
            Err("the recording does not grow".into())
        }
    });
}

#[test]
fn a_replay_has_the_numbers_and_events_of_the_night_itself() {
    let site = Site::new();
    let _devices = [
        site.simulate("ecg", "--device text --fault lead-off:4:2"),
        site.simulate("cpap", "--device venturi --fault noise"),
        site.simulate("oximeter", "--device contec --fault unplug:2:2"),
    ];
    let mut monitor =
        site.headless("monitor ecg cpap oximeter --record night.mcap --profile child");
    monitor.reach(3.0);
    site.terminal("attach")
        .expect("REC")
        .press("mturned over\rl-\ra")
        .press("3")
        .expect("Mark: turned over");
    monitor.reach(9.0);
    monitor.event("signal_restored");
    let mut live = monitor.stop(Signal::TERM);
    live.as_object_mut().unwrap().remove("kind");
    assert_eq!(site.json("analyze night.mcap --json"), live);
    assert!(
        ["mark", "limit_changed", "lead_off", "signal_restored"]
            .iter()
            .all(|kind| live["events"]
                .as_array()
                .unwrap()
                .iter()
                .any(|event| event["kind"] == *kind)),
        "{}",
        live["events"]
    );
    assert_eq!(
        fs::metadata(site.path("night.mcap"))
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
    site.refuse(
        "demo --headless --record night.mcap",
        1,
        &["never overwrites"],
    );
}

#[test]
fn a_recording_of_format_version_1_opens_whole() {
    let result = Site::new().json("analyze @recording-v1.mcap --json");
    let texts: Vec<&str> = result["events"]
        .as_array()
        .unwrap()
        .iter()
        .map(|event| event["text"].as_str().unwrap())
        .collect();
    for text in [
        "Mark: turned over",
        "Breaths limits changed from 5-30 to 4-30",
        "Alarm sound paused for 2 min",
        "oximeter: the port is unplugged; trying again",
        "Acknowledged: SpO2: no signal",
    ] {
        assert!(texts.contains(&text), "{texts:?}");
    }
    assert_eq!(
        [
            &result["warnings"],
            &result["breathing"]["breaths"],
            &result["breathing"]["apnea_seconds"],
            &result["oxygen"]["min_pct"]
        ],
        [&json!([]), &json!(4), &json!(12.0), &json!(97.0)]
    );
}

#[test]
fn a_recording_of_format_version_2_opens_whole_with_the_alarms_that_sounded() {
    let site = Site::new();
    let result = site.json("analyze @recording-v2.mcap --json");
    let recorded = result["recorded_alarms"].as_array().unwrap();
    assert_eq!(
        recorded
            .iter()
            .map(|alarm| alarm["kind"].as_str().unwrap())
            .collect::<Vec<_>>(),
        ["limit", "lead_off", "apnea"]
    );
    assert!(recorded[0]["acknowledged_s"].is_number() && recorded[2]["end_s"].is_null());
    // Its limit alarm was for a few seconds just beyond the limit, which now waits.
    assert_eq!(
        [&result["warnings"], &result["breathing"]["breaths"]],
        [
            &json!([
                "the alarms differ from the recording's: 1 alarm only then, 0 alarms only now"
            ]),
            &json!(5)
        ]
    );
    assert!(site.json("analyze @recording-v1.mcap --json")["recorded_alarms"].is_null());

    let later = "@recording-v2.mcap --apnea-seconds 60";
    assert_eq!(
        site.json(&format!("analyze {later} --json"))["recorded_alarms"],
        result["recorded_alarms"]
    );
    site.refuse(
        &format!("analyze {later}"),
        0,
        &["alarms differ", "2 alarms only then"],
    );
    let replay = site.terminal(&format!("replay {later} --from 999"));
    replay
        .expect("At the time: *** Apnea")
        .expect("2 differences")
        .press("3")
        .expect("Sounded then, not found now");
}

#[test]
fn a_recording_of_format_version_3_opens_whole_with_its_stay() {
    let result = Site::new().json("analyze @recording-v3.mcap --json");
    assert_eq!(
        [
            &result["patient"],
            &result["warnings"],
            &result["oxygen"]["min_pct"]
        ],
        [&json!("P16"), &json!([]), &json!(97.0)]
    );
    for text in [
        "Admitted P16",
        "from 90-100 to 94-100",
        "turned over",
        "Standby is over",
        "Discharged P16",
    ] {
        assert!(result["events"].to_string().contains(text), "{text}");
    }
}

#[test]
fn a_recording_of_format_version_4_opens_whole_with_its_correction_and_its_conflict() {
    let result = Site::new().json("analyze @recording-v4.mcap --json");
    assert_eq!(
        [&result["patient"], &result["oxygen"]["min_pct"]],
        [&json!("P17"), &json!(97.0)]
    );
    for list in ["alarms", "recorded_alarms"] {
        let alarms = result[list].as_array().unwrap().iter();
        assert_eq!(
            Vec::from_iter(alarms.map(|alarm| &alarm["kind"])),
            [
                "patient_conflict",
                "export_failed",
                "ventricular_fibrillation"
            ]
        );
    }
    assert!(
        result["events"]
            .to_string()
            .contains("The profile is now child")
    );
    assert!(
        result["warnings"][0]
            .to_string()
            .contains("not always certain who was in the bed")
    );
}

#[test]
fn a_calibration_in_the_settings_file_applies_to_a_recording() {
    let site = Site::new();
    site.write("rig.toml", "[venturi]\nair_density_kg_m3 = 4.796\n");
    for recording in ["@recording-v1.mcap", "@recording-v2.mcap"] {
        let leak_l = |flags| {
            site.json(&format!("analyze {recording} --json {flags}"))["breathing"]["leak_l"]
                .as_f64()
                .unwrap()
        };
        // Flow goes with the inverse root of the density.
        assert!((leak_l("--config rig.toml") / leak_l("") - 0.5).abs() < 0.001);
    }
}

#[test]
fn after_a_kill_the_recording_replays_with_no_repair_and_the_stale_socket_is_cleared() {
    let site = Site::new();
    let mut monitor = site.headless("demo --record night.mcap");
    wait_for_recording(&site, 2.0);
    monitor.process.signal(Signal::KILL);
    monitor.process.exit();
    site.refuse("analyze night.mcap", 0, &["not closed"]);
    assert!(recorded_s(&site) >= 2.0 && site.path("night.sock").exists());
    site.terminal("replay night.mcap --speed 10")
        .expect("END")
        .expect("ECG mV");
    site.refuse("attach", 1, &["no monitor of yours is running"]);
    assert!(!site.path("night.sock").exists());
}

#[test]
fn a_failing_disk_raises_an_alarm_and_monitoring_goes_on() {
    let site = Site::new();
    let mut command = site.program("sh");
    command.args([
        "-c",
        "ulimit -f 40; exec \"$0\" demo --headless --record night.mcap 2> errors",
        BINARY,
    ]);
    let mut monitor = Headless::spawn(command);
    let failed_s = monitor.event("recording_failed")["time_s"]
        .as_f64()
        .unwrap();
    assert!(monitor.reach(failed_s + 3.0)["heart_rate_bpm"].is_number());
    site.terminal("attach")
        .expect("REC FAILING")
        .expect("Recording is failing");
    monitor.process.signal(Signal::TERM);
    assert!(
        monitor.process.exit().code() == Some(1)
            && site.read("errors").contains("could not be stored")
            && recorded_s(&site) > 1.0
    );
}

#[test]
fn a_recording_outlives_its_terminal_and_two_people_attach_to_it() {
    let ward = Ward(Site::new());
    let site = &ward.0;
    let _device = site.simulate("port", "--device contec --fault lead-off:2:99");
    let mut first = site.terminal("monitor port --record night.mcap");
    first
        .expect("REC")
        .expect("Pulse bpm")
        .press("mbefore\r")
        .expect("Mark: before")
        .hang_up();
    first.process.exit();
    wait_for_recording(site, recorded_s(site) + 4.0);
    assert_eq!(
        fs::metadata(site.path("night.sock"))
            .unwrap()
            .permissions()
            .mode()
            & 0o077,
        0
    );

    let (mut stalled, mut second) = (site.terminal("attach night"), site.terminal("attach"));
    tcflow(&stalled.expect("Mark: before").near_end, Action::OOff).unwrap();
    second
        .expect("SpO2: no finger")
        .expect("a acknowledge")
        .press("a")
        .expect("acknowledged");
    second
        .press("q")
        .expect("leave it running")
        .press("l")
        .expect("bedside attach night");
    assert!(second.process.exit().success());
    tcflow(&stalled.near_end, Action::OOn).unwrap();
    stalled.expect("acknowledged").press("qxy");
    assert!(stalled.process.exit().success());
    until(|| {
        if site.path("night.sock").exists() {
            Err("still running".into())
        } else {
            Ok(())
        }
    });
    assert_eq!(
        site.json("analyze night.mcap --json")["warnings"],
        json!([])
    );
}

#[test]
fn a_terminal_that_stops_reading_for_30_s_costs_no_sample() {
    let ward = Ward(Site::new());
    let site = &ward.0;
    let _device = site.simulate("port", "--device venturi");
    let mut terminal = site.terminal("monitor port --device venturi --record night.mcap");
    tcflow(&terminal.expect("Flow L/min").near_end, Action::OOff).unwrap();
    wait_for_recording(site, recorded_s(site) + 31.0);
    // Keys work while nothing can be shown.
    terminal.press("mblind\r");
    tcflow(&terminal.near_end, Action::OOn).unwrap();
    terminal.expect("APNEA").expect("Mark: blind").press("qxy");
    assert!(terminal.process.exit().success());
    let info = site.json("info night.mcap --json");
    assert_eq!(
        info["signals"][0]["samples"].as_f64(),
        info["duration_s"]
            .as_f64()
            .map(|duration_s| (100.0 * duration_s).round() + 1.0)
    );
}
