//! Breaths in a capnogram: CO2 rises with each exhalation, and falls with the next inhalation.

use std::collections::VecDeque;

use super::breath::Breath;
use super::trace::Trace;
use crate::dsp::{median, quantile};

const CO2_SMOOTHING_REACH_S: f64 = 0.04;
/// An exhalation rises by this share of the usual one, and by this much. The heart's ripple does not.
const RISE_SHARE: f32 = 0.3;
const LEAST_RISE_MMHG: f32 = 5.0;
/// An inhalation takes away this share of the rise, and this much. A cleft in the plateau does not.
const FALL_SHARE: f32 = 0.6;
const LEAST_FALL_MMHG: f32 = 4.0;
/// The exhalation began where it passed this share of its first rise, at most this long before.
const FOOT_SHARE: f32 = 0.1;
const LONGEST_RISE_S: f64 = 1.5;
const REMEMBERED_PLATEAUS: usize = 9;
/// Just after a plateau the heart's ripple can be half a breath high. So before this share of the usual
/// time between full breaths, only a rise by this share of the usual one is a breath.
const EARLY_BREATH_SHARE: f32 = 0.9;
const FULL_SHARE: f32 = 0.65;
/// Above the median, so that ripples that were taken for breaths cannot become what is usual.
const USUAL_QUANTILE: f32 = 0.7;

#[derive(Clone, Copy, Debug)]
enum Phase {
    /// The lowest level since the fall.
    Inhaling { trough: f32 },
    /// `trough` is `None` if the rise was not seen.
    Exhaling { trough: Option<f32>, peak: f32 },
}

#[derive(Clone, Debug, Default)]
pub struct Capnogram {
    phase: Option<Phase>,
    rises: VecDeque<f32>,
    /// When the last breath began, and the last few that rose fully.
    breath_s: f64,
    full_breaths_s: VecDeque<f64>,
    early_until_s: f64,
    pub usual_rise: f32,
    /// The top of the last whole exhalation.
    pub end_tidal_mmhg: Option<f32>,
    pub has_breathed: bool,
}

impl Capnogram {
    /// Goes on after a long hole, with the size of breaths that it has learnt.
    pub const fn resume(&mut self) {
        self.phase = None;
        self.end_tidal_mmhg = None;
    }

    pub fn relearn(&mut self) {
        self.rises.clear();
        self.usual_rise = 0.0;
    }

    /// Takes the trace's newest point. Returns a breath whose exhalation has just become plain.
    pub fn advance(&mut self, trace: &Trace) -> Option<Breath> {
        let reach = trace.points_in(CO2_SMOOTHING_REACH_S);
        let number = trace.len().checked_sub(reach + 1)?;
        let level = trace.smoothed(number, reach);
        let first = match level > 2.0 * LEAST_RISE_MMHG {
            true => Phase::Exhaling {
                trough: None,
                peak: level,
            },
            false => Phase::Inhaling { trough: level },
        };
        let share = if trace.time_s(number) < self.early_until_s {
            FULL_SHARE
        } else {
            RISE_SHARE
        };
        match self.phase.get_or_insert(first) {
            Phase::Inhaling { trough }
                if level > *trough + LEAST_RISE_MMHG.max(share * self.usual_rise) =>
            {
                let trough = *trough;
                self.phase = Some(Phase::Exhaling {
                    trough: Some(trough),
                    peak: level,
                });
                self.has_breathed = true;
                let foot = trough + FOOT_SHARE * (level - trough);
                let earliest = number.saturating_sub(trace.points_in(LONGEST_RISE_S));
                let onset = (earliest..number)
                    .rev()
                    .find(|&at| trace.smoothed(at, reach) <= foot)
                    .unwrap_or(earliest);
                self.breath_s = trace.time_s(onset);
                let swing = self.usual_rise.max(level - trough);
                return Some(Breath {
                    time_s: trace.time_s(onset),
                    onset,
                    swing,
                    width_s: 0.0,
                });
            }
            Phase::Inhaling { trough } => *trough = trough.min(level),
            Phase::Exhaling { trough, peak } => {
                *peak = peak.max(level);
                let rise = *peak - trough.unwrap_or(0.0);
                let peak = *peak;
                let is_whole = trough.is_some();
                if level < peak - LEAST_FALL_MMHG.max(FALL_SHARE * rise) {
                    self.phase = Some(Phase::Inhaling { trough: level });
                    if is_whole {
                        self.remember(rise, peak);
                    }
                }
            }
        }
        None
    }

    fn remember(&mut self, rise: f32, peak: f32) {
        if self.rises.len() == REMEMBERED_PLATEAUS {
            self.rises.pop_front();
        }
        self.rises.push_back(rise);
        self.usual_rise = quantile(self.rises.iter().copied(), USUAL_QUANTILE).unwrap_or(0.0);
        self.end_tidal_mmhg = Some(peak);
        if rise >= FULL_SHARE * self.usual_rise {
            if self.full_breaths_s.len() == REMEMBERED_PLATEAUS {
                self.full_breaths_s.pop_front();
            }
            self.full_breaths_s.push_back(self.breath_s);
            let times_s = &self.full_breaths_s;
            let periods_s = times_s
                .iter()
                .zip(times_s.iter().skip(1))
                .map(|(last_s, next_s)| (next_s - last_s) as f32);
            self.early_until_s =
                self.breath_s + f64::from(EARLY_BREATH_SHARE * median(periods_s).unwrap_or(0.0));
        }
    }
}
