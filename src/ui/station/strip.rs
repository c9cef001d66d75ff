//! The seconds around a rhythm alarm, as its bed sent them.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Modifier;

use super::{history, wave};
use crate::dsp::{multiples, range};
use crate::network::{ThinnedStrip, ThinnedWave, WaveBin};
use crate::signal::BeatClass;
use crate::station::{HistoryLine, Ward};
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::panels::stack;
use crate::ui::panels::wave::{MARK, mark_style};
use crate::ui::theme::{FAINT, Glyphs, HEART, PLAIN, TAG, of_priority};

/// A wave needs this many rows, with its top line.
const LEAST_WAVE_ROWS: u16 = 4;
/// A flat line is not blown up into a wave.
const LEAST_STRIP_MV: f32 = 1.0;
/// More than any strip has.
const MOST_SECONDS: usize = 60;

pub fn draw(buffer: &mut Buffer, area: Rect, ward: &Ward, line: &HistoryLine, glyphs: Glyphs) {
    let entry = &line.entry;
    let Some(strip) = &entry.strip else { return };
    let [heading, body] =
        Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    // The bed may have another patient by now.
    let name = entry.bed.clone().unwrap_or_default();
    let title = ward
        .beds
        .iter()
        .find(|bed| bed.owns(line))
        .map_or(format!("{name}, an earlier stay"), |bed| bed.title());
    let rest = buffer.text(heading, &format!(" {title} "), TAG);
    let rest = buffer.text(
        rest,
        &format!(" {} ", history::time_words(ward, line)),
        PLAIN,
    );
    buffer.text(
        rest,
        &format!("{} {}", entry.priority.mark(), entry.text),
        of_priority(entry.priority),
    );

    let room = body.height.saturating_sub(1);
    let count = (strip.waves.len() as u16).min(room / LEAST_WAVE_ROWS);
    let boxes = stack(body, &vec![room / count.max(1); count.into()]);
    for (position, (wave, &outline)) in strip.waves.iter().zip(&boxes).enumerate() {
        draw_wave(buffer, outline, strip, wave, position == 0, glyphs);
    }
    if let Some(last) = boxes.last().and_then(|outline| outline.rows().next_back()) {
        let words = format!(
            " {:.0} s, ╎ every second, the alarm at │ ",
            strip.end_s - strip.start_s
        );
        buffer.text(
            Rect {
                x: last.x + 1,
                width: last.width.saturating_sub(2),
                ..last
            },
            &words,
            FAINT,
        );
    }
}

fn draw_wave(
    buffer: &mut Buffer,
    outline: Rect,
    strip: &ThinnedStrip,
    wave: &ThinnedWave,
    has_beats: bool,
    glyphs: Glyphs,
) {
    let plot = buffer.bordered(outline, FAINT);
    let style = wave::style_of(&wave.label);
    let (low, high) = range(wave.bins().flat_map(|bin| [bin.low, bin.high])).unwrap_or_default();
    let least = if wave::is_ecg(&wave.label) {
        LEAST_STRIP_MV
    } else {
        f32::EPSILON
    };
    let margin = (least - (high - low)).max(0.0) / 2.0;
    if plot.is_empty() {
        return;
    }
    let mut canvas = Canvas::new(plot, glyphs, (low - margin, high + margin));
    let last_column = (canvas.width() - 1) as f64;
    let column = |time_s: f64| {
        (((time_s - strip.start_s) / (strip.end_s - strip.start_s)).clamp(0.0, 1.0) * last_column)
            as usize
    };
    let seconds = multiples(strip.start_s, strip.end_s, 1.0)
        .take(MOST_SECONDS)
        .map(|time_s| (time_s, '╎', FAINT));
    for (time_s, glyph, style) in seconds.chain([(strip.raised_s, '│', PLAIN)]) {
        for y in plot.top()..plot.bottom() {
            buffer.put(canvas.cell_x(column(time_s)), y, glyph, style);
        }
    }
    let mut last: Option<WaveBin> = None;
    let point = |bin: WaveBin| (column(bin.time_s) as i64, bin.low.midpoint(bin.high));
    for bin in wave.bins() {
        canvas.bar(column(bin.time_s), bin.low, bin.high);
        if let Some(before) = last
            .replace(bin)
            .filter(|before| bin.time_s - before.time_s < wave::JOINED_STEPS * wave.step_s)
        {
            canvas.line(point(before), point(bin));
        }
    }
    canvas.paint(style, buffer);
    if has_beats {
        for &(time_s, letter) in &strip.beats {
            let mark = if letter == BeatClass::Normal.letter() {
                MARK
            } else {
                letter
            };
            buffer.put(
                canvas.cell_x(column(time_s)),
                outline.y,
                mark,
                mark_style(mark, HEART),
            );
        }
    }
    buffer.caption(outline, &wave.label, style.add_modifier(Modifier::BOLD), "");
}
