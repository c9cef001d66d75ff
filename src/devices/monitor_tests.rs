//! The hospital monitors. The hexadecimal is from the protocols' descriptions, not from our encoders.

use proptest::prelude::*;

use super::dialogue::Inbox;
use super::intake_tests::session;
use super::protocol::Item;
use super::tests::{hex, player, readings, streamed, timed, values};
use super::*;
use crate::signal::{EventKind, Kind, Packet, Reason};
use crate::simulate::{InjectedFault, Patient, Player, Scenario};

const ASSOCIATE: &str =
    "0D EC 05 08 13 01 00 16 01 02 80 00 14 02 00 02 C1 DC 31 80 A0 80 80 01 01 00 00 A2 80 A0 03 00
    00 01 A4 80 30 80 02 01 01 06 04 52 01 00 01 30 80 06 02 51 01 00 00 00 00 30 80 02 01 02 06 0C
    2A 86 48 CE 14 02 01 00 00 00 01 01 30 80 06 0C 2A 86 48 CE 14 02 01 00 00 00 02 01 00 00 00 00
    00 00 61 80 30 80 02 01 01 A0 80 60 80 A1 80 06 0C 2A 86 48 CE 14 02 01 00 00 00 03 01 00 00 BE
    80 28 80 06 0C 2A 86 48 CE 14 02 01 00 00 00 01 01 02 01 02 81 48 80 00 00 00 40 00 00 00 00 00
    00 00 80 00 00 00 20 00 00 00 00 00 00 00 00 01 00 2C 00 01 00 28 80 00 00 00 00 00 03 E8 00 00
    03 E8 00 00 03 E8 FF FF FF FF 60 00 00 00 00 01 00 0C F0 01 00 08 88 00 00 00 00 00 00 00 00 00
    00 00 00 00 00 00 00 00 00 00 00 00 00 00";
const RELEASE: &str =
    "09 18 C1 16 61 80 30 80 02 01 01 A0 80 62 80 80 01 00 00 00 00 00 00 00 00 00";
pub const CREATED: &str =
    "E1 00 00 02 00 01 00 14 00 01 00 01 00 0E 00 21 00 00 00 00 00 00 00 00 0D 06 00 00";

/// What a dialogue says from one time to another, with each time.
pub fn said(
    dialogue: &mut dyn Dialogue,
    heard: &[u8],
    span_s: std::ops::Range<u32>,
) -> Vec<(f64, Vec<u8>)> {
    let mut heard = Some(heard);
    let turn = |step: u32| {
        (
            f64::from(step) / 100.0,
            dialogue.turn(heard.take().unwrap_or_default(), f64::from(step) / 100.0),
        )
    };
    (100 * span_s.start..100 * span_s.end)
        .map(turn)
        .filter(|turn| !turn.1.is_empty())
        .collect()
}

pub fn messages(turns: &[(f64, Vec<u8>)]) -> Vec<Vec<u8>> {
    turns
        .iter()
        .flat_map(|turn| Inbox::default().take(&turn.1, philips::unframe))
        .collect()
}

#[test]
fn a_philips_frame_is_as_a_real_one() {
    let real = hex(
        "C0 11 01 00 34 E1 00 00 02 00 02 00 2C 00 00 00 05 00 26 00 21 00 00 00 00 00 01 00 1C F2 3A 00 18 00 05 00 14
        00 02 01 02 00 02 4B B4 00 02 4A 1C 00 02 50 AC 00 02 50 00 58 A7 C1",
    );
    assert_eq!(philips::frame(&real[5..57]), real);
    assert_eq!(
        philips::unframe(&real),
        Ok((real[5..57].to_vec(), real.len()))
    );
    assert_eq!(philips::frame(&[0xc0, 0x7d])[5..9], hex("7D E0 7D 5D"));
}

