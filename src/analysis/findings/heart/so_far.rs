//! The heart's figures for a screen.

use super::variability::{Variability, Withheld};
use crate::analysis::detectors::heart::HeartStatus;
use crate::signal::BeatClass;

/// The standard length of a short-term variability.
const RECENT_S: f64 = 300.0;

#[derive(Clone, Copy, Debug)]
pub struct HeartSoFar {
    /// Over the last 5 minutes, unless there is a reason to withhold it.
    pub variability: Variability,
    pub withheld: Option<Withheld>,
    pub is_approximate: bool,
    pub atrial_fibrillation_pct: Option<f64>,
    /// In the last minute. `None` for beats without classes.
    pub ectopic_beats: Option<EctopicBeats>,
}

#[derive(Clone, Copy, Debug)]
pub struct EctopicBeats {
    pub ventricular: usize,
    pub supraventricular: usize,
}

impl EctopicBeats {
    fn in_last_minute(heart: &HeartStatus) -> Self {
        let recent = heart.beats.after(|beat| beat.time_s <= heart.now_s - 60.0);
        let count = |class| recent.clone().filter(|beat| beat.class == class).count();
        Self {
            ventricular: count(BeatClass::Ventricular),
            supraventricular: count(BeatClass::Supraventricular),
        }
    }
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
            ectopic_beats: heart
                .is_classed
                .then(|| EctopicBeats::in_last_minute(heart)),
        }
    }
}
