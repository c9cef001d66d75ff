//! Tells a wire format from a sample of its bytes.

use super::DEVICES;
use super::protocol::{Device, DeviceSettings, Timing};
use super::stream::Stream;

/// This share of the bytes must decode. Noise reaches about 0.15 with the loosest format.
const LEAST_GOOD_SHARE: f64 = 0.6;
/// Frames needed, unless a single one is this long and so proof enough.
const LEAST_FRAMES: u64 = 8;
const TELLING_FRAME_BYTES: usize = 100;
/// A later format in the table must decode this much more to win.
const CLEAR_LEAD: f64 = 0.1;
/// A measured rate this close to a device's settles a tie.
const RATE_MATCH: f64 = 0.15;

#[derive(Clone, Debug)]
pub struct Detected {
    pub device: &'static Device,
    /// Set when another device sends the very same frames.
    pub doubt: Option<String>,
    /// Whether a format that is slow to give its first frame fits as well, so that more bytes could tell.
    pub is_tentative: bool,
}

/// Tries `only` that device, or else all. `baud` and `bytes_per_s` are known for a port.
pub fn detect(
    bytes: &[u8],
    only: Option<&Device>,
    baud: Option<u32>,
    bytes_per_s: Option<f64>,
) -> Option<Detected> {
    let mut may_be_other = false;
    let share = |device: &'static Device| {
        let mut stream = Stream::new(device, &DeviceSettings::default());
        stream.push(bytes, &mut Vec::new());
        let least_frames = if device.frame_bytes >= TELLING_FRAME_BYTES || device.rate_hz <= 1.0 {
            1
        } else {
            LEAST_FRAMES
        };
        let share = stream.counts.good_bytes as f64 / bytes.len() as f64;
        may_be_other |= device.timing == Timing::Fixed
            && share >= LEAST_GOOD_SHARE
            && stream.counts.frames < least_frames;
        // Any prose is valid between the numbers of a text stream, so only its frames count.
        let is_mostly_frames = device.timing != Timing::Unclocked
            || 2 * stream.counts.frames as usize > memchr::memchr_iter(b'\n', bytes).count();
        (stream.counts.frames >= least_frames && share >= LEAST_GOOD_SHARE && is_mostly_frames)
            .then_some((device, share))
    };
    let fits: Vec<(&'static Device, f64)> = DEVICES
        .into_iter()
        .filter(|device| only.is_none_or(|only| only.name == device.name))
        .filter_map(share)
        .collect();
    let specific = fits
        .iter()
        .copied()
        .filter(|fit| fit.0.timing != Timing::Unclocked);
    let (best, best_share) = specific
        .reduce(|best, fit| {
            if fit.1 > best.1 + CLEAR_LEAD {
                fit
            } else {
                best
            }
        })
        .or(fits.first().copied())?;
    let twins: Vec<&'static Device> = fits
        .iter()
        .filter(|fit| fit.1 == best_share && fit.0.frame_bytes == best.frame_bytes)
        .map(|fit| fit.0)
        .collect();
    if twins.len() < 2 {
        return Some(Detected {
            device: best,
            doubt: None,
            is_tentative: may_be_other && best.timing == Timing::Unclocked,
        });
    }
    let has_rate = |device: &&Device| {
        bytes_per_s.is_some_and(|speed| {
            (speed / device.frame_bytes as f64 / device.rate_hz - 1.0).abs() < RATE_MATCH
        })
    };
    let has_baud = |device: &&Device| baud.is_some_and(|baud| device.bauds.contains(&baud));
    let (device, basis) = match (
        twins.iter().copied().find(has_rate),
        twins.iter().copied().find(has_baud),
    ) {
        (Some(device), _) => (device, "by its frame rate"),
        (_, Some(device)) => (device, "by the line speed"),
        _ => (best, "as a guess"),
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
