//! The link to one device: its state, its figures, and its samples in session time.

use std::collections::VecDeque;

use super::aligner::Trust;
use super::pace::{self, Read};
use super::placer::{Arrival, Placer};
use super::protocol::{Device, DeviceSettings, Timing};
use super::stream::{Counts, Stream};
use crate::signal::{Kind, Packet, Reason};

/// A rate is measured over at least this long and this many frames before it is used.
const MEASURING_S: f64 = 2.0;
const MEASURING_FRAMES: u64 = 3;
/// A port is silent after this long without a frame, or this many periods of a slow device.
const SILENT_S: f64 = 1.1;
const SILENT_FRAMES: f64 = 2.4;
/// The rate that is shown covers this long.
const SHOWN_RATE_S: f64 = 10.0;
/// A measured rate this close to a usual one is that one.
const RATE_MATCH: f64 = 0.03;
/// A board whose loop has no pause can print this often over USB, which no sensor is read at.
pub const MOST_LINES_HZ: f64 = 50_000.0;
/// Bounds the bytes held while the rate is measured.
const MOST_HELD_BYTES: usize = 1 << 18;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkState {
    /// Open, with the protocol not yet known.
    Searching,
    Open,
    Closed(String),
}

#[derive(Clone, Debug)]
pub struct LinkStatus {
    pub name: String,
    pub state: LinkState,
    pub device: Option<&'static Device>,
    pub baud: u32,
    /// What detection could not settle.
    pub doubt: Option<String>,
    pub counts: Counts,
    /// Whether the frames carry the device's own time.
    pub has_stamps: bool,
    pub nominal_hz: Option<f64>,
    pub measured_hz: Option<f64>,
    /// Since the last byte.
    pub silent_s: Option<f64>,
    /// How long it may rightly be silent, and the longest wait between two frames so far.
    pub patience_s: f64,
    pub longest_silence_s: f64,
    /// Whether its lines came too fast to be read. It is then refused until it opens again.
    pub is_flooded: bool,
    pub overrun_bytes: u64,
    pub reopenings: u32,
    /// The latest bytes, to show when nothing understands them.
    pub tail: Vec<u8>,
    /// The valid numbers that the device sends and nothing watches.
    pub unwatched: Vec<String>,
}

#[derive(Clone)]
pub struct Link {
    pub status: LinkStatus,
    stream: Option<Stream>,
    /// While the rate is measured: a stream that has seen nothing, and the bytes for it.
    held: Option<(Stream, Vec<u8>)>,
    placer: Placer,
    arrivals: VecDeque<Read>,
    /// The rate that was measured for decoding. The same device has it again after an unplug.
    settled_hz: Option<f64>,
    pub last_byte_s: Option<f64>,
    pub last_frame_s: Option<f64>,
    /// When a frame last brought a new time.
    last_advance_s: Option<f64>,
    has_samples: bool,
    /// Whether a rate has been measured since it opened.
    is_pace_known: bool,
    pub refuses_floods: bool,
    /// Whether a sample has shown that a sensor is there.
    pub has_sensor: bool,
}

impl Link {
    const TAIL_BYTES: usize = 512;

    pub fn new(name: String) -> Self {
        let status = LinkStatus {
            name,
            state: LinkState::Searching,
            device: None,
            baud: 0,
            doubt: None,
            counts: Counts::default(),
            has_stamps: false,
            nominal_hz: None,
            measured_hz: None,
            silent_s: None,
            patience_s: SILENT_S,
            longest_silence_s: 0.0,
            is_flooded: false,
            overrun_bytes: 0,
            reopenings: 0,
            tail: Vec::new(),
            unwatched: Vec::new(),
        };
        Self {
            status,
            stream: None,
            held: None,
            placer: Placer::new(Trust::CRYSTAL),
            arrivals: VecDeque::new(),
            settled_hz: None,
            last_byte_s: None,
            last_frame_s: None,
            last_advance_s: None,
            has_samples: false,
            is_pace_known: false,
            refuses_floods: true,
            has_sensor: false,
        }
    }

    pub fn open(&mut self, device: &'static Device, baud: u32, settings: &DeviceSettings) {
        let stream = Stream::new(device, settings);
        self.status.counts = Counts::default();
        let is_measured = settings.rate_hz.is_none()
            && matches!(device.timing, Timing::OneOf(_) | Timing::Unclocked);
        self.held = is_measured.then(|| (stream.clone(), Vec::new()));
        self.placer = Placer::new(if is_measured && device.timing == Timing::Unclocked {
            Trust::LOOP
        } else {
            Trust::CRYSTAL
        });
        self.status.reopenings +=
            u32::from(self.status.device.is_some() && self.status.state != LinkState::Open);
        if self
            .status
            .device
            .is_some_and(|old| old.name != device.name)
        {
            self.status.measured_hz = None;
            self.settled_hz = None;
        }
        self.status.state = LinkState::Open;
        self.status.device = Some(device);
        self.status.baud = baud;
        self.status.nominal_hz =
            (!is_measured && device.timing != Timing::Blocks).then_some(stream.rate_hz);
        self.stream = Some(stream);
        self.status.is_flooded = false;
        self.is_pace_known = false;
        self.arrivals.clear();
    }

