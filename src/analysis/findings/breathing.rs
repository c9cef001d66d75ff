//! The indices of a night's breathing.

use serde::Serialize;

use super::hourly::hourly_index;
use crate::analysis::detectors::{BreathingStatus, MaskLogs};
use crate::analysis::vocabulary::{
    ApneaRule, ApneaType, BreathEvent, EventType, Hypopnea, LeftOut, Profile, exclusion_at,
    in_order,
};
use crate::dsp::Histogram;
use crate::signal::{Kind, Span};

/// A mean rate needs this much signal.
const LEAST_RATED_S: f64 = 10.0;
/// Only a neonate breathes faster for long.
const IMPLAUSIBLE_RATE_BPM: f64 = 60.0;
/// Leak above this spoils treatment, by the makers' rule.
pub const LARGE_LEAK_LPM: f64 = 24.0;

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
    /// The rule that held for most of the time.
    pub fn of(breathing: &BreathingStatus) -> Self {
        match breathing.main_sensor.rule {
            ApneaRule::Gap => Self::Apneas,
            _ if breathing.with_spo2_s > breathing.valid_s / 2.0 => {
                Self::Desaturation(breathing.hypopnea_desaturation)
            }
            _ => Self::Flow50,
        }
    }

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
    pub fn hypopnea_rule(self, is_of_child: bool) -> Option<String> {
        let length = if is_of_child { "two breaths" } else { "10 s" };
        match self {
            Self::Apneas => None,
            Self::Flow50 => Some(format!("down 50 % for {length}")),
            Self::Desaturation(fall_pct) => Some(format!(
                "down 30 % for {length}, with a {fall_pct} % desaturation"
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
    #[serde(skip)]
    pub is_of_child: bool,
    pub apnea_index: Option<f64>,
    /// The part of `valid_s` that had SpO2 to score hypopneas by.
    pub with_spo2_s: f64,
    pub leak_l: Option<f64>,
    pub leak_median_lpm: Option<f64>,
    pub leak_p95_lpm: Option<f64>,
    pub leak_over_24_lpm_s: Option<f64>,
    pub mask_median_cmh2o: Option<f64>,
    pub mask_p95_cmh2o: Option<f64>,
    /// As the machine itself has logged them.
    pub inspiratory_cmh2o: Option<Spread>,
    pub expiratory_cmh2o: Option<Spread>,
    pub flow_limitation: Option<Spread>,
    pub snore: Option<Spread>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Spread {
    pub median: f64,
    pub p95: f64,
}

impl Spread {
    fn of(histogram: &Histogram, scale: f64) -> Option<Self> {
        Some(Self {
            median: scale * histogram.quantile(0.5)?,
            p95: scale * histogram.quantile(0.95)?,
        })
    }
}

impl BreathingSummary {
    /// `events` are those that count, in order.
    pub fn of(
        breathing: &BreathingStatus,
        mask: &MaskLogs,
        events: &[BreathEvent],
        left_out: &[LeftOut],
    ) -> Self {
        let mut apneas = Vec::new();
        let mut hypopneas = Vec::new();
        for event in events {
            match event.event_type {
                EventType::Hypopnea => hypopneas.push(Hypopnea {
                    span: event.span,
                    desaturation_pct: event.desaturation_pct,
                }),
                event_type => apneas.push(Apnea {
                    start_s: event.span.start_s,
                    end_s: event.span.end_s,
                    apnea_type: event_type.apnea_type(),
                }),
            }
        }
        let counts = EventCounts {
            apneas: apneas.len(),
            hypopneas: hypopneas.len(),
        };
        let indices = BreathingIndices::of(breathing, counts, left_out);
        Self {
            breaths: breathing.breath_times_s.len(),
            rate_bpm: mean_breath_rate_bpm(breathing),
            breath_times_s: breathing.breath_times_s.to_vec(),
            valid_s: breathing.valid_s,
            scored_s: indices.scored_s,
            sensor: breathing.main_sensor.kind,
            from_chest: breathing.main_sensor.kind.is_effort(),
            apnea_rule: breathing.main_sensor.rule,
            apnea_seconds: breathing.apnea_seconds,
            apneas,
            hypopneas,
            ahi: indices.ahi,
            ahi_rule: AhiRule::of(breathing),
            is_of_child: breathing.is_of_child,
            apnea_index: indices.apnea_index,
            with_spo2_s: breathing.with_spo2_s.min(breathing.valid_s),
            leak_l: breathing.leak_l,
            leak_median_lpm: mask.leak_lpm.quantile(0.5),
            leak_p95_lpm: mask.leak_lpm.quantile(0.95),
            leak_over_24_lpm_s: mask.leak_lpm.time_above_s(LARGE_LEAK_LPM),
            mask_median_cmh2o: mask.mask_cmh2o.quantile(0.5),
            mask_p95_cmh2o: mask.mask_cmh2o.quantile(0.95),
            inspiratory_cmh2o: Spread::of(&mask.inspiratory_cmh2o, 1.0),
            expiratory_cmh2o: Spread::of(&mask.expiratory_cmh2o, 1.0),
            flow_limitation: Spread::of(&mask.flow_limitation_hundredths, 0.01),
            snore: Spread::of(&mask.snore_hundredths, 0.01),
        }
    }

    /// The machine's own pressure for breathing in. Without that it is the mask's, which is a mean of in and out.
    pub fn pressure_cmh2o(&self) -> Option<Spread> {
        let mask = self.mask_median_cmh2o.zip(self.mask_p95_cmh2o);
        self.inspiratory_cmh2o
            .or(mask.map(|(median, p95)| Spread { median, p95 }))
    }

    pub fn hypopnea_rule(&self) -> Option<String> {
        self.ahi_rule.hypopnea_rule(self.is_of_child)
    }

    /// Its apneas and hypopneas, in order.
    pub fn events(&self) -> Vec<BreathEvent> {
        let apneas = self.apneas.iter().map(|apnea| {
            let span = Span {
                start_s: apnea.start_s,
                end_s: apnea.end_s,
            };
            BreathEvent::apnea(span, apnea.apnea_type)
        });
        in_order(apneas.chain(self.hypopneas.iter().map(BreathEvent::hypopnea)))
    }

    /// What a reader should doubt.
    pub fn warnings(&self, profile: Profile) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(rate) = self.rate_bpm
            && rate > IMPLAUSIBLE_RATE_BPM
            && profile != Profile::Neonate
        {
            warnings.push(format!("{rate:.0} breaths a minute is implausible: check the signal, or use --profile neonate"));
        }
        if let Some(leak) = self.leak_l.filter(|&leak| leak < 0.0) {
            warnings.push(format!(
                "the leak is negative ({leak:.2} L): more air came out than went in, so check the sensors' zero"
            ));
        }
        warnings
    }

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

pub fn mean_breath_rate_bpm(breathing: &BreathingStatus) -> Option<f64> {
    let breaths = breathing.breath_times_s.len() as f64;
    (breathing.valid_s >= LEAST_RATED_S).then(|| 60.0 * breaths / breathing.valid_s)
}

/// The listed events that lie in the time that is scored.
#[derive(Clone, Copy, Debug)]
struct EventCounts {
    apneas: usize,
    hypopneas: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct BreathingIndices {
    pub scored_s: f64,
    pub apnea_index: Option<f64>,
    pub ahi: Option<f64>,
}

impl BreathingIndices {
    fn of(breathing: &BreathingStatus, listed: EventCounts, left_out: &[LeftOut]) -> Self {
        let left_out_s: f64 = left_out.iter().map(|own| breathing.seen_s(own.span)).sum();
        let scored_s = (breathing.valid_s - left_out_s).max(0.0);
        // After days of watching, the oldest events are only counted.
        let apneas = breathing.apneas.forgotten() + listed.apneas;
        let hypopneas = match AhiRule::of(breathing) {
            AhiRule::Apneas => 0,
            _ => breathing.hypopneas.forgotten() + listed.hypopneas,
        };
        Self {
            scored_s,
            apnea_index: hourly_index(apneas as f64, scored_s),
            ahi: hourly_index((apneas + hypopneas) as f64, scored_s),
        }
    }

    /// With every event that has been detected, judged or not.
    pub fn so_far(breathing: &BreathingStatus, left_out: &[LeftOut]) -> Self {
        let counts = |span: &Span| exclusion_at(left_out, span.middle_s()).is_none();
        let listed = EventCounts {
            apneas: breathing.apneas.iter().filter(|span| counts(span)).count(),
            hypopneas: breathing
                .hypopneas
                .iter()
                .filter(|own| counts(&own.span))
                .count(),
        };
        Self::of(breathing, listed, left_out)
    }
}

/// The breathing's figures for a screen.
#[derive(Clone, Copy, Debug)]
pub struct BreathingSoFar {
    pub mean_rate_bpm: Option<f64>,
    pub ahi: Option<f64>,
    pub ahi_rule: AhiRule,
}

impl BreathingSoFar {
    pub fn of(breathing: &BreathingStatus, left_out: &[LeftOut]) -> Self {
        Self {
            mean_rate_bpm: mean_breath_rate_bpm(breathing),
            ahi: BreathingIndices::so_far(breathing, left_out).ahi,
            ahi_rule: AhiRule::of(breathing),
        }
    }
}
