//! What happens at each tick: the detectors measure, and then say which conditions hold.

use super::heart::Heart;
use super::interface::{Checking, Tell, Thresholds, Turn};
use super::oxygen::Oxygen;
use super::set::Detectors;
use super::sleep::{Minutes, Signals};
use super::stand_ins::stand_in;
use crate::analysis::vocabulary::{Cause, Condition, Logbook, Numbers, Track};
use crate::signal::{Kind, TICK_S, Vital, Vitals};

impl Detectors {
    pub fn tick(
        &mut self,
        now_s: f64,
        tracks: &mut [Track],
        vitals: &mut Vitals,
        book: &mut Logbook,
    ) {
        self.watch_for_frozen_numbers(tracks, now_s);
        self.read_tracks(tracks, vitals);

        let roster = self.roster();
        let mut turn = Turn {
            now_s,
            tracks,
            pulses: roster.pulses,
            oxygen: roster.oxygen.as_deref(),
            vitals,
            book,
        };
        for detector in roster.in_turn.into_iter().flatten() {
            detector.tick(&mut turn);
        }

        // The rest needs the results of several detectors.
        self.read_pulse_from_wave(tracks, vitals, now_s);
        if self.oximeters.stand_in(tracks, vitals, now_s, book) {
            self.oxygen().interrupt();
        }
        self.tell_breathing_of_heart(vitals);
        if let Some(mask_cmh2o) = self.mask_cmh2o {
            self.mask.mask_cmh2o.add(mask_cmh2o, TICK_S);
        }
        self.advance_minutes(now_s);
        self.from_device = stand_in(tracks, vitals);
        self.follow_apneas(now_s, book);
    }

    fn watch_for_frozen_numbers(&mut self, tracks: &mut [Track], now_s: f64) {
        // A pleth that is too slow to show pulses is no sign that they are missing.
        let last_pulse_s = if self.is_pleth_too_slow() {
            Some(now_s)
        } else {
            self.pulses.pleth.proven_s
        };
        self.frozen.check(tracks, last_pulse_s, now_s);
    }

    fn is_pleth_too_slow(&self) -> bool {
        self.unusable.outage(Kind::Pleth).is_some()
    }

    /// Sets the vitals that need no detector, and those whose detector has had no sample yet.
    fn read_tracks(&self, tracks: &[Track], vitals: &mut Vitals) {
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
    }

    fn read_pulse_from_wave(&mut self, tracks: &[Track], vitals: &mut Vitals, now_s: f64) {
        let has_heart_rate = vitals[Vital::HeartRate].is_ok() || self.is_pleth_too_slow();
        let Some(reading) = self
            .pulse_watch
            .wave_rate(tracks, &self.pulses, has_heart_rate, now_s)
        else {
            return;
        };
        vitals[Vital::Pulse] = reading;
        if let (Ok(rate_bpm), None) = (reading, &self.heart) {
            self.wave_pulse_bpm.add(rate_bpm.into());
        }
    }

    /// So that it can tell the heart's ripple from breaths.
    fn tell_breathing_of_heart(&mut self, vitals: &Vitals) {
        let Some(breathing) = &mut self.breathing else {
            return;
        };
        let from_ecg_s = vitals[Vital::RrInterval].map(|interval_ms| interval_ms / 1000.0);
        let from_pulse_s = vitals[Vital::Pulse].map(|pulse_bpm| 60.0 / pulse_bpm);
        breathing.hear_heart(from_ecg_s.or(from_pulse_s).ok());
    }

    fn advance_minutes(&mut self, now_s: f64) {
        self.judge_minutes(|minutes, signals| minutes.advance(now_s, signals));
        if let (Some(minutes), Some(heart)) = (&mut self.minutes, &self.heart)
            && let Some(since_s) = heart.without_sinus_rhythm_since_s()
        {
            minutes.withhold_beats(since_s, now_s);
        }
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
            let minutes = self
                .minutes
                .get_or_insert_with(|| Minutes::new(self.origin_s));
            judge(minutes, signals);
        }
    }

    /// The numbers that are held against limits.
    pub fn numbers<'a>(&'a self, vitals: &'a Vitals) -> Numbers<'a> {
        Numbers {
            vitals,
            from_second: &self.oximeters.from_second,
            has_pulse_deficit: self.pulse_watch.has_deficit(),
        }
    }

    /// Says of each condition whether it holds, the worst first.
    pub fn check(
        &mut self,
        tracks: &[Track],
        vitals: &Vitals,
        thresholds: Thresholds,
        hear: Tell<'_>,
    ) {
        let extremes = thresholds.rhythm.extremes;
        let no_pulse =
            self.pulse_watch
                .no_pulse(tracks, &self.pulses, self.heart.as_ref(), extremes);
        let hypoxia = self.oximeters.hypoxia();
        let rates_bpm = match vitals[Vital::HeartRate] {
            Ok(rate_bpm) if self.from_device.contains(&Vital::HeartRate) => [Some(rate_bpm), None],
            _ => self.numbers(vitals).of(Vital::Pulse),
        };
        let by_numbers = self.pulse_watch.extremes(rates_bpm, extremes);

        // Where the beats cannot tell whether a rate is extreme, the numbers do.
        let mut tell = |cause, condition| match by_numbers.iter().find(|(own, _)| *own == cause) {
            Some((_, by_number)) if condition == Condition::Unknown => {
                hear(cause, by_number.clone())
            }
            _ => hear(cause, condition),
        };
        let roster = self.roster();
        let checking = Checking {
            pulses: roster.pulses,
            thresholds,
        };
        for detector in roster.in_turn.into_iter().flatten() {
            detector.check(&checking, &mut tell);
        }
        tell(Cause::NoPulse, no_pulse);
        if !self.heart.as_ref().is_some_and(Heart::has_leads) {
            for (cause, condition) in &by_numbers {
                tell(*cause, condition.clone());
            }
        }
        tell(Cause::Hypoxia, hypoxia);
    }

    pub fn finish(&mut self, last_s: f64, vitals: &mut Vitals, book: &mut Logbook) {
        let roster = self.roster();
        let mut turn = Turn {
            now_s: last_s,
            tracks: &[],
            pulses: roster.pulses,
            oxygen: roster.oxygen.as_deref(),
            vitals,
            book,
        };
        for detector in roster.in_turn.into_iter().flatten() {
            detector.finish(&mut turn);
        }
        self.judge_minutes(|minutes, signals| minutes.finish(last_s, signals));
    }
}
