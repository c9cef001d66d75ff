use std::fs;

use proptest::prelude::*;

use super::*;
use crate::signal::BeatClass;

/// An EDF file with one-second records. A signal is its label, unit, physical maximum and samples
/// in a record; digital values run to 1000.
pub fn edf(
    start: &str,
    kind: &str,
    recording: &str,
    records: &str,
    signals: &[(&str, &str, &str, usize)],
    data: &[u8],
) -> Vec<u8> {
    let duration = if signals.len() == 1 && signals[0].0 == "EDF Annotations" {
        0
    } else {
        1
    };
    let mut text = format!(
        "{:8}{:80}{recording:80}{start:16}{:<8}{kind:44}{records:8}{duration:<8}{:<4}",
        "0",
        "X",
        256 * (signals.len() + 1),
        signals.len()
    );
    for (field, width) in [16, 80, 8, 8, 8, 8, 8, 80, 8, 32].into_iter().enumerate() {
        for (label, unit, high, samples) in signals {
            text += &format!(
                "{:width$}",
                [
                    label,
                    "",
                    unit,
                    "0",
                    high,
                    "0",
                    "1000",
                    "",
                    &samples.to_string(),
                    ""
                ][field]
            );
        }
    }
    [text.as_bytes(), data].concat()
}

pub fn words(values: &[i16]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn notes(text: &str) -> Vec<u8> {
    format!("{text:\0<40}").into_bytes()
}

fn discontinuous() -> Vec<u8> {
    let records = [
        words(&[100, 200, 7, 970]),
        notes("+0.5\x14\x14\0+1\x152\x14Cough\x1b\x14\0"),
        words(&[300, 400, 7, 960]),
        notes("+10.5\x14\x14\0"),
    ];
    edf(
        "01.03.2623.00.00",
        "EDF+D",
        "",
        "2",
        &[
            ("Flow", "L/min", "60", 2),
            ("Broken", "", "0", 1),
            ("SpO2", "%", "100", 1),
            ("EDF Annotations", "", "1", 20),
        ],
        &records.concat(),
    )
}

#[test]
fn edf_has_mixed_rates_gaps_annotations_and_survives_a_bad_channel() {
    let content = read(discontinuous());
    assert_eq!(
        content.samples(Kind::Flow),
        [(0.0, 0.1), (0.5, 0.2), (10.0, 0.3), (10.5, 0.4)]
    );
    assert_eq!(
        (content.samples(Kind::Spo2), content.clock.iso(0.0).unwrap()),
        (
            vec![(0.0, 97.0), (10.0, 96.0)],
            "2026-03-01T23:00:00.500".into()
        )
    );
    assert!(
        content.texts().contains("0.5 File: Cough?, 2 s")
            && content.texts().contains("signal 2 (Broken)")
    );
}

#[test]
fn an_unfinished_or_cut_edf_gives_what_is_there() {
    for (records, warning) in [("-1", "never finished"), ("99999999", "claims 99999999")] {
        let content = read(edf(
            "01.03.2623.00.00",
            "",
            "",
            records,
            &[("SpO2", "%", "100", 2)],
            &words(&[970, 960, 950]),
        ));
        assert_eq!(content.samples(Kind::Spo2), [(0.0, 97.0), (0.5, 96.0)]);
        assert!(content.texts().contains(warning));
    }
    assert!(
        refusal(edf("", "", "", "1", &[("ECG", "mV", "1", 99_999_999)], &[]))
            .contains("the limit is")
    );
}

#[test]
fn a_file_with_a_signature_is_never_read_as_a_capture() {
    let options = Options {
        device: crate::devices::by_name("contec"),
        ..Options::default()
    };
    let edf = file(discontinuous());
    let packets = |options: &Options| read_paths(&[edf.path()], options).unwrap().packets;
    assert_eq!(packets(&options), packets(&Options::default()));
}

#[test]
fn bdf_samples_have_24_bits() {
    let mut bytes = edf(
        "01.03.2623.00.00",
        "24BIT",
        "",
        "1",
        &[("ECG", "uV", "1000", 2)],
        &[0xa0, 0x86, 0x01, 0x18, 0xfc, 0xff],
    );
    bytes[..8].copy_from_slice(b"\xffBIOSEMI");
    assert_eq!(read(bytes).samples(Kind::Ecg), [(0.0, 100.0), (0.5, -1.0)]);
}

#[test]
fn a_resmed_night_is_one_timeline_with_the_machines_events_labelled() {
    let card = tempfile::tempdir().unwrap();
    let serial = "Startdate 01-MAR-2026 X X X SRN=1";
    let night = card.path().join("DATALOG/20260301");
    let flow = |start| {
        edf(
            start,
            "",
            serial,
            "1",
            &[("Flow.40ms", "L/s", "1", 2)],
            &words(&[100, 200]),
        )
    };
    let events = edf(
        "01.03.2622.59.50",
        "EDF+D",
        serial,
        "1",
        &[("EDF Annotations", "", "1", 20)],
        &notes("+0\x14\x14\0+42\x1512\x14Central Apnea\x14\0"),
    );
    let leak = edf(
        "01.03.2623.00.01",
        "",
        serial,
        "1",
        &[("Leak.2s", "L/s", "1", 1)],
        &words(&[500]),
    );
    fs::create_dir_all(&night).unwrap();
    for (name, bytes) in [
        ("a_BRP", flow("01.03.2623.00.00")),
        ("b_BRP", flow("01.03.2623.10.00")),
        ("a_EVE", events),
        ("a_PLD", leak),
        ("c_BRP", b"0       cut".into()),
    ] {
        fs::write(night.join(name).with_extension("edf"), bytes).unwrap();
    }
    fs::write(card.path().join("STR.edf"), "").unwrap();
    let content = read_paths(&[&night], &Options::default()).unwrap();
    assert_eq!(
        (content.samples(Kind::Flow), content.samples(Kind::Leak)),
        (
            vec![(0.0, 0.1), (0.5, 0.2), (600.0, 0.1), (600.5, 0.2)],
            vec![(1.0, 30.0)]
        )
    );
    assert!(
        content.texts().contains("20 Machine: Central Apnea, 12 s")
            && content.texts().contains("c_BRP.edf is left out")
    );
    assert_eq!(
        crate::formats::folder::recordings(card.path()).unwrap(),
        [night]
    );
}

fn record(files: &[(&str, &[u8])], name: &str, beats: Option<&str>) -> Result<Content, InputError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files.iter() {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    read_paths(
        &[&folder.path().join(name)],
        &Options {
            beats: beats.map(String::from),
            ..Options::default()
        },
    )
}

const HEADER: &[u8] =
    b"r 2 2 3 23:00:00 01/03/2026\nr.dat 16x2+2 100(10)/mV 16 0 0 0 0 II\nr.dat 16:1+2 1/% 16 0 0 0 0 SpO2\n";
const FRAMES: [i16; 10] = [0, 110, 210, 1, -32_768, 10, 97, 60, 10, 96];

#[test]
fn a_wfdb_record_opens_by_any_of_its_names_with_offset_skew_and_invalid_samples() {
    for name in ["r", "r.hea", "r.dat"] {
        let content = record(&[("r.hea", HEADER), ("r.dat", &words(&FRAMES))], name, None).unwrap();
        assert_eq!(
            content.samples(Kind::Ecg),
            [
                (0.0, 1.0),
                (0.25, 2.0),
                (0.5, -1.0),
                (0.75, 0.0),
                (1.0, 0.5),
                (1.25, 0.0)
            ]
        );
        assert_eq!(
            (content.samples(Kind::Spo2), content.clock.long_label(0.0)),
            (vec![(0.0, 97.0), (0.5, 96.0)], "2026-03-01 23:00:00".into())
        );
    }
}

#[test]
fn segments_follow_their_layout_and_leave_their_gaps() {
    let files: [(&str, &[u8]); 6] = [
        ("m.hea", b"m/4 2 1 7\nlayout 0\na 2\n~ 3\nb 2\n"),
        (
            "layout.hea",
            b"layout 2 1 0\n~ 0 1/% 8 0 0 0 0 SpO2\n~ 0 1/bpm 8 0 0 0 0 Pulse\n",
        ),
        ("a.hea", b"a 1 1 2\na.dat 8 1/% 8 0 95 0 0 SpO2\n"),
        ("a.dat", &[0, 2]),
        (
            "b.hea",
            b"b 2 1 2\nb.dat 80 1/bpm 8 0 0 0 0 Pulse\nb.dat 80 1/% 8 0 0 0 0 SpO2\n",
        ),
        ("b.dat", &[188, 218, 189, 219]),
    ];
    let content = record(&files, "m", None).unwrap();
    assert_eq!(
        (content.samples(Kind::Spo2), content.samples(Kind::Pulse)),
        (
            vec![(0.0, 95.0), (1.0, 97.0), (5.0, 90.0), (6.0, 91.0)],
            vec![(5.0, 60.0), (6.0, 61.0)]
        )
    );
}

/// A beat at sample 50, a rhythm note there, a skip of 65536 samples, and a beat 100 later.
const ANNOTATIONS: [i16; 10] = [
    1 << 10 | 50,
    28 << 10,
    (63_u16 << 10 | 2) as i16,
    i16::from_le_bytes(*b"(N"),
    (59_u16 << 10) as i16,
    1,
    0,
    5 << 10 | 100,
    (62_u16 << 10) as i16,
    0,
];

#[test]
fn beats_come_from_annotations_without_the_signal_file() {
    let files: [(&str, &[u8]); 2] = [
        ("r.hea", b"r 1 100 70000\nr.dat 16 200 12 0 0 0 0 ECG\n"),
        ("r.qrs", &words(&ANNOTATIONS)),
    ];
    let content = record(&files, "r", Some("qrs")).unwrap();
    assert_eq!(
        content
            .packets
            .iter()
            .filter(|packet| matches!(packet, Packet::Beat(..)))
            .collect::<Vec<_>>(),
        [
            &Packet::Beat(0.5, Some(BeatClass::Normal)),
            &Packet::Beat(656.86, Some(BeatClass::Ventricular))
        ]
    );
    assert_eq!(content.texts(), "0.5 File: (N\n");
    assert!(
        record(&files, "r", None)
            .unwrap_err()
            .to_string()
            .contains("r.dat: no such file")
    );
    assert!(
        record(&[("r.hea", b"r 1\nr.dat 516\n")], "r", None)
            .unwrap_err()
            .cause
            .contains("line 2: signal format 516 (FLAC) is not supported")
    );
}

fn wav(
    format: u16,
    channels: u16,
    bits: u16,
    between: &[u8],
    claimed: u32,
    data: &[u8],
) -> Vec<u8> {
    let align = channels * bits / 8;
    let fields = [
        words(&[format as i16, channels as i16]),
        2000_u32.to_le_bytes().into(),
        (2000 * u32::from(align)).to_le_bytes().into(),
        words(&[align as i16, bits as i16]),
    ]
    .concat();
    [
        b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0",
        &fields[..],
        between,
        b"data",
        &claimed.to_le_bytes(),
        data,
    ]
    .concat()
}

#[test]
fn every_wav_that_recorders_write_gives_the_same_sound() {
    let half = words(&[16_384, -16_384]);
    let files = [
        wav(1, 1, 8, b"", 2, &[192, 64]),
        wav(1, 1, 24, b"", 6, &[0, 0, 0x40, 0, 0, 0xc0]),
        wav(1, 1, 32, b"", 8, &words(&[0, 16_384, 0, -16_384])),
        wav(
            3,
            1,
            32,
            b"",
            8,
            &[0.5_f32, -0.5].map(f32::to_le_bytes).concat(),
        ),
        wav(1, 2, 16, b"", 8, &words(&[3, 16_384, 0, -16_384])),
        wav(1, 1, 16, b"", 0, &half),
        wav(1, 1, 16, b"", u32::MAX, &half),
        wav(1, 1, 16, b"", 4000, &[&half[..], &[1]].concat()),
        wav(
            1,
            1,
            16,
            b"LIST\x03\0\0\0abc\0",
            4,
            &[&half[..], b"id3 "].concat(),
        ),
        wav(1, 1, 16, b"LIST\x03\0\0\0abc", 4, &half),
    ];
    for (number, bytes) in files.iter().enumerate() {
        assert_eq!(
            read(bytes).samples(Kind::Sound),
            [(0.0, 0.5), (0.001, -0.5)],
            "file {number}"
        );
    }
    assert!(refusal(wav(7, 1, 8, b"", 2, &[1, 2])).contains("not supported"));
    assert_eq!(
        ["3JO8GQ_150_60.wav", "take_2.wav"]
            .map(|name| crate::formats::range_in_name(Path::new(name))),
        [Some((150.0, 60.0)), None]
    );
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn corrupted_files_give_no_more_than_they_hold_or_an_error_with_a_remedy(seed: u64) {
        let outcomes = [
            read_with(corrupted(&discontinuous(), seed), &Options::default()),
            read_with(corrupted(&wav(1, 2, 16, b"LIST\x02\0\0\0ab", 40, &[9; 40]), seed), &Options::default()),
            record(&[("r.hea", &corrupted(HEADER, seed)), ("r.dat", &corrupted(&words(&FRAMES), seed))], "r", None),
            record(&[("r.hea", HEADER), ("r.qrs", &corrupted(&words(&ANNOTATIONS), seed))], "r", Some("qrs")),
        ];
        for outcome in outcomes {
            match outcome {
                Ok(content) => prop_assert!(Kind::ALL.iter().all(|&kind| content.samples(kind).len() <= 100)),
                Err(error) => prop_assert!(!error.remedy.is_empty()),
            }
        }
    }
}
