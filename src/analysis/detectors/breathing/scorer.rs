//! Turns pauses and shallow stretches into scored events, once their aftermath is known.

use std::collections::VecDeque;

use super::channel::{Channel, LONG_HOLE_S};
use super::effort;
use super::effort::TYPING_DELAY_S;
use super::hypopneas::{Candidate, Hypopneas};
use super::shallow::Depth;
use super::study::pause::{CIRCULATION_S, DESATURATING_S, Pause};
use super::study::{Movement, Reductions, pause};
use super::view::View;
use crate::analysis::detectors::oxygen::Oxygen;
use crate::analysis::vocabulary::{ApneaRule, ApneaType, Exclusion, LeftOut, Logbook, Settings};
use crate::signal::{Kind, Log, Span};

/// Nobody who is awake desaturates by this much, so jerks around such an event are a sleeper's struggle.
const ASLEEP_FALL_PCT: f32 = 7.0;
/// A struggle follows its event within this long.
const STRUGGLE_S: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
struct SeenPause {
    span: Span,
    sensor: Kind,
    is_of_study: bool,
    /// Whether the sensor was called noisy as the pause ended.
    is_noisy: bool,
}

#[derive(Clone, Debug)]
pub struct Scorer {
    pub apnea_seconds: f64,
    waiting: VecDeque<SeenPause>,
    pub apneas: Log<Span>,
    /// For each apnea that is old enough to be typed.
    pub apnea_types: Log<Option<ApneaType>>,
    /// The end of the latest apnea that was taken from a belt, which cannot be typed by one.
    chest_apnea_s: f64,
    pub hypopneas: Hypopneas,
    reductions: Reductions,
    movement: Movement,
    pub left_out: Vec<LeftOut>,
}

pub fn is_of_study(channel: &Channel) -> bool {
    channel.kind.is_raw_airflow() && channel.rule == ApneaRule::Airflow
}

impl Scorer {
    pub fn new(settings: &Settings) -> Self {
        Self {
            apnea_seconds: settings.apnea_seconds,
            waiting: VecDeque::new(),
            apneas: Log::default(),
            apnea_types: Log::default(),
            chest_apnea_s: f64::MIN,
            hypopneas: Hypopneas::new(settings.hypopnea_desaturation.into()),
            reductions: Reductions::default(),
            movement: Movement::default(),
            left_out: Vec::new(),
        }
    }

    pub fn add_pause(&mut self, span: Span, lead: &Channel) {
        let start_s = span.start_s.max(lead.pauses.resumed_s);
        let is_long_enough = start_s == span.start_s || span.end_s - start_s >= self.apnea_seconds;
        let waiting = self.waiting.back_mut().map(|last| &mut last.span);
        match waiting.or(self.apneas.last_mut()) {
            // Another signal saw its beginning.
            Some(last) if start_s < last.end_s - LONG_HOLE_S => {
                last.end_s = last.end_s.max(span.end_s)
            }
            _ if is_long_enough => self.waiting.push_back(SeenPause {
                span: Span { start_s, ..span },
                sensor: lead.kind,
                is_of_study: is_of_study(lead),
                is_noisy: lead
                    .finder
                    .regularity
                    .doubted_since_s(lead.last_s())
                    .is_some(),
            }),
            _ => {}
        }
    }

    pub fn add_shallow(&mut self, span: Span, depth: Depth, lead: &Channel) {
        if depth == Depth::By50 || !is_of_study(lead) {
            self.hypopneas.consider(Candidate {
                span,
                depth,
                is_of_study: false,
            });
        }
    }

