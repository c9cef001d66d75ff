//! One cause, with its row and its phase.

use super::ledger::Ledger;
use super::phase::{Pending, Phase};
use super::step::Step;
use super::transitions::Input;
use crate::analysis::alarms::banner::{Course, Showing};
use crate::analysis::alarms::kinship::{is_echo, supersedes};
use crate::analysis::alarms::table::Row;
use crate::analysis::alarms::wait::Wait;
use crate::analysis::vocabulary::{Cause, Logbook};
use crate::signal::{Priority, Rank, TICK_S};

#[derive(Clone, Debug)]
pub struct Case {
    pub cause: Cause,
    pub row: Row,
    pub phase: Phase,
    /// It outlasts the phases, since good time only drains it.
    pub wait: Wait,
    /// While its condition holds: when a graver alarm last said the same.
    pub covered_s: Option<f64>,
}

/// The order of the banner. The least is shown first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    rank: Rank,
    is_silenced: bool,
    is_technical: bool,
    has_no_vital: bool,
}

impl Case {
    pub fn new(cause: Cause, row: Row) -> Self {
        Self {
            cause,
            row,
            phase: Phase::Quiet,
            wait: Wait::default(),
            covered_s: None,
        }
    }

    pub fn take(&mut self, input: Input, now_s: f64, ledger: &mut Ledger, book: &mut Logbook) {
        let mut step = Step {
            cause: self.cause,
            row: &self.row,
            wait: &mut self.wait,
            now_s,
            ledger,
            book,
        };
        self.phase = std::mem::take(&mut self.phase).next(input, &mut step);
    }

    pub const fn is_active(&self) -> bool {
        self.phase.active().is_some()
    }

    pub const fn is_filling_wait(&self) -> bool {
        matches!(&self.phase, Phase::Pending(pending) if !pending.is_paused && pending.watch.good_since_s.is_none())
    }

    pub fn is_due(&self) -> bool {
        matches!(self.phase, Phase::Pending(_)) && self.wait.is_full()
    }

    /// Whether it has been covered so lately that it may only be lagging behind that alarm.
    pub fn is_lagging(&self, now_s: f64) -> bool {
        self.covered_s
            .is_some_and(|covered_s| now_s - covered_s < self.row.lag_s)
    }

    /// Whether there is nothing to remember of it.
    pub fn is_blank(&self, now_s: f64) -> bool {
        matches!(self.phase, Phase::Quiet)
            && self.wait.since_s().is_none()
            && !self.is_lagging(now_s)
    }

    /// Whether it says all that the other would, so that the other need not sound.
    pub fn covers(&self, other: &Self) -> bool {
        let priority = if is_echo(other.cause, self.cause) {
            self.known_priority()
        } else if supersedes(self.cause, other.cause) {
            self.is_active().then_some(self.row.priority)
        } else {
            None
        };
        priority >= Some(other.row.priority)
    }

    /// The priority with which a person has been called for a problem that goes on, or is on its way back.
    fn known_priority(&self) -> Option<Priority> {
        let record = match &self.phase {
            Phase::Pending(pending) if !pending.is_paused => &self.phase.resting()?.record,
            phase => &phase.active()?.record,
        };
        Some(record.stretch.priority)
    }

    /// Whether its alarm or its wait has lost the sensor that saw the condition.
    pub const fn is_unmeasured(&self) -> bool {
        matches!(
            self.phase,
            Phase::Unseen(_)
                | Phase::Pending(Pending {
                    is_paused: true,
                    ..
                })
        )
    }

    /// Whether it is an alarm of an earlier run whose sensor has not come back, so that no detector calls it unknown.
    pub fn is_untold(&self, now_s: f64) -> bool {
        let Phase::Unseen(unseen) = &self.phase else {
            return false;
        };
        unseen.warm_up_s.is_some()
            && !self.row.is_technical
            && now_s - unseen.active.watch.told_s > TICK_S
    }

    /// Whether time alone would change nothing.
    pub const fn is_idle(&self) -> bool {
        match &self.phase {
            Phase::Quiet | Phase::Latched(_) => true,
            Phase::Pending(pending) => pending.is_paused && self.phase.resting().is_none(),
            Phase::Active(active) => !active.record.alarm.silenced,
            Phase::Unseen(_) | Phase::Resting(_) => false,
        }
    }

    pub fn is_on_banner(&self, now_s: f64) -> bool {
        self.phase
            .record()
            .is_some_and(|record| record.is_on_banner(&self.row, now_s))
    }

    pub fn place(&self) -> Option<Place> {
        let record = self.phase.record()?;
        Some(Place {
            rank: record.rank(),
            is_silenced: record.alarm.silenced,
            is_technical: self.row.is_technical,
            has_no_vital: self.row.vital.is_none(),
        })
    }

    pub fn course(&self) -> Course {
        match &self.phase {
            Phase::Active(active) if active.watch.is_fading => Course::Fading,
            Phase::Active(active) => Course::Holding {
                value: active.watch.value(),
            },
            Phase::Unseen(_) => Course::Unseen,
            _ if self.is_filling_wait() => Course::Returning,
            _ => Course::Over,
        }
    }

    pub fn showing(&self) -> Option<Showing> {
        let record = self.phase.record()?;
        let is_on_and_off = self.phase.watch().is_some_and(|watch| watch.is_on_and_off);
        Some(Showing {
            on_and_off_since_s: if is_on_and_off {
                self.wait.since_s()
            } else {
                None
            },
            cause: self.cause,
            row: self.row,
            alarm: record.alarm.clone(),
            text: record.text.clone(),
            changed_s: record.changed_s,
            since_s: record.stretch.start_s,
            course: self.course(),
        })
    }
}
