//! What the user has said about a port, and opening it by that.

use std::io;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use super::network::{self, Address, Transport};
use super::pipes::Pipe;
use super::probe::PortHints;
use super::serial::{self, Line, Speed};
use crate::devices::{Ability, Device};
use crate::formats::InputError;

/// How long a new connection may be silent: longer than the slowest serial device, and than two messages of the slowest feed.
const DEVICE_PATIENCE_S: f64 = 15.0;
const FEED_PATIENCE_S: f64 = 150.0;

#[derive(Clone, Debug)]
pub struct PortPlan {
    pub path: PathBuf,
    /// Neither of these is set for a serial port.
    pub address: Option<Address>,
    pub pipe: Option<Pipe>,
    pub device: Option<&'static Device>,
    pub baud: Option<u32>,
    /// Who may dial a port that listens. Empty lets anyone.
    pub peers: Vec<IpAddr>,
    /// Which bed of a feed.
    pub bed: Option<String>,
}

impl PortPlan {
    pub const fn is_serial(&self) -> bool {
        self.address.is_none() && self.pipe.is_none()
    }

    pub(super) fn hints(&self) -> PortHints {
        let is_remote_line = |address: &Address| address.transport == Transport::Rfc2217;
        let has_line = self.is_serial() || self.address.as_ref().is_some_and(is_remote_line);
        PortHints {
            device: self.device,
            baud: if has_line { self.baud } else { Some(0) },
        }
    }

    pub(super) fn patience_s(&self) -> f64 {
        if self
            .device
            .is_some_and(|device| device.has(Ability::ManyBeds))
        {
            FEED_PATIENCE_S
        } else {
            DEVICE_PATIENCE_S
        }
    }

    /// `path` is where a serial port is now.
    pub(super) fn open(
        &self,
        path: &Path,
        speed: Speed,
    ) -> Result<Box<dyn Line + Send>, InputError> {
        match (&self.address, &self.pipe) {
            (Some(address), _) => network::open(address, &self.peers, speed, self.patience_s()),
            (_, Some(pipe)) => pipe.open(path),
            _ => Ok(Box::new(serial::open(path, speed)?)),
        }
    }

    /// Why a line that was open has failed.
    pub(super) fn outage(&self, error: &io::Error) -> String {
        match !self.is_serial() || error.kind() == io::ErrorKind::InvalidData {
            true => error.to_string(),
            false => "the port is unplugged".into(),
        }
    }

    /// What a user must know about a port that strangers could send to.
    pub fn warning(&self) -> Option<String> {
        let address = self.address.as_ref()?;
        let is_open = address.transport == Transport::Listen
            && !address.is_this_machine()
            && self.peers.is_empty();
        is_open.then(|| format!("anyone who can reach {} can send numbers to this monitor. Name the sender with --peer ADDRESS", address.place()))
    }
}
