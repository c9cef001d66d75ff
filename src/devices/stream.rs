//! Runs a decoder over a byte stream, and puts what it finds on the device's own timeline.

use std::collections::BTreeSet;

use serde::Serialize;

use super::protocol::{Ability, Decoder, Device, DeviceSettings, Item, Step, Timing, VALUE_HOLD_S};
use crate::signal::{
    BlockBuilder, Event, EventKind, Fault, FaultKind, Grid, Kind, Origin, OwnAlarm, OwnAlarmChange,
    OwnAlarmKey, OwnAlarmPhase, OwnAlarms, Packet, Pinned, Priority, Reading, Reason, Report,
    RowClock, Slot,
};

/// A device's numbers are sampled at this step.
const VALUE_STEP_S: f64 = 1.0;

/// Lines with no clock and no wave that give the very same pulse and SpO2 for this long are repeats.
const REPEATED_S: f64 = 60.0;
/// A slow wave that falls this far behind the frames has lost samples.
const LANE_LAG_S: f64 = 0.25;
/// A monitor's period until it shows its own: that of the slowest.
const FIRST_BLOCK_S: f64 = 6.0;
/// An anaesthesia monitor sends about so many numbers. It bounds the memory.
const MOST_UNWATCHED: usize = 128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counts {
    pub bytes: u64,
    /// Bytes that belonged to something valid.
    pub good_bytes: u64,
    pub frames: u64,
    pub lost_frames: u64,
    pub bad_frames: u64,
    /// Losses where a frame came short, and where foreign bytes came.
    pub cuts: u64,
    pub bursts: u64,
    pub impossible_pressures: u64,
}

/// The bytes since the last good frame that were not understood.
#[derive(Clone, Copy, Default)]
struct Spoiled {
    bytes: u64,
    has_binary: bool,
    /// Whether the decoder has reported them itself.
    is_explained: bool,
}

#[derive(Clone, Default)]
struct Lane {
    next: Option<Slot>,
    held: Option<(f64, Reading)>,
    /// Only for an ECG in a converter's counts.
    pinned: Option<Pinned>,
    /// The latest number, where lines hold nothing but numbers.
    number: Option<Reading>,
    builder: BlockBuilder,
}

impl Lane {
    fn new(kind: Kind, device: &Device) -> Self {
        let is_in_counts = kind.is_ecg() && !kind.is_in_millivolts();
        let rails = if is_in_counts { device.rails } else { None };
        Self {
            pinned: rails.map(|(_, top)| Pinned::below(top)),
            ..Self::default()
        }
    }

    fn push(&mut self, slot: Slot, reading: Reading) {
        let reading = match (&mut self.pinned, reading) {
            (Some(pinned), Ok(value)) => match pinned.is_off(value, slot.grid.step_s) {
                true => Err(Reason::LeadOff),
                false => reading,
            },
            _ => reading,
        };
        self.builder.push_reading(slot, reading);
        self.next = Some(slot.after(1));
    }
}

#[derive(Clone)]
pub struct Stream {
    pub device: &'static Device,
    pub counts: Counts,
    pub rate_hz: f64,
    decoder: Box<dyn Decoder>,
    unread: Vec<u8>,
    items: Vec<Item>,
    lanes: [Lane; Kind::ALL.len()],
    rows: RowClock<Vec<(Kind, Reading)>>,
    pub has_stamps: bool,
    /// Frame periods since the start, lost ones included.
    periods: u64,
    spoiled: Spoiled,
    next_value_s: f64,
    /// When one of those numbers last changed.
    changed_s: f64,
    /// For [`Timing::Blocks`]: the decoder's time, and its period.
    clock: Option<(f64, f64)>,
    is_rate_given: bool,
    pub unwatched: BTreeSet<String>,
    /// What the monitor notes without an alarm, and the log already has.
    noted: Vec<OwnAlarmKey>,
}

