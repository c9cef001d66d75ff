//! From scored events and the time that counts to the indices of a night.

mod annotations;
mod burden;
mod event;
mod left_out;
pub mod review;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::annotations::Annotations;
pub use self::event::{Agreement, BreathEvent, EventType};
pub use self::left_out::{Exclusion, LeftOut, disjoint};
use super::breathing::{AhiRule, Apnea, BreathingStatus, BreathingSummary, Hypopnea};
use super::hourly_index;
use super::oxygen::{DEEP_FALL_PCT, LOW_SPO2_PCT, OxygenSummary, Series};
use super::results::{Status, Summary};
use super::sleep::OtherIndices;
use crate::signal::Span;

/// A night's events, and the time in which they do not count. Reviews store this.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scoring {
    pub events: Vec<BreathEvent>,
    /// In order, and without overlaps.
    pub left_out: Vec<LeftOut>,
}

impl BreathingSummary {
    /// Its apneas and hypopneas, in order.
    pub fn events(&self) -> Vec<BreathEvent> {
        let apneas = self.apneas.iter().map(|apnea| BreathEvent {
            span: Span {
                start_s: apnea.start_s,
                end_s: apnea.end_s,
            },
            event_type: EventType::of_apnea(apnea.apnea_type),
            desaturation_pct: None,
        });
        let hypopneas = self.hypopneas.iter().map(|hypopnea| BreathEvent {
            span: hypopnea.span,
            event_type: EventType::Hypopnea,
            desaturation_pct: hypopnea.desaturation_pct,
        });
        let mut events = Vec::from_iter(apneas.chain(hypopneas));
        events.sort_by(|a, b| a.span.start_s.total_cmp(&b.span.start_s));
        events
    }
}

impl Scoring {
    /// What the detectors found, in a summary that no scoring has been applied to.
    pub fn automatic(summary: &Summary, status: &Status) -> Self {
        let events = summary.breathing.as_ref().map(BreathingSummary::events);
        Self {
            events: events.unwrap_or_default(),
            left_out: status.left_out.clone(),
        }
    }

    pub fn exclusion_at(&self, time_s: f64) -> Option<Exclusion> {
        let next = self.left_out.get(
            self.left_out
                .partition_point(|own| own.span.end_s <= time_s),
        )?;
        next.span.contains(time_s).then_some(next.why)
    }

