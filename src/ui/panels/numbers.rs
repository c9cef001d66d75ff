//! The main numbers as plain text, for other views and for small screens.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::{Frame, cuff, figure, tile};
use crate::signal::Vital;
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, PLAIN};

fn entries(frame: &Frame<'_>, wanted: &[Vital]) -> Vec<(Vital, &'static str, String)> {
    let status = frame.status;
    let text = |vital: Vital| figure(status.vitals[vital], vital.decimals());
    let entry = |vital| match vital {
        Vital::Systolic => (
            vital,
            "Cuff",
            format!("{}/{}", text(vital), text(Vital::Diastolic)),
        ),
        Vital::AbpSystolic => (
            vital,
            "ABP",
            format!("{}/{}", text(vital), text(Vital::AbpDiastolic)),
        ),
        _ => (vital, vital.label(), text(vital)),
    };
    wanted
        .iter()
        .copied()
        .filter(|&vital| status.measures(vital))
        .map(entry)
        .collect()
}

/// A cuff reading is the one number that can be old.
fn age_of(frame: &Frame<'_>, vital: Vital) -> Option<String> {
    if vital == Vital::Systolic {
        cuff::age(frame.status)
    } else {
        None
    }
}

/// All on one row. A number that does not fit whole is left out, never cut.
pub fn strip(frame: &mut Frame<'_>, row: Rect) {
    strip_of(frame, row, &Vital::listed());
}

pub fn strip_of(frame: &mut Frame<'_>, row: Rect, wanted: &[Vital]) {
    let mut rest = row;
    for (vital, label, value) in entries(frame, wanted) {
        let age = age_of(frame, vital)
            .map(|age| format!(" {age}"))
            .unwrap_or_default();
        if usize::from(rest.width) >= label.len() + value.len() + age.len() + 2 {
            rest = frame.text(rest, &format!(" {label} "), PLAIN);
            rest = frame.text(
                rest,
                &value,
                tile::style_of(frame, vital).add_modifier(Modifier::BOLD),
            );
            rest = frame.text(rest, &format!("{age} "), FAINT);
        }
    }
}

/// One to a row where there are enough rows.
pub fn list(frame: &mut Frame<'_>, area: Rect) {
    frame.urgent.push(area);
    let entries = entries(frame, &Vital::listed());
    if usize::from(area.height) < entries.len() && area.width >= 30 {
        return strip(
            frame,
            Rect {
                height: area.height.min(1),
                ..area
            },
        );
    }
    for ((vital, label, value), row) in entries.into_iter().zip(area.rows()) {
        let number = Rect {
            width: row.width.min(16),
            ..row
        };
        let rest = frame.text_right(
            number,
            &value,
            tile::style_of(frame, vital).add_modifier(Modifier::BOLD),
        );
        frame.text(rest, &format!(" {label}"), PLAIN);
        let after =
            frame.status.vitals[vital].map_or_else(|reason| reason.text(), |_| vital.unit());
        let age = age_of(frame, vital)
            .map(|age| format!(", {age}"))
            .unwrap_or_default();
        frame.text(
            Rect {
                x: number.right(),
                width: row.width - number.width,
                ..row
            },
            &format!(" {after}{age}"),
            FAINT,
        );
    }
}
