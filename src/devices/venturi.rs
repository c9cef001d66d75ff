//! The venturi rig: text rows of time and six pressure counts.

use std::f64::consts::PI;
use std::io::Write;

use super::calibration::Calibration;
use super::protocol::{
    Ability, Commands, Decoder, Device, Item, LineCounter, Moment, Parity, Simulator, Step, Timing,
    next_line,
};
use crate::signal::{FaultKind, Kind};

pub const FIELDS: usize = 7;
const PA_PER_CMH2O: f64 = 98.0665;
/// The sensors have 14 bits.
const COUNTS: std::ops::RangeInclusive<f64> = 0.0..=16_383.0;
/// The first line is whole if the second follows it within a step of the slowest rig.
const SLOWEST_RIG_STEP_S: f64 = 0.11;
const HEADER: &str = "Time [s],Patient P2 [ADC],Patient P1 in [ADC],Patient P1 out [ADC],CPAP P2 [ADC],CPAP P1 in [ADC],CPAP P1 out [ADC]";

pub static DEVICE: Device = Device {
    name: "venturi",
    description: "CPAP venturi rig",
    bauds: &[115_200],
    parity: Parity::None,
    setup: "",
    rate_hz: 100.0,
    frame_bytes: 37,
    timing: Timing::Stamped,
    rails: None,
    commands: Commands::NONE,
    abilities: &[Ability::RigLines],
    decoder: |settings| {
        Box::new(Venturi {
            rig: Rig::new(&settings.venturi),
            lines: LineCounter::default(),
            first: None,
        })
    },
    simulator: Simulator::Frames(encode),
};

/// Turns counts into flow and pressure.
#[derive(Clone, Copy, Debug)]
pub struct Rig {
    zero_count: f64,
    cmh2o_per_count: f64,
    /// Litres a second at a difference of one count. Flow grows with the root of the difference.
    unit_flow_lps: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    pub flow_lps: f32,
    pub mask_cmh2o: f32,
    /// The neck read more than the inlet, which moving air cannot cause.
    pub is_impossible: bool,
}

impl Rig {
    pub fn new(calibration: &Calibration) -> Self {
        let cmh2o_per_count =
            calibration.full_scale_cmh2o / (calibration.full_count - calibration.zero_count);
        let inlet_m2 = PI * (calibration.inlet_mm / 2000.0).powi(2);
        let narrowing = (calibration.inlet_mm / calibration.neck_mm).powi(4) - 1.0;
        let speed_m_s = (2.0 * PA_PER_CMH2O * cmh2o_per_count
            / (calibration.air_density_kg_m3 * narrowing))
            .sqrt();
        Self {
            zero_count: calibration.zero_count,
            cmh2o_per_count,
            unit_flow_lps: 1000.0 * inlet_m2 * speed_m_s,
        }
    }

    /// `counts` are the six after the time. The error says what is wrong with them.
    pub fn measure(&self, counts: &[f64]) -> Result<Measurement, String> {
        counts
            .try_into()
            .ok()
            .and_then(|counts| self.measure_valid(counts))
            .ok_or_else(|| complaint(counts))
    }

    /// `None` where a count is one that no sensor gives.
    #[inline(always)]
    pub fn measure_valid(&self, counts: [f64; FIELDS - 1]) -> Option<Measurement> {
        let [neck, inward, outward, ..] = counts;
        let is_in_range = counts.iter().fold(true, |all, count| {
            all & (*count >= *COUNTS.start()) & (*count <= *COUNTS.end())
        });
        let (inlet, unit_flow_lps) = if inward >= outward {
            (inward, self.unit_flow_lps)
        } else {
            (outward, -self.unit_flow_lps)
        };
        let is_impossible = inlet < neck;
        let drop = if is_impossible { 0.0 } else { inlet - neck };
        is_in_range.then(|| Measurement {
            flow_lps: (unit_flow_lps * drop.sqrt()) as f32,
            mask_cmh2o: ((inlet - self.zero_count) * self.cmh2o_per_count) as f32,
            is_impossible,
        })
    }
}

