//! The whole night, a plot for each number.

use ratatui::layout::Rect;

use super::View;

use crate::signal::EventKind;
use crate::ui::draw::Draw;

use crate::ui::panels::trend::{self, AXIS_WIDTH};
use crate::ui::panels::{Frame, sparklines};
use crate::ui::theme::{DANGER, FAINT, PLAIN, STRONG, of_vital};

/// The worst last, so that it is drawn over the others.
const ALARM_LETTERS: [(EventKind, char); 7] = [
    (EventKind::Apnea, 'A'),
    (EventKind::Hypoxia, 'O'),
    (EventKind::Tachycardia, 'T'),
    (EventKind::Bradycardia, 'B'),
    (EventKind::VentricularTachycardia, 'V'),
    (EventKind::VentricularFibrillation, 'F'),
    (EventKind::Asystole, '!'),
];

pub const VIEW: View = View { name: "Trends", log: None, draw, rows_s: |_| Vec::new() };

const NAME_WIDTH: u16 = 10;

const LEAST_SPAN_S: f64 = 120.0;
const TALLEST_PLOT: u16 = 10;
/// Cells from one label of the time axis to the next.
const LABEL_SPACING: usize = 18;

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let whole = frame.snapshot.whole();
    // A live axis grows in steps, so that the plots hold still.
    let length_s = (frame.snapshot.end_s() - whole.first_s).max(1.0);
    let span_s = if frame.snapshot.replay().is_some() {
        length_s
    } else {
        LEAST_SPAN_S * 1.5_f64.powf((length_s / LEAST_SPAN_S).log(1.5).ceil().max(0.0))
    };
    let screening = whole.sleep.as_ref().and_then(|sleep| sleep.describe()).unwrap_or_default();
    let inner = frame.boxed(area, "Trends", PLAIN, &screening);
    let plots = Rect {
        x: inner.x + NAME_WIDTH + AXIS_WIDTH,
        width: inner.width.saturating_sub(NAME_WIDTH + AXIS_WIDTH),
        ..inner
    };
    let strips = 2 + u16::from(whole.sleep.is_some());
    let mut vitals = whole.trended();
    vitals.truncate(usize::from(inner.height.saturating_sub(strips) / 2));
    if vitals.is_empty() || plots.is_empty() {
        return frame.text_centred(inner, "No numbers yet", FAINT);
    }
    let height = ((inner.height - strips) / vitals.len() as u16).min(TALLEST_PLOT);
    let x = |time_s: f64| {
        plots.x + (((time_s - whole.first_s) / span_s * f64::from(plots.width)) as u16).min(plots.width - 1)
    };
    let mut y = inner.y;
    if frame.snapshot.replay().is_some() {
        (y..y + height * vitals.len() as u16).for_each(|y| frame.put(x(frame.status.now_s), y, '┊', STRONG));
    }
    for vital in vitals {
        for (text, style, row) in [(vital.label(), of_vital(vital), y), (vital.unit(), FAINT, y + 1)] {
            frame.text(Rect { y: row, height: 1, ..inner }, text, style);
        }
        let area = Rect {
            x: plots.x - AXIS_WIDTH,
            y,
            width: plots.width + AXIS_WIDTH,
            height: height - u16::from(height > 3),
        };
        trend::draw(frame, area, whole, vital, (whole.first_s, whole.first_s + span_s));
        y += height;
    }
    let mut rows = Rect { y, height: strips, ..inner }.rows();
    if let Some(row) = rows.next() {
        frame.text(row, "Alarms", PLAIN);
        for (kind, letter) in ALARM_LETTERS {
            whole
                .events
                .iter()
                .filter(|event| event.kind == kind)
                .for_each(|event| frame.put(x(event.time_s), row.y, letter, DANGER));
        }
    }
    if let Some((sleep, row)) = whole.sleep.as_ref().and_then(|sleep| Some((sleep, rows.next()?))) {
        frame.text(row, "Apnea minutes", PLAIN);
        let minute = |cell: u16| (f64::from(cell) * span_s / f64::from(plots.width) / 60.0) as usize;
        // The letter that most of a cell's minutes have.
        let letter = |cell: u16| {
            let letters: Vec<char> =
                sleep.letters.iter_from(minute(cell)).take((minute(cell + 1) - minute(cell)).max(1)).copied().collect();
            letters
                .iter()
                .copied()
                .max_by_key(|&letter| (letters.iter().filter(|&&other| other == letter).count(), letter == 'A'))
                .unwrap_or(' ')
        };
        sparklines::apnea_minutes(frame, Rect { x: plots.x, width: plots.width, ..row }, (0..plots.width).map(letter));
    }
    if let Some(row) = rows.next() {
        frame.text(row, &whole.clock.zone(), FAINT);
        for cell in (0..plots.width.saturating_sub(8)).step_by(LABEL_SPACING) {
            let label = whole.clock.label(whole.first_s + span_s * f64::from(cell) / f64::from(plots.width));
            frame.text(Rect { x: plots.x + cell, width: plots.width - cell, ..row }, &format!("└{label}"), FAINT);
        }
    }
}
