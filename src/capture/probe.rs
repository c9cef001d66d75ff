//! Finds a port's speed and protocol: by listening, and only then by harmless start commands.

use std::io;

use super::serial::{Line, READ_BYTES, Speed};
use crate::devices::Ability;
use crate::devices::{self, DEVICES, Detected, Device, Parity};

/// An Arduino resets when its port opens, and says nothing for up to this long.
const RESET_S: f64 = 3.0;
/// Long enough for one whole line of a device that sends one a second.
const LISTEN_S: f64 = 1.4;
/// Clean text shows that the speed is right, so a slow sketch gets this long.
const TEXT_LISTEN_S: f64 = 15.0;
/// Once something has been heard, a first byte is awaited this long, since some devices send a line every 6 s.
const SLOW_LINE_S: f64 = 7.0;
/// Lines that may be a ventilator's get this long to show a breath.
const TENTATIVE_S: f64 = 8.0;
/// A device answers a start command within this.
const ANSWER_S: f64 = 0.4;
/// Twins are told apart by a rate measured over this long.
const RATE_S: f64 = 0.6;
/// More would not make the protocol any clearer.
const ENOUGH_BYTES: usize = 16_384;

/// What the user has said about the port.
#[derive(Clone, Copy, Debug)]
pub struct PortHints {
    pub device: Option<&'static Device>,
    pub baud: Option<u32>,
}

pub struct Found {
    pub detected: Detected,
    pub speed: Speed,
    /// The bytes that showed it, which are data too.
    pub heard: Vec<u8>,
}

impl Found {
    pub const fn without_search(device: &'static Device, speed: Speed) -> Self {
        Self {
            detected: Detected {
                device,
                doubt: None,
                is_tentative: false,
            },
            speed,
            heard: Vec::new(),
        }
    }
}

/// What probing needs from its surroundings.
pub trait ProbeHost {
    /// `None` when it is time to stop.
    fn now_s(&self) -> Option<f64>;

    /// Takes bytes that nothing understood.
    fn unknown(&mut self, bytes: &[u8], speed: Speed);
}

impl PortHints {
    fn devices(self) -> impl Iterator<Item = &'static Device> {
        let is_sought =
            move |device: &&Device| self.device.is_none() && !device.has(Ability::NamesPatients);
        self.device
            .into_iter()
            .chain(DEVICES.into_iter().filter(is_sought))
    }

    fn speeds_of(self, device: &'static Device) -> impl Iterator<Item = Speed> {
        let bauds = self
            .baud
            .map_or_else(|| device.bauds.into(), |baud| vec![baud]);
        // With a given speed and no device, parity is a guess, and a receiver without it reads both.
        // Detection leaves out even parity, whose flow control could hold a start command back.
        let is_trusted =
            self.device.is_some() || (self.baud.is_none() && device.parity == Parity::Odd);
        let parity = if is_trusted {
            device.parity
        } else {
            Parity::None
        };
        bauds.into_iter().map(move |baud| Speed { baud, parity })
    }

    /// Every speed that is worth trying, the likeliest first. It is never empty.
    pub fn speeds(self) -> Vec<Speed> {
        let mut speeds = Vec::new();
        for speed in self.devices().flat_map(|device| self.speeds_of(device)) {
            speeds.extend((!speeds.contains(&speed)).then_some(speed));
        }
        speeds
    }
}

/// The next speed to try.
pub fn after(speed: Speed, speeds: &[Speed]) -> Speed {
    speeds
        .iter()
        .copied()
        .skip_while(|&other| other != speed)
        .nth(1)
        .unwrap_or(speeds[0])
}

/// The line must be at its `last` speed, or else at the first of [`PortHints::speeds`]. `None` means that the host said stop.
pub fn probe(
    line: &mut impl Line,
    known: PortHints,
    last: Option<Speed>,
    host: &mut impl ProbeHost,
) -> io::Result<Option<Found>> {
    let mut speeds = known.speeds();
    // A monitor that must be asked shows its speed only by answering.
    if let Some(device) = known
        .device
        .filter(|device| speeds.len() == 1 || device.commands.dialogue.is_some())
    {
        return Ok(Some(Found::without_search(device, speeds[0])));
    }
    speeds.sort_by_key(|&speed| Some(speed) != last);
    let mut patience_s = RESET_S;
    while host.now_s().is_some() {
        let mut is_talking = false;
        for &speed in &speeds {
            match listen(line, known, speed, patience_s, host)? {
                Ok(found) => return Ok(Some(found)),
                // A device that talks shows at any speed, so silence needs no more listening.
                Err(0) if !is_talking => break,
                Err(_) => is_talking = true,
            }
            patience_s = SLOW_LINE_S;
            line.set_speed(after(speed, &speeds));
        }
        patience_s = if is_talking { SLOW_LINE_S } else { LISTEN_S };
        // Nothing is sent to a device that is talking: it needs no start, and it is a stranger.
        let is_harmless = |device: &&Device| {
            !device.commands.start.is_empty() && !device.commands.is_start_stored
        };
        for device in known
            .devices()
            .filter(|device| !is_talking && is_harmless(device))
        {
            let (Some(speed), Some(_)) = (known.speeds_of(device).next(), host.now_s()) else {
                break;
            };
            line.set_speed(speed);
            line.transmit(device.commands.start);
            match listen(line, known, speed, ANSWER_S, host)? {
                Ok(found) => return Ok(Some(found)),
                Err(0) => {}
                Err(_) => {
                    patience_s = SLOW_LINE_S;
                    break;
                }
            }
        }
        line.set_speed(speeds[0]);
    }
    Ok(None)
}

