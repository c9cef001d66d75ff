//! Turns what happened at the ports and the keyboard into packets on one timeline.
//!
//! A recording holds exactly these entries, so a replay repeats the night.

use serde::{Deserialize, Serialize};

use super::entry::{Entry, Happening};
use super::link::{Link, LinkState, LinkStatus, MOST_LINES_HZ};
use super::owners::Owners;
use super::protocol::{DeviceSettings, Timing};
use crate::signal::{Clock, Event, EventKind, Kind, Origin, Packet, Reason, Report, TICK_S};

/// A port that has given no frame after this long gets an alarm. An Arduino takes up to 3 s.
const FIRST_FRAME_S: f64 = 4.0;
/// A feed's first message of a patient may be held this long before it is decoded, in case a backlog follows.
const FIRST_MESSAGE_S: f64 = 3.0;
/// The same for a port whose frames give no sample. A slow logger's step takes some rows to learn.
const FIRST_SAMPLE_S: f64 = 10.0;
/// Entries come several times a second, so a longer wait for one means that the computer stood still.
const STALL_S: f64 = 1.0;
/// From this length a stall is an alarm, which lasts so long afterwards.
const STALL_ALARM_S: f64 = 3.0;
const STALL_SHOWN_S: f64 = 10.0;
/// After a stall, signal time waits this long for the backlog that fills it.
const BACKLOG_S: f64 = 1.0;
/// The overrun alarm lasts this long after the last loss.
const OVERRUN_S: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub host_s: f64,
    pub lead_s: f64,
}

#[derive(Clone)]
pub struct Intake {
    links: Vec<Link>,
    settings: Vec<DeviceSettings>,
    /// For each port: why it is silent, and the words of its own alarm.
    outages: Vec<(Option<Reason>, Option<Complaint>)>,
    owners: Owners,
    clock: Clock,
    has_samples: bool,
    host_s: f64,
    /// Session time less host time. It is zero unless a device sets the pace.
    lead_s: f64,
    overrun_s: Option<f64>,
    /// The host time until which a backlog is awaited.
    backlog_until_s: f64,
    settled_s: f64,
    /// Whether the next entry follows on from the last, so that a wait between them is a stall.
    is_unbroken: bool,
    /// The host time of its first entry, for a file that begins while its monitor runs.
    start_s: f64,
    /// When a feed last began a stay.
    newcomer_s: Option<f64>,
    /// What is to be logged of a board that may yet give the session its clock.
    early_notes: Vec<Event>,
}

impl Intake {
    /// `clock` is the wall clock at host time zero.
    pub fn new(ports: impl Iterator<Item = (String, DeviceSettings)>, clock: Clock) -> Self {
        let (links, settings): (Vec<_>, Vec<_>) = ports
            .map(|(name, settings)| (Link::new(name), settings))
            .unzip();
        Self {
            outages: vec![(None, None); links.len()],
            owners: Owners::default(),
            links,
            settings,
            clock,
            has_samples: false,
            host_s: 0.0,
            lead_s: 0.0,
            overrun_s: None,
            backlog_until_s: 0.0,
            settled_s: 0.0,
            is_unbroken: false,
            start_s: 0.0,
            newcomer_s: None,
            early_notes: Vec::new(),
        }
    }

    /// Where it stands, for a new file to begin from.
    pub fn position(&self) -> Position {
        Position {
            host_s: self.host_s,
            lead_s: self.lead_s,
        }
    }

    /// Begins where another stood, on the same timeline.
    pub fn begin_at(&mut self, Position { host_s, lead_s }: Position) {
        self.start_s = host_s;
        self.host_s = host_s;
        self.lead_s = lead_s;
        self.settled_s = host_s + lead_s;
    }

    /// The wall clock at host time zero, as it reads now.
    pub const fn clock(&self) -> Clock {
        self.clock
    }

    /// Which port gives which signal is found afresh for the next patient.
    pub fn forget_owners(&mut self) {
        self.owners = Owners::default();
    }

    /// A feed has begun a stay, so the silence before it is no alarm. A port that stays silent is reported again.
    pub fn await_newcomer(&mut self) {
        self.newcomer_s = Some(self.host_s);
        for (_, complaint) in &mut self.outages {
            *complaint = None;
        }
    }

    pub fn now_s(&self) -> f64 {
        self.host_s + self.lead_s
    }

    /// How far signal time has been let run. It lags while a backlog is awaited.
    pub const fn settled_s(&self) -> f64 {
        self.settled_s
    }

    pub fn links(&self) -> Vec<LinkStatus> {
        let status = |link: &Link| LinkStatus {
            silent_s: link.last_byte_s.map(|last_s| self.host_s - last_s),
            patience_s: link.patience_s(),
            ..link.status.clone()
        };
        self.links.iter().map(status).collect()
    }

