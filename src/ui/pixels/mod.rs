//! Pictures in a terminal that can draw pixels. Each lies over the same drawing in text, which shows wherever the picture has not arrived.

mod graphics;
mod kitty;
mod picture;
mod sixel;

pub use self::graphics::Graphics;
pub use self::picture::{Ink, Picture};
