//! A device's own numbers, where the waves that they come from are not there.

use super::track::Track;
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
        if let Some(vital) = number.kind.vital().filter(|_| is_needed) {
            vitals[vital] = number.latest();
            filled.push(vital);
        }
    }
    filled
}
