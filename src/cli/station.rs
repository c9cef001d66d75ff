//! `bedside station`, and the running of any station.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::ensure;
use crossbeam_channel::{Sender, bounded, never};

use super::config::Config;
use super::console::{self, Misuse};
use super::live::{PagingArgs, wall_clock};
use super::options::ScreenArgs;
use super::{broker, sites, ward_handover};
use crate::monitor::{ProcessSignals, Stop, StopReason, new_run};
use crate::network::ssh::Site;
use crate::network::{AlarmMessage, Credentials};
use crate::report::json::write_line;
use crate::sound::{SoundChoice, Speaker};
use crate::station::{Feed, Route, Station, Supervisor, Ward};
use crate::ui::{self, station::Desk};

/// Lines that wait for a reader who stalls. Beyond these, their loss is an alarm.
const MOST_WAITING_LINES: usize = 16_384;
/// How long such a reader may delay the exit.
const LAST_LINE_WAIT: Duration = Duration::from_secs(10);

/// Watch many beds: yours on this machine or at other sites, or all at an MQTT broker
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside station
  bedside station ssh://north ssh://nurse@south --sound tones
  bedside station mqtts://station@broker.example/ward-3 --ca-file ca.crt --password-file password
  bedside station --handover - | lp
  bedside station mqtt://localhost --headless --on-alarm ./page-nurse")]
pub struct Args {
    /// ssh://[USER@]HOST[:PORT] for each site, or one mqtts://[USER@]HOST[:PORT][/PREFIX], with mqtt:// for no encryption [default: this machine's monitors]
    #[arg(value_name = "URL")]
    urls: Vec<String>,
    /// A TOML file of the beds that are expected, the paging, and the station's own alarms
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print the alarms as JSON lines in place of the screen
    #[arg(long)]
    headless: bool,
    /// Write the whole ward's handover and exit: a page for FILE.html, or else text, with - for the standard output
    #[arg(long, value_name = "FILE", conflicts_with = "headless")]
    handover: Option<PathBuf>,
    /// Who acknowledges alarms here, for the beds' logs [default: USER@HOST]
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    operator: Option<String>,
    #[command(flatten)]
    paging: PagingArgs,
    #[command(flatten)]
    credentials: Credentials,
    #[command(flatten)]
    screen: ScreenArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let config = args
        .config
        .as_deref()
        .map_or_else(|| Ok(Config::default()), Config::read)?;
    let (broker_url, site_urls) = match &args.urls[..] {
        [url] if !Site::is_url(url) => (Some(url.as_str()), &[][..]),
        urls if urls.iter().all(|url| Site::is_url(url)) => (None, urls),
        _ => {
            return Err(Misuse(
                "a station watches one broker, or sites that all begin with ssh://".into(),
            )
            .into());
        }
    };
    let broker = broker::named(broker_url, &args.credentials)?;
    let mut sites = sites::named(site_urls, &config.station.beds)?;
    let run = new_run();
    let pager = args.paging.plan(&config)?;
    if !args.headless && args.handover.is_none() {
        console::require_terminal()?;
    }
    if !sites.is_empty() {
        sites::connect(&mut sites, args.headless)?;
    }
    let stop = Stop::on_any_panic();
    let mut ward = Ward::new(
        "this machine".into(),
        run.clone(),
        wall_clock(),
        &config.station.beds,
    );
    ward.set_alarms(config.alarms.clone());
    let (feed, history_name) = match broker {
        Some(broker) => {
            let label = broker.label();
            ward.title.clone_from(&label);
            ward.set_routes([Route::Broker]);
            if let Some(warning) = broker.warning() {
                ward.title += " (not encrypted)";
                ward.history.note(0.0, None, format!("Warning: {warning}"));
            }
            (
                Feed::from_broker(broker, run, config.station.beds.clone())?,
                label,
            )
        }
        None if sites.is_empty() => (Feed::from_this_machine()?, "local".into()),
        None => {
            let mut names = Vec::from_iter(sites.iter().map(|link| link.tunnel.site.to_string()));
            names.sort();
            ward.title = names.join(", ");
            ward.set_routes(sites.iter().map(|link| link.route.clone()));
            (Feed::from_sites(sites)?, format!("ssh {}", ward.title))
        }
    };
    if let Some(path) = &args.handover {
        let (station, _supervisor) = Station::start(ward, feed, None, None, &stop)?;
        return ward_handover::write_once(station, path);
    }
    let station = Station::start(ward, feed, pager, Some(&history_name), &stop)?;
    attend(
        station,
        &args.screen,
        args.headless,
        desk(false, args.operator.clone()),
        &stop,
    )
}

