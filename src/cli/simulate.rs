//! `bedside simulate`.

use std::fs::{self, File, OpenOptions};
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::ValueEnum;
use clap::builder::TypedValueParser;

use super::console::{self, Misuse};
use super::values::{GIVEN_RATES_HZ, device_parser, within};
use crate::capture::{Address, NetworkEnd, PseudoPort, Transport};
use crate::devices::{Ability, Device, Simulator};
use crate::monitor::ProcessSignals;
use crate::simulate::{InjectedFault, Patient, Player, Scenario};

/// Bytes are sent this often.
const STEP: Duration = Duration::from_millis(10);
/// Without times, an outage starts this late, and an unplug or a restart lasts this long.
const OUTAGE_START_S: f64 = 5.0;
const UNPLUG_S: f64 = 3.0;

/// Be a device on a pseudo-terminal or a network, to train or test without hardware
#[derive(clap::Args)]
#[command(
    after_help = "It prints the port's path, and the patient's time starts when the port is first opened.

Examples:
  bedside simulate --device contec --link /tmp/oximeter
  bedside simulate --device venturi --link /tmp/cpap --fault unplug:30:5
  bedside simulate --device hl7 --link listen://127.0.0.1:2575
  bedside simulate --device venturi --seconds 600 --to rig.csv"
)]
pub struct Args {
    /// The wire format to speak
    #[arg(long, value_name = "NAME", value_parser = device_parser(false).try_map(|device| device.ok_or("no such device")))]
    device: &'static Device,
    /// Also make this path a link to the port, which outlasts an unplug; or be at this URL, as `monitor` is given it
    #[arg(long, value_name = "PATH|URL", conflicts_with = "to")]
    link: Option<PathBuf>,
    /// noise, dropped-bytes, lead-off, hum, silence, unplug, restart or demo, with its start and length in seconds if wanted
    #[arg(long, value_name = "NAME[:START[:SECONDS]]", value_parser = fault)]
    fault: Vec<(InjectedFault, f64, f64)>,
    /// Who the patient is
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    scenario: Scenario,
    /// Frames a second [default: the device's own]
    #[arg(long, value_name = "HZ", value_parser = within(GIVEN_RATES_HZ))]
    rate: Option<f64>,
    /// End after this long
    #[arg(long, value_name = "N", value_parser = within(0.0..=1e8))]
    seconds: Option<f64>,
    /// Say nothing until the device's start command arrives, as a real one may
    #[arg(long)]
    wait_for_start: bool,
    /// Write the bytes to this new file at full speed, in place of a port
    #[arg(long, value_name = "FILE", requires = "seconds")]
    to: Option<PathBuf>,
}

/// A fault with its start and its end.
fn fault(text: &str) -> Result<(InjectedFault, f64, f64), String> {
    let mut parts = text.splitn(3, ':');
    let fault = InjectedFault::from_str(parts.next().unwrap_or_default(), true).map_err(
        |_| "the faults are noise, dropped-bytes, lead-off, hum, silence, unplug, restart and demo",
    )?;
    let mut seconds = |usual: f64| parts.next().map_or(Ok(usual), within(0.0..=1e8));
    let start_s = seconds(if fault.is_silent() {
        OUTAGE_START_S
    } else {
        0.0
    })?;
    Ok((
        fault,
        start_s,
        start_s
            + seconds(
                if matches!(fault, InjectedFault::Unplug | InjectedFault::Restart) {
                    UNPLUG_S
                } else {
                    f64::INFINITY
                },
            )?,
    ))
}

