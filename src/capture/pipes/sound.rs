//! Turns WAV sound into a stethoscope's frames. Nothing that holds speech gets past here.

use std::time::Instant;

use crate::devices::stethoscope;
use crate::dsp::LowBand;
use crate::formats::WavStream;

const HIGHEST_RATE_HZ: f64 = 384_000.0;
/// Sound that is piped from a file is held to real time, so that keys and a cuff stay in step with it.
/// A sound card's clock may be this much faster than the computer's.
const FASTEST_PACE: f64 = 1.005;

#[derive(Default)]
pub struct Sound {
    wav: WavStream,
    band: Option<LowBand>,
    /// When the first sample came.
    started: Option<Instant>,
    frames: Vec<u8>,
    given_frames: u64,
}

impl Sound {
    pub fn push(&mut self, bytes: &[u8]) -> Result<(), String> {
        let samples = self.wav.push(bytes)?;
        let kept_hz = stethoscope::DEVICE.rate_hz;
        let Some(rate_hz) = self.wav.rate_hz() else {
            return Ok(());
        };
        if !(kept_hz..=HIGHEST_RATE_HZ).contains(&rate_hz) {
            return Err(format!(
                "the sound has {rate_hz} samples a second, and needs {kept_hz} to {HIGHEST_RATE_HZ}"
            ));
        }
        let band = self
            .band
            .get_or_insert_with(|| LowBand::new(rate_hz, kept_hz));
        self.frames
            .extend(band.run(samples).into_iter().flat_map(stethoscope::frame));
        if self.has_frames() {
            self.started.get_or_insert_with(Instant::now);
        }
        Ok(())
    }

    pub const fn has_frames(&self) -> bool {
        !self.frames.is_empty()
    }

    /// Fills `buffer` with the frames that are due, and returns their bytes.
    pub fn take(&mut self, buffer: &mut [u8]) -> usize {
        let device = &stethoscope::DEVICE;
        let elapsed_s = self
            .started
            .map_or(0.0, |started| started.elapsed().as_secs_f64());
        let due =
            ((elapsed_s * FASTEST_PACE * device.rate_hz) as u64).saturating_sub(self.given_frames);
        let room = buffer.len().min(self.frames.len()) / device.frame_bytes;
        let count = room.min(due as usize);
        let length = count * device.frame_bytes;
        buffer[..length].copy_from_slice(&self.frames[..length]);
        self.frames.drain(..length);
        self.given_frames += count as u64;
        length
    }
}
