//! Home-made boards on pseudo-terminals.

use std::fs::File;
use std::io::Write;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use crate::harness::*;

const LINE_EVERY: Duration = Duration::from_millis(100);

/// The far end and the near end of a port under this name in the site's folder.
fn raw_port(site: &Site, name: &str) -> (File, File) {
    let (device, held, path) = pseudo_terminal();
    let mut modes = tcgetattr(&held).unwrap();
    modes.make_raw();
    tcsetattr(&held, OptionalActions::Now, &modes).unwrap();
    std::os::unix::fs::symlink(path, site.path(name)).unwrap();
    (device, held)
}

/// An oximeter whose reading a test can change, and whose time runs ten times too fast.
pub struct Board(Arc<AtomicU8>);

impl Board {
    /// Its port is `port` in the site's folder.
    pub fn plug(site: &Site, spo2_pct: u8) -> Self {
        Self::plug_as(site, "port", spo2_pct)
    }

    pub fn plug_as(site: &Site, name: &str, spo2_pct: u8) -> Self {
        let (mut device, held) = raw_port(site, name);
        let board = Self(Arc::new(spo2_pct.into()));
        let reading = Arc::downgrade(&board.0);
        thread::spawn(move || {
            for second in 0.. {
                let Some(reading) = reading.upgrade() else {
                    break;
                };
                let _ = writeln!(
                    device,
                    "time_s:{second},spo2:{}",
                    reading.load(Ordering::Relaxed)
                );
                thread::sleep(LINE_EVERY);
            }
            drop(held);
        });
        board
    }

    pub fn read(&self, spo2_pct: u8) {
        self.0.store(spo2_pct, Ordering::Relaxed);
    }

    pub fn take_off(&self) {
        self.read(0);
    }
}

/// A board on `port` that prints a line at this rate, for as long as the result is held.
pub fn board(site: &Site, rate_hz: f64, line: fn(f64) -> String) -> Arc<()> {
    let (mut device, held) = raw_port(site, "port");
    let plugged = Arc::new(());
    let plug: Weak<()> = Arc::downgrade(&plugged);
    thread::spawn(move || {
        let start = Instant::now();
        for number in (0..).take_while(|_| plug.strong_count() > 0) {
            let due = Duration::from_secs_f64(f64::from(number) / rate_hz);
            thread::sleep(due.saturating_sub(start.elapsed()));
            let _ = write!(device, "{}\r\n", line(due.as_secs_f64()));
        }
        drop(held);
    });
    plugged
}
