//! Tables in which each signal has a time column of its own.

use std::ops::Range;

use super::clock::times_s;
use super::layout::Layout;
use super::time::{Time, is_time_name};
use crate::signal::Kind;

/// The columns that one time column times.
#[derive(Clone, Debug)]
pub struct Section {
    pub time_column: usize,
    pub columns: Range<usize>,
}

/// `None` where one clock serves them all.
pub fn sections(layout: &Layout) -> Option<Vec<Section>> {
    let width = layout.headings.len();
    let has_wave = layout.kinds().any(Kind::is_wave);
    let rising_s = |column: usize| {
        let own_s = times_s(&Time::in_column(layout, column, has_wave)?, layout);
        let rises = own_s.iter().any(|&time_s| time_s > own_s[0]);
        rises.then_some((column, own_s))
    };
    let named = (0..width).filter(|&column| is_time_name(&layout.headings[column].name));
    let (time_columns, clocks_s): (Vec<usize>, Vec<Vec<f64>>) = named.filter_map(rising_s).unzip();
    if clocks_s.windows(2).all(|pair| pair[0] == pair[1]) {
        return None;
    }
    let is_time_last = time_columns[0] > 0 && time_columns.last() == Some(&(width - 1));
    let section = |(position, &time_column): (usize, &usize)| {
        let columns = if is_time_last {
            position
                .checked_sub(1)
                .map_or(0, |before| time_columns[before] + 1)..time_column
        } else {
            time_column + 1..time_columns.get(position + 1).copied().unwrap_or(width)
        };
        Section {
            time_column,
            columns,
        }
    };
    let sections = Vec::from_iter(time_columns.iter().enumerate().map(section));
    let has_signal = |section: &Section| {
        layout.headings[section.columns.clone()]
            .iter()
            .any(|heading| heading.kind().is_some())
    };
    // Two clocks side by side are a computer's and a sensor's.
    let is_interleaved = sections.iter().all(|section| !section.columns.is_empty());
    (is_interleaved && sections.iter().skip(1).any(has_signal)).then_some(sections)
}
