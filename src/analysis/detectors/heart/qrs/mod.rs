//! Decides which candidates are heartbeats, from their height, their timing and their shape.

mod accept;
mod detector;
mod judge;
mod reference;
mod search_back;

pub use self::detector::{Detection, QrsDetector};
pub use self::reference::QrsReference;
