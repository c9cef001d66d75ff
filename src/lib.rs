//! A patient monitor for the terminal.

mod dsp;
mod signal;
