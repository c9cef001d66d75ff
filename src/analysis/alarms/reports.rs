//! Conditions that a source reports when they change, kept for the ticks in between.

use super::condition::Condition;
use super::machine::Alarms;
use super::table::Cause;
use crate::analysis::logbook::Logbook;
use crate::signal::{Event, EventKind, OwnAlarms, Report};

#[derive(Clone, Debug)]
struct Standing {
    cause: Cause,
    /// `None` when the source cannot tell.
    holds: Option<bool>,
    text: String,
    /// The text of a true report that no tick has seen. It gets one tick, however brief it was.
    unseen: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Reports(Vec<Standing>);

impl Reports {
    pub fn add(&mut self, report: Report) {
        let cause = Cause::Reported(report.kind, report.origin);
        self.set(cause, report.holds, report.text);
    }

    /// Takes a monitor's whole list in place of its last.
    pub fn relay(&mut self, listed: OwnAlarms) {
        for standing in &mut self.0 {
            if let Cause::Relayed(key, origin) = standing.cause
                && origin == listed.origin
                && standing.holds == Some(true)
                && listed.alarms.iter().all(|alarm| alarm.key != key)
            {
                standing.holds = Some(false);
                standing.text = format!("Over: {}", standing.text);
            }
        }
        for alarm in listed.alarms {
            self.set(
                Cause::Relayed(alarm.key, listed.origin),
                Some(true),
                alarm.text,
            );
        }
    }

    fn set(&mut self, cause: Cause, holds: Option<bool>, text: String) {
        let earlier = self
            .0
            .iter()
            .position(|old| old.cause == cause)
            .and_then(|position| self.0.remove(position).unseen);
        let unseen = if holds == Some(true) {
            Some(text.clone())
        } else {
            earlier
        };
        self.0.push(Standing {
            cause,
            holds,
            text,
            unseen,
        });
    }

    /// Whether every report has been seen, and none is waiting to end its alarm.
    pub fn is_idle(&self) -> bool {
        self.0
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
        self.0.retain_mut(|standing| {
            let cause = standing.cause;
            let condition = match (standing.unseen.take(), standing.holds) {
                (_, holds) if !is_watching && cause.needs_patient() => return holds != Some(false),
                (Some(text), _) => Condition::because(text),
                (None, Some(true)) => Condition::because(standing.text.clone()),
                (None, Some(false)) => Condition::FALSE,
                (None, None) => Condition::Unknown,
            };
            let is_over = condition == Condition::FALSE;
            if is_over && alarms.is_active(cause) {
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
