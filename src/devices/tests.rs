use proptest::prelude::*;

use super::protocol::{Item, Step};
use super::*;
use crate::signal::names::Choice;
use crate::signal::{Clock, CuffReading, Kind, Packet, Reading, Reason};
use crate::simulate::{Fault, Patient, Player, Scenario};

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// Every reading that a decoder gives, in order.
pub fn readings(device: &str, settings: &DeviceSettings, mut bytes: &[u8]) -> (Vec<(Kind, Reading)>, Vec<Item>) {
    let (mut decoder, mut items) = ((by_name(device).unwrap().decoder)(settings), Vec::new());
    while !bytes.is_empty() {
        bytes = &bytes[match decoder.step(bytes, &mut items) {
            Step::NeedMore => break,
            Step::Garbage => 1,
            Step::Frame(length) | Step::Aside(length) | Step::Bad(length) => length,
        }..];
    }
    let of = |item: &Item| match item {
        Item::Sample(kind, reading, _) | Item::Value(kind, reading) => vec![(*kind, *reading)],
        Item::Row(_, _, readings) => readings.clone(),
        Item::Block(kind, block) => block
            .values
            .iter()
            .map(|&value| (*kind, Some(value).filter(|value| !value.is_nan()).ok_or(block.missing)))
            .collect(),
        _ => Vec::new(),
    };
    (items.iter().flat_map(of).collect(), items)
}

pub fn values(device: &str, bytes: &[u8], kind: Kind) -> Vec<Reading> {
    readings(device, &DeviceSettings::default(), bytes)
        .0
        .into_iter()
        .filter(|reading| reading.0 == kind)
        .map(|reading| reading.1)
        .collect()
}

/// The last pleth, pulse and SpO2 from frames sent twice, as numbers without a checksum must be.
fn oximetry(device: &str, frames: &str) -> [Reading; 3] {
    [Kind::Pleth, Kind::Pulse, Kind::Spo2].map(|kind| *values(device, &hex(frames).repeat(2), kind).last().unwrap())
}

#[test]
fn oximeter_frames_decode_to_their_published_values() {
    for (device, frames, wanted) in [
        ("contec-old", "C5 40 48 02 61", [64.0, 130.0, 97.0]),
        ("contec", "01 E0 84 93 92 BC E3 FF FF", [19.0, 60.0, 99.0]),
        ("contec", "01 E0 C4 C4 98 BC E3 FF FF", [68.0, 60.0, 99.0]),
        ("contec", "01 E0 85 D5 9A BD E3 FF FF 0C 80", [85.0, 61.0, 99.0]),
        ("contec", "01 E8 85 D5 9A 82 E3 FF FF", [85.0, 130.0, 99.0]),
        ("berry", "C6 32 07 48 62", [50.0, 72.0, 98.0]),
        ("nonin", "01 81 01 00 83 01 80 01 48 CA 01 80 01 61 E3", [1.0, 72.0, 97.0]),
        ("nonin", "81 80 00 01 02 80 80 10 02 12 80 80 20 61 81", [32_800.0, 130.0, 97.0]),
    ] {
        assert_eq!(oximetry(device, frames), wanted.map(Ok), "{frames}");
    }
    assert_eq!(oximetry("contec", "01 E1 84 C0 90 80 80 FF FF"), [Err(Reason::NoFinger); 3]);
    assert_eq!(oximetry("berry", "80 00 50 7F 7F"), [Err(Reason::NoFinger); 3]);
    assert_eq!(values("nonin", &hex("81 80 00 01 02 80 80 10 02 12"), Kind::Pleth), [Ok(32_768.0), Ok(32_784.0)]);
}

#[test]
fn one_stray_frame_gives_no_number() {
    assert_eq!(values("berry", &hex("C6 32 07 48 62 C6 32 07 48 32 C6 32 07 48 62"), Kind::Spo2), []);
}

