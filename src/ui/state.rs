//! What one viewer has chosen to look at.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::bed_menu::BedMenu;
use super::lag::Lag;
use super::limits_editor::LimitsEditor;
use super::look_back::LookBack;
use super::message::{CellSize, Look, Role};
use super::missed::Missed;
use super::review_state::ReviewState;
use super::theme::Glyphs;
use super::trend_window::TrendWindow;
use crate::monitor::Snapshot;
use crate::signal::Kind;
use crate::sound::SoundChoice;

/// Factors on each wave's usual sweep time.
pub const ZOOMS: [f64; 7] = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0];
const USUAL_ZOOM: usize = 2;
/// A number that has no wave is drawn over this long.
const HISTORY_S: f64 = 300.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Overlay {
    /// The page.
    Help(usize),
    Quit,
    /// The second question, before monitoring stops.
    ConfirmStop,
    ConfirmRelearn,
    ConfirmTestPage,
    Bed(BedMenu),
    /// The strip with this number.
    Strip(usize),
    /// The text typed so far.
    Mark(String),
    Conclusion(String),
    GoTo {
        text: String,
        /// What is wrong with the time that was entered.
        complaint: Option<String>,
    },
    Limits(LimitsEditor),
    Missed(Missed),
    SoundTest,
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
    pub has_colour: bool,
    /// Where the terminal can draw pixels.
    pub cell: Option<CellSize>,
    pub wants_pictures: bool,
    /// Whether the last frame had any.
    pub has_pictures: bool,
    /// The position in the table of views.
    pub view: usize,
    pub overlay: Option<Overlay>,
    /// The waves as they were when frozen. Numbers and alarms never freeze.
    pub frozen: Option<Arc<Snapshot>>,
    pub look_back: Option<LookBack>,
    pub lag: Lag,
    pub sound: SoundChoice,
    /// The position of the table's step, once one has been chosen.
    pub table_step: Option<usize>,
    pub zoom: usize,
    pub trends: TrendWindow,
    pub review: ReviewState,
    /// As many as the help had when it was last drawn.
    pub help_pages: usize,
    pub handover_scrolled: usize,
    /// How often the monitor's waves have been paged.
    pub page: usize,
    /// The chosen row of each view's list, or `None` to follow the newest.
    pub chosen: BTreeMap<usize, usize>,
    pub scales: BTreeMap<Kind, Scale>,
    pub role: Role,
}

impl State {
    pub fn new(look: Look, role: Role) -> Self {
        Self {
            glyphs: look.glyphs,
            has_colour: look.has_colour,
            trends: TrendWindow::default(),
            review: ReviewState::default(),
            cell: None,
            wants_pictures: true,
            has_pictures: false,
            help_pages: 1,
            handover_scrolled: 0,
            view: 0,
            overlay: None,
            frozen: None,
            look_back: None,
            lag: Lag::default(),
            sound: look.sound,
            table_step: None,
            zoom: USUAL_ZOOM,
            page: 0,
            chosen: BTreeMap::new(),
            scales: BTreeMap::new(),
            role,
        }
    }

    /// Whether letters are text, so that the alarm keys need Ctrl.
    pub const fn is_typing(&self) -> bool {
        match &self.overlay {
            Some(Overlay::Bed(menu)) => menu.is_typing(),
            overlay => matches!(overlay, Some(Overlay::Mark(_) | Overlay::Conclusion(_))),
        }
    }

    /// Closes all that shows the patient as they were.
    pub fn return_to_present(&mut self) {
        self.frozen = None;
        self.stop_looking_back();
    }

    /// The first page of the main view, as it is now.
    pub fn return_to_monitor(&mut self) {
        self.return_to_present();
        self.view = 0;
        self.page = 0;
        self.chosen.clear();
        self.trends = TrendWindow::default();
    }

    /// Whether there is nothing for Esc to close.
    pub fn is_at_monitor(&self) -> bool {
        self.view == 0 && self.frozen.is_none() && self.look_back.is_none()
    }

    pub fn stop_looking_back(&mut self) {
        self.look_back = None;
        self.overlay
            .take_if(|overlay| matches!(overlay, Overlay::Strip(_)));
    }

    /// From pixels, where there are any in sight, through each kind of glyph and back.
    pub fn next_glyphs(&mut self) {
        if self.has_pictures {
            self.wants_pictures = false;
        } else {
            self.glyphs = self.glyphs.next();
            self.wants_pictures = self.glyphs == Glyphs::Braille;
        }
    }

    pub const fn history_s(&self) -> f64 {
        HISTORY_S * ZOOMS[self.zoom]
    }

    /// The chosen row, or else the latest that the present has reached.
    pub fn current_row(&self, rows_s: &[f64], snapshot: &Snapshot) -> Option<usize> {
        let is_reached =
            |&time_s: &f64| snapshot.replay().is_none() || time_s <= snapshot.status.now_s;
        let row = self
            .choice()
            .or_else(|| rows_s.iter().rposition(is_reached))
            .unwrap_or(0);
        Some(row.min(rows_s.len().checked_sub(1)?))
    }

    /// The chosen row of this view's list, if the user has moved to one.
    pub fn choice(&self) -> Option<usize> {
        self.chosen.get(&self.view).copied()
    }
}
