//! A summary in words, for both the terminal and the page.

mod overview;
mod section;
mod signals;

pub use self::overview::{Lists, sections, sleep_indices};
pub use self::section::Section;
