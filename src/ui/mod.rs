//! The screen: keys in, bytes out. A render loop runs beside the monitor, and a terminal, which may be
//! in another process, shows it.

mod bed_menu;
mod bindings;
mod canvas;
mod digits;
mod draw;
mod handover;
mod input_parser;
mod keyboard;
mod keys;
mod limits_editor;
mod lost;
mod message;
mod overlays;
mod pacer;
mod painter;
mod panels;
mod paper;
mod pixels;
mod remote;
mod render_loop;
mod review_state;
mod screen;
mod state;
pub mod station;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod trend_window;
mod views;

pub use message::{Ending, Look, PixelChoice, Protocol, Role};
pub use remote::{attach, serve};
pub use render_loop::run_here;
pub use terminal::{own_stdout, restore_on_panic};
pub use theme::Glyphs;
