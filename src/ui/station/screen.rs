//! Lays out one frame of the station.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::controls::{Controls, KEYS, Question, StationView};
use super::{banner, bed, grid, history, strip};
use crate::analysis::{Handover, HandoverRow};
use crate::signal::count_of;
use crate::station::Ward;
use crate::ui::draw::Draw;
use crate::ui::handover;
use crate::ui::overlays::{sound_test_words, wrapped};
use crate::ui::pacer::{Drawn, Pacer};
use crate::ui::painter::Order;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};

/// From this height the banner has a second row.
const TALL: u16 = 20;
/// The same above a bed's own screen, which needs its rows more.
const TALL_VISIT: u16 = 32;

pub fn frame(
    ward: &Ward,
    controls: &mut Controls,
    pacer: &mut Pacer,
    now: Duration,
) -> Option<String> {
    controls.seen = ward.alarms();
    controls.lag = pacer.lag(now);
    pacer.frame(
        now,
        controls.look.glyphs,
        controls.sounding(ward),
        |buffer| Drawn {
            order: draw(ward, controls, buffer),
            ..Drawn::default()
        },
    )
}

/// The station's banner, and the bed's screen under it.
pub fn banner_and_visit(screen: Rect) -> [Rect; 2] {
    let banner = Constraint::Length(1 + u16::from(screen.height >= TALL_VISIT));
    Layout::vertical([banner, Constraint::Fill(1)]).areas(screen)
}

fn draw(ward: &Ward, controls: &mut Controls, buffer: &mut Buffer) -> Order {
    let StationView::Visit(visit) = &controls.view else {
        return draw_own_view(ward, controls, buffer);
    };
    let [banner, screen] = banner_and_visit(buffer.area);
    visit.draw(buffer, ward);
    let on_screen = if visit.is_showing(ward) {
        visit.place(ward)
    } else {
        None
    };
    let x = buffer.text(banner, " STATION ", TAG).x;
    let beside_tag = Rect {
        x,
        width: banner.right() - x,
        ..banner
    };
    controls.next = banner::draw(buffer, beside_tag, ward, controls, on_screen);
    // The bed has already chosen what the link has room for, and kept each number whole.
    Order {
        first: vec![banner],
        numbers: vec![screen],
    }
}

fn draw_own_view(ward: &Ward, controls: &mut Controls, buffer: &mut Buffer) -> Order {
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
    match &controls.view {
        StationView::History => history::draw(buffer, body, ward, &mut controls.line),
        StationView::Strip(line) => strip::draw(buffer, body, ward, line, controls.look.glyphs),
        _ if ward.beds.is_empty() => buffer.text_centred(
            body,
            "No bed yet. Each monitor appears here when it starts",
            FAINT,
        ),
        StationView::Handover => {
            handover::draw(buffer, body, &ward_handover(ward), &mut controls.line)
        }
        StationView::Bed => urgent.extend(bed::draw(buffer, body, ward, controls)),
        StationView::Beds | StationView::Visit(_) => {
            urgent.extend(grid::draw(buffer, body, ward, controls))
        }
    }
    draw_header(buffer, header, ward);
    draw_footer(buffer, footer, ward, controls);
    if let Some(question) = &controls.question {
        urgent.extend(draw_question(buffer, body, question, controls).rows());
    }
    let first_waiting = banner::draw(buffer, banner, ward, controls, None);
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

/// In the form of one bed's, with the beds as its headings.
fn ward_handover(ward: &Ward) -> Handover {
    let mut rows = Vec::new();
    for bed in ward.handover().beds {
        if !rows.is_empty() {
            rows.push(HandoverRow::default());
        }
        rows.push(HandoverRow {
            label: bed.title,
            text: bed.state,
        });
        let indented = |row: HandoverRow| HandoverRow {
            label: format!("  {}", row.label),
            ..row
        };
        rows.extend(bed.rows.into_iter().map(indented));
    }
    Handover {
        since: String::new(),
        rows,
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
    let on_page = controls.grid.tiles();
    let mut rest = row;
    if matches!(controls.view, StationView::Beds) && ward.beds.len() > on_page {
        let page = controls.chosen / on_page + 1;
        let words = format!(" page {page} of {} ", ward.beds.len().div_ceil(on_page));
        rest = buffer.text_right(rest, &words, STRONG);
    }
    for (key, words) in [("q", " quit "), ("?", " help  ")] {
        rest = buffer.text_right(rest, words, FAINT);
        rest = buffer.text_right(rest, key, STRONG);
    }
    let own: &[_] = match controls.view {
        StationView::Beds => &[
            ("Enter", "open"),
            ("a", "acknowledge"),
            ("e", "history"),
            ("h", "handover"),
        ],
        StationView::Handover => &[
            ("Esc", "all beds"),
            ("w", "save to print"),
            ("a", "acknowledge"),
        ],
        StationView::Strip(_) => &[("Esc", "history"), ("a", "acknowledge")],
        _ => &[("Esc", "all beds"), ("a", "acknowledge")],
    };
    for (key, words) in own.iter().chain(&[("s", "pause sound")]) {
        if usize::from(rest.width) > key.len() + words.len() + 3 {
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
            wrapped(sound_test_words(controls.look.sound)).collect(),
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
