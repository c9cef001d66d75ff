//! Where a patient is watched, in a form that a later start can be held against.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::identity::PortIdentity;
use super::pipes::Pipe;
use super::plan::PortPlan;
use super::serial::{PortListing, list_ports};

/// A kept stay stores this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
struct PortPlace {
    /// Its URL, or its whole path.
    name: String,
    /// The bed of a feed that was asked for.
    bed: Option<String>,
    /// The computer may number its USB ports otherwise at each start, so these count before the name.
    device: Option<String>,
    socket: Option<PathBuf>,
}

impl PortPlace {
    fn of(plan: &PortPlan, ports: &[PortListing]) -> Self {
        if let Some(address) = &plan.address {
            return Self {
                name: address.to_string(),
                bed: plan.bed.clone(),
                ..Self::default()
            };
        }
        if let Some(Pipe::StandardInput | Pipe::Microphone(_)) = plan.pipe {
            return Self {
                name: plan.path.to_string_lossy().into(),
                ..Self::default()
            };
        }
        let identity = PortIdentity::of(&plan.path, ports);
        let path = std::path::absolute(&plan.path).unwrap_or_else(|_| plan.path.clone());
        Self {
            name: path.to_string_lossy().into(),
            bed: plan.bed.clone(),
            device: identity.unique_name(),
            socket: identity.socket(),
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        let devices = self.device.as_ref().zip(other.device.as_ref());
        let sockets = self.socket.as_ref().zip(other.socket.as_ref());
        let is_same_port = match (devices, sockets) {
            (None, None) => self.name == other.name,
            _ => devices.is_some_and(|(a, b)| a == b) || sockets.is_some_and(|(a, b)| a == b),
        };
        is_same_port && self.bed == other.bed
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place(Vec<PortPlace>);

impl Place {
    pub fn of(plans: &[PortPlan]) -> Self {
        let has_serial_port = plans.iter().any(PortPlan::is_serial);
        let ports = if has_serial_port {
            list_ports()
        } else {
            Vec::new()
        };
        Self(
            plans
                .iter()
                .map(|plan| PortPlace::of(plan, &ports))
                .collect(),
        )
    }

    fn has(&self, port: &PortPlace) -> bool {
        self.0.iter().any(|own| own.is_same(port))
    }

    /// Devices are added and taken away during a stay, so one port in common is enough.
    pub fn is_same(&self, earlier: &Self) -> bool {
        self.0.iter().any(|port| earlier.has(port))
    }

    /// The name of a port that was in use before, and now has another device in another socket behind it.
    pub fn swapped_port(&self, earlier: &Self) -> Option<&str> {
        let was_in_use = |port: &PortPlace| earlier.0.iter().any(|old| old.name == port.name);
        let swapped = self
            .0
            .iter()
            .find(|port| was_in_use(port) && !earlier.has(port))?;
        Some(&swapped.name)
    }

    /// A device that is unplugged now is still known as it was.
    pub fn fill_in(&mut self, earlier: &Self) {
        for port in &mut self.0 {
            let old = earlier.0.iter().find(|old| old.name == port.name);
            if let (Some(old), None, None) = (old, &port.device, &port.socket) {
                port.device.clone_from(&old.device);
                port.socket.clone_from(&old.socket);
            }
        }
    }

    pub fn names(&self) -> String {
        Vec::from_iter(self.0.iter().map(|port| port.name.as_str())).join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usb(name: &str, device: Option<&str>, socket: Option<&str>) -> PortPlace {
        PortPlace {
            name: name.into(),
            bed: None,
            device: device.map(String::from),
            socket: socket.map(PathBuf::from),
        }
    }

    #[test]
    fn a_usb_port_is_known_by_its_device_or_its_socket_and_by_its_name_only_without_those() {
        let earlier = Place(vec![usb("/usb0", Some("A"), Some("left"))]);
        let is_same = |port| Place(vec![port]).is_same(&earlier);
        assert!(is_same(usb("/usb1", Some("A"), Some("right"))));
        assert!(is_same(usb("/usb1", None, Some("left"))));
        assert!(is_same(usb("/usb0", None, None)));
        assert!(!is_same(usb("/usb0", Some("B"), Some("right"))));
        assert!(!is_same(usb("/usb0", None, Some("right"))));
        assert!(!is_same(usb("/usb1", None, None)));
    }

    #[test]
    fn one_port_of_two_that_has_become_another_beds_is_named() {
        let kept = usb("/usb0", None, Some("left"));
        let earlier = Place(vec![kept.clone(), usb("/usb1", None, Some("right"))]);
        let now = Place(vec![kept, usb("/usb1", None, Some("back"))]);
        assert!(now.is_same(&earlier));
        assert_eq!(now.swapped_port(&earlier), Some("/usb1"));
        assert_eq!(earlier.swapped_port(&earlier), None);
    }
}
