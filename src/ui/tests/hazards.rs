//! Patients in danger behind bad links, from the device's bytes to the words on the banner.

use std::f64::consts::TAU;
use std::io::Write;

use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::devices::{DeviceSettings, Moment, by_name};
use crate::signal::{Clock, Priority};
use crate::simulate::{Patient, ecg_complex};

const ONSET_S: f64 = 60.0;
const STEP_S: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
enum Danger {
    NoAirflow,
    NoChestMovement,
    OnlyHeartRipple,
    OnlyPWaves,
    SlowHeart,
    HypoxiaByLines,
    HypoxiaByFrames,
}

use Danger::*;

const DANGERS: [Danger; 7] = [
    NoAirflow,
    NoChestMovement,
    OnlyHeartRipple,
    OnlyPWaves,
    SlowHeart,
    HypoxiaByLines,
    HypoxiaByFrames,
];

impl Danger {
    /// The device, its rate, and the delay of the alarm.
    fn setting(self) -> (&'static str, f64, f64) {
        match self {
            NoAirflow => ("venturi", 100.0, 10.0),
            NoChestMovement | OnlyHeartRipple => ("text", 25.0, 10.0),
            OnlyPWaves => ("text", 250.0, 4.0),
            SlowHeart => ("text", 250.0, 3.0),
            HypoxiaByLines => ("masimo", 1.0, 5.0),
            HypoxiaByFrames => ("contec", 60.0, 5.0),
        }
    }

