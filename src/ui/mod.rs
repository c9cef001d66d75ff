//! The screen: keys in, bytes out. A render loop runs beside the monitor, and a terminal, which may be
//! in another process, shows it.

mod bed_menu;
mod bindings;
mod canvas;
mod digits;
mod draw;
mod entry_form;
mod handover;
mod input_parser;
mod keyboard;
mod keys;
mod lag;
mod limits_editor;
mod look_back;
mod lost;
mod message;
mod missed;
mod moments;
mod multiplexer;
mod outbox;
mod over_ssh;
mod overlays;
mod owed;
mod pacer;
mod painter;
mod panels;
mod paper;
mod pixels;
mod relay;
mod remote;
mod render_loop;
mod renderer;
mod review_state;
mod screen;
mod state;
pub mod station;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod throttle;
mod trend_window;
mod views;

pub use message::{Ending, Look, PixelChoice, Protocol, Role};
pub use over_ssh::FarMonitor;
pub use remote::{attach, serve, serve_station};
pub use render_loop::run_here;
pub use terminal::{own_stdout, restore_on_panic};
pub use theme::Glyphs;
