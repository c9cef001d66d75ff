//! Waits for devices that dial us.

use std::io;
use std::net::{IpAddr, TcpListener, TcpStream};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::address::Address;
use super::tcp::{Connection, is_waiting};
use crate::capture::serial::{Line, READ_TIMEOUT, Speed};

pub struct Listener {
    socket: TcpListener,
    /// Who may dial. Empty lets anyone.
    peers: Vec<IpAddr>,
}

pub struct Call {
    pub peer: IpAddr,
    /// `None` for a peer that may not dial, and has been hung up on.
    pub stream: Option<TcpStream>,
}

impl Listener {
    pub fn bind(address: &Address, peers: &[IpAddr]) -> io::Result<Self> {
        let socket = TcpListener::bind(&address.resolve()?[..])?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket,
            peers: peers.iter().map(IpAddr::to_canonical).collect(),
        })
    }

    /// The next call, if one comes within a short wait.
    pub fn answer(&self) -> Option<Call> {
        let wait = Timespec::try_from(READ_TIMEOUT).ok()?;
        let _ = poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Some(&wait));
        match self.socket.accept() {
            Ok((stream, from)) => {
                let peer = from.ip().to_canonical();
                let is_allowed = self.peers.is_empty() || self.peers.contains(&peer);
                Some(Call {
                    peer,
                    stream: is_allowed.then_some(stream),
                })
            }
            Err(error) => {
                if !is_waiting(&error) {
                    // Out of files for now.
                    std::thread::sleep(READ_TIMEOUT);
                }
                None
            }
        }
    }
}

/// A serial device server that dials us. Later callers wait until the first has gone, so two are never blended.
pub struct OneCaller {
    listener: Listener,
    caller: Option<Connection>,
    patience_s: f64,
}

impl OneCaller {
    pub const fn new(listener: Listener, patience_s: f64) -> Self {
        Self {
            listener,
            caller: None,
            patience_s,
        }
    }
}

impl Line for OneCaller {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(caller) = &mut self.caller {
            return caller.receive(buffer);
        }
        if let Some(stream) = self.listener.answer().and_then(|call| call.stream) {
            self.caller = Some(Connection::new(stream, self.patience_s)?);
        }
        Ok(0)
    }

    fn transmit(&mut self, bytes: &[u8]) {
        if let Some(caller) = &mut self.caller {
            caller.transmit(bytes);
        }
    }

    fn set_speed(&mut self, _: Speed) {}
}
