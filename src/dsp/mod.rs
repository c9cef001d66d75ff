//! Filters and statistics that know nothing of patients.

pub mod convnet;
mod filter;
mod history;
mod low_band;
mod quantile;
mod quiet_span;
mod recent;
mod scale;
mod spectrum;
mod spline;
mod stats;
mod trees;

pub use filter::{Decimator, Filter, smooth};
pub use history::History;
pub use low_band::LowBand;
pub use quantile::{median, quantile};
pub use quiet_span::QuietSpan;
pub use recent::Recent;
pub use scale::{Sparkline, multiples, round_range, round_step};
pub use spectrum::{Welch, percussive_part, sliding_correlation, tone_amplitude};
pub use spline::Spline;
pub use stats::{Histogram, Moments, correlation, dot, extent, mean, parabola_peak, range, sum};
#[cfg(feature = "train")]
pub use trees::DEPTH as TREE_DEPTH;
pub use trees::{Forest, Node};
