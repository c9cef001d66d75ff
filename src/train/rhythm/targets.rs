//! What is known of each moment of a labelled record: a ventricular rhythm, fibrillation, or neither.

use crate::databases::{BeatLabel, JudgedAlarm, Labels, Record, Rhythm};
use crate::signal::TICK_S;
use crate::signal::{EventKind, Span};

const FOREVER: Span = Span {
    start_s: f64::MIN,
    end_s: f64::MAX,
};
/// Ventricular tachycardia is this many ventricular beats, at no more than this mean interval.
const RUN_BEATS: usize = 5;
const RUN_INTERVAL_S: f64 = 0.6;
/// A rhythm shows in the measures this long after it begins, and lingers in them this long after it ends.
const SHOWS_S: f64 = 2.5;
const FIBRILLATION_SHOWS_S: f64 = 4.0;
const LINGERS_S: f64 = 4.0;
/// A beat is known this long after it happens, and a tick comes within this long after that.
const KNOWN_S: f64 = 0.3;

/// A true alarm's rhythm is sought in this long before it.
const SOUGHT_S: f64 = 12.0;
/// The Creighton database marks little but fibrillation, and only roughly where it begins.
const ROUGH_DATABASE: &str = "cudb";
const ROUGH_S: f64 = 10.0;

/// A row that was nearly taken for the rhythm weighs most where every beat is labelled, and least amid
/// rhythms that are only labelled in stretches.
const HARD_WEIGHT_BY_BEATS: f32 = 8.0;
const HARD_WEIGHT_BY_STRETCHES: f32 = 0.2;
/// A run of five beats gives only a tick or two.
const RUN_WEIGHT: f32 = 5.0;

const fn span(start_s: f64, end_s: f64) -> Span {
    Span { start_s, end_s }
}

pub fn is_within(spans: &[Span], time_s: f64) -> bool {
    spans
        .iter()
        .any(|span| (span.start_s..=span.end_s).contains(&time_s))
}

/// Times in `yes` have the rhythm, the rest of `maybe` is left out, and all else does not have it.
#[derive(Default)]
pub struct Known {
    yes: Vec<Span>,
    maybe: Vec<Span>,
}

impl Known {
    pub fn at(&self, time_s: f64) -> Option<bool> {
        let is_yes = is_within(&self.yes, time_s);
        (is_yes || !is_within(&self.maybe, time_s)).then_some(is_yes)
    }
}

pub struct Targets {
    pub ventricular: Known,
    pub fibrillation: Known,
    /// A true alarm says that the rhythm is somewhere in this time, and not where.
    pub somewhere: Option<Span>,
    /// Where a no is certain. Elsewhere it is only likely.
    pub certain: Option<Span>,
    pub yes_weight: f32,
    pub hard_weight: f32,
}

impl Targets {
    pub fn of(record: &Record, labels: &Labels, duration_s: f64) -> Self {
        let mut targets = Self {
            ventricular: Known::default(),
            fibrillation: Known::default(),
            somewhere: None,
            certain: Some(FOREVER),
            yes_weight: 1.0,
            hard_weight: 1.0,
        };
        let is_rough = record
            .listed
            .is_some_and(|listed| listed.database == ROUGH_DATABASE);
        if let Some(alarm) = labels.alarm {
            targets.add_alarm(alarm, JudgedAlarm::judged(duration_s));
        } else if !labels.beats.is_empty() && !is_rough {
            targets.add_runs(labels);
        } else if !labels.is_normal {
            targets.add_stretches(labels, is_rough);
        }
        for episode in labels.fibrillation() {
            targets.add_episode(episode);
            targets
                .fibrillation
                .yes
                .push(span(episode.start_s + FIBRILLATION_SHOWS_S, episode.end_s));
        }
        targets
    }

    fn add_episode(&mut self, episode: Span) {
        self.ventricular
            .yes
            .push(span(episode.start_s + SHOWS_S, episode.end_s));
        self.leave_out(span(episode.start_s, episode.end_s + LINGERS_S));
    }

    fn leave_out(&mut self, span: Span) {
        self.ventricular.maybe.push(span);
        self.fibrillation.maybe.push(span);
    }

    fn add_runs(&mut self, labels: &Labels) {
        self.yes_weight = RUN_WEIGHT;
        self.hard_weight = HARD_WEIGHT_BY_BEATS;
        let runs = labels
            .beats
            .split(|beat| !matches!(beat.label, BeatLabel::Ventricular | BeatLabel::Fusion));
        for run in runs.filter(|run| run.len() >= RUN_BEATS - 1) {
            self.ventricular
                .maybe
                .push(span(run[2].time_s, run[run.len() - 1].time_s + SHOWS_S));
            for five in run.windows(RUN_BEATS) {
                let last_s = five[RUN_BEATS - 1].time_s;
                if last_s - five[0].time_s < (RUN_BEATS - 1) as f64 * RUN_INTERVAL_S {
                    self.ventricular
                        .yes
                        .push(span(last_s + KNOWN_S, last_s + KNOWN_S + TICK_S));
                }
            }
        }
    }

    fn add_stretches(&mut self, labels: &Labels, is_rough: bool) {
        self.hard_weight = HARD_WEIGHT_BY_STRETCHES;
        let tachycardia = || labels.spans_of(Rhythm::VentricularTachycardia);
        tachycardia().for_each(|episode| self.add_episode(episode));
        if is_rough {
            self.certain = None;
            for episode in tachycardia().chain(labels.fibrillation()) {
                self.leave_out(span(episode.start_s - ROUGH_S, episode.end_s + ROUGH_S));
            }
        }
    }

    fn add_alarm(&mut self, alarm: JudgedAlarm, judged: Span) {
        let [is_tachycardia, is_fibrillation] = [
            EventKind::VentricularTachycardia,
            EventKind::VentricularFibrillation,
        ]
        .map(|kind| alarm.kind == kind);
        self.certain = is_tachycardia.then_some(judged);
        if alarm.is_true && (is_tachycardia || is_fibrillation) {
            self.ventricular.maybe.push(FOREVER);
            self.somewhere = Some(span(judged.end_s - SOUGHT_S, judged.end_s));
        }
        if alarm.is_true && is_fibrillation {
            self.fibrillation
                .yes
                .push(span(judged.end_s - 2.0 * TICK_S, judged.end_s));
            self.fibrillation.maybe.push(FOREVER);
        }
    }
}
