//! The analysis thread of a live session.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, select};

use super::handle::{Command, Monitor, Subscription, Viewers};
use super::pager::Pager;
use super::recorder::Recorder;
use super::snapshot::{Live, Mode, Snapshot};
use crate::analysis::{Check, Engine, Inspector, Settings, Summary};
use crate::capture::Inlets;
use crate::devices::{Entry, Happening, Intake, LinkStatus};
use crate::formats::recording::Session;
use crate::signal::{Packet, Priority};

/// Time moves on at least this often when no bytes come.
const IDLE_TICK: Duration = Duration::from_millis(200);
/// Snapshots are no closer together than this. Drawing them is most of a live monitor's work.
const FRAME: Duration = Duration::from_millis(65);
const CHECKS_EVERY: Duration = Duration::from_secs(1);

pub struct LivePlan {
    pub inlets: Inlets,
    pub session: Session,
    pub settings: Settings,
    pub is_demo: bool,
    pub recorder: Option<Recorder>,
    pub on_alarm: Option<String>,
}

pub struct Outcome {
    pub summary: Summary,
    pub links: Vec<(LinkStatus, Vec<Check>)>,
    /// Why the end of the recording is missing.
    pub recording_error: Option<String>,
}

struct Analysis {
    intake: Intake,
    engine: Engine,
    inspectors: Vec<Inspector>,
    recorder: Option<Recorder>,
    pager: Option<Pager>,
    packets: Vec<Packet>,
    host_us: u64,
    /// Events that the pager has been offered.
    paged: usize,
}

pub fn start_live(plan: LivePlan) -> std::io::Result<(Monitor<Outcome>, Subscription)> {
    let LivePlan { inlets, session, settings, is_demo, recorder, on_alarm } = plan;
    Monitor::spawn(move |commands, handle| {
        let mut engine = Engine::new(settings);
        engine.keep_waves();
        let (inspectors, pager) =
            (vec![Inspector::default(); session.ports.len()], on_alarm.map(|command| Pager::new(command, handle)));
        Analysis {
            intake: session.intake(),
            engine,
            inspectors,
            recorder,
            pager,
            packets: Vec::new(),
            host_us: 0,
            paged: 0,
        }
        .run(inlets, commands, is_demo)
    })
}

impl Analysis {
    fn run(mut self, mut inlets: Inlets, commands: &Receiver<Command>, is_demo: bool) -> Outcome {
        let (mut viewers, mut live) = (Viewers::default(), Live { is_demo, ..Live::default() });
        let [mut tick_due, mut frame_due, mut checks_due] = [Instant::now(); 3];
        let mut is_unshown = true;
        loop {
            let wait =
                if is_unshown { frame_due.min(tick_due) } else { tick_due }.saturating_duration_since(Instant::now());
            let command = select! {
                recv(commands) -> command => Some(command.unwrap_or(Command::Stop)),
                recv(inlets.bell) -> _ => None,
                default(wait) => None,
            };
            let (is_stop, is_finished) = (matches!(command, Some(Command::Stop)), inlets.is_finished());
            let (now, mut entries) = (Instant::now(), inlets.take());
            let own = match command {
                Some(Command::Act(action)) => Some(Happening::Action(action)),
                Some(Command::Note(text)) => Some(Happening::Note(text)),
                Some(Command::Subscribe(viewer)) => {
                    viewers.add(viewer);
                    is_unshown = true;
                    None
                }
                Some(Command::Stop | Command::Transport(_)) | None => None,
            };
            let idle = (entries.is_empty() && now >= tick_due).then_some(Happening::Tick);
            let own = own.into_iter().chain(self.recorder.as_mut().and_then(Recorder::news)).chain(idle);
            // The demo keeps its own time, which may run ahead of the clock or behind it.
            entries.extend(own.map(|what| Entry::new(if is_demo { 0.0 } else { inlets.host_s() }, what)));
            if !entries.is_empty() {
                (is_unshown, tick_due) = (true, now + IDLE_TICK);
            }
            entries.into_iter().for_each(|entry| self.accept(entry));
            if is_stop || is_finished {
                break;
            }
            if is_unshown && now >= frame_due {
                (is_unshown, frame_due) = (false, now + FRAME);
                viewers.publish(|| {
                    if now >= checks_due {
                        (live.links, checks_due) = (Arc::new(self.links()), now + CHECKS_EVERY);
                    }
                    self.snapshot(&live)
                });
            }
        }
        inlets.stop();
        inlets.take().into_iter().for_each(|entry| self.accept(entry));
        live.links = Arc::new(self.links());
        self.intake.finish(&mut self.packets);
        self.packets.drain(..).for_each(|packet| self.engine.push(packet));
        self.engine.finish();
        viewers.publish(|| self.snapshot(&live));
        Outcome {
            summary: self.engine.summary(),
            links: live.links.to_vec(),
            recording_error: self.recorder.and_then(Recorder::finish),
        }
    }

    fn accept(&mut self, mut entry: Entry) {
        self.host_us = self.host_us.max(entry.host_us);
        entry.host_us = self.host_us;
        self.intake.accept(&entry, &mut self.packets);
        if let Happening::Bytes { port, .. } = entry.what {
            self.inspectors[port].observe(&self.packets);
        }
        self.recorder.iter_mut().for_each(|recorder| recorder.push(entry.clone()));
        self.packets.drain(..).for_each(|packet| self.engine.push(packet));
        let events = &self.engine.logbook().events;
        let alarms = events
            .iter_from(std::mem::replace(&mut self.paged, events.len()))
            .filter(|event| event.priority > Priority::Info);
        if self.pager.as_ref().is_some_and(|pager| alarms.filter(|event| !pager.page(event)).count() > 0) {
            self.accept(Entry {
                host_us: self.host_us,
                what: Happening::Note("The alarm command was not run: too many earlier ones hang".into()),
            });
        }
    }

    fn links(&self) -> Vec<(LinkStatus, Vec<Check>)> {
        self.intake
            .links()
            .into_iter()
            .zip(&self.inspectors)
            .map(|(link, inspector)| (link.clone(), inspector.checks(&link)))
            .collect()
    }

    fn snapshot(&self, live: &Live) -> Snapshot {
        let describe = |(link, _): &(LinkStatus, Vec<Check>)| match (link.device, link.measured_hz.or(link.nominal_hz))
        {
            (Some(device), Some(rate_hz)) if live.links.len() == 1 => {
                format!("{} {} {:.0} Hz", link.name, device.name, link.nominal_hz.unwrap_or(rate_hz))
            }
            _ => link.name.clone(),
        };
        let title = if live.is_demo {
            "simulated patient".into()
        } else {
            live.links.iter().map(describe).collect::<Vec<_>>().join(", ")
        };
        let live = Live {
            up_s: self.host_us as f64 / 1e6,
            recording: self.recorder.as_ref().map(Recorder::status),
            ..live.clone()
        };
        Snapshot { title, status: self.engine.status(), mode: Mode::Live(live) }
    }
}
