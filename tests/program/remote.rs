//! Screens and stations at the end of a real SSH link that is slow, stalls and returns.

use std::fs;

use rustix::process::Signal;

use crate::harness::*;
use crate::sshd::{Far, Laptop};
use crate::station::{WELL, is_change};

const SLOW: Option<usize> = Some(900);

/// A patient who is well, and whose alarms wait only a second.
fn bed(site: &Site, name: &str) -> Headless {
    site.write("quick.toml", "[alarms.limit]\ndelay_seconds = 1\n");
    let monitor = site.headless(&format!(
        "{WELL} --name {name} --config quick.toml --allow-acknowledge"
    ));
    monitor.line(|line| line["heart_rate_bpm"].is_number());
    monitor
}

/// Returns once the alarm has been raised at the bed.
fn provoke(site: &Site, monitor: &Headless, name: &str) {
    site.succeed(&format!("bed {name} limit heart_rate --low 30 --high 45"));
    monitor.change(name, "limit", "raised");
}

fn expect_note(monitor: &Headless, words: &str) {
    monitor.line(|line| {
        line["text"]
            .as_str()
            .is_some_and(|text| text.contains(words))
    });
}

#[test]
#[ignore = "needs sshd and tmux"]
fn a_slow_link_gets_the_alarm_and_fewer_waves_and_then_the_whole_picture_again() {
    let in_tmux = "tmux new 'bedside attach bed4' \\; set destroy-unattached";
    for script in ["bedside attach bed4", in_tmux] {
        let far = Far::start();
        let monitor = bed(&far.site, "bed4");
        far.cable.set_rate(SLOW);
        let laptop = Laptop::knowing(&[("site", &far)]);
        let terminal = laptop.log_in(script);
        terminal
            .expect("s LATE")
            .expect("left out while the link is slow")
            .expect("SLOW LINK");

        provoke(&far.site, &monitor, "bed4");
        let raised = terminal.bytes();
        terminal.expect("Heart high");
        // Counted in bytes, since the time depends on the machine.
        assert!(terminal.bytes() - raised < 4000, "{script}");
        far.cable.set_rate(None);
        terminal.expect_gone("SLOW LINK").expect_gone("left out");
    }
}

#[test]
#[ignore = "needs sshd"]
fn a_stalled_terminal_is_logged_silences_nothing_unseen_and_leaves_no_answer_in_the_shell() {
    let far = Far::start();
    let monitor = bed(&far.site, "bed4");
    let laptop = Laptop::knowing(&[("site", &far)]);
    let terminal = laptop.log_in(
        "bedside attach bed4; echo prompt; read -r line; echo \"typed <$line>\"; read -r line",
    );
    terminal.expect("Heart bpm").expect("No alarms");
    far.cable.set_cut(true);
    terminal.press("a");
    expect_note(&monitor, "stopped answering");
    provoke(&far.site, &monitor, "bed4");
    far.cable.set_cut(false);
    expect_note(&monitor, "answers again");
    terminal.expect("Heart high").expect("a acknowledge");

    // The keys that quit now come before the answers to a second of drawing.
    far.cable.set_rate(SLOW);
    terminal
        .press("2ql")
        .expect("prompt")
        .press("end\r")
        .expect("typed <end>");
    assert!(
        !monitor
            .lines()
            .iter()
            .any(|line| is_change(line, "bed4", "limit", "acknowledged"))
    );
}

#[test]
#[ignore = "needs sshd"]
fn a_near_viewer_blanks_and_rings_in_a_stall_and_then_shows_what_happened() {
    // The old connection returns, and then only a new one does. The second terminal answers nothing.
    for is_forgotten in [false, true] {
        let far = Far::start();
        let monitor = bed(&far.site, "bed4");
        let laptop = Laptop::knowing(&[("site", &far)]);
        let command = laptop.bedside("attach ssh://site");
        let mut terminal = if is_forgotten {
            Terminal::answering(command, &[])
        } else {
            Terminal::spawn(command)
        };
        terminal.expect("Heart bpm").expect("No alarms");
        far.cable.set_cut(true);
        terminal
            .expect("*** link lost")
            .expect_bell()
            .expect_gone("Heart")
            .expect_gone("No alarms");
        // A second monitor must not be taken for the first.
        let _neighbour = bed(&far.site, "bed1");
        provoke(&far.site, &monitor, "bed4");
        if is_forgotten {
            far.cable.forget_connections();
        }
        far.cable.set_cut(false);
        terminal
            .expect("While the link was down")
            .expect("Alarms since")
            .expect(" bed4 ")
            .expect("Heart high");
        expect_note(&monitor, "A screen is back");
        terminal.press("a");
        monitor.change("bed4", "limit", "acknowledged");
        terminal
            .press("\x1b")
            .expect_gone("While the link")
            .press("ql");
        assert!(terminal.process.exit().success());
        terminal
            .expect("bedside attach ssh://site/bed4")
            .expect_restored();
    }
}

#[test]
#[ignore = "needs sshd"]
fn a_near_viewer_tells_a_monitor_that_hangs_or_dies_from_a_dead_link() {
    let far = Far::start();
    let monitor = bed(&far.site, "bed4");
    let laptop = Laptop::knowing(&[("site", &far)]);
    let terminal = Terminal::spawn(laptop.bedside("attach ssh://site/bed4"));
    terminal.expect("Heart bpm");
    monitor.process.signal(Signal::STOP);
    terminal.expect("monitor not responding").expect_bell();
    monitor.process.signal(Signal::CONT);
    terminal.expect("Heart bpm");
    monitor.process.signal(Signal::KILL);
    terminal.expect("monitor gone").expect_bell();
    let _next = bed(&far.site, "bed4");
    terminal.expect("Heart bpm");
}