#[test]
fn pm6750_frames_decode_to_their_published_values() {
    let bytes = hex(
        "55 AA 08 03 04 4B 00 00 00 A5  55 AA 08 03 00 00 78 5D 50 CF  55 AA 06 04 00 61 48 4C  55 AA 06 04 00 50 48 4C  55 AA 06 04 02 7F FF 75  55 AA 04 FF 80 7C",
    );
    let (readings, items) = readings("pm6750", &DeviceSettings::default(), &bytes);
    let off = Err(Reason::NoFinger);
    assert_eq!(
        readings,
        [
            (Kind::Cuff, Ok(150.0)),
            (Kind::Cuff, Ok(0.0)),
            (Kind::Spo2, Ok(97.0)),
            (Kind::Pulse, Ok(72.0)),
            (Kind::Spo2, off),
            (Kind::Pulse, off),
            (Kind::Resp, Ok(128.0))
        ]
    );
    assert!(items.contains(&Item::Pressure(CuffReading { mmhg: [120.0, 93.0, 80.0], is_old: false })));
}

#[test]
fn masimo_lines_decode_by_key() {
    let lines = b"02/24/18 04:48:53 SN=0000000000 SPO2=097% BPM=080 PI=04.96% SPCO=--.-% SPMET=--.-% DESAT=-- PIDELTA=+-- ALARM=0000 EXC=000800\r
03/19/16 13:37:12 SN=0000000000 SPO2=---% BPM=--- DESAT=-- PIDELTA=+-- ALARM=0000 EXC=000001\r
03/17/16 19:19:35 SN=0000000000 SPO2=07% BPM=080 ALARM=0000 EXC=000800\r
03/17/16 19:19:36 SN=---------- SPO2=098% BPM=123 PI=00.55 SPCO=--% SPMET=--.-% SPHB=--.- SPOC=-- RESVD=--- DESAT=-- PIDELTA=+-- PVI=--- ALARM=000000 EXC=0000C00 EXC1=00000000\r\n";
    assert_eq!(values("masimo", lines, Kind::Spo2), [Ok(97.0), Err(Reason::SensorOff), Ok(98.0)]);
    assert_eq!(values("masimo", lines, Kind::Pulse), [Ok(80.0), Err(Reason::SensorOff), Ok(123.0)]);
    assert_eq!(
        readings("masimo", &DeviceSettings::default(), lines).1.last(),
        Some(&Item::Note("the device reports low signal quality".into()))
    );
}

#[test]
fn healthypi_frames_decode_and_their_filler_is_no_pressure() {
    let bytes = hex("0A FA 14 00 02 9C FF C8 00 A0 86 01 00 80 38 01 00 42 0E 0F 61 48 50 78 00 00 0B").repeat(2);
    for (kind, value) in [
        (Kind::RawEcg, -100.0),
        (Kind::Resp, 200.0),
        (Kind::Pleth, -100_000.0),
        (Kind::Temperature, 36.5),
        (Kind::DeviceBreathRate, 15.0),
        (Kind::Spo2, 97.0),
        (Kind::DeviceHeartRate, 72.0),
    ] {
        assert_eq!(values("healthypi", &bytes, kind).last(), Some(&Ok(value)));
    }
    assert!(
        !readings("healthypi", &DeviceSettings::default(), &bytes)
            .1
            .iter()
            .any(|item| matches!(item, Item::Pressure(_)))
    );
    // Version 3 sends its "no SpO2" as 25.
    let no_finger = hex("0A FA 14 00 02 9C FF C8 00 A0 86 01 00 80 38 01 00 42 0E 0F 19 48 50 00 02 00 0B").repeat(2);
    assert_eq!(
        (values("healthypi", &no_finger, Kind::Spo2)[0], values("healthypi", &no_finger, Kind::RawEcg)[0]),
        (Err(Reason::NoFinger), Ok(-100.0))
    );
    assert_eq!(values("healthypi", &hex("0A FA 09 00 02 9C FF C8 00 00 00 48 00 00 00 0B"), Kind::Resp), [Ok(200.0)]);
    let version_5 =
        hex("0A FA 16 00 02 9C FF FF FF C8 00 00 00 00 80 38 01 00 A0 86 01 00 42 0E 61 48 0F 00 0B").repeat(2);
    assert_eq!(
        (values("healthypi", &version_5, Kind::RawEcg)[0], values("healthypi", &version_5, Kind::Spo2)[0]),
        (Ok(-100.0), Ok(97.0))
    );
}