    /// For a recording whose monitor read its ports however fast they were.
    pub fn allow_floods(&mut self) {
        for link in &mut self.links {
            link.refuses_floods = false;
        }
    }

    pub fn accept(&mut self, entry: &Entry, out: &mut Vec<Packet>) {
        self.advance(entry.host_us as f64 / 1e6, out);
        let now_s = self.now_s();
        let lead_s = self.lead_s;
        match &entry.what {
            Happening::Tick | Happening::Sent { .. } | Happening::Message { .. } => {}
            Happening::Conflict(words) => {
                out.push(self.conflict(Origin::Program, words.as_deref()))
            }
            Happening::UrgentConflict(words) => {
                out.push(self.conflict(Origin::SecondPatient, words.as_deref()))
            }
            Happening::Unwatched(words) => {
                out.push(self.report(EventKind::Overrun, Origin::Program, true, words.clone()))
            }
            Happening::Export { receiver, failure } => {
                let text = failure.clone().unwrap_or("Charting works again".into());
                out.push(self.report(
                    EventKind::ExportFailed,
                    Origin::Receiver(*receiver),
                    failure.is_some(),
                    text,
                ));
            }
            Happening::Action(action) => out.push(Packet::Action(now_s, action.clone())),
            Happening::Note(text) => {
                out.push(Packet::Event(Event::info(now_s, EventKind::Link, text)))
            }
            Happening::Recorder(failure) => {
                out.push(self.failure(EventKind::RecordingFailed, "Recording", failure.as_deref()))
            }
            Happening::Pager(failure) => {
                out.push(self.failure(EventKind::PagerFailed, "Paging", failure.as_deref()))
            }
            Happening::Broker(failure) => out.push(self.failure(
                EventKind::BrokerLost,
                "The link to the broker",
                failure.as_deref(),
            )),
            Happening::Sound { screen, failure } => {
                let origin = screen.map_or(Origin::Program, Origin::Screen);
                let place = if screen.is_some() {
                    "a screen"
                } else {
                    "the bed"
                };
                let text = match failure {
                    Some(why) => format!("No tones at {place}, so check its sound: {why}"),
                    None => format!("The fault in the sound at {place} is over"),
                };
                out.push(self.report(EventKind::SoundFailed, origin, failure.is_some(), text));
            }
            Happening::Failed(why) => out.push(self.report(
                EventKind::MonitorFailed,
                Origin::Program,
                true,
                format!("The monitor has failed: {why}"),
            )),
            Happening::DiskLow(words) => {
                let text = words.clone().unwrap_or("The disk has room again".into());
                out.push(self.report(EventKind::DiskLow, Origin::Program, words.is_some(), text));
            }
            Happening::StayKeeper(failure) => out.push(self.failure(
                EventKind::StayLost,
                "Keeping the stay for a restart",
                failure.as_deref(),
            )),
            Happening::ZoneSet(offset_s) => {
                self.clock = self.clock.in_zone(*offset_s);
                let text = format!(
                    "The time zone is now {}, and all times are shown in it",
                    self.clock.zone()
                );
                out.extend([
                    Packet::Zone(*offset_s),
                    Packet::Event(Event::info(now_s, EventKind::Link, &text)),
                ]);
            }
            Happening::ClockSet(by_s) => {
                self.clock = self.clock.moved_to(*by_s);
                let text = format!(
                    "The computer's clock was moved by {by_s:+.0} s, and all times move with it"
                );
                out.extend([
                    Packet::ClockShift(*by_s),
                    Packet::Event(Event::info(now_s, EventKind::Link, &text)),
                ]);
            }
            Happening::Bytes { port, .. }
            | Happening::Opened { port, .. }
            | Happening::Closed { port, .. }
            | Happening::Overrun { port, .. } => {
                if *port < self.links.len() {
                    let mut packets = Vec::new();
                    self.at_port(*port, &entry.what, &mut packets);
                    self.hold_early_notes(&mut packets);
                    self.owners.pass(
                        (*port, &self.links[*port].status.name),
                        self.host_s,
                        packets,
                        out,
                    );
                }
            }
        }
        if !self.has_samples {
            self.has_samples = out
                .iter()
                .any(|packet| matches!(packet, Packet::Samples(..)));
            out.push(Packet::Clock(self.clock.moved_to(-self.lead_s)));
        } else if self.lead_s != lead_s {
            // A device that sends faster than real time moves signal time, and never the wall clock.
            out.push(Packet::ClockShift(lead_s - self.lead_s));
        }
        if !self.may_yet_be_led() {
            self.release_early_notes(out);
        }
        for index in 0..self.links.len() {
            let now_s = self.now_s();
            let mut packets = Vec::new();
            self.links[index].settle(now_s, &mut packets);
            self.owners.pass(
                (index, &self.links[index].status.name),
                self.host_s,
                packets,
                out,
            );
        }
        if self.host_s >= self.backlog_until_s {
            self.watch(out);
            self.settled_s = self.now_s();
            out.push(Packet::Until(self.settled_s));
        }
    }

