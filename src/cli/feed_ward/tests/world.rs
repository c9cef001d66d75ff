//! Who is really where, what their monitors send, and what the nurses do. It knows nothing of how bedside decides.

use chrono::{NaiveDateTime, TimeDelta};
use fastrand::Rng;

pub const PLACES: [&str; 3] = ["ICU^^1", "CCU^^1", "ICU^^2"];
/// Each has a pulse and a low SpO2 of their own.
const MOST_PATIENTS: usize = 55;
/// A nurse, or a second sender, comes only once a patient has been watched for this long.
const SETTLED_S: u32 = 30;

pub fn wall(second: u32) -> NaiveDateTime {
    "2026-03-01T11:20:00".parse::<NaiveDateTime>().unwrap() + TimeDelta::seconds(second.into())
}

pub const fn pulse_of(patient: usize) -> usize {
    60 + patient
}

pub const fn low_spo2_of(patient: usize) -> usize {
    15 + patient
}

pub fn label_of(patient: usize) -> String {
    format!("L{patient}")
}

pub enum Task {
    /// With `admit` if the bed is empty, and else with `correct`.
    Label(usize),
    Admit(usize),
    Discharge,
    Acknowledge,
}

pub enum Happening {
    Kill,
    Restart,
    /// `line` tells the connections apart.
    Message {
        line: usize,
        text: String,
    },
    Hangup {
        line: usize,
    },
    Nurse {
        place: usize,
        task: Task,
    },
}

#[derive(Clone, Debug)]
pub struct Patient {
    pub place: usize,
    /// Whether their monitor has their number. It may be typed in later.
    pub is_registered: bool,
    pub was_always_registered: bool,
    pub is_intruder: bool,
    pub names_bed: bool,
    pub arrived_s: u32,
    leaves_s: u32,
    is_labelled: bool,
    has_settled: bool,
    pub hypoxia_s: std::ops::Range<u32>,
    /// The monitor's own alarm, and when bedside got its start.
    alarm_s: std::ops::Range<u32>,
    pub alarm_told_s: Option<u32>,
}

#[derive(Default)]
pub struct Bed {
    pub patient: Option<usize>,
    pub intruder: Option<usize>,
    /// Who comes next and when, once the bed is free.
    next: Option<(usize, u32)>,
    sends_while_free: bool,
    is_discharged: bool,
    /// The latest messages, of which any may come again.
    sent: Vec<String>,
}

struct Delayed {
    due_s: u32,
    line: usize,
    text: String,
    starts_alarm_of: Option<usize>,
}

pub struct World {
    rng: Rng,
    /// One connection carries every bed, or each has its own.
    has_gateway: bool,
    pub patients: Vec<Patient>,
    pub beds: [Bed; 3],
    delayed: Vec<Delayed>,
    pub up_since_s: u32,
    down_until_s: Option<u32>,
    now_s: u32,
    out: Vec<Happening>,
}

