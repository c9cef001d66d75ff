//! The shape of a normal beat.

/// P, Q, R, S and T waves in mV, `since_s` after the R peak of a heart that beats every `beat_s`.
pub fn ecg_complex(since_s: f64, beat_s: f64, t_wave_mv: f64) -> f64 {
    let stretch = beat_s.min(1.2).sqrt();
    let waves = [
        (-0.17 * stretch, 0.022, 0.12),
        (-0.025, 0.008, -0.1),
        (0.0, 0.01, 1.1),
        (0.026, 0.009, -0.25),
        (0.27 * stretch, 0.05 * stretch, t_wave_mv),
    ];
    let near = waves
        .iter()
        .map(|&(at_s, width_s, mv)| ((since_s - at_s) / width_s, mv))
        .filter(|wave| wave.0.abs() < 5.0);
    near.map(|(distance, mv)| mv * (-0.5 * distance * distance).exp())
        .sum()
}
