//! What `monitor` and `demo` share: starting a live session, and choosing how it is shown.

use std::path::PathBuf;
use std::process::ExitCode;

use chrono::{Local, SubsecRound};

use super::options::ScreenArgs;
use super::{background, console, headless};
use crate::analysis::Settings;
use crate::capture::Inlets;
use crate::devices::DeviceSettings;
use crate::formats::recording::Session;
use crate::monitor::{self, LivePlan, socket};
use crate::signal::Clock;
use crate::ui::{self, Signals};

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct LiveArgs {
    /// Keep everything in this new file, and go on if the terminal hangs up
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Print JSON lines in place of the screen
    #[arg(long)]
    headless: bool,
    /// Run this shell command for each alarm, with the event as JSON on its standard input
    #[arg(long, value_name = "COMMAND")]
    on_alarm: Option<String>,
    /// The name for `bedside attach` [default: the recording's or the first port's]
    #[arg(long)]
    name: Option<String>,
    /// This process is the one that outlives the terminal
    #[arg(long, hide = true)]
    background: bool,
    #[command(flatten)]
    screen: ScreenArgs,
}

pub struct Sources<F> {
    pub ports: Vec<(String, DeviceSettings)>,
    pub is_demo: bool,
    /// Starts the capture threads.
    pub start: F,
}

pub fn session(ports: Vec<(String, DeviceSettings)>, settings: &Settings) -> serde_json::Result<Session> {
    let now = Local::now().trunc_subsecs(3);
    let clock = Clock { utc_offset_s: Some(now.offset().local_minus_utc()), ..Clock::local(now.naive_local()) };
    Ok(Session::new(clock, ports.into_iter(), serde_json::to_value(settings)?))
}

pub fn run(
    args: &LiveArgs,
    settings: Settings,
    sources: Sources<impl FnOnce(&mut Inlets) -> anyhow::Result<()>>,
) -> anyhow::Result<ExitCode> {
    let (signals, is_attended) = (Signals::catch()?, !args.headless && !args.background);
    if is_attended && args.record.is_some() {
        console::require_terminal()?;
        return background::launch(args.screen.look(), &signals);
    }
    if args.background {
        background::detach()?;
    }
    let first_port = PathBuf::from(sources.ports.first().filter(|_| !sources.is_demo).map_or("demo", |port| &port.0));
    let name = args.name.clone().unwrap_or_else(|| {
        args.record.as_ref().unwrap_or(&first_port).file_stem().unwrap_or_default().to_string_lossy().into()
    });
    let (mut inlets, session) = (Inlets::default(), session(sources.ports, &settings)?);
    (sources.start)(&mut inlets)?;
    let door = match is_attended {
        true => console::require_terminal().map(|()| None)?,
        false if args.background => Some(socket::listen(&name)?),
        // Monitoring matters more than a way back to it.
        false => socket::listen(&name)
            .inspect_err(|error| {
                console::say("warning", &format!("`bedside attach` will not find this monitor: {error}"))
            })
            .ok(),
    };
    let recorder = args
        .record
        .as_ref()
        .map(|path| monitor::create_recording(path, session.clone(), sources.is_demo))
        .transpose()?;
    let (monitor, subscription) = monitor::start_live(LivePlan {
        inlets,
        session,
        settings,
        is_demo: sources.is_demo,
        recorder,
        on_alarm: args.on_alarm.clone(),
    })?;
    if let Some(door) = &door {
        ui::serve(door.listener.try_clone()?, monitor.handle.clone())?;
    }
    let printer = match &door {
        _ if is_attended => {
            ui::run_here(monitor.handle.clone(), subscription, args.screen.look(), &signals).map(|_| None)?
        }
        Some(door) if args.background => {
            drop(subscription);
            background::announce(&door.name);
            None
        }
        _ => Some(headless::Printer::spawn(subscription, monitor.handle.clone(), args.record.is_some())?),
    };
    while !is_attended && !signals.should_end() && !monitor.has_ended() {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    let outcome = monitor.stop()?;
    drop(door);
    if let Some(printer) = printer {
        printer.finish(outcome.summary);
    }
    if let Some((why, path)) = outcome.recording_error.zip(args.record.as_ref()) {
        anyhow::bail!(
            "{}: the end of the recording could not be stored: {why}. What was stored before opens as usual",
            path.display()
        );
    }
    Ok(ExitCode::SUCCESS)
}
