//! The top line: whose bed it is, whether it is recorded, and the time.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::Frame;
use crate::analysis::{BedUse, CareArea};
use crate::monitor::Mode;
use crate::signal::{EventKind, format_duration};
use crate::ui::draw::Draw;
use crate::ui::message::Role;
use crate::ui::theme::{DANGER, FAINT, PLAIN, STRONG, TAG};

/// The width from which there is room for the time since the start.
const WIDE: u16 = 100;
const NARROW_NAME_CELLS: u16 = 14;

fn size(bytes: u64) -> String {
    if bytes < 1_000_000 {
        format!("{} kB", bytes / 1000)
    } else {
        format!("{:.1} MB", bytes as f64 / 1e6)
    }
}

/// In the longest words that fit. Returns the rest of the row.
fn say_ends_with_terminal(frame: &mut Frame<'_>, row: Rect) -> Rect {
    let forms = ["ends with this terminal, ", "ends with terminal, "];
    let fitting = forms.iter().find(|words| words.len() <= row.width.into());
    fitting.map_or(row, |words| frame.text_right(row, words, STRONG))
}

pub fn draw(frame: &mut Frame<'_>, row: Rect) {
    let status = frame.status;
    let clock = frame.status.clock;
    let name = Rect {
        width: row.width.min(NARROW_NAME_CELLS.max(row.width / 3)),
        ..row
    };
    // The tag alone says it, for a demo that has no other name.
    let is_unnamed_demo = matches!(&frame.snapshot.mode, Mode::Live(live) if live.is_demo)
        && frame.snapshot.title == "demo";
    let title = if is_unnamed_demo {
        " ".into()
    } else {
        format!(" {} ", frame.snapshot.title)
    };
    let x = frame.text(name, &title, STRONG).x.max(row.x);
    let mut rest = Rect {
        x,
        width: row.right() - x,
        ..row
    };
    let (tag, state, style) = match &frame.snapshot.mode {
        Mode::Live(live) => {
            if row.width >= WIDE {
                rest = frame.text_right(
                    rest,
                    &format!("  up {} ", format_duration(live.up_s)),
                    FAINT,
                );
            }
            let (state, style) = match live.recording {
                Some((_, true)) => (" REC FAILING ".into(), TAG.patch(DANGER)),
                Some((bytes, false)) => (
                    format!("● REC {}", size(bytes)),
                    DANGER.add_modifier(Modifier::BOLD),
                ),
                None => ("not recording".into(), PLAIN),
            };
            (live.is_demo.then_some(" DEMO "), state, style)
        }
        Mode::Replay(_) => (Some(" REPLAY "), String::new(), PLAIN),
    };
    rest = frame.text_right(rest, &format!(" {} ", clock.zone()), FAINT);
    let time = if row.width >= WIDE && frame.snapshot.replay().is_some() {
        clock.long_label(status.now_s)
    } else {
        clock.label(status.now_s)
    };
    rest = frame.text_right(rest, &format!("  {time}"), STRONG);
    rest = frame.text_right(rest, &state, style);
    if let Some(patient) = &status.stay.admission.patient {
        let room = Rect {
            width: rest.width.min(NARROW_NAME_CELLS.max(row.width / 4)),
            ..rest
        };
        let x = frame
            .text(room, &format!("{patient} "), STRONG)
            .x
            .max(rest.x);
        rest = Rect {
            x,
            width: rest.right() - x,
            ..rest
        };
    }
    let is_made_up = status
        .alarms
        .iter()
        .any(|shown| shown.alarm.kind == EventKind::Demonstration && shown.is_active());
    for tag in tag
        .into_iter()
        .chain((status.stay.state == BedUse::Standby).then_some(" STANDBY "))
        .chain(is_made_up.then_some(" DEMO DATA "))
        .chain(frame.state.frozen.is_some().then_some(" FROZEN "))
        .chain(frame.state.look_back.is_some().then_some(" LOOKING BACK "))
    {
        rest = frame.text(rest, tag, TAG);
        rest = frame.text(rest, " ", PLAIN);
    }
    if frame.state.role == Role::OnlyScreen {
        rest = say_ends_with_terminal(frame, rest);
    }
    let end = if state.is_empty() { "" } else { "  " };
    let place = match status.care_area {
        CareArea::Ward => String::new(),
        other => format!(", {}", other.name()),
    };
    frame.text_right(
        rest,
        &format!(" {}{place}{end}", status.profile.words(status.paced)),
        FAINT,
    );
}
