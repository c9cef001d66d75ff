//! The analysis thread of a live session.

mod requests;
mod stay;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, select};

pub use self::requests::check_label;
use self::stay::StayKeeping;
pub use self::stay::{EndedStay, WriteReport};
use super::handle::{Command, Monitor, Subscription, Viewers};
use super::heartbeat::Heartbeat;
use super::paging::{Page, Pager, PagerPlan};
use super::recording::{RecordingPlan, Recordings};
use super::snapshot::{Live, Mode, Snapshot};
use super::stay::{FirstStay, Reply, StayPlan};
use super::stop::{Stop, StopReason};
use super::supervisor::{Outcome, Supervised};
use crate::analysis::{Engine, Showing};
use crate::capture::{Inlets, utc_offset_s};
use crate::checks::{Check, Inspector};
use crate::devices::{DeviceSettings, Entry, Happening, Intake, LinkStatus};
use crate::formats::recording::{AlarmEntry, SessionStart};
use crate::signal::{Alarm, AlarmChange, Change, Clock, Event, Packet, TICK_S, printable};

/// Time moves on at least this often when no bytes come.
const IDLE_TICK: Duration = Duration::from_millis(200);
/// Snapshots are no closer together than this. A sample waits half as long on average, and drawing more would cost more.
const LIVE_FRAME: Duration = Duration::from_millis(50);
const CHECKS_EVERY: Duration = Duration::from_secs(1);

pub struct LivePlan {
    pub bed: String,
    pub inlets: Inlets,
    /// Each port's name, and how it is read.
    pub ports: Vec<(String, DeviceSettings)>,
    /// The wall clock at the inlets' time zero.
    pub clock: Clock,
    pub stay: StayPlan,
    pub write_report: WriteReport,
    pub is_demo: bool,
    pub recording: Option<RecordingPlan>,
    /// Whether someone would be told of an alarm from afar. Then a recording that cannot be created is an alarm, and no error.
    pub can_call: bool,
    pub pager: Option<PagerPlan>,
    pub stop: Stop,
}

struct Analysis {
    bed: String,
    intake: Intake,
    engine: Engine,
    inspectors: Vec<Inspector>,
    recordings: Option<Recordings>,
    stay: StayKeeping,
    pager: Option<Pager>,
    /// Those who wait to hear how a test page went.
    test_askers: Vec<Sender<Reply>>,
    packets: Vec<Packet>,
    host_us: u64,
    /// Alarm changes that the recorder and the pager have been given.
    told: usize,
    is_pager_failing: bool,
    follow_due_s: f64,
    stop: Stop,
    heartbeat: Heartbeat,
    viewers: Viewers,
    live: Live,
}

pub fn start_live(plan: LivePlan) -> anyhow::Result<(Supervised, Subscription)> {
    let LivePlan {
        bed,
        inlets,
        clock,
        is_demo,
        stop,
        ..
    } = plan;
    let FirstStay {
        settings,
        opening,
        folder,
        file,
    } = plan.stay.open(&bed, clock).map_err(anyhow::Error::msg)?;
    let session = SessionStart::new(
        clock,
        plan.ports.into_iter(),
        serde_json::to_value(settings.explicit())?,
    );
    let mut recordings = plan
        .recording
        .map(|recording| Recordings::new(recording, session.clone()));
    if let Some(recordings) = &mut recordings {
        recordings.begin_stay(&opening.stay.admission, folder.as_deref(), clock, 0.0);
        recordings.begin_first_file()?;
        if !plan.can_call {
            recordings.await_creation()?;
        }
    }
    let pager = plan.pager.map(Pager::start).transpose()?;
    let heartbeat = Heartbeat::default();
    let mut analysis = Analysis {
        bed: bed.clone(),
        intake: session.intake(),
        engine: Engine::new(settings),
        inspectors: vec![Inspector::default(); session.ports.len()],
        recordings,
        stay: StayKeeping::start(plan.stay, file, plan.write_report)?,
        pager: pager.as_ref().map(|(pager, _)| pager.clone()),
        test_askers: Vec::new(),
        packets: Vec::new(),
        host_us: 0,
        told: 0,
        is_pager_failing: false,
        follow_due_s: f64::MIN,
        stop: stop.clone(),
        heartbeat: heartbeat.clone(),
        viewers: Viewers::default(),
        live: Live {
            is_demo,
            ..Live::default()
        },
    };
    analysis.engine.keep_waves();
    analysis.engine.keep_handover();
    analysis.engine.limit_memory();
    analysis.open_stay(&opening);
    let (monitor, subscription) =
        Monitor::spawn(stop, move |commands| analysis.run(inlets, commands))?;
    Ok((
        Supervised::start(monitor, bed, heartbeat, pager)?,
        subscription,
    ))
}

