//! The door of a live feed: it acknowledges each message, and lets nothing through that could name a patient.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;

use super::beds::Bed;
use super::codes::Meaning;
use super::message::{Message, Row, escape};
use super::patient::PatientIdentity;
use super::received::{ConnectionId, Content, Received};
use super::{alarms, codes, frame, pds, unframe};
use crate::devices::dialogue::Inbox;

/// The fields that the decoders read.
const HEADER_FIELDS: [usize; 7] = [2, 3, 7, 9, 10, 11, 12];
const ORDER_FIELDS: [usize; 2] = [7, 8];
const ROW_FIELDS: [usize; 8] = [2, 3, 4, 5, 6, 8, 11, 14];
/// A whole number of so many digits is a date or a record's number, and no measurement.
const DATE_DIGITS: usize = 6;

/// The beds that one connection has named.
#[derive(Default)]
enum NamedBeds {
    #[default]
    None,
    /// With the sorts of message that name it.
    One(Bed, BTreeSet<Content>),
    Several,
}

impl NamedBeds {
    /// Some monitors name their bed with the numbers, and not with the waves or the alarms.
    /// Any other message that names none is left without one.
    fn bed_of(&mut self, message: &Message<'_>, content: Content) -> Bed {
        let Some(bed) = Bed::named_in(message) else {
            return match self {
                Self::One(only, naming) if !naming.contains(&content) => only.clone(),
                _ => Bed::default(),
            };
        };
        match self {
            Self::None => *self = Self::One(bed.clone(), [content].into()),
            Self::One(only, naming) if *only == bed => _ = naming.insert(content),
            _ => *self = Self::Several,
        }
        bed
    }
}

/// Of one connection.
pub struct Reception {
    peer: Option<IpAddr>,
    /// It ends with the connection.
    life: Arc<()>,
    inbox: Inbox,
    beds: NamedBeds,
    /// PDS names its patient in a message of its own, which holds for those that follow.
    pds_patient: Option<PatientIdentity>,
    /// Counts the messages of any kind.
    pub messages: u64,
}

impl Reception {
    pub fn new(peer: Option<IpAddr>) -> Self {
        Self {
            peer,
            life: Arc::default(),
            inbox: Inbox::default(),
            beds: NamedBeds::default(),
            pds_patient: None,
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
            if message.is_report() {
                received.push(self.report(&message));
            }
        }
        received
    }

    fn report(&mut self, message: &Message<'_>) -> Received {
        let rows = message.rows();
        let mut patient = Some(PatientIdentity::of(message));
        let mut bed = Bed::default();
        let content;
        let has_reading;
        if let Some(pds_type) = message.pds_type() {
            if message.first("PID").is_some() {
                self.pds_patient = patient;
            }
            patient = self.pds_patient;
            content = pds::content(pds_type);
            has_reading = content == Content::Numbers && pds::has_reading(&rows);
        } else {
            content = content_of(message, &rows);
            has_reading = content == Content::Numbers && rows.iter().any(|&row| is_reading(row));
            bed = self.beds.bed_of(message, content);
        }
        Received {
            bed: Bed {
                peer: self.peer,
                ..bed
            },
            ambiguity: None,
            patient: patient.unwrap_or_default(),
            could_name_patient: patient.is_some(),
            application: crc32fast::hash(message.header(3).bytes),
            connection: ConnectionId::of(&self.life),
            content,
            has_reading,
            alarm_priority: alarms::patient_priority(message, &rows),
            stamp_s: codes::stamp_s(message),
            usual_step_s: codes::usual_step_s(message),
            anonymous: anonymous(message),
        }
    }
}

fn is_running_number(row: Row<'_>) -> bool {
    matches!(codes::meaning(row), Some(Meaning::Number(_)))
}

/// An idle module counts 0.
fn is_reading(row: Row<'_>) -> bool {
    is_running_number(row) && row.number().is_some_and(|value| value > 0.0)
}

fn content_of(message: &Message<'_>, rows: &[Row<'_>]) -> Content {
    let has = |test: fn(Row<'_>) -> bool| rows.iter().any(|&row| test(row));
    if message.is_alarm() {
        Content::Alarm
    } else if has(is_running_number) {
        Content::Numbers
    } else if has(|row| row.is_type("NA")) {
        Content::Waves
    } else if has(|row| codes::meaning(row).is_some() || row.number().is_some()) {
        Content::Other
    } else {
        // A monitor with no sensor on the patient sends its usual report, with nothing in it.
        Content::Numbers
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
        if segment.is("OBR") && message.is_alarm() {
            // An id could be made from the patient's number, and its checksum links messages as well.
            let checksum = |field| Some((field, alarms::id_in(segment, field)?.to_string()));
            let ids = [alarms::ID_FIELD, alarms::FIRST_ID_FIELD].into_iter();
            let ids = Vec::from_iter(ids.filter_map(checksum));
            segment.write_with(&ORDER_FIELDS, &ids, &mut kept);
        } else if segment.is("OBR") {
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
