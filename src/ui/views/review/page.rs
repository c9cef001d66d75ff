//! What each page of a review provides, and what they share.

use crossterm::event::KeyCode;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::monitor::Command;
use crate::review::{DeskView, EcgLead, HeartCommand, ReviewCommand};
use crate::signal::{BeatClass, count_of};
use crate::ui::draw::Draw;
use crate::ui::message::Effect;
use crate::ui::panels::Frame;
use crate::ui::pixels::Ink;
use crate::ui::review_state::ReviewState;
use crate::ui::theme::{BRAIN, DANGER, FAINT, PLAIN, STRONG};

/// Keys with what they do.
pub type KeyList = &'static [(&'static str, &'static str)];
/// The two rows below a page.
pub type Hints = [KeyList; 2];

pub struct PageView {
    pub name: &'static str,
    pub draw: fn(&mut Frame<'_>, Rect, &DeskView),
    /// `None` for a key that means the same as elsewhere.
    pub press: fn(KeyCode, &mut ReviewState, &DeskView) -> Option<Vec<Effect>>,
    pub hints: fn(&DeskView) -> Hints,
    pub help: KeyList,
}

pub fn send(command: ReviewCommand) -> Vec<Effect> {
    vec![Effect::Send(Command::Review(command))]
}

pub fn send_heart(command: HeartCommand) -> Vec<Effect> {
    send(ReviewCommand::Heart(command))
}

/// At the right of a row. Returns the rest of it.
pub fn draw_edits(frame: &mut Frame<'_>, row: Rect, desk: &DeskView) -> Rect {
    let review = desk.standing.summary.review.as_ref();
    let edits = review.map_or("no edits".into(), |review| {
        count_of(review.edits, "edit") + " saved"
    });
    frame.text_right(row, &format!(" {edits}"), FAINT)
}

/// The class that a key gives.
pub const fn class_of(key: KeyCode) -> Option<BeatClass> {
    Some(match key {
        KeyCode::Char('N') => BeatClass::Normal,
        KeyCode::Char('S') => BeatClass::Supraventricular,
        KeyCode::Char('V') => BeatClass::Ventricular,
        KeyCode::Char('P') => BeatClass::Paced,
        KeyCode::Char('U') => BeatClass::Unknown,
        _ => return None,
    })
}

pub fn class_style(class: BeatClass) -> Style {
    match class {
        BeatClass::Normal => PLAIN,
        BeatClass::Supraventricular => STRONG.patch(BRAIN),
        BeatClass::Ventricular => STRONG.patch(DANGER),
        BeatClass::Paced | BeatClass::Unknown => STRONG,
    }
}

pub const fn class_ink(class: BeatClass) -> Ink {
    match class {
        BeatClass::Supraventricular => Ink::Supraventricular,
        BeatClass::Ventricular => Ink::Ventricular,
        _ => Ink::Trace,
    }
}

/// Handles the keys for the ECG's gain and leads, and says whether it was one of them.
pub fn change_leads(key: KeyCode, state: &mut ReviewState) -> bool {
    const MOST_GAIN_STEPS: i32 = 3;
    match key {
        KeyCode::Char('+' | '=') => state.gain_steps = (state.gain_steps + 1).min(MOST_GAIN_STEPS),
        KeyCode::Char('-') => state.gain_steps = (state.gain_steps - 1).max(-MOST_GAIN_STEPS),
        KeyCode::Char('l') => state.lead_page = state.lead_page.wrapping_add(1),
        _ => return false,
    }
    true
}

/// The leads on view, where there is room for so many.
pub fn shown_leads<'a>(desk: &'a DeskView, state: &ReviewState, room: usize) -> &'a [EcgLead] {
    let leads = &desk.ecg.leads;
    let pages = leads.len().div_ceil(room.max(1)).max(1);
    let mut sets = leads.chunks(leads.len().div_ceil(pages).max(1)).cycle();
    sets.nth(state.lead_page % pages).unwrap_or_default()
}