impl Stream {
    pub fn new(device: &'static Device, settings: &DeviceSettings) -> Self {
        let is_slow = device.timing == Timing::Stamped && device.rate_hz <= 1.0;
        let keeps_own_rate = device.timing == Timing::Blocks
            || (settings.is_rate_shared && device.timing == Timing::Fixed);
        let given_hz = if keeps_own_rate {
            None
        } else {
            settings.rate_hz
        };
        Self {
            device,
            counts: Counts::default(),
            rate_hz: given_hz.unwrap_or(device.rate_hz),
            decoder: (device.decoder)(settings),
            unread: Vec::new(),
            items: Vec::new(),
            lanes: Kind::ALL.map(|kind| Lane::new(kind, device)),
            rows: if is_slow {
                RowClock::with_step(1.0 / device.rate_hz)
            } else {
                RowClock::live()
            },
            has_stamps: device.timing == Timing::Stamped,
            periods: 0,
            spoiled: Spoiled::default(),
            next_value_s: 0.0,
            changed_s: 0.0,
            clock: None,
            is_rate_given: given_hz.is_some(),
            unwatched: BTreeSet::new(),
            noted: Vec::new(),
        }
    }

    /// The time of the latest frame.
    pub fn now_s(&self) -> Option<f64> {
        if self.device.timing == Timing::Blocks {
            self.clock.map(|clock| clock.0)
        } else if self.has_stamps {
            self.rows.now_s()
        } else {
            self.periods
                .checked_sub(1)
                .map(|last| last as f64 / self.rate_hz)
        }
    }

    /// The time from one frame to the next.
    pub fn period_s(&self) -> f64 {
        match self.device.timing {
            Timing::Blocks => self.clock.map_or(FIRST_BLOCK_S, |clock| clock.1),
            _ if self.has_stamps => self.rows.step_s().unwrap_or(1.0 / self.rate_hz),
            _ => 1.0 / self.rate_hz,
        }
    }

    pub fn push(&mut self, bytes: &[u8], out: &mut Vec<Packet>) {
        self.counts.bytes += bytes.len() as u64;
        self.decode(bytes, out);
        self.flush(out);
    }

    /// Spoils the frame that is half read, so that it cannot join a stranger's other half.
    pub fn lose_track(&mut self) {
        self.unread = vec![0];
    }

    /// Ends the stream. A venturi row that lacks only its line end is whole as far as it is used.
    pub fn finish(&mut self, out: &mut Vec<Packet>) {
        if matches!(self.device.timing, Timing::Stamped | Timing::Blocks) && !self.unread.is_empty()
        {
            let mut last = self.clone();
            let mut packets = Vec::new();
            last.decode(b"\n", &mut packets);
            if last.counts.frames > self.counts.frames {
                *self = last;
                out.append(&mut packets);
            }
        }
        let lanes = &mut self.lanes;
        self.rows
            .finish(&mut |slot, readings| store_row(lanes, slot, readings));
        self.flush(out);
    }

    fn decode(&mut self, bytes: &[u8], out: &mut Vec<Packet>) {
        self.unread.extend_from_slice(bytes);
        let mut position = 0;
        while position < self.unread.len() {
            let step = self.decoder.step(&self.unread[position..], &mut self.items);
            let length = match step {
                Step::NeedMore => break,
                Step::Garbage => 1,
                Step::Frame(length) | Step::Aside(length) | Step::Bad(length) => length,
            };
            position += length;
            match step {
                Step::Frame(_) | Step::Aside(_) => self.counts.good_bytes += length as u64,
                // What precedes the first frame is the tail of another, or a greeting.
                _ if self.counts.frames == 0 => {}
                _ => self.spoil(position - length..position, matches!(step, Step::Bad(_))),
            }
            let is_frame = matches!(step, Step::Frame(_));
            if is_frame {
                self.count_losses(out);
            }
            let mut items = std::mem::take(&mut self.items);
            for item in items.drain(..) {
                self.place(item, out);
            }
            self.items = items;
            if is_frame {
                self.sample_values();
                self.counts.frames += 1;
                self.periods += 1;
            }
        }
        self.unread.drain(..position);
    }

    fn spoil(&mut self, bytes: std::ops::Range<usize>, is_bad_frame: bool) {
        self.counts.bad_frames += u64::from(is_bad_frame || self.spoiled.bytes == 0);
        self.spoiled.bytes += bytes.len() as u64;
        self.spoiled.has_binary |= self.unread[bytes]
            .iter()
            .any(|byte| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace());
        self.spoiled.is_explained |= self
            .items
            .iter()
            .any(|item| matches!(item, Item::Fault(..)));
    }

