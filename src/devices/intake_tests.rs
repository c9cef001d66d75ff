//! Devices on one timeline, with the faults of real ones.

use super::tests::{player, streamed, timed};
use super::*;
use crate::signal::{Clock, Kind, Packet, Reason};
use crate::simulate::InjectedFault;

/// Plays devices into an intake. Each has its true rate, and is given the faults at a time.
pub fn session(
    ports: &[(&'static Device, f64)],
    duration_s: f64,
    faults: impl Fn(f64) -> Option<InjectedFault>,
) -> (Vec<Packet>, Intake) {
    let mut intake = Intake::new(
        ports
            .iter()
            .map(|port| (port.0.name.into(), DeviceSettings::default())),
        Clock::default(),
    );
    let (mut players, mut packets): (Vec<_>, _) = (
        ports.iter().map(|port| player(port.0, port.1)).collect(),
        Vec::new(),
    );
    for (port, (device, _)) in ports.iter().enumerate() {
        intake.accept(
            &Entry::new(
                0.0,
                Happening::Opened {
                    port,
                    device: device.name.into(),
                    baud: 9600,
                    doubt: None,
                },
            ),
            &mut packets,
        );
    }
    for time_s in (1..(duration_s * 20.0) as u32).map(|step| f64::from(step) / 20.0) {
        for (port, player) in players.iter_mut().enumerate() {
            let fault = if port == 0 { faults(time_s) } else { None };
            let bytes = player.bytes_until(time_s, fault.as_slice());
            intake.accept(
                &Entry::new(
                    time_s,
                    if bytes.is_empty() {
                        Happening::Tick
                    } else {
                        Happening::Bytes { port, bytes }
                    },
                ),
                &mut packets,
            );
        }
    }
    (packets, intake)
}

#[test]
fn a_rate_that_frames_do_not_give_is_measured() {
    for (device, rate_hz) in [
        (&text::DEVICE, 163.0),
        (&openeeg::DEVICE, 125.0),
        (&openeeg::DEVICE, 256.0),
    ] {
        let (packets, _) = session(&[(device, rate_hz)], 30.0, |_| None);
        let samples = timed(&packets, Kind::RawEcg);
        let measured_hz = 1000.0 / (samples[2000].0 - samples[1000].0);
        assert!((measured_hz / rate_hz - 1.0).abs() < 0.005, "{measured_hz}");
        assert_eq!(
            packets.contains(&Packet::ApproximateEcgClock),
            device.name == "text"
        );
    }
}

#[test]
fn a_clock_that_drifts_or_stalls_leaves_the_timeline_in_order_and_on_time() {
    let silence = |time_s: f64| {
        (300.0..310.0)
            .contains(&time_s)
            .then_some(InjectedFault::Silence)
    };
    let (packets, intake) = session(
        &[(&contec::DEVICE, 61.5), (&masimo::DEVICE, 1.01)],
        900.0,
        silence,
    );
    let pleth = timed(&packets, Kind::Pleth);
    let gaps: Vec<f64> = pleth
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
        .filter(|step_s| !(0.015..0.018).contains(step_s))
        .collect();
    assert!(gaps.len() == 1 && (gaps[0] - 10.0).abs() < 0.5, "{gaps:?}");
    assert!((pleth.last().unwrap().0 - 900.0).abs() < 0.3 && (intake.now_s() - 900.0).abs() < 0.1);
}

#[test]
fn two_devices_with_one_signal_are_never_mixed_and_one_stands_in_for_the_other() {
    let (packets, _) = session(
        &[(&bci::BERRY, 100.0), (&nonin::DEVICE, 75.0)],
        30.0,
        |time_s| (time_s > 10.0).then_some(InjectedFault::Silence),
    );
    let mut runs: Vec<f64> = timed(&packets, Kind::Pleth)
        .windows(2)
        .map(|pair| ((pair[1].0 - pair[0].0) * 1e3).round() / 1e3)
        .collect();

    runs.dedup();
    assert!(
        matches!(runs[..], [0.01, gap_s, 0.013] if (gap_s - 5.0).abs() < 0.2),
        "{runs:?}"
    );
    assert!(packets.contains(&Packet::Silent(Kind::Spo2, Reason::NoSignal)));
}

#[test]
fn a_device_clock_that_restarts_carries_on_after_the_gap() {
    let mut intake = Intake::new(
        [("rig".into(), DeviceSettings::default())].into_iter(),
        Clock::default(),
    );
    let mut packets = Vec::new();
    intake.accept(
        &Entry::new(
            0.0,
            Happening::Opened {
                port: 0,
                device: "venturi".into(),
                baud: 9600,
                doubt: None,
            },
        ),
        &mut packets,
    );
    for start_s in [0.0, 25.0] {
        let mut player = player(&venturi::DEVICE, 100.0);
        for time_s in (1..=200).map(|step| f64::from(step) / 10.0) {
            intake.accept(
                &Entry::new(
                    start_s + time_s,
                    Happening::Bytes {
                        port: 0,
                        bytes: player.bytes_until(time_s, &[]),
                    },
                ),
                &mut packets,
            );
        }
    }
    let flow = timed(&packets, Kind::RigFlow);
    assert!(
        flow.is_sorted_by(|a, b| a.0 < b.0) && (flow[2000].0 - 25.0).abs() < 0.2,
        "{:?}",
        flow[2000]
    );
}

/// Plays one device for a minute. `read` is given the host time and the bytes that have come, and
/// returns what the computer gets; with `None` it stands still.
fn lone(
    device: &'static Device,
    mut read: impl FnMut(f64, Vec<u8>) -> Option<Vec<u8>>,
) -> (Vec<Packet>, Intake) {
    let settings = DeviceSettings {
        rate_hz: Some(device.rate_hz),
        ..DeviceSettings::default()
    };
    let mut intake = Intake::new([("port".into(), settings)].into_iter(), Clock::default());
    let mut packets = Vec::new();
    intake.accept(
        &Entry::new(
            0.0,
            Happening::Opened {
                port: 0,
                device: device.name.into(),
                baud: 9600,
                doubt: None,
            },
        ),
        &mut packets,
    );
    let mut player = player(device, device.rate_hz);
    for time_s in (1..=1200).map(|step| f64::from(step) / 20.0) {
        let Some(bytes) = read(time_s, player.bytes_until(time_s, &[])) else {
            continue;
        };
        intake.accept(&Entry::new(time_s, Happening::Tick), &mut packets);
        for bytes in bytes.chunks(1024) {
            intake.accept(
                &Entry::new(
                    time_s,
                    Happening::Bytes {
                        port: 0,
                        bytes: bytes.into(),
                    },
                ),
                &mut packets,
            );
        }
    }
    (packets, intake)
}

fn widest_step_s(samples: &[(f64, f32)]) -> f64 {
    samples
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
        .fold(0.0, f64::max)
}

fn reports(packets: &[Packet]) -> Vec<&str> {
    packets
        .iter()
        .filter_map(|packet| {
            if let Packet::Report(report) = packet {
                Some(report.text.as_str())
            } else {
                None
            }
        })
        .collect()
}

#[test]
fn a_backlog_fills_the_stall_that_left_it_and_what_overflowed_is_a_gap() {
    for (device, kind) in [
        (&contec::DEVICE, Kind::Pleth),
        (&venturi::DEVICE, Kind::RigFlow),
        (&masimo::DEVICE, Kind::Spo2),
    ] {
        for kept_s in [10.0, 4.0] {
            let mut backlog = Vec::new();
            let (packets, intake) = lone(device, |time_s, bytes| {
                if !(20.0 + kept_s..30.0).contains(&time_s) {
                    backlog.extend(bytes);
                }
                (!(20.0..30.0).contains(&time_s)).then(|| std::mem::take(&mut backlog))
            });
            let samples = timed(&packets, kind);
            let place = format!("{}, {kept_s} s kept", device.name);
            assert!(
                (widest_step_s(&samples) - (10.0 - kept_s) - 1.0 / device.rate_hz).abs() < 0.1,
                "{place}: {}",
                widest_step_s(&samples)
            );
            assert!(
                samples
                    .iter()
                    .any(|sample| (22.0..23.5).contains(&sample.0)),
                "{place}"
            );
            assert!(
                (intake.now_s() - 60.0).abs() < 0.1
                    && (samples.last().unwrap().0 - 60.0).abs() < 1.1,
                "{place}"
            );
            assert!(reports(&packets)[0].starts_with("The computer stood still for 10 s"));
        }
    }
}

#[test]
fn a_devices_clock_that_leaps_an_hour_either_way_moves_nothing() {
    for (from, to) in [
        (" 00:00:", " 01:00:"),
        ("01/01/26 00:00:", "12/31/25 23:00:"),
    ] {
        let (packets, intake) = lone(&masimo::DEVICE, |time_s, bytes| {
            Some(if time_s > 30.0 {
                String::from_utf8(bytes).unwrap().replace(from, to).into()
            } else {
                bytes
            })
        });
        let samples = timed(&packets, Kind::Spo2);
        assert!(
            (intake.now_s() - 60.0).abs() < 0.1
                && widest_step_s(&samples) < 1.1
                && samples.len() == 60,
            "{to}"
        );
        assert!(
            packets.iter().any(
                |packet| matches!(packet, Packet::Fault(fault) if fault.kind == crate::signal::FaultKind::ClockStep)
            )
        );
    }
}

#[test]
fn a_device_that_repeats_its_last_line_is_frozen_and_time_goes_on() {
    for (device, kind) in [
        (&masimo::DEVICE, Kind::Spo2),
        (&venturi::DEVICE, Kind::RigFlow),
    ] {
        let mut last = Vec::new();
        let (packets, intake) = lone(device, |time_s, bytes| {
            let lines = || bytes.split_inclusive(|&byte| byte == b'\n');
            if time_s > 30.0 {
                return Some(last.repeat(lines().count()));
            }
            last = lines().next_back().map_or(last.clone(), Vec::from);
            Some(bytes)
        });
        assert!(
            packets.contains(&Packet::Silent(kind, Reason::Frozen)),
            "{}",
            device.name
        );
        assert!(
            timed(&packets, kind).last().unwrap().0 < 30.2 && (intake.now_s() - 60.0).abs() < 0.1
        );
    }
}

#[test]
fn a_port_whose_lines_never_give_a_reading_is_an_alarm() {
    for line in ["time_ms:5,spo2:97\n", "spo2:0\n", "humidity:40\n"] {
        let (packets, _) = lone(&text::DEVICE, |_, _| Some(line.into()));
        assert_eq!(
            reports(&packets),
            ["Check the device and its cable: no signal, the data holds no reading (port)"],
            "{line}"
        );
    }
}

#[test]
fn lines_without_a_clock_that_never_change_are_frozen_after_a_minute() {
    let mut stream = Stream::new(
        &text::DEVICE,
        &DeviceSettings {
            rate_hz: Some(1.0),
            ..DeviceSettings::default()
        },
    );
    let mut packets = Vec::new();
    stream.push("spo2:97,pulse:70\n".repeat(100).as_bytes(), &mut packets);
    assert_eq!(
        timed(&packets, Kind::Spo2)
            .iter()
            .filter(|sample| !sample.1.is_nan())
            .count(),
        61
    );
}

#[test]
fn a_modules_own_asystole_and_fibrillation_codes_are_reported_as_its_own() {
    // ECG numbers with the rhythm codes 1, 2, 3 and 0.
    let bytes: Vec<u8> = [1, 2, 3, 0]
        .into_iter()
        .flat_map(|code: u8| [0x55, 0xaa, 8, 2, 0, 60, 12, 0, code, !(82 + code)])
        .collect();
    let (packets, _) = streamed(&pm6750::DEVICE, &bytes, usize::MAX);
    let states: Vec<_> = packets
        .iter()
        .filter_map(|packet| {
            if let Packet::Report(report) = packet {
                Some(report.holds)
            } else {
                None
            }
        })
        .collect();
    assert_eq!(
        states.chunks(2).collect::<Vec<_>>(),
        [
            [Some(false); 2],
            [Some(true), Some(false)],
            [Some(false), Some(true)],
            [None; 2]
        ]
    );
    assert_eq!(reports(&packets)[2], "Asystole, reported by the pm6750");
}

#[test]
fn two_boards_with_an_ecg_each_are_two_leads() {
    let (packets, _) = session(
        &[
            (&openeeg::DEVICE, 250.0),
            (&healthypi::DEVICE, healthypi::DEVICE.rate_hz),
        ],
        10.0,
        |_| None,
    );
    assert!(
        [Kind::RawEcg, Kind::SecondRawEcg]
            .iter()
            .all(|&kind| timed(&packets, kind).len() > 1000)
    );
}

#[test]
fn a_port_that_floods_is_refused_with_the_remedy_and_a_later_backlog_is_not() {
    let lines = |count: usize| Some("spo2:96\n".repeat(count).into_bytes());
    let (packets, _) = lone(&text::DEVICE, |time_s, _| {
        lines(if time_s < 4.0 { 5000 } else { 5 })
    });
    let [refusal] = reports(&packets)[..] else {
        panic!("{:?}", reports(&packets))
    };
    assert!(
        refusal.starts_with("Too fast to read: over 50000 lines a second. Add a delay"),
        "{refusal}"
    );
    let (_, intake) = lone(&text::DEVICE, |time_s, _| {
        lines(if time_s == 5.0 { 400_000 } else { 5 })
    });
    assert!(!intake.links()[0].is_flooded);
}
