//! Breaths, pauses and leak. Flow, CO2 and the chest are all watched, and the best that is there leads.

mod capnogram;
mod channel;
mod cycles;
mod finder;
mod pauses;
mod ripple;
#[cfg(test)]
mod tests;
mod trace;

use serde::Serialize;

use self::channel::{Channel, LONG_HOLE_S};
use self::cycles::Cycles;
use self::pauses::Finding;
pub use self::pauses::Span;
use super::alarms::{Condition, Evidence, Use};
use super::hourly_index;
use super::logbook::Logbook;
use super::settings::{ApneaRule, Profile, Settings};
use super::track::Outage;
use crate::dsp::Histogram;
use crate::signal::{Ended, Event, EventKind, Kind, Log, Reading, Reason, Slot, Vital, Vitals};

/// Below this rate a breath has no shape.
pub const LOWEST_RATE_HZ: f64 = 2.0;
/// A mean rate needs this much signal.
const LEAST_RATED_S: f64 = 10.0;
const IMPLAUSIBLE_RATE_BPM: f64 = 60.0;
/// Leak above this spoils treatment, by the makers' rule.
pub const LARGE_LEAK_LPM: f64 = 24.0;
/// In an apnea all flow is leak, and is averaged over this long.
const APNEA_LEAK_S: f64 = 3.0;

/// A pause is a pending apnea from this share of the limit, which is longer than a breath's own.
const PENDING_SHARE: f64 = 0.5;

