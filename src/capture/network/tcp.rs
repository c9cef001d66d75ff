//! A TCP connection. A pulled cable gives no error, so silence ends it too.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::address::Address;
use crate::capture::serial::{Line, READ_TIMEOUT, Speed};

const DIALLING: Duration = Duration::from_secs(3);
/// A peer that takes no bytes for this long holds us up no further.
const WRITING: Duration = Duration::from_secs(1);
/// A server that has no room hangs up at once, and ser2net says why first.
const REFUSING: Duration = Duration::from_millis(200);
/// ser2net's words end so. They may come late, and after a banner or Telnet's opening.
const BUSY: &[u8] = b"already in use";
const PORT_IN_USE: &str = "the port is busy: the server says that it is already in use";
const GREETING_BYTES: usize = 1024;
/// The pace is known once data has come over this long. Then so many of its longest pauses are an outage.
const PACE_S: f64 = 10.0;
const PAUSES: f64 = 3.0;
const LEAST_PATIENCE_S: f64 = 5.0;

/// Tells an outage from a device's own pauses.
#[derive(Clone, Copy, Debug, Default)]
struct Silence {
    first_patience_s: f64,
    /// In seconds since the connection was made.
    first_s: Option<f64>,
    last_s: f64,
    longest_pause_s: f64,
}

impl Silence {
    fn hear(&mut self, now_s: f64) {
        if self.first_s.is_some() {
            self.longest_pause_s = self.longest_pause_s.max(now_s - self.last_s);
        }
        self.first_s.get_or_insert(now_s);
        self.last_s = now_s;
    }

    fn is_outage(&self, now_s: f64) -> bool {
        let patience_s = match self.first_s {
            Some(first_s) if self.last_s - first_s >= PACE_S => {
                LEAST_PATIENCE_S.max(PAUSES * self.longest_pause_s)
            }
            _ => self.first_patience_s,
        };
        now_s - self.last_s > patience_s
    }
}

pub struct Connection {
    stream: TcpStream,
    made: Instant,
    silence: Silence,
    /// The first bytes that came.
    greeting: Vec<u8>,
}

pub fn is_waiting(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
    )
}

fn hung_up() -> io::Error {
    io::Error::new(
        ErrorKind::UnexpectedEof,
        "the other end has closed the connection",
    )
}

fn check_not_busy(greeting: &[u8]) -> io::Result<()> {
    match memchr::memmem::find(greeting, BUSY) {
        Some(_) => Err(io::Error::new(ErrorKind::ResourceBusy, PORT_IN_USE)),
        None => Ok(()),
    }
}

impl Address {
    /// Tries each address of the host.
    pub fn connect(&self) -> io::Result<TcpStream> {
        let mut outcome = Err(ErrorKind::HostUnreachable.into());
        for place in self.resolve()? {
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&place, DIALLING));
        }
        outcome
    }
}

impl Connection {
    pub fn new(stream: TcpStream, first_patience_s: f64) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(READ_TIMEOUT))?;
        stream.set_write_timeout(Some(WRITING))?;
        Ok(Self {
            stream,
            made: Instant::now(),
            greeting: Vec::new(),
            silence: Silence {
                first_patience_s,
                ..Silence::default()
            },
        })
    }

    pub fn dial(address: &Address, first_patience_s: f64) -> io::Result<Self> {
        let stream = address.connect()?;
        stream.set_read_timeout(Some(REFUSING))?;
        let mut greeting = [0; GREETING_BYTES];
        match stream.peek(&mut greeting) {
            Ok(0) => return Err(hung_up()),
            Ok(count) => check_not_busy(&greeting[..count])?,
            Err(error) if !is_waiting(&error) => return Err(hung_up()),
            Err(_) => {}
        }
        Self::new(stream, first_patience_s)
    }
}

impl Line for Connection {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let outcome = self.stream.read(buffer);
        let now_s = self.made.elapsed().as_secs_f64();
        match outcome {
            Ok(count @ 1..) => {
                let room = GREETING_BYTES - self.greeting.len();
                if room > 0 {
                    self.greeting.extend(&buffer[..count.min(room)]);
                    check_not_busy(&self.greeting)?;
                }
                self.silence.hear(now_s);
                Ok(count)
            }
            Err(error) if is_waiting(&error) && self.silence.is_outage(now_s) => Err(
                io::Error::new(ErrorKind::TimedOut, "the connection has gone silent"),
            ),
            Err(error) if is_waiting(&error) => Ok(0),
            _ => Err(hung_up()),
        }
    }

    fn transmit(&mut self, bytes: &[u8]) {
        let _ = self.stream.write_all(bytes);
    }

    /// It is set in the server.
    fn set_speed(&mut self, _: Speed) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patience_follows_the_pace() {
        let outage_after_s = |times_s: &[f64]| {
            let mut silence = Silence {
                first_patience_s: 150.0,
                ..Silence::default()
            };
            times_s.iter().for_each(|&time_s| silence.hear(time_s));
            (0..999).find(|&wait_s| silence.is_outage(silence.last_s + f64::from(wait_s)))
        };
        assert_eq!(outage_after_s(&[0.0, 0.01, 0.02]), Some(151));
        assert_eq!(outage_after_s(&[0.0, 60.0]), Some(181));
        assert_eq!(
            outage_after_s(&Vec::from_iter((0..20).map(f64::from))),
            Some(6)
        );
    }
}
