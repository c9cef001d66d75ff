//! The patient: breathing, and the heart and blood oxygen that follow it.

use std::f64::consts::{PI, TAU};

use clap::ValueEnum;
use fastrand::Rng;

use super::arrest::{self, Origin, ScriptedRhythm};
use super::cuff::Cuff;
use crate::devices::Moment;

/// The share of a breath spent inhaling.
const INHALING: f64 = 0.42;
/// Blood takes this long from the lungs to the finger.
const LUNG_TO_FINGER_S: f64 = 9.0;
/// The pulse wave reaches the arm this long after the R wave.
const PULSE_TRANSIT_S: f64 = 0.2;
/// Oxygen holds for this long into an apnea, then falls, and recovers with this time constant.
const RESERVE_S: f64 = 6.0;
const RESATURATION_S: f64 = 6.0;
/// The first cuff measurement, and the time from one to the next.
const CUFF_START_S: f64 = 4.0;
const CUFF_EVERY_S: f64 = 300.0;
const ETCO2_MMHG: f64 = 38.0;
/// A capnograph follows a change with this time constant.
const CO2_RESPONSE_S: f64 = 0.1;
/// What is left in the arteries when the heart stops.
const FILLING_MMHG: f32 = 20.0;
const TEMPERATURE_C: f32 = 36.8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Scenario {
    /// An adult on CPAP with sleep apnea, whose oxygen falls after a long pause
    #[default]
    Apnea,
    /// The same adult on a quiet night
    Healthy,
    /// The same adult with a mask that starts to leak
    Leak,
    /// A preterm baby with apneas, a slowing heart and falling brain oxygen
    Neonate,
    /// An adult whose heart goes through ventricular tachycardia, fibrillation and asystole, and comes back
    Arrest,
}

#[derive(Clone, Copy, Debug)]
struct Physique {
    breath_s: f64,
    peak_flow_lps: f64,
    beat_s: f64,
    spo2_pct: f64,
    spo2_fall_pct_per_s: f64,
    /// The script repeats after this many breath periods.
    cycle_breaths: u32,
    /// The first missing breath of each apnea, and how many are missing.
    apneas: &'static [(u32, u32)],
    cuff: Cuff,
}

impl Scenario {
    fn physique(self) -> Physique {
        let adult = Physique {
            breath_s: 4.0,
            peak_flow_lps: 0.5,
            beat_s: 0.85,
            spo2_pct: 97.0,
            spo2_fall_pct_per_s: 0.85,
            cycle_breaths: 60,
            apneas: &[],
            cuff: Cuff::new(118.0, 76.0),
        };
        match self {
            Self::Apnea => Physique {
                apneas: &[(5, 4), (17, 11), (37, 5), (50, 5)],
                ..adult
            },
            Self::Healthy | Self::Leak => adult,
            Self::Arrest => Physique {
                cycle_breaths: (arrest::CYCLE_S / adult.breath_s) as u32,
                apneas: &[(12, 10)],
                ..adult
            },
            Self::Neonate => Physique {
                breath_s: 1.2,
                peak_flow_lps: 0.06,
                beat_s: 0.41,
                spo2_pct: 93.0,
                spo2_fall_pct_per_s: 1.0,
                cycle_breaths: 150,
                apneas: &[(12, 32)],
                cuff: Cuff::new(70.0, 42.0),
            },
        }
    }
}

/// A normally distributed number with a deviation of 1.
pub fn gaussian(rng: &mut Rng) -> f32 {
    (rng.f32() + rng.f32() + rng.f32() - 1.5) * 2.0
}

/// Patients with the same scenario agree at every instant, so each device can have its own.
#[derive(Clone, Debug)]
pub struct Patient {
    scenario: Scenario,
    physique: Physique,
    /// The beat before last, the last, and the next.
    beats_s: [f64; 3],
    origins: [Origin; 3],
    beat_count: u32,
    /// How far into the script it is at time zero.
    lead_s: f64,
    rhythm: Rng,
    noise: Rng,
}

impl Patient {
    pub fn new(scenario: Scenario, seed: u64) -> Self {
        let physique = scenario.physique();
        let beats_s = [-1.5, -0.5, 0.5].map(|beats| beats * physique.beat_s);
        Self {
            scenario,
            physique,
            beats_s,
            origins: [Origin::Atria; 3],
            beat_count: 0,
            lead_s: 0.0,
            rhythm: Rng::with_seed(seed),
            noise: Rng::with_seed(!seed),
        }
    }

