//! Settles whether `03/06/2026` is in March or in June.

use super::dialect::Splitter;
use super::layout::Layout;
use super::lines::Lines;
use super::stamp::Date;
use super::time::Time;
use crate::formats::error::Result;
use crate::formats::reader::DateOrder;

/// Different dates that are enough to judge by.
const ENOUGH_DATES: usize = 3;

/// The order under which the dates exist and lie closest together. `None` if both fit equally.
pub fn settle(mut lines: Lines, layout: &Layout, time: &Time) -> Result<Option<DateOrder>> {
    if time.is_numeric() {
        return Ok(Some(DateOrder::Dmy));
    }
    let first = layout
        .rows
        .iter()
        .find_map(|row| time.stamp(&row.cells)?.date);
    let Some(first @ Date::Either(..)) = first else {
        return Ok(Some(DateOrder::Dmy));
    };
    let mut dates = vec![first];
    let mut splitter = Splitter::new(layout.dialect.separator);
    let mut has_more = true;
    loop {
        let span_days = |order| {
            let days = dates
                .iter()
                .map(|date| date.resolve(order).map(|date| date.to_epoch_days()))
                .collect::<Option<Vec<_>>>()?;
            Some(days.iter().max()? - days.iter().min()?)
        };
        let [day_first, month_first] =
            [DateOrder::Dmy, DateOrder::Mdy].map(|order| span_days(order).unwrap_or(i32::MAX));
        if day_first != month_first {
            return Ok(Some(if day_first < month_first {
                DateOrder::Dmy
            } else {
                DateOrder::Mdy
            }));
        }
        if !has_more || dates.len() >= ENOUGH_DATES {
            return Ok(dates
                .iter()
                .all(|date| date.resolve(DateOrder::Dmy) == date.resolve(DateOrder::Mdy))
                .then_some(DateOrder::Dmy));
        }
        has_more = lines.read(|number, line| {
            if number <= layout.last_heading_line {
                return;
            }
            let date = time
                .stamp(&splitter.split(line))
                .and_then(|stamp| stamp.date);
            dates.extend(date.filter(|date| dates.len() < ENOUGH_DATES && !dates.contains(date)));
        })?;
    }
}