impl Analysis {
    fn run(mut self, mut inlets: Inlets, commands: &Receiver<Command>) -> Outcome {
        let ending = catch_unwind(AssertUnwindSafe(|| {
            self.watch(&mut inlets, commands);
            self.finish(&mut inlets);
        }));
        self.heartbeat.progress().is_closing = ending.is_ok();
        // The night so far is kept, whatever went wrong.
        let was_recording = self.recordings.is_some();
        let closing = self.recordings.iter_mut().flat_map(Recordings::end_stay);
        let recording_error = closing.filter_map(|file| file.wait().err()).last();
        self.stay.finish();
        ending.unwrap_or_else(|panic| resume_unwind(panic));
        let mut summary = self.engine.summary();
        summary.recorded_alarms = was_recording.then(|| summary.alarms.to_vec());
        Outcome {
            summary,
            state: self.engine.stay_status().state,
            links: self.live.links.to_vec(),
            recording_error,
        }
    }

    fn watch(&mut self, inlets: &mut Inlets, commands: &Receiver<Command>) {
        let [mut tick_due, mut frame_due, mut checks_due] = [Instant::now(); 3];
        let mut is_unshown = true;
        while self.stop.reason().is_none() {
            let wait = if is_unshown {
                frame_due.min(tick_due)
            } else {
                tick_due
            }
            .saturating_duration_since(Instant::now());
            let command = select! {
                recv(commands) -> command => command.ok(),
                recv(inlets.bell) -> _ => None,
                default(wait) => None,
            };
            if inlets.is_finished() {
                self.stop.set(StopReason::Finished);
            }
            let now = Instant::now();
            let mut entries = inlets.take();
            let mut own = self.news(inlets);
            let mut request = None;
            match command {
                Some(Command::Act(action)) => own.push(Happening::Action(action)),
                Some(Command::Tell(happening)) => own.push(happening),
                Some(Command::Ask(asked, asker)) => request = Some((asked, asker)),
                Some(Command::Subscribe(viewer)) => {
                    self.viewers.add(viewer);
                    is_unshown = true;
                }
                Some(Command::Stop | Command::Transport(_) | Command::Review(_)) | None => {}
            }
            own.extend((entries.is_empty() && now >= tick_due).then_some(Happening::Tick));
            entries.extend(own.into_iter().map(|what| self.entry(inlets, what)));
            if !entries.is_empty() {
                is_unshown = true;
                tick_due = now + IDLE_TICK;
            }
            for entry in entries {
                self.accept(entry);
            }
            if let Some((request, asker)) = request {
                self.answer(request, asker);
                is_unshown = true;
            }
            self.keep_stay_if_due();
            self.beat();
            if is_unshown && now >= frame_due {
                is_unshown = false;
                frame_due = now + LIVE_FRAME;
                if now >= checks_due && self.viewers.is_watched() {
                    self.live.links = Arc::new(self.links());
                    checks_due = now + CHECKS_EVERY;
                }
                self.publish();
            }
        }
    }

    /// What has befallen the recording, the pager, the stay and the wall clock.
    fn news(&mut self, inlets: &mut Inlets) -> Vec<Happening> {
        let failure = self.pager.as_ref().and_then(Pager::failure);
        let has_changed =
            std::mem::replace(&mut self.is_pager_failing, failure.is_some()) != failure.is_some();
        let mut news = self
            .recordings
            .as_mut()
            .map(Recordings::news)
            .unwrap_or_default();
        news.extend(has_changed.then_some(Happening::Pager(failure)));
        news.extend(self.test_page_news());
        news.extend(self.stay_news());
        news.extend(inlets.clock.wall_step_s().map(Happening::ClockSet));
        let offset_s = utc_offset_s();
        news.extend(
            (self.intake.clock().utc_offset_s != Some(offset_s))
                .then_some(Happening::ZoneSet(offset_s)),
        );
        news
    }

