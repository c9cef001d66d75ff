//! Turns each line of a table into a time and values, or into a counted fault.

mod batch;
mod column;
mod one_by_one;

pub use self::batch::Batch;
pub use self::column::Column;
pub use self::one_by_one::Rows;
