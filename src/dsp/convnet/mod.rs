//! Small convolutional networks that see only the past, so that they can take a signal as it comes.

mod kernel;
mod layer;
mod stream;

pub use self::kernel::{CHANNELS, Frame};
#[cfg(feature = "train")]
pub use self::kernel::{Windows, add_columns, add_windows};
#[cfg(any(test, feature = "train"))]
pub use self::layer::Activation;
#[cfg(feature = "train")]
pub use self::layer::RESIDUAL_GAIN;
pub use self::layer::{Layer, Shape, fits};
pub use self::stream::Stream;

pub fn probability(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}
