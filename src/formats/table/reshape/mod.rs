//! Rewrites a table of an unusual shape as a plain one, with time running down and a column for each signal.

mod flags;
mod long;
mod newest_first;
mod packed_intervals;
mod rewrite;

use super::layout::Layout;
use super::lines::Lines;
use crate::formats::cursor::Cursor;
use crate::formats::error::Result;
use crate::formats::reader::Options;

pub struct Reshaped {
    pub cursor: Cursor,
    /// What was done, for the user.
    pub note: String,
}

/// It gives `None` for a table that does not have its shape.
pub type Reshape = fn(&Lines, &Layout, &Options) -> Result<Option<Reshaped>>;

/// A table may need several, in this order.
pub const ALL: [Reshape; 4] = [
    newest_first::reverse,
    long::spread,
    packed_intervals::unpack,
    flags::heed,
];
