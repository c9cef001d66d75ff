//! Breathing for a screen, and for a report.

use serde::Serialize;

use super::effort::ApneaType;
use super::hypopneas::Hypopnea;
use super::{Breathing, LARGE_LEAK_LPM};
use crate::analysis::hourly_index;
use crate::analysis::profile::Profile;
use crate::analysis::scoring::LeftOut;
use crate::analysis::settings::ApneaRule;
use crate::dsp::Histogram;
use crate::signal::{Kind, Log, Span};

/// A mean rate needs this much signal.
const LEAST_RATED_S: f64 = 10.0;
const IMPLAUSIBLE_RATE_BPM: f64 = 60.0;

/// Which events the index counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AhiRule {
    /// The gap rule knows no hypopneas, so this is an apnea index.
    Apneas,
    /// With hypopneas as CPAP machines score them.
    Flow50,
    /// With hypopneas that bring a desaturation of so many percent.
    Desaturation(u8),
}

impl AhiRule {
    pub fn key(self) -> String {
        match self {
            Self::Apneas => "apneas".into(),
            Self::Flow50 => "flow_50".into(),
            Self::Desaturation(fall_pct) => format!("desaturation_{fall_pct}"),
        }
    }

    pub const fn index_name(self) -> &'static str {
        if matches!(self, Self::Apneas) {
            "Apnea index"
        } else {
            "AHI"
        }
    }

    /// `None` where no hypopneas are scored.
    pub fn hypopnea_rule(self) -> Option<String> {
        match self {
            Self::Apneas => None,
            Self::Flow50 => Some("down 50 % for 10 s".into()),
            Self::Desaturation(fall_pct) => Some(format!(
                "down 30 % for 10 s, with a {fall_pct} % desaturation"
            )),
        }
    }
}

impl Serialize for AhiRule {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.key())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Apnea {
    pub start_s: f64,
    pub end_s: f64,
    #[serde(rename = "type")]
    pub apnea_type: Option<ApneaType>,
}

impl Apnea {
    pub fn duration_s(self) -> f64 {
        self.end_s - self.start_s
    }
}

/// Breathing so far, for the screen.
#[derive(Clone, Debug)]
pub struct BreathingStatus {
    pub kind: Kind,
    pub rule: ApneaRule,
    pub breath_times_s: Log<f64>,
    pub apneas: Log<Span>,
    pub apnea_since_s: Option<f64>,
    pub hypopneas: Log<Hypopnea>,
    /// When there was a signal, and for how long in all.
    pub seen: Log<Span>,
    pub valid_s: f64,
    pub mean_rate_bpm: Option<f64>,
    pub ahi: Option<f64>,
    pub ahi_rule: AhiRule,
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

    /// The index without these stretches, which must not overlap.
    fn ahi_without(&self, left_out: &[LeftOut]) -> Option<f64> {
        let counts_hypopneas = self.ahi_rule != AhiRule::Apneas;
        let mut events = self.apneas.len()
            + if counts_hypopneas {
                self.hypopneas.len()
            } else {
                0
            };
        let mut scored_s = self.valid_s;
        for &LeftOut { span, .. } in left_out {
            let apneas = self.apneas.after(|own| own.middle_s() < span.start_s);
            let hypopneas = self
                .hypopneas
                .after(|own| own.span.middle_s() < span.start_s);
            let within = apneas
                .take_while(|own| span.contains(own.middle_s()))
                .count()
                + hypopneas
                    .take_while(|own| span.contains(own.span.middle_s()))
                    .count();
            events = events.saturating_sub(within);
            scored_s -= self.seen_s(span);
        }
        hourly_index(events as f64, scored_s)
    }