#[test]
fn a_healthypi_5_has_its_own_rate_layouts_and_test_for_a_finger() {
    let older = hex("0A FA 14 00 02 89 03 00 00 6E 07 00 00 00 B5 65 06 00 45 54 05 00 00 00 60 00 0B").repeat(2);
    assert_eq!(
        [Kind::RawEcg, Kind::Resp, Kind::Spo2].map(|kind| values("healthypi", &older, kind)[0]),
        [Ok(905.0), Ok(1902.0), Ok(96.0)]
    );
    let dark = hex("0A FA 16 00 02 4B 08 00 00 6C F8 FF FF 00 29 01 00 00 24 01 00 00 60 0E 60 7A 0F 00 0B").repeat(2);
    assert_eq!(values("healthypi", &dark, Kind::Spo2), [Err(Reason::NoLight)]);
    assert_eq!(streamed(&healthypi::DEVICE, &dark, 99).1.rate_hz, 128.0);
}

#[test]
fn the_breakouts_chest_signal_is_unwrapped_and_its_zeros_are_a_lead_off() {
    let frame = |ecg: i16, resp: i32| {
        [&hex("0A FA 09 00 02")[..], &ecg.to_le_bytes(), &resp.to_le_bytes()[..2], &hex("00 00 48 00 00 00 0B")]
            .concat()
    };
    let rising = [32_000, 33_000, 60_000, 70_000];
    assert_eq!(
        values("healthypi", &rising.map(|resp| frame(1, resp)).concat(), Kind::Resp),
        rising.map(|resp| Ok(resp as f32))
    );
    let ecg = values("healthypi", &frame(0, 0).repeat(130), Kind::RawEcg);
    assert_eq!((ecg[100], ecg[129]), (Ok(0.0), Err(Reason::LeadOff)));
}

#[test]
fn the_nonins_stored_command_goes_once_and_only_to_a_silent_unit_that_was_named() {
    let said = |is_named: bool, heard: &[u8]| {
        let mut dialogue = nonin::DEVICE.dialogue(is_named);
        (0..600)
            .flat_map(|step| dialogue.turn(if step == 20 { heard } else { &[] }, f64::from(step) / 10.0))
            .collect::<Vec<u8>>()
    };
    assert_eq!([said(true, &[]), said(true, &[1]), said(false, &[])], [hex("02 70 02 02 02 03"), vec![], vec![]]);
}

/// The samples of one kind with their times.
pub fn timed(packets: &[Packet], wanted: Kind) -> Vec<(f64, f32)> {
    packets
        .iter()
        .filter_map(|packet| {
            if let Packet::Samples(kind, block) = packet { (*kind == wanted).then(|| block.timed()) } else { None }
        })
        .flatten()
        .collect()
}

pub fn streamed(device: &'static Device, bytes: &[u8], piece: usize) -> (Vec<Packet>, Stream) {
    let (mut stream, mut packets) = (Stream::new(device, &DeviceSettings::default()), Vec::new());
    bytes.chunks(piece).for_each(|piece| stream.push(piece, &mut packets));
    stream.finish(&mut packets);
    (packets, stream)
}

