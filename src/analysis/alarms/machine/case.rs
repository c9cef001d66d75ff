//! One cause, with its row and its phase.

use super::ledger::Ledger;
use super::phase::{Pending, Phase};
use super::step::Step;
use super::transitions::Input;
use crate::analysis::alarms::banner::{Course, Showing};
use crate::analysis::alarms::table::Row;
use crate::analysis::vocabulary::{Cause, Logbook};
use crate::signal::{Rank, TICK_S};

#[derive(Clone, Debug)]
pub struct Case {
    pub cause: Cause,
    pub row: Row,
    pub phase: Phase,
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
    pub fn take(&mut self, input: Input, now_s: f64, ledger: &mut Ledger, book: &mut Logbook) {
        let mut step = Step {
            cause: self.cause,
            row: &self.row,
            now_s,
            ledger,
            book,
        };
        self.phase = std::mem::take(&mut self.phase).next(input, &mut step);
    }

    pub const fn is_active(&self) -> bool {
        self.phase.active().is_some()
    }

    pub fn is_due(&self) -> bool {
        matches!(&self.phase, Phase::Pending(pending) if pending.watch.is_due())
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
            Phase::Pending(Pending {
                watch,
                is_paused: false,
                ..
            }) if watch.lapse.since_s.is_none() => Course::Returning,
            _ => Course::Over,
        }
    }

    pub fn showing(&self) -> Option<Showing> {
        let record = self.phase.record()?;
        Some(Showing {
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
