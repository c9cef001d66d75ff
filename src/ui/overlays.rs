//! Boxes that open over a view: help, prompts, and the limits editor.

use crossterm::event::KeyCode;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::bed_menu::Step;
use super::bindings::bindings;
use super::message::{Effect, Ending, Role};
use super::moments;
use super::panels::{self, Frame};
use super::state::{Overlay, State};
use super::theme::{DANGER, FAINT, STRONG, TAG};
use super::views::{EVENTS, HANDOVER, MONITOR, REVIEW, review, waves_and_tiles};
use crate::monitor::{Command, Request, Snapshot};
use crate::review::ReviewCommand;
use crate::signal::Action;
use crate::sound::SoundChoice;
use crate::ui::draw::{Draw, dialog_width};

const LONGEST_MARK: usize = 120;
const LONGEST_CONCLUSION: usize = 2000;
const PROMPT_WIDTH: usize = 44;
/// Lines of this length leave the large numbers in sight at 80 columns.
const BESIDE_TILES_WIDTH: usize = 38;
const CONCLUSION_WIDTH: usize = 54;

/// Puts the overlay back in `state` if it stays open.
pub fn press(
    key: KeyCode,
    mut overlay: Overlay,
    state: &mut State,
    snapshot: &Snapshot,
) -> Vec<Effect> {
    let act = |action| Effect::Send(Command::Act(action));
    match (&mut overlay, key) {
        (Overlay::Help(page), KeyCode::Char(' ' | '?') | KeyCode::Down | KeyCode::PageDown)
            if *page + 1 < state.help_pages =>
        {
            *page += 1
        }
        (Overlay::SoundTest, KeyCode::Char('b')) if has_loudspeaker(snapshot) => {
            return vec![Effect::Send(Command::Ask(Request::TestSound, None))];
        }
        (Overlay::Missed(_), KeyCode::Char('3')) => {
            state.view = EVENTS;
            return Vec::new();
        }
        (Overlay::Help(_) | Overlay::Strip(_) | Overlay::Missed(_) | Overlay::SoundTest, _)
        | (_, KeyCode::Esc) => return Vec::new(),
        (Overlay::Bed(menu), _) => match menu.press(key, &snapshot.status) {
            Step::Stay => {}
            Step::Close => return Vec::new(),
            Step::Ask(request) => return vec![Effect::Send(Command::Ask(request, None))],
            Step::ShowHandover => {
                state.view = HANDOVER;
                return Vec::new();
            }
        },
        (Overlay::Quit, KeyCode::Char('x')) => overlay = Overlay::ConfirmStop,
        (Overlay::Quit, KeyCode::Char('l')) if state.role.is_visitor() => {
            return vec![Effect::End(Ending::LeftRunning)];
        }
        (Overlay::ConfirmStop, KeyCode::Char('y')) => return vec![Effect::End(Ending::Stopped)],
        (Overlay::ConfirmRelearn, KeyCode::Char('y')) => return vec![act(Action::Relearn)],
        (Overlay::ConfirmTestPage, KeyCode::Char('y')) => {
            return vec![Effect::Send(Command::Ask(Request::TestPage, None))];
        }
        (Overlay::ConfirmStop | Overlay::ConfirmRelearn | Overlay::ConfirmTestPage, _) => {
            return Vec::new();
        }
        (Overlay::Conclusion(text), KeyCode::Enter) => {
            let conclusion = ReviewCommand::Conclude(std::mem::take(text));
            return vec![Effect::Send(Command::Review(conclusion))];
        }
        (Overlay::Conclusion(text), KeyCode::Char(c)) if text.len() < LONGEST_CONCLUSION => {
            text.push(c)
        }
        (Overlay::Conclusion(text), KeyCode::Backspace) => drop(text.pop()),
        (Overlay::Mark(text), KeyCode::Enter) if snapshot.replay().is_some() => {
            return vec![Effect::Send(Command::Review(ReviewCommand::Note(
                std::mem::take(text),
            )))];
        }
        (Overlay::Mark(text), KeyCode::Enter) => {
            return vec![act(Action::Mark(std::mem::take(text)))];
        }
        (Overlay::GoTo { text, complaint }, KeyCode::Enter) => {
            match moments::typed_time_s(text, snapshot) {
                Ok(time_s) => return Vec::from_iter(moments::go_to(time_s, state, snapshot)),
                Err(why) => *complaint = Some(why),
            }
        }
        (Overlay::Mark(text) | Overlay::GoTo { text, .. }, KeyCode::Char(c))
            if text.len() < LONGEST_MARK =>
        {
            text.push(c)
        }
        (Overlay::Mark(text) | Overlay::GoTo { text, .. }, KeyCode::Backspace) => drop(text.pop()),
        (Overlay::Limits(editor), _) => {
            if key != KeyCode::Enter {
                editor.press(key);
            } else if editor.take_typed() {
                let changed = editor
                    .limits
                    .iter()
                    .filter(|(vital, limit)| snapshot.status.limit(*vital) != Some(*limit));
                return changed
                    .map(|&(vital, limit)| act(Action::SetLimit(vital, limit)))
                    .collect();
            }
        }
        _ => {}
    }
    state.overlay = Some(overlay);
    Vec::new()
}