#[test]
fn openeeg_frames_decode_and_a_skipped_count_is_a_gap() {
    let bytes = hex(
        "A5 5A 02 00 01 CC 01 AA 01 9B 01 99 01 A3 01 CF 01  A5 5A 02 01 01 D1 01 B6 01 A2 01 97 01 95 01 B7 01  A5 5A 02 02 01 DB 01 C9 01 B7 01 A8 01 9F 01 B4 01",
    );
    assert_eq!(values("openeeg", &bytes, Kind::RawEcg), [Ok(460.0), Ok(465.0), Ok(475.0)]);
    let (packets, stream) = streamed(&openeeg::DEVICE, &[&bytes[..17], &bytes[34..]].concat(), 99);
    assert_eq!((timed(&packets, Kind::RawEcg), stream.counts.lost_frames), (vec![(0.0, 460.0), (0.008, 475.0)], 1));
}

#[test]
fn text_comes_bare_with_a_header_or_with_labels() {
    assert_eq!(
        values("text", b"12\r\n512\r\n!\r\n498\r\n", Kind::RawEcg),
        [Ok(512.0), Err(Reason::LeadOff), Ok(498.0)]
    );
    assert_eq!(values("text", b"Starting up\nflow_lpm\tspo2\n30\t97\n", Kind::Flow), [Ok(0.5)]);
    assert_eq!(values("text", b"g:3\nSpO2:97,ECG: -4\nECG:5 SpO2:96\n", Kind::Spo2), [Ok(97.0), Ok(96.0)]);
    let settings =
        DeviceSettings { signals: vec![Choice { kind: "resp".into(), name: "2".into() }], ..Default::default() };
    assert_eq!(readings("text", &settings, b"\n1 2\n3\n4 5\n").0, [(Kind::Resp, Ok(2.0)), (Kind::Resp, Ok(5.0))]);
}

#[test]
fn the_venturi_follows_bernoulli_and_a_cut_first_line_is_no_sample() {
    // 100 counts are 19.004 Pa, which in 15 and 12 mm tubes is 0.8287 L/s.
    let rows = "10.01,5000,5100,1638,1,1,1\n10.02,5000,1638,5100,1,1,1\n10.03,5200,5100,1638,1,1,1\n";
    for (first, count) in
        [("", 3), ("0.00,5000,5100,1638,1,1,1\n", 3), ("00,5100,1638,1,1,1\n", 3), ("10.00,5000,5100,1638,1,1,1\n", 4)]
    {
        let (packets, stream) = streamed(&venturi::DEVICE, format!("{first}{rows}").as_bytes(), 7);
        let flows = timed(&packets, Kind::RigFlow);
        assert_eq!(
            (flows.len(), stream.counts.bad_frames, stream.counts.impossible_pressures),
            (count, 0, 1),
            "{first}"
        );
        assert!(
            flows[count - 3..].iter().zip([0.8287, -0.8287, 0.0]).all(|(flow, wanted)| (flow.1 - wanted).abs() < 1e-4),
            "{flows:?}"
        );
    }
    assert!(
        venturi::Calibration { neck_mm: 15.0, ..Default::default() }.check().unwrap_err().contains("equal diameters")
    );
}

pub fn player(device: &'static Device, rate_hz: f64) -> Player {
    Player::captured(device, Patient::new(Scenario::Healthy, 1), rate_hz)
}

proptest! {
    #![proptest_config(crate::seeded(20))]

    #[test]
    fn every_decoder_regains_sync_after_garbage_however_the_bytes_are_cut(garbage in prop::collection::vec(any::<u8>(), 0..2000), piece in 1_usize..300) {
        for device in DEVICES {
            let mut player = player(device, device.rate_hz);
            let bytes = [player.bytes_until(3.0, &[]), garbage.clone(), player.bytes_until(9.0, &[])].concat();
            let ((pieces, stream), (whole, _)) = (streamed(device, &bytes, piece), streamed(device, &bytes, usize::MAX));
            let clean = streamed(device, &self::player(device, device.rate_hz).bytes_until(9.0, &[]), usize::MAX).1;
            prop_assert!(clean.counts.frames > 1 && stream.counts.frames + 2 >= clean.counts.frames, "{}", device.name);
            for kind in Kind::ALL {
                prop_assert_eq!(format!("{:?}", timed(&pieces, kind)), format!("{:?}", timed(&whole, kind)));
            }
        }
    }
}

