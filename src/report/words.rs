//! Numbers as a report writes them.

pub use crate::signal::duration_words as duration;

pub fn shown(value: Option<f64>, decimals: usize, unit: &str) -> String {
    value.map_or_else(|| "--".into(), |value| format!("{value:.decimals$}{unit}"))
}
