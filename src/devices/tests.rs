use proptest::prelude::*;

use super::protocol::{Item, Step};
use super::*;
use crate::signal::names::Choice;
use crate::signal::{CuffReading, Kind, Packet, Reading, Reason};
use crate::simulate::{Patient, Player, Scenario};

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace()
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

/// Every reading that a decoder gives, in order.
pub fn readings(
    device: &str,
    settings: &DeviceSettings,
    mut bytes: &[u8],
) -> (Vec<(Kind, Reading)>, Vec<Item>) {
    let mut decoder = (by_name(device).unwrap().decoder)(settings);
    let mut items = Vec::new();
    while !bytes.is_empty() {
        bytes = &bytes[match decoder.step(bytes, &mut items) {
            Step::NeedMore => break,
            Step::Garbage => 1,
            Step::Frame(length) | Step::Aside(length) | Step::Bad(length) => length,
        }..];
    }
    let of = |item: &Item| match item {
        Item::Sample(kind, reading, _)
        | Item::LateSample(kind, reading)
        | Item::Value(kind, reading) => vec![(*kind, *reading)],
        Item::Row(_, _, readings) => readings.clone(),
        Item::Block(kind, block) => block
            .values
            .iter()
            .map(|&value| {
                (
                    *kind,
                    Some(value)
                        .filter(|value| !value.is_nan())
                        .ok_or(block.missing),
                )
            })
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
    [Kind::Pleth, Kind::Pulse, Kind::Spo2]
        .map(|kind| *values(device, &hex(frames).repeat(2), kind).last().unwrap())
}

#[test]
fn oximeter_frames_decode_to_their_published_values() {
    for (device, frames, wanted) in [
        ("contec-old", "C5 40 48 02 61", [64.0, 130.0, 97.0]),
        ("contec", "01 E0 84 93 92 BC E3 FF FF", [19.0, 60.0, 99.0]),
        ("contec", "01 E0 C4 C4 98 BC E3 FF FF", [68.0, 60.0, 99.0]),
        (
            "contec",
            "01 E0 85 D5 9A BD E3 FF FF 0C 80",
            [85.0, 61.0, 99.0],
        ),
        ("contec", "01 E8 85 D5 9A 82 E3 FF FF", [85.0, 130.0, 99.0]),
        ("berry", "C6 32 07 48 62", [50.0, 72.0, 98.0]),
        (
            "nonin",
            "01 81 01 00 83 01 80 01 48 CA 01 80 01 61 E3",
            [1.0, 72.0, 97.0],
        ),
        (
            "nonin",
            "81 80 00 01 02 80 80 10 02 12 80 80 20 61 81",
            [32_800.0, 130.0, 97.0],
        ),
    ] {
        assert_eq!(oximetry(device, frames), wanted.map(Ok), "{frames}");
    }
    assert_eq!(
        oximetry("contec", "01 E1 84 C0 90 80 80 FF FF"),
        [Err(Reason::NoFinger); 3]
    );
    assert_eq!(
        oximetry("berry", "80 00 50 7F 7F"),
        [Err(Reason::NoFinger); 3]
    );
    assert_eq!(
        values("nonin", &hex("81 80 00 01 02 80 80 10 02 12"), Kind::Pleth),
        [Ok(32_768.0), Ok(32_784.0)]
    );
}

#[test]
fn one_stray_frame_gives_no_number() {
    assert_eq!(
        values(
            "berry",
            &hex("C6 32 07 48 62 C6 32 07 48 32 C6 32 07 48 62"),
            Kind::Spo2
        ),
        []
    );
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
    assert!(items.contains(&Item::Pressure(CuffReading {
        mmhg: [120.0, 93.0, 80.0],
        is_old: false
    })));
}

#[test]
fn masimo_lines_decode_by_key() {
    let lines = b"02/24/18 04:48:53 SN=0000000000 SPO2=097% BPM=080 PI=04.96% SPCO=--.-% SPMET=--.-% DESAT=-- PIDELTA=+-- ALARM=0000 EXC=000800\r
03/19/16 13:37:12 SN=0000000000 SPO2=---% BPM=--- DESAT=-- PIDELTA=+-- ALARM=0000 EXC=000001\r
03/17/16 19:19:35 SN=0000000000 SPO2=07% BPM=080 ALARM=0000 EXC=000800\r
03/17/16 19:19:36 SN=---------- SPO2=098% BPM=123 PI=00.55 SPCO=--% SPMET=--.-% SPHB=--.- SPOC=-- RESVD=--- DESAT=-- PIDELTA=+-- PVI=--- ALARM=000000 EXC=0000C00 EXC1=00000000\r\n";
    assert_eq!(
        values("masimo", lines, Kind::Spo2),
        [Ok(97.0), Err(Reason::SensorOff), Ok(98.0)]
    );
    assert_eq!(
        values("masimo", lines, Kind::Pulse),
        [Ok(80.0), Err(Reason::SensorOff), Ok(123.0)]
    );
    assert_eq!(
        readings("masimo", &DeviceSettings::default(), lines)
            .1
            .last(),
        Some(&Item::Note("the device reports low signal quality".into()))
    );
}

#[test]
fn healthypi_frames_decode_and_their_filler_is_no_pressure() {
    let bytes =
        hex("0A FA 14 00 02 9C FF C8 00 A0 86 01 00 80 38 01 00 42 0E 0F 61 48 50 78 00 00 0B")
            .repeat(2);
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
    let no_finger =
        hex("0A FA 14 00 02 9C FF C8 00 A0 86 01 00 80 38 01 00 42 0E 0F 19 48 50 00 02 00 0B")
            .repeat(2);
    assert_eq!(
        (
            values("healthypi", &no_finger, Kind::Spo2)[0],
            values("healthypi", &no_finger, Kind::RawEcg)[0]
        ),
        (Err(Reason::NoFinger), Ok(-100.0))
    );
    assert_eq!(
        values(
            "healthypi",
            &hex("0A FA 09 00 02 9C FF C8 00 00 00 48 00 00 00 0B"),
            Kind::Resp
        ),
        [Ok(200.0)]
    );
    let version_5 = hex(
        "0A FA 16 00 02 9C FF FF FF C8 00 00 00 00 80 38 01 00 A0 86 01 00 42 0E 61 48 0F 00 0B",
    )
    .repeat(2);
    assert_eq!(
        (
            values("healthypi", &version_5, Kind::RawEcg)[0],
            values("healthypi", &version_5, Kind::Spo2)[0]
        ),
        (Ok(-100.0), Ok(97.0))
    );
}

#[test]
fn a_healthypi_5_has_its_own_rate_layouts_and_test_for_a_finger() {
    let older =
        hex("0A FA 14 00 02 89 03 00 00 6E 07 00 00 00 B5 65 06 00 45 54 05 00 00 00 60 00 0B")
            .repeat(2);
    assert_eq!(
        [Kind::RawEcg, Kind::Resp, Kind::Spo2].map(|kind| values("healthypi", &older, kind)[0]),
        [Ok(905.0), Ok(1902.0), Ok(96.0)]
    );
    let dark = hex(
        "0A FA 16 00 02 4B 08 00 00 6C F8 FF FF 00 29 01 00 00 24 01 00 00 60 0E 60 7A 0F 00 0B",
    )
    .repeat(2);
    assert_eq!(
        values("healthypi", &dark, Kind::Spo2),
        [Err(Reason::NoLight)]
    );
    assert_eq!(streamed(&healthypi::DEVICE, &dark, 99).1.rate_hz, 128.0);
}

#[test]
fn the_breakouts_chest_signal_is_unwrapped_and_its_zeros_are_a_lead_off() {
    let frame = |ecg: i16, resp: i32| {
        [
            &hex("0A FA 09 00 02")[..],
            &ecg.to_le_bytes(),
            &resp.to_le_bytes()[..2],
            &hex("00 00 48 00 00 00 0B"),
        ]
        .concat()
    };
    let rising = [32_000, 33_000, 60_000, 70_000];
    assert_eq!(
        values(
            "healthypi",
            &rising.map(|resp| frame(1, resp)).concat(),
            Kind::Resp
        ),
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
            .flat_map(|step| {
                dialogue.turn(if step == 20 { heard } else { &[] }, f64::from(step) / 10.0)
            })
            .collect::<Vec<u8>>()
    };
    assert_eq!(
        [said(true, &[]), said(true, &[1]), said(false, &[])],
        [hex("02 70 02 02 02 03"), vec![], vec![]]
    );
}

/// The samples of one kind with their times.
pub fn timed(packets: &[Packet], wanted: Kind) -> Vec<(f64, f32)> {
    packets
        .iter()
        .filter_map(|packet| {
            if let Packet::Samples(kind, block) = packet {
                (*kind == wanted).then(|| block.timed())
            } else {
                None
            }
        })
        .flatten()
        .collect()
}

pub fn streamed(device: &'static Device, bytes: &[u8], piece: usize) -> (Vec<Packet>, Stream) {
    let mut stream = Stream::new(device, &DeviceSettings::default());
    let mut packets = Vec::new();
    for piece in bytes.chunks(piece) {
        stream.push(piece, &mut packets);
    }
    stream.finish(&mut packets);
    (packets, stream)
}

#[test]
fn openeeg_frames_decode_and_a_skipped_count_is_a_gap() {
    let bytes = hex(
        "A5 5A 02 00 01 CC 01 AA 01 9B 01 99 01 A3 01 CF 01  A5 5A 02 01 01 D1 01 B6 01 A2 01 97 01 95 01 B7 01  A5 5A 02 02 01 DB 01 C9 01 B7 01 A8 01 9F 01 B4 01",
    );
    assert_eq!(
        values("openeeg", &bytes, Kind::RawEcg),
        [Ok(460.0), Ok(465.0), Ok(475.0)]
    );
    let (packets, stream) = streamed(&openeeg::DEVICE, &[&bytes[..17], &bytes[34..]].concat(), 99);
    assert_eq!(
        (timed(&packets, Kind::RawEcg), stream.counts.lost_frames),
        (vec![(0.0, 460.0), (0.008, 475.0)], 1)
    );
}

#[test]
fn text_comes_bare_with_a_header_or_with_labels() {
    assert_eq!(
        values("text", b"12\r\n512\r\n!\r\n498\r\n", Kind::RawEcg),
        [Ok(512.0), Err(Reason::LeadOff), Ok(498.0)]
    );
    assert_eq!(
        values("text", b"Starting up\nflow_lpm\tspo2\n30\t97\n", Kind::Flow),
        [Ok(0.5)]
    );
    assert_eq!(
        values("text", b"g:3\nSpO2:97,ECG: -4\nECG:5 SpO2:96\n", Kind::Spo2),
        [Ok(97.0), Ok(96.0)]
    );
    let settings = DeviceSettings {
        signals: vec![Choice {
            kind: "resp".into(),
            name: "2".into(),
        }],
        ..Default::default()
    };
    assert_eq!(
        readings("text", &settings, b"\n1 2\n3\n4 5\n").0,
        [(Kind::Resp, Ok(2.0)), (Kind::Resp, Ok(5.0))]
    );
}

#[test]
fn the_venturi_follows_bernoulli_and_a_cut_first_line_is_no_sample() {
    // 100 counts are 19.004 Pa, which in 15 and 12 mm tubes is 0.8287 L/s.
    let rows =
        "10.01,5000,5100,1638,1,1,1\n10.02,5000,1638,5100,1,1,1\n10.03,5200,5100,1638,1,1,1\n";
    for (first, count) in [
        ("", 3),
        ("0.00,5000,5100,1638,1,1,1\n", 3),
        ("00,5100,1638,1,1,1\n", 3),
        ("10.00,5000,5100,1638,1,1,1\n", 4),
    ] {
        let (packets, stream) = streamed(&venturi::DEVICE, format!("{first}{rows}").as_bytes(), 7);
        let flows = timed(&packets, Kind::RigFlow);
        assert_eq!(
            (
                flows.len(),
                stream.counts.bad_frames,
                stream.counts.impossible_pressures
            ),
            (count, 0, 1),
            "{first}"
        );
        assert!(
            flows[count - 3..]
                .iter()
                .zip([0.8287, -0.8287, 0.0])
                .all(|(flow, wanted)| (flow.1 - wanted).abs() < 1e-4),
            "{flows:?}"
        );
    }
    assert!(
        calibration::Calibration {
            neck_mm: 15.0,
            ..Default::default()
        }
        .check()
        .unwrap_err()
        .contains("equal diameters")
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
            let (pieces, stream) = streamed(device, &bytes, piece);
            let (whole, _) = streamed(device, &bytes, usize::MAX);
            let clean = streamed(device, &self::player(device, device.rate_hz).bytes_until(9.0, &[]), usize::MAX).1;
            prop_assert!(clean.counts.frames > 1 && stream.counts.frames + 2 >= clean.counts.frames, "{}", device.name);
            for kind in Kind::ALL {
                prop_assert_eq!(format!("{:?}", timed(&pieces, kind)), format!("{:?}", timed(&whole, kind)));
            }
        }
    }
}
