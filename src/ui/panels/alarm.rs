//! The alarm line. Its severity shows in words and in reverse video, as well as in colour.

use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier};

use super::Frame;
use crate::analysis::{BedUse, Status};
use crate::signal::{Priority, format_duration};
use crate::ui::draw::{Draw, display_width};
use crate::ui::theme::{FAINT, STRONG, TAG, arrow, of_priority};

/// Flashes a second for high and medium priority, as the standard for monitors has them.
const fn flash_hz(priority: Priority) -> f64 {
    match priority {
        Priority::High => 2.0,
        Priority::Medium => 0.5,
        Priority::Low | Priority::Info => 0.0,
    }
}

/// Whether a flashing mark is in the dark half of its cycle.
pub fn is_dark(priority: Priority, flash_s: f64) -> bool {
    (flash_s * flash_hz(priority)).fract() >= 0.5
}

pub fn sound_off(left_s: f64) -> String {
    format!(" SOUND OFF {} ", &format_duration(left_s.ceil())[3..])
}

fn unwatched_words(status: &Status) -> Option<String> {
    match (status.stay.state, status.stay.standby_until_s) {
        (BedUse::Monitoring, _) => None,
        (_, Some(until_s)) => Some(format!(
            " STANDBY, {} left: the patient is not watched ",
            time_left(until_s - status.now_s)
        )),
        (_, None) => Some(" EMPTY BED: nobody is watched ".into()),
    }
}

