//! A patient monitor for the terminal.

mod devices;
mod dsp;
mod signal;
mod simulate;
