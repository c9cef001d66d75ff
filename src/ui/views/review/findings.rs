//! What is urgent, the conclusion, and each kind of finding to step through.

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;

use super::page::{Hints, KeyList, PageView, send_heart};
use crate::review::{DeskView, HeartCommand, Search};
use crate::ui::draw::Draw;
use crate::ui::message::Effect;
use crate::ui::panels::{Frame, window};
use crate::ui::review_state::{Page, ReviewState};
use crate::ui::theme::{DANGER, FAINT, PLAIN, STRONG, TAG};

pub const PAGE: PageView = PageView {
    name: "Findings",
    draw,
    press,
    hints: |_| HINTS,
    help: HELP,
};

const HINTS: Hints = [
    &[
        ("↑ ↓", "choose"),
        (
            "Enter",
            "show the worst, and then n and p step through them",
        ),
    ],
    &[
        ("c", "write the conclusion"),
        ("u", "undo"),
        ("Tab", "more"),
    ],
];
const HELP: KeyList = &[
    ("Tab 1-9", "next page; another view"),
    ("↑ ↓", "choose a kind of finding"),
    ("Enter", "show the worst of them"),
    ("c u", "write a conclusion, undo"),
];

fn press(key: KeyCode, state: &mut ReviewState, desk: &DeskView) -> Option<Vec<Effect>> {
    let searches = Search::offered(&desk.standing);
    let last = searches.len().saturating_sub(1);
    let row = state.finding_row.min(last);
    match key {
        KeyCode::Up | KeyCode::Char('p') => state.finding_row = row.saturating_sub(1),
        KeyCode::Down | KeyCode::Char('n') => state.finding_row = (row + 1).min(last),
        KeyCode::Enter => {
            state.page = Some(Page::Ecg);
            return Some(send_heart(HeartCommand::Show(
                searches.get(row).copied().unwrap_or_default(),
            )));
        }
        _ => return None,
    }
    Some(Vec::new())
}

fn draw(frame: &mut Frame<'_>, area: Rect, desk: &DeskView) {
    let area = area.inner(Margin::new(1, 0));
    let mut lines = top_lines(desk, area.width.into());
    lines.truncate(usize::from(area.height) / 2);
    let rows = [
        Constraint::Length(lines.len() as u16),
        Constraint::Length(1),
        Constraint::Fill(1),
    ];
    let [top, headings, list] = Layout::vertical(rows).areas(area);
    for ((line, style), row) in lines.iter().zip(top.rows()) {
        frame.text(row, line, *style);
    }
    let line = |name: &str, count: &str, worst: &str| format!(" {name:<26}{count:>7}  {worst} ");
    frame.text(headings, &line("", "Count", "The worst"), FAINT);

    let standing = &desk.standing;
    let searches = Search::offered(standing);
    let chosen = frame
        .state
        .review
        .finding_row
        .min(searches.len().saturating_sub(1));
    for (position, row) in window(searches.len(), chosen, list.height).zip(list.rows()) {
        let search = searches[position];
        let worst = search.worst(standing).map(|worst| {
            format!(
                "{}  {}",
                frame.status.clock.label(worst.time_s()),
                worst.measure()
            )
        });
        let count = search.stops_s(standing).count().to_string();
        let text = line(&search.title(), &count, &worst.unwrap_or_default());
        frame.text(row, &text, if position == chosen { TAG } else { PLAIN });
    }
}

fn top_lines(desk: &DeskView, width: usize) -> Vec<(String, Style)> {
    let urgent = desk
        .standing
        .summary
        .heart
        .iter()
        .flat_map(|heart| &heart.urgent);
    let mut lines =
        Vec::from_iter(urgent.map(|own| (format!("! {}", own.text), STRONG.patch(DANGER))));
    if lines.is_empty() {
        lines.push(("Nothing urgent was found".into(), PLAIN));
    }
    if let Some(conclusion) = &desk.standing.reviewed.summary.conclusion {
        let text = format!("Conclusion: {}", conclusion.text);
        lines.extend(
            textwrap::wrap(&text, width.max(1))
                .iter()
                .map(|line| (line.to_string(), PLAIN)),
        );
    }
    lines
}