/// Waits up to `patience_s` for a first byte, then listens. Without a find, says how many came.
fn listen(
    line: &mut impl Line,
    known: PortHints,
    speed: Speed,
    patience_s: f64,
    host: &mut impl ProbeHost,
) -> io::Result<Result<Found, usize>> {
    let mut heard = Vec::new();
    let mut buffer = [0; READ_BYTES];
    // The time of the first read that brought bytes, and their number.
    let start_s = host.now_s().unwrap_or(0.0);
    let mut first = None;
    loop {
        let count = line.receive(&mut buffer)?;
        heard.extend(&buffer[..count]);
        let now_s = host.now_s();
        if count > 0
            && let Some(now_s) = now_s
        {
            let (first_s, first_bytes) = *first.get_or_insert((now_s, count));
            let bytes_per_s = (now_s - first_s >= RATE_S)
                .then(|| (heard.len() - first_bytes) as f64 / (now_s - first_s));
            let is_settled = |found: &Detected| match found.is_tentative {
                _ if heard.len() >= ENOUGH_BYTES => true,
                true => now_s - first_s >= TENTATIVE_S,
                false => found.doubt.is_none() || bytes_per_s.is_some(),
            };
            if let Some(detected) =
                devices::detect(&heard, known.device, Some(speed.baud), bytes_per_s)
                    .filter(is_settled)
            {
                return Ok(Ok(Found {
                    detected,
                    speed,
                    heard,
                }));
            }
        }
        let is_text = devices::is_readable(&heard);
        let end_s = first.map_or(start_s + patience_s, |(first_s, _)| {
            first_s + if is_text { TEXT_LISTEN_S } else { LISTEN_S }
        });
        if now_s.is_none_or(|now_s| now_s >= end_s) || heard.len() >= ENOUGH_BYTES {
            if !heard.is_empty() {
                host.unknown(&heard, speed);
            }
            return Ok(Err(heard.len()));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::collections::VecDeque;
    use std::rc::Rc;

    use super::*;
    use crate::simulate::{Patient, Player, Scenario};

    /// A device on a line where the speed matters, with a clock that each read advances.
    struct Fake {
        device: Option<(&'static Device, Speed, Player)>,
        /// It says nothing before this time, or ever without its start command.
        awake_s: f64,
        speed: Speed,
        clock: Rc<Cell<f64>>,
        sent: Vec<(Speed, Vec<u8>)>,
        rng: fastrand::Rng,
    }

    impl Line for Fake {
        fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.clock.set(self.clock.get() + 0.05);
            let Some((_, speed, player)) = &mut self.device else {
                return Ok(0);
            };
            let mut bytes = player.bytes_until(self.clock.get(), &[]);
            bytes.retain(|_| self.clock.get() > self.awake_s);
            if *speed != self.speed {
                self.rng.fill(&mut bytes);
            }
            buffer[..bytes.len()].copy_from_slice(&bytes);
            Ok(bytes.len())
        }

        fn transmit(&mut self, bytes: &[u8]) {
            if self.device.as_ref().is_some_and(|(device, speed, _)| {
                *speed == self.speed && device.commands.start == bytes
            }) {
                self.awake_s = 0.0;
            }
            self.sent.push((self.speed, bytes.into()));
        }

        fn set_speed(&mut self, speed: Speed) {
            self.speed = speed;
        }
    }

    impl ProbeHost for Rc<Cell<f64>> {
        fn now_s(&self) -> Option<f64> {
            Some(self.get()).filter(|&now_s| now_s < 90.0)
        }

        fn unknown(&mut self, _: &[u8], _: Speed) {}
    }

    fn run(device: Option<(&'static Device, Speed)>, awake_s: f64) -> (Option<Found>, Fake) {
        let known = PortHints {
            device: None,
            baud: None,
        };
        let device = device.map(|(device, speed)| {
            (
                device,
                speed,
                Player::of(device, Patient::new(Scenario::Healthy, 1), device.rate_hz),
            )
        });
        let mut line = Fake {
            device,
            awake_s,
            speed: known.speeds()[0],
            clock: Rc::default(),
            sent: Vec::new(),
            rng: fastrand::Rng::with_seed(1),
        };
        let mut clock = Rc::clone(&line.clock);
        (probe(&mut line, known, None, &mut clock).unwrap(), line)
    }

    #[test]
    fn every_device_is_found_at_each_of_its_speeds_after_a_reset_without_a_byte_sent() {
        for device in DEVICES.into_iter().filter(|device| {
            device.commands.dialogue.is_none() && !device.has(Ability::NamesPatients)
        }) {
            for speed in (PortHints {
                device: Some(device),
                baud: None,
            })
            .speeds()
            {
                let (found, line) = run(Some((device, speed)), 2.0);
                let found = found.unwrap();
                assert_eq!(
                    (found.detected.device.name, found.speed),
                    (device.name, speed)
                );
                // The pauses of the slowest are too long to tell from a port that waits for a start command.
                assert!(
                    line.sent.is_empty() || device.rate_hz < 1.0,
                    "{}",
                    device.name
                );
                assert_eq!(
                    found.detected.doubt.is_some(),
                    ["berry", "contec-old"].contains(&device.name)
                );
            }
        }
    }

    #[test]
    fn a_device_that_waits_for_its_start_command_is_found_within_six_seconds() {
        for device in DEVICES
            .into_iter()
            .filter(|device| !device.commands.start.is_empty() && !device.commands.is_start_stored)
        {
            let (found, line) = run(
                Some((
                    device,
                    (PortHints {
                        device: Some(device),
                        baud: None,
                    })
                    .speeds()[0],
                )),
                f64::MAX,
            );
            assert_eq!(found.unwrap().detected.device.name, device.name);
            assert!(line.clock.get() < 6.0, "{}", device.name);
        }
    }

    /// Gives each piece of text at its time, whatever the speed.
    struct Script {
        pieces: VecDeque<(f64, String)>,
        clock: Rc<Cell<f64>>,
    }

    impl Line for Script {
        fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.clock.set(self.clock.get() + 0.05);
            let due = self
                .pieces
                .pop_front_if(|piece| piece.0 <= self.clock.get());
            let text = due.map(|piece| piece.1).unwrap_or_default();
            buffer[..text.len()].copy_from_slice(text.as_bytes());
            Ok(text.len())
        }

        fn transmit(&mut self, _: &[u8]) {}

        fn set_speed(&mut self, _: Speed) {}
    }

    /// The device that is found, and when.
    fn found_in(pieces: impl Iterator<Item = (f64, String)>) -> Option<(&'static str, f64)> {
        let known = PortHints {
            device: None,
            baud: None,
        };
        let mut line = Script {
            pieces: pieces.collect(),
            clock: Rc::default(),
        };
        let mut clock = Rc::clone(&line.clock);
        let found = probe(&mut line, known, None, &mut clock).unwrap()?;
        Some((found.detected.device.name, clock.get()))
    }

    fn every(period_s: f64, text: &str) -> impl Iterator<Item = (f64, String)> {
        (0..90).map(move |count| (f64::from(count) * period_s, text.to_string()))
    }

    #[test]
    fn a_slow_board_is_found_by_its_third_line() {
        for period_s in [0.5, 1.0, 2.0, 6.0] {
            let (name, found_s) = found_in(every(period_s, "SpO2:97,Pulse:70\r\n")).unwrap();
            assert_eq!(name, "text");
            assert!(found_s < 2.0 * period_s + 0.2, "{period_s}: {found_s}");
        }
    }

    #[test]
    fn slow_prose_is_no_board() {
        assert_eq!(found_in(every(1.0, "waiting for the sensor\r\n")), None);
    }

    #[test]
    fn a_rig_that_pauses_after_its_greeting_is_no_slow_board() {
        let rows = (0..90).map(|count| {
            let time_s = 1.0 + f64::from(count) / 100.0;
            (
                time_s,
                format!("{time_s:.2},8190,8200,8195,8190,8200,8195\r\n"),
            )
        });
        let pieces = std::iter::once((0.0, "starting\r\n".to_string())).chain(rows);
        assert_eq!(found_in(pieces).unwrap().0, "venturi");
    }

    #[test]
    fn no_byte_that_is_sent_can_inflate_a_cuff_or_touch_a_memory() {
        let probed = run(None, 0.0).1.sent.into_iter().map(|sent| sent.1);
        let tabled = DEVICES
            .into_iter()
            .filter(|device| !device.commands.is_start_stored)
            .flat_map(|device| {
                [
                    device.commands.start,
                    device.commands.keep_alive,
                    device.commands.stop,
                ]
            })
            .map(Vec::from);
        let harmless = |command: &[u8]| match command {
            [0x55, 0xaa, ..] => command.chunks(6).all(|frame| {
                matches!(
                    frame,
                    [
                        0x55,
                        0xaa,
                        0x04,
                        0x01 | 0x03 | 0x04 | 0xfb | 0xfe | 0xff,
                        0x01,
                        _
                    ]
                )
            }),
            other => {
                matches!(
                    other,
                    [] | [0x00]
                        | [
                            0x7d,
                            0x81,
                            0xa1 | 0xa2 | 0xaf,
                            0x80,
                            0x80,
                            0x80,
                            0x80,
                            0x80,
                            0x80
                        ]
                )
            }
        };
        let commands: Vec<Vec<u8>> = probed.chain(tabled).collect();
        assert!(
            commands.len() > 3 * DEVICES.len() && commands.iter().all(|command| harmless(command))
        );
        // Erase and download cannot arise from any joining of them either.
        assert!(
            !commands
                .concat()
                .iter()
                .any(|byte| [0xae, 0xf5].contains(byte))
        );
    }
}
