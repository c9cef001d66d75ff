//! The five alarms that a CARESCAPE monitor shows, as texts with a colour.

use super::word;
use crate::devices::own_alarms::Described;
use crate::signal::{OwnAlarm, Priority};

const HEAD_BYTES: usize = 10;
const TEXT_BYTES: usize = 80;
const ENTRY_BYTES: usize = 98;
const ENTRIES: usize = 5;

/// `None` if the part has another length than the layout that we know.
pub fn read(part: &[u8]) -> Option<Vec<OwnAlarm>> {
    if part.len() != HEAD_BYTES + ENTRIES * ENTRY_BYTES {
        return None;
    }
    let entries = part[HEAD_BYTES..].as_chunks::<ENTRY_BYTES>().0;
    Some(entries.iter().filter_map(|entry| alarm(entry)).collect())
}

fn alarm(entry: &[u8]) -> Option<OwnAlarm> {
    let priority = match word(entry, TEXT_BYTES + 2)? {
        0 => return None,
        // White is a message, yellow a warning, and red the highest.
        1 => Priority::Info,
        2 => Priority::Medium,
        _ => Priority::High,
    };
    let text: String = entry[..TEXT_BYTES]
        .iter()
        .take_while(|&&byte| byte != 0)
        .map(|&byte| char::from(byte))
        .collect();
    let described = Described {
        kind: None,
        limit: None,
        code: None,
        priority,
        is_technical: false,
        text: &text,
    };
    Some(described.relayed())
}
