//! What goes into a check's bundle beside the bytes.

use std::io;
use std::path::Path;

use super::record::Circumstances;
use super::result::CheckResult;

use crate::formats::bundle::{Capture, INDEX, bytes_name};
use crate::formats::read_text;
use crate::signal::count_of;

/// Commands can hold a token or a telephone number, and a bed may be named after its patient.
const PRIVATE_SETTINGS: [&str; 3] = ["paging", "station", "recording"];

/// The settings that bear on a signal. Comments go too, since they could say anything.
fn shareable_settings(path: &Path) -> io::Result<String> {
    let text = read_text(path).map_err(io::Error::other)?;
    let mut settings: toml::Table = toml::from_str(&text).map_err(io::Error::other)?;
    settings.retain(|key, _| !PRIVATE_SETTINGS.contains(&key));
    toml::to_string(&settings).map_err(io::Error::other)
}

pub struct Packed {
    pub zip: Vec<u8>,
    /// What it holds and what it leaves out, in words.
    pub contents: String,
}

pub fn pack(
    mut capture: Capture,
    circumstances: &Circumstances,
    result: &CheckResult,
    settings: Option<&Path>,
) -> io::Result<Packed> {
    let link = result.heard.link.as_ref();
    capture.measured_hz = link.and_then(|link| link.nominal_hz.or(link.measured_hz));
    capture.seconds = result.heard.seconds;
    // The bed of a feed can tell who lies in it.
    capture.settings.bed = None;
    let port = circumstances.json();
    let mut result = result.json();
    // These bytes are not blanked, and the files of bytes have them all.
    result["unknown_hex"].take();
    let blanked = capture.blank_personal_lines();
    let mut texts = vec![
        ("result.json", format!("{result:#}\n")),
        ("port.json", format!("{port:#}\n")),
    ];
    let entry = |name: &str, what: &str| format!("  {name:<18}{what}\n");
    let mut contents = entry("result.json", "each check and what was measured");
    contents += &entry(
        "port.json",
        "the port, its USB identity, this computer and the version",
    );
    if let Some(path) = settings {
        texts.push(("settings.toml", shareable_settings(path)?));
        contents += &entry(
            "settings.toml",
            "without comments, paging, recording or station",
        );
    }
    contents += &entry(INDEX, "when each byte came, and how the port was read");
    for (&baud, bytes) in &capture.bytes {
        let speed = if baud > 0 {
            format!(" at {baud} baud")
        } else {
            String::new()
        };
        contents += &entry(
            &bytes_name(baud),
            &format!("{}{speed}", count_of(bytes.len(), "byte")),
        );
    }
    if capture.is_cut_short {
        contents += "The later bytes found no room, and are left out.\n";
    }
    contents += &format!(
        "Patients' details are left out of HL7, and were blanked in {} of text.\n\
         Bytes in an unknown format are as they came, and may hold some.\n",
        count_of(blanked, "line")
    );
    let readme = format!(
        "This is a bundle from `bedside check`. It holds:\n{contents}\n\
         `bedside check BUNDLE.zip` runs the check again on these bytes, and `bedside analyze BUNDLE.zip` analyses them.\n"
    );
    texts.insert(0, ("README.txt", readme));
    Ok(Packed {
        zip: capture.pack(&texts)?,
        contents,
    })
}
