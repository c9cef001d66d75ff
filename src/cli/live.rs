//! What `monitor` and `demo` share: starting a live session, and choosing how it is shown.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use chrono::{Local, SubsecRound};

use super::chart::{self, ChartArgs};
use super::config::Config;
use super::console::Misuse;
use super::options::{AnalysisArgs, ScreenArgs};
use super::{background, broker, console, headless, stay_report};
use crate::analysis::BedUse;
use crate::capture::{Inlets, Place, wall_s};
use crate::charting::{ChartPlan, Charting};
use crate::devices::{DeviceSettings, Happening};
use crate::monitor::socket::Service;

use crate::monitor::{
    self, BedIdentity, Command, Given, HUNG, Handle, LivePlan, PagerPlan, ProcessSignals,
    Publishers, RecordingPlan, StayStore, Stop, StopReason, Supervised, Target, socket,
};
use crate::network::{Broker, Credentials, check_bed_name};
use crate::signal::Clock;
use crate::sound::SoundChoice;
use crate::ui::{self, Ending, Role};

#[derive(clap::Args)]
pub struct PagingArgs {
    /// Run this shell command for each alarm, with JSON on its standard input
    #[arg(long, value_name = "COMMAND")]
    on_alarm: Option<String>,
    /// The same for the end of each alarm
    #[arg(long, value_name = "COMMAND")]
    on_alarm_end: Option<String>,
}

impl PagingArgs {
    pub fn plan(&self, config: &Config) -> Result<Option<PagerPlan>, Misuse> {
        let plan = PagerPlan {
            on_alarm: self.on_alarm.clone(),
            on_alarm_end: self.on_alarm_end.clone(),
            settings: config.paging.clone(),
        };
        plan.checked().map_err(Misuse)
    }
}

#[derive(clap::Args)]
#[command(
    next_help_heading = "Running (a monitor that records, pages, publishes or charts goes on if the terminal hangs up)"
)]
pub struct LiveArgs {
    /// Keep everything in this new file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Keep each stay in a folder of its own in this one, with a new file each noon
    #[arg(long, value_name = "DIR", conflicts_with = "record")]
    pub record_dir: Option<PathBuf>,
    /// A label for the patient. A stay that has one is resumed after any restart, until its discharge
    #[arg(long, value_name = "ID", value_parser = monitor::check_label)]
    patient: Option<String>,
    /// Print JSON lines in place of the screen
    #[arg(long)]
    pub headless: bool,
    #[command(flatten)]
    pub paging: PagingArgs,
    /// The bed's name, for pages, stations, `bedside attach` and `bedside bed`
    /// [default: the recording's or the first port's]. With --every-bed it names the ward
    #[arg(long)]
    pub name: Option<String>,
    /// Also publish this bed at mqtts://[USER@]HOST[:PORT][/PREFIX], or mqtt:// for no encryption
    #[arg(long, value_name = "URL")]
    publish: Option<String>,
    /// Let a station acknowledge this bed's alarms from its tiles, or through a broker
    #[arg(long)]
    pub allow_acknowledge: bool,
    /// This process is the one that outlives the terminal
    #[arg(long, hide = true)]
    background: bool,
    #[command(flatten)]
    charts: ChartArgs,
    #[command(flatten)]
    credentials: Credentials,
    #[command(flatten)]
    pub screen: ScreenArgs,
}

impl LiveArgs {
    pub fn broker(&self) -> anyhow::Result<Option<Broker>> {
        let is_encrypted = self
            .publish
            .as_ref()
            .is_some_and(|url| url.starts_with("mqtts://"));
        match self.charts.uses_certificates() && !is_encrypted {
            true => broker::named(
                self.publish.as_deref(),
                &self.credentials.without_certificates(),
            ),
            false => broker::named(self.publish.as_deref(), &self.credentials),
        }
    }

    /// Whether the monitor is of use with nobody looking, and so must outlive whoever does.
    pub const fn can_call(&self, has_pager: bool) -> bool {
        has_pager || self.publish.is_some() || self.charts.is_wanted()
    }

    pub fn charts(&self) -> anyhow::Result<ChartPlan> {
        // A bed that keeps a folder for each stay gets its patients later.
        if self.charts.fhir.is_some() && self.patient.is_none() && self.record_dir.is_none() {
            return Err(Misuse("--fhir needs a patient. Add --patient with their id on the server, or add --record-dir and admit each patient".into()).into());
        }
        self.charts.plan(&self.credentials)
    }
}

