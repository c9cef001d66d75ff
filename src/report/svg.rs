//! A small plot as inline SVG. Its classes are styled by the page.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::dsp::{multiples, round_step};
use crate::signal::Clock;

/// The margins that hold the labels: left, right, top and bottom.
const MARGINS: (f64, f64, f64, f64) = (60.0, 12.0, 20.0, 20.0);
/// Pixels from one tick to the next, at the least.
const TICK_SPACING: (f64, f64) = (80.0, 22.0);

/// Text that stays text in HTML and SVG.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

pub struct Plot {
    size: (f64, f64),
    /// The values at the left and the right, and at the bottom and the top.
    across: (f64, f64),
    up: (f32, f32),
    body: String,
}

impl Plot {
    pub const fn new(size: (f64, f64), across: (f64, f64), up: (f32, f32)) -> Self {
        Self {
            size,
            across,
            up,
            body: String::new(),
        }
    }

    fn x(&self, value: f64) -> f64 {
        let share = (value - self.across.0) / (self.across.1 - self.across.0);
        MARGINS.0
            + (self.size.0 - MARGINS.0 - MARGINS.1)
                * if share.is_nan() {
                    0.0
                } else {
                    share.clamp(0.0, 1.0)
                }
    }

    fn y(&self, value: f32) -> f64 {
        self.bottom()
            - (self.bottom() - MARGINS.2)
                * f64::from((value - self.up.0) / (self.up.1 - self.up.0)).clamp(0.0, 1.0)
    }

    const fn bottom(&self) -> f64 {
        self.size.1 - MARGINS.3
    }

