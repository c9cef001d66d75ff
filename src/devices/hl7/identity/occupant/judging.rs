//! Decides whether a message is of the patient in the bed.

use std::collections::BTreeMap;

use super::{Context, Newcomer, Occupant, Verdict, conflict_s};
use crate::devices::blocks::Cadence;
use crate::devices::hl7::beds::Bed;
use crate::devices::hl7::identity::claimant::{Claimant, Source};
use crate::devices::hl7::identity::conflict::Conflict;
use crate::devices::hl7::identity::kept::{KnownPatient, Likeness, Rivalry};
use crate::devices::hl7::identity::last_reading::LastReading;
use crate::devices::hl7::patient::PatientIdentity;
use crate::devices::hl7::received::{ConnectionId, Content, Received};

/// Messages that are closer together came in a burst, and say nothing of the pace.
const SHORTEST_STEP_S: f64 = 0.8;
/// More than two messages of the slowest feed.
const CLAIMANT_MEMORY_S: f64 = 150.0;
const MOST_CLAIMANTS: usize = 8;
/// Nothing shows whether the first messages of a run are late, so fewer may all be of a patient who has gone.
const STEADY_STEPS: u64 = 4;

impl Occupant {
    pub fn new(known: KnownPatient, bed: Bed) -> Self {
        Self {
            cadence: Cadence::new(known.step_s.max(SHORTEST_STEP_S)),
            known,
            bed,
            connections: BTreeMap::new(),
            heard_s: None,
            reading: LastReading::default(),
            paced_s: f64::MIN,
            steps_heard: 0,
            contested_s: None,
            ambiguity: None,
            doubt: None,
            claimants: Vec::new(),
        }
    }

    pub fn has_readings(&self, now_s: f64) -> bool {
        !self.reading.is_old(self.known.step_s, now_s)
    }

    /// Whether these go on from the patient's readings without a break. `None` if they show no sensor on anyone.
    pub(super) fn follows_on(&self, messages: &[Received], now_s: f64) -> Option<bool> {
        let reading = messages.iter().find(|message| message.has_reading);
        let sign = reading.or_else(|| {
            messages
                .iter()
                .find(|message| message.alarm_priority.is_some())
        })?;
        Some(
            !self
                .reading
                .is_broken_before(sign, self.known.step_s, now_s),
        )
    }

    pub fn is_named_by(&self, named: PatientIdentity) -> bool {
        self.known.identity.is_same(named) == Some(true)
    }

    pub fn judge(&mut self, message: Received, context: Context, now_s: f64) -> Verdict {
        let Context { named, is_late, .. } = context;
        self.claimants
            .retain(|claimant| now_s - claimant.last_s < CLAIMANT_MEMORY_S);
        let likeness = self.likeness(&message, context, now_s);
        let source = self.source_of(&message);
        if let Some(position) = self.claimant_behind(named, likeness, &message) {
            return self.hear_claimant(position, message, now_s);
        }
        let is_doubted = self.doubt.is_some_and(|doubt| doubt.identity == named);
        match likeness {
            Likeness::Confirmed if is_late && self.doubt.is_some() => Verdict::Take(vec![message]),
            Likeness::Confirmed => {
                if message.content.is_running() {
                    self.doubt = None;
                }
                self.take(named, message, is_late, now_s)
            }
            Likeness::Consistent if source == Source::Same && self.is_same_place(&message.bed) => {
                if self.doubt.is_some() && message.content == Content::Alarm {
                    return self.take_in_doubt(vec![message], now_s);
                }
                self.take(named, message, is_late, now_s)
            }
            _ if is_doubted && source == Source::Same => self.take_in_doubt(vec![message], now_s),
            _ => {
                if self.claimants.len() >= MOST_CLAIMANTS {
                    self.claimants.remove(0);
                }
                let mut claimant = Claimant::new(named, likeness, source, &message, now_s);
                claimant.is_former = context.is_former;
                self.claimants.push(claimant);
                self.hear_claimant(self.claimants.len() - 1, message, now_s)
            }
        }
    }

