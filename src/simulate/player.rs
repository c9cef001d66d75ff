//! One device's bytes, frame by frame, with the faults that real ones have.

use clap::ValueEnum;
use fastrand::Rng;

use super::body::{Patient, gaussian};
use crate::devices::{Device, Dialogue, Moment, SimulatedMonitor, Simulator};

/// One byte in this many is lost or changed.
const BYTE_FAULT_ODDS: u32 = 300;
const MAINS_HZ: f64 = 50.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum InjectedFault {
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
    /// A monitor that is switched off and on, and forgets what it was asked
    Restart,
    /// A monitor in demonstration mode
    Demo,
}

impl InjectedFault {
    pub const fn is_silent(self) -> bool {
        matches!(self, Self::Silence | Self::Unplug | Self::Restart)
    }
}

#[derive(Clone)]
pub struct Player {
    patient: Patient,
    rate_hz: f64,
    simulator: Simulator,
    monitor: Option<Box<dyn SimulatedMonitor>>,
    /// Asks the monitor for its data, where no computer is there to.
    asker: Option<Box<dyn Dialogue>>,
    /// What has been said to the monitor since the last frames.
    heard: Vec<u8>,
    frames: u64,
    rng: Rng,
}

impl Player {
    pub fn new(patient: Patient, rate_hz: f64, encode: fn(u64, &Moment, &mut Vec<u8>)) -> Self {
        let simulator = Simulator::Frames(encode);
        Self {
            patient,
            rate_hz,
            simulator,
            monitor: None,
            asker: None,
            heard: Vec::new(),
            frames: 0,
            rng: Rng::with_seed(1),
        }
    }

    /// A monitor stays silent until it hears its requests.
    pub fn of(device: &'static Device, patient: Patient, rate_hz: f64) -> Self {
        Self {
            simulator: device.simulator,
            ..Self::new(patient, rate_hz, |_, _, _| {})
        }
    }

    /// Gives the bytes that a capture of the device would hold.
    pub fn captured(device: &'static Device, patient: Patient, rate_hz: f64) -> Self {
        Self {
            asker: device.commands.dialogue.map(|dialogue| dialogue()),
            ..Self::of(device, patient, rate_hz)
        }
    }

    pub fn hear(&mut self, bytes: &[u8]) {
        self.heard.extend(bytes);
    }

    fn write_frame(&mut self, moment: &Moment, faults: &[InjectedFault], out: &mut Vec<u8>) {
        let is_cut_off = faults.iter().any(|fault| fault.is_silent());
        let heard = std::mem::take(&mut self.heard);
        match self.simulator {
            Simulator::Frames(encode) => encode(self.frames, moment, out),
            Simulator::Monitor(_) if faults.contains(&InjectedFault::Restart) => {
                self.monitor = None
            }
            Simulator::Monitor(switch_on) => {
                let monitor = self.monitor.get_or_insert_with(switch_on);
                let before = out.len();
                if !is_cut_off {
                    monitor.hear(&heard, moment.time_s, out);
                }
                monitor.sample(moment, out);
                if let Some(asker) = &mut self.asker {
                    self.heard =
                        asker.turn(if is_cut_off { &[] } else { &out[before..] }, moment.time_s);
                }
            }
        }
    }

    /// The frames that are due before `time_s`.
    pub fn bytes_until(&mut self, time_s: f64, faults: &[InjectedFault]) -> Vec<u8> {
        let mut bytes = Vec::new();
        while self.frames as f64 / self.rate_hz < time_s - 1e-9 {
            let mut moment = self.patient.at(self.frames as f64 / self.rate_hz);
            moment.is_demonstration = faults.contains(&InjectedFault::Demo);
            moment.is_detached = faults.contains(&InjectedFault::LeadOff);
            if faults.contains(&InjectedFault::Hum) {
                moment.ecg_mv += 0.4
                    * (std::f64::consts::TAU * MAINS_HZ * moment.time_s).sin() as f32
                    + 0.01 * gaussian(&mut self.rng);
            }
            self.write_frame(&moment, faults, &mut bytes);
            self.frames += 1;
        }
        for fault in faults {
            match fault {
                InjectedFault::Noise => {
                    let rng = &mut self.rng;
                    let burst = |byte: u8| {
                        [byte].into_iter().chain(
                            (0..if rng.u32(..BYTE_FAULT_ODDS) == 0 {
                                12
                            } else {
                                0
                            })
                                .map(|_| rng.u8(..))
                                .collect::<Vec<u8>>(),
                        )
                    };
                    bytes = bytes.into_iter().flat_map(burst).collect();
                }
                InjectedFault::DroppedBytes => {
                    bytes.retain(|_| self.rng.u32(..BYTE_FAULT_ODDS / 3) != 0)
                }
                InjectedFault::Silence | InjectedFault::Unplug | InjectedFault::Restart => {
                    bytes.clear()
                }
                InjectedFault::LeadOff | InjectedFault::Hum | InjectedFault::Demo => {}
            }
        }
        bytes
    }
}
