//! Columns by which a device says that another column holds no reading.

use super::recognise::recognise;
use super::units::words;
use crate::signal::{Kind, Reason};

const LEAD_OFF_NAMES: [&str; 9] = [
    "leadoff", "leadsoff", "lo", "lod", "loplus", "lominus", "lop", "lom", "lon",
];
const FINGER_NAMES: [&str; 4] = ["finger", "fingerdetected", "fingeron", "fingerpresent"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flag {
    /// The signal that it names, if it names one.
    subject: Option<Kind>,
    reason: Reason,
    is_good_when_set: bool,
}

/// Whether a sensor that is off for this reason gives such a signal.
pub fn concerns(reason: Reason, kind: Kind) -> bool {
    match reason {
        Reason::LeadOff => kind.is_ecg(),
        Reason::NoFinger => kind == Kind::Pleth || kind.is_oximeter_number(),
        _ => true,
    }
}

impl Flag {
    /// Knows such names as `HRvalid`, `validSPO2`, `lead_off`, `LO+` and `finger`.
    pub fn named(name: &str) -> Option<Self> {
        let spaced = words(name).join(" ");
        let joined = spaced.replace(' ', "");
        let of_sensor = |reason, is_good_when_set| Self {
            subject: None,
            reason,
            is_good_when_set,
        };
        if LEAD_OFF_NAMES.contains(&joined.as_str()) || joined == "ecgleadoff" {
            return Some(of_sensor(Reason::LeadOff, false));
        }
        if FINGER_NAMES.contains(&joined.as_str()) || joined == "nofinger" {
            return Some(of_sensor(Reason::NoFinger, joined != "nofinger"));
        }
        let word = ["invalid", "validity", "valid"]
            .into_iter()
            .find(|word| spaced.contains(word))?;
        let rest = spaced.replace(word, " ");
        let subject = match rest.trim() {
            "" | "is" | "data" => None,
            rest => Some(recognise(rest, "")?.0),
        };
        Some(Self {
            subject,
            reason: Reason::Invalid,
            is_good_when_set: word != "invalid",
        })
    }

    pub fn covers(self, kind: Kind) -> bool {
        match self.subject {
            Some(subject) => subject == kind || (subject.is_ecg() && kind.is_ecg()),
            None => concerns(self.reason, kind),
        }
    }

    /// Why there is no reading while the flag has this value.
    pub fn objection(self, value: f64) -> Option<Reason> {
        (!value.is_nan() && (value != 0.0) != self.is_good_when_set).then_some(self.reason)
    }
}
