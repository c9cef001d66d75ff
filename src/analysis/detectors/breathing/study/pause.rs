//! What a pause in a sleep study's airflow was: an apnea, shallow breathing, or a sensor that had gone.

use crate::analysis::detectors::breathing::channel::Channel;
use crate::analysis::detectors::breathing::effort::apnea_type;
use crate::analysis::detectors::breathing::excursions::{STEP_S, SWING_S, step_at, time_of};
use crate::analysis::vocabulary::{ApneaType, Series};
use crate::dsp::median;
use crate::signal::{Kind, Span};

/// The scoring manual's apnea leaves this share of the baseline.
const STUDY_APNEA_SHARE: f32 = 0.1;
/// A swing of this share is a breath, which ends an apnea.
const BREATH_SHARE: f32 = 0.25;
/// How well the ends of a pause are known.
const EDGE_S: f64 = 1.0;
/// Another sensor that keeps this share shows that air moves.
const MOVING_SHARE: f32 = 0.5;
/// A sensor on a patient is never stiller than this share, with the heart beating beside it.
const DEAD_SHARE: f32 = 0.01;
/// SpO2 has gone with the other signals if it is there for less than this share of the pause.
const LEAST_COVER: f64 = 0.5;
/// No true pause of this length leaves SpO2 as it was.
pub const DESATURATING_S: f64 = 60.0;
const LEAST_FALL_PCT: f32 = 3.0;
/// No sleeper struggles against a closed airway for longer.
const LONGEST_OBSTRUCTION_S: f64 = 120.0;
/// The time that blood takes to the finger.
pub const CIRCULATION_S: f64 = 30.0;

#[derive(Clone, Debug, PartialEq)]
pub enum Pause {
    /// More than one if breaths part them.
    Apneas(Vec<Span>),
    Shallow,
    LostSignal,
}

/// `spo2` is `None` where there has been no oximeter.
pub fn judge(
    span: Span,
    sensor: Kind,
    least_s: f64,
    channels: &[Channel],
    spo2: Option<&Series>,
) -> Pause {
    if is_lost(span, sensor, channels, spo2) {
        return Pause::LostSignal;
    }
    let is_apnea = channels
        .iter()
        .filter(|channel| channel.kind.is_raw_airflow())
        .all(|channel| match channel.kind {
            other if other != sensor => {
                median(shares(channel, span)).is_none_or(|share| share < MOVING_SHARE)
            }
            // How it follows flow is unknown, so the 75 % that found the pause stands.
            Kind::RawFlow => true,
            _ => {
                let still = shares(channel, span)
                    .filter(|&share| share < STUDY_APNEA_SHARE)
                    .count();
                still as f64 * STEP_S + SWING_S + STEP_S >= least_s
            }
        });
    let mut apneas = between_breaths(span, sensor, channels);
    apneas.retain(|own| *own == span || own.duration_s() + STEP_S >= least_s);
    if is_apnea && !apneas.is_empty() {
        Pause::Apneas(apneas)
    } else {
        Pause::Shallow
    }
}

/// The parts of a pause in which the sensor stays still. The alarm's pause may run on past a breath, so as to miss nothing.
fn between_breaths(span: Span, sensor: Kind, channels: &[Channel]) -> Vec<Span> {
    let Some(channel) = channels.iter().find(|channel| channel.kind == sensor) else {
        return vec![span];
    };
    let breath_swing = BREATH_SHARE * baseline_before(channel, span);
    let mut parts = Vec::new();
    let mut start_s = span.start_s;
    // The swings near the ends hold the breaths before and after the pause.
    for step in step_at(span.start_s + SWING_S + EDGE_S)..step_at(span.end_s - EDGE_S) {
        if channel
            .excursions
            .at(step)
            .is_some_and(|own| own.swing > breath_swing)
        {
            parts.push(Span::new(start_s, time_of(step)));
            start_s = time_of(step + 1) - SWING_S;
        }
    }
    parts.push(Span::new(start_s, span.end_s));
    parts
}

fn baseline_before(channel: &Channel, span: Span) -> f32 {
    let before = channel.excursions.during(span.start_s, span.end_s).next();
    before
        .map_or(0.0, |before| before.baseline)
        .max(f32::MIN_POSITIVE)
}

/// The swings within a pause, as shares of the baseline before it.
fn shares(channel: &Channel, span: Span) -> impl Iterator<Item = f32> {
    let baseline = baseline_before(channel, span);
    channel
        .excursions
        .during(span.start_s + SWING_S, span.end_s)
        .map(move |own| own.swing / baseline)
}

fn is_lost(span: Span, sensor: Kind, channels: &[Channel], spo2: Option<&Series>) -> bool {
    let is_dead = channels
        .iter()
        .filter(|channel| channel.kind == sensor)
        .all(|channel| median(shares(channel, span)).is_none_or(|share| share < DEAD_SHARE));
    let has_effort = matches!(
        apnea_type(span, channels),
        Some(ApneaType::Obstructive | ApneaType::Mixed)
    );
    let is_overlong = span.duration_s() > LONGEST_OBSTRUCTION_S;
    // Several sensors that have never shown regular breaths are not on the patient yet.
    let is_unworn = channels.len() > 1 && channels.iter().all(Channel::is_learning);
    let Some(spo2) = spo2 else {
        return (is_overlong && has_effort) || is_unworn;
    };
    if spo2.covered_s(span.start_s, span.end_s) < LEAST_COVER * span.duration_s() {
        let had_spo2 = spo2
            .between(span.start_s - CIRCULATION_S, span.start_s)
            .next()
            .is_some();
        return (is_dead && had_spo2) || is_overlong || is_unworn;
    }
    let has_fall = spo2
        .first_fall(span.start_s, span.end_s + CIRCULATION_S, LEAST_FALL_PCT)
        .is_some();
    (is_overlong && has_effort) || (span.duration_s() >= DESATURATING_S && !has_fall)
}
