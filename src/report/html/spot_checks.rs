//! The trends of what is measured now and then: blood pressures, and temperatures that were entered.

use super::plots::WIDE;
use crate::analysis::Status;
use crate::dsp::{range, round_range};
use crate::report::svg::Plot;

/// The room above and below the points, so that none lies on the frame.
const MARGIN_MMHG: f32 = 5.0;
const MARGIN_C: f32 = 0.5;

#[derive(Clone, Copy)]
struct Point {
    time_s: f64,
    value: f32,
    is_entered: bool,
}

fn plot(status: &Status, title: &str, points: &[Point], margin: f32) -> Option<String> {
    let (low, high) = range(points.iter().map(|point| point.value))?;
    let scale = round_range(low - margin, high + margin);
    let mut plot = Plot::new(WIDE, (status.first_s, status.now_s), scale);
    for (class, is_entered) in [("spot", false), ("spot ring", true), ("spot hole", true)] {
        let own = points.iter().filter(|point| point.is_entered == is_entered);
        plot.dots(class, own.map(|point| (point.time_s, point.value)));
    }
    let has_entered = points.iter().any(|point| point.is_entered);
    let legend = if has_entered {
        ". A ring was entered by hand"
    } else {
        ""
    };
    let ticks = plot.time_ticks(status.clock);
    Some(plot.finish(
        (&format!("{title}{legend}"), &status.clock.zone()),
        &ticks,
        true,
    ))
}

pub fn trends(status: &Status) -> impl Iterator<Item = String> {
    let timed = Vec::from_iter(status.pressure_readings().filter(|own| !own.age_unknown));
    let mut pressures = Vec::new();
    // A recording of one deflation has no trend.
    if timed.len() > 1 || timed.iter().any(|own| own.is_entered) {
        for reading in timed {
            let both = [
                reading.pressures.systolic_mmhg,
                reading.pressures.diastolic_mmhg,
            ];
            pressures.extend(both.into_iter().flatten().map(|value| Point {
                time_s: reading.time_s,
                value,
                is_entered: reading.is_entered,
            }));
        }
    }
    let temperatures = Vec::from_iter(status.entered_temperatures_c().map(|own| Point {
        time_s: own.time_s,
        value: own.value,
        is_entered: true,
    }));
    [
        plot(
            status,
            "Systolic and diastolic pressure (mmHg)",
            &pressures,
            MARGIN_MMHG,
        ),
        plot(status, "Temp (degC)", &temperatures, MARGIN_C),
    ]
    .into_iter()
    .flatten()
}
