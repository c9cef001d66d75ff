//! The detectors through a stay: what they hand to the next run, a standby, and forgetting.

use super::references::References;
use super::set::Detectors;
use super::totals::Totals;
use crate::analysis::vocabulary::Settings;

impl Detectors {
    pub fn references(&self) -> References {
        let mut references = self.kept.clone();
        for detector in self.each() {
            detector.add_references(&mut references);
        }
        references
    }

    pub fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        for detector in self.each() {
            detector.add_totals(&mut totals);
        }
        totals
    }

    /// Ends a standby. Whatever scores goes on from where it was parked, and whatever only watches starts afresh.
    pub fn go_on_from(&mut self, parked: Self, now_s: f64) {
        let fresh = Self::new(self.settings.clone());
        *self = Self {
            scope: self.scope.take(),
            origin_s: self.origin_s,
            notes: std::mem::take(&mut self.notes),
            pulses: fresh.pulses,
            pulse_watch: fresh.pulse_watch,
            oximeters: fresh.oximeters,
            frozen: fresh.frozen,
            ..parked
        };
        self.kept.pulses.clear();
        if let Some(heart) = &mut self.heart {
            heart.watch_from(now_s);
        }
    }

    /// The patient has turned out to be of another profile. What has been learnt and scored stands.
    pub fn take_settings(&mut self, settings: Settings) {
        if let Some(breathing) = &mut self.breathing {
            breathing.take_settings(&settings);
        }
        if let Some(heart) = &mut self.heart {
            heart.set_pacemaker(settings.paced);
        }
        self.settings = settings;
    }

    /// Some sensors are no longer in use, so what they last showed no longer counts.
    pub fn drop_last_signs(&mut self) {
        let fresh = Self::new(self.settings.clone());
        self.pulse_watch = fresh.pulse_watch;
        self.frozen = fresh.frozen;
        self.oximeters.forget_unmeasured();
    }

    pub fn forget_before(&mut self, time_s: f64) {
        for detector in self.each_mut() {
            detector.forget_before(time_s);
        }
    }
}
