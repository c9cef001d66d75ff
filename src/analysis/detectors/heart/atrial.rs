//! Atrial fibrillation, from how seldom a pattern of three intervals comes again.
//!
//! The patterns are those of Zhou et al. (PLoS ONE 2015;10:e0136544): each interval's rate in steps
//! of 5 a minute, three in a row. Ectopic beats repeat their patterns, and fibrillation does not.
//! Here the window is shorter, the measure is the share of distinct patterns and not their entropy,
//! and a running sum of the evidence decides, which also dates the onset and the end.

use std::collections::VecDeque;

use crate::dsp::{correlation, range};
use crate::signal::{Log, Span};

const WINDOW_BEATS: usize = 40;
const STEP_BPM: f32 = 5.0;
const HIGHEST_STEP: u32 = 63;
/// Fibrillation has a larger share of distinct patterns than this.
const DISTINCT_SHARE: f32 = 0.885;
/// One beat adds at most this much evidence, and this much begins an episode, or ends it.
const MOST_EVIDENCE: f32 = 0.3;
const BEGINNING_EVIDENCE: f32 = 3.0;
const ENDING_EVIDENCE: f32 = 10.0;
/// The share turns this many beats after an onset, and after an end.
const ONSET_LAG_BEATS: usize = 32;
const END_LAG_BEATS: usize = 8;
/// With no interval for this long, the rhythm is unknown.
const VERDICT_CURRENT_S: f64 = 10.0;
/// A breath lasts a few beats, so its pattern shows within this many.
const LONGEST_LAG: usize = 4;
/// Over three times what chance gives in a window.
const PATTERNED_CORRELATION: f32 = 0.55;
/// Of the longest interval to the shortest: 0.4 s beside 1.8 s.
const WIDEST_RATIO: f32 = 4.5;
/// Each beat's correlation with the usual P wave is averaged with this weight.
const P_WAVE_WEIGHT: f32 = 0.1;
/// Above this mean the beats have a P wave, which fibrillation does not.
const P_WAVE_CORRELATION: f32 = 0.55;
/// A beat that has one is this much evidence against fibrillation.
const P_WAVE_EVIDENCE: f32 = 0.6;

#[derive(Clone, Copy, Debug)]
struct Pattern {
    /// The rates of three intervals, a byte each.
    code: u32,
    /// The time of its last beat, and how much time had been judged by then.
    time_s: f64,
    judged_s: f64,
    interval_s: f32,
}

#[derive(Clone, Debug, Default)]
pub struct Atrial {
    window: VecDeque<Pattern>,
    distinct: usize,
    pattern: u32,
    p_wave_correlation: f32,
    /// The evidence against the present state, and when the change that it points to came.
    evidence: f32,
    change_s: f64,
    pub since_s: Option<f64>,
    pub episodes: Log<Span>,
    /// The time that intervals have covered.
    pub judged_s: f64,
    /// How much of it lay before the change that the evidence points to, before the present episode, and in those that are over.
    change_judged_s: f64,
    onset_judged_s: f64,
    earlier_s: f64,
    /// Whether a gap has cut an episode short, and the rhythm has not been judged since.
    is_unseen: bool,
}

impl Atrial {
    /// Takes an interval that says nothing of the atria.
    pub fn pass(&mut self, interval_s: f32) {
        self.judged_s += f64::from(interval_s);
    }

    /// `p_wave` is the correlation of the beat's P wave with the usual one, where there is an ECG.
    pub fn push(&mut self, time_s: f64, interval_s: f32, p_wave: Option<f32>) {
        self.judged_s += f64::from(interval_s);
        self.p_wave_correlation +=
            P_WAVE_WEIGHT * (p_wave.unwrap_or(0.0) - self.p_wave_correlation);
        let step = ((60.0 / STEP_BPM / interval_s) as u32).min(HIGHEST_STEP);
        self.pattern = (self.pattern << 8 | step) & 0xff_ffff;
        let holds = |window: &VecDeque<Pattern>, code| {
            window
                .iter()
                .fold(false, |holds, other| holds | (other.code == code))
        };
        if self.window.len() == WINDOW_BEATS
            && let Some(oldest) = self.window.pop_front()
        {
            self.distinct -= usize::from(!holds(&self.window, oldest.code));
        }
        self.distinct += usize::from(!holds(&self.window, self.pattern));
        self.window.push_back(Pattern {
            code: self.pattern,
            time_s,
            judged_s: self.judged_s,
            interval_s,
        });
        if self.window.len() == WINDOW_BEATS {
            self.weigh();
        }
    }

