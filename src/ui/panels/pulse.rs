//! The oximeter's pulse, which takes the heart's lane when there is no ECG.

use ratatui::layout::Rect;

use super::tile::{self, Aside, Tile};
use super::{Frame, heart, pleth, trend};
use crate::analysis::Status;
use crate::signal::{Kind, Vital};

pub fn is_present(status: &Status) -> bool {
    status.vitals.has(Vital::Pulse) && !heart::is_present(status)
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    if pleth::is_present(frame.status) {
        pleth::draw(frame, wave_area);
    } else {
        trend::draw_recent(frame, wave_area, Vital::Pulse);
    }
    let has = |wanted: Kind| frame.status.signal(|kind| kind == wanted).is_some();
    let source = match (has(Kind::Pulse), has(Kind::Abp)) {
        (true, _) => "oximeter",
        (false, true) => "ABP",
        (false, false) => "pleth",
    };
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital: Vital::Pulse,
            asides: vec![Aside::new("from", source)],
            gauge: None,
        },
    );
}
