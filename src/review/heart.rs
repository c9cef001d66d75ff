//! What a reviewer's commands do in the ECG.

use super::command::{HeartCommand, Place, Refusal};
use super::ecg::Ecg;
use super::search::{Direction, Search};
use super::standing::Standing;
use crate::analysis::{Beat, BeatTimes, Edit, FindingKind, HeartEdit};
use crate::dsp::median;
use crate::signal::{BeatClass, Span};

/// An added beat goes to the largest deflection within this much ECG, since a cursor is coarser than an interval should be.
const PEAK_SEARCH_S: f64 = 0.16;
/// The ends of a marked stretch take in the beats that they stand on.
const ON_BEAT_S: f64 = 0.02;
/// A chosen strip is this long, which an upright A4 page holds at 25 mm/s.
pub const CHOSEN_STRIP_S: f64 = 7.0;
/// A strip is under the cursor this far on each side of its middle.
const STRIP_REACH_S: f64 = 1.0;

pub enum Outcome {
    Go(f64),
    Edit(Edit),
}

pub struct HeartDesk<'a> {
    pub standing: &'a Standing,
    pub ecg: &'a Ecg,
    pub place: Place,
    /// The last one, which says what the cursor stands on where several findings meet.
    pub search: Search,
}

impl HeartDesk<'_> {
    pub fn perform(&self, command: HeartCommand) -> Result<Outcome, Refusal> {
        if self.standing.summary.heart.is_none() {
            return Err("This recording has no ECG".into());
        }
        let edit = match command {
            HeartCommand::StepBeat(direction) => return self.step(Search::AnyBeat, direction),
            HeartCommand::Step(direction) => return self.step(self.search, direction),
            HeartCommand::Show(search) => return self.show(search),
            HeartCommand::ChooseStrip => return Ok(Outcome::Edit(self.strip())),
            HeartCommand::Class(class) => classed(self.picked_beats()?, class)?,
            HeartCommand::ClassTemplate(position, class) => {
                classed(self.template(position)?, class)?
            }
            HeartCommand::Delete => deleted(self.picked_beats()?),
            HeartCommand::DeleteTemplate(position) => deleted(self.template(position)?),
            HeartCommand::Insert => self.inserted()?,
            HeartCommand::Noise => HeartEdit::Noise {
                span: self.place.long_stretch()?,
            },
            HeartCommand::Readable => HeartEdit::Readable {
                span: self.place.long_stretch()?,
            },
            HeartCommand::Fibrillation => HeartEdit::AddFibrillation {
                span: self.place.long_stretch()?,
            },
            HeartCommand::Reject => self.rejected()?,
        };
        Ok(Outcome::Edit(Edit::Heart(edit)))
    }

    fn step(&self, search: Search, direction: Direction) -> Result<Outcome, Refusal> {
        let stop_s = search.step_s(self.standing, self.place.cursor_s, direction);
        let side = match direction {
            Direction::Earlier => "earlier",
            Direction::Later => "later",
        };
        let lack = || format!("There is no {side} {}", search.name());
        stop_s.map(Outcome::Go).ok_or_else(lack)
    }

    fn show(&self, search: Search) -> Result<Outcome, Refusal> {
        let worst_s = search.worst(self.standing).map(|own| own.time_s());
        let stop_s = worst_s.or_else(|| search.stops_s(self.standing).next());
        let lack = || format!("There is no {}", search.name());
        stop_s.map(Outcome::Go).ok_or_else(lack)
    }

    fn picked_beats(&self) -> Result<&[Beat], Refusal> {
        match self.place.stretch() {
            Some(span) => Some(self.standing.beats_in(span.widened(ON_BEAT_S)))
                .filter(|beats| !beats.is_empty())
                .ok_or("There is no beat in the marked stretch".into()),
            None => self
                .standing
                .beat_at(self.place.cursor_s)
                .map(std::slice::from_ref)
                .ok_or("No beat is under the cursor. ← and → go to one, and i adds one".into()),
        }
    }

    fn template(&self, position: usize) -> Result<&[Beat], Refusal> {
        match self.standing.templates.get(position) {
            Some(template) if !template.beats.is_empty() => Ok(&template.beats),
            _ => Err("This template has no beats left".into()),
        }
    }

    fn inserted(&self) -> Result<HeartEdit, Refusal> {
        let time_s = self.peak_s().unwrap_or(self.place.cursor_s);
        if self.standing.beat_at(time_s).is_some() {
            return Err("There is a beat here already. Move the cursor with , . < >".into());
        }
        if self.standing.reviewed.unread.at(time_s).is_some() {
            return Err(
                "This stretch is marked as noise, or excluded. Take that back first".into(),
            );
        }
        Ok(HeartEdit::ClassBeats {
            times_ms: BeatTimes::from_iter([time_s]),
            class: BeatClass::Normal,
        })
    }

    /// The largest deflection near the cursor, in any lead.
    fn peak_s(&self) -> Option<f64> {
        let cursor_s = self.place.cursor_s;
        let near = Span::around(cursor_s, PEAK_SEARCH_S);
        let mut deflections = Vec::new();
        for lead in &self.ecg.leads {
            let points = self.ecg.during(lead, Span::around(cursor_s, 1.0));
            let level = median(points.iter().map(|point| point.value)).unwrap_or(0.0);
            for point in points.iter().filter(|point| near.contains(point.time_s)) {
                deflections.push((point.time_s, (point.value - level).abs() / lead.usual_swing));
            }
        }
        let (time_s, _) = deflections.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(time_s)
    }

    fn rejected(&self) -> Result<HeartEdit, Refusal> {
        let standing = self.standing;
        let cursor_s = self.place.cursor_s;
        if let Some(span) = self.place.stretch() {
            let mut episodes = Search::Kind(FindingKind::AtrialFibrillation).findings(standing);
            return match episodes.any(|own| own.span.overlaps(span)) {
                true => Ok(HeartEdit::RejectFibrillation { span }),
                false => Err("There is no atrial fibrillation in the marked stretch".into()),
            };
        }
        if let Some(span) = standing.reviewed.summary.noise.at(cursor_s) {
            return Ok(HeartEdit::Readable { span });
        }
        let finding = self.search.finding_at(standing, cursor_s);
        let finding = finding.ok_or("There is nothing to reject under the cursor")?;
        let span = finding.span;
        let ectopic = |class: BeatClass| {
            let beats = standing.beats_in(span.widened(ON_BEAT_S)).iter();
            let own = Vec::from_iter(beats.copied().filter(|beat| beat.class == class));
            classed(&own, BeatClass::Normal)
        };
        match finding.kind {
            FindingKind::Alarm(kind) => Ok(HeartEdit::RejectAlarm { kind, span }),
            FindingKind::AtrialFibrillation => Ok(HeartEdit::RejectFibrillation { span }),
            FindingKind::Ventricular(_) => ectopic(BeatClass::Ventricular),
            FindingKind::Supraventricular(_) => ectopic(BeatClass::Supraventricular),
            FindingKind::Pause | FindingKind::Slowest | FindingKind::Fastest => Err(
                "This follows from the beats. Add one with i, delete one with d, or mark noise with v and e".into(),
            ),
        }
    }

    fn strip(&self) -> Edit {
        let cursor_s = self.place.cursor_s;
        let mut strips_s = self.standing.reviewed.summary.strips_s.iter().copied();
        let here_s = strips_s.find(|own_s| (own_s - cursor_s).abs() < STRIP_REACH_S);
        Edit::ChooseStrip {
            time_s: here_s.unwrap_or(cursor_s),
            is_chosen: here_s.is_none(),
        }
    }
}

fn times_of(beats: &[Beat]) -> BeatTimes {
    beats.iter().map(|beat| beat.time_s).collect()
}

fn classed(beats: &[Beat], class: BeatClass) -> Result<HeartEdit, Refusal> {
    if beats.iter().all(|beat| beat.class == class) {
        return Err(format!("That is {} already", class.name().to_lowercase()));
    }
    Ok(HeartEdit::ClassBeats {
        times_ms: times_of(beats),
        class,
    })
}

fn deleted(beats: &[Beat]) -> HeartEdit {
    HeartEdit::DeleteBeats {
        times_ms: times_of(beats),
    }
}
