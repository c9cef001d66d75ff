//! Any value, with the time that it belongs to.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timed<T> {
    pub time_s: f64,
    pub value: T,
}

impl<T> Timed<T> {
    pub const fn new(time_s: f64, value: T) -> Self {
        Self { time_s, value }
    }
}
