//! The other end of a port on a network, where a simulated device sits.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::time::{Duration, Instant};

use super::address::{Address, Transport};
use super::telnet::{Telnet, doubled};
use super::udp::DATAGRAM_BYTES;
use crate::devices::{Inbox, philips_frame, philips_unframe};

const DIAL_EVERY: Duration = Duration::from_millis(200);

enum Socket {
    Serving(TcpListener),
    Dialling {
        next: Instant,
    },
    Datagrams {
        socket: UdpSocket,
        client: Option<SocketAddr>,
        outbox: Inbox,
    },
}

/// Nothing here waits, but for a call that it makes. Dropping it cuts the connection.
pub struct NetworkEnd {
    address: Address,
    socket: Socket,
    stream: Option<TcpStream>,
    telnet: Telnet,
}

impl NetworkEnd {
    /// `address` is as the monitor is given it, so this end dials where that one listens.
    pub fn open(address: &Address) -> io::Result<Self> {
        let places = address.resolve()?;
        let socket = match address.transport {
            Transport::Listen => Socket::Dialling {
                next: Instant::now(),
            },
            Transport::Udp => {
                let socket = UdpSocket::bind(&places[..])?;
                socket.set_nonblocking(true)?;
                Socket::Datagrams {
                    socket,
                    client: None,
                    outbox: Inbox::default(),
                }
            }
            Transport::Tcp | Transport::Rfc2217 => {
                let listener = TcpListener::bind(&places[..])?;
                listener.set_nonblocking(true)?;
                Socket::Serving(listener)
            }
        };
        Ok(Self {
            address: address.clone(),
            socket,
            stream: None,
            telnet: Telnet::default(),
        })
    }

    /// What has come, or `None` while nobody is connected.
    pub fn read(&mut self) -> Option<Vec<u8>> {
        let mut heard = Vec::new();
        let call = match &mut self.socket {
            Socket::Datagrams { socket, client, .. } => {
                let mut datagram = [0; DATAGRAM_BYTES];
                while let Ok((length, from)) = socket.recv_from(&mut datagram) {
                    *client = Some(from);
                    heard.extend(philips_frame(&datagram[..length]));
                }
                return client.map(|_| heard);
            }
            Socket::Serving(listener) => listener.accept().ok().map(|(stream, _)| stream),
            Socket::Dialling { next } if self.stream.is_none() && Instant::now() >= *next => {
                *next = Instant::now() + DIAL_EVERY;
                self.address.connect().ok()
            }
            Socket::Dialling { .. } => None,
        };
        if let Some(stream) = call {
            stream
                .set_nonblocking(true)
                .and_then(|()| stream.set_nodelay(true))
                .ok()?;
            self.stream = Some(stream);
            self.telnet = Telnet::default();
        }
        let outcome = self.stream.as_mut()?.read_to_end(&mut heard);
        if !outcome.is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
            self.stream = None;
        }
        if self.address.transport == Transport::Rfc2217 {
            let count = self.telnet.strip(&mut heard);
            heard.truncate(count);
        }
        Some(heard)
    }

    /// What nobody takes is lost.
    pub fn write(&mut self, bytes: &[u8]) {
        match (&mut self.socket, &mut self.stream) {
            (
                Socket::Datagrams {
                    socket,
                    client: Some(client),
                    outbox,
                },
                _,
            ) => {
                for message in outbox.take(bytes, philips_unframe) {
                    let _ = socket.send_to(&message, *client);
                }
            }
            (_, Some(stream)) if self.address.transport == Transport::Rfc2217 => {
                _ = stream.write_all(&doubled(bytes))
            }
            (_, Some(stream)) => _ = stream.write_all(bytes),
            (_, None) => {}
        }
    }
}
