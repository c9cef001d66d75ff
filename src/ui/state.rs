//! What one viewer has chosen to look at.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::message::Role;
use super::theme::Glyphs;
use crate::monitor::Snapshot;
use crate::signal::{Kind, Limit, Vital};

/// Factors on each wave's usual sweep time.
pub const ZOOMS: [f64; 7] = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0];
const USUAL_ZOOM: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub enum Overlay {
    Help,
    Quit,
    /// The second question, before monitoring stops.
    ConfirmStop,
    ConfirmRelearn,
    /// The strip of the alarm with this id.
    Strip(usize),
    /// The text typed so far.
    Mark(String),
    GoTo {
        text: String,
        is_wrong: bool,
    },
    /// The limits as they are being edited, and the chosen one: two for each vital.
    Limits {
        limits: Vec<(Vital, Limit)>,
        chosen: usize,
    },
}

/// A wave's vertical range, and since when it has been far too large.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub range: (f32, f32),
    pub loose_since_s: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct State {
    pub glyphs: Glyphs,
    /// The position in the table of views.
    pub view: usize,
    pub overlay: Option<Overlay>,
    /// The waves as they were when frozen. Numbers and alarms never freeze.
    pub frozen: Option<Arc<Snapshot>>,
    pub zoom: usize,
    /// How often the monitor's waves have been paged.
    pub page: usize,
    /// The chosen row of each view's list, or `None` to follow the newest.
    pub chosen: BTreeMap<usize, usize>,
    pub scales: BTreeMap<Kind, Scale>,
    pub role: Role,
}

impl State {
    pub const fn new(glyphs: Glyphs, role: Role) -> Self {
        Self {
            glyphs,
            view: 0,
            overlay: None,
            frozen: None,
            zoom: USUAL_ZOOM,
            page: 0,
            chosen: BTreeMap::new(),
            scales: BTreeMap::new(),
            role,
        }
    }

    /// Whether letters are text, so that the alarm keys need Ctrl.
    pub const fn is_typing(&self) -> bool {
        matches!(self.overlay, Some(Overlay::Mark(_)))
    }

    /// The chosen row of this view's list, if the user has moved to one.
    pub fn choice(&self) -> Option<usize> {
        self.chosen.get(&self.view).copied()
    }
}
