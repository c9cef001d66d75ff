//! Numbers, waves and alarms from one bed's messages.

use super::beds::BedCensus;
use super::codes::{self, Meaning};
use super::message::{Message, Row};
use super::patient::PatientIdentity;
use super::readings::Readings;
use super::received::ARRIVAL;
use super::{alarms, unframe, waves};
use crate::devices::blocks::{CuffMemory, Stamps};
use crate::devices::protocol::{Decoder, Item, Step};
use crate::signal::{EventKind, Kind, OwnAlarmPhase, Reason};

/// A cuff reading that is older than the first was not taken just now. One older than the second may be the last patient's.
const FRESH_CUFF_S: f64 = 120.0;
const USABLE_CUFF_S: f64 = 3600.0;
/// Not every message of a monitor has the mark of made-up data, so it holds for so many intervals.
const MADE_UP_STEPS: f64 = 3.0;
/// Less than the half hour by which the clocks of two zones can differ.
const LONGEST_ALARM_LEAP_S: f64 = 1500.0;

#[derive(Clone, Debug)]
pub struct Hl7 {
    wanted: Option<String>,
    census: BedCensus,
    patient: PatientIdentity,
    stamps: Stamps,
    readings: Readings,
    cuff: CuffMemory,
    /// Whether the monitor has begun its alarm for the demonstration mode, and not ended it.
    has_demonstration_alarm: bool,
    made_up_s: Option<f64>,
    /// The sender's clock, for a message that has only a cuff's time.
    last_stamp_s: Option<f64>,
}

/// When a live feed's message came.
pub fn arrival_s(message: &Message<'_>) -> Option<f64> {
    let seconds: f64 = message.first(ARRIVAL)?.field(1).parsed()?;
    (0.0..1e10).contains(&seconds).then_some(seconds)
}

fn name_of(row: Row<'_>) -> String {
    const LONGEST_NUMBER_NAME: usize = 40;
    let [code, name] = [1, 2].map(|number| row.subject().component(number).text());
    let name = if name.is_empty() {
        &code
    } else {
        name.trim_start_matches("MDC_")
    };
    name.chars().take(LONGEST_NUMBER_NAME).collect()
}

impl Hl7 {
    pub fn new(wanted: Option<String>) -> Self {
        Self {
            wanted,
            census: BedCensus::default(),
            patient: PatientIdentity::default(),
            stamps: Stamps::new(0.0),
            readings: Readings::default(),
            cuff: CuffMemory::default(),
            has_demonstration_alarm: false,
            made_up_s: None,
            last_stamp_s: None,
        }
    }

    /// A live feed's bed was chosen before its messages got here.
    fn is_ours(&mut self, message: &Message<'_>) -> bool {
        match &self.wanted {
            Some(wanted) if arrival_s(message).is_none() => self
                .census
                .bed_of(message)
                .is_some_and(|bed| bed.is_called(wanted)),
            _ => true,
        }
    }

    fn read(&mut self, message: &Message<'_>, out: &mut Vec<Item>) {
        let rows = message.rows();
        let step_s = codes::usual_step_s(message);
        let stamp_s = codes::stamp_s(message);
        let is_out_of_turn = stamp_s.is_some_and(|stamp_s| self.is_out_of_turn(message, stamp_s));
        let stamp_s = if is_out_of_turn { None } else { stamp_s };
        if let Some(time_s) = arrival_s(message).or(stamp_s) {
            self.readings.now_s = self.readings.now_s.max(self.stamps.place(time_s));
        }
        self.last_stamp_s = stamp_s.or(self.last_stamp_s);
        let first_item = out.len();
        if self.patient.change_to(PatientIdentity::of(message)) {
            out.push(Item::Warning(
                "the capture goes on with another patient in this bed, and the results are of both"
                    .into(),
            ));
        }
        if message.is_alarm() {
            self.read_change(message, &rows, out);
        } else {
            self.read_numbers(&rows, step_s, out);
            self.read_cuff(&rows, stamp_s, out);
            self.read_waves(&rows, out);
            out.push(Item::OwnAlarms(alarms::listed(&rows)));
        }
        let now_s = self.readings.now_s;
        let mode = message.header(11).component(1);
        if mode.is("T") || mode.is("D") || rows.iter().any(|row| row.has_flag(&["DEMO"])) {
            self.made_up_s = Some(now_s);
        }
        let is_marked = self
            .made_up_s
            .is_some_and(|then_s| now_s - then_s <= MADE_UP_STEPS * step_s);
        let is_made_up = is_marked || self.has_demonstration_alarm;
        out.push(Item::Condition(
            EventKind::Demonstration,
            "Demonstration mode",
            Some(is_made_up),
        ));
        out.insert(first_item, self.readings.clock(step_s));
    }

