//! The event log.

use std::borrow::Cow;

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::{Frame, window};
use crate::analysis::Status;
use crate::signal::{Event, EventKind};
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, PLAIN, of_priority};

/// The events worth a row. An apnea's own entry already tells of its end and what followed.
fn logged(status: &Status) -> impl DoubleEndedIterator<Item = &Event> + Clone {
    status
        .events
        .iter()
        .filter(|event| !matches!(event.kind, EventKind::ApneaEnded | EventKind::Desaturation))
}

/// Those, with a row for each alarm on which a recording and today's analysis differ.
pub fn listed(status: &Status) -> Vec<Cow<'_, Event>> {
    let mut rows: Vec<Cow<'_, Event>> = logged(status).map(Cow::Borrowed).collect();
    let differences = status.alarm_differences().unwrap_or_default();
    for (alarm, when) in differences.iter() {
        let event = Event::new(
            alarm.raised_s,
            alarm.kind,
            alarm.priority,
            &format!("{when}: {}", alarm.text),
        );
        let position = rows
            .iter()
            .rposition(|row| row.time_s <= event.time_s)
            .map_or(0, |position| position + 1);
        rows.insert(position, Cow::Owned(event));
    }
    rows
}

/// Shows the newest events, or those around the chosen row. Notes on the source come first.
pub fn draw(frame: &mut Frame<'_>, area: Rect, status: &Status, chosen: Option<usize>) {
    let all = chosen.map(|_| listed(status)).unwrap_or_default();
    let count = chosen.map(|_| all.len());
    let note = chosen
        .zip(count)
        .map(|(row, count)| format!("{} of {count}", count.min(row + 1)))
        .unwrap_or_default();
    let inner = frame.boxed(area, "Events", PLAIN, &note);
    let (first, shown): (usize, Vec<&Event>) = match chosen.zip(count) {
        Some((row, count)) => {
            let rows = window(count, row, inner.height);
            (rows.start, all[rows].iter().map(AsRef::as_ref).collect())
        }
        None => (
            0,
            logged(status)
                .rev()
                .take(inner.height.into())
                .collect::<Vec<_>>()
                .into_iter()
                .rev()
                .collect(),
        ),
    };
    let mut rows = inner.rows();
    for (note, row) in status
        .notes
        .iter()
        .take(usize::from(inner.height) - shown.len())
        .zip(&mut rows)
    {
        frame.text(row, &format!("note: {note}"), FAINT);
    }
    if shown.is_empty()
        && let Some(row) = rows.next()
    {
        frame.text(row, "Nothing yet", FAINT);
    }
    for ((position, event), row) in (first..).zip(shown).zip(rows) {
        let highlight = if chosen == Some(position) {
            Modifier::REVERSED
        } else {
            Modifier::empty()
        };
        let rest = frame.text(
            row,
            &format!("{:>8}", status.clock.label(event.time_s)),
            if highlight.is_empty() {
                FAINT
            } else {
                PLAIN.add_modifier(highlight)
            },
        );
        let style = if event.time_s > frame.status.now_s {
            of_priority(event.priority).remove_modifier(Modifier::BOLD)
        } else {
            of_priority(event.priority)
        };
        let rest = frame.text(
            rest,
            &format!(" {:<3} {}", event.priority.mark(), event.text),
            style.add_modifier(highlight),
        );
        if status.strip_of(event).is_some() {
            frame.text_right(
                rest,
                if highlight.is_empty() {
                    " strip"
                } else {
                    " Enter opens strip"
                },
                FAINT,
            );
        }
    }
}
