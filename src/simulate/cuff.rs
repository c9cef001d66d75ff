//! A cuff on an arm: its pressure, and the sound below it.

use std::f64::consts::TAU;

const INFLATION_S: f64 = 5.0;
/// The cuff goes this far above systolic, and this far below diastolic before its valve opens.
const OVERSHOOT_MMHG: f64 = 32.0;
const UNDERSHOOT_MMHG: f64 = 22.0;
const DUMP_S: f64 = 0.4;
const LARGEST_PULSE_MMHG: f64 = 2.2;
/// A pulse wave spends its time around this share of its height.
const MEAN_PULSE: f64 = 0.3;
const SOUND_HZ: f64 = 90.0;
const SOUND_DECAY_S: f64 = 0.02;
const PUMP_HZ: f64 = 120.0;

/// The artery under the cuff. Its volume falls away exponentially when the cuff presses harder than
/// the blood, and levels off exponentially when the blood presses harder (Babbs, BioMedical
/// Engineering OnLine 11:56, 2012).
#[derive(Clone, Copy, Debug)]
pub struct Artery {
    /// The pressures over which it collapses and distends by a factor of e. A stiff one has larger ones.
    pub collapse_mmhg: f64,
    pub distension_mmhg: f64,
    /// What reaches the cuff from above while the artery is shut, as a share of the largest pulse.
    pub upstream_share: f64,
}

impl Artery {
    const USUAL: Self = Self {
        collapse_mmhg: 9.0,
        distension_mmhg: 30.0,
        upstream_share: 0.1,
    };

    /// At a pressure across the wall, in units that give a slope of 1 where that is zero.
    fn volume(self, across_mmhg: f64) -> f64 {
        if across_mmhg < 0.0 {
            self.collapse_mmhg * (across_mmhg / self.collapse_mmhg).exp()
        } else {
            self.collapse_mmhg
                + self.distension_mmhg * (1.0 - (-across_mmhg / self.distension_mmhg).exp())
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Cuff {
    systolic_mmhg: f64,
    diastolic_mmhg: f64,
    pub deflation_mmhg_per_s: f64,
    artery: Artery,
    /// From diastole to systole, with the cuff at the mean pressure.
    largest_swelling: f64,
}

impl Cuff {
    pub fn new(systolic_mmhg: f64, diastolic_mmhg: f64) -> Self {
        let artery = Artery::USUAL;
        Self {
            systolic_mmhg,
            diastolic_mmhg,
            deflation_mmhg_per_s: 2.8,
            artery,
            largest_swelling: 0.0,
        }
        .over(artery)
    }

    pub fn over(mut self, artery: Artery) -> Self {
        self.artery = artery;
        self.largest_swelling =
            self.volume(self.mean_mmhg(), 1.0) - self.volume(self.mean_mmhg(), 0.0);
        self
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
            + (self.systolic_mmhg - self.diastolic_mmhg + OVERSHOOT_MMHG + UNDERSHOOT_MMHG)
                / self.deflation_mmhg_per_s
    }

    /// The pressure and the sound `time_s` into a measurement, `pulse_s` after a pulse arrived,
    /// when that pulse is at `pulse` of its height.
    pub fn at(&self, time_s: f64, pulse_s: f64, pulse: f64) -> (f64, f64) {
        let top_mmhg = self.systolic_mmhg + OVERSHOOT_MMHG;
        if time_s < INFLATION_S {
            return (
                top_mmhg * time_s / INFLATION_S,
                0.3 * time_s.min(0.1) * 10.0 * (TAU * PUMP_HZ * time_s).sin(),
            );
        }
        if time_s > self.duration_s() {
            return (
                (self.diastolic_mmhg - UNDERSHOOT_MMHG)
                    * ((self.duration_s() - time_s) / DUMP_S).max(-30.0).exp(),
                0.0,
            );
        }
        let mmhg = top_mmhg - self.deflation_mmhg_per_s * (time_s - INFLATION_S);
        let filled = |pulse: f64| self.volume(mmhg, pulse) / self.largest_swelling;
        let below = filled(pulse) - filled(MEAN_PULSE);
        let upstream = self.artery.upstream_share * (pulse - MEAN_PULSE);
        let is_open = (self.diastolic_mmhg..self.systolic_mmhg)
            .contains(&(mmhg + self.deflation_mmhg_per_s * pulse_s));
        let sound = if is_open {
            0.6 * (filled(1.0) - filled(0.0)).sqrt()
                * (-pulse_s / SOUND_DECAY_S).exp()
                * (TAU * SOUND_HZ * pulse_s).sin()
        } else {
            0.0
        };
        (mmhg + LARGEST_PULSE_MMHG * (below + upstream), sound)
    }

    /// Of the artery, at `pulse` of the way from diastole to systole.
    fn volume(&self, cuff_mmhg: f64, pulse: f64) -> f64 {
        self.artery.volume(
            self.diastolic_mmhg + pulse * (self.systolic_mmhg - self.diastolic_mmhg) - cuff_mmhg,
        )
    }
}
