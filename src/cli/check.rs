//! `bedside check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use serde_json::json;

use super::console::{self, Progress};
use super::live;
use super::monitor::PortArgs;
use super::options::AnalysisArgs;
use super::stay_report;
use super::values::within;
use crate::capture::{self, Inlets};
use crate::checks::{Check, Verdict};
use crate::devices::LinkStatus;
use crate::formats::InputError;
use crate::monitor::{self, Given, LivePlan, ProcessSignals, Stop, StopReason};
use crate::report::json::write_line;
use crate::signal::printable;

const DUMP_BYTES: usize = 64;
const DUMP_ROW_BYTES: usize = 16;

/// List the serial ports, or test the device on one
#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 1 if any check fails.\n\nExamples:\n  bedside check\n  bedside check /dev/ttyUSB0\n  bedside check /dev/ttyACM0 --device text --seconds 20 --json"
)]
pub struct Args {
    /// A serial port, a URL such as tcp://HOST:PORT, or a device that the settings file names
    port: Option<String>,
    /// How long to listen
    #[arg(long, value_name = "N", default_value = "10", value_parser = within(0.5..=86_400.0))]
    seconds: f64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// A TOML file of calibration and named devices
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    lines: PortArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let Some(port) = &args.port else {
        return console::print(|out| list(out, args.json)).map(|()| ExitCode::SUCCESS);
    };
    let analysis = AnalysisArgs::with_config(args.config.clone());
    let config = analysis.config()?;
    let (plans, ports) = args.lines.plans(std::slice::from_ref(port), &config)?;
    let mut inlets = Inlets::default();
    let signals = ProcessSignals::catch()?;
    let (link, checks) = match capture::spawn_ports(&mut inlets, &plans, true) {
        Err(error) => (None, vec![failed_link(error)]),
        Ok(refusal) => {
            let (monitor, _) = monitor::start_live(
                LivePlan {
                    bed: "check".into(),
                    ports,
                    clock: live::wall_clock(),
                    stay: analysis.stay_plan(&config, Given::default(), None),
                    write_report: stay_report::writer(true),
                    is_demo: false,
                    recording: None,
                    can_call: false,
                    pager: None,
                    has_loudspeaker: false,
                    stop: Stop::default(),
                },
                inlets,
            )?;
            let start = Instant::now();
            let progress = Progress::new();
            while start.elapsed().as_secs_f64() < args.seconds
                && !signals.should_end()
                && !signals.has_hung_up()
                && refusal.error().is_none()
            {
                progress.set(start.elapsed().as_secs_f64() / args.seconds);
                std::thread::sleep(Duration::from_millis(50));
            }
            let outcome = monitor.stop(StopReason::Finished)?.outcome;
            let mut links = outcome
                .map_err(|(change, _)| anyhow::anyhow!(change.alarm.text))?
                .links;
            match refusal.error() {
                Some(error) => (None, vec![failed_link(error)]),
                None => links
                    .pop()
                    .map(|(link, checks)| (Some(link), checks))
                    .unwrap_or_default(),
            }
        }
    };
    let verdict = checks
        .iter()
        .map(|check| check.verdict)
        .max()
        .unwrap_or(Verdict::Fail);
    let is_unknown = checks
        .iter()
        .any(|check| check.name == "protocol" && check.verdict == Verdict::Fail);
    let unknown = match &link {
        Some(link) if is_unknown => &link.tail[link.tail.len().saturating_sub(DUMP_BYTES)..],
        _ => &[],
    };
    console::print(|out| {
        if args.json {
            write_json(out, port, verdict, link.as_ref(), &checks, unknown)
        } else {
            write_text(out, port, verdict, &checks, unknown)
        }
    })?;
    Ok(if verdict == Verdict::Fail {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}

fn failed_link(error: InputError) -> Check {
    Check {
        signal: None,
        name: "link",
        verdict: Verdict::Fail,
        detail: error.cause,
        advice: Some(error.remedy),
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(" ")
}

fn write_json(
    out: &mut dyn Write,
    port: &str,
    verdict: Verdict,
    link: Option<&LinkStatus>,
    checks: &[Check],
    unknown: &[u8],
) -> io::Result<()> {
    let known = link.filter(|link| link.device.is_some());
    let report = json!({
        "port": port,
        "verdict": verdict,
        "device": known.and_then(|link| link.device).map(|device| device.name),
        "baud": known.map(|link| link.baud),
        "measured_hz": link.and_then(|link| link.measured_hz),
        "counts": link.map(|link| link.counts),
        "checks": checks,
        "unknown_hex": (!unknown.is_empty()).then(|| hex(unknown)),
    });
    write_line(out, &report)
}

fn write_text(
    out: &mut dyn Write,
    port: &str,
    verdict: Verdict,
    checks: &[Check],
    unknown: &[u8],
) -> io::Result<()> {
    for check in checks {
        writeln!(
            out,
            "{}  {:<22} {}",
            check.verdict.word(),
            check.title(),
            printable(&check.detail)
        )?;
        check.advice.iter().try_for_each(|advice| {
            writeln!(out, "      -> {}.", advice.replace('\n', "\n         "))
        })?;
    }
    if !unknown.is_empty() {
        writeln!(out, "\nThe last bytes:")?;
    }
    for row in unknown.chunks(DUMP_ROW_BYTES) {
        let text: String = row
            .iter()
            .map(|&byte| {
                if byte.is_ascii_graphic() || byte == b' ' {
                    char::from(byte)
                } else {
                    '.'
                }
            })
            .collect();
        writeln!(out, "  {:<1$}  {text}", hex(row), 3 * DUMP_ROW_BYTES)?;
    }
    writeln!(out, "\n{}: {}", printable(port), verdict.word())
}

fn list(out: &mut dyn Write, as_json: bool) -> io::Result<()> {
    let ports = capture::list_ports();
    if as_json {
        return write_line(out, &json!({"ports": ports}));
    }
    for port in &ports {
        let identity: Vec<&str> = [&port.usb_id, &port.product, &port.serial_number]
            .into_iter()
            .flatten()
            .map(String::as_str)
            .collect();
        let identity = if identity.is_empty() {
            "not USB".into()
        } else {
            printable(&identity.join(" "))
        };
        writeln!(
            out,
            "{:<16} {identity:<40} {}",
            printable(&port.port),
            port.problem.as_deref().unwrap_or("can be opened")
        )?;
    }
    match ports.iter().max_by_key(|port| port.usb_id.is_some()) {
        Some(port) => writeln!(
            out,
            "\nTest one with `bedside check {}`.",
            printable(&port.port)
        ),
        None => writeln!(
            out,
            "No serial port is found. Plug the device in with a cable that carries data, or practise with `bedside simulate`."
        ),
    }
}
