//! Systolic, diastolic and mean pressure, from the last beats of an arterial wave.

use std::collections::VecDeque;

use super::wave::PulseWave;
use crate::dsp::{mean, range};
use crate::signal::{Reason, Slot, Timed, Vital, Vitals};

/// The numbers are means over the whole beats in this long, which holds one at 20 a minute.
const PRESSURE_WINDOW_S: f64 = 6.5;
/// A wave without beats gets its mean from this long.
const PULSELESS_WINDOW_S: f64 = 4.0;

#[derive(Clone, Debug, Default)]
pub struct ArterialPressure {
    /// The present run, in mmHg.
    samples: VecDeque<Timed<f32>>,
}

impl ArterialPressure {
    pub fn push(&mut self, start: Slot, values: &[f32]) {
        self.samples.extend(
            values
                .iter()
                .enumerate()
                .map(|(position, &mmhg)| Timed::new(start.after(position).time_s(), mmhg)),
        );
        let oldest_s = start.after(values.len()).time_s() - PRESSURE_WINDOW_S;
        while self
            .samples
            .pop_front_if(|sample| sample.time_s < oldest_s)
            .is_some()
        {}
    }

    pub fn interrupt(&mut self) {
        self.samples.clear();
    }

    fn between(&self, from_s: f64, to_s: f64) -> impl Iterator<Item = f32> + Clone + '_ {
        let from = self
            .samples
            .partition_point(|sample| sample.time_s < from_s);
        self.samples
            .range(from..)
            .take_while(move |sample| sample.time_s < to_s)
            .map(|sample| sample.value)
    }

    /// `missing` is the reason to give while there is no wave.
    pub fn read(&self, pulses: &PulseWave, missing: Reason, vitals: &mut Vitals) {
        [
            vitals[Vital::AbpSystolic],
            vitals[Vital::AbpDiastolic],
            vitals[Vital::AbpMean],
        ] = match self.span_s() {
            None => [Err(missing); 3],
            Some((first_s, last_s)) => match self.of_beats(pulses, first_s) {
                Some(mmhg) => mmhg.map(Ok),
                None if last_s - first_s < PULSELESS_WINDOW_S => [Err(Reason::Measuring); 3],
                // The mean is still true, and it is what alarms when the circulation stops.
                None => {
                    let level = mean(self.between(last_s - PULSELESS_WINDOW_S, f64::MAX));
                    [
                        Err(Reason::NoPulse),
                        Err(Reason::NoPulse),
                        level.ok_or(missing),
                    ]
                }
            },
        };
    }

    fn span_s(&self) -> Option<(f64, f64)> {
        Some((self.samples.front()?.time_s, self.samples.back()?.time_s))
    }

    fn of_beats(&self, pulses: &PulseWave, first_s: f64) -> Option<[f32; 3]> {
        let upstrokes_s: Vec<f64> = pulses
            .recent
            .iter()
            .map(|pulse| pulse.time_s)
            .filter(|&time_s| time_s > first_s)
            .collect();
        let extremes: Vec<(f32, f32)> = upstrokes_s
            .windows(2)
            .filter_map(|beat| range(self.between(beat[0], beat[1])))
            .collect();
        Some([
            mean(extremes.iter().map(|&(_, highest)| highest))?,
            mean(extremes.iter().map(|&(lowest, _)| lowest))?,
            mean(self.between(*upstrokes_s.first()?, *upstrokes_s.last()?))?,
        ])
    }
}
