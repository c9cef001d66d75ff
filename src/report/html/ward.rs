//! A ward's handover as a page to print.

use std::io::{self, Write};

use super::page::{self, row, table, text};
use crate::station::WardHandover;

pub fn write(out: &mut dyn Write, handover: &WardHandover) -> io::Result<()> {
    let item = |warning: &String| format!("<li>{}</li>", text(warning));
    let mut warnings: String = handover.warnings.iter().map(item).collect();
    if !warnings.is_empty() {
        warnings = format!(r#"<ul class="urgent">{warnings}</ul>"#);
    }
    let mut beds = String::new();
    for bed in &handover.beds {
        let rows = bed
            .rows
            .iter()
            .map(|own| row("", &[own.label.clone(), own.text.clone()]));
        beds += &format!(
            r#"<section class="part bed"><h3>{} <small>{}</small></h3>{}</section>"#,
            text(&bed.title),
            text(&bed.state),
            table("", &[], rows)
        );
    }
    let parts = [("The station's own alarms", warnings), ("Beds", beds)];
    page::write(out, ("Handover", &handover.subtitle), &parts)
}
