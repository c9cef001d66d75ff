//! The detectors through a stay: what they hand to the next run, a standby, and forgetting.

use super::Detectors;
use crate::analysis::stay::{References, Totals};
use crate::signal::Kind;

impl Detectors {
    pub fn references(&self) -> References {
        let mut references = self.kept.clone();
        references
            .leads
            .extend(self.heart.iter().flat_map(|heart| heart.references()));
        references.breathing.extend(
            self.breathing
                .iter()
                .flat_map(|breathing| breathing.references()),
        );
        let waves = [
            (Kind::Abp, &self.pulses.arterial),
            (Kind::Pleth, &self.pulses.pleth),
        ];
        references.pulses.extend(
            waves
                .into_iter()
                .filter_map(|(kind, wave)| Some((kind, wave.reference()?))),
        );
        references
    }

    pub fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        if let Some(breathing) = &self.breathing {
            (totals.apneas, totals.hypopneas) =
                (breathing.apneas().len(), breathing.hypopnea_count());
            totals.breathing_s = breathing.valid_s();
        }
        if let Some(oxygen) = &self.oxygen {
            (totals.desaturations, totals.spo2_s) =
                (oxygen.desaturations().len(), oxygen.valid_s());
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

    /// Some sensors are no longer in use, so what they last showed no longer counts.
    pub fn drop_last_signs(&mut self) {
        let fresh = Self::new(self.settings.clone());
        (self.pulse_watch, self.frozen) = (fresh.pulse_watch, fresh.frozen);
        self.oximeters.forget_unmeasured();
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.breathing
            .iter_mut()
            .for_each(|breathing| breathing.forget_before(time_s));
        self.heart
            .iter_mut()
            .for_each(|heart| heart.forget_before(time_s));
        self.oxygen
            .iter_mut()
            .for_each(|oxygen| oxygen.forget_before(time_s));
        self.pressure
            .iter_mut()
            .for_each(|pressure| pressure.forget_before(time_s));
        self.minutes
            .iter_mut()
            .for_each(|minutes| minutes.forget_before(time_s));
    }
}
