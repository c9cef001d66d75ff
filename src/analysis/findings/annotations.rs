//! What a file's annotations say of the night: its own events, the stages of sleep, and the lights.

use super::machine_counts::MachineCounts;
use crate::analysis::vocabulary::{BreathEvent, EventType, Exclusion, LeftOut};
use crate::signal::names::words;
use crate::signal::{Annotation, Author, Log, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Meaning {
    Event(EventType),
    Asleep,
    Awake,
    LightsOff,
    LightsOn,
}

impl Meaning {
    fn of(name: &str) -> Option<Self> {
        let words = words(name);
        let words = Vec::from_iter(words.iter().map(String::as_str));
        let has = |beginning: &str| words.iter().any(|word| word.starts_with(beginning));
        let stage = match words[..] {
            ["lights" | "light", "off" | "out", ..] | ["lightsoff"] => {
                return Some(Self::LightsOff);
            }
            ["lights" | "light", "on", ..] | ["lightson"] => return Some(Self::LightsOn),
            _ if has("hypopn") => return Some(Self::Event(EventType::Hypopnea)),
            _ if has("apnea") || has("apnoe") => {
                let typed = EventType::TYPED
                    .into_iter()
                    .find(|own| own.apnea_type().is_some_and(|own| has(own.name())));
                return Some(Self::Event(typed.unwrap_or(EventType::Apnea)));
            }
            ["sleep", "stage", stage] | ["stage", stage] => stage,
            ["sleep", "stage"] | ["movement", "time"] => "w",
            // A lone digit or R could be any mark.
            [stage] if stage.len() > 1 || stage == "w" => stage,
            _ => return None,
        };
        match stage {
            "w" | "wake" | "awake" | "0" => Some(Self::Awake),
            "1" | "2" | "3" | "4" | "n1" | "n2" | "n3" | "n4" | "r" | "rem" | "nrem" => {
                Some(Self::Asleep)
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Annotations {
    pub events: Log<BreathEvent>,
    /// Of those that a CPAP machine scored.
    pub machine_counts: MachineCounts,
    sleep: Vec<Span>,
    /// The start of a stage of sleep that has no length, and lasts until the next stage.
    asleep_since_s: Option<f64>,
    first_lights_off_s: Option<f64>,
    /// The times that the lights were on again. The last is open if they still are.
    lights_on: Vec<Span>,
}

impl Annotations {
    /// They must come in order.
    pub fn add(&mut self, annotation: &Annotation) {
        let span = Span {
            start_s: annotation.time_s,
            end_s: annotation.time_s + annotation.length_s.unwrap_or(0.0),
        };
        let is_by_machine = annotation.author == Author::Machine;
        match Meaning::of(&annotation.name) {
            // Text without a length is a remark. Only a machine gives its hypopneas none.
            Some(Meaning::Event(event_type)) if annotation.length_s.is_some() || is_by_machine => {
                if is_by_machine {
                    self.machine_counts.add(event_type);
                }
                self.events.push(BreathEvent {
                    span,
                    event_type,
                    desaturation_pct: None,
                });
            }
            Some(stage @ (Meaning::Asleep | Meaning::Awake)) => {
                self.add_stage(span, stage == Meaning::Asleep)
            }
            Some(Meaning::LightsOff) => match self.lights_on.last_mut() {
                Some(last) => last.end_s = last.end_s.min(span.start_s),
                None => drop(self.first_lights_off_s.get_or_insert(span.start_s)),
            },
            Some(Meaning::LightsOn) if self.first_lights_off_s.is_some() => {
                self.lights_on.push(Span {
                    end_s: f64::MAX,
                    ..span
                })
            }
            _ => {}
        }
    }

    fn add_stage(&mut self, span: Span, is_asleep: bool) {
        if let Some(start_s) = self.asleep_since_s.take() {
            self.add_sleep(Span {
                start_s,
                end_s: span.start_s,
            });
        }
        if is_asleep && span.duration_s() > 0.0 {
            self.add_sleep(span);
        } else if is_asleep {
            self.asleep_since_s = Some(span.start_s);
        }
    }

    fn add_sleep(&mut self, span: Span) {
        /// Onsets are rounded, so stages that follow each other may not quite touch.
        const TOUCHING_S: f64 = 0.01;
        match self.sleep.last_mut() {
            Some(last) if span.start_s <= last.end_s + TOUCHING_S => {
                last.end_s = last.end_s.max(span.end_s)
            }
            _ => self.sleep.push(span),
        }
    }

    pub const fn has_hypnogram(&self) -> bool {
        !self.sleep.is_empty() || self.asleep_since_s.is_some()
    }

    /// The parts of a recording that are not sleep by these marks.
    pub fn left_out(&self, whole: Span) -> Vec<LeftOut> {
        let mut stretches = Vec::new();
        let mut add = |start_s: f64, end_s: f64, why| {
            stretches.push(LeftOut {
                span: Span {
                    start_s: start_s.max(whole.start_s),
                    end_s: end_s.min(whole.end_s),
                },
                why,
            });
        };
        if let Some(off_s) = self.first_lights_off_s {
            add(whole.start_s, off_s, Exclusion::LightsOn);
        }
        for on in &self.lights_on {
            add(on.start_s, on.end_s, Exclusion::LightsOn);
        }
        if self.has_hypnogram() {
            let mut woke_s = whole.start_s;
            for sleep in &self.sleep {
                add(woke_s, sleep.start_s, Exclusion::Awake);
                woke_s = sleep.end_s;
            }
            add(
                woke_s,
                self.asleep_since_s.unwrap_or(whole.end_s),
                Exclusion::Awake,
            );
        }
        stretches
    }
}
