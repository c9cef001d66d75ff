//! The hypoxic burden that is tied to scored events, after Azarbarzin et al. (2019).
//!
//! They fit the window to each sleeper's mean dip. Here it is the same for everyone.

use crate::analysis::vocabulary::{BreathEvent, Series};

/// The baseline is the highest SpO2 in this long before an event's end.
const SPO2_BASELINE_S: f64 = 100.0;
/// The window runs from an event's middle to this long after its end.
const AFTERMATH_S: f64 = 45.0;

/// In %·min. `events` must be in order.
pub fn area_after(events: &[BreathEvent], spo2: &Series) -> f64 {
    let mut counted_until_s = f64::MIN;
    let mut area_pct_s = 0.0;
    for event in events {
        let end_s = event.span.end_s;
        let baseline_pct = spo2
            .between(end_s - SPO2_BASELINE_S, end_s)
            .map(|sample| sample.value)
            .fold(0.0, f32::max);
        let from_s = event.span.middle_s().max(counted_until_s);
        counted_until_s = from_s.max(end_s + AFTERMATH_S);
        area_pct_s += spo2.integral(from_s, counted_until_s, |pct| (baseline_pct - pct).max(0.0));
    }
    area_pct_s / 60.0
}
