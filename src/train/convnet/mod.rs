//! Trains any of the convolutional networks. Each brings its own examples and its own loss.

mod backpropagation;
mod optimiser;

pub use self::backpropagation::{Pass, zeros};
pub use self::optimiser::{Schedule, fit};
