//! Decides which shallow stretches are hypopneas, once the oximeter has had time to answer.

use std::collections::VecDeque;

use super::shallow::{Depth, LONGEST_SHALLOW_S};
use super::study::hypopnea_in;
use super::view::View;
use crate::analysis::detectors::oxygen::Oxygen;
use crate::analysis::vocabulary::{Fall, Hypopnea, Logbook, Series};
use crate::signal::{Event, EventKind, Log, Span};

/// A desaturation belongs to an event if it starts this soon after the event's end.
const LATEST_START_S: f64 = 30.0;
/// By this long after the end it has reached its nadir.
const LATEST_NADIR_S: f64 = 60.0;
/// Blood takes this long to the finger, so an earlier nadir belongs to what came before the event.
const EARLIEST_NADIR_S: f64 = 12.0;
/// Two events may share this much of the one breath between them.
const SHARED_S: f64 = 1.0;
/// SpO2 must be there for this share of the event and the time after it.
const LEAST_SPO2_COVER: f64 = 0.7;

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub span: Span,
    pub depth: Depth,
    /// Whether it is from a sleep study's sensor.
    pub is_of_study: bool,
}

#[derive(Clone, Debug)]
pub struct Hypopneas {
    pub scored: Log<Hypopnea>,
    least_fall_pct: f32,
    waiting: VecDeque<Candidate>,
    /// The nadir of the last desaturation that was used, since each confirms one event.
    used_nadir_s: f64,
    /// The end of the last apnea that has been given its fall.
    apneas_served_s: f64,
}

impl Hypopneas {
    pub fn new(least_fall_pct: f32) -> Self {
        Self {
            scored: Log::default(),
            least_fall_pct,
            waiting: VecDeque::new(),
            used_nadir_s: f64::MIN,
            apneas_served_s: f64::MIN,
        }
    }

    pub fn consider(&mut self, candidate: Candidate) {
        self.waiting.push_back(candidate);
    }

    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Scores the stretches that are due.
    pub fn score(&mut self, view: View<'_>, apneas: &Log<Span>, book: &mut Logbook) {
        let View {
            now_s,
            is_final,
            oxygen,
            ..
        } = view;
        let is_due = |own: &mut Candidate| {
            is_final || oxygen.is_none() || now_s >= own.span.end_s + LATEST_NADIR_S
        };
        while let Some(candidate) = self.waiting.pop_front_if(is_due) {
            let parts = between_apneas(candidate.span, apneas);
            // A machine scores an apnea and the shallow breaths around it as one event.
            if !candidate.is_of_study && parts != [candidate.span] {
                continue;
            }
            for mut rest in parts {
                let part = |span| Candidate { span, ..candidate };
                while let Some((hypopnea, fall)) = self.judge(part(rest), view, apneas) {
                    self.keep(hypopnea, fall, now_s, book);
                    if hypopnea.end_s >= rest.end_s {
                        break;
                    }
                    rest.start_s = hypopnea.end_s;
                }
            }
        }
    }

    /// The first hypopnea in a stretch, with the fall of SpO2 that confirms it.
    fn judge(
        &mut self,
        candidate: Candidate,
        view: View<'_>,
        apneas: &Log<Span>,
    ) -> Option<(Span, Option<Fall>)> {
        let View {
            now_s,
            oxygen,
            channels,
            ..
        } = view;
        let Candidate {
            span,
            depth,
            is_of_study,
        } = candidate;
        let length_s = span.duration_s();
        let is_scored = self
            .scored
            .last()
            .is_some_and(|last| span.start_s < last.span.end_s - SHARED_S);
        let lengths_s = view.lead.pauses.least_hypopnea_s()..=LONGEST_SHALLOW_S;
        if is_scored || (is_of_study && !lengths_s.contains(&length_s)) {
            return None;
        }
        let until_s = now_s.min(span.end_s + LATEST_START_S);
        let covers = |oxygen: &&Oxygen| {
            oxygen.spo2().covered_s(span.start_s, until_s)
                >= LEAST_SPO2_COVER * (until_s - span.start_s)
        };
        match (oxygen.filter(covers), depth) {
            (None, Depth::By50) => Some((span, None)),
            (Some(oxygen), Depth::By30) => {
                let fall = self.own_fall(span, apneas, oxygen.spo2())?;
                let own = if is_of_study {
                    hypopnea_in(span, fall.nadir_s, channels)
                } else {
                    span
                };
                Some((own, Some(fall)))
            }
            _ => None,
        }
    }

    fn keep(&mut self, span: Span, fall: Option<Fall>, now_s: f64, book: &mut Logbook) {
        let length_s = span.duration_s();
        let text = match fall {
            Some(Fall {
                before_pct,
                nadir_pct,
                nadir_s,
            }) => {
                self.used_nadir_s = nadir_s;
                format!(
                    "Hypopnea for {length_s:.0} s; SpO2 fell from {before_pct:.0} to {nadir_pct:.0} %"
                )
            }
            None => format!("Hypopnea, breaths halved for {length_s:.0} s"),
        };
        self.scored.push(Hypopnea {
            span,
            desaturation_pct: fall.map(|fall| fall.before_pct - fall.nadir_pct),
        });
        book.log(Event::info(now_s, EventKind::Hypopnea, &text));
    }

    /// The first fall of SpO2 that no earlier event accounts for. It may be too brief to be a desaturation.
    fn own_fall(&mut self, span: Span, apneas: &Log<Span>, spo2: &Series) -> Option<Fall> {
        let least_pct = self.least_fall_pct;
        let fall_after = |event: Span, used_nadir_s: f64| {
            spo2.first_fall(
                event.start_s.max(used_nadir_s),
                event.end_s + LATEST_START_S,
                least_pct,
            )
        };
        let since_s = self.apneas_served_s.max(span.start_s - LATEST_NADIR_S);
        for &apnea in apneas
            .after(|apnea| apnea.end_s <= since_s)
            .take_while(|apnea| apnea.start_s < span.start_s)
        {
            self.apneas_served_s = apnea.end_s;
            self.used_nadir_s =
                fall_after(apnea, self.used_nadir_s).map_or(self.used_nadir_s, |fall| fall.nadir_s);
        }
        let first = fall_after(span, self.used_nadir_s)?;
        if first.nadir_s < span.start_s + EARLIEST_NADIR_S {
            return fall_after(span, first.nadir_s);
        }
        Some(first)
    }
}

/// The parts of a stretch that lie in no apnea.
fn between_apneas(span: Span, apneas: &Log<Span>) -> Vec<Span> {
    let mut parts = Vec::new();
    let mut start_s = span.start_s;
    for apnea in apneas
        .after(|apnea| apnea.end_s <= span.start_s)
        .take_while(|apnea| apnea.overlaps(span))
    {
        parts.push(Span {
            start_s,
            end_s: apnea.start_s,
        });
        start_s = apnea.end_s;
    }
    parts.push(Span { start_s, ..span });
    parts
}
