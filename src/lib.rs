//! A patient monitor for the terminal.

mod analysis;
mod devices;
mod dsp;
mod formats;
mod signal;
mod simulate;
