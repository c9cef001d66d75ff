//! Every number, alarm and stay is the right patient's.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::board::Board;
use crate::broker::free_port;
use crate::devices::for_each;
use crate::feed::{Feed, Record};
use crate::harness::*;
use crate::paging::{page, paging};
use crate::stays::{MONITOR, has_alarm, kill, logged};

const ADA: &str = "MRN-1||Okafor^Ada";
const BEN: &str = "MRN-2||Lindqvist^Ben";
const FIBRILLATION: &str = "EVT_ECG_V_FIB";

fn has_active(status: &Value, kind: &str) -> bool {
    let mut alarms = status["alarms"].as_array().unwrap().iter();
    alarms.any(|alarm| alarm["kind"] == kind && alarm["end_s"].is_null())
}

fn reads(spo2_pct: f64) -> impl Fn(&Value) -> bool {
    move |status| status["vitals"]["spo2_pct"] == spo2_pct
}

fn one_bed(port: u16, flags: &str) -> String {
    format!("monitor listen://127.0.0.1:{port} --name bed4 {flags}")
}

#[test]
fn a_second_patient_for_one_bed_is_a_conflict_and_the_first_is_still_watched_and_charted() {
    let seconds = [("ICU^^1", BEN), ("ICU^^1", ""), ("", BEN), ("", "")];
    for_each(seconds, |(bed, patient)| {
        let site = Site::new();
        let record = Record::start();
        let port = free_port();
        let ward = site.headless(&format!(
            "monitor listen://127.0.0.1:{port} --every-bed --record-dir stays {}",
            record.flags
        ));
        let _ada = Feed::start(port, "ICU^^1", ADA, 60);
        site.status_of("1", reads(60.0));
        site.succeed("bed 1 correct --patient A");
        let ben = Feed::start(port, bed, patient, 97);
        ward.line(|line| line["alarm"]["kind"] == "patient_conflict");
        assert_eq!(
            ward.line(|line| line["alarm"]["kind"] == "hypoxia")["bed"],
            "1"
        );
        record.gets(|message| message.patient() == "A" && message.spo2() == Some("60"));
        assert!(
            record
                .all()
                .iter()
                .all(|message| message.spo2() != Some("97"))
        );
        ben.fibrillation(1, "start", 0);
        let wanted = if bed.is_empty() {
            "ventricular_fibrillation"
        } else {
            "patient_conflict"
        };
        let call = ward
            .line(|line| line["alarm"]["kind"] == wanted && line["alarm"]["priority"] == "high");
        assert_eq!(call["bed"] == "1", !bed.is_empty());
        // A sender that names no bed is watched as a bed of its own.
        assert_eq!(site.files("stays").len(), 1 + usize::from(bed.is_empty()));
    });
}

#[test]
fn a_second_patients_label_is_not_put_on_the_stay_of_one_who_has_gone() {
    let site = Site::new();
    let port = free_port();
    let monitor = site.headless(&one_bed(port, "--patient A"));
    let ada = Feed::start(port, "ICU^^1", ADA, 91);
    site.status(reads(91.0));
    let _ben = Feed::start(port, "ICU^^1", BEN, 97);
    let conflict = monitor.line(|line| line["alarm"]["kind"] == "patient_conflict");
    monitor.reach(conflict["alarm"]["raised_s"].as_f64().unwrap() + 5.0);
    drop(ada);
    let lost = monitor.line(|line| line["alarm"]["kind"] == "signal_lost");
    monitor.reach(lost["alarm"]["raised_s"].as_f64().unwrap() + 15.0);

    site.refuse("bed bed4 correct --patient B", 1, &["discharge them first"]);
    site.succeed("bed bed4 discharge");
    site.status(reads(97.0));
    site.succeed("bed bed4 correct --patient B");
}

#[test]
fn two_beds_of_one_last_name_keep_their_names_and_stays_whichever_speaks_first() {
    let site = Site::new();
    let port = free_port();
    let line = format!("monitor listen://127.0.0.1:{port} --every-bed");
    let ward = site.headless(&line);
    let intensive = Feed::start(port, "ICU^^1", "", 91);
    site.status_of("1", reads(91.0));
    let _coronary = Feed::start(port, "CCU^^1", "", 97);
    site.status_of("CCU-1", reads(97.0));
    site.succeed("bed 1 correct --patient A");
    site.succeed("bed CCU-1 correct --patient B --profile child");
    drop(intensive);
    kill(ward);

    let ward = site.headless(&line);
    let status = site.status_of("CCU-1", reads(97.0));
    assert_eq!([&status["patient"], &status["profile"]], ["B", "child"]);
    // A patient who is kept and not sent is missed.
    ward.line(|line| line["bed"] == "1" && line["alarm"]["kind"] == "signal_lost");
    let _intensive = Feed::start(port, "ICU^^1", "", 91);
    assert_eq!(site.status_of("1", reads(91.0))["patient"], "A");
}

