//! Runs the networks over all leads at each tick, and picks the beats from what they say.

use std::sync::Arc;

use super::classifier::{CLASSIFIER_SHAPES, likeliest};
use super::lead::Lead;
use super::measures::{BeatMeasures, Measurer, Sighting};
use super::model::Model;
use super::network::{
    FRAME_SAMPLES, JOINT_DELAY_FRAMES, JOINT_SHAPES, LEAD_DELAY_FRAMES, middle_of, output,
    sample_at, sample_time_s,
};
use super::pause::PauseClock;
use super::size::LeadReference;
use super::templates::{Complex, Complexes};
use crate::analysis::vocabulary::{LONG_GAP_S, TemplateId};
use crate::dsp::convnet::{Frame, Stream, probability};
use crate::signal::{BeatClass, Kind, Slot};

/// Nothing is read until there is this much, which shows how large the beats are.
const FIRST_WAIT_S: f64 = 2.0;
/// At most 3 s are read at a tick. Whatever lies before them is a gap.
const MOST_FRAMES: i64 = 48;
/// A beat is a peak of the network's output that has this probability, with the frames beside it.
const BEAT_PROBABILITY: f32 = 0.35;
/// After this long without a beat, a doubtful small wave could hide an asystole.
const LONG_PAUSE_S: f64 = 2.0;
/// Such a wave needs this probability, and so does any wave while no lead has a size.
const SURE_PROBABILITY: f32 = 0.75;
/// Two peaks that are closer are one beat. At 350 a minute beats are 0.17 s apart.
const REFRACTORY_S: f64 = 0.14;
/// The beats are timed in another lead once its quality is this much higher.
const BETTER_QUALITY: f32 = 0.15;
/// A complex is centred on its steepest part, within this many samples of where the network puts it.
const CENTRING_REACH: i64 = 8;

#[derive(Clone, Copy, Debug)]
pub struct FoundBeat {
    pub time_s: f64,
    /// The time that could be read since the beat before, and whether all of it could.
    pub interval_s: f32,
    pub follows: bool,
    /// Whether both were timed in one lead. Two leads' peaks differ by a little.
    pub is_timed_alike: bool,
    /// Whether some lead was free of noise.
    pub is_clean: bool,
    pub class: BeatClass,
    /// What the beat before has turned out to be. It is unknown if it now looks like no beat at all.
    pub class_before: Option<BeatClass>,
    pub template: Option<TemplateId>,
    pub measures: BeatMeasures,
}

/// The network's log odds over the frames of one tick.
#[derive(Clone, Copy, Debug)]
pub struct RhythmScores {
    /// The highest for a ventricular tachycardia or fibrillation, and the mean for fibrillation.
    pub ventricular: f32,
    pub fibrillation: f32,
}

/// The joint output of one frame, with the part of a beat in it that no beat has taken yet.
#[derive(Clone, Copy, Debug, Default)]
struct JointFrame {
    beat_probability: f32,
    class_scores: [f32; 4],
}

#[derive(Clone, Copy, Debug)]
struct LastBeat {
    time_s: f64,
    has_spike: bool,
    timed_in: usize,
}

#[derive(Clone, Debug)]
pub struct BeatFinder {
    model: Arc<Model>,
    /// The first lead first.
    pub leads: Vec<Lead>,
    /// The position of the lead in which the beats are timed.
    best: usize,
    pub has_pacemaker: bool,
    pub start_s: f64,
    next_frame: i64,
    pooled: Vec<Frame>,
    joint: Stream,
    latest: [JointFrame; 3],
    /// `None` if the last tick brought no frame.
    pub scores: Option<RhythmScores>,
    pub pause: PauseClock,
    complexes: Complexes,
    measurer: Measurer,
    classifier: Stream,
    last_beat: Option<LastBeat>,
}

fn frame_at(sample: i64) -> i64 {
    sample.div_euclid(FRAME_SAMPLES as i64)
}

impl BeatFinder {
    pub fn new(model: Arc<Model>, start_s: f64) -> Self {
        Self {
            model,
            leads: Vec::new(),
            best: 0,
            has_pacemaker: false,
            start_s,
            next_frame: frame_at(sample_at(start_s) as i64),
            pooled: Vec::new(),
            joint: Stream::new(&JOINT_SHAPES),
            latest: Default::default(),
            scores: None,
            pause: PauseClock::default(),
            complexes: Complexes::default(),
            measurer: Measurer::default(),
            classifier: Stream::new(&CLASSIFIER_SHAPES),
            last_beat: None,
        }
    }

    /// `kept` gives what an earlier run had learnt of a lead that is new to this one.
    pub fn push(
        &mut self,
        kind: Kind,
        start: Slot,
        values: &[f32],
        is_patch: bool,
        kept: impl FnOnce() -> Option<LeadReference>,
    ) {
        let position = self.leads.partition_point(|lead| lead.kind < kind);
        if self
            .leads
            .get(position)
            .is_none_or(|lead| lead.kind != kind)
        {
            self.leads
                .insert(position, Lead::new(kind, start.time_s(), kept()));
            self.best = 0;
            self.measurer.forget_shapes();
        }
        self.leads[position].push(start, values, is_patch);
    }

