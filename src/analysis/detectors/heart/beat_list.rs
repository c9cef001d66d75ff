//! The one list of beats, and what follows from each.

use super::beats::Beats;
use super::lead::LeadBeat;
use super::rhythm::{Atrial, model};
use crate::analysis::vocabulary::{Beat, BeatClass};

#[derive(Clone, Debug, Default)]
pub struct BeatList {
    pub(super) beats: Beats,
    pub(super) atrial: Atrial,
    /// Fibrillation has waves, and no beats.
    pub(super) is_closed: bool,
    /// Beats up to this time are listed from another lead.
    pub(super) taken_until_s: Option<f64>,
}

impl BeatList {
    pub(super) fn take(&mut self, beat: &LeadBeat) {
        if self.is_closed
            || self
                .taken_until_s
                .is_some_and(|until_s| beat.time_s < until_s)
        {
            return;
        }
        if !beat.follows {
            self.beats.cut();
        }
        let trees = model::loaded().as_ref();
        let class = beat
            .evidence
            .class(|measures| trees.is_ok_and(|trees| trees.is_ventricular_beat(measures)));
        self.push(beat.time_s, beat.is_clean, beat.has_usual_shape, class);
    }

    pub(super) fn push(
        &mut self,
        time_s: f64,
        is_clean: bool,
        has_usual_shape: bool,
        class: BeatClass,
    ) {
        let follows_ventricular = self
            .beats
            .log
            .last()
            .is_some_and(|last| last.class == BeatClass::Ventricular);
        // No interval of a fibrillating atrium or of a ventricular rhythm is a normal one.
        let is_sinus = self.atrial.since_s.is_none() && class != BeatClass::Ventricular;
        self.beats
            .push(time_s, is_clean, has_usual_shape && is_sinus, class);
        let is_conducted = class != BeatClass::Ventricular && !follows_ventricular;
        if is_conducted && let Some(interval_s) = self.beats.log.last().and_then(Beat::interval_s) {
            let was_fibrillating = self.atrial.since_s.is_some();
            self.atrial.push(time_s, interval_s);
            if !was_fibrillating && let Some(since_s) = self.atrial.since_s {
                self.beats.withhold_from(since_s);
            }
        }
    }
}
