//! Finds the stretches in which a sleep study's airflow is reduced by 30 %.

use crate::analysis::detectors::breathing::channel::Channel;
use crate::analysis::detectors::breathing::excursions::{SWING_S, Step, step_at, time_of};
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
            if is_reduced(channels, step) == Some(true) {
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
fn is_reduced(channels: &[Channel], step: Step) -> Option<bool> {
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
            flow < PLAINLY_REDUCED_SHARE || (flow * effort).sqrt() < REDUCED_SHARE
        }
        _ => flow < REDUCED_SHARE,
    })
}