    fn is_alone(&self) -> bool {
        self.links.len() == 1 && self.start_s == 0.0
    }

    /// Whether a board's first stamp may still move the session, which would leave earlier notes hours behind.
    fn may_yet_be_led(&self) -> bool {
        let has_lines = |link: &Link| {
            let timing = link.status.device.map(|device| device.timing);
            matches!(timing, Some(Timing::Stamped | Timing::Unclocked))
        };
        self.is_alone()
            && !self.has_samples
            && self.host_s < FIRST_SAMPLE_S
            && self.links.iter().all(has_lines)
    }

    fn hold_early_notes(&mut self, packets: &mut Vec<Packet>) {
        if !self.may_yet_be_led() {
            return;
        }
        for packet in packets.extract_if(.., |packet| matches!(packet, Packet::Event(_))) {
            if let Packet::Event(mut note) = packet {
                note.time_s = self.host_s;
                self.early_notes.push(note);
            }
        }
    }

    fn release_early_notes(&mut self, out: &mut Vec<Packet>) {
        for mut note in self.early_notes.drain(..) {
            note.time_s += self.lead_s;
            out.push(Packet::Event(note));
        }
    }

    fn advance(&mut self, host_s: f64, out: &mut Vec<Packet>) {
        let waited_s = if std::mem::replace(&mut self.is_unbroken, true) {
            host_s - self.host_s
        } else {
            0.0
        };
        self.host_s = self.host_s.max(host_s);
        // A computer that stalls again and again must not hold signal time back for good.
        if waited_s > STALL_S && host_s - waited_s >= self.backlog_until_s {
            self.backlog_until_s = host_s + BACKLOG_S;
        }
        if waited_s > STALL_ALARM_S {
            let text =
                format!("The computer stood still for {waited_s:.0} s, and no alarm could sound");
            let stall = |time_s, holds, text| {
                Packet::Report(Report {
                    time_s,
                    kind: EventKind::MonitorStalled,
                    origin: Origin::Program,
                    holds: Some(holds),
                    text,
                })
            };
            // At once, since the screen is as old as the stall until the backlog is in.
            out.push(stall(self.settled_s, true, text));
            out.push(stall(
                self.now_s() + STALL_SHOWN_S,
                false,
                "Monitoring goes on".into(),
            ));
            self.settled_s += TICK_S;
            out.push(Packet::Until(self.settled_s));
        }
    }

    /// Entries were lost, so the next bytes do not follow on from the last.
    pub fn lose_track(&mut self) {
        self.is_unbroken = false;
        for link in &mut self.links {
            link.lose_track();
        }
    }

    pub fn finish(&mut self, out: &mut Vec<Packet>) {
        self.release_early_notes(out);
        let now_s = self.now_s();
        for (index, link) in self.links.iter_mut().enumerate() {
            let mut packets = Vec::new();
            link.finish(now_s, &mut packets);
            self.owners
                .pass((index, &link.status.name), self.host_s, packets, out);
        }
    }

    fn at_port(&mut self, index: usize, what: &Happening, out: &mut Vec<Packet>) {
        let now_s = self.now_s();
        let is_alone = self.is_alone();
        let link = &mut self.links[index];
        let name = if let Happening::Bytes { .. } = what {
            String::new()
        } else {
            link.status.name.clone()
        };
        let note = |text: String| {
            Packet::Event(Event::info(
                now_s,
                EventKind::Link,
                &format!("{name}: {text}"),
            ))
        };
        match what {
            Happening::Bytes { bytes, .. } => {
                self.lead_s += link.push(bytes, self.host_s, now_s, is_alone, out)
            }
            Happening::Opened {
                device,
                baud,
                doubt,
                ..
            } => match super::by_name(device) {
                Some(known) => {
                    link.finish(now_s, out);
                    link.open(known, *baud, &self.settings[index]);
                    link.status.doubt.clone_from(doubt);
                    // A simulated device has no line.
                    out.extend(
                        (*baud > 0)
                            .then(|| note(format!("{} at {baud} baud", known.description)))
                            .into_iter()
                            .chain(doubt.clone().map(note)),
                    );
                }
                None => out.push(Packet::Warning(format!(
                    "{name}: this version does not know the device `{device}`; update bedside"
                ))),
            },
            Happening::Closed { why, .. } => {
                link.finish(now_s, out);
                link.status.state = LinkState::Closed(why.clone());
                out.push(note(format!("{why}; trying again")));
            }
            Happening::Overrun { bytes, .. } => {
                link.status.overrun_bytes += bytes;
                if self.overrun_s.replace(self.host_s).is_none() {
                    out.push(self.report(
                        EventKind::Overrun,
                        Origin::Program,
                        true,
                        format!("Overrun: data from {name} came faster than it was analysed, and some is lost"),
                    ));
                }
            }
            _ => {}
        }
    }

