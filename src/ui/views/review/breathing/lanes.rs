//! What the chart shows below the scored events, and on which scale.

use ratatui::style::Style;

use crate::analysis::Status;
use crate::dsp::range;
use crate::review::{DeskView, Point};
use crate::signal::{Kind, Span, Vital};
use crate::ui::theme::{BREATHING, PLAIN, of_vital};

/// The breaths this far around set a wave's scale too, or the noise in an apnea would fill the plot.
const AROUND_S: f64 = 120.0;
/// A number's axis spans at least this much, so that flicker is not drawn as a dip.
const LEAST_RANGE: f32 = 6.0;
const TREND_POINTS: usize = 240;

pub struct Lane {
    pub name: String,
    pub style: Style,
    /// Its share of the height.
    pub weight: u16,
    pub points: Vec<Point>,
    /// `None` where nothing is on view.
    pub range: Option<(f32, f32)>,
    /// A sensor without a unit has no numbers on its axis.
    pub has_scale: bool,
}

pub fn lanes(desk: &DeskView, whole: &Status, window: Span) -> Vec<Lane> {
    let mut lanes = Vec::from_iter(desk.waves.kinds().map(|kind| wave(desk, kind, window)));
    let has_waves = !lanes.is_empty();
    let trend = |vital: Vital| trend(whole, vital, window);
    lanes.extend(
        [Vital::Leak, Vital::MaskPressure]
            .into_iter()
            .filter_map(trend),
    );
    let Some(oxygen) = &whole.oxygen else {
        return lanes;
    };
    let series = [
        (Vital::Spo2, &oxygen.spo2),
        (Vital::Rso2, &oxygen.rso2[0]),
        (Vital::SecondRso2, &oxygen.rso2[1]),
    ];
    for (vital, series) in series.into_iter().filter(|(_, own)| own.last_s().is_some()) {
        let samples = series.between(window.start_s, window.end_s);
        let points = samples.map(|own| Point {
            time_s: own.time_s,
            value: own.value,
            joined: own.joined,
        });
        lanes.push(Lane {
            weight: 3,
            ..number(vital, points.collect())
        });
    }
    // Beside airflow and effort a small screen has no room for it.
    if !has_waves {
        // Its usual colour is SpO2's, and the two lines may touch.
        lanes.extend(trend(Vital::Pulse).map(|own| Lane {
            style: PLAIN,
            ..own
        }));
    }
    lanes
}

fn wave(desk: &DeskView, kind: Kind, window: Span) -> Lane {
    let name = match kind {
        Kind::Flow | Kind::RigFlow => "Flow L/min",
        _ => desk.waves.name(kind),
    };
    let during = |span: Span| desk.waves.during(kind, span);
    let points = Vec::from_iter(during(window));
    let around = during(Span::around(window.middle_s(), AROUND_S));
    let values = around.chain(points.iter().copied()).map(|own| own.value);
    Lane {
        name: name.into(),
        style: if kind.is_effort() { PLAIN } else { BREATHING },
        weight: 3,
        range: range(values).filter(|_| !points.is_empty()),
        points,
        has_scale: kind.has_unit(),
    }
}

fn trend(whole: &Status, vital: Vital, window: Span) -> Option<Lane> {
    if !whole.trended().contains(&vital) {
        return None;
    }
    let columns = whole
        .trends
        .columns(vital, window.start_s, window.end_s, TREND_POINTS);
    let step_s = window.duration_s() / TREND_POINTS as f64;
    let points = columns.iter().enumerate().filter_map(|(position, column)| {
        let [mean, ..] = (*column)?;
        Some(Point {
            time_s: window.start_s + step_s * (position as f64 + 0.5),
            value: mean,
            joined: columns[position.saturating_sub(1)].is_some(),
        })
    });
    Some(number(vital, points.collect()))
}

fn number(vital: Vital, points: Vec<Point>) -> Lane {
    let widened = |(low, high): (f32, f32)| {
        let low = low.floor().min((high.ceil() - LEAST_RANGE).max(0.0));
        (low, high.ceil().max(low + LEAST_RANGE))
    };
    Lane {
        name: format!("{} {}", vital.label(), vital.unit()),
        style: of_vital(vital),
        weight: 2,
        range: range(points.iter().map(|own| own.value)).map(widened),
        points,
        has_scale: true,
    }
}
