//! Serial devices: bytes to samples, and back for the simulator. Nothing here does I/O.

mod aligner;
mod bci;
mod blocks;
mod calibration;
mod contec;
mod detect;
mod dialogue;
mod entry;
mod ge;
mod healthypi;
pub mod hl7;
mod intake;
#[cfg(test)]
mod intake_tests;
mod invos;
#[cfg(test)]
mod label_tests;
mod link;
mod masimo;
#[cfg(test)]
mod monitor_tests;
mod nellcor;
mod nonin;
mod openeeg;
mod own_alarms;
mod own_limits;
mod owners;
mod pace;
mod pb840;
mod philips;
mod placer;
mod pm6750;
mod protocol;
pub mod stethoscope;
mod stream;
mod terms;
#[cfg(test)]
mod tests;
mod text;
pub mod venturi;

pub use self::blocks::CuffMemory;
pub use self::calibration::Calibration;
pub use self::detect::{Detected, detect};
pub use self::dialogue::Inbox;
pub use self::entry::{Entry, Happening};
pub use self::intake::{Intake, Position};
pub use self::link::{LinkState, LinkStatus, MOST_LINES_HZ};
pub use self::philips::{frame as philips_frame, unframe as philips_unframe};
pub use self::protocol::{
    Ability, Device, DeviceSettings, Dialogue, Moment, Parity, SimulatedMonitor, Simulator, Timing,
};
pub use self::stream::Stream;
pub use self::text::{DEVICE as TEXT, heading_in, is_readable, labelled_lines};

/// Every wire format. Where two decode the same bytes equally well, the earlier one wins.
pub static DEVICES: [&Device; 17] = [
    &venturi::DEVICE,
    &masimo::DEVICE,
    &nellcor::DEVICE,
    &invos::DEVICE,
    &philips::DEVICE,
    &ge::DEVICE,
    &hl7::DEVICE,
    &hl7::MINDRAY,
    &pb840::DEVICE,
    &pm6750::DEVICE,
    &healthypi::DEVICE,
    &openeeg::DEVICE,
    &nonin::DEVICE,
    &contec::DEVICE,
    &bci::BERRY,
    &bci::CONTEC_OLD,
    &text::DEVICE,
];

pub fn by_name(name: &str) -> Option<&'static Device> {
    // No port is searched for a stethoscope, whose frames bedside makes itself.
    let mut known = DEVICES.into_iter().chain([&stethoscope::DEVICE]);
    known.find(|device| device.name == name)
}
