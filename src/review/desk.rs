//! A review under way. Commands act on the replay's present, in the order of their keys, however late the screen is.

use std::path::PathBuf;
use std::sync::Arc;

use chrono::{SecondsFormat, Utc};

use super::breathing;
use super::command::{BreathingCommand, HeartCommand, Place, Refusal, ReviewCommand};
use super::ecg::Ecg;
use super::file::{Fingerprint, ReviewFile};
use super::heart::{HeartDesk, Outcome};
use super::night::Night;
use super::search::{Direction, Search};
use super::standing::{Item, Standing, Stop};
use super::templates::Sorting;
use super::waves::Waves;
use crate::analysis::{Edit, HeartSummary, Review, SignedEdit};
use crate::formats::InputError;
use crate::signal::{Span, Spans};

/// What a screen shows of a review.
#[derive(Clone, Debug)]
pub struct DeskView {
    pub standing: Arc<Standing>,
    pub waves: Arc<Waves>,
    pub ecg: Arc<Ecg>,
    pub automatic_ahi: Option<f64>,
    pub cursor_s: f64,
    /// The position of the stop that the breathing's keys act on.
    pub chosen: Option<usize>,
    /// What is stepped through in the ECG.
    pub search: Search,
    pub marked_s: Option<f64>,
    /// Why the last command did nothing, or why the stored review is not shown.
    pub refusal: Option<Refusal>,
}

pub struct Desk {
    night: Night,
    sorting: Sorting,
    fingerprint: Fingerprint,
    path: PathBuf,
    reviewer: String,
    review: Review,
    /// What is wrong with the file that is there. It is never overwritten.
    obstacle: Option<Refusal>,
    /// The item that was last stepped to, and the cursor then. It stays chosen until the cursor moves.
    held: Option<(Item, f64)>,
    view: DeskView,
}

