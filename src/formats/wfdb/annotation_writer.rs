//! Writes an annotation file in the MIT format.

use std::io::{self, Write};

use super::annotations::{NORMAL, SKIP, STEP_BITS, TEXT};
use crate::signal::BeatClass;

// The codes of WFDB's `ecgcodes.h`.
const VENTRICULAR: u16 = 5;
const SUPRAVENTRICULAR: u16 = 9;
const PACED: u16 = 12;
const UNKNOWN: u16 = 13;
const SIGNAL_QUALITY: u16 = 14;
const COMMENT: u16 = 22;
const RHYTHM: u16 = 28;
const SUBTYPE: u16 = 61;
/// The subtype of a change in quality after which no lead can be read.
const UNREADABLE: u16 = 0xff;

/// Annotations must come in the order of time.
pub struct AnnotationWriter<W> {
    out: W,
    rate_hz: f64,
    sample: u64,
}

impl<W: Write> AnnotationWriter<W> {
    /// The file states its rate, so it is read rightly with or without the record's header.
    pub fn new(out: W, rate_hz: f64) -> io::Result<Self> {
        let mut writer = Self {
            out,
            rate_hz,
            sample: 0,
        };
        writer.word(COMMENT, 0)?;
        writer.text(&format!("## time resolution: {rate_hz}"))?;
        Ok(writer)
    }

    pub fn beat(&mut self, time_s: f64, class: BeatClass) -> io::Result<()> {
        let code = match class {
            BeatClass::Normal => NORMAL,
            BeatClass::Supraventricular => SUPRAVENTRICULAR,
            BeatClass::Ventricular => VENTRICULAR,
            BeatClass::Paced => PACED,
            BeatClass::Unknown => UNKNOWN,
        };
        self.annotation(time_s, code)
    }

    /// `name` is WFDB's, such as `(AFIB`.
    pub fn rhythm(&mut self, time_s: f64, name: &str) -> io::Result<()> {
        self.annotation(time_s, RHYTHM)?;
        self.text(name)
    }

    pub fn quality(&mut self, time_s: f64, is_readable: bool) -> io::Result<()> {
        self.annotation(time_s, SIGNAL_QUALITY)?;
        if is_readable {
            Ok(())
        } else {
            self.word(SUBTYPE, UNREADABLE)
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.word(0, 0)
    }

    fn annotation(&mut self, time_s: f64, code: u16) -> io::Result<()> {
        let sample = ((time_s * self.rate_hz).round() as u64).max(self.sample);
        let mut step = sample - std::mem::replace(&mut self.sample, sample);
        while step >> STEP_BITS > 0 {
            let skipped = step.min(i32::MAX as u64);
            self.word(SKIP, 0)?;
            self.out
                .write_all(&((skipped >> 16) as u16).to_le_bytes())?;
            self.out.write_all(&(skipped as u16).to_le_bytes())?;
            step -= skipped;
        }
        self.word(code, step as u16)
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.word(TEXT, text.len() as u16)?;
        self.out.write_all(text.as_bytes())?;
        self.out.write_all(&[0][..text.len() % 2])
    }

    fn word(&mut self, code: u16, number: u16) -> io::Result<()> {
        self.out
            .write_all(&(code << STEP_BITS | number).to_le_bytes())
    }
}
