//! The pulse rate, and the conditions that need the ECG, the pulse waves and the oximeters together.

use super::extreme_numbers::ExtremeNumber;
use super::heart::Heart;
use super::pulse::{Circulation, PulseLoss, Pulses};
use crate::analysis::vocabulary::{Cause, Condition, Outage, Track};
use crate::signal::{Kind, Limit, Reading, Reason, Side};

/// A cuff at this pressure can stop the pulse in its arm.
const TIGHT_CUFF_MMHG: f32 = 50.0;
/// No artery stays above this without a pulse.
const FLUSH_MMHG: f32 = 150.0;
/// A pleth that is the only sign of the heart, and gives no rate for this long, is an alarm.
const LONGEST_UNRATED_S: f64 = 20.0;

#[derive(Clone, Debug, Default)]
pub struct PulseWatch {
    loss: PulseLoss,
    slow: ExtremeNumber,
    fast: ExtremeNumber,
    /// Since when a pleth that the pulse rate depends on has given none.
    unrated_since_s: Option<f64>,
    is_unrated: bool,
}

fn present(tracks: &[Track], kind: Kind) -> Option<&Track> {
    tracks
        .iter()
        .find(|track| track.kind == kind && track.is_present)
}

impl PulseWatch {
    /// The pulse rate from the waves, where there are any and no oximeter sends a number.
    pub fn wave_rate(
        &mut self,
        tracks: &[Track],
        pulses: &Pulses,
        has_heart_rate: bool,
        now_s: f64,
    ) -> Option<Reading> {
        let read = |kind, rate_bpm: Option<f32>| {
            Some(
                present(tracks, kind)?
                    .latest()
                    .and(rate_bpm.ok_or(Reason::Measuring)),
            )
        };
        let reading = if present(tracks, Kind::Pulse).is_some() {
            None
        } else {
            let arterial = read(Kind::Abp, pulses.arterial.mean_rate_bpm());
            let pleth = read(Kind::Pleth, pulses.pleth.mean_rate_bpm());
            arterial
                .into_iter()
                .chain(pleth)
                .reduce(|first, second| first.or(second).or(first))
        };
        let is_wanting = reading == Some(Err(Reason::Measuring)) && !has_heart_rate;
        self.unrated_since_s = is_wanting.then(|| self.unrated_since_s.unwrap_or(now_s));
        self.is_unrated = self
            .unrated_since_s
            .is_some_and(|since_s| now_s - since_s >= LONGEST_UNRATED_S);
        reading
    }

    /// The outage of a pleth that the patient is watched by, and that shows no rate.
    pub fn pleth_outage(&self) -> Option<Outage> {
        let since_s = self.unrated_since_s?;
        self.is_unrated.then_some(Outage {
            since_s,
            reason: Reason::NoPulse,
        })
    }

    pub const fn has_deficit(&self) -> bool {
        self.loss.has_deficit
    }

    pub fn no_pulse(
        &mut self,
        tracks: &[Track],
        pulses: &Pulses,
        heart: Option<&Heart>,
        extremes: Limit,
    ) -> Condition {
        let latest = |kind| present(tracks, kind).map(Track::latest);
        let is_detached = |kind| matches!(latest(kind), Some(Err(reason)) if reason.is_detached());
        let number = |kind| latest(kind)?.ok();
        let circulation = Circulation {
            ecg_bpm: heart
                .filter(|heart| heart.has_leads())
                .map_or_else(|| number(Kind::DeviceHeartRate), Heart::ecg_rate_bpm),
            oximeter_bpm: Side::High.worst(number(Kind::Pulse), number(Kind::SecondPulse)),
            is_pleth_excused: is_detached(Kind::Spo2)
                || is_detached(Kind::Pulse)
                || number(Kind::Cuff) > Some(TIGHT_CUFF_MMHG),
            is_line_flushed: number(Kind::Abp) > Some(FLUSH_MMHG),
            has_second_oximeter_pulse: number(Kind::SecondPulse).is_some(),
            lowest_bpm: extremes.low,
        };
        self.loss.check(pulses, circulation)
    }

    /// Bradycardia and tachycardia by a number from each sensor.
    pub fn extremes(
        &mut self,
        rates_bpm: [Option<f32>; 2],
        limit: Limit,
    ) -> [(Cause, Condition); 2] {
        [
            (
                Cause::Bradycardia,
                self.slow.check(rates_bpm, Side::Low, limit.low),
            ),
            (
                Cause::Tachycardia,
                self.fast.check(rates_bpm, Side::High, limit.high),
            ),
        ]
    }
}
