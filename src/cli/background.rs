//! A monitor that records or pages runs in a process of its own, which has no terminal to lose. The process
//! that the user started only attaches to it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, ExitCode, Stdio};

use super::{attach, console};
use crate::capture;
use crate::monitor::{ProcessSignals, StopReason};
use crate::ui::{Ending, Look};

/// Runs this same command line again in the background, and shows it here.
pub fn launch(look: Look, signals: &ProcessSignals) -> anyhow::Result<ExitCode> {
    let mut words = std::env::args_os().skip(1);
    let mut command = Command::new(std::env::current_exe()?);
    let mut child = command
        .args(words.next())
        .arg("--background")
        .args(words)
        .stdin(capture::input_to_pass_on())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()?;
    let mut name = String::new();
    child
        .stdout
        .take()
        .map(|out| BufReader::new(out).read_line(&mut name))
        .transpose()?;
    crate::ui::restore_on_panic();
    let ending = (!name.is_empty())
        .then(|| attach::show(name.trim(), look, signals))
        .transpose()?;
    match &ending {
        Some(Ending::LeftRunning | Ending::HungUp) => return Ok(ExitCode::SUCCESS),
        Some(ending @ Ending::NotResponding) => attach::explain(name.trim(), ending)?,
        Some(Ending::MonitorStopped(reason)) if !matches!(reason, StopReason::Failed(_)) => {
            console::say("bedside", &format!("the monitor {}", reason.describe()));
        }
        _ => {}
    }
    // It has failed or been stopped. Waiting means that the recording is closed when we return.
    let status = child.wait()?;
    let mut complaint = Vec::new();
    if ending == Some(Ending::Stopped) && status.code().is_none() {
        // What was stopped is a later monitor of this name, which the screen had gone on to.
        return Ok(ExitCode::SUCCESS);
    }
    child
        .stderr
        .take()
        .map(|mut errors| errors.read_to_end(&mut complaint))
        .transpose()?;
    io::stderr().write_all(&complaint)?;
    anyhow::ensure!(
        status.code().is_some(),
        "the monitor was ended from outside ({status}). Its recording opens as usual"
    );
    Ok(if status.success() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// Leaves the terminal's session, so that its hang-up and its Ctrl-C pass us by.
pub fn detach() -> io::Result<()> {
    Ok(rustix::process::setsid().map(drop)?)
}

/// Tells the process that launched us that we are running, and under which name.
pub fn announce(name: &str) {
    let _ = writeln!(io::stdout(), "{name}");
}
