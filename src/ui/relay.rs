//! Stands between the terminal and the render loop, and speaks for a render loop that no longer can.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::keyboard::{size, size_input};
use super::lost::{Lost, Waiting};
use super::message::{Answer, BELL, Ending, Input, Look, Output, Role, STATUS_QUERY, asks_status};
use super::multiplexer::{Backlog, HeldAnswers};
use super::owed::Owed;
use crate::monitor::{ProcessSignals, StopReason};
use crate::signal::Sounding;
use crate::sound::{SoundChoice, Speaker};

/// How often signals and the terminal's life are looked at.
pub const WATCH: Duration = Duration::from_millis(250);
const LOOKS_PER_S: u64 = 4;
/// A monitor that gives no sign of life for this many looks is not responding. They are counted and
/// not timed, so that a stall of this process is not blamed on the monitor.
const SILENT_LOOKS: u64 = 8;
/// The same across SSH, where the link's own silence is noticed first.
const FAR_SILENT_LOOKS: u64 = 16;
/// How long a render loop that is asked to end may take.
const END_WAIT: Duration = Duration::from_secs(1);
const SOUND_PAUSE: Duration = Duration::from_secs(120);

/// Bytes for the screen.
pub struct Unwritten {
    pub bytes: String,
    /// Whom to tell when they have been shown, and what.
    pub receipt: Option<(Sender<Input>, Input)>,
}

impl Unwritten {
    pub fn plain(bytes: impl Into<String>) -> Self {
        Self {
            bytes: bytes.into(),
            receipt: None,
        }
    }
}

/// What became of the render loop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Linked {
    /// It is new, and its first frame will be a whole one.
    Afresh,
    Drawing,
    Ended,
}

pub struct Relay {
    look: Look,
    role: Role,
    inputs: Sender<Input>,
    frames: Sender<Unwritten>,
    owed: Arc<Owed>,
    held: HeldAnswers,
    linked: Linked,
    /// Whether this render loop has asked the terminal anything. Earlier answers are not for it.
    has_asked: bool,
    lost: Option<Lost>,
    silent_looks: u64,
    /// Whether the terminal's queue was full, so that it has missed a frame.
    has_missed_frame: bool,
    asked_to_end: Option<Instant>,
    speaker: Option<Speaker>,
    /// `None` until this render loop has said. One of an older version never does, and rings the bell.
    sounding: Option<Option<Sounding>>,
    is_sound_failure_told: bool,
    /// When the person paused the sound for a lost monitor.
    sound_paused: Option<Instant>,
}

impl Relay {
    pub fn new(
        look: Look,
        role: Role,
        inputs: Sender<Input>,
        frames: Sender<Unwritten>,
        owed: Arc<Owed>,
        held: HeldAnswers,
    ) -> io::Result<Self> {
        let bell = frames.clone();
        let ring = move || drop(bell.try_send(Unwritten::plain(BELL)));
        let plays_tones = look.sound == SoundChoice::Tones && role != Role::Replay;
        Ok(Self {
            look,
            role,
            inputs,
            frames,
            owed,
            held,
            linked: Linked::Afresh,
            has_asked: false,
            lost: None,
            silent_looks: 0,
            has_missed_frame: false,
            asked_to_end: None,
            speaker: plays_tones.then(|| Speaker::start(ring)).transpose()?,
            sounding: None,
            is_sound_failure_told: false,
            sound_paused: None,
        })
    }

    pub fn needs_render_loop(&self) -> bool {
        self.linked == Linked::Ended && self.lost.is_some()
    }

    pub fn link(&mut self, inputs: Sender<Input>) {
        self.inputs = inputs;
        self.linked = Linked::Afresh;
        self.has_asked = false;
        self.sounding = None;
        self.is_sound_failure_told = false;
    }

    /// Returns whether the terminal's queue had room.
    pub fn write(&self, unwritten: Unwritten) -> bool {
        // Only the speaker's bell shares the queue, so a count is hardly ever left standing.
        if self.frames.is_full() {
            return false;
        }
        self.owed.note_frame(&unwritten.bytes);
        self.frames.try_send(unwritten).is_ok()
    }

    pub fn on_output(&mut self, output: Output) -> Option<Ending> {
        match output {
            Output::Frame(bytes) => self.on_frame(bytes),
            Output::Sound(sounding) => {
                self.sounding = Some(sounding);
                self.tend_speaker();
            }
            Output::TestSound => match &self.speaker {
                Some(speaker) if speaker.failure().is_none() => speaker.test(),
                _ => drop(self.write(Unwritten::plain(BELL))),
            },
            Output::PauseSound => {}
            Output::End(ending) => return self.on_end(ending),
        }
        None
    }

    fn on_frame(&mut self, mut bytes: String) {
        let is_whole = self.linked == Linked::Afresh;
        let is_picture = !bytes.is_empty() && bytes != STATUS_QUERY;
        if self.lost.is_none() {
            self.silent_looks = 0;
        } else if is_picture || !is_whole {
            self.lost = None;
            self.silent_looks = 0;
            self.sound_paused = None;
            // The render loop does not know that its picture is gone.
            self.has_missed_frame |= !is_whole;
        }
        if is_picture {
            self.linked = Linked::Drawing;
        }
        if bytes.is_empty() {
            return;
        }
        self.has_asked |= asks_status(&bytes);
        let receipt = if asks_status(&bytes) {
            Input::Answer(Answer::Ready)
        } else {
            Input::Shown
        };
        // This end of an SSH link can answer in place of a terminal that does not.
        let stands_in = self.role == Role::FarVisitor && !self.owed.has_answered();
        if stands_in && let Some(text) = bytes.strip_suffix(STATUS_QUERY) {
            bytes.truncate(text.len());
        }
        let own_receipt = (!asks_status(&bytes)).then(|| (self.inputs.clone(), receipt.clone()));
        let unwritten = Unwritten {
            bytes,
            receipt: own_receipt,
        };
        if self.has_missed_frame || !self.write(unwritten) {
            self.has_missed_frame = true;
            let _ = self.inputs.try_send(receipt);
        }
    }