pub struct Sources<F> {
    pub ports: Vec<(String, DeviceSettings)>,
    /// `None` for a simulated patient.
    pub place: Option<Place>,
    /// Starts the capture threads. It is told whether a port that is missing can be left to an alarm.
    pub start: F,
}

/// The wall clock, with now as its zero.
pub fn wall_clock() -> Clock {
    let now = Local::now().trunc_subsecs(3);
    Clock {
        utc_offset_s: Some(now.offset().local_minus_utc()),
        ..Clock::local(now.naive_local())
    }
}

/// The bed's name where none is given.
fn usual_name(record: Option<&Path>, first_port: Option<&(String, DeviceSettings)>) -> String {
    let stem = |path: &Path| {
        path.file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into()
    };
    match (record, first_port) {
        (Some(path), _) => stem(path),
        (None, None) => "demo".into(),
        (None, Some((port, settings))) => match (&settings.bed, port.split_once("://")) {
            (Some(bed), _) => bed.clone(),
            (None, Some((_, place))) => place.trim_end_matches('/').replace(':', "-"),
            (None, None) => stem(Path::new(port)),
        },
    }
}

pub fn run(
    args: &LiveArgs,
    config: &Config,
    analysis: &AnalysisArgs,
    sources: Sources<impl FnOnce(&mut Inlets, bool) -> anyhow::Result<()>>,
) -> anyhow::Result<ExitCode> {
    let is_demo = sources.place.is_none();
    let first_port = if is_demo { None } else { sources.ports.first() };
    let name = args
        .name
        .clone()
        .unwrap_or_else(|| usual_name(args.record.as_deref(), first_port));
    if args.publish.is_some() {
        check_bed_name(&name).map_err(|cause| {
            Misuse(format!(
                "{name:?} cannot be published: {cause}. Give another --name"
            ))
        })?;
    }
    let pager = args.paging.plan(config)?;
    let can_call = args.can_call(pager.is_some());
    let target = args
        .record
        .clone()
        .map(Target::File)
        .or(args.record_dir.clone().map(Target::Folder));
    let stands_alone = target.is_some() || can_call;
    // A wrong setting is refused here, and not by a process in the background.
    analysis.settings(config, None)?;
    let charts = args.charts()?;
    let broker = args.broker()?;
    let signals = ProcessSignals::catch()?;
    let is_attended = !args.headless && !args.background;
    let plays_tones = args.screen.sound == SoundChoice::Tones;
    if is_attended && stands_alone {
        console::require_terminal()?;
        let mut look = args.screen.look();
        if plays_tones {
            // The monitor plays them itself, so that they go on without this screen.
            look.sound = SoundChoice::Bell;
        }
        return background::launch(look, &signals);
    }
    if args.background {
        background::detach()?;
    }
    let stop = Stop::on_any_panic();
    let mut inlets = Inlets::default();
    let clock = wall_clock();
    (sources.start)(&mut inlets, can_call)?;
    let open_store = |place| StayStore::open(monitor::state_folder(), &name, place, wall_s());
    let store = sources.place.map(open_store);
    let command_name = store.as_ref().map_or(name.clone(), StayStore::command_name);
    let chart_file = store.as_ref().and_then(StayStore::chart_file);
    let attach_socket = match is_attended {
        true => console::require_terminal().map(|()| None)?,
        false if args.background => Some(socket::listen(Service::Screens, &command_name)?),
        // Monitoring matters more than a way back to it.
        false => socket::listen(Service::Screens, &command_name)
            .inspect_err(|error| {
                console::say(
                    "warning",
                    &format!("`bedside attach` will not find this monitor: {error}"),
                )
            })
            .ok(),
    };
    let given = Given {
        patient: args.patient.clone(),
        ports: sources.ports.len(),
        ..Given::default()
    };
    let (monitor, subscription) = monitor::start_live(
        LivePlan {
            bed: name.clone(),
            ports: sources.ports,
            clock,
            stay: analysis.stay_plan(config, given, store),
            write_report: stay_report::writer(is_demo),
            is_demo,
            recording: target.map(|target| RecordingPlan {
                target,
                settings: config.recording,
                bed: name.clone(),
                may_wait: is_demo,
            }),
            can_call,
            pager,
            has_loudspeaker: plays_tones && !is_attended,
            stop,
        },
        inlets,
    )?;
    let handle = monitor.handle.clone();
    let request_socket = take_requests(&command_name, &handle)?;
    let identity = BedIdentity {
        bed: name.clone(),
        run: monitor::new_run(),
        allows_acknowledge: args.allow_acknowledge,
    };
    let charting = chart::start(&charts, &identity, chart_file, &handle)?;
    let (publishers, station_socket) = publish(identity, broker, &handle)?;
    let visitors = attach_socket
        .as_ref()
        .map(|attach_socket| ui::serve(attach_socket, handle.clone()))
        .transpose()?;
    let mut printer = None;
    let mut reason = None;
    match &attach_socket {
        _ if is_attended => {
            let role = if is_demo {
                Role::Demo
            } else {
                Role::OnlyScreen
            };
            let ending = ui::run_here(
                handle.clone(),
                subscription,
                args.screen.look(),
                role,
                &signals,
            );
            reason = Some(match ending {
                Ok(Ending::HungUp) => StopReason::HungUp,
                Ok(Ending::NotResponding) => StopReason::Failed(HUNG.into()),
                Ok(_) if signals.should_end() => signals.stop_reason(),
                Ok(_) => StopReason::Asked,
                Err(error) => StopReason::Failed(format!("the screen cannot be shown: {error}")),
            });
        }
        Some(attach_socket) if args.background => {
            drop(subscription);
            background::announce(&attach_socket.name);
        }
        _ => {
            printer = Some(headless::Printer::spawn(
                subscription,
                handle.clone(),
                name,
                stands_alone,
            )?)
        }
    }
    while !is_attended && !signals.should_end() && handle.stop_reason().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    drop(request_socket);
    let closed = close(monitor, reason.unwrap_or(signals.stop_reason()), printer);
    if publishers.finish(Publishers::farewell_deadline()) {
        console::say(
            "warning",
            "the broker was not told of the end, so stations will call this bed lost",
        );
    }
    chart::finish(charting, Charting::farewell_deadline());
    let was_empty = matches!(closed, Ok(BedUse::Empty));
    drop(attach_socket);
    let is_missed =
        !is_demo && !was_empty && !handle.stop_reason().is_some_and(StopReason::is_on_purpose);
    if is_missed && let Some(socket) = station_socket {
        socket.abandon();
    }
    if let Some(visitors) = visitors {
        visitors.see_off();
    }
    closed.map(|_| ExitCode::SUCCESS)
}

