//! Makes dangers that the databases hardly have out of real beats: heart block, pauses, runs, pacing and tall T waves.

use std::ops::Range;

use fastrand::Rng;

use super::scene::{Mark, RATE, Scene, Trace, add_bump, samples_of};
use crate::signal::BeatClass;
use crate::train::draw::Draw;

/// A QRS complex begins this long before its mark, and its P wave this long.
const QRS_ONSET_S: f32 = 0.075;
const P_ONSET_S: f32 = 0.27;
/// Its T wave is over this long after the mark.
const T_END_S: f32 = 0.52;

#[derive(Clone, Copy)]
enum Edit {
    None,
    Block,
    Shrink,
    Pause,
    TallTWaves,
    Hasten,
    Run(BeatClass),
}

/// The scene must have a mark for every beat, and no labelled episode.
pub fn vary_heart(scene: &mut Scene, random: &mut Rng) {
    let edit = random.weighted(&[
        (Edit::None, 0.43),
        (Edit::Block, 0.14),
        (Edit::Shrink, 0.04),
        (Edit::Pause, 0.05),
        (Edit::TallTWaves, 0.09),
        (Edit::Hasten, 0.05),
        (Edit::Run(BeatClass::Paced), 0.03),
        (Edit::Run(BeatClass::Ventricular), 0.12),
        (Edit::Run(BeatClass::Supraventricular), 0.05),
    ]);
    match edit {
        Edit::None => {}
        Edit::Block => block(scene, random),
        Edit::Shrink => shrink(scene, random),
        Edit::Pause => pause(scene, random),
        Edit::TallTWaves => add_t_waves(scene, random),
        Edit::Hasten => hasten(scene, random),
        Edit::Run(class) => add_run(scene, class, random),
    }
}

/// Scales what a stretch has beside the straight line between its ends.
fn scale_between(wave: &mut [f32], span: Range<f32>, gain: f32) {
    let samples = samples_of(span, wave.len());
    let part = &mut wave[samples];
    let (Some(&first), Some(&last)) = (part.first(), part.last()) else {
        return;
    };
    let slope = (last - first) / part.len() as f32;
    for (sample, value) in part.iter_mut().enumerate() {
        let line = first + slope * sample as f32;
        *value = line + gain * (*value - line);
    }
}

/// Scales a beat's QRS complex and T wave, and leaves its P wave.
fn scale_beat(scene: &mut Scene, position: usize, gain: f32) {
    let mark = scene.marks[position];
    let next_s = scene
        .marks
        .get(position + 1)
        .map_or(f32::MAX, |next| next.time_s);
    let is_wide = !matches!(mark.class, BeatClass::Normal | BeatClass::Supraventricular);
    let onset_s = mark.time_s
        - if is_wide {
            2.0 * QRS_ONSET_S
        } else {
            QRS_ONSET_S
        };
    let end_s = (mark.time_s + T_END_S)
        .min(next_s - 0.22)
        .max(mark.time_s + 0.2);
    for trace in &mut scene.traces {
        scale_between(&mut trace.wave, onset_s..end_s, gain);
    }
}

/// Some beats are blocked, or all from a moment on, and their P waves stay.
fn block(scene: &mut Scene, random: &mut Rng) {
    let (from_s, share) = match random.bool() {
        true => (random.between(-12.0, 10.0), 1.0),
        false => (f32::MIN, random.between(0.1, 0.6)),
    };
    let is_blocked = |mark: &Mark| mark.time_s > from_s && random.chance(share);
    let blocked = Vec::from_iter(scene.marks.iter().map(is_blocked));
    for position in (0..blocked.len()).filter(|&position| blocked[position]) {
        scale_beat(scene, position, 0.0);
    }
    if random.bool() {
        // As in a lead whose P waves are large beside its beats.
        let share = random.log_between(0.5, 1.0);
        scene
            .traces
            .iter_mut()
            .for_each(|trace| trace.size *= share);
    }
    let mut each = blocked.into_iter();
    scene.marks.retain(|_| each.next() != Some(true));
}

