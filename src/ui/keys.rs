//! What each key does. The help screen is made from the same table.

use std::sync::Arc;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::message::{Ending, Role};
use super::state::{Overlay, State, ZOOMS};
use super::views::VIEWS;
use super::{overlays, panels};
use crate::analysis::RULES;
use crate::monitor::{Command, Snapshot, Transport};
use crate::signal::Action;

/// Rows that Page Up and Page Down move.
const PAGE_ROWS: isize = 10;

/// What a key asks of the world outside the screen.
#[derive(Debug)]
pub enum Effect {
    Send(Command),
    End(Ending),
}

#[derive(Clone, Copy, Debug)]
enum Deed {
    Acknowledge,
    PauseSound,
    Freeze,
    Limits,
    Relearn,
    Mark,
    GoTo,
    Help,
    Quit,
    Glyphs,
    Zoom(isize),
    Move(isize),
    Open,
    NextView,
    NextPage,
    Play(Transport),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Always,
    Live,
    Replay,
}

pub struct Binding {
    pub keys: &'static str,
    pub help: &'static str,
    pub when: When,
    deeds: &'static [(KeyCode, Deed)],
}

const fn bind(keys: &'static str, help: &'static str, when: When, deeds: &'static [(KeyCode, Deed)]) -> Binding {
    Binding { keys, help, when, deeds }
}

#[rustfmt::skip]
pub const BINDINGS: [Binding; 25] = {
    use KeyCode::{Char, Down, End, Enter, Home, Left, PageDown, PageUp, Right, Tab, Up};
    [
        bind("1-6 Tab", "choose a view", When::Always, &[(Tab, Deed::NextView)]),
        bind("a", "acknowledge alarms", When::Always, &[(Char('a'), Deed::Acknowledge)]),
        bind("s", "pause the sound, 2 min", When::Live, &[(Char('s'), Deed::PauseSound)]),
        bind("l", "change alarm limits", When::Live, &[(Char('l'), Deed::Limits)]),
        bind("r", "relearn breaths, beats", When::Live, &[(Char('r'), Deed::Relearn)]),
        bind("m", "type a mark in the log", When::Live, &[(Char('m'), Deed::Mark)]),
        bind("space", "freeze the waves", When::Live, &[(Char(' '), Deed::Freeze), (Char('f'), Deed::Freeze)]),
        bind("space", "pause or play", When::Replay, &[(Char(' '), Deed::Play(Transport::TogglePause))]),
        bind("- +", "slower, faster", When::Replay, &[(Char('-'), Deed::Play(Transport::Slower)), (Char('+'), Deed::Play(Transport::Faster)), (Char('='), Deed::Play(Transport::Faster))]),
        bind(", .", "step 1 s", When::Replay, &[(Char(','), Deed::Play(Transport::Step(-1.0))), (Char('.'), Deed::Play(Transport::Step(1.0)))]),
        bind("← →", "jump 10 s", When::Replay, &[(Left, Deed::Play(Transport::Jump(-10.0))), (Right, Deed::Play(Transport::Jump(10.0)))]),
        bind("[ ]", "jump a minute", When::Replay, &[(Char('['), Deed::Play(Transport::Jump(-60.0))), (Char(']'), Deed::Play(Transport::Jump(60.0)))]),
        bind("{ }", "jump an hour", When::Replay, &[(Char('{'), Deed::Play(Transport::Jump(-3600.0))), (Char('}'), Deed::Play(Transport::Jump(3600.0)))]),
        bind("Home End", "start, end", When::Replay, &[(Home, Deed::Play(Transport::GoTo(f64::MIN))), (End, Deed::Play(Transport::GoTo(f64::MAX)))]),
        bind("t", "go to a time", When::Replay, &[(Char('t'), Deed::GoTo)]),
        bind("p n", "previous, next event", When::Replay, &[(Char('p'), Deed::Play(Transport::Event(false))), (Char('n'), Deed::Play(Transport::Event(true)))]),
        bind("↑ ↓", "move in a list", When::Always, &[(Up, Deed::Move(-1)), (Down, Deed::Move(1))]),
        bind("PgUp PgDn", "move by ten rows", When::Always, &[(PageUp, Deed::Move(-PAGE_ROWS)), (PageDown, Deed::Move(PAGE_ROWS))]),
        bind("Enter", "go to a row, its strip", When::Replay, &[(Enter, Deed::Open)]),
        bind("Enter", "open an alarm's strip", When::Live, &[(Enter, Deed::Open)]),
        bind("w", "more waves", When::Always, &[(Char('w'), Deed::NextPage)]),
        bind("z x", "zoom waves in, out", When::Always, &[(Char('z'), Deed::Zoom(-1)), (Char('x'), Deed::Zoom(1))]),
        bind("g", "braille, block, ASCII", When::Always, &[(Char('g'), Deed::Glyphs)]),
        bind("?", "this help", When::Always, &[(Char('?'), Deed::Help)]),
        bind("q", "quit", When::Always, &[(Char('q'), Deed::Quit)]),
    ]
};

