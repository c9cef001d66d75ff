//! Whether the patient tried to breathe during an apnea.

use super::channel::Channel;
use super::excursions::STEP_S;
use crate::analysis::vocabulary::ApneaType;
use crate::dsp::{mean, median};
use crate::signal::Span;

/// The chest's last and next full breaths lie this close to the ends of an apnea, and are not efforts in it.
const MARGINS_S: (f64, f64) = (2.0, 1.0);
/// An apnea is typed this long after its end, when the belts have shown the breaths that follow.
pub const TYPING_DELAY_S: f64 = 10.0;
/// A belt must have shown breaths within this long before the apnea, or it may be loose.
const PROOF_S: f64 = 30.0;
/// It must have been there for this share of the apnea.
const LEAST_BELT_COVER: f64 = 0.9;
/// Effort was absent at first if it begins later than this many of the usual breaths, and this long.
const ABSENT_BREATHS: f64 = 1.5;
const LEAST_ABSENT_S: f64 = 5.0;
/// A belt is smoothed over this share of a breath, which takes most of the heartbeat out. What that removes is its noise.
const SMOOTHING_BREATHS: f64 = 0.3;
const LONGEST_SMOOTHING_S: f64 = 1.25;
/// A weak effort swings by this many times that noise, and by this share of the breaths before.
const NOISE_RATIO: f32 = 4.0;
const LEAST_EFFORT_SHARE: f32 = 0.04;

/// `None` where no belt can tell.
pub fn apnea_type(apnea: Span, channels: &[Channel]) -> Option<ApneaType> {
    channels
        .iter()
        .filter(|channel| channel.kind.is_effort())
        .filter_map(|belt| by_belt(apnea, belt))
        .max()
}

fn by_belt(apnea: Span, belt: &Channel) -> Option<ApneaType> {
    let from_s = apnea.start_s + MARGINS_S.0;
    let to_s = apnea.end_s - MARGINS_S.1;
    let between = |from_s: f64, to_s: f64| {
        belt.breath_times_s
            .iter()
            .copied()
            .filter(move |time_s| (from_s..to_s).contains(time_s))
    };
    let before: Vec<f64> = between(apnea.start_s - PROOF_S, from_s).collect();
    let seen_s = belt
        .pauses
        .holes
        .seen_s(apnea.start_s, apnea.end_s.min(belt.last_s()));
    if before.len() < 2 || seen_s < LEAST_BELT_COVER * apnea.duration_s() {
        return None;
    }
    let period_s = before
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(f64::MAX, f64::min);
    let efforts_s = between(from_s, to_s)
        .take(1)
        .chain(first_weak_effort_s(belt, from_s, to_s, period_s));
    match efforts_s.reduce(f64::min) {
        Some(first_s)
            if first_s - apnea.start_s > LEAST_ABSENT_S.max(ABSENT_BREATHS * period_s) =>
        {
            Some(ApneaType::Mixed)
        }
        Some(_) => Some(ApneaType::Obstructive),
        // A belt that stays still when the air moves again has come off.
        None => between(to_s, f64::MAX).next().map(|_| ApneaType::Central),
    }
}

/// When a belt first turned, if it swings to and fro by more than its own noise.
fn first_weak_effort_s(belt: &Channel, from_s: f64, to_s: f64, period_s: f64) -> Option<f64> {
    let excursions = belt.excursions.during(from_s, to_s);
    let baseline = excursions.clone().next()?.baseline;
    let levels = Vec::from_iter(excursions.map(|own| own.level));
    let reach =
        (((SMOOTHING_BREATHS * period_s).min(LONGEST_SMOOTHING_S) / STEP_S / 2.0) as usize).max(1);
    let smoothed = Vec::from_iter(
        levels
            .windows(2 * reach + 1)
            .filter_map(|near| mean(near.iter().copied())),
    );
    let noise = median(
        smoothed
            .iter()
            .zip(levels.get(reach..)?)
            .map(|(smooth, level)| (level - smooth).abs()),
    )?;
    let turns = turns(
        &smoothed,
        (NOISE_RATIO * noise).max(LEAST_EFFORT_SHARE * baseline),
    );
    // One turn may be the chest coming to rest.
    (turns.len() >= 2).then(|| from_s + (turns[0] + reach) as f64 * STEP_S)
}

/// The positions of the peaks and troughs that stand out by `size` on both sides.
fn turns(values: &[f32], size: f32) -> Vec<usize> {
    let mut turns = Vec::new();
    let mut is_rising = None;
    let mut highest = 0;
    let mut lowest = 0;
    for (position, &value) in values.iter().enumerate() {
        if value > values[highest] {
            highest = position;
        }
        if value < values[lowest] {
            lowest = position;
        }
        if is_rising != Some(false) && value < values[highest] - size {
            turns.extend(is_rising.replace(false).map(|_| highest));
            lowest = position;
        } else if is_rising != Some(true) && value > values[lowest] + size {
            turns.extend(is_rising.replace(true).map(|_| lowest));
            highest = position;
        }
    }
    turns
}
