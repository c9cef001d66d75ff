//! What the decoders of hospital monitors share: their time, their many channels, their cuff.

use super::protocol::Item;
use crate::signal::{Block, CuffReading, EventKind, Grid, Kind, Reading, Reason};

/// A stamp this far behind the latest is from a clock that was set, or has started again.
const RESTARTED_S: f64 = 10.0;
/// A channel that has not been mentioned for this long gives its seat to another.
const VACANT_S: f64 = 15.0;
/// Intervals within these factors of the usual one are the usual one.
const SAME_INTERVAL: std::ops::Range<f64> = 0.6..1.6;

/// Turns a device's stamps into a time that starts near zero and never starts again.
#[derive(Clone, Debug)]
pub struct Stamps {
    offset_s: Option<f64>,
    latest_s: f64,
}

impl Stamps {
    /// The first stamp becomes `first_s`.
    pub const fn new(first_s: f64) -> Self {
        Self {
            offset_s: None,
            latest_s: first_s,
        }
    }

    /// How far a stamp lies beyond the latest.
    pub fn leap_s(&self, stamp_s: f64) -> f64 {
        self.offset_s
            .map_or(0.0, |offset_s| stamp_s + offset_s - self.latest_s)
    }

    pub const fn latest_s(&self) -> f64 {
        self.latest_s
    }

    /// The device's clock was set, and this stamp comes `later_s` after the latest.
    pub fn follow_on(&mut self, stamp_s: f64, later_s: f64) {
        self.offset_s = Some(self.latest_s + later_s - stamp_s);
    }

    pub fn place(&mut self, stamp_s: f64) -> f64 {
        let offset_s = self.offset_s.get_or_insert(self.latest_s - stamp_s);
        if stamp_s + *offset_s < self.latest_s - RESTARTED_S {
            *offset_s = self.latest_s + 1.0 - stamp_s;
        }
        self.latest_s = self.latest_s.max(stamp_s + *offset_s);
        stamp_s + *offset_s
    }
}

/// The interval at which numbers come. It changes once two in a row say so.
#[derive(Clone, Debug)]
pub struct Cadence {
    pub step_s: f64,
    last_s: Option<f64>,
    odd_s: Option<f64>,
}

impl Cadence {
    pub const fn new(step_s: f64) -> Self {
        Self {
            step_s,
            last_s: None,
            odd_s: None,
        }
    }

    pub fn note(&mut self, time_s: f64) {
        let interval_s = self
            .last_s
            .replace(time_s)
            .map(|last_s| time_s - last_s)
            .filter(|&interval_s| interval_s > 0.0);
        let odd_s =
            interval_s.filter(|interval_s| !SAME_INTERVAL.contains(&(interval_s / self.step_s)));
        if let Some((before_s, odd_s)) = std::mem::replace(&mut self.odd_s, odd_s).zip(odd_s)
            && SAME_INTERVAL.contains(&(odd_s / before_s))
        {
            self.step_s = odd_s.min(before_s);
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct ChannelChoice {
    kind: Kind,
    channel: u16,
    mentioned_s: f64,
}

/// Which of a monitor's channels is taken for each kind. A channel counts from its first reading,
/// because a monitor also lists the sensors that nobody uses.
#[derive(Clone, Debug, Default)]
pub struct ChannelChoices(Vec<ChannelChoice>);

impl ChannelChoices {
    fn find(&mut self, kind: Kind, channel: u16, has_reading: bool, now_s: f64) -> Option<Kind> {
        let is_own = |choice: &&mut ChannelChoice| {
            choice.channel == channel && kind.instances().any(|own| own == choice.kind)
        };
        if let Some(choice) = self.0.iter_mut().find(is_own) {
            choice.mentioned_s = now_s;
            return Some(choice.kind);
        }
        self.0
            .retain(|choice| !has_reading || now_s - choice.mentioned_s < VACANT_S);
        let kind = kind
            .instances()
            .find(|&kind| has_reading && self.0.iter().all(|choice| choice.kind != kind))?;
        self.0.push(ChannelChoice {
            kind,
            channel,
            mentioned_s: now_s,
        });
        Some(kind)
    }

    pub fn wave(&mut self, kind: Kind, channel: u16, block: Block, out: &mut Vec<Item>) {
        let has_reading = block.values.iter().any(|value| !value.is_nan());
        let choice = self.find(kind, channel, has_reading, block.time_s(0));
        if !block.values.is_empty() {
            out.extend(choice.map(|kind| Item::Block(kind, block)));
        }
    }

    /// `grid` gives the number's time and the interval to the next.
    pub fn number(
        &mut self,
        kind: Kind,
        channel: u16,
        reading: Reading,
        grid: Grid,
        out: &mut Vec<Item>,
    ) {
        let reading = reading.and_then(|value| {
            if kind.is_plausible(value) {
                Ok(value)
            } else {
                Err(Reason::Invalid)
            }
        });
        // An idle capnograph counts 0 breaths.
        let has_reading = reading.is_ok_and(|value| value != 0.0);
        let values = vec![reading.unwrap_or(f32::NAN)];
        let missing = reading.err().unwrap_or(Reason::Invalid);
        let block = Block {
            start: grid.slot(0),
            values,
            missing,
        };
        // A rate that is measured in two ways is still one rate.
        let is_rate = matches!(
            kind,
            Kind::DeviceHeartRate | Kind::DeviceBreathRate | Kind::Pulse
        );
        match self.find(kind, channel, has_reading, grid.origin_s) {
            Some(kind) => out.push(Item::Block(kind, block)),
            None if has_reading && !is_rate => {
                out.push(Item::Unwatched(format!("a further {}", kind.label())))
            }
            None => {}
        }
    }
}

/// Tells a new cuff measurement from the last one, which a monitor repeats.
#[derive(Clone, Debug, Default)]
pub struct CuffMemory {
    last: Option<([f32; 3], Option<u64>)>,
    is_watching: bool,
}

impl CuffMemory {
    /// `mmhg` is systolic, mean and diastolic. `stamp` changes with each measurement, where it is known.
    pub fn offer(&mut self, mmhg: [Option<f32>; 3], stamp: Option<u64>) -> Option<CuffReading> {
        let is_old = !std::mem::replace(&mut self.is_watching, true);
        let mmhg = [mmhg[0]?, mmhg[1]?, mmhg[2]?];
        let same = self.last.filter(|last| last.0 == mmhg);
        let is_repeat =
            same.is_some_and(|last| last.1.zip(stamp).is_none_or(|(then, now)| then == now));
        self.last = Some((mmhg, stamp.or(same.and_then(|last| last.1))));
        (!is_repeat && mmhg[0] > mmhg[2] && mmhg[2] > 0.0).then_some(CuffReading { mmhg, is_old })
    }
}

/// A monitor's own word on asystole. Without a heart rate it cannot tell that one is over.
pub fn asystole(is_flagged: bool, heart_rate_bpm: Option<f32>) -> Item {
    let holds = if is_flagged {
        Some(true)
    } else {
        heart_rate_bpm.map(|rate_bpm| rate_bpm == 0.0)
    };
    Item::Condition(EventKind::Asystole, "Asystole", holds)
}
