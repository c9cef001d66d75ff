//! One line of the ECG's page: a row of letters, and the leads below it.

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use crate::analysis::Beat;
use crate::dsp::{mean, median, range};
use crate::review::{CHOSEN_STRIP_S, DeskView, EcgLead, Point};
use crate::signal::{BeatClass, Span};
use crate::ui::draw::Draw;
use crate::ui::panels::Frame;
use crate::ui::paper::{Paper, Scale, Trace};
use crate::ui::pixels::Ink;
use crate::ui::theme::{BREATHING, FAINT, HEART, PLAIN, STRONG};
use crate::ui::views::review::page::{class_ink, class_style};

pub const LABEL_WIDTH: u16 = 10;
/// An ectopic beat has its colour for this long on each side.
const QRS_REACH_S: f64 = 0.1;
/// A longer line is for finding things and not for judging them, so its wander is taken out.
const LONGEST_TRUE_LINE_S: f64 = 20.0;
/// With fewer columns to a second, lines for the seconds would hide the wave, and letters for normal beats would touch.
const LEAST_RULED_COLUMNS: f64 = 8.0;
const LEAST_LETTERED_COLUMNS: f64 = 5.0;

pub fn draw(frame: &mut Frame<'_>, area: Rect, desk: &DeskView, span: Span, leads: &[EcgLead]) {
    let whole = frame.snapshot.whole();
    if span.start_s > whole.now_s || area.is_empty() {
        return;
    }
    let letters = Rect::new(
        area.x + LABEL_WIDTH,
        area.y,
        area.width.saturating_sub(LABEL_WIDTH + 1),
        1,
    );
    let plot = Rect {
        y: area.y + 1,
        height: area.height - 1,
        ..letters
    };
    let columns_per_s = f64::from(plot.width) / span.duration_s();
    label(frame, area, 0, &whole.clock.label(span.start_s), FAINT);
    let mut paper = Paper::new(frame, plot, span);
    if columns_per_s >= LEAST_RULED_COLUMNS {
        paper.mark_seconds(frame);
    }
    for unread in desk.standing.reviewed.unread.within(span) {
        paper.shade(unread);
    }
    for time_s in desk.marked_s.into_iter().chain([desk.cursor_s]) {
        paper.mark(frame, time_s);
    }
    let lane_rows = f32::from(plot.height) / leads.len() as f32;
    for (position, lead) in leads.iter().enumerate() {
        let top_row = lane_rows * position as f32;
        let boost = frame.state.review.boost();
        let scale = paper.scale(lane_rows, lead.usual_swing, lead.is_in_millivolts, boost);
        let mut points = desk.ecg.during(lead, span);
        if span.duration_s() > LONGEST_TRUE_LINE_S {
            take_out_wander(&mut points);
        }
        let trace = Trace {
            points: &points,
            level: middle_level(&points, lane_rows / scale.rows_per_unit),
            level_row: top_row + lane_rows / 2.0,
            scale,
        };
        let beats = desk.standing.beats_in(span.widened(QRS_REACH_S));
        paper.draw(frame, &trace, |time_s| ink_at(beats, time_s));
        let middle_row = 1 + trace.level_row as u16;
        if lane_rows >= 3.0 {
            label(frame, area, middle_row - 1, &lead.name, HEART);
            label(
                frame,
                area,
                middle_row,
                &scale_words(lead, scale, lane_rows),
                FAINT,
            );
        } else {
            label(frame, area, middle_row, &lead.name, HEART);
        }
    }
    let row = LetterRow {
        row: letters,
        paper: &paper,
        span,
    };
    row.draw_stretches(frame, desk);
    row.draw_beats(frame, desk, columns_per_s >= LEAST_LETTERED_COLUMNS);
    paper.finish(frame);
}

fn label(frame: &mut Frame<'_>, area: Rect, row: u16, text: &str, style: Style) {
    let cells = Rect::new(area.x + 1, area.y + row, LABEL_WIDTH - 1, 1);
    frame.text(cells.intersection(area), text, style);
}

/// The gain, or else how much the lane's height is.
fn scale_words(lead: &EcgLead, scale: Scale, lane_rows: f32) -> String {
    match scale.mm_per_mv {
        Some(gain) if gain.fract() == 0.0 => format!("{gain} mm/mV"),
        Some(gain) => format!("{gain:.1}mm/mV"),
        None if lead.is_in_millivolts => format!("↕{:.1} mV", lane_rows / scale.rows_per_unit),
        None => "no scale".into(),
    }
}

fn ink_at(beats: &[Beat], time_s: f64) -> Ink {
    let next = beats.get(beats.partition_point(|beat| beat.time_s < time_s - QRS_REACH_S));
    let near = next.filter(|beat| beat.time_s <= time_s + QRS_REACH_S);
    near.map_or(Ink::Trace, |beat| class_ink(beat.class))
}

