//! Finds breaths as swings of the signal, so that a leak, which only lifts it, changes nothing.

use std::collections::VecDeque;

use super::breath::Breath;
use super::regularity::Regularity;
use super::ripple::{LONGEST_BEAT_S, RIPPLE_SHARE, Ripple};
use super::trace::Trace;
use crate::dsp::{median, quantile, range};
use crate::signal::Kind;

/// Half of a window that cancels the 4 Hz with which CPAP machines probe a pause.
const SMOOTHING_REACH_S: f64 = 0.12;
/// A chest signal carries the heartbeat, so it is smoothed over this share of a breath each way.
const CHEST_REACH_PERIODS: f64 = 0.1;
const LONGEST_CHEST_REACH_S: f64 = 0.45;
/// A chest signal has no scale until this much of it has been seen.
const CHEST_LEARNING_S: f64 = 8.0;
/// A turn counts once the signal has come back by this share of the usual swing.
const FLOW_TURN_SHARE: f32 = 0.22;
const CHEST_TURN_SHARE: f32 = 0.25;
/// Above the median, so that heartbeats taken for breaths cannot become what is usual.
const LARGER_QUANTILE: f32 = 0.7;
/// An inhalation of 0.1 L/s and an exhalation of 0.05 L/s.
const LEAST_SWING_LPS: f32 = 0.15;
/// How far a smoothed inhalation must stand above the level at which flow rests.
const LEAST_INHALATION_LPS: f32 = 0.05;
/// A neonate moves about this share of an adult's air.
const NEONATE_SCALE: f32 = 0.1;
/// Anything briefer at half its height is a cough. A breath at 80 a minute lasts 0.25 s there.
const LEAST_WIDTH_S: f64 = 0.2;
/// Anything longer is a change of leak or of posture.
const LONGEST_INHALATION_S: f64 = 7.0;
/// Peaks closer than this are one breath: 100 a minute.
const LEAST_PERIOD_S: f64 = 0.6;
/// The resting level is the median over this long.
const RESTING_WINDOW_S: f64 = 10.0;
/// A chest swing must exceed the smoothed noise by this factor, which noise alone does not.
const BREATH_OVER_NOISE: f32 = 8.0;
/// Breaths that set what is usual.
const REMEMBERED_BREATHS: usize = 11;
/// A chest signal that shrank for good is learnt again after this long, well after the alarm.
const CHEST_RELEARN_S: f64 = 120.0;
/// A ripple is certain within this long of its peak.
const RIPPLE_TURN_S: f64 = 0.7;
/// A breath cut by the start counts if it reaches this share of the next one's height.
const OPENING_SHARE: f32 = 0.6;

#[derive(Clone, Copy, Debug)]
struct Turn {
    number: usize,
    level: f32,
}

#[derive(Clone, Debug)]
pub struct Finder {
    kind: Kind,
    /// Scales the thresholds that are in litres.
    size: f32,
    cursor: usize,
    reach: usize,
    trough: Turn,
    peak: Option<Turn>,
    /// A first peak whose rise was not seen, and its level.
    opening: Option<(Breath, f32)>,
    recent: VecDeque<Breath>,
    usual_swing: Option<f32>,
    learnt_s: f64,
    pub ripple: Ripple,
    /// It learns nothing of a signal with a unit, which has bounds in litres.
    pub regularity: Regularity,
}

const fn size_of(is_neonate: bool) -> f32 {
    if is_neonate { NEONATE_SCALE } else { 1.0 }
}

impl Finder {
    pub fn new(kind: Kind, is_neonate: bool, trace: &Trace) -> Self {
        let start = Turn {
            number: 0,
            level: f32::MIN,
        };
        Self {
            kind,
            size: size_of(is_neonate),
            cursor: 0,
            reach: trace.points_in(SMOOTHING_REACH_S),
            trough: start,
            peak: Some(start),
            opening: None,
            recent: VecDeque::new(),
            usual_swing: None,
            learnt_s: 0.0,
            ripple: Ripple::default(),
            regularity: Regularity::default(),
        }
    }

    pub const fn set_size(&mut self, is_neonate: bool) {
        self.size = size_of(is_neonate);
    }

    /// Goes on in a new trace, with what it has learnt of the breaths.
    pub fn resume(&mut self, trace: &Trace) {
        let fresh = Self::new(self.kind, self.size < 1.0, trace);
        let recent = std::mem::take(&mut self.recent);
        *self = Self {
            recent,
            usual_swing: self.usual_swing,
            ripple: std::mem::take(&mut self.ripple),
            regularity: std::mem::take(&mut self.regularity),
            ..fresh
        };
    }

