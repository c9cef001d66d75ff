//! `bedside attach`.

use std::process::ExitCode;

use super::console::{self, Misuse};
use super::options::ScreenArgs;
use crate::monitor::ProcessSignals;
use crate::monitor::socket::{self, Service};
use crate::network::ssh::{Purpose, Site, Tunnel};
use crate::ui::{self, Ending, FarMonitor, Look};

/// Watch a monitor that is recording, paging or headless, here or at another site
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bedside attach\n  bedside attach bed4\n  bedside attach ssh://nurse@clinic/bed4 --sound tones"
)]
pub struct Args {
    /// Which one, if several are running, or ssh://[USER@]HOST[:PORT]/NAME for one on another computer
    name: Option<String>,
    #[command(flatten)]
    screen: ScreenArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let look = args.screen.look();
    if let Some(url) = args.name.as_deref().filter(|name| Site::is_url(name)) {
        return show_far(url, look).map(|()| ExitCode::SUCCESS);
    }
    let name = choose(args.name.as_deref())?;
    console::require_terminal()?;
    explain(&name, &show(&name, look, &prepare_visit()?)?)?;
    Ok(ExitCode::SUCCESS)
}

/// The running monitor that a person means.
pub fn choose(typed: Option<&str>) -> anyhow::Result<String> {
    let running = socket::running(Service::Screens)?;
    match (typed, &running[..]) {
        (_, []) => anyhow::bail!(
            "no monitor of yours is running. Start one with `bedside monitor PORT --record FILE`"
        ),
        (None, [only]) => Ok(only.clone()),
        (Some(typed), _) if let Some(name) = socket::find(&running, typed) => Ok(name.clone()),
        _ => anyhow::bail!(
            "name one of the running monitors, as in `bedside attach {}`. They are {}",
            running[0],
            running.join(", ")
        ),
    }
}

/// Ending a visitor's screen must not end the night, so a signal only detaches it.
fn prepare_visit() -> std::io::Result<ProcessSignals> {
    ui::restore_on_panic();
    Ok(ProcessSignals::catch()?.only_detaching())
}

fn show_far(url: &str, look: Look) -> anyhow::Result<()> {
    let (site, bed) = Site::parse(url).map_err(Misuse)?;
    console::require_terminal()?;
    console::say("bedside", &format!("connecting to {site}"));
    let monitor = FarMonitor::find(
        Tunnel::new(site.clone(), Purpose::Screen),
        bed,
        Look {
            is_over_ssh: true,
            ..look
        },
    )?;
    let name = format!("{}/{}", site.url(), monitor.bed);
    let ending = monitor.show(&prepare_visit()?)?;
    tell_way_back(&name, &ending);
    explain(&name, &ending)
}

fn tell_way_back(name: &str, ending: &Ending) {
    if *ending == Ending::LeftRunning {
        let words = format!("the monitor is still running. Return with `bedside attach {name}`");
        console::say("bedside", &words);
    }
}

pub fn show(name: &str, look: Look, signals: &ProcessSignals) -> anyhow::Result<Ending> {
    let ending = ui::attach(
        socket::connect(Service::Screens, name)?,
        || socket::connect(Service::Screens, name).ok(),
        look,
        signals,
    )?;
    tell_way_back(name, &ending);
    Ok(ending)
}

/// Fails with the reason if the screen closed because nothing is being watched any more.
pub fn explain(name: &str, ending: &Ending) -> anyhow::Result<()> {
    let what = match ending {
        Ending::MonitorStopped(reason) => reason.describe(),
        Ending::MonitorGone => "has ended without a word: it was killed, or it crashed".into(),
        Ending::NotResponding => "is not responding. End its process and start it again".into(),
        Ending::LinkLost(why) => {
            anyhow::bail!("the link to `{name}` is down, so nothing is known of its patient: {why}")
        }
        Ending::Stopped | Ending::LeftRunning | Ending::HungUp => return Ok(()),
    };
    anyhow::bail!("nothing is being watched: the monitor `{name}` {what}")
}
