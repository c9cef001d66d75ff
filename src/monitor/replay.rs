//! The analysis thread of a replay.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::handle::{Command, Monitor, Subscription, Transport, Viewers};
use super::index::SeekIndex;
use super::snapshot::{Mode, Replay, Snapshot};
use super::stop::Stop;
use crate::analysis::{Engine, SCOPE_SPAN_S, Settings};
use crate::capture::Feeder;
use crate::formats::Source;
use crate::review::{Desk, ReviewCommand};
use crate::signal::{EventKind, Packet, Priority};

pub const SPEEDS: [f64; 11] = [
    0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 1000.0,
];
const REPLAY_FRAME: Duration = Duration::from_millis(50);
const PAUSED_FRAME: Duration = Duration::from_millis(250);
/// A jump to an event lands this long after it, so that it is in the log and on the wave.
pub const AFTER_EVENT_S: f64 = 0.5;
/// "Previous" skips an event that was passed no longer ago than this.
const JUST_PASSED_S: f64 = 3.0;
/// The widest sweep that is not zoomed out.
const USUAL_SWEEP_S: f64 = 45.0;

struct Playback {
    index: SeekIndex,
    feeder: Feeder,
    engine: Engine,
    /// Packets that are read and not yet due.
    ahead: VecDeque<Packet>,
    /// The number in the file's header.
    patient: Option<String>,
    first_s: f64,
    known_end_s: Option<f64>,
    now_s: f64,
    /// How much of the waves a seek must bring.
    sweep_s: f64,
    speed: f64,
    is_paused: bool,
    has_ended: bool,
    /// Opened when a screen first asks for it, and the whole night is known.
    desk: Option<Desk>,
    is_review_wanted: bool,
}

#[derive(Default)]
pub struct ReplayPlan {
    pub title: String,
    pub speed: f64,
    /// `None` starts at the beginning.
    pub from_s: Option<f64>,
    pub review_path: PathBuf,
    pub reviewer: String,
}

pub fn start_replay(
    source: Source,
    settings: Settings,
    plan: ReplayPlan,
) -> io::Result<(Monitor<io::Result<()>>, Subscription)> {
    let mut playback = Playback::new(source, settings, plan.speed)?;
    Monitor::spawn(Stop::default(), move |commands| {
        playback.seek(plan.from_s.unwrap_or(playback.first_s))?;
        playback.run(commands, &plan)
    })
}

impl Playback {
    fn new(source: Source, settings: Settings, speed: f64) -> io::Result<Self> {
        let mut engine = Engine::new(settings);
        // In the index too, or a seek would leave out all that came before it.
        engine.keep_handover();
        let first_s = source.header().first_s;
        let known_end_s = source.header().end_s;
        let patient = source.header().patient.clone();
        let index = SeekIndex::spawn(source.clone(), engine.clone())?;
        let feeder = Feeder::spawn(source)?;
        engine.keep_waves();
        Ok(Self {
            index,
            feeder,
            engine,
            ahead: VecDeque::new(),
            patient,
            first_s,
            known_end_s,
            now_s: first_s,
            sweep_s: USUAL_SWEEP_S,
            speed,
            is_paused: false,
            has_ended: false,
            desk: None,
            is_review_wanted: false,
        })
    }