    pub fn interrupt(&mut self, kind: Kind) {
        if let Some(lead) = self.leads.iter_mut().find(|lead| lead.kind == kind) {
            lead.interrupt();
        }
    }

    pub fn relearn(&mut self) {
        self.leads.iter_mut().for_each(Lead::relearn);
        self.measurer.forget_shapes();
    }

    /// Whether no lead has moved for half a second. The network's scores take longer to fall.
    pub fn is_flat(&self) -> bool {
        self.leads.iter().all(Lead::is_flat)
    }

    /// Or else the start of the ECG.
    fn last_beat_s(&self) -> f64 {
        self.last_beat.map_or(self.start_s, |last| last.time_s)
    }

    /// The lead that the beats are timed in, which is an attached one if there is any.
    pub fn best_lead(&self) -> Option<&Lead> {
        self.leads.get(self.best)
    }

    /// Reads as far as every running lead has come. With none, it reads the silence up to now, which brings out the last beats.
    pub fn advance(&mut self, now_s: f64, found: &mut Vec<FoundBeat>) {
        self.scores = None;
        if now_s >= self.start_s + FIRST_WAIT_S {
            let running = self.leads.iter().filter(|lead| lead.is_running());
            let end = running.map(|lead| lead.wave.end()).min();
            self.read_until(frame_at(end.unwrap_or(sample_at(now_s) as i64)), found);
        }
        self.choose_lead();
    }

    /// The data has ended.
    pub fn finish(&mut self, found: &mut Vec<FoundBeat>) {
        self.leads.iter_mut().for_each(Lead::interrupt);
        if let Some(end) = self.leads.iter().map(|lead| lead.wave.end()).max() {
            self.read_until(frame_at(end) + JOINT_DELAY_FRAMES + 3, found);
        }
    }

    fn read_until(&mut self, end_frame: i64, found: &mut Vec<FoundBeat>) {
        let first = self.next_frame.max(end_frame - MOST_FRAMES);
        if end_frame <= first {
            return;
        }
        self.next_frame = end_frame;
        self.pooled.clear();
        self.pooled
            .resize((end_frame - first) as usize, Frame::default());
        for lead in &mut self.leads {
            lead.read(&self.model, first, &mut self.pooled);
        }
        let lead_end = end_frame - LEAD_DELAY_FRAMES;
        self.pause
            .judge(&self.leads, first - LEAD_DELAY_FRAMES..lead_end);

        let mut outputs = std::mem::take(&mut self.pooled);
        let joint = self.joint.run(&self.model.joint, outputs.as_flattened());
        outputs.copy_from_slice(joint);
        let scores = |channel: usize| outputs.iter().map(move |frame| frame[channel]);
        self.scores = Some(RhythmScores {
            ventricular: scores(output::VENTRICULAR_RHYTHM).fold(f32::MIN, f32::max),
            fibrillation: scores(output::FIBRILLATION).sum::<f32>() / outputs.len() as f32,
        });
        for (frame, own) in (first - JOINT_DELAY_FRAMES..).zip(&outputs) {
            found.extend(self.take_frame(frame, own));
        }
        self.pooled = outputs;
        self.pause
            .look_ahead(&self.leads, end_frame - JOINT_DELAY_FRAMES - 1..lead_end);
    }

    /// Returns the beat in the frame before, if that has turned out to be a peak.
    fn take_frame(&mut self, frame: i64, outputs: &Frame) -> Option<FoundBeat> {
        const NO_BEAT_SCORE: f32 = -6.0;
        let score = outputs[output::BEAT];
        let newest = JointFrame {
            // Most frames are plainly without a beat, and are spared the exponential.
            beat_probability: if score > NO_BEAT_SCORE {
                probability(score)
            } else {
                0.0
            },
            class_scores: std::array::from_fn(|class| outputs[output::CLASSES.start + class]),
        };
        self.latest = [self.latest[1], self.latest[2], newest];
        let [before, middle, after] = self.latest.map(|frame| frame.beat_probability);
        let total = before + middle + after;
        if middle < before || middle <= after || total < BEAT_PROBABILITY {
            return None;
        }
        let frames = std::mem::take(&mut self.latest);
        let class_scores = std::array::from_fn(|class| {
            let weighted = |own: &JointFrame| own.beat_probability * own.class_scores[class];
            frames.iter().map(weighted).sum::<f32>() / total
        });
        let place = middle_of((frame - 1) as f64 + f64::from((after - before) / total));
        let is_long_pause =
            self.pause.read_s(self.last_beat_s(), sample_time_s(place)) > LONG_PAUSE_S;
        let is_large = |lead: &Lead| lead.is_large_at(place as i64);
        let needs_proof = (is_long_pause && !self.leads.iter().any(is_large))
            || !self.leads.iter().any(Lead::has_size);
        // Without a size to go by, noise on a flat line cannot be told from noise on beats.
        let can_tell = |lead: &Lead| {
            lead.is_whole_at(place as i64) && (lead.has_size() || !lead.looks_noisy_at(frame))
        };
        if !self.leads.iter().any(can_tell) || (needs_proof && total < SURE_PROBABILITY) {
            return None;
        }
        self.describe(frame - 1, place, total.min(1.0), class_scores)
    }