/// The complexes of some beats or of all become as small as P waves, and still count.
fn shrink(scene: &mut Scene, random: &mut Rng) {
    let gain = random.log_between(0.12, 0.5);
    let share = *random.one_of(&[0.15, 0.5, 1.0, 1.0]);
    for position in 0..scene.marks.len() {
        if random.chance(share) {
            scale_beat(scene, position, gain);
        }
    }
}

/// Puts a piece of wave into each trace. What it pushes past the scene's end is lost.
fn insert(scene: &mut Scene, at_s: f32, length: usize, piece: impl Fn(&[f32], usize) -> Vec<f32>) {
    let total = scene.length();
    let at = samples_of(0.0..at_s, total - 1).end;
    for trace in &mut scene.traces {
        let own = piece(&trace.wave, at);
        trace.wave.splice(at..at, own);
        trace.wave.truncate(total);
    }
    for mark in scene.marks.iter_mut().filter(|mark| mark.time_s > at_s) {
        mark.time_s += length as f32 / RATE;
    }
}

/// The line stays flat before one beat, or before all.
fn pause(scene: &mut Scene, random: &mut Rng) {
    let is_slow_rhythm = random.bool();
    let pause_s = if is_slow_rhythm {
        random.between(0.4, 3.0)
    } else {
        random.between(1.0, 14.0)
    };
    let length = (pause_s * RATE) as usize;
    let only = random.usize(..=scene.marks.len());
    for position in (1..scene.marks.len()).filter(|&position| is_slow_rhythm || position == only) {
        let [before_s, own_s] = [position - 1, position].map(|own| scene.marks[own].time_s);
        let at_s = own_s - P_ONSET_S;
        if at_s > before_s + 0.35 && (0.0..scene.duration_s()).contains(&at_s) {
            insert(scene, at_s, length, |wave, at| vec![wave[at]; length]);
        }
    }
}

fn add_t_waves(scene: &mut Scene, random: &mut Rng) {
    // An early, broad one is a raised or a lowered ST segment.
    let (delay_s, width_s) = match random.chance(0.3) {
        true => (random.between(0.13, 0.22), random.between(0.055, 0.09)),
        false => (random.between(0.2, 0.36), random.between(0.027, 0.07)),
    };
    for trace in &mut scene.traces {
        let height = random.sign() * random.between(0.4, 1.8) * trace.size;
        for [before, mark] in scene.marks.array_windows() {
            let stretch = (mark.time_s - before.time_s).clamp(0.5, 1.2).sqrt();
            add_bump(
                &mut trace.wave,
                mark.time_s + delay_s * stretch,
                width_s,
                height,
            );
        }
    }
}

/// Some normal beats come early with another P wave, as those from elsewhere in the atria do.
fn hasten(scene: &mut Scene, random: &mut Rng) {
    let share = random.between(0.08, 0.3);
    let p_wave_gains = Vec::from_iter(scene.traces.iter().map(|_| random.between(-1.0, 0.6)));
    let every = *random.one_of(&[2, 2, 3, 4, 7]);
    for position in (1 + random.usize(..every)..scene.marks.len().saturating_sub(1)).step_by(every)
    {
        let [before, own, next] =
            [position - 1, position, position + 1].map(|own| scene.marks[own]);
        let by = (share * (own.time_s - before.time_s) * RATE) as usize;
        let early_s = own.time_s - by as f32 / RATE;
        let moved = early_s - P_ONSET_S..next.time_s - P_ONSET_S;
        let has_room = moved.start > (before.time_s + 0.3).max(0.0)
            && moved.end < scene.duration_s()
            && moved.end > own.time_s + 0.3;
        if !has_room
            || [before, own, next]
                .iter()
                .any(|mark| mark.class != BeatClass::Normal)
        {
            continue;
        }
        for (trace, &gain) in scene.traces.iter_mut().zip(&p_wave_gains) {
            let samples = samples_of(moved.clone(), trace.wave.len());
            let part = &mut trace.wave[samples];
            let length = part.len() - by;
            let step = part[0] - part[by];
            part.copy_within(by.., 0);
            for (sample, value) in part[..length].iter_mut().enumerate() {
                *value += step * (1.0 - sample as f32 / length as f32);
            }
            let last = part[length - 1];
            part[length..].fill(last);
            scale_between(
                &mut trace.wave,
                early_s - P_ONSET_S..early_s - QRS_ONSET_S,
                gain,
            );
        }
        scene.marks[position] = Mark {
            time_s: early_s,
            class: BeatClass::Supraventricular,
        };
    }
}

