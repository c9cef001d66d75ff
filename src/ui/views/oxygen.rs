//! The hypoxic episodes, with both signals around the chosen one.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::View;
use crate::analysis::{Episode, OxygenStatus};
use crate::monitor::Snapshot;
use crate::ui::draw::Draw;
use crate::ui::panels::{self, Frame, optional, stack, window};
use crate::ui::theme::{FAINT, OXYGEN, PLAIN};

pub const VIEW: View = View {
    name: "Oxygen",
    log: None,
    draw,
    rows_s: |snapshot, _| rows_s(snapshot),
};

const LIST_ROWS: u16 = 5;

fn rows_s(snapshot: &Snapshot) -> Vec<f64> {
    snapshot
        .whole()
        .oxygen
        .iter()
        .flat_map(|oxygen| {
            oxygen
                .spans_after(f64::MIN)
                .map(|span| span.start_s + oxygen.least_s)
        })
        .collect()
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let whole = frame.snapshot.whole();
    let chosen = frame
        .state
        .current_row(&rows_s(frame.snapshot), frame.snapshot);
    let Some((oxygen, chosen, episode)) = whole
        .oxygen
        .as_ref()
        .zip(chosen)
        .and_then(|(oxygen, chosen)| Some((oxygen, chosen, oxygen.episode(chosen)?)))
    else {
        return draw_without_episode(frame, area);
    };
    let count = oxygen.episode_count();
    let list_height = 2 + LIST_ROWS.max(area.height / 4).min(count.min(100) as u16);
    let boxes = stack(
        area,
        &[area.height.saturating_sub(list_height + 1), list_height],
    );

    let title = format!("Episode {} of {count}", chosen + 1);
    let inner = frame.boxed(
        boxes[0],
        &title,
        OXYGEN.add_modifier(Modifier::BOLD),
        &format!(
            "{} % or less for {} s",
            oxygen.threshold_pct, oxygen.least_s
        ),
    );
    draw_plot(
        frame,
        inner,
        oxygen,
        episode.window_s(),
        Some(episode.start_s),
    );

    let mut rows = frame
        .boxed(boxes[1], "Episodes", PLAIN, "↑ ↓ choose")
        .rows();
    if let Some(row) = rows.next() {
        let names = ["rSO2", "rSO2 2"]
            .into_iter()
            .zip(&oxygen.rso2)
            .filter(|(_, series)| series.last_s().is_some());
        let brain: String = names
            .map(|(name, _)| brain_columns([name, "low", "fall"]))
            .collect();
        frame.text(
            row,
            &(columns(["#", "start", "length", "SpO2 low"]) + &brain),
            FAINT,
        );
    }
    for (position, row) in window(count, chosen, list_height - 2).zip(rows) {
        let Some(episode) = oxygen.episode(position) else {
            break;
        };
        let number = (position + 1).to_string();
        let start = whole.clock.label(episode.start_s);
        let length = format!("{:.0} s", episode.duration_s);
        let nadir = format!("{:.0} %", episode.nadir_pct.round());
        let text = columns([&number, &start, &length, &nadir]) + &brain(&episode, oxygen);
        frame.text(
            row,
            &text,
            if position == chosen {
                PLAIN.add_modifier(Modifier::REVERSED)
            } else {
                PLAIN
            },
        );
    }
}

/// The whole night so far.
fn draw_without_episode(frame: &mut Frame<'_>, area: Rect) {
    const SHORTEST_SPAN_S: f64 = 60.0;
    let whole = frame.snapshot.whole();
    let Some(oxygen) = &whole.oxygen else {
        let inner = frame.boxed(area, "Oxygen", OXYGEN, "");
        return frame.text_centred(inner, "No SpO2 signal", FAINT);
    };
    let note = format!(
        "No episode of SpO2 {} % or less for {} s",
        oxygen.threshold_pct, oxygen.least_s
    );
    let inner = frame.boxed(area, "Oxygen", OXYGEN.add_modifier(Modifier::BOLD), &note);
    let span_s = (
        whole.first_s,
        whole.now_s.max(whole.first_s + SHORTEST_SPAN_S),
    );
    draw_plot(frame, inner, oxygen, span_s, None);
}

/// With the times of its ends below it.
fn draw_plot(
    frame: &mut Frame<'_>,
    area: Rect,
    oxygen: &OxygenStatus,
    (from_s, to_s): (f64, f64),
    chosen_s: Option<f64>,
) {
    let clock = frame.snapshot.whole().clock;
    let plot = Rect {
        height: area.height.saturating_sub(1),
        ..area
    };
    panels::oxygen::plot(frame, plot, oxygen, (from_s, to_s), |span| {
        Some(span.start_s) == chosen_s
    });
    let axis = Rect {
        y: plot.bottom(),
        height: area.height.min(1),
        ..area
    };
    let rest = frame.text(axis, &format!("    ╵{}     ", clock.label(from_s)), FAINT);
    frame.text_right(rest, &format!("{}╵", clock.label(to_s)), FAINT);
}

fn columns([number, start, length, nadir]: [&str; 4]) -> String {
    format!("{number:>3}{start:>10}{length:>8}{nadir:>10}")
}

fn brain_columns([before, nadir, fall]: [&str; 3]) -> String {
    format!("{before:>10}{nadir:>6}{fall:>6}")
}

fn brain(episode: &Episode, oxygen: &OxygenStatus) -> String {
    let present = episode
        .rso2_channels
        .iter()
        .zip(&oxygen.rso2)
        .filter(|(_, series)| series.last_s().is_some());
    let cells = present.map(|(channel, _)| {
        let Some(channel) = channel else {
            return brain_columns(["unmatched", "", ""]);
        };
        let values = [
            channel.before_pct,
            Some(channel.nadir_pct),
            channel.fall_pct,
        ]
        .map(|pct| optional(pct.map(f64::from), 1));
        brain_columns(values.each_ref().map(String::as_str))
    });
    cells.collect()
}