#[test]
fn the_philips_requests_are_the_described_bytes_and_never_ask_for_the_patient() {
    let mut dialogue = philips::DEVICE.dialogue(true);
    assert_eq!(
        messages(&said(&mut *dialogue, &[], 0..4)),
        [hex(ASSOCIATE), hex(ASSOCIATE)]
    );
    let welcome = [philips::frame(&[0x0e, 0]), philips::frame(&hex(CREATED))].concat();
    let turns = said(&mut *dialogue, &welcome, 4..9);
    let wanted = [
        "E1 00 00 02 00 02 00 14 00 01 00 01 00 0E 00 21 00 00 00 00 00 00 00 00 0D 06 00 00",
        // Eight waves make the five lengths 62, 56, 42, 36 and 32.
        "E1 00 00 02 00 01 00 3E 00 00 00 05 00 38 00 21 00 00 00 00 00 00 00 00 00 01 00 2A 00 00 F2 3A 00 24 00 08 00 20
         00 02 01 02 00 02 01 01 00 02 01 3D 00 02 4B B4 00 02 4A 14 00 02 4A 10 00 02 50 AC 00 02 50 00",
        "E1 00 00 02 00 01 00 28 00 01 00 07 00 22 00 21 00 00 00 00 00 00 00 00 F1 3B 00 14 00 01 00 01 00 06 00 00
         00 01 00 08 F1 3E 00 04 00 03 A9 80",
        "E1 00 00 02 00 01 00 28 00 02 00 07 00 22 00 21 00 00 00 00 00 00 00 00 F1 3B 00 14 00 02 00 01 00 09 00 00
         00 01 00 08 F1 3E 00 04 00 03 A9 80",
        "E1 00 00 02 00 01 00 28 00 03 00 07 00 22 00 21 00 00 00 00 00 00 00 00 F1 3B 00 14 00 03 00 01 00 36 08 01
         00 01 00 08 F1 3E 00 04 00 03 A9 80",
        "E1 00 00 02 00 01 00 1C 00 04 00 07 00 16 00 21 00 00 00 00 00 00 00 00 0C 16 00 08 00 04 00 01 00 36 08 11",
    ];
    assert_eq!(messages(&turns), wanted.map(hex));
    assert!(turns.windows(5).all(|five| five[4].0 - five[0].0 > 0.128));
    assert_eq!(dialogue.farewell(), philips::frame(&hex(RELEASE)));
    assert_eq!(
        said(&mut *philips::DEVICE.dialogue(false), &welcome, 0..60),
        []
    );
}

#[test]
fn a_refusal_is_followed_by_a_release_and_an_abort_by_a_new_association() {
    for (answer, wanted) in [(0x0c, &[RELEASE, ASSOCIATE][..]), (0x19, &[ASSOCIATE])] {
        let mut dialogue = philips::DEVICE.dialogue(true);
        said(&mut *dialogue, &philips::frame(&[0x0e, 0]), 0..1);
        assert_eq!(
            messages(&said(&mut *dialogue, &philips::frame(&[answer, 0]), 1..3)),
            wanted.iter().map(|text| hex(text)).collect::<Vec<_>>()
        );
    }
}

