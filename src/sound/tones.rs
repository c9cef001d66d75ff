//! The pattern of beeps for each priority, as a WAV file.

use std::f32::consts::TAU;
use std::io::Cursor;

use crate::signal::Priority;

const RATE_HZ: u32 = 16_000;
/// Overtones carry over a ward's noise and through a small loudspeaker, where a pure tone is lost.
const HARMONICS: [f32; 5] = [0.36, 0.22, 0.16, 0.12, 0.1];
/// A beep that begins or ends faster than this clicks.
const RAMP_S: f32 = 0.02;
/// A sound card that has slept swallows the first moments.
const LEAD_IN_S: f32 = 0.1;
const BETWEEN_PATTERNS_S: f32 = 1.0;

struct Pattern {
    pitch_hz: f32,
    beep_s: f32,
    /// The pause after each beep.
    pauses_s: &'static [f32],
}

/// Ten beeps as three and two and again, three beeps, or one, as hospital monitors have them.
const fn pattern(priority: Priority) -> Pattern {
    match priority {
        Priority::High => Pattern {
            pitch_hz: 784.0,
            beep_s: 0.15,
            pauses_s: &[0.1, 0.1, 0.35, 0.1, 0.7, 0.1, 0.1, 0.35, 0.1, 0.1],
        },
        Priority::Medium => Pattern {
            pitch_hz: 587.0,
            beep_s: 0.2,
            pauses_s: &[0.2; 3],
        },
        Priority::Low | Priority::Info => Pattern {
            pitch_hz: 440.0,
            beep_s: 0.25,
            pauses_s: &[0.2],
        },
    }
}

fn times_s(length_s: f32) -> impl Iterator<Item = f32> {
    (0..(length_s * RATE_HZ as f32) as u32).map(|count| count as f32 / RATE_HZ as f32)
}

fn silence(length_s: f32) -> impl Iterator<Item = f32> {
    times_s(length_s).map(|_| 0.0)
}

impl Pattern {
    fn beep(&self) -> impl Iterator<Item = f32> {
        times_s(self.beep_s).map(|time_s| {
            let loudness = (time_s.min(self.beep_s - time_s) / RAMP_S).min(1.0);
            let phase = TAU * self.pitch_hz * time_s;
            let overtones = (1_u8..).zip(HARMONICS);
            let level = overtones.map(|(order, share)| share * (f32::from(order) * phase).sin());
            loudness * level.sum::<f32>()
        })
    }
}

/// Each pattern in turn. With none it is a moment of silence, which tries the player unheard.
pub fn wav(priorities: &[Priority]) -> hound::Result<Vec<u8>> {
    let mut samples = Vec::from_iter(silence(LEAD_IN_S));
    for (position, &priority) in priorities.iter().enumerate() {
        if position > 0 {
            samples.extend(silence(BETWEEN_PATTERNS_S));
        }
        let pattern = pattern(priority);
        for &pause_s in pattern.pauses_s {
            samples.extend(pattern.beep().chain(silence(pause_s)));
        }
    }
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: RATE_HZ,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut file = Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut file, format)?;
    for sample in samples {
        writer.write_sample((sample * f32::from(i16::MAX)) as i16)?;
    }
    writer.finalize()?;
    Ok(file.into_inner())
}
