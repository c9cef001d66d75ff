//! Numbers and waves from the monitor's results.

use std::collections::BTreeMap;

use bytes::Buf;

use super::alarms::AlarmLists;
use super::results::{
    ALARMS, MADE_UP, NO_READING, NUMBERS, Object, PollResult, Ticks, WAVES, float, sized,
};
use super::waves::{self, Description};
use super::{ACCEPTED, unframe};
use crate::devices::blocks::{ChannelChoices, CuffMemory, Stamps, asystole};
use crate::devices::protocol::{Decoder, Item, Step};
use crate::devices::terms::{self, HEART_RATE, unit};
use crate::signal::{Block, EventKind, Grid, Kind, Reason};

const NUMBERS_EVERY_S: f64 = 1.024;
/// Waves are sent this long after their stamps, and numbers at once. The waves keep the time.
const WAVE_LAG_S: f64 = 2.2;
/// The numbers keep it once there has been no wave for this long.
const WAVELESS_S: f64 = 2.0;
/// A wave is described within a few seconds, so this many blocks without is a fault.
const MOST_UNDESCRIBED_BLOCKS: u32 = 80;
/// Far more than a monitor has, so that memory is bounded.
const MOST_KNOWN_WAVES: usize = 256;

pub const NUMBER: u16 = 0x0950;
pub const NUMBER_LIST: u16 = 0x094b;
pub const CUFF_TIME: u16 = 0x0990;
pub const WAVE_BLOCK: u16 = 0x096e;
const WAVE_BLOCK_LIST: u16 = 0x0967;
/// Systolic, mean and diastolic.
pub const CUFF_IDS: [u16; 3] = [0x4a05, 0x4a07, 0x4a06];
const CUFF_RUNNING: u16 = 0x0020;
const CUFF_ESTIMATE: u16 = 0x0040;

pub struct Number {
    pub id: u16,
    state: u16,
    unit: &'static str,
    pub value: Option<f32>,
}

impl Number {
    pub fn all_of(object: &Object<'_>) -> Vec<Self> {
        object
            .entries(NUMBER, NUMBER_LIST)
            .chunks_exact(10)
            .filter_map(Self::read)
            .collect()
    }

    fn read(mut entry: &[u8]) -> Option<Self> {
        let id = entry.try_get_u16().ok()?;
        let state = entry.try_get_u16().ok()?;
        let code = entry.try_get_u16().ok()?;
        let has_reading = state & NO_READING == 0;
        Some(Self {
            id,
            state,
            unit: unit(code),
            value: if has_reading { float(&mut entry) } else { None },
        })
    }

    fn value_as(&self, kind: Kind) -> Option<f32> {
        terms::converted(kind, self.value?, self.unit)
    }
}

/// Where a wave has got to.
#[derive(Clone, Copy, Debug)]
struct WaveProgress {
    next_s: f64,
    last: f32,
    undescribed_blocks: u32,
}

#[derive(Clone, Debug)]
pub struct Philips {
    ticks: Ticks,
    stamps: Stamps,
    alarms: AlarmLists,
    now_s: f64,
    wave_s: Option<f64>,
    descriptions: BTreeMap<(u16, u16), Description>,
    progress: BTreeMap<u16, WaveProgress>,
    channels: ChannelChoices,
    cuff: CuffMemory,
    /// When data was last marked as made up.
    made_up_s: Option<f64>,
}

impl Default for Philips {
    fn default() -> Self {
        Self {
            ticks: Ticks::default(),
            stamps: Stamps::new(WAVE_LAG_S),
            alarms: AlarmLists::default(),
            now_s: 0.0,
            wave_s: None,
            descriptions: BTreeMap::new(),
            progress: BTreeMap::new(),
            channels: ChannelChoices::default(),
            cuff: CuffMemory::default(),
            made_up_s: None,
        }
    }
}

impl Philips {
    fn move_to(&mut self, time_s: f64, out: &mut Vec<Item>) {
        self.now_s = self.now_s.max(time_s);
        out.push(Item::Clock {
            now_s: self.now_s,
            period_s: NUMBERS_EVERY_S,
        });
    }

    fn note_state(&mut self, state: u16) {
        self.made_up_s = if state & MADE_UP == 0 {
            self.made_up_s
        } else {
            Some(self.now_s)
        };
    }

