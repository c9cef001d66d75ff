//! The one state machine that every alarm goes through: pending, active, back for now, and ended.

mod answers;
mod ending;
mod raising;
mod stay;

use super::condition::Condition;
use super::rests::Rests;
use super::showing::{Recall, Showing};
use super::table::Cause;
use super::watch::Watch;
use crate::analysis::logbook::Logbook;
use crate::analysis::settings::Settings;
use crate::signal::{Alarm, AlarmChange, Change, Ended, Event, Log, Priority, TICK_S, Vital};

/// A condition that returns within this long is the same problem.
const RECURRENCE_S: f64 = 300.0;

#[derive(Clone, Debug)]
pub struct Alarms {
    settings: Settings,
    watches: Vec<Watch>,
    /// Those on the banner, and those whose condition may still return. The most dangerous first.
    open: Vec<Showing>,
    /// When each fault of the equipment was last mended.
    mended: Vec<(Cause, f64)>,
    settled_s: f64,
    /// The last time that an alarm said that no blood moves.
    pulseless_s: f64,
    /// Every alarm as it stands now, in the order raised.
    pub records: Log<Alarm>,
    pub changes: Log<AlarmChange>,
    pub rests: Rests,
    pub sound_paused_until_s: Option<f64>,
}

impl Alarms {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            watches: Vec::new(),
            open: Vec::new(),
            mended: Vec::new(),
            settled_s: f64::MIN,
            pulseless_s: f64::MIN,
            records: Log::default(),
            changes: Log::default(),
            rests: Rests::default(),
            sound_paused_until_s: None,
        }
    }

    pub fn open(&self) -> &[Showing] {
        &self.open
    }

    /// The alarms on the banner, the most dangerous first.
    pub fn showing(&self) -> impl Iterator<Item = &Showing> + Clone {
        self.open
            .iter()
            .filter(|shown| shown.is_on_banner(self.settled_s))
    }

    /// Those that are back for now, and ask for nobody.
    pub fn resting(&self) -> impl Iterator<Item = &Showing> + Clone {
        self.open.iter().filter(|shown| {
            !shown.is_on_banner(self.settled_s) && shown.alarm.ended == Some(Ended::Recovered)
        })
    }

    /// The causes whose conditions held when they were last known.
    pub fn watched(&self) -> impl Iterator<Item = Cause> {
        self.watches.iter().map(|watch| watch.cause)
    }

    fn active(&self) -> impl Iterator<Item = &Showing> {
        self.open.iter().filter(|shown| shown.is_active())
    }

    pub fn is_active(&self, cause: Cause) -> bool {
        self.active().any(|shown| shown.cause == cause)
    }

    /// Whether a patient alarm on this vital is sounding or pending.
    pub fn is_in_danger(&self, vital: Vital) -> bool {
        self.watches
            .iter()
            .any(|watch| !watch.row.is_technical && watch.row.vital == Some(vital))
    }

    /// Whether a patient alarm on this vital has been raised and goes on.
    pub fn is_sounding(&self, vital: Vital) -> bool {
        self.active()
            .any(|shown| !shown.row.is_technical && shown.row.vital == Some(vital))
    }

    /// Whether an alarm says that no blood moves, or did within `grace_s`.
    pub fn is_pulseless(&self, now_s: f64, grace_s: f64) -> bool {
        let causes = [
            Cause::NoPulse,
            Cause::Asystole,
            Cause::VentricularFibrillation,
        ];
        now_s - self.pulseless_s < grace_s || causes.into_iter().any(|cause| self.is_active(cause))
    }

    pub fn is_urgent(&self, cause: Cause) -> bool {
        self.active()
            .any(|shown| shown.cause == cause && shown.stretch.priority == Priority::High)
    }

    /// Whether time alone would change nothing.
    pub fn is_idle(&self) -> bool {
        let is_counting = |watch: &Watch| watch.alarm.is_none() && watch.unknown_since_s.is_none();
        let is_timed = |shown: &Showing| {
            shown.closes_s.is_some()
                || (shown.is_active() && (shown.is_unknown || shown.alarm.silenced))
        };
        !self.watches.iter().any(is_counting) && !self.open.iter().any(is_timed)
    }

    /// Takes one tick's word on one cause.
    #[inline]
    pub fn update(&mut self, cause: Cause, condition: Condition, now_s: f64, book: &mut Logbook) {
        let position = self.watches.iter().position(|watch| watch.cause == cause);
        match (condition, position) {
            (Condition::True(evidence), _) => self.hold(cause, position, evidence, now_s, book),
            (Condition::False(Ended::Recovered, _), Some(position))
                if self.watches[position].benefit_s > Some(0.0) =>
            {
                let watch = &mut self.watches[position];
                watch.told_s = now_s;
                watch.benefit_s = watch.benefit_s.map(|left_s| left_s - TICK_S);
            }
            (Condition::False(Ended::Recovered, None), Some(position))
                if matches!(cause, Cause::Limit(..)) =>
            {
                self.lapse(position, now_s, book)
            }
            (Condition::False(ended, end_s), Some(position)) => {
                let watch = self.watches.remove(position);
                self.stop(&watch, ended, end_s.unwrap_or(now_s), now_s, book);
            }
            (Condition::Unknown, Some(position)) => self.lose_sight(position, now_s, book),
            (Condition::Fading, Some(position)) => self.fade(position),
            (_, None) => {}
        }
    }

    fn position_of(&self, id: usize) -> Option<usize> {
        self.open.iter().position(|shown| shown.alarm.id == id)
    }

    fn store(&mut self, position: usize) {
        let alarm = &self.open[position].alarm;
        if let Some(record) = self.records.get_mut(alarm.id - 1) {
            record.clone_from(alarm);
        }
    }

    fn publish(&mut self, position: usize, change: Change, now_s: f64) {
        self.store(position);
        let shown = &mut self.open[position];
        if !matches!(change, Change::Ended | Change::Renamed) {
            shown.changed_s = now_s;
        }
        if matches!(change, Change::Raised | Change::Escalated)
            && shown.alarm.priority == Priority::High
        {
            // A pause was granted for what was known then, not for this.
            self.sound_paused_until_s = None;
        }
        self.changes.push(AlarmChange {
            time_s: Event::round_time(now_s),
            change,
            alarm: shown.alarm.clone(),
        });
    }

    /// Brings back what was acknowledged and has lasted or worsened, closes what has not returned, and sorts the banner.
    pub fn settle(&mut self, now_s: f64, book: &mut Logbook) {
        let step_s = (now_s - std::mem::replace(&mut self.settled_s, now_s)).clamp(0.0, TICK_S);
        self.sound_paused_until_s
            .take_if(|until_s| now_s >= *until_s);
        self.lose_sight_of_untold(now_s, book);
        if self.is_pulseless(now_s, 0.0) {
            self.pulseless_s = now_s;
        }
        for position in 0..self.open.len() {
            let shown = &mut self.open[position];
            if shown.is_active() {
                match shown.recall(step_s.min(now_s - shown.changed_s)) {
                    Some(Recall::Worse) => self.escalate(position, now_s, book),
                    Some(Recall::Reminder) => {
                        shown.sound_again();
                        self.publish(position, Change::Reminder, now_s);
                    }
                    None => {}
                }
            } else if shown
                .closes_s
                .take_if(|closes_s| now_s >= *closes_s)
                .is_some()
            {
                self.publish(position, Change::Ended, now_s);
            } else {
                shown.is_returning = self.watches.iter().any(|watch| {
                    watch.cause == shown.cause
                        && watch.lapse.since_s.is_none()
                        && watch.unknown_since_s.is_none()
                });
            }
        }
        self.open
            .retain(|shown| shown.closes_s.is_some() || shown.is_on_banner(now_s));
        self.open.sort_by_key(|shown| {
            (
                shown.rank(),
                shown.alarm.silenced,
                shown.row.is_technical,
                shown.row.vital.is_none(),
            )
        });
    }

    /// The data ends here. Active alarms stay open with their records up to date, and the others close.
    pub fn finish(&mut self, now_s: f64, book: &mut Logbook) {
        for watch in std::mem::take(&mut self.watches) {
            let Some(position) = watch.alarm.and_then(|id| self.position_of(id)) else {
                continue;
            };
            if let Some(end_s) = watch.lapse.since_s {
                self.stop(&watch, Ended::Recovered, end_s, now_s, book);
                continue;
            }
            let shown = &mut self.open[position];
            let length_s = watch.unknown_since_s.unwrap_or(now_s) - shown.stretch.start_s;
            Self::reword(&watch, shown, length_s, book);
            self.store(position);
        }
        for position in 0..self.open.len() {
            if self.open[position].closes_s.take().is_some() {
                self.publish(position, Change::Ended, now_s);
            }
        }
    }
}