    /// The last breaths, and the swing that is usual by them.
    pub fn reference(&self) -> Option<(Vec<Breath>, f32)> {
        Some((self.recent.iter().copied().collect(), self.usual_swing?))
    }

    /// The breaths are of another run, and are moved to before `start_s`.
    pub fn take_reference(&mut self, breaths: &[Breath], usual_swing: f32, start_s: f64) {
        let shift_s = breaths
            .last()
            .map_or(0.0, |last| start_s - LEAST_PERIOD_S - last.time_s);
        let moved = |breath: &Breath| Breath {
            time_s: breath.time_s + shift_s,
            onset: 0,
            ..*breath
        };
        self.recent = breaths.iter().take(REMEMBERED_BREATHS).map(moved).collect();
        self.usual_swing = Some(usual_swing);
        if !self.kind.has_unit() {
            self.regularity = Regularity::confirmed(usual_swing);
        }
    }

    pub fn relearn(&mut self) {
        self.recent.clear();
        self.usual_swing = None;
        self.ripple = Ripple::default();
        self.regularity = Regularity::default();
    }

    /// Half of the window that the signal is smoothed over, in points.
    pub const fn reach(&self) -> usize {
        self.reach
    }

    /// The smallest swing that can be a breath, whatever is usual.
    pub fn least_swing(&self) -> f32 {
        if !self.kind.has_unit() {
            0.0
        } else {
            LEAST_SWING_LPS * self.size
        }
    }

    pub fn advance(&mut self, trace: &Trace, found: &mut Vec<Breath>) {
        if !self.kind.has_unit() && !self.learn_scale(trace, CHEST_LEARNING_S) {
            return;
        }
        while self.cursor + self.reach < trace.len() {
            self.step(trace, found);
        }
        if self.ripple.is_holding()
            && !self
                .ripple
                .follows(trace.time_s(self.cursor.saturating_sub(1)) - RIPPLE_TURN_S)
        {
            self.end_ripple(trace, found);
        }
    }

    /// Takes in the last points, and a breath that the end cuts short.
    pub fn finish(&mut self, trace: &Trace, found: &mut Vec<Breath>) {
        if !self.kind.has_unit() && !self.learn_scale(trace, 0.0) {
            return;
        }
        while self.cursor < trace.len() {
            self.step(trace, found);
        }
        if let Some(peak) = self
            .peak
            .take()
            .filter(|peak| peak.number + 1 < trace.len())
        {
            let resting = self.resting_level(trace);
            if peak.level - resting
                > 0.7
                    * self
                        .turn_size()
                        .max(self.least_swing())
                        .min(peak.level - self.trough.level)
            {
                self.judge(trace, peak, found);
            }
        }
        if self.ripple.is_holding() {
            self.end_ripple(trace, found);
        }
    }

    fn learn_scale(&mut self, trace: &Trace, wait_s: f64) -> bool {
        let now_s = trace.len() as f64 * trace.step_s;
        if now_s >= wait_s
            && (self.usual_swing.is_none() || now_s - self.learnt_s > CHEST_RELEARN_S)
        {
            let from = trace
                .len()
                .saturating_sub(trace.points_in(CHEST_LEARNING_S));
            let swing = range((from..trace.len()).map(|number| trace.smoothed(number, self.reach)))
                .map(|(low, high)| high - low);
            // A ripple this much smaller than breathing was is the heart, and the apnea goes on.
            let is_breathing =
                swing.is_some_and(|swing| swing > 0.15 * self.usual_swing.unwrap_or(0.0));
            if is_breathing
                && self.ripple.since_s().is_none()
                && (self.usual_swing.is_none() || self.is_slow(trace, from))
            {
                self.usual_swing = swing;
                self.recent.clear();
            }
            self.learnt_s = now_s;
        }
        self.usual_swing.is_some()
    }

    /// Whether the signal since a point moves at the pace of breaths, which the heart does not.
    fn is_slow(&self, trace: &Trace, from: usize) -> bool {
        let swing = |reach: usize| {
            range((from..trace.len()).map(|number| trace.smoothed(number, reach)))
                .map_or(0.0, |(low, high)| high - low)
        };
        // A mean over one heartbeat takes the ripple out, and leaves most of a breath.
        let beat_s = self
            .ripple
            .beat_s
            .map_or(2.0 * LONGEST_CHEST_REACH_S, f64::from)
            .min(LONGEST_BEAT_S);
        swing(trace.points_in(beat_s / 2.0))
            > RIPPLE_SHARE * swing(trace.points_in(SMOOTHING_REACH_S))
    }

