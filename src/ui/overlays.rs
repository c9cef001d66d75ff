//! Boxes that open over a view: help, prompts, and the limits editor.

use crossterm::event::KeyCode;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::keys::{self, Effect};
use super::message::{Ending, Role};
use super::panels::{self, Frame};
use super::state::{Overlay, State};
use super::theme::{DANGER, FAINT, PLAIN, STRONG, TAG};
use crate::analysis::Rule;
use crate::monitor::{Command, Snapshot, Transport};
use crate::signal::{Action, Limit, Vital};
use crate::ui::draw::Draw;

const LONGEST_MARK: usize = 120;
const PROMPT_WIDTH: usize = 52;

/// Puts the overlay back in `state` if it stays open.
pub fn press(key: KeyCode, mut overlay: Overlay, state: &mut State, snapshot: &Snapshot) -> Vec<Effect> {
    let act = |action| Effect::Send(Command::Act(action));
    match (&mut overlay, key) {
        (Overlay::Help | Overlay::Strip(_), _) | (_, KeyCode::Esc) => return Vec::new(),
        (Overlay::Quit, KeyCode::Char('x')) => overlay = Overlay::ConfirmStop,
        (Overlay::Quit, KeyCode::Char('l')) if state.role == Role::Visitor => {
            return vec![Effect::End(Ending::LeftRunning)];
        }
        (Overlay::ConfirmStop, KeyCode::Char('y')) => return vec![Effect::End(Ending::Stopped)],
        (Overlay::ConfirmRelearn, KeyCode::Char('y')) => return vec![act(Action::Relearn)],
        (Overlay::ConfirmStop | Overlay::ConfirmRelearn, _) => return Vec::new(),
        (Overlay::Mark(text), KeyCode::Enter) => return vec![act(Action::Mark(std::mem::take(text)))],
        (Overlay::GoTo { text, is_wrong }, KeyCode::Enter) => match snapshot.status.clock.parse(text) {
            Some(time_s) => return vec![Effect::Send(Command::Transport(Transport::GoTo(time_s)))],
            None => *is_wrong = true,
        },
        (Overlay::Mark(text) | Overlay::GoTo { text, .. }, KeyCode::Char(c)) if text.len() < LONGEST_MARK => {
            text.push(c)
        }
        (Overlay::Mark(text) | Overlay::GoTo { text, .. }, KeyCode::Backspace) => drop(text.pop()),
        (Overlay::Limits { limits, .. }, KeyCode::Enter) => {
            return limits
                .iter()
                .filter(|(vital, limit)| snapshot.status.limit(*vital) != Some(*limit))
                .map(|&(vital, limit)| act(Action::SetLimit(vital, limit)))
                .collect();
        }
        (Overlay::Limits { limits, chosen }, _) => edit_limits(key, limits, chosen),
        _ => {}
    }
    state.overlay = Some(overlay);
    Vec::new()
}

fn edit_limits(key: KeyCode, limits: &mut [(Vital, Limit)], chosen: &mut usize) {
    let count = 2 * limits.len();
    let Some((rule, limit)) = limits.get_mut(*chosen / 2).and_then(|(vital, limit)| Some((Rule::of(*vital)?, limit)))
    else {
        return;
    };
    let (mut edited, is_low) = (*limit, chosen.is_multiple_of(2));
    let end = if is_low { &mut edited.low } else { &mut edited.high };
    let widest = if is_low { 0.0 } else { rule.ceiling };
    let step = 10_f32.powi(-(rule.vital.decimals() as i32));
    match key {
        KeyCode::Up => *chosen = (*chosen + count - 2) % count,
        KeyCode::Down => *chosen = (*chosen + 2) % count,
        KeyCode::Left | KeyCode::Right | KeyCode::Tab => *chosen ^= 1,
        KeyCode::Char('+' | '=') => *end = Some(end.map_or(widest, |value| rule.vital.rounded(value + step))),
        KeyCode::Char('-') => *end = Some(end.map_or(widest, |value| rule.vital.rounded(value - step))),
        KeyCode::Char('o') => *end = end.xor(Some(widest)),
        _ => {}
    }
    if rule.check(edited).is_ok() {
        *limit = edited;
    }
}

