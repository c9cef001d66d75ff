//! Finds the minutes in which someone is plainly awake: the belt is jerked again and again, and the airflow is not.

use std::collections::VecDeque;

use crate::analysis::detectors::breathing::channel::Channel;
use crate::dsp::{median, range};
use crate::signal::Span;

const EPOCH_S: f64 = 30.0;
/// A jerk is this many times the belt's usual swing, and this many times more than the airflow rises with it.
const JERK_RATIO: f32 = 4.0;
const BEYOND_FLOW_RATIO: f32 = 1.5;
/// The usual swing is that of so many epochs. So many jerks within them are restlessness.
const REMEMBERED_EPOCHS: usize = 20;
const RESTLESS_JERKS: usize = 4;
/// An epoch is judged this late, when the events in it have been scored.
const DELAY_S: f64 = 90.0;

/// One signal's median swing in each of the last epochs.
#[derive(Clone, Debug, Default)]
struct UsualSwing(VecDeque<f32>);

impl UsualSwing {
    /// Takes in an epoch, and returns its largest swing as a multiple of the usual one.
    fn add(&mut self, channel: &Channel, epoch: Span) -> Option<f32> {
        let swings = channel
            .excursions
            .during(epoch.start_s, epoch.end_s)
            .map(|own| own.swing);
        self.0.push_back(median(swings.clone())?);
        if self.0.len() > REMEMBERED_EPOCHS {
            self.0.pop_front();
        }
        let (_, largest) = range(swings)?;
        let usual = median(self.0.iter().copied())?;
        (usual > 0.0).then(|| largest / usual)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Movement {
    next_s: Option<f64>,
    belt: UsualSwing,
    flow: UsualSwing,
    /// The starts of the last epochs with a jerk.
    jerks_s: VecDeque<f64>,
}

impl Movement {
    /// Returns the restless stretches that have come to light. Each may overlap the one before.
    pub fn advance(&mut self, channels: &[Channel], now_s: f64, is_final: bool) -> Vec<Span> {
        let memory_s = REMEMBERED_EPOCHS as f64 * EPOCH_S;
        let epoch_at = |time_s: f64| (time_s / EPOCH_S).floor() * EPOCH_S;
        let mut start_s = self
            .next_s
            .unwrap_or(epoch_at(now_s))
            .max(epoch_at(now_s - memory_s));
        let known_s = if is_final { now_s } else { now_s - DELAY_S };
        let mut restless = Vec::new();
        for _ in 0..((known_s - start_s) / EPOCH_S) as usize {
            let epoch = Span {
                start_s,
                end_s: start_s + EPOCH_S,
            };
            start_s = epoch.end_s;
            if self.has_jerk(channels, epoch) != Some(true) {
                continue;
            }
            self.jerks_s.push_back(epoch.start_s);
            if self.jerks_s.len() == RESTLESS_JERKS
                && let Some(first_s) = self.jerks_s.pop_front()
                && epoch.start_s - first_s < memory_s
            {
                restless.push(Span {
                    start_s: first_s,
                    ..epoch
                });
            }
        }
        self.next_s = Some(start_s);
        restless
    }

    fn has_jerk(&mut self, channels: &[Channel], epoch: Span) -> Option<bool> {
        let belt = channels.iter().find(|channel| channel.kind.is_effort())?;
        let flow = channels
            .iter()
            .find(|channel| channel.kind.is_raw_airflow())?;
        let flow_ratio = self.flow.add(flow, epoch);
        let belt_ratio = self.belt.add(belt, epoch)?;
        Some(belt_ratio > JERK_RATIO.max(BEYOND_FLOW_RATIO * flow_ratio?))
    }
}
