//! What a nurse does from a station: working at a bed, the history and the handover.

use rustix::process::Signal;

use crate::harness::*;
use crate::station::{WELL, unwell};

fn running(site: &Site, line: &str) -> Headless {
    let monitor = site.headless(line);
    monitor.line(|line| line["heart_rate_bpm"].is_number());
    monitor
}

fn expect_logged(monitor: &Headless, words: &str) {
    monitor.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.contains(words))
    });
}

#[test]
fn an_open_bed_takes_every_key_while_the_banner_tells_of_the_others() {
    let site = Site::new();
    let open = running(&site, &format!("{WELL} --name bed1"));
    let other = running(&site, &format!("{} --name bed2", unwell(&site)));
    let station = site.terminal("station --operator Kim");
    station
        .expect("bed2: Heart high")
        .press("a")
        .expect("--allow-acknowledge");
    station
        .press("\r")
        .expect("Heart bpm")
        .expect("STATION  ** bed2: Heart high");

    station
        .press("bn")
        .expect("Label:")
        .press("sara\r")
        .expect("bed1 sara");
    station.press("mwas asleep\r");
    expect_logged(&open, "Mark: was asleep");
    expect_logged(&open, "Kim is acting from a station");
    station
        .expect("SpO2 %")
        .press("be132/84\t37.1\r")
        .expect("132/84");
    station.press("l").expect("Alarm limits").press("+\r");
    expect_logged(&open, "limits changed");
    station.press("s").expect("SOUND OFF");
    station
        .press("bt5\r")
        .expect("STANDBY")
        .press("\x1b")
        .expect("Enter open")
        .expect("bed1 sara");
    assert_eq!(site.json("bed bed1 status --json")["state"], "standby");
    assert!(
        open.lines()
            .iter()
            .all(|line| line["kind"] != "sound_paused")
    );
    assert!(
        other
            .changes_of("bed2")
            .iter()
            .all(|change| change[0] != "acknowledged")
    );

    station
        .press("\t\r")
        .expect("Esc all beds")
        .expect("**  Heart high")
        .press("a");
    other.change("bed2", "limit", "acknowledged");
}

#[test]
fn an_open_bed_that_freezes_loses_its_picture_and_is_an_alarm() {
    let site = Site::new();
    let bed = running(&site, &format!("{WELL} --name bed1"));
    let station = site.terminal("station");
    station
        .expect("No alarms in 1 bed")
        .press("\r")
        .expect("Heart bpm");
    bed.process.signal(Signal::STOP);
    station.expect("NO PICTURE from bed1");
    assert!(!station.text().contains("Heart bpm"));
    station.expect("** bed1: no contact").expect_bell();
    bed.process.signal(Signal::CONT);
    station.expect("Heart bpm");
}

#[test]
fn a_rhythm_alarm_has_one_line_and_a_strip_at_each_of_two_stations_and_after_both() {
    let site = Site::new();
    let bed = site.headless("demo --scenario arrest --name bed1");
    let mut first = site.headless("station");
    first.change("bed1", "ventricular_tachycardia", "raised");
    until(|| {
        site.read("state/local.history.jsonl")
            .contains("\"strip\"")
            .then_some(())
            .ok_or("no strip is stored".into())
    });
    let second = Terminal::large(site.command("station"));
    second
        .expect("bed1: VENTRICULAR")
        .press("e")
        .expect("strip");
    let text = second.text();
    assert_eq!(
        text.matches("*** Ventricular tachycardia").count(),
        1,
        "{text}"
    );

    first.process.signal(Signal::TERM);
    first.process.exit();
    bed.process.signal(Signal::KILL);
    second.expect("bed1: no contact");
    until(|| {
        site.read("state/local.history.jsonl")
            .contains("no contact")
            .then_some(())
            .ok_or("the second does not write".into())
    });
    let third = Terminal::large(site.command("station"));
    third
        .expect("bed1: not heard from")
        .press("e")
        .expect("strip");
    let text = third.text();
    let rows = text
        .lines()
        .skip_while(|line| !line.contains("Alarm history"))
        .skip(1);
    let below = rows.take_while(|line| !line.contains("strip")).count();
    third
        .press(&"\x1b[B".repeat(below))
        .expect("Enter: strip")
        .press("\r")
        .expect("the alarm at")
        .expect("Pleth");
}

#[test]
fn the_wards_handover_is_shown_printed_and_saved() {
    let site = Site::new();
    let _beds = [1, 2].map(|number| {
        running(
            &site,
            &format!("{WELL} --name bed{number} --patient <b>{number}"),
        )
    });
    site.succeed("bed bed2 note turned");
    site.succeed("bed bed2 enter temperature=37.2");
    let wanted = [
        "bed1 <b>1",
        "bed2 <b>2",
        "turned",
        "37.2 degC",
        "cmH2O, mean 8.0",
        "Large leak: 0 min",
    ];
    until(|| {
        let printed = site.succeed("station --handover -");
        let unwrapped = Vec::from_iter(printed.split_whitespace()).join(" ");
        wanted
            .iter()
            .all(|words| unwrapped.contains(words))
            .then_some(())
            .ok_or(printed)
    });
    let station = Terminal::large(site.command("station"));
    station
        .expect("No alarms in 2 beds")
        .press("h")
        .expect("turned")
        .expect("bed1 <b>1")
        .press("w")
        .expect("Saved handover-");
    let text = station.text();
    let name = text
        .split_whitespace()
        .find(|word| word.ends_with(".html"))
        .unwrap();
    let page = site.read(name);
    assert!(page.contains("bed2 &lt;b&gt;2") && page.contains("turned") && !page.contains("<b>"));
}

#[test]
fn a_handover_of_no_bed_is_an_error() {
    Site::new().refuse("station --handover ward.html", 1, &["no bed was heard"]);
}