    fn is_own_connection(&self, message: &Received) -> bool {
        self.connections
            .values()
            .any(|own| *own == message.connection)
    }

    fn likeness(&self, message: &Received, context: Context, now_s: f64) -> Likeness {
        let likeness = self.known.likeness(context.named, message);
        let is_first_name = self.known.identity.is_blank() && !context.named.is_blank();
        match likeness {
            _ if is_first_name && context.is_former => Likeness::Other,
            Likeness::Consistent
                if is_first_name && !self.may_take_name(message, context, now_s) =>
            {
                Likeness::Completed
            }
            Likeness::Consistent if self.is_unnamed_alarm_after_silence(message, now_s) => {
                Likeness::Blank
            }
            _ => likeness,
        }
    }

    /// A patient whom the feed has never named does not take a name from just any message.
    fn may_take_name(&self, message: &Received, context: Context, now_s: f64) -> bool {
        let mut claimants = self.claimants.iter();
        let is_claimed = claimants.any(|own| own.identity == context.named);
        let is_from_elsewhere = !self.connections.is_empty() && !self.is_own_connection(message);
        let is_after_break = self.known.has_had_reading
            && self
                .reading
                .is_broken_before(message, self.known.step_s, now_s);
        !is_claimed && !is_from_elsewhere && !is_after_break
    }

    /// The next patient's alarm may come before their numbers. Nothing says yet that this feed's alarms name nobody.
    fn is_unnamed_alarm_after_silence(&self, message: &Received, now_s: f64) -> bool {
        let habits = &self.known.habits;
        let is_first_alarm =
            message.content == Content::Alarm && !habits.contains_key(&Content::Alarm);
        let is_unnamed = message.could_name_patient && message.patient.is_blank();
        let is_usually_named = habits.values().any(|habit| habit.names_patient);
        is_first_alarm && is_unnamed && is_usually_named && self.has_stopped(now_s)
    }

    /// Whether the patient's numbers and waves have stopped, or have not come in this run.
    pub(super) fn has_stopped(&self, now_s: f64) -> bool {
        self.heard_s
            .is_none_or(|heard_s| now_s - heard_s > conflict_s(self.known.step_s))
    }

    fn is_same_place(&self, bed: &Bed) -> bool {
        self.bed.full_name == bed.full_name
    }

    pub(super) fn source_of(&self, message: &Received) -> Source {
        let content = message.content;
        if self.bed.is_named() && message.bed.is_named() && !self.is_same_place(&message.bed) {
            return Source::OtherBed;
        }
        let habit = self.known.habits.get(&content);
        let is_other_application = content.is_running()
            && habit.is_some_and(|habit| habit.application != message.application);
        if self.bed.peer != message.bed.peer || is_other_application {
            return Source::OtherDevice;
        }
        let is_second = match self.connections.get(&content) {
            Some(own) if *own == message.connection => false,
            // With a twin about, a new connection could be either's.
            _ if self.known.rivalry == Rivalry::Twin => content.is_running(),
            own => own.is_some_and(ConnectionId::is_open),
        };
        if is_second {
            Source::SecondConnection
        } else {
            Source::Same
        }
    }

    /// The claimant that has sent this message, if it is known already.
    fn claimant_behind(
        &self,
        named: PatientIdentity,
        likeness: Likeness,
        message: &Received,
    ) -> Option<usize> {
        if likeness == Likeness::Confirmed {
            return None;
        }
        let is_own_connection = self.is_own_connection(message);
        let mut habits = self.known.habits.values();
        let is_own_application = habits.any(|habit| habit.application == message.application);
        let could_be_own = likeness == Likeness::Consistent
            && self.is_same_place(&message.bed)
            && self.source_of(message) == Source::Same;
        // Waves and alarms often name nobody, and go with the numbers that came the same way.
        let goes_with = |claimant: &Claimant| {
            let spoke_last = Some(claimant.last_s) > self.heard_s;
            let by_connection =
                claimant.connection == message.connection && (!is_own_connection || spoke_last);
            let by_application = claimant.application == message.application && !is_own_application;
            named.is_blank()
                && message.content != Content::Numbers
                && (by_connection || by_application)
        };
        let has_sent = |claimant: &Claimant| {
            claimant.has_sent(named, message)
                && (!could_be_own || claimant.is_rival && claimant.is_twin())
        };
        let mut claimants = self.claimants.iter();
        claimants.rposition(|claimant| has_sent(claimant) || goes_with(claimant))
    }