    fn watch(&mut self, out: &mut Vec<Packet>) {
        if self
            .overrun_s
            .take_if(|last_s| self.host_s - *last_s > OVERRUN_S)
            .is_some()
        {
            out.push(self.report(
                EventKind::Overrun,
                Origin::Program,
                false,
                "Overrun ended".into(),
            ));
        }
        for index in 0..self.links.len() {
            let silence = self.links[index].silence(self.host_s);
            let complaint = self.complaint(index, silence);
            let (old_silence, old_complaint) =
                std::mem::replace(&mut self.outages[index], (silence, complaint));
            if silence != old_silence
                && let Some(reason) = silence
            {
                out.extend(
                    self.owners
                        .kinds(index)
                        .map(|kind| Packet::Silent(kind, reason)),
                );
            }
            if complaint != old_complaint {
                let port = &self.links[index].status.name;
                let text = match complaint {
                    Some(Complaint::Flood) => format!(
                        "Too fast to read: over {MOST_LINES_HZ} lines a second. Add a delay to the board's loop, and plug it in again ({port})"
                    ),
                    Some(Complaint::NoSignal(why)) => {
                        format!("Check the device and its cable: {why} ({port})")
                    }
                    None => format!("Data is arriving from {port}"),
                };
                out.push(self.report(
                    EventKind::SignalLost,
                    Origin::Port(index),
                    complaint.is_some(),
                    text,
                ));
            }
        }
    }

    /// The engine raises the alarm for a vital signal. A port without one needs its own.
    fn complaint(&self, index: usize, silence: Option<Reason>) -> Option<Complaint> {
        if self.links[index].status.is_flooded {
            return Some(Complaint::Flood);
        }
        self.why_no_signal(index, silence).map(Complaint::NoSignal)
    }

    fn why_no_signal(&self, index: usize, silence: Option<Reason>) -> Option<&'static str> {
        if self
            .newcomer_s
            .is_some_and(|then_s| self.host_s - then_s < FIRST_MESSAGE_S)
        {
            return None;
        }
        let link = &self.links[index];
        let is_heard = link
            .last_byte_s
            .is_some_and(|byte_s| self.host_s - byte_s < FIRST_FRAME_S);
        let waited_s = self.host_s - self.start_s;
        match link.last_frame_s {
            None if waited_s <= FIRST_FRAME_S => None,
            None if link
                .status
                .device
                .is_some_and(|device| device.timing == Timing::Blocks)
                && waited_s <= FIRST_SAMPLE_S =>
            {
                None
            }
            None if is_heard => Some("no signal, the data is not understood"),
            None => Some("no signal"),
            Some(_)
                if !link.has_sensor
                    && (waited_s > FIRST_SAMPLE_S || self.outages[index].1.is_some()) =>
            {
                Some("no signal, the data holds no reading")
            }
            Some(_) if self.owners.kinds(index).any(Kind::is_vital) => None,
            Some(_) => silence.map(Reason::text),
        }
    }

    /// What is wrong and what to do come first, since a banner may have no room for the rest.
    fn failure(&self, kind: EventKind, what: &str, why: Option<&str>) -> Packet {
        let remedy = match kind {
            EventKind::PagerFailed => "call by hand",
            EventKind::BrokerLost => "watch this bed here",
            _ => "check the disk",
        };
        let text = match why {
            Some(why) => format!(
                "{what} is failing, so {remedy}: {}",
                without_error_number(why)
            ),
            None => format!("{what} works again"),
        };
        self.report(kind, Origin::Program, why.is_some(), text)
    }

    fn conflict(&self, origin: Origin, words: Option<&str>) -> Packet {
        let text = words.unwrap_or("The conflict of patients is over");
        self.report(
            EventKind::PatientConflict,
            origin,
            words.is_some(),
            text.into(),
        )
    }

    fn report(&self, kind: EventKind, origin: Origin, holds: bool, text: String) -> Packet {
        Packet::Report(Report {
            time_s: self.now_s(),
            kind,
            origin,
            holds: Some(holds),
            text,
        })
    }
}

/// Why a port has an alarm of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Complaint {
    NoSignal(&'static str),
    Flood,
}

/// The system adds such a thing as `(os error 28)` to its words, which tells a nurse nothing.
fn without_error_number(text: &str) -> String {
    let Some((before, rest)) = text.split_once(" (os error ") else {
        return text.into();
    };
    format!(
        "{before}{}",
        rest.split_once(')').map_or("", |(_, after)| after)
    )
}
