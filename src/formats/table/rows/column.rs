//! One column that is read, and how its cells become values.

use crate::formats::reader::SignalInfo;
use crate::formats::table::dialect::{is_no_value, unit_in};
use crate::formats::table::layout::{Heading, Layout};
use crate::signal::{Kind, names};

#[derive(Clone, Debug)]
pub struct Column {
    pub position: usize,
    pub info: SignalInfo,
    /// Whether a value up to 1 is a fraction, where percent is meant.
    is_fraction: bool,
    /// To the unit in `info`.
    scale: f64,
    is_fahrenheit: bool,
}

impl Column {
    /// `None` for a column of text, or an empty one without a name.
    pub fn new(layout: &Layout, position: usize, is_rig: bool) -> Option<Self> {
        let heading = &layout.headings[position];
        let Heading { name, unit } = heading;
        let cells = || {
            layout
                .rows
                .iter()
                .filter_map(|row| row.cells.get(position))
                .filter(|cell| !is_no_value(cell))
        };
        let numbers: Vec<f64> = cells()
            .filter_map(|cell| layout.dialect.number(cell))
            .collect();
        let kind = if is_rig { None } else { heading.kind() };
        if kind.is_none()
            && (2 * numbers.len() < cells().count() || (numbers.is_empty() && name.is_empty()))
        {
            return None;
        }
        let readings = || {
            numbers
                .iter()
                .filter(|&&number| number > 0.0 && number <= 100.0)
        };
        let is_fraction = matches!(kind, Some(Kind::Spo2 | Kind::Rso2))
            && readings().all(|&number| number <= 1.0)
            && (readings().any(|&number| number < 1.0) || readings().count() == 0);
        let is_fahrenheit = kind == Some(Kind::Temperature) && names::is_fahrenheit(name, unit);
        let name = layout.name(position);
        Some(Self {
            position,
            info: SignalInfo {
                starts_blank: numbers.is_empty(),
                ..SignalInfo::new(
                    &name,
                    if is_fraction && readings().count() > 0 {
                        "%"
                    } else if is_fahrenheit {
                        Kind::Temperature.unit()
                    } else {
                        unit
                    },
                    None,
                )
            },
            is_fraction,
            scale: 1.0,
            is_fahrenheit,
        })
    }

    /// Makes it a list of beat intervals, which are written in a unit of so many seconds.
    pub fn hold_intervals(&mut self, unit_s: f64) {
        self.info.known = Some(Kind::Rr);
        self.info.unit = Kind::Rr.unit().into();
        self.scale = 1e3 * unit_s;
    }

    pub(super) fn has_other_unit(&self, cell: &str) -> bool {
        let unit = unit_in(cell);
        if self.is_fahrenheit {
            return !unit.is_empty() && !names::is_fahrenheit("", unit);
        }
        !unit.is_empty()
            && self.scale == 1.0
            && names::plain_unit(unit) != names::plain_unit(&self.info.unit)
    }

    pub(super) fn value(&self, number: f64) -> f32 {
        (if self.is_fraction && number <= 1.0 && number > 0.0 {
            100.0 * number
        } else if self.is_fahrenheit {
            names::to_celsius(number)
        } else {
            self.scale * number
        }) as f32
    }
}
