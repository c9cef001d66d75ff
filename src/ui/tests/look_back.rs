//! Looking back from a live screen that has no recording, and the table of numbers.

use super::*;

fn well(columns: u16, rows: u16) -> Bedside {
    let mut bedside = Bedside::new(LOOK, columns, rows);
    bedside.bed = DemoBed::new(Scenario::Healthy, 1);
    bedside.intake = demo_session(&bedside.bed).intake();
    bedside
}

#[track_caller]
fn assert_shows(bedside: &Bedside, wanted: &[&str]) {
    let text = bedside.text();
    assert!(wanted.iter().all(|words| text.contains(words)), "{text}");
}

#[test]
fn the_arrows_go_on_from_a_frozen_wave_and_return_to_the_present() {
    let mut bedside = well(120, 40);
    bedside
        .run_to(60.1, true)
        .press(" ")
        .run_to(200.1, true)
        .press("←←");
    let moment = bedside.engine.clock().label(54.1);
    assert_shows(
        &bedside,
        &["LOOKING BACK", "No alarms", "2 min ago", "then: ", &moment],
    );
    assert!(!bedside.text().contains("no wave"));
    assert!(!bedside.press("]]]").text().contains("LOOKING BACK"));
}

#[test]
fn without_a_recording_it_says_how_far_back_the_waves_go() {
    let mut bedside = well(80, 24);
    bedside.run_to(300.1, true).press("t-4:00\n");
    let clock = bedside.engine.clock();
    let earliest = format!("waves go back only to {}", clock.label(180.1));
    assert_shows(&bedside, &[&earliest, "no wave of this time"]);
    bedside.press("\x1bt-6:00\n");
    assert_shows(&bedside, &[&format!("goes back to {}", clock.label(0.1))]);
}

#[test]
fn an_event_and_the_trends_cursor_show_their_waves_until_a_new_high_alarm() {
    let mut bedside = Bedside::new(LOOK, 120, 40);
    bedside
        .run_to(55.0, true)
        .press("a3")
        .press(&"↑".repeat(10))
        .press("\n");
    assert_shows(
        &bedside,
        &["LOOKING BACK", " apnea ", "then: ", "Heart bpm"],
    );
    assert!(!bedside.press("2").text().contains("LOOKING BACK"));
    bedside.press("←\n");
    let mut time_s = 55.0;
    while bedside
        .engine
        .sounding()
        .is_none_or(|own| own.priority < crate::signal::Priority::High)
    {
        assert_shows(&bedside, &["LOOKING BACK"]);
        time_s += 0.5;
        bedside.run_to(time_s, true);
    }
    assert!(!bedside.text().contains("LOOKING BACK"));
}

#[test]
fn no_wave_of_the_last_patient_stays_under_the_next_ones_name() {
    for keys in [" ", "←"] {
        let mut bedside = well(80, 24);
        bedside.run_to(30.0, true).press(keys);
        let mut next = (*bedside.snapshot()).clone();
        next.status.stay.admission.admitted_utc = Some("2026-03-01T00:00:00Z".into());
        let renderer = &mut bedside.renderer;
        renderer.frame(&next, Duration::from_secs(31), true);
        assert!(renderer.state.frozen.is_none() && renderer.state.look_back.is_none());
    }
}

#[test]
fn the_table_has_no_number_for_a_gap_and_carries_no_cuff_reading_on() {
    let mut bedside = well(120, 40);
    bedside
        .run_to(240.0, true)
        .run_to(420.0, false)
        .run_to(600.0, true)
        .press("0");
    let text = bedside.text();
    let rows = Vec::from_iter(
        text.lines()
            .filter(|line| line.starts_with('│') && line.contains(':')),
    );
    let blank = Vec::from_iter(rows.iter().filter(|row| row.contains("--")));
    assert!(text.contains("Every 60 s") && rows.len() >= 9, "{text}");
    assert!(
        (2..=4).contains(&blank.len()) && blank.iter().all(|row| !row.contains('/')),
        "{text}"
    );
    assert!(
        rows.last().unwrap().contains(" 97 ") || rows.last().unwrap().contains(" 98 "),
        "{text}"
    );
    assert_shows(bedside.press("x"), &["Every 5 min"]);
    assert_shows(bedside.press("\n"), &["LOOKING BACK"]);
}

#[test]
fn the_top_line_says_that_the_monitor_ends_with_its_terminal_and_the_banner_that_it_is_silent() {
    let mut bedside = Bedside::new(
        Look {
            sound: crate::sound::SoundChoice::Off,
            ..LOOK
        },
        80,
        24,
    );
    bedside.run_to(40.0, true);
    assert_shows(&bedside, &["ends with this terminal", "NO SOUND", "APNEA"]);
    assert!(!bedside.sent.contains('\x07'));
    bedside.renderer.state.role = Role::Visitor;
    assert!(!bedside.draw(true).text().contains("ends with"));
}

#[test]
fn a_viewer_who_returns_is_shown_the_alarms_that_they_missed_and_no_empty_list_stays() {
    let mut bedside = Bedside::new(LOOK, 80, 24);
    bedside.run_to(60.0, true).renderer.missed_s = Some(50.0);
    bedside.draw(true).run_to(75.0, true);
    assert_shows(
        &bedside,
        &[
            "While the link was down",
            "Alarms since",
            "*** Apnea, no breath",
        ],
    );

    let mut bedside = well(80, 24);
    bedside.run_to(20.0, true).renderer.missed_s = Some(5.0);
    assert_shows(bedside.draw(true), &["No new alarm since"]);
    assert!(!bedside.run_to(31.0, true).text().contains("No new alarm"));
}
