//! Alarm tones, through the system's own player.

use std::fs;
use std::process::Command;

use crate::harness::*;
use crate::station::WELL;

const RATE_HZ: usize = 16_000;
const SLICES_PER_S: usize = 100;

/// ALSA writes each run of the player to a file of its own.
fn with_loudspeaker(site: &Site, line: &str) -> Command {
    let heard = site.path("heard.raw");
    site.write(
        "asound.conf",
        format!("pcm.!default {{ type file slave.pcm {{ type null }} file \"|cat > {0}.$$; mv {0}.$$ {0}-$$\" format raw }}", heard.display()),
    );
    let mut command = site.command(line);
    command.env("ALSA_CONFIG_PATH", site.path("asound.conf"));
    command
}

/// For each run of the player, how many beeps came in each group.
fn heard(site: &Site) -> Vec<Vec<usize>> {
    let paths = fs::read_dir(site.path("")).unwrap().flatten();
    let runs = paths.filter(|entry| {
        entry
            .file_name()
            .to_string_lossy()
            .starts_with("heard.raw-")
    });
    runs.map(|entry| groups(&fs::read(entry.path()).unwrap()))
        .collect()
}

/// A pause of over 0.3 s parts two groups.
fn groups(bytes: &[u8]) -> Vec<usize> {
    let is_loud = |slice: &[u8]| {
        slice
            .as_chunks()
            .0
            .iter()
            .any(|&pair| i16::from_le_bytes(pair) > 3000)
    };
    let slices = Vec::from_iter(bytes.chunks(2 * RATE_HZ / SLICES_PER_S).map(is_loud));
    let mut groups = vec![0];
    for stretch in slices.chunk_by(|a, b| a == b) {
        if stretch[0] {
            *groups.last_mut().unwrap() += 1;
        } else if stretch.len() * 10 > 3 * SLICES_PER_S {
            groups.push(0);
        }
    }
    groups.retain(|&beeps| beeps > 0);
    groups
}

#[track_caller]
fn expect_heard(site: &Site, pattern: &[usize]) {
    until(|| {
        let all = heard(site);
        all.iter()
            .any(|own| own == pattern)
            .then_some(())
            .ok_or(format!("{all:?}"))
    });
}

const HIGH: &[usize] = &[3, 2, 3, 2];

#[test]
#[ignore = "needs aplay"]
fn each_priority_has_its_own_tones_at_a_bed_with_no_screen() {
    for (priority, pattern) in [("low", &[1][..]), ("medium", &[3]), ("high", HIGH)] {
        let site = Site::new();
        site.write("tight.toml", format!("[limits]\nheart_rate = {{ low = 30, high = 62 }}\n[alarms.limit]\ndelay_seconds = 1\npriority = \"{priority}\"\n"));
        let monitor = Headless::spawn(with_loudspeaker(
            &site,
            &format!("{WELL} --config tight.toml --sound tones --headless"),
        ));
        expect_heard(&site, pattern);
        assert_eq!(
            monitor.change("demo", "limit", "raised")["alarm"]["priority"],
            priority
        );
        assert!(
            heard(&site)
                .iter()
                .all(|own| own.is_empty() || own == pattern)
        );
        site.succeed("bed demo test-sound");
        expect_heard(&site, &[&[1, 3], HIGH].concat());
    }
}

#[test]
#[ignore = "needs aplay"]
fn a_viewer_is_silent_until_a_key_tests_the_sound_or_its_monitor_dies() {
    let site = Site::new();
    let monitor = site.headless(WELL);
    monitor.event("vitals");
    let terminal = Terminal::spawn(with_loudspeaker(&site, "attach --sound tones"));
    terminal.expect("Heart bpm");
    expect_heard(&site, &[]);
    assert!(heard(&site).iter().all(Vec::is_empty));
    terminal.press("S").expect("Sound test");
    expect_heard(&site, &[&[1, 3], HIGH].concat());
    monitor.process.signal(rustix::process::Signal::KILL);
    expect_heard(&site, HIGH);
}

#[test]
fn a_player_that_fails_rings_the_bell_and_is_an_alarm_until_it_works_again() {
    let with_player = |site: &Site, line: &str| {
        let mut command = site.command(line);
        command.env("PATH", site.path(""));
        command
    };
    for line in ["attach --sound tones", "station --sound tones"] {
        let site = Site::new();
        let monitor = site.headless(WELL);
        monitor.event("vitals");
        let terminal = Terminal::large(with_player(&site, line));
        terminal
            .expect("No tones")
            .expect("no player is installed")
            .expect_bell();
        site.script("aplay", "exit 0");
        terminal.expect("No alarms");
    }
    let site = Site::new();
    site.script("aplay", "echo 'audio open error' >&2; exit 1");
    let monitor = Headless::spawn(with_player(
        &site,
        &format!("{WELL} --sound tones --headless"),
    ));
    let alarm = &monitor.change("demo", "sound_failed", "raised")["alarm"];
    assert!(
        alarm["priority"] == "medium"
            && alarm["text"]
                .as_str()
                .unwrap()
                .ends_with("audio open error")
    );
    site.refuse("bed demo test-sound", 1, &["cannot be played"]);
}
