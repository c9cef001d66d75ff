//! An amount an hour.

/// An hourly index from less signal than this would mislead.
const LEAST_INDEXED_S: f64 = 600.0;

pub fn hourly_index(amount: f64, valid_s: f64) -> Option<f64> {
    // An empty sum is -0, and adding 0 takes the sign off.
    (valid_s >= LEAST_INDEXED_S).then(|| 3600.0 * amount / valid_s + 0.0)
}
