//! Apneas in one signal, timed by what was seen of them.

use super::breath::Breath;
use super::finder::Finder;
use super::shallow::{Depth, Shallows};
use super::trace::Trace;
use crate::analysis::detectors::holes::Holes;
use crate::analysis::vocabulary::ApneaRule;
use crate::dsp::QuietSpan;
use crate::signal::Span;

/// A breath is known only once it turns, so the gap rule waits this long past its limit.
const CONFIRMATION_S: f64 = 0.9;
/// What is left of the baseline in an apnea.
const APNEA_SHARE: f32 = 0.25;
/// Half of a window that damps the machine's probing and the heartbeat's ripple in a pause.
const AIRFLOW_REACH_S: f64 = 0.16;
/// The baseline follows the size of breaths with this time constant.
const PAUSE_BASELINE_S: f64 = 100.0;
/// A shorter hole cannot hide a breath.
const HIDING_S: f64 = 0.2;
/// Coughs or drift can hide a pause from the airflow rule. This long past the limit with no
/// breath, it is an apnea all the same.
const BACKSTOP_S: f64 = 15.0;

/// What a signal yields, once it is over.
#[derive(Clone, Copy, Debug)]
pub enum Finding {
    /// With the leak up to it, where that is known.
    Breath(f64, Option<f32>),
    /// An apnea that a breath ended.
    Apnea(Span),
    /// The part of one that was seen before the signal went.
    CutApnea(Span),
    /// What passed for an apnea was a slow breath.
    NoApnea,
    Shallow(Span, Depth),
}

/// The time without breathing that is under way.
#[derive(Clone, Copy, Debug)]
pub struct Pause {
    pub onset_s: f64,
    /// As it counts towards the limit.
    pub lasted_s: f64,
}

#[derive(Clone, Debug)]
pub struct Pauses {
    rule: ApneaRule,
    limit_s: f64,
    least_swing: f32,
    pub holes: Holes,
    /// The end of the latest hole that was long enough to hide a breath.
    hidden_s: f64,
    /// The last breath, or the start of the signal.
    pub breath_s: f64,
    pub breaths: u32,
    pub baseline: Option<f32>,
    still: QuietSpan,
    still_since_s: f64,
    shallows: Shallows,
    pub is_child: bool,
    pub pause: Pause,
    pub apnea_since_s: Option<f64>,
    /// The end of the latest long hole. Nothing that is scored spans one.
    pub resumed_s: f64,
}

impl Pauses {
    pub const fn set_bounds(&mut self, limit_s: f64, least_swing: f32) {
        self.limit_s = limit_s;
        self.least_swing = least_swing;
    }

    pub fn new(rule: ApneaRule, limit_s: f64, least_swing: f32, start_s: f64) -> Self {
        Self {
            rule,
            limit_s,
            least_swing,
            holes: Holes::default(),
            hidden_s: f64::MIN,
            breath_s: start_s,
            breaths: 0,
            baseline: None,
            still: QuietSpan::new(start_s),
            still_since_s: start_s,
            shallows: Shallows::new(start_s),
            is_child: false,
            pause: Pause {
                onset_s: start_s,
                lasted_s: 0.0,
            },
            apnea_since_s: None,
            resumed_s: f64::MIN,
        }
    }

    pub fn add_hole(&mut self, start_s: f64, end_s: f64) {
        self.holes.add(start_s, end_s);
        if end_s - start_s >= HIDING_S {
            self.hidden_s = end_s;
        }
    }

    /// Whether no breath has been seen since a hole that could hide one.
    pub fn may_hide_breath(&self) -> bool {
        self.hidden_s > self.breath_s
    }

    pub const fn least_hypopnea_s(&self) -> f64 {
        self.shallows.least_s
    }

    pub fn relearn(&mut self) {
        self.baseline = None;
        self.breaths = 0;
        self.shallows = Shallows::new(self.breath_s);
    }

    pub fn on_breath(
        &mut self,
        breath: &Breath,
        trace: &Trace,
        now_s: f64,
        found: &mut Vec<Finding>,
    ) {
        let gap_s = self.holes.seen_s(self.gap_onset_s(), breath.time_s);
        match (self.rule, self.apnea_since_s) {
            (ApneaRule::Gap, _) if gap_s > self.limit_s => {
                self.apnea_since_s.get_or_insert(self.breath_s);
                self.end_apnea(breath.time_s, found);
            }
            (ApneaRule::Gap, Some(_)) if self.may_hide_breath() => {
                self.end_apnea(breath.time_s, found)
            }
            (ApneaRule::Gap, Some(_)) => {
                self.apnea_since_s = None;
                found.push(Finding::NoApnea);
            }
            (ApneaRule::Airflow, Some(since_s)) if breath.time_s < since_s + self.limit_s / 2.0 => {
            }
            // A breath too small to leave the band is part of the apnea.
            (ApneaRule::Airflow, Some(since_s))
                if self.holes.seen_s(self.still_since_s, now_s) < self.limit_s
                    || self.baseline.is_none() =>
            {
                self.end_apnea(
                    trace.time_s(breath.onset).max(since_s + self.limit_s),
                    found,
                );
                self.still = QuietSpan::new(now_s);
                self.shallows.restart(now_s);
            }
            _ => {}
        }
        self.breaths = self.breaths.saturating_add(1);
        if self.apnea_since_s.is_none() {
            let since_last_s = (breath.time_s - self.breath_s).min(self.limit_s);
            let weight =
                (since_last_s / PAUSE_BASELINE_S).max(1.0 / f64::from(self.breaths)) as f32;
            let baseline = self.baseline.unwrap_or(breath.swing);
            self.baseline = Some(baseline + weight * (breath.swing - baseline));
            if self.rule == ApneaRule::Airflow {
                self.shallows
                    .on_breath(breath.time_s, breath.swing, self.is_child);
            }
        }
        self.breath_s = breath.time_s;
    }

