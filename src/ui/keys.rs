//! What a key does to the state, and asks of the monitor.

use std::sync::Arc;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::bed_menu::BedMenu;
use super::bindings::{KeyAction, bindings};
use super::limits_editor::LimitsEditor;
use super::message::{Effect, Ending, Role};
use super::moments::{go_to, move_by};
use super::panels::footer::key_of;
use super::state::{Overlay, State, ZOOMS};
use super::views::{CUFF, HANDOVER, LINK, MONITOR, REVIEW, TABLE, TRENDS, VIEWS, review, table};
use super::{overlays, panels};
use crate::analysis::RULES;
use crate::monitor::{Command, Snapshot, Transport};
use crate::review::ReviewCommand;
use crate::signal::{Action, Vital};
use crate::sound::SoundChoice;

/// Cells that `[` and `]` move the trends' cursor.
const LEAP_CELLS: f64 = 10.0;
/// An arrow moves the waves by less than the shortest sweep, so that no beat is passed over.
const NUDGE_S: f64 = 3.0;

pub fn press(key: KeyEvent, state: &mut State, snapshot: &Arc<Snapshot>) -> Vec<Effect> {
    let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
    let is_alarm_key =
        matches!(key.code, KeyCode::Char('a' | 's')) && (has_control || !state.is_typing());
    if has_control && !is_alarm_key {
        return match (key.code, &state.overlay) {
            // Twice is someone who wants out, and leaving it running loses nothing.
            (KeyCode::Char('c'), Some(Overlay::Quit)) if state.role == Role::Visitor => {
                vec![Effect::End(Ending::LeftRunning)]
            }
            (KeyCode::Char('c'), _) => perform(KeyAction::Quit, state, snapshot)
                .into_iter()
                .collect(),
            _ => Vec::new(),
        };
    }
    if let Some(overlay) = state.overlay.take_if(|_| !is_alarm_key) {
        return overlays::press(key.code, overlay, state, snapshot);
    }
    if state.view == TRENDS
        && let Some(effects) = press_in_trends(key.code, state, snapshot)
    {
        return effects;
    }
    let is_reviewing = |state: &State| state.view == REVIEW && snapshot.replay().is_some();
    let was_reviewing = is_reviewing(state);
    if was_reviewing && let Some(effects) = review::press(key.code, state, snapshot) {
        return effects;
    }
    match key.code {
        KeyCode::Char(digit @ '0'..='9') => {
            let is_its_key = |&view: &usize| key_of(view) == digit as usize - '0' as usize;
            state.view = (0..VIEWS.len()).find(is_its_key).unwrap_or(state.view);
            state.look_back = None;
        }
        KeyCode::Esc if state.role == Role::AtStation && state.is_at_monitor() => {
            return vec![Effect::End(Ending::LeftRunning)];
        }
        KeyCode::Esc => state.return_to_monitor(),
        _ => {}
    }
    let action = bindings(snapshot)
        .flat_map(|binding| binding.actions)
        .find(|action| action.0 == key.code);
    let mut effects = Vec::from_iter(action.and_then(|action| perform(action.1, state, snapshot)));
    if is_reviewing(state) && !was_reviewing {
        effects.push(Effect::Send(Command::Review(ReviewCommand::Open)));
    }
    effects
}

/// `None` for a key that means the same as in other views.
fn press_in_trends(key: KeyCode, state: &mut State, snapshot: &Snapshot) -> Option<Vec<Effect>> {
    let trends = &mut state.trends;
    let status = &snapshot.status;
    let mut move_cursor =
        |cells| trends.move_cursor(cells, status.now_s, (status.first_s, snapshot.end_s()));
    match key {
        KeyCode::Left => move_cursor(-1.0),
        KeyCode::Right => move_cursor(1.0),
        KeyCode::Char('[') => move_cursor(-LEAP_CELLS),
        KeyCode::Char(']') => move_cursor(LEAP_CELLS),
        KeyCode::Char('z') => trends.zoom_in(1),
        KeyCode::Char('x') => trends.zoom_in(-1),
        KeyCode::Enter => {
            let time_s = trends.cursor_s.take()?;
            state.view = MONITOR;
            return Some(Vec::from_iter(go_to(time_s, state, snapshot)));
        }
        _ => return None,
    }
    Some(Vec::new())
}

