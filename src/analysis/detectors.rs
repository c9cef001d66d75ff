//! Which detector gets which signal.

use std::collections::BTreeMap;

use super::breathing::{self, Breathing};
use super::heart::{self, Heart};
use super::logbook::Logbook;
use super::oxygen::Oxygen;
use super::pressure::{self, Pressure};
use super::scope::Scope;
use super::settings::Settings;
use super::track::{Feed, Track};
use crate::dsp::{Histogram, Moments};
use crate::signal::{Kind, Packet, Reason, Vital, Vitals};

/// Signals whose latest value is a vital as it stands.
const SHOWN_AS_GIVEN: [(Kind, Vital); 9] = [
    (Kind::Leak, Vital::Leak),
    (Kind::Spo2, Vital::Spo2),
    (Kind::Pulse, Vital::Pulse),
    (Kind::Rso2, Vital::Rso2),
    (Kind::SecondRso2, Vital::SecondRso2),
    (Kind::Cuff, Vital::CuffPressure),
    (Kind::DeviceHeartRate, Vital::DeviceHeartRate),
    (Kind::DeviceBreathRate, Vital::DeviceBreathRate),
    (Kind::Temperature, Vital::Temperature),
];
/// Mask pressure swings with each breath, and is averaged with this time constant.
const MASK_SMOOTHING_S: f64 = 4.0;

#[derive(Clone, Debug)]
pub struct Detectors {
    pub settings: Settings,
    pub scope: Option<Scope>,
    pub breathing: Option<Breathing>,
    pub heart: Option<Heart>,
    pub pressure: Option<Pressure>,
    pub oxygen: Option<Oxygen>,
    pub machine_leak_lpm: Histogram,
    pub pulse_bpm: Moments,
    /// The start of the recording.
    pub origin_s: f64,
    pub has_approximate_clock: bool,
    pub notes: Vec<String>,
    /// Why a signal is not analysed.
    pub refusals: BTreeMap<Kind, String>,
    mask_cmh2o: Option<f32>,
}

