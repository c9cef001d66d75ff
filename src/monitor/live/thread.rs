//! Starts the thread, and takes it round its loop until the session ends.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, never, select};

use super::admission::ReportWriters;
use super::feeds::Feeds;
use super::keeping::StayKeeping;
use super::{Analysis, LivePlan};
use crate::analysis::{BedUse, Engine, Showing};
use crate::capture::{Inlets, utc_offset_s};
use crate::checks::{Check, Inspector};
use crate::devices::{Entry, Happening, LinkStatus};
use crate::formats::recording::{AlarmEntry, SessionStart};
use crate::monitor::handle::{Command, Monitor, Subscription, Viewers};
use crate::monitor::heartbeat::Heartbeat;
use crate::monitor::owners::Owner;
use crate::monitor::paging::{Page, Pager, PagerThread};
use crate::monitor::recording::Recordings;
use crate::monitor::snapshot::{Live, Mode, Snapshot};
use crate::monitor::stay::{Reply, Request};
use crate::monitor::stop::StopReason;
use crate::monitor::supervisor::{Outcome, Supervised};
use crate::signal::{Alarm, AlarmChange, Change, Event, TICK_S, printable};
use crate::sound::Speaker;

/// Time moves on at least this often when no bytes come.
const IDLE_TICK: Duration = Duration::from_millis(200);
/// Snapshots are no closer together than this. A sample waits half as long on average, and drawing more would cost more.
const LIVE_FRAME: Duration = Duration::from_millis(50);
const CHECKS_EVERY: Duration = Duration::from_secs(1);

pub fn start_live(plan: LivePlan, inlets: Inlets) -> anyhow::Result<(Supervised, Subscription)> {
    let (analysis, pager) = Analysis::new(plan)?;
    let bed = analysis.bed.clone();
    let heartbeat = analysis.heartbeat.clone();
    let stop = analysis.stop.clone();
    let (monitor, subscription) =
        Monitor::spawn(stop, move |commands| analysis.run(inlets, commands))?;
    Ok((
        Supervised::start(monitor, bed, heartbeat, pager)?,
        subscription,
    ))
}

impl Analysis {
    pub(super) fn new(mut plan: LivePlan) -> anyhow::Result<(Self, Option<(Pager, PagerThread)>)> {
        let clock = plan.clock;
        let first = plan.stay.open(clock).map_err(anyhow::Error::msg)?;
        let port_names = Vec::from_iter(plan.ports.iter().map(|(name, _)| name.clone()));
        let settings = serde_json::to_value(first.settings.explicit())?;
        let mut session = SessionStart::new(clock, plan.ports.into_iter(), settings);
        session.run_number = first.run_number;
        let mut recordings = plan
            .recording
            .map(|recording| Recordings::new(recording, session.clone()));
        if let Some((recordings, opening)) = recordings.as_mut().zip(first.opening.as_ref()) {
            recordings.begin_stay(&opening.stay.admission, first.folder.as_deref(), clock, 0.0);
            recordings.begin_first_file()?;
            if !plan.can_call {
                recordings.await_creation()?;
            }
        }
        let pager = plan.pager.map(Pager::start).transpose()?;
        let mut analysis = Self {
            bed: plan.bed,
            intake: session.intake(),
            engine: Engine::new(first.settings.clone()),
            inspectors: vec![Inspector::default(); session.ports.len()],
            recordings,
            stay: StayKeeping::start(plan.stay, &first)?,
            feeds: Feeds::new(port_names, first.feeds, first.opening.is_none()),
            reports: ReportWriters::new(plan.write_report),
            pager: pager.as_ref().map(|(pager, _)| pager.clone()),
            speaker: plan
                .has_loudspeaker
                .then(Speaker::without_screen)
                .transpose()?,
            is_speaker_failing: false,
            test_askers: Vec::new(),
            packets: Vec::new(),
            host_us: 0,
            told: 0,
            is_pager_failing: false,
            follow_due_s: f64::MIN,
            stop: plan.stop,
            heartbeat: Heartbeat::default(),
            viewers: Viewers::default(),
            live: Live {
                is_demo: plan.is_demo,
                has_loudspeaker: plan.has_loudspeaker,
                ..Live::default()
            },
        };
        analysis.engine.keep_waves();
        analysis.engine.keep_handover();
        analysis.engine.limit_memory();
        match &first.opening {
            Some(opening) => analysis.open_stay(opening),
            None => analysis.stay_empty(),
        }
        Ok((analysis, pager))
    }

    /// One turn: what has arrived, and then what a person has asked.
    pub(super) fn turn(
        &mut self,
        entries: Vec<Entry>,
        request: Option<(Request, Option<Sender<Reply>>)>,
    ) {
        for entry in entries {
            self.receive(entry);
        }
        if let Some((request, asker)) = request {
            self.answer(request, asker);
        }
        self.keep_stay_if_due();
    }

