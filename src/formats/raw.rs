//! A file of raw bytes from a device.

use super::cursor::Cursor;
use super::error::{Result, warning};
use super::reader::{Header, Options, Reader, SignalInfo, by_position};
use crate::devices::Ability;
use crate::devices::hl7::{Bed, BedCensus};
use crate::devices::{self, Device, Stream, Timing};
use crate::signal::Packet;

const BLOCK_BYTES: usize = 4096;
/// A capture with no frame in this many bytes is not from this device.
const PROBED_BYTES: usize = 65_536;

#[derive(Clone)]
struct RawBytes {
    header: Header,
    cursor: Cursor,
    stream: Stream,
    is_unclocked: bool,
}

/// What to try with bytes that may be a capture.
pub fn hint(start: &[u8]) -> String {
    match devices::detect(start, None, None, None) {
        Some(found) => format!(
            "It looks like a raw capture: try --device {}",
            found.device.name
        ),
        None => "If it is a raw capture, name its format with --device".into(),
    }
}

/// Returns whether the capture holds the bed that is wanted, and refuses one in which the choice is not clear.
fn find_bed(mut cursor: Cursor, wanted: Option<&str>) -> Result<bool> {
    let mut census = BedCensus::default();
    while cursor.remaining() > 0 {
        census.scan(&cursor.take(PROBED_BYTES)?);
    }
    let fitting = census
        .beds
        .iter()
        .filter(|bed| wanted.is_none_or(|wanted| bed.is_called(wanted)))
        .count();
    let names = Bed::labels(&census.beds).join(", ");
    match (fitting, wanted) {
        (0, Some(wanted)) if names.is_empty() => Err(cursor.error(
            format!("it names no bed, so {wanted} cannot be found"),
            "Leave out --bed",
        )),
        (0, Some(wanted)) => Err(cursor.error(
            format!("it has no bed {wanted}, only {names}"),
            "Choose one of those with --bed",
        )),
        (0 | 1, _) => Ok(fitting == 1),
        _ => Err(cursor.error(
            format!("it holds several beds: {names}"),
            "Choose one with --bed NAME",
        )),
    }
}

pub fn open(cursor: Cursor, device: &'static Device, options: &Options) -> Result<Box<dyn Reader>> {
    let stream = Stream::new(device, &options.settings);
    let start = cursor.peek(PROBED_BYTES)?;
    let mut probe = stream.clone();
    let mut packets = Vec::new();
    probe.push(&start, &mut packets);
    probe.finish(&mut packets);
    let has_bed =
        device.has(Ability::ManyBeds) && find_bed(cursor.clone(), options.settings.bed.as_deref())?;
    if probe.counts.good_bytes == 0 || (probe.counts.frames == 0 && packets.is_empty() && !has_bed)
    {
        return Err(cursor.error(
            format!(
                "there is no {} frame in the first {} bytes",
                device.name,
                start.len()
            ),
            hint(&start),
        ));
    }
    if options.settings.rate_hz.is_none()
        && !probe.has_stamps
        && !matches!(device.timing, Timing::Fixed | Timing::Blocks)
    {
        return Err(cursor.error(
            format!("{} frames do not say how fast they come", device.name),
            "Give the rate with --rate HZ; `bedside check` measures it on the port",
        ));
    }
    let mut header = Header {
        signals: SignalInfo::any_kind(),
        ..Header::default()
    };
    header.first_s = packets
        .iter()
        .find_map(|packet| {
            if let Packet::Samples(_, block) = packet {
                Some(block.time_s(0))
            } else {
                None
            }
        })
        .unwrap_or(0.0);
    if 2 * probe.counts.good_bytes < probe.counts.bytes {
        header.warnings.push(warning(
            &cursor.path,
            format!(
                "most bytes are not {} frames. {}",
                device.name,
                hint(&start)
            ),
        ));
    }
    let mut end = cursor.clone();
    end.position = end.length.saturating_sub(1);
    if device.timing == Timing::Unclocked && !end.peek(1)?.trim_ascii().is_empty() {
        header.warnings.push(warning(
            &cursor.path,
            "its last line has no end and may be cut short, so it is left out",
        ));
    }
    Ok(Box::new(RawBytes {
        header,
        cursor,
        is_unclocked: device.timing == Timing::Unclocked && !probe.has_stamps,
        stream,
    }))
}

impl Reader for RawBytes {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let mut packets = Vec::from_iter(
            std::mem::take(&mut self.is_unclocked).then_some(Packet::ApproximateEcgClock),
        );
        self.stream
            .push(&self.cursor.take(BLOCK_BYTES)?, &mut packets);
        if self.cursor.remaining() == 0 {
            self.stream.finish(&mut packets);
        }
        out.extend(by_position(packets));
        Ok((self.cursor.remaining() > 0).then(|| self.stream.now_s().unwrap_or(f64::NEG_INFINITY)))
    }

    fn progress(&self) -> f64 {
        self.cursor.progress()
    }
}
