//! A natural cubic spline, to read unevenly spaced values on an even grid.

pub struct Spline<'a> {
    places: &'a [f64],
    values: &'a [f64],
    /// The second derivative at each place.
    bends: Vec<f64>,
}

impl<'a> Spline<'a> {
    /// `places` must rise, and have a value each. `None` with fewer than two.
    pub fn through(places: &'a [f64], values: &'a [f64]) -> Option<Self> {
        let count = places.len();
        if count < 2 || values.len() != count {
            return None;
        }
        // The equations are tridiagonal, so one sweep each way solves them.
        let mut bends = vec![0.0; count];
        let mut factors = vec![0.0; count];
        for knot in 1..count - 1 {
            let before = places[knot] - places[knot - 1];
            let after = places[knot + 1] - places[knot];
            let slope_change = (values[knot + 1] - values[knot]) / after
                - (values[knot] - values[knot - 1]) / before;
            let pivot = 2.0 * (before + after) - before * factors[knot - 1];
            factors[knot] = after / pivot;
            bends[knot] = (6.0 * slope_change - before * bends[knot - 1]) / pivot;
        }
        for knot in (1..count - 1).rev() {
            bends[knot] -= factors[knot] * bends[knot + 1];
        }
        Some(Self {
            places,
            values,
            bends,
        })
    }

    /// The values at rising places. Beyond the ends they stay level.
    pub fn at(&self, places: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        let mut knot = 0;
        places.map(move |place| {
            while knot + 2 < self.places.len() && self.places[knot + 1] < place {
                knot += 1;
            }
            let width = self.places[knot + 1] - self.places[knot];
            let gone = ((place - self.places[knot]) / width).clamp(0.0, 1.0);
            let left = 1.0 - gone;
            let straight = left * self.values[knot] + gone * self.values[knot + 1];
            let bend = (1.0 + left) * self.bends[knot] + (1.0 + gone) * self.bends[knot + 1];
            straight - gone * left * width * width * bend / 6.0
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_through_its_values_and_bends_between_them() {
        let spline = Spline::through(&[0.0, 1.0, 2.0], &[0.0, 1.0, 0.0]).unwrap();
        let values = Vec::from_iter(spline.at([-1.0, 0.5, 1.0, 1.5, 3.0].into_iter()));
        assert_eq!(values, [0.0, 0.6875, 1.0, 0.6875, 0.0]);
    }
}
