//! The figures of `bedside check`, live, for every port.

use std::borrow::Cow;

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};

use super::View;
use crate::checks::{Check, Verdict};
use crate::devices::LinkStatus;
use crate::monitor::{Mode, Snapshot};
use crate::signal::{Priority, printable};
use crate::ui::draw::BOX_MARGIN;
use crate::ui::draw::Draw;
use crate::ui::panels::Frame;
use crate::ui::theme::{FAINT, HEART, PLAIN, STRONG, of_priority};

/// Text is never wrapped narrower than this many columns.
const NARROWEST: usize = 30;
/// The columns of a check's verdict and of its title.
const VERDICT_WIDTH: usize = 6;
const TITLE_WIDTH: usize = 22;

/// The rows depend on the width, so this gives the most that there can be, and `draw` stops the scroll.
pub const VIEW: View = View {
    name: "Link",
    log: None,
    draw,
    rows_s: |snapshot, _| vec![snapshot.status.now_s; lines(snapshot, 0).len()],
};

/// `text` in the columns from `indent` to `width`, with `lead` before its first line.
fn wrapped(
    mut lead: Vec<Span<'static>>,
    indent: usize,
    text: &str,
    style: Style,
    width: usize,
) -> Vec<Line<'static>> {
    let text = printable(text);
    let margin = || vec![Span::raw(" ".repeat(indent))];
    let line = |part: Cow<'_, str>| {
        let start = if lead.is_empty() {
            margin()
        } else {
            std::mem::take(&mut lead)
        };
        Line::from_iter(
            start
                .into_iter()
                .chain([Span::styled(part.into_owned(), style)]),
        )
    };
    textwrap::wrap(&text, width.saturating_sub(indent).max(NARROWEST))
        .into_iter()
        .map(line)
        .collect()
}

fn check_lines(check: &Check, width: usize) -> impl Iterator<Item = Line<'static>> {
    let style = match check.verdict {
        Verdict::Pass => HEART,
        Verdict::Warn => of_priority(Priority::Medium).add_modifier(Modifier::REVERSED),
        Verdict::Fail => of_priority(Priority::High).add_modifier(Modifier::REVERSED),
    };
    let lead = vec![
        Span::styled(check.verdict.word(), style),
        Span::raw(format!("  {:<TITLE_WIDTH$}", check.title())),
    ];
    let advice = check
        .advice
        .iter()
        .flat_map(move |advice| wrapped(Vec::new(), VERDICT_WIDTH, advice, STRONG, width));
    wrapped(
        lead,
        VERDICT_WIDTH + TITLE_WIDTH,
        &check.detail,
        PLAIN,
        width,
    )
    .into_iter()
    .chain(advice)
}

fn lines(snapshot: &Snapshot, width: usize) -> Vec<Line<'static>> {
    let note_lines =
        |note: &String| wrapped(vec![Span::raw("note: ")], VERDICT_WIDTH, note, PLAIN, width);
    let notes = snapshot.status.notes.iter().flat_map(note_lines);
    let Mode::Live(live) = &snapshot.mode else {
        return [Line::styled("A replay has no live ports.", FAINT)]
            .into_iter()
            .chain(notes)
            .collect();
    };
    let mut links: Vec<_> = live.links.iter().collect();
    // Trouble comes first, so that it shows without scrolling.
    links.sort_by_key(|(_, checks)| {
        std::cmp::Reverse(checks.iter().map(|check| check.verdict).max())
    });
    let of_port = |(link, checks): &&(LinkStatus, Vec<Check>)| {
        [Line::styled(printable(&link.name), STRONG)]
            .into_iter()
            .chain(checks.iter().flat_map(|check| check_lines(check, width)))
            .chain([Line::default()])
            .collect::<Vec<_>>()
    };
    links.iter().flat_map(of_port).chain(notes).collect()
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let room = area.inner(BOX_MARGIN);
    let lines = lines(frame.snapshot, room.width.into());
    let hidden = lines.len().saturating_sub(room.height.into());
    let first = frame.state.chosen.entry(frame.state.view).or_default();
    *first = hidden.min(*first);
    let first = *first;
    let inner = frame.boxed(
        area,
        "Link",
        PLAIN,
        if hidden > 0 { "↑ ↓ scroll" } else { "" },
    );
    for (line, row) in lines.into_iter().skip(first).zip(inner.rows()) {
        frame.line(row, line);
    }
}
