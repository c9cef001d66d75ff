use super::PulseWave;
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
