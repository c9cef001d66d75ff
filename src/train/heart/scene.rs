//! Some seconds of ECG with what is known of them, from which one example is made.

use std::f32::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

use super::recordings::{Labelling, Recording};
use crate::analysis::beats::inputs::Inputs;
use crate::analysis::beats::network::{FRAME_SAMPLES, RATE_HZ};
use crate::signal::BeatClass;
use crate::train::draw::Draw;

pub const RATE: f32 = RATE_HZ as f32;
/// Twice as long as the network can look back.
pub const SCENE_S: f32 = 16.0;
/// The network may take this long to see that a rhythm is over.
pub const LINGERS_S: f32 = 1.0;
/// Marks are kept from this long before a scene, which tells whether it begins within a run.
const MARKS_BEFORE_S: f32 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub time_s: f32,
    /// Nothing is learnt of the class of an unknown beat.
    pub class: BeatClass,
}

/// `None` is what nobody has said.
#[derive(Clone, Copy, Debug)]
pub struct Known {
    /// Whether a frame without a mark is known to have no beat.
    pub has_all_beats: bool,
    pub ventricular: Option<bool>,
    pub fibrillation: Option<bool>,
}

impl Known {
    pub const NOTHING: Self = Self {
        has_all_beats: false,
        ventricular: None,
        fibrillation: None,
    };
    pub const CALM: Self = Self {
        has_all_beats: false,
        ventricular: Some(false),
        fibrillation: Some(false),
    };
    /// The marks tell where a ventricular tachycardia breaks the calm.
    pub const EVERY_BEAT: Self = Self {
        has_all_beats: true,
        ..Self::CALM
    };

    /// How long after its onset the network must know such a rhythm.
    pub fn shows_s(self) -> f32 {
        if self.fibrillation == Some(true) {
            1.0
        } else {
            2.0
        }
    }
}

#[derive(Clone, Debug)]
pub struct Stretch {
    pub span: Range<f32>,
    pub known: Known,
}

impl Stretch {
    pub const ALWAYS: Range<f32> = -1e9..1e9;
}

#[derive(Clone, Debug)]
pub struct Trace {
    pub wave: Vec<f32>,
    /// The size of its beats before anything was done to them.
    pub size: f32,
    /// The part of the wave that is known to be noise.
    pub noise: Vec<f32>,
    /// When it shows nothing of the heart.
    pub blank: Range<f32>,
}

