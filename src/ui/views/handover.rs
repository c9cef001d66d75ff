//! The last 12 hours, for whoever takes over.

use ratatui::layout::Rect;

use super::View;
use crate::ui::handover;
use crate::ui::panels::Frame;

pub const VIEW: View = View::plain("Handover", draw);

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let own = frame.status.handover.handover(frame.status.clock);
    handover::draw(frame.buffer, area, &own, &mut frame.state.handover_scrolled);
}