/// One beat comes again and again. A normal one makes a supraventricular run, and a ventricular one with spikes a paced rhythm.
fn add_run(scene: &mut Scene, class: BeatClass, random: &mut Rng) {
    let (copied, interval_s) = match class {
        BeatClass::Supraventricular => (BeatClass::Normal, random.between(0.24, 0.48)),
        BeatClass::Paced => (BeatClass::Ventricular, random.between(0.6, 0.9)),
        _ => (class, random.between(0.26, 0.76)),
    };
    let fits = |mark: &&Mark| {
        mark.class == copied && (0.4..scene.duration_s() - 2.0).contains(&mark.time_s)
    };
    let candidates = Vec::from_iter(scene.marks.iter().filter(fits).copied());
    let Some(beat) = random.choice(candidates) else {
        return;
    };
    let onset_s = (0.3 * interval_s).clamp(0.09, 0.15);
    let unevenness = if class == BeatClass::Paced {
        0.0
    } else {
        random.between(0.0, 0.1)
    };
    let spike = Spike::draw(random);
    let mut own_s = beat.time_s - onset_s;
    for _ in 0..random.log_between(2.0, 60.0) as usize {
        let length = (interval_s * (1.0 + unevenness * random.between(-1.0, 1.0)) * RATE) as usize;
        let gain = 1.0 + 2.0 * unevenness * random.between(-1.0, 1.0);
        if own_s + 1.1 > scene.duration_s() {
            break;
        }
        insert(scene, own_s, length, |wave, at| {
            // It is tilted to end where it began, so that the copies join.
            let slope = (wave[at + length] - wave[at]) / length as f32;
            let tilted = |sample: usize| {
                wave[at] + gain * (wave[at + sample] - wave[at] - slope * sample as f32)
            };
            (0..length).map(tilted).collect()
        });
        let position = scene.marks.partition_point(|mark| mark.time_s <= own_s);
        let mut copy = Mark {
            time_s: own_s + onset_s,
            ..scene.marks[position]
        };
        if class == BeatClass::Paced {
            copy.class = class;
            scene
                .traces
                .iter_mut()
                .for_each(|trace| spike.add_to(trace, copy.time_s));
        } else {
            scene.marks[position].class = class;
        }
        scene.marks.insert(position, copy);
        own_s += length as f32 / RATE;
    }
}

/// What is left of a pacemaker's spike that a monitor's filters have blurred, so that it could not be taken out.
#[derive(Clone, Copy)]
pub struct Spike {
    /// Before its beat's mark.
    lead_s: f32,
    /// As a share of the beats' size, and that of its swing back as a share of its own.
    height: f32,
    rebound: f32,
}

impl Spike {
    pub fn draw(random: &mut Rng) -> Self {
        Self {
            lead_s: random.between(0.04, 0.1),
            height: random.sign() * random.log_between(0.12, 1.5),
            rebound: random.between(-0.5, 1.0).max(0.0),
        }
    }

    pub fn add_to(self, trace: &mut Trace, beat_s: f32) {
        const WIDTH_S: f32 = 0.0035;
        let height = self.height * trace.size;
        add_bump(&mut trace.wave, beat_s - self.lead_s, WIDTH_S, height);
        add_bump(
            &mut trace.wave,
            beat_s - self.lead_s + 3.0 * WIDTH_S,
            WIDTH_S,
            -self.rebound * height,
        );
    }
}
