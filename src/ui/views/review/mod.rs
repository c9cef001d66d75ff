//! The review of a recording, in pages: its ECG, its templates, its findings and its breathing.

mod breathing;
mod ecg;
mod findings;
mod page;
mod templates;

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Margin, Rect};

use self::page::{KeyList, PageView, draw_edits, send};
use super::View;
use crate::analysis::HeartSummary;
use crate::monitor::Snapshot;
use crate::review::{DeskView, ReviewCommand};
use crate::ui::draw::Draw;
use crate::ui::message::Effect;
use crate::ui::panels::Frame;
use crate::ui::review_state::Page;
use crate::ui::state::{Overlay, State};
use crate::ui::theme::{DANGER, FAINT, PLAIN, STRONG, TAG};

pub const VIEW: View = View::plain("Review", draw);

const fn view_of(page: Page) -> PageView {
    match page {
        Page::Ecg => ecg::PAGE,
        Page::Templates => templates::PAGE,
        Page::Findings => findings::PAGE,
        Page::Breathing => breathing::PAGE,
    }
}

/// Those that a recording has. It opens at the first.
fn pages(desk: &DeskView) -> &'static [Page] {
    let summary = &desk.standing.summary;
    match summary.heart {
        None => &[Page::Breathing],
        Some(_) if summary.is_holter() => &[Page::Ecg, Page::Templates, Page::Findings],
        Some(_) => &[Page::Breathing, Page::Ecg, Page::Templates, Page::Findings],
    }
}

fn page(state: &State, desk: &DeskView) -> Page {
    state.review.page.unwrap_or(pages(desk)[0])
}

fn desk(snapshot: &Snapshot) -> Option<&DeskView> {
    snapshot.replay()?.review.as_ref()
}

/// `None` for a key that means the same as in other views.
pub fn press(key: KeyCode, state: &mut State, snapshot: &Snapshot) -> Option<Vec<Effect>> {
    let Some(desk) = desk(snapshot) else {
        return press_early(key, state, snapshot);
    };
    let page = page(state, desk);
    if let Some(effects) = (view_of(page).press)(key, &mut state.review, desk) {
        return Some(effects);
    }
    let pages = pages(desk);
    let has_ecg = pages.len() > 1;
    let position = pages.iter().position(|&own| own == page).unwrap_or(0);
    let turned = |steps: usize| Some(pages[(position + steps) % pages.len()]);
    match key {
        KeyCode::Char('u') => return Some(send(ReviewCommand::Undo)),
        KeyCode::Esc if desk.marked_s.is_some() => return Some(send(ReviewCommand::Mark)),
        KeyCode::Char('w') => state.overlay = Some(Overlay::Mark(String::new())),
        KeyCode::Char('c') => {
            let written = desk.standing.reviewed.summary.conclusion.as_ref();
            let text = written.map(|own| own.text.clone()).unwrap_or_default();
            state.overlay = Some(Overlay::Conclusion(text));
        }
        KeyCode::Enter => {}
        KeyCode::Char('f') if has_ecg => state.review.page = Some(Page::Findings),
        KeyCode::Tab if has_ecg => state.review.page = turned(1),
        KeyCode::BackTab if has_ecg => state.review.page = turned(pages.len() - 1),
        _ => return None,
    }
    Some(Vec::new())
}

/// A key that is typed while the recording is being scored must not act as the replay's own.
fn press_early(key: KeyCode, state: &mut State, snapshot: &Snapshot) -> Option<Vec<Effect>> {
    snapshot.replay()?;
    let whole = snapshot.whole();
    let effects = breathing::press(key, &mut state.review, whole.breathing.is_some())?;
    // With an ECG, the page that will open is not known yet.
    Some(if whole.heart.is_some() {
        Vec::new()
    } else {
        effects
    })
}

/// Whether the page on view gives a key a meaning of its own.
pub fn takes(key: KeyCode, state: &State, snapshot: &Snapshot) -> bool {
    press(key, &mut state.clone(), snapshot).is_some()
}

pub fn help(state: &State, snapshot: &Snapshot) -> KeyList {
    desk(snapshot).map_or(&[], |desk| view_of(page(state, desk)).help)
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    if frame.snapshot.replay().is_none() {
        let text = "A night is reviewed afterwards, with bedside replay";
        return frame.text_centred(area, text, FAINT);
    }
    let Some(desk) = desk(frame.snapshot) else {
        return frame.text_centred(area, "Scoring the whole recording…", FAINT);
    };
    let heart = desk.standing.summary.heart.as_ref();
    let rows = [
        Constraint::Length(heart.is_some().into()),
        Constraint::Fill(1),
        Constraint::Length(2),
    ];
    let [tabs, body, hints] = Layout::vertical(rows).areas(area);
    let view = view_of(page(frame.state, desk));
    if let Some(heart) = heart {
        draw_tabs(frame, tabs, desk, heart);
    }
    (view.draw)(frame, body, desk);
    draw_hints(frame, hints.inner(Margin::new(1, 0)), desk, &view);
}

/// With the counts that follow each edit.
fn draw_tabs(frame: &mut Frame<'_>, row: Rect, desk: &DeskView, heart: &HeartSummary) {
    let shown = page(frame.state, desk);
    let mut rest = Rect {
        width: row.width.saturating_sub(1),
        ..row
    };
    for &page in pages(desk) {
        let style = if page == shown { TAG } else { PLAIN };
        // The banner above speaks only of the cursor's moment.
        let (mark, style) = match page == Page::Findings && !heart.urgent.is_empty() {
            true => ("!", style.patch(DANGER)),
            false => ("", style),
        };
        rest = frame.text(rest, &format!(" {}{mark} ", view_of(page).name), style);
    }
    rest = draw_edits(frame, rest, desk);
    let count = |count: usize| count.to_string();
    let share = |pct: f64| match pct {
        _ if pct > 0.0 && pct < 1.0 => "<1 %".into(),
        _ => format!("{pct:.0} %"),
    };
    let figures = [
        ("V", heart.ventricular.map(|own| count(own.beats))),
        ("S", heart.supraventricular.map(|own| count(own.beats))),
        ("pauses", Some(count(heart.pauses.len()))),
        ("AF", heart.atrial_fibrillation_pct.map(share)),
        ("beats", Some(count(heart.beats))),
        ("runs of V", heart.ventricular.map(|own| count(own.runs))),
        (
            "read",
            Some(format!("{:.0} %", (heart.readable_pct + 1e-6).floor())),
        ),
    ];
    for (name, figure) in figures {
        let figure = figure.unwrap_or("--".into());
        if usize::from(rest.width) < name.len() + figure.len() + 4 {
            break;
        }
        rest = frame.text(rest, &format!("  {name} "), FAINT);
        rest = frame.text(rest, &figure, STRONG);
    }
}

fn draw_hints(frame: &mut Frame<'_>, area: Rect, desk: &DeskView, view: &PageView) {
    if let Some(refusal) = &desk.refusal {
        let lines = textwrap::wrap(refusal, usize::from(area.width).max(1));
        for (line, row) in lines.iter().zip(area.rows()) {
            frame.text(row, line, DANGER);
        }
        return;
    }
    for (hints, mut rest) in (view.hints)(desk).into_iter().zip(area.rows()) {
        for (keys, words) in hints {
            if usize::from(rest.width) > keys.chars().count() + words.len() {
                rest = frame.text(rest, keys, STRONG);
                rest = frame.text(rest, &format!(" {words}  "), FAINT);
            }
        }
    }
}
