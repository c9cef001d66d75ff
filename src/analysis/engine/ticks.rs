//! Moves signal time on, and lets the detectors and the alarms meet at each tick.

use super::state::Engine;
use super::trends::TREND_STEP_S;
use crate::analysis::alarms::{PauseDelays, watch_sensors};
use crate::analysis::detectors::heart::{Heart, RhythmLimits};
use crate::analysis::detectors::{Detectors, Thresholds};
use crate::analysis::vocabulary::{Cause, Logbook, Track};
use crate::signal::{Event, Reason, TICK_S, Vital};

const TICKS_PER_TREND: i64 = (TREND_STEP_S / TICK_S) as i64;

impl Engine {
    pub(super) fn advance(&mut self, until_s: f64) {
        if !until_s.is_finite() {
            return;
        }
        if self.now_s.is_none() {
            self.next_tick =
                (self.first_s().unwrap_or(until_s).min(until_s) / TICK_S).ceil() as i64;
        }
        let until_s = self.now_s.map_or(until_s, |now_s| now_s.max(until_s));
        while self.next_tick as f64 * TICK_S <= until_s && self.next_tick < i64::MAX {
            let tick_s = self.next_tick as f64 * TICK_S;
            self.run_until(tick_s);
            self.tick(tick_s);
            self.next_tick += 1;
            if self.is_idle() {
                // Nothing changes in a gap, which may be years long.
                let due = self
                    .tracks
                    .iter()
                    .filter_map(|track| track.next_due_s(tick_s))
                    .chain(self.agenda.front().map(|entry| entry.time_s));
                self.next_tick = self
                    .next_tick
                    .max((due.fold(until_s, f64::min) / TICK_S).floor() as i64);
            }
        }
        self.run_until(until_s);
        self.now_s = Some(until_s);
    }

    fn is_idle(&self) -> bool {
        self.unwatched.is_none()
            && self.expected.seen_before().is_empty()
            && self.tracks.iter().all(Track::is_idle)
            && self.detectors.is_idle()
            && self.alarms.is_idle()
            && self.reports.is_idle()
    }

    fn run_until(&mut self, until_s: f64) {
        while let Some(due) = self.agenda.pop_front_if(|entry| entry.time_s <= until_s) {
            self.release(due.time_s - 1e-6);
            self.happen(due.value);
        }
        self.release(until_s);
    }

    fn release(&mut self, until_s: f64) {
        let mut scrap = Logbook::default();
        let book = self.book.unless(self.unwatched.is_some(), &mut scrap);
        for track in &mut self.tracks {
            let kind = track.kind;
            track.release(until_s, &mut |feed| self.detectors.feed(kind, feed, book));
        }
    }

    fn tick(&mut self, now_s: f64) {
        let mut scrap = Logbook::default();
        let book = self.book.unless(self.unwatched.is_some(), &mut scrap);
        for track in &mut self.tracks {
            let kind = track.kind;
            track.watch(now_s, &mut |feed| self.detectors.feed(kind, feed, book));
        }
        self.detectors
            .tick(now_s, &mut self.tracks, &mut self.vitals, book);
        if self.unwatched.is_some() {
            self.tick_unwatched(now_s);
        } else {
            self.tick_watched(now_s);
        }
        self.forget_old_detail(now_s);
    }

    fn tick_watched(&mut self, now_s: f64) {
        self.read_entered_temperature(now_s);
        self.check_conditions(now_s);
        self.expected
            .check(&self.tracks, &mut self.alarms, now_s, &mut self.book);
        // Last, because the loss of a sensor is as urgent as the patient alarms that it leaves.
        let use_of = |track: &Track| self.detectors.use_of(track.kind);
        watch_sensors(
            &mut self.tracks,
            use_of,
            self.detectors.settings.care_area,
            &mut self.alarms,
            now_s,
            &mut self.book,
        );
        self.alarms.settle(now_s, &mut self.book);
        self.tallies.add(&self.vitals);
        self.add_to_handover(now_s);
        if self.next_tick % TICKS_PER_TREND == 0 {
            self.add_to_trends(now_s);
        }
        self.log_scored_events();
    }

    /// A pause is over by the next point, and would be lost between two.
    fn add_to_trends(&mut self, now_s: f64) {
        let mut vitals = self.vitals;
        if let Some(pause_s) = self.detectors.heart.as_mut().and_then(Heart::take_pause_s) {
            vitals[Vital::RrInterval] = Ok(1000.0 * pause_s);
        }
        self.trends.push(now_s, &vitals);
    }

    fn log_scored_events(&mut self) {
        self.book.commit();
        self.scored_events.log(
            self.detectors.breathing.as_ref(),
            self.detectors.oxygen.as_ref(),
            &mut self.book,
        );
        self.book.commit();
    }

    fn check_conditions(&mut self, now_s: f64) {
        if self.unwatched.is_some() {
            return;
        }
        let thresholds = self.thresholds();
        let mut hear =
            |cause, condition| self.alarms.update(cause, condition, now_s, &mut self.book);
        self.detectors
            .check(&self.tracks, &self.vitals, thresholds, &mut hear);
        let numbers = self.detectors.numbers(&self.vitals);
        self.limits
            .check(&numbers, &mut self.alarms, now_s, &mut self.book);
        self.reports
            .check(true, &mut self.alarms, now_s, &mut self.book);
        self.keep_strips(now_s);
    }

    fn thresholds(&self) -> Thresholds {
        let PauseDelays {
            asystole_s,
            is_asystole_on,
            apnea_s,
        } = self.pause_delays;
        Thresholds {
            rhythm: RhythmLimits {
                extremes: self.limits.of(Vital::ExtremeRate),
                is_slow: self.alarms.is_active(Cause::Bradycardia),
                is_fast: self.alarms.is_active(Cause::Tachycardia),
                asystole_s,
                is_asystole_on,
            },
            apnea_s,
        }
    }

    /// Keeps a strip for each rhythm alarm that has begun or returned just now.
    fn keep_strips(&mut self, now_s: f64) {
        let Some(heart) = &mut self.detectors.heart else {
            return;
        };
        let now_s = Event::round_time(now_s);
        for record in self.alarms.open_records() {
            if let Some(entry) = record.stretch.entry
                && record.alarm.kind.is_rhythm()
                && record.stretch.logged_s == now_s
            {
                heart.strips.open(record.alarm.id, entry, now_s);
            }
        }
        self.detectors.update_strips();
    }

    /// Ends the recording: what is queued is analysed, and what is under way is counted.
    pub fn finish(&mut self) {
        self.advance(self.last_s().unwrap_or(0.0));
        self.run_until(f64::MAX);
        if let Some(unwatched) = &self.unwatched {
            self.detectors = Detectors::clone(&unwatched.parked);
        }
        // Up to half a second has passed since the last tick, in which an alarm may have fallen due.
        self.check_conditions(self.now_s());
        for track in &mut self.tracks {
            let kind = track.kind;
            track.end_run(Reason::NoSignal, &mut |feed| {
                self.detectors.feed(kind, feed, &mut self.book)
            });
        }
        let now_s = self.now_s();
        self.detectors
            .finish(now_s, &mut self.vitals, &mut self.book);
        self.check_conditions(now_s);
        self.alarms.settle(now_s, &mut self.book);
        self.alarms.finish(now_s, &mut self.book);
        self.log_scored_events();
        self.detectors.follow_apneas(f64::MAX, &mut self.book);
        if let Some(unwatched) = &mut self.unwatched {
            *unwatched.parked = self.detectors.clone();
        }
        self.book.commit();
    }
}
