//! The zip file of a check: what a port gave, with all that is needed to read it again elsewhere.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::cursor::Cursor;
use super::error::{InputError, Result};
use super::reader::{Options, RATES_HZ, Reader};
use super::{gzip, raw, xlsx};
use crate::devices::{self, Device, DeviceSettings, Entry, Happening};
use crate::signal::names;

const FORMAT: u32 = 1;
pub const INDEX: &str = "capture.json";
/// Several times what a check keeps.
const LARGEST_PART_BYTES: u64 = 64 << 20;
/// A line that has one of these before a `:` or `=` gives a patient's details after it.
const PERSONAL_LABELS: [&str; 9] = [
    "patient", "name", "surname", "dob", "birth", "born", "mrn", "subject", "address",
];

/// Bundles store this, so a variant keeps its name and its fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// The next so many bytes of those at this speed.
    Read {
        at_s: f64,
        baud: u32,
        length: usize,
    },
    Opened {
        at_s: f64,
        device: String,
        baud: u32,
        doubt: Option<String>,
    },
    Closed {
        at_s: f64,
        why: String,
    },
}

/// Bundles store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Capture {
    format: u32,
    pub port: String,
    pub seconds: f64,
    pub settings: DeviceSettings,
    /// Frames a second, for a device whose frames do not say.
    pub measured_hz: Option<f64>,
    pub is_cut_short: bool,
    pub steps: Vec<Step>,
    /// By line speed, which is 0 for a port that has none. Each is a file of its own.
    #[serde(skip)]
    pub bytes: BTreeMap<u32, Vec<u8>>,
}

pub fn bytes_name(baud: u32) -> String {
    match baud {
        0 => "bytes.bin".into(),
        _ => format!("bytes-{baud}.bin"),
    }
}

fn archive_with_index(path: &Path) -> Option<ZipArchive<BufReader<File>>> {
    // Opening a FIFO would wait, and the search for a zip file's directory would read all of any other file.
    if !path.is_file() {
        return None;
    }
    let mut file = BufReader::new(File::open(path).ok()?);
    if !file.fill_buf().ok()?.starts_with(xlsx::SIGNATURE) {
        return None;
    }
    let archive = ZipArchive::new(file).ok()?;
    archive.index_for_name(INDEX).map(|_| archive)
}

/// A device and the speed of the bytes that are its.
#[derive(Clone, Copy)]
struct Reading {
    device: &'static Device,
    baud: u32,
}

impl Capture {
    pub fn add_read(&mut self, at_s: f64, baud: u32, bytes: &[u8]) {
        let length = bytes.len();
        self.steps.push(Step::Read { at_s, baud, length });
        self.bytes.entry(baud).or_default().extend(bytes);
    }

    /// Overwrites the words after such labels as `Patient:` with `x`. Returns the number of lines.
    pub fn blank_personal_lines(&mut self) -> usize {
        let streams = self.bytes.values_mut();
        let lines = streams.flat_map(|bytes| bytes.split_mut(|byte| b"\r\n".contains(byte)));
        lines
            .map(blank_personal_fields)
            .filter(|&is_blanked| is_blanked)
            .count()
    }

    fn last_opened(&self) -> Option<Reading> {
        self.steps.iter().rev().find_map(|step| match step {
            Step::Opened { device, baud, .. } => Some(Reading {
                device: devices::by_name(device)?,
                baud: *baud,
            }),
            _ => None,
        })
    }

    /// As the user says, or as it was found then, or as it is found now.
    fn reading(&self, named: Option<&'static Device>) -> Option<Reading> {
        let detected = self.bytes.iter().find_map(|(&baud, bytes)| {
            let device = devices::detect(bytes, named, Some(baud), None)?.device;
            Some(Reading { device, baud })
        });
        let Some(device) = named else {
            return self.last_opened().or(detected);
        };
        let fullest = self.bytes.iter().max_by_key(|(_, bytes)| bytes.len());
        detected.or(fullest.map(|(&baud, _)| Reading { device, baud }))
    }

