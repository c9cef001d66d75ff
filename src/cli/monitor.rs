//! `bedside monitor`.

use std::net::IpAddr;
use std::process::ExitCode;

use super::config::Config;
use super::console::{self, Misuse};
use super::feed_ward;
use super::live::{self, LiveArgs, Sources};
use super::options::AnalysisArgs;
use super::values::{self, BAUDS, GIVEN_RATES_HZ, device_parser, within};
use crate::capture::{self, Address, Pipe, Place, PortPlan, Refusal, Transport};
use crate::devices::Ability;
use crate::devices::{self, Device, DeviceSettings};
use crate::signal::names::Choice;
use crate::signal::printable;

/// Watch devices on serial ports or on a network, all on one patient
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside monitor /dev/ttyUSB0
  bedside monitor /dev/ttyUSB0 /dev/ttyUSB1 --device venturi,contec --record night.mcap
  bedside monitor /dev/ttyUSB0 --headless --on-alarm ./page-nurse
    bedside monitor mic:// --cuff-range 180:40
  bedside monitor tcp://192.0.2.7:4601 --device mindray
  bedside monitor listen://192.0.2.1:2575 --peer 192.0.2.9 --every-bed")]
pub struct Args {
    /// Serial ports; mic://, a FIFO or - for standard input; tcp://, rfc2217://, udp:// or listen:// with HOST:PORT; or devices that the settings file names
    #[arg(value_name = "PORT", required = true)]
    ports: Vec<String>,
    /// Run a monitor for each bed of an HL7 feed, and show them as a station
    #[arg(long, help_heading = "Ports", conflicts_with_all = ["bed", "record", "patient"])]
    every_bed: bool,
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
    #[arg(long, value_name = "HZ", value_delimiter = ',', value_parser = within(GIVEN_RATES_HZ))]
    rate: Vec<f64>,
    /// Take this column of a text device, by name or by position from 1, as ecg, resp, flow, spo2 and so on
    #[arg(long, value_name = "KIND=NAME", value_parser = values::choice)]
    signal: Vec<Choice>,
    /// Which bed of an HL7 feed
    #[arg(long, value_name = "NAME")]
    bed: Option<String>,
    /// Let only these addresses dial a listen:// port
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    peer: Vec<IpAddr>,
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
        if ports.iter().filter(|port| *port == "-").count() > 1 {
            return Err(Misuse(
                "standard input can be only one of the ports. Use a FIFO for the other".into(),
            ));
        }
        let plans: Plans = ports
            .iter()
            .enumerate()
            .map(|(index, port)| self.plan(index, port, ports.len(), config))
            .collect::<Result<_, _>>()?;
        let listens = |plan: &PortPlan| {
            plan.address
                .as_ref()
                .is_some_and(|address| address.transport == Transport::Listen)
        };
        if !self.peer.is_empty() && !plans.0.iter().any(listens) {
            return Err(Misuse(
                "--peer names who may dial a listen:// port, and there is none. Leave it out"
                    .into(),
            ));
        }
        if self.bed.is_some() && plans.0.iter().all(|plan| plan.bed.is_none()) {
            return Err(Misuse("--bed chooses a bed of an HL7 feed. Add --device hl7, or use --name to name this bed".into()));
        }
        for warning in plans.0.iter().filter_map(PortPlan::warning) {
            console::say("warning", &warning);
        }
        Ok(plans)
    }

    fn plan(
        &self,
        index: usize,
        port: &str,
        port_count: usize,
        config: &Config,
    ) -> Result<(PortPlan, (String, DeviceSettings)), Misuse> {
        let named = config.devices.get(port);
        let path = named.map_or_else(|| port.into(), |named| named.port.clone());
        let misuse = |cause: &str| Misuse(format!("{}: {cause}", printable(port)));
        let pipe = Pipe::at(&path);
        if pipe == Some(Pipe::StandardInput) {
            capture::take_standard_input();
        }
        let address = match pipe {
            Some(_) => None,
            None => Address::parse(&path.to_string_lossy()).map_err(|cause| misuse(&cause))?,
        };
        let given = self
            .device
            .get(index)
            .copied()
            .flatten()
            .or_else(|| devices::by_name(named?.device.as_ref()?));
        let device = match (address.as_ref().map(|address| address.transport), given) {
            (Some(Transport::Udp), Some(device)) if !device.has(Ability::Datagrams) => {
                return Err(misuse(
                    "only a Philips monitor is read over UDP. Leave out --device",
                ));
            }
            (Some(Transport::Udp), None) => devices::by_name("philips"),
            (Some(Transport::Listen), None) => devices::by_name("hl7"),
            (_, Some(device)) if pipe.is_some() && device.has(Ability::NamesPatients) => {
                return Err(misuse(
                    "HL7 needs a connection that takes replies. Use tcp:// or listen://",
                ));
            }
            (_, given) => given,
        };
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
        let bed = if device.is_some_and(|device| device.has(Ability::ManyBeds)) {
            self.bed.clone()
        } else {
            None
        };
        let settings = DeviceSettings {
            rate_hz,
            is_rate_shared: self.rate.len() == 1 && port_count > 1,
            venturi: config.venturi.clone().unwrap_or_default(),
            signals: own.chain(self.signal.clone()).collect(),
            bed: bed.clone(),
        };
        let plan = PortPlan {
            path,
            address,
            pipe,
            device,
            baud,
            peers: self.peer.clone(),
            bed,
        };
        Ok((plan, (printable(port), settings)))
    }
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let config = args.analysis.config()?;
    let (plans, ports) = args.lines.plans(&args.ports, &config)?;
    if args.every_bed {
        return match &plans[..] {
            [plan]
                if plan
                    .device
                    .is_some_and(|device| device.has(Ability::ManyBeds)) =>
            {
                feed_ward::run(plan, &args.live, &config, &args.analysis)
            }
            _ => Err(Misuse("--every-bed needs one port, with --device hl7".into()).into()),
        };
    }
    let mut refusal = Refusal::default();
    let start = |inlets: &mut _, can_call: bool| {
        refusal = capture::spawn_ports(inlets, &plans, !can_call)?;
        Ok(())
    };
    let outcome = live::run(
        &args.live,
        &config,
        &args.analysis,
        Sources {
            ports,
            place: Some(Place::of(&plans)),
            start,
        },
    );
    match refusal.error() {
        Some(error) => Err(error.into()),
        None => outcome,
    }
}
