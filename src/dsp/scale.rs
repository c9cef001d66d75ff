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

/// The glyph of each value in a sparkline. A steady number gives a steady line.
pub fn sparkline(values: &[Option<f32>]) -> impl Iterator<Item = Option<char>> {
    // Without the full block, lines on neighbouring rows stay apart.
    const LEVELS: [char; 7] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇'];
    /// The line covers at least this share of the level.
    const LEAST_SPREAD: f32 = 0.1;
    let (low, high) = range(values.iter().flatten().copied()).unwrap_or_default();
    let middle = f32::midpoint(low, high);
    let spread = (high - low).max(LEAST_SPREAD * high).max(1.0);
    values.iter().map(move |value| {
        LEVELS
            .get(((((*value)? - middle) / spread + 0.5) * 6.0).round() as usize)
            .copied()
    })
}
