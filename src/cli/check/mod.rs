//! `bedside check`.

mod bundle;
mod expectation;
mod listening;
mod measures;
mod ports;
mod record;
mod result;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use self::expectation::Expectation;
use self::listening::{Heard, Listening};
use self::record::Circumstances;
use self::result::CheckResult;
use super::console;
use super::monitor::PortArgs;
use super::options::AnalysisArgs;
use super::values::within;
use crate::capture::{self, Inlets, Refusal, Transcript};
use crate::checks::Verdict;
use crate::formats::bundle::Capture;
use crate::report::OutputFile;
use crate::report::json::write_line;

const USUAL_S: f64 = 10.0;
/// Long enough for a cuff measurement, or for the slowest alarm after a normal start.
const LONGEST_WAIT_S: f64 = 120.0;
const SECONDS: std::ops::RangeInclusive<f64> = 0.5..=86_400.0;

/// List the serial ports, or test the device on one
#[derive(clap::Args)]
#[command(after_help = "The exit status is 1 if any check fails.

Examples:
  bedside check
  bedside check /dev/ttyUSB0
  bedside check /dev/ttyACM0 --device text --seconds 20 --json
  bedside check /dev/ttyUSB0 --expect heart_rate=72,spo2=97+-1 --report check.html --operator AB
  bedside check /dev/ttyUSB0 --bundle fault.zip")]
pub struct Args {
    /// A serial port, mic://, a URL such as tcp://HOST:PORT, a device that the settings file names, or a bundle
    port: Option<String>,
    /// How long to listen [default: 10, or up to 120 until all that is expected has come]
    #[arg(long, value_name = "N", value_parser = within(SECONDS))]
    seconds: Option<f64>,
    /// Fail unless this is measured: a limit's key, ecg_mv, tidal_ml, cuff_mmhg or cuff_leak, as in spo2=97+-1, or alarm=KIND
    #[arg(long, value_name = "KEY=VALUE", value_delimiter = ',', value_parser = Expectation::parse, requires = "port")]
    expect: Vec<Expectation>,
    /// Write a page to sign
    #[arg(long, value_name = "FILE.html", requires = "port")]
    report: Option<PathBuf>,
    /// Who does the check, for that page
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// Gather the bytes and all else that someone needs to understand this port from afar
    #[arg(long, value_name = "FILE.zip", requires = "port")]
    bundle: Option<PathBuf>,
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
        return console::print(|out| ports::list(out, args.json)).map(|()| ExitCode::SUCCESS);
    };
    let analysis = AnalysisArgs::with_config(args.config.clone());
    let config = analysis.config()?;
    let (plans, mut ports) = args.lines.plans(std::slice::from_ref(port), &config)?;
    let (plan, (name, mut settings)) = (&plans[0], ports.remove(0));
    let prepare = |path: &Option<PathBuf>| {
        let inputs = || {
            [plan.path.as_path()]
                .into_iter()
                .chain(args.config.as_deref())
        };
        path.as_deref()
            .map(|path| OutputFile::prepare(path, inputs()))
            .transpose()
    };
    let report_file = prepare(&args.report)?;
    let bundle_file = prepare(&args.bundle)?;

    let mut inlets = Inlets::default();
    let transcript = Transcript::default();
    inlets.transcript = bundle_file.is_some().then(|| transcript.clone());
    let mut seconds = args.seconds;
    let earlier = Capture::read(&plan.path)?;
    let started = match &earlier {
        Some(capture) => {
            settings = capture.settings_with(&settings);
            seconds = seconds.or(Some(
                capture.seconds.clamp(*SECONDS.start(), *SECONDS.end()),
            ));
            capture::spawn_playback(&mut inlets, capture.entries(plan.device))?;
            Ok(Refusal::default())
        }
        None => capture::spawn_ports(&mut inlets, &plans, true),
    };
    let circumstances = Circumstances::now(&plan.path, args.operator.as_deref(), earlier.as_ref());
    let listening = Listening {
        port: (name.clone(), settings.clone()),
        analysis: &analysis,
        config: &config,
        expected: &args.expect,
        shortest_s: seconds.unwrap_or(USUAL_S),
        longest_s: seconds.unwrap_or(LONGEST_WAIT_S),
    };
    let mut heard = match started {
        Ok(refusal) => listening.run(inlets, &refusal)?,
        Err(error) => Heard::nothing(error),
    };
    let status = heard.last.as_ref().map(|last| &last.status);
    expectation::judge(&mut heard.checks, &args.expect, &heard.measurements, status);
    let result = CheckResult {
        port,
        heard,
        expected: &args.expect,
    };
    console::print(|out| match args.json {
        true => write_line(out, &result.json()),
        false => result.write_text(out),
    })?;

    if let Some(file) = report_file {
        file.write(|out| circumstances.write_report(out, &result))?;
    }
    if let Some((file, path)) = bundle_file.zip(args.bundle.as_deref()) {
        let mut capture = transcript.capture();
        capture.port = name;
        capture.settings = settings;
        let packed = bundle::pack(capture, &circumstances, &result, args.config.as_deref())?;
        file.write(|out| out.write_all(&packed.zip))?;
        console::say("bedside", &format!("{} holds:", path.display()));
        let _ = io::stderr().write_all(packed.contents.as_bytes());
    }
    Ok(match result.verdict() {
        Verdict::Fail => ExitCode::FAILURE,
        _ => ExitCode::SUCCESS,
    })
}
