//! Plays a short part of a recording that may still be growing, without reading all that came before.

use std::path::PathBuf;

use super::{ALARM_CHANNEL, SESSION_CHANNEL, chunks, happening_in};
use crate::devices::{Entry, Intake};
use crate::formats::cursor::Cursor;
use crate::formats::error::Result;
use crate::signal::Packet;

/// Reading on through this much costs less than searching it.
const NEAR_BYTES: u64 = 65_536;

/// Gives `take` the packets from the first entry at `host_us` until the signal time `until_s`.
/// `intake` must stand as it did before that entry, which is in the first of the files.
pub fn play_excerpt(
    files: &[PathBuf],
    host_us: u64,
    mut intake: Intake,
    until_s: f64,
    mut take: impl FnMut(Packet),
) -> Result<()> {
    let mut packets = Vec::new();
    for path in files {
        let mut cursor = Cursor::open(path)?;
        seek_before(&mut cursor, host_us)?;
        let mut next_sequence = None;
        while let Some(messages) = chunks::next(&mut cursor)? {
            for (header, data) in messages {
                let entry_us = header.publish_time / 1000;
                if entry_us < host_us {
                    continue;
                }
                let expected = next_sequence.replace(header.sequence.wrapping_add(1));
                if expected.is_some_and(|expected| expected != header.sequence) {
                    intake.lose_track();
                }
                if ![SESSION_CHANNEL, ALARM_CHANNEL].contains(&header.channel_id) {
                    let entry = Entry {
                        host_us: entry_us,
                        what: happening_in(header.channel_id, data),
                    };
                    intake.accept(&entry, &mut packets);
                    packets.drain(..).for_each(&mut take);
                }
            }
            if intake.now_s() > until_s {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// Moves to shortly before the chunk that holds this time, by halving.
fn seek_before(cursor: &mut Cursor, host_us: u64) -> Result<()> {
    let mut late = cursor.length;
    while late - cursor.position > NEAR_BYTES {
        let middle = cursor.position.midpoint(late);
        let mut probe = cursor.clone();
        probe.position = middle;
        let messages = chunks::next(&mut probe)?.unwrap_or_default();
        match messages.first() {
            Some((header, _)) if header.publish_time / 1000 < host_us => cursor.position = middle,
            _ => late = middle,
        }
    }
    Ok(())
}