#[test]
#[ignore = "needs sshd"]
fn a_station_keeps_two_sites_apart_and_misses_no_alarm_of_a_stall() {
    let [north, south] = [Far::start(), Far::start()];
    let [at_north, at_south] = [&north, &south].map(|far| bed(&far.site, "bed4"));
    let laptop = Laptop::knowing(&[("north", &north), ("south", &south)]);
    let headless = Headless::spawn(laptop.bedside("station ssh://north ssh://south --headless"));
    let terminal = Terminal::large(laptop.bedside("station ssh://north ssh://south"));
    terminal
        .expect("No alarms in 2 beds")
        .expect("north/bed4")
        .expect("south/bed4");

    provoke(&south.site, &at_south, "bed4");
    headless.change("south/bed4", "limit", "raised");
    terminal.expect("south/bed4: Heart high").press("a");
    at_south.change("bed4", "limit", "acknowledged");

    north.cable.set_cut(true);
    terminal.expect("Site north lost").expect_bell();
    headless.change((), "site_lost", "raised");
    provoke(&north.site, &at_north, "bed4");
    north.cable.forget_connections();
    north.cable.set_cut(false);
    headless.change("north/bed4", "limit", "raised");
    headless.change((), "site_lost", "ended");
    terminal.expect("north/bed4: Heart high");
    let count = |bed, kind| {
        headless
            .lines()
            .iter()
            .filter(|line| is_change(line, bed, kind, "raised"))
            .count()
    };
    assert_eq!(
        [
            count("north/bed4", "limit"),
            count("south/bed4", "limit"),
            count("south/bed4", "bed_lost")
        ],
        [1, 1, 0]
    );
}

#[test]
#[ignore = "needs sshd"]
fn a_far_bed_is_worked_from_a_station_over_a_slow_link_and_blanked_when_that_stalls() {
    let far = Far::start();
    let [open, other] = ["bed1", "bed2"].map(|name| bed(&far.site, name));
    let laptop = Laptop::knowing(&[("north", &far)]);
    let station = Terminal::large(laptop.bedside("station ssh://north"));
    station.expect("No alarms in 2 beds");
    far.cable.set_rate(SLOW);
    station.press("\r").expect("Heart bpm").press("mturned\r");
    expect_note(&open, "turned");
    provoke(&far.site, &other, "bed2");
    station.expect("north/bed2: Heart high").expect_bell();

    far.cable.set_cut(true);
    station
        .expect("Site north lost")
        .expect("NO PICTURE from north/bed1");
    assert!(!station.text().contains("Heart bpm"));
}

#[test]
#[ignore = "needs sshd"]
fn each_way_of_not_reaching_a_site_has_a_plain_message() {
    let far = Far::start();
    let laptop = Laptop::knowing(&[("site", &far)]);
    let refused = |url: &str, words: &str| {
        let mut terminal = Terminal::large(laptop.bedside(&format!("attach {url}")));
        terminal.expect(words);
        assert_eq!(terminal.process.exit().code(), Some(1));
    };
    refused("ssh://site/bed4", "site: no monitor of yours is running");
    let _monitor = bed(&far.site, "bed4");
    refused(
        "ssh://site/$(touch${IFS}run);-oProxyCommand=x",
        "They are bed4",
    );
    assert!(!far.site.path("run").exists());
    refused(
        &format!("ssh://site:{}/bed4", crate::broker::free_port()),
        "cannot be reached: Connection refused",
    );

    fs::remove_file(far.site.path("bin/bedside")).unwrap();
    refused("ssh://site/bed4", "bedside is not on the PATH at site");
    // What version 0.3.0 says.
    far.site.script(
        "bin/bedside",
        "echo \"error: unrecognized subcommand '$1'\" >&2; exit 2",
    );
    refused("ssh://site/bed4", "bedside at site is an older version");
    far.site.write("user_key.pub", "");
    refused("ssh://site/bed4", "site refused your key");
    let station = laptop
        .bedside("station ssh://site --headless")
        .output()
        .unwrap();
    assert!(!station.status.success() && text(&station.stderr).contains("refused your key"));
}

#[test]
fn an_address_that_could_be_an_option_is_refused_and_an_unknown_host_is_named() {
    let laptop = Laptop::knowing(&[]);
    // No name is looked up. This is what OpenSSH says of one that it cannot find.
    let unknown = "echo \"$@\" > asked; echo 'ssh: Could not resolve hostname clinic: Name or service not known' >&2; exit 255";
    laptop.0.script("bin/ssh", unknown);
    for line in [
        "attach ssh://-oProxyCommand=x/bed4",
        "station ssh://a;b",
        "station ssh://a/bed4",
        "station ssh://a mqtt://b",
    ] {
        assert_eq!(
            laptop.bedside(line).output().unwrap().status.code(),
            Some(2),
            "{line}"
        );
    }
    assert!(!laptop.0.path("asked").exists());
    Terminal::large(laptop.bedside("attach ssh://nurse@clinic:2222/bed4"))
        .expect("the host clinic is not known");
    assert!(
        laptop
            .0
            .read("asked")
            .ends_with("-l nurse -p 2222 -- clinic bedside ssh-end\n")
    );
}
