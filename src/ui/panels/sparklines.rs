//! Small trends under the waves.

use ratatui::layout::{Constraint, Layout, Rect};

use super::Frame;
use crate::analysis::Status;
use crate::analysis::Withheld;
use crate::dsp::Sparkline;
use crate::signal::Vital;
use crate::signal::rough_duration;
use crate::ui::draw::BOX_MARGIN;
use crate::ui::draw::Draw;
use crate::ui::theme::{DANGER, FAINT, HEART, PLAIN, of_vital};

/// The span grows through these as the recording does.
const SPANS_S: [f64; 3] = [120.0, 600.0, 1800.0];
const LABEL_WIDTH: u16 = 9;
/// That of `900-1000`, with a space before it.
const SCALE_WIDTH: u16 = 9;
/// The trends view has the others.
const MOST_ROWS: u16 = 4;
const LEAST_WIDTH: u16 = 34;

/// What the main trends and the strip of apnea minutes need at this width, with the box's top line.
pub fn height_needed(status: &Status, width: u16) -> u16 {
    let count = status.trended().len() as u16 + u16::from(status.sleep.is_some());
    let rows = count.div_ceil(columns(width.saturating_sub(2 * BOX_MARGIN.horizontal)));
    rows.min(MOST_ROWS) + u16::from(rows > 0)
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
        Layout::horizontal(vec![Constraint::Fill(1); columns(inner.width).into()]).spacing(3);
    let mut slots: Vec<Rect> = inner
        .rows()
        .flat_map(|row| layout.split(row).to_vec())
        .collect();
    let vitals = status.trended();
    let has_spare_slot = slots.len() > vitals.len().min(3);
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
        draw_line(frame, slot, vital.label(), vital, |count| {
            // The window moves a whole column at a time, so that the line holds still between.
            let column_s = span_s / count.max(1) as f64;
            let to_s = ((status.now_s / column_s).ceil() * column_s).max(status.first_s + span_s);
            status.trends.means(vital, to_s - span_s, to_s, count)
        });
    }
}

/// A name, a line and its scale. `means` gives so many values.
pub fn draw_line(
    screen: &mut impl Draw,
    row: Rect,
    name: &str,
    vital: Vital,
    means: impl Fn(usize) -> Vec<Option<f32>>,
) {
    let widths = [
        Constraint::Length(LABEL_WIDTH),
        Constraint::Fill(1),
        Constraint::Length(SCALE_WIDTH),
    ];
    let [label, cells, scale] = Layout::horizontal(widths).areas(row);
    screen.text(label, name, PLAIN);
    screen.text(cells, &"·".repeat(cells.width.into()), FAINT);
    let Some(line) = Sparkline::new(&means(cells.width.into()), vital.unit() == "%") else {
        return;
    };
    for (glyph, cell) in line.glyphs.iter().zip(cells.positions()) {
        if let Some(glyph) = glyph {
            screen.put(cell.x, cell.y, *glyph, of_vital(vital));
        }
    }
    screen.text_right(scale, &format!(" {}", line.scale()), FAINT);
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
