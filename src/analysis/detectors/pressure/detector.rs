//! Notices each inflation of the cuff, and has it measured once it is released.

use super::excerpt::{Excerpt, SampleStore};
use super::measure;
use super::reading::PressureReading;
use crate::analysis::vocabulary::{Condition, INFLATED_MMHG, Logbook, PressureSettings};
use crate::signal::{CuffReading, Event, EventKind, Kind, Log, Reason, Slot, Vital, Vitals};

/// Korotkoff sounds reach 300 Hz, and most of them lies below 200.
pub const LOWEST_SOUND_RATE_HZ: f64 = 400.0;
const SOUND_RATE_HZ: f64 = 2000.0;
const SOUND_BAND_HZ: f64 = 600.0;
const CUFF_RATE_HZ: f64 = 50.0;
/// It is released below this, or below this share of its highest pressure.
const RELEASED_MMHG: f32 = 15.0;
const RELEASED_SHARE: f32 = 0.15;
/// A shorter squeeze is a knock on the cuff.
const SHORTEST_MEASUREMENT_S: f64 = 4.0;
/// How much is kept, which is the longest measurement.
const LONGEST_MEASUREMENT_S: f64 = 300.0;
/// How much is kept between measurements.
const IDLE_MEMORY_S: f64 = 2.0;
/// An older reading no longer counts as current, and ends its limit alarm.
const READING_CURRENT_S: f64 = 3600.0;

#[derive(Clone, Debug, Default)]
pub struct PressureStatus {
    pub readings: Log<PressureReading>,
    /// When a measurement gave no reading, and why.
    pub failures: Log<(f64, String)>,
    /// The highest pressure of the measurement under way.
    pub inflated_to_mmhg: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct Pressure {
    settings: PressureSettings,
    cuff: SampleStore,
    sound: SampleStore,
    started_s: f64,
    /// Measurements that wait for the next tick, when their sound has arrived too.
    released: Vec<(f64, f64)>,
    status: PressureStatus,
    /// Failures that the alarms have been told of.
    told_failures: usize,
}

impl Pressure {
    pub fn new(settings: PressureSettings) -> Self {
        let cuff = SampleStore::new(CUFF_RATE_HZ, None);
        let sound = SampleStore::new(SOUND_RATE_HZ, Some(SOUND_BAND_HZ));
        Self {
            settings,
            cuff,
            sound,
            started_s: 0.0,
            released: Vec::new(),
            status: PressureStatus::default(),
            told_failures: 0,
        }
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.status
            .readings
            .forget(|reading| reading.time_s < time_s);
        self.status.failures.forget(|failure| failure.0 < time_s);
    }

    pub fn push_sound(&mut self, start: Slot, values: &[f32]) {
        self.sound.push(start, values);
    }

    pub fn push_cuff(&mut self, start: Slot, values: &[f32]) {
        self.cuff.push(start, values);
        for (position, &mmhg) in values.iter().enumerate() {
            match self.status.inflated_to_mmhg {
                None if mmhg > INFLATED_MMHG && self.released.is_empty() => {
                    (self.started_s, self.status.inflated_to_mmhg) =
                        (start.after(position).time_s(), Some(mmhg))
                }
                Some(top)
                    if mmhg < (RELEASED_SHARE * top).clamp(RELEASED_MMHG, 0.8 * INFLATED_MMHG) =>
                {
                    self.release(start.after(position).time_s())
                }
                top => self.status.inflated_to_mmhg = top.map(|top| top.max(mmhg)),
            }
        }
    }

    fn release(&mut self, time_s: f64) {
        if self.status.inflated_to_mmhg.take().is_some()
            && time_s - self.started_s >= SHORTEST_MEASUREMENT_S
        {
            self.released.push((self.started_s, time_s));
        }
    }

    pub fn interrupt(&mut self, kind: Kind, book: &mut Logbook) {
        if kind == Kind::Cuff {
            self.release(self.cuff.last_s().unwrap_or(0.0));
            self.measure_released(book);
            self.cuff.interrupt();
        } else if kind == Kind::Sound {
            self.sound.interrupt();
        }
    }

    pub fn push_device_reading(&mut self, time_s: f64, given: CuffReading, book: &mut Logbook) {
        let reading = PressureReading::from_device(time_s, given);
        // After a reconnection, a monitor still shows the reading that it gave before.
        let is_known = given.is_old
            && self
                .status
                .readings
                .last()
                .is_some_and(|last| last.pressures == reading.pressures);
        if !is_known {
            self.conclude(time_s, Ok(reading), book);
        }
    }

