//! The screen on a real terminal.

use rustix::process::Signal;
use rustix::termios::{LocalModes, tcgetattr};

use crate::harness::*;

#[test]
fn the_terminal_is_restored_however_the_program_is_ended() {
    let endings: [fn(&Terminal); 4] = [
        |terminal| drop(terminal.press("q").text()),
        |terminal| drop(terminal.press("\x03").text()),
        |terminal| terminal.process.signal(Signal::TERM),
        |terminal| terminal.process.signal(Signal::INT),
    ];
    for end in endings {
        let site = Site::new();
        let mut terminal = site.terminal("demo");
        terminal.expect("DEMO").expect("Heart bpm");
        assert!(
            !tcgetattr(&terminal.near_end)
                .unwrap()
                .local_modes
                .contains(LocalModes::ICANON)
        );
        end(&terminal);
        assert!(terminal.process.exit().success());
        terminal.expect_restored();
    }
}

#[test]
fn an_answer_that_a_link_cuts_in_two_is_no_key() {
    let site = Site::new();
    let terminal = Terminal::answering(site.command("demo --scenario healthy"), &[]);
    terminal.expect("DEMO").press("m").expect("Enter logs it");
    terminal.press("\x1b[0n").expect("s LATE").press("\x1b");
    // The tag counts seconds, which are far longer than the Esc key is waited for.
    let banner = || terminal.text().lines().nth(1).map(String::from);
    for _ in 0..2 {
        let before = banner();
        until(|| (banner() != before).then_some(()).ok_or(terminal.text()));
    }
    terminal.press("[0ndone");
    until(|| {
        terminal.press("\x1b[0n");
        terminal
            .text()
            .contains("│ done")
            .then_some(())
            .ok_or(terminal.text())
    });
}

#[test]
fn a_hang_up_ends_a_monitor_that_is_not_recording() {
    for line in ["demo", "replay @venturi.csv --from 999"] {
        let site = Site::new();
        let mut terminal = site.terminal(line);
        terminal.expect("Flow").hang_up();
        assert!(terminal.process.exit().success());
    }
}

#[test]
fn a_replay_pauses_steps_jumps_and_goes_to_events() {
    let site = Site::new();
    let terminal = site.terminal("replay @venturi.csv --speed 0.25");
    terminal
        .expect("0.25x")
        .expect("0:00:51")
        .press(" ")
        .expect("PAUSED");
    terminal
        .press("t0:05\r")
        .expect("0:00:05 elapsed")
        .press("\x1b[C")
        .expect("0:00:15 elapsed")
        .press("..,")
        .expect("0:00:16 elapsed");
    terminal
        .press("n")
        .expect("APNEA 11 s")
        .press("t1\r")
        .expect("No alarms");
    terminal
        .press("3")
        .expect("Apnea, no breath for 20 s")
        .press("\r")
        .expect("APNEA 11 s")
        .expect("Flow L/min");
    terminal
        .press("+++++++ ")
        .expect("END")
        .expect("APNEA 20 s, ended");
}
