//! `bedside demo`.

use std::process::ExitCode;

use super::live::{self, LiveArgs, Sources};
use super::options::AnalysisArgs;
use super::values::within;
use crate::analysis::Profile;
use crate::capture;
use crate::devices::DeviceSettings;
use crate::simulate::{Scenario, Ward};

/// Watch a simulated patient
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bedside demo\n  bedside demo --scenario arrest\n  bedside demo --headless --unpaced --seconds 3600 --record hour.mcap"
)]
pub struct Args {
    /// Who the patient is
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    scenario: Scenario,
    /// The same seed gives the same patient
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// End after this much of the patient's time
    #[arg(long, value_name = "N", value_parser = within(0.0..=1e8))]
    seconds: Option<f64>,
    /// Run as fast as the computer can
    #[arg(long, requires = "seconds")]
    unpaced: bool,
    #[command(flatten)]
    live: LiveArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (ward, mut analysis) = (Ward::new(args.scenario, args.seed), args.analysis.clone());
    analysis.profile = analysis.profile.or((args.scenario == Scenario::Neonate).then_some(Profile::Neonate));
    let ports = ward.port_names().map(|name| (name.into(), DeviceSettings::default())).collect();
    let start =
        |inlets: &mut _| Ok(capture::spawn_demo(inlets, ward, args.seconds.unwrap_or(f64::MAX), !args.unpaced)?);
    live::run(&args.live, analysis.settings(&analysis.config()?, None)?, Sources { ports, is_demo: true, start })
}
