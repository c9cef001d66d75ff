//! For how much longer the disk has room, at the pace at which the recording grows.

use std::fs::File;

/// The pace is not known from less. A file's first chunks are mostly its heading.
const LEAST_MEASURED_S: f64 = 10.0;

#[derive(Default)]
pub struct RoomWatch {
    /// The host times of the first and the latest entry.
    span_us: Option<(u64, u64)>,
}

impl RoomWatch {
    pub fn reach(&mut self, host_us: u64) {
        self.span_us.get_or_insert((host_us, host_us)).1 = host_us;
    }

    pub fn left_s(&self, file: &File, bytes: u64) -> Option<f64> {
        let (first_us, last_us) = self.span_us?;
        let measured_s = last_us.saturating_sub(first_us) as f64 / 1e6;
        if measured_s < LEAST_MEASURED_S {
            return None;
        }
        // Some network file systems give no size at all.
        let disk = rustix::fs::fstatvfs(file)
            .ok()
            .filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bavail as f64 * disk.f_frsize as f64 / bytes.max(1) as f64 * measured_s)
    }
}