    /// Decodes bytes that arrived at `host_s`, which is `now_s` in the session. A port that
    /// `may_lead` gives the session its device's time. Returns how far the session must move.
    pub fn push(
        &mut self,
        bytes: &[u8],
        host_s: f64,
        now_s: f64,
        may_lead: bool,
        out: &mut Vec<Packet>,
    ) -> f64 {
        self.last_byte_s = Some(host_s);
        self.status
            .tail
            .extend(&bytes[bytes.len().saturating_sub(Self::TAIL_BYTES)..]);
        self.status
            .tail
            .drain(..self.status.tail.len().saturating_sub(Self::TAIL_BYTES));
        let Some(stream) = &mut self.stream else {
            self.status.counts.bytes += bytes.len() as u64;
            return 0.0;
        };
        let mut packets = Vec::new();
        stream.push(bytes, &mut packets);
        let has_frames = stream.counts.frames > self.status.counts.frames;
        self.status.counts = stream.counts;
        self.status.has_stamps = stream.has_stamps;
        if stream.unwatched.len() != self.status.unwatched.len() {
            self.status.unwatched = stream.unwatched.iter().cloned().collect();
        }
        if stream.device.timing == Timing::Fixed {
            self.status.nominal_hz = Some(stream.rate_hz);
        }
        if has_frames {
            self.note_arrival(host_s);
        }
        if self.status.is_flooded {
            self.stream = None;
            self.held = None;
            return 0.0;
        }
        if self.held.is_some() && !self.settle_rate(bytes, &mut packets) {
            return 0.0;
        }
        let mut placed = Vec::new();
        let moved_s = match self.arrival(now_s, may_lead) {
            Some(arrival) => {
                self.last_advance_s = Some(host_s);
                // A lead-off line is shorter than a sample's, so a free-running loop speeds up.
                let is_off = |packet: &Packet| matches!(packet, Packet::Samples(_, block) if block.values.iter().any(|value| value.is_nan()));
                if self.is_unclocked() && packets.iter().any(is_off) {
                    self.placer.aligner.reset();
                }
                self.placer.place(packets, arrival, &mut placed)
            }
            None => {
                self.placer.pass(packets, &mut placed);
                0.0
            }
        };
        self.hand_over(placed, now_s + moved_s, out);
        moved_s
    }

    /// `None` unless the device's time has moved on.
    fn arrival(&self, now_s: f64, may_lead: bool) -> Option<Arrival> {
        let stream = self.stream.as_ref()?;
        let device_s = stream
            .now_s()
            .filter(|&device_s| self.placer.device_s != Some(device_s))?;
        let may_lead = may_lead && stream.has_stamps && !self.has_samples;
        Some(Arrival {
            device_s,
            now_s,
            period_s: stream.period_s(),
            may_lead,
        })
    }

    /// Gives out what was held back in case a backlog followed.
    pub fn settle(&mut self, now_s: f64, out: &mut Vec<Packet>) {
        let mut placed = Vec::new();
        self.placer.settle(now_s, &mut placed);
        self.hand_over(placed, now_s, out);
    }

    fn period_s(&self) -> f64 {
        match self
            .stream
            .as_ref()
            .filter(|stream| stream.device.timing == Timing::Blocks)
        {
            Some(stream) => stream.period_s(),
            None => {
                1.0 / self
                    .status
                    .measured_hz
                    .or(self.status.nominal_hz)
                    .unwrap_or(0.5)
            }
        }
    }

    /// How long it may rightly be without a frame.
    pub fn patience_s(&self) -> f64 {
        SILENT_S.max(SILENT_FRAMES * self.period_s())
    }

    /// Why nothing new comes any more, if frames have come and then stopped or stood still.
    pub fn silence(&self, host_s: f64) -> Option<Reason> {
        let period_s = self.period_s();
        let is_old = |last_s: Option<f64>, periods: f64| {
            last_s.is_some_and(|last_s| host_s - last_s > SILENT_S.max(periods * period_s))
        };
        if is_old(self.last_frame_s, SILENT_FRAMES) {
            return Some(Reason::NoSignal);
        }
        let repeated_s = self
            .last_frame_s
            .zip(self.last_advance_s)
            .map(|(frame_s, advance_s)| host_s - (frame_s - advance_s));
        // One frame may be held back while its time is in doubt.
        is_old(repeated_s, 1.5).then_some(Reason::Frozen)
    }

    pub fn lose_track(&mut self) {
        if let Some(stream) = &mut self.stream {
            stream.lose_track();
            if !stream.has_stamps {
                self.placer.aligner.reset();
            }
        }
    }