    /// Draws points with a flag that says whether each joins the one before. Of those within
    /// `grain` pixels across, only the extremes are kept.
    pub fn line(
        &mut self,
        class: &str,
        grain: f64,
        points: impl Iterator<Item = (f64, f32, bool)>,
    ) {
        let points: Vec<(f64, f64, bool)> = points
            .map(|(across, up, joined)| (self.x(across), self.y(up), joined))
            .collect();
        let mut path = String::new();
        for group in points.chunk_by(|a, b| b.2 && (a.0 / grain).floor() == (b.0 / grain).floor()) {
            let extreme = |sign: f64| {
                (0..group.len())
                    .max_by(|&a, &b| (sign * group[a].1).total_cmp(&(sign * group[b].1)))
                    .unwrap_or(0)
            };
            let first = extreme(1.0).min(extreme(-1.0));
            let second = extreme(1.0).max(extreme(-1.0));
            let starts = path.is_empty() || !group[0].2;
            let _ = write!(
                path,
                "{}{:.0} {:.0}{}",
                if starts { "M" } else { "L" },
                group[first].0,
                group[first].1,
                if starts { "h.1" } else { "" }
            );
            if group[second].1.round() != group[first].1.round() {
                let _ = write!(path, "L{:.0} {:.0}", group[second].0, group[second].1);
            }
        }
        let _ = write!(self.body, r#"<path class="line {class}" d="{path}"/>"#);
    }

    /// One dot for each pixel that has a point, so that days of them take no more room than hours.
    pub fn dots(&mut self, class: &str, points: impl Iterator<Item = (f64, f32)>) {
        let pixel = |(across, up)| (self.x(across).round() as i32, self.y(up).round() as i32);
        let pixels = BTreeSet::from_iter(points.map(pixel));
        let path = String::from_iter(pixels.iter().map(|(x, y)| format!("M{x} {y}h.1")));
        let _ = write!(self.body, r#"<path class="line dots {class}" d="{path}"/>"#);
    }

    /// Shades spans over the whole height, each at least a pixel wide.
    pub fn bands(&mut self, class: &str, spans: impl Iterator<Item = (f64, f64)>) {
        self.boxes(class, (MARGINS.2, self.bottom()), spans);
    }

    /// A named row of spans, from this value up to the next whole one.
    pub fn lane(
        &mut self,
        value: f32,
        name: &str,
        class: &str,
        spans: impl Iterator<Item = (f64, f64)>,
    ) {
        let top = self.y(value + 0.9).round();
        let bottom = self.y(value + 0.1).round();
        let _ = write!(
            self.body,
            r#"<text class="e" x="{}" y="{}">{name}</text>"#,
            MARGINS.0 - 5.0,
            bottom - 3.0
        );
        self.boxes(class, (top, bottom), spans);
    }

    /// A bar from the bottom, at least a pixel high.
    pub fn bar(&mut self, class: &str, (from, to): (f64, f64), value: f32) {
        let left = self.x(from);
        let right = self.x(to);
        let top = self.y(value).min(self.bottom() - 1.0);
        let _ = write!(
            self.body,
            r#"<path class="{class}" d="M{left:.1} {top:.1}V{}H{right:.1}V{top:.1}z"/>"#,
            self.bottom()
        );
    }

    fn boxes(
        &mut self,
        class: &str,
        (top, bottom): (f64, f64),
        spans: impl Iterator<Item = (f64, f64)>,
    ) {
        let mut pixels: Vec<(i32, i32)> = spans
            .map(|(from, to)| (self.x(from) as i32, self.x(to) as i32))
            .collect();
        pixels.dedup();
        let path: String = pixels
            .iter()
            .map(|(left, right)| format!("M{left} {top}V{bottom}h{}V{top}z", (right - left).max(1)))
            .collect();
        let _ = write!(self.body, r#"<path class="{class}" d="{path}"/>"#);
    }

    pub fn level(&mut self, value: f32) {
        let _ = write!(
            self.body,
            r#"<path class="rule" d="M{} {:.0}H{}"/>"#,
            MARGINS.0,
            self.y(value),
            self.size.0 - MARGINS.1
        );
    }

    /// A labelled upright line. The label goes to the left or the right of it.
    pub fn mark(&mut self, value: f64, label: &str, is_left: bool) {
        let x = self.x(value);
        let anchor = if is_left { "e" } else { "s" };
        let _ = write!(
            self.body,
            r#"<path class="rule" d="M{x:.0} {}V{}"/><text class="{anchor}" x="{:.0}" y="30">{}</text>"#,
            MARGINS.2,
            self.bottom(),
            x + if is_left { -4.0 } else { 4.0 },
            escape(label)
        );
    }

    /// Ticks at round times of the clock.
    pub fn time_ticks(&self, clock: Clock) -> Vec<(f64, String)> {
        clock.ticks(
            self.across,
            (self.across.1 - self.across.0) * TICK_SPACING.0 / self.size.0,
        )
    }

    pub fn number_ticks(&self) -> Vec<(f64, String)> {
        let low = self.across.0.min(self.across.1);
        let high = self.across.0.max(self.across.1);
        ticks(
            low,
            high,
            f64::from(round_step(
                ((high - low) * TICK_SPACING.0 / self.size.0) as f32,
            )),
        )
        .map(|tick| (tick, format!("{tick:.0}")))
        .collect()
    }

    /// `titles` name the upright axis and the level one, with their units.
    pub fn finish(self, titles: (&str, &str), across: &[(f64, String)], has_scale: bool) -> String {
        let (width, height) = self.size;
        let bottom = self.bottom();
        let right = self.size.0 - MARGINS.1;
        let mut grid = format!("M{} {}V{bottom}H{right}", MARGINS.0, MARGINS.2);
        let mut labels = String::new();
        for (value, label) in across {
            let _ = write!(grid, "M{:.0} {bottom}v4", self.x(*value));
            let _ = write!(
                labels,
                r#"<text x="{:.0}" y="{}">{label}</text>"#,
                self.x(*value).min(width - 26.0),
                height - 4.0
            );
        }
        let step =
            round_step((self.up.1 - self.up.0) * (TICK_SPACING.1 / (bottom - MARGINS.2)) as f32);
        let levels = if has_scale {
            Vec::from_iter(ticks(self.up.0.into(), self.up.1.into(), step.into()))
        } else {
            Vec::new()
        };
        for value in levels {
            let _ = write!(grid, "M{} {:.0}H{right}", MARGINS.0, self.y(value as f32));
            let _ = write!(
                labels,
                r#"<text class="e" x="{}" y="{:.0}">{}</text>"#,
                MARGINS.0 - 5.0,
                self.y(value as f32) + 4.0,
                (value * 1000.0).round() / 1000.0 + 0.0
            );
        }
        let up_title = escape(titles.0);
        let across_title = escape(titles.1);
        format!(
            r#"<svg viewBox="0 0 {width} {height}" role="img"><path class="grid" d="{grid}"/>{}{labels}<text class="s t" x="{}" y="12">{up_title}</text><text class="e" x="{right}" y="12">{across_title}</text></svg>"#,
            self.body, MARGINS.0
        )
    }
}

fn ticks(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    const MOST_AXIS_MARKS: usize = 30;
    multiples(low, high, step).take(MOST_AXIS_MARKS)
}
