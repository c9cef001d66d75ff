//! A lopsided bell curve on a floor, fitted to the size of every pulse against the cuff's pressure.
//!
//! The floor is what the artery above the cuff still pushes into it when the one below is shut.

use std::ops::RangeInclusive;

/// The centre is sought this many mmHg either side of the largest pulses.
const CENTRE_REACH_MMHG: i16 = 15;
/// The deviations that are tried, for each side.
const WIDTHS_MMHG: RangeInclusive<u8> = 5..=60;
/// A higher floor would leave too little bell to read.
const HIGHEST_FLOOR_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bell {
    pub centre_mmhg: f32,
    above_mmhg: f32,
    below_mmhg: f32,
}

/// The size of a pulse, and the cuff's pressure at which it came.
#[derive(Clone, Copy, Debug)]
pub struct PulseSize {
    pub cuff_mmhg: f32,
    pub size_mmhg: f32,
}

/// Sums over pulses of a unit bell's height, of its square, and of its product with the pulse.
#[derive(Clone, Copy, Default)]
struct Sums {
    height: f64,
    square: f64,
    product: f64,
}

impl Bell {
    /// The bell with the least squared error.
    pub fn fit(sizes: &[PulseSize], near_mmhg: f32) -> Option<Self> {
        let count = sizes.len() as f64;
        let total = sizes.iter().map(|size| f64::from(size.size_mmhg)).sum();
        let mut best = None;
        let mut most_explained = 0.0;
        for offset_mmhg in -CENTRE_REACH_MMHG..=CENTRE_REACH_MMHG {
            let centre_mmhg = near_mmhg + f32::from(offset_mmhg);
            let (above, below): (Vec<_>, Vec<_>) =
                sizes.iter().partition(|size| size.cuff_mmhg > centre_mmhg);
            let above = flanks(&above, centre_mmhg);
            let below = flanks(&below, centre_mmhg);
            for &(above_mmhg, upper) in &above {
                for &(below_mmhg, lower) in &below {
                    let explained = upper.plus(lower).explained(count, total);
                    if explained > most_explained {
                        most_explained = explained;
                        best = Some(Self {
                            centre_mmhg,
                            above_mmhg,
                            below_mmhg,
                        });
                    }
                }
            }
        }
        best
    }

    /// The pressure above the centre at which the bell has fallen to `share` of its height over the floor.
    pub fn above(self, share: f32) -> f32 {
        self.centre_mmhg + self.above_mmhg * deviations_at(share)
    }

    /// The same below the centre.
    pub fn below(self, share: f32) -> f32 {
        self.centre_mmhg - self.below_mmhg * deviations_at(share)
    }
}

fn deviations_at(share: f32) -> f32 {
    (-2.0 * share.ln()).sqrt()
}

/// Each width that one side may have, with its sums.
fn flanks(sizes: &[PulseSize], centre_mmhg: f32) -> Vec<(f32, Sums)> {
    let flank = |width_mmhg: f32| {
        let of_pulse = |pulse: &PulseSize| {
            let height =
                f64::from((-0.5 * ((pulse.cuff_mmhg - centre_mmhg) / width_mmhg).powi(2)).exp());
            Sums {
                height,
                square: height * height,
                product: height * f64::from(pulse.size_mmhg),
            }
        };
        (
            width_mmhg,
            sizes.iter().map(of_pulse).fold(Sums::default(), Sums::plus),
        )
    };
    WIDTHS_MMHG.map(f32::from).map(flank).collect()
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self {
            height: self.height + other.height,
            square: self.square + other.square,
            product: self.product + other.product,
        }
    }

    /// How much of the pulses' squared sizes the best scale and floor account for.
    fn explained(self, count: f64, total: f64) -> f64 {
        let scale = (count * self.product - self.height * total)
            / (count * self.square - self.height * self.height);
        let floor = (total - scale * self.height) / count;
        if floor < 0.0 {
            self.product * self.product / self.square
        } else if floor <= HIGHEST_FLOOR_SHARE * (floor + scale) {
            scale * self.product + floor * total
        } else {
            0.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bell_is_found_again_whatever_its_floor() {
        for floor in [0.0, 0.2, 0.9] {
            let size = |mmhg: f32| {
                let width_mmhg = if mmhg > 96.0 { 14.0 } else { 22.0 };
                let height = (-0.5 * ((mmhg - 96.0) / width_mmhg).powi(2)).exp();
                PulseSize {
                    cuff_mmhg: mmhg,
                    size_mmhg: floor + 2.0 * height,
                }
            };
            let sizes: Vec<_> = (60..160_u8).step_by(3).map(f32::from).map(size).collect();
            assert_eq!(
                Bell::fit(&sizes, 90.0),
                Some(Bell {
                    centre_mmhg: 96.0,
                    above_mmhg: 14.0,
                    below_mmhg: 22.0
                })
            );
        }
    }
}
