//! What electrodes, cables and amplifiers do to an ECG.

use std::f32::consts::TAU;
use std::ops::Range;
use std::path::Path;

use anyhow::Context;
use fastrand::Rng;

use super::recordings::read_leads;
use super::scene::{RATE, Scene, Trace, samples_of, stretched};
use crate::devices::DeviceSettings;
use crate::dsp::Moments;
use crate::formats::Options;
use crate::signal::Kind;
use crate::signal::names::Choice;
use crate::train::draw::Draw;

/// Recordings of noise alone.
#[derive(Default)]
pub struct Noises(Vec<Vec<f32>>);

#[derive(Clone, Copy)]
enum Noise {
    Recorded,
    Hiss,
    /// Tapping, shaking or brushing teeth.
    Shaking,
    /// An electrode loses and regains its contact.
    Pops,
}

/// How much of a noise lies in the band of a QRS complex: the change of the wave over 23 ms.
pub fn changes(noise: &[f32]) -> impl Iterator<Item = f32> {
    noise
        .array_windows()
        .map(|[first, _, _, last]| last - first)
}

fn scale_to_unit_change(noise: &mut [f32]) {
    let moments: Moments = changes(noise).collect();
    let size = moments.root_mean_square().unwrap_or(0.0).max(1e-9) as f32;
    noise.iter_mut().for_each(|value| *value /= size);
}

impl Noises {
    /// Takes every signal of a record, up to two.
    pub fn read(&mut self, path: &Path) -> anyhow::Result<()> {
        let signal = |number: u8| {
            let signals = vec![Choice {
                kind: Kind::Ecg.key().into(),
                name: number.to_string(),
            }];
            let settings = DeviceSettings {
                signals,
                ..DeviceSettings::default()
            };
            let options = Options {
                settings,
                ..Options::default()
            };
            read_leads(path, &options).map(|leads| leads.into_iter().next())
        };
        let lack = || {
            format!(
                "{}: it has no signal. Give a record of noise, such as nstdb/ma.hea",
                path.display()
            )
        };
        let first = signal(1)?.with_context(lack)?;
        for mut noise in [Some(first), signal(2).ok().flatten()]
            .into_iter()
            .flatten()
        {
            noise.retain(|value| value.is_finite());
            anyhow::ensure!(!noise.is_empty(), lack());
            scale_to_unit_change(&mut noise);
            self.0.push(noise);
        }
        Ok(())
    }

    fn make(&self, length: usize, random: &mut Rng) -> Vec<f32> {
        let recorded = if self.0.is_empty() { 0.0 } else { 0.72 };
        let kind = random.weighted(&[
            (Noise::Hiss, 0.1),
            (Noise::Recorded, recorded),
            (Noise::Shaking, 0.09),
            (Noise::Pops, 0.09),
        ]);
        let mut noise = match kind {
            Noise::Recorded => {
                let whole = random.one_of(&self.0);
                let speed = f64::from(random.log_between(0.7, 1.5));
                let first = random.f64() * (whole.len() as f64 - speed * length as f64).max(0.0);
                return stretched(whole, first, speed, length);
            }
            Noise::Hiss => {
                let kept = random.between(0.0, 0.9) * random.f32();
                let mut level = 0.0;
                Vec::from_iter((0..length).map(|_| {
                    level = kept * level + random.normal();
                    level
                }))
            }
            Noise::Shaking => return shaking(length, random),
            Noise::Pops => pops(length, random),
        };
        scale_to_unit_change(&mut noise);
        noise
    }

    /// `most` is the largest noise, as a share of the beats' size.
    pub fn spoil(&self, scene: &mut Scene, most: f32, random: &mut Rng) {
        let duration_s = scene.duration_s();
        let is_noisy = random.chance(0.5);
        // A movement shakes every electrode at once.
        let shared_span = random.bool().then(|| burst(duration_s, random));
        for trace in &mut scene.traces {
            add_floor(trace, random);
            if is_noisy && random.chance(0.8) {
                let noise = self.make(trace.wave.len(), random);
                let span = shared_span
                    .clone()
                    .unwrap_or_else(|| burst(duration_s, random));
                let share = if random.chance(0.1) {
                    random.log_between(0.2 * most, most)
                } else {
                    random.log_between(0.03, most.min(0.6))
                };
                add_within(trace, &noise, span, random.sign() * share * trace.size);
            }
            for (value, noise) in trace.wave.iter_mut().zip(&trace.noise) {
                *value += noise;
            }
            if random.chance(0.1) {
                let count = trace.size * random.log_between(0.003, 0.03);
                trace
                    .wave
                    .iter_mut()
                    .for_each(|value| *value = (*value / count).round() * count);
            }
        }
    }
}

fn burst(duration_s: f32, random: &mut Rng) -> Range<f32> {
    if random.chance(0.45) {
        return 0.0..duration_s;
    }
    let start_s = random.between(-3.0, duration_s - 1.0);
    start_s..start_s + random.log_between(0.5, duration_s)
}

