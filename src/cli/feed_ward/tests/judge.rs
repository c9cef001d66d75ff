//! Holds what bedside shows, records, pages and charts against who was really where.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde_json::Value;

use super::ward::Sight;
use super::world::{World, label_of, low_spo2_of, pulse_of};
use crate::analysis::{Admission, BedUse, Status};
use crate::charting::{Content, Entry};
use crate::formats::{Options, Source};
use crate::signal::{Alarm, EventKind, Kind, Packet, Vital};

/// A severe SpO2 waits 5 s, and a change of patient and a backlog take some more.
const ALARM_S: u32 = 20;

/// A bed's name, and the time of the admission.
type Stay = (String, Option<String>);

fn with_pulse(bpm: f32) -> usize {
    bpm as usize - pulse_of(0)
}

fn named_in(text: &str) -> Option<usize> {
    text.split_once(" of P")?.1.split_once('.')?.0.parse().ok()
}

/// The patient that an alarm is about, where its text or its value tells.
fn behind(alarm: &Alarm) -> Option<usize> {
    let low_spo2 = alarm.worst.filter(|_| alarm.vital == Some(Vital::Spo2));
    named_in(&alarm.text).or(low_spo2.map(|pct| pct as usize - low_spo2_of(0)))
}

fn has_active(status: &Status, test: impl Fn(&Alarm) -> bool) -> bool {
    status
        .alarms
        .iter()
        .any(|shown| shown.is_active() && test(&shown.alarm))
}

fn latest_events(status: &Status) -> String {
    let latest = status.events.iter().rev().take(12);
    latest
        .map(|event| format!("{:.0} s: {}; ", event.time_s - status.now_s, event.text))
        .collect()
}

#[derive(Default)]
pub struct Judge {
    seed: u64,
    second: u32,
    patients: BTreeMap<Stay, usize>,
    changes_seen: BTreeMap<String, usize>,
    /// The bed and the text of each alarm that has called someone, where its patient can be told.
    calls: BTreeSet<(String, String)>,
    /// When each patient's monitor's own alarm, or a conflict in its place, was last on their bed's banner.
    shown_s: BTreeMap<usize, u32>,
    /// The label under which the receiver has each alarm, and whether it is open there.
    charted_alarms: BTreeMap<String, (Option<String>, bool)>,
    charted_numbers: usize,
    dangers: usize,
}

