//! Blood pressures and entered temperatures on a time axis. There are few, so each is written out.

use ratatui::layout::Rect;

use super::Frame;
use crate::analysis::Status;
use crate::dsp::range;
use crate::signal::Vital;
use crate::ui::draw::Draw;
use crate::ui::theme::of_vital;

/// It follows a number that a person entered.
pub const ENTERED_MARK: &str = "e";

pub struct SpotCheck {
    pub time_s: f64,
    /// The highest first.
    values: Vec<f32>,
    is_entered: bool,
}

/// Those of [`Vital::Systolic`] or [`Vital::EnteredTemperature`], the oldest first.
pub fn of(status: &Status, vital: Vital) -> Vec<SpotCheck> {
    if vital == Vital::EnteredTemperature {
        let each = status.entered_temperatures_c();
        return each
            .map(|own| SpotCheck {
                time_s: own.time_s,
                values: vec![own.value],
                is_entered: true,
            })
            .collect();
    }
    let timed = status.pressure_readings().filter(|own| !own.age_unknown);
    let checks = timed.filter_map(|own| {
        Some(SpotCheck {
            time_s: own.time_s,
            values: vec![own.pressures.systolic_mmhg?, own.pressures.diastolic_mmhg?],
            is_entered: own.is_entered,
        })
    });
    checks.collect()
}

impl SpotCheck {
    fn figures(&self, vital: Vital) -> Vec<String> {
        let decimals = vital.decimals();
        self.values
            .iter()
            .map(|value| format!("{value:.decimals$}"))
            .collect()
    }

    const fn mark(&self) -> &'static str {
        if self.is_entered { ENTERED_MARK } else { "" }
    }

    /// `120/80e`.
    pub fn words(&self, vital: Vital) -> String {
        self.figures(vital).join("/") + self.mark()
    }
}

/// `column` gives the place of a time. One that would touch a later one is only a dot.
pub fn draw(
    frame: &mut Frame<'_>,
    area: Rect,
    checks: &[SpotCheck],
    vital: Vital,
    column: impl Fn(f64) -> Option<u16>,
) {
    let shown = Vec::from_iter(
        checks
            .iter()
            .filter_map(|own| Some((column(own.time_s)?, own))),
    );
    let Some((low, high)) = range(shown.iter().flat_map(|(_, own)| own.values.iter().copied()))
    else {
        return;
    };
    let last_row = area.height.saturating_sub(1);
    let row_of =
        |value: f32| ((high - value) / (high - low).max(1.0) * f32::from(last_row)).round() as u16;
    let mut free_until = area.right();
    for (x, check) in shown.into_iter().rev() {
        let texts = Vec::from_iter(
            check
                .figures(vital)
                .into_iter()
                .map(|own| own + check.mark()),
        );
        let width = texts.iter().map(String::len).max().unwrap_or(0) as u16;
        let left = x.min(area.right().saturating_sub(width)).max(area.x);
        let has_room = left + width <= free_until;
        let mut least_row = 0;
        for (position, (text, &value)) in texts.iter().zip(&check.values).enumerate() {
            let below = (texts.len() - 1 - position) as u16;
            let row = row_of(value)
                .min(last_row.saturating_sub(below))
                .max(least_row);
            least_row = row + 1;
            if has_room {
                frame.text(
                    Rect::new(left, area.y + row, width, 1).intersection(area),
                    text,
                    of_vital(vital),
                );
            } else if x < free_until {
                frame.put(x, area.y + row, '·', of_vital(vital));
            }
        }
        if has_room {
            free_until = left.saturating_sub(1);
        }
    }
}
