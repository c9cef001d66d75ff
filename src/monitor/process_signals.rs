//! The Unix signals that ask this process to end.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use super::stop::StopReason;

/// The signals that have come. Once this exists, none of them kills the process.
#[derive(Clone, Default)]
pub struct ProcessSignals {
    interrupt: Arc<AtomicBool>,
    terminate: Arc<AtomicBool>,
    hang_up: Arc<AtomicBool>,
    only_detaches: bool,
}

impl ProcessSignals {
    pub fn catch() -> io::Result<Self> {
        let signals = Self::default();
        // A file size limit must fail the write, like a full disk, and not end the monitor.
        for (signal, flag) in [
            (SIGINT, &signals.interrupt),
            (SIGTERM, &signals.terminate),
            (SIGHUP, &signals.hang_up),
            (SIGXFSZ, &Arc::default()),
        ] {
            signal_hook::flag::register(signal, Arc::clone(flag))?;
        }
        Ok(signals)
    }

    /// A signal to end then closes the screen, and leaves the monitor running.
    pub fn only_detaching(self) -> Self {
        Self {
            only_detaches: true,
            ..self
        }
    }

    pub const fn only_detaches(&self) -> bool {
        self.only_detaches
    }

    pub fn should_end(&self) -> bool {
        self.terminate.load(Ordering::Relaxed) || self.interrupt.load(Ordering::Relaxed)
    }

    /// Ctrl-C is a person. SIGTERM may be a shutdown.
    pub fn stop_reason(&self) -> StopReason {
        if self.interrupt.load(Ordering::Relaxed) {
            StopReason::Interrupted
        } else {
            StopReason::Signalled
        }
    }

    pub fn has_hung_up(&self) -> bool {
        self.hang_up.load(Ordering::Relaxed)
    }
}
