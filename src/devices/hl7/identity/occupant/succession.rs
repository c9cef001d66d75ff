//! Decides whether a claimant is the patient after all, their successor, or a rival.

use super::{Doubt, Newcomer, Occupant, Verdict, conflict_s};
use crate::devices::hl7::identity::claimant::{Claimant, Source};
use crate::devices::hl7::identity::conflict::Conflict;
use crate::devices::hl7::identity::kept::{Likeness, Rivalry};
use crate::devices::hl7::received::Received;

/// The same device may name the next patient once the last has missed a message, and it has sent two.
const MISSED_STEPS: f64 = 1.8;
const SECOND_MESSAGE_STEPS: f64 = 0.9;
/// Any other sender waits longer: as long as the patient's monitor needs to dial again, and over one step.
const REDIAL_S: f64 = 6.0;
const REDIAL_STEPS: f64 = 1.5;
/// An alarm that waits for its owner is a conflict after this long.
const LONGEST_HELD_ALARM_S: f64 = 5.0;

impl Occupant {
    fn is_current(&self, claimant: &Claimant, now_s: f64) -> bool {
        now_s - claimant.last_s <= conflict_s(self.known.step_s.max(claimant.usual_step_s))
    }

    pub(super) fn hear_claimant(
        &mut self,
        position: usize,
        message: Received,
        now_s: f64,
    ) -> Verdict {
        let mut claimant = self.claimants.remove(position);
        if claimant.is_overheard() && !self.is_current(&claimant, now_s) {
            // It was a stray message, and this is a new start.
            let source = self.source_of(&message);
            let is_former = claimant.is_former;
            claimant = Claimant::new(
                claimant.identity,
                claimant.likeness,
                source,
                &message,
                now_s,
            );
            claimant.is_former = is_former;
        }
        // An alarm may be late, so only numbers or waves show that a patient is there now.
        let is_present = message.content.is_running();
        claimant.hear(message, now_s);
        if claimant.is_rival {
            self.contested_s = Some(now_s);
            self.known.rivalry = if claimant.is_twin() {
                Rivalry::Twin
            } else {
                Rivalry::Rival
            };
        }
        if !is_present || self.is_barred(&claimant) || !self.has_waited(&claimant, now_s) {
            self.claimants.push(claimant);
            return Verdict::Hold;
        }
        self.give_way(claimant, now_s)
    }

    /// Two that have been heard side by side are two patients. If one falls silent, that is an alarm and no discharge.
    fn is_barred(&self, claimant: &Claimant) -> bool {
        claimant.is_rival
            || claimant.source == Source::OtherBed
            || self.known.rivalry == Rivalry::Rival
    }

    fn has_waited(&self, claimant: &Claimant, now_s: f64) -> bool {
        let step_s = self.known.step_s;
        let spoken_s = now_s - claimant.first_s;
        let is_same_device = claimant.source == Source::Same
            || (claimant.is_twin() && self.known.rivalry == Rivalry::None);
        match self.heard_s {
            Some(heard_s) if now_s - heard_s < MISSED_STEPS * step_s => false,
            Some(_) if is_same_device => spoken_s >= SECOND_MESSAGE_STEPS * step_s,
            _ => spoken_s >= REDIAL_S.max(REDIAL_STEPS * step_s),
        }
    }

    /// The patient's messages have stopped, and the claimant's go on.
    fn give_way(&mut self, claimant: Claimant, now_s: f64) -> Verdict {
        let is_same_device = claimant.source == Source::Same || claimant.is_twin();
        let is_same_body = is_same_device && self.follows_on(&claimant.held, now_s) == Some(true);
        let is_same_patient = match claimant.likeness {
            Likeness::Blank | Likeness::Renamed if is_same_device => {
                return self.begin_doubt(claimant, now_s);
            }
            _ if self.known.rivalry == Rivalry::Twin => false,
            Likeness::Other => self.known.has_former_number && is_same_body,
            Likeness::Blank | Likeness::Renamed => false,
            _ => claimant.is_twin() || is_same_body || !self.known.has_had_reading,
        };
        if is_same_patient {
            self.known.has_former_number &= claimant.likeness != Likeness::Other;
            let identity = match claimant.likeness {
                Likeness::Other => claimant.identity,
                _ => self.known.identity.updated(claimant.identity),
            };
            self.adopt(identity, &claimant.held, now_s);
            return Verdict::Take(claimant.held);
        }
        let is_named_anew = matches!(claimant.likeness, Likeness::Other | Likeness::Completed);
        Verdict::Replace(Newcomer {
            is_expected: is_named_anew && is_same_device && self.heard_s.is_some(),
            messages: claimant.held,
        })
    }

    fn begin_doubt(&mut self, claimant: Claimant, now_s: f64) -> Verdict {
        let conflict = match claimant.likeness {
            Likeness::Renamed => Conflict::Renamed,
            _ => Conflict::Blank,
        };
        self.doubt = Some(Doubt {
            conflict,
            identity: claimant.identity,
            shows_someone: false,
        });
        self.take_in_doubt(claimant.held, now_s)
    }

    /// A person has looked, and says that the bed's monitor is on this stay's patient. Returns what was held of it.
    pub fn confirm(&mut self, now_s: f64) -> Vec<Received> {
        self.known.has_former_number = false;
        self.known.is_bed_confirmed |= self.ambiguity.is_some();
        if let Some(doubt) = self.doubt.take() {
            self.known.identity = doubt.identity;
            self.known.habits.clear();
            return Vec::new();
        }
        // While the patient is heard, or two others are, nothing says which sender is meant.
        let current: Vec<usize> = (0..self.claimants.len())
            .filter(|&position| self.is_current(&self.claimants[position], now_s))
            .collect();
        let (&[only], true) = (&current[..], self.has_stopped(now_s)) else {
            return Vec::new();
        };
        let claimant = self.claimants.remove(only);
        self.adopt(claimant.identity, &claimant.held, now_s);
        claimant.held
    }

    /// Whether the patient is no longer sent, and someone with another number is.
    pub fn may_have_left(&self, now_s: f64) -> bool {
        let is_other = |claimant: &Claimant| {
            claimant.likeness == Likeness::Other && self.is_current(claimant, now_s)
        };
        self.has_stopped(now_s) && self.claimants.iter().any(is_other)
    }

    pub(super) fn has_rival(&self, now_s: f64) -> bool {
        self.claimants.iter().any(|claimant| {
            let holds_alarm = claimant
                .alarm_s
                .is_some_and(|alarm_s| now_s - alarm_s >= LONGEST_HELD_ALARM_S);
            let is_left_out = claimant.is_overheard() || holds_alarm || self.is_barred(claimant);
            is_left_out && self.is_current(claimant, now_s)
        })
    }

    /// An earlier patient's alarm may only be late, and must not call for this one.
    pub(super) fn has_rival_in_danger(&self, now_s: f64) -> bool {
        let others = self.claimants.iter().filter(|claimant| !claimant.is_former);
        others.filter_map(|claimant| claimant.urgent).any(|span| {
            now_s - span.start_s >= LONGEST_HELD_ALARM_S
                && now_s - span.end_s <= conflict_s(self.known.step_s)
        })
    }
}
