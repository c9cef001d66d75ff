//! One lead of ECG: its beats, its quality, and how long it has been without a beat.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::class::ClassEvidence;
use super::ectopy::{BeatBefore, BeatMeasures};
use super::front_end::FrontEnd;
use super::qrs::{Detection, QrsDetector, QrsReference};
use super::quality;
use super::quality::Quality;
use super::shape::Shape;
use super::templates::{Comparison, Templates, steepness};
use crate::analysis::detectors::holes::Holes;
use crate::analysis::vocabulary::ASYSTOLE_S;
use crate::signal::{Kind, Slot};

/// A beat is known this long after it happens, so a pause counts from as much later.
pub const DETECTION_DELAY_S: f64 = 0.3;
/// How often the wait for a beat is checked.
const CHECK_S: f64 = 0.1;

/// A normal beat is this like the usual one.
const NORMAL_CORRELATION: f32 = 0.75;

/// An amplifier whose lead is off sits at its rail: perfectly still for this long, and this many
/// beat heights from where the signal was.
const PINNED_S: f64 = 0.5;
const PINNED_HEIGHTS: f32 = 6.0;

/// Enough for an extreme tachycardia, and for a strip's worth of most rhythms.
const REMEMBERED_BEATS: usize = 24;
/// Odd beats that come this fast, this many in a row, are never learnt as normal: they may be a tachycardia.
pub const FAST_S: f32 = 0.62;
const UNLEARNT_RUN: u32 = 3;

/// After this long even beats that never agree are believed, so that no rhythm can keep its own alarm away.
const LONGEST_LEARNING_S: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub struct LeadBeat {
    pub time_s: f64,
    /// The time seen since the beat before, and whether all of it was.
    pub interval_s: f32,
    pub follows: bool,
    pub evidence: ClassEvidence,
    pub is_good: bool,
    /// Whether the lead as a whole was clean.
    pub is_clean: bool,
    pub has_usual_shape: bool,
    pub normal: Comparison,
    pub steepness: f32,
    pub contrast: f32,
    /// To the beat before: in the QRS band, and in outline.
    pub last_correlation: f32,
    pub last_outline_correlation: f32,
}

#[derive(Clone, Debug)]
pub struct Lead {
    pub kind: Kind,
    detector: QrsDetector,
    pub templates: Templates,
    pub is_running: bool,
    found: Vec<Detection>,
    /// The latest beats, the newest last.
    pub beats: VecDeque<LeadBeat>,
    /// Fast beats in a row that are unlike the normal one.
    pub odd_run: u32,
    pub quality: Quality,
    last_outline: Shape,
    next_check: usize,
    start_s: f64,
    /// The time of the latest sample, and the step between samples.
    now_s: f64,
    step_s: f64,
    /// The last beat, or the start of the wait for one.
    pub beat_s: f64,
    pub holes: Holes,
    /// The signal's level a little after the last good beat.
    baseline: Option<f32>,
    pub pinned_since_s: Option<f64>,
}

/// What a lead has learnt.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LeadReference {
    qrs: QrsReference,
    templates: Templates,
}

impl Lead {
    pub fn reference(&self) -> Option<LeadReference> {
        Some(LeadReference {
            qrs: self.detector.reference()?,
            templates: self.templates.clone(),
        })
    }

    pub fn take_reference(&mut self, reference: LeadReference) {
        self.detector.take_reference(reference.qrs);
        self.templates = reference.templates;
    }

    pub fn new(kind: Kind, start: Slot, first: f32) -> Self {
        Self {
            kind,
            detector: QrsDetector::new(start.grid.step_s, first, kind.is_in_millivolts()),
            templates: Templates::default(),
            is_running: true,
            found: Vec::new(),
            beats: VecDeque::new(),
            odd_run: 0,
            quality: Quality::default(),
            last_outline: Shape::default(),
            next_check: 0,
            start_s: start.time_s(),
            now_s: start.time_s(),
            step_s: start.grid.step_s,
            beat_s: start.time_s(),
            holes: Holes::default(),
            baseline: None,
            pinned_since_s: None,
        }
    }

    pub const fn front(&self) -> &FrontEnd {
        &self.detector.front
    }

    pub const fn now_s(&self) -> f64 {
        self.now_s
    }

    /// Whether its samples come, and from the patient.
    pub const fn is_attached(&self) -> bool {
        self.is_running && self.pinned_since_s.is_none()
    }

    /// For how long the signal has been seen since a time, less the wait for a beat to be known.
    pub fn seen_since_s(&self, time_s: f64) -> f64 {
        self.holes.seen_s(time_s, self.now_s) - DETECTION_DELAY_S
    }

    /// The size of the normal beat, or 0 before one is known.
    pub fn normal_size(&self) -> f32 {
        self.templates.normal().map_or(0.0, |normal| normal.size)
    }

    pub fn pause_s(&self) -> f64 {
        self.seen_since_s(self.beat_s)
    }