pub fn bindings(snapshot: &Snapshot) -> impl Iterator<Item = &'static Binding> {
    let mode = if snapshot.replay().is_some() { When::Replay } else { When::Live };
    BINDINGS.iter().filter(move |binding| [When::Always, mode].contains(&binding.when))
}

pub fn press(key: KeyEvent, state: &mut State, snapshot: &Arc<Snapshot>) -> Vec<Effect> {
    let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
    let is_alarm_key = matches!(key.code, KeyCode::Char('a' | 's')) && (has_control || !state.is_typing());
    if has_control && !is_alarm_key {
        return match (key.code, &state.overlay) {
            // Twice is someone who wants out, and leaving it running loses nothing.
            (KeyCode::Char('c'), Some(Overlay::Quit)) if state.role == Role::Visitor => {
                vec![Effect::End(Ending::LeftRunning)]
            }
            (KeyCode::Char('c'), _) => perform(Deed::Quit, state, snapshot).into_iter().collect(),
            _ => Vec::new(),
        };
    }
    if let Some(overlay) = state.overlay.take_if(|_| !is_alarm_key) {
        return overlays::press(key.code, overlay, state, snapshot);
    }
    match key.code {
        KeyCode::Char(digit @ '1'..='9') => {
            state.view = Some(digit as usize - '1' as usize).filter(|&view| view < VIEWS.len()).unwrap_or(state.view)
        }
        KeyCode::Esc => (state.view, state.page, state.frozen, state.chosen) = Default::default(),
        _ => {}
    }
    let deed = bindings(snapshot).flat_map(|binding| binding.deeds).find(|deed| deed.0 == key.code);
    deed.and_then(|deed| perform(deed.1, state, snapshot)).into_iter().collect()
}

fn perform(deed: Deed, state: &mut State, snapshot: &Arc<Snapshot>) -> Option<Effect> {
    let rows_s = || (VIEWS[state.view].rows_s)(snapshot);
    match deed {
        Deed::Acknowledge => return Some(Effect::Send(Command::Act(Action::Acknowledge))),
        Deed::PauseSound => return Some(Effect::Send(Command::Act(Action::ToggleSoundPause))),
        Deed::Play(transport) => return Some(Effect::Send(Command::Transport(transport))),
        // These watch no patient.
        Deed::Quit if matches!(state.role, Role::Replay | Role::Demo) => return Some(Effect::End(Ending::Stopped)),
        Deed::Quit => state.overlay = Some(Overlay::Quit),
        Deed::Relearn => state.overlay = Some(Overlay::ConfirmRelearn),
        Deed::Help => state.overlay = Some(Overlay::Help),
        Deed::Mark => state.overlay = Some(Overlay::Mark(String::new())),
        Deed::GoTo => state.overlay = Some(Overlay::GoTo { text: String::new(), is_wrong: false }),
        Deed::Limits => {
            let limits =
                RULES.iter().filter_map(|rule| Some((rule.vital, snapshot.status.limit(rule.vital)?))).collect();
            state.overlay = Some(Overlay::Limits { limits, chosen: 0 });
        }
        Deed::Freeze => state.frozen = state.frozen.take().xor(Some(Arc::clone(snapshot))),
        Deed::Glyphs => state.glyphs = state.glyphs.next(),
        Deed::NextView => state.view = (state.view + 1) % VIEWS.len(),
        Deed::NextPage => state.page = state.page.wrapping_add(1),
        Deed::Zoom(steps) => state.zoom = state.zoom.saturating_add_signed(steps).min(ZOOMS.len() - 1),
        Deed::Move(steps) => {
            let rows_s = rows_s();
            let row = current_row(state, &rows_s, snapshot)?.saturating_add_signed(steps);
            // Moving past the end of a live list follows it again.
            if row >= rows_s.len() && snapshot.replay().is_none() {
                state.chosen.remove(&state.view);
            } else {
                state.chosen.insert(state.view, row.min(rows_s.len() - 1));
            }
        }
        Deed::Open => {
            let rows_s = rows_s();
            let row = current_row(state, &rows_s, snapshot)?;
            state.overlay = VIEWS[state.view].log.and_then(|log| {
                let status = log(snapshot);
                Some(Overlay::Strip(status.strip_of(panels::events::listed(status).get(row)?)?.alarm_id))
            });
            snapshot.replay()?;
            state.chosen.remove(&0);
            state.view = 0;
            return Some(Effect::Send(Command::Transport(Transport::GoTo(rows_s[row]))));
        }
    }
    None
}

/// The chosen row, or else the latest that the present has reached.
pub fn current_row(state: &State, rows_s: &[f64], snapshot: &Snapshot) -> Option<usize> {
    let reached = || {
        rows_s.iter().rposition(|&time_s| snapshot.replay().is_none() || time_s <= snapshot.status.now_s).unwrap_or(0)
    };
    Some(state.choice().unwrap_or_else(reached).min(rows_s.len().checked_sub(1)?))
}
