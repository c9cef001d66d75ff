//! The screens that the number keys choose.

mod cuff;
mod details;
mod events;
mod handover;
mod link;
mod monitor;
mod oxygen;
pub mod review;
pub mod table;
mod trends;

use ratatui::layout::Rect;

pub use self::monitor::waves_and_tiles;
use super::panels::Frame;
use super::state::State;
use crate::analysis::Status;
use crate::monitor::Snapshot;

pub struct View {
    pub name: &'static str,
    pub draw: fn(&mut Frame<'_>, Rect),
    /// For each row of the view's list, the time that choosing it goes to.
    pub rows_s: fn(&Snapshot, &State) -> Vec<f64>,
    /// Where that list is the log: whose.
    pub log: Option<fn(&Snapshot) -> &Status>,
}

impl View {
    /// One without a list.
    const fn plain(name: &'static str, draw: fn(&mut Frame<'_>, Rect)) -> Self {
        Self {
            name,
            draw,
            rows_s: |_, _| Vec::new(),
            log: None,
        }
    }
}

// Positions in `VIEWS`.
pub const MONITOR: usize = 0;
pub const TRENDS: usize = 1;
pub const EVENTS: usize = 2;
pub const CUFF: usize = 3;
pub const HANDOVER: usize = 7;
pub const REVIEW: usize = 8;
pub const TABLE: usize = 9;
pub const LINK: usize = 5;
const OXYGEN: usize = 4;
const DETAILS: usize = 6;

pub const VIEWS: [View; 10] = [
    monitor::VIEW,
    trends::VIEW,
    events::VIEW,
    cuff::VIEW,
    oxygen::VIEW,
    link::VIEW,
    details::VIEW,
    handover::VIEW,
    review::VIEW,
    table::VIEW,
];

/// The positions of the views that the footer names, the most wanted first. The others still open.
pub fn listed(snapshot: &Snapshot, chosen: usize) -> Vec<usize> {
    let whole = snapshot.whole();
    let is_replay = snapshot.replay().is_some();
    let is_of_use = |&view: &usize| match view {
        _ if view == chosen => false,
        REVIEW => is_replay,
        LINK | HANDOVER => !is_replay,
        CUFF => whole.pressure.is_some(),
        OXYGEN => whole.oxygen.is_some(),
        _ => true,
    };
    let others = [
        MONITOR, TRENDS, EVENTS, REVIEW, HANDOVER, CUFF, OXYGEN, DETAILS, LINK, TABLE,
    ];
    [chosen]
        .into_iter()
        .chain(others.into_iter().filter(is_of_use))
        .collect()
}
