//! Numbers as a report writes them.

/// `45 s`, `2 min 6 s` or `7 h 58 min`.
pub fn duration(duration_s: f64) -> String {
    match duration_s.round() as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..3600 if seconds.is_multiple_of(60) => format!("{} min", seconds / 60),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

pub fn shown(value: Option<f64>, decimals: usize, unit: &str) -> String {
    value.map_or_else(|| "--".into(), |value| format!("{value:.decimals$}{unit}"))
}
