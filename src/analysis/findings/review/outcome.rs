//! The edits as a review stores them, and the night after them.

use serde::{Deserialize, Serialize};

use super::heart::{EditedHeart, HeartEdit};
use super::oxygen::{self, DipEdit, ReviewedDip, reviewed_dips};
use crate::analysis::findings::night::NightLists;
use crate::analysis::findings::scoring::Scoring;
use crate::analysis::vocabulary::{BreathEvent, EventType, Exclusion, LeftOut, disjoint, without};
use crate::signal::{Alarm, Event, EventKind, Log, Priority, Span, Spans, count_of, printable};

/// A later version may raise the same alarm this much sooner or later.
const SAME_ALARM_S: f64 = 10.0;

/// An event is known by its position among the automatic ones, which the added ones follow. Reviews store these names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "edit", rename_all = "snake_case")]
pub enum Edit {
    Reject {
        event: usize,
    },
    Restore {
        event: usize,
    },
    Add {
        span: Span,
        #[serde(rename = "type")]
        event_type: EventType,
    },
    Move {
        event: usize,
        span: Span,
    },
    Retype {
        event: usize,
        #[serde(rename = "type")]
        event_type: EventType,
    },
    Exclude {
        span: Span,
    },
    Include {
        span: Span,
    },
    Note {
        time_s: f64,
        text: String,
    },
    JudgeAlarm {
        kind: EventKind,
        raised_s: f64,
        is_false: bool,
    },
    Heart(HeartEdit),
    Oxygen(DipEdit),
    /// The ECG around this time, for the report.
    ChooseStrip {
        time_s: f64,
        is_chosen: bool,
    },
    /// It replaces any before it.
    Conclude {
        text: String,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SignedEdit {
    #[serde(flatten)]
    pub edit: Edit,
    pub by: String,
    pub utc: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Review {
    /// What the reviewer was shown. It is kept, so that a later version's detectors cannot change a signed night.
    pub automatic: Scoring,
    pub edits: Vec<SignedEdit>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReviewedEvent {
    pub event: BreathEvent,
    pub is_rejected: bool,
    pub is_edited: bool,
}

/// A night as it stands after the edits.
#[derive(Clone, Debug)]
pub struct Reviewed {
    /// By the numbers that edits know them by.
    pub events: Vec<ReviewedEvent>,
    /// Those of the first oximeter.
    pub dips: Vec<ReviewedDip>,
    pub scoring: Scoring,
    pub lists: NightLists,
    /// The time whose beats do not count: noise, and what the reviewer has excluded.
    pub unread: Spans,
    pub has_heart_edits: bool,
    pub notes: Vec<Event>,
    pub summary: ReviewSummary,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ReviewSummary {
    pub edits: usize,
    pub by: Vec<String>,
    /// The `id` of each alarm that was marked false.
    pub false_alarms: Vec<usize>,
    /// The ECG that was marked as noise.
    pub noise: Spans,
    /// The middle of each strip that was chosen for the report, in order.
    pub strips_s: Vec<f64>,
    pub conclusion: Option<Conclusion>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Conclusion {
    pub text: String,
    pub by: String,
    pub utc: String,
}

impl ReviewSummary {
    /// `3 edits by ana, ben`.
    pub fn words(&self) -> String {
        format!("{} by {}", count_of(self.edits, "edit"), self.by.join(", "))
    }
}

impl Review {
    /// The error says which edit makes no sense.
    pub fn outcome(&self, lists: &NightLists, alarms: &Log<Alarm>) -> Result<Reviewed, String> {
        let untouched = |&event: &BreathEvent| ReviewedEvent {
            event,
            is_rejected: false,
            is_edited: false,
        };
        let mut reviewed = Reviewed {
            events: self.automatic.events.iter().map(untouched).collect(),
            dips: Vec::new(),
            scoring: Scoring {
                events: Vec::new(),
                left_out: disjoint(self.automatic.left_out.clone()),
            },
            lists: lists.clone(),
            unread: Spans::default(),
            has_heart_edits: false,
            notes: Vec::new(),
            summary: ReviewSummary {
                edits: self.edits.len(),
                ..ReviewSummary::default()
            },
        };
        for (number, signed) in (1..).zip(&self.edits) {
            reviewed.take(signed, alarms).ok_or_else(|| {
                format!(
                    "edit {number} names an event that is not there, or a time that runs backwards"
                )
            })?;
        }
        let kept = reviewed.events.iter().filter(|own| !own.is_rejected);
        reviewed.scoring.events = kept.map(|own| own.event).collect();
        reviewed.take_heart_edits(&self.edits, lists);
        reviewed.take_oxygen_edits(&self.edits);
        Ok(reviewed)
    }
}

impl Reviewed {
    fn edited(&mut self, event: usize) -> Option<&mut ReviewedEvent> {
        let own = self.events.get_mut(event)?;
        own.is_edited = true;
        Some(own)
    }

    fn take(&mut self, signed: &SignedEdit, alarms: &Log<Alarm>) -> Option<()> {
        let by = printable(&signed.by);
        let forwards = |span: Span| (span.duration_s() >= 0.0).then_some(span);
        match signed.edit {
            Edit::Reject { event } => self.edited(event)?.is_rejected = true,
            Edit::Restore { event } => self.edited(event)?.is_rejected = false,
            Edit::Move { event, span } => self.edited(event)?.event.span = forwards(span)?,
            Edit::Retype { event, event_type } => {
                let own = self.edited(event)?;
                own.event.event_type = event_type;
                own.is_rejected = false;
            }
            Edit::Add { span, event_type } => {
                let event = BreathEvent {
                    span: forwards(span)?,
                    event_type,
                    desaturation_pct: None,
                };
                self.events.push(ReviewedEvent {
                    event,
                    is_rejected: false,
                    is_edited: true,
                });
            }
            Edit::Exclude { span } => {
                let mut left_out = without(&self.scoring.left_out, forwards(span)?);
                left_out.push(LeftOut {
                    span,
                    why: Exclusion::Reviewer,
                });
                self.scoring.left_out = disjoint(left_out);
            }
            Edit::Include { span } => {
                self.scoring.left_out = without(&self.scoring.left_out, forwards(span)?)
            }
            Edit::Note { time_s, ref text } => self.notes.push(Event::info(
                time_s,
                EventKind::Mark,
                &format!("Note by {by}: {text}"),
            )),
            Edit::JudgeAlarm {
                kind,
                raised_s,
                is_false,
            } => {
                if let Some(alarm) = alarms.iter().find(|alarm| {
                    alarm.kind == kind && (alarm.raised_s - raised_s).abs() <= SAME_ALARM_S
                }) {
                    self.summary.false_alarms.retain(|&id| id != alarm.id);
                    self.summary
                        .false_alarms
                        .extend(is_false.then_some(alarm.id));
                }
            }
            Edit::Heart(ref edit) => {
                if let Some(span) = edit.span() {
                    forwards(span)?;
                }
            }
            Edit::Oxygen(edit) => {
                forwards(edit.span)?;
            }
            Edit::ChooseStrip { time_s, is_chosen } => {
                let strips_s = &mut self.summary.strips_s;
                strips_s.retain(|&own_s| own_s != time_s);
                strips_s.extend(is_chosen.then_some(time_s));
                strips_s.sort_by(f64::total_cmp);
            }
            Edit::Conclude { ref text } => {
                self.summary.conclusion = (!text.trim().is_empty()).then(|| Conclusion {
                    text: printable(text.trim()),
                    by: by.clone(),
                    utc: printable(&signed.utc),
                });
            }
        }
        if !self.summary.by.contains(&by) {
            self.summary.by.push(by);
        }
        Some(())
    }

    fn excluded(&self) -> Spans {
        let left_out = self.scoring.left_out.iter();
        let excluded = left_out.filter(|own| own.why == Exclusion::Reviewer);
        excluded.map(|own| own.span).collect()
    }

    fn take_oxygen_edits(&mut self, edits: &[SignedEdit]) {
        let edits = Vec::from_iter(edits.iter().filter_map(|signed| match signed.edit {
            Edit::Oxygen(edit) => Some(edit),
            _ => None,
        }));
        let excluded = self.excluded();
        let is_edited = !edits.is_empty() || !excluded.is_empty();
        if let Some(first) = &mut self.lists.oxygen {
            self.dips = reviewed_dips(first, &edits);
            if is_edited {
                oxygen::apply(first, &self.dips, &excluded);
            }
        }
        if let Some(second) = self.lists.second_oxygen.as_mut().filter(|_| is_edited) {
            let dips = reviewed_dips(second, &[]);
            oxygen::apply(second, &dips, &excluded);
        }
    }

    fn take_heart_edits(&mut self, edits: &[SignedEdit], automatic: &NightLists) {
        let Some(found) = &automatic.heart else {
            return;
        };
        self.unread = self.excluded();
        self.has_heart_edits = !self.unread.is_empty() || !self.summary.false_alarms.is_empty();
        let mut heart = EditedHeart::new(found);
        for &id in &self.summary.false_alarms {
            heart.reject_alarm(id);
        }
        for signed in edits {
            if let Edit::Heart(edit) = &signed.edit {
                heart.take(edit);
                self.has_heart_edits = true;
            }
        }
        if !self.has_heart_edits {
            return;
        }
        heart.noise.iter().for_each(|&span| self.unread.add(span));
        let edited = heart.finish(&self.unread);
        for alarm in &found.alarms {
            let is_gone = edited.alarms.iter().all(|own| own.id != alarm.id);
            if is_gone && !self.summary.false_alarms.contains(&alarm.id) {
                self.summary.false_alarms.push(alarm.id);
            }
        }
        if let Some(minutes) = &mut self.lists.minutes {
            minutes.withhold_beats(&self.unread);
            minutes.withhold_beats(&heart.added_fibrillation);
        }
        self.lists.heart = Some(edited);
        self.summary.noise = heart.noise;
    }

    /// Keeps what lies in the part of the recording that was analysed.
    pub fn cut_to(&mut self, part: Span) {
        let scoring = &mut self.scoring;
        scoring
            .events
            .retain(|own| part.contains(own.span.middle_s()));
        scoring.left_out = without(&scoring.left_out, Span::new(f64::MIN, part.start_s));
        scoring.left_out = without(&scoring.left_out, Span::new(part.end_s, f64::MAX));
        self.notes.retain(|note| part.contains(note.time_s));
        self.summary.strips_s.retain(|&own_s| part.contains(own_s));
        self.summary.noise = self.summary.noise.within(part).collect();
    }

    /// Makes a night's log tell of the reviewed events and the notes. The night begins at `first_s`.
    pub fn rewrite_log(&self, log: &mut Vec<Event>, alarms: &Log<Alarm>, first_s: f64) {
        let is_automatic = |event: &Event| {
            event.priority == Priority::Info
                && matches!(event.kind, EventKind::Apnea | EventKind::Hypopnea)
        };
        log.retain(|event| !is_automatic(event));
        for BreathEvent {
            span, event_type, ..
        } in self.scoring.counted(&self.scoring.events)
        {
            let kind = if event_type == EventType::Hypopnea {
                EventKind::Hypopnea
            } else {
                EventKind::Apnea
            };
            let is_alarm = |event: &Event| {
                event.kind == kind && event.priority > Priority::Info && span.contains(event.time_s)
            };
            if !log.iter().any(is_alarm) {
                log.push(Event::info(
                    span.end_s,
                    kind,
                    &format!("{} for {:.0} s", event_type.name(), span.duration_s()),
                ));
            }
        }
        for alarm in alarms
            .iter()
            .filter(|alarm| self.summary.false_alarms.contains(&alarm.id))
        {
            log.push(Event::info(
                alarm.raised_s,
                EventKind::Mark,
                &format!("Marked false: {}", alarm.text),
            ));
        }
        log.push(Event::info(
            first_s,
            EventKind::Mark,
            &format!("Reviewed: {}", self.summary.words()),
        ));
        log.extend(self.notes.iter().cloned());
        log.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    }
}