    fn measure_released(&mut self, book: &mut Logbook) {
        for (from_s, to_s) in std::mem::take(&mut self.released) {
            // A device that sends a coarse cuff pressure gives its own reading.
            if let Some(cuff) = self
                .cuff
                .excerpt(from_s, to_s)
                .filter(Excerpt::shows_pulses)
            {
                let outcome = measure::with_cuff(
                    &cuff,
                    self.sound.excerpt(from_s, to_s).as_ref(),
                    &self.settings,
                );
                self.conclude(to_s, outcome, book);
            }
        }
    }

    pub fn tick(&mut self, now_s: f64, vitals: &mut Vitals, book: &mut Logbook) {
        self.measure_released(book);
        let is_needed = self.status.inflated_to_mmhg.is_some()
            || (self.cuff.last_s().is_none() && self.sound.is_whole());
        for store in [&mut self.cuff, &mut self.sound] {
            store.keep(if is_needed {
                LONGEST_MEASUREMENT_S
            } else {
                IDLE_MEMORY_S
            });
        }
        self.read(now_s, vitals);
    }

    fn read(&self, now_s: f64, vitals: &mut Vitals) {
        let latest = self.status.readings.last().ok_or(Reason::Measuring);
        let current = latest.and_then(|reading| {
            if now_s - reading.time_s < READING_CURRENT_S {
                Ok(reading)
            } else {
                Err(Reason::Stale)
            }
        });
        vitals[Vital::Systolic] =
            current.and_then(|reading| reading.pressures.systolic_mmhg.ok_or(Reason::Invalid));
        vitals[Vital::Diastolic] =
            current.and_then(|reading| reading.pressures.diastolic_mmhg.ok_or(Reason::Invalid));
    }

    /// A recording of sound alone is one deflation from end to end.
    pub fn finish(&mut self, now_s: f64, vitals: &mut Vitals, book: &mut Logbook) {
        if let (None, Some(end_s)) = (self.cuff.last_s(), self.sound.last_s()) {
            let outcome = match self.sound.excerpt(f64::MIN, end_s) {
                Some(sound) if self.sound.is_whole() => measure::from_sound(&sound, &self.settings),
                _ => Err(format!(
                    "the sound is too short, has a gap or is over {LONGEST_MEASUREMENT_S} s long; give one whole deflation, or add a cuff signal"
                )),
            };
            self.conclude(end_s, outcome, book);
        }
        self.read(now_s, vitals);
    }

    fn conclude(
        &mut self,
        time_s: f64,
        outcome: Result<PressureReading, String>,
        book: &mut Logbook,
    ) {
        match outcome {
            Ok(reading) => {
                book.log(Event::info(
                    time_s,
                    EventKind::Pressure,
                    &format!("Cuff {}", reading.describe()),
                ));
                self.status.readings.push(reading);
            }
            Err(why) => self.status.failures.push((time_s, why)),
        }
    }

    /// Whether a measurement has just given no reading.
    pub fn failure(&mut self) -> Condition {
        let is_new = std::mem::replace(&mut self.told_failures, self.status.failures.len())
            < self.status.failures.len();
        match self.status.failures.last() {
            Some((_, why)) if is_new => Condition::because(why.clone()),
            _ => Condition::FALSE,
        }
    }

    pub fn status(&self) -> PressureStatus {
        self.status.clone()
    }

    pub fn summary(&self, warnings: &mut Vec<String>) -> Vec<PressureReading> {
        let PressureStatus {
            readings, failures, ..
        } = &self.status;
        warnings.extend(
            failures
                .iter()
                .map(|(time_s, why)| format!("no cuff reading at {time_s:.0} s: {why}")),
        );
        warnings.extend(readings.iter().flat_map(|reading| {
            reading
                .warnings
                .iter()
                .map(|text| format!("cuff reading at {:.0} s: {text}", reading.time_s))
        }));
        if readings.is_empty() && failures.is_empty() {
            warnings.push(format!(
                "no cuff reading: the cuff signal shows no deflation from above {INFLATED_MMHG} mmHg with pulses in it"
            ));
        }
        readings.to_vec()
    }
}
