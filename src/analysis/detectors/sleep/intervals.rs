//! The sinus intervals around a minute, at an even rate.

use super::context::{LOOK_AHEAD_MINUTES, LOOK_BACK_S};
use crate::analysis::vocabulary::Beat;
use crate::dsp::{median, quantile};
use crate::signal::Log;

/// Intervals are resampled at this rate, over the minute, three before it and two after.
pub const RATE_HZ: usize = 2;
pub const MINUTE: usize = 60 * RATE_HZ;
const WINDOW: usize = 6 * MINUTE;
/// An interval further than this share from the median of its neighbours is not a sinus one.
const OUTLIER_SHARE: f32 = 0.25;
const PLAUSIBLE_S: std::ops::Range<f32> = 0.3..2.0;
/// Good intervals must fill this much of the minute, and this much of the window.
const LEAST_MINUTE_S: f32 = 15.0;
const LEAST_WINDOW_S: f32 = 100.0;

pub struct Intervals {
    /// The end of each from the window's start, and its length, in seconds.
    sinus: Vec<(f32, f32)>,
}

impl Intervals {
    /// Around the minute from `start_s`. `None` when too few of them are usable.
    pub fn around(start_s: f64, beats: &Log<Beat>) -> Option<Self> {
        let from_s = start_s - LOOK_BACK_S;
        let to_s = start_s + 60.0 * (1.0 + LOOK_AHEAD_MINUTES);
        let within = beats
            .after(|beat| beat.time_s < from_s)
            .take_while(|beat| beat.time_s < to_s);
        let all = Vec::from_iter(
            within.filter_map(|beat| Some(((beat.time_s - from_s) as f32, beat.interval_s()?))),
        );
        let intervals = Self {
            sinus: sinus_intervals(&all),
        };
        let cover_s = |beats: &[(f32, f32)]| beats.iter().map(|beat| beat.1).sum::<f32>();
        let minute = intervals.between(LOOK_BACK_S as f32, LOOK_BACK_S as f32 + 60.0);
        (cover_s(minute) >= LEAST_MINUTE_S && cover_s(&intervals.sinus) >= LEAST_WINDOW_S)
            .then_some(intervals)
    }

    pub fn between(&self, from_s: f32, to_s: f32) -> &[(f32, f32)] {
        let [from, to] =
            [from_s, to_s].map(|time_s| self.sinus.partition_point(|beat| beat.0 < time_s));
        &self.sinus[from..to]
    }

    /// The window's intervals in seconds, from its sample `first` on.
    pub fn resampled(&self, first: usize) -> impl Iterator<Item = f32> {
        let beats = &self.sinus;
        let mut next = 0;
        (first..WINDOW).map(move |sample| {
            let time_s = sample as f32 / RATE_HZ as f32;
            while next + 1 < beats.len() && beats[next].0 < time_s {
                next += 1;
            }
            let before = beats[next.saturating_sub(1)];
            let after = beats[next];
            let share =
                ((time_s - before.0) / (after.0 - before.0).max(f32::EPSILON)).clamp(0.0, 1.0);
            before.1 + share * (after.1 - before.1)
        })
    }

    /// What the network reads: the logarithms over the newest minute of the look-ahead.
    pub fn newest_logarithms(&self) -> Vec<f32> {
        self.resampled(WINDOW - MINUTE).map(f32::ln).collect()
    }
}

/// Drops ectopic intervals, and splits those that span a missed beat or several.
fn sinus_intervals(all: &[(f32, f32)]) -> Vec<(f32, f32)> {
    let mut good = Vec::with_capacity(all.len());
    for (position, &(time_s, interval_s)) in all.iter().enumerate() {
        let around = |reach: usize| {
            all[position.saturating_sub(reach)..(position + reach + 1).min(all.len())]
                .iter()
                .map(|other| other.1)
        };
        let fits =
            |interval_s: f32, usual_s: f32| (interval_s - usual_s).abs() < OUTLIER_SHARE * usual_s;
        // Most intervals are close to all their neighbours, which spares them the sorting.
        if around(3).all(|other_s| fits(interval_s, other_s)) {
            good.extend(
                PLAUSIBLE_S
                    .contains(&interval_s)
                    .then_some((time_s, interval_s)),
            );
            continue;
        }
        let usual_s = quantile(around(4), 0.35).unwrap_or(interval_s);
        let beats = (interval_s / usual_s).round().clamp(1.0, 5.0);
        let each_s = interval_s / beats;
        if PLAUSIBLE_S.contains(&each_s)
            && (fits(each_s, usual_s)
                || (beats == 1.0 && median(around(2)).is_some_and(|usual_s| fits(each_s, usual_s))))
        {
            good.extend(
                (0..beats as u8)
                    .rev()
                    .map(|earlier| (time_s - f32::from(earlier) * each_s, each_s)),
            );
        }
    }
    good
}