    /// With the one that is under way.
    pub fn apnea_count(&self) -> usize {
        self.apneas.len() + usize::from(self.apnea_since_s.is_some())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct BreathingSummary {
    pub breaths: usize,
    pub rate_bpm: Option<f64>,
    pub breath_times_s: Vec<f64>,
    pub valid_s: f64,
    /// The part of it that the indices are over.
    pub scored_s: f64,
    /// The signal that apneas are judged on.
    #[serde(skip)]
    pub sensor: Kind,
    /// Whether the events come from a belt or impedance, which cannot see an obstructed airway.
    pub from_chest: bool,
    pub apnea_rule: ApneaRule,
    pub apnea_seconds: f64,
    pub apneas: Vec<Apnea>,
    pub hypopneas: Vec<Hypopnea>,
    pub ahi: Option<f64>,
    pub ahi_rule: AhiRule,
    pub apnea_index: Option<f64>,
    /// The part of `valid_s` that had SpO2 to score hypopneas by.
    pub with_spo2_s: f64,
    pub leak_l: Option<f64>,
    pub leak_median_lpm: Option<f64>,
    pub leak_p95_lpm: Option<f64>,
    pub leak_over_24_lpm_s: Option<f64>,
    pub mask_median_cmh2o: Option<f64>,
    pub mask_p95_cmh2o: Option<f64>,
}

impl BreathingSummary {
    pub fn describe_apnea_rule(&self) -> String {
        let seconds = self.apnea_seconds;
        match (self.apnea_rule, self.sensor) {
            (ApneaRule::Gap, _) => format!("gap rule: over {seconds} s from breath to breath"),
            (_, Kind::Thermistor | Kind::NasalPressure) => format!(
                "{} down 90 % for {seconds} s",
                self.sensor.label().to_lowercase()
            ),
            _ if self.from_chest => format!("chest movement down 75 % for {seconds} s"),
            _ => format!("airflow rule: down 75 % for {seconds} s"),
        }
    }

    /// `None` where no apnea has a type.
    pub fn count_of(&self, wanted: ApneaType) -> Option<usize> {
        let types = self.apneas.iter().filter_map(|apnea| apnea.apnea_type);
        types
            .clone()
            .next()
            .map(|_| types.filter(|&own| own == wanted).count())
    }
}

/// What a CPAP machine logs beside the flow. Each is empty without its signal.
#[derive(Clone, Debug, Default)]
pub struct MachineLogs {
    pub leak_lpm: Histogram,
    pub mask_cmh2o: Histogram,
}

impl Breathing {
    /// The rule that held for most of the time.
    fn ahi_rule(&self) -> AhiRule {
        match self.main_channel().rule {
            ApneaRule::Gap => AhiRule::Apneas,
            _ if self.with_spo2_s > self.valid_s() / 2.0 => {
                AhiRule::Desaturation(self.settings.hypopnea_desaturation)
            }
            _ => AhiRule::Flow50,
        }
    }

    pub fn status(&self, left_out: &[LeftOut]) -> BreathingStatus {
        let lead = self.lead();
        let valid_s = self.valid_s();
        let ahi_rule = self.ahi_rule();
        let under_way = if !lead.is_cut {
            lead.pauses.apnea_since_s
        } else {
            None
        };
        let status = BreathingStatus {
            kind: lead.kind,
            rule: lead.rule,
            breath_times_s: self.breath_times_s.clone(),
            apneas: self.scorer.apneas_so_far(),
            hypopneas: self.scorer.hypopneas.scored.clone(),
            seen: self.seen.clone(),
            valid_s,
            apnea_since_s: under_way.map(|since_s| since_s.max(lead.pauses.resumed_s)),
            mean_rate_bpm: (valid_s >= LEAST_RATED_S)
                .then(|| 60.0 * self.breath_times_s.len() as f64 / valid_s),
            ahi: None,
            ahi_rule,
            leak_l: self
                .channels
                .iter()
                .find(|channel| channel.kind == Kind::RigFlow)
                .map(|rig| rig.net_flow_l),
        };
        BreathingStatus {
            ahi: status.ahi_without(left_out),
            ..status
        }
    }

    pub fn summary(&self, machine: &MachineLogs, warnings: &mut Vec<String>) -> BreathingSummary {
        let leak_lpm = if self.channels[0].kind == Kind::RigFlow {
            &self.net_flow_lpm
        } else {
            &machine.leak_lpm
        };
        let status = self.status(&[]);
        let main = self.main_channel();
        if let Some(rate) = status.mean_rate_bpm
            && rate > IMPLAUSIBLE_RATE_BPM
            && self.settings.profile != Profile::Neonate
        {
            warnings
                .push(format!("{rate:.0} breaths a minute is implausible: check the signal, or use --profile neonate"));
        }
        if let Some(leak) = status.leak_l.filter(|&leak| leak < 0.0) {
            warnings.push(format!(
                "the leak is negative ({leak:.2} L): more air came out than went in, so check the sensors' zero"
            ));
        }
        let typed = |(position, span): (usize, &Span)| Apnea {
            start_s: span.start_s,
            end_s: span.end_s,
            apnea_type: self.scorer.apnea_types.get(position).copied().flatten(),
        };
        BreathingSummary {
            breaths: self.breath_times_s.len(),
            rate_bpm: status.mean_rate_bpm,
            breath_times_s: self.breath_times_s.to_vec(),
            valid_s: self.valid_s(),
            scored_s: self.valid_s(),
            sensor: main.kind,
            from_chest: main.kind.is_effort(),
            apnea_rule: main.rule,
            apnea_seconds: self.settings.apnea_seconds,
            apneas: (self.apneas().len() - self.apneas().kept()..)
                .zip(self.apneas().iter())
                .map(typed)
                .collect(),
            hypopneas: self.scorer.hypopneas.scored.to_vec(),
            ahi: status.ahi,
            ahi_rule: status.ahi_rule,
            apnea_index: hourly_index(self.apneas().len() as f64, self.valid_s()),
            with_spo2_s: self.with_spo2_s.min(self.valid_s()),
            leak_l: status.leak_l,
            leak_median_lpm: leak_lpm.quantile(0.5),
            leak_p95_lpm: leak_lpm.quantile(0.95),
            leak_over_24_lpm_s: leak_lpm.time_above_s(LARGE_LEAK_LPM),
            mask_median_cmh2o: machine.mask_cmh2o.quantile(0.5),
            mask_p95_cmh2o: machine.mask_cmh2o.quantile(0.95),
        }
    }
}
