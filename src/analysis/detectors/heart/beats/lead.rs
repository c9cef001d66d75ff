//! One lead of ECG: its wave, and what its own layers of the network make of it.

use super::inputs::{Inputs, MAINS_DELAY_SAMPLES};
use super::model::Model;
use super::network::{
    FRAME_SAMPLES, LEAD_DELAY_FRAMES, LEAD_OUTPUT_SHAPES, LEAD_SHAPES, RATE_HZ, output, pool,
    sample_at, sample_time_s,
};
use super::resample::Resampler;
use super::size::{LeadReference, UsualSize};
use crate::analysis::detectors::holes::Holes;
use crate::dsp::convnet::{Frame, Stream, probability};
use crate::dsp::{Recent, extent, parabola_peak};
use crate::signal::{Kind, Slot};

/// The wave is kept for 16 s, which is more than a strip. The rest is kept for 4 s.
const WAVE_SAMPLES: usize = 2048;
const FILTERED_SAMPLES: usize = 512;
/// A pacemaker's spike is at least this share of the beats' size, and comes this long before the middle of its beat at most.
const LEAST_SPIKE_SHARE: f32 = 0.4;
const PACING_S: f64 = 0.14;
/// An amplifier whose lead is off sits at its rail: still for this long, and this many beats' sizes from where the wave was.
const PINNED_S: f64 = 0.5;
const PINNED_SIZES: f32 = 1.7;
/// A wave that swings by less than this share of the beats' size is flat. The finest fibrillation has 0.1 mV.
const FLAT_SHARE: f32 = 0.08;
/// No P wave swings by this share of it.
const LARGE_SHARE: f32 = 0.6;
/// A lead shows a beat that it gives this probability.
const SHOWN_PROBABILITY: f32 = 0.3;
/// Above these log odds of noise, beats begin to be lost.
const NOISY_SCORE: f32 = -1.0;
/// A lead that has shown none of so many beats in a row says nothing by its silence.
const BLIND_BEATS: u32 = 4;
/// The quality and the polarity move this far with each beat.
const BEAT_WEIGHT: f32 = 0.1;
/// An R peak is sought this many samples to each side of where the network puts the beat.
const PEAK_REACH: i64 = 7;
/// It points the usual way, unless the other way is this many times further.
const OTHER_POLARITY_RATIO: f32 = 2.0;

/// A lead's outputs for one frame, in log odds.
#[derive(Clone, Copy, Debug)]
pub struct LeadFrame {
    pub beat: f32,
    pub noise: f32,
}

#[derive(Clone, Debug)]
pub struct Lead {
    pub kind: Kind,
    /// There is one while its samples come.
    run: Option<Resampler>,
    /// At the network's rate, and NaN in holes.
    pub wave: Recent<f32>,
    inputs: Inputs,
    pub(super) filtered: Recent<f32>,
    stream: Stream,
    output_stream: Stream,
    pub(super) frames: Recent<LeadFrame>,
    size: UsualSize,
    spikes_s: Vec<f64>,
    /// The time of its latest sample.
    now_s: f64,
    pub holes: Holes,
    /// The wave's level before the last beat that it showed.
    baseline: Option<f32>,
    pub pinned_since_s: Option<f64>,
    /// The last beat that it showed, or else its start.
    pub beat_s: f64,
    missed_beats: u32,
    /// From 0 to 1: how plainly it has shown the last beats.
    pub(super) quality: f32,
    /// From -1 to 1: which way its R peaks point.
    polarity: f32,
    scratch: Vec<f32>,
}

