//! A device's own numbers, where the waves that they come from are not there.

use crate::analysis::vocabulary::Track;
use crate::signal::{Kind, Vital, Vitals};

/// A monitor's EtCO2 that is this much above its wave's shows that the wave has reached the end of its scale.
const CLIPPED_MMHG: f32 = 2.0;

/// Whether a track is a number that has worked, and that nothing else watches the patient in place of.
pub fn is_relied_on(number: &Track, tracks: &[Track]) -> bool {
    let has_wave = tracks
        .iter()
        .any(|wave| wave.is_present && number.kind.stands_in_for(wave.kind));
    number.valid_s > 0.0 && !has_wave
}

/// The age of the heart rate or the SpO2, if either is watched only by numbers that are far apart.
pub fn slow_numbers_age_s(tracks: &[Track], now_s: f64) -> Option<f64> {
    /// A patient can come to harm between numbers that are further apart.
    const SLOW_FEED_STEP_S: f64 = 20.0;
    let is_watched = |track: &&Track| {
        track.kind == Kind::Spo2
            || (track.kind == Kind::DeviceHeartRate && is_relied_on(track, tracks))
    };
    let slow = tracks
        .iter()
        .filter(is_watched)
        .filter(|track| track.step_s() >= SLOW_FEED_STEP_S && track.latest().is_ok());
    slow.filter_map(|track| Some((now_s - track.valid_until_s()?).max(0.0)))
        .reduce(f64::max)
}

/// Fills in the vitals that no running wave gives. Returns those.
pub fn stand_in(tracks: &[Track], vitals: &mut Vitals) -> Vec<Vital> {
    let mut filled = Vec::new();
    for number in tracks.iter().filter(|track| track.kind.is_stand_in()) {
        let has_running_wave = tracks
            .iter()
            .any(|wave| number.kind.stands_in_for(wave.kind) && wave.latest().is_ok());
        let is_beyond_wave = match (number.kind, number.latest(), vitals[Vital::Etco2]) {
            (Kind::Etco2, Ok(own_mmhg), Ok(wave_mmhg)) => own_mmhg - wave_mmhg > CLIPPED_MMHG,
            _ => false,
        };
        let is_needed = is_beyond_wave
            || is_relied_on(number, tracks)
            || (!has_running_wave && number.latest().is_ok());
        if is_needed && let Some(vital) = number.kind.vital() {
            vitals[vital] = number.latest();
            filled.push(vital);
        }
    }
    filled
}
