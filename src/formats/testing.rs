//! Helpers for tests that need a file.

use std::io::Write;

use tempfile::NamedTempFile;

use super::recording::{SessionStart, Writer};
use crate::analysis::Settings;
use crate::devices::DeviceSettings;
use crate::signal::Clock;
use crate::simulate::{DemoBed, Scenario};

pub fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

pub fn demo_session(bed: &DemoBed) -> SessionStart {
    let ports = bed
        .port_names()
        .map(|name| (name.into(), DeviceSettings::default()));
    SessionStart::new(
        Clock::local("2026-03-01T23:00:00".parse().unwrap()),
        ports,
        serde_json::to_value(Settings::default()).unwrap(),
    )
}

/// A disk in memory that fails while `is_full`, after taking part of the write.
#[derive(Default)]
pub struct Disk {
    pub bytes: Vec<u8>,
    pub is_full: bool,
}

impl super::recording::Medium for Disk {
    fn store(&mut self, bytes: &[u8], offset: u64) -> std::io::Result<()> {
        self.bytes.truncate(offset as usize);
        self.bytes.extend(
            &bytes[..if self.is_full {
                bytes.len().min(10)
            } else {
                bytes.len()
            }],
        );
        if self.is_full {
            Err(std::io::ErrorKind::StorageFull.into())
        } else {
            Ok(())
        }
    }

    fn sync(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The bytes of a recording of the demo, on a disk that is full at the times that pass the test.
pub fn demo_bytes(duration_s: f64, is_full: impl Fn(f64) -> bool) -> Vec<u8> {
    /// As often as a monitor flushes.
    const FLUSH_S: f64 = 0.4;
    let mut bed = DemoBed::new(Scenario::Apnea, 1);
    let mut writer = Writer::new(Disk::default(), demo_session(&bed)).unwrap();
    for flush in 1..=(duration_s / FLUSH_S + 1.001) as u32 {
        while bed.next_s() < f64::from(flush) * FLUSH_S {
            for entry in bed.step() {
                writer.push(&entry).unwrap();
            }
        }
        writer.medium.is_full = is_full(bed.next_s());
        assert_eq!(writer.flush().is_err(), writer.medium.is_full);
    }
    writer.finish().unwrap();
    std::mem::take(&mut writer.medium.bytes)
}

pub fn recorded_demo(duration_s: f64) -> NamedTempFile {
    file(demo_bytes(duration_s, |_| false))
}
