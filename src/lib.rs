//! A patient monitor for the terminal.

mod analysis;
mod capture;
mod devices;
mod dsp;
mod formats;
mod monitor;
mod signal;
mod simulate;
mod ui;
