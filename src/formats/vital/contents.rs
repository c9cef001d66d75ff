//! One pass over the whole file, which finds its tracks and the stretches that are in the order of time.

use std::collections::BTreeMap;

use bytes::Buf;

use super::packets::{Content, Packets, RECORD, RawPacket, Record, TRACK, Track, text};
use crate::devices::CuffMemory;
use crate::dsp::median;
use crate::formats::error::Result;
use crate::formats::reader::MOST_SIGNALS;
use crate::signal::{CuffReading, Kind, names};

/// Devices deliver their records up to this much out of order.
pub const DISORDER_S: f64 = 30.0;
/// A longer record is a stretch of its own, as when each track is stored whole.
const LONGEST_RECORD_BYTES: u64 = 1 << 14;
/// Bounds the memory. Beyond it, records may come late.
const MOST_STRETCHES: usize = 4096;
/// The interval of a number is the median of its first so many.
const TIMED_RECORDS: usize = 32;
/// The three parts of a cuff reading come within this long.
const CUFF_SPREAD_S: f64 = 5.0;

#[derive(Clone, Debug)]
pub struct Stretch {
    /// Where its packets lie, or the samples of a long record.
    pub bytes: std::ops::Range<u64>,
    pub first_s: f64,
    /// The track of a long record.
    pub long_track: Option<u16>,
}

#[derive(Debug, Default)]
pub struct Contents {
    pub tracks: BTreeMap<u16, Track>,
    pub stretches: Vec<Stretch>,
    pub span_s: Option<(f64, f64)>,
    pub marks: Vec<(f64, String)>,
    pub unread_packets: usize,
    number_times_s: BTreeMap<u16, Vec<f64>>,
    /// How many values each track has.
    values: BTreeMap<u16, u64>,
    /// For each part of the cuff's reading: when it changed or came after a pause, and to what.
    cuff_parts: [Vec<(f64, f32)>; 3],
    cuff_heard_s: [f64; 3],
    /// The latest time in the last stretch.
    latest_s: f64,
}

impl Contents {
    pub fn of(packets: &mut Packets) -> Result<Self> {
        let mut contents = Self::default();
        while let Some(packet) = packets.next()? {
            let outcome = match packet.kind {
                TRACK => contents.add_track(&packet),
                RECORD => contents.add_record(&packet),
                _ => Some(()),
            };
            contents.unread_packets += usize::from(outcome.is_none());
        }
        Ok(contents)
    }

    fn add_track(&mut self, packet: &RawPacket<'_>) -> Option<()> {
        if self.tracks.len() >= MOST_SIGNALS {
            return None;
        }
        let track = Track::read(packet.body)?;
        self.tracks.entry(track.id).or_insert(track);
        Some(())
    }

    fn add_record(&mut self, packet: &RawPacket<'_>) -> Option<()> {
        let Record {
            time_s,
            track: id,
            mut content,
        } = Record::read(packet.body)?;
        let track = self.tracks.get(&id)?;
        let end = packet.body_position + packet.length;
        let mut end_s = time_s;
        match track.content {
            Content::Text => {
                let mark = text(&mut content.get(4..)?)?;
                self.marks
                    .extend((track.info.name == "EVENT").then_some((time_s, mark)));
                return Some(());
            }
            Content::Number => {
                let value = track.values(content).next()?;
                let is_reading = track.info.known.is_none_or(|kind| kind.is_plausible(value));
                *self.values.entry(id).or_default() += u64::from(is_reading);
                let times_s = self.number_times_s.entry(id).or_default();
                times_s.extend((times_s.len() < TIMED_RECORDS).then_some(time_s));
                if let Some((part, (_, factor))) = track
                    .cuff_part
                    .zip(names::convert(Kind::Cuff, &track.info.unit))
                {
                    self.add_cuff_part(part, time_s, factor * value);
                }
            }
            Content::Wave => {
                let count = u64::from(content.try_get_u32_le().ok()?);
                let start = packet.body_position + (packet.body.len() - content.len()) as u64;
                let samples = Some(start..start + count * track.sample_bytes() as u64)
                    .filter(|samples| samples.end <= end)?;
                end_s += count as f64 / track.info.rate_hz?;
                *self.values.entry(id).or_default() += count;
                if packet.length > LONGEST_RECORD_BYTES {
                    self.stretches.push(Stretch {
                        bytes: samples,
                        first_s: time_s,
                        long_track: Some(id),
                    });
                }
            }
        }
        let (first_s, last_s) = self.span_s.unwrap_or((time_s, end_s));
        self.span_s = Some((first_s.min(time_s), last_s.max(end_s)));
        if packet.length <= LONGEST_RECORD_BYTES {
            self.extend(packet.position..end, time_s);
        }
        Some(())
    }

