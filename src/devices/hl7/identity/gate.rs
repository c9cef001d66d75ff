//! Lets a bed's messages through to its stay, across admissions and discharges. It does no I/O and is told the time.

use std::collections::VecDeque;

use super::conflict::Conflict;
use super::kept::{KeptFeed, KnownPatient};
use super::last_reading::{LastReading, STOPPED_STEPS};
use super::occupant::{Context, Newcomer, Occupant, Verdict, conflict_s};
use crate::devices::hl7::backlog::Backlog;
use crate::devices::hl7::patient::PatientIdentity;
use crate::devices::hl7::received::{Content, Received};

/// The last patient's messages may trail in for this long after the next one's have begun.
const TRAILING_S: f64 = 20.0;

enum Occupancy {
    Empty,
    /// A stay has begun, and has had no message yet.
    Awaited,
    Taken(Box<Occupant>),
}

pub struct PatientGate {
    /// Its patient is the occupant's, and is filled in when it is asked for.
    kept: KeptFeed,
    occupancy: Occupancy,
    /// When the present patient's messages began, if that was in this run.
    arrived_s: Option<f64>,
    /// The last reading of the patient who was discharged, for as long as theirs go on unbroken.
    former_reading: LastReading,
    /// Until when their messages are a conflict, because someone else has been admitted.
    former_conflict_s: f64,
    /// When an earlier patient's number last came with a reading, in a stay that has had no other message.
    returning_s: Option<f64>,
    has_told_trailing: bool,
    backlog: Backlog<Received>,
    /// A late sample can be left out, and a late change cannot. So these pass the backlog by.
    changes: VecDeque<Received>,
    notes: Vec<String>,
}

impl PatientGate {
    /// `salt` is random, and is used unless one was kept.
    pub fn new(kept: Option<KeptFeed>, salt: u64, is_empty: bool) -> Self {
        let mut kept = kept.unwrap_or(KeptFeed {
            salt,
            ..KeptFeed::default()
        });
        let occupancy = match kept.patient.take().zip(kept.bed.clone()) {
            _ if is_empty => Occupancy::Empty,
            Some((known, bed)) => Occupancy::Taken(Occupant::new(known, bed).into()),
            None => Occupancy::Awaited,
        };
        Self {
            kept,
            occupancy,
            arrived_s: None,
            former_reading: LastReading::default(),
            former_conflict_s: f64::MIN,
            returning_s: None,
            has_told_trailing: false,
            backlog: Backlog::default(),
            changes: VecDeque::new(),
            notes: Vec::new(),
        }
    }

    pub fn kept(&self) -> KeptFeed {
        let mut kept = self.kept.clone();
        if let Occupancy::Taken(occupant) = &self.occupancy {
            kept.patient = Some(occupant.known.clone());
            kept.bed = Some(occupant.bed.clone());
        }
        kept
    }

    /// If it returns a newcomer, their stay must be begun, and then they must be welcomed.
    pub fn offer(&mut self, message: Received, now_s: f64) -> Option<Newcomer> {
        let named = message.patient.salted(self.kept.salt);
        let is_late = self.backlog.is_late(message.stamp_s, now_s);
        if self.is_trailing(named, &message, is_late, now_s) {
            self.leave_out_trailing(&message);
            return None;
        }
        let verdict = match &mut self.occupancy {
            Occupancy::Empty => self.judge_in_empty_bed(named, message, is_late, now_s),
            Occupancy::Awaited => self.judge_first(named, message, now_s),
            Occupancy::Taken(occupant) => {
                let is_former = self.kept.former_position(named).is_some();
                let context = Context {
                    named,
                    is_former,
                    is_late,
                };
                occupant.judge(message, context, now_s)
            }
        };
        match verdict {
            Verdict::Take(messages) => self.let_through(messages, now_s),
            Verdict::Hold => {}
            Verdict::Replace(newcomer) => return Some(newcomer),
        }
        None
    }

