//! A heart that beats far too slowly or too fast.

use super::signs::Signs;
use crate::analysis::detectors::heart::beats::FoundBeat;
use crate::analysis::vocabulary::{Condition, Evidence};
use crate::dsp::mean;
use crate::signal::{Kind, Side};

/// The extreme rates are defined on 5 and on 17 beats in a row. Experts call alarms true on fewer.
const SLOW_INTERVALS: usize = 3;
const FAST_INTERVALS: usize = 7;
/// Each ends when the rate is back by this share of its limit.
const HYSTERESIS: f32 = 0.08;
/// A slow run has two intervals or more within this share of the limit.
const SLOWISH_SHARE: f32 = 1.1;
/// A pulse refutes a slow rate with this many beats more.
const EXTRA_BEATS: usize = 2;
/// Beats with more than this lost to holes or noise among and after them say nothing of the rate now.
const MOST_UNREAD_S: f64 = 3.0;
/// The first beats of an ECG may be hands on the leads, so until its size is known no extreme rate begins for this long.
const LONGEST_LEARNING_S: f64 = 30.0;

/// One end of the extreme rates.
pub struct Extreme {
    pub side: Side,
    pub limit_bpm: f32,
    /// Whether its alarm is under way, and so needs a margin to end.
    pub is_active: bool,
    /// The ECG's rate on the screen.
    pub shown_bpm: Option<f32>,
}

/// The last so many intervals.
struct Run {
    onset_s: f64,
    rate_bpm: f32,
}

impl Run {
    /// A wait for the next beat that is longer than the oldest of them takes its place.
    fn latest(signs: &Signs<'_>, intervals: usize) -> Option<Self> {
        let onset_s = signs.beats().nth(intervals)?.time_s;
        let unread_s = signs.now_s - onset_s - signs.finder.pause.read_s(onset_s, signs.now_s);
        if unread_s > MOST_UNREAD_S {
            return None;
        }
        let each_s = signs.beats().take(intervals).map(|beat| beat.interval_s);
        let wait_s = (signs.pause_s() as f32 - each_s.clone().last()?).max(0.0);
        let rate_bpm = 60.0 * intervals as f32 / (each_s.sum::<f32>() + wait_s);
        Some(Self { onset_s, rate_bpm })
    }
}

impl Extreme {
    fn is_beyond(&self, rate_bpm: f32) -> bool {
        let margin = if self.is_active { HYSTERESIS } else { 0.0 };
        match self.side {
            Side::Low => rate_bpm.round() < self.limit_bpm * (1.0 + margin),
            Side::High => rate_bpm.round() > self.limit_bpm * (1.0 - margin),
        }
    }

    fn holds(&self, onset_s: Option<f64>, rate_bpm: f32, source: Option<Kind>) -> Condition {
        Condition::True(Evidence {
            onset_s,
            value: Some(rate_bpm.round()),
            limit: Some(self.limit_bpm),
            remark: source.map_or("".into(), |kind| format!(", from {}", kind.label()).into()),
            ..Evidence::default()
        })
    }

    /// The condition by a regular pulse alone, for when the ECG cannot tell.
    fn by_pulse(&self, signs: &Signs<'_>) -> Condition {
        match signs.pulses.rate_bpm() {
            Some((kind, rate_bpm)) if self.is_beyond(rate_bpm) => {
                self.holds(None, rate_bpm, Some(kind))
            }
            Some(_) => Condition::FALSE,
            None => Condition::Unknown,
        }
    }

    /// `None` where the ECG cannot tell.
    fn run(&self, signs: &Signs<'_>, intervals: usize) -> Option<Run> {
        let is_new = signs.now_s - signs.finder.start_s < LONGEST_LEARNING_S;
        let is_learning = is_new && !signs.lead.is_confirmed() && !self.is_active;
        if !signs.lead.is_attached() || signs.is_noisy() || is_learning {
            return None;
        }
        Run::latest(signs, intervals)
    }

    /// An interval of `alarmed_pause_s` or more has raised an asystole alarm.
    pub fn bradycardia(&self, signs: &Signs<'_>, alarmed_pause_s: f64) -> Condition {
        let Some(mut run) = self.run(signs, SLOW_INTERVALS) else {
            return self.by_pulse(signs);
        };
        let latest = signs.beats().take(SLOW_INTERVALS);
        // One long pause among ordinary beats is the start of an asystole, or nothing.
        let is_slowish = |beat: &&FoundBeat| self.is_beyond(60.0 / beat.interval_s / SLOWISH_SHARE);
        let is_lone_pause = !self.is_active && latest.clone().filter(is_slowish).count() < 2;
        if !self.is_beyond(run.rate_bpm) || is_lone_pause {
            return Condition::FALSE;
        }
        if signs.pulses_between(run.onset_s - 0.2, f64::MAX) > SLOW_INTERVALS + EXTRA_BEATS {
            return Condition::FALSE;
        }
        // An asystole that has just ended has had its own alarm, and is no part of the rate that follows it.
        let ends_pause = |beat: &&FoundBeat| f64::from(beat.interval_s) >= alarmed_pause_s;
        if let Some(after_pause) = latest.clone().find(ends_pause) {
            let since_pause = latest.take_while(|beat| !ends_pause(beat));
            match mean(since_pause.map(|beat| beat.interval_s)) {
                Some(mean_s) if self.is_beyond(60.0 / mean_s) => run.rate_bpm = 60.0 / mean_s,
                _ => return Condition::FALSE,
            }
            run.onset_s = after_pause.time_s;
        }
        // The shown rate does not count the wait for the next beat, and may still be above the limit.
        let shown_bpm = self
            .shown_bpm
            .filter(|&shown_bpm| self.is_beyond(shown_bpm));
        self.holds(Some(run.onset_s), shown_bpm.unwrap_or(run.rate_bpm), None)
    }

    pub fn tachycardia(&self, signs: &Signs<'_>) -> Condition {
        let Some(run) = self.run(signs, FAST_INTERVALS) else {
            return self.by_pulse(signs);
        };
        // The screen must bear the alarm out.
        let told_bpm = self.shown_bpm.unwrap_or(run.rate_bpm);
        if !self.is_beyond(run.rate_bpm.min(told_bpm)) {
            return Condition::FALSE;
        }
        // Noise may have added beats to a run that it has broken more than once.
        let breaks = signs
            .beats()
            .take(FAST_INTERVALS)
            .filter(|beat| !beat.follows);
        if self.is_active || breaks.count() <= 1 {
            self.holds(Some(run.onset_s), told_bpm, None)
        } else {
            self.by_pulse(signs)
        }
    }
}