impl Lead {
    pub fn new(kind: Kind, start_s: f64, kept: Option<LeadReference>) -> Self {
        let unseen = LeadFrame {
            beat: f32::NEG_INFINITY,
            noise: f32::NEG_INFINITY,
        };
        Self {
            kind,
            run: None,
            wave: Recent::new(WAVE_SAMPLES, f32::NAN),
            inputs: Inputs::default(),
            filtered: Recent::new(FILTERED_SAMPLES, 0.0),
            stream: Stream::new(&LEAD_SHAPES),
            output_stream: Stream::new(&LEAD_OUTPUT_SHAPES),
            frames: Recent::new(FILTERED_SAMPLES / FRAME_SAMPLES, unseen),
            size: UsualSize::new(kind.is_in_millivolts(), kept),
            spikes_s: Vec::new(),
            now_s: start_s,
            holes: Holes::default(),
            baseline: None,
            pinned_since_s: None,
            beat_s: start_s,
            missed_beats: 0,
            quality: 0.5,
            polarity: 0.0,
            scratch: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, start: Slot, values: &[f32], is_patch: bool) {
        let last_s = start.after(values.len() - 1).time_s();
        if self.run.is_none() {
            self.holes.add(self.now_s, start.time_s());
        }
        if is_patch {
            self.holes
                .add(start.time_s(), start.after(values.len()).time_s());
        }
        self.now_s = last_s;
        let least_spike = LEAST_SPIKE_SHARE * self.usual_size();
        let run = self
            .run
            .get_or_insert_with(|| Resampler::new(start, values[0], self.wave.end()));
        let first = run.next;
        self.scratch.clear();
        run.push(
            start,
            values,
            least_spike,
            &mut self.scratch,
            &mut self.spikes_s,
        );
        self.wave.extend_from(first, &self.scratch);
    }

    pub(super) fn interrupt(&mut self) {
        if let Some(run) = self.run.take() {
            let first = run.next;
            self.scratch.clear();
            run.finish(&mut self.scratch);
            self.wave.extend_from(first, &self.scratch);
        }
    }

    pub(super) fn relearn(&mut self) {
        self.size = UsualSize::new(self.kind.is_in_millivolts(), None);
        self.baseline = None;
    }

    /// Runs its layers on so many frames, and takes the result into `pooled`.
    pub(super) fn read(&mut self, model: &Model, first_frame: i64, pooled: &mut [Frame]) {
        let first = first_frame * FRAME_SAMPLES as i64;
        let wave = self.wave.slice(first, pooled.len() * FRAME_SAMPLES);
        self.scratch.clear();
        self.inputs
            .follow(&wave, self.size.get(), &mut self.scratch);
        self.filtered
            .extend_from(first - MAINS_DELAY_SAMPLES as i64, &self.inputs.filtered);
        let features = self.stream.run(&model.lead, &self.scratch);
        pool(pooled, features);
        let outputs = self
            .output_stream
            .run(&model.lead_output, features.as_flattened());
        for (frame, own) in (first_frame - LEAD_DELAY_FRAMES..).zip(outputs) {
            let own = LeadFrame {
                beat: own[output::BEAT],
                noise: own[output::NOISE],
            };
            self.frames.push(frame, own);
        }
        let oldest_s = sample_time_s((first - FILTERED_SAMPLES as i64) as f64);
        self.spikes_s.retain(|&spike_s| spike_s > oldest_s);
        self.watch_for_rail();
    }

    fn watch_for_rail(&mut self) {
        if self.now_s - self.beat_s > PINNED_S && self.is_pinned() {
            self.pinned_since_s.get_or_insert(self.now_s - PINNED_S);
            self.holes.add(self.now_s - PINNED_S, self.now_s);
        } else {
            self.pinned_since_s = None;
        }
    }

    fn is_pinned(&self) -> bool {
        let (Some(baseline), Some(size)) = (self.baseline, self.size.get()) else {
            return false;
        };
        let count = (PINNED_S * RATE_HZ) as usize;
        let wave = self.wave.slice(self.wave.end() - count as i64, count);
        let is_still = |(low, high): (f32, f32)| high - low < 1e-3 * size;
        (wave[0] - baseline).abs() > PINNED_SIZES * size && extent(&wave).is_some_and(is_still)
    }

    /// Takes note of a beat that all leads together show in this frame. Returns how far this lead can be trusted there, from 0 to 1.
    pub(super) fn meet_beat(&mut self, frame: i64, time_s: f64, interval_s: f32) -> f32 {
        let around = (frame - 1..=frame + 1).map(|frame| probability(self.frames.at(frame).beat));
        let shown = around.sum::<f32>().min(1.0);
        let clean = probability(-self.frames.at(frame).noise);
        self.quality += BEAT_WEIGHT * (shown * clean - self.quality);
        if shown < SHOWN_PROBABILITY {
            self.missed_beats = self.missed_beats.saturating_add(1);
            return clean * self.quality;
        }
        self.missed_beats = 0;
        self.beat_s = time_s;
        if shown * clean > 0.5 {
            self.size.learn(self.inputs.recent_size(), interval_s);
            let level = self.wave.at(sample_at(time_s - PACING_S) as i64);
            self.baseline = Some(level)
                .filter(|level| !level.is_nan())
                .or(self.baseline);
        }
        clean * self.quality
    }

    /// The place of the R peak near a sample, between samples.
    pub(super) fn peak_near(&mut self, sample: i64) -> f64 {
        let first = sample - PEAK_REACH;
        let wave = self.filtered.slice(first - 1, 2 * PEAK_REACH as usize + 3);
        let within = &wave[1..wave.len() - 1];
        let (low, high) = extent(within).unwrap_or_default();
        let ground = f32::midpoint(wave[0], wave[wave.len() - 1]);
        let [up, down] = [high - ground, ground - low];
        let points_up = if self.polarity >= 0.0 {
            OTHER_POLARITY_RATIO * up >= down
        } else {
            up > OTHER_POLARITY_RATIO * down
        };
        // It leans to the side that was chosen, so that a complex with two equal sides keeps to one.
        let lean = if points_up { 0.1 } else { -0.1 };
        self.polarity +=
            BEAT_WEIGHT * ((up - down) / (up + down).max(f32::MIN_POSITIVE) + lean - self.polarity);
        let tip = if points_up { high } else { low };
        let place = within.iter().position(|&value| value == tip).unwrap_or(0);
        let between = parabola_peak(wave[place], wave[place + 1], wave[place + 2]);
        (first + place as i64) as f64 + f64::from(between)
    }

    pub(super) fn has_spike_before(&self, time_s: f64) -> bool {
        let is_its = |spike_s: &f64| (-PACING_S / 4.0..PACING_S).contains(&(time_s - spike_s));
        self.spikes_s.iter().any(is_its)
    }

    /// For how long it gave the patient's own signal between two instants.
    pub fn seen_s(&self, from_s: f64, to_s: f64) -> f64 {
        self.holes
            .seen_s(from_s.min(self.now_s), to_s.min(self.now_s))
    }

    /// For how long it has been seen since it last showed a beat.
    pub fn blank_s(&self) -> f64 {
        self.seen_s(self.beat_s, self.now_s)
    }

    pub const fn is_running(&self) -> bool {
        self.run.is_some()
    }

    /// Whether its samples come, and from the patient.
    pub const fn is_attached(&self) -> bool {
        self.is_running() && self.pinned_since_s.is_none()
    }

    pub(super) const fn is_blind(&self) -> bool {
        self.missed_beats >= BLIND_BEATS
    }

    pub(super) fn looks_noisy_at(&self, frame: i64) -> bool {
        self.frames.at(frame).noise > NOISY_SCORE
    }

    /// With no size to compare it with, noise cannot be told from a flat line, which is the greater danger.
    pub(super) fn is_noisy_at(&self, frame: i64) -> bool {
        self.has_size() && self.looks_noisy_at(frame)
    }

    /// Over the last half second.
    pub(super) fn is_flat(&self) -> bool {
        let count = (RATE_HZ / 2.0) as usize;
        let wave = self
            .filtered
            .slice(self.filtered.end() - count as i64, count);
        extent(&wave).is_none_or(|(low, high)| high - low < FLAT_SHARE * self.usual_size())
    }

    /// Whether the wave around a sample is too large for a P wave.
    pub(super) fn is_large_at(&self, sample: i64) -> bool {
        let wave = self
            .filtered
            .slice(sample - PEAK_REACH, 2 * PEAK_REACH as usize + 1);
        let swing = extent(&wave).map_or(0.0, |(low, high)| high - low);
        self.size
            .get()
            .is_some_and(|size| swing > LARGE_SHARE * size)
    }

    pub(super) fn has_size(&self) -> bool {
        self.size.get().is_some()
    }

    /// Whether it has the wave on both sides of a sample. The edge of a hole can look like a beat.
    pub(super) fn is_whole_at(&self, sample: i64) -> bool {
        let sides = [sample - PEAK_REACH, sample + PEAK_REACH];
        sides.into_iter().all(|side| !self.wave.at(side).is_nan())
    }

    pub(super) fn usual_size(&self) -> f32 {
        self.size.get().unwrap_or(self.inputs.recent_size())
    }

    pub fn is_confirmed(&self) -> bool {
        self.size.is_confirmed()
    }

    pub fn reference(&self) -> Option<LeadReference> {
        self.size.reference()
    }
}
