//! A hypoxic episode, and the brain oxygen that goes with it.

use serde::Serialize;

use crate::analysis::vocabulary::{SLACK_S, Series};
use crate::dsp::mean;
use crate::signal::Span;

/// An episode is shown, and its rSO2 read, from this long before it to this long after.
pub const EPISODE_MARGIN_S: f64 = 60.0;
/// An rSO2 sample this close to the start matches the episode.
const RSO2_MATCH_S: f64 = 4.0;

/// One rSO2 channel around an episode.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct BrainOxygen {
    /// The mean over the minute before the start.
    pub before_pct: Option<f32>,
    pub nadir_pct: f32,
    pub fall_pct: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Episode {
    pub start_s: f64,
    pub duration_s: f64,
    pub nadir_pct: f32,
    pub rso2_matched: bool,
    /// These three are the first channel's, or the second's where only that one matches.
    pub rso2_before_pct: Option<f32>,
    pub rso2_nadir_pct: Option<f32>,
    pub rso2_fall_pct: Option<f32>,
    pub rso2_channels: [Option<BrainOxygen>; 2],
}

impl Episode {
    pub(super) fn new(dip: Dip, rso2: &[Series; 2]) -> Self {
        let start_s = dip.span.start_s;
        let end_s = dip.span.end_s;
        let channels = rso2.each_ref().map(|series| {
            series
                .between(start_s - RSO2_MATCH_S, start_s + RSO2_MATCH_S)
                .next()?;
            let values = |from_s, to_s| series.between(from_s, to_s).map(|sample| sample.value);
            let before_pct = mean(values(start_s - EPISODE_MARGIN_S, start_s - 2.0 * SLACK_S));
            let nadir_pct = values(start_s, end_s + EPISODE_MARGIN_S).reduce(f32::min)?;
            Some(BrainOxygen {
                before_pct,
                nadir_pct,
                fall_pct: before_pct.map(|before| before - nadir_pct),
            })
        });
        let main = channels[0].or(channels[1]);
        Self {
            start_s,
            duration_s: end_s - start_s,
            nadir_pct: dip.nadir_pct,
            rso2_matched: main.is_some(),
            rso2_before_pct: main.and_then(|channel| channel.before_pct),
            rso2_nadir_pct: main.map(|channel| channel.nadir_pct),
            rso2_fall_pct: main.and_then(|channel| channel.fall_pct),
            rso2_channels: channels,
        }
    }

    /// One line. `has_rso2` says whether the recording has any.
    pub fn describe(&self, has_rso2: bool) -> String {
        let brain = match (self.rso2_before_pct, self.rso2_nadir_pct) {
            (Some(before), Some(nadir)) => format!("; rSO2 from {before:.0} to {nadir:.0} %"),
            (None, Some(nadir)) => format!("; rSO2 down to {nadir:.0} %"),
            (_, None) => if has_rso2 { "; rSO2 unmatched" } else { "" }.into(),
        };
        format!(
            "{:.0} s, down to {:.0} %{brain}",
            self.duration_s,
            self.nadir_pct.round()
        )
    }

    /// The time that plots and exports cover.
    pub fn window_s(&self) -> (f64, f64) {
        (
            self.start_s - EPISODE_MARGIN_S,
            self.start_s + self.duration_s + EPISODE_MARGIN_S,
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dip {
    pub span: Span,
    pub nadir_pct: f32,
}
