//! What a wire format must provide.

use dyn_clone::DynClone;
use serde::{Deserialize, Serialize};

use super::calibration::Calibration;
use crate::signal::names::Choice;
use crate::signal::{
    Block, CuffReading, EventKind, FaultKind, Kind, OwnAlarm, OwnAlarmChange, Reading, Reason,
};

/// No device here sends a longer line.
const LONGEST_SENT_LINE_BYTES: usize = 1024;

/// A device's number is held this long when no new one comes.
pub const VALUE_HOLD_S: f64 = 3.0;

/// Where a simulated device's clock starts: the first second of 2026.
pub const SIMULATED_EPOCH_S: i64 = 1_767_225_600;

#[derive(Debug)]
pub struct Device {
    pub name: &'static str,
    pub description: &'static str,
    /// The usual line speed first.
    pub bauds: &'static [u32],
    pub parity: Parity,
    /// What to do about a port that is silent, if more than switching it on.
    pub setup: &'static str,
    /// Frames a second, or with [`Timing::Blocks`] samples of its fastest signal. Then the length of a usual frame.
    pub rate_hz: f64,
    pub frame_bytes: usize,
    pub timing: Timing,
    /// The ends of the converter's range, where they are known, for spotting a clipped wave.
    pub rails: Option<(f32, f32)>,
    pub commands: Commands,
    pub abilities: &'static [Ability],
    pub decoder: fn(&DeviceSettings) -> Box<dyn Decoder>,
    pub simulator: Simulator,
}

/// What sets a device apart from one that sends one patient's frames down a cable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ability {
    /// Its messages may name patients, and so must pass through a [`super::hl7::Reception`].
    NamesPatients,
    /// One connection may carry several patients.
    ManyBeds,
    /// It can be read over UDP.
    Datagrams,
    /// Its first lines may say what its columns are.
    Headings,
    /// Its lines are the venturi rig's pressures, which are read as a table.
    RigLines,
}

impl Device {
    pub fn has(&self, ability: Ability) -> bool {
        self.abilities.contains(&ability)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    None,
    Odd,
    /// With RTS and CTS as flow control.
    Even,
}

#[derive(Clone, Copy, Debug)]
pub enum Simulator {
    /// Writes frame number `n` as the device would at this moment.
    Frames(fn(n: u64, &Moment, &mut Vec<u8>)),
    Monitor(fn() -> Box<dyn SimulatedMonitor>),
}

/// A monitor that speaks only when it is asked properly.
pub trait SimulatedMonitor: DynClone + Send {
    fn hear(&mut self, bytes: &[u8], time_s: f64, out: &mut Vec<u8>);

    /// Takes the patient's next sample, at [`Device::rate_hz`].
    fn sample(&mut self, moment: &Moment, out: &mut Vec<u8>);
}

dyn_clone::clone_trait_object!(SimulatedMonitor);

/// Where a sample's time comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    /// Frames come at [`Device::rate_hz`].
    Fixed,
    /// Frames come at one of these rates, and do not say which.
    OneOf(&'static [f64]),
    /// Lines come as fast as a loop runs.
    Unclocked,
    /// Each frame carries the device's own time.
    Stamped,
    /// Frames come as they please, and the decoder gives blocks with their times.
    Blocks,
}

/// Every byte that is ever sent to the device.
#[derive(Debug)]
pub struct Commands {
    pub start: &'static [u8],
    pub keep_alive: &'static [u8],
    pub stop: &'static [u8],
    /// Whether the device keeps `start` in its memory. That is then a last resort.
    pub is_start_stored: bool,
    /// A conversation in place of those, for a device that the user has named.
    pub dialogue: Option<fn() -> Box<dyn Dialogue>>,
}

impl Commands {
    pub const NONE: Self = Self {
        start: &[],
        keep_alive: &[],
        stop: &[],
        is_start_stored: false,
        dialogue: None,
    };
}

/// Recordings store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceSettings {
    pub rate_hz: Option<f64>,
    /// Whether that rate was given for several ports at once, and so only for those that need it.
    pub is_rate_shared: bool,
    pub venturi: Calibration,
    pub signals: Vec<Choice>,
    /// Which bed of a feed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bed: Option<String>,
}

/// What is said to a device.
pub trait Dialogue: DynClone + Send {
    /// Takes what has just come, which may be nothing, and returns what to send now.
    fn turn(&mut self, heard: &[u8], now_s: f64) -> Vec<u8>;

    /// Whether the line's speed has proved right.
    fn is_answered(&self) -> bool;

    /// What to send on leaving.
    fn farewell(&self) -> Vec<u8>;
}

dyn_clone::clone_trait_object!(Dialogue);

pub trait Decoder: DynClone + Send + Sync {
    /// Looks at the start of `bytes`, which is never empty.
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step;
}

dyn_clone::clone_trait_object!(Decoder);

