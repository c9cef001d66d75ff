//! Whether the patient breathes, and whether each sensor can tell.

use super::channel::Channel;
use super::detector::{Breathing, PENDING_SHARE};
use crate::analysis::vocabulary::{ApneaRule, Condition, Evidence, Outage, Use};
use crate::signal::{Kind, Reason, Span};

/// However short the alarm's delay is set, the time between two ordinary breaths is no apnea.
const LEAST_PENDING_S: f64 = 3.0;

impl Breathing {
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

    /// Since when CO2 has shown no breath while another signal does: a line that is off, or an airway that is blocked.
    fn blank_capnogram_since_s(&self) -> Option<f64> {
        let since_s = self.capnogram()?.pauses.apnea_since_s?;
        (self.lead().pauses.breath_s > since_s + self.settings.apnea_seconds).then_some(since_s)
    }

    /// How much of a scored apnea was seen. It is at least what made it one.
    pub(super) fn apnea_seen_s(&self, span: Span) -> f64 {
        self.lead()
            .pauses
            .holes
            .seen_s(span.start_s, span.end_s)
            .max(self.settings.apnea_seconds)
    }

    pub(super) fn no_breathing(&self, onset_s: f64, lasted_s: f64) -> Condition {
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

    /// Whether the patient has stopped breathing. A pause of `shortest_s` must not go untold.
    pub fn apnea(&mut self, shortest_s: f64) -> Condition {
        if let Some(condition) = self.untold.pop() {
            return condition;
        }
        let lead = self.lead();
        let pause = lead.pauses.pause;
        let pending_s =
            (PENDING_SHARE * self.settings.apnea_seconds).min(shortest_s.max(LEAST_PENDING_S));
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
            None if pause.lasted_s < pending_s || self.breath_times_s.is_empty() => {
                Condition::FALSE
            }
            None if is_seen => self.no_breathing(pause.onset_s, pause.lasted_s),
            _ => Condition::Unknown,
        }
    }
}
