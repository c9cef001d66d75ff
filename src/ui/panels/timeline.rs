//! Where a replay stands in its recording, with the recording's alarms.

use ratatui::layout::Rect;

use super::Frame;
use crate::signal::{EventKind, Priority};
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG, of_priority};

pub fn draw(frame: &mut Frame<'_>, row: Rect) {
    let Some(replay) = frame.snapshot.replay() else {
        return;
    };
    let status = frame.status;
    let whole = frame.snapshot.whole();
    let end_s = frame.snapshot.end_s();
    let (state, style) = match (replay.has_ended, replay.is_paused) {
        (true, _) => (" END ".into(), TAG),
        (_, true) => (" PAUSED ".into(), TAG),
        _ => (format!(" ▶ {}x", replay.speed), STRONG),
    };
    frame.text(row, &state, style);
    let rest = frame.text(
        Rect {
            x: row.x + 9,
            width: row.width.saturating_sub(9),
            ..row
        },
        &format!("{} ", status.clock.label(status.first_s)),
        FAINT,
    );
    let end = if replay.indexed < 1.0 {
        format!(" indexing {:2.0} % ", 100.0 * replay.indexed)
    } else {
        format!(" {} ", status.clock.label(end_s))
    };
    let bar = frame.text_right(rest, &end, FAINT);
    let x = |time_s: f64| {
        bar.x
            + (((time_s - status.first_s) / (end_s - status.first_s) * f64::from(bar.width)) as u16)
                .min(bar.width.saturating_sub(1))
    };
    for cell in bar.positions() {
        let is_played = cell.x < x(status.now_s);
        frame.put(
            cell.x,
            cell.y,
            if is_played { '━' } else { '─' },
            if is_played { PLAIN } else { FAINT },
        );
    }
    let mut worst = vec![None; bar.width.into()];
    for event in whole
        .events
        .iter()
        .filter(|event| event.priority > Priority::Info || event.kind == EventKind::Mark)
    {
        if let Some(slot) = worst.get_mut(usize::from(x(event.time_s) - bar.x)) {
            *slot = Some(event.priority).max(*slot);
        }
    }
    for (priority, cell) in worst
        .into_iter()
        .zip(bar.positions())
        .filter_map(|(priority, cell)| Some((priority?, cell)))
    {
        frame.put(
            cell.x,
            cell.y,
            if priority == Priority::High {
                '!'
            } else {
                '┊'
            },
            of_priority(priority),
        );
    }
    if !bar.is_empty() {
        frame.put(x(status.now_s), bar.y, '●', STRONG);
    }
}
