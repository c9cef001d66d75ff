//! A whole night's results, and a technician's review of them.

mod desk;
mod file;
mod night;
#[cfg(test)]
mod tests;
mod waves;

pub use self::desk::{Desk, DeskView, Item, ReviewCommand};
pub use self::file::beside;
pub use self::night::{Night, Results};
pub use self::waves::Waves;
