//! Puts time-stamped rows on a grid, despite rounding, holes and a clock that steps.

mod grid;
#[cfg(test)]
mod tests;

pub use self::grid::RowClock;
