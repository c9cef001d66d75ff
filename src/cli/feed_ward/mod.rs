//! `bedside monitor --every-bed`: a whole monitor for each bed of a feed, and a station that shows them.

mod bed;
mod beds;
mod places;
#[cfg(test)]
mod tests;

use std::process::ExitCode;
use std::thread;

use self::bed::BedPlan;
use self::beds::Beds;
use super::config::Config;
use super::console::Misuse;
use super::live::{self, LiveArgs};
use super::options::AnalysisArgs;
use super::{demo_ward, station};
use crate::capture::{self, Place, PortPlan, WardRouter, wall_s};
use crate::devices::hl7::{self, Directory, KeptBed};
use crate::monitor::{ProcessSignals, Stop, StopReason, kept_at, new_run, socket, state_folder};
use crate::station::{Feed, Station, Ward};

/// The beds that earlier runs have named, and the names of those that have a patient.
struct KeptWard {
    directory: Directory,
    occupied: Vec<String>,
}

impl KeptWard {
    fn read(folder: Option<&std::path::Path>, place: &Place, now_unix_s: f64) -> Self {
        let mut beds = Vec::new();
        let mut occupied = Vec::new();
        for (name, stay) in folder
            .map(|folder| kept_at(folder, place))
            .unwrap_or_default()
        {
            let feed = stay.feeds.values().next().cloned();
            // Without its bed, no message could be given to it.
            if stay.has_patient(now_unix_s) && feed.as_ref().is_some_and(|feed| feed.bed.is_some())
            {
                occupied.push(name.clone());
            }
            beds.push(KeptBed { name, feed });
        }
        Self {
            directory: Directory::new(beds, socket::file_name),
            occupied,
        }
    }
}

pub fn run(
    port: &PortPlan,
    args: &LiveArgs,
    config: &Config,
    analysis: &AnalysisArgs,
) -> anyhow::Result<ExitCode> {
    analysis.settings(config, None)?;
    let signals = ProcessSignals::catch()?;
    let pager = args.paging.plan(config)?;
    if !args.headless && (args.record_dir.is_some() || args.can_call(pager.is_some())) {
        let words = "a ward that records, pages, publishes or charts must not end with its terminal. Add --headless, and look at it with `bedside station`";
        return Err(Misuse(words.into()).into());
    }
    let stop = Stop::on_any_panic();
    let plan = BedPlan {
        port,
        place: Place::of(std::slice::from_ref(port)),
        args,
        config,
        analysis,
        broker: args.broker()?,
        charts: args.charts()?,
    };
    demo_ward::allow_many_files();
    let feed = capture::Feed::open(port, &hl7::DEVICE)?;
    if let Some(error) = &feed.first_error
        && !args.can_call(pager.is_some())
    {
        return Err(error.clone().into());
    }
    let kept = KeptWard::read(state_folder().ok().as_deref(), &plan.place, wall_s());
    let mut beds = Beds::new(plan, WardRouter::new(feed, kept.directory));
    let mut ward = Ward::new(
        port.path.to_string_lossy().into(),
        new_run(),
        live::wall_clock(),
        &config.station.beds,
    );
    ward.set_alarms(config.alarms.clone());
    // It pages for every bed of this machine, and for one that is lost or never comes.
    let station = Station::start(ward, Feed::from_this_machine()?, pager, None, &stop)?;
    let code = thread::scope(|scope| {
        scope.spawn(|| {
            if let Err(error) = beds.watch(&kept.occupied, &stop) {
                stop.set(StopReason::Failed(error.to_string()));
            }
        });
        let code = station::attend(
            station,
            (!args.headless).then_some(&args.screen),
            (false, station::user_at_host()),
            &stop,
        );
        stop.set(if signals.should_end() {
            signals.stop_reason()
        } else {
            StopReason::Asked
        });
        code
    });
    beds.finish(stop.reason().unwrap_or(&StopReason::Asked))?;
    code
}
