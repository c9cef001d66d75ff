//! Decides which shallow stretches are hypopneas, once the oximeter has had time to answer.

use std::collections::VecDeque;

use serde::Serialize;

use super::shallow::Fall;
use super::span::Span;
use crate::analysis::logbook::Logbook;
use crate::analysis::oxygen::{Desaturation, Oxygen};
use crate::signal::{Event, EventKind, Log};

/// A desaturation belongs to an event if it starts this soon after the event's end.
const LATEST_START_S: f64 = 30.0;
/// By this long after the end it has reached its nadir.
const LATEST_NADIR_S: f64 = 60.0;
/// SpO2 must be there for this share of the event and the time after it.
const LEAST_COVER: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Hypopnea {
    #[serde(flatten)]
    pub span: Span,
    /// `None` for one that is scored by the machines' rule, for want of SpO2.
    pub desaturation_pct: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct Hypopneas {
    pub scored: Log<Hypopnea>,
    least_fall_pct: f32,
    waiting: VecDeque<(Span, Fall)>,
    /// The nadir of the last desaturation that was used, since each confirms one event.
    used_nadir_s: f64,
}

impl Hypopneas {
    pub fn new(least_fall_pct: f32) -> Self {
        Self {
            scored: Log::default(),
            least_fall_pct,
            waiting: VecDeque::new(),
            used_nadir_s: f64::MIN,
        }
    }

    pub fn consider(&mut self, span: Span, fall: Fall) {
        self.waiting.push_back((span, fall));
    }

    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Scores the stretches that are due. At the end of the data, `is_final`, all are.
    pub fn score(
        &mut self,
        (now_s, is_final): (f64, bool),
        apneas: &Log<Span>,
        oxygen: Option<&Oxygen>,
        book: &mut Logbook,
    ) {
        let is_due = |(span, _): &mut (Span, Fall)| {
            is_final || oxygen.is_none() || now_s >= span.end_s + LATEST_NADIR_S
        };
        while let Some((span, fall)) = self.waiting.pop_front_if(is_due) {
            let is_scored = self
                .scored
                .last()
                .is_some_and(|last| last.span.overlaps(span));
            if is_scored
                || apneas
                    .after(|apnea| apnea.end_s <= span.start_s)
                    .next()
                    .is_some_and(|apnea| apnea.overlaps(span))
            {
                continue;
            }
            let until_s = now_s.min(span.end_s + LATEST_START_S);
            let covers = |oxygen: &&Oxygen| {
                oxygen.spo2().covered_s(span.start_s, until_s)
                    >= LEAST_COVER * (until_s - span.start_s)
            };
            let (desaturation_pct, text) = match (oxygen.filter(covers), fall) {
                (None, Fall::By50) => (
                    None,
                    format!("Hypopnea, breaths halved for {:.0} s", span.duration_s()),
                ),
                (Some(oxygen), Fall::By30) => {
                    let Some(dip) = self.desaturation_after(span, apneas, oxygen) else {
                        continue;
                    };
                    self.used_nadir_s = dip.nadir_s;
                    let (length_s, before, nadir) =
                        (span.duration_s(), dip.before_pct, dip.nadir_pct);
                    (
                        Some(before - nadir),
                        format!(
                            "Hypopnea for {length_s:.0} s; SpO2 fell from {before:.0} to {nadir:.0} %"
                        ),
                    )
                }
                _ => continue,
            };
            self.scored.push(Hypopnea {
                span,
                desaturation_pct,
            });
            book.log(Event::info(now_s, EventKind::Hypopnea, &text));
        }
    }

    fn desaturation_after(
        &self,
        span: Span,
        apneas: &Log<Span>,
        oxygen: &Oxygen,
    ) -> Option<Desaturation> {
        let earliest_nadir_s = f64::midpoint(span.start_s, span.end_s).max(self.used_nadir_s);
        let follows_apnea = |dip: &Desaturation| {
            let mut near = apneas.after(|apnea| apnea.end_s < dip.nadir_s - LATEST_START_S);
            near.next()
                .is_some_and(|apnea| f64::midpoint(apnea.start_s, apnea.end_s) < dip.nadir_s)
        };
        oxygen
            .desaturations()
            .after(|dip| dip.nadir_s <= earliest_nadir_s)
            .take_while(|dip| dip.start_s <= span.end_s + LATEST_START_S)
            .find(|dip| dip.falls_by(self.least_fall_pct) && !follows_apnea(dip))
            .copied()
    }
}