    /// What happened at the port. Where the device is `named`, or was not known then, only its own bytes come.
    pub fn entries(&self, named: Option<&'static Device>) -> Vec<Entry> {
        let is_as_it_was = named.is_none() && self.last_opened().is_some();
        let anew = if is_as_it_was {
            None
        } else {
            self.reading(named)
        };
        let opened = |device: &str, baud, doubt| Happening::Opened {
            port: 0,
            device: device.into(),
            baud,
            doubt,
        };
        let mut entries = Vec::from_iter(
            anew.map(|anew| Entry::new(0.0, opened(anew.device.name, anew.baud, None))),
        );
        let mut unread =
            BTreeMap::from_iter(self.bytes.iter().map(|(&baud, bytes)| (baud, &bytes[..])));
        for step in self.steps.iter().cloned() {
            entries.extend(match step {
                Step::Read { at_s, baud, length } if anew.is_none_or(|anew| anew.baud == baud) => {
                    let bytes = unread
                        .get_mut(&baud)
                        .and_then(|rest| rest.split_off(..length));
                    bytes.map(|bytes| {
                        Entry::new(
                            at_s,
                            Happening::Bytes {
                                port: 0,
                                bytes: bytes.into(),
                            },
                        )
                    })
                }
                Step::Opened {
                    at_s,
                    device,
                    baud,
                    doubt,
                } if anew.is_none() => Some(Entry::new(at_s, opened(&device, baud, doubt))),
                Step::Closed { at_s, why } => {
                    Some(Entry::new(at_s, Happening::Closed { port: 0, why }))
                }
                _ => None,
            });
        }
        entries
    }

    /// The zip file, with these `texts` by their names beside the capture.
    pub fn pack(&self, texts: &[(&str, String)]) -> io::Result<Vec<u8>> {
        let mut zip = ZipWriter::new(io::Cursor::new(Vec::new()));
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        let mut add = |name: &str, content: &[u8]| {
            zip.start_file(name, options)?;
            zip.write_all(content)
        };
        for (name, text) in texts {
            add(name, text.as_bytes())?;
        }
        add(
            INDEX,
            &serde_json::to_vec(&Self {
                format: FORMAT,
                ..self.clone()
            })?,
        )?;
        for (&baud, bytes) in &self.bytes {
            add(&bytes_name(baud), bytes)?;
        }
        Ok(zip.finish()?.into_inner())
    }

    /// `None` for anything but a bundle.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let Some(mut archive) = archive_with_index(path) else {
            return Ok(None);
        };
        let damaged = |name: &str, error: &dyn std::fmt::Display| {
            InputError::new(
                path,
                format!("{name} in this bundle cannot be read ({error})"),
                "Copy the bundle again",
            )
        };
        let mut part = |name: &str| {
            let mut content = Vec::new();
            let part = archive
                .by_name(name)
                .map_err(|error| damaged(name, &error))?;
            match part.take(LARGEST_PART_BYTES).read_to_end(&mut content) {
                Ok(length) if length as u64 == LARGEST_PART_BYTES => {
                    Err(damaged(name, &"it is too large"))
                }
                Ok(_) => Ok(content),
                Err(error) => Err(damaged(name, &error)),
            }
        };
        let mut capture: Self =
            serde_json::from_slice(&part(INDEX)?).map_err(|error| damaged(INDEX, &error))?;
        if capture.format > FORMAT {
            return Err(InputError::new(
                path,
                "this bundle is from a later version",
                "Update bedside",
            ));
        }
        let mut rates_hz = capture.settings.rate_hz.iter().chain(&capture.measured_hz);
        if let Some(rate_hz) = rates_hz.find(|rate_hz| !RATES_HZ.contains(rate_hz)) {
            return Err(damaged(INDEX, &format!("it gives a rate of {rate_hz} Hz")));
        }
        capture
            .settings
            .venturi
            .check()
            .map_err(|cause| damaged(INDEX, &cause))?;
        let mut lengths = BTreeMap::<u32, usize>::new();
        for step in &capture.steps {
            if let Step::Read { baud, length, .. } = *step {
                let sum = lengths.entry(baud).or_default();
                *sum = sum.saturating_add(length);
            }
        }
        for (baud, length) in lengths {
            let bytes = part(&bytes_name(baud))?;
            if bytes.len() != length {
                return Err(damaged(&bytes_name(baud), &"its length has changed"));
            }
            capture.bytes.insert(baud, bytes);
        }
        Ok(Some(capture))
    }

    /// Its own settings, with the rate and the signals that the user gives now.
    pub fn settings_with(&self, given: &DeviceSettings) -> DeviceSettings {
        let chooser = if given.signals.is_empty() {
            &self.settings
        } else {
            given
        };
        DeviceSettings {
            rate_hz: given.rate_hz.or(self.settings.rate_hz),
            signals: chooser.signals.clone(),
            bed: None,
            ..self.settings.clone()
        }
    }

    pub(super) fn open(&self, packed: &Cursor, options: &Options) -> Result<Box<dyn Reader>> {
        let reading = self.reading(options.device);
        let Some((device, bytes)) =
            reading.and_then(|own| Some((own.device, self.bytes.get(&own.baud)?)))
        else {
            return Err(packed.error(
                "this bundle holds no bytes in a known format",
                "Name their format with --device; `bedside check` on the bundle shows them",
            ));
        };
        let no_room = |error: io::Error| gzip::no_room(packed, &error);
        let mut file = tempfile::tempfile().map_err(no_room)?;
        file.write_all(bytes).map_err(no_room)?;
        let mut settings = self.settings_with(&options.settings);
        if matches!(
            device.timing,
            devices::Timing::Unclocked | devices::Timing::OneOf(_)
        ) {
            settings.rate_hz = settings.rate_hz.or(self.measured_hz);
        }
        let options = Options {
            settings,
            ..options.clone()
        };
        raw::open(
            packed.with_content(file, bytes.len() as u64),
            device,
            &options,
        )
    }
}