    fn entry(&self, inlets: &Inlets, what: Happening) -> Entry {
        // The demo keeps its own time, which may run ahead of the clock or behind it.
        Entry::new(
            if self.live.is_demo {
                0.0
            } else {
                inlets.clock.now_s()
            },
            what,
        )
    }

    fn beat(&self) {
        let mut progress = self.heartbeat.progress();
        progress.turns += 1;
        progress.now_s = self.engine.now_s();
        progress.clock = self.engine.clock();
        progress.alarms = self.engine.alarm_count();
        drop(progress);
        crate::drill::strike();
    }

    fn finish(&mut self, inlets: &mut Inlets) {
        inlets.stop();
        for entry in inlets.take() {
            self.accept(entry);
        }
        if let Some(StopReason::Failed(why)) = self.stop.reason() {
            self.accept(self.entry(inlets, Happening::Failed(why.clone())));
        }
        self.leave_stay();
        self.live.links = Arc::new(self.links());
        self.intake.finish(&mut self.packets);
        for packet in self.packets.drain(..) {
            self.engine.push(packet);
        }
        self.engine.finish();
        self.tell_changes();
        if let Some(recorder) = &mut self.recordings {
            for shown in self
                .engine
                .open_alarms()
                .iter()
                .filter(|shown| shown.is_active())
            {
                recorder.push_alarm(AlarmEntry {
                    time_s: self.engine.now_s(),
                    change: None,
                    alarm: shown.alarm.clone(),
                });
            }
        }
        self.publish();
        self.viewers = Viewers::default();
    }

    fn accept(&mut self, mut entry: Entry) {
        self.host_us = self.host_us.max(entry.host_us);
        entry.host_us = self.host_us;
        if entry.what == Happening::NewPatient {
            return self.change_patient();
        }
        // First, so that bytes which bring the analysis down are in the recording.
        if let Some(recordings) = &mut self.recordings {
            recordings.push(&entry);
        }
        self.intake.accept(&entry, &mut self.packets);
        if let Happening::Bytes { port, .. } = entry.what {
            self.inspectors[port].observe(&self.packets);
        }
        for packet in self.packets.drain(..) {
            self.engine.push(packet);
        }
        self.tell_changes();
        self.follow_pages();
        if self
            .recordings
            .as_ref()
            .is_some_and(|recordings| recordings.is_file_due(&self.intake))
        {
            self.go_on_in_new_file();
        }
    }

    fn follow_pages(&mut self) {
        let now_s = self.engine.now_s();
        let clock = self.engine.clock();
        let Some(pager) = &self.pager else { return };
        if now_s < self.follow_due_s {
            return;
        }
        self.follow_due_s = now_s + TICK_S;
        let page = |shown: &Showing| {
            let alarm = Alarm {
                text: shown.text.as_str().into(),
                ..shown.alarm.clone()
            };
            Page::of_bed(
                &self.bed,
                clock,
                &AlarmChange {
                    time_s: Event::round_time(now_s),
                    change: Change::Reminder,
                    alarm,
                },
            )
        };
        pager.follow(
            &Vec::from_iter(self.engine.open_alarms().iter().map(page)),
            now_s,
        );
    }

    fn tell_changes(&mut self) {
        let changes = self.engine.alarm_changes();
        if changes.len() == self.told {
            return;
        }
        let new = changes.iter_from(std::mem::replace(&mut self.told, changes.len()));
        if let Some(pager) = &self.pager {
            pager.page(
                new.clone()
                    .map(|change| Page::of_bed(&self.bed, self.engine.clock(), change)),
            );
        }
        if let Some(recorder) = &mut self.recordings {
            for change in new {
                recorder.push_alarm(AlarmEntry {
                    time_s: change.time_s,
                    change: Some(change.change),
                    alarm: change.alarm.clone(),
                });
            }
        }
    }

    fn publish(&mut self) {
        if self.viewers.is_watched() {
            self.viewers.publish(self.snapshot());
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

    fn snapshot(&self) -> Snapshot {
        let live = Live {
            up_s: self.host_us as f64 / 1e6,
            recording: self.recordings.as_ref().and_then(Recordings::status),
            ..self.live.clone()
        };
        Snapshot {
            title: printable(&self.bed),
            status: self.engine.status(),
            mode: Mode::Live(live),
        }
    }
}