impl Trace {
    pub fn new(wave: Vec<f32>, size: f32) -> Self {
        Self {
            noise: vec![0.0; wave.len()],
            wave,
            size,
            blank: 0.0..0.0,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Scene {
    pub traces: Vec<Trace>,
    pub marks: Vec<Mark>,
    pub stretches: Vec<Stretch>,
    pub somewhere: Option<Range<f32>>,
}

/// The samples of a span of time, as far as a wave of this length has them.
pub fn samples_of(span: Range<f32>, length: usize) -> Range<usize> {
    let [start, end] = [span.start, span.end].map(|time_s| ((time_s * RATE) as usize).min(length));
    start..end.max(start)
}

/// Adds a bell curve, whose deviation is `width_s`.
pub fn add_bump(wave: &mut [f32], middle_s: f32, width_s: f32, height: f32) {
    let reach_s = 3.5 * width_s + 1.0 / RATE;
    for sample in samples_of(middle_s - reach_s..middle_s + reach_s, wave.len()) {
        let distance = (sample as f32 / RATE - middle_s) / width_s;
        wave[sample] += height * (-0.5 * distance * distance).exp();
    }
}

/// Catmull and Rom's cubic, at so many places from `first` on.
pub fn stretched(wave: &[f32], first: f64, step: f64, count: usize) -> Vec<f32> {
    let value = |number: usize| {
        let place = first + step * number as f64;
        let at = |offset: usize| {
            wave[(place as usize + offset)
                .saturating_sub(1)
                .min(wave.len() - 1)]
        };
        let [a, b, c, d] = [at(0), at(1), at(2), at(3)];
        let t = (place - place as usize as f64) as f32;
        b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
    };
    (0..count).map(value).collect()
}

pub fn size_of(wave: &[f32]) -> f32 {
    let mut inputs = Inputs::default();
    let stride = wave.len().div_ceil(8).max(256);
    for part in wave.chunks(stride) {
        inputs.measure(&part[..part.len().min(256)]);
        inputs.measure(&[f32::NAN]);
    }
    inputs.recent_size().max(1e-3)
}

/// How a stretch of a recording is played.
#[derive(Clone, Copy)]
pub struct Cut {
    pub start_s: f32,
    pub duration_s: f32,
    pub speed: f32,
    pub leads: usize,
    /// The chance of a lead that the record does not have, made from two that it has.
    pub mixing: f32,
}

impl Cut {
    pub fn draw(recording: &Recording, random: &mut Rng) -> Self {
        let is_judged = recording.labelling == Labelling::TrueVentricularAlarm;
        // A faster or slower rhythm might not have had the same label.
        let speed = match recording.labelling {
            Labelling::ClassedBeats | Labelling::Beats | Labelling::NormalRhythm => {
                random.log_between(0.82, 1.25)
            }
            _ => random.log_between(0.92, 1.1),
        };
        let span_s = (SCENE_S * speed).min(recording.duration_s());
        let latest_s = recording.duration_s() - span_s;
        let start_s = if let Some(somewhere) = &recording.somewhere {
            somewhere.end - span_s
        } else if !recording.highlights.is_empty() && random.chance(0.6) {
            let group = random.one_of(&recording.highlights);
            random.one_of(group) - span_s * random.between(0.25, 0.85)
        } else {
            random.between(0.0, latest_s)
        };
        let wanted = random.weighted(&[(1, 0.45), (2, 0.5), (3, 0.05)]);
        Self {
            start_s: start_s.clamp(0.0, latest_s),
            duration_s: span_s / speed,
            speed,
            // The experts who judged an alarm saw every lead, and it may show in only one.
            leads: if is_judged {
                recording.leads.len()
            } else {
                wanted
            },
            mixing: if is_judged { 0.0 } else { 0.4 },
        }
    }
}

impl Scene {
    pub fn cut(recording: &Recording, cut: Cut, random: &mut Rng) -> Self {
        let count = (cut.duration_s * RATE) as usize / FRAME_SAMPLES * FRAME_SAMPLES;
        let first = f64::from(cut.start_s) * RATE_HZ;
        let played = |lead: &Vec<f32>| stretched(lead, first, cut.speed.into(), count);
        let mut own = Vec::from_iter(recording.leads.iter().map(played));
        random.shuffle(&mut own);
        let mut traces = Vec::new();
        for position in 0..if own.len() > 1 { cut.leads } else { 1 } {
            let (sine, cosine) =
                if own.len() > 1 && (position >= own.len() || random.chance(cut.mixing)) {
                    random.between(0.0, TAU).sin_cos()
                } else {
                    (0.0, random.sign())
                };
            let [one, other] = [position, position + 1].map(|position| &own[position % own.len()]);
            let mixed = |(one, other): (&f32, &f32)| {
                cosine * one + if sine == 0.0 { 0.0 } else { sine * other }
            };
            let wave = Vec::from_iter(one.iter().zip(other).map(mixed));
            let size = size_of(&wave);
            traces.push(Trace::new(wave, size));
        }
        let own_s = |time_s: f32| (time_s - cut.start_s) / cut.speed;
        let own_span = |span: &Range<f32>| own_s(span.start)..own_s(span.end);
        let first_mark = recording
            .marks
            .partition_point(|mark| own_s(mark.time_s) < -MARKS_BEFORE_S);
        let marks = recording.marks[first_mark..].iter().map(|mark| Mark {
            time_s: own_s(mark.time_s),
            ..*mark
        });
        let stretches = recording.stretches.iter().map(|stretch| Stretch {
            span: own_span(&stretch.span),
            known: stretch.known,
        });
        Self {
            traces,
            marks: marks
                .take_while(|mark| mark.time_s < cut.duration_s + 1.0)
                .collect(),
            stretches: stretches
                .filter(|own| own.span.end > 0.0 && own.span.start < cut.duration_s)
                .collect(),
            somewhere: recording.somewhere.as_ref().map(own_span),
        }
    }

    /// Goes on with another scene from a moment on, at `gain` times the size of this one's beats.
    pub fn splice(&mut self, other: &Self, at_s: f32, gain: f32) {
        let later = samples_of(at_s..self.duration_s(), self.length().min(other.length()));
        for (trace, source) in self.traces.iter_mut().zip(other.traces.iter().cycle()) {
            let [level, other_level] = [&*trace, source].map(|own| own.wave[later.start]);
            for sample in later.clone() {
                trace.wave[sample] =
                    level + gain * trace.size / source.size * (source.wave[sample] - other_level);
            }
        }
        self.marks.retain(|mark| mark.time_s < at_s);
        self.marks
            .extend(other.marks.iter().filter(|mark| mark.time_s > at_s));
        let unsure = at_s - 0.1..at_s + other.known_at(at_s).shows_s();
        self.stretches
            .extend(other.stretches.iter().map(|stretch| Stretch {
                span: stretch.span.start.max(at_s)..stretch.span.end,
                known: stretch.known,
            }));
        self.stretches.push(Stretch {
            span: unsure,
            known: Known::NOTHING,
        });
    }

    /// Lets `change` work on [`SCENE_S`] of a longer scene, from a whole second on.
    pub fn rework(&mut self, start_s: f32, change: impl FnOnce(&mut Self)) {
        let samples = samples_of(start_s..start_s + SCENE_S, self.length());
        let [first, end] = [start_s, start_s + SCENE_S]
            .map(|time_s| self.marks.partition_point(|mark| mark.time_s < time_s));
        let shifted = |mark: &Mark, by_s: f32| Mark {
            time_s: mark.time_s + by_s,
            ..*mark
        };
        let part_of = |trace: &Trace| Trace::new(trace.wave[samples.clone()].to_vec(), trace.size);
        let mut part = Self {
            traces: self.traces.iter().map(part_of).collect(),
            marks: self.marks[first..end]
                .iter()
                .map(|mark| shifted(mark, -start_s))
                .collect(),
            ..Self::default()
        };
        change(&mut part);
        for (trace, changed) in self.traces.iter_mut().zip(part.traces) {
            trace.wave[samples.clone()].copy_from_slice(&changed.wave);
        }
        let kept = part.marks.iter().filter(|mark| mark.time_s < SCENE_S);
        self.marks
            .splice(first..end, kept.map(|mark| shifted(mark, start_s)));
    }

    pub fn length(&self) -> usize {
        self.traces.first().map_or(0, |trace| trace.wave.len())
    }

    pub fn duration_s(&self) -> f32 {
        self.length() as f32 / RATE
    }

    pub fn known_at(&self, time_s: f32) -> Known {
        let mut latest_first = self.stretches.iter().rev();
        let own = latest_first.find(|stretch| stretch.span.contains(&time_s));
        own.map_or(Known::NOTHING, |stretch| stretch.known)
    }
}
