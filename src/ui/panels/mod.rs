//! The parts that views are made of, and the drawing that they share.

pub mod alarm;
pub mod arterial;
pub mod breathing;
pub mod co2;
pub mod cuff;
pub mod deflation;
pub mod emergency;
pub mod events;
pub mod footer;
pub mod header;
pub mod heart;
pub mod look_back;
pub mod marking;
pub mod numbers;
pub mod oxygen;
pub mod pleth;
pub mod pulse;
pub mod recorded;
pub mod small_tiles;
pub mod sparklines;
pub mod spot_checks;
pub mod strip;
pub mod temperature;
pub mod tile;
pub mod timeline;
pub mod trend;
pub mod wave;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::draw::Draw;
use super::pixels::Picture;
use super::state::State;
use crate::analysis::Status;
use crate::monitor::Snapshot;
use crate::signal::Reading;

/// One frame while it is drawn.
pub struct Frame<'a> {
    pub snapshot: &'a Snapshot,
    pub status: &'a Status,
    pub state: &'a mut State,
    pub buffer: &'a mut Buffer,
    /// Areas with numbers, which are never left half painted on a slow link.
    pub urgent: Vec<Rect>,
    pub pictures: Vec<Picture>,
}

/// A number, or `--`.
pub fn figure(reading: Reading, decimals: usize) -> String {
    reading.map_or_else(
        |_| "--".into(),
        |value| optional(Some(f64::from(value)), decimals),
    )
}

pub fn optional(value: Option<f64>, decimals: usize) -> String {
    let scale = 10_f64.powi(decimals as i32);
    // Half rounds up, as it does for the limits, and there is no minus zero.
    value.map_or_else(
        || "--".into(),
        |value| format!("{:.decimals$}", (value * scale).round() / scale + 0.0),
    )
}

impl Draw for Frame<'_> {
    fn buffer(&mut self) -> &mut Buffer {
        self.buffer
    }
}

/// Cuts a column into boxes that share their borders. Each height counts a box's top line.
pub fn stack(area: Rect, heights: &[u16]) -> Vec<Rect> {
    let mut y = area.y;
    let next = |&height: &u16| {
        y += height;
        Rect {
            y: y - height,
            height: if height == 0 { 0 } else { height + 1 },
            ..area
        }
        .intersection(area)
    };
    heights.iter().map(next).collect()
}

/// The rows of a list to show, so that `chosen` is among them.
pub fn window(count: usize, chosen: usize, height: u16) -> std::ops::Range<usize> {
    let start = chosen
        .saturating_sub(usize::from(height) / 2)
        .min(count.saturating_sub(height.into()));
    start..count.min(start + usize::from(height))
}

/// What an axis of this width leaves of a plot.
pub const fn beside_axis(area: Rect, axis_width: u16) -> Rect {
    Rect {
        x: area.x + axis_width,
        width: area.width.saturating_sub(axis_width),
        ..area
    }
}