    fn turn_size(&self) -> f32 {
        let share = if !self.kind.has_unit() {
            CHEST_TURN_SHARE
        } else {
            FLOW_TURN_SHARE
        };
        (share * self.usual_swing.unwrap_or(0.0)).max(self.least_swing())
    }

    fn step(&mut self, trace: &Trace, found: &mut Vec<Breath>) {
        let here = Turn {
            number: self.cursor,
            level: trace.smoothed(self.cursor, self.reach),
        };
        self.cursor += 1;
        match self.peak {
            // A peak that has grown stale was a pause, and the next one starts afresh.
            Some(peak)
                if here.level > peak.level
                    || here.number - peak.number > trace.points_in(LONGEST_INHALATION_S) =>
            {
                self.peak = Some(here)
            }
            Some(peak) if here.level < peak.level - self.turn_size() => {
                self.judge(trace, peak, found);
                self.peak = None;
                self.trough = here;
            }
            None if here.level < self.trough.level => self.trough = here,
            None if here.level > self.trough.level + self.turn_size() => self.peak = Some(here),
            _ => {}
        }
    }

    fn resting_level(&self, trace: &Trace) -> f32 {
        median(
            trace
                .values(
                    self.cursor
                        .saturating_sub(trace.points_in(RESTING_WINDOW_S)),
                    self.cursor,
                )
                .step_by(2),
        )
        .unwrap_or(0.0)
    }

    fn judge(&mut self, trace: &Trace, peak: Turn, found: &mut Vec<Breath>) {
        let from = peak
            .number
            .saturating_sub(trace.points_in(LONGEST_INHALATION_S))
            .max(self.trough.number)
            .max(trace.points.oldest());
        let level_at = |number: usize| trace.smoothed(number, self.reach);
        let low = (from..=peak.number)
            .map(level_at)
            .fold(peak.level, f32::min);
        // The first seconds may be nearly all inhalation, and then no leak is the best guess.
        let is_first =
            self.recent.is_empty() && self.cursor < trace.points_in(RESTING_WINDOW_S) / 2;
        let resting = if is_first {
            self.resting_level(trace).min(low.max(0.0))
        } else {
            self.resting_level(trace)
        };
        let swing = peak.level - low;
        let is_opening = from == 0 && self.trough.level == f32::MIN && swing < self.turn_size();
        if swing < self.turn_size() && !is_opening {
            return;
        }
        let base = if is_opening {
            peak.level - self.turn_size()
        } else if resting < peak.level {
            low.max(resting)
        } else {
            low
        };
        let hump = |level: f32| {
            let start = (from..peak.number)
                .rev()
                .find(|&number| level_at(number) < level)
                .unwrap_or(from);
            start
                ..(peak.number..self.cursor)
                    .find(|&number| level_at(number) < level)
                    .unwrap_or(self.cursor)
        };
        let upper_half = hump((base + peak.level) / 2.0);
        let tops = trace
            .points
            .span(upper_half.start, upper_half.end + 1)
            .map(|point| point.top);
        let Some(top) = tops.reduce(|best, top| if top.value >= best.value { top } else { best })
        else {
            return;
        };
        let time_s = if !self.kind.has_unit() {
            // The middle of the crest, which a clipped signal has as well.
            let crest = hump(peak.level - 0.2 * swing);
            trace.time_s(usize::midpoint(crest.start, crest.end))
        } else {
            top.time_s
        };
        let width_s = Self::width_s(trace, upper_half.start, upper_half.end + self.reach, base);
        let breath = Breath {
            time_s,
            onset: upper_half.start,
            swing,
            width_s,
        };
        if is_opening {
            self.opening =
                (time_s > trace.time_s(0) - trace.step_s / 4.0).then_some((breath, peak.level));
            return;
        }
        let is_suspect = quantile(self.recent.iter().map(|other| other.swing), LARGER_QUANTILE)
            .zip(self.usual_period_s())
            .is_some_and(|(usual, period_s)| self.ripple.suspects(&breath, usual, period_s));
        if self.ripple.is_holding() && !(is_suspect && self.ripple.follows(time_s)) {
            self.end_ripple(trace, found);
        }
        let is_breath = self.is_breath(trace, &breath, peak.level - resting, low - resting);
        if is_suspect {
            self.ripple.add(breath, is_breath);
        } else if is_breath {
            self.end_ripple(trace, found);
            let opening = self.opening.take().filter(|(_, level)| {
                level - low > OPENING_SHARE * swing && *level > LEAST_INHALATION_LPS * self.size
            });
            found.extend(opening.map(|(first, _)| Breath { swing, ..first }));
            found.push(breath);
            self.remember(trace, breath);
        }
    }