/// Plays devices into an intake. Each has its true rate, and is given the faults at a time.
pub fn session(
    ports: &[(&'static Device, f64)],
    duration_s: f64,
    faults: impl Fn(f64) -> Option<Fault>,
) -> (Vec<Packet>, Intake) {
    let mut intake =
        Intake::new(ports.iter().map(|port| (port.0.name.into(), DeviceSettings::default())), Clock::default());
    let (mut players, mut packets): (Vec<_>, _) =
        (ports.iter().map(|port| player(port.0, port.1)).collect(), Vec::new());
    for (port, (device, _)) in ports.iter().enumerate() {
        intake.accept(
            &Entry::new(0.0, Happening::Opened { port, device: device.name.into(), baud: 9600, doubt: None }),
            &mut packets,
        );
    }
    for time_s in (1..(duration_s * 20.0) as u32).map(|step| f64::from(step) / 20.0) {
        for (port, player) in players.iter_mut().enumerate() {
            let bytes = player.bytes_until(time_s, faults(time_s).filter(|_| port == 0).as_slice());
            intake.accept(
                &Entry::new(time_s, if bytes.is_empty() { Happening::Tick } else { Happening::Bytes { port, bytes } }),
                &mut packets,
            );
        }
    }
    (packets, intake)
}

#[test]
fn a_rate_that_frames_do_not_give_is_measured() {
    for (device, rate_hz) in [(&text::DEVICE, 163.0), (&openeeg::DEVICE, 125.0), (&openeeg::DEVICE, 256.0)] {
        let (packets, _) = session(&[(device, rate_hz)], 30.0, |_| None);
        let samples = timed(&packets, Kind::RawEcg);
        let measured_hz = 1000.0 / (samples[2000].0 - samples[1000].0);
        assert!((measured_hz / rate_hz - 1.0).abs() < 0.005, "{measured_hz}");
        assert_eq!(packets.contains(&Packet::ApproximateEcgClock), device.name == "text");
    }
}

#[test]
fn a_clock_that_drifts_or_stalls_leaves_the_timeline_in_order_and_on_time() {
    let silence = |time_s: f64| (300.0..310.0).contains(&time_s).then_some(Fault::Silence);
    let (packets, intake) = session(&[(&contec::DEVICE, 61.5), (&masimo::DEVICE, 1.01)], 900.0, silence);
    let pleth = timed(&packets, Kind::Pleth);
    let gaps: Vec<f64> =
        pleth.windows(2).map(|pair| pair[1].0 - pair[0].0).filter(|step_s| !(0.015..0.018).contains(step_s)).collect();
    assert!(gaps.len() == 1 && (gaps[0] - 10.0).abs() < 0.5, "{gaps:?}");
    assert!((pleth.last().unwrap().0 - 900.0).abs() < 0.3 && (intake.now_s() - 900.0).abs() < 0.1);
}

#[test]
fn two_devices_with_one_signal_are_never_mixed_and_one_stands_in_for_the_other() {
    let (packets, _) = session(&[(&bci::BERRY, 100.0), (&nonin::DEVICE, 75.0)], 30.0, |time_s| {
        (time_s > 10.0).then_some(Fault::Silence)
    });
    let mut runs: Vec<f64> =
        timed(&packets, Kind::Pleth).windows(2).map(|pair| ((pair[1].0 - pair[0].0) * 1e3).round() / 1e3).collect();

    runs.dedup();
    assert!(matches!(runs[..], [0.01, gap_s, 0.013] if (gap_s - 5.0).abs() < 0.2), "{runs:?}");
    assert!(packets.contains(&Packet::Silent(Kind::Spo2, Reason::NoSignal)));
}

#[test]
fn a_device_clock_that_restarts_carries_on_after_the_gap() {
    let (mut intake, mut packets) =
        (Intake::new([("rig".into(), DeviceSettings::default())].into_iter(), Clock::default()), Vec::new());
    intake.accept(
        &Entry::new(0.0, Happening::Opened { port: 0, device: "venturi".into(), baud: 9600, doubt: None }),
        &mut packets,
    );
    for start_s in [0.0, 25.0] {
        let mut player = player(&venturi::DEVICE, 100.0);
        for time_s in (1..=200).map(|step| f64::from(step) / 10.0) {
            intake.accept(
                &Entry::new(start_s + time_s, Happening::Bytes { port: 0, bytes: player.bytes_until(time_s, &[]) }),
                &mut packets,
            );
        }
    }
    let flow = timed(&packets, Kind::RigFlow);
    assert!(flow.is_sorted_by(|a, b| a.0 < b.0) && (flow[2000].0 - 25.0).abs() < 0.2, "{:?}", flow[2000]);
}

/// Plays one device for a minute. `read` is given the host time and the bytes that have come, and
/// returns what the computer gets; with `None` it stands still.
fn lone(device: &'static Device, mut read: impl FnMut(f64, Vec<u8>) -> Option<Vec<u8>>) -> (Vec<Packet>, Intake) {
    let settings = DeviceSettings { rate_hz: Some(device.rate_hz), ..DeviceSettings::default() };
    let (mut intake, mut packets) =
        (Intake::new([("port".into(), settings)].into_iter(), Clock::default()), Vec::new());
    intake.accept(
        &Entry::new(0.0, Happening::Opened { port: 0, device: device.name.into(), baud: 9600, doubt: None }),
        &mut packets,
    );
    let mut player = player(device, device.rate_hz);
    for time_s in (1..=1200).map(|step| f64::from(step) / 20.0) {
        let Some(bytes) = read(time_s, player.bytes_until(time_s, &[])) else { continue };
        intake.accept(&Entry::new(time_s, Happening::Tick), &mut packets);
        for bytes in bytes.chunks(1024) {
            intake.accept(&Entry::new(time_s, Happening::Bytes { port: 0, bytes: bytes.into() }), &mut packets);
        }
    }
    (packets, intake)
}

fn widest_step_s(samples: &[(f64, f32)]) -> f64 {
    samples.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(0.0, f64::max)
}

fn reports(packets: &[Packet]) -> Vec<&str> {
    packets
        .iter()
        .filter_map(|packet| if let Packet::Report(report) = packet { Some(report.text.as_str()) } else { None })
        .collect()
}

#[test]
fn a_backlog_fills_the_stall_that_left_it_and_what_overflowed_is_a_gap() {
    for (device, kind) in
        [(&contec::DEVICE, Kind::Pleth), (&venturi::DEVICE, Kind::RigFlow), (&masimo::DEVICE, Kind::Spo2)]
    {
        for kept_s in [10.0, 4.0] {
            let mut backlog = Vec::new();
            let (packets, intake) = lone(device, |time_s, bytes| {
                backlog.extend(bytes.into_iter().filter(|_| !(20.0 + kept_s..30.0).contains(&time_s)));
                (!(20.0..30.0).contains(&time_s)).then(|| std::mem::take(&mut backlog))
            });
            let (samples, place) = (timed(&packets, kind), format!("{}, {kept_s} s kept", device.name));
            assert!(
                (widest_step_s(&samples) - (10.0 - kept_s) - 1.0 / device.rate_hz).abs() < 0.1,
                "{place}: {}",
                widest_step_s(&samples)
            );
            assert!(samples.iter().any(|sample| (22.0..23.5).contains(&sample.0)), "{place}");
            assert!((intake.now_s() - 60.0).abs() < 0.1 && (samples.last().unwrap().0 - 60.0).abs() < 1.1, "{place}");
            assert!(reports(&packets)[0].starts_with("The computer stood still for 10 s"));
        }
    }
}

#[test]
fn a_devices_clock_that_leaps_an_hour_either_way_moves_nothing() {
    for (from, to) in [(" 00:00:", " 01:00:"), ("01/01/26 00:00:", "12/31/25 23:00:")] {
        let (packets, intake) = lone(&masimo::DEVICE, |time_s, bytes| {
            Some(if time_s > 30.0 { String::from_utf8(bytes).unwrap().replace(from, to).into() } else { bytes })
        });
        let samples = timed(&packets, Kind::Spo2);
        assert!((intake.now_s() - 60.0).abs() < 0.1 && widest_step_s(&samples) < 1.1 && samples.len() == 60, "{to}");
        assert!(
            packets.iter().any(
                |packet| matches!(packet, Packet::Fault(fault) if fault.kind == crate::signal::FaultKind::ClockStep)
            )
        );
    }
}

#[test]
fn a_device_that_repeats_its_last_line_is_frozen_and_time_goes_on() {
    for (device, kind) in [(&masimo::DEVICE, Kind::Spo2), (&venturi::DEVICE, Kind::RigFlow)] {
        let mut last = Vec::new();
        let (packets, intake) = lone(device, |time_s, bytes| {
            let lines = || bytes.split_inclusive(|&byte| byte == b'\n');
            if time_s > 30.0 {
                return Some(last.repeat(lines().count()));
            }
            last = lines().next_back().map_or(last.clone(), Vec::from);
            Some(bytes)
        });
        assert!(packets.contains(&Packet::Silent(kind, Reason::Frozen)), "{}", device.name);
        assert!(timed(&packets, kind).last().unwrap().0 < 30.2 && (intake.now_s() - 60.0).abs() < 0.1);
    }
}

#[test]
fn a_port_whose_lines_never_give_a_reading_is_an_alarm() {
    for line in ["time_ms:5,spo2:97\n", "spo2:0\n", "humidity:40\n"] {
        let (packets, _) = lone(&text::DEVICE, |_, _| Some(line.into()));
        assert_eq!(reports(&packets), ["port: no signal, the data holds no reading"], "{line}");
    }
}

#[test]
fn lines_without_a_clock_that_never_change_are_frozen_after_a_minute() {
    let mut stream = Stream::new(&text::DEVICE, &DeviceSettings { rate_hz: Some(1.0), ..DeviceSettings::default() });
    let mut packets = Vec::new();
    stream.push("spo2:97,pulse:70\n".repeat(100).as_bytes(), &mut packets);
    assert_eq!(timed(&packets, Kind::Spo2).iter().filter(|sample| !sample.1.is_nan()).count(), 61);
}

#[test]
fn a_modules_own_asystole_and_fibrillation_codes_are_reported_as_its_own() {
    // ECG numbers with the rhythm codes 1, 2, 3 and 0.
    let bytes: Vec<u8> =
        [1, 2, 3, 0].into_iter().flat_map(|code: u8| [0x55, 0xaa, 8, 2, 0, 60, 12, 0, code, !(82 + code)]).collect();
    let (packets, _) = streamed(&pm6750::DEVICE, &bytes, usize::MAX);
    let states: Vec<_> = packets
        .iter()
        .filter_map(|packet| if let Packet::Report(report) = packet { Some(report.holds) } else { None })
        .collect();
    assert_eq!(
        states.chunks(2).collect::<Vec<_>>(),
        [[Some(false); 2], [Some(true), Some(false)], [Some(false), Some(true)], [None; 2]]
    );
    assert_eq!(reports(&packets)[2], "Asystole, reported by the pm6750");
}

#[test]
fn two_boards_with_an_ecg_each_are_two_leads() {
    let (packets, _) =
        session(&[(&openeeg::DEVICE, 250.0), (&healthypi::DEVICE, healthypi::DEVICE.rate_hz)], 10.0, |_| None);
    assert!([Kind::RawEcg, Kind::SecondRawEcg].iter().all(|&kind| timed(&packets, kind).len() > 1000));
}
