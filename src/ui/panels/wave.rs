//! A wave that sweeps behind an erase bar, so that few cells change from frame to frame.

use ratatui::layout::{Constraint, Rect};
use ratatui::style::{Modifier, Style};

use super::{Frame, look_back, optional};
use crate::analysis::{Bin, Cause, SCOPE_SPAN_S, Status, Wave};
use crate::dsp::{range, round_range};
use crate::signal::BeatClass;
use crate::signal::{Kind, Span};
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::state::{Scale, ZOOMS};
use crate::ui::theme::{DANGER, FAINT, TAG};

/// The erase bar, as a share of the width.
const ERASED_SHARE: f64 = 0.035;
/// A scale shrinks once the wave has used less than this share of it for this long.
const LOOSE_SHARE: f32 = 0.45;
const LOOSE_S: f64 = 5.0;
const APNEA_LABEL: &str = " apnea ";
const AXIS_WIDTH: u16 = 5;
/// The bytes that a wave takes grow with its height.
const SLOW_LINK_ROWS: u16 = 5;
/// From this width the sweep takes half as long again, so that the wave keeps its shape.
const WIDE: u16 = 100;

/// The unit on the axis. Without a name there is no axis.
#[derive(Clone, Copy)]
pub struct Unit {
    pub name: &'static str,
    /// From the signal's own unit to this one.
    pub factor: f32,
}

impl Unit {
    /// The signal's own.
    pub const fn named(name: &'static str) -> Self {
        Self { name, factor: 1.0 }
    }
}

/// How a wave is shown.
pub struct WaveStyle {
    pub kind: Kind,
    pub style: Style,
    pub unit: Unit,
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
    let stretch = if area.width >= WIDE { 1.5 } else { 1.0 };
    let sweep_s = (trace.sweep_s * ZOOMS[frame.state.zoom] * stretch).min(SCOPE_SPAN_S);
    let title = format!("{} {}", trace.kind.label(), trace.unit.name);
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
    let plot = match frame.state.lag.detail {
        Detail::Full => plot,
        Detail::MainWaves | Detail::NoWaves => {
            plot.centered_vertically(Constraint::Length(SLOW_LINK_ROWS))
        }
    };
    frame.put(area.x + 1, area.y, '─', FAINT);
    frame.put(area.x + 2, area.y, '─', FAINT);
    let past = frame.state.look_back.clone();
    let scope = past.as_ref().map_or(&status.scope, |past| &past.waves);
    let span = match &past {
        Some(past) => past.span(sweep_s),
        None => Span::new(status.now_s - sweep_s * (1.0 - ERASED_SHARE), f64::MAX),
    };
    let is_left_out = past.is_none() && frozen.is_none() && !has_link_room(frame, trace.kind);
    let is_in_span = |wave: &&Wave| bins_in(wave, span).next().is_some();
    let wave = scope.wave(trace.kind);
    if !plot.is_empty()
        && !is_left_out
        && let Some(wave) = wave
    {
        let (low, high) = match past {
            Some(_) => past_scale(trace, wave, span),
            None => scale(frame, status, trace, wave, span),
        };
        let range = (low / trace.unit.factor, high / trace.unit.factor);
        let canvas = Canvas::new(plot, frame.state.glyphs, range);
        let mut sweep = match past {
            Some(_) => Sweep::still(canvas, span),
            None => Sweep::moving(canvas, sweep_s, span.start_s),
        };
        let marks = marks(status, sweep.span.start_s);
        let shade = |&(start_s, end_s): &(f64, f64)| {
            sweep.shade_apnea(frame, plot.bottom() - 1, start_s, end_s)
        };
        let bands = Vec::from_iter(marks.apneas_s.iter().filter_map(shade));
        sweep.trace(wave);
        sweep.canvas.paint(trace.style, frame.buffer);
        for band in bands
            .into_iter()
            .filter(|band| usize::from(band.width) > APNEA_LABEL.len() + 1)
        {
            frame.text_centred(band, APNEA_LABEL, DANGER.add_modifier(Modifier::BOLD));
        }
        let instants = marks.instants.iter();
        for &(time_s, glyph) in instants.take_while(|mark| mark.0 < sweep.span.end_s) {
            let x = sweep.cell_x(sweep.column(time_s));
            frame.put(x, area.y, glyph, mark_style(glyph, trace.style));
        }
        draw_axis(frame, area.x + 1, &sweep.canvas, trace.unit, (low, high));
    }
    frame.caption(
        area,
        title.trim_end(),
        trace.style.add_modifier(Modifier::BOLD),
        &note,
    );
    if past.is_some() {
        look_back::mark_moment(frame, area, plot, span);
        if wave.filter(is_in_span).is_none() {
            frame.text_centred(plot, " no wave of this time ", FAINT);
        }
        return;
    }
    let has_ended = frame
        .snapshot
        .replay()
        .is_some_and(|replay| replay.has_ended);
    if !has_ended && let Some((_, Some(reason))) = status.signal(|kind| kind == trace.kind) {
        frame.text_centred(plot, &format!(" {} ", reason.text()), TAG);
    } else if is_left_out {
        frame.text_centred(plot, "left out while the link is slow", FAINT);
    }
}

/// A slow link keeps the ECG, or else the pulse wave, and the breathing, which changes little.
fn has_link_room(frame: &Frame<'_>, kind: Kind) -> bool {
    let has_ecg = frame.status.signal(Kind::is_ecg).is_some();
    let is_main = kind.is_ecg() || kind.is_breathing() || (kind == Kind::Pleth && !has_ecg);
    match frame.state.lag.detail {
        Detail::Full => true,
        Detail::MainWaves => is_main,
        Detail::NoWaves => false,
    }
}