    fn read_numbers(&mut self, objects: &[Object<'_>], time_s: f64, out: &mut Vec<Item>) {
        if self
            .wave_s
            .is_none_or(|wave_s| time_s - WAVE_LAG_S - wave_s > WAVELESS_S)
        {
            self.move_to(time_s - WAVE_LAG_S, out);
        }
        let grid = Grid {
            origin_s: self.now_s,
            step_s: NUMBERS_EVERY_S,
        };
        for object in objects {
            let numbers = Number::all_of(object);
            for number in &numbers {
                self.note_state(number.state);
                out.extend((number.id == HEART_RATE).then(|| asystole(false, number.value)));
                if let Some(kind) = terms::number_kind(number.id) {
                    self.channels.number(
                        kind,
                        number.id,
                        number.value_as(kind).ok_or(Reason::Invalid),
                        grid,
                        out,
                    );
                } else if number.value.is_some() && !CUFF_IDS.contains(&number.id) {
                    out.push(Item::Unwatched(match number.unit {
                        "other" => format!("{:04X}", number.id),
                        unit => format!("{:04X} in {unit}", number.id),
                    }));
                }
            }
            self.read_cuff(object, &numbers, out);
        }
    }

    fn read_cuff(&mut self, object: &Object<'_>, numbers: &[Number], out: &mut Vec<Item>) {
        let parts = CUFF_IDS.map(|id| numbers.iter().find(|number| number.id == id));
        let Some(state) = parts
            .iter()
            .flatten()
            .map(|part| part.state)
            .reduce(|all, own| all | own)
        else {
            return;
        };
        let is_estimate = state & CUFF_ESTIMATE != 0;
        let mmhg = if is_estimate {
            [None; 3]
        } else {
            parts.map(|part| part?.value_as(Kind::Cuff))
        };
        let stamp = object
            .attribute(CUFF_TIME)
            .and_then(|mut time| time.try_get_u64().ok());
        let is_running = state & CUFF_RUNNING != 0;
        let finished_at = if is_running { None } else { stamp };
        out.extend(self.cuff.offer(mmhg, finished_at).map(Item::Pressure));
    }

    fn read_waves(&mut self, objects: &[Object<'_>], time_s: f64, out: &mut Vec<Item>) {
        let mut blocks = Vec::new();
        for object in objects {
            if self.descriptions.len() < MOST_KNOWN_WAVES
                || self.descriptions.contains_key(&object.key)
            {
                self.descriptions
                    .entry(object.key)
                    .or_default()
                    .update(object);
            }
            let mut entries = object.entries(WAVE_BLOCK, WAVE_BLOCK_LIST);
            let next = || {
                Some((
                    entries.try_get_u16().ok()?,
                    entries.try_get_u16().ok()?,
                    sized(&mut entries)?,
                    object.key,
                ))
            };
            blocks.extend(std::iter::from_fn(next));
        }
        if !blocks.is_empty() {
            self.wave_s = Some(time_s);
            self.move_to(time_s, out);
        }
        // Lead II comes first, and so takes the first seat.
        blocks.sort_by_key(|block| block.0 != waves::WANTED[0]);
        for (id, state, samples, key) in blocks {
            self.note_state(state);
            if let Some(kind) = terms::wave_kind(id)
                && let Some(mut block) = self.block(kind, id, key, samples, time_s, out)
            {
                if state & NO_READING != 0 {
                    block.values.fill(f32::NAN);
                }
                self.channels.wave(kind, id, block, out);
            }
        }
    }

    fn block(
        &mut self,
        kind: Kind,
        id: u16,
        key: (u16, u16),
        samples: &[u8],
        time_s: f64,
        out: &mut Vec<Item>,
    ) -> Option<Block> {
        let progress = self.progress.entry(id).or_insert(WaveProgress {
            next_s: f64::MIN,
            last: f32::NAN,
            undescribed_blocks: 0,
        });
        let description = self.descriptions.get(&key)?;
        let Some((step_s, values)) =
            description
                .step_s
                .zip(description.values(kind, samples, progress.last))
        else {
            progress.undescribed_blocks = progress.undescribed_blocks.saturating_add(1);
            let note = || {
                Item::Note(format!(
                    "{} is left out, because its scale or unit is unknown",
                    kind.label()
                ))
            };
            out.extend((progress.undescribed_blocks == MOST_UNDESCRIBED_BLOCKS).then(note));
            return None;
        };
        // While a poll is renewed, a block may come twice.
        if time_s < progress.next_s - step_s {
            return None;
        }
        *progress = WaveProgress {
            next_s: time_s + step_s * values.len() as f64,
            last: *values.last()?,
            undescribed_blocks: 0,
        };
        Some(Block::new(
            Grid {
                origin_s: time_s,
                step_s,
            }
            .slot(0),
            values,
        ))
    }
}

impl Decoder for Philips {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (message, length) = match unframe(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        if message[0] == ACCEPTED {
            // A monitor that has restarted may give its handles to other waves.
            self.descriptions.clear();
        }
        let Some(result) = PollResult::of(&message)
            .filter(|result| [NUMBERS, WAVES, ALARMS].contains(&result.class))
        else {
            return Step::Aside(length);
        };
        let Some(objects) = result.objects() else {
            // The answer to the keep-alive is of this class too, and is never needed.
            return if result.class == ALARMS {
                Step::Aside(length)
            } else {
                Step::Bad(length)
            };
        };
        if result.class == ALARMS {
            out.extend(self.alarms.update(&objects).map(Item::OwnAlarms));
            return Step::Aside(length);
        }
        let time_s = self.stamps.place(self.ticks.seconds(result.ticks));
        if result.class == NUMBERS {
            self.read_numbers(&objects, time_s, out);
        } else {
            self.read_waves(&objects, time_s, out);
        }
        let is_made_up = self
            .made_up_s
            .is_some_and(|then_s| self.now_s - then_s < 3.0 * NUMBERS_EVERY_S);
        out.push(Item::Condition(
            EventKind::Demonstration,
            "Demonstration mode",
            Some(is_made_up),
        ));
        Step::Frame(length)
    }
}
