//! Shares the monitor's rows by what matters. Each height counts a box's top line.

use crate::ui::panels::heart::LEAD_ROWS;

/// A lane holds the smallest large digits at this height, and a small tile too.
pub const LOWEST_LANE: u16 = 4;
/// At this height its digits read from across a room.
const READABLE_LANE: u16 = 6;
/// One line of text.
const LOWEST_BOX: u16 = 2;
const USUAL_LOG: u16 = 4;
/// So many lanes get their readable digits before anything else grows.
const MAIN_LANES: usize = 2;

pub struct Needs {
    /// For each lane, the most important first: its share of the rows that are left at the end.
    pub weights: Vec<u16>,
    /// Beyond the first lane's first.
    pub further_leads: u16,
    /// The rows of tiles that have no lane.
    pub small_rows: u16,
    /// The height of the part below the lanes at which all trends are shown.
    pub with_trends: u16,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Heights {
    /// In the order of the weights.
    pub lanes: Vec<u16>,
    /// The log, the trends and the small tiles.
    pub lower: u16,
}

pub fn least_lower(small_rows: u16) -> u16 {
    LOWEST_BOX * small_rows.max(1)
}

/// How many of the lanes go on one page. With fewer than all, a row goes to the others' numbers.
pub fn lanes_on_page(count: usize, small_rows: u16, height: u16) -> usize {
    let free = height.saturating_sub(least_lower(small_rows));
    if usize::from(free / LOWEST_LANE) >= count {
        return count;
    }
    let free = free.saturating_sub(1);
    let beside_readable = free.saturating_sub(READABLE_LANE - LOWEST_LANE) / LOWEST_LANE;
    usize::from(beside_readable.max((free / LOWEST_LANE).min(2)).max(1))
}

struct Spare(u16);

impl Spare {
    /// All the way or not at all, since part of a digit's height is of no use.
    fn grow(&mut self, height: &mut u16, to: u16) -> bool {
        let Some(left) = self.0.checked_sub(to.saturating_sub(*height)) else {
            return false;
        };
        self.0 = left;
        *height = to.max(*height);
        true
    }
}

pub fn share(needs: &Needs, height: u16) -> Heights {
    let count = needs.weights.len() as u16;
    let mut lanes = vec![LOWEST_LANE.min(height / count.max(1)); count.into()];
    let mut spare = Spare(height - lanes.iter().sum::<u16>());
    let mut lower = 0;
    spare.grow(&mut lower, least_lower(needs.small_rows));
    for lane in lanes.iter_mut().take(MAIN_LANES) {
        spare.grow(lane, READABLE_LANE);
    }
    spare.grow(&mut lower, USUAL_LOG);
    for lane in &mut lanes {
        spare.grow(lane, READABLE_LANE);
    }
    spare.grow(&mut lower, LOWEST_LANE * needs.small_rows);
    let mut weights = needs.weights.clone();
    for _ in 0..needs.further_leads {
        let wanted = lanes[0] + LEAD_ROWS;
        if spare.grow(&mut lanes[0], wanted) {
            weights[0] += 1;
        }
    }
    // The trends leave the waves at least half of what is left.
    let with_trends = needs.with_trends.min(lower + spare.0 / 2);
    spare.grow(&mut lower, with_trends);

    let mut unshared: u16 = weights.iter().sum();
    for (lane, weight) in lanes.iter_mut().zip(weights).rev() {
        let more = spare.0 * weight / unshared;
        unshared -= weight;
        spare.grow(lane, *lane + more);
    }
    Heights {
        lanes,
        lower: lower + spare.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_is_used_and_the_first_lane_is_never_the_lower() {
        for height in 0..200 {
            for count in 0..=5 {
                let needs = Needs {
                    weights: [3, 2, 2, 2, 2][..count].into(),
                    further_leads: u16::from(count > 0),
                    small_rows: 2,
                    with_trends: 9,
                };
                let Heights { lanes, lower } = share(&needs, height);
                assert_eq!(lanes.iter().sum::<u16>() + lower, height);
                assert!(lanes.iter().all(|lane| *lane <= lanes[0]), "{lanes:?}");
                assert!(count == 0 || lower <= 9, "{lower} of {height}");
            }
        }
    }
}