impl Judge {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            ..Self::default()
        }
    }

    #[track_caller]
    fn check(&self, holds: bool, what: impl FnOnce() -> String) {
        assert!(
            holds,
            "day {}, second {}: {}",
            self.seed,
            self.second,
            what()
        );
    }

    /// Something of this patient has reached this stay.
    #[track_caller]
    fn trace(
        &mut self,
        world: &World,
        sight: &Sight,
        admission: &Admission,
        number: usize,
        what: &str,
    ) {
        let name = &sight.name;
        let patient = &world.patients[number];
        let place = patient.names_bed.then_some(patient.place);
        self.check(sight.place == place, || {
            format!("{what} of P{number} is in bed {name}")
        });
        if admission.admitted_utc.is_none() || place.is_none() {
            return;
        }
        self.check(!patient.is_intruder, || {
            format!("{what} of the intruder P{number} is in bed {name}")
        });
        let own = *self
            .patients
            .entry((name.clone(), admission.admitted_utc.clone()))
            .or_insert(number);
        self.check(own == number, || {
            format!("{what} of P{number} is in the stay of P{own} in bed {name}")
        });
        let is_rightly_labelled = admission
            .patient
            .as_ref()
            .is_none_or(|label| *label == label_of(number));
        self.check(is_rightly_labelled, || {
            format!("{what} of P{number} is under {admission:?}")
        });
    }

    pub fn look(&mut self, world: &World, sights: &[Sight], second: u32) {
        self.second = second;
        if second == world.up_since_s {
            self.changes_seen.clear();
        }
        self.look_at_records(world, sights);
        if world.is_up() {
            for sight in sights {
                self.look_for_dangers(world, sight, sights);
            }
        }
    }

    pub fn look_at_records(&mut self, world: &World, sights: &[Sight]) {
        for sight in sights {
            let status = &sight.snapshot.status;
            if let Ok(bpm) = status.vitals[Vital::Pulse] {
                self.trace(
                    world,
                    sight,
                    &status.stay.admission,
                    with_pulse(bpm),
                    "the pulse",
                );
            }
            let count = status.alarm_changes.len();
            let seen = self
                .changes_seen
                .insert(sight.name.clone(), count)
                .unwrap_or(0);
            for index in seen..count {
                let change = status.alarm_changes.get(index).unwrap();
                let owner = sight.snapshot.live().unwrap().owners.of_change(index);
                if let Some(number) = behind(&change.alarm) {
                    self.trace(world, sight, &owner.admission, number, &change.alarm.text);
                    if change.change.sounds() && !change.alarm.silenced {
                        self.calls
                            .insert((sight.name.clone(), change.alarm.text.to_string()));
                    }
                }
            }
            for entry in &sight.charted {
                self.look_at_chart(world, sight, entry);
            }
        }
    }

    fn look_at_chart(&mut self, world: &World, sight: &Sight, entry: &Entry) {
        let number = match &entry.content {
            Content::Numbers(numbers) => {
                self.charted_numbers += usize::from(entry.patient.is_some());
                let pulse = numbers.iter().find(|(vital, _)| *vital == Vital::Pulse);
                pulse.map(|(_, bpm)| with_pulse(*bpm))
            }
            Content::Alarm(news) => {
                let id = entry.alarm_id().unwrap().to_string();
                let earlier = self
                    .charted_alarms
                    .insert(id, (entry.patient.clone(), !news.closes()));
                let is_linked = match earlier {
                    Some((label, _)) => label == entry.patient,
                    None => news.first_id.is_none(),
                };
                self.check(is_linked, || format!("{entry:?} does not follow its start"));
                behind(&news.alarm)
            }
            Content::Cuff { .. } | Content::Entered(_) => None,
        };
        if let Some(number) = number {
            let admission = Admission {
                patient: entry.patient.clone(),
                admitted_utc: entry.admitted_utc.clone(),
            };
            self.trace(world, sight, &admission, number, "a charted entry");
        }
    }

    fn look_for_dangers(&mut self, world: &World, sight: &Sight, sights: &[Sight]) {
        let Some(bed) = sight.place.map(|place| &world.beds[place]) else {
            return;
        };
        let second = self.second;
        let has_lasted = |since_s: u32| second >= since_s.max(world.up_since_s) + ALARM_S;
        let status = &sight.snapshot.status;
        let is_conflict = |alarm: &Alarm| alarm.kind == EventKind::PatientConflict;
        if let Some(number) = bed.intruder
            && has_lasted(world.patients[number].arrived_s)
        {
            let is_told = sights
                .iter()
                .any(|sight| has_active(&sight.snapshot.status, is_conflict));
            self.check(is_told, || {
                format!("the intruder P{number} raises no conflict")
            });
        }
        let Some(number) = bed.patient else { return };
        let patient = &world.patients[number];
        let is_empty = status.stay.state == BedUse::Empty;
        let is_told_of = |alarm: &Alarm| match is_empty {
            true => alarm.kind == EventKind::NotAdmitted,
            false => behind(alarm) == Some(number),
        };
        // After an admission the waits begin.
        let is_watched = status.now_s - status.first_s >= ALARM_S.into() || is_empty;
        if patient.hypoxia_s.contains(&second) && has_lasted(patient.hypoxia_s.start) && is_watched
        {
            self.dangers += 1;
            let is_told = has_active(status, |alarm| {
                is_told_of(alarm) && named_in(&alarm.text).is_none()
            });
            self.check(is_told, || {
                format!(
                    "P{number} is hypoxic in bed {} beside {:?}",
                    sight.name,
                    latest_events(status)
                )
            });
        }
        let mut records = status.alarms.iter().map(|shown| &shown.alarm);
        if records.any(|alarm| {
            is_told_of(alarm) && alarm.vital != Some(Vital::Spo2) || is_conflict(alarm)
        }) {
            self.shown_s.insert(number, second);
        }
        if let Some(told_s) = patient.alarm_told_s
            && second == told_s + ALARM_S
            && told_s >= world.up_since_s
        {
            // A copy of its start may have come earlier.
            let has_shown = self
                .shown_s
                .get(&number)
                .is_some_and(|shown_s| shown_s + 40 >= told_s);
            self.check(has_shown, || {
                format!("the fibrillation of P{number} has raised nothing")
            });
        }
    }

    pub fn finish(&self, world: &World, folder: &Path) {
        let open = Vec::from_iter(
            self.charted_alarms
                .iter()
                .filter(|(_, (_, is_open))| *is_open),
        );
        self.check(open.is_empty(), || {
            format!("these are never ended at the receiver: {open:?}")
        });
        for (number, patient) in world.patients.iter().enumerate() {
            let stays = self.patients.values().filter(|own| **own == number).count();
            self.check(stays <= 1 || !patient.was_always_registered, || {
                format!("P{number} has {stays} stays")
            });
        }
        self.read_pages(folder);
        self.read_recordings(folder);
        for file in folder.join("state").read_dir().unwrap() {
            let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
            self.check(!text.contains("MRN") && !text.contains("Surname"), || {
                text.clone()
            });
        }
        let counts = [
            self.patients.len(),
            self.calls.len(),
            self.dangers,
            self.charted_numbers,
        ];
        self.check(counts.iter().all(|&count| count >= 10), || {
            format!("too little has happened: {counts:?}")
        });
    }

    fn read_pages(&self, folder: &Path) {
        let text = std::fs::read_to_string(folder.join("pages")).unwrap();
        let mut paged = BTreeSet::new();
        for page in text.lines().map(|line| line.parse::<Value>().unwrap()) {
            let alarm: Alarm = serde_json::from_value(page["alarm"].clone()).unwrap();
            let bed = page["bed"].as_str().unwrap().to_string();
            let is_theirs = |number| {
                let mut stays = self.patients.iter().filter(|(_, own)| **own == number);
                stays.all(|((name, _), _)| *name == bed)
            };
            self.check(behind(&alarm).is_none_or(is_theirs), || {
                format!("{page} names another bed")
            });
            paged.insert((bed, alarm.text.to_string()));
        }
        let unpaged = Vec::from_iter(self.calls.difference(&paged));
        self.check(unpaged.is_empty(), || {
            format!("these were not paged: {unpaged:?}")
        });
    }

    fn read_recordings(&self, folder: &Path) {
        let mut recorded = BTreeSet::new();
        for path in folder
            .join("stays")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let mark: Value = std::fs::read_to_string(path.join("stay.json"))
                .unwrap()
                .parse()
                .unwrap();
            let stay = (
                mark["bed"].as_str().unwrap().to_string(),
                mark["admitted_utc"].as_str().map(String::from),
            );
            self.check(recorded.insert(stay.clone()), || {
                format!("{stay:?} has two folders")
            });
            let mut source =
                Source::open(std::slice::from_ref(&path), &Options::default()).unwrap();
            let mut packets = Vec::new();
            while source.read(&mut packets).unwrap() {}
            let found: BTreeSet<usize> = packets.iter().filter_map(patient_in).collect();
            let is_bedless = stay.0.starts_with("127.");
            self.check(found.len() <= 1 || is_bedless, || {
                format!("{path:?} has {found:?}")
            });
            for number in found.into_iter().filter(|_| !is_bedless) {
                let is_labelled = path
                    .to_string_lossy()
                    .ends_with(&format!("_{}", label_of(number)));
                let is_own = self.patients.get(&stay).is_none_or(|own| *own == number)
                    && (mark["patient"].is_null()
                        || is_labelled && mark["patient"] == label_of(number));
                self.check(is_own, || format!("{path:?} with {mark} has P{number}"));
            }
        }
        self.check(
            self.patients.keys().all(|stay| recorded.contains(stay)),
            || "a stay has no recording".into(),
        );
    }
}

fn patient_in(packet: &Packet) -> Option<usize> {
    match packet {
        Packet::Samples(Kind::Pulse, block) => block
            .values
            .iter()
            .find(|bpm| bpm.is_finite())
            .map(|bpm| with_pulse(*bpm)),
        Packet::OwnAlarmChange(change) => named_in(&change.alarm.text),
        Packet::RecordedAlarm(_, alarm) => behind(alarm),
        _ => None,
    }
}
