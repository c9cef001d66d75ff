//! The report that a discharge writes.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use crate::monitor::{EndedStay, WriteReport, stamp, state_folder, stay_name};
use crate::report::{OutputFile, html};

/// A simulated patient who was not recorded leaves nothing behind.
pub fn writer(is_demo: bool) -> WriteReport {
    Arc::new(move |stay: EndedStay| {
        let written = match &stay.recording {
            Some(recording) => from_recording(recording),
            None if is_demo => {
                return Ok("A simulated patient who was not recorded gets no report".into());
            }
            None => from_memory(stay),
        };
        match written {
            Ok(path) => Ok(format!("The report is {}", path.display())),
            Err(error) => Err(format!(
                "The patient is discharged, and the report could not be written: {error:#}"
            )),
        }
    })
}

/// In a process of its own, since weeks of recording take more memory than a monitor should hold.
fn from_recording(recording: &Path) -> anyhow::Result<PathBuf> {
    let recording = std::path::absolute(recording)?;
    let path = if recording.is_dir() {
        recording.join("report.html")
    } else {
        recording.with_added_extension("html")
    };
    // This name holds even when an update has replaced the program's file.
    let own = Path::new("/proc/self/exe");
    let program = if own.exists() {
        own.into()
    } else {
        std::env::current_exe()?
    };
    let mut command = Command::new(program);
    command
        .arg("analyze")
        .arg(&recording)
        .arg("--report")
        .arg(&path);
    let output = command
        .env_remove("NOTIFY_SOCKET")
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    anyhow::ensure!(
        output.status.success(),
        "{}",
        complaint.lines().last().unwrap_or("it was interrupted")
    );
    Ok(path)
}

fn from_memory(mut stay: EndedStay) -> anyhow::Result<PathBuf> {
    stay.engine.finish();
    let summary = stay.engine.summary();
    let status = stay.engine.status();
    let name = stay_name(
        &stay.bed,
        &stamp(status.clock, status.first_s),
        &status.stay.admission,
    );
    let path = state_folder()?.join(format!("{name}.html"));
    let report = html::HtmlReport {
        title: &name,
        summary: &summary,
        status: &status,
        settings: stay.engine.settings(),
        source: None,
    };
    OutputFile::prepare(&path, std::iter::empty())?.write(|out| html::write(out, &report))?;
    Ok(path)
}