    /// Turns what went missing before this frame into a gap: by the counter where there is one,
    /// and else by the bytes that made no sense.
    fn count_losses(&mut self, out: &mut Vec<Packet>) {
        let Spoiled {
            bytes: spoiled_bytes,
            has_binary,
            is_explained,
        } = std::mem::take(&mut self.spoiled);
        let counted = self.items.iter().find_map(|item| {
            if let Item::Lost(count) = item {
                Some(u64::from(*count))
            } else {
                None
            }
        });
        if spoiled_bytes == 0 && counted.unwrap_or(0) == 0 {
            return;
        }
        let usual_bytes = (self.counts.good_bytes / self.counts.frames.max(1))
            .max(self.device.frame_bytes as u64);
        let lost = counted.unwrap_or(
            ((spoiled_bytes + usual_bytes / 2) / usual_bytes).max(u64::from(spoiled_bytes > 0)),
        );
        let is_text = matches!(self.device.timing, Timing::Stamped | Timing::Unclocked);
        let is_burst = if is_text {
            has_binary
        } else {
            spoiled_bytes > usual_bytes
        };
        *if is_burst {
            &mut self.counts.bursts
        } else {
            &mut self.counts.cuts
        } += 1;
        if !is_explained {
            let detail = format!(
                "near byte {}: frames lost {lost}, bytes not understood {spoiled_bytes}",
                self.counts.bytes
            );
            out.push(Packet::Fault(Fault {
                time_s: self.now_s().unwrap_or(0.0),
                kind: FaultKind::BadFrame,
                detail,
            }));
        }
        self.counts.lost_frames += lost;
        self.periods += lost;
    }

    fn frame_s(&self) -> f64 {
        self.periods as f64 / self.rate_hz
    }

    fn place(&mut self, item: Item, out: &mut Vec<Packet>) {
        let frame_s = self.frame_s();
        let time_s = self.now_s().unwrap_or(0.0);
        match item {
            Item::Sample(kind, reading, every) => {
                let reading = self.unless_repeated(kind, reading);
                let lane = &mut self.lanes[kind as usize];
                let grid = Grid::from_rate(0.0, self.rate_hz / f64::from(every));
                let due = grid.slot(self.periods / u64::from(every));
                let slot = lane
                    .next
                    .filter(|next| {
                        next.index > due.index
                            || (every > 1 && frame_s - next.time_s() < LANE_LAG_S)
                    })
                    .unwrap_or(due);
                lane.push(slot, reading);
                // Slow waves keep time when the main one is switched off.
                if slot.time_s() - frame_s > LANE_LAG_S {
                    self.sample_values();
                    self.periods += u64::from(every);
                }
            }
            Item::LateSample(kind, reading) => {
                let reading = self.unless_repeated(kind, reading);
                let lane = &mut self.lanes[kind as usize];
                if let Some(period) = self.periods.checked_sub(1)
                    && lane.next.is_none_or(|next| next.index <= period)
                {
                    lane.push(Grid::from_rate(0.0, self.rate_hz).slot(period), reading);
                }
            }
            Item::Value(kind, reading) => self.lanes[kind as usize].held = Some((frame_s, reading)),
            Item::Row(stamp_s, line, readings) => {
                self.has_stamps = true;
                let lanes = &mut self.lanes;
                self.rows
                    .push(stamp_s, line, readings, &mut |slot, readings| {
                        store_row(lanes, slot, readings)
                    });
            }
            Item::Lost(_) => {}
            Item::Rate(rate_hz) if !self.is_rate_given && self.counts.frames == 0 => {
                self.rate_hz = rate_hz
            }
            Item::Rate(_) => {}
            Item::Block(kind, block) => out.push(Packet::Samples(kind, block)),
            Item::Clock { now_s, period_s } => self.clock = Some((now_s, period_s)),
            Item::Condition(kind, name, holds) => {
                let state = if holds == Some(true) { "" } else { " is over" };
                let source = if self.device.has(Ability::NamesPatients) {
                    "monitor"
                } else {
                    self.device.name
                };
                let text = format!("{name}{state}, reported by the {source}");
                out.push(Packet::Report(Report {
                    time_s,
                    kind,
                    origin: Origin::Port(0),
                    holds,
                    text,
                }));
            }
            Item::Warning(text) => out.push(Packet::Warning(text)),
            Item::OwnAlarms(alarms) => self.relay(alarms, time_s, out),
            Item::OwnAlarmChange(change) => relay_change(change, time_s, out),
            Item::Unwatched(name) => {
                if self.unwatched.len() < MOST_UNWATCHED {
                    self.unwatched.insert(name);
                }
            }
            Item::Pressure(reading) => out.push(Packet::DevicePressure(time_s, reading)),
            Item::Note(text) => out.push(Packet::Event(Event::info(
                time_s,
                EventKind::Annotation,
                &format!("{}: {text}", self.device.name),
            ))),
            Item::Fault(kind, detail) => {
                self.counts.impossible_pressures +=
                    u64::from(kind == FaultKind::ImpossiblePressure);
                out.push(Packet::Fault(Fault {
                    time_s,
                    kind,
                    detail,
                }));
            }
        }
    }

