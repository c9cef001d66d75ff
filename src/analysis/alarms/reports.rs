//! Conditions that a source reports when they change, kept for the ticks in between.

use super::condition::Condition;
use super::machine::Alarms;
use super::table::Cause;
use crate::analysis::logbook::Logbook;
use crate::signal::{Event, EventKind, Report};

#[derive(Clone, Debug)]
struct Standing {
    report: Report,
    /// The text of a true report that no tick has seen. It gets one tick, however brief it was.
    unseen: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Reports(Vec<Standing>);

impl Reports {
    pub fn add(&mut self, report: Report) {
        let is_same =
            |old: &Standing| (old.report.kind, old.report.origin) == (report.kind, report.origin);
        let earlier = self
            .0
            .iter()
            .position(is_same)
            .and_then(|position| self.0.remove(position).unseen);
        let unseen = (report.holds == Some(true))
            .then(|| report.text.clone())
            .or(earlier);
        self.0.push(Standing { report, unseen });
    }

    /// Whether every report has been seen, and none is waiting to end its alarm.
    pub fn is_idle(&self) -> bool {
        self.0
            .iter()
            .all(|standing| standing.unseen.is_none() && standing.report.holds != Some(false))
    }

    /// Without `is_watching`, only the equipment's own faults are told.
    pub fn check(
        &mut self,
        is_watching: bool,
        alarms: &mut Alarms,
        now_s: f64,
        book: &mut Logbook,
    ) {
        self.0.retain_mut(|Standing { report, unseen }| {
            let cause = Cause::Reported(report.kind, report.origin);
            let condition = match (unseen.take(), report.holds) {
                (_, holds) if !is_watching && cause.needs_patient() => return holds != Some(false),
                (Some(text), _) => Condition::because(text),
                (None, Some(true)) => Condition::because(report.text.clone()),
                (None, Some(false)) => Condition::FALSE,
                (None, None) => Condition::Unknown,
            };
            let is_over = condition == Condition::FALSE;
            if is_over && alarms.is_active(cause) {
                let is_signal = report.kind == EventKind::SignalLost;
                let kind = if is_signal {
                    EventKind::SignalRestored
                } else {
                    EventKind::AlarmCleared
                };
                book.log(Event::info(now_s, kind, &report.text));
            }
            alarms.update(cause, condition, now_s, book);
            !is_over
        });
    }
}
