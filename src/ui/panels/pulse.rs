//! The oximeter's pulse, which takes the heart's row when there is no ECG.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::tile::{self, Tile};
use super::{Frame, heart, oxygen, rough_duration, trend};
use crate::analysis::Status;
use crate::signal::Vital;
use crate::ui::theme::OXYGEN;

pub fn is_present(status: &Status) -> bool {
    status.vitals.has(Vital::Pulse) && !heart::is_present(status)
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    if !oxygen::draw_pleth(frame, wave_area) {
        let (status, span_s) = (frame.status, oxygen::history_s(frame));
        let inner = frame.boxed(wave_area, "Pulse bpm", OXYGEN.add_modifier(Modifier::BOLD), &rough_duration(span_s));
        trend::draw(frame, inner, status, Vital::Pulse, (status.now_s - span_s, status.now_s));
    }
    tile::draw(
        frame,
        tile_area,
        Tile { vital: Vital::Pulse, details: vec![("from".into(), "oximeter".into())], gauge: None },
    );
}
