//! WAV sound that arrives piece by piece, and has no end.

use super::{FORMAT_BYTES, MOST_CHANNELS, decode, decoder};

/// A recorder's notes before the sound are far shorter.
const LONGEST_HEADER_BYTES: usize = 1 << 16;
const RIFF_BYTES: usize = 12;
const CHUNK_HEAD_BYTES: usize = 8;

struct Format {
    chunk: Vec<u8>,
    rate_hz: f64,
    channels: usize,
    frame_bytes: usize,
}

impl Format {
    fn of(chunk: &[u8]) -> Result<Self, String> {
        let chunk = &chunk[..chunk.len().min(FORMAT_BYTES)];
        let spec = decoder(chunk, &[])
            .map_err(|error| format!("the sound's format is not supported ({error})"))?
            .spec();
        let frame_bytes = usize::from(u16::from_le_bytes([chunk[12], chunk[13]]));
        if !(1..=MOST_CHANNELS).contains(&spec.channels) || frame_bytes == 0 {
            return Err(format!("the sound claims {} channels", spec.channels));
        }
        Ok(Self {
            chunk: chunk.into(),
            rate_hz: spec.sample_rate.into(),
            channels: spec.channels.into(),
            frame_bytes,
        })
    }
}

#[derive(Default)]
pub struct WavStream {
    unread: Vec<u8>,
    format: Option<Format>,
}

impl WavStream {
    pub const SIGNATURE: &[u8] = b"RIFF";

    /// `None` until the header is whole.
    pub fn rate_hz(&self) -> Option<f64> {
        self.format.as_ref().map(|format| format.rate_hz)
    }

    /// The samples that these bytes complete, from -1 to 1. The channels are mixed, since a stethoscope may be on either.
    pub fn push(&mut self, bytes: &[u8]) -> Result<Vec<f32>, String> {
        self.unread.extend(bytes);
        if self.format.is_none() {
            self.read_header()?;
        }
        let Some(format) = &self.format else {
            return Ok(Vec::new());
        };
        let whole = self.unread.len() / format.frame_bytes * format.frame_bytes;
        let samples = decode(&format.chunk, &self.unread[..whole])
            .map_err(|error| format!("the samples cannot be read ({error})"))?;
        self.unread.drain(..whole);
        let mix = |frame: &[f32]| frame.iter().sum::<f32>() / format.channels as f32;
        Ok(samples.chunks(format.channels).map(mix).collect())
    }

    fn read_header(&mut self) -> Result<(), String> {
        let mut position = RIFF_BYTES;
        let mut format_chunk = None;
        while let Some(&[a, b, c, d, l0, l1, l2, l3]) =
            self.unread.get(position..).and_then(<[u8]>::first_chunk)
        {
            let start = position + CHUNK_HEAD_BYTES;
            let length = u32::from_le_bytes([l0, l1, l2, l3]) as usize;
            match &[a, b, c, d] {
                b"data" => {
                    self.format = Some(Format::of(format_chunk.ok_or("the sound has no format")?)?);
                    self.unread.drain(..start);
                    return Ok(());
                }
                b"fmt " => format_chunk = self.unread.get(start..start + length),
                _ => {}
            }
            position = start + length + length % 2;
        }
        if self.unread.len() > LONGEST_HEADER_BYTES {
            return Err("the WAV header has no end".into());
        }
        Ok(())
    }
}
