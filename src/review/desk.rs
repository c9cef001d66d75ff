//! A review under way. Commands act on the replay's present, in the order of their keys, however late the screen is.

use std::path::PathBuf;
use std::sync::Arc;

use chrono::{SecondsFormat, Utc};

use super::file::{Fingerprint, ReviewFile};
use super::night::Night;
use super::waves::Waves;
use crate::analysis::{BreathEvent, Edit, EventType, Review, Reviewed, SignedEdit, Summary};
use crate::formats::InputError;
use crate::signal::Span;

/// An alarm is under the cursor for this long on each side of its start.
const ALARM_REACH_S: f64 = 2.0;
/// No event or stretch is made shorter.
const LEAST_LENGTH_S: f64 = 1.0;

#[derive(Clone, Debug, PartialEq)]
pub enum ReviewCommand {
    Open,
    Next,
    Previous,
    /// Also takes a rejection back, and marks an alarm false.
    Reject,
    /// Retypes the event, or adds one over the marked stretch.
    Type(EventType),
    MoveStart(f64),
    MoveEnd(f64),
    /// Begins a stretch at the cursor, or drops the one that is begun.
    Mark,
    Exclude,
    Include,
    Note(String),
    Undo,
}

/// What a reviewer steps through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    /// By its position in [`Reviewed::events`].
    Event(usize),
    /// One of the file's own that we do not have.
    FileEvent(BreathEvent),
    /// By its `id`.
    Alarm(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub item: Item,
    pub span: Span,
}

/// The night after the edits so far.
#[derive(Debug)]
pub struct Standing {
    pub reviewed: Reviewed,
    pub summary: Summary,
    /// In the order of time.
    pub stops: Vec<Stop>,
}

/// What a screen shows of a review.
#[derive(Clone, Debug)]
pub struct DeskView {
    pub standing: Arc<Standing>,
    pub waves: Arc<Waves>,
    pub automatic_ahi: Option<f64>,
    /// The position of the stop that keys act on.
    pub chosen: Option<usize>,
    pub marked_s: Option<f64>,
    /// Why the last command did nothing, or why the stored review is not shown.
    pub refusal: Option<String>,
}

pub struct Desk {
    night: Night,
    fingerprint: Fingerprint,
    path: PathBuf,
    reviewer: String,
    review: Review,
    /// What is wrong with the file that is there. It is never overwritten.
    obstacle: Option<String>,
    /// The item that was last stepped to, and the cursor then. It stays chosen until the cursor moves.
    held: Option<(Item, f64)>,
    view: DeskView,
}

impl Desk {
    pub fn open(night: Night, path: PathBuf, reviewer: String) -> Result<Self, InputError> {
        let unedited = Review {
            automatic: night.lists.automatic_scoring(),
            edits: Vec::new(),
        };
        let automatic =
            Standing::of(&night, &unedited).map_err(|cause| ReviewFile::damaged(&path, &cause))?;
        let automatic_ahi = automatic
            .summary
            .breathing
            .as_ref()
            .and_then(|breathing| breathing.ahi);
        let stored = night.review_at(&path);
        let obstacle = stored
            .as_ref()
            .err()
            .map(|error| format!("No edits are applied: {}. {}", error.cause, error.remedy));
        let (review, standing) = match stored {
            Ok(Some((review, reviewed))) => (review, Standing::after(&night, reviewed)),
            _ => (unedited, automatic),
        };
        let whole = Span {
            start_s: f64::MIN,
            end_s: f64::MAX,
        };
        let view = DeskView {
            standing: Arc::new(standing),
            waves: Arc::new(Waves::read(night.source.clone(), &[whole])?),
            automatic_ahi,
            chosen: None,
            marked_s: None,
            refusal: obstacle.clone(),
        };
        let fingerprint = Fingerprint::of(&night.source, &night.automatic)?;
        Ok(Self {
            night,
            fingerprint,
            path,
            reviewer,
            review,
            obstacle,
            held: None,
            view,
        })
    }

    pub fn view(&self, cursor_s: f64) -> DeskView {
        DeskView {
            chosen: self.chosen(cursor_s),
            ..self.view.clone()
        }
    }

    fn chosen(&self, cursor_s: f64) -> Option<usize> {
        let stops = &self.view.standing.stops;
        let is_held = |stop: &Stop| self.held == Some((stop.item, cursor_s));
        stops
            .iter()
            .position(is_held)
            .or_else(|| stops.iter().position(|stop| stop.span.contains(cursor_s)))
    }

