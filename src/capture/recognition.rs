//! Notices that the device on a port may no longer be the one that was found there.

use crate::devices::{Device, DeviceSettings, Stream};

/// Bytes are judged in windows of this long, and this many bad ones in a row are another device.
const JUDGED_BYTES_S: f64 = 2.0;
const BAD_WINDOWS: u32 = 2;
/// A bad window has less than one byte in this many understood.
const BYTES_PER_GOOD_BYTE: u64 = 4;
/// After this long a silence, or this many periods of a slow device, another may be waiting for its start command.
const SWAP_SILENCE_S: f64 = 10.0;
const SILENT_PERIODS: f64 = 6.0;

pub struct Recognition {
    stream: Stream,
    /// The window's start, and the counts of all bytes and of good ones then.
    window: (f64, u64, u64),
    bad_windows: u32,
    heard_s: f64,
}

impl Recognition {
    pub fn new(device: &'static Device, now_s: f64) -> Self {
        Self {
            stream: Stream::new(device, &DeviceSettings::default()),
            window: (now_s, 0, 0),
            bad_windows: 0,
            heard_s: now_s,
        }
    }

    pub fn hear(&mut self, bytes: &[u8], now_s: f64) {
        if !bytes.is_empty() {
            self.heard_s = now_s;
            self.stream.push(bytes, &mut Vec::new());
        }
        let counts = self.stream.counts;
        let (start_s, bytes, good_bytes) = self.window;
        if now_s - start_s >= JUDGED_BYTES_S && counts.bytes > bytes {
            let is_bad =
                BYTES_PER_GOOD_BYTE * (counts.good_bytes - good_bytes) < counts.bytes - bytes;
            self.bad_windows = if is_bad { self.bad_windows + 1 } else { 0 };
            self.window = (now_s, counts.bytes, counts.good_bytes);
        }
    }

    pub const fn is_garbled(&self) -> bool {
        self.bad_windows >= BAD_WINDOWS
    }

    pub fn is_silent(&self, now_s: f64) -> bool {
        now_s - self.heard_s > SWAP_SILENCE_S.max(SILENT_PERIODS / self.stream.device.rate_hz)
    }
}