fn bins_in(wave: &Wave, span: Span) -> impl Iterator<Item = &Bin> {
    let later = wave.bins.after(move |bin| bin.time_s < span.start_s);
    later.take_while(move |bin| bin.time_s < span.end_s)
}

/// A canvas whose columns are times, and go round from its right edge to its left.
struct Sweep {
    canvas: Canvas,
    columns_per_s: f64,
    /// The times on view.
    span: Span,
    /// The time of a column at the left edge.
    origin_s: f64,
}

/// The bins that fall in one column, which is drawn once.
struct Column {
    number: i64,
    low: f32,
    high: f32,
    /// Where the wave left it.
    last: f32,
}

impl Sweep {
    fn moving(canvas: Canvas, sweep_s: f64, from_s: f64) -> Self {
        let columns_per_s = canvas.width() as f64 / sweep_s;
        // Whole columns leave at a time, or the oldest one would flicker.
        let from_s = ((from_s * columns_per_s).floor() + 1.0) / columns_per_s;
        Self {
            canvas,
            columns_per_s,
            span: Span::new(from_s, f64::MAX),
            origin_s: 0.0,
        }
    }

    /// One that reads from its left edge to its right, as paper does.
    fn still(canvas: Canvas, span: Span) -> Self {
        let columns_per_s = canvas.width() as f64 / (span.end_s - span.start_s);
        // The very end would go round to the first column.
        let end_s = span.end_s - 0.01 / columns_per_s;
        Self {
            canvas,
            columns_per_s,
            span: Span::new(span.start_s, end_s),
            origin_s: span.start_s,
        }
    }

    fn column(&self, time_s: f64) -> i64 {
        ((time_s - self.origin_s) * self.columns_per_s).floor() as i64
    }

    fn wrapped(&self, column: i64) -> usize {
        column.rem_euclid(self.canvas.width() as i64) as usize
    }

    fn cell_x(&self, column: i64) -> u16 {
        self.canvas.cell_x(self.wrapped(column))
    }

    fn fill(&mut self, column: &Column) {
        self.canvas
            .bar(self.wrapped(column.number), column.low, column.high);
    }

    fn trace(&mut self, wave: &Wave) {
        let mut open: Option<Column> = None;
        for bin in bins_in(wave, self.span) {
            let mut next = Column {
                number: self.column(bin.time_s),
                low: bin.low,
                high: bin.high,
                last: f32::midpoint(bin.low, bin.high),
            };
            match &open {
                Some(same) if same.number == next.number && bin.joined => {
                    next.low = next.low.min(same.low);
                    next.high = next.high.max(same.high);
                }
                Some(done) => {
                    self.fill(done);
                    if bin.joined {
                        self.canvas
                            .line((done.number, done.last), (next.number, next.last));
                    }
                }
                None => {}
            }
            open = Some(next);
        }
        if let Some(newest) = &open {
            self.fill(newest);
        }
    }

    /// Returns the place for its label.
    fn shade_apnea(&self, frame: &mut Frame<'_>, y: u16, start_s: f64, end_s: f64) -> Option<Rect> {
        if end_s <= self.span.start_s || start_s >= self.span.end_s {
            return None;
        }
        let columns =
            self.column(start_s.max(self.span.start_s))..=self.column(end_s.min(self.span.end_s));
        let mut cells: Vec<u16> = columns.map(|column| self.cell_x(column)).collect();
        cells.dedup();
        for &x in &cells {
            frame.put(x, y, '░', DANGER);
        }
        // It is in two parts where it goes round the edge.
        let parts = cells.chunk_by(|a, b| a < b);
        let longest = parts.max_by_key(|part| part.len())?;
        Some(Rect::new(longest[0], y, longest.len() as u16, 1))
    }
}

fn draw_axis(frame: &mut Frame<'_>, x: u16, canvas: &Canvas, unit: Unit, (low, high): (f32, f32)) {
    if unit.name.is_empty() {
        return;
    }
    let decimals = usize::from(high - low < 8.0);
    for value in [0.0, low, high] {
        if (low..=high).contains(&value) {
            let row = Rect::new(x, canvas.cell_y(value / unit.factor), AXIS_WIDTH - 1, 1);
            let label = optional(Some(value.into()), decimals);
            frame.text_right(row, &format!("{label:>4}"), FAINT);
        }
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

/// In the axis's unit, and never less than the wave's least range.
fn range_in(trace: &WaveStyle, wave: &Wave, span: Span) -> (f32, f32) {
    let values = bins_in(wave, span)
        .flat_map(|bin| [bin.low, bin.high])
        .map(|value| value * trace.unit.factor);
    range(values.chain(trace.least.into_iter().flat_map(<[f32; 2]>::from))).unwrap_or((0.0, 1.0))
}

/// A wave with no unit is scaled by the minutes around it, or the noise of a pause would fill the plot.
fn past_scale(trace: &WaveStyle, wave: &Wave, shown: Span) -> (f32, f32) {
    let around = Span::new(shown.start_s - SCOPE_SPAN_S, shown.end_s + SCOPE_SPAN_S);
    let (low, high) = range_in(
        trace,
        wave,
        if trace.least.is_some() { shown } else { around },
    );
    round_range(low, high)
}

/// The range on the axis. It grows at once, and shrinks late.
fn scale(
    frame: &mut Frame<'_>,
    status: &Status,
    trace: &WaveStyle,
    wave: &Wave,
    span: Span,
) -> (f32, f32) {
    let (low, high) = range_in(trace, wave, span);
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
