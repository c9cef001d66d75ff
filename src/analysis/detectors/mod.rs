//! The detectors of one patient, and what they share.

mod feed;
mod interface;
mod slow_signals;
mod stay;
mod turns;

use self::slow_signals::SlowSignals;
use super::alarms::{Cause, Showing, Use};
use super::breathing::{Breathing, MachineLogs};
use super::circulation::PulseWatch;
use super::heart::Heart;
use super::logbook::Logbook;
use super::oximeters::Oximeters;
use super::oxygen::{FrozenWatch, Oxygen, OxygenSummary};
use super::pressure::Pressure;
use super::pulse::{ArterialPressure, Pulses};
use super::scope::Scope;
use super::settings::Settings;
use super::sleep::Minutes;

use super::stay::References;
use super::track::Outage;
use crate::dsp::Moments;
use crate::signal::{Event, Kind, Packet, Reason, Vital};

#[derive(Clone, Debug)]
pub struct Detectors {
    pub settings: Settings,
    pub scope: Option<Scope>,
    pub breathing: Option<Breathing>,
    pub heart: Option<Heart>,
    pub pressure: Option<Pressure>,
    pub oxygen: Option<Oxygen>,
    pub minutes: Option<Minutes>,
    pub machine: MachineLogs,
    pub pulse_bpm: Moments,
    /// The start of the recording.
    pub origin_s: f64,
    pub has_approximate_clock: bool,
    pub notes: Vec<String>,
    pub slow: SlowSignals,
    /// The vitals that are a device's own numbers now.
    pub from_device: Vec<Vital>,
    /// What an earlier run had learnt of the signals that have not come yet in this one.
    pub kept: References,
    pulses: Pulses,
    pulse_watch: PulseWatch,
    oximeters: Oximeters,
    /// The pulse rates that a wave gave, where no device sends one.
    wave_pulse_bpm: Moments,
    asystole_s: f64,
    is_asystole_on: bool,
    arterial: ArterialPressure,
    frozen: FrozenWatch,
    mask_cmh2o: Option<f32>,
}

impl Detectors {
    pub fn new(settings: Settings) -> Self {
        let asystole = Cause::Asystole.row(&settings);
        Self {
            oximeters: Oximeters::new(settings.hypoxia_spo2),
            asystole_s: asystole.delay_s,
            is_asystole_on: asystole.is_on,
            settings,
            pulse_watch: PulseWatch::default(),
            wave_pulse_bpm: Moments::default(),
            scope: None,
            breathing: None,
            heart: None,
            pressure: None,
            oxygen: None,
            minutes: None,
            machine: MachineLogs::default(),
            pulse_bpm: Moments::default(),
            origin_s: 0.0,
            has_approximate_clock: false,
            notes: Vec::new(),
            slow: SlowSignals::default(),
            from_device: Vec::new(),
            pulses: Pulses::default(),
            kept: References::default(),
            arterial: ArterialPressure::default(),
            frozen: FrozenWatch::default(),
            mask_cmh2o: None,
        }
    }

    fn heart(&mut self) -> &mut Heart {
        self.heart.get_or_insert_with(|| Heart::new(self.origin_s))
    }

    fn oxygen(&mut self) -> &mut Oxygen {
        self.oxygen
            .get_or_insert_with(|| Oxygen::new(&self.settings))
    }

    fn pressure(&mut self) -> &mut Pressure {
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
        match kind {
            Kind::Spo2 | Kind::SecondSpo2 => self.oximeters.hypoxia_of(kind).interrupt(),
            Kind::MaskPressure => self.mask_cmh2o = None,
            Kind::Abp => self.arterial.interrupt(),
            _ => {}
        }
    }

    pub fn on_clock_step(&mut self) {
        if let Some(oxygen) = &mut self.oxygen {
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
            Packet::Beat(time_s) => self.heart().push_annotated_beat(time_s),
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

    /// Keeps a strip for each rhythm alarm among these that has begun or returned just now.
    pub fn keep_strips(&mut self, open: &[Showing], now_s: f64) {
        let Some(heart) = &mut self.heart else { return };
        let now_s = Event::round_time(now_s);
        for shown in open
            .iter()
            .filter(|shown| shown.alarm.kind.is_rhythm() && shown.stretch.logged_s == now_s)
        {
            heart.strips.open(shown.alarm.id, now_s);
        }
        if !heart.strips.is_idle() {
            heart.update_strips(&self.pulses);
        }
    }

    pub fn use_of(&self, kind: Kind) -> Use {
        if kind.is_vital()
            && let Some(since_s) = self.slow.since_s(kind)
        {
            return Use::None(Outage {
                since_s,
                reason: Reason::TooSlow,
            });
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

    /// A pulse alone has its place there too.
    pub fn oxygen_summary(&self) -> Option<OxygenSummary> {
        let pulse_bpm = self.pulse_bpm.mean().or(self.wave_pulse_bpm.mean());
        match &self.oxygen {
            Some(oxygen) => Some(oxygen.summary(pulse_bpm)),
            None => pulse_bpm.map(|_| Oxygen::new(&self.settings).summary(pulse_bpm)),
        }
    }

    pub fn follow_apneas(&mut self, now_s: f64, book: &mut Logbook) {
        if let (Some(oxygen), Some(breathing)) = (&mut self.oxygen, &self.breathing) {
            oxygen.follow_apneas(now_s, breathing.apneas(), book);
        }
    }
}
