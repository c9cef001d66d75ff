//! One signal on its way to a detector: in order, in unbroken runs, with its outages announced.

use std::collections::VecDeque;

use super::logbook::{Cause, Logbook};
use crate::signal::{Block, Event, EventKind, Grid, Kind, Priority, Reading, Reason, Slot};

/// A hole in a wave up to this long is patched for the detectors. Were it a break, a link that
/// drops a frame now and then would keep restarting the wait for an apnea or an asystole.
const LONGEST_PATCH_S: f64 = 0.5;
/// Silence for this long, or for [`LOST_STEPS`] of a slow signal, is a lost signal.
const LOST_S: f64 = 1.25;
const LOST_STEPS: f64 = 2.4;
/// A logged number may skip one step and keep its run.
const LONGEST_STEPS: f64 = 2.001;
/// Filters made for one rate are rebuilt when it changes by this share.
const RATE_TOLERANCE: f64 = 0.1;

/// What a detector is given.
#[derive(Clone, Copy, Debug)]
pub enum Feed<'a> {
    /// Valid samples that follow on from the last ones.
    Run(Slot, &'a [f32]),
    /// Made-up samples that join two runs. Nothing may be measured across them.
    Patch(Slot, &'a [f32]),
    /// The next run has nothing to do with the last.
    Break,
}

#[derive(Clone, Copy, Debug)]
struct Run {
    last_s: f64,
    last_value: f32,
    /// The step with which the run began.
    step_s: f64,
}

#[derive(Clone, Debug)]
pub struct Track {
    pub kind: Kind,
    queue: VecDeque<Block>,
    /// Samples of the first queued block that are already given out.
    taken: usize,
    run: Option<Run>,
    /// The latest sample, valid or not, and its step.
    heard: Option<(f64, f64)>,
    pub missing: Reason,
    /// When the outage began, or will be said to have begun.
    valid_until_s: Option<f64>,
    announced: Option<Reason>,
    /// Whether anything suggests that a sensor is there at all.
    pub is_present: bool,
    pub valid_s: f64,
}

impl Track {
    pub const fn new(kind: Kind) -> Self {
        Self {
            kind,
            queue: VecDeque::new(),
            taken: 0,
            run: None,
            heard: None,
            missing: Reason::NoSignal,
            valid_until_s: None,
            announced: None,
            is_present: false,
            valid_s: 0.0,
        }
    }

    pub fn enqueue(&mut self, block: Block) {
        self.queue.push_back(block);
    }

    pub fn latest(&self) -> Reading {
        self.run.map(|run| run.last_value).ok_or(self.missing)
    }

    /// Whether the track has gone quiet and said so.
    pub const fn is_idle(&self) -> bool {
        self.run.is_none() && (self.announced.is_some() || !self.is_present)
    }

    pub fn next_sample_s(&self) -> Option<f64> {
        self.queue.front().map(|block| block.time_s(self.taken))
    }

    /// Gives out the queued samples up to `until_s`.
    pub fn release(&mut self, until_s: f64, book: &mut Logbook, feed: &mut impl FnMut(Feed<'_>, &mut Logbook)) {
        if self.next_sample_s().is_none_or(|time_s| time_s > until_s) {
            return;
        }
        let mut queue = std::mem::take(&mut self.queue);
        while let Some(block) = queue.front() {
            let (kind, due) = (self.kind, block.count_until(until_s));
            while self.taken < due {
                let (start, rest) = (block.start.after(self.taken), &block.values[self.taken..due]);
                let valid = kind.plausible_prefix(rest);
                if valid > 0 {
                    self.on_valid(start, &rest[..valid], book, feed);
                } else {
                    self.on_invalid(start, block.missing, book, feed);
                }
                self.taken += valid.max(1);
                self.heard = Some((block.time_s(self.taken - 1), block.step_s()));
            }
            if due < block.values.len() {
                break;
            }
            queue.pop_front();
            self.taken = 0;
        }
        self.queue = queue;
    }

    fn longest_hole_s(&self, step_s: f64) -> f64 {
        if self.kind.is_wave() { LONGEST_PATCH_S + step_s } else { LONGEST_STEPS * step_s }
    }

    fn on_valid(
        &mut self,
        start: Slot,
        values: &[f32],
        book: &mut Logbook,
        feed: &mut impl FnMut(Feed<'_>, &mut Logbook),
    ) {
        let (time_s, step_s) = (start.time_s(), start.grid.step_s);
        if let Some(run) = self.run {
            let hole_s = time_s - run.last_s;
            if hole_s > self.longest_hole_s(step_s)
                || hole_s < -LONGEST_PATCH_S
                || (step_s / run.step_s - 1.0).abs() > RATE_TOLERANCE
            {
                self.end_run(Reason::NoSignal, book, feed);
                if self.kind.is_wave() && hole_s > LONGEST_PATCH_S {
                    self.announce(time_s, book);
                }
            } else if self.kind.is_wave() && hole_s > 1.9 * step_s {
                let steps = (hole_s / step_s).round();
                let patch: Vec<f32> = (1..steps as u32)
                    .map(|step| run.last_value + (values[0] - run.last_value) * step as f32 / steps as f32)
                    .collect();
                feed(Feed::Patch(Grid { origin_s: run.last_s, step_s: hole_s / steps }.slot(1), &patch), book);
            }
        }
        if self.announced.take().is_some() {
            let text = format!(
                "{} signal restored after {:.0} s",
                self.kind.label(),
                time_s - self.valid_until_s.unwrap_or(time_s)
            );
            book.clear(Cause::Signal(self.kind), time_s, Event::info(time_s, EventKind::SignalRestored, &text));
        }
        feed(Feed::Run(start, values), book);
        let last_s = start.after(values.len() - 1).time_s();
        self.valid_s += last_s - self.run.map_or(time_s - step_s, |run| run.last_s);
        self.run = Some(Run {
            last_s,
            last_value: values[values.len() - 1],
            step_s: self.run.map_or(step_s, |run| run.step_s),
        });
        (self.is_present, self.valid_until_s) = (true, Some(last_s));
    }

    fn on_invalid(
        &mut self,
        slot: Slot,
        reason: Reason,
        book: &mut Logbook,
        feed: &mut impl FnMut(Feed<'_>, &mut Logbook),
    ) {
        // A channel that a machine fills with "missing" all night has no sensor behind it.
        self.is_present |= reason != Reason::Invalid;
        self.valid_until_s.get_or_insert(slot.time_s());
        let may_patch = self.kind.is_wave() && self.run.is_some_and(|run| slot.time_s() - run.last_s < LONGEST_PATCH_S);
        if !may_patch {
            self.end_run(reason, book, feed);
        }
    }

    pub fn end_run(&mut self, reason: Reason, book: &mut Logbook, feed: &mut impl FnMut(Feed<'_>, &mut Logbook)) {
        self.missing = reason;
        if self.run.take().is_some() {
            feed(Feed::Break, book);
        }
    }

    /// The source knows that no more is coming, so there is no need to wait for the next sample.
    pub fn fall_silent(&mut self) {
        self.heard = self.heard.map(|(heard_s, _)| (heard_s, 0.0));
    }

    /// Notices a signal that has gone quiet.
    pub fn watch(&mut self, now_s: f64, book: &mut Logbook, feed: &mut impl FnMut(Feed<'_>, &mut Logbook)) {
        let (Some((heard_s, step_s)), Some(valid_until_s)) = (self.heard, self.valid_until_s) else { return };
        let patience_s = LOST_S.max(LOST_STEPS * step_s);
        if now_s - heard_s > patience_s {
            self.end_run(Reason::NoSignal, book, feed);
        }
        if self.run.is_none() && now_s - valid_until_s > patience_s {
            self.announce(now_s, book);
        }
    }

    fn announce(&mut self, now_s: f64, book: &mut Logbook) {
        if !self.is_present || self.announced.replace(self.missing) == Some(self.missing) {
            return;
        }
        let kind = match self.missing {
            Reason::LeadOff | Reason::NoFinger | Reason::SensorOff => EventKind::LeadOff,
            _ => EventKind::SignalLost,
        };
        if self.kind.is_vital() {
            let text = format!("{}: {}", self.kind.label(), self.missing.text());
            book.raise(
                Cause::Signal(self.kind),
                self.valid_until_s.unwrap_or(now_s),
                Event::new(now_s, kind, Priority::Medium, &text),
            );
        }
    }
}
