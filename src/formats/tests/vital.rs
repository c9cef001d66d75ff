use super::exports::gzipped as packed;
use super::*;

/// 2026-03-01 12:00 UTC.
const ZERO_S: f64 = 1_772_366_400.0;

fn packet(kind: u8, body: &[&[u8]]) -> Vec<u8> {
    [
        &[kind][..],
        &(body.concat().len() as u32).to_le_bytes(),
        &body.concat(),
    ]
    .concat()
}

fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

/// A wave has 16-bit samples at 100 Hz, and a number is a float.
fn track(id: u8, content: u8, name: &str, unit: &str, meaning: u8) -> Vec<u8> {
    let scale = [
        100_f32.to_le_bytes().to_vec(),
        0.5_f64.to_le_bytes().into(),
        (-50_f64).to_le_bytes().into(),
    ]
    .concat();
    packet(
        0,
        &[
            &[id, 0, content, if content == 1 { 6 } else { 1 }],
            &text(name),
            &text(unit),
            &[0; 12],
            &scale,
            &[meaning, 0, 0, 0, 0],
        ],
    )
}

fn record(id: u8, time_s: f64, content: &[u8]) -> Vec<u8> {
    packet(
        1,
        &[
            &[10, 0],
            &(ZERO_S + time_s).to_le_bytes(),
            &[id, 0],
            content,
        ],
    )
}

fn wave(id: u8, time_s: f64, counts: &[u16]) -> Vec<u8> {
    let samples = counts.iter().flat_map(|count| count.to_le_bytes());
    record(
        id,
        time_s,
        &(counts.len() as u32)
            .to_le_bytes()
            .into_iter()
            .chain(samples)
            .collect::<Vec<u8>>(),
    )
}

fn unpacked(packets: &[Vec<u8>]) -> Vec<u8> {
    [b"VITA\x03\0\0\0\x02\0\xc4\xff".to_vec(), packets.concat()].concat()
}

fn sample() -> Vec<u8> {
    let mut packets = vec![
        track(1, 1, "ART", "mmHg", 4),
        track(2, 2, "PLETH_SAT_O2", "%", 0),
        track(3, 2, "PLETH_PERF_REL", "", 0),
    ];
    packets.extend(
        [(4, "NIBP_SYS"), (5, "NIBP_DIA"), (6, "NIBP_MEAN")]
            .map(|(id, name)| track(id, 2, name, "mmHg", 12 + id)),
    );
    packets.extend([
        packet(6, &[b"unknown"]),
        wave(1, 0.0, &[300, 0xffff]),
        wave(1, 0.023, &[340]),
        wave(1, 2.0, &[100]),
    ]);
    for second in 0..3 {
        packets.extend(
            [(2, 97_f32), (3, 5.0), (4, 120.0), (5, 80.0), (6, 90.0)]
                .map(|(id, value)| record(id, second.into(), &value.to_le_bytes())),
        );
    }
    packets.extend([
        track(7, 5, "EVENT", "", 0),
        record(7, 1.5, &[&[0; 4], &text("turned\x1b[2J")[..]].concat()),
    ]);
    unpacked(&packets)
}

#[test]
fn waves_numbers_marks_and_one_cuff_reading_are_read() {
    let content = read(packed(&sample()));
    assert_eq!(
        content.samples(Kind::Abp),
        [(0.0, 100.0), (0.01, -1.0), (0.02, 120.0), (2.0, 0.0)]
    );
    assert_eq!(
        (content.samples(Kind::Spo2), content.samples(Kind::Pleth)),
        (vec![(0.0, 97.0), (1.0, 97.0), (2.0, 97.0)], vec![])
    );
    assert_eq!(
        content.clock.iso(0.0).unwrap().get(..19),
        Some("2026-03-01T13:00:00")
    );
    assert!(content.texts().starts_with("1.5 turned") && !content.texts().contains('\x1b'));
    let cuffs = content.packets.iter().filter_map(|packet| {
        if let Packet::DevicePressure(_, reading) = packet {
            Some(reading.mmhg)
        } else {
            None
        }
    });
    assert_eq!(cuffs.collect::<Vec<_>>(), [[120.0, 90.0, 80.0]]);
}

#[test]
fn tracks_that_are_stored_one_after_another_come_in_the_order_of_time() {
    let mut packets = vec![
        track(1, 1, "ART", "mmHg", 4),
        wave(1, 0.0, &[300; 60_000]),
        track(2, 2, "SpO2", "%", 10),
        track(3, 2, "HR", "", 2),
    ];
    packets.extend([2, 3].into_iter().flat_map(|id| {
        (0..600).map(move |second| record(id, second.into(), &97_f32.to_le_bytes()))
    }));
    let content = read(packed(&unpacked(&packets)));
    let mut until_s = f64::MIN;
    for packet in &content.packets {
        match packet {
            Packet::Until(time_s) => until_s = *time_s,
            Packet::Samples(_, block) => assert!(block.time_s(0) >= until_s),
            _ => {}
        }
    }
    assert!(until_s > 400.0);
    assert_eq!(
        [Kind::Abp, Kind::Spo2, Kind::DeviceHeartRate].map(|kind| content.samples(kind).len()),
        [60_000, 600, 600]
    );
}

#[test]
fn a_cut_file_gives_its_start_with_a_warning_and_no_damage_makes_a_panic() {
    let whole = sample();
    let cut = read(packed(&whole[..whole.len() - 3]));
    assert!(cut.texts().contains("cut short") && cut.samples(Kind::Spo2).len() == 3);
    assert!(refusal(packed(b"VITA\x09\0\0\0\0\0\0\0")).contains("version 9"));
    for seed in 0..300 {
        for bytes in [
            packed(&corrupted(&whole, seed)),
            corrupted(&packed(&whole), seed),
        ] {
            assert!(
                read_with(bytes, &Options::default())
                    .err()
                    .is_none_or(|error| !error.remedy.is_empty())
            );
        }
    }
}

#[test]
fn of_two_tracks_the_longer_is_taken_and_a_case_may_be_dated_2100() {
    const TO_2100_S: f64 = 4_102_444_800.0 - ZERO_S;
    let mut packets = vec![track(1, 2, "SpO2", "%", 10), track(2, 2, "SpO2", "%", 10)];
    for second in 0..60 {
        let time_s = TO_2100_S + f64::from(second);
        packets.extend((second < 5).then(|| record(1, time_s, &80_f32.to_le_bytes())));
        packets.push(record(2, time_s, &97_f32.to_le_bytes()));
    }
    assert_eq!(
        read(packed(&unpacked(&packets))).samples(Kind::Spo2).len(),
        60
    );
}
