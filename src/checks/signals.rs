//! Checks of one signal's latest samples.

use super::{Check, Recent, Verdict};
use crate::devices::LinkStatus;
use crate::dsp::{mean, median, quantile, range, tone_amplitude};
use crate::signal::{Kind, Reason};

/// Shares of samples, or of the signal's size, that give a warning and a failure.
const CLIPPING_BOUNDS: (f64, f64) = (0.002, 0.05);
const HUM_BOUNDS: (f64, f64) = (0.1, 0.3);
const SPIKE_BOUNDS: (f64, f64) = (0.001, 0.02);
const IMPOSSIBLE_BOUNDS: (f64, f64) = (0.01, 0.1);
/// Below about 60 Hz a QRS complex is a sample or two, and below 50 Hz no beats are sought.
const ECG_STEP_BOUNDS_S: (f64, f64) = (1.0 / 60.0, 1.0 / 49.5);
const MAINS_HZ: [f64; 2] = [50.0, 60.0];
/// Hum is measured in pieces this long, so that a rate that is a little off still finds it.
const HUM_PIECE_S: f64 = 0.5;
/// Flow that swings less than this is still air, and should then be within the next of zero.
const STILL_LPS: f32 = 0.15;
const ZERO_LPS: f32 = 0.1;

pub fn checks(kind: Kind, recent: &Recent, link: &LinkStatus) -> Vec<Check> {
    let values: Vec<f32> = recent
        .values
        .iter()
        .copied()
        .filter(|&value| kind.is_plausible(value))
        .collect();
    let is_off = recent
        .values
        .back()
        .is_some_and(|&last| !kind.is_plausible(last));
    let measured = if is_off {
        None
    } else {
        range(values.iter().copied())
    };
    let Some((low, high)) = measured else {
        let advice = if recent.missing == Reason::LeadOff {
            "Press the electrodes on again, and check the leads"
        } else {
            "Put the sensor on a warm, still finger or its proper site, and check its plug"
        };
        return vec![Check::new(
            "contact",
            if kind.is_optional() {
                Verdict::Warn
            } else {
                Verdict::Fail
            },
            recent.missing.text(),
            advice,
        )];
    };
    let (lowest, highest) = kind.usual_range();
    let flat_swing = kind.least_swing();
    let is_in_range = low >= lowest && high <= highest;
    let detail = format!("{} to {} {}", rounded(low), rounded(high), kind.unit());
    let mut checks = vec![Check::new(
        "range",
        if is_in_range {
            Verdict::Pass
        } else {
            Verdict::Warn
        },
        detail.trim_end(),
        &format!("Expected {lowest} to {highest}; check the patient, the sensor and the unit"),
    )];
    // An idle cuff, and the sound under it, are rightly flat.
    if kind.is_wave() && !matches!(kind, Kind::Cuff | Kind::Sound) {
        // The last bits of a converter flicker by themselves.
        let flat_swing = if kind.is_ecg()
            && !kind.is_in_millivolts()
            && values.iter().all(|value| value.fract() == 0.0)
        {
            9.0
        } else {
            flat_swing
        };
        let (verdict, detail) = if high - low <= flat_swing {
            (Verdict::Fail, "the signal is flat")
        } else {
            (Verdict::Pass, "the signal moves")
        };
        checks.push(Check::new(
            "flat line",
            verdict,
            detail,
            "Check that the sensor, leads or hoses are on the patient, and check the patient",
        ));
        // A capnogram's plateau is rightly level.
        checks.extend((kind != Kind::Co2).then(|| clipping(kind, &values, (low, high), link)));
        let hum = hum(&values, recent.step_s, high - low);
        let slowness = kind.is_ecg().then(|| slow_ecg(recent.step_s)).flatten();
        // Hum, or a QRS complex of one sample, would pass for a fault of the cable.
        let has_other_cause =
            slowness.is_some() || hum.as_ref().is_some_and(|hum| hum.verdict != Verdict::Pass);
        checks.extend(hum.into_iter().chain(slowness));
        checks.extend((!has_other_cause).then(|| spikes(&values)));
    }
    if kind == Kind::Sound {
        checks.push(loudness(low, high));
    }
    if kind == Kind::RigFlow {
        let share = link.counts.impossible_pressures as f64 / link.counts.frames.max(1) as f64;
        checks.push(Check::graded(
            "pressures",
            share,
            IMPOSSIBLE_BOUNDS,
            format!("{:.1} % of rows are impossible", 100.0 * share),
            "The neck reads more than the inlet: look for swapped, kinked or wet hoses",
        ));
        checks.push(zero_offset(&values, high - low));
    }
    checks
}

