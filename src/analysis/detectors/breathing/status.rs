//! What has been found of the breathing so far.

use super::detector::Breathing;
use crate::analysis::vocabulary::{ApneaRule, ApneaType, Hypopnea};
use crate::dsp::Histogram;
use crate::signal::{Kind, Log, Span};

/// A signal that breaths are taken from, with the rule for its apneas.
#[derive(Clone, Copy, Debug)]
pub struct BreathSensor {
    pub kind: Kind,
    pub rule: ApneaRule,
}

/// It is cheap to make.
#[derive(Clone, Debug)]
pub struct BreathingStatus {
    /// The signal that leads now, and its rule.
    pub kind: Kind,
    pub rule: ApneaRule,
    /// The one that has led for longest, which a night's rule is named after.
    pub main_sensor: BreathSensor,
    pub apnea_seconds: f64,
    pub hypopnea_desaturation: u8,
    pub is_of_child: bool,
    pub breath_times_s: Log<f64>,
    /// Those that are scored, and then the pauses that have not been judged yet.
    pub apneas: Log<Span>,
    pub scored_apneas: usize,
    /// For each apnea that is old enough to be typed.
    pub apnea_types: Log<Option<ApneaType>>,
    pub apnea_since_s: Option<f64>,
    pub hypopneas: Log<Hypopnea>,
    /// When there was a signal, for how long in all, and how much of that had SpO2.
    pub seen: Log<Span>,
    pub valid_s: f64,
    pub with_spo2_s: f64,
    pub leak_l: Option<f64>,
}

impl BreathingStatus {
    /// How much of a stretch had a signal.
    pub fn seen_s(&self, span: Span) -> f64 {
        let near = self
            .seen
            .after(|seen| seen.end_s <= span.start_s)
            .take_while(|seen| seen.start_s < span.end_s);
        near.map(|seen| seen.overlap_s(span)).sum()
    }

    /// With the one that is under way.
    pub fn apnea_count(&self) -> usize {
        self.apneas.len() + usize::from(self.apnea_since_s.is_some())
    }
}

/// The leak and the pressure of a CPAP mask. Each is empty without its signal.
#[derive(Clone, Debug, Default)]
pub struct MaskLogs {
    pub leak_lpm: Histogram,
    pub mask_cmh2o: Histogram,
    /// The machine's own signals. The two indices are in hundredths, since a histogram has tenths.
    pub inspiratory_cmh2o: Histogram,
    pub expiratory_cmh2o: Histogram,
    pub flow_limitation_hundredths: Histogram,
    pub snore_hundredths: Histogram,
}

impl MaskLogs {
    pub fn add(&mut self, kind: Kind, values: &[f32], step_s: f64) {
        let (histogram, scale) = match kind {
            Kind::Leak => (&mut self.leak_lpm, 1.0),
            Kind::InspiratoryPressure => (&mut self.inspiratory_cmh2o, 1.0),
            Kind::ExpiratoryPressure => (&mut self.expiratory_cmh2o, 1.0),
            Kind::FlowLimitation => (&mut self.flow_limitation_hundredths, 100.0),
            Kind::Snore => (&mut self.snore_hundredths, 100.0),
            _ => return,
        };
        for &value in values {
            histogram.add(scale * value, step_s);
        }
    }
}

impl Breathing {
    pub fn status(&self) -> BreathingStatus {
        let lead = self.lead();
        let main = self.main_channel();
        let under_way_since_s = if lead.is_cut {
            None
        } else {
            lead.pauses.apnea_since_s
        };
        let rig = self
            .channels
            .iter()
            .find(|channel| channel.kind == Kind::RigFlow);
        BreathingStatus {
            kind: lead.kind,
            rule: lead.rule,
            main_sensor: BreathSensor {
                kind: main.kind,
                rule: main.rule,
            },
            apnea_seconds: self.settings.apnea_seconds,
            hypopnea_desaturation: self.settings.hypopnea_desaturation,
            is_of_child: lead.pauses.is_child,
            breath_times_s: self.breath_times_s.clone(),
            apneas: self.scorer.apneas_so_far(),
            scored_apneas: self.scorer.apneas.len(),
            apnea_types: self.scorer.apnea_types.clone(),
            apnea_since_s: under_way_since_s.map(|since_s| since_s.max(lead.pauses.resumed_s)),
            hypopneas: self.scorer.hypopneas.scored.clone(),
            seen: self.seen.clone(),
            valid_s: self.valid_s(),
            with_spo2_s: self.with_spo2_s,
            leak_l: rig.map(|rig| rig.net_flow_l),
        }
    }

    /// The leak that the venturi rig measures, if the flow is the rig's.
    pub fn rig_leak_lpm(&self) -> Option<&Histogram> {
        (self.channels[0].kind == Kind::RigFlow).then_some(&self.net_flow_lpm)
    }
}
