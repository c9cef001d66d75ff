//! Small trends under the waves.

use ratatui::layout::{Constraint, Layout, Rect};

use super::Frame;
use crate::analysis::Status;
use crate::analysis::Withheld;
use crate::dsp::sparkline;
use crate::signal::Vital;
use crate::signal::rough_duration;
use crate::ui::draw::BOX_MARGIN;
use crate::ui::draw::Draw;
use crate::ui::theme::{DANGER, FAINT, HEART, PLAIN, of_vital};

/// The span grows through these as the recording does.
const SPANS_S: [f64; 3] = [120.0, 600.0, 1800.0];
const LABEL_WIDTH: usize = 9;
const LEAST_WIDTH: u16 = 22;

/// The rows that every trend and the strip of apnea minutes need at this width.
pub fn rows_needed(status: &Status, width: u16) -> u16 {
    (status.trended().len() as u16 + u16::from(status.sleep.is_some()))
        .div_ceil(columns(width.saturating_sub(2 * BOX_MARGIN.horizontal)))
}

fn columns(width: u16) -> u16 {
    (width / LEAST_WIDTH).clamp(1, 2)
}

pub fn draw(frame: &mut Frame<'_>, area: Rect) {
    let status = frame.status;
    let span_s = SPANS_S
        .into_iter()
        .find(|&span_s| span_s >= status.now_s - status.first_s)
        .unwrap_or(SPANS_S[2]);
    let inner = frame.boxed(area, "Trends", PLAIN, &rough_duration(span_s));
    let layout =
        Layout::horizontal(vec![Constraint::Fill(1); columns(inner.width).into()]).spacing(2);
    let mut slots: Vec<Rect> = inner
        .rows()
        .flat_map(|row| layout.split(row).to_vec())
        .collect();
    let vitals = status.trended();
    let has_spare_slot = slots.len() > vitals.len().min(4);
    if has_spare_slot && let Some(sleep) = &status.sleep {
        let slot = slots.remove(vitals.len().min(slots.len() - 1));
        let rest = frame.text(slot, "Apnea minutes ", PLAIN);
        let letters: Vec<char> = sleep
            .letters
            .iter_from(sleep.letters.len().saturating_sub(rest.width.into()))
            .copied()
            .collect();
        let withheld = status.heart_so_far.and_then(|so_far| so_far.withheld);
        let has_no_source = withheld == Some(Withheld::Pacing) && !status.vitals.has(Vital::Spo2);
        if has_no_source && letters.iter().all(|&letter| letter == '?') {
            frame.text(rest, "none if paced", FAINT);
        } else if letters.is_empty() {
            frame.text(rest, "after 3 min", FAINT);
        } else {
            apnea_minutes(frame, rest, letters.into_iter());
        }
    }
    for (vital, slot) in vitals.into_iter().zip(slots) {
        let rest = frame.text(slot, &format!("{:LABEL_WIDTH$}", vital.label()), PLAIN);
        // The window moves a whole column at a time, so that the line holds still between.
        let column_s = span_s / f64::from(rest.width.max(1));
        let to_s = ((status.now_s / column_s).ceil() * column_s).max(status.first_s + span_s);
        let means: Vec<Option<f32>> =
            status
                .trends
                .means(vital, to_s - span_s, to_s, rest.width.into());
        for (level, cell) in sparkline(&means).zip(rest.positions()) {
            frame.put(
                cell.x,
                cell.y,
                level.unwrap_or('·'),
                if level.is_some() {
                    of_vital(vital)
                } else {
                    FAINT
                },
            );
        }
    }
}

/// A cell for each letter: tall and red for apnea, low for none, `?` for unusable.
pub fn apnea_minutes(frame: &mut Frame<'_>, row: Rect, letters: impl Iterator<Item = char>) {
    for (letter, cell) in letters.zip(row.positions()) {
        let (glyph, style) = match letter {
            'A' => ('█', DANGER),
            'N' => ('▁', HEART),
            other => (other, FAINT),
        };
        frame.put(cell.x, cell.y, glyph, style);
    }
}
