//! The heart's figures for a screen.

use super::variability::{Variability, Withheld};
use crate::analysis::detectors::heart::HeartStatus;

/// The standard length of a short-term variability.
const RECENT_S: f64 = 300.0;

#[derive(Clone, Copy, Debug)]
pub struct HeartSoFar {
    /// Over the last 5 minutes, unless there is a reason to withhold it.
    pub variability: Variability,
    pub withheld: Option<Withheld>,
    pub is_approximate: bool,
    pub atrial_fibrillation_pct: Option<f64>,
}

impl HeartSoFar {
    pub fn of(heart: &HeartStatus) -> Self {
        let is_fibrillating = heart.fibrillation.is_under_way;
        let recent = heart
            .beats
            .after(|beat| beat.time_s < heart.now_s - RECENT_S);
        let (variability, withheld) = Variability::judged(recent, heart, is_fibrillating);
        Self {
            variability: if is_fibrillating {
                variability.withheld()
            } else {
                variability
            },
            withheld,
            is_approximate: heart.is_approximate,
            atrial_fibrillation_pct: heart.fibrillation.share_pct(),
        }
    }
}
