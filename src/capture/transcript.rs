//! Keeps what a port gave during a check.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::devices::{Entry, Happening};
use crate::formats::bundle::{Capture, Step};

/// Ten minutes of the fastest port.
const MOST_BYTES: usize = 16 << 20;

#[derive(Default)]
struct Kept {
    capture: Capture,
    /// The line's speed now, or 0 where it has none.
    baud: u32,
    bytes: usize,
}

/// Its clones share what is kept.
#[derive(Clone, Default)]
pub struct Transcript(Arc<Mutex<Kept>>);

impl Transcript {
    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note_speed(&self, baud: u32) {
        self.kept().baud = baud;
    }

    pub(super) fn note(&self, entry: &Entry) {
        let mut kept = self.kept();
        let at_s = entry.host_us as f64 / 1e6;
        let bytes = match entry.what.clone() {
            Happening::Bytes { bytes, .. } => bytes,
            // This is the message without the patient's details.
            Happening::Message { message, .. } => message.framed(at_s),
            Happening::Opened {
                device,
                baud,
                doubt,
                ..
            } => {
                kept.baud = baud;
                return kept.capture.steps.push(Step::Opened {
                    at_s,
                    device,
                    baud,
                    doubt,
                });
            }
            Happening::Closed { why, .. } => {
                return kept.capture.steps.push(Step::Closed { at_s, why });
            }
            _ => return,
        };
        kept.bytes += bytes.len();
        if kept.bytes > MOST_BYTES {
            kept.capture.is_cut_short = true;
        } else {
            let baud = kept.baud;
            kept.capture.add_read(at_s, baud, &bytes);
        }
    }

    pub fn capture(&self) -> Capture {
        self.kept().capture.clone()
    }
}