    /// Whether it is an earlier patient's, and only late.
    fn is_trailing(
        &self,
        named: PatientIdentity,
        message: &Received,
        is_late: bool,
        now_s: f64,
    ) -> bool {
        let bed = match &self.occupancy {
            Occupancy::Taken(occupant) if occupant.is_named_by(named) => return false,
            Occupancy::Taken(occupant) => Some(&occupant.bed),
            _ => self.kept.bed.as_ref(),
        };
        let is_same_sender = bed.is_some_and(|bed| bed.peer == message.bed.peer);
        let has_just_changed = self
            .arrived_s
            .is_some_and(|then_s| now_s - then_s < TRAILING_S);
        self.kept.former_position(named).is_some()
            && is_same_sender
            && (is_late || has_just_changed)
    }

    fn leave_out_trailing(&mut self, message: &Received) {
        if message.content == Content::Alarm {
            self.notes
                .push("A late alarm message of an earlier patient is left out".into());
        } else if !std::mem::replace(&mut self.has_told_trailing, true) {
            self.notes
                .push("Late messages of an earlier patient are left out".into());
        }
    }

    /// The likely time between numbers, while there is no patient to measure it on.
    fn step_s(&self, message: &Received) -> f64 {
        self.kept.step_s.unwrap_or(message.usual_step_s)
    }

    /// Whether the sensors have stayed on the patient who was discharged, whose message this is.
    fn is_former_still_on(&mut self, message: &Received, now_s: f64) -> bool {
        let is_still_on =
            !self
                .former_reading
                .is_broken_before(message, self.step_s(message), now_s);
        if is_still_on {
            self.former_reading.note(message, now_s);
        }
        is_still_on
    }

    /// What is let through here is stored nowhere. It only shows whether someone is in the bed.
    fn judge_in_empty_bed(
        &mut self,
        named: PatientIdentity,
        message: Received,
        is_late: bool,
        now_s: f64,
    ) -> Verdict {
        match self.kept.former_position(named) {
            // It would go on into the next patient's stay.
            Some(_) if message.content == Content::Alarm => {
                if !self.is_former_still_on(&message, now_s) {
                    self.former_conflict_s = now_s + conflict_s(self.step_s(&message));
                }
                Verdict::Hold
            }
            Some(0) => {
                self.is_former_still_on(&message, now_s);
                Verdict::Take(vec![message])
            }
            None if !named.is_blank() && !is_late => Verdict::Replace(Newcomer {
                is_expected: true,
                messages: vec![message],
            }),
            _ => Verdict::Take(vec![message]),
        }
    }

    fn judge_first(&mut self, named: PatientIdentity, message: Received, now_s: f64) -> Verdict {
        let former = self
            .kept
            .former_position(named)
            .map(|position| &self.kept.former[position]);
        let is_replaced = former.is_some_and(|former| former.is_replaced);
        // Waves and alarms may name nobody, and are then of whoever the numbers are.
        let may_be_former =
            named.is_blank() && !message.has_reading && now_s < self.former_conflict_s;
        if may_be_former || (former.is_some() && !self.is_former_back(is_replaced, &message, now_s))
        {
            return Verdict::Hold;
        }
        let messages = vec![message];
        self.seat(&messages, is_replaced, now_s);
        Verdict::Take(messages)
    }

    /// Whether an earlier patient's message shows someone in the bed under their number, who is to be watched.
    fn is_former_back(&mut self, is_replaced: bool, message: &Received, now_s: f64) -> bool {
        let step_s = self.step_s(message);
        let is_still_on = self.is_former_still_on(message, now_s);
        let is_alarm = message.content == Content::Alarm;
        if is_alarm || (message.has_reading && is_replaced && is_still_on) {
            self.former_conflict_s = now_s + conflict_s(step_s);
            return false;
        }
        if !message.has_reading {
            return false;
        }
        // One message alone may only be late.
        let earlier_s = self.returning_s.replace(now_s);
        is_still_on || earlier_s.is_some_and(|then_s| now_s - then_s <= STOPPED_STEPS * step_s)
    }

