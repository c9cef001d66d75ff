//! Waves on ECG paper, in pixels where the terminal has them and in glyphs beneath.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::canvas::Canvas;
use super::draw::Draw;
use super::message::CellSize;
use super::panels::Frame;
use super::pixels::{Ink, Picture};
use super::theme::{BRAIN, DANGER, FAINT, HEART, PLAIN};
use crate::review::Point;
use crate::signal::Span;

const MM_PER_S: f64 = 25.0;
const LARGE_SQUARE_MM: f64 = 5.0;
/// Lines that are closer than this many pixels would be a haze.
const LEAST_FINE_STEP: f64 = 3.5;
const LEAST_BOLD_STEP: f64 = 6.0;
/// The usual gain first. The others are for a wave that would be taller than its lane.
const GAINS_MM_PER_MV: [f32; 4] = [10.0, 5.0, 2.5, 1.25];
/// The usual swing of a wave may take this much of its lane.
const LANE_SHARE: f32 = 1.1;
/// A trace is a pixel thick for each so many that a cell is high.
const CELL_HEIGHTS_PER_TRACE: f32 = 14.0;

/// How tall a wave is drawn.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub rows_per_unit: f32,
    /// Where the paper has squares to measure by.
    pub mm_per_mv: Option<f32>,
}

/// A wave and its place on the paper.
pub struct Trace<'a> {
    pub points: &'a [Point],
    /// This value lies so many rows below the top.
    pub level: f32,
    pub level_row: f32,
    pub scale: Scale,
}

impl Trace<'_> {
    pub fn row(&self, value: f32) -> f32 {
        self.level_row - (value - self.level) * self.scale.rows_per_unit
    }

    /// The highest and lowest row that it reaches in each of so many columns.
    fn columns(&self, span: Span, count: usize) -> Vec<Option<(f32, f32)>> {
        let mut columns = vec![None; count];
        let mut reach = |column: f64, row: f32| {
            if let Some(slot) = columns.get_mut(column as usize).filter(|_| column >= 0.0) {
                let (top, bottom): (f32, f32) = slot.unwrap_or((row, row));
                *slot = Some((top.min(row), bottom.max(row)));
            }
        };
        let columns_per_s = count as f64 / span.duration_s();
        let mut last: Option<(f64, f32)> = None;
        for point in self.points {
            let x = (point.time_s - span.start_s) * columns_per_s;
            let row = self.row(point.value);
            if let (Some((last_x, last_row)), true) = (last.replace((x, row)), point.joined) {
                // Where the line crosses from one column into the next, both reach it.
                for edge in (last_x + 1.0) as usize..=(x as usize).min(count) {
                    let share = ((edge as f64 - last_x) / (x - last_x)).clamp(0.0, 1.0);
                    let crossing = last_row + share as f32 * (row - last_row);
                    reach(edge as f64 - 1.0, crossing);
                    reach(edge as f64, crossing);
                }
            }
            reach(x, row);
        }
        columns
    }
}

pub struct Paper {
    area: Rect,
    span: Span,
    cell: Option<CellSize>,
    picture: Option<Picture>,
    /// The style of a plain trace in glyphs.
    pub style: Style,
}

impl Paper {
    pub fn new(frame: &Frame<'_>, area: Rect, span: Span) -> Self {
        let area = area.intersection(frame.buffer.area);
        let cell = frame
            .state
            .cell
            .filter(|_| frame.state.wants_pictures && !area.is_empty());
        let mut paper = Self {
            area,
            span,
            cell,
            picture: cell.map(|cell| Picture::new(area, cell)),
            style: HEART,
        };
        paper.rule();
        paper
    }

    fn pixels_per_mm(&self) -> Option<f64> {
        Some(self.picture.as_ref()?.width() as f64 / (self.span.duration_s() * MM_PER_S))
    }

    /// How many millimetres a row is, where the paper has squares.
    fn row_mm(&self) -> Option<f32> {
        let pixels_per_mm = self.pixels_per_mm()?;
        let has_squares = LARGE_SQUARE_MM * pixels_per_mm >= LEAST_BOLD_STEP;
        has_squares.then_some((f64::from(self.cell?.height) / pixels_per_mm) as f32)
    }

    /// Squares of 1 mm and of 5 mm as far as they can be told apart, and else a line each second.
    fn rule(&mut self) {
        let has_squares = self.row_mm().is_some();
        let (Some(pixels_per_mm), Some(picture)) = (self.pixels_per_mm(), &mut self.picture) else {
            return;
        };
        let rulings = [
            (pixels_per_mm >= LEAST_FINE_STEP, 1.0, Ink::FineLine),
            (!has_squares, MM_PER_S, Ink::FineLine),
            (has_squares, LARGE_SQUARE_MM, Ink::BoldLine),
        ];
        let (width, height) = (picture.width(), picture.height());
        for (_, step_mm, ink) in rulings.into_iter().filter(|ruling| ruling.0) {
            let lines = |length: usize| {
                let places =
                    (0..).map(|line| (f64::from(line) * step_mm * pixels_per_mm).round() as usize);
                places.take_while(move |&place| place < length)
            };
            lines(width).for_each(|x| picture.fill(x..x + 1, 0..height, ink));
            if has_squares {
                lines(height).for_each(|y| picture.fill(0..width, y..y + 1, ink));
            }
        }
    }

