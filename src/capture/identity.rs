//! Finds a device again after it returns under another name, and never its twin.

use std::path::{Path, PathBuf};

use super::serial::PortListing;

/// Serial numbers that whole batches of adapters share, beside those that are too short to be unique.
const SHARED_SERIAL_NUMBERS: [&str; 4] = ["A50285BI", "00000000", "0123456789", "12345678"];
const SHORTEST_SERIAL_NUMBER: usize = 6;

#[derive(Clone, Debug)]
pub struct PortIdentity {
    /// The name that the user gave, and what stood behind it.
    path: PathBuf,
    own: Option<PortListing>,
    /// Whether its serial number can be followed to another socket.
    is_unique: bool,
}

impl PortIdentity {
    /// Call it while the device is there.
    pub fn of(path: &Path, ports: &[PortListing]) -> Self {
        let real = path.canonicalize().unwrap_or_else(|_| path.into());
        let own = ports
            .iter()
            .find(|port| Path::new(&port.port) == real && port.usb_id.is_some())
            .cloned();
        let is_telling = |number: &String| {
            number.len() >= SHORTEST_SERIAL_NUMBER
                && !SHARED_SERIAL_NUMBERS.contains(&number.as_str())
        };
        let is_unique = own
            .as_ref()
            .is_some_and(|own| own.serial_number.as_ref().is_some_and(is_telling));
        let mut identity = Self {
            path: path.into(),
            own,
            is_unique,
        };
        identity.note_twins(ports);
        identity
    }

    /// Its maker, its model and its serial number, where no other device has those.
    pub fn unique_name(&self) -> Option<String> {
        let own = self.own.as_ref()?;
        let name = format!("{} {}", own.usb_id.as_ref()?, own.serial_number.as_ref()?);
        self.is_unique.then_some(name)
    }

    pub fn socket(&self) -> Option<PathBuf> {
        self.own.as_ref()?.socket.clone()
    }

    fn is_alike(&self, port: &PortListing) -> bool {
        self.own.as_ref().is_some_and(|own| {
            (&own.usb_id, &own.serial_number) == (&port.usb_id, &port.serial_number)
        })
    }

    fn is_in_place(&self, port: &PortListing) -> bool {
        self.own.as_ref().is_some_and(|own| {
            if own.socket.is_some() {
                own.socket == port.socket
            } else {
                own.port == port.port
            }
        })
    }

    /// Call it while the device is there or has just gone, when its like elsewhere can only be a twin.
    pub fn note_twins(&mut self, ports: &[PortListing]) {
        self.is_unique &= ports
            .iter()
            .all(|port| !self.is_alike(port) || self.is_in_place(port));
    }

    /// Where the device is now.
    pub fn locate(&mut self, ports: impl FnOnce() -> Vec<PortListing>) -> Option<PathBuf> {
        let Some(own) = &self.own else {
            return Some(self.path.clone());
        };
        let ports = ports();
        let alike: Vec<&PortListing> = ports.iter().filter(|port| self.is_alike(port)).collect();
        self.is_unique &= alike.len() < 2;
        let moved = if self.is_unique {
            alike.first().copied()
        } else {
            None
        };
        // A socket is trusted with whatever is put in it. A name is not, since another device may get it.
        let in_place = ports
            .iter()
            .find(|port| self.is_in_place(port) && (own.socket.is_some() || self.is_alike(port)));
        let found = moved.or(in_place)?.clone();
        let path = PathBuf::from(&found.port);
        *self = Self {
            path: self.path.clone(),
            is_unique: self.is_unique && self.is_alike(&found),
            own: Some(found),
        };
        Some(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn port(name: &str, serial_number: &str, socket: Option<&str>) -> PortListing {
        PortListing {
            port: name.into(),
            usb_id: Some("10c4:ea60".into()),
            product: None,
            serial_number: Some(serial_number.into()),
            socket: socket.map(PathBuf::from),
            can_open: true,
            problem: None,
        }
    }

    #[test]
    fn a_device_is_followed_to_its_new_name() {
        let mut identity = PortIdentity::of(
            Path::new("/usb0"),
            &[port("/usb0", "AK47X1", None), port("/usb1", "BK47X2", None)],
        );
        assert_eq!(
            identity.locate(|| vec![port("/usb0", "BK47X2", None)]),
            None
        );
        assert_eq!(
            identity.locate(|| vec![port("/usb0", "BK47X2", None), port("/usb2", "AK47X1", None)]),
            Some("/usb2".into())
        );
    }

    #[test]
    fn a_twin_that_came_later_is_never_taken_and_the_socket_still_is() {
        let (own, twin) = (
            |name| port(name, "AK47X1", Some("left")),
            || port("/usb1", "AK47X1", Some("right")),
        );
        let mut identity = PortIdentity::of(Path::new("/usb0"), &[own("/usb0")]);
        identity.note_twins(&[twin()]);
        assert_eq!(identity.locate(|| vec![twin()]), None);
        assert_eq!(
            identity.locate(|| vec![twin(), own("/usb2")]),
            Some("/usb2".into())
        );
    }

    #[test]
    fn a_serial_number_that_batches_share_is_not_followed_to_another_socket() {
        let mut identity =
            PortIdentity::of(Path::new("/usb0"), &[port("/usb0", "0001", Some("left"))]);
        assert_eq!(
            identity.locate(|| vec![port("/usb0", "0001", Some("right"))]),
            None
        );
        assert_eq!(
            identity.locate(|| vec![port("/usb3", "other", Some("left"))]),
            Some("/usb3".into())
        );
    }
}