    fn describe(
        &mut self,
        frame: i64,
        place: f64,
        confidence: f32,
        class_scores: [f32; 4],
    ) -> Option<FoundBeat> {
        let time_s = sample_time_s(self.leads[self.best].peak_near(place.round() as i64));
        let since_s = self.last_beat_s();
        if self.last_beat.is_some() && time_s - since_s < REFRACTORY_S {
            return None;
        }
        let interval_s = self.pause.read_s(since_s, time_s) as f32;
        let follows = self.last_beat.is_some() && f64::from(interval_s) > time_s - since_s - 1e-3;
        if time_s - since_s > LONG_GAP_S {
            self.measurer.forget_intervals();
            self.classifier = Stream::new(&CLASSIFIER_SHAPES);
            self.last_beat = None;
        }
        let trust = self.read_complexes(frame, place, time_s, interval_s);
        let is_clean = self.pause.read_s(time_s - 0.01, time_s + 0.01) > 0.0;
        let (measures, template) = self.measurer.measure(&Sighting {
            complexes: &self.complexes,
            class_scores,
            confidence,
            trust,
            interval_s: follows.then_some(interval_s),
            is_clean,
        });
        let class_by = |has_spike: bool, scores: &[f32]| match has_spike {
            true => BeatClass::Paced,
            false => likeliest(scores, self.has_pacemaker),
        };
        let has_spike = self.leads.iter().any(|lead| lead.has_spike_before(time_s));
        let last = self.last_beat.replace(LastBeat {
            time_s,
            has_spike,
            timed_in: self.best,
        });
        let revised = self
            .classifier
            .run(&self.model.classifier, &measures.values());
        Some(FoundBeat {
            time_s,
            interval_s,
            follows,
            is_timed_alike: last.is_some_and(|last| last.timed_in == self.best),
            is_clean,
            class: class_by(has_spike, &class_scores),
            class_before: last
                .zip(revised.first())
                .map(|(last, scores)| class_by(last.has_spike, scores)),
            template,
            measures,
        })
    }

    /// Reads a beat's shape in every lead. Returns how far the best of them can be trusted.
    fn read_complexes(&mut self, frame: i64, place: f64, time_s: f64, interval_s: f32) -> f32 {
        let weights = &mut self.complexes.weights;
        weights.clear();
        let trust_in = |lead: &mut Lead| lead.meet_beat(frame, time_s, interval_s).max(1e-3);
        weights.extend(self.leads.iter_mut().map(trust_in));
        let best_trust = weights.iter().copied().fold(0.0, f32::max);
        let total: f32 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);

        let first = place.round() as i64 - CENTRING_REACH;
        let mut middle = first as f64;
        for (lead, &weight) in self.leads.iter().zip(weights.iter()) {
            let wave = lead.filtered.slice(first, 2 * CENTRING_REACH as usize + 1);
            middle += f64::from(weight * steepest_place(&wave));
        }
        self.complexes.leads.clear();
        let complexes = self
            .leads
            .iter()
            .map(|lead| Complex::at(&lead.filtered, lead.usual_size(), middle));
        self.complexes.leads.extend(complexes);
        best_trust
    }

    fn choose_lead(&mut self) {
        // Of equal leads the first is taken, so each later one counts for a little less.
        let merit = |position: usize| {
            let lead = &self.leads[position];
            f32::from(lead.is_attached()) * 2.0 + lead.quality
                - 1.2 * BETTER_QUALITY * f32::from(position > 0)
        };
        let best = (0..self.leads.len())
            .rev()
            .max_by(|&a, &b| merit(a).total_cmp(&merit(b)));
        if let Some(best) = best.filter(|&best| merit(best) > merit(self.best) + BETTER_QUALITY) {
            self.best = best;
        }
    }
}

/// The centre of the wave's squared slope, which does not jump between the R and the S wave as a peak can.
fn steepest_place(wave: &[f32]) -> f32 {
    let mut total = f32::MIN_POSITIVE;
    let mut moment = total * (wave.len() - 1) as f32 / 2.0;
    for (place, [one, next]) in wave.array_windows().enumerate() {
        let power = (next - one) * (next - one);
        total += power;
        moment += power * (place as f32 + 0.5);
    }
    moment / total
}