    /// With a pace, an oxygen level and a place in the script of its own.
    pub fn varied(scenario: Scenario, seed: u64) -> Self {
        let mut patient = Self::new(scenario, seed);
        let mut rng = Rng::with_seed(seed.wrapping_mul(977));
        patient.physique.beat_s *= 0.78 + 0.34 * rng.f64();
        patient.physique.spo2_pct += 1.0 - 3.0 * rng.f64();
        if scenario != Scenario::Arrest {
            patient.physique.breath_s *= 0.8 + 0.35 * rng.f64();
            // It starts with a breath, before the first apnea.
            patient.lead_s = patient.physique.breath_s * f64::from(rng.u8(..3));
        }
        patient
    }

    /// How long the latest apnea has lasted or did last, and how long ago it ended.
    fn apnea(&self, time_s: f64) -> (f64, f64) {
        let Physique {
            breath_s,
            cycle_breaths,
            apneas,
            ..
        } = self.physique;
        let within_s = time_s.max(0.0) % (f64::from(cycle_breaths) * breath_s);
        let spans = apneas
            .iter()
            .map(|&(first, count)| (f64::from(first) * breath_s, f64::from(count) * breath_s));
        let latest = spans.rev().find(|span| span.0 <= within_s);
        latest.map_or((0.0, f64::MAX), |(start_s, length_s)| {
            (
                (within_s - start_s).min(length_s),
                within_s - start_s - length_s,
            )
        })
    }

    /// Flow as a share of the usual peak, and how full the lungs are.
    fn breath(&self, time_s: f64) -> (f64, f64) {
        let breaths = time_s / self.physique.breath_s;
        let ended_s = self.apnea(time_s).1;
        if ended_s < 0.0 {
            return (0.0, 0.0);
        }
        let phase = breaths.fract();
        // Breaths differ a little, and the first ones after an apnea are deep.
        let depth = 1.0
            + 0.08 * (1.7 * breaths.floor()).sin()
            + 0.35 * (-(ended_s - phase * self.physique.breath_s).max(0.0) / 5.0).exp();
        let (angle, scale) = if phase < INHALING {
            (PI * phase / INHALING, 1.0)
        } else {
            (
                PI + PI * (phase - INHALING) / (1.0 - INHALING),
                INHALING / (1.0 - INHALING),
            )
        };
        (
            depth * scale * angle.sin(),
            depth * (1.0 - angle.cos()) / 3.0,
        )
    }

    /// It rises as each exhalation starts, and is washed out as the next breath or an apnea does.
    fn co2_mmhg(&self, time_s: f64) -> f64 {
        let breath_s = self.physique.breath_s;
        let (length_s, ended_s) = self.apnea(time_s);
        let within_s = time_s % breath_s;
        let left = |since_s: f64| (-since_s / CO2_RESPONSE_S).exp();
        ETCO2_MMHG
            * match within_s - INHALING * breath_s {
                _ if ended_s < 0.0 => left(length_s),
                exhaling_s if exhaling_s >= 0.0 => {
                    (1.0 - left(exhaling_s)) * (0.85 + 0.15 * within_s / breath_s)
                }
                _ if ended_s < breath_s => 0.0,
                _ => left(within_s),
            }
    }

    /// The heart slows through an apnea, races after it, and quickens with each inhalation.
    fn beat_s(&self, time_s: f64) -> f64 {
        let (length_s, ended_s) = self.apnea(time_s);
        let slowing = 0.22 * (length_s / 18.0).min(1.0);
        let change = if ended_s < 0.0 {
            slowing
        } else {
            slowing * (2.6 * (-ended_s / 2.0).exp() - 1.6 * (-ended_s / 9.0).exp())
        };
        self.physique.beat_s * (1.0 + change)
    }

    fn desaturation_pct(&self, time_s: f64) -> f64 {
        let (length_s, ended_s) = self.apnea(time_s - LUNG_TO_FINGER_S);
        (length_s - RESERVE_S).clamp(0.0, 60.0)
            * self.physique.spo2_fall_pct_per_s
            * (-(ended_s - 3.0).max(0.0) / RESATURATION_S).exp()
    }

    fn rhythm_at(&self, time_s: f64) -> ScriptedRhythm {
        if self.scenario == Scenario::Arrest {
            ScriptedRhythm::at(time_s)
        } else {
            ScriptedRhythm::Sinus
        }
    }

    /// Times must not run backwards.
    pub fn at(&mut self, time_s: f64) -> Moment {
        Moment {
            time_s,
            ..self.at_script_time(time_s + self.lead_s)
        }
    }