/// A name can hold commas, so everything up to the next label goes. Returns whether there was any.
fn blank_personal_fields(line: &mut [u8]) -> bool {
    let assigners = Vec::from_iter(memchr::memchr2_iter(b':', b'=', line));
    let label_start = |line: &[u8], end: usize| {
        let label = line[..end].trim_ascii_end();
        let is_boundary = |byte: &u8| b",;|\t{:=".contains(byte);
        label.iter().rposition(is_boundary).map_or(0, |at| at + 1)
    };
    let mut has_any = false;
    for (number, &at) in assigners.iter().enumerate() {
        let label = String::from_utf8_lossy(&line[label_start(line, at)..at]).to_lowercase();
        let is_personal = PERSONAL_LABELS
            .iter()
            .any(|personal| label.contains(personal));
        // `Patient flow` is a signal.
        if !is_personal || names::recognise(&label, "").is_some() {
            continue;
        }
        // The last word before the next `:` is the next label.
        let end = assigners.get(number + 1).map_or(line.len(), |&next| {
            let last_word = line[..next]
                .trim_ascii_end()
                .iter()
                .rposition(|byte| b" ,;|\t".contains(byte));
            last_word.filter(|&start| start > at).unwrap_or(next)
        });
        for byte in line[at + 1..end]
            .iter_mut()
            .filter(|byte| !b" ,;|\t\"}".contains(byte))
        {
            *byte = b'x';
            has_any = true;
        }
    }
    has_any
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_bundle_is_refused_with_its_cause() {
        let cause = |spoil: fn(&mut Capture)| {
            let mut capture = Capture::default();
            capture.add_read(0.5, 9600, b"HR:71\n");
            spoil(&mut capture);
            let file = crate::formats::testing::file(capture.pack(&[]).unwrap());
            Capture::read(file.path()).unwrap_err().cause
        };
        assert!(cause(|capture| capture.measured_hz = Some(0.0)).contains("a rate of 0 Hz"));
        assert!(cause(|capture| capture.bytes.clear()).contains("bytes-9600.bin"));
        assert!(
            cause(|capture| drop(capture.bytes.insert(9600, Vec::new()))).contains("its length")
        );
    }

    #[test]
    fn a_patients_details_are_blanked_and_the_readings_are_not() {
        let mut capture = Capture::default();
        capture.add_read(
            0.0,
            9600,
            b"Patient: Doe, Ann\r\nPatient flow:71\n{\"name\":\"Ann\",\"dob\":\"1950-01-02\",\"hr\":71}\n",
        );
        assert_eq!(capture.blank_personal_lines(), 2);
        assert_eq!(
            String::from_utf8_lossy(&capture.bytes[&9600]),
            "Patient: xxx, xxx\r\nPatient flow:71\n{\"name\":\"xxx\",\"dob\":\"xxxxxxxxxx\",\"hr\":71}\n"
        );
    }
}
