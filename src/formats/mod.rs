//! Files: each format as a stream of packets, in bounded memory, and several on one timeline.

mod appearance;
mod auto_shift;
pub mod bundle;
mod cursor;
mod cut;
pub mod edf;
mod error;
mod flat;
pub mod folder;
mod gzip;
mod ishne;
mod kardia;
mod leads;
mod open;
mod oximeters;
mod raw;
mod reader;
pub mod recording;
mod routing;
mod slides;
mod source;
mod survey;
mod table;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod timeline;
mod vital;
mod wav;
mod wfdb;
mod xlsx;

pub use cursor::read_text;
pub use error::InputError;
pub use leads::EcgSignal;
pub use reader::{DateOrder, Options, Reader, Shift, SignalInfo};
pub use source::Source;
pub use survey::{Survey, survey};
pub use wav::{WavStream, range_in_name};
pub use wfdb::{Annotation, AnnotationWriter, read_annotations};
