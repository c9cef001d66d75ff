//! A cuff on an arm: its pressure, and the sound below it.

use std::f64::consts::TAU;

const INFLATION_S: f64 = 5.0;
/// The cuff goes this far above systolic, and this far below diastolic before its valve opens.
const OVERSHOOT_MMHG: f64 = 32.0;
const UNDERSHOOT_MMHG: f64 = 22.0;
const DUMP_S: f64 = 0.4;
const LARGEST_PULSE_MMHG: f64 = 2.2;
/// Pulses are these shares of their largest at systolic and at diastolic.
const PULSE_SHARES: (f64, f64) = (0.55, 0.75);
const SOUND_HZ: f64 = 90.0;
const SOUND_DECAY_S: f64 = 0.02;
const PUMP_HZ: f64 = 120.0;

#[derive(Clone, Copy, Debug)]
pub struct Cuff {
    systolic_mmhg: f64,
    diastolic_mmhg: f64,
    pub deflation_mmhg_per_s: f64,
}

impl Cuff {
    pub const fn new(systolic_mmhg: f64, diastolic_mmhg: f64) -> Self {
        Self { systolic_mmhg, diastolic_mmhg, deflation_mmhg_per_s: 2.8 }
    }

    fn mean_mmhg(&self) -> f64 {
        self.diastolic_mmhg + (self.systolic_mmhg - self.diastolic_mmhg) / 3.0
    }

    /// Systolic, mean and diastolic.
    pub fn pressures_mmhg(&self) -> [f32; 3] {
        [self.systolic_mmhg, self.mean_mmhg(), self.diastolic_mmhg].map(|mmhg| mmhg as f32)
    }

    /// Until the valve opens.
    pub fn duration_s(&self) -> f64 {
        INFLATION_S
            + (self.systolic_mmhg - self.diastolic_mmhg + OVERSHOOT_MMHG + UNDERSHOOT_MMHG) / self.deflation_mmhg_per_s
    }

    /// The pressure and the sound `time_s` into a measurement, `pulse_s` after a pulse arrived,
    /// when that pulse is at `pulse` of its height.
    pub fn at(&self, time_s: f64, pulse_s: f64, pulse: f64) -> (f64, f64) {
        let top_mmhg = self.systolic_mmhg + OVERSHOOT_MMHG;
        if time_s < INFLATION_S {
            return (top_mmhg * time_s / INFLATION_S, 0.3 * time_s.min(0.1) * 10.0 * (TAU * PUMP_HZ * time_s).sin());
        }
        if time_s > self.duration_s() {
            return (
                (self.diastolic_mmhg - UNDERSHOOT_MMHG) * ((self.duration_s() - time_s) / DUMP_S).max(-30.0).exp(),
                0.0,
            );
        }
        let mmhg = top_mmhg - self.deflation_mmhg_per_s * (time_s - INFLATION_S);
        let (edge_mmhg, share) = if mmhg > self.mean_mmhg() {
            (self.systolic_mmhg, PULSE_SHARES.0)
        } else {
            (self.diastolic_mmhg, PULSE_SHARES.1)
        };
        let size = share.powf(((mmhg - self.mean_mmhg()) / (edge_mmhg - self.mean_mmhg())).powi(2));
        let is_open = (self.diastolic_mmhg..self.systolic_mmhg).contains(&(mmhg + self.deflation_mmhg_per_s * pulse_s));
        let sound = if is_open {
            0.6 * size * (-pulse_s / SOUND_DECAY_S).exp() * (TAU * SOUND_HZ * pulse_s).sin()
        } else {
            0.0
        };
        (mmhg + LARGEST_PULSE_MMHG * size * (pulse - 0.3), sound)
    }
}
