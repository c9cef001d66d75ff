//! The demo: one patient with every sensor, each speaking a real wire format.

use std::io::Write;

use super::body::{Patient, Scenario};
use super::player::Player;
use crate::devices::{self, Entry, Happening, Moment};

/// Bytes are handed over this often, and each time the screen is drawn.
const DEMO_STEP_S: f64 = 0.125;
/// A bed of a simulated ward has no screen of its own to keep smooth.
const WARD_STEP_S: f64 = 0.2;

#[derive(Clone)]
pub struct DemoBed {
    /// The name of each port, its device and what plays it.
    ports: Vec<(&'static str, &'static str, Player)>,
    steps: u64,
    step_s: f64,
}

impl DemoBed {
    pub fn new(scenario: Scenario, seed: u64) -> Self {
        Self::of(scenario, &Patient::new(scenario, seed))
    }

    /// One of many, who differ from each other. It has no cuff and no brain oxygen.
    pub fn in_ward(scenario: Scenario, seed: u64) -> Self {
        let mut bed = Self::of(scenario, &Patient::varied(scenario, seed));
        bed.ports.retain(|port| !["cuff", "nirs"].contains(&port.0));
        Self {
            step_s: WARD_STEP_S,
            ..bed
        }
    }

    fn of(scenario: Scenario, patient: &Patient) -> Self {
        let board =
            |name, rate_hz, encode| (name, "text", Player::new(patient.clone(), rate_hz, encode));
        let device = |name, device| {
            devices::by_name(device).map(|device| {
                (
                    name,
                    device.name,
                    Player::of(device, patient.clone(), device.rate_hz),
                )
            })
        };
        let breathing = if scenario == Scenario::Neonate {
            Some(board("chest", 50.0, chest_line))
        } else {
            device("cpap", "venturi")
        };
        let ports = [
            breathing,
            Some(board("ecg", 250.0, ecg_line)),
            device("oximeter", "nonin"),
            Some(board("cuff", 500.0, cuff_line)),
            Some(board("nirs", 1.0, nirs_line)),
        ];
        Self {
            ports: ports.into_iter().flatten().collect(),
            steps: 0,
            step_s: DEMO_STEP_S,
        }
    }

    pub fn port_names(&self) -> impl Iterator<Item = &'static str> {
        self.ports.iter().map(|port| port.0)
    }

    /// When the next entries are due.
    pub fn next_s(&self) -> f64 {
        self.steps as f64 * self.step_s
    }

    pub fn step(&mut self) -> Vec<Entry> {
        let time_s = self.next_s();
        self.steps += 1;
        let mut entries = Vec::new();
        for (port, (_, device, player)) in self.ports.iter_mut().enumerate() {
            if time_s == 0.0 {
                let opened = Happening::Opened {
                    port,
                    device: (*device).into(),
                    baud: 0,
                    doubt: None,
                };
                entries.push(Entry::new(time_s, opened));
                continue;
            }
            let bytes = player.bytes_until(time_s + 1e-6, &[]);
            if !bytes.is_empty() {
                entries.push(Entry::new(time_s, Happening::Bytes { port, bytes }));
            }
        }
        entries
    }
}

/// A board that prints a header, then its own milliseconds and whole numbers.
fn line(header: &str, n: u64, moment: &Moment, values: &[f32], out: &mut Vec<u8>) {
    if n == 0 {
        let _ = writeln!(out, "time_ms,{header}");
    }
    let mut digits = itoa::Buffer::new();
    let time_ms = (1000.0 * moment.time_s).round() as u64;
    out.extend(digits.format(time_ms).as_bytes());
    for value in values {
        out.push(b',');
        out.extend(digits.format(value.round() as i32).as_bytes());
    }
    out.push(b'\n');
}

fn chest_line(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    line("resp", n, moment, &[1000.0 * moment.chest], out);
}

fn ecg_line(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    line("ecg_uV", n, moment, &[1000.0 * moment.ecg_mv], out);
}

fn cuff_line(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    /// Pascals in a millimetre of mercury.
    const PA_PER_MMHG: f32 = 133.322;
    line(
        "cuff_Pa,sound",
        n,
        moment,
        &[PA_PER_MMHG * moment.cuff_mmhg, 1000.0 * moment.sound],
        out,
    );
}

fn nirs_line(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    line("rSO2 left,rSO2 right", n, moment, &moment.rso2_pct, out);
}
