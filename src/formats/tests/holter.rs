//! ISHNE files, patients' numbers, and a part of a recording.

use super::binary::edf;
use super::*;
use crate::formats::{AnnotationWriter, read_annotations};
use crate::signal::{BeatClass, Span};

const HOLTER: &[u8] = include_bytes!("../../../fixtures/holter.ecg");
const HEADER_BYTES: usize = 522;

fn changed(at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut holter = HOLTER[..HEADER_BYTES + 4000].to_vec();
    holter[at..at + bytes.len()].copy_from_slice(bytes);
    holter
}

fn open(files: &[&[u8]]) -> Source {
    let files = Vec::from_iter(files.iter().map(file));
    let paths = Vec::from_iter(files.iter().map(|own| own.path().to_owned()));
    Source::open(&paths, &Options::default()).unwrap()
}

#[test]
fn an_ishne_file_gives_its_leads_its_start_and_its_patient() {
    let source = open(&[HOLTER]);
    let names = Vec::from_iter(source.leads.iter().map(|lead| lead.name.as_str()));
    assert_eq!(
        (names, source.header().patient.as_deref()),
        (vec!["II", "V1"], Some("H-0417"))
    );
    assert_eq!(source.header().warnings, [""; 0]);
    // 200 counts of 5000 nV, a fault of the lead, and -1 count.
    let content = read(changed(HEADER_BYTES, &[200, 0, 0, 0x80, 0xff, 0xff]));
    assert_eq!(
        content.samples(Kind::Ecg)[..2],
        [(0.0, 1.0), (0.008, -0.005)]
    );
    assert_eq!(content.samples(Kind::SecondEcg)[0], (0.0, -1.0));
    assert_eq!(content.clock.iso(0.0).unwrap(), "2026-03-01T22:58:30");
    assert!(content.texts().contains("claims 25600 samples; the 1000"));
}

#[test]
fn a_damaged_ishne_header_is_named_and_never_panics() {
    assert!(
        read(changed(272, &[200]))
            .texts()
            .contains("fails its checksum")
    );
    assert!(refusal(changed(156, &[13])).contains("byte 156: the number of leads"));
    assert!(refusal(changed(272, &[0, 0])).contains("the sample rate is 0"));
    assert!(refusal(changed(22, &[0, 0, 1])).contains("the place of the first sample"));
    assert!(refusal(&HOLTER[..300]).contains("ends within its ISHNE header"));
    for seed in 0..300 {
        let outcome = read_with(
            corrupted(&HOLTER[..HEADER_BYTES + 100], seed),
            &Options::default(),
        );
        assert!(outcome.is_ok() || outcome.is_err_and(|error| !error.remedy.is_empty()));
    }
}

#[test]
fn an_edf_gives_its_patients_number_and_never_a_name() {
    let of = |kind: &str, field: &str| {
        let mut bytes = edf(
            "01.03.2623.00.00",
            kind,
            "",
            "1",
            &[("SpO2", "%", "100", 1)],
            &[0, 0],
        );
        bytes[8..88].copy_from_slice(format!("{field:80}").as_bytes());
        bytes
    };
    for (kind, field, number) in [
        (
            "EDF+C",
            "MCH-0234567 F 02-MAY-1951 Haagse_Harry",
            Some("MCH-0234567"),
        ),
        ("EDF+C", "X F 02-MAY-1951 Haagse_Harry", None),
        ("", "40417", Some("40417")),
        ("", "Novak1 Ana", None),
    ] {
        assert_eq!(
            open(&[&of(kind, field)]).header().patient.as_deref(),
            number,
            "{field}"
        );
    }
    let two = open(&[&of("", "17"), &of("", "18")]);
    assert_eq!(two.header().patient, None);
    assert!(
        two.header()
            .warnings
            .concat()
            .contains("patient 18, and another of the files is of 17")
    );
}

#[test]
fn a_part_has_the_samples_of_its_time_and_no_others() {
    let mut source = open(&[HOLTER]);
    source.part = Some(Span::new(31.0, 33.0));
    let mut content = Content::default();
    while source.read(&mut content.packets).unwrap() {}
    assert_eq!(
        content.samples(Kind::Ecg),
        read(HOLTER).samples(Kind::Ecg)[31 * 128..=33 * 128]
    );
}

#[test]
fn written_annotations_read_back_across_any_gap() {
    let folder = tempfile::tempdir().unwrap();
    let header = folder.path().join("r.hea");
    std::fs::write(&header, "r 0 100\n").unwrap();
    let out = std::fs::File::create(header.with_extension("atr")).unwrap();
    let mut writer = AnnotationWriter::new(out, 250.0).unwrap();
    let beats = Vec::from_iter(
        [0.0, 0.8, 5.0, 86_400.0, 1e7]
            .into_iter()
            .zip(BeatClass::ALL),
    );
    writer.rhythm(0.0, "(AFIB").unwrap();
    for &(time_s, class) in &beats {
        writer.beat(time_s, class).unwrap();
    }
    writer.finish().unwrap();
    let read = read_annotations(&header, "atr").unwrap();
    assert_eq!(read[1].text.as_deref(), Some("(AFIB"));
    assert_eq!(
        Vec::from_iter(
            read.iter()
                .filter_map(|own| Some((own.time_s, own.beat_class()?)))
        ),
        beats
    );
}
