//! One breathing signal and its detectors, which outlive the holes in it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::breath::Breath;
use super::capnogram::Capnogram;
use super::cycles::Cycles;
use super::excursions::Excursions;
use super::finder::Finder;
use super::pauses::{Finding, Pauses};
use super::trace::Trace;
use crate::analysis::vocabulary::{ApneaRule, Profile, Settings};
use crate::signal::{Kind, Slot, Timed};

/// The two sides of a shorter hole are joined. After a longer one the breaths are found afresh.
pub const LONG_HOLE_S: f64 = 3.0;
/// Breaths are remembered for this long, to type an apnea by.
const BREATH_MEMORY_S: f64 = 600.0;
/// The trace is rebuilt when the rate changes by this share.
const RATE_TOLERANCE: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct Channel {
    pub kind: Kind,
    pub rule: ApneaRule,
    pub trace: Trace,
    pub finder: Finder,
    /// Only of a signal without a unit.
    pub excursions: Excursions,
    /// For CO2, where it finds the breaths in the finder's place.
    pub capnogram: Option<Capnogram>,
    pub pauses: Pauses,
    pub cycles: Cycles,
    /// What has been found since the last tick.
    pub findings: Vec<Finding>,
    pub breath_times_s: VecDeque<f64>,
    /// For how long it has been the one that breaths are taken from.
    pub led_s: f64,
    pub net_flow_l: f64,
    pub is_running: bool,
    /// Whether the hole that it is in has proved long.
    pub is_cut: bool,
    breaths: Vec<Breath>,
    sample_step_s: f64,
    /// The start of the present run, and the length of those before it.
    start_s: f64,
    earlier_s: f64,
    /// The time and value of the latest sample.
    last: Timed<f32>,
}

/// What a signal has learnt of the patient's breaths.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BreathReference {
    breaths: Vec<Breath>,
    usual_swing: Option<f32>,
    baseline: f32,
    breath_count: u32,
    co2_rise_mmhg: Option<f32>,
}

impl Channel {
    /// `None` until it has seen a breath.
    pub fn reference(&self) -> Option<BreathReference> {
        let (breaths, usual_swing) = self.finder.reference().unzip();
        Some(BreathReference {
            breaths: breaths.unwrap_or_default(),
            usual_swing,
            baseline: self.pauses.baseline?,
            breath_count: self.pauses.breaths,
            co2_rise_mmhg: self
                .capnogram
                .as_ref()
                .map(|capnogram| capnogram.usual_rise),
        })
    }

    pub fn take_reference(&mut self, reference: &BreathReference) {
        if let Some(usual_swing) = reference.usual_swing {
            self.finder
                .take_reference(&reference.breaths, usual_swing, self.start_s);
        }
        self.pauses.baseline = Some(reference.baseline);
        self.pauses.breaths = reference.breath_count;
        if let Some((capnogram, rise_mmhg)) = self.capnogram.as_mut().zip(reference.co2_rise_mmhg) {
            capnogram.usual_rise = rise_mmhg;
            capnogram.has_breathed = true;
        }
    }

    pub fn new(kind: Kind, start: Slot, settings: &Settings) -> Self {
        let rule = match kind {
            // The height of a capnogram says nothing of the airflow.
            Kind::Co2 => ApneaRule::Gap,
            Kind::RigFlow => settings.apnea_rule.unwrap_or(ApneaRule::Gap),
            _ => settings.apnea_rule.unwrap_or(ApneaRule::Airflow),
        };
        let start_s = start.time_s();
        let trace = Trace::new(start.grid.step_s);
        let finder = Finder::new(kind, settings.profile == Profile::Neonate, &trace);
        let mut pauses = Pauses::new(rule, settings.apnea_seconds, finder.least_swing(), start_s);
        pauses.is_child = settings.profile == Profile::Child;
        Self {
            kind,
            rule,
            pauses,
            trace,
            finder,
            excursions: Excursions::default(),
            capnogram: (kind == Kind::Co2).then(Capnogram::default),
            cycles: Cycles::default(),
            findings: Vec::new(),
            breath_times_s: VecDeque::new(),
            led_s: 0.0,
            net_flow_l: 0.0,
            is_running: true,
            is_cut: false,
            breaths: Vec::new(),
            sample_step_s: start.grid.step_s,
            start_s,
            earlier_s: 0.0,
            last: Timed::new(start_s, 0.0),
        }
    }

