//! Conditions that a source reports when they change, kept for the ticks in between.

use super::machine::Alarms;
use super::relayed::Relayed;
use crate::analysis::vocabulary::{Cause, Condition, Logbook};
use crate::signal::{Ended, Event, EventKind, OwnAlarmChange, OwnAlarms, Priority, Report};

/// A monitor's alarm whose end may have been missed goes this long after it is acknowledged, which is before its reminder.
const UNCONFIRMED_S: f64 = 100.0;

#[derive(Clone, Debug)]
struct Standing {
    cause: Cause,
    /// `None` when the source cannot tell.
    holds: Option<bool>,
    /// How it has stopped, once it no longer holds.
    ended: Ended,
    text: String,
    /// The text of a true report that no tick has seen. It gets one tick, however brief it was.
    unseen: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Reports {
    standing: Vec<Standing>,
    relayed: Relayed,
}

impl Reports {
    pub fn add(&mut self, report: Report) {
        let cause = Cause::Reported(report.kind, report.origin);
        self.set(cause, report.holds, report.text);
    }

    pub const fn relayed(&self) -> &Relayed {
        &self.relayed
    }

    /// Takes a monitor's whole list in place of its last.
    pub fn relay(&mut self, listed: OwnAlarms) {
        self.change_relayed(|relayed| relayed.list(listed));
    }

    pub fn relay_change(&mut self, change: OwnAlarmChange) {
        let port = change.port;
        if let Some(missed) = self.relayed.announced.take(change)
            && missed.key.priority != Priority::Info
        {
            self.set(Cause::Relayed(missed.key, port), Some(true), missed.text);
        }
        self.follow_relayed(Ended::Recovered);
    }

    pub fn change_relayed(&mut self, change: impl FnOnce(&mut Relayed)) {
        change(&mut self.relayed);
        self.follow_relayed(Ended::Recovered);
    }

    /// Messages of a monitor may have been missed.
    pub fn lose_track(&mut self, now_s: f64) {
        self.relayed.announced.lose_track(now_s);
    }

    /// Drops what the devices have said of the patient. What they have said of themselves stands.
    pub fn forget_patient(&mut self, change: fn(&mut Relayed)) {
        self.standing.retain(|standing| match standing.cause {
            Cause::Reported(kind, _) => !kind.is_rhythm(),
            _ => false,
        });
        self.change_relayed(change);
    }

    /// For a source that will report afresh.
    pub fn forget(&mut self, kind: EventKind) {
        self.standing
            .retain(|standing| !matches!(standing.cause, Cause::Reported(own, _) if own == kind));
    }

    /// Those that the monitors no longer have are `ended` in this way.
    fn follow_relayed(&mut self, ended: Ended) {
        let going_on = self.relayed.all();
        for standing in &mut self.standing {
            if let Cause::Relayed(key, port) = standing.cause
                && standing.holds == Some(true)
                && !going_on
                    .iter()
                    .any(|(own_port, alarm)| (*own_port, alarm.key) == (port, key))
            {
                standing.holds = Some(false);
                standing.ended = ended;
                standing.text = format!("Over: {}", standing.text);
            }
        }
        for (port, alarm) in going_on {
            self.set(Cause::Relayed(alarm.key, port), Some(true), alarm.text);
        }
    }

    /// Otherwise an alarm whose end was missed would remind for ever.
    fn let_unconfirmed_go(&mut self, alarms: &Alarms, now_s: f64) {
        let open = &mut self.relayed.announced.open;
        let count = open.len();
        open.retain(|open| {
            let Some(since_s) = open.unconfirmed_since_s else {
                return true;
            };
            let answered_s = alarms.answered_s(Cause::Relayed(open.alarm.key, open.port()));
            !answered_s.is_some_and(|then_s| then_s >= since_s && now_s - then_s >= UNCONFIRMED_S)
        });
        if open.len() < count {
            self.follow_relayed(Ended::SignalLost);
        }
    }

    fn set(&mut self, cause: Cause, holds: Option<bool>, text: String) {
        let earlier = self
            .standing
            .iter()
            .position(|old| old.cause == cause)
            .and_then(|position| self.standing.remove(position).unseen);
        let unseen = if holds == Some(true) {
            Some(text.clone())
        } else {
            earlier
        };
        self.standing.push(Standing {
            cause,
            holds,
            ended: Ended::Recovered,
            text,
            unseen,
        });
    }

    /// Whether a monitor's alarm that goes on is named again after a restart. One in a list is, and would otherwise never end.
    pub fn will_tell_afresh(&self, cause: Cause) -> bool {
        matches!(cause, Cause::Relayed(key, port) if !self.relayed.is_announced(key, port))
    }

    /// Whether every report has been seen, and none is waiting to end its alarm.
    pub fn is_idle(&self) -> bool {
        self.standing
            .iter()
            .all(|standing| standing.unseen.is_none() && standing.holds != Some(false))
    }

    /// Without `is_watching`, only the equipment's own faults are told.
    pub fn check(
        &mut self,
        is_watching: bool,
        alarms: &mut Alarms,
        now_s: f64,
        book: &mut Logbook,
    ) {
        self.let_unconfirmed_go(alarms, now_s);
        self.standing.retain_mut(|standing| {
            let cause = standing.cause;
            let condition = match (standing.unseen.take(), standing.holds) {
                (_, holds) if !is_watching && cause.needs_patient() => return holds != Some(false),
                (Some(text), _) => Condition::because(text),
                (None, Some(true)) => Condition::because(standing.text.clone()),
                (None, Some(false)) => Condition::False(standing.ended, None),
                (None, None) => Condition::Unknown,
            };
            let is_over = matches!(condition, Condition::False(..));
            if condition == Condition::FALSE && alarms.is_active(cause) {
                let kind = match cause {
                    Cause::Reported(EventKind::SignalLost, _) => EventKind::SignalRestored,
                    _ => EventKind::AlarmCleared,
                };
                book.log(Event::info(now_s, kind, &standing.text));
            }
            alarms.update(cause, condition, now_s, book);
            !is_over
        });
    }
}