pub fn draw(overlay: &Overlay, frame: &mut Frame<'_>, area: Rect) {
    let hint = |text: &str| Line::styled(text.to_string(), FAINT);
    let typed = |text: &str| {
        let tail: String = text
            .chars()
            .skip(text.chars().count().saturating_sub(PROMPT_WIDTH - 1))
            .collect();
        Line::from(vec![Span::raw(tail), Span::styled(" ", TAG)])
    };
    let choice = |key: &'static str, text: &'static str| {
        Line::from(vec![
            Span::styled(format!("{key:<5}"), STRONG),
            Span::raw(text),
        ])
    };
    let (title, lines) = match overlay {
        Overlay::Strip(number) => {
            if let Some(strip) = frame.snapshot.whole().strip(*number) {
                // It covers every number of the view.
                frame.urgent.clear();
                panels::strip::draw(frame, area, strip);
            }
            return;
        }
        Overlay::Bed(menu) => menu.dialog(frame.status),
        Overlay::Help(page) => ("Keys", help(frame, area, *page)),
        Overlay::Quit => {
            let leave = match frame.state.role {
                Role::AtStation => Some(choice("l", "leave it running: all beds")),
                role => role
                    .is_visitor()
                    .then(|| choice("l", "leave it running, to attach later")),
            };
            (
                "Quit",
                leave
                    .into_iter()
                    .chain([choice("x", "stop monitoring"), choice("Esc", "stay")])
                    .collect(),
            )
        }
        Overlay::ConfirmStop => (
            "Stop monitoring?",
            vec![
                Line::raw("The patient will no longer be watched."),
                choice("y", "stop, and close any recording"),
                choice("Esc", "go on"),
            ],
        ),
        Overlay::ConfirmRelearn => (
            "Relearn?",
            vec![
                Line::raw("Breaths and beats as they are become normal."),
                Line::raw("See the patient: this can end a true alarm."),
                choice("y", "relearn, as after moving a sensor"),
                choice("Esc", "cancel"),
            ],
        ),
        Overlay::ConfirmTestPage => (
            "Test page?",
            vec![
                Line::raw("The log will say whether it went through."),
                choice("y", "page whoever is on call"),
                choice("Esc", "cancel"),
            ],
        ),
        Overlay::Mark(text) => (
            "Note",
            vec![
                typed(text),
                hint(&format!("{:PROMPT_WIDTH$}", "Enter logs it, Esc cancels")),
            ],
        ),
        Overlay::Conclusion(text) => ("Conclusion", conclusion(text, area)),
        Overlay::GoTo { text, complaint } => {
            let forms = moments::time_forms(frame.snapshot);
            let mut lines = vec![typed(text)];
            match complaint {
                Some(why) => lines.extend(wrapped(why).map(|line| line.style(DANGER))),
                None => lines.push(hint(&format!("{forms:PROMPT_WIDTH$}"))),
            }
            ("Go to", lines)
        }
        Overlay::Missed(missed) => (
            "While the link was down",
            missed.lines(frame.status, free_area(frame, area)),
        ),
        Overlay::SoundTest => {
            let mut lines = Vec::from_iter(wrapped(sound_test_words(frame.state.sound)));
            if has_loudspeaker(frame.snapshot) {
                lines.push(choice("b", "test the bed's own loudspeaker"));
            }
            lines.push(choice("Esc", "close"));
            ("Sound test", lines)
        }
        Overlay::Limits(editor) => {
            /// The border, the heading and the hints.
            const OTHER_LINES: u16 = 5;
            let rows = panels::window(
                editor.limits.len(),
                editor.chosen_row(),
                area.height.saturating_sub(OTHER_LINES).max(1),
            );
            ("Alarm limits", editor.lines(rows))
        }
    };
    // Where it can, a dialog lies over the waves and leaves the large numbers in sight.
    let [waves, _] = waves_and_tiles(area);
    let spares_tiles = frame.state.view == MONITOR && dialog_width(&lines) <= waves.width;
    let outline = frame.dialog(if spares_tiles { waves } else { area }, title, lines);
    frame.urgent.extend(outline.rows());
}