    /// `on_beat` is given each beat as it is found.
    pub fn push(
        &mut self,
        start: Slot,
        values: &[f32],
        is_patch: bool,
        on_beat: &mut impl FnMut(&LeadBeat),
    ) {
        if !std::mem::replace(&mut self.is_running, true) {
            self.holes.add(self.now_s, start.time_s());
            self.detector
                .resume(start.grid.step_s, values[0], start.time_s() - self.now_s);
            self.next_check = 0;
        }
        if is_patch {
            self.holes
                .add(start.time_s(), start.after(values.len()).time_s());
        }
        let mut taken = 0;
        while taken < values.len() {
            taken += self
                .detector
                .run(&values[taken..], self.next_check, &mut self.found);
            self.now_s = start.after(taken - 1).time_s();
            self.step_s = start.grid.step_s;
            if !self.found.is_empty() {
                self.take_beats(on_beat);
            }
            if self.detector.front.now() >= self.next_check {
                self.check();
            }
        }
    }

    pub fn interrupt(&mut self, on_beat: &mut impl FnMut(&LeadBeat)) {
        self.detector.finish(&mut self.found);
        self.take_beats(on_beat);
        self.is_running = false;
    }

    pub fn relearn(&mut self) {
        self.detector.relearn();
        self.forget_shapes();
    }

    pub fn is_confirmed(&self) -> bool {
        self.detector.is_confirmed()
    }

    /// Whether its beats may still be hands on the leads, and so are no ground for an extreme rate.
    pub fn is_learning(&self) -> bool {
        !self.detector.is_confirmed() && self.now_s - self.start_s < LONGEST_LEARNING_S
    }

    fn forget_shapes(&mut self) {
        self.templates = Templates::default();
        self.odd_run = 0;
        self.baseline = None;
    }

    /// Whether its last beats are narrow and like the usual one, as those from the atria are.
    pub fn is_conducted(&self) -> bool {
        self.pause_s() < f64::from(FAST_S)
            && self
                .beats
                .iter()
                .rev()
                .take(UNLEARNT_RUN as usize)
                .all(|beat| beat.has_usual_shape && beat.is_good)
            && self.detector.is_last_beat_narrow()
    }

    fn take_beats(&mut self, on_beat: &mut impl FnMut(&LeadBeat)) {
        let mut found = std::mem::take(&mut self.found);
        for detection in found.drain(..) {
            if detection.starts_afresh {
                self.forget_shapes();
            }
            let beat = self.describe(&detection);
            if self.beats.len() == REMEMBERED_BEATS {
                self.beats.pop_front();
            }
            self.beats.push_back(beat);
            on_beat(&beat);
            self.beat_s = beat.time_s;
            self.pinned_since_s = None;
        }
        self.found = found;
    }

    fn describe(&mut self, beat: &Detection) -> LeadBeat {
        let raw = &self.detector.front.raw;
        let time_s = self.now_s - ((raw.count() - 1) as f64 - beat.position) * self.step_s;
        let is_good = quality::is_good(beat);
        if is_good {
            self.baseline = Some(raw.at(raw.count() - 1));
        }
        self.quality.add(is_good);
        let interval_s = self.holes.seen_s(self.beat_s, time_s) as f32;
        let normal = self.templates.compare(beat, interval_s);
        let is_clear = quality::is_clear(beat);
        self.odd_run = match (normal.is_alike(), interval_s < FAST_S) {
            (true, _) => 0,
            (false, true) => self.odd_run.saturating_add(1),
            (false, false) => 1,
        };
        if is_clear && self.odd_run < UNLEARNT_RUN {
            self.templates.learn(beat, interval_s);
        }
        let before = self.beats.back().map(|last| BeatBefore {
            normal: last.normal,
            interval_s: last.interval_s,
        });
        let measures = BeatMeasures::of(beat, normal, interval_s, before, self.quality.good_share);
        let is_clear_of_noise = is_clear && (is_good || !self.quality.is_noisy);
        let evidence = ClassEvidence::of(beat, normal, measures, is_clear_of_noise);
        #[cfg(feature = "train-rhythm")]
        if matches!(evidence, ClassEvidence::ForTrees { .. }) {
            super::examples::keep_beat(measures, time_s);
        }
        let is_unbroken = self.holes.seen_s(self.beat_s, time_s) + 1e-6 >= time_s - self.beat_s;
        LeadBeat {
            time_s,
            interval_s,
            follows: is_unbroken
                && !self.beats.is_empty()
                && f64::from(interval_s) < ASYSTOLE_S + DETECTION_DELAY_S,
            evidence,
            is_good,
            is_clean: !self.quality.is_noisy,
            has_usual_shape: beat.usual_correlation > NORMAL_CORRELATION,
            normal,
            steepness: steepness(beat),
            contrast: beat.contrast,
            last_correlation: beat.last_correlation,
            last_outline_correlation: std::mem::replace(&mut self.last_outline, beat.outline.shape)
                .correlation(&beat.outline.shape),
        }
    }

    fn check(&mut self) {
        let waited_s = self.now_s - self.beat_s;
        if waited_s > PINNED_S && self.is_pinned() {
            self.pinned_since_s.get_or_insert(self.now_s - PINNED_S);
            self.holes.add(self.now_s - PINNED_S, self.now_s);
        } else {
            self.pinned_since_s = None;
        }
        let wait_s = (ASYSTOLE_S / 2.0 - waited_s).max(CHECK_S);
        self.next_check =
            self.detector.front.now() + (wait_s / self.detector.front.step_s) as usize + 1;
    }

    fn is_pinned(&self) -> bool {
        let (Some(level), Some(baseline), Some(height)) = (
            self.detector.front.still_level(PINNED_S),
            self.baseline,
            self.detector.long_term_height(),
        ) else {
            return false;
        };
        (level - baseline).abs() > PINNED_HEIGHTS * height
    }
}
