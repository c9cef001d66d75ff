//! PhysioNet's WFDB records: a text header, signal files, and annotation files.

mod annotation_writer;
mod annotations;
mod frames;
mod header;
mod packing;
mod reader;
mod segment;

pub use self::annotation_writer::AnnotationWriter;
pub use self::annotations::Annotation;
pub use self::reader::{header_beside, open, read_annotations, sniff};
