//! One or two oximeters. Both are watched, and the second gives the numbers while the first has none.

use super::oxygen::Hypoxia;
use crate::analysis::vocabulary::{Condition, EitherSensor, Logbook, Track};
use crate::signal::{Event, EventKind, Kind, Side, Slot, Vital, Vitals};

/// The first must have been without a reading for this long, so that a dropout changes nothing.
const HAND_OVER_S: f64 = 5.0;

#[derive(Clone, Debug)]
pub struct Oximeters {
    hypoxia: [Hypoxia; 2],
    either: EitherSensor,
    /// The signal that SpO2 is scored from.
    pub scored: Kind,
    /// The vitals that the second gives now.
    pub from_second: Vec<Vital>,
}

impl Oximeters {
    pub fn new(hypoxia_pct: f32) -> Self {
        Self {
            hypoxia: [Hypoxia::new(hypoxia_pct), Hypoxia::new(hypoxia_pct)],
            either: EitherSensor::default(),
            scored: Kind::Spo2,
            from_second: Vec::new(),
        }
    }

    /// `kind` is either's SpO2.
    pub fn hypoxia_of(&mut self, kind: Kind) -> &mut Hypoxia {
        &mut self.hypoxia[usize::from(kind == Kind::SecondSpo2)]
    }

    pub fn push(&mut self, kind: Kind, start: Slot, values: &[f32]) {
        self.hypoxia_of(kind).push(start, values);
    }

    /// Fills in the numbers that only the second has. Returns whether SpO2 is now scored from the other one.
    pub fn stand_in(
        &mut self,
        tracks: &[Track],
        vitals: &mut Vitals,
        now_s: f64,
        book: &mut Logbook,
    ) -> bool {
        self.from_second.clear();
        for (kind, vital, second) in [
            (Kind::Spo2, Vital::Spo2, Vital::SecondSpo2),
            (Kind::Pulse, Vital::Pulse, Vital::SecondPulse),
        ] {
            let first = tracks
                .iter()
                .find(|track| track.kind == kind && track.is_present);
            let is_gone = first.is_none_or(|first| {
                first.latest().is_err()
                    && first
                        .valid_until_s()
                        .is_none_or(|until_s| now_s - until_s >= HAND_OVER_S)
            });
            if vitals.has(second) && is_gone && (vitals[second].is_ok() || first.is_none()) {
                vitals[vital] = vitals[second];
                self.from_second.push(vital);
            }
        }
        let (source, name) = match self.from_second.contains(&Vital::Spo2) {
            true => (Kind::SecondSpo2, "second"),
            false => (Kind::Spo2, "first"),
        };
        let has_changed = source != self.scored && vitals[Vital::Spo2].is_ok();
        if has_changed {
            self.scored = source;
            book.log(Event::info(
                now_s,
                EventKind::Link,
                &format!("SpO2 now comes from the {name} oximeter"),
            ));
        }
        has_changed
    }

    pub fn hypoxia(&mut self) -> Condition {
        let [first, second] = &mut self.hypoxia;
        self.either
            .join([first.condition(), second.condition()], Side::Low)
    }

    pub fn forget_unmeasured(&mut self) {
        self.either = EitherSensor::default();
    }
}
