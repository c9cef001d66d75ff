//! Whole-program tests: the real binary, on files and pseudo-terminals.
#![allow(clippy::unwrap_used)]

mod devices;
mod exports;
mod files;
mod harness;
mod live;
mod nights;
mod screen;
mod supervision;
