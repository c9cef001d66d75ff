//! `bedside monitor --every-bed`: a whole monitor for each bed of a feed, and a station that shows them.

use std::process::ExitCode;
use std::thread;

use super::config::Config;
use super::console::Misuse;
use super::live::{self, LiveArgs};
use super::options::AnalysisArgs;
use super::{chart, console, demo_ward, station, stay_report};
use crate::capture::{self, Inlets, PortPlan, WardRouter};
use crate::charting::{ChartPlan, Charting};
use crate::devices::{DeviceSettings, hl7};
use crate::monitor::socket::{self, Service, Socket};
use crate::monitor::{
    self, BedIdentity, Given, LivePlan, ProcessSignals, Publishers, RecordingPlan, Stop,
    StopReason, Supervised, Target, new_run,
};
use crate::network::Broker;
use crate::station::{Feed, Station, Ward};
use crate::ui::{self};

/// Each takes several threads and files, and a feed could name beds without end.
const MOST_FEED_BEDS: usize = 64;

/// What each bed is started with.
struct WardPlan<'a> {
    port: &'a PortPlan,
    args: &'a LiveArgs,
    config: &'a Config,
    analysis: &'a AnalysisArgs,
    broker: Option<Broker>,
    charts: ChartPlan,
    stop: Stop,
}

struct RunningBed {
    monitor: Supervised,
    publishers: Publishers,
    charting: Charting,
    station_socket: Option<Socket>,
    /// Those of `bedside bed` and `bedside attach`, which last as long as these do.
    _sockets: [Option<Socket>; 2],
}

impl WardPlan<'_> {
    fn start(&self, name: String, inlets: Inlets) -> anyhow::Result<RunningBed> {
        let recording = self.args.record_dir.clone().map(|folder| RecordingPlan {
            target: Target::Folder(folder),
            settings: self.config.recording,
            bed: name.clone(),
            may_wait: false,
        });
        let (monitor, _) = monitor::start_live(LivePlan {
            bed: name.clone(),
            inlets,
            ports: vec![(
                self.port.path.to_string_lossy().into(),
                DeviceSettings::default(),
            )],
            clock: live::wall_clock(),
            stay: self.analysis.stay_plan(
                self.config,
                Given {
                    ports: 1,
                    ..Given::default()
                },
                true,
            ),
            write_report: stay_report::writer(false),
            is_demo: false,
            recording,
            can_call: true,
            pager: None,
            stop: self.stop.clone(),
        })?;
        let handle = &monitor.handle;
        let request_socket = live::take_requests(&name, handle)?;
        let attach_socket = socket::listen(Service::Screens, &name).ok();
        if let Some(socket) = &attach_socket {
            ui::serve(socket.listener.try_clone()?, handle.clone())?;
        }
        let identity = BedIdentity {
            bed: name,
            run: new_run(),
            allows_acknowledge: self.args.allow_acknowledge,
        };
        let charting = chart::start(&self.charts, &identity, handle)?;
        let (publishers, station_socket) = live::publish(identity, self.broker.clone(), handle)?;
        Ok(RunningBed {
            monitor,
            publishers,
            charting,
            station_socket,
            _sockets: [request_socket, attach_socket],
        })
    }

    /// Returns when the ward is stopped.
    fn route(&self, router: &mut WardRouter, beds: &mut Vec<RunningBed>) -> anyhow::Result<()> {
        while self.stop.reason().is_none() {
            if let Some(bed) = router.turn()? {
                beds.push(self.start(bed.name, bed.inlets)?);
            }
            // A screen would be spoilt by them, and each bed's log has those that concern it.
            for note in router.notes.drain(..) {
                if self.args.headless {
                    console::say("note", &note);
                }
            }
        }
        Ok(())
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
    let plan = WardPlan {
        port,
        args,
        config,
        analysis,
        broker: args.broker()?,
        charts: args.charts()?,
        stop: Stop::on_any_panic(),
    };
    demo_ward::allow_many_files();
    let feed = capture::Feed::open(port, &hl7::DEVICE)?;
    if let Some(error) = &feed.first_error
        && !args.can_call(pager.is_some())
    {
        return Err(error.clone().into());
    }
    let mut router = WardRouter::new(feed, MOST_FEED_BEDS);
    let mut ward = Ward::new(
        port.path.to_string_lossy().into(),
        new_run(),
        live::wall_clock(),
        &config.station.beds,
    );
    ward.set_alarms(config.alarms.clone());
    // It pages for every bed of this machine, and for one that is lost or never comes.
    let station = Station::start(ward, Feed::from_this_machine()?, pager, None, &plan.stop)?;
    let mut beds = Vec::new();
    let code = thread::scope(|scope| {
        scope.spawn(|| {
            if let Err(error) = plan.route(&mut router, &mut beds) {
                plan.stop.set(StopReason::Failed(error.to_string()));
            }
        });
        let code = station::attend(
            station,
            (!args.headless).then_some(&args.screen),
            (false, station::user_at_host()),
            &plan.stop,
        );
        plan.stop.set(if signals.should_end() {
            signals.stop_reason()
        } else {
            StopReason::Asked
        });
        code
    });
    let is_meant = plan.stop.reason().is_some_and(StopReason::is_on_purpose);
    let deadline = Publishers::farewell_deadline();
    for bed in beds {
        let ending = bed.monitor.stop(StopReason::Asked)?;
        if let Some(error) = ending
            .outcome
            .ok()
            .and_then(|outcome| outcome.recording_error)
        {
            console::say("warning", &error);
        }
        bed.publishers.finish(deadline);
        chart::finish(bed.charting, deadline);
        if let (Some(socket), false) = (bed.station_socket, is_meant) {
            socket.abandon();
        }
    }
    code
}