/// It sets in and dies away over a fifth of a second.
fn add_within(trace: &mut Trace, noise: &[f32], span: Range<f32>, gain: f32) {
    let samples = samples_of(span, noise.len());
    let level = noise.get(samples.start).copied().unwrap_or(0.0);
    for sample in samples.clone() {
        let from_edge = (sample - samples.start).min(samples.end - sample) as f32;
        trace.noise[sample] += gain * (from_edge / (0.2 * RATE)).min(1.0) * (noise[sample] - level);
    }
}

/// No real trace is quite smooth or quite level, and an edited one must not give itself away.
fn add_floor(trace: &mut Trace, random: &mut Rng) {
    let hiss = if random.chance(0.9) {
        random.log_between(0.001, 0.03)
    } else {
        0.0
    };
    let kept = random.between(-0.8, 0.8).max(0.0);
    let mut level = 0.0;
    let wander = if random.chance(0.3) {
        random.log_between(0.03, 2.0)
    } else {
        0.0
    };
    let turn = TAU * random.between(0.08, 0.5) / RATE;
    let (mut sine, mut cosine) = random.between(0.0, TAU).sin_cos();
    for noise in &mut trace.noise {
        sine += turn * cosine;
        cosine -= turn * sine;
        level = kept * level + (1.0 - 0.5 * kept) * random.normal();
        *noise += trace.size * (hiss * level + wander * sine);
    }
}

/// Its size is set by its height, so that the beats mostly show through it, as they do not in a ventricular rhythm.
fn shaking(length: usize, random: &mut Rng) -> Vec<f32> {
    let hz = random.log_between(1.8, 10.0);
    let sharpness = *random.one_of(&[1, 1, 3, 5]);
    let unrest = random.between(0.0, 0.06);
    let mut phase = 0.0_f32;
    let mut pace = 0.0;
    let mut swell = 0.0;
    Vec::from_iter((0..length).map(|_| {
        pace = 0.98 * pace + unrest * random.normal();
        swell = 0.98 * swell + unrest * random.normal();
        phase += TAU * hz * (1.0 + pace) / RATE;
        2.0 * (1.0 + swell) * phase.sin().powi(sharpness)
    }))
}

fn pops(length: usize, random: &mut Rng) -> Vec<f32> {
    let chance = random.log_between(0.2, 4.0) / RATE;
    let kept = 1.0 - random.log_between(0.005, 0.5);
    let mut level = 0.0;
    Vec::from_iter((0..length).map(|sample| {
        let is_pop = random.chance(chance) || sample == length / 2;
        level = kept * level + if is_pop { random.normal() } else { 0.0 };
        level
    }))
}

/// Another amplifier, or one whose gain jumps, and leads that fail. It comes before the noise.
pub fn vary_leads(scene: &mut Scene, may_fail: bool, random: &mut Rng) {
    let duration_s = scene.duration_s();
    let length = scene.length();
    for trace in &mut scene.traces {
        if random.chance(0.3) {
            filter(&mut trace.wave, random);
        }
        if random.chance(0.06) {
            let gain = random.log_between(0.15, 4.0);
            let later =
                &mut trace.wave[samples_of(random.between(0.0, duration_s)..duration_s, length)];
            let level = later.first().copied().unwrap_or(0.0);
            later
                .iter_mut()
                .for_each(|value| *value = level + gain * (*value - level));
        }
    }
    if !may_fail {
        return;
    }
    if scene.traces.len() > 1 && random.chance(0.2) {
        let start_s = random.between(-duration_s, duration_s).max(-1.0);
        blank(
            &mut scene.traces[0],
            start_s..start_s + random.log_between(3.0, 200.0),
            random.chance(0.25),
        );
    } else if random.chance(0.06) {
        let start_s = random.between(-2.0, duration_s);
        let span = start_s..start_s + random.log_between(0.1, 8.0);
        let is_hole = random.bool();
        scene
            .traces
            .iter_mut()
            .for_each(|trace| blank(trace, span.clone(), is_hole));
    }
}

fn blank(trace: &mut Trace, span: Range<f32>, is_hole: bool) {
    let samples = samples_of(span.clone(), trace.wave.len());
    let first = trace.wave.get(samples.start).copied().unwrap_or(0.0);
    trace.wave[samples].fill(if is_hole { f32::NAN } else { first });
    trace.blank = span;
}

/// A monitor's own filters blunt a complex, or take its slow parts away. A hobbyist's board may take so much that it swings back.
fn filter(wave: &mut [f32], random: &mut Rng) {
    let is_low_pass = random.chance(0.4);
    let weight = if is_low_pass {
        random.between(0.55, 1.0)
    } else {
        random.log_between(0.015, 0.16)
    };
    let passes = if is_low_pass { 1 } else { random.u8(1..=2) };
    for _ in 0..passes {
        let mut level = f32::NAN;
        for value in wave.iter_mut() {
            level = if level.is_nan() {
                *value
            } else {
                level + weight * (*value - level)
            };
            *value = if is_low_pass { level } else { *value - level };
        }
    }
}
