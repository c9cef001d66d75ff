//! One device's bytes, frame by frame, with the faults that real ones have.

use clap::ValueEnum;
use fastrand::Rng;

use super::body::{Patient, gaussian};
use crate::devices::Moment;

/// One byte in this many is lost or changed.
const BYTE_FAULT_ODDS: u32 = 300;
const MAINS_HZ: f64 = 50.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Fault {
    /// Random bytes on the line
    Noise,
    /// Bytes that never arrive
    #[value(alias = "drop")]
    DroppedBytes,
    /// A lead, finger or hose that has come off
    LeadOff,
    /// Mains hum in the ECG
    Hum,
    /// A device that stops sending
    Silence,
    /// A cable that is pulled out
    Unplug,
}

#[derive(Clone, Debug)]
pub struct Player {
    patient: Patient,
    rate_hz: f64,
    encode: fn(u64, &Moment, &mut Vec<u8>),
    frames: u64,
    rng: Rng,
}

impl Player {
    pub fn new(patient: Patient, rate_hz: f64, encode: fn(u64, &Moment, &mut Vec<u8>)) -> Self {
        Self { patient, rate_hz, encode, frames: 0, rng: Rng::with_seed(1) }
    }

    /// The frames that are due before `time_s`.
    pub fn bytes_until(&mut self, time_s: f64, faults: &[Fault]) -> Vec<u8> {
        let mut bytes = Vec::new();
        while self.frames as f64 / self.rate_hz < time_s - 1e-9 {
            let mut moment = self.patient.at(self.frames as f64 / self.rate_hz);
            moment.is_detached = faults.contains(&Fault::LeadOff);
            if faults.contains(&Fault::Hum) {
                moment.ecg_mv += 0.4 * (std::f64::consts::TAU * MAINS_HZ * moment.time_s).sin() as f32
                    + 0.01 * gaussian(&mut self.rng);
            }
            (self.encode)(self.frames, &moment, &mut bytes);
            self.frames += 1;
        }
        for fault in faults {
            match fault {
                Fault::Noise => {
                    let rng = &mut self.rng;
                    let burst = |byte: u8| {
                        [byte].into_iter().chain(
                            (0..if rng.u32(..BYTE_FAULT_ODDS) == 0 { 12 } else { 0 })
                                .map(|_| rng.u8(..))
                                .collect::<Vec<u8>>(),
                        )
                    };
                    bytes = bytes.into_iter().flat_map(burst).collect();
                }
                Fault::DroppedBytes => bytes.retain(|_| self.rng.u32(..BYTE_FAULT_ODDS / 3) != 0),
                Fault::Silence | Fault::Unplug => bytes.clear(),
                Fault::LeadOff | Fault::Hum => {}
            }
        }
        bytes
    }
}