/// `9:41`.
pub fn time_left(left_s: f64) -> String {
    let seconds = left_s.ceil().max(0.0) as u64;
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

/// Only the sound waits for an alarm's delay.
fn draw_excursions(frame: &mut Frame<'_>, row: Rect) {
    let status = frame.status;
    let mut rest = row;
    if !status.loosened.is_empty() {
        rest = frame.text_right(rest, &format!(" {} ", status.loosened.counts()), TAG);
    }
    for (position, excursion) in status.excursions.iter().enumerate() {
        let words = format!(" {} {}  ", arrow(excursion.side), excursion.words());
        let style = of_priority(excursion.priority).remove_modifier(Modifier::BOLD);
        if position > 0 && display_width(&words) > rest.width.into() {
            frame.text(
                rest,
                &format!(" +{}", status.excursions.len() - position),
                style,
            );
            return;
        }
        rest = frame.text(rest, &words, style);
    }
    draw_resting(frame, rest);
}

/// "No alarms" is never said while one is off, or while a number is beyond a limit.
fn draw_quiet(frame: &mut Frame<'_>, row: Rect) {
    let status = frame.status;
    if let Some(words) = unwatched_words(status) {
        frame.text(row, &" ".repeat(row.width.into()), TAG);
        let rest = frame.text(row, &words, TAG);
        if frame.snapshot.replay().is_none() {
            frame.text_right(
                rest,
                if status.stay.state == BedUse::Empty {
                    " b n admits "
                } else {
                    " b r resumes "
                },
                TAG,
            );
        }
        return;
    }
    if let Some(age_s) = status.numbers_age_s {
        frame.text(
            row,
            &format!(
                " SLOW FEED: the numbers are {age_s:.0} s old, so an alarm can be late or missed "
            ),
            TAG,
        );
        return;
    }
    if !status.excursions.is_empty() {
        return draw_excursions(frame, row);
    }
    let claim = match status.resting.first() {
        _ if status.signals.is_empty() && status.heart.is_none() => " Waiting for a signal ",
        _ if !status.loosened.off.is_empty() => " Quiet ",
        Some(_) => " No alarms now ",
        None => " No alarms ",
    };
    let mut rest = frame.text(row, claim, FAINT);
    if !status.loosened.is_empty() {
        let words = format!(" {} ", status.loosened.words());
        let after = status
            .resting
            .first()
            .map_or(0, |resting| display_width(&resting.resting_words()) + 2);
        let has_room = display_width(&words) + after <= rest.width.into();
        // The counts go first where the words could be cut.
        rest = if has_room {
            frame.text(rest, &words, TAG)
        } else {
            frame.text(rest, &format!(" {} ", status.loosened.counts()), TAG)
        };
        if !has_room && status.resting.is_empty() {
            rest = frame.text(rest, &words, STRONG);
        }
    }
    draw_resting(frame, rest);
}

fn draw_resting(frame: &mut Frame<'_>, mut rest: Rect) {
    for resting in &frame.status.resting {
        let style = of_priority(resting.alarm.priority).remove_modifier(Modifier::BOLD);
        rest = frame.text(rest, &format!("  {}", resting.resting_words()), style);
    }
}

pub fn draw(frame: &mut Frame<'_>, row: Rect, flash_s: f64) {
    let status = frame.status;
    let is_live = frame.snapshot.replay().is_none();
    let paused = status
        .sound_paused_until_s
        .map(|until_s| sound_off(until_s - status.now_s));
    let Some(worst) = status.alarms.first() else {
        let rest = paused.map_or(row, |text| frame.text_right(row, &text, TAG));
        draw_quiet(frame, rest);
        return;
    };
    let priority = worst.alarm.priority;
    let is_waiting = status.alarms.iter().any(|shown| !shown.alarm.silenced);
    // A bar means that it is happening now, or that nobody has seen it yet.
    let is_bar = worst.is_active() || is_live;
    let style = of_priority(priority).add_modifier(if is_bar {
        Modifier::REVERSED
    } else {
        Modifier::empty()
    });
    frame.text(row, &" ".repeat(row.width.into()), style);
    let is_dark = is_live && !worst.alarm.silenced && is_dark(priority, flash_s);
    let mut rest = frame.text(
        row,
        &format!(" {:<3} ", priority.mark()),
        if is_dark {
            style.remove_modifier(Modifier::REVERSED)
        } else {
            style
        },
    );
    rest = frame.text(rest, &worst.words(status.now_s), style);
    if let Some(text) = &paused {
        rest = frame.text_right(rest, text, TAG.fg(Color::Reset));
    }
    if let Some(age_s) = status.numbers_age_s {
        rest = frame.text_right(rest, &format!(" {age_s:.0} s old "), TAG.fg(Color::Reset));
    }
    if !status.loosened.is_empty() {
        rest = frame.text_right(
            rest,
            &format!(" {} ", status.loosened.counts()),
            TAG.fg(Color::Reset),
        );
    }
    let others: Vec<String> = status.alarms[1..]
        .iter()
        .map(|shown| {
            format!(
                "   {} {}",
                shown.alarm.priority.mark(),
                shown.words(status.now_s)
            )
        })
        .collect();
    let hint = match (is_waiting, is_live && paused.is_none()) {
        (false, _) => " acknowledged ",
        (true, _) if frame.state.is_typing() => " ^A acknowledge  ^S sound ",
        (true, true) => " a acknowledge  s pause sound ",
        (true, false) => " a acknowledge ",
    };
    // Other alarms matter more than the hint.
    let needed = others.first().map_or(0, |first| {
        first.len() + if others.len() > 1 { 10 } else { 0 }
    });
    if let Some(hint) = [
        hint,
        if frame.state.is_typing() {
            " ^A ack "
        } else {
            " a ack "
        },
    ]
    .into_iter()
    .take(1 + usize::from(is_waiting))
    .find(|hint| usize::from(rest.width) >= hint.len() + needed)
    {
        rest = frame.text_right(rest, hint, style);
    }
    for (position, other) in others.iter().enumerate() {
        let more = format!("   +{} more", others.len() - position);
        if usize::from(rest.width)
            < other.len()
                + if position + 1 < others.len() {
                    more.len()
                } else {
                    0
                }
        {
            frame.text(rest, &more, style);
            break;
        }
        rest = frame.text(rest, other, style);
    }
}
