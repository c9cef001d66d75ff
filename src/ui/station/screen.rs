//! Lays out one frame of the station.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::controls::{Controls, KEYS, Question, StationView};
use super::{banner, bed, grid, history, tile};
use crate::signal::count_of;
use crate::station::{Presence, Ward};
use crate::ui::draw::Draw;
use crate::ui::handover;
use crate::ui::overlays::{sound_test_words, wrapped};
use crate::ui::pacer::{Drawn, Pacer};
use crate::ui::painter::Order;

use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};

/// From this height the banner has a second row.
const TALL: u16 = 20;

pub fn frame(
    ward: &Ward,
    controls: &mut Controls,
    pacer: &mut Pacer,
    now: Duration,
) -> Option<String> {
    controls.seen = ward.alarms();
    controls.lag = pacer.lag(now);
    pacer.frame(now, controls.glyphs, controls.sounding(ward), |buffer| {
        Drawn {
            order: draw(ward, controls, buffer),
            ..Drawn::default()
        }
    })
}

fn draw(ward: &Ward, controls: &mut Controls, buffer: &mut Buffer) -> Order {
    let area = buffer.area;
    let edge = Constraint::Length((area.height >= 8).into());
    let rows = [
        edge,
        Constraint::Length(1 + u16::from(area.height >= TALL)),
        Constraint::Fill(1),
        edge,
    ];
    let [header, banner, body, footer] = Layout::vertical(rows).areas(area);
    controls.chosen = controls.chosen.min(ward.beds.len().saturating_sub(1));
    let mut urgent = vec![footer];
    match (controls.view, ward.beds.get(controls.chosen)) {
        (StationView::History, _) => {
            history::draw(buffer, body, ward, None, &mut controls.scrolled)
        }
        (_, None) => buffer.text_centred(
            body,
            "No bed yet. Each monitor appears here when it starts",
            FAINT,
        ),
        (StationView::Handover, Some(bed)) => {
            let [title, rest] =
                Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(body);
            let after = buffer.text(title, &format!(" {} ", tile::title(bed)), TAG);
            buffer.text(
                after,
                if bed.presence == Presence::Live {
                    "  ← → other beds"
                } else {
                    "  as last known"
                },
                FAINT,
            );
            handover::draw(buffer, rest, &bed.handover, &mut controls.scrolled);
        }
        (StationView::Bed, Some(_)) => urgent.extend(bed::draw(buffer, body, ward, controls)),
        (StationView::Beds, Some(_)) => urgent.extend(grid::draw(buffer, body, ward, controls)),
    }
    draw_header(buffer, header, ward);
    draw_footer(buffer, footer, ward, controls);
    if let Some(question) = &controls.question {
        urgent.extend(draw_question(buffer, body, question, controls).rows());
    }
    let first_waiting = banner::draw(buffer, banner, ward, controls);
    controls.next = match controls.view {
        StationView::Bed => bed::alarm_to_show(controls)
            .filter(|alarm| !alarm.is_silenced)
            .cloned(),
        _ => first_waiting,
    };
    Order {
        first: vec![banner, header],
        numbers: urgent,
    }
}

fn draw_header(buffer: &mut Buffer, row: Rect, ward: &Ward) {
    let mut rest = buffer.text(row, " bedside ", STRONG);
    rest = buffer.text(rest, " STATION ", TAG);
    rest = buffer.text_right(rest, &format!(" {} ", ward.clock.zone()), FAINT);
    rest = buffer.text_right(rest, &format!("  {}", ward.clock.label(ward.now_s)), STRONG);
    rest = buffer.text(
        rest,
        &format!(" {}  ", count_of(ward.beds.len(), "bed")),
        PLAIN,
    );
    buffer.text(rest, &ward.title, FAINT);
}

fn draw_footer(buffer: &mut Buffer, row: Rect, ward: &Ward, controls: &Controls) {
    if let Some(remark) = Controls::remark(ward) {
        buffer.text(row, &format!(" {remark} "), TAG);
        return;
    }
    let on_page = controls.grid.1;
    let mut rest = row;
    if controls.view == StationView::Beds && ward.beds.len() > on_page {
        rest = buffer.text_right(
            rest,
            &format!(
                " page {} of {} ",
                controls.chosen / on_page + 1,
                ward.beds.len().div_ceil(on_page)
            ),
            STRONG,
        );
    }
    let open = if controls.view == StationView::Beds {
        "open bed"
    } else {
        "all beds"
    };
    for (key, words) in [
        ("Enter", open),
        ("e", "history"),
        ("?", "help"),
        ("q", "quit"),
        ("a", "acknowledge"),
        ("s", "pause sound"),
        ("h", "handover"),
    ] {
        if usize::from(rest.width) >= key.len() + words.len() + 3 {
            rest = buffer.text(rest, &format!(" {key}"), STRONG);
            rest = buffer.text(rest, &format!(" {words} "), FAINT);
        }
    }
}

fn draw_question(
    buffer: &mut Buffer,
    area: Rect,
    question: &Question,
    controls: &Controls,
) -> Rect {
    let choice = |key: &str, words: &str| {
        Line::from(vec![
            Span::styled(format!("{key:<11}"), STRONG),
            Span::raw(words.to_string()),
        ])
    };
    let yes_or_no = |warning: String, yes: &str| {
        vec![
            Line::raw(warning),
            choice("y", yes),
            choice("Esc", "cancel"),
        ]
    };
    let (title, lines) = match question {
        Question::Help => ("Keys", KEYS.map(|(key, words)| choice(key, words)).into()),
        Question::SoundTest => (
            "Sound test",
            wrapped(sound_test_words(controls.sound)).collect(),
        ),
        Question::Quit => (
            "Quit?",
            yes_or_no(
                "The beds go on. No alarm will sound here.".into(),
                "close the station",
            ),
        ),
        Question::TestPage => (
            "Test page?",
            yes_or_no(
                "The history will say whether it went through.".into(),
                "page whoever is on call",
            ),
        ),
        Question::Remove(name) => (
            "Take it off?",
            yes_or_no(
                format!("{name} will not be missed."),
                "take it off until it returns",
            ),
        ),
    };
    buffer.dialog(area, title, lines)
}
