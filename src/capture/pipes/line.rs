//! Reads a pipe as if it were a serial line.

use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use super::microphone::Microphone;
use super::sound::Sound;
use crate::capture::serial::{Line, READ_BYTES, READ_TIMEOUT, Speed};
use crate::formats::WavStream;

/// The wait for frames of sound that are not due yet.
const PACE_WAIT: Duration = Duration::from_millis(5);

enum Content {
    /// Too few bytes have come to tell.
    Unknown(Vec<u8>),
    /// With the first bytes, until they are given out.
    Bytes(Vec<u8>),
    Sound(Box<Sound>),
}

pub struct PipeLine {
    pipe: OwnedFd,
    microphone: Option<Microphone>,
    content: Content,
}

fn is_ready(pipe: &OwnedFd, wait: Duration) -> bool {
    let wait = Timespec::try_from(wait).unwrap_or_default();
    poll(&mut [PollFd::new(pipe, PollFlags::IN)], Some(&wait)).is_ok_and(|ready| ready > 0)
}

pub fn has_ended(pipe: &OwnedFd) -> bool {
    is_ready(pipe, Duration::ZERO) && rustix::io::ioctl_fionread(pipe).unwrap_or(0) == 0
}

impl PipeLine {
    pub const fn new(pipe: OwnedFd, microphone: Option<Microphone>) -> Self {
        Self {
            pipe,
            microphone,
            content: Content::Unknown(Vec::new()),
        }
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !is_ready(&self.pipe, READ_TIMEOUT) {
            return Ok(0);
        }
        match rustix::io::read(&self.pipe, buffer) {
            Ok(0) => {
                let why = self.microphone.as_mut().map(Microphone::last_words);
                Err(io::Error::other(
                    why.unwrap_or("its input has ended".into()),
                ))
            }
            Err(Errno::AGAIN | Errno::INTR) => Ok(0),
            outcome => Ok(outcome?),
        }
    }

    /// Reads on, and finds what the pipe holds once that shows.
    fn fill(&mut self) -> io::Result<()> {
        let mut buffer = [0; READ_BYTES];
        let count = self.read(&mut buffer)?;
        let unreadable = |why| io::Error::new(io::ErrorKind::InvalidData, why);
        match &mut self.content {
            Content::Sound(sound) => sound.push(&buffer[..count]).map_err(unreadable)?,
            Content::Bytes(first) => first.extend(&buffer[..count]),
            Content::Unknown(first) => {
                first.extend(&buffer[..count]);
                if first.starts_with(WavStream::SIGNATURE) {
                    let mut sound = Box::<Sound>::default();
                    sound.push(first).map_err(unreadable)?;
                    self.content = Content::Sound(sound);
                } else if self.microphone.is_some() && !WavStream::SIGNATURE.starts_with(first) {
                    return Err(unreadable(
                        "the recording program gives no WAV sound".into(),
                    ));
                } else if !WavStream::SIGNATURE.starts_with(first) {
                    self.content = Content::Bytes(std::mem::take(first));
                }
            }
        }
        Ok(())
    }
}

impl Line for PipeLine {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let has_some = match &self.content {
            Content::Unknown(_) => false,
            Content::Bytes(waiting) => !waiting.is_empty(),
            Content::Sound(sound) => sound.has_frames(),
        };
        if !has_some {
            self.fill()?;
        }
        Ok(match &mut self.content {
            Content::Unknown(_) => 0,
            Content::Bytes(waiting) => {
                let count = waiting.len().min(buffer.len());
                buffer[..count].copy_from_slice(&waiting[..count]);
                waiting.drain(..count);
                count
            }
            Content::Sound(sound) => {
                let count = sound.take(buffer);
                if count == 0 && sound.has_frames() {
                    std::thread::sleep(PACE_WAIT);
                }
                count
            }
        })
    }

    /// A pipe goes one way.
    fn transmit(&mut self, _: &[u8]) {}

    fn set_speed(&mut self, _: Speed) {}

    fn is_sound(&mut self) -> io::Result<Option<bool>> {
        if let Content::Unknown(_) = self.content {
            self.fill()?;
        }
        Ok(match self.content {
            Content::Unknown(_) => None,
            Content::Bytes(_) => Some(false),
            Content::Sound(_) => Some(true),
        })
    }
}
