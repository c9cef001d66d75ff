//! What has been found of the heart so far.

use super::detector::Heart;
use super::strip::Strips;
use crate::analysis::vocabulary::Beat;
use crate::signal::{Kind, Log, Spans};

/// It is cheap to make.
#[derive(Clone, Debug)]
pub struct HeartStatus {
    pub now_s: f64,
    pub beats: Log<Beat>,
    /// False for beats from annotations that call them all normal.
    pub is_classed: bool,
    /// Whether a person has said so.
    pub has_pacemaker: bool,
    /// Whether the ECG has no sample clock.
    pub is_approximate: bool,
    /// The lead that the beats are timed in, and the signal that gives the rate.
    pub lead: Option<Kind>,
    pub source: Option<Kind>,
    pub fibrillation: FibrillationTime,
    pub strips: Strips,
}

/// The time in atrial fibrillation.
#[derive(Clone, Debug)]
pub struct FibrillationTime {
    /// With the one that is under way.
    pub episodes: Spans,
    pub is_under_way: bool,
    /// The time with intervals to judge, and the part of it that was fibrillation.
    pub judged_s: f64,
    pub total_s: f64,
}

impl FibrillationTime {
    pub fn share_pct(&self) -> Option<f64> {
        /// A share of the night needs this much time with intervals.
        const LEAST_JUDGED_S: f64 = 60.0;
        (self.judged_s >= LEAST_JUDGED_S).then(|| 100.0 * self.total_s / self.judged_s)
    }
}

impl Heart {
    pub fn status(&self, is_approximate: bool) -> HeartStatus {
        let atrial = &self.list.atrial;
        HeartStatus {
            now_s: self.now_s,
            beats: self.beats().clone(),
            is_classed: self.has_leads() || self.list.is_classed,
            has_pacemaker: self.has_pacemaker,
            is_approximate,
            lead: self.best_lead(),
            source: self.source,
            fibrillation: FibrillationTime {
                episodes: atrial.spans().collect(),
                is_under_way: atrial.since_s.is_some(),
                judged_s: atrial.judged_s,
                total_s: atrial.fibrillating_s(),
            },
            strips: self.strips.clone(),
        }
    }
}
