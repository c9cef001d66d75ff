//! Tables as people save them.

mod bare_intervals;
mod clock;
mod columns;
mod date_order;
mod dialect;
mod invos;
mod layout;
mod lines;
mod opening;
mod own_clocks;
mod preamble;
mod reader;
mod resampler;
mod reshape;
mod rig;
mod rows;
mod sparse_stamps;
mod stamp;
mod time;
mod watch;

pub use self::opening::{open, sniff};
pub use self::stamp::clock_of;