    fn on_end(&mut self, ending: Ending) -> Option<Ending> {
        self.linked = Linked::Ended;
        // A visitor stays through a shutdown, to ring meanwhile and to show the monitor when it is back.
        let is_shutdown = ending == Ending::MonitorStopped(StopReason::Signalled);
        let stays = self.role != Role::Replay && (self.role.is_visitor() || !is_shutdown);
        let was_lost = self.lost.is_some();
        self.lost = if stays { Lost::after(&ending) } else { None };
        if self.lost.is_some() {
            if !was_lost {
                self.silent_looks = 0;
            }
            self.draw_lost();
            return None;
        }
        let is_noticed = self.role != Role::Replay && self.look.sound != SoundChoice::Off;
        if is_noticed && matches!(ending, Ending::MonitorStopped(_)) {
            self.write(Unwritten::plain(BELL));
        }
        Some(ending)
    }

    pub fn on_input(&mut self, input: Input) -> Option<Ending> {
        let is_quit = |key: KeyEvent| {
            key.code == KeyCode::Char('q')
                || (key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL))
        };
        match (&self.lost, input) {
            (_, Input::Answer(_)) if !self.has_asked => {}
            (_, Input::Answer(answer)) => {
                if let Some(answer) = self.held.hold(answer) {
                    self.pass(Input::Answer(answer));
                }
            }
            (Some(lost), Input::Key(key)) if is_quit(key) => return Some(lost.ending.clone()),
            (Some(_), Input::Key(key)) if key.code == KeyCode::Char('s') => {
                self.sound_paused = self.sound_pause_left().is_none().then(Instant::now);
                self.draw_lost();
            }
            (Some(_), Input::Key(_)) => {}
            (_, input) => self.pass(input),
        }
        None
    }

    pub fn on_backlog(&mut self, backlog: Backlog) {
        for answer in self.held.release(backlog) {
            self.pass(Input::Answer(answer));
        }
    }

    fn pass(&self, input: Input) {
        let _ = self.inputs.send_timeout(input, WATCH);
    }

    pub fn on_look(&mut self, signals: &ProcessSignals) -> Option<Ending> {
        self.silent_looks += 1;
        let most_looks = match self.role {
            Role::Replay => u64::MAX,
            Role::FarVisitor => FAR_SILENT_LOOKS,
            Role::Demo | Role::OnlyScreen | Role::Visitor | Role::AtStation => SILENT_LOOKS,
        };
        if self.silent_looks >= most_looks && self.lost.is_none() {
            self.lost = Lost::after(&Ending::NotResponding);
        }
        if self.silent_looks.is_multiple_of(LOOKS_PER_S) {
            self.draw_lost();
        }
        if self.has_missed_frame && self.frames.is_empty() {
            self.has_missed_frame = self.inputs.try_send(size_input()).is_err();
        }
        self.tend_speaker();
        if !signals.should_end() {
            return None;
        }
        let input = if signals.stop_reason() == StopReason::Interrupted {
            Input::Interrupt
        } else {
            Input::Terminate
        };
        let ask = || (self.inputs.try_send(input), Instant::now()).1;
        let is_due = signals.only_detaches()
            || self.asked_to_end.get_or_insert_with(ask).elapsed() > END_WAIT;
        is_due.then(|| {
            self.lost
                .as_ref()
                .map_or(Ending::LeftRunning, |lost| lost.ending.clone())
        })
    }

    fn sound_pause_left(&self) -> Option<Duration> {
        SOUND_PAUSE.checked_sub(self.sound_paused?.elapsed())
    }

    fn tend_speaker(&mut self) {
        let Some(speaker) = &self.speaker else { return };
        speaker.tell(match self.lost {
            Some(_) => self
                .sound_pause_left()
                .is_none()
                .then_some(Sounding::UNWATCHED),
            None => self.sounding.flatten(),
        });
        let failure = speaker.failure();
        let is_failing = failure.is_some();
        if self.sounding.is_some()
            && is_failing != self.is_sound_failure_told
            && self.inputs.try_send(Input::SoundFailure(failure)).is_ok()
        {
            self.is_sound_failure_told = is_failing;
        }
    }

    fn draw_lost(&self) {
        let Some(lost) = &self.lost else { return };
        let waiting = Waiting {
            waited_s: self.silent_looks / LOOKS_PER_S,
            reconnects: self.role.is_visitor(),
            sound_pause_left: self.sound_pause_left(),
        };
        let mut frame = lost.frame(size(), self.look.has_colour, waiting);
        if self.look.sound == SoundChoice::Bell && waiting.sound_pause_left.is_none() {
            frame.push_str(BELL);
        }
        // A terminal that has stopped reading needs no pile of these.
        if self.frames.len() <= 1 {
            self.write(Unwritten::plain(frame));
        }
    }
}
