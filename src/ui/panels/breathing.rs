//! The breathing lane of the monitor.

use ratatui::layout::Rect;

use super::tile::{self, Aside, Gauge, Tile};
use super::wave::{self, Marks, Unit, WaveStyle};
use super::{Frame, trend};
use crate::analysis::{Profile, Status};
use crate::signal::{Kind, Vital};
use crate::ui::theme::BREATHING;

/// The gauge's top, twice the level at which a leak spoils treatment.
const FULL_LEAK_LPM: f32 = 48.0;

const LITRES_A_MINUTE: Unit = Unit {
    name: "L/min",
    factor: 60.0,
};

pub fn is_present(status: &Status) -> bool {
    status.signal(Kind::is_breathing).is_some() || status.vitals.has(Vital::BreathRate)
}

pub fn sweep_s(status: &Status) -> f64 {
    if status.profile == Profile::Neonate {
        20.0
    } else {
        30.0
    }
}

fn draw_wave(frame: &mut Frame<'_>, area: Rect) {
    let status = frame.status;
    // CO2 has a lane of its own.
    let is_drawn_here = |kind: Kind| kind.is_breathing() && kind != Kind::Co2;
    let lead = status
        .breathing
        .as_ref()
        .map(|breathing| breathing.kind)
        .filter(|&kind| is_drawn_here(kind));
    let Some(kind) = lead.or(status.signal(is_drawn_here).map(|signal| signal.0)) else {
        return trend::draw_recent(frame, area, Vital::BreathRate);
    };
    let least_lpm = if status.profile == Profile::Neonate {
        2.0
    } else {
        20.0
    };
    let (unit, least) = if !kind.has_unit() {
        (Unit::named(""), None)
    } else {
        (LITRES_A_MINUTE, Some((-least_lpm, least_lpm)))
    };
    let trace = WaveStyle {
        kind,
        style: BREATHING,
        unit,
        least,
        sweep_s: sweep_s(status),
    };
    wave::draw(frame, area, &trace, |status, from_s| {
        marks(status, kind, from_s)
    });
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let status = frame.status;
    draw_wave(frame, wave_area);
    let mut asides = Vec::new();
    if let Some(breathing) = &status.breathing {
        asides.extend((breathing.kind == Kind::Co2).then(|| Aside::new("from", "CO2")));
        asides.push(Aside::new("apneas", breathing.apnea_count().to_string()));
        asides.extend(Aside::of(frame.status, "tidal", Vital::TidalVolume, 0));
        asides.extend(Aside::of(frame.status, "mask", Vital::MaskPressure, 1));
    }
    let gauge = status.vitals.has(Vital::Leak).then_some(Gauge {
        label: "leak",
        vital: Vital::Leak,
        range: (0.0, FULL_LEAK_LPM),
    });
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital: Vital::BreathRate,
            asides,
            gauge,
        },
    );
}

/// The breaths and apneas, if they come from this signal.
pub fn marks(status: &Status, kind: Kind, from_s: f64) -> Marks {
    let Some(breathing) = status
        .breathing
        .as_ref()
        .filter(|breathing| breathing.kind == kind)
    else {
        return Marks::default();
    };
    let over = breathing
        .apneas
        .after(|apnea| apnea.end_s < from_s)
        .map(|apnea| (apnea.start_s, apnea.end_s));
    Marks {
        instants: breathing
            .breath_times_s
            .after(|&time_s| time_s < from_s)
            .map(|&time_s| (time_s, wave::MARK))
            .collect(),
        apneas_s: over
            .chain(
                breathing
                    .apnea_since_s
                    .map(|since_s| (since_s, status.now_s)),
            )
            .collect(),
    }
}
