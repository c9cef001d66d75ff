//! Holter files in the ISHNE format: a header, and then the 16-bit samples of the leads in turn.

use chrono::NaiveDate;
use crc::{CRC_16_IBM_3740, Crc};

use super::cursor::{Cursor, decode_text};
use super::error::{Result, warning};
use super::reader::{Header, Options, Reader, SignalInfo};
use crate::signal::{Block, Clock, Grid, Kind, Packet, printable};

const SIGNATURE: &[u8] = b"ISHNE1.0";
const FIXED_BYTES: usize = 522;
/// A free text follows the fixed header, and is never this long.
const LARGEST_HEADER_BYTES: u32 = 1 << 20;
const MOST_LEADS: i16 = 12;
const FRAMES_PER_READ: usize = 4096;
/// The sample of a lead that is off.
const LEAD_FAULT: i16 = i16::MIN;
/// By their codes, from 2.
const LEAD_NAMES: [&str; 18] = [
    "X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6", "ES",
    "AS", "AI",
];
const REMEDY: &str = "The header is damaged; export the recording again";

/// Where the fields of the header lie.
mod at {
    pub const CHECKSUM: usize = 8;
    pub const CHECKED: usize = 10;
    pub const SAMPLE_COUNT: usize = 14;
    pub const SAMPLES_OFFSET: usize = 22;
    pub const PATIENT: std::ops::Range<usize> = 108..128;
    pub const DATE: usize = 138;
    pub const TIME: usize = 150;
    pub const LEAD_COUNT: usize = 156;
    pub const LEAD_CODES: usize = 158;
    pub const STEPS_NV: usize = 206;
    pub const PACEMAKER: usize = 230;
    pub const RATE: usize = 272;
}

#[derive(Clone)]
struct Ishne {
    header: Header,
    cursor: Cursor,
    grid: Grid,
    /// For each lead, what one count is in its unit.
    steps: Vec<f32>,
    frames_read: u64,
}

struct Fixed([u8; FIXED_BYTES]);

impl Fixed {
    /// One of a row of 16-bit numbers.
    fn short(&self, first: usize, index: usize) -> i16 {
        let at = first + 2 * index;
        i16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    fn long(&self, at: usize) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|byte| self.0[at + byte]))
    }

    fn clock(&self) -> Option<Clock> {
        let three = |first| [0, 1, 2].map(|index| u32::try_from(self.short(first, index)).ok());
        let [day, month, year] = three(at::DATE);
        let [hour, minute, second] = three(at::TIME);
        let date =
            || NaiveDate::from_ymd_opt(year.filter(|&year| year > 1900)? as i32, month?, day?);
        let zero = date()
            .unwrap_or_default()
            .and_hms_opt(hour?, minute?, second?)?;
        let is_blank = date().is_none() && [hour, minute, second] == [Some(0); 3];
        (!is_blank).then(|| Clock {
            dated: date().is_some(),
            ..Clock::local(zero)
        })
    }

    fn patient(&self) -> Option<String> {
        let bytes = self.0[at::PATIENT].split(|&byte| byte == 0).next()?;
        let number = printable(decode_text(bytes).trim());
        (!number.is_empty()).then_some(number)
    }

    fn lead(&self, index: usize, rate_hz: f64) -> SignalInfo {
        let code = usize::try_from(self.short(at::LEAD_CODES, index)).ok();
        let name = code.and_then(|code| LEAD_NAMES.get(code.checked_sub(2)?));
        let name = name.map_or_else(|| format!("ECG {}", index + 1), |&name| name.into());
        let step_nv = self.short(at::STEPS_NV, index);
        let (kind, unit, step) = match step_nv {
            1.. => (Kind::Ecg, "mV", f32::from(step_nv) / 1e6),
            _ => (Kind::RawEcg, "", 1.0),
        };
        let mut info = SignalInfo::new(&name, unit, Some(rate_hz));
        info.resolution = step;
        if info.named().is_none() {
            info.known = Some(kind);
        }
        info
    }
}

pub fn sniff(start: &[u8]) -> bool {
    start.starts_with(SIGNATURE)
}

