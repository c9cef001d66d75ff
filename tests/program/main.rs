//! Whole-program tests: the real binary, on files and pseudo-terminals.
#![allow(clippy::unwrap_used)]

mod broker;
mod devices;
mod exports;
mod files;
mod harness;
mod live;
mod nights;
mod paging;
mod screen;
mod station;
mod supervision;
