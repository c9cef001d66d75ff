//! The figures of `bedside check`, live, for every port.

use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::text::{Line, Span};

use super::View;
use crate::analysis::{Check, Verdict};
use crate::devices::LinkStatus;
use crate::monitor::{Mode, Snapshot};
use crate::signal::{Priority, printable};
use crate::ui::panels::Frame;
use crate::ui::theme::{FAINT, HEART, PLAIN, STRONG, of_priority};

pub const VIEW: View =
    View { name: "Link", draw, rows_s: |snapshot| vec![snapshot.status.now_s; lines(snapshot).len()] };

fn check_lines(check: &Check) -> impl Iterator<Item = Line<'static>> {
    let style = match check.verdict {
        Verdict::Pass => HEART,
        Verdict::Warn => of_priority(Priority::Medium).add_modifier(Modifier::REVERSED),
        Verdict::Fail => of_priority(Priority::High).add_modifier(Modifier::REVERSED),
    };
    let line = Line::from(vec![
        Span::styled(check.verdict.word(), style),
        Span::raw(format!("  {:<22}{}", check.title(), check.detail)),
    ]);
    [line].into_iter().chain(check.advice.as_ref().map(|advice| Line::styled(format!("      {advice}"), STRONG)))
}

fn lines(snapshot: &Snapshot) -> Vec<Line<'static>> {
    let notes = snapshot.status.notes.iter().map(|note| Line::raw(format!("note: {note}")));
    let Mode::Live(live) = &snapshot.mode else {
        return [Line::styled("A replay has no live ports.", FAINT)].into_iter().chain(notes).collect();
    };
    let mut links: Vec<_> = live.links.iter().collect();
    // Trouble comes first, so that it shows without scrolling.
    links.sort_by_key(|(_, checks)| std::cmp::Reverse(checks.iter().map(|check| check.verdict).max()));
    let of_port = |(link, checks): &&(LinkStatus, Vec<Check>)| {
        [Line::styled(printable(&link.name), STRONG)]
            .into_iter()
            .chain(checks.iter().flat_map(check_lines))
            .chain([Line::default()])
            .collect::<Vec<_>>()
    };
    links.iter().flat_map(of_port).chain(notes).collect()
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let lines = lines(frame.snapshot);
    let hidden = lines.len().saturating_sub(usize::from(area.height.saturating_sub(2)));
    let first = frame.state.chosen.entry(frame.state.view).or_default();
    *first = hidden.min(*first);
    let first = *first;
    let inner = frame.boxed(area, "Link", PLAIN, if hidden > 0 { "↑ ↓ scroll" } else { "" });
    for (line, row) in lines.into_iter().skip(first).zip(inner.rows()) {
        frame.line(row, line);
    }
}
