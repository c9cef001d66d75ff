//! Breaths, pauses and leak, from flow or from the chest.

mod cycles;
mod finder;
mod pauses;
#[cfg(test)]
mod tests;
mod trace;

use serde::Serialize;

use self::cycles::Cycles;
use self::finder::{Breath, Finder};
pub use self::pauses::Span;
use self::pauses::{Pauses, Scored};
use self::trace::Trace;
use super::hourly_index;
use super::logbook::Logbook;
use super::settings::{ApneaRule, Profile, Settings};
use crate::dsp::Histogram;
use crate::signal::{Kind, Log, Reading, Reason, Slot, Vital, Vitals};

/// Below this rate a breath has no shape.
pub const LOWEST_RATE_HZ: f64 = 2.0;
/// A mean rate needs this much signal.
const LEAST_RATED_S: f64 = 10.0;
const IMPLAUSIBLE_RATE_BPM: f64 = 60.0;
/// Leak above this spoils treatment, by the makers' rule.
pub const LARGE_LEAK_LPM: f64 = 24.0;
/// In an apnea all flow is leak, and is averaged over this long.
const APNEA_LEAK_S: f64 = 3.0;

/// What the stretches have yielded.
#[derive(Clone, Debug, Default)]
struct Results {
    breath_times_s: Log<f64>,
    scored: Scored,
    /// Sampled at each breath, so that it is the same live and from a file.
    net_flow_lpm: Histogram,
}

/// The state that one unbroken stretch of signal needs.
#[derive(Clone, Debug)]
struct Stretch {
    trace: Trace,
    finder: Finder,
    pauses: Pauses,
    cycles: Cycles,
    start_s: f64,
    /// The time and value of the latest sample.
    last: (f64, f32),
}

#[derive(Clone, Debug)]
pub struct Breathing {
    pub kind: Kind,
    pub rule: ApneaRule,
    limit_s: f64,
    is_neonate: bool,
    stretch: Option<Stretch>,
    found: Vec<Breath>,
    results: Results,
    /// The length of the stretches that are over.
    earlier_s: f64,
    net_flow_l: f64,
}

/// Breathing so far, for the screen.
#[derive(Clone, Debug)]
pub struct BreathingStatus {
    pub kind: Kind,
    pub rule: ApneaRule,
    pub breath_times_s: Log<f64>,
    pub apneas: Log<Span>,
    pub apnea_since_s: Option<f64>,
    pub mean_rate_bpm: Option<f64>,
    pub ahi: Option<f64>,
    pub leak_l: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BreathingSummary {
    pub breaths: usize,
    pub rate_bpm: Option<f64>,
    pub breath_times_s: Vec<f64>,
    pub valid_s: f64,
    pub apnea_rule: ApneaRule,
    pub apnea_seconds: f64,
    pub apneas: Vec<Span>,
    pub hypopneas: Vec<Span>,
    pub ahi: Option<f64>,
    pub leak_l: Option<f64>,
    pub leak_median_lpm: Option<f64>,
    pub leak_p95_lpm: Option<f64>,
    pub leak_over_24_lpm_s: Option<f64>,
}

impl Breathing {
    pub fn new(kind: Kind, settings: &Settings) -> Self {
        Self {
            kind,
            rule: settings.apnea_rule.unwrap_or(if kind == Kind::RigFlow {
                ApneaRule::Gap
            } else {
                ApneaRule::Airflow
            }),
            limit_s: settings.apnea_seconds,
            is_neonate: settings.profile == Profile::Neonate,
            stretch: None,
            found: Vec::new(),
            results: Results::default(),
            earlier_s: 0.0,
            net_flow_l: 0.0,
        }
    }

    /// Goes on with another signal, and keeps what has been found.
    pub fn switch_to(&mut self, kind: Kind, settings: &Settings, book: &mut Logbook) {
        self.interrupt(book);
        *self =
            Self { results: std::mem::take(&mut self.results), earlier_s: self.earlier_s, ..Self::new(kind, settings) };
    }

    pub fn push(&mut self, start: Slot, values: &[f32], book: &mut Logbook) {
        let stretch = self.stretch.get_or_insert_with(|| {
            let (trace, start_s) = (Trace::new(start.grid.step_s), start.time_s());
            let finder = Finder::new(self.kind, self.is_neonate, &trace);
            let pauses = Pauses::new(self.rule, self.limit_s, finder.least_swing(), start_s);
            Stretch { trace, finder, pauses, cycles: Cycles::default(), start_s, last: (start_s, 0.0) }
        });
        for (position, &value) in values.iter().enumerate() {
            let now_s = start.after(position).time_s();
            self.net_flow_l += f64::from(value + stretch.last.1) / 2.0 * (now_s - stretch.last.0);
            stretch.last = (now_s, value);
            if stretch.trace.push(now_s, value) {
                stretch.finder.advance(&stretch.trace, &mut self.found);
                stretch.take_breaths(&mut self.found, &mut self.results, book);
                stretch.pauses.on_point(&stretch.trace, now_s, &mut self.results.scored, book);
            }
        }
    }

