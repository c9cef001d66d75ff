//! Numbers and text as cells.

use crate::signal::printable;

pub fn number(value: impl Into<f64>) -> String {
    ((value.into() * 1000.0).round() / 1000.0 + 0.0).to_string()
}

/// Text that a spreadsheet will not run as a formula.
pub fn text_cell(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text
    }
}
