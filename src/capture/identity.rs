//! Finds a device again after it returns under another name.

use std::path::{Path, PathBuf};

use super::serial::PortListing;

/// Linux keeps links here that name the socket that a device is plugged into.
const SOCKET_LINKS: &str = "/dev/serial/by-path";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Identity {
    /// A USB device with a serial number, in whatever socket.
    Usb { id: String, serial_number: String },
    /// The socket's link where there is one, or else the name that the user gave.
    Path(PathBuf),
}

impl Identity {
    /// Call it while the device is there.
    pub fn of(path: &Path, ports: &[PortListing]) -> Self {
        let real = path.canonicalize().unwrap_or_else(|_| path.into());
        let own = ports.iter().find(|port| Path::new(&port.port) == real);
        // Cheap adapters all have the same serial number, which then identifies none of them.
        let unique = own.filter(|own| {
            ports.iter().filter(|port| (&port.usb_id, &port.serial_number) == (&own.usb_id, &own.serial_number)).count()
                == 1
        });
        if let Some(PortListing { usb_id: Some(id), serial_number: Some(serial_number), .. }) = unique {
            return Self::Usb { id: id.clone(), serial_number: serial_number.clone() };
        }
        let links = Path::new(SOCKET_LINKS).read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        Self::Path(
            links
                .filter(|link| link.canonicalize().is_ok_and(|target| target == real))
                .min()
                .unwrap_or_else(|| path.into()),
        )
    }

    /// Where the device is now. Another device that has taken its old name is never returned.
    pub fn locate(&self, ports: impl FnOnce() -> Vec<PortListing>) -> Option<PathBuf> {
        match self {
            Self::Path(path) => Some(path.clone()),
            Self::Usb { id, serial_number } => {
                let mut found = ports().into_iter().filter(|port| {
                    port.usb_id.as_ref() == Some(id) && port.serial_number.as_ref() == Some(serial_number)
                });
                found.next().filter(|_| found.next().is_none()).map(|port| port.port.into())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn port(name: &str, serial_number: &str) -> PortListing {
        PortListing {
            port: name.into(),
            usb_id: Some("10c4:ea60".into()),
            product: None,
            serial_number: Some(serial_number.into()),
            can_open: true,
            problem: None,
        }
    }

    #[test]
    fn a_device_is_followed_to_its_new_name() {
        let identity =
            Identity::of(Path::new("/nowhere/usb0"), &[port("/nowhere/usb0", "A"), port("/nowhere/usb1", "B")]);
        assert_eq!(
            identity.locate(|| vec![port("/nowhere/usb0", "B"), port("/nowhere/usb2", "A")]),
            Some("/nowhere/usb2".into())
        );
        assert_eq!(identity.locate(|| vec![port("/nowhere/usb0", "B")]), None);
    }

    #[test]
    fn twins_go_by_their_path() {
        let identity =
            Identity::of(Path::new("/nowhere/usb0"), &[port("/nowhere/usb0", "0001"), port("/nowhere/usb1", "0001")]);
        assert_eq!(identity, Identity::Path("/nowhere/usb0".into()));
    }
}
