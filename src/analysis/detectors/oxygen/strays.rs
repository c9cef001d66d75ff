//! Keeps a lone wrong reading, as an oximeter gives when its finger is put back, out of the scoring.
//! Alarms do not go through this.

/// SpO2 does not move further than this between two readings that agree.
const AGREEING_PCT: f32 = 5.0;

#[derive(Clone, Copy, Debug)]
pub struct Spo2Reading {
    pub time_s: f64,
    pub pct: f32,
    pub step_s: f64,
}

impl Spo2Reading {
    pub fn is_just_before(self, later: Self) -> bool {
        later.time_s - self.time_s < 1.5 * self.step_s.max(later.step_s)
    }

    fn supports(self, later: Self) -> bool {
        self.is_just_before(later) || (later.pct - self.pct).abs() <= AGREEING_PCT
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Strays {
    last: Option<Spo2Reading>,
    /// It has no neighbour before it, and waits for the next.
    doubted: Option<Spo2Reading>,
}

impl Strays {
    /// Returns the readings that now count, in order.
    /// One is dropped only if it lies between two holes, and far from both its neighbours.
    pub fn pass(&mut self, reading: Spo2Reading) -> impl Iterator<Item = Spo2Reading> + use<> {
        let confirmed = self
            .doubted
            .take()
            .filter(|doubted| doubted.supports(reading));
        let before = confirmed.or(self.last);
        let counts = before.is_some_and(|before| before.supports(reading));
        if counts {
            self.last = Some(reading);
        } else {
            self.doubted = Some(reading);
        }
        confirmed.into_iter().chain(counts.then_some(reading))
    }
}