    /// Takes whoever these are of as the stay's patient.
    fn seat(&mut self, messages: &[Received], has_former_number: bool, now_s: f64) {
        let Some(last) = messages.last() else { return };
        let named = messages
            .iter()
            .fold(PatientIdentity::default(), |known, message| {
                known.updated(message.patient)
            });
        let known = KnownPatient {
            step_s: self.step_s(last),
            has_former_number,
            ..KnownPatient::default()
        };
        let mut occupant = Occupant::new(known, last.bed.clone());
        occupant.adopt(named.salted(self.kept.salt), messages, now_s);
        self.occupancy = Occupancy::Taken(occupant.into());
        self.arrived_s = Some(now_s);
        self.former_conflict_s = f64::MIN;
        self.has_told_trailing = false;
    }

    /// The newcomer's stay has begun.
    pub fn welcome(&mut self, newcomer: Newcomer, now_s: f64) {
        if !newcomer.is_expected {
            // Another device has another clock.
            self.backlog = Backlog::default();
        }
        self.seat(&newcomer.messages, false, now_s);
        self.let_through(newcomer.messages, now_s);
    }

    fn let_through(&mut self, messages: Vec<Received>, now_s: f64) {
        for message in messages {
            if message.content == Content::Alarm {
                self.changes.push_back(message);
            } else {
                let stamp_s = message.stamp_s;
                self.backlog.offer(message, stamp_s, now_s);
            }
        }
    }

    /// The next message for the decoder. Those that are held only in case a backlog follows count up to `until_s`.
    pub fn next(&mut self, until_s: f64) -> Option<Received> {
        if let Some(change) = self.changes.pop_front() {
            return Some(change);
        }
        let message = self.backlog.next(until_s)?;
        let dropped = std::mem::take(&mut self.backlog.dropped);
        if dropped > 0 {
            self.notes.push(format!(
                "The feed sent a backlog, which is not shown. Messages left out: {dropped}"
            ));
        }
        Some(message)
    }

    /// For the log.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    /// `label` is that of the stay which has ended.
    pub fn discharge(&mut self, label: Option<&str>) {
        if let Occupancy::Taken(occupant) = std::mem::replace(&mut self.occupancy, Occupancy::Empty)
        {
            self.kept.add_former(occupant.known.identity, label);
            self.kept.step_s = Some(occupant.known.step_s);
            self.kept.bed = Some(occupant.bed);
            self.former_reading = occupant.reading;
        }
        self.arrived_s = None;
        self.former_conflict_s = f64::MIN;
        self.backlog.drop_held();
    }

    /// A stay begins. If the last has had no discharge and its readings go on, this is the same patient under a label.
    pub fn admit(&mut self, label: Option<&str>, now_s: f64) {
        if matches!(&self.occupancy, Occupancy::Taken(occupant) if occupant.has_readings(now_s)) {
            return;
        }
        self.discharge(None);
        self.occupancy = Occupancy::Awaited;
        let label = label.map(|label| self.kept.digest_of(label));
        for former in &mut self.kept.former {
            former.is_replaced = label.is_some() && label != former.label;
        }
    }

    /// A person has looked, and says that the bed's monitor is on this stay's patient.
    pub fn confirm(&mut self, now_s: f64) {
        if let Occupancy::Taken(occupant) = &mut self.occupancy {
            let held = occupant.confirm(now_s);
            self.let_through(held, now_s);
        } else if now_s < self.former_conflict_s {
            self.kept.former.clear();
            self.former_conflict_s = f64::MIN;
        }
    }

    /// Whether a person at the bed may be looking at the next patient, while the stay is still the last one's.
    pub fn patient_may_have_left(&self, now_s: f64) -> bool {
        matches!(&self.occupancy, Occupancy::Taken(occupant) if occupant.may_have_left(now_s))
    }

    pub fn conflict(&self, now_s: f64) -> Option<Conflict> {
        match &self.occupancy {
            Occupancy::Taken(occupant) => occupant.conflict(now_s),
            _ => (now_s < self.former_conflict_s).then_some(Conflict::FormerLeftOut),
        }
    }

    /// Whether what is let through may be of someone other than the stay's patient.
    pub fn is_in_doubt(&self, now_s: f64) -> bool {
        matches!(&self.occupancy, Occupancy::Taken(occupant) if occupant.doubt(now_s).is_some())
    }
}