#[test]
fn two_monitors_of_one_name_each_get_their_own_stay_and_their_own_commands() {
    let site = Site::new();
    let _boards = [
        Board::plug_as(&site, "left", 91),
        Board::plug_as(&site, "right", 97),
    ];
    let start = |port: &str| {
        let monitor = site.headless(&format!("monitor {port} --device text --name bed4"));
        monitor.line(|line| line["spo2_pct"].is_number());
        monitor
    };
    let monitors = [start("left"), start("right")];
    site.succeed("bed bed4 correct --patient A");
    site.succeed("bed bed4-2 correct --patient B");
    monitors.into_iter().for_each(kill);
    let _monitors = [start("right"), start("left")];
    for (bed, patient, spo2_pct) in [("bed4", "A", 91.0), ("bed4-2", "B", 97.0)] {
        let status = site.status_of(bed, reads(spo2_pct));
        assert!(
            status["patient"] == patient && !has_alarm(&status, "stay_lost"),
            "{status:#}"
        );
    }
}

#[test]
fn a_stay_is_not_taken_up_on_another_port_and_is_still_there_for_its_own() {
    let site = Site::new();
    let _boards = [Board::plug(&site, 91), Board::plug_as(&site, "other", 97)];
    let monitor = site.watch("--patient A --profile child");
    site.succeed("bed bed4 limit spo2 --low 85");
    kill(monitor);
    let elsewhere = site.headless("monitor other --device text --name bed4 --patient A");
    let status = site.status(|status| has_alarm(status, "stay_lost"));
    assert!(
        status["patient"].is_null() && status["limits"]["spo2"]["low"] == 90.0,
        "{status:#}"
    );
    kill(elsewhere);
    let _monitor = site.watch("");
    let status = site.status(|_| true);
    assert!(
        status["patient"] == "A" && status["limits"]["spo2"]["low"] == 85.0,
        "{status:#}"
    );
}

#[test]
fn a_blank_number_or_another_name_is_a_conflict_that_is_watched_and_not_charted_until_it_is_confirmed()
 {
    for_each(["", "MRN-1||Lindqvist^Ben"], |changed| {
        let site = Site::new();
        let record = Record::start();
        let port = free_port();
        let _monitor = site.headless(&one_bed(port, &format!("--patient A {}", record.flags)));
        let feed = Feed::start(port, "ICU^^1", ADA, 97);
        record.gets(|message| message.spo2() == Some("97"));
        feed.name(changed, 60);
        site.status(|status| has_active(status, "patient_conflict") && has_active(status, "limit"));
        let alarm = record.gets(|message| message.phase("EVT_LO") == Some("start"));
        assert_eq!(alarm.patient(), "unknown-bed4");
        assert!(
            record
                .all()
                .iter()
                .all(|message| message.spo2() != Some("60"))
        );

        site.succeed("bed bed4 correct");
        site.status(|status| !has_active(status, "patient_conflict"));
        assert_eq!(
            record
                .gets(|message| message.spo2() == Some("60"))
                .patient(),
            "A"
        );
    });
}

#[test]
fn a_change_of_patient_while_nothing_ran_begins_a_new_stay_and_ends_the_last_ones_alarms() {
    let site = Site::new();
    let record = Record::start();
    let port = free_port();
    let line = one_bed(port, &format!("--patient A {}", record.flags));
    let monitor = site.headless(&line);
    let feed = Feed::start(port, "ICU^^1", ADA, 97);
    feed.fibrillation(1, "start", 0);
    let start = record.gets(|message| message.phase(FIBRILLATION) == Some("start"));
    site.succeed("bed bed4 note kept");
    kill(monitor);
    let kept = site.read("state/bed4.stay.json");
    assert!(!kept.contains("MRN") && !kept.contains("Okafor"));

    feed.name(BEN, 93);
    let _monitor = site.headless(&line);
    let status = site.status(reads(93.0));
    assert!(
        status["patient"].is_null() && has_alarm(&status, "patient_conflict"),
        "{status:#}"
    );
    assert!(!has_alarm(&status, "ventricular_fibrillation"));
    let end = record.gets(|message| message.phase(FIBRILLATION) == Some("end"));
    assert_eq!([end.alarm_id(), end.patient()], [start.alarm_id(), "A"]);
    assert_eq!(
        record
            .gets(|message| message.spo2() == Some("93"))
            .patient(),
        "unknown-bed4"
    );
}

