//! Makes sense of a monitor's own alarms: which of our kinds each is, and whether it should sound.

use super::own_limits;
use crate::signal::{EventKind, OwnAlarm, OwnAlarmKey, PassedLimit, Priority};

/// No monitor shows more at once. It bounds the memory.
pub const MOST_ALARMS: usize = 32;
/// A monitor's longest text is 80 letters.
const LONGEST_ALARM_TEXT: usize = 80;

/// What English monitors call each kind, in small letters without spaces. The first that fits counts.
const WORDS: [(&str, EventKind); 13] = [
    ("asystol", EventKind::Asystole),
    ("ventfib", EventKind::VentricularFibrillation),
    ("vfib", EventKind::VentricularFibrillation),
    ("vtach", EventKind::VentricularTachycardia),
    ("venttach", EventKind::VentricularTachycardia),
    ("xtachy", EventKind::Tachycardia),
    ("extremetachy", EventKind::Tachycardia),
    ("xbrady", EventKind::Bradycardia),
    ("extremebrady", EventKind::Bradycardia),
    ("apnea", EventKind::Apnea),
    ("apnoea", EventKind::Apnea),
    ("desat", EventKind::Hypoxia),
    ("afib", EventKind::AtrialFibrillation),
];

/// The kind of an event's term in ISO/IEEE 11073, whose lowest bit means nothing.
pub const fn kind_of_term(term: u16) -> Option<EventKind> {
    match term & !1 {
        3072 => Some(EventKind::Apnea),
        3076 => Some(EventKind::Asystole),
        3086 => Some(EventKind::Bradycardia),
        3122 => Some(EventKind::Tachycardia),
        3128 => Some(EventKind::AtrialFibrillation),
        // The second is Philips' own, for fibrillation or tachycardia of the ventricles.
        3198 | 61444 => Some(EventKind::VentricularFibrillation),
        3224 => Some(EventKind::VentricularTachycardia),
        3246 => Some(EventKind::Hypoxia),
        _ => None,
    }
}

fn letters(text: &str) -> String {
    text.chars()
        .filter(|letter| letter.is_alphabetic())
        .collect::<String>()
        .to_lowercase()
}

/// An alarm as its monitor describes it.
pub struct Described<'a> {
    /// `None` if the monitor has no code for it, or none that we know.
    pub kind: Option<EventKind>,
    /// `None` unless its codes say so.
    pub limit: Option<PassedLimit>,
    /// `None` if only its words tell it from another.
    pub code: Option<u32>,
    pub priority: Priority,
    pub is_technical: bool,
    pub text: &'a str,
}

impl Described<'_> {
    /// A technical alarm sounds a step lower, since a sensor that we rely on has an alarm of ours.
    /// The lowest, such as an unused module, is then only noted.
    pub fn relayed(&self) -> OwnAlarm {
        const CHECKSUM: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
        // The numbers in a text change while its alarm lasts.
        let letters = letters(self.text);
        let by_words = WORDS
            .iter()
            .find(|(word, _)| letters.starts_with(word))
            .map(|(_, kind)| *kind);
        let (kind, priority) = match (self.is_technical, self.priority) {
            (false, priority) => (self.kind.or(by_words), priority),
            (true, Priority::High) => (None, Priority::Medium),
            (true, Priority::Medium) => (None, Priority::Low),
            (true, _) => (None, Priority::Info),
        };
        let limit = match (kind, self.is_technical) {
            (None, false) => self.limit.or_else(|| own_limits::of_words(self.text)),
            _ => None,
        };
        let key = OwnAlarmKey {
            limit,
            kind: kind.unwrap_or(EventKind::DeviceAlarm),
            code: self
                .code
                .unwrap_or_else(|| CHECKSUM.checksum(letters.as_bytes())),
            priority,
            is_technical: self.is_technical,
        };
        let words: Vec<&str> = self
            .text
            .trim_start_matches(['*', '!', ' '])
            .split_whitespace()
            .collect();
        OwnAlarm {
            key,
            text: words.join(" ").chars().take(LONGEST_ALARM_TEXT).collect(),
        }
    }
}