/// What a decoder made of the next bytes, and how many they were.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    NeedMore,
    /// A frame that takes one period of the device's rate.
    Frame(usize),
    /// Something valid that takes no time, such as a header or a reply.
    Aside(usize),
    /// A frame that is whole but wrong.
    Bad(usize),
    /// One byte that starts no frame.
    Garbage,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    /// The next sample of a wave that has one in every so many frames.
    Sample(Kind, Reading, u32),
    /// A sample that belongs to the frame before.
    LateSample(Kind, Reading),
    /// A number that the device computed. It holds until the next.
    Value(Kind, Reading),
    /// Samples with the device's own time, and their line number.
    Row(f64, u64, Vec<(Kind, Reading)>),
    /// Frames that a counter shows to be missing.
    Lost(u32),
    /// Frames come at this rate, and not at the usual one. It precedes the first sample.
    Rate(f64),
    Block(Kind, Block),
    /// The device's time has got this far, and moves on again within the period.
    Clock {
        now_s: f64,
        period_s: f64,
    },
    Pressure(CuffReading),
    Note(String),
    /// Something that bears on every result.
    Warning(String),
    /// Whether an alarm's condition holds, if the device can tell, with its own name for it.
    Condition(EventKind, &'static str, Option<bool>),
    /// Every alarm that a monitor has of its own.
    OwnAlarms(Vec<OwnAlarm>),
    /// A change of one of them, from a monitor that sends no list. It has no time or port yet.
    OwnAlarmChange(Box<OwnAlarmChange>),
    /// A valid number that nothing here watches, by the best name that it has.
    Unwatched(String),
    Fault(FaultKind, String),
}

/// A patient at one instant, as sensors would see it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub time_s: f64,
    pub flow_lps: f32,
    pub mask_cmh2o: f32,
    /// From 0 to 1, like `pleth`.
    pub chest: f32,
    pub ecg_mv: f32,
    pub pleth: f32,
    pub spo2_pct: f32,
    pub pulse_bpm: f32,
    pub breaths_bpm: f32,
    pub rso2_pct: [f32; 2],
    pub cuff_mmhg: f32,
    pub sound: f32,
    /// The last finished measurement: systolic, mean and diastolic.
    pub pressure_mmhg: Option<[f32; 3]>,
    pub co2_mmhg: f32,
    pub etco2_mmhg: f32,
    pub abp_mmhg: f32,
    /// Systolic, mean and diastolic.
    pub abp_numbers_mmhg: [f32; 3],
    pub temperature_c: f32,
    pub is_detached: bool,
    /// Whether a monitor is to mark its data as made up.
    pub is_demonstration: bool,
}

/// The first line and its length with its end, or the step to take without one.
pub fn next_line(bytes: &[u8]) -> Result<(std::borrow::Cow<'_, str>, usize), Step> {
    match memchr::memchr2(b'\n', b'\r', bytes) {
        Some(end) if end <= LONGEST_SENT_LINE_BYTES => Ok((
            std::str::from_utf8(&bytes[..end])
                .map_or_else(|_| String::from_utf8_lossy(&bytes[..end]), Into::into),
            end + 1,
        )),
        None if bytes.len() <= LONGEST_SENT_LINE_BYTES => Err(Step::NeedMore),
        _ => Err(Step::Garbage),
    }
}

/// Numbers lines as an editor does, though CR and LF each end one for a decoder.
#[derive(Clone, Copy, Debug, Default)]
pub struct LineCounter {
    pub number: u64,
    after_cr: bool,
}

impl LineCounter {
    pub fn count(&mut self, line_with_end: &[u8]) {
        self.number += u64::from(!(self.after_cr && line_with_end == b"\n"));
        self.after_cr = line_with_end.ends_with(b"\r");
    }
}

/// The low byte of the sum, which several makers use as a checksum.
pub fn byte_sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

/// Without a checksum, noise can pass for a frame. It does not give the same numbers twice.
#[derive(Clone, Copy, Debug, Default)]
pub struct Confirmed(Option<[(Kind, Reading); 2]>);

impl Confirmed {
    pub fn pass(&mut self, numbers: [(Kind, Reading); 2], out: &mut Vec<Item>) {
        if self.0.replace(numbers) == Some(numbers) {
            out.extend(numbers.map(|(kind, reading)| Item::Value(kind, reading)));
        }
    }
}

/// A device's number, unless `state` explains its absence or it is a marker for none.
pub fn checked(kind: Kind, value: impl Into<f32>, state: Option<Reason>) -> Reading {
    let value = value.into();
    // Boards send a breath rate of 0 for none.
    let is_marker = kind == Kind::DeviceBreathRate && value == 0.0;
    state.map_or_else(
        || {
            Some(value)
                .filter(|&value| kind.is_plausible(value) && !is_marker)
                .ok_or(Reason::Searching)
        },
        Err,
    )
}
