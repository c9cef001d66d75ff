//! The computer's own time since the monitor started. It never steps, and it runs on through a suspend.

use std::time::SystemTime;

use rustix::time::{ClockId, clock_gettime};

/// The wall clock has been set when it differs from this one by more than this.
const WALL_STEP_S: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct HostClock {
    start_s: f64,
    /// The wall clock at that start, as it was last known.
    wall_start_s: f64,
}

/// `Instant` stands still while the computer sleeps, which would leave every later time too early.
fn since_boot_s() -> f64 {
    #[cfg(target_os = "linux")]
    let now = clock_gettime(ClockId::Boottime);
    #[cfg(not(target_os = "linux"))]
    let now = clock_gettime(ClockId::Monotonic);
    now.tv_sec as f64 + now.tv_nsec as f64 / 1e9
}

/// Seconds since 1970.
pub fn wall_s() -> f64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0.0, |since| since.as_secs_f64())
}

/// How far the computer's zone is ahead of UTC at this moment.
pub fn utc_offset_s() -> i32 {
    chrono::Local::now().offset().local_minus_utc()
}

impl HostClock {
    pub fn start() -> Self {
        Self {
            start_s: since_boot_s(),
            wall_start_s: wall_s(),
        }
    }

    pub fn now_s(&self) -> f64 {
        since_boot_s() - self.start_s
    }

    /// How far the wall clock has been set since the last call, as by a time server after a boot.
    pub fn wall_step_s(&mut self) -> Option<f64> {
        let before_s = self.now_s();
        let wall_s = wall_s();
        let after_s = self.now_s();
        // A stall between the readings would look like a step.
        (after_s - before_s < WALL_STEP_S / 2.0)
            .then(|| self.take_wall(wall_s - after_s))
            .flatten()
    }

    fn take_wall(&mut self, wall_start_s: f64) -> Option<f64> {
        let step_s = wall_start_s - self.wall_start_s;
        (step_s.abs() > WALL_STEP_S).then(|| {
            self.wall_start_s = wall_start_s;
            step_s
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_of_the_wall_clock_is_told_once_and_jitter_never() {
        let mut clock = HostClock {
            start_s: 0.0,
            wall_start_s: 1000.0,
        };
        assert_eq!(
            [1000.5, 4600.0, 4600.1].map(|wall_s| clock.take_wall(wall_s)),
            [None, Some(3600.0), None]
        );
    }
}