fn perform(action: KeyAction, state: &mut State, snapshot: &Arc<Snapshot>) -> Option<Effect> {
    let rows_s = || (VIEWS[state.view].rows_s)(snapshot, state);
    match action {
        KeyAction::Acknowledge => return Some(Effect::Send(Command::Act(Action::Acknowledge))),
        // The sound that the person hears is the station's, and those at the bed must keep theirs.
        KeyAction::PauseSound if state.role == Role::AtStation => {
            return Some(Effect::PauseStationSound);
        }
        KeyAction::PauseSound => return Some(Effect::Send(Command::Act(Action::ToggleSoundPause))),
        KeyAction::Play(transport) => return Some(Effect::Send(Command::Transport(transport))),
        // These watch no patient.
        KeyAction::Quit if matches!(state.role, Role::Replay | Role::Demo) => {
            return Some(Effect::End(Ending::Stopped));
        }
        KeyAction::Quit => state.overlay = Some(Overlay::Quit),
        KeyAction::MarkDeflation => {
            let pressure = snapshot.status.pressure.as_ref()?;
            state.return_to_present();
            state.view = CUFF;
            let mark = if pressure.is_marked {
                Action::CuffStop
            } else {
                Action::CuffStart
            };
            return Some(Effect::Send(Command::Act(mark)));
        }
        KeyAction::Relearn => state.overlay = Some(Overlay::ConfirmRelearn),
        KeyAction::TestPage => state.overlay = Some(Overlay::ConfirmTestPage),
        KeyAction::TestSound => {
            state.overlay = Some(Overlay::SoundTest);
            return (state.sound != SoundChoice::Off).then_some(Effect::TestSound);
        }
        KeyAction::Nudge(steps) if state.view == MONITOR => {
            move_by(steps * NUDGE_S * ZOOMS[state.zoom], state, snapshot)
        }
        KeyAction::Leap(by_s) if state.view == MONITOR => move_by(by_s, state, snapshot),
        KeyAction::Nudge(_) | KeyAction::Leap(_) => {}
        KeyAction::Present => state.return_to_present(),
        KeyAction::Freeze if state.look_back.is_some() => state.return_to_present(),
        KeyAction::Zoom(steps) if state.view == TABLE => {
            table::change_step(state, snapshot.whole(), steps)
        }
        KeyAction::Open if state.view == LINK => {}
        KeyAction::Bed => state.overlay = Some(Overlay::Bed(BedMenu::Choice)),
        KeyAction::Help => state.overlay = Some(Overlay::Help(0)),
        KeyAction::Mark => state.overlay = Some(Overlay::Mark(String::new())),
        KeyAction::GoTo => {
            state.overlay = Some(Overlay::GoTo {
                text: String::new(),
                complaint: None,
            })
        }
        KeyAction::Limits => {
            let status = &snapshot.status;
            let is_measured = |vital: Vital| match vital {
                // Without an ECG these two are held against the pulse.
                Vital::HeartRate | Vital::ExtremeRate => {
                    status.measures(Vital::HeartRate) || status.measures(Vital::Pulse)
                }
                Vital::Temperature => {
                    status.measures(vital) || status.measures(Vital::EnteredTemperature)
                }
                vital => status.measures(vital),
            };
            // Before any sensor is on, every limit can be prepared.
            let has_sensor = RULES.iter().any(|rule| is_measured(rule.vital));
            let limits = RULES
                .iter()
                .filter(|rule| !has_sensor || is_measured(rule.vital))
                .filter_map(|rule| Some((rule.vital, snapshot.status.limit(rule.vital)?)))
                .collect();
            state.overlay = Some(Overlay::Limits(LimitsEditor::new(limits)));
        }
        KeyAction::Freeze => state.frozen = state.frozen.take().xor(Some(Arc::clone(snapshot))),
        KeyAction::Glyphs => state.next_glyphs(),
        KeyAction::NextView => {
            state.view = (state.view + 1) % VIEWS.len();
            state.look_back = None;
        }
        KeyAction::NextPage => state.page = state.page.wrapping_add(1),
        KeyAction::Zoom(steps) => {
            state.zoom = state.zoom.saturating_add_signed(steps).min(ZOOMS.len() - 1);
            let needs_long_waves = snapshot.replay().is_some() && ZOOMS[state.zoom] > 1.0;
            return needs_long_waves
                .then_some(Effect::Send(Command::Transport(Transport::KeepLongWaves)));
        }
        KeyAction::Move(steps) if state.view == HANDOVER => {
            state.handover_scrolled = state.handover_scrolled.saturating_add_signed(steps)
        }
        KeyAction::Move(steps) => {
            let rows_s = rows_s();
            let row = state
                .current_row(&rows_s, snapshot)?
                .saturating_add_signed(steps);
            // Moving past the end of a live list follows it again.
            if row >= rows_s.len() && snapshot.replay().is_none() {
                state.chosen.remove(&state.view);
            } else {
                state.chosen.insert(state.view, row.min(rows_s.len() - 1));
            }
        }
        KeyAction::Open => {
            let rows_s = rows_s();
            let row = state.current_row(&rows_s, snapshot)?;
            state.overlay = VIEWS[state.view].log.and_then(|log| {
                let status = log(snapshot);
                Some(Overlay::Strip(
                    status
                        .strip_of(panels::events::listed(status).get(row)?)?
                        .number,
                ))
            });
            if snapshot.replay().is_some() {
                state.chosen.remove(&MONITOR);
            }
            state.view = MONITOR;
            return go_to(rows_s[row], state, snapshot);
        }
    }
    None
}
