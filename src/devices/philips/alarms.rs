//! The monitor's two lists of its own alarms.

use super::results::{Object, list};
use super::word;
use crate::devices::own_alarms::{Described, MOST_ALARMS, kind_of_term};
use crate::devices::own_limits;
use crate::signal::{OwnAlarm, Priority};

/// The attributes of the patient's alarms, and of the technical ones.
const LISTS: [u16; 2] = [0x0902, 0x0904];
/// An entry's fixed part, whose last word is the length of the rest.
const HEAD_BYTES: usize = 18;
const HAS_TEXT: u16 = 0x0204;
const TEXT_OFFSET: usize = 30;

/// The two may come in different parts of a result.
#[derive(Clone, Debug, Default)]
pub struct AlarmLists([Vec<OwnAlarm>; LISTS.len()]);

impl AlarmLists {
    /// Every alarm that the monitor has, if the objects speak of any list.
    pub fn update(&mut self, objects: &[Object<'_>]) -> Option<Vec<OwnAlarm>> {
        let mut is_updated = false;
        for (id, alarms) in LISTS.into_iter().zip(&mut self.0) {
            let attribute = objects.iter().find_map(|object| object.attribute(id));
            if let Some((_, mut entries)) = attribute.and_then(|mut bytes| list(&mut bytes)) {
                *alarms = std::iter::from_fn(|| next_alarm(&mut entries))
                    .take(MOST_ALARMS)
                    .collect();
                is_updated = true;
            }
        }
        is_updated.then(|| self.0.concat())
    }
}

fn next_alarm(entries: &mut &[u8]) -> Option<OwnAlarm> {
    let length = HEAD_BYTES + usize::from(word(entries, HEAD_BYTES - 2)?);
    let entry = entries.split_off(..length)?;
    let source = word(entry, 0)?;
    let term = word(entry, 2)? & !1;
    let [patient, technical] = word(entry, 4)?.to_be_bytes();
    let priority = match patient | technical {
        0 => Priority::Info,
        1 => Priority::Low,
        2 => Priority::Medium,
        _ => Priority::High,
    };
    let kind = kind_of_term(term);
    let text = text_of(entry).unwrap_or_else(|| match kind {
        Some(kind) => kind.key().replace('_', " "),
        None => format!("Alarm {term} of {source:04X}"),
    });
    let described = Described {
        kind,
        limit: own_limits::of_terms(term, source),
        code: Some(u32::from(source) << 16 | u32::from(term)),
        priority,
        is_technical: patient == 0,
        text: &text,
    };
    Some(described.relayed())
}

fn text_of(entry: &[u8]) -> Option<String> {
    if word(entry, 14)? != HAS_TEXT {
        return None;
    }
    let length = usize::from(word(entry, TEXT_OFFSET - 2)?);
    let units: Vec<u16> = entry
        .get(TEXT_OFFSET..TEXT_OFFSET + length)?
        .as_chunks()
        .0
        .iter()
        .map(|&pair| u16::from_be_bytes(pair))
        .take_while(|&unit| unit != 0)
        .collect();
    let text = String::from_utf16_lossy(&units);
    (!text.trim().is_empty()).then_some(text)
}
