//! A summary in words, for both the terminal and the page.

pub mod heart;
mod overview;
mod section;
mod signals;

pub use self::overview::{Lists, part_words, sections, sleep_indices};
pub use self::section::Section;
