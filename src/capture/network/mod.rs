//! Ports on a network. Each is a [`Line`], as a serial port is.

mod address;
mod far_end;
mod listener;
mod tcp;
mod telnet;
mod udp;

use std::io;
use std::net::IpAddr;
use std::path::Path;

pub use self::address::{Address, Transport};
pub use self::far_end::NetworkEnd;
pub use self::listener::Listener;
use self::listener::OneCaller;
pub use self::tcp::Connection;
use super::serial::{Line, Speed};
use crate::formats::InputError;

/// `patience_s` is how long a connection may be silent while its pace is not yet known.
pub fn open(
    address: &Address,
    peers: &[IpAddr],
    speed: Speed,
    patience_s: f64,
) -> Result<Box<dyn Line + Send>, InputError> {
    let open = || -> io::Result<Box<dyn Line + Send>> {
        Ok(match address.transport {
            Transport::Tcp => Box::new(Connection::dial(address, patience_s)?),
            Transport::Rfc2217 => Box::new(telnet::RemotePort::new(
                Connection::dial(address, patience_s)?,
                speed,
            )),
            Transport::Udp => Box::new(udp::Datagrams::open(address)?),
            Transport::Listen => {
                Box::new(OneCaller::new(Listener::bind(address, peers)?, patience_s))
            }
        })
    };
    open().map_err(|error| explain(address, &error))
}

pub fn explain(address: &Address, error: &io::Error) -> InputError {
    use io::ErrorKind as Kind;
    let (cause, remedy) = match error.kind() {
        Kind::ConnectionRefused => (
            "nothing listens there".into(),
            "Check the port's number, and switch the device's network output on",
        ),
        Kind::TimedOut | Kind::HostUnreachable | Kind::NetworkUnreachable => (
            "it does not answer".into(),
            "Check the address, the cable and any firewall on the way",
        ),
        Kind::AddrInUse => (
            "another program listens there".into(),
            "Close that program, or choose another port",
        ),
        Kind::AddrNotAvailable => (
            "this computer has no such address".into(),
            "Give one that `ip address` lists",
        ),
        Kind::PermissionDenied => ("permission denied".into(), "Choose a port above 1023"),
        Kind::ResourceBusy | Kind::UnexpectedEof => (
            error.to_string(),
            "Close the program that has it, and check that the server's own serial port is there",
        ),
        _ => (error.to_string(), "Check the host's name and the network"),
    };
    InputError::new(Path::new(&address.to_string()), cause, remedy)
}
