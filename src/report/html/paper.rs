//! A strip on ECG paper, so that a print can be measured with a ruler.

use std::fmt::Write;

use crate::analysis::Beat;
use crate::dsp::range;
use crate::report::svg::escape;
use crate::review::Point;
use crate::signal::{BeatClass, Span};

/// What an upright A4 page has room for, beside the pulse of 1 mV that shows the gain.
pub const TRACE_MM: f64 = 175.0;
const LEAD_IN_MM: f64 = 7.0;
/// The usual gain first. The others are for a wave that would be taller than the paper.
const GAINS_MM_PER_MV: [f64; 3] = [10.0, 5.0, 2.5];
const TALLEST_MM: f64 = 35.0;
/// The height of a wave that has no scale.
const UNSCALED_MM: f64 = 12.0;
const LOWEST_LANE_MM: f64 = 15.0;
const LARGE_SQUARE_MM: f64 = 5.0;
/// The room that a digit of an interval takes, and a beat's letter.
const DIGIT_MM: f64 = 1.4;
const LETTER_MM: f64 = 3.6;
/// The drawing's unit is a tenth of a millimetre, so that every step of a trace is a small whole number.
const UNITS_PER_MM: f64 = 10.0;

pub struct Lane {
    pub name: String,
    pub is_in_millivolts: bool,
    pub points: Vec<Point>,
}

pub struct Paper<'a> {
    pub window: Span,
    pub lanes: Vec<Lane>,
    pub beats: &'a [Beat],
    /// What the strip is printed for.
    pub underlined: Option<Span>,
}

fn units(mm: f64) -> i64 {
    (mm * UNITS_PER_MM).round() as i64
}

impl Paper<'_> {
    pub fn mm_per_s(&self) -> f64 {
        TRACE_MM / self.window.duration_s()
    }

    fn x(&self, time_s: f64) -> i64 {
        let into_mm = self.mm_per_s() * (time_s - self.window.start_s);
        units(LEAD_IN_MM + into_mm.clamp(0.0, TRACE_MM))
    }

    pub fn draw(&self) -> String {
        // The first row of squares holds the letters.
        let mut height_mm = LARGE_SQUARE_MM;
        let mut drawing = self.letters();
        for lane in &self.lanes {
            height_mm += self.draw_lane(lane, height_mm, &mut drawing);
        }
        if let Some(span) = self.underlined {
            let [from, to] = [span.start_s, span.end_s].map(|time_s| self.x(time_s));
            let _ = write!(
                drawing,
                r#"<path class="finding" d="M{} 46H{}"/>"#,
                from - 10,
                to + 10
            );
        }
        let width_mm = LEAD_IN_MM + TRACE_MM;
        format!(
            r#"<svg class="paper" style="width:{width_mm}mm" viewBox="0 0 {} {}" role="img">{}{}{drawing}</svg>"#,
            units(width_mm),
            units(height_mm),
            grid("small", height_mm, 1.0),
            grid("large", height_mm, LARGE_SQUARE_MM),
        )
    }

    /// Each beat's class, and the intervals in ms.
    fn letters(&self) -> String {
        let mut letters = String::new();
        for beat in self.beats {
            let class = if beat.class == BeatClass::Normal {
                ""
            } else {
                "odd"
            };
            let x = self.x(beat.time_s);
            let _ = write!(
                letters,
                r#"<text class="{class}" x="{x}" y="36">{}</text>"#,
                beat.class.letter()
            );
        }
        for [before, beat] in self.beats.array_windows() {
            let [from, to] = [before, beat].map(|own| self.x(own.time_s));
            // Time that was not read must not look like a pause.
            let text = beat
                .read_interval_s()
                .map_or("unread".into(), |own_s| format!("{:.0}", 1000.0 * own_s));
            if to - from >= units(DIGIT_MM * text.len() as f64 + LETTER_MM) {
                let x = from.midpoint(to);
                let _ = write!(letters, r#"<text class="ms" x="{x}" y="35">{text}</text>"#);
            }
        }
        letters
    }

    /// Returns its height.
    fn draw_lane(&self, lane: &Lane, top_mm: f64, drawing: &mut String) -> f64 {
        let points = lane
            .points
            .iter()
            .filter(|point| self.window.contains(point.time_s));
        let (low, high) = range(points.clone().map(|point| point.value)).unwrap_or_default();
        let swing = f64::from(high - low);
        let fitting = GAINS_MM_PER_MV
            .into_iter()
            .find(|gain| gain * swing <= TALLEST_MM);
        let gain = fitting.filter(|_| lane.is_in_millivolts);
        let mm_per_unit = gain.unwrap_or(UNSCALED_MM / swing.max(1e-9));
        let squares = ((mm_per_unit * swing + 2.0) / LARGE_SQUARE_MM).ceil();
        let height_mm = (squares * LARGE_SQUARE_MM).max(LOWEST_LANE_MM);
        let middle = f64::from(low.midpoint(high));
        let y = |value: f32| {
            units(top_mm + height_mm / 2.0 - mm_per_unit * (f64::from(value) - middle))
        };

        let mut trace = String::new();
        let mut label = escape(&lane.name);
        if let Some(gain) = gain {
            let base = units(top_mm + height_mm - 1.0);
            let _ = write!(trace, "M5 {base}h10v-{0}h40v{0}h10", units(gain));
            let _ = write!(label, ", {gain} mm/mV");
        }
        let mut last = None;
        for point in points {
            let (x, y) = (self.x(point.time_s), y(point.value));
            let _ = match last.replace((x, y)) {
                Some(last) if last == (x, y) => Ok(()),
                Some((last_x, last_y)) if point.joined => {
                    write!(trace, " {} {}", x - last_x, y - last_y)
                }
                _ => write!(trace, "M{x} {y}l0 0"),
            };
        }
        let label_y = units(top_mm + 3.0);
        let _ = write!(
            drawing,
            r#"<path class="trace" d="{trace}"/><text class="s lead" x="8" y="{label_y}">{label}</text>"#
        );
        height_mm
    }
}

fn grid(class: &str, height_mm: f64, step_mm: f64) -> String {
    let [width, height, step] = [LEAD_IN_MM + TRACE_MM, height_mm, step_mm].map(units);
    let first_x = units(LEAD_IN_MM) % step;
    let upright = (first_x..=width)
        .step_by(step as usize)
        .map(|x| format!("M{x} 0V{height}"));
    let level = (0..=height)
        .step_by(step as usize)
        .map(|y| format!("M0 {y}H{width}"));
    format!(
        r#"<path class="{class}" d="{}"/>"#,
        String::from_iter(upright.chain(level))
    )
}