    fn at_script_time(&mut self, time_s: f64) -> Moment {
        while self.beats_s[2] <= time_s {
            let last_s = self.beats_s[2];
            let sway =
                0.035 - 0.1 * self.breath(last_s).1 + 0.012 * f64::from(gaussian(&mut self.rhythm));
            self.beat_count = self.beat_count.wrapping_add(1);
            let (wait_s, origin) = self
                .rhythm_at(last_s)
                .next_beat(self.beat_count, self.beat_s(last_s) * (1.0 + sway));
            self.beats_s = [self.beats_s[1], last_s, last_s + wait_s];
            self.origins = [self.origins[1], self.origins[2], origin];
        }
        let physique = self.physique;
        let (flow, chest) = self.breath(time_s);
        let beat_s = self.beat_s(time_s);
        let pulses = (0..2).rev().map(|beat| {
            (
                time_s - self.beats_s[beat] - PULSE_TRANSIT_S,
                self.origins[beat].stroke(),
            )
        });
        let (pulse_s, stroke) = pulses
            .clone()
            .find(|pulse| pulse.0 >= 0.0)
            .unwrap_or((0.0, 1.0));
        let bump = |at: f64, width: f64| (-0.5 * ((pulse_s / beat_s - at) / width).powi(2)).exp();
        let pleth = stroke * (0.9 * bump(0.2, 0.08) + 0.4 * bump(0.46, 0.14));
        let leak_lps = if self.scenario == Scenario::Leak {
            0.1 + 0.5 * ((time_s - 15.0) / 20.0).clamp(0.0, 1.0)
        } else {
            0.2 * physique.peak_flow_lps
        };
        let measuring_s = (time_s - CUFF_START_S).max(0.0) % CUFF_EVERY_S;
        let (cuff_mmhg, sound) = physique.cuff.at(measuring_s, pulse_s, pleth);
        let fall_pct = self.desaturation_pct(time_s);
        let noise = gaussian(&mut self.noise);
        let rhythm = self.rhythm_at(time_s);
        let complexes_mv: f64 = (1..3)
            .map(|beat| self.origins[beat].complex_mv(time_s - self.beats_s[beat], beat_s))
            .sum();
        let ecg_mv = complexes_mv + rhythm.background_mv(time_s) + 0.05 * chest;
        let pulse_bpm = match rhythm {
            ScriptedRhythm::Sinus | ScriptedRhythm::Ectopic => 60.0 / beat_s,
            // An oximeter that finds no pulse sends none.
            ScriptedRhythm::Fibrillation | ScriptedRhythm::Standstill => 0.0,
            ScriptedRhythm::Tachycardia | ScriptedRhythm::Escape => {
                60.0 / rhythm.next_beat(0, beat_s).0
            }
        };
        let abp_numbers_mmhg = if pulse_bpm == 0.0 {
            [FILLING_MMHG; 3]
        } else {
            physique.cuff.pressures_mmhg()
        };
        let [systolic_mmhg, _, diastolic_mmhg] = abp_numbers_mmhg;
        Moment {
            time_s,
            flow_lps: (physique.peak_flow_lps * (flow + 0.008 * f64::from(noise)) + leak_lps)
                as f32,
            mask_cmh2o: (8.0 - 0.5 * flow) as f32,
            chest: chest as f32 + 0.002 * noise,
            ecg_mv: ecg_mv as f32 + 0.006 * noise,
            pleth: pleth as f32,
            spo2_pct: if pulse_bpm == 0.0 {
                0.0
            } else {
                (physique.spo2_pct + 0.6 * (TAU * time_s / 97.0).sin() - fall_pct) as f32
            },
            pulse_bpm: pulse_bpm as f32,
            breaths_bpm: (60.0 / physique.breath_s) as f32,
            rso2_pct: [72.0, 69.0].map(|usual| {
                (usual + (TAU * time_s / 140.0).sin() - 0.55 * self.desaturation_pct(time_s - 4.0))
                    as f32
            }),
            cuff_mmhg: cuff_mmhg as f32 + 0.03 * noise,
            sound: sound as f32 + 0.01 * noise,
            pressure_mmhg: (time_s > CUFF_START_S + physique.cuff.duration_s())
                .then(|| physique.cuff.pressures_mmhg()),
            co2_mmhg: self.co2_mmhg(time_s) as f32,
            etco2_mmhg: ETCO2_MMHG as f32,
            abp_mmhg: diastolic_mmhg + (systolic_mmhg - diastolic_mmhg) * pleth as f32,
            abp_numbers_mmhg,
            temperature_c: TEMPERATURE_C,
            is_detached: false,
            is_demonstration: false,
        }
    }
}
