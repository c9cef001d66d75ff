//! Philips over LAN. A datagram is one message, and is given a serial frame here, so that one decoder reads both.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, UdpSocket};

use super::address::Address;
use super::tcp::is_waiting;
use crate::capture::serial::{Line, READ_TIMEOUT, Speed};
use crate::devices::{Inbox, philips_frame, philips_unframe};

/// More than a monitor's 1380, and little enough to fit a read when every byte is escaped.
pub const DATAGRAM_BYTES: usize = 2000;

pub struct Datagrams {
    socket: UdpSocket,
    outbox: Inbox,
}

impl Datagrams {
    /// The socket takes datagrams only from the monitor, and keeps its own port, by which the monitor knows us.
    pub fn open(address: &Address) -> io::Result<Self> {
        let place = *address
            .resolve()?
            .first()
            .ok_or(ErrorKind::HostUnreachable)?;
        let socket = match place.is_ipv4() {
            true => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
            false => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
        };
        socket.connect(place)?;
        socket.set_read_timeout(Some(READ_TIMEOUT))?;
        Ok(Self {
            socket,
            outbox: Inbox::default(),
        })
    }
}

impl Line for Datagrams {
    /// A monitor that is away is silent, and the dialogue goes on asking for it.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut datagram = [0; DATAGRAM_BYTES];
        match self.socket.recv(&mut datagram) {
            Ok(length @ 1..) => {
                io::Write::write(&mut { buffer }, &philips_frame(&datagram[..length]))
            }
            Err(error) if !is_waiting(&error) => {
                std::thread::sleep(READ_TIMEOUT);
                Ok(0)
            }
            _ => Ok(0),
        }
    }

    fn transmit(&mut self, bytes: &[u8]) {
        for message in self.outbox.take(bytes, philips_unframe) {
            let _ = self.socket.send(&message);
        }
    }

    fn set_speed(&mut self, _: Speed) {}

    fn is_by_message(&self) -> bool {
        true
    }
}