pub fn draw(overlay: &Overlay, frame: &mut Frame<'_>, area: Rect) {
    let hint = |text: &str| Line::styled(text.to_string(), FAINT);
    let typed = |text: &str| {
        let tail: String = text.chars().skip(text.chars().count().saturating_sub(PROMPT_WIDTH - 1)).collect();
        Line::from(vec![Span::raw(tail), Span::styled(" ", TAG)])
    };
    let choice = |key: &'static str, text: &'static str| {
        Line::from(vec![Span::styled(format!("{key:<5}"), STRONG), Span::raw(text)])
    };
    let (title, lines) = match overlay {
        Overlay::Strip(alarm_id) => {
            return frame
                .snapshot
                .whole()
                .strip(*alarm_id)
                .into_iter()
                .for_each(|strip| panels::strip::draw(frame, area, strip));
        }
        Overlay::Help => ("Keys", help(frame.snapshot, area.height)),
        Overlay::Quit => {
            let leave =
                (frame.state.role == Role::Visitor).then(|| choice("l", "leave it running; `bedside attach` returns"));
            ("Quit", leave.into_iter().chain([choice("x", "stop monitoring"), choice("Esc", "stay")]).collect())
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
                Line::raw("The present size of breaths and beats becomes normal."),
                Line::raw("Look at the patient first: this can end a true alarm."),
                choice("y", "relearn, as after moving a belt or a lead"),
                choice("Esc", "cancel"),
            ],
        ),
        Overlay::Mark(text) => {
            ("Mark", vec![typed(text), hint(&format!("{:PROMPT_WIDTH$}", "Enter logs it, Esc cancels"))])
        }
        Overlay::GoTo { text, is_wrong } => {
            let forms = if frame.status.clock.zero.is_some() {
                "02:14, 02:14:07, or +1:30:00 from the start"
            } else {
                "1:30:00, 12:30, or seconds"
            };
            (
                "Go to",
                vec![
                    typed(text),
                    if *is_wrong {
                        Line::styled(format!("Not a time. Try {forms}"), DANGER)
                    } else {
                        hint(&format!("{forms:PROMPT_WIDTH$}"))
                    },
                ],
            )
        }
        Overlay::Limits { limits, chosen } => {
            let row = |(row, (vital, limit)): (usize, &(Vital, Limit))| {
                let end = |column: usize, value: Option<f32>| {
                    Span::styled(
                        format!("{:>5} ", value.map_or("off".into(), |value| value.to_string())),
                        if 2 * row + column == *chosen { TAG } else { PLAIN },
                    )
                };
                Line::from(vec![
                    Span::raw(format!("{:<12}{:<8}", vital.label(), vital.unit())),
                    end(0, limit.low),
                    Span::raw(" "),
                    end(1, limit.high),
                ])
            };
            /// The border, the heading and the hints.
            const OTHER_LINES: u16 = 6;
            let shown = panels::window(limits.len(), chosen / 2, area.height.saturating_sub(OTHER_LINES).max(1));
            let rows = limits.iter().enumerate().take(shown.end).skip(shown.start).map(row);
            (
                "Alarm limits",
                [hint(&format!("{:>25}{:>7}", "low", "high"))]
                    .into_iter()
                    .chain(rows)
                    .chain([
                        Line::default(),
                        hint("arrows choose   - + change   o off"),
                        hint("Enter applies   Esc cancels"),
                    ])
                    .collect(),
            )
        }
    };
    frame.dialog(area, title, lines);
}

/// One column where the height allows, and else two.
fn help(snapshot: &Snapshot, height: u16) -> Vec<Line<'static>> {
    let entries: Vec<[Span<'static>; 2]> = keys::bindings(snapshot)
        .map(|binding| {
            [Span::styled(format!("{:<10}", binding.keys), STRONG), Span::raw(format!("{:<24}", binding.help))]
        })
        .collect();
    let rows = if entries.len() + 2 > usize::from(height) { entries.len().div_ceil(2) } else { entries.len() };
    (0..rows).map(|row| entries.iter().skip(row).step_by(rows).flatten().cloned().collect()).collect()
}