    pub fn take_settings(&mut self, settings: &Settings) {
        self.finder.set_size(settings.profile == Profile::Neonate);
        self.pauses.is_child = settings.profile == Profile::Child;
        self.pauses
            .set_bounds(settings.apnea_seconds, self.finder.least_swing());
    }

    /// A signal with a unit is judged by what any breath is, and needs no reference.
    pub fn is_learning(&self) -> bool {
        self.is_running
            && self.capnogram.is_none()
            && !self.kind.has_unit()
            && !self.finder.regularity.is_confirmed()
    }

    pub const fn last_s(&self) -> f64 {
        self.last.time_s
    }

    pub fn valid_s(&self) -> f64 {
        self.earlier_s + (self.last.time_s - self.start_s)
    }

    pub fn relearn(&mut self) {
        self.finder.relearn();
        if let Some(capnogram) = &mut self.capnogram {
            capnogram.relearn();
        }
        self.pauses.relearn();
    }

    pub fn push(&mut self, start: Slot, values: &[f32], is_patch: bool) {
        if !self.is_running {
            self.resume(start);
        }
        if is_patch {
            self.pauses
                .add_hole(start.time_s(), start.after(values.len()).time_s());
        }
        for (position, &value) in values.iter().enumerate() {
            let now_s = start.after(position).time_s();
            self.net_flow_l +=
                f64::from(value + self.last.value) / 2.0 * (now_s - self.last.time_s);
            self.last = Timed::new(now_s, value);
            if !self.kind.has_unit() && !is_patch {
                self.excursions.push(now_s, value);
            }
            if self.trace.push(now_s, value) {
                match &mut self.capnogram {
                    Some(capnogram) => self.breaths.extend(capnogram.advance(&self.trace)),
                    None => self.finder.advance(&self.trace, &mut self.breaths),
                }
                self.take_breaths();
                self.pauses
                    .on_point(&self.trace, &self.finder, now_s, &mut self.findings);
            }
        }
    }

    fn resume(&mut self, start: Slot) {
        let time_s = start.time_s();
        let step_s = start.grid.step_s;
        let is_same_rate = (step_s / self.sample_step_s - 1.0).abs() <= RATE_TOLERANCE;
        if !is_same_rate || (time_s - self.last.time_s).abs() > LONG_HOLE_S {
            self.cut();
        }
        self.pauses.add_hole(self.last.time_s, time_s);
        self.cycles.cut();
        if std::mem::take(&mut self.is_cut) {
            self.trace = Trace::new(step_s);
            self.cycles = Cycles::default();
            self.sample_step_s = step_s;
            self.finder.resume(&self.trace);
            if let Some(capnogram) = &mut self.capnogram {
                capnogram.resume();
            }
            self.pauses.resume(time_s);
        }
        self.earlier_s = self.valid_s();
        self.start_s = time_s;
        self.last.time_s = time_s;
        self.is_running = true;
    }

    /// Scores what was under way when the signal stopped.
    pub fn cut(&mut self) {
        if !std::mem::replace(&mut self.is_cut, true) {
            if self.capnogram.is_none() {
                self.finder.finish(&self.trace, &mut self.breaths);
            }
            self.take_breaths();
            self.pauses.cut(self.last.time_s, &mut self.findings);
        }
    }

    fn take_breaths(&mut self) {
        for breath in self.breaths.drain(..) {
            let counted = breath.capped(self.finder.regularity.largest_usual_swing());
            self.pauses
                .on_breath(&counted, &self.trace, self.last.time_s, &mut self.findings);
            self.pauses.pause.lasted_s = 0.0;
            while self
                .breath_times_s
                .pop_front_if(|time_s| *time_s < breath.time_s - BREATH_MEMORY_S)
                .is_some()
            {}
            self.breath_times_s.push_back(breath.time_s);
            self.cycles.on_breath(&breath, &self.trace);
            self.findings
                .push(Finding::Breath(breath.time_s, self.cycles.leak_lpm.ok()));
        }
    }
}