    /// A hole may have hidden a breath, so after one the gap counts from when the air last moved.
    fn gap_onset_s(&self) -> f64 {
        let may_be_hidden = self.apnea_since_s.is_none() && self.may_hide_breath();
        if may_be_hidden {
            self.breath_s.max(self.still_since_s)
        } else {
            self.breath_s
        }
    }

    pub fn on_point(
        &mut self,
        trace: &Trace,
        finder: &Finder,
        now_s: f64,
        found: &mut Vec<Finding>,
    ) {
        let needs_stillness = self.rule == ApneaRule::Airflow || self.may_hide_breath();
        let still = match self.baseline {
            Some(baseline) if needs_stillness => {
                Some(self.follow_size(trace, finder, baseline, now_s, found))
            }
            _ => None,
        };
        let pause = |onset_s: f64, until_s: f64, grace_s: f64| Pause {
            onset_s,
            lasted_s: self.holes.seen_s(onset_s, until_s) - grace_s,
        };
        let by_rule = match still {
            Some(until_s) if self.rule == ApneaRule::Airflow => {
                pause(self.still_since_s, until_s, 0.0)
            }
            _ => pause(self.gap_onset_s(), now_s, CONFIRMATION_S),
        };
        let by_ripple = finder
            .ripple
            .since_s()
            .map(|since_s| pause(since_s, now_s, CONFIRMATION_S));
        let others = by_ripple
            .into_iter()
            .chain([pause(self.breath_s, now_s, BACKSTOP_S)]);
        self.pause = others.fold(by_rule, |longest, other| {
            if other.lasted_s > longest.lasted_s {
                other
            } else {
                longest
            }
        });
        if self.pause.lasted_s >= self.limit_s {
            self.apnea_since_s.get_or_insert(self.pause.onset_s);
        }
    }

    /// Follows how long the signal has been still and shallow. Returns the time that it has got to.
    fn follow_size(
        &mut self,
        trace: &Trace,
        finder: &Finder,
        baseline: f32,
        now_s: f64,
        found: &mut Vec<Finding>,
    ) -> f64 {
        let widest = trace.points_in(AIRFLOW_REACH_S).max(finder.reach());
        // Fast breathing needs a shorter window, or it would be smoothed into a pause.
        let reach = widest.min(trace.points_in((now_s - self.breath_s).max(0.0) / 6.0));
        let middle = trace.len().saturating_sub(widest + 1);
        let time_s = trace.time_s(middle);
        let level = trace.smoothed(middle, reach);
        self.still_since_s = self.still.push(
            time_s,
            level,
            (APNEA_SHARE * baseline).max(self.least_swing / 3.0),
        );
        if self.rule == ApneaRule::Airflow {
            self.shallows
                .on_point(time_s, level, &self.holes, &mut |span, depth| {
                    found.push(Finding::Shallow(span, depth))
                });
        }
        time_s
    }

    /// The signal has stopped here for long. What was under way is scored, and the pause goes on.
    pub fn cut(&mut self, end_s: f64, found: &mut Vec<Finding>) {
        if self.rule == ApneaRule::Gap
            && self.holes.seen_s(self.gap_onset_s(), end_s) > self.limit_s
        {
            self.apnea_since_s.get_or_insert(self.breath_s);
            self.pause.lasted_s = self.pause.lasted_s.max(self.limit_s);
        }
        found.extend(
            self.apnea_since_s
                .map(|start_s| Finding::CutApnea(Span { start_s, end_s })),
        );
        self.shallows
            .cut(&mut |span, depth| found.push(Finding::Shallow(span, depth)));
    }

    pub fn resume(&mut self, time_s: f64) {
        self.resumed_s = time_s;
        self.shallows.restart(time_s);
    }

    fn end_apnea(&mut self, end_s: f64, found: &mut Vec<Finding>) {
        if let Some(start_s) = self.apnea_since_s.take() {
            found.push(Finding::Apnea(Span { start_s, end_s }));
        }
    }
}