    fn frame(self, number: u64, healthy: Moment, is_in_danger: bool) -> Vec<u8> {
        let time_s = healthy.time_s;
        let mut bytes = Vec::new();
        let line = |name: &str, healthy_value: f32, sick_value: f64| {
            let value = if is_in_danger {
                sick_value
            } else {
                healthy_value.into()
            };
            let mut bytes = Vec::new();
            writeln!(
                bytes,
                "time_ms:{:.0},{name}:{:.4}",
                1000.0 * time_s,
                if healthy.is_detached { f64::NAN } else { value }
            )
            .unwrap();
            bytes
        };
        let ripple = 0.17 * (TAU * 1.15 * time_s).sin();
        let moment = match self {
            NoChestMovement => {
                return line(
                    "resp",
                    healthy.chest,
                    0.015 * (time_s / 0.9).sin() + 0.01 * (time_s / 1.7).sin(),
                );
            }
            OnlyHeartRipple => {
                return line("flow_lps", healthy.flow_lps + ripple as f32, 0.1 + ripple);
            }
            OnlyPWaves => {
                return line(
                    "ecg_mv",
                    healthy.ecg_mv,
                    0.13 * (-((time_s % 0.8 - 0.4) / 0.03).powi(2)).exp(),
                );
            }
            SlowHeart => {
                return line(
                    "ecg_mv",
                    healthy.ecg_mv,
                    ecg_complex(time_s % 1.9 - 0.5, 1.9, 0.28),
                );
            }
            _ if !is_in_danger => healthy,
            NoAirflow => Moment {
                flow_lps: 0.1,
                ..healthy
            },
            HypoxiaByLines | HypoxiaByFrames => Moment {
                spo2_pct: 70.0,
                ..healthy
            },
        };
        let crate::devices::Simulator::Frames(encode) =
            by_name(self.setting().0).unwrap().simulator
        else {
            unreachable!()
        };
        encode(number, &moment, &mut bytes);
        bytes
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Trouble {
    Hole,
    Invalid,
    Repeat,
    /// The computer stands still, and gets the bytes afterwards.
    Stall,
}

/// Plays a patient through troubles, each with its start and end. `look` gets every screen that is drawn.
fn night(
    danger: Danger,
    onset_s: f64,
    seed: u64,
    troubles: &[(f64, f64, Trouble)],
    mut look: impl FnMut(f64, &Bedside),
) {
    let (device, rate_hz, _) = danger.setting();
    let mut bedside = Bedside::new(LOOK, 80, 1);
    bedside.intake = Intake::new(
        [("port".into(), DeviceSettings::default())].into_iter(),
        Clock::default(),
    );
    bedside.accept(&Entry::new(
        0.0,
        Happening::Opened {
            port: 0,
            device: device.into(),
            baud: 9600,
            doubt: None,
        },
    ));
    let trouble_at = |time_s: f64| {
        troubles
            .iter()
            .find(|trouble| (trouble.0..trouble.1).contains(&time_s))
            .map(|trouble| trouble.2)
    };
    let mut patient = Patient::new(Scenario::Healthy, seed);
    let mut number = 0;
    let mut last = Vec::new();
    let mut unread = Vec::new();
    for step in 1..(180.0 / STEP_S) as u32 {
        let host_s = f64::from(step) * STEP_S;
        while (number as f64) < host_s * rate_hz {
            let time_s = number as f64 / rate_hz;
            let trouble = trouble_at(time_s);
            if trouble != Some(Trouble::Repeat) {
                let moment = Moment {
                    is_detached: trouble == Some(Trouble::Invalid),
                    ..patient.at(time_s)
                };
                last = danger.frame(number, moment, time_s >= onset_s);
            }
            if trouble != Some(Trouble::Hole) {
                unread.extend(&last);
            }
            number += 1;
        }
        if trouble_at(host_s) == Some(Trouble::Stall) {
            continue;
        }
        bedside.accept(&Entry::new(host_s, Happening::Tick));
        for bytes in std::mem::take(&mut unread).chunks(4096) {
            bedside.accept(&Entry::new(
                host_s,
                Happening::Bytes {
                    port: 0,
                    bytes: bytes.into(),
                },
            ));
        }
        if step % 5 == 0 {
            look(host_s, bedside.draw(true));
        }
    }
}

/// Troubles from 20 s on, of up to `longest_s`, and between `apart_s.0` and `apart_s.1` apart.
fn troubles(
    rng: &mut Rng,
    kinds: &[Trouble],
    longest_s: f64,
    apart_s: (f64, f64),
) -> Vec<(f64, f64, Trouble)> {
    let mut time_s = 20.0;
    let next = |_| {
        let start_s = time_s + apart_s.0 + rng.f64() * (apart_s.1 - apart_s.0);
        time_s = start_s + longest_s * rng.f64();
        (start_s, time_s, kinds[rng.usize(..kinds.len())])
    };
    (0..400)
        .map(next)
        .take_while(|trouble| trouble.0 < 180.0)
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..crate::seeded(40) })]

    #[test]
    fn the_screen_never_says_no_alarms_beside_a_patient_in_danger(
        seed: u64,
        longest_s in prop::sample::select(vec![0.3, 1.0, 3.0, 12.0]),
        widest_s in prop::sample::select(vec![1.0, 4.0, 20.0]),
    ) {
        for danger in DANGERS {
            let all = [Trouble::Hole, Trouble::Invalid, Trouble::Repeat, Trouble::Stall];
            let troubles = troubles(&mut Rng::with_seed(seed), &all, longest_s, (0.2, widest_s));
            let deadline_s = ONSET_S + danger.setting().2 + 10.0;
            night(danger, ONSET_S, seed, &troubles, |host_s, bedside| {
                let text = bedside.text();
                assert!(host_s < deadline_s || text.contains('*'), "{danger:?} at {host_s} s, after {:.1?}: {:?}", troubles.iter().filter(|trouble| (host_s - 30.0..host_s).contains(&trouble.1)).collect::<Vec<_>>(), bedside.engine.status().events.iter().rev().take(4).collect::<Vec<_>>());
            });
        }
    }

    #[test]
    fn short_holes_raise_no_patient_alarm_in_a_healthy_one(seed: u64, longest_s in prop::sample::select(vec![0.3, 0.8, 1.5])) {
        for danger in DANGERS {
            // The rig has no way to mark a sample as invalid.
            let kinds = [Trouble::Hole, Trouble::Stall, Trouble::Invalid];
            let kinds = &kinds[..if matches!(danger, NoAirflow) { 2 } else { 3 }];
            let troubles = troubles(&mut Rng::with_seed(seed), kinds, longest_s, (2.0, 10.0));
            night(danger, f64::MAX, seed, &troubles, |host_s, bedside| {
                let alarms = bedside.engine.status().alarms;
                assert!(alarms.iter().all(|shown| shown.row.is_technical), "{danger:?} at {host_s} s: {alarms:?}");
            });
        }
    }
}

#[test]
fn with_a_hole_every_few_seconds_each_danger_sounds_as_a_patient_alarm_to_the_end() {
    let holes: Vec<_> = (4..36)
        .map(|n| {
            (
                5.0 * f64::from(n) - 0.1,
                5.0 * f64::from(n) + 0.6,
                Trouble::Hole,
            )
        })
        .collect();
    for danger in DANGERS {
        night(danger, ONSET_S, 1, &holes, |host_s, bedside| {
            let alarms = bedside.engine.status().alarms;
            let is_sounding = alarms.iter().any(|shown| {
                !shown.row.is_technical
                    && shown.is_active()
                    && shown.alarm.priority >= Priority::Medium
            });
            assert!(
                is_sounding || host_s < ONSET_S + 20.0,
                "{danger:?} at {host_s} s: {alarms:?}"
            );
        });
    }
}
