//! The screens that the number keys choose.

mod cuff;
mod details;
mod events;
mod handover;
mod link;
mod monitor;
mod oxygen;
pub mod review;
mod trends;

use ratatui::layout::Rect;

pub use self::monitor::waves_and_tiles;
use super::panels::Frame;
use crate::analysis::Status;
use crate::monitor::Snapshot;

pub struct View {
    pub name: &'static str,
    pub draw: fn(&mut Frame<'_>, Rect),
    /// For each row of the view's list, the time that choosing it goes to.
    pub rows_s: fn(&Snapshot) -> Vec<f64>,
    /// Where that list is the log: whose.
    pub log: Option<fn(&Snapshot) -> &Status>,
}

impl View {
    /// One without a list.
    const fn plain(name: &'static str, draw: fn(&mut Frame<'_>, Rect)) -> Self {
        Self {
            name,
            draw,
            rows_s: |_| Vec::new(),
            log: None,
        }
    }
}

// Positions in `VIEWS`.
pub const MONITOR: usize = 0;
pub const TRENDS: usize = 1;
pub const HANDOVER: usize = 7;
pub const REVIEW: usize = 8;
const LINK: usize = 5;

pub const VIEWS: [View; 9] = [
    monitor::VIEW,
    trends::VIEW,
    events::VIEW,
    cuff::VIEW,
    oxygen::VIEW,
    link::VIEW,
    details::VIEW,
    handover::VIEW,
    review::VIEW,
];

/// The positions of the views that the footer names. The others still open.
pub fn listed(snapshot: &Snapshot, chosen: usize) -> Vec<usize> {
    let unlisted: &[usize] = if snapshot.replay().is_some() {
        &[LINK, HANDOVER]
    } else {
        &[REVIEW]
    };
    (0..VIEWS.len())
        .filter(|view| *view == chosen || !unlisted.contains(view))
        .collect()
}
