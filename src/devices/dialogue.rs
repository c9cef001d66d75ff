//! What is said to a device: bytes and time in, bytes to send out.

use super::protocol::{Commands, Device, Dialogue, Step};

/// Contec asks for one every 5 s.
const KEEP_ALIVE_S: f64 = 4.0;
/// A device that is silent this long is told to start again, since it may have restarted.
const RESTART_S: f64 = 2.0;
/// A start command that the device stores waits this long for it to speak by itself.
const LAST_RESORT_S: f64 = 3.0;

impl Device {
    /// `is_named` says whether the user named the device. One that was detected is only kept talking.
    pub fn dialogue(&'static self, is_named: bool) -> Box<dyn Dialogue> {
        match self.commands.dialogue {
            Some(dialogue) if is_named => dialogue(),
            _ => {
                let may_start = is_named || !self.commands.is_start_stored;
                Box::new(Prompter {
                    commands: &self.commands,
                    may_start,
                    due_s: None,
                })
            }
        }
    }
}

/// Sends fixed commands, whatever the device says.
#[derive(Clone)]
struct Prompter {
    commands: &'static Commands,
    may_start: bool,
    /// When the start command and the keep-alive are next due.
    due_s: Option<(f64, f64)>,
}

impl Dialogue for Prompter {
    fn turn(&mut self, heard: &[u8], now_s: f64) -> Vec<u8> {
        let commands = self.commands;
        let mut said = Vec::new();
        // Otherwise due at once, because a module that sends its numbers may have its waves switched off.
        let wait_s = if commands.is_start_stored {
            LAST_RESORT_S
        } else {
            0.0
        };
        let (start_s, keep_alive_s) = self
            .due_s
            .get_or_insert((now_s + wait_s, now_s + KEEP_ALIVE_S));
        self.may_start &= !commands.is_start_stored || heard.is_empty();
        if now_s >= *start_s && self.may_start {
            said.extend(commands.start);
            self.may_start = !commands.is_start_stored;
            *start_s = now_s + RESTART_S;
        }
        if !heard.is_empty() {
            *start_s = now_s + RESTART_S;
        }
        if now_s >= *keep_alive_s {
            said.extend(commands.keep_alive);
            *keep_alive_s = now_s + KEEP_ALIVE_S;
        }
        said
    }

    fn is_answered(&self) -> bool {
        true
    }

    fn farewell(&self) -> Vec<u8> {
        self.commands.stop.into()
    }
}

/// The first message and the length of its frame, or the step to take without one.
pub type Unframe = fn(&[u8]) -> Result<(Vec<u8>, usize), Step>;

/// Gathers bytes into messages.
#[derive(Clone, Debug, Default)]
pub struct Inbox(Vec<u8>);

impl Inbox {
    pub fn take(&mut self, bytes: &[u8], unframe: Unframe) -> Vec<Vec<u8>> {
        self.0.extend(bytes);
        let mut messages = Vec::new();
        let mut position = 0;
        while position < self.0.len() {
            position += match unframe(&self.0[position..]) {
                Ok((message, length)) => {
                    messages.push(message);
                    length
                }
                Err(Step::NeedMore) => break,
                Err(Step::Garbage) => 1,
                Err(Step::Frame(length) | Step::Aside(length) | Step::Bad(length)) => length,
            };
        }
        self.0.drain(..position);
        messages
    }
}

const ESCAPE: u8 = 0x7d;
const ESCAPED_BIT: u8 = 0x20;

/// Hides the delimiters in a frame's inside, as Philips and GE both do.
pub fn escaped(inside: &[u8], delimiters: [u8; 2]) -> Vec<u8> {
    let mut frame = vec![delimiters[0]];
    for &byte in inside {
        if byte == ESCAPE || delimiters.contains(&byte) {
            frame.extend([ESCAPE, byte ^ ESCAPED_BIT]);
        } else {
            frame.push(byte);
        }
    }
    frame.push(delimiters[1]);
    frame
}

pub fn unescaped(inside: &[u8]) -> Vec<u8> {
    let mut bytes = inside.iter().copied();
    std::iter::from_fn(|| match bytes.next()? {
        ESCAPE => Some(bytes.next()? ^ ESCAPED_BIT),
        byte => Some(byte),
    })
    .collect()
}
