//! Finds the stretches in which a sleep study's airflow is reduced by 30 %.

use crate::analysis::detectors::breathing::channel::Channel;
use crate::analysis::detectors::breathing::excursions::{SWING_S, Step, step_at, time_of};
use crate::dsp::mean;
use crate::signal::{Kind, Span};

const REDUCED_SHARE: f32 = 0.7;
/// A sensor of unknown make is believed against the belt only below this share.
const PLAINLY_REDUCED_SHARE: f32 = 0.55;
/// One larger breath in less time than this does not part two stretches.
const LONGEST_BREAK_S: f64 = 3.0;
/// Ticks are left out in a gap, and only this much of one is looked at.
const LONGEST_GAP_S: f64 = 10.0;
/// Every signal has been seen up to this long ago.
const LAG_S: f64 = 1.0;

/// Nine in ten of the events that a laboratory scores are shorter.
const CORE_S: f64 = 26.0;
/// What caused a fall of SpO2 began within this long before its nadir.
const CAUSE_S: f64 = 50.0;
/// The breaths beside the core belong to it while they are within this ratio of its own, and halved.
const ALIKE_RATIO: f32 = 1.1;
const HALVED_SHARE: f32 = 0.5;

#[derive(Clone, Debug, Default)]
pub struct Reductions {
    next: Option<Step>,
    under_way: Option<Span>,
}

impl Reductions {
    /// Returns the stretches that have ended. `is_final` ends the one that is under way.
    pub fn advance(&mut self, channels: &[Channel], now_s: f64, is_final: bool) -> Vec<Span> {
        let until = step_at(now_s - LAG_S);

        let from = self
            .next
            .replace(until)
            .unwrap_or(until)
            .max(until - step_at(LONGEST_GAP_S));
        let mut ended = Vec::new();
        for step in from..until {
            let time_s = time_of(step);
            ended.extend(
                self.under_way
                    .take_if(|span| time_s - span.end_s > LONGEST_BREAK_S),
            );
            if share_left(channels, step).is_some_and(|share| share < REDUCED_SHARE) {
                let begun = Span {
                    start_s: time_s - SWING_S,
                    end_s: time_s,
                };
                self.under_way.get_or_insert(begun).end_s = time_s;
            }
        }
        ended.extend(self.under_way.take_if(|_| is_final));

        ended
    }

    pub const fn is_idle(&self) -> bool {
        self.under_way.is_none()
    }
}

/// Nasal pressure shows a reduction best, and a thermistor worst. That is the reverse of their order.
fn share_left(channels: &[Channel], step: Step) -> Option<f32> {
    let share = |channel: &Channel| channel.excursions.at(step)?.share();
    let mut airflows = channels
        .iter()
        .rev()
        .filter(|channel| channel.kind.is_raw_airflow());
    let (sensor, flow) = airflows.find_map(|channel| Some((channel.kind, share(channel)?)))?;
    let effort = channels
        .iter()
        .filter(|channel| channel.kind.is_effort())
        .find_map(share);
    Some(match effort {
        // The mean of two signals wavers less than either.
        Some(effort) if sensor == Kind::RawFlow => {
            let by_itself = flow * REDUCED_SHARE / PLAINLY_REDUCED_SHARE;
            by_itself.min((flow * effort).sqrt())
        }
        _ => flow,
    })
}

/// The part of a reduced stretch that caused a fall of SpO2. The baseline is high, so a stretch also holds the
/// quiet breaths around its hypopnea, and may hold several.
pub fn hypopnea_in(stretch: Span, nadir_s: f64, channels: &[Channel]) -> Span {
    if stretch.duration_s() <= CORE_S {
        return stretch;
    }
    // A swing tells of the time before its step.
    let first = step_at(stretch.start_s + SWING_S);
    let steps = first..=step_at(stretch.end_s);
    let shares = Vec::from_iter(steps.map(|step| share_left(channels, step).unwrap_or(1.0)));
    let position = |time_s: f64| usize::try_from(step_at(time_s) - first).unwrap_or(0);
    let width = step_at(CORE_S - SWING_S) as usize;

    let latest_end = position(nadir_s).max(width).min(shares.len());
    let latest = latest_end.saturating_sub(width);
    let earliest = position(nadir_s - CAUSE_S + SWING_S).min(latest);
    let depth = |from: usize| mean(shares[from..].iter().take(width).copied()).unwrap_or(1.0);
    let deepest = (earliest..=latest).min_by(|&a, &b| depth(a).total_cmp(&depth(b)));
    let core = deepest.unwrap_or(latest);

    let alike_share = (ALIKE_RATIO * depth(core)).min(HALVED_SHARE);
    let is_alike = |share: &&f32| **share <= alike_share;
    let before = shares[..core].iter().rev().take_while(is_alike).count();
    let after = shares
        .iter()
        .skip(core + width)
        .take_while(is_alike)
        .count();
    let time_s = |position: usize| time_of(first + position as Step);
    Span::new(
        time_s(core - before) - SWING_S,
        time_s(core + width + after).min(stretch.end_s),
    )
}
