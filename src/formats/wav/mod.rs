//! WAV sound. Recorders leave lengths wrong in several ways, so `hound` is given a mended header.

mod stream;

use std::io::Read;
use std::path::Path;

use hound::{SampleFormat, WavReader, WavSpec};

pub use self::stream::WavStream;
use super::cursor::Cursor;
use super::error::{Result, warning};
use super::reader::{Header, Options, RATES_HZ, Reader, SignalInfo};
use crate::signal::{Block, Grid, Kind, Packet};

const BLOCK_FRAMES: usize = 16_384;
const MOST_CHANNELS: u16 = 32;
/// The longest format chunk, that of `WAVE_FORMAT_EXTENSIBLE`.
const FORMAT_BYTES: usize = 40;
/// The louder channel is judged over this many blocks.
const JUDGED_BLOCKS: usize = 512;
const REMEDY: &str = "Save it again as PCM or 32-bit float WAV";

#[derive(Clone)]
struct Wav {
    header: Header,
    cursor: Cursor,
    format: Vec<u8>,
    frame_bytes: usize,
    frames_left: u64,
    next_frame: u64,
}

pub fn sniff(start: &[u8]) -> bool {
    start.starts_with(b"RIFF") && start.get(8..12) == Some(b"WAVE")
}

/// The cuff pressures in a name like `3JO8GQ_150_60.wav`.
pub fn range_in_name(path: &Path) -> Option<(f32, f32)> {
    let mut parts = path
        .file_stem()?
        .to_str()?
        .rsplit('_')
        .map(|part| part.parse::<u16>().ok().map(f32::from));
    let end = parts.next()??;
    let start = parts.next()??;
    Some((start, end))
}

pub fn open(mut cursor: Cursor, _: &Options) -> Result<Box<dyn Reader>> {
    let (format, claimed) = find_data(&mut cursor)?;
    let spec = decoder(&format, &[])
        .map_err(|error| {
            cursor.error(
                format!("the sound's format is not supported ({error})"),
                REMEDY,
            )
        })?
        .spec();
    let frame_bytes = usize::from(u16::from_le_bytes([format[12], format[13]]));
    if spec.channels > MOST_CHANNELS
        || !RATES_HZ.contains(&f64::from(spec.sample_rate))
        || frame_bytes == 0
    {
        return Err(cursor.error(
            format!(
                "the header claims {} channels at {} Hz",
                spec.channels, spec.sample_rate
            ),
            REMEDY,
        ));
    }
    let mut header = Header::default();
    // A recorder that streams cannot go back to fill in the length.
    let is_streamed = claimed == 0 || claimed >= 0x7fff_0000;
    if !is_streamed && claimed > cursor.remaining() {
        header.warnings.push(warning(
            &cursor.path,
            "the file is cut short; what is there is used",
        ));
        header.held_share = Some(cursor.remaining() as f64 / claimed as f64);
    }
    let frames = if is_streamed {
        cursor.remaining()
    } else {
        claimed.min(cursor.remaining())
    } / frame_bytes as u64;
    if frames == 0 {
        return Err(cursor.error("the file holds no sound", "Record it again"));
    }
    let rate_hz = f64::from(spec.sample_rate);
    header.end_s = Some(frames as f64 / rate_hz);
    header.signals = (1..=spec.channels)
        .map(|number| SignalInfo::new(&format!("Channel {number}"), "", Some(rate_hz)))
        .collect();
    let mut wav = Wav {
        header,
        cursor,
        format,
        frame_bytes,
        frames_left: frames,
        next_frame: 0,
    };
    let loudest = if spec.channels > 1 {
        wav.clone().loudest_channel()?
    } else {
        0
    };
    wav.header.signals[loudest].known = Some(Kind::Sound);
    Ok(Box::new(wav))
}

/// Leaves the cursor at the samples. Returns the format chunk and the length that the data claims.
fn find_data(cursor: &mut Cursor) -> Result<(Vec<u8>, u64)> {
    let mut format = None;
    cursor.position = 12;
    while let Ok([a, b, c, d, length @ ..]) = <[u8; 8]>::try_from(cursor.take(8)?) {
        let length = u64::from(u32::from_le_bytes(length));
        match (&[a, b, c, d], format.take()) {
            (b"data", Some(format)) => return Ok((format, length)),
            (b"fmt ", _) => format = Some(cursor.peek(FORMAT_BYTES.min(length as usize))?),
            (_, kept) => format = kept,
        }
        cursor.position += length;
        // An odd chunk should be padded, and not every recorder does it.
        cursor.position += u64::from(length % 2 == 1 && cursor.peek(1)? == [0]);
    }
    Err(cursor.error(
        "the file ends before its format and data chunks",
        "Copy or record it again",
    ))
}