    /// With the pauses that have not been judged yet.
    pub fn apneas_so_far(&self) -> Log<Span> {
        let mut apneas = self.apneas.clone();
        self.waiting
            .iter()
            .for_each(|pause| apneas.push(pause.span));
        apneas
    }

    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty()
            && self.reductions.is_idle()
            && self.hypopneas.is_idle()
            && self.apnea_types.len() == self.apneas.len()
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.apneas.forget(|apnea| apnea.end_s < time_s);
        self.apnea_types.keep_last(self.apneas.kept());
        self.hypopneas
            .scored
            .forget(|hypopnea| hypopnea.span.end_s < time_s);
        self.left_out
            .retain(|left_out| left_out.span.end_s >= time_s);
    }

    pub fn score_due(&mut self, view: View<'_>, book: &mut Logbook) {
        let View {
            now_s,
            is_final,
            channels,
            lead,
            ..
        } = view;
        self.judge_pauses(view);
        if channels.iter().any(is_of_study) {
            for span in self.reductions.advance(channels, now_s, is_final) {
                if is_of_study(lead) {
                    self.hypopneas.consider(Candidate {
                        span,
                        depth: Depth::By30,
                        is_of_study: true,
                    });
                }
            }
        }
        // A shallow stretch may yet turn out to be the start of the pause that is under way.
        let is_pausing = !lead.is_cut && lead.pauses.apnea_since_s.is_some();
        if is_final || (!is_pausing && self.waiting.is_empty()) {
            self.hypopneas.score(view, &self.apneas, book);
        }
        while let Some(&apnea) = self.apneas.get(self.apnea_types.len())
            && (is_final || now_s >= apnea.end_s + TYPING_DELAY_S)
        {
            let is_from_airflow = apnea.start_s >= self.chest_apnea_s;
            self.apnea_types.push(if is_from_airflow {
                effort::apnea_type(apnea, channels)
            } else {
                None
            });
        }
        if is_of_study(lead) {
            for span in self.movement.advance(channels, now_s, is_final) {
                if !self.shows_sleep(span) {
                    self.leave_out(span, Exclusion::Moving);
                }
            }
        }
    }

    fn judge_pauses(&mut self, view: View<'_>) {
        let is_due = |pause: &mut SeenPause| {
            let wait_s = if pause.span.duration_s() < DESATURATING_S {
                TYPING_DELAY_S
            } else {
                CIRCULATION_S
            };
            view.is_final || !pause.is_of_study || view.now_s >= pause.span.end_s + wait_s
        };
        let spo2 = view
            .oxygen
            .map(Oxygen::spo2)
            .filter(|spo2| spo2.last_s().is_some());
        while let Some(SeenPause {
            span,
            sensor,
            is_of_study,
            is_noisy,
        }) = self.waiting.pop_front_if(is_due)
        {
            let verdict = match (is_of_study, is_noisy) {
                (false, _) => Pause::Apneas(vec![span]),
                (true, true) => Pause::LostSignal,
                (true, false) => {
                    pause::judge(span, sensor, self.apnea_seconds, view.channels, spo2)
                }
            };
            match verdict {
                Pause::Apneas(apneas) => apneas.into_iter().for_each(|own| self.apneas.push(own)),
                // With SpO2 the search for reductions has it too.
                Pause::Shallow => self.hypopneas.consider(Candidate {
                    span,
                    depth: Depth::By50,
                    is_of_study,
                }),
                Pause::LostSignal => self.leave_out(span, Exclusion::LostSignal),
            }
            if sensor.is_effort() {
                self.chest_apnea_s = span.end_s;
            }
        }
    }

    fn shows_sleep(&self, restless: Span) -> bool {
        let from_s = restless.start_s - STRUGGLE_S;
        let mut apneas = self.apneas.after(|apnea| apnea.start_s < from_s);
        let hypopneas = self.hypopneas.scored.after(|own| own.span.start_s < from_s);
        apneas.any(|apnea| apnea.start_s < restless.end_s)
            || hypopneas
                .take_while(|own| own.span.start_s < restless.end_s)
                .any(|own| own.desaturation_pct >= Some(ASLEEP_FALL_PCT))
    }

    fn leave_out(&mut self, span: Span, why: Exclusion) {
        match self.left_out.last_mut() {
            Some(last) if last.why == why && last.span.overlaps(span) => {
                last.span.end_s = span.end_s
            }
            _ => self.left_out.push(LeftOut { span, why }),
        }
    }
}
