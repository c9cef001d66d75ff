//! Which key does what. The help screen is made from the same table.

use crossterm::event::KeyCode;

use crate::monitor::{Snapshot, Transport};

/// Rows that Page Up and Page Down move.
const PAGE_ROWS: isize = 10;

#[derive(Clone, Copy, Debug)]
pub enum KeyAction {
    Acknowledge,
    PauseSound,
    Freeze,
    Limits,
    Relearn,
    TestPage,
    TestSound,
    /// Moves the moment that is looked back at, by steps of the waves or by seconds.
    Nudge(f64),
    Leap(f64),
    Present,
    Bed,
    Mark,
    MarkDeflation,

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
    pub actions: &'static [(KeyCode, KeyAction)],
}

const fn bind(
    keys: &'static str,
    help: &'static str,
    when: When,
    actions: &'static [(KeyCode, KeyAction)],
) -> Binding {
    Binding {
        keys,
        help,
        when,
        actions,
    }
}

#[rustfmt::skip]
pub const BINDINGS: [Binding; 25] = {
    use KeyCode::{Char, Down, End, Enter, Home, Left, PageDown, PageUp, Right, Tab, Up};
    [
        bind("1-9 0 Tab", "choose a view", When::Always, &[(Tab, KeyAction::NextView)]),
        bind("a", "acknowledge alarms", When::Always, &[(Char('a'), KeyAction::Acknowledge)]),
        bind("s", "pause the sound, 2 min", When::Live, &[(Char('s'), KeyAction::PauseSound)]),
        bind("b", "admit, standby, enter BP", When::Live, &[(Char('b'), KeyAction::Bed)]),
        bind("l", "change alarm limits", When::Live, &[(Char('l'), KeyAction::Limits)]),
        bind("r", "relearn breaths, beats", When::Live, &[(Char('r'), KeyAction::Relearn)]),
        bind("m c", "a note, mark a deflation", When::Live, &[(Char('m'), KeyAction::Mark), (Char('c'), KeyAction::MarkDeflation)]),
        bind("p S", "test a page, the sound", When::Live, &[(Char('p'), KeyAction::TestPage), (Char('S'), KeyAction::TestSound)]),
        bind("←→ [] {}", "look back: 3 s, min, hour", When::Live, &[(Left, KeyAction::Nudge(-1.0)), (Right, KeyAction::Nudge(1.0)), (End, KeyAction::Present), (Char('['), KeyAction::Leap(-60.0)), (Char(']'), KeyAction::Leap(60.0)), (Char('{'), KeyAction::Leap(-3600.0)), (Char('}'), KeyAction::Leap(3600.0))]),
        bind("space", "freeze the waves", When::Live, &[(Char(' '), KeyAction::Freeze), (Char('f'), KeyAction::Freeze)]),
        bind("space", "pause or play", When::Replay, &[(Char(' '), KeyAction::Play(Transport::TogglePause))]),
        bind("- +", "slower, faster", When::Replay, &[(Char('-'), KeyAction::Play(Transport::Slower)), (Char('+'), KeyAction::Play(Transport::Faster)), (Char('='), KeyAction::Play(Transport::Faster))]),
        bind(", .", "step 1 s", When::Replay, &[(Char(','), KeyAction::Play(Transport::Step(-1.0))), (Char('.'), KeyAction::Play(Transport::Step(1.0)))]),
        bind("← →", "jump 10 s", When::Replay, &[(Left, KeyAction::Play(Transport::Jump(-10.0))), (Right, KeyAction::Play(Transport::Jump(10.0)))]),
        bind("[ ]", "jump a minute", When::Replay, &[(Char('['), KeyAction::Play(Transport::Jump(-60.0))), (Char(']'), KeyAction::Play(Transport::Jump(60.0)))]),
        bind("{ }", "jump an hour", When::Replay, &[(Char('{'), KeyAction::Play(Transport::Jump(-3600.0))), (Char('}'), KeyAction::Play(Transport::Jump(3600.0)))]),
        bind("Home End", "start, end", When::Replay, &[(Home, KeyAction::Play(Transport::GoTo(f64::MIN))), (End, KeyAction::Play(Transport::GoTo(f64::MAX)))]),
        bind("t", "go to a time", When::Always, &[(Char('t'), KeyAction::GoTo)]),
        bind("p n", "previous, next event", When::Replay, &[(Char('p'), KeyAction::Play(Transport::Event(false))), (Char('n'), KeyAction::Play(Transport::Event(true)))]),
        bind("↑↓ PgUp/Dn", "move in a list", When::Always, &[(Up, KeyAction::Move(-1)), (Down, KeyAction::Move(1)), (PageUp, KeyAction::Move(-PAGE_ROWS)), (PageDown, KeyAction::Move(PAGE_ROWS))]),
        bind("Enter", "go to a row, its strip", When::Always, &[(Enter, KeyAction::Open)]),
        bind("w", "more waves", When::Always, &[(Char('w'), KeyAction::NextPage)]),
        bind("z x", "zoom in, out", When::Always, &[(Char('z'), KeyAction::Zoom(-1)), (Char('x'), KeyAction::Zoom(1))]),
        bind("g", "pixels, braille, ASCII", When::Always, &[(Char('g'), KeyAction::Glyphs)]),
        bind("? q", "this help, quit", When::Always, &[(Char('?'), KeyAction::Help), (Char('q'), KeyAction::Quit)]),
    ]
};

pub fn bindings(snapshot: &Snapshot) -> impl Iterator<Item = &'static Binding> {
    let mode = if snapshot.replay().is_some() {
        When::Replay
    } else {
        When::Live
    };
    BINDINGS
        .iter()
        .filter(move |binding| [When::Always, mode].contains(&binding.when))
}
