//! Watches flow, CO2 and the chest, and takes breaths and pauses from the best that is there.

use super::channel::{BreathReference, Channel, LONG_HOLE_S};
use super::pauses::Finding;
use super::scorer::Scorer;
use super::view::View;
use crate::analysis::detectors::oxygen::Oxygen;
use crate::analysis::vocabulary::{Condition, LeftOut, Logbook, Settings};
use crate::dsp::Histogram;
use crate::signal::{Ended, Event, EventKind, Kind, Log, Slot, Span, TICK_S};

/// Below this rate a breath has no shape.
pub const LOWEST_BREATHING_RATE_HZ: f64 = 2.0;

/// A pause is a pending apnea from this share of the limit, which is longer than a breath's own.
pub const PENDING_SHARE: f64 = 0.5;

#[derive(Clone, Debug)]
pub struct Breathing {
    pub(super) settings: Settings,
    /// The best first.
    pub(super) channels: Vec<Channel>,
    /// The signal that breaths and apneas are taken from, once a tick has chosen one.
    lead: Option<Kind>,
    /// Valid time under earlier leads, less what the present one had seen before it led.
    valid_offset_s: f64,
    pub(super) breath_times_s: Log<f64>,
    pub(super) scorer: Scorer,
    /// When a signal led, so that time can be left out of the hours.
    pub(super) seen: Log<Span>,
    pub(super) with_spo2_s: f64,
    /// Sampled at each breath, so that it is the same live and from a file.
    pub(super) net_flow_lpm: Histogram,
    /// Whether the alarms have been told that the present pause is an apnea.
    pub(super) is_apnea_told: bool,
    /// What they must still be told of an apnea that is over, the last first.
    pub(super) untold: Vec<Condition>,
}

impl Breathing {
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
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

    pub(super) fn lead(&self) -> &Channel {
        &self.channels[self.lead_position()]
    }

    /// The signal that has led for longest, which a night's rule is named after.
    pub(super) fn main_channel(&self) -> &Channel {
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
    pub(super) fn is_conclusive(&self, channel: &Channel) -> bool {
        let pauses = &channel.pauses;
        let pending_s = PENDING_SHARE * self.settings.apnea_seconds;
        !channel.is_cut
            && (pauses.breath_s > pauses.resumed_s
                || channel.last_s() - pauses.resumed_s >= pending_s)
    }

    pub(super) fn capnogram(&self) -> Option<&Channel> {
        self.channels
            .iter()
            .find(|channel| channel.kind == Kind::Co2)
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

    pub fn finish(&mut self, now_s: f64, oxygen: Option<&Oxygen>, book: &mut Logbook) {
        for channel in &mut self.channels {
            channel.cut();
        }
        self.take_findings();
        self.score_due(now_s, true, oxygen, book);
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