impl Args {
    fn faults_at(&self, time_s: f64) -> Vec<InjectedFault> {
        self.fault
            .iter()
            .filter(|fault| (fault.1..fault.2).contains(&time_s))
            .map(|fault| fault.0)
            .collect()
    }
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let patient = Patient::new(args.scenario, 1);
    let device = args.device;
    let rate_hz = match (args.rate, &device.simulator) {
        (Some(rate_hz), Simulator::Frames(_)) => rate_hz,
        _ => device.rate_hz,
    };
    let mut player = if args.to.is_some() {
        Player::captured(device, patient, rate_hz)
    } else {
        Player::of(device, patient, rate_hz)
    };
    match (&args.to, args.seconds) {
        (Some(path), Some(seconds)) => write_file(args, &mut player, path, seconds)
            .with_context(|| format!("{} cannot be written as a new file", path.display()))?,
        _ => play(args, &mut player)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn write_file(args: &Args, player: &mut Player, path: &Path, seconds: f64) -> std::io::Result<()> {
    const CAPTURE_STEP_S: f64 = 0.25;
    let mut out: BufWriter<File> =
        BufWriter::new(OpenOptions::new().write(true).create_new(true).open(path)?);
    for start_s in
        (0..(seconds / CAPTURE_STEP_S).ceil() as u32).map(|step| f64::from(step) * CAPTURE_STEP_S)
    {
        out.write_all(&player.bytes_until(
            seconds.min(start_s + CAPTURE_STEP_S),
            &args.faults_at(start_s),
        ))?;
    }
    out.flush()
}

enum Port {
    Serial(PseudoPort),
    Network(NetworkEnd),
}

impl Port {
    /// What has come, or `None` while nobody has the port open.
    fn read(&mut self) -> Option<Vec<u8>> {
        match self {
            Self::Serial(port) => port.has_reader().then(|| {
                let mut heard = Vec::new();
                // It ends with "would block" once all is read.
                let _ = port.master.read_to_end(&mut heard);
                heard
            }),
            Self::Network(end) => end.read(),
        }
    }

    fn write(&mut self, bytes: &[u8]) {
        match self {
            Self::Serial(port) => _ = port.master.write_all(bytes),
            Self::Network(end) => end.write(bytes),
        }
    }
}

fn plug_in(args: &Args) -> anyhow::Result<Port> {
    let link = args.link.clone().unwrap_or_default();
    let Some(address) = Address::parse(&link.to_string_lossy())
        .map_err(|cause| Misuse(format!("--link: {cause}")))?
    else {
        return open_pseudo_port(args).map(Port::Serial);
    };
    if address.transport == Transport::Udp && !args.device.has(Ability::Datagrams) {
        return Err(Misuse("only --device philips speaks over UDP".into()).into());
    }
    let end = NetworkEnd::open(&address)
        .with_context(|| format!("{address} cannot be opened; choose another address or port"))?;
    let _ = console::print(|out| writeln!(out, "{address}"));
    Ok(Port::Network(end))
}

fn open_pseudo_port(args: &Args) -> anyhow::Result<PseudoPort> {
    let mut port = PseudoPort::open().context("no pseudo-terminal can be opened")?;
    if let Some(link) = &args.link {
        // Only a link that leads nowhere, as a killed simulator leaves, is replaced.
        if link.is_symlink()
            && (!link.exists() || link.read_link().is_ok_and(|target| target == port.path))
        {
            fs::remove_file(link)?;
        }
        port.link(link).with_context(|| {
            format!(
                "{} cannot be made a link; choose a name that is free",
                link.display()
            )
        })?;
    }
    // The path is for whoever is still listening.
    let _ = console::print(|out| {
        writeln!(
            out,
            "{}",
            args.link.as_ref().unwrap_or(&port.path).display()
        )
    });
    Ok(port)
}

fn play(args: &Args, player: &mut Player) -> anyhow::Result<()> {
    let signals = ProcessSignals::catch()?;
    let start_command = args.device.commands.start;
    let mut port = Some(plug_in(args)?);
    let mut start = None;
    let mut heard = Vec::new();
    let mut is_started = !args.wait_for_start || start_command.is_empty();
    while !signals.should_end() && !signals.has_hung_up() {
        std::thread::sleep(STEP);
        let news = port.as_mut().and_then(Port::read);
        let is_open = news.is_some();
        if let Some(news) = news {
            player.hear(&news);
            heard.extend(news);
            is_started |= !start_command.is_empty()
                && heard
                    .windows(start_command.len())
                    .any(|bytes| bytes == start_command);
            heard.drain(..heard.len().saturating_sub(start_command.len()));
            start = start.or(is_started.then(Instant::now));
        }
        let Some(time_s) = start.map(|start| start.elapsed().as_secs_f64()) else {
            continue;
        };
        if args.seconds.is_some_and(|seconds| time_s > seconds) {
            break;
        }
        let faults = args.faults_at(time_s);
        let bytes = player.bytes_until(time_s, &faults);
        match (&mut port, faults.contains(&InjectedFault::Unplug)) {
            (_, true) => port = None,
            (None, false) => port = Some(plug_in(args)?),
            // As on a real line, what nobody takes is lost.
            (Some(port), false) if is_open => port.write(&bytes),
            (Some(_), false) => {}
        }
    }
    Ok(())
}
