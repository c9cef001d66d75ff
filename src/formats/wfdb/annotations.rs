//! Annotation files in the MIT format.

use std::collections::VecDeque;
use std::path::Path;

use crate::formats::cursor::{Cursor, decode_text};
use crate::formats::error::{InputError, Result, warning};
use crate::formats::reader::RATES_HZ;
use crate::signal;
use crate::signal::{Author, BeatClass, Packet};

const BLOCK_BYTES: usize = 2048;
/// Each word has a code in its top 6 bits, and a time step or a length in the rest.
pub(super) const STEP_BITS: u16 = 10;
pub(super) const SKIP: u16 = 59;
const FIELD_CHANGES: std::ops::RangeInclusive<u16> = 60..=62;
pub(super) const TEXT: u16 = 63;
/// The code of a normal beat, which is all that a beat detector writes.
pub(super) const NORMAL: u16 = 1;

/// `None` for anything but a heartbeat. Flutter waves, code 31, are not beats. The codes are those of WFDB's `ecgcodes.h`.
const fn beat_class(code: u16) -> Option<BeatClass> {
    Some(match code {
        // N L R j B e
        NORMAL | 2 | 3 | 11 | 25 | 34 => BeatClass::Normal,
        // a J A S n
        4 | 7 | 8 | 9 | 35 => BeatClass::Supraventricular,
        // V E r
        5 | 10 | 41 => BeatClass::Ventricular,
        12 => BeatClass::Paced,
        // F Q ? f
        6 | 13 | 30 | 38 => BeatClass::Unknown,
        _ => return None,
    })
}

pub struct Annotation {
    pub time_s: f64,
    pub code: u16,
    pub text: Option<String>,
}

impl Annotation {
    pub const fn beat_class(&self) -> Option<BeatClass> {
        beat_class(self.code)
    }
}

#[derive(Clone)]
pub struct Annotations {
    cursor: Cursor,
    words: VecDeque<u16>,
    rate_hz: f64,
    sample: i64,
    has_ended: bool,
    /// Whether any beat is other than `N`.
    has_classes: bool,
}

impl Annotations {
    pub fn open(path: &Path, rate_hz: f64) -> Result<Self> {
        let cursor = Cursor::open(path).map_err(|error| InputError {
            remedy: "Give --beats the extension of an annotation file beside the header, such as atr or qrs".into(),
            ..error
        })?;
        let mut annotations = Self {
            cursor,
            words: VecDeque::new(),
            rate_hz,
            sample: 0,
            has_ended: false,
            has_classes: false,
        };
        let mut ahead = annotations.clone();
        while !annotations.has_classes
            && let Some((_, code)) = ahead.next(&mut Vec::new())?
        {
            annotations.has_classes = code != NORMAL && beat_class(code).is_some();
        }
        Ok(annotations)
    }

    fn word(&mut self) -> Result<Option<u16>> {
        if self.words.is_empty() {
            self.words.extend(
                self.cursor
                    .take(BLOCK_BYTES)?
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&pair| u16::from_le_bytes(pair)),
            );
        }
        Ok(self.words.pop_front())
    }

    fn time_s(&self) -> f64 {
        self.sample as f64 / self.rate_hz
    }

    /// The time and code of the next annotation. Texts on the way go to `out`.
    pub fn next(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<(f64, u16)>> {
        while !self.has_ended {
            let word = self.word()?;
            self.has_ended = word.is_none_or(|word| word == 0);
            out.extend(word.is_none().then(|| {
                Packet::Warning(warning(
                    &self.cursor.path,
                    "the annotations are cut short; those that are there are used",
                ))
            }));
            match word.map(|word| (word >> STEP_BITS, word & ((1 << STEP_BITS) - 1))) {
                None | Some((0, 0)) => {}
                Some((SKIP, _)) => {
                    self.sample += i64::from(
                        (u32::from(self.word()?.unwrap_or(0)) << 16
                            | u32::from(self.word()?.unwrap_or(0))) as i32,
                    )
                }
                Some((TEXT, length)) => self.read_text(length.into(), out)?,
                Some((code, _)) if FIELD_CHANGES.contains(&code) => {}
                Some((code, step)) => {
                    self.sample += i64::from(step);
                    return Ok(Some((self.time_s(), code)));
                }
            }
        }
        Ok(None)
    }

    /// As labels, which must be whole.
    pub fn read_all(mut self) -> Result<Vec<Annotation>> {
        let mut all = Vec::<Annotation>::new();
        let mut packets = Vec::new();
        loop {
            let next = self.next(&mut packets)?;
            for packet in packets.drain(..) {
                match (packet, all.last_mut()) {
                    (Packet::Warning(_), _) => {
                        return Err(InputError::new(
                            &self.cursor.path,
                            "the annotations are cut short",
                            "Fetch the file again",
                        ));
                    }
                    (Packet::Annotation(note), Some(last)) => last.text = Some(note.name),
                    _ => {}
                }
            }
            let Some((time_s, code)) = next else {
                return Ok(all);
            };
            all.push(Annotation {
                time_s,
                code,
                text: None,
            });
        }
    }

    /// Reads up to the first annotation after `until_s`.
    pub fn read_until(&mut self, until_s: f64, out: &mut Vec<Packet<usize>>) -> Result<()> {
        while self.time_s() <= until_s
            && let Some((time_s, code)) = self.next(out)?
        {
            if let Some(class) = beat_class(code) {
                let class = self.has_classes.then_some(class);
                out.extend([Packet::Covers(time_s), Packet::Beat(time_s, class)]);
            }
        }
        Ok(())
    }

    fn read_text(&mut self, length: usize, out: &mut Vec<Packet<usize>>) -> Result<()> {
        let mut bytes = Vec::new();
        for _ in 0..length.div_ceil(2) {
            bytes.extend(self.word()?.unwrap_or(0).to_le_bytes());
        }
        let text = decode_text(&bytes[..length]);
        match text.trim_end_matches('\0').strip_prefix("## ") {
            Some(setting) => {
                self.rate_hz = setting
                    .strip_prefix("time resolution: ")
                    .and_then(|rate| rate.parse().ok())
                    .filter(|rate_hz| RATES_HZ.contains(rate_hz))
                    .unwrap_or(self.rate_hz)
            }
            None => {
                let name = text.trim_end_matches('\0');
                let note = signal::Annotation::new(self.time_s(), Author::File, name, 0.0);
                out.push(Packet::Annotation(note));
            }
        }
        Ok(())
    }
}