    /// An alarm that comes late, or is stamped far ahead, says nothing of the present time.
    fn is_out_of_turn(&self, message: &Message<'_>, stamp_s: f64) -> bool {
        let is_odd = |last_s: f64| !(0.0..=LONGEST_ALARM_LEAP_S).contains(&(stamp_s - last_s));
        message.is_alarm() && self.last_stamp_s.is_some_and(is_odd)
    }

    fn read_change(&mut self, message: &Message<'_>, rows: &[Row<'_>], out: &mut Vec<Item>) {
        match alarms::change(message, rows) {
            Some(change) if change.alarm.key.kind == EventKind::Demonstration => {
                self.has_demonstration_alarm = change.phase != OwnAlarmPhase::End;
            }
            Some(change) => out.push(Item::OwnAlarmChange(change.into())),
            None => out.push(Item::Note(
                "an alarm's message names no event, and is left out".into(),
            )),
        }
    }

    fn read_numbers(&mut self, rows: &[Row<'_>], step_s: f64, out: &mut Vec<Item>) {
        let has_own_pulse = rows
            .iter()
            .any(|&row| codes::meaning(row) == Some(Meaning::Number(Kind::Pulse)));
        let mut rows = Vec::from_iter(
            rows.iter()
                .copied()
                .filter(|&row| !row.is_type("NA") && !waves::is_attribute(row)),
        );
        // The skin is cooler than the patient, so any other probe takes the one place for a temperature.
        rows.sort_by_key(|row| row.subject().component(2).contains("SKIN"));
        for row in rows {
            let kind = match codes::meaning(row) {
                Some(Meaning::Number(kind)) => kind,
                Some(Meaning::AnyPulse) if !has_own_pulse => Kind::Pulse,
                None if row.is_type("NM") && row.number().is_some() => {
                    out.push(Item::Unwatched(name_of(row)));
                    continue;
                }
                _ => continue,
            };
            let value = row
                .number()
                .and_then(|number| codes::converted(kind, number, codes::unit(row.unit())));
            if value.is_none() && row.number().is_some() {
                out.push(Item::Unwatched(format!(
                    "{} in an unknown unit",
                    kind.label()
                )));
            }
            self.readings.number(
                kind,
                waves::channel(row),
                value.ok_or(Reason::Invalid),
                step_s,
                out,
            );
        }
        self.readings.end_overdue(out);
    }

    fn read_cuff(&mut self, rows: &[Row<'_>], stamp_s: Option<f64>, out: &mut Vec<Item>) {
        let parts = [0, 1, 2].map(|place| {
            rows.iter()
                .copied()
                .find(|&row| codes::meaning(row) == Some(Meaning::Cuff(place)))
        });
        let Some(systolic) = parts[0] else {
            // A reading that comes after this one is new.
            self.cuff.offer([None; 3], None);
            return;
        };
        let mmhg =
            parts.map(|row| codes::converted(Kind::Cuff, row?.number()?, codes::unit(row?.unit())));
        if mmhg[0].is_none() && systolic.number().is_some() {
            out.push(Item::Unwatched("a cuff reading in an unknown unit".into()));
        }
        let taken_s = systolic.stamp_s();
        // Some senders repeat a reading under the time of each message, which then tells nothing.
        let own_time = if taken_s == stamp_s {
            None
        } else {
            taken_s.map(f64::to_bits)
        };
        let Some(mut reading) = self.cuff.offer(mmhg, own_time) else {
            return;
        };
        let age_s = self
            .last_stamp_s
            .zip(taken_s)
            .map(|(now_s, taken_s)| now_s - taken_s);
        if let Some(age_s) = age_s.filter(|&age_s| age_s > USABLE_CUFF_S) {
            out.push(Item::Note(format!(
                "a cuff reading that is {:.0} h old is left out",
                age_s / 3600.0
            )));
            return;
        }
        if let (Some(age_s), Some(_)) = (age_s, own_time) {
            reading.is_old = age_s > FRESH_CUFF_S;
        }
        out.push(Item::Pressure(reading));
    }

    fn read_waves(&mut self, rows: &[Row<'_>], out: &mut Vec<Item>) {
        for group in waves::groups(rows) {
            let Some(kind) = waves::kind(group[0]) else {
                continue;
            };
            match waves::read(kind, group) {
                Some(piece) => self.readings.wave(piece, out),
                None => out.push(Item::Unwatched(format!(
                    "a wave of {} without its rate or scale",
                    kind.label()
                ))),
            }
        }
    }
}

impl Decoder for Hl7 {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (bytes, length) = match unframe(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        match Message::parse(&bytes) {
            Some(message) if message.pds_type().is_some() => Step::Bad(length),
            Some(message) if message.is_report() && self.is_ours(&message) => {
                self.read(&message, out);
                Step::Frame(length)
            }
            Some(_) => Step::Aside(length),
            None => Step::Bad(length),
        }
    }
}
