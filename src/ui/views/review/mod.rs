//! A night's events one by one, for a technician to confirm or correct.

mod chart;
pub mod keys;

use ratatui::layout::{Constraint, Layout, Margin, Rect};

use super::View;
use crate::review::{DeskView, Item};
use crate::signal::{count_of, format_duration};
use crate::ui::draw::Draw;
use crate::ui::panels::{Frame, optional, strip};
use crate::ui::theme::{DANGER, FAINT, PLAIN, STRONG};

pub const VIEW: View = View::plain("Review", draw);

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let Some(replay) = frame.snapshot.replay() else {
        return frame.text_centred(
            area,
            "A night is reviewed afterwards, with bedside replay",
            FAINT,
        );
    };
    let Some(desk) = &replay.review else {
        return frame.text_centred(area, "Scoring the whole recording…", FAINT);
    };
    let rows = [
        Constraint::Length(1),
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(2),
    ];
    let [indices, chosen, plots, hints] = Layout::vertical(rows).areas(area);
    let padded = |row: Rect| row.inner(Margin::new(1, 0));
    draw_indices(frame, padded(indices), desk);
    draw_chosen(frame, padded(chosen), desk);
    let alarm_strip = match desk
        .chosen
        .map(|position| desk.standing.stops[position].item)
    {
        Some(Item::Alarm(id)) => frame
            .snapshot
            .whole()
            .strips()
            .find(|(alarm, _)| alarm.id == id),
        _ => None,
    };
    match alarm_strip {
        Some((_, evidence)) => strip::draw(frame, plots, evidence),
        None => chart::draw(frame, plots, desk),
    }
    draw_hints(frame, padded(hints), desk);
}

fn draw_indices(frame: &mut Frame<'_>, row: Rect, desk: &DeskView) {
    let summary = &desk.standing.summary;
    let edits = summary.review.as_ref().map_or("no edits".into(), |review| {
        count_of(review.edits, "edit") + " saved"
    });
    let mut rest = frame.text_right(row, &format!(" {edits}"), FAINT);
    if let Some(breathing) = &summary.breathing {
        rest = frame.text(
            rest,
            &format!(
                "{} {}",
                breathing.ahi_rule.index_name(),
                optional(breathing.ahi, 1)
            ),
            STRONG,
        );
        if summary.review.is_some() {
            rest = frame.text(
                rest,
                &format!(" (was {})", optional(desk.automatic_ahi, 1)),
                FAINT,
            );
        }
        rest = frame.text(
            rest,
            &format!(" over {}  ", format_duration(breathing.scored_s.round())),
            PLAIN,
        );
    }
    if let Some(odi3) = summary.oxygen.as_ref().and_then(|oxygen| oxygen.odi3) {
        rest = frame.text(rest, &format!("ODI {odi3:.1}  "), STRONG);
    }
    if let Some(agreement) = summary.agreement {
        let text = format!(
            "file {}/{} +{}",
            agreement.file_events_found, agreement.file_events, agreement.extra_events
        );
        let is_roomy = usize::from(rest.width) > agreement.words().len();
        frame.text(
            rest,
            &if is_roomy { agreement.words() } else { text },
            PLAIN,
        );
    }
}

fn draw_chosen(frame: &mut Frame<'_>, row: Rect, desk: &DeskView) {
    let reviewed = &desk.standing.reviewed;
    let stops = &desk.standing.stops;
    let now_s = frame.status.now_s;
    if let Some(marked_s) = desk.marked_s {
        frame.text(
            row,
            &format!(
                "A stretch of {:.0} s is marked. Move with ← → , . and v drops it",
                (now_s - marked_s).abs()
            ),
            STRONG,
        );
        return;
    }
    let Some(position) = desk.chosen else {
        let text = match reviewed.scoring.exclusion_at(now_s) {
            Some(why) => format!("Left out: {}. i counts it again", why.words()),
            None if stops.is_empty() => "No events to review".into(),
            None => format!(
                "{} to review; n goes to the next",
                count_of(stops.len(), "event")
            ),
        };
        frame.text(row, &text, PLAIN);
        return;
    };
    let length_s = stops[position].span.duration_s();
    let (text, state) = match stops[position].item {
        Item::Event(number) => {
            let own = reviewed.events[number];
            let fall = own
                .event
                .desaturation_pct
                .map(|pct| format!(", SpO2 down {pct:.0}"))
                .unwrap_or_default();
            let state = if own.is_rejected {
                "rejected"
            } else if own.is_edited {
                "edited"
            } else {
                ""
            };
            (
                format!("{}, {length_s:.0} s{fall}", own.event.event_type.name()),
                state,
            )
        }
        Item::FileEvent(theirs) => (
            format!("{}, {length_s:.0} s", theirs.event_type.name()),
            "only in the file",
        ),
        Item::Alarm(id) => {
            let alarm = frame.snapshot.whole().alarm_records.get(id - 1);
            let state = if reviewed.summary.false_alarms.contains(&id) {
                "marked false"
            } else {
                ""
            };
            (
                alarm
                    .map(|alarm| alarm.text.to_string())
                    .unwrap_or_default(),
                state,
            )
        }
    };
    let rest = frame.text(
        row,
        &format!("{} of {}  ", position + 1, stops.len()),
        PLAIN,
    );
    let rest = frame.text(rest, &text, STRONG);
    frame.text(rest, &format!("  {state}"), DANGER);
}

fn draw_hints(frame: &mut Frame<'_>, area: Rect, desk: &DeskView) {
    if let Some(refusal) = &desk.refusal {
        for (line, row) in textwrap::wrap(refusal, usize::from(area.width).max(1))
            .iter()
            .zip(area.rows())
        {
            frame.text(row, line, DANGER);
        }
        return;
    }
    for (hints, mut rest) in keys::HINTS.into_iter().zip(area.rows()) {
        for (keys, words) in hints {
            rest = frame.text(rest, keys, STRONG);
            rest = frame.text(rest, &format!(" {words}  "), FAINT);
        }
    }
}
