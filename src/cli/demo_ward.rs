//! `bedside demo --beds`: a station, and a whole monitor for each of its simulated patients.

use std::os::unix::net::UnixStream;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::config::Config;
use super::live::{self, LiveArgs};
use super::options::AnalysisArgs;
use super::{chart, station, stay_report};
use crate::capture::{self, Inlets};
use crate::devices::DeviceSettings;
use crate::monitor::{self, BedIdentity, Given, LivePlan, Publishers, Stop, StopReason, new_run};
use crate::simulate::{DemoBed, Scenario};
use crate::station::{Feed, Station, Ward};
use crate::ui;

/// Most patients of a ward are well.
fn usual_scenario(number: u16) -> Scenario {
    match number % 12 {
        4 => Scenario::Apnea,
        7 => Scenario::Leak,
        9 => Scenario::Arrest,
        _ => Scenario::Healthy,
    }
}

pub struct Plan {
    pub beds: u16,
    pub scenario: Option<Scenario>,
    pub seed: u64,
    pub seconds: Option<f64>,
}

/// Each bed takes several.
pub fn allow_many_files() {
    let files = getrlimit(Resource::Nofile);
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit {
            current: files.maximum,
            ..files
        },
    );
}

pub fn run(
    plan: &Plan,
    args: &LiveArgs,
    config: &Config,
    analysis: &AnalysisArgs,
) -> anyhow::Result<ExitCode> {
    let pager = args.paging.plan(config)?;
    allow_many_files();
    let charts = args.charts()?;
    let broker = args.broker()?;
    let stop = Stop::on_any_panic();
    let mut sockets = Vec::new();
    let mut running = Vec::new();
    let mut names = Vec::new();
    for number in 1..=plan.beds {
        let bed = DemoBed::in_ward(
            plan.scenario.unwrap_or(usual_scenario(number)),
            plan.seed.wrapping_add(number.into()),
        );
        let identity = BedIdentity {
            bed: format!("bed{number}"),
            run: new_run(),
            allows_acknowledge: true,
        };
        let ports = bed
            .port_names()
            .map(|name| (name.into(), DeviceSettings::default()))
            .collect();
        let mut inlets = Inlets::default();
        capture::spawn_demo(&mut inlets, bed, f64::MAX, true)?;
        let (monitor, _) = monitor::start_live(
            LivePlan {
                bed: identity.bed.clone(),
                ports,
                clock: live::wall_clock(),
                stay: analysis.stay_plan(config, Given::default(), None),
                write_report: stay_report::writer(true),
                is_demo: true,
                recording: None,
                can_call: false,
                pager: None,
                has_loudspeaker: false,
                stop: stop.clone(),
            },
            inlets,
        )?;
        let publishers =
            Publishers::new(identity.clone(), monitor.handle.clone(), ui::serve_station);
        let (own, stations) = UnixStream::pair()?;
        publishers.serve(own)?;
        if let Some(broker) = &broker {
            publishers.publish_to(broker.clone())?;
        }
        let charting = chart::start(&charts, &identity, None, &monitor.handle)?;
        names.push(identity.bed);
        sockets.push((identity.run, stations));
        running.push((monitor, publishers, charting));
    }
    if let Some((seconds, stop)) = plan.seconds.zip(Some(stop.clone())) {
        thread::Builder::new().spawn(move || {
            thread::sleep(Duration::from_secs_f64(seconds));
            stop.set(StopReason::Finished);
        })?;
    }
    let ward = Ward::new(
        "a simulated ward".into(),
        new_run(),
        live::wall_clock(),
        &names,
    );
    let station = Station::start(ward, Feed::from_sockets(sockets)?, pager, None, &stop)?;
    let code = station::attend(
        station,
        &args.screen,
        args.headless,
        station::desk(true, None),
        &stop,
    );
    let deadline = Publishers::farewell_deadline();
    for (monitor, publishers, charting) in running {
        monitor.stop(StopReason::Asked)?;
        publishers.finish(deadline);
        chart::finish(charting, deadline);
    }
    code
}