    fn run(&mut self, commands: &Receiver<Command>, plan: &ReplayPlan) -> io::Result<()> {
        let mut viewers = Viewers::default();
        let mut last = Instant::now();
        loop {
            let is_playing = !self.is_paused && !self.has_ended;
            let command = commands.recv_timeout(if is_playing {
                REPLAY_FRAME
            } else {
                PAUSED_FRAME
            });
            if is_playing {
                // A machine that cannot keep up plays slower, and stays responsive.
                self.play_to(
                    self.now_s + self.speed * last.elapsed().min(PAUSED_FRAME).as_secs_f64(),
                )?;
            }
            last = Instant::now();
            match command {
                Ok(Command::Stop) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
                Ok(Command::Tell(_) | Command::Ask(..)) => {}
                Ok(Command::Subscribe(viewer)) => viewers.add(viewer),
                Ok(Command::Transport(transport)) => self.transport(transport)?,
                Ok(Command::Review(command)) => self.review(command)?,
                Ok(Command::Act(action)) => {
                    for packet in [
                        Packet::Action(self.engine.now_s(), action),
                        Packet::Until(self.engine.now_s()),
                    ] {
                        self.engine.push(packet);
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            self.open_desk(plan)?;
            if viewers.is_watched() {
                viewers.publish(self.snapshot(&plan.title));
            }
        }
    }

    fn open_desk(&mut self, plan: &ReplayPlan) -> io::Result<()> {
        if !self.is_review_wanted || self.desk.is_some() {
            return Ok(());
        }
        if let Some(night) = self.index.night() {
            let desk = Desk::open(night, plan.review_path.clone(), plan.reviewer.clone());
            self.desk = Some(desk.map_err(io::Error::other)?);
        }
        Ok(())
    }

    fn review(&mut self, command: ReviewCommand) -> io::Result<()> {
        self.is_paused = true;
        self.is_review_wanted = true;
        match self
            .desk
            .as_mut()
            .and_then(|desk| desk.perform(command, self.now_s))
        {
            Some(time_s) => self.seek(time_s),
            None => Ok(()),
        }
    }

    fn transport(&mut self, transport: Transport) -> io::Result<()> {
        if let Some(desk) = &mut self.desk {
            desk.forget_refusal();
        }
        match transport {
            Transport::TogglePause => self.is_paused = !self.is_paused,
            Transport::Faster => {
                self.speed = SPEEDS
                    .into_iter()
                    .find(|&speed| speed > self.speed)
                    .unwrap_or(self.speed)
            }
            Transport::Slower => {
                self.speed = SPEEDS
                    .into_iter()
                    .rev()
                    .find(|&speed| speed < self.speed)
                    .unwrap_or(self.speed)
            }
            Transport::KeepLongWaves if self.sweep_s < SCOPE_SPAN_S => {
                self.sweep_s = SCOPE_SPAN_S;
                self.restart_before(self.now_s)?;
                return self.play_to(self.now_s);
            }
            Transport::KeepLongWaves => {}
            Transport::Jump(by_s) => return self.seek(self.now_s + by_s),
            Transport::GoTo(time_s) => return self.seek(time_s),
            Transport::Step(by_s) => {
                self.is_paused = true;
                return self.seek(self.now_s + by_s);
            }
            Transport::Event(is_next) => {
                let whole = self.index.progress().whole.clone();
                let events = whole.iter().flat_map(|whole| whole.events.iter());
                let notable = events.filter(|event| {
                    event.priority > Priority::Info
                        || matches!(
                            event.kind,
                            EventKind::Mark
                                | EventKind::Annotation
                                | EventKind::Hypopnea
                                | EventKind::Pressure
                        )
                });
                let times_s = notable.map(|event| event.time_s + AFTER_EVENT_S);
                let target_s = if is_next {
                    times_s
                        .filter(|&time_s| time_s > self.now_s + 1e-3)
                        .reduce(f64::min)
                } else {
                    times_s
                        .filter(|&time_s| time_s < self.now_s - JUST_PASSED_S)
                        .reduce(f64::max)
                };
                return target_s.map_or(Ok(()), |time_s| self.seek(time_s));
            }
        }
        Ok(())
    }

    fn seek(&mut self, time_s: f64) -> io::Result<()> {
        let is_indexed = self.index.progress().done == 1.0;
        let latest_s = match self.end_s() {
            Some(end_s) if is_indexed => end_s + 1.0,
            _ => f64::MAX,
        };
        let time_s = time_s.max(self.first_s).min(latest_s);
        if time_s < self.now_s || self.index.before(time_s - self.sweep_s).time_s > self.now_s {
            self.restart_before(time_s)?;
        }
        self.play_to(time_s)
    }

    /// From early enough to fill the sweep at that time.
    fn restart_before(&mut self, time_s: f64) -> io::Result<()> {
        let point = self.index.before(time_s - self.sweep_s);
        self.feeder = Feeder::spawn(point.source.clone())?;
        self.engine = point.engine.clone();
        self.has_ended = false;
        self.ahead.clear();
        self.engine.keep_waves();
        Ok(())
    }

    fn play_to(&mut self, time_s: f64) -> io::Result<()> {
        while !self.has_ended {
            self.now_s = time_s;
            match self.ahead.pop_front() {
                Some(Packet::Until(until_s)) if until_s > time_s => {
                    self.ahead.push_front(Packet::Until(until_s))
                }
                Some(packet) => {
                    self.engine.push(packet);
                    continue;
                }
                None => match self.feeder.next() {
                    Some(block) => {
                        self.ahead.extend(block.map_err(io::Error::other)?);
                        continue;
                    }
                    None if self.engine.last_s().is_some_and(|last_s| last_s > time_s) => {}
                    None => {
                        self.engine.finish();
                        (self.has_ended, self.now_s) = (true, self.engine.now_s());
                        break;
                    }
                },
            }
            self.engine.push(Packet::Until(time_s));
            break;
        }
        Ok(())
    }

    fn end_s(&self) -> Option<f64> {
        let progress = self.index.progress();
        let estimate_s = progress
            .whole
            .as_ref()
            .map(|whole| self.first_s + (whole.now_s - self.first_s) / progress.done.max(1e-3));
        if progress.done < 1.0 {
            self.known_end_s.or(estimate_s)
        } else {
            estimate_s
        }
    }

    fn snapshot(&self, title: &str) -> Snapshot {
        let end_s = self.end_s().unwrap_or(self.now_s);
        let progress = self.index.progress();
        let replay = Replay {
            speed: self.speed,
            is_paused: self.is_paused,
            has_ended: self.has_ended,
            end_s,
            indexed: progress.done,
            whole: progress.whole.clone(),
            review: self.desk.as_ref().map(|desk| desk.view(self.now_s)),
        };
        let mut status = self.engine.status();
        let patient = &mut status.stay.admission.patient;
        *patient = patient.take().or_else(|| self.patient.clone());
        Snapshot {
            title: title.into(),
            status,
            mode: Mode::Replay(replay),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::Options;
    use crate::formats::testing::recorded_demo;

    fn numbers(playback: &Playback) -> String {
        let status = playback.engine.status();
        let wave = status.scope.wave(crate::signal::Kind::RigFlow).map(|wave| {
            wave.bins
                .after(|bin| bin.time_s < playback.now_s - 30.0)
                .count()
        });
        format!(
            "{:?}",
            (
                status.vitals,
                status.alarms,
                status.events,
                status.handover,
                wave,
                playback.engine.summary()
            )
        )
    }

    #[test]
    fn numbers_after_a_seek_equal_those_from_playing_through() {
        let file = recorded_demo(500.0);
        let playback = || {
            Playback::new(
                Source::open(&[file.path().into()], &Options::default()).unwrap(),
                Settings::default(),
                1.0,
            )
            .unwrap()
        };
        let mut through = playback();
        let mut seeking = playback();
        while seeking.index.progress().done < 1.0 {
            std::thread::yield_now();
        }
        for (target_s, detour_s) in [(35.3, 480.0), (333.3, 10.0), (470.1, 600.0)] {
            while through.now_s + 0.37 < target_s {
                through.play_to(through.now_s + 0.37).unwrap();
            }
            through.play_to(target_s).unwrap();
            seeking.seek(detour_s).unwrap();
            seeking.seek(target_s).unwrap();
            assert!(numbers(&seeking) == numbers(&through), "at {target_s} s");
        }
    }
}
