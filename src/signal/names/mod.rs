//! Tells what a signal is from its name and unit.

mod choice;
mod flag;
mod recognise;
mod units;

pub use self::choice::Choice;
pub use self::flag::{Flag, concerns};
pub use self::recognise::{is_doubtful_lead, may_be_cuff, recognise};
pub use self::units::{
    convert, is_fahrenheit, is_unit, plain_unit, split_unit, stem, to_celsius, words,
};
