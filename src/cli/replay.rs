//! `bedside replay`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::options::{self, AnalysisArgs, FileArgs, ScreenArgs};
use super::values::within;
use super::{bed, console};
use crate::monitor::{self, ProcessSignals, ReplayPlan, SPEEDS};
use crate::review;
use crate::ui::{self};

/// Watch recorded files on the monitor
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bedside replay night.mcap --from 02:10\n  bedside replay bed4\n  bedside replay DATALOG/20260301 --speed 30\n  bedside replay oximeter.csv nirs.csv --shift spo2=auto"
)]
pub struct Args {
    /// Files of one patient, a ResMed folder, or the name of a running monitor for its stay so far
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// How many times faster than real time, from 0.25 to 1000
    #[arg(long, value_name = "X", default_value = "1", value_parser = within(SPEEDS[0]..=SPEEDS[SPEEDS.len() - 1]))]
    speed: f64,
    /// Start at this time: 02:14 on the recording's clock, +1:30:00 from its start, or seconds
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Where view 9 keeps your edits [default: FILE.review.json]
    #[arg(long, value_name = "FILE.json", help_heading = "Review")]
    review: Option<PathBuf>,
    /// The name that your edits are signed with [default: your login name]
    #[arg(long, value_name = "NAME", help_heading = "Review")]
    reviewer: Option<String>,
    #[command(flatten)]
    screen: ScreenArgs,
    #[command(flatten)]
    files: FileArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let paths = match &args.paths[..] {
        [name]
            if !name.exists()
                && let Some(stay) = bed::recording_of(&name.to_string_lossy())? =>
        {
            vec![stay]
        }
        paths => paths.to_vec(),
    };
    let (source, settings) = options::open(
        &paths,
        &args.files,
        &args.analysis,
        &args.analysis.config()?,
    )?;
    source.require_signals()?;
    let from_s = options::time_s("--from", args.from.as_deref(), source.header().clock)?;
    console::require_terminal()?;
    let signals = ProcessSignals::catch()?;
    ui::restore_on_panic();
    let login = || {
        std::env::var("USER")
            .or_else(|_| std::env::var("LOGNAME"))
            .ok()
    };
    let plan = ReplayPlan {
        title: console::title(&args.paths),
        speed: args.speed,
        from_s,
        review_path: args
            .review
            .clone()
            .unwrap_or_else(|| review::beside(&paths[0])),
        reviewer: args
            .reviewer
            .clone()
            .or_else(login)
            .unwrap_or_else(|| format!("user {}", rustix::process::getuid().as_raw())),
    };
    let (monitor, subscription) = monitor::start_replay(source, settings, plan)?;
    let ending = ui::run_here(
        monitor.handle.clone(),
        subscription,
        args.screen.look(),
        ui::Role::Replay,
        &signals,
    )?;
    if matches!(
        ending,
        ui::Ending::MonitorGone | ui::Ending::MonitorStopped(_)
    ) {
        // Only then is there an error to hear of. Otherwise a long seek would delay the exit.
        monitor.stop()??;
    }
    Ok(ExitCode::SUCCESS)
}
