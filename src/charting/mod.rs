//! Sends a bed's numbers and alarms to the patient's record, by HL7 and by FHIR.
//!
//! Each receiver is a viewer like any screen, with a queue and a thread of its own, so none can hold the monitor up.

mod answer;
mod chart_file;
mod codes;
mod courier;
mod delivery;
mod entry;
mod fhir;
mod hl7;
mod http;
mod mllp;
mod outbox;
mod queue;
mod scribe;
#[cfg(test)]
mod tests;
mod threads;

pub use self::chart_file::ChartFile;
#[cfg(test)]
pub use self::entry::{Content, Entry};
pub use self::http::FhirServer;
pub use self::mllp::Hl7Receiver;
#[cfg(test)]
pub use self::scribe::Scribe;
pub use self::threads::{ChartPlan, Charting};
