//! Scales for drawing.

use super::range;

/// The smallest range with round ends that holds both values.
pub fn round_range(low: f32, high: f32) -> (f32, f32) {
    let step = round_step((high - low).max(1e-3 * high.abs()) / 8.0);
    let bottom = (low / step).floor() * step;
    (
        bottom + 0.0,
        ((high / step).ceil() * step).max(bottom + step) + 0.0,
    )
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least `size`.
pub fn round_step(size: f32) -> f32 {
    let decade = 10_f32.powf(size.max(1e-9).log10().floor());
    decade
        * [1.0, 2.0, 5.0]
            .into_iter()
            .find(|step| step * decade >= size)
            .unwrap_or(10.0)
}

/// The multiples of `step` from `low` to `high`, with an end that rounding has put just outside.
pub fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    let counts = (low / step - 1e-4).ceil() as i64..=(high / step + 1e-4).floor() as i64;
    counts.map(move |count| count as f64 * step)
}

/// A line of glyphs, and the whole numbers that its lowest and its highest glyph stand for.
pub struct Sparkline {
    pub glyphs: Vec<Option<char>>,
    pub low: f32,
    pub high: f32,
}

impl Sparkline {
    /// A steady number gives a steady line. `None` where there is no value at all.
    pub fn new(values: &[Option<f32>], is_percentage: bool) -> Option<Self> {
        // Without the full block, lines on neighbouring rows stay apart.
        const LEVELS: [char; 7] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇'];
        /// The line covers at least this share of the level.
        const LEAST_SPREAD: f32 = 0.1;
        let (lowest, highest) = range(values.iter().flatten().copied())?;
        let margin = ((LEAST_SPREAD * highest).max(1.0) - (highest - lowest)).max(0.0) / 2.0;
        let ceiling = if is_percentage {
            highest.max(100.0)
        } else {
            f32::MAX
        };
        let high = (highest + margin).min(ceiling).ceil();
        let low = (lowest - margin).max(lowest.min(0.0)).floor() + 0.0;
        let glyph = |value: &Option<f32>| {
            let share = ((*value)? - low) / (high - low);
            LEVELS
                .get((share * (LEVELS.len() - 1) as f32).round() as usize)
                .copied()
        };
        Some(Self {
            glyphs: values.iter().map(glyph).collect(),
            low,
            high,
        })
    }

    /// `60-75`.
    pub fn scale(&self) -> String {
        format!("{:.0}-{:.0}", self.low, self.high)
    }
}
