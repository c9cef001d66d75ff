//! Falls of SpO2, each measured from the level just before it.

use std::collections::VecDeque;

use crate::analysis::vocabulary::{Desaturation, SLACK_PCT};
use crate::dsp::median;
use crate::signal::Log;

pub const LEAST_FALL_PCT: f32 = 3.0;
/// A running median over this long takes out single wrong readings.
const MEDIAN_S: f64 = 2.5;
/// The work for each sample grows with the rate, so a faster signal is thinned to this step.
const FINEST_STEP_S: f64 = 1.0 / 260.0;
/// The level is the highest since the last dip, within this long. A slower fall is drift.
const LEVEL_S: f64 = 120.0;
/// An oximeter flickers by this much at a steady level.
const FLICKER_PCT: f32 = 1.0;
const LEAST_DURATION_S: f64 = 10.0;
/// A dip is over once half of it is made up, and at least this much.
const LEAST_RISE_PCT: f32 = 2.0;
/// After this long the low level is the new one.
const LONGEST_DIP_S: f64 = 180.0;
/// The rest of the way back adds to the area for this long.
const LONGEST_RECOVERY_S: f64 = 30.0;
/// Nothing is measured across a longer hole.
const LONGEST_HOLE_S: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
struct Spo2Sample {
    time_s: f64,
    pct: f32,
    step_s: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Desaturations {
    pub found: Log<Desaturation>,
    /// The time of the samples that were thinned out since the last one.
    skipped_s: f64,
    raw: VecDeque<Spo2Sample>,
    /// Since the last dip.
    recent: VecDeque<Spo2Sample>,
    /// The dip that is under way, and whether it has lasted long enough to be in `found`.
    dip: Option<(Desaturation, bool)>,
    /// How far the last one found has come back, while it still rises.
    recovered_pct: Option<f32>,
}

impl Desaturations {
    pub fn push(&mut self, time_s: f64, pct: f32, step_s: f64) {
        self.skipped_s += step_s;
        if self.skipped_s >= FINEST_STEP_S {
            let step_s = std::mem::take(&mut self.skipped_s);
            self.take(time_s, pct, step_s);
        }
    }

    fn take(&mut self, time_s: f64, pct: f32, step_s: f64) {
        if self
            .raw
            .back()
            .is_some_and(|last| time_s - last.time_s > LONGEST_HOLE_S.max(2.5 * step_s))
        {
            self.dip = None;
            self.recovered_pct = None;
            self.recent.clear();
        }
        while self
            .raw
            .pop_front_if(|old| old.time_s < time_s - MEDIAN_S)
            .is_some()
        {}
        self.raw.push_back(Spo2Sample {
            time_s,
            pct,
            step_s,
        });
        let pct = if self.raw.len() > 2 {
            median(self.raw.iter().map(|raw| raw.pct)).unwrap_or(pct)
        } else {
            pct
        };
        let reading = Spo2Sample {
            time_s,
            pct,
            step_s,
        };
        self.follow_recovery(reading);
        match self.dip.take() {
            Some((dip, is_found)) => self.follow_dip(dip, is_found, reading),
            None => self.watch(reading),
        }
    }

    fn watch(&mut self, reading: Spo2Sample) {
        while self
            .recent
            .pop_front_if(|old| old.time_s < reading.time_s - LEVEL_S)
            .is_some()
        {}
        // Whatever is no higher than this reading can no longer be the level before a dip.
        if self
            .recent
            .front()
            .is_some_and(|top| top.pct <= reading.pct)
        {
            self.recent.clear();
        }
        self.recent.push_back(reading);
        let top = self
            .recent
            .iter()
            .enumerate()
            .max_by(|a, b| a.1.pct.total_cmp(&b.1.pct));
        self.recent.drain(..top.map_or(0, |(position, _)| position));
        let before_pct = self.recent[0].pct;
        if before_pct - reading.pct + SLACK_PCT < LEAST_FALL_PCT {
            return;
        }
        let last_level = self
            .recent
            .iter()
            .rposition(|old| before_pct - old.pct <= FLICKER_PCT + SLACK_PCT);
        let start_s = self.recent[last_level.unwrap_or(0)].time_s;
        let falling = self
            .recent
            .drain(..)
            .filter(|old| old.time_s > start_s - LEAST_DURATION_S);
        let area_pct_s = falling
            .map(|old| f64::from(before_pct - old.pct) * old.step_s)
            .sum();
        let Spo2Sample {
            time_s,
            pct: nadir_pct,
            ..
        } = reading;
        self.keep(
            Desaturation {
                start_s,
                nadir_s: time_s,
                end_s: time_s,
                before_pct,
                nadir_pct,
                area_pct_s,
            },
            false,
        );
        self.recovered_pct = None;
    }

    fn follow_dip(&mut self, mut dip: Desaturation, is_found: bool, reading: Spo2Sample) {
        let rise_pct = LEAST_RISE_PCT.max((dip.before_pct - dip.nadir_pct) / 2.0);
        let is_over = reading.pct + SLACK_PCT >= dip.nadir_pct + rise_pct;
        dip.end_s = reading.time_s;
        dip.area_pct_s += f64::from(dip.before_pct - reading.pct).max(0.0) * reading.step_s;
        if reading.pct < dip.nadir_pct {
            dip.nadir_s = reading.time_s;
            dip.nadir_pct = reading.pct;
        }
        self.keep(dip, is_found);
        if is_over || dip.end_s - dip.start_s > LONGEST_DIP_S {
            let was_found = self.dip.take().is_some_and(|(_, is_found)| is_found);
            self.recovered_pct = (is_over && was_found).then_some(reading.pct);
            self.recent.push_back(reading);
        }
    }

    fn keep(&mut self, dip: Desaturation, is_found: bool) {
        let is_long_enough = dip.end_s - dip.start_s >= LEAST_DURATION_S;
        match self.found.last_mut() {
            Some(last) if is_found => *last = dip,
            _ if is_long_enough => self.found.push(dip),
            _ => {}
        }
        self.dip = Some((dip, is_long_enough));
    }

    fn follow_recovery(&mut self, reading: Spo2Sample) {
        let Some(recovered_pct) = self.recovered_pct.take() else {
            return;
        };
        let Some(last) = self.found.last_mut() else {
            return;
        };
        let is_rising = (recovered_pct..last.before_pct).contains(&reading.pct);
        if is_rising && reading.time_s - last.end_s <= LONGEST_RECOVERY_S {
            last.area_pct_s += f64::from(last.before_pct - reading.pct) * reading.step_s;
            self.recovered_pct = Some(reading.pct);
        }
    }
}