    fn take(
        &mut self,
        named: PatientIdentity,
        message: Received,
        is_late: bool,
        now_s: f64,
    ) -> Verdict {
        self.known.learn(named, &message);
        if !is_late {
            self.hear(&message, now_s);
        }
        Verdict::Take(vec![message])
    }

    /// Takes these as the patient's, whatever they say of them.
    pub fn adopt(&mut self, named: PatientIdentity, messages: &[Received], now_s: f64) {
        self.known.identity = named;
        self.known.habits.clear();
        self.known.rivalry = Rivalry::None;
        self.doubt = None;
        for message in messages {
            let own = if message.patient.is_blank() {
                PatientIdentity::default()
            } else {
                named
            };
            self.known.learn(own, message);
            self.bed.clone_from(&message.bed);
            self.hear(message, now_s);
        }
    }

    pub(super) fn take_in_doubt(&mut self, messages: Vec<Received>, now_s: f64) -> Verdict {
        if self.known.has_had_reading && self.follows_on(&messages, now_s) == Some(false) {
            return Verdict::Replace(Newcomer {
                is_expected: false,
                messages,
            });
        }
        for message in &messages {
            self.hear(message, now_s);
            if let Some(doubt) = &mut self.doubt {
                doubt.shows_someone |= message.has_reading
                    || message.alarm_priority.is_some()
                    || message.content != Content::Numbers;
            }
        }
        Verdict::Take(messages)
    }

    fn hear(&mut self, message: &Received, now_s: f64) {
        if !message.content.is_running() {
            return;
        }
        self.heard_s = Some(now_s);
        self.ambiguity = message.ambiguity;
        if message.bed.is_named() {
            self.bed.clone_from(&message.bed);
        }
        self.connections
            .insert(message.content, message.connection.clone());
        self.reading.note(message, now_s);
        self.known.has_had_reading |= message.has_reading;
        if now_s - self.paced_s >= SHORTEST_STEP_S {
            self.paced_s = now_s;
            self.steps_heard += 1;
            self.cadence.note(now_s);
            self.known.step_s = self.cadence.step_s.round().max(1.0);
        }
        // A monitor that dials afresh may do so before its last call is seen to end.
        self.claimants
            .retain(|claimant| !(claimant.is_twin() && claimant.connection == message.connection));
        for claimant in &mut self.claimants {
            claimant.overhear(self.steps_heard >= STEADY_STEPS, now_s);
        }
        let contested_s = *self.contested_s.get_or_insert(now_s);
        if now_s - contested_s > conflict_s(self.known.step_s) {
            self.known.rivalry = Rivalry::None;
        }
    }

    /// Why the messages that are taken may not be the stay's patient's.
    pub fn doubt(&self, now_s: f64) -> Option<Conflict> {
        let ambiguity = if self.known.is_bed_confirmed {
            None
        } else {
            self.ambiguity
        };
        // Without a number, only the order of arrival says which of two is the patient.
        let is_guessed = self.known.identity.number.is_none() && self.has_rival(now_s);
        let reasons = [
            is_guessed.then_some(Conflict::Rival),
            self.doubt
                .and_then(|doubt| doubt.shows_someone.then_some(doubt.conflict)),
            self.known
                .has_former_number
                .then_some(Conflict::FormerNumber),
            ambiguity.map(Conflict::Bed),
        ];
        reasons.into_iter().flatten().next()
    }

    pub fn conflict(&self, now_s: f64) -> Option<Conflict> {
        if self.has_rival_in_danger(now_s) {
            return Some(Conflict::RivalInDanger);
        }
        if self.has_rival(now_s) {
            return Some(Conflict::Rival);
        }
        self.doubt(now_s)
    }
}
