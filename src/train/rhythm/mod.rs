//! Trains the trees that judge ventricular rhythms.

mod readings;
mod targets;
mod training;
mod variations;

pub use self::training::train;