/// Opens the monitor to `bedside bed`. Monitoring goes on if that fails.
pub fn take_requests(name: &str, handle: &Handle) -> anyhow::Result<Option<socket::Socket>> {
    let socket = socket::listen(Service::Requests, name);
    match &socket {
        Ok(socket) => monitor::serve_requests(socket, handle.clone())?,
        Err(error) => handle.send(Command::Tell(Happening::Note(format!(
            "`bedside bed` will not find this monitor: {error}"
        )))),
    }
    Ok(socket.ok())
}

/// Opens the monitor to this machine's stations, and to those at a broker.
pub fn publish(
    identity: BedIdentity,
    broker: Option<Broker>,
    handle: &Handle,
) -> anyhow::Result<(Publishers, Option<socket::Socket>)> {
    let note = |text: String| handle.send(Command::Tell(Happening::Note(text)));
    let socket = socket::listen_for_stations(&identity.bed, &identity.run);
    let publishers = Publishers::new(identity, handle.clone(), ui::serve_station);
    match &socket {
        Ok(socket) => publishers.serve_all(socket)?,
        Err(error) => note(format!(
            "`bedside station` will not find this monitor: {error}"
        )),
    }
    if let Some(broker) = broker {
        if let Some(warning) = broker.warning() {
            note(format!("Warning: {warning}"));
        }
        publishers.publish_to(broker)?;
    }
    Ok((publishers, socket.ok()))
}

/// Stops the monitor, and fails if anything of the night was not kept or not told.
fn close(
    monitor: Supervised,
    reason: StopReason,
    printer: Option<headless::Printer>,
) -> anyhow::Result<BedUse> {
    let handle = monitor.handle.clone();
    let ending = monitor.stop(reason)?;
    let mut problems = Vec::new();
    match (&ending.outcome, handle.stop_reason()) {
        (_, Some(reason @ StopReason::Failed(_))) => problems.push(format!(
            "the monitor {}. Start it again, since the patient is not watched",
            reason.describe()
        )),
        (Err((change, _)), _) => problems.push(change.alarm.text.to_string()),
        (Ok(_), _) => {}
    }
    let outcome = ending.outcome.as_ref().ok();
    problems.extend(outcome.and_then(|outcome| outcome.recording_error.clone()));
    let state = outcome.map(|outcome| outcome.state).unwrap_or_default();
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
    Ok(state)
}
