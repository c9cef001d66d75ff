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
use crate::monitor::{self, HUNG, LivePlan, PagerPlan, Stop, StopReason, Supervised, socket};
use crate::signal::Clock;
use crate::ui::{self, Ending, Role, Signals};

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct LiveArgs {
    /// Keep everything in this new file, and go on if the terminal hangs up
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Print JSON lines in place of the screen
    #[arg(long)]
    headless: bool,
    /// Run this shell command for each alarm, with JSON on its standard input, and go on if the terminal hangs up
    #[arg(long, value_name = "COMMAND")]
    on_alarm: Option<String>,
    /// The same for the end of each alarm
    #[arg(long, value_name = "COMMAND")]
    on_alarm_end: Option<String>,
    /// The bed's name, for pages and `bedside attach` [default: the recording's or the first port's]
    #[arg(long)]
    name: Option<String>,
    /// This process is the one that outlives the terminal
    #[arg(long, hide = true)]
    background: bool,
    #[command(flatten)]
    screen: ScreenArgs,
}

impl LiveArgs {
    const fn is_paging(&self) -> bool {
        self.on_alarm.is_some() || self.on_alarm_end.is_some()
    }

    /// Whether the monitor is of use with nobody looking, and so must outlive whoever does.
    const fn stands_alone(&self) -> bool {
        self.record.is_some() || self.is_paging()
    }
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
    Ok(Session::new(clock, ports.into_iter(), serde_json::to_value(settings.explicit())?))
}

pub fn run(
    args: &LiveArgs,
    settings: Settings,
    sources: Sources<impl FnOnce(&mut Inlets) -> anyhow::Result<()>>,
) -> anyhow::Result<ExitCode> {
    let (signals, is_attended) = (Signals::catch()?, !args.headless && !args.background);
    if is_attended && args.stands_alone() {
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
    let stop = Stop::on_any_panic();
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
    let pager = args.is_paging().then(|| PagerPlan {
        bed: name.clone(),
        on_alarm: args.on_alarm.clone(),
        on_alarm_end: args.on_alarm_end.clone(),
    });
    let is_demo = sources.is_demo;
    let (monitor, subscription) =
        monitor::start_live(LivePlan { inlets, session, settings, is_demo, recorder, pager, stop })?;
    let handle = monitor.handle.clone();
    let visitors = door.as_ref().map(|door| ui::serve(door.listener.try_clone()?, handle.clone())).transpose()?;
    let (mut printer, mut reason) = (None, StopReason::Signalled);
    match &door {
        _ if is_attended => {
            let role = if is_demo { Role::Demo } else { Role::OnlyScreen };
            reason = match ui::run_here(handle.clone(), subscription, args.screen.look(), role, &signals) {
                Ok(Ending::HungUp) => StopReason::HungUp,
                Ok(Ending::NotResponding) => StopReason::Failed(HUNG.into()),
                Ok(_) => StopReason::Asked,
                Err(error) => StopReason::Failed(format!("the screen cannot be shown: {error}")),
            };
        }
        Some(door) if args.background => {
            drop(subscription);
            background::announce(&door.name);
        }
        _ => printer = Some(headless::Printer::spawn(subscription, handle.clone(), name, args.stands_alone())?),
    }
    while !is_attended && !signals.should_end() && handle.stop_reason().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    let closed = close(args, monitor, reason, printer);
    drop(door);
    visitors.into_iter().for_each(ui::Visitors::see_off);
    closed.map(|()| ExitCode::SUCCESS)
}

/// Stops the monitor, and fails if anything of the night was not kept or not told.
fn close(
    args: &LiveArgs,
    monitor: Supervised,
    reason: StopReason,
    printer: Option<headless::Printer>,
) -> anyhow::Result<()> {
    let handle = monitor.handle.clone();
    let ending = monitor.stop(reason)?;
    let mut problems = Vec::new();
    match (&ending.outcome, handle.stop_reason()) {
        (_, Some(reason @ StopReason::Failed(_))) => {
            problems.push(format!("the monitor {}. Please report this", reason.describe()))
        }
        (Err((change, _)), _) => problems.push(change.alarm.text.clone()),
        (Ok(_), _) => {}
    }
    let recording_error = ending.outcome.as_ref().ok().and_then(|outcome| outcome.recording_error.as_ref());
    problems.extend(recording_error.zip(args.record.as_ref()).map(|(why, path)| {
        format!(
            "{}: the end of the recording could not be stored: {why}. What was stored before opens as usual",
            path.display()
        )
    }));
    if !ending.undelivered_pages.is_empty() {
        problems.push(format!(
            "these pages did not go through: {}. Check the alarm command",
            ending.undelivered_pages.join("; ")
        ));
    }
    if let Some(printer) = printer {
        printer.finish(ending.outcome.map(|outcome| outcome.summary));
    }
    anyhow::ensure!(problems.is_empty(), problems.join(". Also, "));
    Ok(())
}