    /// The signal has stopped, for a while or for good.
    pub fn interrupt(&mut self, book: &mut Logbook) {
        let Some(mut stretch) = self.stretch.take() else { return };
        stretch.finder.finish(&stretch.trace, &mut self.found);
        stretch.take_breaths(&mut self.found, &mut self.results, book);
        stretch.pauses.finish(stretch.last.0, &mut self.results.scored, book);
        self.earlier_s += stretch.last.0 - stretch.start_s;
    }

    /// `missing` is the reason to give while there is no signal.
    pub fn read(&self, missing: Reason, vitals: &mut Vitals) {
        let current = |pick: fn(&Cycles) -> Reading| match &self.stretch {
            None => Err(missing),
            Some(stretch) if stretch.pauses.apnea_since_s.is_some() => Err(Reason::NoBreaths),
            Some(stretch) => pick(&stretch.cycles),
        };
        vitals[Vital::BreathRate] = current(|cycles| cycles.rate_bpm);
        if self.kind != Kind::Resp {
            vitals[Vital::TidalVolume] = current(|cycles| cycles.tidal_ml);
            vitals[Vital::MinuteVentilation] = current(|cycles| cycles.ventilation_lpm);
        }
        if self.kind == Kind::RigFlow {
            vitals[Vital::Leak] =
                match (current(|cycles| cycles.leak_lpm), &self.stretch) {
                    (Err(Reason::NoBreaths), Some(Stretch { trace, .. })) => Ok(60.0
                        * trace.mean(trace.len().saturating_sub(trace.points_in(APNEA_LEAK_S)), trace.len()).max(0.0)),
                    (leak, _) => leak,
                };
        }
    }

    pub const fn apneas(&self) -> &Log<Span> {
        &self.results.scored.apneas
    }

    fn valid_s(&self) -> f64 {
        self.earlier_s + self.stretch.as_ref().map_or(0.0, |stretch| stretch.last.0 - stretch.start_s)
    }

    pub fn status(&self) -> BreathingStatus {
        let valid_s = self.valid_s();
        let pauses = self.results.scored.apneas.len() + self.results.scored.hypopneas.len();
        BreathingStatus {
            kind: self.kind,
            rule: self.rule,
            breath_times_s: self.results.breath_times_s.clone(),
            apneas: self.results.scored.apneas.clone(),
            apnea_since_s: self.stretch.as_ref().and_then(|stretch| stretch.pauses.apnea_since_s),
            mean_rate_bpm: (valid_s >= LEAST_RATED_S)
                .then(|| 60.0 * self.results.breath_times_s.len() as f64 / valid_s),
            ahi: hourly_index(pauses, valid_s),
            leak_l: (self.kind == Kind::RigFlow).then_some(self.net_flow_l),
        }
    }

    /// `machine_leak_lpm` comes from a leak signal, and is empty without one.
    pub fn summary(&self, machine_leak_lpm: &Histogram, warnings: &mut Vec<String>) -> BreathingSummary {
        let leak_lpm = if self.kind == Kind::RigFlow { &self.results.net_flow_lpm } else { machine_leak_lpm };
        let status = self.status();
        if let Some(rate) = status.mean_rate_bpm.filter(|&rate| rate > IMPLAUSIBLE_RATE_BPM && !self.is_neonate) {
            warnings
                .push(format!("{rate:.0} breaths a minute is implausible: check the signal, or use --profile neonate"));
        }
        if let Some(leak) = status.leak_l.filter(|&leak| leak < 0.0) {
            warnings.push(format!(
                "the leak is negative ({leak:.2} L): more air came out than went in, so check the sensors' zero"
            ));
        }
        BreathingSummary {
            breaths: self.results.breath_times_s.len(),
            rate_bpm: status.mean_rate_bpm,
            breath_times_s: self.results.breath_times_s.iter().copied().collect(),
            valid_s: self.valid_s(),
            apnea_rule: self.rule,
            apnea_seconds: self.limit_s,
            apneas: self.results.scored.apneas.iter().copied().collect(),
            hypopneas: self.results.scored.hypopneas.iter().copied().collect(),
            ahi: status.ahi,
            leak_l: status.leak_l,
            leak_median_lpm: leak_lpm.quantile(0.5),
            leak_p95_lpm: leak_lpm.quantile(0.95),
            leak_over_24_lpm_s: leak_lpm.time_above_s(LARGE_LEAK_LPM),
        }
    }
}

impl Stretch {
    fn take_breaths(&mut self, found: &mut Vec<Breath>, results: &mut Results, book: &mut Logbook) {
        for breath in found.drain(..) {
            self.pauses.on_breath(&breath, &self.trace, self.last.0, &mut results.scored, book);
            self.cycles.on_breath(&breath, &self.trace);
            if let (Ok(leak_lpm), Some(last_s)) = (self.cycles.leak_lpm, results.breath_times_s.last()) {
                results.net_flow_lpm.add(leak_lpm, breath.time_s - last_s);
            }
            results.breath_times_s.push(breath.time_s);
        }
    }
}