#[derive(Clone, Debug)]
pub struct Breathing {
    settings: Settings,
    /// The best first.
    channels: Vec<Channel>,
    /// The signal that breaths and apneas are taken from, once a tick has chosen one.
    lead: Option<Kind>,
    /// Valid time under earlier leads, less what the present one had seen before it led.
    valid_offset_s: f64,
    breath_times_s: Log<f64>,
    apneas: Log<Span>,
    hypopneas: Log<Span>,
    /// Sampled at each breath, so that it is the same live and from a file.
    net_flow_lpm: Histogram,
    /// Whether the alarms have been told that the present pause is an apnea.
    is_apnea_told: bool,
    /// What they must still be told of an apnea that is over, the last first.
    untold: Vec<Condition>,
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
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            channels: Vec::new(),
            lead: None,
            valid_offset_s: 0.0,
            breath_times_s: Log::default(),
            apneas: Log::default(),
            hypopneas: Log::default(),
            net_flow_lpm: Histogram::default(),
            is_apnea_told: false,
            untold: Vec::new(),
        }
    }

    pub fn push(&mut self, kind: Kind, start: Slot, values: &[f32], is_patch: bool) {
        let position = self.channels.partition_point(|channel| channel.kind < kind);
        if self.channels.get(position).is_none_or(|channel| channel.kind != kind) {
            self.channels.insert(position, Channel::new(kind, start, &self.settings));
        }
        self.channels[position].push(start, values, is_patch);
    }

    /// The signal has stopped, for a while or for good.
    pub fn interrupt(&mut self, kind: Kind) {
        if let Some(channel) = self.channels.iter_mut().find(|channel| channel.kind == kind) {
            channel.is_running = false;
        }
    }

    pub fn relearn(&mut self) {
        self.channels.iter_mut().for_each(Channel::relearn);
    }

    /// Takes the time between heartbeats, by which their ripple is told from breaths.
    pub fn hear_heart(&mut self, beat_s: Option<f32>) {
        self.channels.iter_mut().for_each(|channel| channel.finder.ripple.beat_s = beat_s);
    }

    fn lead_position(&self) -> usize {
        self.channels.iter().position(|channel| Some(channel.kind) == self.lead).unwrap_or(0)
    }

    fn lead(&self) -> &Channel {
        &self.channels[self.lead_position()]
    }

    pub fn kind(&self) -> Kind {
        self.lead().kind
    }

    /// Whether ticks would change nothing while no samples come.
    pub fn is_idle(&self) -> bool {
        self.untold.is_empty() && self.channels.iter().all(|channel| channel.is_cut)
    }

    /// Whether a signal has shown enough since its last long hole to say if the patient breathes.
    fn is_conclusive(&self, channel: &Channel) -> bool {
        let (pauses, pending_s) = (&channel.pauses, PENDING_SHARE * self.settings.apnea_seconds);
        !channel.is_cut && (pauses.breath_s > pauses.resumed_s || channel.last_s() - pauses.resumed_s >= pending_s)
    }

    pub fn use_of(&self, kind: Kind) -> Use {
        let is_open = |channel: &Channel| {
            channel.kind == kind && channel.pauses.may_hide_breath() && channel.pauses.apnea_since_s.is_none()
        };
        match self.blank_capnogram_since_s().filter(|_| kind == Kind::Co2) {
            Some(since_s) => Use::None(Outage { since_s, reason: Reason::NoBreaths }),
            None if self.channels.iter().any(is_open) => Use::Measuring,
            None => Use::Good,
        }
    }

    fn capnogram(&self) -> Option<&Channel> {
        self.channels.iter().find(|channel| channel.kind == Kind::Co2)
    }

    /// Since when CO2 has shown no breath while another signal does: a line that is off, or an airway that is blocked.
    fn blank_capnogram_since_s(&self) -> Option<f64> {
        let since_s = self.capnogram()?.pauses.apnea_since_s?;
        (self.lead().pauses.breath_s > since_s + self.settings.apnea_seconds).then_some(since_s)
    }

    pub fn tick(&mut self, now_s: f64, book: &mut Logbook) {
        for channel in self.channels.iter_mut().filter(|channel| !channel.is_running) {
            if now_s - channel.last_s() > LONG_HOLE_S {
                channel.cut();
            }
        }
        self.lead = Some(self.kind());
        self.take_findings(now_s, book);
        // A capnograph that has never seen a breath may not be on the patient.
        let is_in_use = |channel: &Channel| channel.capnogram.as_ref().is_none_or(|capnogram| capnogram.has_breathed);
        let best = self.channels.iter().position(|channel| self.is_conclusive(channel) && is_in_use(channel));
        if let Some(best) = best.filter(|&best| best != self.lead_position()) {
            self.hand_over(best, now_s, book);
        }
    }

    fn hand_over(&mut self, to: usize, now_s: f64, book: &mut Logbook) {
        let (old, new) = (self.lead(), &self.channels[to]);
        // A moving chest does not show that air moves again, so this is no recovery.
        let is_apnea_dropped = self.is_apnea_told && new.pauses.apnea_since_s.is_none();
        let how = if new.kind < old.kind { Ended::Recovered } else { Ended::SignalLost };
        let under_way =
            old.pauses.apnea_since_s.filter(|_| !old.is_cut).map(|start_s| Span { start_s, end_s: old.last_s() });
        let (end_s, kind, valid_change_s) = (old.last_s(), new.kind, old.valid_s() - new.valid_s());
        under_way.into_iter().for_each(|span| self.score_apnea(span));
        if is_apnea_dropped {
            self.is_apnea_told = false;
            self.untold = vec![Condition::False(how, Some(end_s))];
        }
        (self.lead, self.valid_offset_s) = (Some(kind), self.valid_offset_s + valid_change_s);
        book.log(Event::info(now_s, EventKind::Link, &format!("Breathing now comes from {}", kind.label())));
    }

    fn take_findings(&mut self, now_s: f64, book: &mut Logbook) {
        let position = self.lead_position();
        let mut findings = std::mem::take(&mut self.channels[position].findings);
        for finding in findings.drain(..) {
            match finding {
                Finding::Breath(time_s, leak_lpm) => self.score_breath(time_s, leak_lpm),
                Finding::CutApnea(span) => self.score_apnea(span),
                Finding::Apnea(span) => {
                    self.score_apnea(span);
                    self.untold = vec![Condition::False(Ended::Recovered, Some(span.end_s))];
                    // One that reached the limit and ended between two ticks is an alarm too.
                    if !std::mem::take(&mut self.is_apnea_told) {
                        self.untold.push(self.no_breathing(span.start_s, self.settings.apnea_seconds));
                    }
                }
                Finding::NoApnea => {
                    self.is_apnea_told = false;
                    self.untold = vec![Condition::False(Ended::Withdrawn, None)];
                }
                Finding::Hypopnea(span) => {
                    self.hypopneas.push(span);
                    let text = format!("Hypopnea, airflow halved for {:.0} s", span.duration_s());
                    book.log(Event::info(now_s, EventKind::Hypopnea, &text));
                }
            }
        }
        self.channels[position].findings = findings;
        self.channels.iter_mut().for_each(|channel| channel.findings.clear());
    }

    fn score_breath(&mut self, time_s: f64, leak_lpm: Option<f32>) {
        let last_s = self.breath_times_s.last().copied();
        if let Some((leak_lpm, last_s)) = leak_lpm.zip(last_s).filter(|_| self.kind() == Kind::RigFlow) {
            self.net_flow_lpm.add(leak_lpm, self.lead().pauses.holes.seen_s(last_s, time_s).max(0.0));
        }
        if last_s.is_none_or(|last_s| time_s > last_s) {
            self.breath_times_s.push(time_s);
        }
    }

    fn score_apnea(&mut self, span: Span) {
        let start_s = span.start_s.max(self.lead().pauses.resumed_s);
        let is_long_enough = start_s == span.start_s || span.end_s - start_s >= self.settings.apnea_seconds;
        match self.apneas.last_mut() {
            // Another signal saw its beginning.
            Some(last) if start_s < last.end_s - LONG_HOLE_S => last.end_s = last.end_s.max(span.end_s),
            _ if is_long_enough => self.apneas.push(Span { start_s, ..span }),
            _ => {}
        }
    }

    fn no_breathing(&self, onset_s: f64, lasted_s: f64) -> Condition {
        let remark = if self.lead().rule == ApneaRule::Gap { "no breath" } else { "no airflow" }.into();
        Condition::True(Evidence { onset_s: Some(onset_s), lasted_s: Some(lasted_s), remark, ..Evidence::default() })
    }

    /// Whether the patient has stopped breathing.
    pub fn apnea(&mut self) -> Condition {
        if let Some(condition) = self.untold.pop() {
            return condition;
        }
        let (lead, limit_s) = (self.lead(), self.settings.apnea_seconds);
        let (pause, is_seen) = (lead.pauses.pause, lead.is_running && self.is_conclusive(lead));
        match lead.pauses.apnea_since_s {
            Some(since_s) if is_seen || !self.is_apnea_told => {
                self.is_apnea_told = true;
                self.no_breathing(since_s, limit_s)
            }
            // The first breaths take a while to find, which is no sign of danger.
            None if pause.lasted_s < PENDING_SHARE * limit_s || self.breath_times_s.is_empty() => Condition::FALSE,
            None if is_seen => self.no_breathing(pause.onset_s, pause.lasted_s),
            _ => Condition::Unknown,
        }
    }

    pub fn finish(&mut self, book: &mut Logbook) {
        self.channels.iter_mut().for_each(Channel::cut);
        self.take_findings(self.lead().last_s(), book);
    }

    /// `missing` is the reason to give while there is no signal.
    pub fn read(&self, missing: Reason, vitals: &mut Vitals) {
        let lead = self.lead();
        let current = |channel: &Channel, pick: fn(&Cycles) -> Reading| match channel.pauses.apnea_since_s {
            _ if !channel.is_running => Err(if channel.kind == lead.kind { missing } else { Reason::NoSignal }),
            Some(_) => Err(Reason::NoBreaths),
            // With a long apnea time, the last rate would otherwise stand through the pause.
            None if channel.pauses.pause.lasted_s > cycles::WINDOW_S => Err(Reason::NoBreaths),
            None => pick(&channel.cycles),
        };
        vitals[Vital::BreathRate] = current(lead, |cycles| cycles.rate_bpm);
        if let Some(channel) = self.capnogram() {
            let end_tidal_mmhg = channel.capnogram.as_ref().and_then(|capnogram| capnogram.end_tidal_mmhg);
            vitals[Vital::Etco2] = current(channel, |_| Ok(0.0)).and(end_tidal_mmhg.ok_or(Reason::Measuring));
        }
        let flow = if lead.kind <= Kind::Flow { lead } else { &self.channels[0] };
        if matches!(flow.kind, Kind::RigFlow | Kind::Flow) {
            vitals[Vital::TidalVolume] = current(flow, |cycles| cycles.tidal_ml);
            vitals[Vital::MinuteVentilation] = current(flow, |cycles| cycles.ventilation_lpm);
        }
        if flow.kind == Kind::RigFlow {
            let trace = &flow.trace;
            let steady_lps = || trace.mean(trace.len().saturating_sub(trace.points_in(APNEA_LEAK_S)), trace.len());
            vitals[Vital::Leak] = match current(flow, |cycles| cycles.leak_lpm) {
                Err(Reason::NoBreaths) => Ok(60.0 * steady_lps().max(0.0)),
                leak => leak,
            };
        }
    }

    pub const fn apneas(&self) -> &Log<Span> {
        &self.apneas
    }

    fn valid_s(&self) -> f64 {
        self.valid_offset_s + self.lead().valid_s()
    }

    pub fn status(&self) -> BreathingStatus {
        let (lead, valid_s) = (self.lead(), self.valid_s());
        let under_way = lead.pauses.apnea_since_s.filter(|_| !lead.is_cut);
        BreathingStatus {
            kind: lead.kind,
            rule: lead.rule,
            breath_times_s: self.breath_times_s.clone(),
            apneas: self.apneas.clone(),
            apnea_since_s: under_way.map(|since_s| since_s.max(lead.pauses.resumed_s)),
            mean_rate_bpm: (valid_s >= LEAST_RATED_S).then(|| 60.0 * self.breath_times_s.len() as f64 / valid_s),
            ahi: hourly_index(self.apneas.len() + self.hypopneas.len(), valid_s),
            leak_l: self.channels.iter().find(|channel| channel.kind == Kind::RigFlow).map(|rig| rig.net_flow_l),
        }
    }

    /// `machine_leak_lpm` comes from a leak signal, and is empty without one.
    pub fn summary(&self, machine_leak_lpm: &Histogram, warnings: &mut Vec<String>) -> BreathingSummary {
        let leak_lpm = if self.channels[0].kind == Kind::RigFlow { &self.net_flow_lpm } else { machine_leak_lpm };
        let status = self.status();
        if let Some(rate) = status
            .mean_rate_bpm
            .filter(|&rate| rate > IMPLAUSIBLE_RATE_BPM && self.settings.profile != Profile::Neonate)
        {
            warnings
                .push(format!("{rate:.0} breaths a minute is implausible: check the signal, or use --profile neonate"));
        }
        if let Some(leak) = status.leak_l.filter(|&leak| leak < 0.0) {
            warnings.push(format!(
                "the leak is negative ({leak:.2} L): more air came out than went in, so check the sensors' zero"
            ));
        }
        BreathingSummary {
            breaths: self.breath_times_s.len(),
            rate_bpm: status.mean_rate_bpm,
            breath_times_s: self.breath_times_s.iter().copied().collect(),
            valid_s: self.valid_s(),
            apnea_rule: status.rule,
            apnea_seconds: self.settings.apnea_seconds,
            apneas: self.apneas.iter().copied().collect(),
            hypopneas: self.hypopneas.iter().copied().collect(),
            ahi: status.ahi,
            leak_l: status.leak_l,
            leak_median_lpm: leak_lpm.quantile(0.5),
            leak_p95_lpm: leak_lpm.quantile(0.95),
            leak_over_24_lpm_s: leak_lpm.time_above_s(LARGE_LEAK_LPM),
        }
    }
}
