//! The oximeter's wave, which goes beside the pulse or else beside SpO2.

use ratatui::layout::Rect;

use super::Frame;
use super::wave::{self, Marks, Unit, WaveStyle};
use crate::analysis::Status;
use crate::signal::Kind;
use crate::ui::theme::OXYGEN;

pub fn is_present(status: &Status) -> bool {
    status.signal(|kind| kind == Kind::Pleth).is_some()
}

pub fn draw(frame: &mut Frame<'_>, area: Rect) {
    let trace = WaveStyle {
        kind: Kind::Pleth,
        style: OXYGEN,
        unit: Unit::named(""),
        least: None,
        sweep_s: 8.0,
    };
    wave::draw(frame, area, &trace, |_, _| Marks::default());
}
