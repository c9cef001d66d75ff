//! The threads that bring data in: from ports, from the demo, and from files.

mod demo;
mod feed;
mod feeder;
mod host_clock;
mod identity;
mod network;
mod no_names;
mod place;
mod plan;
mod port_reader;
mod probe;
mod pseudo;
mod recognition;
mod ring;
mod serial;

pub use demo::spawn_demo;
pub use feed::{Feed, Refusal, Unrouted, WardRouter};
pub use feeder::Feeder;
pub use host_clock::{HostClock, utc_offset_s, wall_s};
pub use network::{Address, NetworkEnd, Transport};
pub use place::Place;
pub use plan::PortPlan;
pub use port_reader::spawn_ports;
pub use pseudo::PseudoPort;
pub use ring::Inlets;
pub use serial::list_ports;
