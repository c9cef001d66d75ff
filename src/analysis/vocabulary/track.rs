//! One signal on its way to a detector: in order, in unbroken runs, with its outages noticed.

use std::collections::VecDeque;

use crate::signal::{Block, Grid, Kind, Reading, Reason, Slot, Timed};

/// A hole in a wave up to this long is patched, so that the detectors' filters need not start again.
const LONGEST_PATCH_S: f64 = 0.5;
/// A hole this short is too short to hide anything, and is measured across.
const LONGEST_BRIDGE_S: f64 = 0.03;
/// Silence for this long, or for [`LOST_STEPS`] of a slow signal, is a lost signal.
const SIGNAL_LOST_S: f64 = 1.25;
const LOST_STEPS: f64 = 2.4;
/// A logged number may skip one step and keep its run.
const LONGEST_STEPS: f64 = 2.001;
/// Filters made for one rate are rebuilt when it changes by this share.
const RATE_TOLERANCE: f64 = 0.1;

/// Holes are summed over this long. One counts for no more than the next, so that the sum tells of
/// many holes, and a single outage is over when it ends.
const HOLES_WINDOW_S: f64 = 60.0;
const LONGEST_COUNTED_HOLE_S: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outage {
    pub since_s: f64,
    pub reason: Reason,
}