impl Desk {
    pub fn open(night: Night, path: PathBuf, reviewer: String) -> Result<Self, InputError> {
        let stored = night.review_at(&path);
        let obstacle = stored
            .as_ref()
            .err()
            .map(|error| format!("No edits are applied: {}. {}", error.cause, error.remedy));
        let (review, reviewed) = match stored {
            Ok(Some(stored)) => stored,
            _ => {
                let unedited = Review {
                    automatic: night.lists.automatic_scoring(),
                    edits: Vec::new(),
                };
                let reviewed = night.after(&unedited);
                (
                    unedited,
                    reviewed.map_err(|cause| ReviewFile::damaged(&path, &cause))?,
                )
            }
        };
        let automatic = &night.automatic;
        let found_beats = automatic.heart.as_ref().map(HeartSummary::beat_list);
        let ecg = Ecg::read(&night.source, &Spans::from_iter([Span::ALL_TIME]))?;
        let sorting = Sorting::of(found_beats.unwrap_or_default(), &ecg);
        let view = DeskView {
            standing: Arc::new(Standing::after(&night, &sorting, reviewed)),
            waves: Arc::new(Waves::read(night.source.clone(), &[Span::ALL_TIME])?),
            ecg: Arc::new(ecg),
            automatic_ahi: automatic.breathing.as_ref().and_then(|own| own.ahi),
            cursor_s: 0.0,
            chosen: None,
            search: Search::default(),
            marked_s: None,
            refusal: obstacle.clone(),
        };
        let fingerprint = Fingerprint::of(&night.source, automatic)?;
        Ok(Self {
            night,
            sorting,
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
            cursor_s,
            chosen: self.chosen(cursor_s),
            ..self.view.clone()
        }
    }

    /// The cursor has been moved, so what the last command lacked is no longer of interest.
    pub fn forget_refusal(&mut self) {
        self.view.refusal.clone_from(&self.obstacle);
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
        let place = Place {
            cursor_s,
            marked_s: self.view.marked_s,
        };
        let outcome = match command {
            ReviewCommand::Open => Ok(None),
            ReviewCommand::Mark => {
                self.view.marked_s = place.marked_s.xor(Some(cursor_s));
                Ok(None)
            }
            ReviewCommand::Note(text) if text.trim().is_empty() => Err("The note is empty".into()),
            ReviewCommand::Note(text) => self.add(Edit::Note {
                time_s: cursor_s,
                text,
            }),
            ReviewCommand::Conclude(text) => self.add(Edit::Conclude { text }),
            ReviewCommand::Undo => self.undo(),
            ReviewCommand::Breathing(command) => self.perform_in_breathing(command, place),
            ReviewCommand::Heart(command) => self.perform_in_ecg(command, place),
        };
        self.view.refusal = outcome.clone().err().or(self.obstacle.clone());
        outcome.ok().flatten()
    }

    fn perform_in_breathing(
        &mut self,
        command: BreathingCommand,
        place: Place,
    ) -> Result<Option<f64>, Refusal> {
        if let BreathingCommand::Step(direction) = command {
            return self.step(direction, place.cursor_s).map(Some);
        }
        let standing = &self.view.standing;
        let chosen = self
            .chosen(place.cursor_s)
            .map(|position| standing.stops[position].item);
        self.held = chosen.map(|item| (item, place.cursor_s));
        self.add(breathing::edit_for(command, standing, place, chosen)?)
    }

    fn perform_in_ecg(
        &mut self,
        command: HeartCommand,
        place: Place,
    ) -> Result<Option<f64>, Refusal> {
        if let HeartCommand::Show(search) = command {
            self.view.search = search;
        }
        let desk = HeartDesk {
            standing: &self.view.standing,
            ecg: &self.view.ecg,
            place,
            search: self.view.search,
        };
        match desk.perform(command)? {
            Outcome::Go(time_s) => Ok(Some(time_s)),
            Outcome::Edit(edit) => self.add(edit),
        }
    }

    fn step(&mut self, direction: Direction, cursor_s: f64) -> Result<f64, Refusal> {
        let stops = &self.view.standing.stops;
        let passed = stops.partition_point(|stop| stop.span.middle_s() < cursor_s);
        let position = match (self.chosen(cursor_s), direction) {
            (Some(chosen), Direction::Later) => Some(chosen + 1),
            (Some(chosen), Direction::Earlier) => chosen.checked_sub(1),
            (None, Direction::Later) => Some(passed),
            (None, Direction::Earlier) => passed.checked_sub(1),
        };
        let lack = match direction {
            Direction::Later => "There is no later event",
            Direction::Earlier => "There is no earlier event",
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

    /// The cursor stays where it is.
    fn add(&mut self, edit: Edit) -> Result<Option<f64>, Refusal> {
        let mut review = self.review.clone();
        // An edge is moved a second at a time, and that is one edit.
        review
            .edits
            .pop_if(|last| last.by == self.reviewer && moves_further(&last.edit, &edit));
        let utc = Utc::now().to_rfc3339_opts(SecondsFormat::Secs, true);
        review.edits.push(SignedEdit {
            edit,
            by: self.reviewer.clone(),
            utc,
        });
        self.keep(review)?;
        self.view.marked_s = None;
        Ok(None)
    }

    /// Returns the time of the edit, so that its undoing is seen.
    fn undo(&mut self) -> Result<Option<f64>, Refusal> {
        let mut review = self.review.clone();
        let last = review.edits.pop().ok_or("There is nothing to undo")?;
        let events = &self.view.standing.reviewed.events;
        let time_s = match last.edit {
            Edit::Reject { event }
            | Edit::Restore { event }
            | Edit::Move { event, .. }
            | Edit::Retype { event, .. } => Some(events[event].event.span.middle_s()),
            Edit::Add { span, .. } | Edit::Exclude { span } | Edit::Include { span } => {
                Some(span.middle_s())
            }
            Edit::Note { time_s, .. } | Edit::ChooseStrip { time_s, .. } => Some(time_s),
            Edit::JudgeAlarm { raised_s, .. } => Some(raised_s),
            Edit::Heart(edit) => edit.time_s(),
            Edit::Oxygen(edit) => Some(edit.found_s),
            Edit::Conclude { .. } => None,
        };
        self.keep(review)?;
        Ok(time_s)
    }

    /// An edit shows only once it is on the disk.
    fn keep(&mut self, review: Review) -> Result<(), Refusal> {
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
        let standing = Standing::after(&self.night, &self.sorting, self.night.after(&review)?);
        let file = ReviewFile::new(self.fingerprint.clone(), review);
        file.write(&self.path).map_err(words)?;
        self.review = file.review;
        self.view.standing = Arc::new(standing);
        Ok(())
    }
}

fn moves_further(last: &Edit, next: &Edit) -> bool {
    match (last, next) {
        (Edit::Move { event: a, .. }, Edit::Move { event: b, .. }) => a == b,
        (Edit::Oxygen(a), Edit::Oxygen(b)) => {
            a.kind == b.kind && a.found_s == b.found_s && !a.is_rejected && !b.is_rejected
        }
        _ => false,
    }
}
