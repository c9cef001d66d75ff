//! An oximeter on a pseudo-terminal whose reading a test can change, and whose time runs ten times too fast.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread;
use std::time::Duration;

use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

use crate::harness::*;

const LINE_EVERY: Duration = Duration::from_millis(100);

pub struct Board(Arc<AtomicU8>);

impl Board {
    /// Its port is `port` in the site's folder.
    pub fn plug(site: &Site, spo2_pct: u8) -> Self {
        Self::plug_as(site, "port", spo2_pct)
    }

    pub fn plug_as(site: &Site, name: &str, spo2_pct: u8) -> Self {
        let (mut device, held, path) = pseudo_terminal();
        let mut modes = tcgetattr(&held).unwrap();
        modes.make_raw();
        tcsetattr(&held, OptionalActions::Now, &modes).unwrap();
        std::os::unix::fs::symlink(path, site.path(name)).unwrap();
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
