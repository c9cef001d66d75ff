//! Reading a Holter recording, from its review to its report and its exports.

use std::fs;

use rustix::process::Signal;

use crate::harness::{Site, Terminal, fixture, text};

/// What xterm answers as a VT340.
const SIXEL_TERMINAL: &[(&str, &str)] = &[
    ("\x1b[16t", "\x1b[6;17;8t"),
    ("\x1b[c", "\x1b[?63;1;2;4;6;9;15;16;22;28c"),
    ("\x1b[5n", "\x1b[0n"),
];

fn site() -> Site {
    let site = Site::new();
    site.write("holter.ecg", fs::read(fixture("holter.ecg")).unwrap());
    site
}

fn with_sixels(site: &Site, line: &str) -> Terminal {
    let mut command = site.command(line);
    command.env("TERM", "xterm").env_remove("TMUX");
    Terminal::answering(command, SIXEL_TERMINAL)
}

#[test]
fn a_review_reaches_the_summary_the_table_the_report_and_the_annotations() {
    let site = site();
    let mut terminal = site.terminal("replay holter.ecg --reviewer ana");
    terminal
        .expect("H-0417")
        .press("9")
        .expect("Findings!   V 12");
    terminal
        .press("n")
        .expect("Ventricular couplet")
        .press("v\x1b[C")
        .expect("Calipers  40");
    terminal
        .press("S")
        .expect("V 10  S")
        .press("k")
        .expect("2 edits saved");
    terminal
        .press("f")
        .expect("! Atrial fibrillation")
        .press("\x1b[B\x1b[B\x1b[B\x1b[B\r");
    terminal.expect("1 of 1").press("r").expect("AF 0 %");
    terminal
        .press("c=<b>Sinus rhythm\r")
        .expect("4 edits saved");
    terminal.process.signal(Signal::KILL);
    terminal.process.exit();

    let summary = site.succeed("analyze holter.ecg --report holter.html");
    assert!(summary.starts_with(
        "holter.ecg\n\nUrgent in the ECG\n  Ventricular tachycardia: 1 run of 7 beats"
    ));
    assert!(
        summary.contains("10 beats (3.8 %): 3 singles, 0 couplets, 1 run"),
        "{summary}"
    );
    assert!(
        site.succeed("analyze holter.ecg --csv")
            .contains(",'=<b>Sinus rhythm")
    );
    let page = site.read("holter.html");
    for wanted in [
        "Patient H-0417",
        "=&lt;b&gt;Sinus rhythm",
        "Strips chosen by the reviewer",
        ">V1, 10 mm/mV<",
        "Pause, 3.20 s",
    ] {
        assert!(page.contains(wanted), "{wanted}");
    }
    assert!(!page.contains("Atrial fibrillation for"));

    let exported = site.run("export holter.ecg --to beats.atr");
    assert!(text(&exported.stderr).contains("leaves out the patient's number, H-0417"));
    site.write("beats.hea", "beats 0 128 25600\n");
    let [ours, read_back] = ["holter.ecg", "beats.hea --beats atr"]
        .map(|file| site.json(&format!("analyze {file} --json")));
    assert_eq!(
        read_back["heart"]["beat_classes"],
        ours["heart"]["beat_classes"]
    );
    site.succeed("export holter.ecg --to intervals.txt --from +80 --until +86");
    assert!(
        site.read("intervals.txt")
            .lines()
            .any(|line| line.starts_with("320"))
    );
}

#[test]
fn a_review_of_format_version_2_opens() {
    let summary = Site::new().json("analyze @holter.ecg --json --review @review-v2.json");
    assert_eq!(summary["review"]["conclusion"]["text"], "Checked");
    assert_eq!(summary["review"]["strips_s"].as_array().unwrap().len(), 1);
    assert_eq!(summary["review"]["noise"].as_array().unwrap().len(), 1);
    assert_eq!(summary["heart"]["ventricular"]["couplets"], 0);
    assert_eq!(
        summary["heart"]["atrial_fibrillation"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(summary["heart"]["atrial_fibrillation"][0]["start_s"], 120.0);
}

#[test]
fn a_part_and_another_patient_are_plainly_named() {
    let site = site();
    let summary = site.json(
        "analyze holter.ecg --json --from 22:59 --until +1:15 --patient H-9 --report part.html",
    );
    assert_eq!(
        (&summary["duration_s"], &summary["patient"]),
        (&45.0.into(), &"H-9".into())
    );
    assert_eq!(summary["heart"]["ventricular"]["beats"], 9);
    assert!(
        summary["warnings"][0]
            .as_str()
            .unwrap()
            .contains("itself names patient H-0417")
    );
    assert!(
        site.read("part.html")
            .contains("Only a part of the recording, from 22:59:00 to 22:59:45")
    );
    site.refuse(
        "analyze holter.ecg --from 03:00",
        1,
        &["no sample between --from and --until"],
    );
    site.refuse(
        "analyze holter.ecg --from 23:00 --until 22:59",
        2,
        &["not after --from"],
    );
    site.refuse("export @oximeter.csv --to beats.atr", 1, &["has no ECG"]);
}

#[test]
fn a_part_of_a_stay_keeps_its_patient() {
    let site = Site::new();
    let [whole, part] = ["", "--from +5"]
        .map(|flags| site.json(&format!("analyze @recording-v3.mcap --json {flags}")));
    assert!(whole["patient"].is_string());
    assert_eq!(part["patient"], whole["patient"]);
}

#[test]
fn a_terminal_that_has_sixels_gets_paper_and_no_answer_is_left_for_the_shell() {
    let site = site();
    let mut terminal = with_sixels(&site, "replay holter.ecg");
    terminal
        .expect("H-0417")
        .press("9")
        .expect_sixels(70)
        .expect("10 mm/mV");
    terminal.press("\x1b[6~q");
    assert!(terminal.process.exit().success());
    terminal.expect_restored();
    rustix::termios::tcgetattr(&terminal.near_end)
        .and_then(|mut modes| {
            modes.make_raw();
            rustix::termios::tcsetattr(
                &terminal.near_end,
                rustix::termios::OptionalActions::Now,
                &modes,
            )
        })
        .unwrap();
    assert_eq!(rustix::io::ioctl_fionread(&terminal.near_end), Ok(0));
    assert!(!terminal.text().contains("[0n"));
}

#[test]
fn an_alarms_strip_is_drawn_in_pixels_through_attach() {
    let site = Site::new();
    let mut demo = site.headless("demo --scenario arrest --name bed4");
    demo.event("ventricular_tachycardia");
    let terminal = with_sixels(&site, "attach bed4");
    terminal
        .expect("bed4")
        .press("3")
        .expect("Enter opens strip")
        .press("\r");
    terminal.expect_sixels(40).expect("a large square is 0.2 s");
    demo.stop(Signal::TERM);
}
