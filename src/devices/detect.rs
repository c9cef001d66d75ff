//! Tells a wire format from a sample of its bytes.

use super::DEVICES;
use super::protocol::{Device, DeviceSettings, Timing};
use super::stream::Stream;
use super::text::labelled_lines;

/// This share of the bytes must decode. Noise reaches about 0.15 with the loosest format.
const LEAST_GOOD_SHARE: f64 = 0.6;
/// Frames needed, unless a single one is this long and so proof enough.
const LEAST_FRAMES: u64 = 8;
const TELLING_FRAME_BYTES: usize = 100;
/// A board that prints a line every few seconds would take longer over eight than its port is listened to.
const LEAST_SLOW_LINES: u64 = 2;
/// A later format in the table must decode this much more to win.
const CLEAR_LEAD: f64 = 0.1;
/// A measured rate this close to a device's settles a tie.
const TIE_RATE_MATCH: f64 = 0.15;

#[derive(Clone, Debug)]
pub struct Detected {
    pub device: &'static Device,
    /// Set when another device sends the very same frames.
    pub doubt: Option<String>,
    /// Whether a format that is slow to give its first frame fits as well, so that more bytes could tell.
    pub is_tentative: bool,
}

/// How much of the bytes one format understands.
#[derive(Clone, Copy)]
struct Fit {
    device: &'static Device,
    frames: u64,
    good_share: f64,
}

impl Fit {
    fn of(device: &'static Device, bytes: &[u8]) -> Self {
        let mut stream = Stream::new(device, &DeviceSettings::default());
        stream.push(bytes, &mut Vec::new());
        Self {
            device,
            frames: stream.counts.frames,
            good_share: stream.counts.good_bytes as f64 / bytes.len() as f64,
        }
    }

    /// Plain lines of numbers, which the lines of other formats can pass for.
    fn is_plain_text(&self) -> bool {
        self.device.timing == Timing::Unclocked
    }

    fn least_frames(&self) -> u64 {
        let is_one_enough =
            self.device.frame_bytes >= TELLING_FRAME_BYTES || self.device.rate_hz <= 1.0;
        if is_one_enough { 1 } else { LEAST_FRAMES }
    }

    fn is_proven(&self, lines: usize, is_slow_text: bool) -> bool {
        let least_frames = if self.is_plain_text() && is_slow_text {
            LEAST_SLOW_LINES
        } else {
            self.least_frames()
        };
        // Any prose is valid between the numbers of a text stream, so only its frames count.
        let is_mostly_frames = !self.is_plain_text() || 2 * self.frames as usize > lines;
        self.frames >= least_frames && self.good_share >= LEAST_GOOD_SHARE && is_mostly_frames
    }

    fn needs_more_bytes(&self) -> bool {
        self.device.timing == Timing::Fixed
            && self.good_share >= LEAST_GOOD_SHARE
            && self.frames < self.least_frames()
    }
}

/// Tries `only` that device, or else all. `baud` is known for a port, and `bytes_per_s` once it has been heard for a while.
pub fn detect(
    bytes: &[u8],
    only: Option<&Device>,
    baud: Option<u32>,
    bytes_per_s: Option<f64>,
) -> Option<Detected> {
    let mut fits: Vec<Fit> = DEVICES
        .into_iter()
        .filter(|device| only.is_none_or(|only| only.name == device.name))
        .map(|device| Fit::of(device, bytes))
        .collect();
    let may_be_other = fits.iter().any(Fit::needs_more_bytes);
    let is_only_text = fits
        .iter()
        .all(|fit| fit.is_plain_text() || fit.frames == 0);
    let is_slow_text = is_only_text && bytes_per_s.is_some();
    // Between lines that name their signal, any amount of chatter may stand.
    let lines = match labelled_lines(bytes) as u64 {
        LEAST_SLOW_LINES.. => 0,
        _ => memchr::memchr_iter(b'\n', bytes).count(),
    };
    fits.retain(|fit| fit.is_proven(lines, is_slow_text));

    let best = fits
        .iter()
        .filter(|fit| !fit.is_plain_text())
        .reduce(|best, fit| {
            if fit.good_share > best.good_share + CLEAR_LEAD {
                fit
            } else {
                best
            }
        })
        .or(fits.first())?;
    let twins: Vec<&'static Device> = fits
        .iter()
        .filter(|fit| {
            fit.good_share == best.good_share && fit.device.frame_bytes == best.device.frame_bytes
        })
        .map(|fit| fit.device)
        .collect();
    if twins.len() < 2 {
        return Some(Detected {
            device: best.device,
            doubt: None,
            is_tentative: may_be_other && best.is_plain_text(),
        });
    }
    let has_rate = |device: &&Device| {
        bytes_per_s.is_some_and(|speed| {
            (speed / device.frame_bytes as f64 / device.rate_hz - 1.0).abs() < TIE_RATE_MATCH
        })
    };
    let has_baud = |device: &&Device| baud.is_some_and(|baud| device.bauds.contains(&baud));
    let (device, basis) = match (
        twins.iter().copied().find(has_rate),
        twins.iter().copied().find(has_baud),
    ) {
        (Some(device), _) => (device, "by its frame rate"),
        (_, Some(device)) => (device, "by the line speed"),
        _ => (best.device, "as a guess"),
    };
    let names: Vec<&str> = twins.iter().map(|twin| twin.name).collect();
    Some(Detected {
        device,
        is_tentative: false,
        doubt: Some(format!(
            "{} send the same frames; {} is taken {basis}, and --device settles it",
            names.join(" and "),
            device.name
        )),
    })
}
