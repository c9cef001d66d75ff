//! Delivers HL7 messages, one at a time, and waits for the acknowledgement of each.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::courier::Courier;
use super::delivery::Delivery;
use super::queue::Letter;
use crate::capture::{Address, Transport};
use crate::devices::Inbox;
use crate::devices::hl7::{Message, frame, unframe};

/// An engine under load is slow. Sending again too soon could store a message twice.
const ANSWERING: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub struct Hl7Receiver(Address);

impl Hl7Receiver {
    pub fn parse(url: &str) -> Result<Self, String> {
        let address = url
            .strip_prefix("mllp://")
            .and_then(|place| Address::at(Transport::Tcp, place, None));
        address
            .map(Self)
            .ok_or("write it as mllp://HOST:PORT".into())
    }

    pub(super) fn name(&self) -> String {
        format!("The HL7 receiver at {}", self.0.place())
    }

    pub(super) fn warning(&self) -> Option<String> {
        let text = format!(
            "HL7 to {} is not encrypted, so keep it on the hospital's own network",
            self.0.host
        );
        (!self.0.is_this_machine()).then_some(text)
    }

    pub(super) fn courier(self) -> Box<dyn Courier> {
        Box::new(Sender {
            address: self.0,
            stream: None,
        })
    }
}

struct Sender {
    address: Address,
    stream: Option<TcpStream>,
}

/// Whether the receiver has not closed a connection that stood idle.
fn is_open(stream: &TcpStream) -> bool {
    let peeked = stream
        .set_nonblocking(true)
        .and_then(|()| stream.peek(&mut [0]));
    let is_open = peeked.map_or_else(
        |error| error.kind() == ErrorKind::WouldBlock,
        |count| count > 0,
    );
    stream.set_nonblocking(false).is_ok() && is_open
}

/// `None` for anything but the acknowledgement of this message.
pub fn verdict(answer: &[u8], id: &str) -> Option<Delivery> {
    let message = Message::parse(answer)?;
    let acknowledgement = message.first("MSA").filter(|own| own.field(2).is(id))?;
    let details = message
        .first("ERR")
        .into_iter()
        .flat_map(|error| [error.field(8), error.field(7), error.field(3).component(2)]);
    let code = acknowledgement.field(1).text();
    let reason = [acknowledgement.field(3)]
        .into_iter()
        .chain(details)
        .find(|field| !field.is_empty());
    let reason = reason.map_or_else(|| format!("it answers {code}"), |field| field.text());
    Some(match code.as_str() {
        "AA" | "CA" => Delivery::Accepted,
        // The message is wrong, or of a type that is not taken.
        "AE" | "CR" => Delivery::Refused(reason),
        // `AR` and `CE` are for any other trouble, such as a full disk.
        _ => Delivery::deferred(reason),
    })
}

impl Sender {
    fn connect(&mut self) -> io::Result<TcpStream> {
        match self.stream.take() {
            Some(stream) if is_open(&stream) => Ok(stream),
            _ => self.address.connect(),
        }
    }

    fn exchange(&mut self, mut stream: TcpStream, letter: &Letter) -> io::Result<Delivery> {
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(ANSWERING))?;
        stream.write_all(&frame(letter.text.as_bytes()))?;
        let deadline = Instant::now() + ANSWERING;
        let mut inbox = Inbox::default();
        let mut buffer = [0; 4096];
        loop {
            let left = deadline
                .checked_duration_since(Instant::now())
                .ok_or(ErrorKind::TimedOut)?;
            stream.set_read_timeout(Some(left))?;
            let count = match stream.read(&mut buffer)? {
                0 => return Err(ErrorKind::UnexpectedEof.into()),
                count => count,
            };
            if let Some(delivery) = inbox
                .take(&buffer[..count], unframe)
                .iter()
                .find_map(|answer| verdict(answer, &letter.entry.id))
            {
                self.stream = Some(stream);
                return Ok(delivery);
            }
        }
    }
}

pub fn plain_cause(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::ConnectionRefused => "nothing listens there".into(),
        ErrorKind::TimedOut
        | ErrorKind::WouldBlock
        | ErrorKind::HostUnreachable
        | ErrorKind::NetworkUnreachable => "it does not answer".into(),
        ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
            "it hangs up without an answer".into()
        }
        _ => error.to_string(),
    }
}

impl Courier for Sender {
    fn deliver(&mut self, letter: &Letter) -> Delivery {
        match self.connect() {
            Ok(stream) => self
                .exchange(stream, letter)
                .unwrap_or_else(|error| Delivery::deferred(plain_cause(&error))),
            Err(error) => Delivery::Unreachable(plain_cause(&error)),
        }
    }
}
