//! The monitor of one bed of a feed, with its sockets, its publishers and its charting.

use std::time::Instant;

use crate::capture::{Inlets, Place, PortPlan, wall_s};
use crate::charting::{ChartPlan, Charting};
use crate::cli::config::Config;
use crate::cli::live::{self, LiveArgs};
use crate::cli::options::AnalysisArgs;
use crate::cli::{chart, console, stay_report};
use crate::devices::DeviceSettings;
use crate::monitor::socket::{self, Service, Socket};
use crate::monitor::{
    self, BedIdentity, Given, Handle, LivePlan, Publishers, RecordingPlan, StayStore, Stop,
    StopReason, Supervised, Target, new_run, state_folder,
};
use crate::network::Broker;
use crate::ui;

/// What each bed is started with.
pub struct BedPlan<'a> {
    pub port: &'a PortPlan,
    pub place: Place,
    pub args: &'a LiveArgs,
    pub config: &'a Config,
    pub analysis: &'a AnalysisArgs,
    pub broker: Option<Broker>,
    pub charts: ChartPlan,
}

pub struct RunningBed {
    monitor: Supervised,
    publishers: Publishers,
    charting: Charting,
    station_socket: Option<Socket>,
    /// Those of `bedside bed` and `bedside attach`.
    sockets: Vec<Socket>,
}

impl BedPlan<'_> {
    /// A monitor with no port, no stay and no recording.
    fn bare(&self, name: &str) -> LivePlan {
        LivePlan {
            bed: name.into(),
            ports: Vec::new(),
            clock: live::wall_clock(),
            stay: self.analysis.stay_plan(self.config, Given::default(), None),
            write_report: stay_report::writer(false),
            is_demo: false,
            recording: None,
            can_call: true,
            pager: None,
            has_loudspeaker: false,
            stop: Stop::default(),
        }
    }

    fn identity(&self, name: &str) -> BedIdentity {
        BedIdentity {
            bed: name.into(),
            run: new_run(),
            allows_acknowledge: self.args.allow_acknowledge,
        }
    }

    pub fn start(&self, name: &str, inlets: Inlets) -> anyhow::Result<RunningBed> {
        let store = StayStore::open(state_folder(), name, self.place.clone(), wall_s());
        let command_name = store.command_name();
        let chart_file = store.chart_file();
        let given = Given {
            ports: 1,
            ..Given::default()
        };
        let recording = self.args.record_dir.clone().map(|folder| RecordingPlan {
            target: Target::Folder(folder),
            settings: self.config.recording,
            bed: name.into(),
            may_wait: false,
        });
        let port_name = self.port.path.to_string_lossy().into();
        let plan = LivePlan {
            ports: vec![(port_name, DeviceSettings::default())],
            stay: self.analysis.stay_plan(self.config, given, Some(store)),
            recording,
            ..self.bare(name)
        };
        let (monitor, _) = monitor::start_live(plan, inlets)?;
        let identity = self.identity(name);
        let charting = chart::start(&self.charts, &identity, chart_file, &monitor.handle)?;
        let mut bed = self.publish(monitor, identity, &command_name)?;
        bed.charting = charting;
        Ok(bed)
    }

    /// A tile for an alarm that is of no one bed, so that every station and every broker has it.
    pub fn start_without_patient(&self, name: &str) -> anyhow::Result<RunningBed> {
        let mut inlets = Inlets::default();
        inlets.spawn(name, |outlet| outlet.wait_for_stop())?;
        let (monitor, _) = monitor::start_live(self.bare(name), inlets)?;
        self.publish(monitor, self.identity(name), name)
    }

    fn publish(
        &self,
        monitor: Supervised,
        identity: BedIdentity,
        command_name: &str,
    ) -> anyhow::Result<RunningBed> {
        let handle = &monitor.handle;
        let mut sockets = Vec::from_iter(live::take_requests(command_name, handle)?);
        if let Ok(socket) = socket::listen(Service::Screens, command_name) {
            ui::serve(&socket, handle.clone())?;
            sockets.push(socket);
        }
        let (publishers, station_socket) = live::publish(identity, self.broker.clone(), handle)?;
        Ok(RunningBed {
            monitor,
            publishers,
            charting: Charting::default(),
            station_socket,
            sockets,
        })
    }
}

impl RunningBed {
    pub const fn handle(&self) -> &Handle {
        &self.monitor.handle
    }

    pub fn is_empty(&self) -> bool {
        self.monitor.is_bed_empty()
    }

    /// Stops it, unless something has already. A station misses it unless that was meant.
    pub fn stop(self, reason: StopReason, deadline: Instant) -> anyhow::Result<()> {
        let was_empty = self.is_empty();
        let handle = self.handle().clone();
        drop(self.sockets);
        let outcome = self.monitor.stop(reason)?.outcome;
        if let Some(error) = outcome.ok().and_then(|outcome| outcome.recording_error) {
            console::say("warning", &error);
        }
        self.publishers.finish(deadline);
        chart::finish(self.charting, deadline);
        let is_missed = !was_empty && !handle.stop_reason().is_some_and(StopReason::is_on_purpose);
        if is_missed && let Some(socket) = self.station_socket {
            socket.abandon();
        }
        Ok(())
    }
}
