//! What each output of the network should be in each frame of a scene.

use super::noise::changes;
use super::scene::{Known, LINGERS_S, Mark, RATE, Scene, Trace};
use crate::analysis::beats::network::{FRAME_SAMPLES, middle_of};
use crate::signal::BeatClass;

/// Ventricular tachycardia is this many ventricular beats, at no more than this mean interval.
const RUN_BEATS: usize = 5;
const RUN_INTERVAL_S: f32 = 0.6;
/// The network sees the last of them coming this long before,.
const FORESEEN_S: f32 = 0.3;
/// A scene may begin within a rhythm, which cannot be known at once.
const FIRST_KNOWN_S: f32 = 2.0;
/// Noise whose changes are this share of the beats' size is as likely as not to lose beats. It is measured over so many frames.
const UNREADABLE_SHARE: f32 = 0.4;
const NOISE_FRAMES: usize = 10;

#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// This frame's share of a beat.
    pub beat: f32,
    pub class: BeatClass,
    pub known: Known,
}

pub fn time_of(frame: usize) -> f32 {
    middle_of(frame as f64) as f32 / RATE
}

/// Where a time lies among the frames.
fn frame_at(time_s: f32) -> f32 {
    (time_s - time_of(0)) * RATE / FRAME_SAMPLES as f32
}

pub fn of(scene: &Scene) -> Vec<Target> {
    let target = |frame| Target {
        beat: 0.0,
        class: BeatClass::Unknown,
        known: scene.known_at(time_of(frame)),
    };
    let mut targets = Vec::from_iter((0..scene.length() / FRAME_SAMPLES).map(target));
    let is_shown = |mark: &&Mark| {
        scene
            .traces
            .iter()
            .any(|trace| !trace.blank.contains(&mark.time_s))
    };
    let marks = Vec::from_iter(scene.marks.iter().filter(is_shown).copied());
    for mark in marks.iter().filter(|mark| mark.time_s > 0.0) {
        let place = frame_at(mark.time_s);
        let shares = [1.0 - place.fract(), place.fract()];
        for (target, share) in targets.iter_mut().skip(place as usize).zip(shares) {
            target.beat = share;
            target.class = mark.class;
        }
    }
    mark_runs(&mut targets, &marks);
    for (frame, target) in targets.iter_mut().enumerate() {
        let time_s = time_of(frame);
        let is_hidden = |trace: &Trace| {
            (trace.blank.start..trace.blank.end + FIRST_KNOWN_S).contains(&time_s)
                && !trace.blank.is_empty()
        };
        if time_s < FIRST_KNOWN_S || scene.traces.iter().all(is_hidden) {
            target.known.ventricular.take_if(|holds| *holds);
            target.known.fibrillation.take_if(|holds| *holds);
        }
    }
    targets
}

fn mark_runs(targets: &mut [Target], marks: &[Mark]) {
    let mut set = |from_s: f32, to_s: f32, ventricular: Option<bool>| {
        let within = targets.iter_mut().take(frame_at(to_s) as usize);
        for target in within.skip(frame_at(from_s) as usize) {
            target.known.ventricular = ventricular;
        }
    };
    let is_run = |run: &[Mark], interval_s: f32| {
        let took_s = run[run.len() - 1].time_s - run[0].time_s;
        run.iter().all(|mark| mark.class == BeatClass::Ventricular)
            && took_s < (run.len() - 1) as f32 * interval_s
    };
    // A run that is a beat too short, or a little too slow, teaches nothing.
    for run in marks
        .windows(RUN_BEATS - 1)
        .filter(|run| is_run(run, 1.1 * RUN_INTERVAL_S))
    {
        let last_s = run[RUN_BEATS - 2].time_s;
        set(last_s - FORESEEN_S, last_s + LINGERS_S, None);
    }
    for run in marks
        .windows(RUN_BEATS)
        .filter(|run| is_run(run, RUN_INTERVAL_S))
    {
        let last_s = run[RUN_BEATS - 1].time_s;
        set(last_s - FORESEEN_S, last_s + FORESEEN_S, Some(true));
    }
}

/// For each frame, the probability that the trace's noise is too large.
pub fn noise(trace: &Trace) -> Vec<f32> {
    let powers = Vec::from_iter(changes(&trace.noise).map(|change| change * change));
    let of_frames = Vec::from_iter(powers.chunks(FRAME_SAMPLES).map(crate::dsp::sum));
    let bar = (UNREADABLE_SHARE * trace.size).powi(2) * (NOISE_FRAMES * FRAME_SAMPLES) as f32;
    let probability = |frame: usize| {
        let end = (frame + 1).min(of_frames.len());
        let ratio = of_frames[end.saturating_sub(NOISE_FRAMES)..end]
            .iter()
            .sum::<f32>()
            / bar;
        1.0 - 1.0 / (1.0 + ratio * ratio)
    };
    (0..of_frames.len()).map(probability).collect()
}
