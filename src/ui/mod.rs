//! The screen: keys in, bytes out. A session runs beside the monitor, and a terminal, which may be
//! in another process, shows it.

mod canvas;
mod digits;
mod draw;
mod keys;
mod lost;
mod message;
mod overlays;
mod pacer;
mod painter;
mod panels;
mod remote;
mod screen;
mod session;
mod state;
pub mod station;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod views;

pub use message::{Ending, Look, Role};
pub use remote::{Visitors, attach, serve};
pub use session::run_here;
pub use terminal::{Signals, own_stdout, restore_on_panic};
pub use theme::Glyphs;
