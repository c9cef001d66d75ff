//! The screens that the number keys choose.

mod cuff;
mod events;
mod link;
mod monitor;
mod oxygen;
mod trends;

use ratatui::layout::Rect;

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

pub const VIEWS: [View; 6] = [monitor::VIEW, trends::VIEW, events::VIEW, cuff::VIEW, oxygen::VIEW, link::VIEW];
