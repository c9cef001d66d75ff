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
use crate::charting::ChartFile;
use crate::devices::hl7::{self, Directory, KeptBed};
use crate::monitor::{
    FoundStay, ProcessSignals, Stop, StopReason, kept_at, new_run, socket, state_folder,
};
use crate::signal::printable;
use crate::station::{Feed, Station, Ward};

/// The beds that earlier runs have named.
struct KeptWard {
    directory: Directory,
    /// Those that have a patient, or have yet to tell a receiver of an alarm, and so cannot wait for a message.
    to_resume: Vec<String>,
}

impl KeptWard {
    fn read(
        folder: Option<&std::path::Path>,
        place: &Place,
        now_unix_s: f64,
        owes_receiver: impl Fn(&FoundStay) -> bool,
    ) -> Self {
        let mut beds = Vec::new();
        let mut to_resume = Vec::new();
        for found in folder
            .map(|folder| kept_at(folder, place))
            .unwrap_or_default()
        {
            let feed = found.stay.feeds.values().next().cloned();
            // Without its bed, no message could be given to it.
            let can_be_reached = feed.as_ref().is_some_and(|feed| feed.bed.is_some());
            let has_work = found.stay.has_patient(now_unix_s)
                || (found.stay.is_empty && owes_receiver(&found));
            if can_be_reached && has_work {
                to_resume.push(found.bed.clone());
            }
            beds.push(KeptBed {
                name: found.bed,
                feed,
            });
        }
        Self {
            directory: Directory::new(beds, socket::file_name),
            to_resume,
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
    let owes_receiver = |found: &FoundStay| {
        plan.charts.hl7.is_some() && ChartFile::has_entries_at(&found.chart_path)
    };
    let kept = KeptWard::read(
        state_folder().ok().as_deref(),
        &plan.place,
        wall_s(),
        owes_receiver,
    );
    let mut beds = Beds::new(plan, WardRouter::new(feed, kept.directory));
    let mut ward = Ward::new(
        printable(args.name.as_deref().unwrap_or(&port.path.to_string_lossy())),
        new_run(),
        live::wall_clock(),
        &config.station.beds,
    );
    ward.set_alarms(config.alarms.clone());
    // It pages for every bed of this machine, and for one that is lost or never comes.
    let station = Station::start(ward, Feed::from_this_machine()?, pager, None, &stop)?;
    let code = thread::scope(|scope| {
        scope.spawn(|| {
            if let Err(error) = beds.watch(&kept.to_resume, &stop) {
                stop.set(StopReason::Failed(error.to_string()));
            }
        });
        let code = station::attend(
            station,
            &args.screen,
            args.headless,
            station::desk(false, None),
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
