//! The layers of a poll's result: contexts hold objects, and objects hold attributes.

use bytes::Buf;

use super::{DATA, TICKS_PER_S, word};

pub const PERIODIC_POLL: u16 = 0xf13b;
pub const SINGLE_POLL: u16 = 0x0c16;
/// The classes of object.
pub const NUMBERS: u16 = 0x0006;
pub const WAVES: u16 = 0x0009;
pub const ALARMS: u16 = 0x0036;

/// Bits of a state: invalid, doubtful, unavailable and calibrating.
pub const NO_READING: u16 = 0xf000;
/// Demonstration data, and a test signal.
pub const MADE_UP: u16 = 0x0c00;

pub struct PollResult<'a> {
    pub class: u16,
    pub ticks: u32,
    contexts: &'a [u8],
}

pub struct Object<'a> {
    /// Its context and its handle.
    pub key: (u16, u16),
    attributes: Vec<(u16, &'a [u8])>,
}

/// The next length, and that many bytes.
pub fn sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = bytes.try_get_u16().ok()?;
    bytes.split_off(..usize::from(length))
}

/// The next count, and the sized bytes that hold so many entries.
pub fn list<'a>(bytes: &mut &'a [u8]) -> Option<(u16, &'a [u8])> {
    Some((bytes.try_get_u16().ok()?, sized(bytes)?))
}

/// The next exponent and mantissa. `None` for the mantissas that are no numbers.
pub fn float(bytes: &mut &[u8]) -> Option<f32> {
    const LARGEST_MANTISSA: i32 = 0x7f_fffd;
    let bits = bytes.try_get_i32().ok()?;
    let exponent = bits >> 24;
    let mantissa = bits << 8 >> 8;
    (mantissa.abs() <= LARGEST_MANTISSA)
        .then(|| (f64::from(mantissa) * 10_f64.powi(exponent)) as f32)
}

/// A monitor's count of ticks, which starts again from zero every 6.2 days.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ticks {
    last: Option<u32>,
    unwrapped: i64,
}

impl Ticks {
    /// A step of less than this across zero is a wrap. A longer one is a monitor that has restarted.
    const WRAP_TICKS: i64 = 3600 * TICKS_PER_S as i64;

    pub fn seconds(&mut self, ticks: u32) -> f64 {
        let last = self.last.replace(ticks).unwrap_or(ticks);
        let shortest = i64::from(ticks.wrapping_sub(last).cast_signed());
        self.unwrapped += if shortest.abs() < Self::WRAP_TICKS {
            shortest
        } else {
            i64::from(ticks) - i64::from(last)
        };
        self.unwrapped as f64 / TICKS_PER_S
    }
}

impl<'a> PollResult<'a> {
    /// `None` for any other message.
    pub fn of(message: &'a [u8]) -> Option<Self> {
        const POLL_COMMAND: u16 = 7;
        let message = match (message.first()?, word(message, 4)?) {
            (&DATA, 2) => message,
            // A part of a result has two more bytes in its header.
            (&DATA, 5) => &message[2..],
            _ => return None,
        };
        let mut rest = match (word(message, 10)?, word(message, 20)?) {
            (POLL_COMMAND, PERIODIC_POLL) => message.get(28..)?,
            (POLL_COMMAND, SINGLE_POLL) => message.get(26..)?,
            _ => return None,
        };
        let ticks = rest.try_get_u32().ok()?;
        Some(Self {
            class: word(rest, 10)?,
            ticks,
            contexts: rest.get(14..)?,
        })
    }

    /// `None` if the lengths do not add up.
    pub fn objects(&self) -> Option<Vec<Object<'a>>> {
        let mut objects = Vec::new();
        let (count, mut contexts) = list(&mut { self.contexts })?;
        for _ in 0..count {
            let context = contexts.try_get_u16().ok()?;
            let (count, mut entries) = list(&mut contexts)?;
            for _ in 0..count {
                let handle = entries.try_get_u16().ok()?;
                let (count, mut fields) = list(&mut entries)?;
                let attributes =
                    (0..count).map(|_| Some((fields.try_get_u16().ok()?, sized(&mut fields)?)));
                objects.push(Object {
                    key: (context, handle),
                    attributes: attributes.collect::<Option<_>>()?,
                });
            }
        }
        Some(objects)
    }
}

impl<'a> Object<'a> {
    pub fn attribute(&self, id: u16) -> Option<&'a [u8]> {
        self.attributes
            .iter()
            .find(|attribute| attribute.0 == id)
            .map(|attribute| attribute.1)
    }

    /// The entries of an attribute that holds one, or of its sister that holds a list of them.
    pub fn entries(&self, single: u16, compound: u16) -> &'a [u8] {
        self.attribute(single)
            .or_else(|| Some(list(&mut self.attribute(compound)?)?.1))
            .unwrap_or_default()
    }
}