/// What a detector is given.
#[derive(Clone, Copy, Debug)]
pub enum TrackItem<'a> {
    /// Valid samples that follow on from the last ones.
    Run(Slot, &'a [f32]),
    /// Made-up samples that join two runs. Nothing may be measured across them.
    Patch(Slot, &'a [f32]),
    /// The signal stops here, for a while or for good.
    Break,
}

#[derive(Clone, Copy, Debug)]
struct Run {
    last_s: f64,
    last_value: f32,
    /// The step with which the run began.
    step_s: f64,
}

/// The latest sample, valid or not.
#[derive(Clone, Copy, Debug)]
struct Heard {
    time_s: f64,
    step_s: f64,
}

#[derive(Clone, Copy, Debug)]
struct Hole {
    end_s: f64,
    length_s: f64,
}

/// Why a signal's silence is no fault of its sensor.
#[derive(Clone, Copy, Debug)]
pub struct Excuse {
    pub restart_s: f64,
    pub until_s: f64,
}

#[derive(Clone, Debug)]
pub struct Track {
    pub kind: Kind,
    queue: VecDeque<Block>,
    /// Samples of the first queued block that are already given out.
    taken: usize,
    run: Option<Run>,
    heard: Option<Heard>,
    pub missing: Reason,
    /// When the outage began, or will be said to have begun.
    valid_until_s: Option<f64>,
    is_lost: bool,
    /// Why it will be missing if no more samples come.
    silence: Reason,
    holes: VecDeque<Hole>,
    /// Whether those add up to an alarm.
    pub is_patchy: bool,
    /// Why the samples are no readings, though the device sends them as such.
    pub veto: Option<Reason>,
    /// For a number: the latest that the device sent, veto or not, and when it first did.
    sent: Option<Timed<f32>>,
    is_sending: bool,
    /// Whether anything suggests that a sensor is there at all.
    pub is_present: bool,
    pub valid_s: f64,
    /// Whether a person has said that its sensor is no longer in use. A reading brings it back.
    is_dropped: bool,
    /// While the monitor itself is not running, and until its ports have had time to open.
    excuse: Option<Excuse>,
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
            is_lost: false,
            silence: Reason::NoSignal,
            holes: VecDeque::new(),
            is_patchy: false,
            veto: None,
            sent: None,
            is_sending: false,
            is_present: false,
            valid_s: 0.0,
            is_dropped: false,
            excuse: None,
        }
    }

    pub fn enqueue(&mut self, block: Block) {
        self.queue.push_back(block);
    }

    pub fn latest(&self) -> Reading {
        self.run.map(|run| run.last_value).ok_or(self.missing)
    }

    /// Since when the device has been sending its present number.
    pub fn steady_since_s(&self) -> Option<f64> {
        let sent = self.sent?;
        self.is_sending.then_some(sent.time_s)
    }

    pub fn step_s(&self) -> f64 {
        self.heard.map_or(0.0, |heard| heard.step_s)
    }

    pub const fn valid_until_s(&self) -> Option<f64> {
        self.valid_until_s
    }

    pub fn outage(&self) -> Option<Outage> {
        let since_s = self.valid_until_s?;
        self.is_lost.then_some(Outage {
            since_s,
            reason: self.missing,
        })
    }

    /// How much of the last minute was lost to holes that are over.
    pub fn holes_s(&mut self, now_s: f64) -> f64 {
        while self
            .holes
            .pop_front_if(|hole| hole.end_s < now_s - HOLES_WINDOW_S)
            .is_some()
        {}
        self.holes.iter().map(|hole| hole.length_s).sum()
    }

    /// Whether the track has gone quiet and said so.
    pub const fn is_idle(&self) -> bool {
        self.run.is_none() && !self.is_sending && (self.is_lost || !self.is_present)
    }

    /// When a track that is idle needs the next tick.
    pub fn next_due_s(&self, now_s: f64) -> Option<f64> {
        let excused_until_s = self
            .excuse
            .map(|excuse| excuse.until_s)
            .filter(|&until_s| until_s > now_s);
        self.next_sample_s()
            .into_iter()
            .chain(excused_until_s)
            .reduce(f64::min)
    }

    fn next_sample_s(&self) -> Option<f64> {
        self.queue.front().map(|block| block.time_s(self.taken))
    }

    /// Gives out the queued samples up to `until_s`.
    pub fn release(&mut self, until_s: f64, feed: &mut impl FnMut(TrackItem<'_>)) {
        if self.next_sample_s().is_none_or(|time_s| time_s > until_s) {
            return;
        }
        let mut queue = std::mem::take(&mut self.queue);
        while let Some(block) = queue.front() {
            let kind = self.kind;
            let due = block.count_until(until_s);
            while self.taken < due {
                let start = block.start.after(self.taken);
                let rest = &block.values[self.taken..due];
                let valid = kind.plausible_prefix(rest);
                self.note_sent(start, &rest[..valid]);
                match self.veto {
                    _ if valid == 0 => self.on_invalid(start, block.missing, feed),
                    Some(reason) => self.on_invalid(start, reason, feed),
                    None => self.on_valid(start, &rest[..valid], feed),
                }
                self.taken += valid.max(1);
                self.heard = Some(Heard {
                    time_s: block.time_s(self.taken - 1),
                    step_s: block.step_s(),
                });
            }
            if due < block.values.len() {
                break;
            }
            queue.pop_front();
            self.taken = 0;
        }
        self.queue = queue;
    }

    fn note_sent(&mut self, start: Slot, values: &[f32]) {
        self.is_sending = !values.is_empty();
        self.silence = Reason::NoSignal;
        if self.kind.is_wave() {
            return;
        }
        let Some(&last) = values.last() else { return };
        let held_from = values
            .iter()
            .rposition(|&value| value != last)
            .map_or(0, |changed| changed + 1);
        if held_from > 0 || self.sent.is_none_or(|sent| sent.value != last) {
            // A number that changes is not frozen.
            self.sent = Some(Timed::new(start.after(held_from).time_s(), last));
            self.veto = None;
        }
    }

    fn longest_hole_s(&self, step_s: f64) -> f64 {
        if self.kind.is_wave() {
            LONGEST_PATCH_S + step_s
        } else {
            LONGEST_STEPS * step_s
        }
    }

    fn on_valid(&mut self, start: Slot, values: &[f32], feed: &mut impl FnMut(TrackItem<'_>)) {
        let time_s = start.time_s();
        let step_s = start.grid.step_s;
        if let Some(run) = self.run {
            let hole_s = time_s - run.last_s;
            if hole_s > self.longest_hole_s(step_s)
                || hole_s < -LONGEST_PATCH_S
                || (step_s / run.step_s - 1.0).abs() > RATE_TOLERANCE
            {
                self.end_run(Reason::NoSignal, feed);
            } else if self.kind.is_wave() && hole_s > 1.9 * step_s {
                let steps = (hole_s / step_s).round();
                let patch: Vec<f32> = (1..steps as u32)
                    .map(|step| {
                        run.last_value + (values[0] - run.last_value) * step as f32 / steps as f32
                    })
                    .collect();
                let first = Grid {
                    origin_s: run.last_s,
                    step_s: hole_s / steps,
                }
                .slot(1);
                feed(if hole_s <= LONGEST_BRIDGE_S {
                    TrackItem::Run(first, &patch)
                } else {
                    TrackItem::Patch(first, &patch)
                });
                self.valid_s -= hole_s - step_s;
            }
        }
        let hole_s = self
            .valid_until_s
            .map_or(0.0, |until_s| time_s - until_s - step_s);
        let is_excused = self
            .excuse
            .take_if(|excuse| time_s >= excuse.restart_s)
            .is_some();
        if hole_s > 0.9 * step_s
            && !is_excused
            && !self.kind.vitals().is_empty()
            && self.valid_s > 0.0
        {
            self.holes.push_back(Hole {
                end_s: time_s,
                length_s: hole_s.min(LONGEST_COUNTED_HOLE_S),
            });
        }
        self.is_lost = false;
        self.is_dropped = false;
        feed(TrackItem::Run(start, values));
        let last_s = start.after(values.len() - 1).time_s();
        self.valid_s += last_s - self.run.map_or(time_s - step_s, |run| run.last_s);
        self.run = Some(Run {
            last_s,
            last_value: values[values.len() - 1],
            step_s: self.run.map_or(step_s, |run| run.step_s),
        });
        self.is_present = true;
        self.valid_until_s = Some(last_s);
    }

    fn on_invalid(&mut self, slot: Slot, reason: Reason, feed: &mut impl FnMut(TrackItem<'_>)) {
        // A channel that a machine fills with "missing" all night has no sensor behind it.
        self.is_present |= reason != Reason::Invalid && !self.is_dropped;
        self.valid_until_s.get_or_insert(slot.time_s());
        let may_patch = self.kind.is_wave()
            && self
                .run
                .is_some_and(|run| slot.time_s() - run.last_s < LONGEST_PATCH_S);
        if !may_patch {
            self.end_run(reason, feed);
        }
    }

    pub fn end_run(&mut self, reason: Reason, feed: &mut impl FnMut(TrackItem<'_>)) {
        self.missing = reason;
        if self.run.take().is_some() {
            feed(TrackItem::Break);
        }
    }

    pub const fn excuse(&mut self, excuse: Excuse) {
        self.excuse = Some(excuse);
    }

    pub fn is_excused(&self, now_s: f64) -> bool {
        let is_heard_again = |excuse: Excuse| {
            self.heard
                .is_some_and(|heard| heard.time_s >= excuse.restart_s)
        };
        self.excuse
            .is_some_and(|excuse| now_s < excuse.until_s && !is_heard_again(excuse))
    }

    pub fn drop_sensor(&mut self) {
        self.is_present = false;
        self.is_dropped = true;
        self.forget_holes();
    }

    pub fn forget_holes(&mut self) {
        self.holes.clear();
        self.is_patchy = false;
    }

    /// The source knows that no more is coming, so there is no need to wait for the next sample.
    pub fn fall_silent(&mut self, reason: Reason) {
        if let Some(heard) = &mut self.heard {
            heard.step_s = 0.0;
        }
        self.silence = reason;
    }

    /// Notices a signal that has gone quiet.
    pub fn watch(&mut self, now_s: f64, feed: &mut impl FnMut(TrackItem<'_>)) {
        let (Some(heard), Some(valid_until_s)) = (self.heard, self.valid_until_s) else {
            return;
        };
        let patience_s = SIGNAL_LOST_S.max(LOST_STEPS * heard.step_s);
        if now_s - heard.time_s > patience_s {
            self.is_sending = false;
            self.end_run(self.silence, feed);
        }
        self.is_lost |= self.run.is_none() && now_s - valid_until_s > patience_s;
    }
}

/// What a detector makes of a signal whose samples come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Use {
    /// It can tell how the patient is.
    Good,
    /// It cannot yet, after a hole.
    Measuring,
    None(Outage),
}
