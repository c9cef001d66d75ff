//! Notices each inflation of the cuff, and has it measured once it is released.

use std::sync::Arc;

use super::excerpt::{Excerpt, SampleStore};
use super::listening::{self, Deflation, LEVEL_S, Pace, SHOWN_S};
use super::measure;
use super::reading::PressureReading;
use crate::analysis::vocabulary::{Condition, INFLATED_MMHG, Logbook, PressureSettings};
use crate::signal::{
    BloodPressure, CuffReading, Event, EventKind, Kind, Log, Reason, SPOT_CHECK_CURRENT_S, Slot,
    Span, Vital, Vitals,
};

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
/// A marked deflation is measured this long after its end, when its sound has arrived. So much of it may be missing.
const SOUND_DELAY_S: f64 = 1.0;

#[derive(Clone, Debug, Default)]
pub struct PressureStatus {
    pub readings: Log<PressureReading>,
    /// When a measurement gave no reading, and why.
    pub failures: Log<(f64, String)>,
    /// The highest pressure of the measurement under way.
    pub inflated_to_mmhg: Option<f32>,
    pub deflation: Option<Arc<Deflation>>,
    /// `None` while no sound comes.
    pub level_db: Option<f32>,
    /// Whether a person must say when a deflation starts and ends, and whether they have said that it started.
    pub needs_marks: bool,
    pub is_marked: bool,
}

#[derive(Clone, Debug)]
pub struct Pressure {
    settings: PressureSettings,
    cuff: SampleStore,
    sound: SampleStore,
    started_s: f64,
    /// Measurements that wait for the next tick, when their sound has arrived too.
    released: Vec<(f64, f64)>,
    pub is_sound_endless: bool,
    /// When a person said that a deflation starts, and the whole of it once they have said that it ends.
    marked_s: Option<f64>,
    marked: Option<Span>,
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
            is_sound_endless: false,
            marked_s: None,
            marked: None,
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

    pub fn push_entered_reading(&mut self, time_s: f64, given: BloodPressure) {
        self.status
            .readings
            .push(PressureReading::entered(time_s, given));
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

    /// Takes a person's word that a deflation starts, or ends. A second start begins it anew.
    pub fn mark(&mut self, is_start: bool, now_s: f64, book: &mut Logbook) {
        if is_start && self.status.needs_marks {
            self.marked_s = Some(now_s);
            book.log(Event::info(now_s, EventKind::Mark, "The deflation starts"));
        } else if !is_start && let Some(start_s) = self.marked_s.take() {
            self.measure_marked(f64::MAX, book);
            self.marked = Some(Span {
                start_s,
                end_s: now_s,
            });
            book.log(Event::info(now_s, EventKind::Mark, "The deflation ends"));
        }
    }

    fn measure_marked(&mut self, now_s: f64, book: &mut Logbook) {
        let Some(span) = self
            .marked
            .take_if(|span| now_s >= span.end_s + SOUND_DELAY_S)
        else {
            return;
        };
        let is_whole = |sound: &Excerpt| {
            sound.start_s <= span.start_s + SOUND_DELAY_S
                && sound.end_s() >= span.end_s - SOUND_DELAY_S
        };
        let outcome = match self
            .sound
            .excerpt(span.start_s, span.end_s)
            .filter(is_whole)
        {
            Some(sound) => measure::from_sound(&sound, &self.settings),
            None => Err("the sound has a gap; check the microphone, and measure again".into()),
        };
        self.conclude(span.end_s, outcome, book);
    }

    /// A file of sound alone is one deflation from end to end.
    fn is_one_deflation(&self) -> bool {
        self.cuff.last_s().is_none() && !self.is_sound_endless
    }

    /// Notes what the screen shows of the sound, and of a deflation that goes on.
    fn listen(&mut self, now_s: f64) {
        let is_current = |store: &SampleStore| {
            store
                .last_s()
                .is_some_and(|last_s| now_s - last_s < IDLE_MEMORY_S)
        };
        let latest = self.sound.excerpt(now_s - LEVEL_S, now_s);
        self.status.level_db = latest.as_ref().map(listening::level_db);
        self.status.needs_marks =
            self.is_sound_endless && is_current(&self.sound) && !is_current(&self.cuff);
        self.status.deflation = self.deflating_since_s().map(|since_s| {
            let sound = self.sound.excerpt(since_s.max(now_s - SHOWN_S), now_s);
            let pace = self.pace(now_s).unwrap_or(Pace::Unknown);
            Arc::new(Deflation::new(since_s, pace, sound.as_ref()))
        });
    }

    fn deflating_since_s(&self) -> Option<f64> {
        let is_file_playing =
            self.is_one_deflation() && self.sound.is_whole() && self.status.level_db.is_some();
        if self.status.inflated_to_mmhg.is_some() {
            Some(self.started_s)
        } else if is_file_playing {
            self.sound.first_s
        } else {
            self.marked_s
        }
    }

    fn pace(&self, now_s: f64) -> Option<Pace> {
        if self.status.inflated_to_mmhg.is_some() {
            return Some(Pace::of_cuff(&self.cuff.excerpt(now_s - SHOWN_S, now_s)?));
        }
        let range = self.settings.range?;
        Some(Pace::guide(
            range.start_mmhg,
            range.end_mmhg,
            now_s - self.marked_s?,
        ))
    }

    pub fn tick(&mut self, now_s: f64, vitals: &mut Vitals, book: &mut Logbook) {
        self.measure_released(book);
        self.measure_marked(now_s, book);
        if self
            .marked_s
            .take_if(|start_s| now_s - *start_s > LONGEST_MEASUREMENT_S)
            .is_some()
        {
            self.conclude(
                now_s,
                Err("the end of the deflation was not marked".into()),
                book,
            );
        }
        self.listen(now_s);
        let is_needed = self.status.inflated_to_mmhg.is_some()
            || self.marked_s.is_some()
            || self.marked.is_some()
            || (self.is_one_deflation() && self.sound.is_whole());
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
            if now_s - reading.time_s < SPOT_CHECK_CURRENT_S {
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

    pub fn finish(&mut self, now_s: f64, vitals: &mut Vitals, book: &mut Logbook) {
        self.measure_marked(f64::MAX, book);
        self.status.deflation = None;
        if self.is_one_deflation()
            && let Some(end_s) = self.sound.last_s()
        {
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
        PressureStatus {
            is_marked: self.marked_s.is_some(),
            ..self.status.clone()
        }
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
        let has_no_attempt = readings.is_empty() && failures.is_empty();
        if has_no_attempt && self.is_sound_endless && self.cuff.last_s().is_none() {
            warnings
                .push("no cuff reading: no deflation was marked from its start to its end".into());
        } else if has_no_attempt {
            warnings.push(format!(
                "no cuff reading: the cuff signal shows no deflation from above {INFLATED_MMHG} mmHg with pulses in it"
            ));
        }
        readings.to_vec()
    }
}