    /// Whether the intervals are of another kind of unrest. In fibrillation none follows from those before it,
    /// as they do in sinus arrhythmia, and they do not range as widely as among missed and false beats.
    fn is_unlike_fibrillation(&self) -> bool {
        let intervals_s = Vec::from_iter(self.window.iter().skip(1).map(|own| own.interval_s));
        let at_lag = |lag: usize| {
            correlation(
                intervals_s
                    .iter()
                    .copied()
                    .zip(intervals_s[lag..].iter().copied()),
            )
        };
        let is_patterned = (1..=LONGEST_LAG)
            .filter_map(at_lag)
            .any(|correlation| correlation.abs() > PATTERNED_CORRELATION);
        is_patterned
            || range(intervals_s.iter().copied())
                .is_some_and(|(shortest_s, longest_s)| longest_s > WIDEST_RATIO * shortest_s)
    }

    fn weigh(&mut self) {
        let towards = (self.distinct as f32 / WINDOW_BEATS as f32 - DISTINCT_SHARE)
            .clamp(-MOST_EVIDENCE, MOST_EVIDENCE);
        let towards = if self.p_wave_correlation > P_WAVE_CORRELATION {
            -P_WAVE_EVIDENCE
        } else if towards > 0.0 && self.since_s.is_none() && self.is_unlike_fibrillation() {
            -towards
        } else {
            towards
        };
        // An episode that a gap cut short goes on if the first whole window after it says so.
        if std::mem::take(&mut self.is_unseen) && towards > 0.0 {
            self.since_s = Some(self.window[0].time_s);
            self.onset_judged_s = self.window[0].judged_s;
        }
        let (against, enough, lag) = match self.since_s {
            None => (towards, BEGINNING_EVIDENCE, ONSET_LAG_BEATS),
            Some(_) => (-towards, ENDING_EVIDENCE, END_LAG_BEATS),
        };
        if self.evidence == 0.0 {
            let change = self.window[WINDOW_BEATS - 1 - lag];
            self.change_s = change.time_s;
            self.change_judged_s = change.judged_s;
        }
        self.evidence = (self.evidence + against).max(0.0);
        if self.evidence > enough {
            self.evidence = 0.0;
            match self.since_s.take() {
                Some(start_s) => {
                    self.episodes.push(Span {
                        start_s,
                        end_s: self.change_s.max(start_s),
                    });
                    self.earlier_s += (self.change_judged_s - self.onset_judged_s).max(0.0);
                }
                None => {
                    self.since_s = Some(
                        self.episodes
                            .last()
                            .map_or(self.change_s, |last| self.change_s.max(last.end_s)),
                    )
                }
            }
            self.onset_judged_s = self.onset_judged_s.max(self.change_judged_s);
        }
    }

    /// A long gap has come. No pattern and no episode reaches across it.
    pub fn interrupt(&mut self) {
        let earlier_s = self.fibrillating_s();
        let mut episodes = std::mem::take(&mut self.episodes);
        let cut_short = self.open_span();
        cut_short.into_iter().for_each(|span| episodes.push(span));
        *self = Self {
            episodes,
            earlier_s,
            judged_s: self.judged_s,
            is_unseen: self.is_unseen || cut_short.is_some(),
            ..Self::default()
        };
    }

    pub const fn is_unseen(&self) -> bool {
        self.is_unseen
    }

    /// The part of the judged time that was fibrillation.
    pub fn fibrillating_s(&self) -> f64 {
        self.earlier_s
            + self
                .since_s
                .map_or(0.0, |_| self.judged_s - self.onset_judged_s)
    }

    pub fn is_current(&self, now_s: f64) -> bool {
        self.last_s()
            .is_some_and(|last_s| now_s - last_s < VERDICT_CURRENT_S)
    }

    fn last_s(&self) -> Option<f64> {
        self.window.back().map(|last| last.time_s)
    }

    /// With the one that is under way.
    pub fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        self.episodes.iter().copied().chain(self.open_span())
    }

    fn open_span(&self) -> Option<Span> {
        let (start_s, end_s) = self.since_s.zip(self.last_s())?;
        Some(Span { start_s, end_s })
    }
}