#[cold]
fn complaint(counts: &[f64]) -> String {
    let is_whole = counts.len() + 1 == FIELDS;
    let stray = if is_whole {
        counts.iter().position(|count| !COUNTS.contains(count))
    } else {
        None
    };
    match stray {
        None => format!("{} fields where {FIELDS} belong", counts.len() + 1),
        Some(position) if counts[position].is_finite() => {
            format!("field {} is outside the sensor's 0 to 16383", position + 2)
        }
        Some(position) => format!("field {} is not a number", position + 2),
    }
}

pub fn impossible_pressure(line: u64) -> String {
    format!("line {line}: the neck's pressure is above the inlet's")
}

#[derive(Clone)]
struct Venturi {
    rig: Rig,
    lines: LineCounter,
    /// A stream can start within a line, whose stump may still look like a row.
    first: Option<Item>,
}

impl Decoder for Venturi {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (line, length) = match next_line(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        self.lines.count(&bytes[..length]);
        let line = line.trim();
        let number = self.lines.number;
        let parse = |field: &str| field.trim().parse().unwrap_or(f64::NAN);
        let fields: Vec<f64> = if line.contains([',', ';', '\t']) {
            line.split([',', ';', '\t']).map(parse).collect()
        } else {
            line.split_whitespace().map(parse).collect()
        };
        if fields.iter().all(|field| field.is_nan())
            && (line.is_empty() || number == 1 || line.to_lowercase().starts_with("time"))
        {
            return Step::Aside(length);
        }
        let time_s = fields
            .first()
            .copied()
            .filter(|time_s| time_s.abs() < 1e11)
            .ok_or_else(|| "the time is not a number".to_string());
        let (time_s, measured) =
            match time_s.and_then(|time_s| Ok((time_s, self.rig.measure(&fields[1..])?))) {
                Ok(row) => row,
                Err(_) if number == 1 => return Step::Aside(length),
                Err(cause) => {
                    out.push(Item::Fault(
                        FaultKind::RejectedRow,
                        format!("line {number}: {cause}"),
                    ));
                    return Step::Bad(length);
                }
            };
        let row = Item::Row(
            time_s,
            number,
            vec![
                (Kind::RigFlow, Ok(measured.flow_lps)),
                (Kind::MaskPressure, Ok(measured.mask_cmh2o)),
            ],
        );
        if number == 1 {
            self.first = Some(row);
        } else {
            out.extend(self.first.take().filter(
                |first| matches!(first, Item::Row(first_s, ..) if (0.0..SLOWEST_RIG_STEP_S).contains(&(time_s - first_s))),
            ));
            out.push(row);
        }
        out.extend(
            measured
                .is_impossible
                .then(|| Item::Fault(FaultKind::ImpossiblePressure, impossible_pressure(number))),
        );
        Step::Frame(length)
    }
}

fn encode(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    let rig = Rig::new(&Calibration::default());
    let (flow_lps, mask_cmh2o) = if moment.is_detached {
        (0.0, 0.0)
    } else {
        (moment.flow_lps, moment.mask_cmh2o)
    };
    let inlet = (rig.zero_count + f64::from(mask_cmh2o) / rig.cmh2o_per_count).round();
    let neck = (inlet - (f64::from(flow_lps) / rig.unit_flow_lps).powi(2)).round() as i32;
    let inlet = inlet as i32;
    let zero = rig.zero_count as i32;
    let (inward, outward) = if flow_lps >= 0.0 {
        (inlet, zero)
    } else {
        (zero, inlet)
    };
    if n == 0 {
        let _ = writeln!(out, "{HEADER}");
    }
    let _ = writeln!(
        out,
        "{:.3},{neck},{inward},{outward},{inlet},{inlet},{zero}",
        moment.time_s
    );
}
