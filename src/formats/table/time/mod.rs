//! Reads a table's time, from one column or several, as seconds.

mod finding;
mod reading;

pub use self::finding::is_time_name;
pub use self::reading::Time;