#[test]
fn the_ge_requests_are_the_described_bytes() {
    let numbers = hex("7E 31 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 FF 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
        01 05 00 0E 00 00 00 00 00 44 7E");
    let waves = hex("7E 48 00 00 00 00 00 00 00 00 00 00 00 00 00 01 00 00 00 00 00 00 FF 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
        00 00 00 00 01 08 04 09 0D 0E 0F FF 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 87 7E");
    let both = [numbers, waves].concat();
    assert_eq!(
        said(&mut *ge::DEVICE.dialogue(true), &[], 0..15),
        [(0.0, both.clone()), (10.0, both)]
    );
}

#[test]
fn a_simulated_monitor_is_silent_until_it_is_asked_and_a_philips_leaves_without_a_keep_alive() {
    for device in [&philips::DEVICE, &ge::DEVICE] {
        let mut player = Player::of(device, Patient::new(Scenario::Healthy, 1), device.rate_hz);
        let mut request = device.dialogue(true).turn(&[], 0.0);
        for byte in request.iter_mut().skip(9).step_by(40) {
            *byte ^= 1;
        }
        player.hear(&request);
        assert!(player.bytes_until(12.0, &[]).is_empty());
    }
    let mut player = Player::of(&philips::DEVICE, Patient::new(Scenario::Healthy, 1), 500.0);
    player.hear(&philips::frame(&hex(ASSOCIATE)).repeat(2));
    let answers = Inbox::default().take(&player.bytes_until(12.0, &[]), philips::unframe);
    assert_eq!(
        answers.iter().map(|answer| answer[0]).collect::<Vec<_>>(),
        [0x0e, 0xe1, 0x0c, 0x19]
    );
}

#[test]
fn a_monitor_comes_back_on_time_after_a_minute_without_its_cable_or_a_restart() {
    for device in [&philips::DEVICE, &ge::DEVICE] {
        for fault in [InjectedFault::Silence, InjectedFault::Restart] {
            let (packets, intake) = session(&[(device, device.rate_hz)], 170.0, |time_s| {
                (40.0..100.0).contains(&time_s).then_some(fault)
            });
            let ecg = timed(&packets, Kind::Ecg);
            let gaps: Vec<f64> = ecg
                .windows(2)
                .map(|pair| pair[1].0 - pair[0].0)
                .filter(|step_s| !(0.0..1.9 / device.rate_hz).contains(step_s))
                .collect();
            assert!(
                matches!(gaps[..], [gap_s] if (59.0..76.0).contains(&gap_s)),
                "{} {fault:?}: {gaps:?}",
                device.name
            );
            assert!(
                (ecg.last().unwrap().0 - 170.0).abs() < 1.0 && (intake.now_s() - 170.0).abs() < 0.1
            );
            assert_eq!(
                packets
                    .iter()
                    .filter(|packet| **packet == Packet::Silent(Kind::Ecg, Reason::NoSignal))
                    .count(),
                1
            );
        }
    }
}

/// A result of one object with these attributes, each an ID and its value.
pub fn philips_result(class: u8, ticks: u32, attributes: &[(u16, &str)]) -> Vec<u8> {
    let sized = |tag: u16, bytes: &[u8]| {
        [
            &tag.to_be_bytes()[..],
            &(bytes.len() as u16).to_be_bytes(),
            bytes,
        ]
        .concat()
    };
    let fields: Vec<u8> = attributes
        .iter()
        .flat_map(|(id, value)| sized(*id, &hex(value)))
        .collect();
    let object = [vec![0, 7], sized(attributes.len() as u16, &fields)].concat();
    let context = [vec![0, 0], sized(1, &object)].concat();
    let mut message =
        hex("E1 00 00 02 00 02 00 00 00 01 00 07 00 00 00 21 00 00 00 00 F1 3B 00 00 00 01 00 01");
    message.extend(
        [
            &ticks.to_be_bytes()[..],
            &[0xff; 8],
            &[0, 1, 0, class, 0, 0],
            &sized(1, &context),
        ]
        .concat(),
    );
    philips::frame(&message)
}

#[test]
fn philips_numbers_obey_their_state_and_a_demonstration_is_reported() {
    let results = [
        "4B B8 00 00 02 20 FF 00 03 D5",
        "4B B8 80 00 02 20 FF 00 03 D5",
        "4B B8 00 00 02 20 00 7F FF FF",
        "4B B8 04 00 02 20 00 00 00 5F",
    ];
    let bytes: Vec<u8> = results
        .iter()
        .flat_map(|number| philips_result(6, 0, &[(0x0950, number)]))
        .collect();
    assert_eq!(
        values("philips", &bytes, Kind::Spo2),
        [
            Ok(98.1),
            Err(Reason::Invalid),
            Err(Reason::Invalid),
            Ok(95.0)
        ]
    );
    let of_demonstration = |item: &Item| {
        if let Item::Condition(EventKind::Demonstration, _, holds) = item {
            *holds
        } else {
            None
        }
    };
    let items = readings("philips", &DeviceSettings::default(), &bytes).1;
    assert_eq!(
        items
            .iter()
            .filter_map(of_demonstration)
            .collect::<Vec<_>>(),
        [false, false, false, true]
    );
}

#[test]
fn philips_waves_wait_for_their_scale_and_markers_are_no_samples() {
    let layout = [
        (0x096d, "00 04 10 0E 30 00"),
        (0x098d, "00 00 00 10"),
        (0x0a16, "00 02 00 08 00 02 80 04 00 03 40 01"),
    ];
    let block = (0x096e, "01 02 00 00 00 08 20 C8 A1 94 40 01 20 00");
    let scale = [
        (0x096f, "FE FF F0 00 FD 00 9F FB 00 00 3F FF"),
        (0x0996, "10 B2"),
        block,
    ];
    let bytes = [
        philips_result(9, 0, &layout),
        philips_result(9, 0, &[block]),
        philips_result(9, 2048, &scale),
        philips_result(9, 2048, &[block]),
    ]
    .concat();
    let millivolts: Vec<_> = values("philips", &bytes, Kind::Ecg)
        .into_iter()
        .map(|reading| reading.map(|mv| (100.0 * mv).round()))
        .collect();
    assert_eq!(
        millivolts,
        [Ok(100.0), Ok(100.0), Err(Reason::Invalid), Ok(0.0)]
    );
}

#[test]
fn a_cuff_reading_that_repeats_is_one_measurement_and_an_estimate_is_none() {
    let result = |(state, systolic, minute): (&str, &str, &str)| {
        let list = format!(
            "00 03 00 1E 4A 05 {state} 0F 20 00 00 00 {systolic} 4A 06 {state} 0F 20 00 00 00 50 4A 07 {state} 0F 20 00 00 00 5A"
        );
        philips_result(
            6,
            0,
            &[
                (0x094b, &list),
                (0x0990, &format!("20 26 01 01 10 {minute} 00 00")),
            ],
        )
    };
    let results = [
        ("00 00", "78", "00"),
        ("00 00", "78", "00"),
        ("00 20", "78", "05"),
        ("00 60", "99", "05"),
        ("00 00", "78", "05"),
        ("00 00", "78", "05"),
    ];
    let items = readings(
        "philips",
        &DeviceSettings::default(),
        &results.map(result).concat(),
    )
    .1;
    let cuffs: Vec<_> = items
        .iter()
        .filter_map(|item| {
            if let Item::Pressure(reading) = item {
                Some((reading.mmhg, reading.is_old))
            } else {
                None
            }
        })
        .collect();
    assert_eq!(
        cuffs,
        [([120.0, 90.0, 80.0], true), ([120.0, 90.0, 80.0], false)]
    );
}

pub fn ge_record(kind: u8, subtype: u8, part: &[u8]) -> Vec<u8> {
    stamped_ge_record(kind, subtype, part, 0, 0)
}

pub fn stamped_ge_record(kind: u8, subtype: u8, part: &[u8], counter: u8, stamp_s: u32) -> Vec<u8> {
    let mut record = vec![0; 40];
    (record[2], record[3]) = (counter, 10);
    record[6..10].copy_from_slice(&stamp_s.to_le_bytes());
    record[..2].copy_from_slice(&(40 + part.len() as u16).to_le_bytes());
    (record[14], record[18], record[21]) = (kind, subtype, 0xff);
    record.extend(part);
    record.push(
        record
            .iter()
            .fold(0, |sum: u8, &byte| sum.wrapping_add(byte)),
    );
    dialogue::escaped(&record, [0x7e; 2])
}

#[test]
fn real_ge_groups_decode_and_other_classes_are_left_alone() {
    let mut part = vec![0; 278];
    part[76..90].copy_from_slice(&hex("03 00 00 00 0B 00 54 24 C0 12 F4 1A 01 80"));
    part[122..132].copy_from_slice(&hex("03 00 00 00 00 00 C1 25 53 00"));
    let (numbers, items) = readings("ge", &DeviceSettings::default(), &ge_record(0, 1, &part));
    assert_eq!(numbers, [(Kind::Spo2, Ok(96.65)), (Kind::Pulse, Ok(83.0))]);
    assert!(
        items.iter().any(
            |item| matches!(item, Item::Pressure(reading) if reading.mmhg == [93.0, 69.0, 48.0])
        )
    );
    part[277] = 1;
    assert_eq!(
        readings("ge", &DeviceSettings::default(), &ge_record(0, 1, &part)).1,
        []
    );
    let pleth = values(
        "ge",
        &ge_record(1, 8, &hex("03 00 53 06 00 00 66 FF 63 FF 01 80")),
        Kind::Pleth,
    );
    assert_eq!(
        pleth
            .into_iter()
            .map(|reading| reading.map(|value| (100.0 * value).round()))
            .collect::<Vec<_>>(),
        [Ok(-154.0), Ok(-157.0), Err(Reason::Invalid)]
    );
}

#[test]
fn nellcor_lines_decode_and_a_search_is_no_reading() {
    let lines = b"TIME   %SpO2   BPM     PA     Status\n\r29-DEC-17 07:18:57    089*     66     201    MO SL  \r29-Dec-17 07:19:29   ---     ---     ---    SD     AS
29-Dec-17 07:20:27     0       0     ---    PS\r\n29-Dec-17 07:20:29     9       66     20\r\n29-Dec-17 07:20:31     66     20  MO\r\n";
    assert_eq!(
        values("nellcor", lines, Kind::Spo2),
        [Ok(89.0), Err(Reason::SensorOff), Err(Reason::Searching)]
    );
}

#[test]
fn invos_lines_decode_in_both_formats_and_a_channel_counts_from_its_first_reading() {
    let lines = b"\xff\xff1.2.34.56/1/1  03/01/26  14:05:09  L  67  0  4  70  0  95  40  0.0000  0.0000  0  R  0  0  1  0  0  95  40  0.0000  0.0000  0\r
03/01/26 14:05:15 0 0 2 0 0 0 0 58 0 4 0 0 0 0 A1234567890123\r\n";
    assert_eq!(
        readings("invos", &DeviceSettings::default(), lines).0,
        [
            (Kind::Rso2, Ok(67.0)),
            (Kind::Rso2, Err(Reason::SensorOff)),
            (Kind::SecondRso2, Ok(58.0))
        ]
    );
}

#[test]
fn ventilator_lines_decode_and_are_not_taken_for_a_boards() {
    let lines = b"2016-02-17-08-43-02.525325\nBS, S:54042,\n\x0030.00, 7.04\r\n-1.8, 7.05\nBE\n";
    assert_eq!(
        readings("pb840", &DeviceSettings::default(), lines).0,
        [(Kind::Flow, Ok(0.5)), (Kind::MaskPressure, Ok(7.04))]
    );
    let found = |bytes: &[u8]| {
        detect(bytes, None, None, None).map(|found| (found.device.name, found.is_tentative))
    };
    let samples = b"0.87, 7.04\n".repeat(20);
    assert_eq!(
        [
            found(&samples),
            found(&[b"BS, S:1,\n", &samples[..]].concat())
        ],
        [Some(("text", true)), Some(("pb840", false))]
    );
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn no_message_with_a_good_checksum_makes_a_panic(changes in prop::collection::vec((any::<usize>(), any::<u8>()), 1..12), cut in 1_usize..2000) {
        static CAPTURES: std::sync::LazyLock<[Vec<Vec<u8>>; 2]> = std::sync::LazyLock::new(|| {
            [(&philips::DEVICE, philips::unframe as dialogue::Unframe), (&ge::DEVICE, ge::unframe)]
                .map(|(device, unframe)| Inbox::default().take(&player(device, device.rate_hz).bytes_until(6.0, &[]), unframe))
        });
        let spoil = |message: &Vec<u8>| {
            let (mut message, length) = (message.clone(), message.len());
            for &(place, byte) in changes.iter() { message[place % length] = byte; }
            message.truncate(cut);
            message
        };
        let from_philips: Vec<u8> = CAPTURES[0].iter().flat_map(|message| philips::frame(&spoil(message))).collect();
        let reframe = |mut record: Vec<u8>| {
            record.resize(record.len().max(2), 0);
            let length = (record.len() as u16).to_le_bytes();
            record[..2].copy_from_slice(&length);
            record.push(record.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte)));
            dialogue::escaped(&record, [0x7e; 2])
        };
        let from_ge: Vec<u8> = CAPTURES[1].iter().map(spoil).flat_map(reframe).collect();
        for (device, bytes) in [(&philips::DEVICE, from_philips), (&ge::DEVICE, from_ge)] {
            device.dialogue(true).turn(&bytes, 0.0);
            let (packets, stream) = streamed(device, &bytes, 999);
            prop_assert_eq!(stream.counts.bytes, bytes.len() as u64);
            prop_assert!(packets.iter().all(|packet| !matches!(packet, Packet::Samples(_, block) if block.values.is_empty() || !block.last_s().is_finite())));
        }
    }
}
