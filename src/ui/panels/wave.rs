//! A wave that sweeps behind an erase bar, so that few cells change from frame to frame.

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::{Frame, optional};
use crate::analysis::{BeatClass, Cause, SCOPE_SPAN_S, Status, Wave};
use crate::dsp::{range, round_range};
use crate::signal::Kind;
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::state::{Scale, ZOOMS};
use crate::ui::theme::{DANGER, FAINT, TAG};

/// The erase bar, as a share of the width.
const ERASED_SHARE: f64 = 0.035;
/// A scale shrinks once the wave has used less than this share of it for this long.
const LOOSE_SHARE: f32 = 0.45;
const LOOSE_S: f64 = 5.0;
const AXIS_WIDTH: u16 = 5;
/// From this width the sweep takes half as long again, so that the wave keeps its shape.
const WIDE: u16 = 100;

/// How a wave is shown.
pub struct WaveStyle {
    pub kind: Kind,
    pub style: Style,
    /// The unit on the axis and the factor to it. Without a unit there is no axis.
    pub unit: (&'static str, f32),
    /// The scale always holds this range, so that noise is not blown up into a wave.
    pub least: Option<(f32, f32)>,
    pub sweep_s: f64,
}

/// What to mark on a wave: instants with their glyphs, and apneas with their start and end.
#[derive(Default)]
pub struct Marks {
    pub instants: Vec<(f64, char)>,
    pub apneas_s: Vec<(f64, f64)>,
}

/// `marks` is given the status that is drawn, which may be frozen, and the earliest time on view.
pub fn draw(
    frame: &mut Frame<'_>,
    area: Rect,
    trace: &WaveStyle,
    marks: impl Fn(&Status, f64) -> Marks,
) {
    let frozen = frame.state.frozen.clone();
    let status = frozen
        .as_ref()
        .map_or(frame.status, |frozen| &frozen.status);
    let sweep_s =
        (trace.sweep_s * ZOOMS[frame.state.zoom] * if area.width >= WIDE { 1.5 } else { 1.0 })
            .min(SCOPE_SPAN_S);
    let title = format!("{} {}", trace.kind.label(), trace.unit.0);
    let note = if status.learning.contains(&trace.kind) {
        "learning".into()
    } else {
        format!("{sweep_s} s")
    };
    let inner = frame.boxed(area, "", FAINT, "");
    let plot = Rect {
        x: area.x + 1 + AXIS_WIDTH,
        width: area.width.saturating_sub(AXIS_WIDTH + 2),
        ..inner
    };
    let from_s = status.now_s - sweep_s * (1.0 - ERASED_SHARE);
    frame.put(area.x + 1, area.y, '─', FAINT);
    frame.put(area.x + 2, area.y, '─', FAINT);
    if let Some(wave) = status.scope.wave(trace.kind).filter(|_| !plot.is_empty()) {
        let (low, high) = scale(frame, status, trace, wave, from_s);
        let mut canvas = Canvas::new(
            plot,
            frame.state.glyphs,
            (low / trace.unit.1, high / trace.unit.1),
        );
        let width = canvas.width() as i64;
        let columns_per_s = canvas.width() as f64 / sweep_s;
        let column = |time_s: f64| (time_s * columns_per_s).floor() as i64;
        // Whole columns leave at a time, or the oldest one would flicker.
        let from_s = (column(from_s) + 1) as f64 / columns_per_s;
        let x = |canvas: &Canvas, column: i64| canvas.cell_x(column.rem_euclid(width) as usize);
        let marks = marks(status, from_s);
        for &(start_s, end_s) in marks.apneas_s.iter().filter(|apnea| apnea.1 > from_s) {
            let mut cells: Vec<u16> = (column(start_s.max(from_s))..=column(end_s))
                .map(|column| x(&canvas, column))
                .collect();
            cells.dedup();
            let longest = cells
                .chunk_by(|a, b| a < b)
                .max_by_key(|run| run.len())
                .unwrap_or_default();
            for &x in cells.iter() {
                frame.put(x, plot.bottom() - 1, '░', DANGER);
            }
            if longest.len() > 8 {
                frame.text_centred(
                    Rect {
                        x: longest[0],
                        y: plot.bottom() - 1,
                        width: longest.len() as u16,
                        height: 1,
                    },
                    " apnea ",
                    DANGER.add_modifier(Modifier::BOLD),
                );
            }
        }
        // A column takes many bins, and is drawn once: its number, its extremes, and where the wave left it.
        let mut open: Option<(i64, f32, f32, f32)> = None;
        for bin in wave.bins.after(|bin| bin.time_s < from_s) {
            let number = column(bin.time_s);
            let middle = f32::midpoint(bin.low, bin.high);
            open = Some(match open {
                Some((same, low, high, _)) if same == number && bin.joined => {
                    (number, low.min(bin.low), high.max(bin.high), middle)
                }
                Some((last, low, high, left)) => {
                    canvas.bar(last.rem_euclid(width) as usize, low, high);
                    if bin.joined {
                        canvas.line((last, left), (number, middle));
                    }
                    (number, bin.low, bin.high, middle)
                }
                None => (number, bin.low, bin.high, middle),
            });
        }
        if let Some((last, low, high, _)) = open {
            canvas.bar(last.rem_euclid(width) as usize, low, high);
        }
        canvas.paint(trace.style, frame.buffer);
        for &(time_s, glyph) in &marks.instants {
            frame.put(
                x(&canvas, column(time_s)),
                area.y,
                glyph,
                mark_style(glyph, trace.style),
            );
        }
        for value in [0.0, low, high]
            .into_iter()
            .filter(|value| !trace.unit.0.is_empty() && (low..=high).contains(value))
        {
            let row = Rect {
                x: area.x + 1,
                y: canvas.cell_y(value / trace.unit.1),
                width: AXIS_WIDTH - 1,
                height: 1,
            };
            frame.text_right(
                row,
                &format!(
                    "{:>4}",
                    optional(Some(value.into()), usize::from(high - low < 8.0))
                ),
                FAINT,
            );
        }
    }
    frame.caption(
        area,
        title.trim_end(),
        trace.style.add_modifier(Modifier::BOLD),
        &note,
    );
    let has_ended = frame
        .snapshot
        .replay()
        .is_some_and(|replay| replay.has_ended);
    if let Some((_, Some(reason))) = status
        .signal(|kind| kind == trace.kind)
        .filter(|_| !has_ended)
    {
        frame.text_centred(plot, &format!(" {} ", reason.text()), TAG);
    }
}

/// A breath or a normal beat.
pub const MARK: char = '▾';

pub const fn beat_mark(class: BeatClass) -> char {
    if matches!(class, BeatClass::Normal) {
        MARK
    } else {
        class.letter()
    }
}

/// A ventricular beat stands out from its wave.
pub const fn mark_style(glyph: char, wave: Style) -> Style {
    if glyph == BeatClass::Ventricular.letter() {
        DANGER.add_modifier(Modifier::BOLD)
    } else {
        wave
    }
}

/// The range on the axis. It grows at once, and shrinks late.
fn scale(
    frame: &mut Frame<'_>,
    status: &Status,
    trace: &WaveStyle,
    wave: &Wave,
    from_s: f64,
) -> (f32, f32) {
    let values = wave
        .bins
        .after(|bin| bin.time_s < from_s)
        .flat_map(|bin| [bin.low, bin.high])
        .map(|value| value * trace.unit.1);
    let (low, high) = range(values.chain(trace.least.into_iter().flat_map(<[f32; 2]>::from)))
        .unwrap_or((0.0, 1.0));
    let fresh = Scale {
        range: round_range(low, high),
        loose_since_s: None,
    };
    let scale = frame.state.scales.entry(trace.kind).or_insert(fresh);
    let is_flat_for_a_reason = status
        .alarms
        .iter()
        .any(|shown| matches!(shown.cause, Cause::Apnea | Cause::Asystole) && shown.is_active());
    if high - low < LOOSE_SHARE * (scale.range.1 - scale.range.0) && !is_flat_for_a_reason {
        if (status.now_s - *scale.loose_since_s.get_or_insert(status.now_s)).abs() > LOOSE_S {
            *scale = fresh;
        }
    } else {
        scale.loose_since_s = None;
    }
    if low < scale.range.0 || high > scale.range.1 {
        *scale = fresh;
    }
    scale.range
}
