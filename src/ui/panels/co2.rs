//! The CO2 lane of the monitor.

use ratatui::layout::Rect;

use super::tile::{self, Aside, Tile};
use super::wave::{self, Unit, WaveStyle};
use super::{Frame, breathing, trend};
use crate::analysis::Status;
use crate::signal::{Kind, Vital};
use crate::ui::theme::PLAIN;

pub fn is_present(status: &Status) -> bool {
    status.vitals.has(Vital::Etco2)
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    if frame.status.signal(|kind| kind == Kind::Co2).is_some() {
        let kind = Kind::Co2;
        let sweep_s = breathing::sweep_s(frame.status);
        let trace = WaveStyle {
            kind,
            style: PLAIN,
            unit: Unit::named("mmHg"),
            least: Some((0.0, 40.0)),
            sweep_s,
        };
        wave::draw(frame, wave_area, &trace, |status, from_s| {
            breathing::marks(status, kind, from_s)
        });
    } else {
        trend::draw_recent(frame, wave_area, Vital::Etco2);
    }
    let asides = Vec::from_iter(Aside::of(frame.status, "breaths", Vital::BreathRate, 0));
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital: Vital::Etco2,
            asides,
            gauge: None,
        },
    );
}