    /// Returns where the cursor goes, if it moves.
    pub fn perform(&mut self, command: ReviewCommand, cursor_s: f64) -> Option<f64> {
        let outcome = match command {
            ReviewCommand::Open => return None,
            ReviewCommand::Next | ReviewCommand::Previous => self
                .step(command == ReviewCommand::Next, cursor_s)
                .map(Some),
            ReviewCommand::Mark => {
                self.view.marked_s = self.view.marked_s.xor(Some(cursor_s));
                Ok(None)
            }
            ReviewCommand::Undo => self.undo(),
            _ => self
                .edit_for(command, cursor_s)
                .and_then(|edit| self.add(edit))
                .map(|()| None),
        };
        self.view.refusal = outcome.clone().err().or(self.obstacle.clone());
        outcome.ok().flatten()
    }

    fn step(&mut self, is_forward: bool, cursor_s: f64) -> Result<f64, String> {
        let stops = &self.view.standing.stops;
        let passed = stops.partition_point(|stop| stop.span.middle_s() < cursor_s);
        let position = match (self.chosen(cursor_s), is_forward) {
            (Some(chosen), true) => Some(chosen + 1),
            (Some(chosen), false) => chosen.checked_sub(1),
            (None, true) => Some(passed),
            (None, false) => passed.checked_sub(1),
        };
        let lack = if is_forward {
            "There is no later event"
        } else {
            "There is no earlier event"
        };
        let stop = position
            .and_then(|position| stops.get(position))
            .ok_or(lack)?;
        let time_s = stop
            .span
            .middle_s()
            .max(self.night.status.first_s)
            .min(self.night.status.now_s);
        self.held = Some((stop.item, time_s));
        Ok(time_s)
    }

    fn marked(&self, cursor_s: f64) -> Result<Span, String> {
        let marked_s = self
            .view
            .marked_s
            .ok_or("Press v at one end of the stretch, and move to the other")?;
        let span = Span {
            start_s: marked_s.min(cursor_s),
            end_s: marked_s.max(cursor_s),
        };
        if span.duration_s() < LEAST_LENGTH_S {
            return Err("Move to the other end of the stretch first".into());
        }
        Ok(span)
    }

    fn edit_for(&mut self, command: ReviewCommand, cursor_s: f64) -> Result<Edit, String> {
        let standing = Arc::clone(&self.view.standing);
        let stop = self
            .chosen(cursor_s)
            .map(|position| standing.stops[position]);
        self.held = stop.map(|stop| (stop.item, cursor_s));
        let moved = |event: usize, start_by_s: f64, end_by_s: f64| {
            let Span { start_s, end_s } = standing.reviewed.events[event].event.span;
            let span = Span {
                start_s: start_s + start_by_s,
                end_s: end_s + end_by_s,
            };
            if span.duration_s() < LEAST_LENGTH_S {
                return Err("It cannot be shorter".into());
            }
            Ok(Edit::Move { event, span })
        };
        match (command, stop.map(|stop| stop.item)) {
            (ReviewCommand::Note(text), _) if text.trim().is_empty() => {
                Err("The note is empty".into())
            }
            (ReviewCommand::Note(text), _) => Ok(Edit::Note {
                time_s: cursor_s,
                text,
            }),
            (ReviewCommand::Exclude, _) => Ok(Edit::Exclude {
                span: self.marked(cursor_s)?,
            }),
            (ReviewCommand::Include, _) => {
                let mut left_out = standing
                    .reviewed
                    .scoring
                    .left_out
                    .iter()
                    .map(|own| own.span);
                let here =
                    left_out.find(|span| self.view.marked_s.is_none() && span.contains(cursor_s));
                Ok(Edit::Include {
                    span: here.map_or_else(|| self.marked(cursor_s), Ok)?,
                })
            }
            (ReviewCommand::Type(_), _) if standing.summary.breathing.is_none() => {
                Err("This recording has no breathing signal".into())
            }
            (ReviewCommand::Type(event_type), _) if self.view.marked_s.is_some() => {
                self.addition(self.marked(cursor_s)?, event_type)
            }
            (ReviewCommand::Type(event_type), Some(Item::FileEvent(theirs))) => {
                self.addition(theirs.span, event_type)
            }
            (ReviewCommand::Type(event_type), Some(Item::Event(event))) => {
                let own = standing.reviewed.events[event];
                if own.event.event_type == event_type && !own.is_rejected {
                    return Err("It is that already".into());
                }
                Ok(Edit::Retype { event, event_type })
            }
            (ReviewCommand::Reject, Some(Item::Event(event)))
                if standing.reviewed.events[event].is_rejected =>
            {
                Ok(Edit::Restore { event })
            }
            (ReviewCommand::Reject, Some(Item::Event(event))) => Ok(Edit::Reject { event }),
            (ReviewCommand::Reject, Some(Item::Alarm(id))) => {
                let alarm = self
                    .night
                    .status
                    .alarm_records
                    .get(id - 1)
                    .ok_or("That alarm is no longer kept")?;
                let is_false = !standing.reviewed.summary.false_alarms.contains(&id);
                Ok(Edit::JudgeAlarm {
                    kind: alarm.kind,
                    raised_s: alarm.raised_s,
                    is_false,
                })
            }
            (ReviewCommand::MoveStart(by_s), Some(Item::Event(event))) => moved(event, by_s, 0.0),
            (ReviewCommand::MoveEnd(by_s), Some(Item::Event(event))) => moved(event, 0.0, by_s),
            (_, Some(Item::FileEvent(_))) => {
                Err("Only the file has this event. Give it a type to add it".into())
            }
            (_, Some(Item::Alarm(_))) => Err("An alarm can only be marked false, with r".into()),
            _ => Err(
                "No event is under the cursor. Press n for the next, or v to mark a new one".into(),
            ),
        }
    }

