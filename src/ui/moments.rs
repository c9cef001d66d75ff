//! Going to another moment: a replay seeks, and a live screen looks back.

use super::look_back::{LookBack, parse_time};
use super::message::Effect;
use super::state::State;
use super::views::MONITOR;
use crate::monitor::{Command, Snapshot, Transport};

pub fn go_to(time_s: f64, state: &mut State, snapshot: &Snapshot) -> Option<Effect> {
    if snapshot.replay().is_some() {
        return Some(Effect::Send(Command::Transport(Transport::GoTo(time_s))));
    }
    state.view = MONITOR;
    state.frozen = None;
    state.look_back = Some(LookBack::new(time_s, &snapshot.status));
    None
}

/// From the moment that is shown, be that past, frozen or present. Moving past the present returns to it.
pub fn move_by(by_s: f64, state: &mut State, snapshot: &Snapshot) {
    let live = &snapshot.status;
    let frozen = state.frozen.take();
    let shown = frozen.as_ref().map_or(live, |frozen| &frozen.status);
    let earlier = state.look_back.take();
    let mut look_back = earlier.unwrap_or_else(|| LookBack::new(shown.now_s, shown));
    look_back.time_s = (look_back.time_s + by_s).max(live.first_s);
    state.look_back = (look_back.time_s < live.now_s).then_some(look_back);
}

/// What may be typed.
pub fn time_forms(snapshot: &Snapshot) -> &'static str {
    match (snapshot.live(), snapshot.status.clock.zero) {
        (Some(_), Some(_)) => "02:14, 02:14:07, or -5:00 for 5 min ago",
        (None, Some(_)) => "02:14, 02:14:07, or +1:30:00 from the start",
        (_, None) => "1:30:00, 12:30, or seconds",
    }
}

/// The error says why there is no going there.
pub fn typed_time_s(text: &str, snapshot: &Snapshot) -> Result<f64, String> {
    /// The start as it is written has lost its fraction of a second.
    const ROUNDING_S: f64 = 1.0;
    let status = &snapshot.status;
    let no_time = || format!("Not a time. Try {}", time_forms(snapshot));
    let Some(live) = snapshot.live() else {
        return status.clock.parse(text).ok_or_else(no_time);
    };
    let time_s = parse_time(text, status.clock, status.now_s).ok_or_else(no_time)?;
    if time_s >= status.first_s - ROUNDING_S {
        return Ok(time_s);
    }
    let start = format!(
        "This screen goes back to {}",
        status.clock.label(status.first_s)
    );
    Err(match live.bookmarks {
        Some(_) => format!(
            "{start}. For the stay before a restart, use `bedside replay {}`",
            snapshot.title
        ),
        None => start,
    })
}