    /// Waits for the recording, the stay and the reports. Returns why the end of the recording is missing, if it is.
    pub(super) fn close(&mut self) -> Option<String> {
        let closing = self.recordings.iter_mut().flat_map(Recordings::end_stay);
        let recording_error = closing.filter_map(|file| file.wait().err()).last();
        self.stay.finish();
        self.reports.finish();
        recording_error
    }

    pub(super) const fn host_s(&self) -> f64 {
        self.host_us as f64 / 1e6
    }

    pub(super) fn is_empty(&self) -> bool {
        self.engine.bed_use() == BedUse::Empty
    }

    fn run(mut self, mut inlets: Inlets, commands: &Receiver<Command>) -> Outcome {
        let ending = catch_unwind(AssertUnwindSafe(|| {
            self.watch(&mut inlets, commands);
            self.finish(&mut inlets);
        }));
        self.heartbeat.progress().is_closing = ending.is_ok();
        // The night so far is kept, whatever went wrong.
        let was_recording = self.recordings.is_some();
        let recording_error = self.close();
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
        let mut has_had_input = false;
        let silent_bell = never();
        while self.stop.reason().is_none() {
            // Waking for each read of a busy port would cost more than analysing it. The demo may run at full speed.
            let is_gathering = has_had_input && !self.live.is_demo && Instant::now() < frame_due;
            let bell = if is_gathering {
                &silent_bell
            } else {
                &inlets.bell
            };
            let wake = if is_unshown || is_gathering {
                frame_due.min(tick_due)
            } else {
                tick_due
            };
            let command = select! {
                recv(commands) -> command => command.ok(),
                recv(bell) -> _ => None,
                default(wake.saturating_duration_since(Instant::now())) => None,
            };
            if inlets.is_finished() {
                self.stop.set(StopReason::Finished);
            }
            let now = Instant::now();
            let mut entries = inlets.take();
            has_had_input = !entries.is_empty();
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
            is_unshown |= request.is_some();
            self.turn(entries, request);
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
        news.extend(self.tend_speaker());
        news.extend(self.test_page_news());
        news.extend(self.reports.news(self.is_empty()));
        news.extend(self.keeping_news());
        news.extend(inlets.clock.wall_step_s().map(Happening::ClockSet));
        let offset_s = utc_offset_s();
        news.extend(
            (self.intake.clock().utc_offset_s != Some(offset_s))
                .then_some(Happening::ZoneSet(offset_s)),
        );
        news
    }

    /// Says when the bed's own loudspeaker fails, or works again.
    fn tend_speaker(&mut self) -> Option<Happening> {
        let speaker = self.speaker.as_ref()?;
        speaker.tell(self.engine.sounding());
        let failure = speaker.failure();
        let was_failing = std::mem::replace(&mut self.is_speaker_failing, failure.is_some());
        (was_failing != failure.is_some()).then_some(Happening::Sound {
            screen: None,
            failure,
        })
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
        progress.is_bed_empty = self.is_empty();
        drop(progress);
        crate::drill::strike();
    }

    fn finish(&mut self, inlets: &mut Inlets) {
        inlets.stop();
        for entry in inlets.take() {
            self.receive(entry);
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

    pub(super) fn accept(&mut self, mut entry: Entry) {
        self.host_us = self.host_us.max(entry.host_us);
        entry.host_us = self.host_us;
        // First, so that bytes which bring the analysis down are in the recording.
        if let Some(recordings) = &mut self.recordings {
            recordings.bookmark_if_due(&self.intake, &entry);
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

    /// The changes that have not been told yet are of whoever is in the bed now.
    fn note_owner(&mut self) {
        let owner = Owner {
            admission: self.engine.stay_status().admission,
            is_in_doubt: self.stay.is_unconfirmed || self.feeds.is_in_doubt(self.host_s()),
        };
        self.live.owners.note(owner, self.told);
    }

    pub(super) fn tell_changes(&mut self) {
        if self.engine.alarm_changes().len() == self.told {
            return;
        }
        self.note_owner();
        let changes = self.engine.alarm_changes();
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
            let snapshot = self.snapshot();
            self.viewers.publish(snapshot);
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

    pub(super) fn snapshot(&mut self) -> Snapshot {
        self.note_owner();
        let live = Live {
            up_s: self.host_s(),
            recording: self.recordings.as_ref().and_then(Recordings::status),
            bookmarks: self.recordings.as_ref().and_then(Recordings::bookmarks),
            ..self.live.clone()
        };
        Snapshot {
            title: printable(&self.bed),
            status: self.engine.status(),
            mode: Mode::Live(live),
        }
    }
}
