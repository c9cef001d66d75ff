//! What every detector is told, and asked, in the same way.

use super::Detectors;
use crate::analysis::breathing::Breathing;
use crate::analysis::heart::Heart;
use crate::analysis::logbook::Logbook;
use crate::analysis::oxygen::Oxygen;
use crate::analysis::pressure::Pressure;
use crate::analysis::pulse::Pulses;
use crate::analysis::sleep::Minutes;
use crate::analysis::stay::{References, Totals};
use crate::signal::Kind;

/// Samples, ticks and conditions are not here, because there the detectors use each other's results in a fixed order.
pub trait Detector {
    /// This signal stops, for a while or for good.
    fn interrupt(&mut self, _kind: Kind, _book: &mut Logbook) {}

    /// A person has said that the signal is normal as it is now.
    fn relearn(&mut self) {}

    /// Whether ticks would change nothing while no samples come.
    fn is_idle(&self) -> bool {
        true
    }

    /// The signals that have no confirmed reference yet.
    fn learning(&self) -> Vec<Kind> {
        Vec::new()
    }

    /// Adds what it has learnt of the patient, for the next run.
    fn add_references(&self, _references: &mut References) {}

    /// Adds its counts, for a handover.
    fn add_totals(&self, _totals: &mut Totals) {}

    fn forget_before(&mut self, _time_s: f64) {}
}

impl Detectors {
    pub(super) fn each(&self) -> impl Iterator<Item = &dyn Detector> {
        let all: [Option<&dyn Detector>; 6] = [
            self.heart.as_ref().map(|own| own as _),
            self.breathing.as_ref().map(|own| own as _),
            self.pressure.as_ref().map(|own| own as _),
            self.oxygen.as_ref().map(|own| own as _),
            self.minutes.as_ref().map(|own| own as _),
            Some(&self.pulses),
        ];
        all.into_iter().flatten()
    }

    pub(super) fn each_mut(&mut self) -> impl Iterator<Item = &mut dyn Detector> {
        let all: [Option<&mut dyn Detector>; 6] = [
            self.heart.as_mut().map(|own| own as _),
            self.breathing.as_mut().map(|own| own as _),
            self.pressure.as_mut().map(|own| own as _),
            self.oxygen.as_mut().map(|own| own as _),
            self.minutes.as_mut().map(|own| own as _),
            Some(&mut self.pulses),
        ];
        all.into_iter().flatten()
    }
}

impl Detector for Heart {
    fn interrupt(&mut self, kind: Kind, _: &mut Logbook) {
        self.interrupt(kind);
    }

    fn relearn(&mut self) {
        self.relearn();
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    fn learning(&self) -> Vec<Kind> {
        self.learning().collect()
    }

    fn add_references(&self, references: &mut References) {
        references.leads.extend(self.references());
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

impl Detector for Breathing {
    fn interrupt(&mut self, kind: Kind, _: &mut Logbook) {
        self.interrupt(kind);
    }

    fn relearn(&mut self) {
        self.relearn();
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    fn learning(&self) -> Vec<Kind> {
        self.learning().collect()
    }

    fn add_references(&self, references: &mut References) {
        references.breathing.extend(self.references());
    }

    fn add_totals(&self, totals: &mut Totals) {
        totals.apneas = self.apneas().len();
        totals.hypopneas = self.hypopnea_count();
        totals.breathing_s = self.valid_s();
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

impl Detector for Pressure {
    fn interrupt(&mut self, kind: Kind, book: &mut Logbook) {
        self.interrupt(kind, book);
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

/// It is interrupted by the oximeter that is being scored, which only `Detectors` knows.
impl Detector for Oxygen {
    fn add_totals(&self, totals: &mut Totals) {
        totals.desaturations = self.desaturations().len();
        totals.spo2_s = self.valid_s();
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

impl Detector for Minutes {
    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

impl Detector for Pulses {
    fn interrupt(&mut self, kind: Kind, _: &mut Logbook) {
        match kind {
            Kind::Pleth => self.pleth.interrupt(),
            Kind::Abp => self.arterial.interrupt(),
            _ => {}
        }
    }

    fn relearn(&mut self) {
        self.pleth.relearn();
        self.arterial.relearn();
    }

    fn learning(&self) -> Vec<Kind> {
        let unconfirmed = self.running().filter(|(_, wave)| !wave.is_confirmed());
        unconfirmed.map(|(kind, _)| kind).collect()
    }

    fn add_references(&self, references: &mut References) {
        for (kind, wave) in [(Kind::Abp, &self.arterial), (Kind::Pleth, &self.pleth)] {
            references
                .pulses
                .extend(wave.reference().map(|reference| (kind, reference)));
        }
    }
}