fn decoder<'a>(format: &[u8], data: &'a [u8]) -> hound::Result<WavReader<impl Read + 'a>> {
    let length = |bytes: usize| (bytes as u32).to_le_bytes();
    let mut format = format.to_vec();
    if let [
        tag_low,
        tag_high,
        _,
        _,
        r0,
        r1,
        r2,
        r3,
        _,
        _,
        _,
        _,
        a0,
        a1,
        _,
        _,
        ..,
    ] = format[..]
    {
        format[8..12].copy_from_slice(
            &u32::from_le_bytes([r0, r1, r2, r3])
                .wrapping_mul(u32::from(u16::from_le_bytes([a0, a1])))
                .to_le_bytes(),
        );
        // Samples may have fewer bits than their containers. Reading those whole changes only the gain.
        let bits = u16::from_le_bytes([a0, a1])
            .checked_div(u16::from_le_bytes([format[2], format[3]]))
            .unwrap_or(0)
            .wrapping_mul(8)
            .to_le_bytes();
        format[14..16].copy_from_slice(&bits);
        if let Some(valid_bits) = format.get_mut(18..20) {
            valid_bits.copy_from_slice(&bits);
        }
        // Only the extensible format has anything to say past these bytes.
        format.truncate(if [tag_low, tag_high] == [0xfe, 0xff] {
            FORMAT_BYTES
        } else {
            16
        });
    }
    let header = [
        b"RIFF",
        &length(20 + format.len() + data.len())[..],
        b"WAVEfmt ",
        &length(format.len()),
        &format,
        b"data",
        &length(data.len()),
    ]
    .concat();
    WavReader::new(std::io::Cursor::new(header).chain(data))
}

/// The samples of all channels in turn, from -1 to 1.
fn decode(format: &[u8], data: &[u8]) -> hound::Result<Vec<f32>> {
    decoder(format, data).and_then(|reader| match reader.spec() {
        WavSpec {
            sample_format: SampleFormat::Float,
            ..
        } => reader.into_samples::<f32>().collect(),
        WavSpec {
            bits_per_sample, ..
        } => {
            let scale = 0.5_f32.powi(i32::from(bits_per_sample) - 1);
            reader
                .into_samples::<i32>()
                .map(|sample| Ok(sample? as f32 * scale))
                .collect()
        }
    })
}

impl Wav {
    /// The next samples of all channels in turn, from -1 to 1.
    fn samples(&mut self) -> Result<Vec<f32>> {
        let frames = self.frames_left.min(BLOCK_FRAMES as u64);
        let data = self.cursor.take(frames as usize * self.frame_bytes)?;
        self.frames_left -= frames;
        self.next_frame += frames;
        decode(&self.format, &data).map_err(|error| {
            self.cursor
                .error(format!("the samples cannot be read ({error})"), REMEDY)
        })
    }

    /// A stethoscope is often on one side of a stereo file.
    fn loudest_channel(mut self) -> Result<usize> {
        let mut energies = vec![0.0_f64; self.header.signals.len()];
        for _ in 0..JUDGED_BLOCKS {
            for frame in self.samples()?.chunks(energies.len()) {
                for (energy, &value) in energies.iter_mut().zip(frame) {
                    *energy += f64::from(value * value);
                }
            }
        }
        Ok((0..energies.len())
            .rev()
            .max_by(|&a, &b| energies[a].total_cmp(&energies[b]))
            .unwrap_or(0))
    }
}

impl Reader for Wav {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let grid = Grid::from_rate(0.0, self.header.signals[0].rate_hz.unwrap_or(1.0));
        let channels = self.header.signals.len();
        let start = grid.slot(self.next_frame);
        let samples = self.samples()?;
        out.extend((0..channels).map(|channel| {
            Packet::Samples(
                channel,
                Block::new(
                    start,
                    samples
                        .iter()
                        .skip(channel)
                        .step_by(channels)
                        .copied()
                        .collect(),
                ),
            )
        }));
        Ok((self.frames_left > 0).then(|| grid.slot(self.next_frame - 1).time_s()))
    }

    fn progress(&self) -> f64 {
        self.cursor.progress()
    }
}
