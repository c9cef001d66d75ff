//! The event log, and the alarms that are showing.

use crate::signal::{Event, EventKind, Kind, Log, Priority, Vital};

/// How long the sound stays paused.
const SOUND_PAUSE_S: f64 = 120.0;
/// Any alarm shows at least this long, so that it can be read.
const LEAST_SHOWN_S: f64 = 5.0;
/// How many of the latest events are searched for the one to reword.
const REWORD_REACH: usize = 4096;

/// What an alarm is about. There is at most one alarm for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Apnea,
    Asystole,
    Hypoxia,
    Limit(Vital),
    Signal(Kind),
    Noise,
    Source(EventKind, usize),
}

impl Cause {
    /// Whether the alarm stays after its cause has gone, until someone acknowledges it.
    pub const fn latches(self) -> bool {
        matches!(self, Self::Apnea | Self::Asystole)
    }

    /// Whether it concerns the equipment and not the patient.
    pub const fn is_technical(self) -> bool {
        matches!(self, Self::Signal(_) | Self::Noise | Self::Source(..))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Alarm {
    pub cause: Cause,
    pub event: Event,
    /// When the condition began, which is before it was announced.
    pub since_s: f64,
    pub ended_s: Option<f64>,
    pub acknowledged: bool,
}

#[derive(Clone, Debug)]
enum Notice {
    Log(Event),
    Raise(Cause, f64, Event),
    Clear(Cause, f64, Event),
    Withdraw(Cause, String),
    Reword(EventKind, String),
    Append(EventKind, String),
}

/// Detectors write here in any order. Their notices take effect, sorted by time, at [`Self::commit`].
#[derive(Clone, Debug, Default)]
pub struct Logbook {
    pub events: Log<Event>,
    /// The most urgent first.
    pub alarms: Vec<Alarm>,
    pub sound_paused_until_s: Option<f64>,
    pending: Vec<(f64, Notice)>,
}

impl Logbook {
    pub fn log(&mut self, event: Event) {
        self.pending.push((event.time_s, Notice::Log(event)));
    }

    pub fn raise(&mut self, cause: Cause, since_s: f64, event: Event) {
        self.pending.push((event.time_s, Notice::Raise(cause, since_s, event)));
    }

    pub fn clear(&mut self, cause: Cause, ended_s: f64, event: Event) {
        self.pending.push((event.time_s, Notice::Clear(cause, ended_s, event)));
    }

    /// Takes back an alarm that later samples proved wrong.
    pub fn withdraw(&mut self, cause: Cause, time_s: f64, why: &str) {
        self.note(time_s, Notice::Withdraw(cause, why.into()));
    }

    /// Replaces the text of the latest event of this kind.
    pub fn reword(&mut self, time_s: f64, kind: EventKind, text: String) {
        self.note(time_s, Notice::Reword(kind, text));
    }

    /// Adds to the text of the latest event of this kind at or before `event_s`.
    pub fn append(&mut self, event_s: f64, kind: EventKind, text: String) {
        self.note(event_s, Notice::Append(kind, text));
    }

    fn note(&mut self, time_s: f64, notice: Notice) {
        self.pending.push((Event::round_time(time_s), notice));
    }

    pub fn commit(&mut self, now_s: f64) {
        if !self.pending.is_empty() {
            self.pending.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (time_s, notice) in std::mem::take(&mut self.pending) {
                self.apply(time_s, notice);
            }
            self.sort_alarms();
        }
        self.alarms.retain(|alarm| match alarm.ended_s {
            None => true,
            Some(_) if alarm.acknowledged => false,
            Some(_) => alarm.cause.latches() || now_s < alarm.event.time_s + LEAST_SHOWN_S,
        });
        self.sound_paused_until_s = self.sound_paused_until_s.filter(|&until_s| now_s < until_s);
    }

    pub fn acknowledge(&mut self, now_s: f64) {
        for alarm in self.alarms.iter_mut().filter(|alarm| !alarm.acknowledged) {
            alarm.acknowledged = true;
            self.events.push(Event::info(
                now_s,
                EventKind::Acknowledged,
                &format!("Acknowledged: {}", alarm.event.text),
            ));
        }
        self.sort_alarms();
    }

    pub fn toggle_sound_pause(&mut self, now_s: f64) {
        let was_paused = self.sound_paused_until_s.take().is_some();
        self.sound_paused_until_s = (!was_paused).then_some(now_s + SOUND_PAUSE_S);
        self.log(Event::info(
            now_s,
            EventKind::SoundPaused,
            if was_paused { "Alarm sound resumed" } else { "Alarm sound paused for 2 min" },
        ));
    }

    fn sort_alarms(&mut self) {
        self.alarms.sort_by_key(|alarm| {
            (std::cmp::Reverse(alarm.event.priority), alarm.ended_s.is_some(), alarm.acknowledged)
        });
    }

    fn apply(&mut self, time_s: f64, notice: Notice) {
        match notice {
            Notice::Log(event) => self.events.push(event),
            Notice::Raise(cause, since_s, event) => {
                self.alarms.retain(|alarm| alarm.cause != cause);
                self.alarms.push(Alarm { cause, event: event.clone(), since_s, ended_s: None, acknowledged: false });
                if event.priority == Priority::High && cause.latches() {
                    // A pause was granted for what was known then, not for this.
                    self.sound_paused_until_s = None;
                }
                self.events.push(event);
            }
            Notice::Clear(cause, ended_s, event) => {
                if let Some(alarm) =
                    self.alarms.iter_mut().find(|alarm| alarm.cause == cause && alarm.ended_s.is_none())
                {
                    alarm.ended_s = Some(ended_s);
                    self.events.push(event);
                }
            }
            Notice::Withdraw(cause, why) => {
                let Some(alarm) = self.alarms.iter_mut().find(|alarm| alarm.cause == cause) else { return };
                // It may have replaced a latched one, so it too waits to be acknowledged.
                alarm.ended_s = Some(time_s);
                let kind = alarm.event.kind;
                if let Some(event) = self.latest(kind, time_s) {
                    *event = Event::info(event.time_s, EventKind::Withdrawn, &event.text);
                }
                self.events.push(Event::info(time_s, EventKind::AlarmCleared, &why));
            }
            Notice::Reword(kind, text) => {
                self.latest(kind, time_s).into_iter().for_each(|event| event.text.clone_from(&text))
            }
            Notice::Append(kind, text) => {
                self.latest(kind, time_s).into_iter().for_each(|event| event.text.push_str(&text))
            }
        }
    }

    fn latest(&mut self, kind: EventKind, until_s: f64) -> Option<&mut Event> {
        let back = self
            .events
            .iter()
            .rev()
            .take(REWORD_REACH)
            .position(|event| event.kind == kind && event.time_s <= until_s)?;
        self.events.get_mut(self.events.len() - 1 - back)
    }
}
