//! The hypoxic episodes, with both signals around the chosen one.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::View;
use crate::analysis::Episode;
use crate::monitor::Snapshot;
use crate::ui::draw::Draw;
use crate::ui::keys::current_row;
use crate::ui::panels::{self, Frame, optional, stack, window};
use crate::ui::theme::{BRAIN, FAINT, OXYGEN, PLAIN, SECOND_BRAIN};

pub const VIEW: View = View { name: "Oxygen", log: None, draw, rows_s };

const LIST_ROWS: u16 = 5;

fn rows_s(snapshot: &Snapshot) -> Vec<f64> {
    snapshot
        .whole()
        .oxygen
        .iter()
        .flat_map(|oxygen| oxygen.spans_after(f64::MIN).map(|span| span.start_s + oxygen.least_s))
        .collect()
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let (whole, chosen) = (frame.snapshot.whole(), current_row(frame.state, &rows_s(frame.snapshot), frame.snapshot));
    let Some((oxygen, chosen, episode)) =
        whole.oxygen.as_ref().zip(chosen).and_then(|(oxygen, chosen)| Some((oxygen, chosen, oxygen.episode(chosen)?)))
    else {
        let inner = frame.boxed(area, "Oxygen", OXYGEN, "");
        let text = whole.oxygen.as_ref().map_or("No SpO2 signal".into(), |oxygen| {
            format!("No episode of SpO2 {} % or less for {} s", oxygen.threshold_pct, oxygen.least_s)
        });
        return frame.text_centred(inner, &text, FAINT);
    };
    let count = oxygen.episode_count();
    let list_height = 2 + LIST_ROWS.max(area.height / 4).min(count.min(100) as u16);
    let boxes = stack(area, &[area.height.saturating_sub(list_height + 1), list_height]);

    let title = format!("Episode {} of {count}", chosen + 1);
    let inner = frame.boxed(
        boxes[0],
        &title,
        OXYGEN.add_modifier(Modifier::BOLD),
        &format!("{} % or less for {} s", oxygen.threshold_pct, oxygen.least_s),
    );
    let (plot, (from_s, to_s)) = (Rect { height: inner.height.saturating_sub(1), ..inner }, episode.window_s());
    panels::oxygen::plot(frame, plot, oxygen, (from_s, to_s));
    let axis = frame.text(
        Rect { y: plot.bottom(), height: inner.height.min(1), ..inner },
        &format!("    └{}     ", whole.clock.label(from_s)),
        FAINT,
    );
    let mut legend = frame.text_right(axis, &format!("{}┘", whole.clock.label(to_s)), FAINT);
    for (series, name, style) in
        [(&oxygen.spo2, "SpO2", OXYGEN), (&oxygen.rso2[0], "rSO2", BRAIN), (&oxygen.rso2[1], "rSO2 2", SECOND_BRAIN)]
    {
        if series.last_s().is_some() {
            legend = frame.text(legend, &format!("━ {name} %   "), style);
        }
    }

    let mut rows = frame.boxed(boxes[1], "Episodes", PLAIN, "↑ ↓ choose").rows();
    if let Some(row) = rows.next() {
        frame.text(row, "  #     start  length  SpO2 low   rSO2 before, low, fall", FAINT);
    }
    for (position, row) in window(count, chosen, list_height - 2).zip(rows) {
        let Some(episode) = oxygen.episode(position) else { break };
        let text = format!(
            "{:>3}  {:>8}  {:>4.0} s  {:>6.0} %   {}",
            position + 1,
            whole.clock.label(episode.start_s),
            episode.duration_s,
            episode.nadir_pct.round(),
            brain(&episode)
        );
        frame.text(row, &text, if position == chosen { PLAIN.add_modifier(Modifier::REVERSED) } else { PLAIN });
    }
}

fn brain(episode: &Episode) -> String {
    let percent = |value: Option<f32>| format!("{:>4}", optional(value.map(f64::from), 1));
    let channels: Vec<String> = episode
        .rso2_channels
        .iter()
        .flatten()
        .map(|channel| [channel.before_pct, Some(channel.nadir_pct), channel.fall_pct].map(percent).join("  "))
        .collect();
    if channels.is_empty() { "unmatched".into() } else { channels.join("   |   ") }
}
