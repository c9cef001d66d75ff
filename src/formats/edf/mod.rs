//! EDF, EDF+ and BDF.

mod header;
mod reader;
mod writer;

pub use reader::{open, sniff};
pub use writer::{Channel, Writer};

/// In a signal's prefiltering field, this says that its digital minimum stands for no reading.
const MISSING_NOTE: &str = "Digital minimum = no signal";
/// In an annotation list, these end a time and start a duration.
const END_OF_TEXT: u8 = 0x14;
const DURATION: u8 = 0x15;
/// The widths of a signal's header fields: label, transducer, unit, physical minimum and maximum,
/// digital minimum and maximum, prefiltering, samples in a record, and a reserved one.
const SIGNAL_FIELD_BYTES: [usize; 10] = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];
/// The size of the fixed header, and of each signal's part.
const HEADER_BYTES: usize = 256;