/// Beside the large numbers, where that leaves room for a line of the log.
fn free_area(frame: &Frame<'_>, area: Rect) -> Rect {
    const LEAST_WIDTH: u16 = 60;
    let [waves, _] = waves_and_tiles(area);
    if frame.state.view == MONITOR && waves.width >= LEAST_WIDTH {
        waves
    } else {
        area
    }
}

fn has_loudspeaker(snapshot: &Snapshot) -> bool {
    snapshot.live().is_some_and(|live| live.has_loudspeaker)
}

pub fn wrapped(text: &str) -> impl Iterator<Item = Line<'static>> {
    let lines = textwrap::wrap(text, BESIDE_TILES_WIDTH).into_iter();
    lines.map(|line| Line::raw(line.into_owned()))
}

pub const fn sound_test_words(sound: SoundChoice) -> &'static str {
    match sound {
        SoundChoice::Bell => {
            "The terminal's bell has just rung. If you heard nothing, turn it on in the terminal's settings, or use --sound tones."
        }
        SoundChoice::Tones => {
            "You should hear one beep, then three, then ten, for low, medium and high alarms. If not, check the volume and the loudspeaker."
        }
        SoundChoice::Off => "No alarm can be heard here, because of --sound off.",
    }
}

/// As many of its last lines as there is room for.
fn conclusion(text: &str, area: Rect) -> Vec<Line<'static>> {
    /// The border and the hint.
    const OTHER_LINES: u16 = 3;
    let typed = format!("{text}_");
    let wrapped = textwrap::wrap(&typed, CONCLUSION_WIDTH);
    let room = usize::from(area.height.saturating_sub(OTHER_LINES));
    let shown = wrapped.iter().skip(wrapped.len().saturating_sub(room));
    let hint = format!(
        "{:CONCLUSION_WIDTH$}",
        "Enter saves it for the report, Esc cancels"
    );
    let lines = shown.map(|line| Line::raw(line.to_string()));
    lines.chain([Line::styled(hint, FAINT)]).collect()
}

/// One column where the height allows, else two where the width does, and else in pages.
fn help(frame: &mut Frame<'_>, area: Rect, page: usize) -> Vec<Line<'static>> {
    const TWO_COLUMNS_WIDTH: u16 = 80;
    let entry = |keys: &str, help: &str| {
        [
            Span::styled(format!("{keys:<11}"), STRONG),
            Span::raw(format!("{help:<27}")),
        ]
    };
    let own_keys = match frame.state.view {
        REVIEW => review::help(frame.state, frame.snapshot),
        _ => &[],
    };
    let usual_keys = bindings(frame.snapshot).filter(|binding| {
        let is_taken = |&(key, _): &(KeyCode, _)| review::takes(key, frame.state, frame.snapshot);
        own_keys.is_empty() || !binding.actions.iter().all(is_taken)
    });
    let listed = own_keys
        .iter()
        .copied()
        .chain(usual_keys.map(|own| (own.keys, own.help)));
    let entries = Vec::from_iter(listed.map(|(keys, help)| entry(keys, help)));
    let room = usize::from(area.height.saturating_sub(2)).max(2);
    let rows = if entries.len() > room && area.width >= TWO_COLUMNS_WIDTH {
        entries.len().div_ceil(2)
    } else {
        entries.len()
    };
    let mut lines: Vec<Line<'static>> = (0..rows)
        .map(|row| {
            entries
                .iter()
                .skip(row)
                .step_by(rows)
                .flatten()
                .cloned()
                .collect()
        })
        .collect();
    frame.state.help_pages = if rows > room {
        rows.div_ceil(room - 1)
    } else {
        1
    };
    if rows > room {
        let pages = frame.state.help_pages;
        lines = lines
            .into_iter()
            .skip(page.min(pages - 1) * (room - 1))
            .take(room - 1)
            .collect();
        lines.push(Line::styled(
            format!("page {} of {pages}; space goes on", page.min(pages - 1) + 1),
            FAINT,
        ));
    }
    lines
}
