//! Tells a board's clock or counter from a signal, by the lines that follow.

use super::line::Line;
use crate::devices::protocol::{Step, next_line};

/// No ECG rises for this many samples without a dip.
const PROVING_VALUES: usize = 128;
/// This many settle it where they stand still, or take the long and equal steps of a slow board's clock.
const QUICK_VALUES: usize = 8;
const LONG_STEP: f64 = 100.0;
const EQUAL_STEP_SHARE: f64 = 0.02;
/// A field that is in fewer of so many lines is no clock.
const MOST_LINES: usize = 16 * PROVING_VALUES;

/// `None` while more values could tell.
fn is_ramp(values: &[f64]) -> Option<bool> {
    let [.., before, last] = *values else {
        return None;
    };
    if last < before || last.is_nan() {
        return Some(false);
    }
    if values.len() >= QUICK_VALUES && values[values.len() - QUICK_VALUES] == last {
        return Some(false);
    }
    let step = values[1] - values[0];
    let is_in_step = |pair: &[f64]| (pair[1] - pair[0] - step).abs() <= EQUAL_STEP_SHARE * step;
    let is_slow_clock =
        values.len() == QUICK_VALUES && step >= LONG_STEP && values.windows(2).all(is_in_step);
    (is_slow_clock || values.len() == PROVING_VALUES).then_some(true)
}

/// Whether the field at `position` of `first` only counts up in the lines `ahead`. `None` until enough have come.
pub fn counts_up(first: &Line, position: usize, mut ahead: &[u8]) -> Option<bool> {
    let own = first.fields()[position];
    let mut values = vec![own.value];
    for _ in 0..MOST_LINES {
        let (text, length) = match next_line(ahead) {
            Ok(found) => found,
            Err(Step::NeedMore) => return None,
            Err(_) => break,
        };
        let line = Line::read(&text);
        let fields = line.fields();
        let same = if own.name.is_empty() {
            let has_same_width = fields.len() == first.fields().len();
            fields.get(position).filter(|_| has_same_width)
        } else {
            fields.iter().find(|field| field.name == own.name)
        };
        if let Some(field) = same {
            values.push(field.value);
            if let Some(answer) = is_ramp(&values) {
                return Some(answer);
            }
        } else if line.text == "!" {
            break;
        }
        ahead = &ahead[length..];
    }
    Some(false)
}
