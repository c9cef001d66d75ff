//! How large a lead's beats usually are. It moves slowly, so that a fading QRS complex is seen to be small.

use serde::{Deserialize, Serialize};

/// Tapping on a lead can go on for some seconds. A heart goes on for this long.
const CONFIRMING_S: f32 = 12.0;
/// A beat counts for its interval, up to this.
const LONGEST_WEIGHT_S: f32 = 2.0;
/// Once it is confirmed, the size takes this long to halve or to double.
const HALVING_S: f32 = 600.0;
/// A lead in mV is taken to have this size until it is known, and never less than the least, which is above any P wave.
const FIRST_SIZE_MV: f32 = 1.0;
const LEAST_SIZE_MV: f32 = 0.4;

/// What a lead has learnt, as kept stays hold it. Those of 0.3.0 hold more, which is no longer needed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LeadReference {
    qrs: QrsReference,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct QrsReference {
    deflection: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct UsualSize {
    is_in_millivolts: bool,
    learnt: f32,
    /// For how long clean beats have been seen.
    learning_s: f32,
}

impl UsualSize {
    pub fn new(is_in_millivolts: bool, kept: Option<LeadReference>) -> Self {
        let kept_size = kept.map(|kept| kept.qrs.deflection);
        let kept_size = kept_size.filter(|size| size.is_normal() && *size > 0.0);
        Self {
            is_in_millivolts,
            learnt: kept_size.unwrap_or(0.0),
            learning_s: kept_size.map_or(0.0, |_| CONFIRMING_S),
        }
    }

    pub fn is_confirmed(self) -> bool {
        self.learning_s >= CONFIRMING_S
    }

    /// `None` for a lead without a unit that is still learning.
    pub fn get(self) -> Option<f32> {
        match (self.is_confirmed(), self.is_in_millivolts) {
            (true, true) => Some(self.learnt.max(LEAST_SIZE_MV)),
            (true, false) => Some(self.learnt),
            (false, true) => Some(FIRST_SIZE_MV),
            (false, false) => None,
        }
    }

    /// Takes a clean beat, with the lead's recent size at that time.
    pub fn learn(&mut self, recent_size: f32, interval_s: f32) {
        if !recent_size.is_normal() {
            return;
        }
        let weight_s = interval_s.min(LONGEST_WEIGHT_S);
        if self.is_confirmed() {
            let most = 1.0 + std::f32::consts::LN_2 * weight_s / HALVING_S;
            self.learnt = recent_size.clamp(self.learnt / most, self.learnt * most);
        } else {
            self.learnt = recent_size;
            self.learning_s += weight_s;
        }
    }

    pub fn reference(self) -> Option<LeadReference> {
        let qrs = QrsReference {
            deflection: self.learnt,
        };
        self.is_confirmed().then_some(LeadReference { qrs })
    }
}
