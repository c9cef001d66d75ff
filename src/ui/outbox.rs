//! A render loop's end of the channel to its terminal. Nothing here waits.

use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::message::{Ending, Output, asks_status};
use crate::signal::Sounding;
use crate::sound::SoundChoice;

/// A few frames and signs of life, and room beyond those for the sound and the ending.
pub const OUTPUT_QUEUE: usize = 8;
const MOST_WAITING_FRAMES: usize = 4;
/// The terminal gets a sign of life at least this often.
const HEARTBEAT: Duration = Duration::from_millis(400);

pub struct Outbox<'a> {
    outputs: &'a Sender<Output>,
    plays_tones: bool,
    /// Whether a frame that has no query is on its way. No other is made before it is shown.
    is_unshown: bool,
    heartbeat_due: Instant,
    /// What the terminal's side was last told to sound. `None` before the first word of it.
    told: Option<Option<Sounding>>,
}

impl<'a> Outbox<'a> {
    pub fn new(outputs: &'a Sender<Output>, sound: SoundChoice) -> Self {
        Self {
            outputs,
            plays_tones: sound == SoundChoice::Tones,
            is_unshown: false,
            heartbeat_due: Instant::now(),
            told: None,
        }
    }

    pub fn takes_frame(&self) -> bool {
        !self.is_unshown && self.outputs.len() < MOST_WAITING_FRAMES
    }

    pub fn send_frame(&mut self, frame: Option<String>) {
        let Some(frame) = frame else { return };
        let awaits_receipt = !asks_status(&frame);
        if self.outputs.try_send(Output::Frame(frame)).is_ok() {
            self.is_unshown = awaits_receipt;
            self.heartbeat_due = Instant::now() + HEARTBEAT;
        }
    }

    pub const fn note_shown(&mut self) {
        self.is_unshown = false;
    }

    pub fn sound(&mut self, sounding: Option<Sounding>) {
        if self.plays_tones && self.told != Some(sounding) && self.offer(Output::Sound(sounding)) {
            self.told = Some(sounding);
        }
    }

    /// Says that the render loop is alive.
    pub fn beat(&mut self) {
        if Instant::now() >= self.heartbeat_due && self.outputs.is_empty() {
            self.heartbeat_due = Instant::now() + HEARTBEAT;
            self.offer(Output::Frame(String::new()));
        }
    }

    pub fn test_sound(&self) {
        self.offer(Output::TestSound);
    }

    pub fn pause_sound(&self) {
        self.offer(Output::PauseSound);
    }

    pub fn end(&self, ending: Ending) {
        let _ = self.outputs.try_send(Output::End(ending));
    }

    /// Returns whether there was room. The last place is the ending's.
    fn offer(&self, output: Output) -> bool {
        self.outputs.len() + 1 < OUTPUT_QUEUE && self.outputs.try_send(output).is_ok()
    }
}
