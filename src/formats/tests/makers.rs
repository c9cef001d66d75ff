//! The formats of single makers, each in a small file that follows its description.

use super::binary::edf;
use super::exports::{end_s, rows};
use super::*;

fn contec(rows: u32, data: &[u8]) -> Vec<u8> {
    let fields = [2026_u32, 3, 1, 23, 0, 0, rows]
        .map(u32::to_le_bytes)
        .concat();
    [&[16, 0][..], &[0; 214], &fields, data].concat()
}

fn ring(rows: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [
        &[3, 0, 0xea, 7, 3, 1, 23, 0, 0][..],
        &(40 + 5 * rows).to_le_bytes(),
        &(4 * rows as u16).to_le_bytes(),
    ]
    .concat();
    bytes.resize(40, 0);
    [&bytes, data].concat()
}

fn kardia() -> Vec<u8> {
    let block = |tag: &[u8], body: &[u8]| {
        let block = [tag, &(body.len() as u32).to_le_bytes(), body].concat();
        let sum: u32 = block.iter().copied().map(u32::from).sum();
        [&block[..], &sum.to_le_bytes()].concat()
    };
    // 250 Hz, and 500 nV a count.
    let format = block(b"fmt ", &[1, 250, 0, 0xf4, 1, 0, 0, 0]);
    [
        b"ALIVE\0\0\0\x04\0\0\0".into(),
        format,
        block(b"ecg ", &[0xd0, 7, 0xe8, 3, 0, 0]),
    ]
    .concat()
}

#[test]
fn a_contec_file_has_its_numbers_at_the_end_of_each_row() {
    let content = read(contec(3, &[9, 9, 97, 60, 9, 9, 127, 255, 9, 9, 95, 62]));
    assert_eq!(
        content.samples(Kind::Spo2),
        [(0.0, 97.0), (1.0, -1.0), (2.0, 95.0)]
    );
    assert_eq!(
        content.samples(Kind::Pulse)[1..],
        [(1.0, -1.0), (2.0, 62.0)]
    );
    assert!(refusal(contec(100, &[97; 150])).contains("cut short"));
}

#[test]
fn a_ring_logs_every_four_seconds_and_a_cut_file_says_so() {
    let data = [97, 60, 0, 0, 0, 255, 255, 255, 0, 0, 95, 61, 0, 0, 0];
    assert_eq!(
        read(ring(3, &data)).samples(Kind::Spo2),
        [(0.0, 97.0), (4.0, -1.0), (8.0, 95.0)]
    );
    assert!(read(ring(9, &data)).texts().contains("3 of its 9 rows"));
}

#[test]
fn a_kardia_file_is_in_millivolts_and_its_checksum_is_checked() {
    assert_eq!(
        read(kardia()).samples(Kind::Ecg),
        [(0.0, 1.0), (0.004, 0.5), (0.008, 0.0)]
    );
    let mut damaged = kardia();
    *damaged.last_mut().unwrap() ^= 1;
    assert!(read(damaged).texts().contains("checksum"));
    assert!(refusal(&kardia()[..20]).contains("fmt"));
}

#[test]
fn a_prisma_file_has_samples_of_one_byte() {
    let reserved = format!("{:>44}", "#s");
    let mut bytes = edf(
        "01.03.2623.00.00",
        &reserved,
        "",
        "-1",
        &[("SpO2", "%", "1000", 2)],
        &[97, 96, 95, 0],
    );
    bytes[0] = b'1';
    bytes[480..482].copy_from_slice(b"#1");
    assert_eq!(
        read(bytes).samples(Kind::Spo2),
        [(0.0, 97.0), (0.5, 96.0), (1.0, 95.0), (1.5, -1.0)]
    );
}

#[test]
fn somnomedics_names_its_signal_above_the_rows() {
    let head = "Signal Type: SPO2_Type\nStart Time: 3/18/2026 10:00:00 PM\nSample Rate: 1\nLength: 30\nUnit: %\n\nData:\n";
    let row = |n| format!("18.03.2026 22:00:{n:02},000; 96");
    assert_eq!(
        end_s(&read(format!("{head}{}", rows(30, row))), Kind::Spo2),
        29.0
    );
    assert!(
        read(format!("{head}{}", rows(20, row)))
            .texts()
            .contains("10 rows fewer")
    );
}

#[test]
fn a_watch_export_is_read_in_any_language() {
    let head = "Name,Test\nAufgezeichnet,2026-03-01 22:00:00 +0100\nMessrate,500 Hertz\n\nAbleitung,I\nEinheit,µV\n\n";
    let content = read(format!(
        "{head}{}",
        rows(100, |n| format!("{},5", 100 * (n % 3) + 99))
    ));
    assert_eq!(content.samples(Kind::Ecg).len(), 100);
    let (time_s, millivolts) = content.samples(Kind::Ecg)[2];
    assert!(time_s == 0.004 && (millivolts - 0.2995).abs() < 0.001);
}

#[test]
fn a_vitaldb_track_has_times_in_its_first_rows_only() {
    let content = read(format!(
        "Time,SNUADC/ECG_II\n0,0.1\n0.002,0.2\n{}",
        rows(499, |n| format!(",0.{}", n % 9))
    ));
    assert_eq!(end_s(&content, Kind::RawEcg), 1.0);
}

#[test]
fn no_damage_to_these_formats_makes_a_panic() {
    for bytes in [contec(3, &[97; 12]), ring(3, &[97; 15]), kardia()] {
        let outcomes = (0..300).map(|seed| read_with(corrupted(&bytes, seed), &Options::default()));
        assert!(outcomes.filter(Result::is_ok).count() < 300);
    }
}
