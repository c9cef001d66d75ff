use super::wave::PulseWave;
use crate::analysis::testing::*;
use crate::signal::Grid;

fn wave(rate_hz: f64, value: impl FnMut(f64) -> f64) -> PulseWave {
    let mut wave = PulseWave::default();
    wave.push(
        Grid::from_rate(0.0, rate_hz).slot(0),
        &sampled(rate_hz, 60.0, value),
    );
    wave
}

#[test]
fn a_pulse_with_a_notch_is_counted_once_at_any_pace_and_rate() {
    for (rate_hz, period_s) in [25.0, 60.0, 125.0]
        .into_iter()
        .flat_map(|rate_hz| [0.3, 0.8, 2.0].map(|period_s| (rate_hz, period_s)))
    {
        let scale_s = f64::min(period_s, 0.9);
        let bump = |t: f64, at: f64, width: f64| {
            (-0.5 * ((t % period_s / scale_s - at) / width).powi(2)).exp()
        };
        let wave = wave(rate_hz, |t| {
            500.0 + 90.0 * bump(t, 0.25, 0.08) + 40.0 * bump(t, 0.5, 0.13)
        });
        assert!(
            wave.proven_s.is_some_and(|time_s| time_s > 57.0),
            "{rate_hz} Hz, {period_s} s"
        );
        assert_near(
            wave.recent[7].time_s - wave.recent[0].time_s,
            7.0 * period_s,
            0.06,
        );
    }
}

#[test]
fn noise_and_drift_prove_no_pulse() {
    let mut noise = noise(1);
    assert_eq!(wave(60.0, |_| noise()).proven_s, None);
    assert_eq!(wave(60.0, |t| t + 0.01 * noise()).proven_s, None);
}

#[test]
fn the_pulse_is_found_again_after_a_shaking_hand_at_the_start_or_later() {
    use crate::signal::{EventKind, Kind};
    for shaking_s in [0.0..10.0, 40.0..100.0] {
        let pleth = sampled(100.0, 150.0, |t| {
            let shake = if shaking_s.contains(&t) {
                20.0 * (12.0 * t + t.sin()).sin()
            } else {
                0.0
            };
            (-((t % 0.8 - 0.25) / 0.1).powi(2)).exp()
                + 0.4 * (-((t % 0.8 - 0.5) / 0.12).powi(2)).exp()
                + shake
        });
        let summary = analysed(Kind::Pleth, 100.0, pleth);
        let standing = Vec::from_iter(
            summary
                .alarms
                .iter()
                .filter(|alarm| alarm.end_s.is_none_or(|end_s| end_s > shaking_s.end + 20.0)),
        );
        assert!(
            standing.is_empty() && alarms(&summary, EventKind::NoPulse).is_empty(),
            "{:?}",
            summary.alarms
        );
    }
}

#[test]
fn a_pleth_is_counted_alike_whichever_way_up_it_is() {
    for sign in [1.0, -1.0] {
        let mut wave = super::Pulses::default().pleth;
        let light = sampled(50.0, 60.0, |t| {
            let since_s = t % 1.15;
            let volume = (1.0 - (-(since_s / 0.09).powi(2)).exp()) * (-since_s / 0.4).exp();
            let after_notch = 0.2 * (-((since_s - 0.5) / 0.08).powi(2)).exp();
            250_000.0 + sign * 800.0 * (volume + after_notch)
        });
        wave.push(Grid::from_rate(0.0, 50.0).slot(0), &light);
        assert_eq!(wave.polarity.unwrap().is_upside_down, sign < 0.0);
        assert_near(wave.mean_rate_bpm().unwrap(), 60.0 / 1.15, 0.5);
    }
}
