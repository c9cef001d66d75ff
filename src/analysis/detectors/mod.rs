//! Which detector gets which signal.

mod interface;
mod slow_signals;
mod stay;

use self::slow_signals::SlowSignals;
use super::alarms::{Alarms, Cause, Condition, Limits, Numbers, SLEEP_MODEL, Showing, Use};
use super::breathing::{Breathing, MachineLogs};
use super::circulation::PulseWatch;
use super::heart::{Heart, RhythmLimits};
use super::logbook::Logbook;
use super::oximeters::Oximeters;
use super::oxygen::{FrozenWatch, Oxygen, OxygenSummary};
use super::pressure::Pressure;
use super::pulse::{ArterialPressure, Pulses};
use super::scope::Scope;
use super::settings::Settings;
use super::sleep::{self, Minutes, Signals};
use super::stand_ins::stand_in;
use super::stay::References;
use super::track::{Outage, Track, TrackItem};
use crate::dsp::Moments;
use crate::signal::{Event, EventKind, Kind, Packet, Reason, TICK_S, Vital, Vitals};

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
    arterial: ArterialPressure,
    frozen: FrozenWatch,
    mask_cmh2o: Option<f32>,
}

impl Detectors {
    pub fn new(settings: Settings) -> Self {
        Self {
            oximeters: Oximeters::new(settings.hypoxia_spo2),
            asystole_s: Cause::Asystole.row(&settings).delay_s,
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

    pub fn feed(&mut self, kind: Kind, feed: TrackItem<'_>, book: &mut Logbook) {
        let (TrackItem::Run(start, values) | TrackItem::Patch(start, values)) = feed else {
            return self.interrupt(kind, book);
        };
        let is_patch = matches!(feed, TrackItem::Patch(..));
        match &mut self.scope {
            Some(scope) if is_patch => scope.interrupt(kind),
            Some(scope) => scope.push(kind, start, values),
            None => {}
        }
        let step_s = start.grid.step_s;
        if self.slow.refuses(kind, start, &mut self.notes) {
            return;
        }
        match kind {
            Kind::RigFlow
            | Kind::Flow
            | Kind::Co2
            | Kind::Thermistor
            | Kind::RawFlow
            | Kind::NasalPressure
            | Kind::Resp
            | Kind::SecondResp => self
                .breathing
                .get_or_insert_with(|| Breathing::new(&self.settings))
                .push(kind, start, values, is_patch, || {
                    self.kept.breathing.remove(&kind)
                }),
            Kind::Ecg
            | Kind::RawEcg
            | Kind::SecondEcg
            | Kind::SecondRawEcg
            | Kind::ThirdEcg
            | Kind::ThirdRawEcg => self
                .heart
                .get_or_insert_with(|| Heart::new(self.origin_s))
                .push(kind, start, values, is_patch, || {
                    self.kept.leads.remove(&kind)
                }),
            Kind::Rr => {
                let heart = self.heart.get_or_insert_with(|| Heart::new(self.origin_s));
                for position in 0..values.len() {
                    heart.push_annotated_beat(start.after(position).time_s());
                }
            }
            Kind::Cuff => self.pressure().push_cuff(start, values),
            Kind::Sound => self.pressure().push_sound(start, values),
            Kind::Spo2 | Kind::SecondSpo2 => {
                self.oximeters.push(kind, start, values);
                if kind == self.oximeters.scored {
                    self.oxygen().push(Kind::Spo2, start, values);
                }
            }
            Kind::Rso2 | Kind::SecondRso2 => self.oxygen().push(kind, start, values),
            Kind::Leak => {
                for &leak in values.iter() {
                    self.machine.leak_lpm.add(leak, step_s);
                }
            }
            Kind::Pulse => {
                for &pulse in values.iter() {
                    self.pulse_bpm.add(f64::from(pulse));
                }
            }
            Kind::MaskPressure => {
                let weight = (step_s / MASK_SMOOTHING_S).min(1.0) as f32;
                let smoothed = self.mask_cmh2o.unwrap_or(values[0]);
                let smoothed = values
                    .iter()
                    .fold(smoothed, |mean, value| mean + weight * (value - mean));
                self.mask_cmh2o = Some(smoothed);
            }
            Kind::Pleth | Kind::Abp => {
                let wave = if kind == Kind::Abp {
                    &mut self.pulses.arterial
                } else {
                    &mut self.pulses.pleth
                };
                if let Some(reference) = self.kept.pulses.remove(&kind) {
                    wave.take_reference(reference, start.time_s());
                }
                wave.push(start, values);
                if kind == Kind::Abp {
                    self.arterial.push(start, values);
                }
            }
            Kind::SecondPulse
            | Kind::DeviceHeartRate
            | Kind::DeviceBreathRate
            | Kind::Temperature
            | Kind::Etco2
            | Kind::AbpSystolic
            | Kind::AbpDiastolic
            | Kind::AbpMean => {}
        }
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
            Packet::Beat(time_s) => self
                .heart
                .get_or_insert_with(|| Heart::new(self.origin_s))
                .push_annotated_beat(time_s),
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

    pub fn tick(
        &mut self,
        now_s: f64,
        tracks: &mut [Track],
        vitals: &mut Vitals,
        book: &mut Logbook,
    ) {
        // A pleth that is too slow to show pulses is no sign that they are missing.
        let pleth_pulse_s = if self.slow.since_s(Kind::Pleth).is_some() {
            Some(now_s)
        } else {
            self.pulses.pleth.proven_s
        };
        self.frozen.check(tracks, pleth_pulse_s, now_s);
        let missing = |kind: Option<Kind>| {
            tracks
                .iter()
                .find(|track| Some(track.kind) == kind)
                .map_or(Reason::NoSignal, |track| track.missing)
        };
        for track in tracks.iter().filter(|track| track.is_present) {
            match track.kind {
                Kind::MaskPressure => {
                    vitals[Vital::MaskPressure] = self.mask_cmh2o.ok_or(track.missing)
                }
                kind if kind.is_ecg() && self.heart.is_none() => {
                    vitals[Vital::HeartRate] = Err(track.missing)
                }
                Kind::Abp => self
                    .arterial
                    .read(&self.pulses.arterial, track.missing, vitals),
                kind if kind.is_breathing() && self.breathing.is_none() => {
                    vitals[Vital::BreathRate] = Err(track.missing)
                }
                kind => {
                    if let Some(vital) = kind.shown_as() {
                        vitals[vital] = track.latest();
                    }
                }
            }
        }
        if let Some(heart) = &mut self.heart {
            heart.tick(now_s, missing, &self.pulses, vitals);
        }
        let has_heart_rate =
            vitals[Vital::HeartRate].is_ok() || self.slow.since_s(Kind::Pleth).is_some();
        if let Some(reading) =
            self.pulse_watch
                .wave_rate(tracks, &self.pulses, has_heart_rate, now_s)
        {
            vitals[Vital::Pulse] = reading;
            if let (Ok(rate_bpm), None) = (reading, &self.heart) {
                self.wave_pulse_bpm.add(rate_bpm.into());
            }
        }
        if self.oximeters.stand_in(tracks, vitals, now_s, book) {
            self.oxygen().interrupt();
        }
        if let Some(breathing) = &mut self.breathing {
            breathing.tick(now_s, self.oxygen.as_ref(), book);
            breathing.read(missing(Some(breathing.kind())), vitals);
            let from_pulse_s = vitals[Vital::Pulse].map(|pulse_bpm| 60.0 / pulse_bpm);
            breathing.hear_heart(
                vitals[Vital::RrInterval]
                    .map(|interval_ms| interval_ms / 1000.0)
                    .or(from_pulse_s)
                    .ok(),
            );
        }
        if let Some(pressure) = &mut self.pressure {
            pressure.tick(now_s, vitals, book);
        }
        if let Some(mask_cmh2o) = self.mask_cmh2o {
            self.machine.mask_cmh2o.add(mask_cmh2o, TICK_S);
        }
        self.judge_minutes(|minutes, signals| minutes.advance(now_s, signals));
        if let Some((minutes, since_s)) = self.minutes.as_mut().zip(
            self.heart
                .as_ref()
                .and_then(Heart::atrial_fibrillation_since_s),
        ) {
            minutes.withhold_beats(since_s, now_s);
        }
        self.from_device = stand_in(tracks, vitals);
        self.follow_apneas(now_s, book);
    }

    fn judge_minutes(&mut self, judge: impl FnOnce(&mut Minutes, Signals<'_>)) {
        let spo2 = self
            .oxygen
            .as_ref()
            .map(Oxygen::spo2)
            .filter(|spo2| spo2.last_s().is_some());
        let signals = Signals {
            beats: self.heart.as_ref().map(Heart::beats),
            spo2,
        };
        if signals.beats.is_some() || signals.spo2.is_some() {
            judge(
                self.minutes
                    .get_or_insert_with(|| Minutes::new(self.origin_s)),
                signals,
            );
        }
    }

    /// Tells the alarms what each detector sees, the worst first, and then holds the numbers against their limits.
    pub fn check(
        &mut self,
        (tracks, vitals): (&[Track], &Vitals),
        limits: &mut Limits,
        alarms: &mut Alarms,
        now_s: f64,
        book: &mut Logbook,
    ) {
        let extremes = limits.of(Vital::ExtremeRate);
        let no_pulse =
            self.pulse_watch
                .no_pulse(tracks, &self.pulses, self.heart.as_ref(), extremes);
        let hypoxia = self.oximeters.hypoxia();
        let numbers = Numbers {
            vitals,
            from_second: &self.oximeters.from_second,
            has_pulse_deficit: self.pulse_watch.has_deficit(),
        };
        let is_rate_from_device = self.from_device.contains(&Vital::HeartRate);
        let by_numbers = self
            .pulse_watch
            .extremes(&numbers, is_rate_from_device, extremes, now_s);
        let mut tell = |cause, condition| alarms.update(cause, condition, now_s, book);
        if let Some(breathing) = &mut self.breathing {
            tell(Cause::Apnea, breathing.apnea());
        }
        if let Some(heart) = &mut self.heart {
            let rhythm_limits = RhythmLimits {
                extremes,
                asystole_s: self.asystole_s,
            };
            // Where the beats cannot tell, the numbers do.
            heart.check(
                &self.pulses,
                rhythm_limits,
                &mut |cause, condition| match by_numbers.iter().find(|(own, _)| *own == cause) {
                    Some((_, by_number)) if condition == Condition::Unknown => {
                        tell(cause, by_number.clone())
                    }
                    _ => tell(cause, condition),
                },
            );
        }
        tell(Cause::NoPulse, no_pulse);
        if let (Some(_), Err(cause)) = (&self.minutes, sleep::model::loaded()) {
            let text = format!(
                "Apnea minutes are not scored. Install bedside again: its model does not load, as {cause}"
            );
            tell(
                Cause::Reported(EventKind::ModelFailed, SLEEP_MODEL),
                Condition::because(text),
            );
        }
        if !self.heart.as_ref().is_some_and(Heart::has_leads) {
            for (cause, condition) in by_numbers {
                tell(cause, condition);
            }
        }
        tell(Cause::Hypoxia, hypoxia);
        if let Some(pressure) = &mut self.pressure {
            tell(Cause::CuffFailed, pressure.failure());
        }
        limits.check(&numbers, alarms, now_s, book);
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

    pub fn finish(&mut self, last_s: f64, vitals: &mut Vitals, book: &mut Logbook) {
        self.oximeters.finish();
        if let Some(heart) = &mut self.heart {
            heart.finish(last_s);
        }
        if let Some(pressure) = &mut self.pressure {
            pressure.finish(last_s, vitals, book);
        }
        if let Some(breathing) = &mut self.breathing {
            breathing.finish(last_s, self.oxygen.as_ref(), book);
        }
        self.judge_minutes(|minutes, signals| minutes.finish(last_s, signals));
    }
}