    fn extend(&mut self, bytes: std::ops::Range<u64>, time_s: f64) {
        let goes_on =
            time_s >= self.latest_s - DISORDER_S || self.stretches.len() >= MOST_STRETCHES;
        match self
            .stretches
            .last_mut()
            .filter(|last| last.long_track.is_none() && goes_on)
        {
            Some(last) => {
                (last.bytes.end, last.first_s, self.latest_s) = (
                    bytes.end,
                    last.first_s.min(time_s),
                    self.latest_s.max(time_s),
                )
            }
            None => {
                self.stretches.push(Stretch {
                    bytes,
                    first_s: time_s,
                    long_track: None,
                });
                self.latest_s = time_s;
            }
        }
    }

    fn add_cuff_part(&mut self, part: usize, time_s: f64, mmhg: f32) {
        let has_paused =
            time_s - std::mem::replace(&mut self.cuff_heard_s[part], time_s) > DISORDER_S;
        if !mmhg.is_nan()
            && (has_paused
                || self.cuff_parts[part]
                    .last()
                    .is_none_or(|last| last.1 != mmhg))
        {
            self.cuff_parts[part].push((time_s, mmhg));
        }
    }

    pub fn step_s(&self, track: &Track) -> f64 {
        track
            .info
            .rate_hz
            .map_or_else(|| self.number_step_s(track.id), f64::recip)
    }

    /// Whether another track of its kind ran for more than twice as long.
    pub fn is_brief(&self, track: &Track) -> bool {
        let kind_of = |track: &Track| {
            track
                .info
                .known
                .or(track.info.named().map(|named| named.0))
                .map(Kind::role)
        };
        let length_s = |track: &Track| {
            self.values
                .get(&track.id)
                .map_or(0.0, |&count| count as f64 * self.step_s(track))
        };
        let kind = kind_of(track);
        let own_s = length_s(track);
        kind.is_some()
            && self
                .tracks
                .values()
                .any(|other| length_s(other) > 2.0 * own_s && kind_of(other) == kind)
    }

    fn number_step_s(&self, track: u16) -> f64 {
        let intervals_s = self
            .number_times_s
            .get(&track)
            .into_iter()
            .flat_map(|times_s| times_s.windows(2))
            .map(|pair| (pair[1] - pair[0]) as f32);
        median(intervals_s.filter(|&interval_s| interval_s > 0.0)).map_or(1.0, |step_s| {
            (1e3 * f64::from(step_s)).round().max(1.0) / 1e3
        })
    }

    pub fn cuff_readings(&self) -> Vec<(f64, CuffReading)> {
        let mut changes_s: Vec<f64> = self
            .cuff_parts
            .iter()
            .flatten()
            .map(|change| change.0)
            .collect();
        changes_s.sort_by(f64::total_cmp);
        changes_s.dedup_by(|later_s, first_s| *later_s - *first_s < CUFF_SPREAD_S);
        let first_s = self.span_s.map_or(0.0, |span| span.0);
        let reading = |time_s: f64| {
            let part = |changes: &Vec<(f64, f32)>| {
                Some(
                    changes[..changes.partition_point(|change| change.0 < time_s + CUFF_SPREAD_S)]
                        .last()?
                        .1,
                )
            };
            let reading =
                CuffMemory::default().offer(self.cuff_parts.each_ref().map(part), None)?;
            Some((
                time_s,
                CuffReading {
                    is_old: time_s < first_s + DISORDER_S,
                    ..reading
                },
            ))
        };
        changes_s.into_iter().filter_map(reading).collect()
    }
}
