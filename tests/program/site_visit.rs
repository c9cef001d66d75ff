//! A check that measures, its page and its bundle, and the advice for a home-made board.

use std::io::Read;

use serde_json::Value;

use crate::board::board;
use crate::devices::for_each;
use crate::harness::*;

/// At 75 a minute, and 1 from its baseline to its top.
fn ecg(time_s: f64) -> f64 {
    let bump = |at_s: f64, width_s: f64| (-((time_s % 0.8 - at_s) / width_s).powi(2)).exp();
    bump(0.2, 0.015) + 0.25 * bump(0.45, 0.05)
}

fn check(site: &Site, words: &str) -> Value {
    serde_json::from_slice(&site.run(&format!("check {words} --json")).stdout).unwrap()
}

fn troubles(result: &Value) -> String {
    let checks = result["checks"].as_array().unwrap().iter();
    checks
        .filter(|check| check["verdict"] != "PASS")
        .map(|check| format!("{check}\n"))
        .collect()
}

#[test]
fn boards_are_measured_with_no_flag() {
    type Case = (f64, fn(f64) -> String, &'static str);
    let cases: [Case; 6] = [
        (
            200.0,
            |t| format!("{:.0},{:.0}", 1200.0 + 1e3 * t, 341.0 + 250.0 * ecg(t)),
            "heart_rate=75+-4",
        ),
        (
            200.0,
            |t| format!("time_ms={:.0} ECG (mV)={:.3}", 1e3 * t, ecg(t)),
            "ecg_mv=1,heart_rate=75",
        ),
        (
            1.0,
            |_| "Beat!\r\nHeart rate:71.00bpm / SpO2:96%".into(),
            "heart_rate=71,spo2=96",
        ),
        (
            0.5,
            |_| "SPO2 is : 96%\r\nheart rate is : 71Times/min\r\nBoard: 27 ℃".into(),
            "heart_rate=71,spo2=96+-0",
        ),
        (
            20.0,
            |t| format!("time_s:{t:.2},cuff_mmhg:{:.2}", 200.0 - t / 6.0),
            "cuff_leak=10+-0.5",
        ),
        (
            20.0,
            |t| format!("time_s:{t:.2},pressure_mmhg:150.4"),
            "cuff_mmhg=150,cuff_leak=0",
        ),
    ];
    for_each(cases, |(rate_hz, line, expected)| {
        let site = Site::new();
        let _board = board(&site, rate_hz, line);
        let result = check(&site, &format!("port --expect {expected}"));
        for key in expected
            .split(',')
            .map(|one| one.split_once('=').unwrap().0)
        {
            let own = result["checks"]
                .as_array()
                .unwrap()
                .iter()
                .find(|check| check["name"] == key);
            assert!(
                own.unwrap()["verdict"] == "PASS" && result["measured"][key].is_number(),
                "{result}"
            );
        }
    });
}

#[test]
fn a_wrong_or_missing_number_fails_and_the_page_says_so() {
    let site = Site::new();
    let _oximeter = site.simulate("port", "--device contec");
    let output = site.run(
        "check port --seconds 6 --expect spo2=90,temperature=37 --report page.html --operator <AB>",
    );
    let words = text(&output.stdout);
    assert_eq!(output.status.code(), Some(1));
    assert!(
        words.contains("measured, expected 90 ± 2")
            && words.contains("not measured, expected 37 ± 0.2"),
        "{words}"
    );
    let page = site.read("page.html");
    for part in [
        "Check of port: FAIL",
        "&lt;AB&gt;",
        "Contec",
        env!("CARGO_PKG_VERSION"),
        ">Pleth</text>",
        "Signature",
    ] {
        assert!(page.contains(part), "{part}");
    }
    site.refuse(
        "check port --expect pulse=70",
        2,
        &["heart_rate", "cuff_leak"],
    );
    site.refuse("check port --report no/such/page.html", 1, &["page.html"]);
}

#[test]
fn an_expected_alarm_is_timed_and_one_that_stays_away_fails() {
    let site = Site::new();
    let _board = board(&site, 200.0, |t| {
        format!(
            "time_s:{t:.3},ecg_mv:{:.3}",
            if t < 20.0 { ecg(t) } else { 0.0 }
        )
    });
    assert!(
        troubles(&check(&site, "port --seconds 3 --expect alarm=asystole"))
            .contains("asystole did not sound")
    );
    let result = check(&site, "port --expect alarm=asystole");
    let delay_s = result["measured"]["alarm"].as_f64().unwrap();
    assert!(
        (3.5..8.0).contains(&delay_s) && result["verdict"] != "FAIL",
        "{result}"
    );
}

#[test]
fn the_advice_fits_the_fault() {
    type Case = (f64, fn(f64) -> String, &'static str, &'static str);

    let cases: [Case; 3] = [
        (
            5.0,
            |_| "MAX30105 was not found. Please check wiring/power.".into(),
            "the speed is right",
            "--baud",
        ),
        (
            20.0,
            |t| format!("{:.0}", 341.0 + 250.0 * ecg(t)),
            "too slow for an ECG",
            "cable",
        ),
        (
            200.0,
            |t| {
                format!(
                    "time_s:{t:.3},ecg:{:.0}",
                    400.0 + 250.0 * ecg(t) + 120.0 * (std::f64::consts::TAU * 50.0 * t).sin()
                )
            },
            "at 50 Hz",
            "cable",
        ),
    ];
    for_each(cases, |(rate_hz, line, wanted, unwanted)| {
        let site = Site::new();
        let _board = board(&site, rate_hz, line);
        let troubles = troubles(&check(&site, "port"));
        assert!(
            troubles.contains(wanted) && !troubles.contains(unwanted),
            "{troubles}"
        );
    });
}

#[test]
fn another_oximeters_bytes_fail_the_protocol() {
    for_each(["contec", "contec-old", "berry"], |device| {
        let site = Site::new();
        let _oximeter = site.simulate("port", &format!("--device {device}"));
        let result = check(&site, "port --device nonin --seconds 6");
        let troubles = troubles(&result);
        assert!(
            troubles.contains("the data is not nonin") && troubles.lines().count() == 1,
            "{troubles}"
        );
    });
}

#[test]
fn a_bundle_shows_the_same_elsewhere_and_holds_no_name_or_secret() {
    let site = Site::new();
    let _board = board(&site, 5.0, |_| "Patient: Quimby, SpO2:93, HR:64".into());
    site.write(
        "site.toml",
        "# Quimby\napnea_seconds = 15\n[paging]\nescalate = \"page --token hunter2\"\n",
    );
    let output = site.run("check port --config site.toml --bundle fault.zip");
    assert!(
        text(&output.stderr).contains("bytes at 115200 baud"),
        "{}",
        text(&output.stderr)
    );

    let mut zip =
        zip::ZipArchive::new(std::fs::File::open(site.path("fault.zip")).unwrap()).unwrap();
    let mut all = String::new();
    for position in 0..zip.len() {
        zip.by_index(position)
            .unwrap()
            .read_to_string(&mut all)
            .unwrap();
    }
    assert!(
        all.contains("apnea_seconds = 15") && !all.contains("Quimby") && !all.contains("hunter2")
    );
    assert_eq!(check(&site, "fault.zip")["measured"]["spo2"], 93.0);
    assert_eq!(
        site.json("analyze fault.zip --json")["oxygen"]["min_pct"],
        93.0
    );
}

#[test]
fn a_bundle_of_the_first_format_opens_and_can_be_read_as_another_device() {
    let site = Site::new();
    assert_eq!(check(&site, "@bundle-v1.zip")["verdict"], "FAIL");
    assert_eq!(
        check(&site, "@bundle-v1.zip --device contec")["measured"]["spo2"],
        97.0
    );
    assert_eq!(
        site.json("analyze @bundle-v1.zip --device contec --json")["oxygen"]["min_pct"],
        97.0
    );
}
