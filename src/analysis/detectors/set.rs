//! The detectors of one patient, and what they share.

use super::breathing::{Breathing, MaskLogs};
use super::circulation::PulseWatch;
use super::heart::Heart;
use super::oximeters::Oximeters;
use super::oxygen::{FrozenWatch, Oxygen, OxygenStatus};
use super::pressure::Pressure;
use super::pulse::{ArterialPressure, Pulses};
use super::references::References;
use super::scope::Scope;
use super::sleep::Minutes;
use super::unusable_rates::UnusableRates;
use crate::analysis::vocabulary::{Logbook, Settings, Use};
use crate::dsp::Moments;
use crate::signal::{Kind, Packet, Vital};

#[derive(Clone, Debug)]
pub struct Detectors {
    pub settings: Settings,
    pub scope: Option<Scope>,
    pub breathing: Option<Breathing>,
    pub heart: Option<Heart>,
    pub pressure: Option<Pressure>,
    pub oxygen: Option<Oxygen>,
    /// The second oximeter by itself, which may be on another limb.
    pub second_oxygen: Option<Oxygen>,
    pub minutes: Option<Minutes>,
    pub mask: MaskLogs,
    pub pulse_bpm: Moments,
    /// The start of the recording.
    pub origin_s: f64,
    pub has_approximate_clock: bool,
    pub notes: Vec<String>,
    pub unusable: UnusableRates,
    /// The vitals that are a device's own numbers now.
    pub from_device: Vec<Vital>,
    /// What an earlier run had learnt of the signals that have not come yet in this one.
    pub kept: References,
    pub(super) pulses: Pulses,
    pub(super) pulse_watch: PulseWatch,
    pub(super) oximeters: Oximeters,
    /// The pulse rates that a wave gave, where no device sends one.
    pub(super) wave_pulse_bpm: Moments,
    pub(super) arterial: ArterialPressure,
    pub(super) frozen: FrozenWatch,
    pub(super) mask_cmh2o: Option<f32>,
}

impl Detectors {
    pub fn new(settings: Settings) -> Self {
        Self {
            oximeters: Oximeters::new(settings.hypoxia_spo2),
            settings,
            pulse_watch: PulseWatch::default(),
            wave_pulse_bpm: Moments::default(),
            scope: None,
            breathing: None,
            heart: None,
            pressure: None,
            oxygen: None,
            second_oxygen: None,
            minutes: None,
            mask: MaskLogs::default(),
            pulse_bpm: Moments::default(),
            origin_s: 0.0,
            has_approximate_clock: false,
            notes: Vec::new(),
            unusable: UnusableRates::default(),
            from_device: Vec::new(),
            pulses: Pulses::default(),
            kept: References::default(),
            arterial: ArterialPressure::default(),
            frozen: FrozenWatch::default(),
            mask_cmh2o: None,
        }
    }

    pub(super) fn heart(&mut self) -> &mut Heart {
        self.heart
            .get_or_insert_with(|| Heart::new(self.origin_s, self.settings.paced))
    }

    pub(super) fn oxygen(&mut self) -> &mut Oxygen {
        self.oxygen
            .get_or_insert_with(|| Oxygen::new(&self.settings))
    }

    pub fn pressure(&mut self) -> &mut Pressure {
        self.pressure
            .get_or_insert_with(|| Pressure::new(self.settings.pressure.clone()))
    }

    pub fn interrupt(&mut self, kind: Kind, book: &mut Logbook) {
        if let Some(scope) = &mut self.scope {
            scope.interrupt(kind);
        }
        for detector in self.each_mut() {
            detector.interrupt(kind, book);
        }
        if kind == self.oximeters.scored
            && let Some(oxygen) = &mut self.oxygen
        {
            oxygen.interrupt();
        }
        if kind == Kind::SecondSpo2
            && let Some(oxygen) = &mut self.second_oxygen
        {
            oxygen.interrupt();
        }
        match kind {
            Kind::Spo2 | Kind::SecondSpo2 => self.oximeters.hypoxia_of(kind).interrupt(),
            Kind::MaskPressure => self.mask_cmh2o = None,
            Kind::Abp => self.arterial.interrupt(),
            _ => {}
        }
    }

    pub fn on_clock_step(&mut self) {
        for oxygen in self.oxygen.iter_mut().chain(&mut self.second_oxygen) {
            oxygen.interrupt();
        }
    }

    pub fn relearn(&mut self) {
        self.kept = References::default();
        for detector in self.each_mut() {
            detector.relearn();
        }
    }

    pub fn happen(&mut self, packet: &Packet, book: &mut Logbook) {
        match *packet {
            Packet::Beat(time_s, class) => self.heart().push_annotated_beat(time_s, class),
            Packet::DevicePressure(time_s, reading) => {
                self.pressure().push_device_reading(time_s, reading, book)
            }
            _ => {}
        }
    }

    /// Whether ticks would change nothing while no samples come.
    pub fn is_idle(&self) -> bool {
        self.each().all(|detector| detector.is_idle())
    }

    /// Brings the strips that are being taken up to now.
    pub fn update_strips(&mut self) {
        if let Some(heart) = &mut self.heart
            && !heart.strips.is_idle()
        {
            heart.update_strips(&self.pulses);
        }
    }

    pub fn use_of(&self, kind: Kind) -> Use {
        if kind.is_vital()
            && let Some(outage) = self.unusable.outage(kind)
        {
            return Use::None(outage);
        }
        match (&self.breathing, &self.heart) {
            (Some(breathing), _) if kind.is_breathing() => breathing.use_of(kind),
            (_, Some(heart)) if kind.is_ecg() => heart.use_of(kind),
            _ if kind == Kind::Abp => self.pulses.arterial.outage().map_or(Use::Good, Use::None),
            _ if kind == Kind::Pleth => self
                .frozen
                .outage(kind)
                .or(self.pulse_watch.pleth_outage())
                .map_or(Use::Good, Use::None),
            _ => self.frozen.outage(kind).map_or(Use::Good, Use::None),
        }
    }

    pub fn learning(&self) -> Vec<Kind> {
        self.each()
            .flat_map(|detector| detector.learning())
            .collect()
    }

    pub fn mean_pulse_bpm(&self) -> Option<f64> {
        self.pulse_bpm.mean().or(self.wave_pulse_bpm.mean())
    }

    /// A pulse alone has its place among the oxygen's figures too.
    pub fn oxygen_list(&self) -> Option<OxygenStatus> {
        match &self.oxygen {
            Some(oxygen) => Some(oxygen.status()),
            None => self
                .mean_pulse_bpm()
                .map(|_| Oxygen::new(&self.settings).status()),
        }
    }

    /// Its episodes are matched to the same brain oxygen.
    pub fn second_oxygen_list(&self) -> Option<OxygenStatus> {
        let mut second = self.second_oxygen.as_ref()?.status();
        second.rso2 = self.oxygen.as_ref()?.status().rso2;
        Some(second)
    }

    /// The rig's own leak takes the place of a machine's.
    pub fn mask_logs(&self) -> MaskLogs {
        let rig_leak_lpm = self.breathing.as_ref().and_then(Breathing::rig_leak_lpm);
        MaskLogs {
            leak_lpm: rig_leak_lpm.unwrap_or(&self.mask.leak_lpm).clone(),
            ..self.mask.clone()
        }
    }

    pub fn follow_apneas(&mut self, now_s: f64, book: &mut Logbook) {
        if let (Some(oxygen), Some(breathing)) = (&mut self.oxygen, &self.breathing) {
            oxygen.follow_apneas(now_s, breathing.apneas(), book);
        }
    }
}
