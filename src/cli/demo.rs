//! `bedside demo`.

use std::process::ExitCode;

use super::demo_ward;
use super::live::{self, LiveArgs, Sources};
use super::options::AnalysisArgs;
use super::values::within;
use crate::analysis::Profile;
use crate::capture;
use crate::devices::DeviceSettings;
use crate::simulate::{DemoBed, Scenario};
use crate::station::MOST_BEDS;

/// Watch a simulated patient
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bedside demo\n  bedside demo --scenario arrest\n  bedside demo --beds 12\n  bedside demo --headless --unpaced --seconds 3600 --record hour.mcap"
)]
pub struct Args {
    /// Who the patient is [default: apnea, and a mix with --beds]
    #[arg(long, value_name = "NAME", value_enum)]
    scenario: Option<Scenario>,
    /// Show a station with so many patients
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_BEDS as i64), conflicts_with_all = ["unpaced", "record", "record_dir", "patient", "name"])]
    beds: Option<u16>,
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
    let mut analysis = args.analysis.clone();
    analysis.profile = analysis
        .profile
        .or((args.scenario == Some(Scenario::Neonate)).then_some(Profile::Neonate));
    let config = analysis.config()?;

    if let Some(beds) = args.beds {
        let plan = demo_ward::Plan {
            beds,
            scenario: args.scenario,
            seed: args.seed,
            seconds: args.seconds,
        };
        return demo_ward::run(&plan, &args.live, &config, &analysis);
    }
    let bed = DemoBed::new(args.scenario.unwrap_or_default(), args.seed);
    let ports = bed
        .port_names()
        .map(|name| (name.into(), DeviceSettings::default()))
        .collect();
    let start = |inlets: &mut _, _| {
        Ok(capture::spawn_demo(
            inlets,
            bed,
            args.seconds.unwrap_or(f64::MAX),
            !args.unpaced,
        )?)
    };
    live::run(
        &args.live,
        &config,
        &analysis,
        Sources {
            ports,
            place: None,
            start,
        },
    )
}
