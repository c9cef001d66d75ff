//! In the replay of a recording: what was sounding at this moment of the night itself.

use ratatui::layout::Rect;

use super::Frame;
use crate::signal::{Rank, count_of};
use crate::ui::draw::{Draw, display_width};
use crate::ui::theme::{FAINT, PLAIN, STRONG, of_priority};

/// The room for a count of the alarms that do not fit, such as ` +2`.
const MORE_WIDTH: usize = 3;

pub fn is_present(frame: &Frame<'_>) -> bool {
    frame.snapshot.replay().is_some() && frame.status.recorded_alarms.is_some()
}

pub fn draw(frame: &mut Frame<'_>, row: Rect) {
    let Some((recorded, differences)) = frame
        .status
        .recorded_alarms
        .as_ref()
        .zip(frame.snapshot.whole().alarm_differences())
    else {
        return;
    };
    let count = differences.iter().count();
    let mut rest = match count {
        0 => frame.text_right(row, " same as found now ", FAINT),
        _ => frame.text_right(
            row,
            &format!(" {}: see Events ", count_of(count, "difference")),
            STRONG,
        ),
    };
    rest = frame.text(rest, " At the time:", FAINT);
    // As they stood at this moment: the whole recording has each one's last words and highest priority.
    let mut active: Vec<_> = recorded
        .iter()
        .filter(|alarm| alarm.end_s.is_none())
        .collect();
    active.sort_by_key(|alarm| Rank::new(Some(alarm.kind), alarm.priority, true));
    if active.is_empty() {
        frame.text(rest, " no alarm", PLAIN);
    }
    for (position, alarm) in active.iter().enumerate() {
        let text = format!(" {} {} ", alarm.priority.mark(), alarm.text);
        let style = of_priority(alarm.priority);
        let after = active.len() - position - 1;
        let room_for_more = if after > 0 { MORE_WIDTH } else { 0 };
        if position > 0 && display_width(&text) + room_for_more > rest.width.into() {
            frame.text(rest, &format!(" +{}", after + 1), style);
            break;
        }
        rest = frame.text(rest, &text, style);
    }
}
