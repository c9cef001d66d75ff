//! Whether a message of a feed is of the patient whose stay it is.
//!
//! The patient's number decides where there is one. Otherwise the sender does, and whether the readings have gone on
//! unbroken, since nobody takes another's place in a bed without the sensors coming off.

mod claimant;
mod conflict;
mod gate;
mod kept;
mod last_reading;
mod occupant;
#[cfg(test)]
mod tests;

pub use self::conflict::Conflict;
pub use self::gate::PatientGate;
pub use self::kept::KeptFeed;
