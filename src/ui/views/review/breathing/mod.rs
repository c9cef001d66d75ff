//! A night's apneas, hypopneas and dips of SpO2 one by one, for a technician to confirm or correct.

mod chart;
mod keys;
mod lanes;

use ratatui::layout::{Constraint, Layout, Margin, Rect};

pub use self::keys::press;
use super::page::{PageView, draw_edits};
use crate::analysis::{DipKind, ReviewedDip};
use crate::review::{DeskView, Item};
use crate::signal::{count_of, format_duration};
use crate::ui::draw::Draw;
use crate::ui::panels::{Frame, optional, strip};
use crate::ui::theme::{DANGER, FAINT, PLAIN, STRONG};

pub const PAGE: PageView = PageView {
    name: "Breathing",
    draw,
    press: |key, state, desk| press(key, state, desk.standing.summary.breathing.is_some()),
    hints: |desk| match desk.standing.summary.breathing {
        Some(_) => keys::HINTS,
        None => keys::OXYGEN_HINTS,
    },
    help: keys::HELP,
};

fn draw(frame: &mut Frame<'_>, area: Rect, desk: &DeskView) {
    let rows = [
        Constraint::Length(1),
        Constraint::Length(1),
        Constraint::Fill(1),
    ];
    let [indices, chosen, plots] = Layout::vertical(rows).areas(area);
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
}

fn draw_indices(frame: &mut Frame<'_>, row: Rect, desk: &DeskView) {
    let summary = &desk.standing.summary;
    // With an ECG, the row of the pages has the edits.
    let mut rest = if summary.heart.is_some() {
        row
    } else {
        draw_edits(frame, row, desk)
    };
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
    if let Some(oxygen) = &summary.oxygen
        && summary.breathing.is_none()
    {
        let text = format!(
            "{}  lowest {} %  below 90 % for {}",
            count_of(oxygen.episodes.len(), "episode"),
            optional(oxygen.min_pct.map(f64::from), 0),
            format_duration(oxygen.t90_s.unwrap_or(0.0).round())
        );
        rest = frame.text(rest, &text, PLAIN);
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
        Item::Dip(number) => {
            let dip = reviewed.dips[number];
            let state = match dip.is_rejected {
                true => "rejected",
                false if dip.span != dip.found => "edited",
                false => "",
            };
            (dip_words(desk, dip), state)
        }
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

fn dip_words(desk: &DeskView, dip: ReviewedDip) -> String {
    let name = match dip.kind {
        DipKind::Episode => "Hypoxic episode",
        DipKind::Desaturation => "Desaturation",
    };
    let oxygen = desk.standing.reviewed.lists.oxygen.as_ref();
    let episode = oxygen
        .filter(|_| dip.kind == DipKind::Episode)
        .and_then(|oxygen| {
            let position = oxygen
                .spans_after(f64::MIN)
                .position(|span| span == dip.span)?;
            Some(
                oxygen
                    .episode(position)?
                    .describe(oxygen.rso2[0].last_s().is_some()),
            )
        });
    let details = episode.unwrap_or_else(|| {
        let nadir = oxygen.and_then(|oxygen| oxygen.spo2.lowest(dip.span));
        let nadir_pct = optional(nadir.map(|sample| sample.value.into()), 0);
        format!("{:.0} s, down to {nadir_pct} %", dip.span.duration_s())
    });
    format!("{name}, {details}")
}