fn slow_ecg(step_s: f64) -> Option<Check> {
    let check = Check::graded(
        "sample rate",
        step_s,
        ECG_STEP_BOUNDS_S,
        format!("{:.0} Hz is too slow for an ECG", 1.0 / step_s),
        "Shorten the delay in the board's loop to 5 ms, and send at 115200 baud. If it is no ECG, say what it is with --signal",
    );
    (check.verdict != Verdict::Pass).then_some(check)
}

fn loudness(low: f32, high: f32) -> Check {
    let (verdict, detail) = match high - low {
        ..=0.0 => (Verdict::Fail, "it is silent"),
        _ => (Verdict::Pass, "the microphone hears something"),
    };
    Check::new(
        "level",
        verdict,
        detail,
        "Unmute the microphone and raise its gain, as with alsamixer",
    )
}

fn rounded(value: f32) -> f32 {
    (value * 100.0).round() / 100.0 + 0.0
}

fn clipping(kind: Kind, values: &[f32], (low, high): (f32, f32), link: &LinkStatus) -> Check {
    let is_in_counts = !kind.has_unit() && (kind.is_breathing() || kind.is_ecg());
    let rails = match link.device {
        Some(device) if is_in_counts => device.rails,
        _ => None,
    };
    let count = |level: f32| values.iter().filter(|&&value| value == level).count();
    // Without known rails, only a top that is level for a fifth of the time gives it away.
    let clipped = rails.map_or_else(
        || {
            Some(count(high))
                .filter(|&count| 5 * count > values.len() && high > low)
                .unwrap_or(0)
        },
        |rails| count(rails.0) + count(rails.1),
    );
    let share = clipped as f64 / values.len() as f64;
    Check::graded(
        "clipping",
        share,
        CLIPPING_BOUNDS,
        format!("{:.1} % of samples at the limit", 100.0 * share),
        "Lower the gain, or press a loose electrode on again",
    )
}

/// `None` where the rate is too low to tell hum from the signal.
fn hum(values: &[f32], step_s: f64, swing: f32) -> Option<Check> {
    let amplitude = |mains_hz: f64| {
        let of_piece = |piece: &[f32]| {
            let level = mean(piece.iter().copied()).unwrap_or(0.0);
            tone_amplitude(
                &piece.iter().map(|value| value - level).collect::<Vec<_>>(),
                mains_hz * step_s,
            )
        };
        Some((
            mains_hz,
            median(
                values
                    .chunks_exact(((HUM_PIECE_S / step_s) as usize).max(1))
                    .map(of_piece),
            )?,
        ))
    };
    let (mains_hz, amplitude) = MAINS_HZ
        .into_iter()
        .filter(|mains_hz| mains_hz * step_s < 0.65)
        .filter_map(amplitude)
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    let share = f64::from(2.0 * amplitude / swing.max(f32::MIN_POSITIVE));
    let detail = if share < 0.01 {
        "none".into()
    } else {
        format!("{:.0} % of the signal, at {mains_hz} Hz", 100.0 * share)
    };
    Some(Check::graded(
        "mains hum",
        share,
        HUM_BOUNDS,
        detail,
        "Attach the reference electrode, run the computer on its battery, and keep the leads from power cords",
    ))
}

/// Single samples far from both neighbours, as when a line loses a digit.
fn spikes(values: &[f32]) -> Check {
    let swing = quantile(values.iter().copied(), 0.98)
        .zip(quantile(values.iter().copied(), 0.1))
        .map_or(0.0, |(high, low)| high - low);
    let is_spike = |three: &&[f32]| {
        (three[1] - three[0]).abs().min((three[1] - three[2]).abs())
            > 1.2 * swing.max(f32::MIN_POSITIVE)
            && (three[0] - three[2]).abs() < swing
    };
    let count = values.windows(3).filter(is_spike).count();
    Check::graded(
        "spikes",
        count as f64 / values.len() as f64,
        SPIKE_BOUNDS,
        format!("{count} stray samples"),
        "Digits are lost or changed on the line; try another cable or adapter, or a lower baud rate",
    )
}

fn zero_offset(values: &[f32], swing: f32) -> Check {
    let level = mean(values.iter().copied()).unwrap_or(0.0);
    let advice = "With no air moving the flow must be 0; look for a leak or water in a hose, or replace a drifted sensor";
    match swing < STILL_LPS {
        true => Check::new(
            "zero offset",
            if level.abs() > ZERO_LPS {
                Verdict::Warn
            } else {
                Verdict::Pass
            },
            format!("{} L/s at rest", rounded(level)),
            advice,
        ),
        false => Check::new(
            "zero offset",
            if level < -2.0 * ZERO_LPS {
                Verdict::Warn
            } else {
                Verdict::Pass
            },
            format!(
                "mean {} L/s; air is moving, so this includes leak",
                rounded(level)
            ),
            advice,
        ),
    }
}