    fn relay(&mut self, listed: Vec<OwnAlarm>, time_s: f64, out: &mut Vec<Packet>) {
        let noted_before = std::mem::take(&mut self.noted);
        let mut alarms = Vec::new();
        for alarm in listed {
            if alarm.key.priority != Priority::Info {
                alarms.push(marked_as_device(alarm));
                continue;
            }
            self.noted.push(alarm.key);
            if !noted_before.contains(&alarm.key) {
                out.push(device_note(&alarm, time_s));
            }
        }
        out.push(Packet::OwnAlarms(OwnAlarms {
            time_s,
            port: 0,
            alarms,
        }));
    }

    fn unless_repeated(&mut self, kind: Kind, reading: Reading) -> Reading {
        if kind.is_wave() {
            return reading;
        }
        if self.lanes[kind as usize].number.replace(reading) != Some(reading) {
            self.changed_s = self.frame_s();
        }
        // SpO2 alone can rightly stand still for minutes.
        let has_pulse = matches!(self.lanes[Kind::Pulse as usize].number, Some(Ok(_)));
        if has_pulse && self.frame_s() - self.changed_s > REPEATED_S {
            Err(Reason::Frozen)
        } else {
            reading
        }
    }

    fn sample_values(&mut self) {
        let frame_s = self.frame_s();
        if frame_s < self.next_value_s || self.has_stamps {
            return;
        }
        let mut held = self
            .lanes
            .iter_mut()
            .filter_map(|lane| {
                Some((
                    lane.held.filter(|held| frame_s - held.0 < VALUE_HOLD_S)?.1,
                    lane,
                ))
            })
            .peekable();
        if held.peek().is_some() {
            let slot = Grid {
                origin_s: 0.0,
                step_s: VALUE_STEP_S,
            }
            .slot((frame_s / VALUE_STEP_S) as u64);
            for (reading, lane) in held {
                lane.builder.push_reading(slot, reading);
            }
            self.next_value_s = slot.after(1).time_s();
        }
    }

    fn flush(&mut self, out: &mut Vec<Packet>) {
        out.extend(self.rows.faults().map(Packet::Fault));
        for (kind, lane) in Kind::ALL.into_iter().zip(&mut self.lanes) {
            out.extend(
                lane.builder
                    .drain()
                    .map(|block| Packet::Samples(kind, block)),
            );
        }
    }
}

fn marked_as_device(alarm: OwnAlarm) -> OwnAlarm {
    OwnAlarm {
        text: format!("{} (device)", alarm.text),
        ..alarm
    }
}

fn device_note(alarm: &OwnAlarm, time_s: f64) -> Packet {
    let note = format!("The device notes: {}", alarm.text);
    Packet::Event(Event::info(time_s, EventKind::Annotation, &note))
}

fn relay_change(mut change: Box<OwnAlarmChange>, time_s: f64, out: &mut Vec<Packet>) {
    if change.alarm.key.priority == Priority::Info && change.phase == OwnAlarmPhase::Start {
        out.push(device_note(&change.alarm, time_s));
    }
    change.time_s = time_s;
    change.alarm = marked_as_device(change.alarm);
    out.push(Packet::OwnAlarmChange(change));
}

fn store_row(lanes: &mut [Lane], slot: Slot, readings: Vec<(Kind, Reading)>) {
    for (kind, reading) in readings {
        lanes[kind as usize].push(slot, reading);
    }
}