/// The value for the middle of a lane that holds this much. One artefact must not push the beats off it.
fn middle_level(points: &[Point], lane: f32) -> f32 {
    /// So many samples are enough for a median.
    const SAMPLED: usize = 256;
    let values = points.iter().map(|point| point.value);
    let baseline = median(values.clone().step_by(points.len() / SAMPLED + 1)).unwrap_or(0.0);
    let (low, high) = range(values).unwrap_or_default();
    low.midpoint(high)
        .max(baseline - 0.35 * lane)
        .min(baseline + 0.35 * lane)
}

/// Subtracts a line through the mean of each second.
fn take_out_wander(points: &mut [Point]) {
    let seconds = points.chunk_by(|a, b| a.time_s.floor() == b.time_s.floor());
    let level_of = |second: &[Point]| Point {
        value: mean(second.iter().map(|point| point.value)).unwrap_or(0.0),
        ..second[second.len() / 2]
    };
    let levels = Vec::from_iter(seconds.map(level_of));
    let mut next = 0;
    for point in points {
        while next + 1 < levels.len() && levels[next].time_s < point.time_s {
            next += 1;
        }
        let (before, after) = (levels[next.saturating_sub(1)], levels[next]);
        let share = (point.time_s - before.time_s) / (after.time_s - before.time_s).max(1e-9);
        point.value -= before.value + share.clamp(0.0, 1.0) as f32 * (after.value - before.value);
    }
}

struct LetterRow<'a> {
    row: Rect,
    paper: &'a Paper,
    span: Span,
}

impl LetterRow<'_> {
    fn cells(&self, span: Span) -> Rect {
        let x = self.paper.x(span.start_s);
        Rect {
            x,
            width: self.paper.x(span.end_s) - x + 1,
            ..self.row
        }
    }

    fn fill(&self, frame: &mut Frame<'_>, span: Span, glyph: char, style: Style) {
        for cell in self.cells(span).positions() {
            frame.put(cell.x, cell.y, glyph, style);
        }
    }

    /// Chosen strips, atrial fibrillation, noise and notes.
    fn draw_stretches(&self, frame: &mut Frame<'_>, desk: &DeskView) {
        let reviewed = &desk.standing.reviewed;
        let episodes = desk
            .standing
            .summary
            .heart
            .iter()
            .map(|own| &own.atrial_fibrillation);
        for span in episodes.flat_map(|own| own.within(self.span)) {
            self.fill(frame, span, '~', FAINT);
        }
        let strips = reviewed.summary.strips_s.iter();
        for span in
            strips.filter_map(|&own_s| Span::around(own_s, CHOSEN_STRIP_S).within(self.span))
        {
            self.fill(frame, span, '━', BREATHING);
        }
        for span in reviewed.unread.within(self.span) {
            self.fill(frame, span, '░', FAINT);
        }
        for note in reviewed
            .notes
            .iter()
            .filter(|own| self.span.contains(own.time_s))
        {
            frame.put(self.paper.x(note.time_s), self.row.y, '▾', STRONG);
        }
    }

    fn draw_beats(&self, frame: &mut Frame<'_>, desk: &DeskView, is_roomy: bool) {
        let beats = desk.standing.beats_in(self.span);
        for [before, beat] in beats.array_windows() {
            let between = self.cells(Span::new(before.time_s, beat.time_s));
            // Time that was not read must not look like a pause.
            let text = beat
                .read_interval_s()
                .map_or("unread".into(), |own_s| format!("{:.0}", 1000.0 * own_s));
            if usize::from(between.width) >= text.len() + 4 {
                frame.text_centred(between, &text, FAINT);
            }
        }
        // Where two share a column, the normal one gives way.
        let (normal, others): (Vec<&Beat>, _) = beats
            .iter()
            .partition(|beat| beat.class == BeatClass::Normal);
        for beat in normal.into_iter().chain(others) {
            let is_dot = beat.class == BeatClass::Normal && !is_roomy;
            let letter = if is_dot { '·' } else { beat.class.letter() };
            frame.put(
                self.paper.x(beat.time_s),
                self.row.y,
                letter,
                class_style(beat.class),
            );
        }
        if self.span.contains(desk.cursor_s) {
            let (time_s, letter, style) = match desk.standing.beat_at(desk.cursor_s) {
                Some(beat) => (beat.time_s, beat.class.letter(), class_style(beat.class)),
                None => (desk.cursor_s, ' ', PLAIN),
            };
            frame.put(
                self.paper.x(time_s),
                self.row.y,
                letter,
                style.add_modifier(Modifier::REVERSED),
            );
        }
    }
}
