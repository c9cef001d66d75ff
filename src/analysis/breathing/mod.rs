//! Breaths, pauses and leak. Flow, CO2 and the chest are all watched, and the best that is there leads.

mod breath;
mod capnogram;
mod channel;
mod cycles;
mod effort;
mod excursions;
mod finder;
mod hypopneas;
mod pauses;
mod regularity;
mod results;
mod ripple;
mod scorer;
mod shallow;
mod study;
#[cfg(test)]
mod tests;
mod trace;

pub use self::channel::BreathReference;
use self::channel::{Channel, LONG_HOLE_S};
use self::cycles::Cycles;
pub use self::effort::ApneaType;
pub use self::hypopneas::Hypopnea;
use self::pauses::Finding;
pub use self::results::{AhiRule, Apnea, BreathingStatus, BreathingSummary, MachineLogs};
use self::scorer::{Scorer, View};
use super::alarms::{Cause, Condition, Evidence, Use};
use super::logbook::Logbook;
use super::oxygen::Oxygen;
use super::scoring::LeftOut;
use super::settings::{ApneaRule, Settings};
use super::track::Outage;
use crate::dsp::Histogram;
use crate::signal::Span;
use crate::signal::{
    Ended, Event, EventKind, Kind, Log, Reading, Reason, Slot, TICK_S, Vital, Vitals,
};

/// Below this rate a breath has no shape.
pub const LOWEST_BREATHING_RATE_HZ: f64 = 2.0;
/// Leak above this spoils treatment, by the makers' rule.
pub const LARGE_LEAK_LPM: f64 = 24.0;
/// In an apnea all flow is leak, and is averaged over this long.
const APNEA_LEAK_S: f64 = 3.0;

/// A pause is a pending apnea from this share of the limit, which is longer than a breath's own.
const PENDING_SHARE: f64 = 0.5;
/// However short the alarm's delay is set, the time between two ordinary breaths is no apnea.
const LEAST_PENDING_S: f64 = 3.0;

#[derive(Clone, Debug)]
pub struct Breathing {
    settings: Settings,
    /// A pause is told to the alarms from this length.
    pending_s: f64,
    /// The best first.
    channels: Vec<Channel>,
    /// The signal that breaths and apneas are taken from, once a tick has chosen one.
    lead: Option<Kind>,
    /// Valid time under earlier leads, less what the present one had seen before it led.
    valid_offset_s: f64,
    breath_times_s: Log<f64>,
    scorer: Scorer,
    /// When a signal led, so that time can be left out of the hours.
    seen: Log<Span>,
    with_spo2_s: f64,
    /// Sampled at each breath, so that it is the same live and from a file.
    net_flow_lpm: Histogram,
    /// Whether the alarms have been told that the present pause is an apnea.
    is_apnea_told: bool,
    /// What they must still be told of an apnea that is over, the last first.
    untold: Vec<Condition>,
}

fn pending_s(settings: &Settings) -> f64 {
    let alarm_delay_s = Cause::Apnea.row(settings).delay_s;
    (PENDING_SHARE * settings.apnea_seconds).min(alarm_delay_s.max(LEAST_PENDING_S))
}