impl World {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self {
            has_gateway: rng.bool(),
            rng,
            patients: Vec::new(),
            beds: Default::default(),
            delayed: Vec::new(),
            up_since_s: 0,
            down_until_s: None,
            now_s: 0,
            out: Vec::new(),
        }
    }

    pub const fn is_up(&self) -> bool {
        self.down_until_s.is_none()
    }

    fn once_in(&mut self, seconds: u32) -> bool {
        self.rng.u32(..seconds) == 0
    }

    fn line_of(&self, place: usize) -> usize {
        if self.has_gateway { 0 } else { place }
    }

    pub fn step(&mut self, now_s: u32) -> Vec<Happening> {
        self.now_s = now_s;
        if self
            .down_until_s
            .take_if(|until_s| now_s >= *until_s)
            .is_some()
        {
            self.up_since_s = now_s;
            self.out.push(Happening::Restart);
        } else if self.is_up() && self.once_in(400) {
            let longest_s = if self.rng.bool() { 10 } else { 200 };
            self.down_until_s = Some(now_s + self.rng.u32(2..longest_s));
            self.out.push(Happening::Kill);
        }
        for place in 0..PLACES.len() {
            self.come_and_go(place);
            self.care(place);
        }
        let mut messages = Vec::new();
        for place in 0..PLACES.len() {
            messages.extend(self.reports(place));
        }
        if self.is_up() {
            // A sender keeps an alarm until it is acknowledged, and its numbers not at all.
            for due in self
                .delayed
                .extract_if(.., |delayed| delayed.due_s <= now_s)
            {
                if let Some(patient) = due.starts_alarm_of {
                    self.patients[patient].alarm_told_s = Some(now_s);
                }
                messages.push((due.line, due.text));
            }
            self.rng.shuffle(&mut messages);
            let messages = messages.into_iter();
            self.out
                .extend(messages.map(|(line, text)| Happening::Message { line, text }));
        }
        std::mem::take(&mut self.out)
    }

    fn new_patient(&mut self, place: usize, is_registered: bool) -> usize {
        self.patients.push(Patient {
            place,
            is_registered,
            was_always_registered: is_registered,
            is_intruder: false,
            names_bed: true,
            arrived_s: self.now_s,
            leaves_s: u32::MAX,
            is_labelled: false,
            has_settled: false,
            hypoxia_s: 0..0,
            alarm_s: 0..0,
            alarm_told_s: None,
        });
        self.patients.len() - 1
    }

    fn come_and_go(&mut self, place: usize) {
        let now_s = self.now_s;
        let has_room = self.patients.len() < MOST_PATIENTS;
        if let Some(intruder) = self.beds[place].intruder
            && now_s >= self.patients[intruder].leaves_s
        {
            self.beds[place].intruder = None;
            self.out.push(Happening::Hangup {
                line: 100 + intruder,
            });
        }
        match (self.beds[place].patient, self.beds[place].next) {
            (None, None) => {
                self.beds[place].next = Some((self.new_patient(place, true), 0));
            }
            (None, Some((next, due_s))) if now_s >= due_s => {
                self.beds[place].patient = Some(next);
                self.beds[place].next = None;
                self.patients[next].arrived_s = now_s;
                self.patients[next].leaves_s = now_s + self.rng.u32(200..1200);
            }
            (Some(number), _) => {
                let patient = &self.patients[number];
                let is_alone = self.beds[place].intruder.is_none();
                let is_calm = now_s > patient.alarm_s.end || patient.is_registered;
                if !patient.has_settled || !is_alone || !has_room {
                    return;
                }
                if now_s >= patient.leaves_s && is_calm {
                    self.leave(place, number);
                } else if patient.was_always_registered
                    && self.is_settled(number)
                    && self.once_in(900)
                {
                    self.intrude(place, number);
                }
            }
            (None, Some(_)) => {}
        }
    }

    fn leave(&mut self, place: usize, number: usize) {
        let was_registered = self.patients[number].was_always_registered;
        if !was_registered {
            // Nothing could tell their late messages from the next patient's.
            let own = format!("of P{number}.");
            self.delayed.retain(|delayed| !delayed.text.contains(&own));
            self.beds[place].sent.clear();
        }
        let is_discharged = self.is_settled(number) && self.rng.bool();
        // Two in a row who have no number can be told apart only by a discharge.
        let is_registered = !(was_registered || is_discharged) || self.rng.u8(..4) > 0;
        let is_at_once = was_registered && is_registered && self.rng.u8(..3) == 0;
        let gap_s = if is_at_once { 1 } else { self.rng.u32(30..200) };
        let next = self.new_patient(place, is_registered);
        self.beds[place] = Bed {
            next: Some((next, self.now_s + gap_s)),
            sends_while_free: !is_at_once && self.rng.bool(),
            is_discharged,
            sent: std::mem::take(&mut self.beds[place].sent),
            ..Bed::default()
        };
        if is_discharged {
            self.nurse(place, Task::Discharge);
        }
    }

    fn intrude(&mut self, place: usize, on: usize) {
        let is_registered = self.rng.bool();
        let intruder = self.new_patient(place, is_registered);
        let leaves_s = self.now_s + self.rng.u32(20..120);
        let patient = &mut self.patients[intruder];
        patient.is_intruder = true;
        patient.names_bed = self.rng.bool();
        patient.leaves_s = leaves_s;
        self.beds[place].intruder = Some(intruder);
        let host = &mut self.patients[on];
        host.leaves_s = host.leaves_s.max(leaves_s + 300);
    }

    fn is_settled(&self, number: usize) -> bool {
        self.is_up()
            && self.now_s >= self.patients[number].arrived_s.max(self.up_since_s) + SETTLED_S
    }

    fn nurse(&mut self, place: usize, task: Task) {
        self.out.push(Happening::Nurse { place, task });
    }

    fn care(&mut self, place: usize) {
        let now_s = self.now_s;
        let Some(number) = self.beds[place].patient else {
            let bed = &self.beds[place];
            if let (Some((next, _)), true, true) = (bed.next, bed.is_discharged, self.is_up())
                && !self.patients[next].is_labelled
                && self.once_in(150)
            {
                self.patients[next].is_labelled = true;
                self.nurse(place, Task::Admit(next));
            }
            return;
        };
        if self.is_settled(number) {
            if !self.patients[number].is_labelled && self.once_in(60) {
                self.patients[number].is_labelled = true;
                self.nurse(place, Task::Label(number));
            }
            // Someone who was never admitted to an empty bed is no patient of bedside's.
            let patient = &mut self.patients[number];
            patient.has_settled = patient.is_labelled || patient.was_always_registered;
            if !patient.is_registered && self.once_in(300) {
                self.patients[number].is_registered = true;
                self.beds[place].sent.clear();
            }
            if self.once_in(100) {
                self.nurse(place, Task::Acknowledge);
            }
        }
        if now_s > self.patients[number].hypoxia_s.end + 30 && self.once_in(250) {
            self.patients[number].hypoxia_s = now_s..now_s + self.rng.u32(40..100);
        }
        if now_s > self.patients[number].alarm_s.end + 60 && self.once_in(250) {
            self.sound_alarm(place, number);
        }
    }

    fn head(
        &self,
        patient: Option<usize>,
        place: usize,
        kind: &str,
        id: &str,
        time_s: u32,
    ) -> String {
        let stamp = wall(time_s).format("%Y%m%d%H%M%S");
        let known = patient.map(|number| (number, &self.patients[number]));
        let identity = match known {
            Some((number, own)) if own.is_registered => {
                format!("MRN{number}X||Surname{number}^Ada")
            }
            _ => String::new(),
        };
        let bed = if known.is_none_or(|(_, own)| own.names_bed) {
            PLACES[place]
        } else {
            ""
        };
        format!(
            "MSH|^~\\&|MINDRAY||||{stamp}||ORU^{kind}|{id}|P|2.6\rPID|||{identity}\rPV1||I|{bed}\rOBR|1||{id}||||{stamp}"
        )
    }

    /// Its start and its end may each be late, and may come twice.
    fn sound_alarm(&mut self, place: usize, number: usize) {
        let span_s = self.now_s..self.now_s + self.rng.u32(5..60);
        let first_id = format!("{number}-{}", span_s.start);
        let is_named = self.patients[number].was_always_registered;
        for (phase, time_s) in [("start", span_s.start), ("end", span_s.end)] {
            let head = self.head(
                Some(number),
                place,
                "R40",
                &format!("{number}-{time_s}"),
                time_s,
            );
            let link = if phase == "end" {
                format!("{}^{first_id}", "|".repeat(22))
            } else {
                String::new()
            };
            let text = format!(
                "{head}{link}\rOBX|1|ST|199806^^MDC|1.1|Fibrillation of P{number}.|||PH~SP\rOBX|3|ST|68481||{phase}\r"
            );
            for copy in 0..if is_named { self.rng.u8(1..=2) } else { 1 } {
                let late_s = if is_named && self.rng.bool() {
                    self.rng.u32(..40)
                } else {
                    0
                };
                self.delayed.push(Delayed {
                    due_s: time_s + late_s,
                    line: self.line_of(place),
                    text: text.clone(),
                    starts_alarm_of: (phase == "start" && copy == 0).then_some(number),
                });
            }
        }
        self.patients[number].alarm_s = span_s;
    }

    fn numbers(&self, number: usize) -> String {
        let patient = &self.patients[number];
        let is_low = patient.hypoxia_s.contains(&self.now_s) || patient.is_intruder;
        let spo2 = if is_low {
            low_spo2_of(number)
        } else {
            96 + self.now_s as usize % 2
        };
        let head = self.head(Some(number), patient.place, "R01", "1", self.now_s);
        format!(
            "{head}\rOBX||NM|150456^^MDC||{spo2}|262688^^MDC\rOBX||NM|149530^^MDC||{}|264864^^MDC\r",
            pulse_of(number)
        )
    }

    fn reports(&mut self, place: usize) -> Vec<(usize, String)> {
        let line = self.line_of(place);
        let mut messages = Vec::new();
        if let Some(number) = self.beds[place].patient {
            let text = self.numbers(number);
            let sent = &mut self.beds[place].sent;
            sent.insert(0, text.clone());
            sent.truncate(60);
            messages.push((line, text));
        } else if self.beds[place].sends_while_free {
            messages.push((line, self.head(None, place, "R01", "1", self.now_s) + "\r"));
        }
        if let Some(intruder) = self.beds[place].intruder {
            messages.push((100 + intruder, self.numbers(intruder)));
        }
        if !self.beds[place].sent.is_empty() && self.once_in(120) {
            let old = self.rng.usize(..self.beds[place].sent.len());
            messages.push((line, self.beds[place].sent[old].clone()));
        }
        messages
    }
}
