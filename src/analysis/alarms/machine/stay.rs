//! The alarms through a stay: kept over a restart, withdrawn for a standby, and forgotten with age.

use super::Alarms;
use crate::analysis::alarms::condition::Condition;
use crate::analysis::alarms::relayed::Relayed;
use crate::analysis::alarms::showing::{KeptAlarm, Showing};
use crate::analysis::alarms::table::{Cause, ONCE};
use crate::analysis::alarms::watch::Watch;
use crate::analysis::logbook::Logbook;
use crate::analysis::settings::Settings;
use crate::signal::{Change, Ended, Event, EventKind, Log, TICK_S};

/// After a restart a detector needs its alarm's delay, up to the first figure, and the second on top, to see a danger again.
const LONGEST_SEEN_DELAY_S: f64 = 30.0;
const WARM_UP_S: f64 = 10.0;
/// A broker that has been away may still want this many changes, however old they are.
const KEPT_CHANGES: usize = 4096;

impl Alarms {
    /// Raises an alarm for something that is already over. It stays until a person has seen it.
    pub fn raise_once(&mut self, kind: EventKind, text: String, now_s: f64, book: &mut Logbook) {
        for condition in [Condition::because(text), Condition::FALSE] {
            self.update(Cause::Reported(kind, ONCE), condition, now_s, book);
        }
    }

    /// Those that a restart must not lose. The equipment's own faults are found afresh, unless they are latched.
    pub fn kept(&self, relayed: &Relayed) -> Vec<KeptAlarm> {
        let is_kept = |shown: &&Showing| match shown.cause {
            Cause::Reported(..) if shown.row.is_technical => {
                shown.row.latches && !shown.is_active()
            }
            // A monitor that sends a list names again those that go on, and would never end the others.
            Cause::Relayed(key, origin) => !shown.is_active() || relayed.is_announced(key, origin),
            _ => true,
        };
        self.open
            .iter()
            .filter(is_kept)
            .map(Showing::kept)
            .collect()
    }

    /// Takes up the alarms of an earlier run, whose times are `shift_s` behind this one's. It had raised `count` in all.
    pub fn take_kept(
        &mut self,
        kept: Vec<KeptAlarm>,
        count: usize,
        shift_s: f64,
        now_s: f64,
        book: &mut Logbook,
    ) {
        if self.records.is_empty() {
            self.records = Log::starting_at(count);
        }
        for kept in kept {
            let cause = kept.cause;
            let id = self.records.len() + 1;
            let row = cause.row(&self.settings);
            if !row.is_on || self.open.iter().any(|shown| shown.cause == cause) {
                continue;
            }
            let mut shown = Showing::from_kept(id, kept, row);
            shown.shift(shift_s);
            if !shown.is_active()
                && !row.latches
                && shown.closes_s.is_none_or(|closes_s| closes_s <= now_s)
            {
                continue;
            }
            if shown.is_active() {
                let mut watch = Watch::new(cause, row, now_s);
                watch.alarm = Some(id);
                watch.onset_s = shown.stretch.start_s;
                watch.worst = shown.stretch.worst;
                // A number and a sensor can be judged at once.
                let is_detected =
                    !row.is_technical && !matches!(cause, Cause::Limit(..) | Cause::Hypoxia);
                watch.benefit_s = Some(if is_detected {
                    row.delay_s.min(LONGEST_SEEN_DELAY_S) + WARM_UP_S
                } else {
                    0.0
                });
                self.watches.push(watch);
                book.log(Event::new(
                    now_s,
                    shown.alarm.kind,
                    shown.alarm.priority,
                    &shown.text,
                ));
                shown.stretch.logged_s = Event::round_time(now_s);
            }
            let is_news = shown.is_active() || (row.latches && !shown.alarm.silenced);
            self.records.push(shown.alarm.clone());
            self.open.push(shown);
            if is_news {
                self.publish(self.open.len() - 1, Change::Raised, now_s);
            }
        }
    }

    /// An alarm of an earlier run whose sensor has not come back has no detector to call it unknown.
    pub(super) fn lose_sight_of_untold(&mut self, now_s: f64, book: &mut Logbook) {
        for position in 0..self.watches.len() {
            let watch = &self.watches[position];
            if watch.benefit_s.is_some() && !watch.row.is_technical && now_s - watch.told_s > TICK_S
            {
                self.lose_sight(position, now_s, book);
            }
        }
    }

    /// Signal time has leapt, as when a device's own clock takes over at its first sample.
    pub fn shift(&mut self, by_s: f64) {
        for position in 0..self.open.len() {
            self.open[position].shift(by_s);
            self.store(position);
        }
        for watch in &mut self.watches {
            let unknown = watch.unknown_since_s.iter_mut();
            for time_s in [&mut watch.onset_s, &mut watch.told_s]
                .into_iter()
                .chain(unknown)
            {
                *time_s += by_s;
            }
        }
        self.settled_s += by_s;
    }

    /// A person has taken these out of the watch. They leave the banner, and what comes later is a new alarm.
    pub fn withdraw(&mut self, is_meant: impl Fn(Cause) -> bool, now_s: f64, book: &mut Logbook) {
        self.watches.retain(|watch| !is_meant(watch.cause));
        for position in 0..self.open.len() {
            let shown = &mut self.open[position];
            if !is_meant(shown.cause) {
                continue;
            }
            let was_open = shown.is_active() || shown.closes_s.take().is_some();
            if shown.is_active() {
                shown.alarm.end_s = Some(Event::round_time(now_s));
                shown.alarm.ended = Some(Ended::Withdrawn);
                book.log(Event::info(
                    now_s,
                    EventKind::AlarmCleared,
                    &format!("No longer watched: {}", shown.text),
                ));
            }
            if was_open {
                self.publish(position, Change::Ended, now_s);
            }
        }
        self.open.retain(|shown| !is_meant(shown.cause));
    }

    /// The patient has turned out to be of another profile. Every alarm and every wait goes on under its new row.
    pub fn take_settings(&mut self, settings: Settings) {
        for watch in &mut self.watches {
            watch.row = watch.cause.row(&settings);
        }
        for shown in &mut self.open {
            shown.row = shown.cause.row(&settings);
        }
        self.settings = settings;
    }

    /// For the next patient. The numbering goes on, since stations and pagers tell alarms apart by it.
    pub fn clear(&mut self, settings: Settings, now_s: f64, book: &mut Logbook) {
        self.withdraw(|_| true, now_s, book);
        *self = Self {
            records: Log::starting_at(self.records.len()),
            changes: std::mem::take(&mut self.changes),
            ..Self::new(settings)
        };
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.records.forget(|alarm| alarm.first_called_s() < time_s);
        self.rests.forget_before(time_s);
        let recent = self.changes.after(|change| change.time_s < time_s).count();
        self.changes.keep_last(recent.max(KEPT_CHANGES));
    }
}
