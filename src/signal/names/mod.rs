//! Tells what a signal is from its name and unit.

mod choice;
mod recognise;
mod units;

pub use self::choice::Choice;
pub use self::recognise::recognise;
pub use self::units::{convert, is_unit, plain_unit, split_unit, words};
