//! Text from the network.

use crate::signal::printable;

const LONGEST_TEXT: usize = 200;

/// Makes any text short, and safe to show.
pub fn tidy(text: &mut String) {
    *text = printable(text).chars().take(LONGEST_TEXT).collect();
}
