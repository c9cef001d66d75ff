//! A bed's thinned wave. It sweeps as on the bed's own screen, so that few cells change.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use crate::dsp::{range, round_range};
use crate::network::WaveBin;
use crate::signal::Kind;
use crate::station::WaveTail;
use crate::ui::canvas::Canvas;
use crate::ui::theme::{Glyphs, PLAIN, of_vital};

/// The steps of a wave that go into a cell, and the least and the most in a sweep.
const STEPS_PER_CELL: f64 = 4.0;
const STEPS_PER_SWEEP: (f64, f64) = (160.0, 400.0);
/// Bins that are further apart have a hole between them.
pub const JOINED_STEPS: f64 = 1.5;
const LEAST_ECG_MV: f32 = 0.5;
const TILE_ERASED_SHARE: f64 = 0.06;

pub fn is_ecg(label: &str) -> bool {
    label.starts_with(Kind::Ecg.label())
}

pub fn style_of(label: &str) -> Style {
    let kind = Kind::ALL.into_iter().find(|kind| kind.label() == label);
    kind.and_then(|kind| kind.vitals().last())
        .map_or(PLAIN, |&vital| of_vital(vital))
}

/// `now_s` is the bed's time, so a wave that no longer comes is swept away.
pub fn draw(buffer: &mut Buffer, area: Rect, tail: &WaveTail, now_s: f64, glyphs: Glyphs) {
    if area.is_empty() {
        return;
    }
    let Some((low, high)) = range(tail.bins.iter().flat_map(|bin| [bin.low, bin.high])) else {
        return;
    };
    // The noise of an apnea or an asystole must not be blown up into a wave.
    let least_span = if is_ecg(&tail.label) {
        LEAST_ECG_MV
    } else {
        tail.recent_swing
    };
    let margin = (least_span - (high - low)).max(0.0) / 2.0;
    let mut canvas = Canvas::new(area, glyphs, round_range(low - margin, high + margin));
    let sweep_s = tail.step_s
        * (STEPS_PER_CELL * f64::from(area.width)).clamp(STEPS_PER_SWEEP.0, STEPS_PER_SWEEP.1);
    let width = canvas.width() as f64;
    let from_s = now_s - sweep_s * (1.0 - TILE_ERASED_SHARE);
    let mut last: Option<(f64, (i64, f32))> = None;
    for &WaveBin { time_s, low, high } in tail
        .bins
        .iter()
        .filter(|bin| (from_s..now_s + sweep_s * TILE_ERASED_SHARE).contains(&bin.time_s))
    {
        let point = (
            (time_s % (1e6 * sweep_s) / sweep_s * width).floor() as i64,
            f32::midpoint(low, high),
        );
        canvas.bar(point.0.rem_euclid(width as i64) as usize, low, high);
        if let Some((_, before)) = last
            .replace((time_s, point))
            .filter(|last| time_s - last.0 < JOINED_STEPS * tail.step_s)
        {
            canvas.line(before, point);
        }
    }
    canvas.paint(style_of(&tail.label), buffer);
}
