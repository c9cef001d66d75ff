//! The whole log. In a replay it runs to the end of the recording.

use ratatui::layout::Rect;

use super::View;
use crate::analysis::Status;
use crate::monitor::AFTER_EVENT_S;
use crate::ui::panels::{Frame, events};

pub const VIEW: View = View {
    name: "Events",
    log: Some(|snapshot| snapshot.whole()),
    draw,
    rows_s: |snapshot, _| times_s(snapshot.whole()),
};

pub fn times_s(status: &Status) -> Vec<f64> {
    events::listed(status)
        .iter()
        .map(|event| event.time_s + AFTER_EVENT_S)
        .collect()
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let whole = frame.snapshot.whole();
    let chosen = frame.state.current_row(&times_s(whole), frame.snapshot);
    events::draw(frame, area, whole, chosen);
}