impl Breathing {
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            pending_s: pending_s(settings),
            channels: Vec::new(),
            lead: None,
            valid_offset_s: 0.0,
            breath_times_s: Log::default(),
            scorer: Scorer::new(settings),
            seen: Log::default(),
            with_spo2_s: 0.0,
            net_flow_lpm: Histogram::default(),
            is_apnea_told: false,
            untold: Vec::new(),
        }
    }

    /// Goes on with another profile's size of breath and length of apnea.
    pub fn take_settings(&mut self, settings: &Settings) {
        self.settings = settings.clone();
        self.pending_s = pending_s(settings);
        self.scorer.apnea_seconds = settings.apnea_seconds;
        for channel in &mut self.channels {
            channel.take_settings(settings);
        }
    }

    /// `kept` gives what an earlier run had learnt of a signal that is new to this one.
    pub fn push(
        &mut self,
        kind: Kind,
        start: Slot,
        values: &[f32],
        is_patch: bool,
        kept: impl FnOnce() -> Option<BreathReference>,
    ) {
        let position = self.channels.partition_point(|channel| channel.kind < kind);
        if self
            .channels
            .get(position)
            .is_none_or(|channel| channel.kind != kind)
        {
            let mut channel = Channel::new(kind, start, &self.settings);
            if let Some(reference) = kept() {
                channel.take_reference(&reference);
            }
            self.channels.insert(position, channel);
        }
        self.channels[position].push(start, values, is_patch);
    }

    /// The signal has stopped, for a while or for good.
    pub fn interrupt(&mut self, kind: Kind) {
        if let Some(channel) = self
            .channels
            .iter_mut()
            .find(|channel| channel.kind == kind)
        {
            channel.is_running = false;
        }
    }

    pub fn relearn(&mut self) {
        for channel in &mut self.channels {
            channel.relearn();
        }
    }

    pub fn references(&self) -> impl Iterator<Item = (Kind, BreathReference)> {
        self.channels
            .iter()
            .filter_map(|channel| Some((channel.kind, channel.reference()?)))
    }

    /// The signals that have no confirmed size of breath yet.
    pub fn learning(&self) -> impl Iterator<Item = Kind> {
        self.channels
            .iter()
            .filter(|channel| channel.is_learning())
            .map(|channel| channel.kind)
    }

    pub fn hypopnea_count(&self) -> usize {
        self.scorer.hypopneas.scored.len()
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.breath_times_s.forget(|&breath_s| breath_s < time_s);
        self.seen.forget(|seen| seen.end_s < time_s);
        self.scorer.forget_before(time_s);
    }

    /// Takes the time between heartbeats, by which their ripple is told from breaths.
    pub fn hear_heart(&mut self, beat_s: Option<f32>) {
        for channel in &mut self.channels {
            channel.finder.ripple.beat_s = beat_s;
        }
    }

    fn lead_position(&self) -> usize {
        self.channels
            .iter()
            .position(|channel| Some(channel.kind) == self.lead)
            .unwrap_or(0)
    }

    fn lead(&self) -> &Channel {
        &self.channels[self.lead_position()]
    }

    /// The signal that has led for longest, which a night's rule is named after.
    fn main_channel(&self) -> &Channel {
        self.channels.iter().fold(self.lead(), |main, channel| {
            if channel.led_s > main.led_s {
                channel
            } else {
                main
            }
        })
    }

    pub fn kind(&self) -> Kind {
        self.lead().kind
    }

    /// Whether ticks would change nothing while no samples come.
    pub fn is_idle(&self) -> bool {
        self.untold.is_empty()
            && self.scorer.is_idle()
            && self.channels.iter().all(|channel| channel.is_cut)
    }

    /// Whether a signal has shown enough since its last long hole to say if the patient breathes.
    fn is_conclusive(&self, channel: &Channel) -> bool {
        let pauses = &channel.pauses;
        let pending_s = PENDING_SHARE * self.settings.apnea_seconds;
        !channel.is_cut
            && (pauses.breath_s > pauses.resumed_s
                || channel.last_s() - pauses.resumed_s >= pending_s)
    }

    pub fn use_of(&self, kind: Kind) -> Use {
        let is_open = |channel: &Channel| {
            channel.kind == kind
                && channel.pauses.may_hide_breath()
                && channel.pauses.apnea_since_s.is_none()
        };
        let own = self
            .channels
            .iter()
            .find(|channel| channel.kind == kind && channel.is_running);
        if let Some(since_s) =
            own.and_then(|channel| channel.finder.regularity.doubted_since_s(channel.last_s()))
        {
            return Use::None(Outage {
                since_s,
                reason: Reason::Noisy,
            });
        }
        match self.blank_capnogram_since_s() {
            Some(since_s) if kind == Kind::Co2 => Use::None(Outage {
                since_s,
                reason: Reason::NoBreaths,
            }),
            _ if self.channels.iter().any(is_open) => Use::Measuring,
            _ => Use::Good,
        }
    }

    fn capnogram(&self) -> Option<&Channel> {
        self.channels
            .iter()
            .find(|channel| channel.kind == Kind::Co2)
    }

    /// Since when CO2 has shown no breath while another signal does: a line that is off, or an airway that is blocked.
    fn blank_capnogram_since_s(&self) -> Option<f64> {
        let since_s = self.capnogram()?.pauses.apnea_since_s?;
        (self.lead().pauses.breath_s > since_s + self.settings.apnea_seconds).then_some(since_s)
    }

    pub fn tick(&mut self, now_s: f64, oxygen: Option<&Oxygen>, book: &mut Logbook) {
        for channel in self
            .channels
            .iter_mut()
            .filter(|channel| !channel.is_running)
        {
            if now_s - channel.last_s() > LONG_HOLE_S {
                channel.cut();
            }
        }
        self.lead = Some(self.kind());
        self.take_findings();
        self.score_due(now_s, false, oxygen, book);
        let position = self.lead_position();
        if self.channels[position].is_running {
            self.channels[position].led_s += TICK_S;
            match self.seen.last_mut() {
                Some(last) if now_s - last.end_s < 2.0 * TICK_S => last.end_s = now_s,
                _ => self.seen.push(Span {
                    start_s: now_s - TICK_S,
                    end_s: now_s,
                }),
            }
            self.with_spo2_s += if oxygen.is_some_and(Oxygen::is_measured) {
                TICK_S
            } else {
                0.0
            };
        }
        // A capnograph that has never seen a breath may not be on the patient.
        let is_in_use = |channel: &Channel| {
            channel
                .capnogram
                .as_ref()
                .is_none_or(|capnogram| capnogram.has_breathed)
        };
        let best = self
            .channels
            .iter()
            .position(|channel| self.is_conclusive(channel) && is_in_use(channel));
        if let Some(best) = best.filter(|&best| best != self.lead_position()) {
            self.hand_over(best, now_s, book);
        }
    }

    fn hand_over(&mut self, to: usize, now_s: f64, book: &mut Logbook) {
        let old = self.lead();
        let new = &self.channels[to];
        // A moving chest does not show that air moves again, so this is no recovery.
        let is_apnea_dropped = self.is_apnea_told && new.pauses.apnea_since_s.is_none();
        let how = if new.kind < old.kind {
            Ended::Recovered
        } else {
            Ended::SignalLost
        };
        let under_way = match old.pauses.apnea_since_s {
            Some(start_s) if !old.is_cut => Some(Span {
                start_s,
                end_s: old.last_s(),
            }),
            _ => None,
        };
        let end_s = old.last_s();
        let kind = new.kind;
        let valid_change_s = old.valid_s() - new.valid_s();
        if let Some(span) = under_way {
            self.score_apnea(span);
        }
        if is_apnea_dropped {
            self.is_apnea_told = false;
            self.untold = vec![Condition::False(how, Some(end_s))];
        }
        self.lead = Some(kind);
        self.valid_offset_s += valid_change_s;
        book.log(Event::info(
            now_s,
            EventKind::Link,
            &format!("Breathing now comes from {}", kind.label()),
        ));
    }

    fn score_due(
        &mut self,
        now_s: f64,
        is_final: bool,
        oxygen: Option<&Oxygen>,
        book: &mut Logbook,
    ) {
        let view = View {
            now_s,
            is_final,
            channels: &self.channels,
            lead: &self.channels[self.lead_position()],
            oxygen,
        };
        self.scorer.score_due(view, book);
    }

    fn take_findings(&mut self) {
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
                        self.untold
                            .push(self.no_breathing(span.start_s, self.apnea_seen_s(span)));
                    }
                }
                Finding::NoApnea => {
                    self.is_apnea_told = false;
                    self.untold = vec![Condition::False(Ended::Withdrawn, None)];
                }
                Finding::Shallow(span, depth) => {
                    self.scorer
                        .add_shallow(span, depth, &self.channels[position])
                }
            }
        }
        self.channels[position].findings = findings;
        for channel in &mut self.channels {
            channel.findings.clear();
        }
    }

    fn score_breath(&mut self, time_s: f64, leak_lpm: Option<f32>) {
        let last_s = self.breath_times_s.last().copied();
        if self.kind() == Kind::RigFlow
            && let (Some(leak_lpm), Some(last_s)) = (leak_lpm, last_s)
        {
            self.net_flow_lpm.add(
                leak_lpm,
                self.lead().pauses.holes.seen_s(last_s, time_s).max(0.0),
            );
        }
        if last_s.is_none_or(|last_s| time_s > last_s) {
            self.breath_times_s.push(time_s);
        }
    }

    fn score_apnea(&mut self, span: Span) {
        let position = self.lead_position();
        self.scorer.add_pause(span, &self.channels[position]);
    }

    /// How much of a scored apnea was seen. It is at least what made it one.
    fn apnea_seen_s(&self, span: Span) -> f64 {
        self.lead()
            .pauses
            .holes
            .seen_s(span.start_s, span.end_s)
            .max(self.settings.apnea_seconds)
    }

    fn no_breathing(&self, onset_s: f64, lasted_s: f64) -> Condition {
        let remark = match self.lead().rule {
            _ if self.kind().is_effort() => "no chest movement",
            ApneaRule::Gap => "no breath",
            ApneaRule::Airflow => "no airflow",
        }
        .into();
        Condition::True(Evidence {
            onset_s: Some(onset_s),
            lasted_s: Some(lasted_s),
            remark,
            ..Evidence::default()
        })
    }

    /// Whether the patient has stopped breathing.
    pub fn apnea(&mut self) -> Condition {
        if let Some(condition) = self.untold.pop() {
            return condition;
        }
        let lead = self.lead();
        let pause = lead.pauses.pause;
        let is_seen = lead.is_running && self.is_conclusive(lead);
        match lead.pauses.apnea_since_s {
            Some(since_s) if is_seen || !self.is_apnea_told => {
                let lasted_s = self.apnea_seen_s(Span {
                    start_s: since_s,
                    end_s: lead.last_s(),
                });
                self.is_apnea_told = true;
                self.no_breathing(since_s, lasted_s)
            }
            // The first breaths take a while to find, which is no sign of danger.
            None if pause.lasted_s < self.pending_s || self.breath_times_s.is_empty() => {
                Condition::FALSE
            }
            None if is_seen => self.no_breathing(pause.onset_s, pause.lasted_s),
            _ => Condition::Unknown,
        }
    }

    pub fn finish(&mut self, now_s: f64, oxygen: Option<&Oxygen>, book: &mut Logbook) {
        for channel in &mut self.channels {
            channel.cut();
        }
        self.take_findings();
        self.score_due(now_s, true, oxygen, book);
    }

    /// `missing` is the reason to give while there is no signal.
    pub fn read(&self, missing: Reason, vitals: &mut Vitals) {
        let lead = self.lead();
        let current =
            |channel: &Channel, pick: fn(&Cycles) -> Reading| match channel.pauses.apnea_since_s {
                _ if !channel.is_running => Err(if channel.kind == lead.kind {
                    missing
                } else {
                    Reason::NoSignal
                }),
                Some(_) => Err(Reason::NoBreaths),
                // With a long apnea time, the last rate would otherwise stand through the pause.
                None if channel.pauses.pause.lasted_s > cycles::RECENT_BREATHS_S => {
                    Err(Reason::NoBreaths)
                }
                None => pick(&channel.cycles),
            };
        vitals[Vital::BreathRate] = current(lead, |cycles| cycles.rate_bpm);
        if let Some(channel) = self.capnogram() {
            let end_tidal_mmhg = channel
                .capnogram
                .as_ref()
                .and_then(|capnogram| capnogram.end_tidal_mmhg);
            vitals[Vital::Etco2] =
                current(channel, |_| Ok(0.0)).and(end_tidal_mmhg.ok_or(Reason::Measuring));
        }
        let flow = if lead.kind <= Kind::Flow {
            lead
        } else {
            &self.channels[0]
        };
        if matches!(flow.kind, Kind::RigFlow | Kind::Flow) {
            vitals[Vital::TidalVolume] = current(flow, |cycles| cycles.tidal_ml);
            vitals[Vital::MinuteVentilation] = current(flow, |cycles| cycles.ventilation_lpm);
        }
        if flow.kind == Kind::RigFlow {
            let trace = &flow.trace;
            let steady_lps = || {
                trace.mean(
                    trace.len().saturating_sub(trace.points_in(APNEA_LEAK_S)),
                    trace.len(),
                )
            };
            vitals[Vital::Leak] = match current(flow, |cycles| cycles.leak_lpm) {
                Err(Reason::NoBreaths) => Ok(60.0 * steady_lps().max(0.0)),
                leak => leak,
            };
        }
    }

    pub const fn apneas(&self) -> &Log<Span> {
        &self.scorer.apneas
    }

    /// The time that its own signals show to be no sleep.
    pub fn left_out(&self) -> &[LeftOut] {
        &self.scorer.left_out
    }

    pub fn valid_s(&self) -> f64 {
        self.valid_offset_s + self.lead().valid_s()
    }
}
