//! `bedside attach`.

use std::process::ExitCode;

use super::console;
use super::options::ScreenArgs;
use crate::monitor::ProcessSignals;
use crate::monitor::socket::{self, Service};
use crate::ui::{self, Ending, Look};

/// Return to a monitor that is recording, paging or headless
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bedside attach\n  bedside attach bed4 --low-bandwidth")]
pub struct Args {
    /// Which one, if several are running
    name: Option<String>,
    #[command(flatten)]
    screen: ScreenArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let running = socket::running(Service::Screens)?;
    let name = match (&args.name, &running[..]) {
        (_, []) => anyhow::bail!(
            "no monitor of yours is running. Start one with `bedside monitor PORT --record FILE`"
        ),
        (None, [only]) => only,
        (Some(typed), _) if let Some(name) = socket::find(&running, typed) => name,
        _ => anyhow::bail!(
            "name one of the running monitors, as in `bedside attach {}`. They are {}",
            running[0],
            running.join(", ")
        ),
    };
    console::require_terminal()?;
    // Ending a visitor's screen must not end the night, so a signal only detaches it.
    ui::restore_on_panic();
    show(
        name,
        args.screen.look(),
        &ProcessSignals::catch()?.only_detaching(),
    )
    .and_then(|ending| explain(name, &ending))?;
    Ok(ExitCode::SUCCESS)
}

pub fn show(name: &str, look: Look, signals: &ProcessSignals) -> anyhow::Result<Ending> {
    let ending = ui::attach(
        socket::connect(Service::Screens, name)?,
        || socket::connect(Service::Screens, name).ok(),
        look,
        signals,
    )?;
    if ending == Ending::LeftRunning {
        console::say(
            "bedside",
            &format!("the monitor is still running. Return with `bedside attach {name}`"),
        );
    }
    Ok(ending)
}

/// Fails with the reason if the screen closed because nothing is being watched any more.
pub fn explain(name: &str, ending: &Ending) -> anyhow::Result<()> {
    let what = match ending {
        Ending::MonitorStopped(reason) => reason.describe(),
        Ending::MonitorGone => "has ended without a word: it was killed, or it crashed".into(),
        Ending::NotResponding => "is not responding. End its process and start it again".into(),
        Ending::Stopped | Ending::LeftRunning | Ending::HungUp => return Ok(()),
    };
    anyhow::bail!("nothing is being watched: the monitor `{name}` {what}")
}