    pub fn finish(&mut self, now_s: f64, out: &mut Vec<Packet>) {
        let mut packets = Vec::new();
        let mut placed = Vec::new();
        if self.held.is_none()
            && let Some(mut stream) = self.stream.take()
        {
            stream.finish(&mut packets);
        }
        self.placer.settle(f64::MAX, &mut placed);
        self.placer.pass(packets, &mut placed);
        self.hand_over(placed, now_s, out);
    }

    fn note_arrival(&mut self, host_s: f64) {
        let frames = self.status.counts.frames + self.status.counts.lost_frames;
        let patience_s = 1.0
            + 2.0
                / self
                    .status
                    .nominal_hz
                    .or(self.status.measured_hz)
                    .unwrap_or(0.5);
        let waited_s = self
            .last_frame_s
            .replace(host_s)
            .map_or(0.0, |last_s| host_s - last_s);
        self.status.longest_silence_s = self.status.longest_silence_s.max(waited_s);
        if waited_s > patience_s {
            self.arrivals.clear();
        }
        while self.arrivals.len() > MEASURING_FRAMES as usize
            && self
                .arrivals
                .pop_front_if(|first| host_s - first.host_s > SHOWN_RATE_S)
                .is_some()
        {}
        let read = Read { host_s, frames };
        self.arrivals.push_back(read);
        if let Some(first) = self.measured_since() {
            let measured_hz = read.rate_since_hz(first);
            self.status.measured_hz = Some(measured_hz);
            // Only the first measurement counts, so that a later backlog cannot lose the patient.
            let is_first = !std::mem::replace(&mut self.is_pace_known, true);
            let has_lines = self
                .status
                .device
                .is_some_and(|device| matches!(device.timing, Timing::Unclocked | Timing::Stamped));
            self.status.is_flooded =
                self.refuses_floods && has_lines && is_first && measured_hz > MOST_LINES_HZ;
        }
    }

    /// The first read, once there have been enough since to measure a rate.
    fn measured_since(&self) -> Option<Read> {
        let (&first, last) = self.arrivals.front().zip(self.arrivals.back())?;
        let is_enough = last.host_s - first.host_s >= MEASURING_S
            && last.frames >= first.frames + MEASURING_FRAMES;
        is_enough.then_some(first)
    }

    /// Holds bytes until the rate is known, then decodes them all at that rate.
    fn settle_rate(&mut self, bytes: &[u8], packets: &mut Vec<Packet>) -> bool {
        let settled_hz = match (self.settled_hz, self.measured_since()) {
            (None, Some(_)) => pace::settled_hz(self.arrivals.make_contiguous()),
            (known_hz, _) => known_hz,
        };
        let (Some((mut fresh, mut held)), Some(stream)) = (self.held.take(), &mut self.stream)
        else {
            return true;
        };
        if stream.has_stamps {
            self.placer = Placer::new(Trust::CRYSTAL);
            return true;
        }
        held.extend(bytes);
        self.settled_hz = settled_hz;
        let Some(measured_hz) = settled_hz else {
            held.drain(..held.len().saturating_sub(MOST_HELD_BYTES));
            self.held = Some((fresh, held));
            return false;
        };
        let usual = if let Timing::OneOf(rates) = stream.device.timing {
            rates
        } else {
            &[]
        };
        let nearest = usual
            .iter()
            .copied()
            .min_by(|a, b| (a - measured_hz).abs().total_cmp(&(b - measured_hz).abs()));
        self.status.nominal_hz =
            nearest.filter(|rate_hz| (measured_hz / rate_hz - 1.0).abs() < RATE_MATCH);
        fresh.rate_hz = self.status.nominal_hz.unwrap_or(measured_hz);
        packets.clear();
        fresh.push(&held, packets);
        *stream = fresh;
        true
    }

    fn is_unclocked(&self) -> bool {
        self.stream
            .as_ref()
            .is_some_and(|stream| stream.device.timing == Timing::Unclocked && !stream.has_stamps)
    }

    fn hand_over(&mut self, packets: Vec<Packet>, now_s: f64, out: &mut Vec<Packet>) {
        for mut packet in packets {
            match &mut packet {
                Packet::Samples(kind, block) => {
                    self.has_samples = true;
                    self.has_sensor = self.has_sensor
                        || block.missing != Reason::Invalid
                        || block.values.iter().any(|&value| kind.is_plausible(value));
                    out.extend(
                        (kind.is_ecg() && self.is_unclocked())
                            .then_some(Packet::ApproximateEcgClock),
                    );
                    out.extend((*kind == Kind::Sound).then_some(Packet::EndlessSound));
                }
                // Before its first frame, a device has no time of its own.
                other if !self.has_samples => {
                    if let Some(time_s) = other.instant_s() {
                        *time_s = now_s;
                    }
                }
                _ => {}
            }
            out.push(packet);
        }
    }
}
