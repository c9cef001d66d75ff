//! No running bed drops out of a station's sight.

use std::fs;
use std::os::unix::fs::MetadataExt;

use crate::board::Board;
use crate::broker::free_port;
use crate::feed::Feed;
use crate::harness::*;

#[test]
fn a_bed_beyond_the_last_place_is_an_alarm_until_one_that_has_gone_frees_its_own() {
    let site = Site::new();
    let port = free_port();
    let ward = site.headless(&format!("monitor listen://127.0.0.1:{port} --every-bed"));
    let feed = Feed::start(port, "ICU^^1", "", 97);
    // Until the monitor listens, any bed could be the first to be heard.
    site.status_of("1", |_| true);
    feed.send_beds(1..=65);
    let is_told = |line: &serde_json::Value| {
        line["alarm"]["kind"] == "overrun"
            && line["alarm"]["text"]
                .to_string()
                .contains("Not watched: 65.")
    };
    ward.line(is_told);
    site.headless("station").line(is_told);

    site.succeed("bed 1 discharge");
    feed.send_beds(2..=65);
    site.status_of("65", |status| status["vitals"]["spo2_pct"] == 97.0);
    until(|| {
        let running = text(&site.run("bed 1 status").stderr);
        let has_gone = running.contains("Those that are running") && !running.contains("more-beds");
        has_gone.then_some(()).ok_or(running)
    });
    assert!(
        ward.lines()
            .iter()
            .all(|line| line["bed"] != "1" || line["alarm"]["kind"] != "bed_lost")
    );
}

#[test]
fn a_socket_is_sticky_and_is_made_again_when_it_has_been_deleted() {
    let site = Site::new();
    let _board = Board::plug(&site, 61);
    let _monitor = site.watch("");
    let sockets = until(|| {
        let mut paths = site.files("");
        paths.retain(|path| {
            path.file_name()
                .unwrap()
                .to_string_lossy()
                .starts_with("bed4.")
        });
        let is_sticky =
            |path: &std::path::PathBuf| path.metadata().unwrap().mode() & 0o7777 == 0o1600;
        let is_ready = paths.len() == 3 && paths.iter().all(is_sticky);
        is_ready.then(|| paths.clone()).ok_or(format!("{paths:?}"))
    });
    sockets
        .iter()
        .for_each(|path| fs::remove_file(path).unwrap());
    site.terminal("station").expect("bed4: HYPOXIA");
    site.status(|_| true);
    until(|| {
        sockets
            .iter()
            .all(|path| path.exists())
            .then_some(())
            .ok_or("one is missing".into())
    });
    site.terminal("attach bed4").expect("HYPOXIA");
}
