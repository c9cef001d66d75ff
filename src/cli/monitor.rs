//! `bedside monitor`.

use std::process::ExitCode;

use super::config::Config;
use super::console::Misuse;
use super::live::{self, LiveArgs, Sources};
use super::options::AnalysisArgs;
use super::values::{self, BAUDS, RATES_HZ, device_parser, within};
use crate::capture::{self, PortPlan};
use crate::devices::{self, Device, DeviceSettings};
use crate::signal::names::Choice;
use crate::signal::printable;

/// Watch serial devices, all on one patient
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside monitor /dev/ttyUSB0
  bedside monitor /dev/ttyUSB0 /dev/ttyUSB1 --device venturi,contec --record night.mcap
  bedside monitor cpap oximeter --config ward.toml --headless --on-alarm ./page-nurse")]
pub struct Args {
    /// Serial ports, or devices that the settings file names
    #[arg(value_name = "PORT", required = true)]
    ports: Vec<String>,
    #[command(flatten)]
    lines: PortArgs,
    #[command(flatten)]
    live: LiveArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Ports")]
pub struct PortArgs {
    /// The wire format of each port, in order [default: found by listening]
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = device_parser(true))]
    device: Vec<Option<&'static Device>>,
    /// The line speed: one for all ports, or one for each
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(BAUDS))]
    baud: Vec<u32>,
    /// Frames a second: one for all ports whose frames do not say, or one for each [default: measured]
    #[arg(long, value_name = "HZ", value_delimiter = ',', value_parser = within(RATES_HZ))]
    rate: Vec<f64>,
    /// Take this column of a text device, by name or by position from 1, as ecg, resp, flow, spo2 and so on
    #[arg(long, value_name = "KIND=NAME", value_parser = values::choice)]
    signal: Vec<Choice>,
}

/// How to open each port, and what to call it and how to read it.
type Plans = (Vec<PortPlan>, Vec<(String, DeviceSettings)>);

impl PortArgs {
    pub fn plans(&self, ports: &[String], config: &Config) -> Result<Plans, Misuse> {
        for (flag, count, may_be_one) in [
            ("--device", self.device.len(), false),
            ("--baud", self.baud.len(), true),
            ("--rate", self.rate.len(), true),
        ] {
            if count != 0 && count != ports.len() && !(may_be_one && count == 1) {
                return Err(Misuse(format!(
                    "{flag} has {count} values for {} ports. Give one for each port, in order; `--device auto` leaves one to detection",
                    ports.len()
                )));
            }
        }
        let plan = |(index, port): (usize, &String)| {
            let named = config.devices.get(port);
            let device = self
                .device
                .get(index)
                .copied()
                .flatten()
                .or_else(|| devices::by_name(named?.device.as_ref()?));
            let baud = self
                .baud
                .get(index)
                .or(self.baud.first())
                .copied()
                .or_else(|| named?.baud);
            let rate_hz = self
                .rate
                .get(index)
                .or(self.rate.first())
                .copied()
                .or_else(|| named?.rate);
            let own = named
                .iter()
                .flat_map(|named| &named.signals)
                .filter_map(|text| values::choice(text).ok());
            let settings = DeviceSettings {
                rate_hz,
                is_rate_shared: self.rate.len() == 1 && ports.len() > 1,
                venturi: config.venturi.clone().unwrap_or_default(),
                signals: own.chain(self.signal.clone()).collect(),
            };
            (
                PortPlan {
                    path: named.map_or_else(|| port.into(), |named| named.port.clone()),
                    device,
                    baud,
                },
                (printable(port), settings),
            )
        };
        Ok(ports.iter().enumerate().map(plan).unzip())
    }
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let config = args.analysis.config()?;
    let (plans, ports) = args.lines.plans(&args.ports, &config)?;
    live::run(
        &args.live,
        &config,
        &args.analysis,
        Sources {
            ports,
            is_demo: false,
            start: |inlets: &mut _, can_call: bool| {
                Ok(capture::spawn_ports(inlets, &plans, !can_call)?)
            },
        },
    )
}