#[test]
fn a_monitors_alarm_is_heard_when_it_is_late_goes_on_across_a_restart_and_stays_with_its_patient() {
    let site = Site::new();
    let record = Record::start();
    let port = free_port();
    let line = one_bed(port, &format!("--headless --patient A {}", record.flags));
    let start = || Headless::spawn(paging(&site, &line, "cat >> paged"));
    let is_fibrillating = |status: &Value| has_active(status, "ventricular_fibrillation");
    let monitor = start();
    let feed = Feed::start(port, "ICU^^1", ADA, 97);
    site.status(reads(97.0));
    feed.fibrillation(1, "start", 20);
    let first = record.gets(|message| message.phase(FIBRILLATION) == Some("start"));
    site.succeed("bed bed4 acknowledge");
    kill(monitor);

    let _monitor = start();
    assert!(is_fibrillating(&site.status(reads(97.0))));
    feed.fibrillation(1, "end", 20);
    let end = record.gets(|message| message.phase(FIBRILLATION) == Some("end"));
    assert_eq!(end.alarm_id(), first.alarm_id());
    feed.fibrillation(2, "start", -3600);
    site.status(is_fibrillating);
    let pages = || {
        site.read("paged")
            .matches(r#""kind":"ventricular_fibrillation","priority""#)
            .count()
    };
    until(|| (pages() == 2).then_some(()).ok_or(site.read("paged")));

    feed.name(BEN, 93);
    record.gets(|message| message.spo2() == Some("93"));
    assert!(!is_fibrillating(&site.status(reads(93.0))) && pages() == 2);
    let mut alarms = record
        .all()
        .into_iter()
        .filter(|message| message.phase(FIBRILLATION).is_some());
    assert!(alarms.all(|message| message.patient() == "A"));
}

#[test]
fn an_empty_bed_stays_empty_and_quiet_through_a_restart_until_a_sensor_shows_someone() {
    for_each(["--patient A", ""], |flag| {
        let site = Site::new();
        let board = Board::plug(&site, 97);
        let line = format!("{MONITOR} --headless --record-dir stays {flag}");
        let start = || Headless::spawn(paging(&site, &line, "cat >> paged"));
        let mut monitor = start();
        site.status(reads(97.0));
        site.succeed("bed bed4 discharge");
        board.take_off();
        monitor.stop(Signal::TERM);

        let monitor = start();
        let first_s = monitor.line(|line| line["state"] == "empty")["time_s"]
            .as_f64()
            .unwrap();
        monitor.reach(first_s + 150.0);
        assert_eq!(
            (site.read("paged"), site.files("stays").len()),
            (String::new(), 1)
        );
        board.read(60);
        page(&site, "paged", "not_admitted");
        site.succeed("bed bed4 admit --patient B");
        assert_eq!(site.status(reads(60.0))["patient"], "B");
    });
}

#[test]
fn a_feeds_next_patient_in_a_silent_bed_wakes_nobody_until_their_own_signal_is_lost() {
    for_each([false, true], |restarts| {
        let site = Site::new();
        let port = free_port();
        let mut monitor = site.headless(&one_bed(port, ""));
        let ada = Feed::start(port, "ICU^^1", ADA, 96);
        site.status(reads(96.0));
        site.succeed("bed bed4 discharge");
        drop(ada);
        if restarts {
            monitor.stop(Signal::TERM);
            monitor = site.headless(&one_bed(port, ""));
        }
        let empty = monitor.line(|line| line["state"] == "empty");
        monitor.reach(empty["time_s"].as_f64().unwrap() + 15.0);

        let ben = Feed::start(port, "ICU^^1", BEN, 98);
        let first = monitor.line(|line| line["spo2_pct"] == 98.0);
        monitor.reach(first["time_s"].as_f64().unwrap() + 5.0);
        let alarms = monitor
            .lines()
            .into_iter()
            .filter(|line| line["kind"] == "alarm");
        assert_eq!(Vec::from_iter(alarms), Vec::<Value>::new());
        drop(ben);
        monitor.line(|line| line["alarm"]["kind"] == "signal_lost");
    });
}

#[test]
fn a_label_is_given_and_mended_while_the_recording_and_the_alarms_go_on() {
    let site = Site::new();
    let record = Record::start();
    let _board = Board::plug(&site, 61);
    let monitor = site.watch(&format!("--record-dir stays {}", record.flags));
    let before = site.status(|status| has_alarm(status, "hypoxia"));
    let viewer = site.terminal("attach bed4");
    viewer
        .expect("HYPOXIA")
        .press("bc")
        .expect("Label")
        .press("P71\r");
    let wrong = record
        .gets(|message| message.patient() == "P71" && message.phase("EVT_DESAT") == Some("start"));
    let said = site.succeed("bed bed4 correct --patient P17 --profile child");
    assert!(
        said.contains("P17: child") && said.contains("charted for P71"),
        "{said}"
    );
    record.gets(|message| {
        message.alarm_id() == wrong.alarm_id() && message.phase("EVT_DESAT") == Some("end")
    });
    record
        .gets(|message| message.patient() == "P17" && message.phase("EVT_DESAT") == Some("start"));
    let after = site.status(|status| status["patient"] == "P17");
    assert_eq!(
        after["limits"]["heart_rate"],
        json!({"low": 75.0, "high": 160.0})
    );
    assert_eq!(after["admitted_utc"], before["admitted_utc"]);
    assert_eq!(after["alarms"][0]["id"], before["alarms"][0]["id"]);
    kill(monitor);

    let _monitor = site.watch("--record-dir stays");
    site.succeed("bed bed4 discharge");
    let [stay] = &site.files("stays")[..] else {
        panic!("one stay has one folder")
    };
    assert!(stay.to_str().unwrap().ends_with("_P17") && stay.join("report.html").exists());
    assert!(
        fs::read_to_string(stay.join("stay.json"))
            .unwrap()
            .contains("P17")
    );
    assert_eq!(
        site.json(&format!("analyze {} --json", stay.display()))["patient"],
        "P17"
    );
}

#[test]
fn a_state_folder_that_cannot_be_written_still_gives_the_childs_limits_and_every_change_says_so() {
    let site = Site::new();
    let record = Record::start();
    let _board = Board::plug(&site, 97);
    let monitor = site.watch("");
    site.succeed("bed bed4 admit --patient A --profile child");
    kill(monitor);
    // No mode would stop the superuser, and a folder in a file's place stops anyone.
    for name in ["state/bed4.stay.json.lock", "state/bed4.stay.json.new"] {
        let _ = fs::remove_file(site.path(name));
        fs::create_dir(site.path(name)).unwrap();
    }
    let monitor = site.watch(&record.flags);
    let status = site.status(|status| has_alarm(status, "stay_lost"));
    assert_eq!([&status["patient"], &status["profile"]], ["A", "child"]);
    logged(&monitor, "not certain who is in the bed");
    assert!(record.all().iter().all(|message| message.patient() != "A"));
    for change in ["correct", "limit spo2 --low 94"] {
        site.refuse(&format!("bed bed4 {change}"), 1, &["could not be stored"]);
    }
    record.gets(|message| message.patient() == "A" && message.spo2().is_some());
    site.refuse("bed bed4 discharge", 1, &["could not be stored"]);
    site.status(|status| status["state"] == "empty" && has_active(status, "stay_lost"));
}

#[test]
fn a_kept_stay_of_format_version_2_is_resumed_whole_and_knows_its_patient() {
    for_each(
        [("4711||Okafor^Ada", json!("P17")), (BEN, Value::Null)],
        |(patient, label)| {
            let site = Site::new();
            let port = free_port();
            let kept = fs::read_to_string(fixture("stay-v2.json")).unwrap();
            fs::create_dir(site.path("state")).unwrap();
            site.write(
                "state/bed4.stay.json",
                kept.replace("127.0.0.1:2576", &format!("127.0.0.1:{port}")),
            );
            let _monitor = site.headless(&one_bed(port, ""));
            let status = site.status(|status| has_active(status, "ventricular_fibrillation"));
            assert!(
                status["profile"] == "child" && status["limits"]["spo2"]["low"] == 94.0,
                "{status:#}"
            );
            let _feed = Feed::start(port, "ICU^^1", patient, 97);
            assert_eq!(site.status(reads(97.0))["patient"], label);
        },
    );
}
