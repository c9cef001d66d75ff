//! The ward's handover for a printer: `station --handover`, and the key that does the same.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::ensure;
use crossbeam_channel::never;

use super::console;
use crate::formats::folder::has_extension;
use crate::report::{OutputFile, html};
use crate::signal::printable;
use crate::station::{Station, WardHandover};

/// By then every running bed has been found.
const LEAST_WAIT_S: f64 = 2.5;
/// A bed that is silent is lost after 5 s, and a site sends two handovers a second.
const LONGEST_WAIT_S: f64 = 8.0;
const WAIT_PER_BED_S: f64 = 1.0;
const PAPER_COLUMNS: usize = 80;

fn write_text(out: &mut dyn Write, handover: &WardHandover) -> io::Result<()> {
    writeln!(out, "Handover: {}", printable(&handover.subtitle))?;
    for warning in &handover.warnings {
        writeln!(out, "{}", textwrap::fill(warning, PAPER_COLUMNS))?;
    }
    for bed in &handover.beds {
        writeln!(out, "\n{}: {}", bed.title, bed.state)?;
        for row in &bed.rows {
            let label = format!("  {:<16}", row.label);
            let indent = " ".repeat(label.len());
            let layout = textwrap::Options::new(PAPER_COLUMNS)
                .initial_indent(&label)
                .subsequent_indent(&indent);
            writeln!(out, "{}", textwrap::fill(&row.text, layout))?;
        }
    }
    Ok(())
}

fn save(path: &Path, handover: &WardHandover) -> anyhow::Result<()> {
    let write = if has_extension(path, &["html", "htm"]) {
        html::ward::write
    } else {
        write_text
    };
    let file = OutputFile::prepare(path, std::iter::empty())?;
    Ok(file.write(|out| write(out, handover))?)
}

/// Into the present folder. Returns the words for the screen.
pub fn save_page(handover: &WardHandover) -> String {
    let name = chrono::Local::now()
        .format("handover-%Y%m%d-%H%M%S.html")
        .to_string();
    match save(Path::new(&name), handover) {
        Ok(()) => format!("Saved {name} in the station's folder"),
        Err(error) => format!("Not saved: {error}"),
    }
}

/// Listens until every bed has been heard. A path of `-` is the standard output.
pub fn write_once(mut station: Station, path: &Path) -> anyhow::Result<ExitCode> {
    loop {
        station.wait(&never::<()>());
        station.turn();
        let ward = &station.ward;
        let is_complete =
            ward.now_s >= LEAST_WAIT_S && !ward.beds.is_empty() && ward.has_all_handovers();
        if is_complete || ward.now_s >= LONGEST_WAIT_S + WAIT_PER_BED_S * ward.beds.len() as f64 {
            break;
        }
    }
    let handover = station.ward.handover();
    let troubles = String::from_iter(handover.warnings.iter().map(|own| format!(" ({own})")));
    ensure!(
        !handover.beds.is_empty(),
        "no bed was heard{troubles}. Look at the ward with `bedside station`"
    );
    if path == Path::new("-") {
        console::print(|out| write_text(out, &handover))?;
    } else {
        save(path, &handover)?;
    }
    Ok(ExitCode::SUCCESS)
}
