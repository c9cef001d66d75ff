//! The ECG row of the monitor.

use ratatui::layout::Rect;

use super::tile::{self, Tile};
use super::wave::{self, Marks, Trace};
use super::{Frame, optional, trend};
use crate::analysis::{HeartStatus, Status};
use crate::signal::{Kind, Vital};
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, HEART};

pub fn is_present(status: &Status) -> bool {
    status.vitals.has(Vital::HeartRate) || status.signal(Kind::is_ecg).is_some()
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let status = frame.status;
    let listed = status.heart.as_ref().and_then(|heart| heart.lead);
    if let Some(kind) = listed.or(status.signal(Kind::is_ecg).map(|signal| signal.0)) {
        let (unit, least) = if kind.is_in_millivolts() { (("mV", 1.0), Some((-0.3, 0.7))) } else { (("", 1.0), None) };
        wave::draw(frame, wave_area, &Trace { kind, style: HEART, unit, least, sweep_s: 4.0 }, marks);
    } else if status.heart.is_none() {
        trend::draw_recent(frame, wave_area, Vital::HeartRate);
    } else {
        let inner = frame.boxed(wave_area, "ECG", HEART, "");
        frame.text_centred(inner, "the file gives beats and no wave", FAINT);
    }
    let mut details = status.heart.as_ref().map(|heart| rhythm(status, heart)).unwrap_or_default();
    let mut variability = status.heart.as_ref().map(variability).unwrap_or_default();
    let less_needed = variability.split_off(variability.len().min(2));
    details.extend(variability);
    details.extend(tile::detail(frame, "device", Vital::DeviceHeartRate, 0).filter(|_| status.heart.is_some()));
    details.extend(less_needed);
    tile::draw(frame, tile_area, Tile { vital: Vital::HeartRate, details, gauge: None });
}

/// Only what is out of the ordinary.
fn rhythm(status: &Status, heart: &HeartStatus) -> Vec<(String, String)> {
    let first_lead = status.signal(Kind::is_ecg).map(|signal| signal.0);
    let rows = [
        heart
            .source
            .filter(|&source| Some(source) != first_lead && !status.from_device.contains(&Vital::HeartRate))
            .map(|source| ("from", source.label().into())),
        status.vitals[Vital::VentricularBeats]
            .ok()
            .filter(|&count| count > 0.0)
            .map(|count| ("V beats", format!("{count} /min"))),
        heart.atrial_fibrillation_pct.filter(|&share| share > 0.0).map(|share| ("AF so far", format!("{share:.0} %"))),
    ];
    rows.into_iter().flatten().map(|(label, value)| (label.into(), value)).collect()
}

fn variability(heart: &HeartStatus) -> Vec<(String, String)> {
    if heart.withheld.is_some() {
        return vec![("HRV".into(), "none in AF".into())];
    }
    // A tilde marks figures from a stream that has no sample clock.
    let about = |value: Option<f64>, decimals, unit: &str| {
        format!("{}{}{unit}", if heart.is_approximate && value.is_some() { "~" } else { "" }, optional(value, decimals))
    };
    let (hrv, count) = (heart.variability, |count: Option<usize>| count.map(|count| count as f64));
    let rows = [
        ("NN50 5 min", about(count(hrv.nn50), 0, "")),
        ("RMSSD", about(hrv.rmssd_ms, 0, " ms")),
        ("SDNN", about(hrv.sdnn_ms, 0, " ms")),
        ("left out", format!("{} %", optional(hrv.excluded_pct, 0))),
        ("pNN50", about(hrv.pnn50_pct, 1, " %")),
        ("shorter/longer", format!("{}/{}", optional(count(hrv.nn50_shorter), 0), optional(count(hrv.nn50_longer), 0))),
    ];
    rows.map(|(label, value)| (label.to_string(), value)).into()
}

fn marks(status: &Status, from_s: f64) -> Marks {
    let beats = status.heart.iter().flat_map(|heart| heart.beats.after(|beat| beat.time_s < from_s));
    Marks { instants: beats.map(|beat| (beat.time_s, wave::beat_mark(beat.class))).collect(), ..Marks::default() }
}
