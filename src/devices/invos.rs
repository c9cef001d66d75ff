//! The INVOS brain oximeter's PC link, formats 1 and 2.

use std::io::Write;

use chrono::{DateTime, NaiveDateTime};

use super::blocks::{Cadence, ChannelChoices, Stamps};
use super::protocol::{
    Commands, Decoder, Device, Item, Moment, Parity, SIMULATED_EPOCH_S, Simulator, Step, Timing,
    next_line,
};
use crate::signal::{Grid, Kind, Reading, Reason};

const STAMP_FORMAT: &str = "%m/%d/%y %H:%M:%S";
/// The interval is not documented. This one stands until the stamps say otherwise.
const USUAL_INTERVAL_S: f64 = 6.0;
const MOST_CHANNELS: usize = 4;
/// For each format: the words of a channel, and the place of rSO2 among them. Its status is two further on.
const FORMAT_1: (usize, usize) = (11, 1);
const FORMAT_2: (usize, usize) = (7, 0);
const RANGE_PCT: std::ops::RangeInclusive<u8> = 15..=95;

pub static DEVICE: Device = Device {
    name: "invos",
    description: "INVOS brain oximeter",
    bauds: &[9600],
    parity: Parity::None,
    setup: "use a null-modem cable, and choose Output Select, Digital Output, PC Link, Output Format 1",
    rate_hz: 1.0 / USUAL_INTERVAL_S,
    frame_bytes: 140,
    timing: Timing::Blocks,
    rails: None,
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| {
        let stamps = Stamps::new(0.0);
        let cadence = Cadence::new(USUAL_INTERVAL_S);
        Box::new(Invos {
            stamps,
            cadence,
            channels: ChannelChoices::default(),
            has_met_third: false,
        })
    },
    simulator: Simulator::Frames(encode),
};

#[derive(Clone)]
struct Invos {
    stamps: Stamps,
    cadence: Cadence,
    channels: ChannelChoices,
    has_met_third: bool,
}

/// `None` if the words are no rSO2, event and status.
fn channel(words: &[&str]) -> Option<Reading> {
    let [rso2, _event, status] = [0, 1, 2].map(|place| words.get(place)?.parse::<u8>().ok());
    match (rso2?, status?) {
        (_, 1 | 2 | 11 | 17 | 19) => Some(Err(Reason::SensorOff)),
        (_, 3) => Some(Err(Reason::Noisy)),
        (0, _) => Some(Err(Reason::Invalid)),
        // There is no checksum, and a lost digit falls out of the range.
        (rso2, _) => RANGE_PCT.contains(&rso2).then_some(Ok(rso2.into())),
    }
}

impl Invos {
    fn read(&mut self, line: &str, out: &mut Vec<Item>) -> Option<()> {
        let words: Vec<&str> = line
            .trim_start_matches(char::REPLACEMENT_CHARACTER)
            .split_whitespace()
            .collect();
        let has_version = words.first()?.contains('.');
        let ([date, time], channels) = words[usize::from(has_version)..].split_first_chunk()?;
        let stamp = NaiveDateTime::parse_from_str(&format!("{date} {time}"), STAMP_FORMAT).ok()?;
        let (width, place) = if has_version { FORMAT_1 } else { FORMAT_2 };
        let readings = channels
            .chunks_exact(width)
            .take(MOST_CHANNELS)
            .map(|words| channel(&words[place..]));
        let readings = readings
            .collect::<Option<Vec<Reading>>>()
            .filter(|readings| !readings.is_empty())?;
        let now_s = self.stamps.place(stamp.and_utc().timestamp() as f64);
        self.cadence.note(now_s);
        out.push(Item::Clock {
            now_s,
            period_s: self.cadence.step_s,
        });
        if readings.iter().flatten().count() > 2
            && !std::mem::replace(&mut self.has_met_third, true)
        {
            out.push(Item::Note(
                "only the first two channels with a reading are watched".into(),
            ));
        }
        for (number, reading) in (0..).zip(readings) {
            self.channels.number(
                Kind::Rso2,
                number,
                reading,
                Grid {
                    origin_s: now_s,
                    step_s: self.cadence.step_s,
                },
                out,
            );
        }
        Some(())
    }
}

impl Decoder for Invos {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        match next_line(bytes) {
            Ok((line, length)) if line.trim().is_empty() => Step::Aside(length),
            Ok((line, length)) => self
                .read(&line, out)
                .map_or(Step::Bad(length), |()| Step::Frame(length)),
            Err(step) => step,
        }
    }
}

fn encode(_: u64, moment: &Moment, out: &mut Vec<u8>) {
    let stamp = DateTime::from_timestamp(SIMULATED_EPOCH_S + moment.time_s.round() as i64, 0)
        .unwrap_or_default();
    let _ = write!(out, "1.0.00.00/1/1  {}", stamp.format(STAMP_FORMAT));
    for (label, rso2_pct) in ["L", "R"].into_iter().zip(moment.rso2_pct) {
        let (rso2_pct, status) = if moment.is_detached {
            (0.0, 2)
        } else {
            (rso2_pct, 4)
        };
        let _ = write!(
            out,
            "  {label}  {rso2_pct:.0}  0  {status}  70  0  95  40  0.0000  0.0000  0"
        );
    }
    out.extend(b"\r\n");
}
