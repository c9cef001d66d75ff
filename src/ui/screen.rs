//! Lays out one whole frame.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout};

use super::draw::Draw;
use super::overlays;
use super::pacer::Drawn;
use super::painter::Order;
use super::panels::{self, Frame};
use super::state::State;
use super::theme::FAINT;
use super::views::{self, MONITOR, REVIEW, VIEWS};
use crate::monitor::Snapshot;
use crate::sound::SoundChoice;

/// Below this, only the alarm and the numbers are shown.
const SMALLEST_FULL_SIZE: (u16, u16) = (60, 16);
/// Below this, the numbers need the rows of the timeline and the keys.
const SMALLEST_HINTED_SIZE: (u16, u16) = (40, 14);

/// `flash_s` is the time that alarms flash by.
pub fn draw(snapshot: &Snapshot, state: &mut State, flash_s: f64, buffer: &mut Buffer) -> Drawn {
    let area = buffer.area;
    let mut frame = Frame {
        snapshot,
        status: &snapshot.status,
        state,
        buffer,
        urgent: Vec::new(),
        pictures: Vec::new(),
    };
    let is_full = area.width >= SMALLEST_FULL_SIZE.0 && area.height >= SMALLEST_FULL_SIZE.1;
    let has_hints = area.width >= SMALLEST_HINTED_SIZE.0 && area.height >= SMALLEST_HINTED_SIZE.1;
    let shown = |is_shown: bool| Constraint::Length(is_shown.into());
    // The main numbers keep a line of their own wherever their tiles are not in sight.
    let is_covered = frame.state.overlay.is_some();
    let is_reviewing = frame.state.view == REVIEW && snapshot.replay().is_some();
    let has_strip = is_full && (frame.state.view != MONITOR || is_covered) && !is_reviewing;
    // In a replay it must not get in the way of reading the night.
    let has_sign =
        is_full && (snapshot.live().is_some() || (frame.state.view == MONITOR && !is_covered));
    let emergency = if has_sign {
        panels::emergency::name(frame.status)
    } else {
        None
    };
    let rows = [
        shown(area.height >= 8),
        shown(true),
        Constraint::Length(emergency.map_or(0, |_| panels::emergency::rows(area))),
        shown(is_full && panels::recorded::is_present(&frame)),
        shown(has_strip),
        Constraint::Fill(1),
        shown(has_hints && snapshot.replay().is_some()),
        shown(has_hints),
    ];
    let [header, alarm, sign, recorded, strip, body, timeline, footer] =
        Layout::vertical(rows).areas(area);
    let alarm = if area.height == 1 { area } else { alarm };
    if is_full {
        (VIEWS[frame.state.view].draw)(&mut frame, body);
        panels::recorded::draw(&mut frame, recorded);
        panels::numbers::strip(&mut frame, strip);
        if let Some(look_back) = frame.state.look_back.clone() {
            panels::look_back::draw(&mut frame, footer, &look_back);
        } else {
            let listed = views::listed(snapshot, frame.state.view).into_iter();
            let names = Vec::from_iter(listed.map(|view| (view, VIEWS[view].name)));
            panels::footer::draw(&mut frame, footer, &names, is_reviewing);
        }
    } else {
        panels::numbers::list(&mut frame, body);
        let rest = frame.text_right(footer, "? help  q quit ", FAINT);
        frame.text(
            rest,
            &format!(
                " Views need {}x{}",
                SMALLEST_FULL_SIZE.0, SMALLEST_FULL_SIZE.1
            ),
            FAINT,
        );
    }
    if let Some(name) = emergency {
        panels::emergency::draw(&mut frame, sign, name);
        panels::emergency::redden_lines(&mut frame, body);
    }
    panels::timeline::draw(&mut frame, timeline);
    panels::header::draw(&mut frame, header);
    if let Some(overlay) = frame.state.overlay.clone() {
        // A picture would cover the dialog.
        frame.pictures.clear();
        overlays::draw(&overlay, &mut frame, body);
    }
    let is_silent = frame.state.sound == SoundChoice::Off && snapshot.live().is_some();
    let untagged = frame.state.lag.tag(&mut frame, alarm, is_silent);
    panels::alarm::draw(&mut frame, untagged, flash_s);
    frame.state.has_pictures = !frame.pictures.is_empty();
    Drawn {
        order: Order {
            first: vec![alarm, header],
            numbers: [vec![strip, footer], frame.urgent].concat(),
        },
        pictures: frame.pictures,
    }
}