    /// The longest time that the unsmoothed signal stays in the upper half of a hump.
    fn width_s(trace: &Trace, from: usize, to: usize, base: f32) -> f64 {
        let half = f32::midpoint(base, trace.values(from, to + 1).fold(base, f32::max));
        let runs = trace.values(from, to + 1).scan(0, |run, value| {
            *run = if value > half { *run + 1 } else { 0 };
            Some(*run)
        });
        f64::from(runs.max().unwrap_or(0)) * trace.step_s
    }

    fn end_ripple(&mut self, trace: &Trace, found: &mut Vec<Breath>) {
        for breath in self.ripple.end() {
            if self
                .recent
                .back()
                .is_none_or(|last| breath.time_s - last.time_s >= LEAST_PERIOD_S)
            {
                found.push(breath);
                self.remember(trace, breath);
            }
        }
    }

    fn usual_period_s(&self) -> Option<f64> {
        let periods = self
            .recent
            .iter()
            .zip(self.recent.iter().skip(1))
            .map(|(last, next)| (next.time_s - last.time_s) as f32);
        quantile(periods, LARGER_QUANTILE).map(f64::from)
    }

    /// `height` and `depth` are those of the peak and the trough before it, from the resting level.
    fn is_breath(&self, trace: &Trace, breath: &Breath, height: f32, depth: f32) -> bool {
        if self
            .recent
            .back()
            .is_some_and(|last| breath.time_s - last.time_s < LEAST_PERIOD_S)
        {
            return false;
        }
        if !self.kind.has_unit() {
            return breath.swing > BREATH_OVER_NOISE * self.smoothed_noise(trace)
                && breath.width_s > LEAST_WIDTH_S / 2.0;
        }
        let least_width_s = if self.size < 1.0 {
            LEAST_WIDTH_S / 2.0
        } else {
            LEAST_WIDTH_S
        };
        // Not a pause between two exhalations, and not the second hump of one inhalation.
        let crosses_rest = height > LEAST_INHALATION_LPS * self.size && depth < 0.3 * height;
        // Just after the leak has jumped, the resting level is wrong and only the shape can tell.
        let looks_usual = self
            .usual_swing
            .is_some_and(|usual| (0.7..1.5).contains(&(breath.swing / usual)))
            && median(
                self.recent
                    .iter()
                    .map(|other| (breath.width_s / other.width_s) as f32),
            )
            .is_some_and(|ratio| (0.5..2.0).contains(&ratio));
        breath.width_s > least_width_s - 1e-6 && (crosses_rest || looks_usual)
    }

    fn smoothed_noise(&self, trace: &Trace) -> f32 {
        /// The median second difference of noise whose deviation is 1.
        const UNIT_CURVATURE: f32 = 1.65;
        let from = self.cursor.saturating_sub(trace.points_in(4.0)).max(2);
        let at = |number: usize| trace.points.at(number).value;
        let curvature = median(
            (from..self.cursor)
                .map(|number| (at(number) - 2.0 * at(number - 1) + at(number - 2)).abs()),
        );
        curvature.unwrap_or(0.0) / UNIT_CURVATURE / ((2 * self.reach + 1) as f32).sqrt()
    }

    fn remember(&mut self, trace: &Trace, breath: Breath) {
        if self.recent.len() == REMEMBERED_BREATHS {
            self.recent.pop_front();
        }
        if !self.kind.has_unit() {
            self.regularity.on_breath(breath);
        }
        self.recent
            .push_back(breath.capped(self.regularity.largest_usual_swing()));
        self.learnt_s = trace.len() as f64 * trace.step_s;
        if self.kind.has_unit() {
            self.usual_swing = quantile(self.recent.iter().map(|breath| breath.swing), 0.4);
        } else if self.recent.len() > 2 {
            self.usual_swing = quantile(
                self.recent.iter().map(|breath| breath.swing),
                LARGER_QUANTILE,
            );
            let period_s = self.usual_period_s().unwrap_or(0.0);
            self.reach = trace.points_in(
                (CHEST_REACH_PERIODS * period_s).clamp(SMOOTHING_REACH_S, LONGEST_CHEST_REACH_S),
            );
        }
    }
}
