//! What passes for a beat and is none: a P wave, or a pacemaker's spike that the heart ignores.

use serde::{Deserialize, Serialize};

use super::front_end::FrontEnd;
use super::outline::Spike;
use super::shape::Shape;
use crate::dsp::range;

/// The P wave is read from this long to this long before an R peak.
const P_WAVE_S: (f64, f64) = (0.26, 0.07);
/// Its candidate lies this long before the beat's.
const P_CANDIDATE_S: (f64, f64) = (0.26, 0.13);
/// It is read on one usual beat in this many, which is often enough.
const P_WAVE_EVERY: u32 = 4;
/// A wave up to this many times its size may be one too, but never over this share of a beat.
const P_WAVE_MARGIN: f32 = 2.2;
const LARGEST_P_SHARE: f32 = 0.6;
/// Its candidate varies more.
const P_CANDIDATE_MARGIN: f32 = 3.0;
/// A P wave has less than this share of a beat's steepness. A beat that has shrunk keeps more.
const BLUNT_SHARE: f32 = 0.75;
/// A wave of this share of a beat, and this like it in outline, is a beat that has shrunk.
const SHRUNK_SHARE: f32 = 0.3;
const SHRUNK_CORRELATION: f32 = 0.88;
/// With this correlation and a beat's steepness, it is one at any size.
const SAME_CORRELATION: f32 = 0.95;
/// Within this long of two alike beats, nothing below this share of them is a beat. In heart block
/// the P waves outnumber the beats, and would else become what is usual.
const TALL_MEMORY_S: f64 = 3.5;
const TINY_SHARE: f32 = 0.13;
/// A spike has captured the heart if this share of the usual beat follows, or of itself before any is known.
const CAPTURE_SHARE: f32 = 0.3;
const FIRST_CAPTURE_SHARE: f32 = 0.1;
const P_WAVE_LEARNING_WEIGHT: f32 = 0.05;

/// A complex's size from its lowest to its highest point, and its candidate's height.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Build {
    pub size: f32,
    pub height: f32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Lookalikes {
    usual: Option<Build>,
    outline: Shape,
    p_wave: Build,
    learnt: u32,
    /// The working sample and the size of the tallest recent beat that had a twin.
    #[serde(skip)]
    tall: Option<(usize, f32)>,
}

impl Lookalikes {
    /// Takes a beat that is like most recent ones, with its raw position and its candidate's working sample.
    pub fn learn(
        &mut self,
        build: Build,
        outline: &Shape,
        front: &FrontEnd,
        position: f64,
        number: usize,
    ) {
        self.learnt = self.learnt.saturating_add(1);
        let weight = P_WAVE_LEARNING_WEIGHT.max(1.0 / self.learnt as f32);
        let usual = self.usual.get_or_insert(build);
        usual.size += weight * (build.size.min(2.0 * usual.size) - usual.size);
        usual.height += weight * (build.height.min(2.0 * usual.height) - usual.height);
        if self.learnt % P_WAVE_EVERY == 1 {
            self.outline
                .blend(outline, (P_WAVE_EVERY as f32 * weight).min(1.0));
            let before =
                |duration_s: f64| (front.number_of(position) - duration_s / front.step_s) as isize;
            let (low, high) =
                range((before(P_WAVE_S.0)..before(P_WAVE_S.1)).map(|number| front.wave_at(number)))
                    .unwrap_or_default();
            let earlier =
                |duration_s: f64| number.saturating_sub((duration_s / front.step_s) as usize);
            let p_wave = &mut self.p_wave;
            let weight = (P_WAVE_EVERY as f32 * weight).min(1.0);
            p_wave.size += weight * (high - low - p_wave.size);
            p_wave.height += weight
                * (front.highest_between(earlier(P_CANDIDATE_S.0), earlier(P_CANDIDATE_S.1))
                    - p_wave.height);
        }
    }

    /// Takes a beat that has a twin among the recent ones.
    pub fn note_pair(&mut self, number: usize, size: f32, front: &FrontEnd) {
        if size > 0.5 * self.tall_size(number, front) {
            self.tall = Some((number, size));
        }
    }

    pub const fn resume(&mut self) {
        self.tall = None;
    }

    fn tall_size(&self, number: usize, front: &FrontEnd) -> f32 {
        let Some((tall_number, size)) = self.tall else {
            return 0.0;
        };
        let age_s = number.saturating_sub(tall_number) as f64 * front.step_s;
        if age_s < TALL_MEMORY_S { size } else { 0.0 }
    }

    /// Whether a candidate of this height is too high to be a P wave, which spares it the closer look.
    pub fn is_beyond_doubt(&self, height: f32, number: usize, front: &FrontEnd) -> bool {
        self.usual.is_some_and(|usual| {
            height > 0.6 * usual.height
                && usual.size > 2.0 * TINY_SHARE * self.tall_size(number, front)
        })
    }

    pub fn is_p_wave(
        &self,
        build: Build,
        outline: &Shape,
        number: usize,
        front: &FrontEnd,
    ) -> bool {
        let is_like_p = |usual: Build| {
            let is_small = build.size
                < (P_WAVE_MARGIN * self.p_wave.size)
                    .clamp(TINY_SHARE * usual.size, LARGEST_P_SHARE * usual.size);
            let is_blunt = build.height * usual.size < BLUNT_SHARE * usual.height * build.size;
            let correlation = self.outline.correlation(outline);
            let has_shrunk = (build.size > SHRUNK_SHARE * usual.size
                && correlation > SHRUNK_CORRELATION)
                || (correlation > SAME_CORRELATION && !is_blunt);
            is_small
                && !has_shrunk
                && (is_blunt || build.height < P_CANDIDATE_MARGIN * self.p_wave.height)
        };
        build.size < TINY_SHARE * self.tall_size(number, front)
            || self
                .usual
                .filter(|usual| usual.size > 0.0)
                .is_some_and(is_like_p)
    }

    pub fn is_ignored(&self, spike: Spike) -> bool {
        spike.response
            < self
                .usual
                .map_or(FIRST_CAPTURE_SHARE * spike.size, |usual| {
                    CAPTURE_SHARE * usual.size.min(spike.size)
                })
    }
}
