//! Vital Recorder's files.

mod contents;
mod packets;
mod reader;

pub use self::reader::{open, sniff};
