//! An alarm that can kill within minutes: its name in letters that read from the door, and every line in red.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::Frame;
use crate::analysis::{Cause, Status};
use crate::signal::{EventKind, Priority, Rank};
use crate::ui::digits::Size;
use crate::ui::draw::Draw;
use crate::ui::theme::{DANGER, Glyphs, of_priority};

/// A lower screen needs its rows for the numbers.
const LEAST_SCREEN_ROWS: u16 = 20;
/// The letters grow by a size for each so many rows of the screen.
const SCREEN_ROWS_PER_SIZE: u16 = 20;

pub fn name(status: &Status) -> Option<&'static str> {
    let worst = status.alarms.first()?;
    if !Rank::new(
        Some(worst.alarm.kind),
        worst.alarm.priority,
        worst.is_active(),
    )
    .is_emergency()
    {
        return None;
    }
    Some(match worst.alarm.kind {
        // A board has one flag for both.
        EventKind::VentricularFibrillation if matches!(worst.cause, Cause::Reported(..)) => "VF/VT",
        EventKind::VentricularFibrillation => "V-FIB",
        EventKind::VentricularTachycardia => "V-TACH",
        EventKind::Asystole => "ASYSTOLE",
        _ => "NO PULSE",
    })
}

/// The same for every name, so that the screen holds still when one alarm turns into another.
pub fn rows(screen: Rect) -> u16 {
    match screen.height / SCREEN_ROWS_PER_SIZE {
        _ if screen.height < LEAST_SCREEN_ROWS => 0,
        1 => Size::SMALLEST.rows(),
        side => Size::square(side.min(3)).rows() + 1,
    }
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, name: &str) {
    let style = of_priority(Priority::High).add_modifier(Modifier::REVERSED);
    for row in area.rows() {
        frame.text(row, &" ".repeat(row.width.into()), style);
    }
    let mut size = Size::LARGEST.fitting([name; 2], area);
    let wide = Size {
        across: 2 * size.across,
        ..size
    };
    if wide.width(name) + 2 <= area.width {
        size = wide;
    }
    let glyphs = frame.state.glyphs;
    if size == Size::TEXT || (glyphs == Glyphs::Ascii && size.down == 1) {
        let spaced = Vec::from_iter(name.chars().map(String::from)).join(" ");
        return frame.text_centred(area, &spaced, style);
    }
    let left = area.x + (area.width - size.width(name)) / 2;
    for (line, row) in size.lines(name, glyphs).iter().zip(area.rows()) {
        frame.text(Rect::new(left, row.y, row.right() - left, 1), line, style);
    }
}

pub fn redden_lines(frame: &mut Frame<'_>, area: Rect) {
    for place in area.positions() {
        if let Some(cell) = frame.buffer.cell_mut(place)
            && cell
                .symbol()
                .starts_with(['─', '│', '┌', '┐', '└', '┘', '├', '┤', '┬', '┴'])
        {
            cell.set_style(DANGER);
        }
    }
}
