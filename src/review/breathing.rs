//! The edits that a reviewer's commands make of apneas, hypopneas, dips of SpO2 and the time that is scored.

use super::command::{BreathingCommand, Place, Refusal};
use super::standing::{Item, Standing};
use crate::analysis::{DipEdit, Edit, EventType, ReviewedDip};
use crate::signal::Span;

/// `chosen` is what is under the cursor.
pub fn edit_for(
    command: BreathingCommand,
    standing: &Standing,
    place: Place,
    chosen: Option<Item>,
) -> Result<Edit, Refusal> {
    use BreathingCommand::{Exclude, Include, MoveEnd, MoveStart, Reject, Type};
    let reviewed = &standing.reviewed;
    let moved = |event: usize, start_by_s: f64, end_by_s: f64| {
        let span = moved_span(reviewed.events[event].event.span, start_by_s, end_by_s)?;
        Ok(Edit::Move { event, span })
    };
    match (command, chosen) {
        (Exclude, _) => Ok(Edit::Exclude {
            span: place.long_stretch()?,
        }),
        (Include, _) => {
            let mut left_out = reviewed.scoring.left_out.iter().map(|own| own.span);
            let here =
                left_out.find(|span| place.marked_s.is_none() && span.contains(place.cursor_s));
            Ok(Edit::Include {
                span: here.map_or_else(|| place.long_stretch(), Ok)?,
            })
        }
        (Type(_), _) if standing.summary.breathing.is_none() => {
            Err("This recording has no breathing signal".into())
        }
        (Type(event_type), _) if place.marked_s.is_some() => {
            addition(standing, place.long_stretch()?, event_type)
        }
        (Type(event_type), Some(Item::FileEvent(theirs))) => {
            addition(standing, theirs.span, event_type)
        }
        (Type(event_type), Some(Item::Event(event))) => {
            let own = reviewed.events[event];
            if own.event.event_type == event_type && !own.is_rejected {
                return Err("It is that already".into());
            }
            Ok(Edit::Retype { event, event_type })
        }
        (Reject, Some(Item::Event(event))) if reviewed.events[event].is_rejected => {
            Ok(Edit::Restore { event })
        }
        (Reject, Some(Item::Event(event))) => Ok(Edit::Reject { event }),
        (Reject, Some(Item::Alarm(id))) => {
            let alarm = standing.summary.alarms.get(id - 1);
            let alarm = alarm.ok_or("That alarm is no longer kept")?;
            Ok(Edit::JudgeAlarm {
                kind: alarm.kind,
                raised_s: alarm.raised_s,
                is_false: !reviewed.summary.false_alarms.contains(&id),
            })
        }
        (MoveStart(by_s), Some(Item::Event(event))) => moved(event, by_s, 0.0),
        (MoveEnd(by_s), Some(Item::Event(event))) => moved(event, 0.0, by_s),
        (Reject, Some(Item::Dip(dip))) => {
            let edit = reviewed.dips[dip].as_edit();
            Ok(Edit::Oxygen(DipEdit {
                is_rejected: !edit.is_rejected,
                ..edit
            }))
        }
        (MoveStart(by_s), Some(Item::Dip(dip))) => {
            moved_dip(standing, reviewed.dips[dip], by_s, 0.0)
        }
        (MoveEnd(by_s), Some(Item::Dip(dip))) => moved_dip(standing, reviewed.dips[dip], 0.0, by_s),
        (_, Some(Item::Dip(_))) => {
            Err("A dip of SpO2 has no type. Press v to mark a new event".into())
        }
        (_, Some(Item::FileEvent(_))) => {
            Err("Only the file has this event. Give it a type to add it".into())
        }
        (_, Some(Item::Alarm(_))) => Err("An alarm can only be marked false, with r".into()),
        _ => {
            Err("No event is under the cursor. Press n for the next, or v to mark a new one".into())
        }
    }
}

fn addition(standing: &Standing, span: Span, event_type: EventType) -> Result<Edit, Refusal> {
    let scoring = &standing.reviewed.scoring;
    if scoring.exclusion_at(span.middle_s()).is_some() {
        return Err("This time is left out. Press i to count it first".into());
    }
    if scoring.events.iter().any(|other| other.span.overlaps(span)) {
        return Err("It would overlap another event. Move or reject that one".into());
    }
    Ok(Edit::Add { span, event_type })
}

fn moved_dip(
    standing: &Standing,
    dip: ReviewedDip,
    start_by_s: f64,
    end_by_s: f64,
) -> Result<Edit, Refusal> {
    let mut others = standing
        .reviewed
        .dips
        .iter()
        .filter(|other| other.kind == dip.kind && **other != dip);
    if dip.is_rejected {
        return Err("It is rejected. Press r to take that back first".into());
    }
    let span = moved_span(dip.span, start_by_s, end_by_s)?;
    if !span.overlaps(dip.found) {
        return Err("It would leave the dip. Reject it instead".into());
    }
    if others.any(|other| other.span.overlaps(span) && !other.span.overlaps(dip.span)) {
        return Err("It would overlap its neighbour".into());
    }
    Ok(Edit::Oxygen(DipEdit {
        span,
        ..dip.as_edit()
    }))
}

fn moved_span(span: Span, start_by_s: f64, end_by_s: f64) -> Result<Span, Refusal> {
    let moved = Span::new(span.start_s + start_by_s, span.end_s + end_by_s);
    if moved.duration_s() < Place::LEAST_LENGTH_S {
        return Err("It cannot be shorter".into());
    }
    Ok(moved)
}