    /// For a wave that usually swings this much, in a lane of so many rows. `boost` makes it larger.
    pub fn scale(&self, lane_rows: f32, swing: f32, is_in_millivolts: bool, boost: f32) -> Scale {
        let fitting_gain = |row_mm: f32| {
            let fits = |gain: &f32| gain * swing <= LANE_SHARE * lane_rows * row_mm;
            let gain = boost * GAINS_MM_PER_MV.into_iter().find(fits)?;
            Some(Scale {
                rows_per_unit: gain / row_mm,
                mm_per_mv: Some(gain),
            })
        };
        let measured = self
            .row_mm()
            .filter(|_| is_in_millivolts)
            .and_then(fitting_gain);
        measured.unwrap_or(Scale {
            rows_per_unit: boost * lane_rows / swing,
            mm_per_mv: None,
        })
    }

    fn share(&self, time_s: f64) -> f64 {
        (time_s - self.span.start_s) / self.span.duration_s()
    }

    /// The screen's column of a time.
    pub fn x(&self, time_s: f64) -> u16 {
        let column = (self.share(time_s) * f64::from(self.area.width)) as u16;
        self.area.x + column.min(self.area.width.saturating_sub(1))
    }

    fn upright(&self, frame: &mut Frame<'_>, time_s: f64, glyph: char, style: Style) {
        for row in self.area.rows() {
            frame.put(self.x(time_s), row.y, glyph, style);
        }
    }

    /// A line each second, for glyphs, which have no squares.
    pub fn mark_seconds(&self, frame: &mut Frame<'_>) {
        for second in 1..self.span.duration_s().round() as u32 {
            self.upright(frame, self.span.start_s + f64::from(second), '╎', FAINT);
        }
    }

    /// An upright line, beneath the traces that follow.
    pub fn mark(&mut self, frame: &mut Frame<'_>, time_s: f64) {
        if !self.span.contains(time_s) {
            return;
        }
        self.upright(frame, time_s, '│', PLAIN);
        let share = self.share(time_s);
        if let Some(picture) = &mut self.picture {
            let x = (share * picture.width() as f64) as usize;
            picture.fill(x..x + 1, 0..usize::MAX, Ink::Cursor);
        }
    }

    pub fn shade(&mut self, span: Span) {
        let [from, to] = [span.start_s, span.end_s].map(|time_s| self.share(time_s));
        if let Some(picture) = &mut self.picture {
            let width = picture.width() as f64;
            picture.fill(
                (from * width) as usize..(to * width) as usize,
                0..usize::MAX,
                Ink::Shade,
            );
        }
    }

    /// `ink_at` gives its colour at each time.
    pub fn draw(&mut self, frame: &mut Frame<'_>, trace: &Trace<'_>, ink_at: impl Fn(f64) -> Ink) {
        let span = self.span;
        let inked = |count: usize| {
            let columns = trace.columns(span, count).into_iter().enumerate();
            let time_s =
                move |x: usize| span.start_s + span.duration_s() * (x as f64 + 0.5) / count as f64;
            Vec::from_iter(columns.filter_map(|(x, rows)| Some((x, rows?, ink_at(time_s(x))))))
        };
        let mut canvas = Canvas::new(
            self.area,
            frame.state.glyphs,
            (-f32::from(self.area.height), 0.0),
        );
        let columns = inked(canvas.width());
        let styles = [
            (Ink::FaintTrace, FAINT),
            (Ink::Trace, self.style),
            (Ink::Supraventricular, BRAIN),
            (Ink::Ventricular, DANGER),
        ];
        for (ink, style) in styles {
            for &(x, (top, bottom), _) in columns.iter().filter(|column| column.2 == ink) {
                canvas.bar(x, -bottom, -top);
            }
            canvas.paint(style, frame.buffer);
        }

        let (Some(picture), Some(cell)) = (&mut self.picture, self.cell) else {
            return;
        };
        let cell_height = f32::from(cell.height);
        let thickness = (cell_height / CELL_HEIGHTS_PER_TRACE).max(1.0);
        let last_y = picture.height() - 1;
        for (x, (top, bottom), ink) in inked(picture.width()) {
            let from = ((top * cell_height - thickness / 2.0).round() as usize).min(last_y);
            let to = ((bottom * cell_height + thickness / 2.0).round() as usize).max(from + 1);
            picture.fill(x..x + thickness as usize, from..to, ink);
        }
    }

    pub fn finish(self, frame: &mut Frame<'_>) {
        frame.pictures.extend(self.picture);
    }
}
