//! The threads that bring data in: from ports, from the demo, and from files.

mod demo;
mod feed;
mod feeder;
mod host_clock;
mod identity;
mod network;
mod no_names;
mod pipes;
mod place;
mod plan;
mod playback;
mod port_reader;
mod probe;
mod pseudo;
mod recognition;
mod ring;
mod serial;
mod transcript;

pub use demo::spawn_demo;
pub use feed::{Feed, Refusal, Unrouted, WardRouter};
pub use feeder::Feeder;
pub use host_clock::{HostClock, utc_offset_s, wall_s};
pub use network::{Address, NetworkEnd, Transport};
pub use pipes::{Pipe, input_to_pass_on, take_standard_input};
pub use place::Place;
pub use plan::PortPlan;
pub use playback::spawn_playback;
pub use port_reader::spawn_ports;
pub use pseudo::PseudoPort;
pub use ring::Inlets;
pub use serial::{PortListing, list_ports};
pub use transcript::Transcript;
