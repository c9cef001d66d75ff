//! The door of a live feed: it acknowledges each message, and lets nothing through that could name a patient.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;

use super::beds::{Bed, BedCensus};
use super::message::{Field, Message, Row, escape};
use super::{alarms, codes, frame, pds, unframe};
use crate::devices::dialogue::Inbox;

/// The segment that we add, with the seconds at which the message was taken as current.
pub const ARRIVAL: &str = "ZAT";
/// The fields that the decoders read.
const HEADER_FIELDS: [usize; 7] = [2, 3, 7, 9, 10, 11, 12];
const ORDER_FIELDS: [usize; 2] = [7, 8];
const ROW_FIELDS: [usize; 8] = [2, 3, 4, 5, 6, 8, 11, 14];
/// A whole number of so many digits is a date or a record's number, and no measurement.
const DATE_DIGITS: usize = 6;

/// Tells one patient from the next, without keeping who they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PatientIdentity {
    number: Option<u64>,
    name: Option<u64>,
}

impl PatientIdentity {
    pub(super) fn of(message: &Message<'_>) -> Self {
        let hash = |parts: &[Field<'_>]| {
            let mut hasher = DefaultHasher::new();
            parts.iter().for_each(|part| part.bytes.hash(&mut hasher));
            parts
                .iter()
                .any(|part| !part.is_empty())
                .then(|| hasher.finish())
        };
        message
            .first("PID")
            .map_or_else(Self::default, |patient| Self {
                number: hash(&[patient.field(3).component(1)]),
                name: hash(&[1, 2].map(|number| patient.field(5).component(number))),
            })
    }

    /// Takes what a later message says, and returns whether that is someone else.
    /// A detail that is only now filled in is no change, and the number counts before the name.
    pub fn change_to(&mut self, later: Self) -> bool {
        let differs = |own: Option<u64>, other: Option<u64>| Some(own? != other?);
        let is_other =
            differs(self.number, later.number).or(differs(self.name, later.name)) == Some(true);
        let known = if is_other { Self::default() } else { *self };
        *self = Self {
            number: later.number.or(known.number),
            name: later.name.or(known.name),
        };
        is_other
    }
}

pub struct Received {
    pub bed: Bed,
    pub patient: PatientIdentity,
    pub stamp_s: Option<f64>,
    /// Without anything that names the patient or the bed.
    anonymous: Vec<u8>,
}

impl Received {
    /// The frame for the decoder and the recording.
    pub fn framed(mut self, arrival_s: f64) -> Vec<u8> {
        let separator = char::from(self.anonymous[3]);
        self.anonymous
            .extend(format!("{ARRIVAL}{separator}{arrival_s:.3}\r").as_bytes());
        frame(&self.anonymous)
    }
}

/// Of one connection.
pub struct Reception {
    peer: Option<IpAddr>,
    inbox: Inbox,
    census: BedCensus,
    /// Counts the messages of any kind.
    pub messages: u64,
}

impl Reception {
    pub fn new(peer: Option<IpAddr>) -> Self {
        Self {
            peer,
            inbox: Inbox::default(),
            census: BedCensus::default(),
            messages: 0,
        }
    }

    /// `now` is the time as HL7 writes it. The acknowledgements are added to `answer`.
    pub fn take(
        &mut self,
        bytes: &[u8],
        now: impl Fn() -> String,
        answer: &mut Vec<u8>,
    ) -> Vec<Received> {
        let mut received = Vec::new();
        for bytes in self.inbox.take(bytes, unframe) {
            let Some(message) = Message::parse(&bytes) else {
                continue;
            };
            self.messages += 1;
            let is_pds = message.pds_type().is_some();
            if !is_pds && !message.header(9).component(1).is("ACK") {
                answer.extend(acknowledgement(&message, &now(), self.messages));
            }
            let bed = match (message.is_report(), is_pds) {
                (false, _) => None,
                (true, true) => Some(Bed::default()),
                (true, false) => self.census.bed_of(&message),
            };
            received.extend(bed.map(|bed| Received {
                bed: Bed {
                    peer: self.peer,
                    ..bed
                },
                patient: PatientIdentity::of(&message),
                stamp_s: codes::stamp_s(&message),
                anonymous: anonymous(&message),
            }));
        }
        received
    }
}

fn acknowledgement(message: &Message<'_>, now: &str, count: u64) -> Vec<u8> {
    let copied = |number| {
        let components: Vec<String> = message
            .header(number)
            .components()
            .map(|part| escape(&part.text()))
            .collect();
        components.join("^")
    };
    let [sender, facility, id, processing, version] = [3, 4, 10, 11, 12].map(copied);
    let trigger = escape(&message.header(9).component(2).text());
    let own_id = format!(
        "{}{:06}",
        now.get(..14).unwrap_or_default(),
        count % 1_000_000
    );
    frame(format!("MSH|^~\\&|bedside||{sender}|{facility}|{now}||ACK^{trigger}^ACK|{own_id}|{processing}|{version}\rMSA|AA|{id}\r").as_bytes())
}

/// Keeps what is known to be a measurement or an alarm. Whatever is unknown could be a name.
fn anonymous(message: &Message<'_>) -> Vec<u8> {
    let mut kept = Vec::new();
    message.segments[0].write_only(&HEADER_FIELDS, &mut kept);
    let pds_type = message.pds_type();
    if pds_type.is_some_and(|own| !pds::READ_TYPES.contains(&own)) {
        return kept;
    }
    for segment in &message.segments[1..] {
        let row = Row {
            segment,
            order: None,
        };
        if segment.is("OBR") {
            segment.write_only(&ORDER_FIELDS, &mut kept);
        } else if segment.is("ZMW") {
            segment.write_only(&[1], &mut kept);
        } else if segment.is("OBX")
            && (pds_type.is_some() || is_measurement(row) || alarms::is_part(message, row))
        {
            segment.write_only(&ROW_FIELDS, &mut kept);
        }
    }
    kept
}

fn is_measurement(row: Row<'_>) -> bool {
    let value = row.value();
    let is_date = value.bytes.len() >= DATE_DIGITS
        && value.bytes.iter().take(DATE_DIGITS).all(u8::is_ascii_digit);
    let is_number = value.is_empty() || (value.number().is_some() && !is_date);
    row.is_type("NA")
        || (row.is_type("NM") && is_number)
        || (value.is_empty() && codes::meaning(row).is_some())
}
