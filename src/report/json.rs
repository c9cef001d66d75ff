//! JSON lines, without the noise in the last digits of a computed number.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{CompactFormatter, Formatter, Serializer};

/// A tenth of a millisecond, for times.
const DECIMALS: i32 = 4;

struct Rounding;

impl Formatter for Rounding {
    fn write_f64<W: ?Sized + Write>(&mut self, out: &mut W, value: f64) -> io::Result<()> {
        let scale = 10_f64.powi(DECIMALS);
        CompactFormatter.write_f64(
            out,
            Some((value * scale).round() / scale + 0.0)
                .filter(|rounded| rounded.is_finite())
                .unwrap_or(value),
        )
    }

    fn write_f32<W: ?Sized + Write>(&mut self, out: &mut W, value: f32) -> io::Result<()> {
        self.write_f64(out, value.into())
    }
}

/// A value with more keys in front of its own.
#[derive(Serialize)]
pub struct With<'a, A, B> {
    #[serde(flatten)]
    pub first: A,
    #[serde(flatten)]
    pub rest: &'a B,
}

pub fn write_line(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut Serializer::with_formatter(&mut *out, Rounding))?;
    out.write_all(b"\n")
}
