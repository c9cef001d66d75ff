//! Plays what a port gave during a check.

use std::io;
use std::time::Duration;

use super::ring::Inlets;
use crate::devices::Entry;

/// Gives these entries again, each at its own time.
pub fn spawn_playback(inlets: &mut Inlets, entries: Vec<Entry>) -> io::Result<()> {
    inlets.spawn("bundle", move |mut outlet| {
        for entry in entries {
            let early_s = entry.host_us as f64 / 1e6 - outlet.host_s();
            outlet.pause(Duration::try_from_secs_f64(early_s).unwrap_or_default());
            outlet.send([entry]);
        }
        outlet.wait_for_stop();
    })
}
