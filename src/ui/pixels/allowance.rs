//! How many bytes of a picture may be on their way. SSH buffers megabytes, and an alarm would wait behind them all.

use std::time::Duration;

/// One batch should keep the link busy for no longer than this.
const BATCH_TIME: Duration = Duration::from_millis(250);
/// A batch is at most this many times the last, since a small one says little of the link.
const GROWTH: usize = 4;
/// While a patient is watched. A link may slow down at any moment, and at 900 bytes a second this takes about 2 s.
const MOST_LIVE_BYTES: usize = 1500;

/// Each batch ends with a status query, and the next waits for its answer.
#[derive(Default)]
pub struct Allowance {
    bytes: usize,
    unanswered: Option<Batch>,
    /// The link's own delay. `None` until the terminal has answered.
    quickest: Option<Duration>,
}

#[derive(Clone, Copy)]
struct Batch {
    sent: Duration,
    bytes: usize,
}

impl Allowance {
    /// A batch ends with the tile that reaches this. `None` while nothing may be sent.
    pub fn bytes(&self, is_live: bool) -> Option<usize> {
        match (self.quickest, self.unanswered) {
            // Such a terminal has pictures only because the user asked for them.
            (None, _) => (!is_live).then_some(usize::MAX),
            (Some(_), Some(_)) => None,
            (Some(_), None) if is_live => Some(self.bytes.min(MOST_LIVE_BYTES)),
            (Some(_), None) => Some(self.bytes),
        }
    }

    pub const fn sent(&mut self, bytes: usize, now: Duration) {
        self.unanswered = Some(Batch { sent: now, bytes });
    }

    pub fn answered(&mut self, now: Duration) {
        let Some(batch) = self.unanswered.take() else {
            return;
        };
        let took = now.saturating_sub(batch.sent);
        let quickest = *self
            .quickest
            .insert(self.quickest.map_or(took, |own| own.min(took)));
        let busy = (took - quickest).max(BATCH_TIME / GROWTH as u32);
        let fitting = (batch.bytes as f64 * BATCH_TIME.div_duration_f64(busy)) as usize;
        self.bytes = if busy > BATCH_TIME {
            fitting
        } else {
            self.bytes.max(fitting)
        };
    }
}
