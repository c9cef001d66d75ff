//! Looking back in a running monitor's recording.

use std::io::Write;

use crate::harness::*;

/// A pulse wave, which is flat from 100 s to 130 s.
fn rows(seconds: std::ops::Range<u32>) -> String {
    let row = |count: u32| {
        let time_s = f64::from(count) / 25.0;
        let level = if (100.0..130.0).contains(&time_s) {
            0.0
        } else {
            (7.0 * time_s).sin()
        };
        format!(
            "{time_s:.2},{level:.3},{}\n",
            if time_s < 300.0 { 93 } else { 98 }
        )
    };
    (25 * seconds.start..25 * seconds.end).map(row).collect()
}

fn rows_with_dots(terminal: &Terminal) -> usize {
    let has_dots = |line: &&str| line.contains(|c| ('\u{2801}'..='\u{28ff}').contains(&c));
    terminal.text().lines().filter(has_dots).count()
}

#[test]
fn a_typed_time_shows_the_recorded_wave_and_the_bed_s_name_replays_its_stay() {
    let (site, (mut board, _held, port)) = (Site::new(), pseudo_terminal());
    let monitor = site.headless(&format!(
        "monitor {} --device text --name bed4 --record-dir stays",
        port.display()
    ));
    monitor.event("vitals");
    board
        .write_all(format!("time_s,pleth,spo2\n{}", rows(0..600)).as_bytes())
        .unwrap();
    monitor.reach(599.0);
    monitor.change("bed4", "signal_lost", "raised");
    let terminal = Terminal::large(site.command("attach bed4"));
    terminal
        .expect("no signal")
        .press("t+0:50\r")
        .expect("LOOKING BACK")
        .expect("SpO2 93")
        .expect_gone("no wave");
    until(|| {
        (rows_with_dots(&terminal) > 8 && terminal.text().contains("TECHNICAL"))
            .then_some(())
            .ok_or(terminal.text())
    });
    terminal.press("]");
    terminal.press("\x1b[C\x1b[C\x1b[C");
    until(|| {
        (rows_with_dots(&terminal) <= 2)
            .then_some(())
            .ok_or(terminal.text())
    });
    terminal.press("\x1b").expect_gone("LOOKING BACK");

    let mut elsewhere = site.command("replay bed4 --from +1:00");
    elsewhere.current_dir("/");
    Terminal::spawn(elsewhere)
        .expect("REPLAY")
        .expect("bed4")
        .expect("Pleth");
    site.refuse("replay bed5", 1, &["bed5"]);
    let plain = site.headless("demo --name bed6");
    plain.event("vitals");
    site.refuse("replay bed6", 1, &["is not recording"]);
}