pub fn open(mut cursor: Cursor, _: &Options) -> Result<Box<dyn Reader>> {
    let fixed = cursor.peek(FIXED_BYTES)?.try_into().map(Fixed);
    let fixed =
        fixed.map_err(|_| cursor.error("it ends within its ISHNE header", "Copy it again"))?;
    let wrong = |at: usize, what: &str, value: i64| {
        cursor.error(format!("byte {at}: {what} is {value}"), REMEDY)
    };
    let leads = fixed.short(at::LEAD_COUNT, 0);
    if !(1..=MOST_LEADS).contains(&leads) {
        return Err(wrong(
            at::LEAD_COUNT,
            "the number of leads, from 1 to 12,",
            leads.into(),
        ));
    }
    let rate_hz = fixed.short(at::RATE, 0);
    if rate_hz <= 0 {
        return Err(wrong(at::RATE, "the sample rate", rate_hz.into()));
    }
    let offset = fixed.long(at::SAMPLES_OFFSET);
    if !(FIXED_BYTES as u32..=LARGEST_HEADER_BYTES).contains(&offset)
        || u64::from(offset) > cursor.length
    {
        return Err(wrong(
            at::SAMPLES_OFFSET,
            "the place of the first sample",
            offset.into(),
        ));
    }

    let whole_header = cursor.take(offset as usize)?;
    let leads = leads as usize;
    let rate_hz = f64::from(rate_hz);
    let frames = cursor.remaining() / (2 * leads as u64);
    let faults = faults(&fixed, &whole_header, frames, leads as u64);
    let header = Header {
        signals: (0..leads).map(|index| fixed.lead(index, rate_hz)).collect(),
        clock: fixed.clock().unwrap_or_default(),
        end_s: Some(frames as f64 / rate_hz),
        patient: fixed.patient(),
        warnings: faults
            .iter()
            .map(|fault| warning(&cursor.path, fault))
            .collect(),
        ..Header::default()
    };
    Ok(Box::new(Ishne {
        steps: header.signals.iter().map(|lead| lead.resolution).collect(),
        header,
        cursor,
        grid: Grid::from_rate(0.0, rate_hz),
        frames_read: 0,
    }))
}

/// What a reader of the results should know of the header.
fn faults(fixed: &Fixed, whole_header: &[u8], frames: u64, leads: u64) -> Vec<String> {
    let mut faults = Vec::new();
    let checksum = Crc::<u16>::new(&CRC_16_IBM_3740).checksum(&whole_header[at::CHECKED..]);
    if checksum != fixed.short(at::CHECKSUM, 0).cast_unsigned() {
        faults.push(
            "its header fails its checksum, so check the patient, the start and the sample rate"
                .into(),
        );
    }
    // Some writers count the samples of one lead, and others those of all.
    let claimed = u64::from(fixed.long(at::SAMPLE_COUNT));
    if claimed != frames && claimed != frames * leads {
        faults.push(format!(
            "the header claims {claimed} samples; the {frames} of each lead that the file holds are used"
        ));
    }
    if fixed.short(at::PACEMAKER, 0) > 0 {
        faults.push("its header says that the patient has a pacemaker; if so, give --paced".into());
    }
    faults
}

impl Reader for Ishne {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let frame_bytes = 2 * self.steps.len();
        let bytes = self.cursor.take(FRAMES_PER_READ * frame_bytes)?;
        let frames = bytes.chunks_exact(frame_bytes);
        for (lead, &step) in self.steps.iter().enumerate() {
            let value =
                |frame: &[u8]| match i16::from_le_bytes([frame[2 * lead], frame[2 * lead + 1]]) {
                    LEAD_FAULT => f32::NAN,
                    count => f32::from(count) * step,
                };
            let values = frames.clone().map(value).collect();
            out.push(Packet::Samples(
                lead,
                Block::new(self.grid.slot(self.frames_read), values),
            ));
        }
        self.frames_read += frames.len() as u64;
        let has_more = self.cursor.remaining() >= frame_bytes as u64;
        Ok(has_more.then(|| self.grid.slot(self.frames_read - 1).time_s()))
    }

    fn progress(&self) -> f64 {
        self.cursor.progress()
    }
}