impl Detectors {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            scope: None,
            breathing: None,
            heart: None,
            pressure: None,
            oxygen: None,
            machine_leak_lpm: Histogram::default(),
            pulse_bpm: Moments::default(),
            origin_s: 0.0,
            has_approximate_clock: false,
            notes: Vec::new(),
            refusals: BTreeMap::new(),
            mask_cmh2o: None,
        }
    }

    pub fn feed(&mut self, kind: Kind, feed: Feed<'_>, book: &mut Logbook) {
        let (Feed::Run(start, values) | Feed::Patch(start, values)) = feed else { return self.interrupt(kind, book) };
        let is_patch = matches!(feed, Feed::Patch(..));
        match &mut self.scope {
            Some(scope) if is_patch => scope.interrupt(kind),
            Some(scope) => scope.push(kind, start, values),
            None => {}
        }
        let step_s = start.grid.step_s;
        // Flow says more than the chest, whichever device started first.
        if let Some(breathing) =
            self.breathing.as_mut().filter(|breathing| kind.is_breathing() && kind < breathing.kind)
        {
            breathing.switch_to(kind, &self.settings, book);
        }
        if self.refuses(kind, 1.0 / step_s) {
            return;
        }
        match kind {
            Kind::RigFlow | Kind::Flow | Kind::Resp => {
                self.breathing.get_or_insert_with(|| Breathing::new(kind, &self.settings)).push(start, values, book)
            }
            Kind::Ecg | Kind::RawEcg => self
                .heart
                .get_or_insert_with(|| Heart::new(Some(kind), self.origin_s))
                .push(start, values, is_patch, book),
            Kind::Cuff => self.pressure().push_cuff(start, values),
            Kind::Sound => self.pressure().push_sound(start, values),
            Kind::Spo2 | Kind::Rso2 | Kind::SecondRso2 => {
                self.oxygen.get_or_insert_with(|| Oxygen::new(&self.settings)).push(kind, start, values, book)
            }
            Kind::Leak => values.iter().for_each(|&leak| self.machine_leak_lpm.add(leak, step_s)),
            Kind::Pulse => values.iter().for_each(|&pulse| self.pulse_bpm.add(f64::from(pulse))),
            Kind::MaskPressure => {
                let weight = (step_s / MASK_SMOOTHING_S).min(1.0) as f32;
                let smoothed = self.mask_cmh2o.unwrap_or(values[0]);
                self.mask_cmh2o = Some(values.iter().fold(smoothed, |mean, value| mean + weight * (value - mean)));
            }
            Kind::Pleth | Kind::DeviceHeartRate | Kind::DeviceBreathRate | Kind::Temperature => {}
        }
    }

    fn pressure(&mut self) -> &mut Pressure {
        self.pressure.get_or_insert_with(|| Pressure::new(self.settings.pressure.clone()))
    }

    /// Whether a signal is too slow for its detector, or second to another that has it.
    fn refuses(&mut self, kind: Kind, rate_hz: f64) -> bool {
        let (lowest_hz, taken) = match kind {
            _ if kind.is_breathing() => {
                (breathing::LOWEST_RATE_HZ, self.breathing.as_ref().map(|breathing| breathing.kind))
            }
            _ if kind.is_ecg() => (heart::LOWEST_RATE_HZ, self.heart.as_ref().and_then(|heart| heart.kind)),
            Kind::Sound => (pressure::LOWEST_SOUND_RATE_HZ, None),
            _ => return false,
        };
        let rival = taken.filter(|&taken| taken != kind);
        if rate_hz >= lowest_hz && rival.is_none() {
            return false;
        }
        if !self.refusals.contains_key(&kind) {
            let why = rival.map_or_else(
                || format!("it has {rate_hz:.3} samples a second and needs {lowest_hz}; check --rate"),
                |rival| format!("{} is used", rival.label()),
            );
            self.notes.push(format!("{} is not analysed: {why}", kind.label()));
            self.refusals.extend(self.notes.last().map(|note| (kind, note.clone())));
        }
        true
    }

    fn interrupt(&mut self, kind: Kind, book: &mut Logbook) {
        self.scope.iter_mut().for_each(|scope| scope.interrupt(kind));
        self.breathing
            .iter_mut()
            .filter(|breathing| breathing.kind == kind)
            .for_each(|breathing| breathing.interrupt(book));
        self.heart.iter_mut().filter(|heart| heart.kind == Some(kind)).for_each(|heart| heart.interrupt(book));
        self.pressure.iter_mut().for_each(|pressure| pressure.interrupt(kind, book));
        self.oxygen.iter_mut().filter(|_| kind == Kind::Spo2).for_each(|oxygen| oxygen.interrupt(book));
        if kind == Kind::MaskPressure {
            self.mask_cmh2o = None;
        }
    }

    pub fn on_clock_step(&mut self, book: &mut Logbook) {
        self.oxygen.iter_mut().for_each(|oxygen| oxygen.interrupt(book));
    }

    pub fn happen(&mut self, packet: &Packet, book: &mut Logbook) {
        match *packet {
            Packet::Beat(time_s) => {
                self.heart.get_or_insert_with(|| Heart::new(None, self.origin_s)).push_annotated_beat(time_s)
            }
            Packet::DevicePressure(time_s, mmhg) => self.pressure().push_device_reading(time_s, mmhg, book),
            _ => {}
        }
    }

    /// Whether ticks would change nothing while no samples come.
    pub fn is_idle(&self) -> bool {
        self.heart.as_ref().is_none_or(Heart::is_idle)
    }

    pub fn tick(&mut self, now_s: f64, tracks: &[Track], vitals: &mut Vitals, book: &mut Logbook) {
        let missing = |kind: Option<Kind>| {
            tracks.iter().find(|track| Some(track.kind) == kind).map_or(Reason::NoSignal, |track| track.missing)
        };
        for track in tracks.iter().filter(|track| track.is_present) {
            match track.kind {
                Kind::MaskPressure => vitals[Vital::MaskPressure] = self.mask_cmh2o.ok_or(track.missing),
                kind if kind.is_ecg() && self.heart.is_none() => vitals[Vital::HeartRate] = Err(track.missing),
                kind if kind.is_breathing() && self.breathing.is_none() => {
                    vitals[Vital::BreathRate] = Err(track.missing)
                }
                kind => {
                    SHOWN_AS_GIVEN.iter().filter(|pair| pair.0 == kind).for_each(|pair| vitals[pair.1] = track.latest())
                }
            }
        }
        if let Some(breathing) = &self.breathing {
            breathing.read(missing(Some(breathing.kind)), vitals);
        }
        if let Some(heart) = &mut self.heart {
            heart.tick(now_s, missing(heart.kind), vitals);
        }
        if let Some(pressure) = &mut self.pressure {
            pressure.tick(now_s, vitals, book);
        }
        self.follow_apneas(now_s, book);
    }

    fn follow_apneas(&mut self, now_s: f64, book: &mut Logbook) {
        if let (Some(oxygen), Some(breathing)) = (&mut self.oxygen, &self.breathing) {
            oxygen.follow_apneas(now_s, breathing.apneas(), book);
        }
    }

    pub fn finish(&mut self, last_s: f64, vitals: &mut Vitals, book: &mut Logbook) {
        self.heart.iter_mut().for_each(|heart| heart.finish(last_s));
        self.pressure.iter_mut().for_each(|pressure| pressure.finish(last_s, vitals, book));
        self.follow_apneas(f64::MAX, book);
    }
}
