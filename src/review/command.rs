//! What a reviewer can ask for.

use super::search::{Direction, Search};
use crate::analysis::EventType;
use crate::signal::{BeatClass, Span};

#[derive(Clone, Debug, PartialEq)]
pub enum ReviewCommand {
    Open,
    /// Begins a stretch at the cursor, or drops the one that is begun.
    Mark,
    Note(String),
    Conclude(String),
    Undo,
    Breathing(BreathingCommand),
    Heart(HeartCommand),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BreathingCommand {
    Step(Direction),
    /// Also takes a rejection back, and marks an alarm false.
    Reject,
    /// Retypes the event, or adds one over the marked stretch.
    Type(EventType),
    MoveStart(f64),
    MoveEnd(f64),
    Exclude,
    Include,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HeartCommand {
    StepBeat(Direction),
    /// Through what the last search finds.
    Step(Direction),
    /// Begins a search at the worst that it finds, or else at the first.
    Show(Search),
    /// These two act on the marked stretch, or else on the beat under the cursor.
    Class(BeatClass),
    Delete,
    Insert,
    /// By its position among the templates.
    ClassTemplate(usize, BeatClass),
    DeleteTemplate(usize),
    Noise,
    Readable,
    Fibrillation,
    /// Rejects what is under the cursor.
    Reject,
    /// Also takes a choice back.
    ChooseStrip,
}

/// Where a command is given.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub cursor_s: f64,
    /// The other end of the stretch, if one is begun.
    pub marked_s: Option<f64>,
}

impl Place {
    /// No event or stretch is made shorter, but for one that only picks beats.
    pub const LEAST_LENGTH_S: f64 = 1.0;

    pub fn stretch(self) -> Option<Span> {
        let marked_s = self.marked_s?;
        Some(Span::new(
            marked_s.min(self.cursor_s),
            marked_s.max(self.cursor_s),
        ))
    }

    pub fn long_stretch(self) -> Result<Span, Refusal> {
        let span = self
            .stretch()
            .ok_or("Press v at one end of the stretch, and move to the other")?;
        if span.duration_s() < Self::LEAST_LENGTH_S {
            return Err(
                "Move to the other end of the stretch first, at least a second away".into(),
            );
        }
        Ok(span)
    }
}

/// Why a command does nothing, for the reviewer to read.
pub type Refusal = String;
