//! Follows the manual's first night, with the simulator for hardware.

use std::collections::VecDeque;

use crate::harness::*;

const FIRST_NIGHT: &str = include_str!("../../docs/first-night.md");

/// Each command of the page, with the output that is shown under it.
fn steps() -> VecDeque<(&'static str, &'static str)> {
    let blocks = FIRST_NIGHT
        .split("```console\n")
        .skip(1)
        .map(|block| block.split("```").next().unwrap());
    let commands = blocks.flat_map(|block| block.split("$ bedside ").skip(1));
    commands
        .map(|step| step.split_once('\n').unwrap())
        .collect()
}

/// Numbers and spacing differ from night to night.
fn words(text: &str) -> String {
    text.chars()
        .filter(|letter| letter.is_alphabetic())
        .collect()
}

#[test]
fn the_first_night_runs_as_it_is_printed() {
    let site = Site::new();
    let mut steps = steps();
    let mut next = |command: &str| {
        let (line, _) = steps.pop_front().unwrap();
        assert!(line.starts_with(command), "{line}");
        line
    };
    let _oximeter = Process(
        site.command(next("simulate"))
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap(),
    );
    until(|| {
        site.path("oximeter")
            .exists()
            .then_some(())
            .ok_or("no port".into())
    });
    let mut monitor = None;
    for (line, shown) in steps {
        if line.starts_with("monitor") {
            let running = site.headless(line);
            running.line(|line| line["spo2_pct"].is_number());
            monitor = Some(running);
            continue;
        }
        if line.ends_with("acknowledge") {
            monitor
                .as_ref()
                .unwrap()
                .line(|line| line["alarm"]["kind"] == "limit");
        }
        let line = line.replace("stays/bed4_*_2026-117", &newest_stay(&site));
        let output = site.succeed(&line);
        for wanted in shown.lines().filter(|line| !line.contains('…')) {
            assert!(
                words(&output).contains(&words(wanted)),
                "`{line}` does not print {wanted:?}:\n{output}"
            );
        }
    }
}

fn newest_stay(site: &Site) -> String {
    let stays = std::fs::read_dir(site.path("stays"))
        .into_iter()
        .flatten()
        .flatten();
    stays
        .map(|stay| stay.path().display().to_string())
        .max()
        .unwrap_or_default()
}

#[test]
fn the_man_page_has_every_command_and_the_settings() {
    let page = Site::new().succeed("man");
    assert!(
        [
            ".TH bedside 1",
            "BEDSIDE MONITOR",
            "every\\-bed",
            "keep_days",
            "rmssd_ms"
        ]
        .iter()
        .all(|part| page.contains(part))
    );
}
