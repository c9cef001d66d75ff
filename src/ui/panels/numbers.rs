//! The main numbers as plain text, for other views and for small screens.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::marking::Marking;
use super::{Frame, cuff, figure};
use crate::analysis::Status;
use crate::signal::Vital;
use crate::ui::draw::{Draw, display_width};
use crate::ui::theme::{FAINT, PLAIN};

/// The label and the number in a list.
const COLUMN_WIDTH: u16 = 19;
const LEAST_STRIP_WIDTH: u16 = 30;

struct Entry {
    vital: Vital,
    label: &'static str,
    value: String,
    style: Style,
    /// A cuff reading is old by the time that it is read.
    age: Option<String>,
}

fn entry(status: &Status, vital: Vital) -> Entry {
    let (label, second) = match vital {
        Vital::Systolic if cuff::is_entered(status) => ("Entered BP", Some(Vital::Diastolic)),
        Vital::Systolic => ("Cuff", Some(Vital::Diastolic)),
        Vital::AbpSystolic => ("ABP", Some(Vital::AbpDiastolic)),
        _ => (vital.label(), None),
    };
    let marking = Marking::of_all(status, vital, second.as_slice());
    let parts = [vital].into_iter().chain(second);
    let figures = Vec::from_iter(parts.map(|own| figure(status.vitals[own], own.decimals())));
    Entry {
        vital,
        label,
        value: marking.number(&figures.join("/")),
        style: marking.bold(),
        age: (vital == Vital::Systolic)
            .then(|| cuff::age(status))
            .flatten(),
    }
}

fn entries(status: &Status, wanted: &[Vital]) -> Vec<Entry> {
    let measured = wanted.iter().filter(|&&vital| status.measures(vital));
    measured.map(|&vital| entry(status, vital)).collect()
}

/// All on one row. A number that does not fit whole is left out, never cut.
pub fn strip(frame: &mut Frame<'_>, row: Rect) {
    strip_of(frame, row, &Vital::listed());
}

pub fn strip_of(frame: &mut Frame<'_>, row: Rect, wanted: &[Vital]) {
    let mut rest = row;
    for entry in entries(frame.status, wanted) {
        let label = format!(" {} ", entry.label);
        let age = entry.age.map(|age| format!(" {age}")).unwrap_or_default();
        if usize::from(rest.width) >= label.len() + display_width(&entry.value) + age.len() {
            rest = frame.text(rest, &label, PLAIN);
            rest = frame.text(rest, &entry.value, entry.style);
            rest = frame.text(rest, &format!("{age} "), FAINT);
        }
    }
}

/// One to a row where there are enough rows.
pub fn list(frame: &mut Frame<'_>, area: Rect) {
    frame.urgent.push(area);
    let entries = entries(frame.status, &Vital::listed());
    if usize::from(area.height) < entries.len() && area.width >= LEAST_STRIP_WIDTH {
        return strip(
            frame,
            Rect {
                height: area.height.min(1),
                ..area
            },
        );
    }
    for (entry, row) in entries.into_iter().zip(area.rows()) {
        let column = Rect {
            width: row.width.min(COLUMN_WIDTH),
            ..row
        };
        let rest = frame.text_right(column, &entry.value, entry.style);
        // A label such as SpO2 must not run into its number.
        let label = Rect {
            width: rest.width.saturating_sub(1),
            ..rest
        };
        frame.text(label, &format!(" {}", entry.label), PLAIN);
        let reading = frame.status.vitals[entry.vital];
        let after = reading.map_or_else(|reason| reason.text(), |_| entry.vital.unit());
        let age = entry.age.map(|age| format!(", {age}")).unwrap_or_default();
        let beside = Rect {
            x: column.right(),
            width: row.width - column.width,
            ..row
        };
        frame.text(beside, &format!(" {after}{age}"), FAINT);
    }
}
