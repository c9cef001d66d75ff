//! What is heard while a cuff is still deflating. It is for the screen, and no reading depends on it.

use super::excerpt::Excerpt;
use super::korotkoff;
use crate::dsp::mean;

/// The screen shows this much of the deflation.
pub const SHOWN_S: f64 = 30.0;
/// The pace that guidelines for auscultation ask for.
pub const RIGHT_PACE_MMHG_PER_S: std::ops::RangeInclusive<f32> = 2.0..=3.0;
/// The pace is the fall from one such stretch to the next, each long enough to hide the pulses.
const PACE_STRETCH_S: f64 = 1.5;
/// A rise faster than this is the pump.
const PUMPING_MMHG_PER_S: f32 = 1.0;
/// The level is that of the loudest moment in this long, so that it follows the beats.
pub const LEVEL_S: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    Unknown,
    Pumping,
    /// As the cuff's sensor gives it.
    Falling {
        mmhg_per_s: f32,
    },
    /// Without a sensor: where the gauge should stand by now.
    Guide {
        mmhg: f32,
    },
}

#[derive(Clone, Debug)]
pub struct Deflation {
    pub since_s: f64,
    pub pace: Pace,
    /// The loudness of the last [`SHOWN_S`], where there is a microphone.
    pub envelope: Option<Excerpt>,
    /// Brief sounds in that time. Which of them are beats is decided at the end.
    pub sounds_s: Vec<f64>,
}

impl Deflation {
    pub(super) fn new(since_s: f64, pace: Pace, sound: Option<&Excerpt>) -> Self {
        let envelope = sound.map(korotkoff::envelope);
        Self {
            since_s,
            pace,
            sounds_s: envelope
                .as_ref()
                .map(korotkoff::brief_sounds_s)
                .unwrap_or_default(),
            envelope,
        }
    }
}

impl Pace {
    pub(super) fn of_cuff(cuff: &Excerpt) -> Self {
        let level = |ago_s: f64| {
            let end_s = cuff.end_s() - ago_s;
            let start_s =
                Some(end_s - PACE_STRETCH_S).filter(|&start_s| start_s >= cuff.start_s)?;
            mean(cuff.cut(start_s, end_s).values)
        };
        let Some((earlier, later)) = level(PACE_STRETCH_S).zip(level(0.0)) else {
            return Self::Unknown;
        };
        match (earlier - later) / PACE_STRETCH_S as f32 {
            fall if fall < -PUMPING_MMHG_PER_S => Self::Pumping,
            fall => Self::Falling {
                mmhg_per_s: fall.max(0.0),
            },
        }
    }

    pub(super) fn guide(start_mmhg: f32, end_mmhg: f32, elapsed_s: f64) -> Self {
        let right_pace = RIGHT_PACE_MMHG_PER_S
            .start()
            .midpoint(*RIGHT_PACE_MMHG_PER_S.end());
        Self::Guide {
            mmhg: (start_mmhg - right_pace * elapsed_s as f32).max(end_mmhg),
        }
    }
}

/// In decibels below the loudest that a sound card can give.
pub(super) fn level_db(sound: &Excerpt) -> f32 {
    const SILENCE: f32 = 1e-5;
    let envelope = korotkoff::envelope(sound);
    20.0 * envelope.values.into_iter().fold(SILENCE, f32::max).log10()
}
