//! The ECG lane of the monitor.

use ratatui::layout::Rect;

use super::tile::{self, Aside, Tile};
use super::wave::{self, Marks, Unit, WaveStyle};
use super::{Frame, optional, stack, trend};
use crate::analysis::{HeartSoFar, HeartStatus, Status, Withheld};
use crate::signal::{Kind, Vital};
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::theme::{FAINT, HEART};

/// A further lead is shown only where each then has this many rows, with its top line.
pub const LEAD_ROWS: u16 = 6;

/// A tile this high has rows to spare.
const TALL_TILE_ROWS: u16 = 24;

pub fn is_present(status: &Status) -> bool {
    status.vitals.has(Vital::HeartRate) || status.signal(Kind::is_ecg).is_some()
}

/// Those worth a wave. A slow link carries one.
pub fn lead_count(frame: &Frame<'_>) -> u16 {
    let present = leads(frame.status).count() as u16;
    match frame.state.lag.detail {
        Detail::Full => present,
        Detail::MainWaves | Detail::NoWaves => present.min(1),
    }
}

fn leads(status: &Status) -> impl Iterator<Item = Kind> {
    let kinds = status.signals.iter().map(|signal| signal.0);
    kinds.filter(|kind| kind.is_ecg())
}

/// In their own order. The one that the beats are timed in is always among them.
fn shown_leads(status: &Status, count: u16) -> Vec<Kind> {
    let timed_in = status.heart.as_ref().and_then(|heart| heart.lead);
    let mut shown = Vec::from_iter(leads(status));
    shown.sort_by_key(|&kind| Some(kind) != timed_in);
    shown.truncate(count.into());
    shown.sort();
    shown
}

fn draw_leads(frame: &mut Frame<'_>, area: Rect) {
    let rows = area.height.saturating_sub(1);
    let count = lead_count(frame).min(rows / LEAD_ROWS).max(1);
    let heights = Vec::from_iter((0..count).rev().map(|position| (rows + position) / count));
    let shown = shown_leads(frame.status, count);
    for (position, (kind, outline)) in shown.into_iter().zip(stack(area, &heights)).enumerate() {
        let (unit, least) = if kind.is_in_millivolts() {
            (Unit::named("mV"), Some((-0.3, 0.7)))
        } else {
            (Unit::named(""), None)
        };
        let trace = WaveStyle {
            kind,
            style: HEART,
            unit,
            least,
            sweep_s: 4.0,
        };
        wave::draw(frame, outline, &trace, |status, from_s| match position {
            0 => marks(status, from_s),
            _ => Marks::default(),
        });
    }
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let status = frame.status;
    if status.signal(Kind::is_ecg).is_some() {
        draw_leads(frame, wave_area);
    } else if status.heart.is_none() {
        trend::draw_recent(frame, wave_area, Vital::HeartRate);
    } else {
        let inner = frame.boxed(wave_area, "ECG", HEART, "");
        frame.text_centred(inner, "the file gives beats and no wave", FAINT);
    }
    let mut asides = Vec::new();
    if let (Some(heart), Some(so_far)) = (&status.heart, &status.heart_so_far) {
        asides = rhythm(status, heart, so_far);
        if tile_area.height >= TALL_TILE_ROWS {
            asides.extend(variability(so_far));
        }
    }
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital: Vital::HeartRate,
            asides,
            gauge: None,
        },
    );
}

/// A tilde marks a figure from a stream that has no sample clock.
fn nn50(so_far: &HeartSoFar) -> String {
    match (so_far.withheld, so_far.variability.nn50) {
        (Some(Withheld::Pacing), _) => "-- if paced".into(),
        (Some(Withheld::AtrialFibrillation), _) => "-- in AF".into(),
        (Some(Withheld::TooFewNormalBeats), _) | (None, None) => optional(None, 0),
        (None, Some(count)) if so_far.is_approximate => format!("~{count} in 5 min"),
        (None, Some(count)) => format!("{count} in 5 min"),
    }
}

fn variability(so_far: &HeartSoFar) -> [Aside; 3] {
    let words = |value: Option<f64>, unit: &str| {
        let tilde = if so_far.is_approximate && value.is_some() {
            "~"
        } else {
            ""
        };
        format!("{tilde}{} {unit}", optional(value, 0))
    };
    let own = so_far.variability;
    [
        Aside::new("pNN50", words(own.pnn50_pct, "%")),
        Aside::new("RMSSD", words(own.rmssd_ms, "ms")),
        Aside::new("SDNN", words(own.sdnn_ms, "ms")),
    ]
}

fn rhythm(status: &Status, heart: &HeartStatus, so_far: &HeartSoFar) -> Vec<Aside> {
    let mut asides = Vec::new();
    let is_from_device = status.from_device.contains(&Vital::HeartRate);
    if let Some(source) = heart.source
        && Some(source) != leads(status).next()
        && !is_from_device
    {
        asides.push(Aside::new("from", source.label()));
    }
    asides.push(Aside::new("NN50", nn50(so_far)));
    if let Some(ectopic) = so_far.ectopic_beats {
        // Nought would say that there are none, where no beat can be seen.
        let are_beats_seen = status.vitals[Vital::RrInterval].is_ok();
        let count = |count: usize| {
            format!(
                "{} /min",
                optional(are_beats_seen.then_some(count as f64), 0)
            )
        };
        asides.push(Aside::new("V beats", count(ectopic.ventricular)));
        asides.push(Aside::new("S beats", count(ectopic.supraventricular)));
    }
    let share_pct = so_far.atrial_fibrillation_pct.filter(|&pct| pct > 0.0);
    asides.extend(share_pct.map(|pct| Aside::new("AF", format!("{pct:.0} % so far"))));
    asides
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
