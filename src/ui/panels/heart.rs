//! The ECG row of the monitor.

use ratatui::layout::Rect;

use super::tile::{self, Tile};
use super::wave::{self, Marks, Trace};
use super::{Frame, optional};
use crate::analysis::Status;
use crate::signal::{Kind, Vital};
use crate::ui::theme::{FAINT, HEART};

pub fn is_present(status: &Status) -> bool {
    status.vitals.has(Vital::HeartRate) || status.signal(Kind::is_ecg).is_some()
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let status = frame.status;
    if let Some((kind, _)) = status.signal(Kind::is_ecg) {
        let (unit, least) = if kind == Kind::Ecg { (("mV", 1.0), Some((-0.3, 0.7))) } else { (("", 1.0), None) };
        wave::draw(frame, wave_area, &Trace { kind, style: HEART, unit, least, sweep_s: 4.0 }, marks);
    } else {
        let inner = frame.boxed(wave_area, "ECG", HEART, "");
        frame.text_centred(inner, "beats come from the annotation file", FAINT);
    }
    let mut details = Vec::new();
    if let Some(heart) = &status.heart {
        // A tilde marks figures from a stream that has no sample clock.
        let about = |value: Option<f64>, decimals, unit: &str| {
            format!(
                "{}{}{unit}",
                if heart.is_approximate && value.is_some() { "~" } else { "" },
                optional(value, decimals)
            )
        };
        let (hrv, count) = (heart.variability, |count: Option<usize>| count.map(|count| count as f64));
        let rows = [
            ("NN50 5 min", about(count(hrv.nn50), 0, "")),
            ("RMSSD", about(hrv.rmssd_ms, 0, " ms")),
            ("SDNN", about(hrv.sdnn_ms, 0, " ms")),
            ("left out", format!("{} %", optional(hrv.excluded_pct, 0))),
            ("pNN50", about(hrv.pnn50_pct, 1, " %")),
            (
                "shorter/longer",
                format!("{}/{}", optional(count(hrv.nn50_shorter), 0), optional(count(hrv.nn50_longer), 0)),
            ),
        ];
        details.extend(rows.map(|(label, value)| (label.to_string(), value)));
    }
    let device = tile::detail(frame, "device", Vital::DeviceHeartRate, 0).into_iter().chain(tile::detail(
        frame,
        "temp",
        Vital::Temperature,
        1,
    ));
    details.splice(details.len().min(2)..details.len().min(2), device);
    tile::draw(frame, tile_area, Tile { vital: Vital::HeartRate, details, gauge: None });
}

fn marks(status: &Status, from_s: f64) -> Marks {
    let beats = status.heart.iter().flat_map(|heart| heart.beats.after(|beat| beat.time_s < from_s));
    Marks { instants_s: beats.map(|beat| beat.time_s).collect(), ..Marks::default() }
}
