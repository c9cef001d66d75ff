//! Helpers for the tests of the detectors.

use super::engine::{Engine, Summary};
use super::vocabulary::Settings;
use crate::signal::{Alarm, Block, Event, EventKind, Grid, Kind, Packet};

pub fn sampled(rate_hz: f64, duration_s: f64, mut value: impl FnMut(f64) -> f64) -> Vec<f32> {
    (0..(duration_s * rate_hz).round() as u32)
        .map(|n| value(f64::from(n) / rate_hz) as f32)
        .collect()
}

pub fn samples(kind: Kind, start_s: f64, rate_hz: f64, values: Vec<f32>) -> Packet {
    Packet::Samples(
        kind,
        Block::new(Grid::from_rate(start_s, rate_hz).slot(0), values),
    )
}

/// An engine that has been given these packets, and has not yet run.
pub fn engine(settings: Settings, packets: impl IntoIterator<Item = Packet>) -> Engine {
    let mut engine = Engine::new(settings);
    for packet in packets {
        engine.push(packet);
    }
    engine
}

pub fn finished(mut engine: Engine) -> Summary {
    engine.finish();
    engine.summary()
}

pub fn analysed(kind: Kind, rate_hz: f64, values: Vec<f32>) -> Summary {
    finished(engine(
        Settings::default(),
        [samples(kind, 0.0, rate_hz, values)],
    ))
}

pub fn events(summary: &Summary, kind: EventKind) -> Vec<&Event> {
    summary
        .events
        .iter()
        .filter(|event| event.kind == kind)
        .collect()
}

pub fn alarms(summary: &Summary, kind: EventKind) -> Vec<&Alarm> {
    summary
        .alarms
        .iter()
        .filter(|alarm| alarm.kind == kind)
        .collect()
}

/// Seeded noise with a deviation of 1.
pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = fastrand::Rng::with_seed(seed);
    move || (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0
}

#[track_caller]
pub fn assert_near(value: impl Into<f64>, wanted: f64, tolerance: f64) {
    let value = value.into();
    assert!(
        (value - wanted).abs() <= tolerance,
        "{value} is not within {tolerance} of {wanted}"
    );
}