    /// Those of some events that lie in the time that is scored, in order.
    pub fn counted<'a>(
        &self,
        events: impl IntoIterator<Item = &'a BreathEvent>,
    ) -> Vec<BreathEvent> {
        let counts = |event: &BreathEvent| self.exclusion_at(event.span.middle_s()).is_none();
        let mut counted = Vec::from_iter(events.into_iter().copied().filter(counts));
        counted.sort_by(|a, b| a.span.start_s.total_cmp(&b.span.start_s));
        counted
    }

    /// Sets the lists and the indices of a summary that no scoring has been applied to.
    pub fn apply(&self, summary: &mut Summary, status: &Status) {
        let events = self.counted(&self.events);
        summary.left_out.clone_from(&self.left_out);
        if let (Some(breathing), Some(seen)) = (&mut summary.breathing, &status.breathing) {
            self.apply_to_breathing(&events, breathing, seen);
            if !status.file_events.is_empty() {
                summary.agreement = Some(Agreement::of(
                    &events,
                    &self.counted(status.file_events.iter()),
                ));
            }
        }
        if let (Some(oxygen), Some(seen)) = (&mut summary.oxygen, &status.oxygen) {
            self.apply_to_oxygen(oxygen, &seen.spo2);
            if summary.breathing.is_some() {
                oxygen.event_burden =
                    hourly_index(burden::area_after(&events, &seen.spo2), oxygen.scored_s);
            }
        }
        let oxygen = summary.oxygen.as_ref();
        let others = OtherIndices {
            ahi: summary
                .breathing
                .as_ref()
                .and_then(|breathing| breathing.ahi),
            odi3: oxygen.and_then(|oxygen| oxygen.odi3),
            odi4: oxygen.and_then(|oxygen| oxygen.odi4),
        };
        let of_heart = summary.heart.as_mut().map(|heart| &mut heart.sleep);
        for sleep in summary.sleep.iter_mut().chain(of_heart) {
            sleep.apnea_screening = sleep.apnea_screening.map(|result| others.temper(result));
        }
    }

    fn apply_to_breathing(
        &self,
        events: &[BreathEvent],
        breathing: &mut BreathingSummary,
        seen: &BreathingStatus,
    ) {
        // After days of watching, the oldest events are only counted.
        let forgotten_apneas = seen.apneas.len() - seen.apneas.kept();
        let forgotten_hypopneas = seen.hypopneas.len() - seen.hypopneas.kept();
        breathing.apneas.clear();
        breathing.hypopneas.clear();
        for &BreathEvent {
            span,
            event_type,
            desaturation_pct,
        } in events
        {
            match event_type {
                EventType::Hypopnea => breathing.hypopneas.push(Hypopnea {
                    span,
                    desaturation_pct,
                }),
                _ => breathing.apneas.push(Apnea {
                    start_s: span.start_s,
                    end_s: span.end_s,
                    apnea_type: event_type.apnea_type(),
                }),
            }
        }
        let left_out_s: f64 = self.left_out.iter().map(|own| seen.seen_s(own.span)).sum();
        breathing.scored_s = (breathing.valid_s - left_out_s).max(0.0);
        let apneas = forgotten_apneas + breathing.apneas.len();
        let hypopneas = match breathing.ahi_rule {
            AhiRule::Apneas => 0,
            _ => forgotten_hypopneas + breathing.hypopneas.len(),
        };
        breathing.apnea_index = hourly_index(apneas as f64, breathing.scored_s);
        breathing.ahi = hourly_index((apneas + hypopneas) as f64, breathing.scored_s);
    }

    fn apply_to_oxygen(&self, oxygen: &mut OxygenSummary, spo2: &Series) {
        // An airflow sensor that is off takes nothing from the oximeter.
        let left_out = Vec::from_iter(
            self.left_out
                .iter()
                .filter(|own| own.why != Exclusion::LostSignal),
        );
        if left_out.is_empty() {
            return;
        }
        let is_left_out = |time_s: f64| {
            self.exclusion_at(time_s)
                .is_some_and(|why| why != Exclusion::LostSignal)
        };
        let dropped = Vec::from_iter(
            oxygen
                .desaturations
                .extract_if(.., |dip| is_left_out(dip.nadir_s)),
        );
        let left_out_s: f64 = left_out
            .iter()
            .map(|own| spo2.covered_s(own.span.start_s, own.span.end_s))
            .sum();
        oxygen.scored_s = (oxygen.valid_s - left_out_s).max(0.0);
        let valid_s = oxygen.valid_s;
        let scored_s = oxygen.scored_s;
        let less = |index: Option<f64>, amount: f64| {
            hourly_index((index? * valid_s / 3600.0 - amount).max(0.0), scored_s)
        };
        let deep = dropped
            .iter()
            .filter(|dip| dip.falls_by(DEEP_FALL_PCT))
            .count();
        oxygen.odi3 = less(oxygen.odi3, dropped.len() as f64);
        oxygen.odi4 = less(oxygen.odi4, deep as f64);
        oxygen.hypoxic_burden = less(
            oxygen.hypoxic_burden,
            dropped.iter().map(|dip| dip.area_pct_s / 60.0).sum(),
        );
        if left_out.iter().any(|own| own.why == Exclusion::Reviewer) {
            self.drop_artefacts(oxygen, spo2);
        }
    }

    /// A low SpO2 is a fact while awake too. It goes only with what a reviewer has excluded.
    fn drop_artefacts(&self, oxygen: &mut OxygenSummary, spo2: &Series) {
        let is_kept = |time_s: f64| self.exclusion_at(time_s) != Some(Exclusion::Reviewer);
        let kept_pct = spo2
            .between(f64::MIN, f64::MAX)
            .filter(|sample| is_kept(sample.time_s))
            .map(|sample| sample.value);
        oxygen.min_pct = kept_pct.clone().reduce(f32::min);
        oxygen.mean_pct = crate::dsp::mean(kept_pct).map(f64::from);
        let excluded = self
            .left_out
            .iter()
            .filter(|own| own.why == Exclusion::Reviewer);
        let is_low = |pct: f32| f32::from(u8::from(pct < LOW_SPO2_PCT));
        let low_s: f64 = excluded
            .map(|own| spo2.integral(own.span.start_s, own.span.end_s, is_low))
            .sum();
        oxygen.t90_s = oxygen.t90_s.map(|t90_s| (t90_s - low_s).max(0.0));
        oxygen
            .episodes
            .retain(|episode| is_kept(episode.start_s + episode.duration_s / 2.0));
    }
}
