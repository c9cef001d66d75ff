//! The shapes that this patient's beats come in, across all leads, and which of them is the usual one.

use crate::analysis::vocabulary::TemplateId;
use crate::dsp::{Recent, dot};

/// The rarest gives way to a new one.
const MOST_TEMPLATES: usize = 24;
/// A beat joins a template with this similarity.
const JOINING_SIMILARITY: f32 = 0.9;
/// A template is the mean of about so many of its last beats.
const REMEMBERED_BEATS: f32 = 30.0;
/// Its share of all beats moves this far with each.
const SHARE_WEIGHT: f32 = 0.004;
/// A QRS complex is read from 94 ms before its middle to 156 ms after, and its P wave over the 190 ms before that.
const QRS_SAMPLES: usize = 32;
const QRS_MIDDLE: usize = 12;
const P_WAVE_SAMPLES: usize = 24;
/// No beat is this many times the usual size, and an artefact must not make a sum overflow.
const LARGEST: f32 = 100.0;

/// One beat in one lead, without its level, in units of the lead's usual size.
#[derive(Clone, Copy, Debug)]
pub struct Complex {
    pub qrs: [f32; QRS_SAMPLES],
    pub p_wave: [f32; P_WAVE_SAMPLES],
    /// The sum of the squares of `qrs`.
    pub power: f32,
}

fn levelled<const COUNT: usize>(values: [f32; COUNT]) -> [f32; COUNT] {
    let level = crate::dsp::sum(&values) / COUNT as f32;
    values.map(|value| value - level)
}

fn blend(mean: &mut [f32], new: &[f32], weight: f32) {
    for (mean, new) in mean.iter_mut().zip(new) {
        *mean += weight * (new - *mean);
    }
}

impl Complex {
    /// `middle` may lie between samples.
    pub fn at(filtered: &Recent<f32>, usual_size: f32, middle: f64) -> Self {
        let first = middle.floor() as i64 - (P_WAVE_SAMPLES + QRS_MIDDLE) as i64;
        let between = (middle - middle.floor()) as f32;
        let wave = filtered.slice(first, P_WAVE_SAMPLES + QRS_SAMPLES + 1);
        let gain = 1.0 / usual_size.max(f32::MIN_POSITIVE);
        let at = |place: usize| {
            let value = wave[place] + between * (wave[place + 1] - wave[place]);
            (gain * value).clamp(-LARGEST, LARGEST)
        };
        let qrs = levelled(std::array::from_fn(|place| at(P_WAVE_SAMPLES + place)));
        Self {
            qrs,
            p_wave: levelled(std::array::from_fn(at)),
            power: dot(&qrs, &qrs),
        }
    }

    /// It is 1 for the same shape at the same size, and less for either difference.
    pub fn similarity(&self, other: &Self) -> f32 {
        2.0 * dot(&self.qrs, &other.qrs) / (self.power + other.power).max(f32::MIN_POSITIVE)
    }

    fn blend(&mut self, new: &Self, weight: f32) {
        blend(&mut self.qrs, &new.qrs, weight);
        blend(&mut self.p_wave, &new.p_wave, weight);
        self.power = dot(&self.qrs, &self.qrs);
    }
}

/// A beat in every lead, with how far each can be trusted.
#[derive(Clone, Debug, Default)]
pub struct Complexes {
    pub leads: Vec<Complex>,
    /// They add up to 1.
    pub weights: Vec<f32>,
}

impl Complexes {
    /// The weighted mean of a comparison with each lead of another beat.
    pub fn compare(&self, others: &[Complex], by: impl Fn(&Complex, &Complex) -> f32) -> f32 {
        let pairs = self.leads.iter().zip(others).zip(&self.weights);
        pairs
            .map(|((own, other), weight)| weight * by(own, other))
            .sum()
    }
}

/// What is averaged over a template's beats, beside their shape.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// The network's log odds of each class against a normal beat.
    pub supraventricular: f32,
    pub ventricular: f32,
    pub paced: f32,
    /// The logarithm of the interval over the typical one.
    pub lateness: f32,
    /// How far the QRS complex and the P wave lie from the usual ones.
    pub qrs_distance: f32,
    pub p_wave_distance: f32,
}

impl Traits {
    fn blend(&mut self, new: Self, weight: f32) {
        for (mean, new) in [
            (&mut self.supraventricular, new.supraventricular),
            (&mut self.ventricular, new.ventricular),
            (&mut self.paced, new.paced),
            (&mut self.lateness, new.lateness),
            (&mut self.qrs_distance, new.qrs_distance),
            (&mut self.p_wave_distance, new.p_wave_distance),
        ] {
            *mean += weight * (new - *mean);
        }
    }
}

#[derive(Clone, Debug)]
pub struct Template {
    pub id: TemplateId,
    pub leads: Vec<Complex>,
    pub traits: Traits,
    pub beats: f32,
    pub share: f32,
}

impl Template {
    /// A common shape is the usual one, unless it looks ventricular or comes early, as in bigeminy.
    fn claim_to_be_usual(&self) -> f32 {
        let conducted = 1.0 / (2.0 + self.traits.ventricular.max(0.0));
        self.share * conducted * (1.0 + 2.0 * self.traits.lateness).clamp(0.3, 1.0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Templates {
    bank: Vec<Template>,
    last_id: Option<TemplateId>,
}

impl Templates {
    /// Their numbers are not given out again.
    pub fn forget(&mut self) {
        self.bank.clear();
    }

    pub fn usual(&self) -> Option<&Template> {
        let claims = self.bank.iter().map(|own| (own.claim_to_be_usual(), own));
        Some(claims.max_by(|a, b| a.0.total_cmp(&b.0))?.1)
    }

    /// The template of a beat, which has then learnt from it. Only a clean beat founds a new one.
    pub fn sort(&mut self, beat: &Complexes, traits: Traits, is_clean: bool) -> Option<&Template> {
        for template in &mut self.bank {
            template.share = (template.share * (1.0 - SHARE_WEIGHT)).max(f32::EPSILON);
        }
        let similarities = self
            .bank
            .iter()
            .map(|own| beat.compare(&own.leads, Complex::similarity));
        // Of those that fit, the commonest takes it, so that one shape does not split into twins.
        let fitting = similarities
            .enumerate()
            .filter(|&(_, similarity)| similarity > JOINING_SIMILARITY)
            .map(|(place, _)| place)
            .max_by(|&a, &b| self.bank[a].share.total_cmp(&self.bank[b].share));
        let place = fitting.or_else(|| is_clean.then(|| self.found(beat)))?;
        let template = &mut self.bank[place];
        template.beats += 1.0;
        template.share += SHARE_WEIGHT;
        let weight = 1.0 / template.beats.min(REMEMBERED_BEATS);
        template.traits.blend(traits, weight);
        for (mean, new) in template.leads.iter_mut().zip(&beat.leads) {
            mean.blend(new, weight);
        }
        Some(template)
    }

    fn found(&mut self, beat: &Complexes) -> usize {
        if self.bank.len() == MOST_TEMPLATES {
            self.bank.sort_by(|a, b| b.share.total_cmp(&a.share));
            self.bank.pop();
        }
        let id = self.last_id.and_then(|last| last.checked_add(1));
        self.bank.push(Template {
            id: *self.last_id.insert(id.unwrap_or(TemplateId::MIN)),
            leads: beat.leads.clone(),
            traits: Traits::default(),
            beats: 0.0,
            share: 0.0,
        });
        self.bank.len() - 1
    }
}