    fn addition(&self, span: Span, event_type: EventType) -> Result<Edit, String> {
        let scoring = &self.view.standing.reviewed.scoring;
        if scoring.exclusion_at(span.middle_s()).is_some() {
            return Err("This time is left out. Press i to count it first".into());
        }
        if scoring.events.iter().any(|other| other.span.overlaps(span)) {
            return Err("It would overlap another event. Move or reject that one".into());
        }
        Ok(Edit::Add { span, event_type })
    }

    fn add(&mut self, edit: Edit) -> Result<(), String> {
        let mut review = self.review.clone();
        // An edge is moved a second at a time, and that is one edit.
        review.edits.pop_if(|last| {
            last.by == self.reviewer && matches!((&last.edit, &edit), (Edit::Move { event: a, .. }, Edit::Move { event: b, .. }) if a == b)
        });
        let utc = Utc::now().to_rfc3339_opts(SecondsFormat::Secs, true);
        review.edits.push(SignedEdit {
            edit,
            by: self.reviewer.clone(),
            utc,
        });
        self.keep(review)?;
        self.view.marked_s = None;
        Ok(())
    }

    /// Returns the time of the edit, so that its undoing is seen.
    fn undo(&mut self) -> Result<Option<f64>, String> {
        let mut review = self.review.clone();
        let last = review.edits.pop().ok_or("There is nothing to undo")?;
        let time_s = match last.edit {
            Edit::Reject { event }
            | Edit::Restore { event }
            | Edit::Move { event, .. }
            | Edit::Retype { event, .. } => self.view.standing.reviewed.events[event]
                .event
                .span
                .middle_s(),
            Edit::Add { span, .. } | Edit::Exclude { span } | Edit::Include { span } => {
                span.middle_s()
            }
            Edit::Note { time_s, .. }
            | Edit::JudgeAlarm {
                raised_s: time_s, ..
            } => time_s,
        };
        self.keep(review)?;
        Ok(Some(time_s))
    }

    /// An edit shows only once it is on the disk.
    fn keep(&mut self, review: Review) -> Result<(), String> {
        if let Some(obstacle) = &self.obstacle {
            return Err(obstacle.clone());
        }
        let words =
            |error: InputError| format!("Nothing is changed: {}. {}", error.cause, error.remedy);
        let stored = ReviewFile::read(&self.path)
            .map_err(words)?
            .map(|file| file.review.edits);
        if stored.unwrap_or_default() != self.review.edits {
            return Err("Nothing is changed: someone else has edited this review meanwhile. Start the replay again".into());
        }
        let standing = Standing::of(&self.night, &review)?;
        let file = ReviewFile::new(self.fingerprint.clone(), review);
        file.write(&self.path).map_err(words)?;
        self.review = file.review;
        self.view.standing = Arc::new(standing);
        Ok(())
    }
}

impl Standing {
    fn of(night: &Night, review: &Review) -> Result<Self, String> {
        Ok(Self::after(night, review.outcome(&night.automatic.alarms)?))
    }

    fn after(night: &Night, reviewed: Reviewed) -> Self {
        let mut summary = night.automatic.clone();
        summary.take_review(&reviewed, &night.lists, night.status.first_s);
        let mut stops = Vec::new();
        for (position, own) in reviewed.events.iter().enumerate() {
            if reviewed
                .scoring
                .exclusion_at(own.event.span.middle_s())
                .is_none()
            {
                stops.push(Stop {
                    item: Item::Event(position),
                    span: own.event.span,
                });
            }
        }
        for theirs in reviewed.scoring.counted(night.status.file_events.iter()) {
            if !reviewed.events.iter().any(|own| own.event.matches(&theirs)) {
                stops.push(Stop {
                    item: Item::FileEvent(theirs),
                    span: theirs.span,
                });
            }
        }
        for alarm in night
            .status
            .alarm_records
            .iter()
            .filter(|alarm| alarm.kind.is_rhythm())
        {
            let span = Span {
                start_s: alarm.raised_s - ALARM_REACH_S,
                end_s: alarm.raised_s + ALARM_REACH_S,
            };
            stops.push(Stop {
                item: Item::Alarm(alarm.id),
                span,
            });
        }
        stops.sort_by(|a, b| a.span.middle_s().total_cmp(&b.span.middle_s()));
        Self {
            reviewed,
            summary,
            stops,
        }
    }
}