pub fn desk(is_demo: bool, operator: Option<String>) -> Desk {
    Desk {
        is_demo,
        operator: operator.unwrap_or_else(user_at_host),
        save_handover: ward_handover::save_page,
    }
}

fn user_at_host() -> String {
    let user = std::env::var("USER")
        .unwrap_or_else(|_| format!("user {}", rustix::process::getuid().as_raw()));
    format!(
        "{user}@{}",
        rustix::system::uname().nodename().to_string_lossy()
    )
}

/// Runs a station on this terminal, or headless, until it is stopped.
pub fn attend(
    (mut station, supervisor): (Station, Supervisor),
    screen: &ScreenArgs,
    is_headless: bool,
    desk: Desk,
    stop: &Stop,
) -> anyhow::Result<ExitCode> {
    let signals = ProcessSignals::catch()?;
    let undelivered = if is_headless {
        if screen.sound == SoundChoice::Tones {
            station.speaker = Some(Speaker::without_screen()?);
        }
        print_alarms(station, supervisor, signals, stop)?
    } else {
        console::require_terminal()?;
        ui::station::show(station, screen.look(), desk, &signals, stop)?;
        supervisor.join()?.undelivered_pages
    };
    if let Some(reason @ StopReason::Failed(_)) = stop.reason() {
        anyhow::bail!(
            "the station {}. Start it again, since no bed is watched from here",
            reason.describe()
        );
    }
    ensure!(
        undelivered.is_empty(),
        "these pages did not go through: {}. Check the alarm command",
        undelivered.join("; ")
    );
    Ok(ExitCode::SUCCESS)
}

/// Returns the pages that failed at the end.
fn print_alarms(
    station: Station,
    supervisor: Supervisor,
    signals: ProcessSignals,
    stop: &Stop,
) -> io::Result<Vec<String>> {
    // `None` ends the output, since a station that hangs never lets go of its sender.
    let (lines, unwritten) = bounded::<Option<AlarmMessage>>(MOST_WAITING_LINES);
    let (running, done) = bounded::<()>(0);
    let mut out = io::BufWriter::new(ui::own_stdout()?);
    let writer = thread::Builder::new()
        .name("headless".into())
        .spawn(move || {
            let mut unwritten = unwritten.iter().map_while(|line| line);
            let _ = unwritten
                .try_for_each(|line| write_line(&mut out, &line).and_then(|()| out.flush()));
            drop(running);
        })?;
    let own_lines = lines.clone();
    let own_stop = stop.clone();
    let relay = move || {
        relay(
            station,
            &own_lines,
            || writer.is_finished(),
            &signals,
            &own_stop,
        )
    };
    thread::Builder::new().name("station".into()).spawn(relay)?;
    let end = supervisor.join()?;
    let deadline = Instant::now() + LAST_LINE_WAIT;
    for line in end.last_alarm.into_iter().map(Some).chain([None]) {
        let _ = lines.send_deadline(line, deadline);
    }
    let _ = done.recv_deadline(deadline);
    Ok(end.undelivered_pages)
}

fn relay(
    mut station: Station,
    lines: &Sender<Option<AlarmMessage>>,
    has_reader_left: impl Fn() -> bool,
    signals: &ProcessSignals,
    stop: &Stop,
) {
    let reason = loop {
        if let Some(reason) = stop.reason() {
            break reason;
        }
        station.wait(&never::<()>());
        for change in station.turn() {
            if lines
                .try_send(Some(change))
                .is_err_and(|error| error.is_full())
            {
                station.ward.report_dropped_output();
            }
        }
        if signals.should_end() {
            stop.set(StopReason::Signalled);
        } else if has_reader_left() && !station.is_paging() {
            stop.set(StopReason::ReaderLeft);
        }
    };
    station.finish(reason, |last| {
        for change in last {
            let _ = lines.try_send(Some(change));
        }
    });
}
