//! The ECG row of the monitor.

use ratatui::layout::Rect;

use super::tile::{self, Tile};
use super::wave::{self, Marks, Unit, WaveStyle};
use super::{Frame, trend};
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
        let (unit, least) = if kind.is_in_millivolts() {
            (Unit::named("mV"), Some((-0.3, 0.7)))
        } else {
            (Unit::named(""), None)
        };
        wave::draw(
            frame,
            wave_area,
            &WaveStyle {
                kind,
                style: HEART,
                unit,
                least,
                sweep_s: 4.0,
            },
            marks,
        );
    } else if status.heart.is_none() {
        trend::draw_recent(frame, wave_area, Vital::HeartRate);
    } else {
        let inner = frame.boxed(wave_area, "ECG", HEART, "");
        frame.text_centred(inner, "the file gives beats and no wave", FAINT);
    }
    let details = status
        .heart
        .as_ref()
        .map(|heart| rhythm(status, heart))
        .unwrap_or_default();
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital: Vital::HeartRate,
            details,
            gauge: None,
        },
    );
}

/// Only what is out of the ordinary.
fn rhythm(status: &Status, heart: &HeartStatus) -> Vec<(String, String)> {
    let first_lead = status.signal(Kind::is_ecg).map(|signal| signal.0);
    let rows = [
        heart
            .source
            .filter(|&source| {
                Some(source) != first_lead && !status.from_device.contains(&Vital::HeartRate)
            })
            .map(|source| ("from", source.label().into())),
        status.vitals[Vital::VentricularBeats]
            .ok()
            .filter(|&count| count > 0.0)
            .map(|count| ("V beats", format!("{count} /min"))),
        status
            .heart_so_far
            .and_then(|so_far| so_far.atrial_fibrillation_pct)
            .filter(|&share| share > 0.0)
            .map(|share| ("AF", format!("{share:.0} %"))),
    ];
    rows.into_iter()
        .flatten()
        .map(|(label, value)| (label.into(), value))
        .collect()
}

fn marks(status: &Status, from_s: f64) -> Marks {
    let beats = status
        .heart
        .iter()
        .flat_map(|heart| heart.beats.after(|beat| beat.time_s < from_s));
    Marks {
        instants: beats
            .map(|beat| (beat.time_s, wave::beat_mark(beat.class)))
            .collect(),
        ..Marks::default()
    }
}
