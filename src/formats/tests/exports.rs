//! Files as other people's programs write them.

use std::fs;
use std::io::Write;

use super::*;
use crate::formats::{SignalInfo, folder};

pub fn rows(count: u32, row: impl Fn(u32) -> String) -> String {
    (0..count).map(|number| row(number) + "\n").collect()
}

fn at_rate(rate_hz: f64) -> Options {
    let mut options = Options::default();
    options.settings.rate_hz = Some(rate_hz);
    options
}

/// The time of the last sample.
pub fn end_s(content: &Content, kind: Kind) -> f64 {
    content.samples(kind).last().unwrap().0
}

#[test]
fn of_two_clocks_the_sensors_gives_the_pace_and_the_computers_the_date() {
    let row = |n: u32| {
        format!(
            "2026-03-01T23:00:{:06.3};{};{}",
            f64::from(n / 50) / 2.0 + f64::from(n % 50) / 1e3,
            7000 + 10 * n,
            n % 7
        )
    };
    let content = read(format!(
        "Phone timestamp;sensor time [ms];ecg [uV]\n{}",
        rows(2000, row)
    ));
    assert!(
        content
            .samples(Kind::Ecg)
            .iter()
            .zip(0..)
            .all(|(sample, n)| sample.0 == f64::from(n) / 100.0)
    );
    assert_eq!(content.clock.label(0.0), "23:00:00");
}

#[test]
fn a_value_is_compared_at_its_own_resolution() {
    let stored = |resolution, value| {
        SignalInfo {
            resolution,
            ..SignalInfo::new("", "", None)
        }
        .value_as((Kind::Spo2, 1.0), value)
    };
    assert_eq!(
        [
            stored(0.0015, 89.9998),
            stored(0.5, 100.2),
            stored(0.1, 89.9),
            stored(0.0, 89.95)
        ],
        [90.0, 100.0, 89.9, 89.95]
    );
    assert_eq!(
        read("time,SpO2\n0,100.0004\n1,100.5\n").samples(Kind::Spo2),
        [(0.0, 100.0), (1.0, -1.0)]
    );
}

#[test]
fn a_time_column_is_judged_by_what_it_would_mean_and_the_flags_win() {
    let table = |heading: &str, step: f64| {
        format!(
            "{heading},ecg\n{}",
            rows(101, |n| format!("{},{}", f64::from(n) * step, n % 7))
        )
    };
    for (step, wanted_s) in [(0.004, 0.4), (7.5, 0.75), (4000.0, 0.4)] {
        assert_eq!(end_s(&read(table("timer", step)), Kind::RawEcg), wanted_s);
    }
    assert_eq!(
        end_s(
            &read_with(table("timestamp", 1.0), &at_rate(200.0)).unwrap(),
            Kind::RawEcg
        ),
        0.5
    );
    assert_eq!(
        end_s(
            &read_with(table("time (ms)", 1.0), &at_rate(200.0)).unwrap(),
            Kind::RawEcg
        ),
        0.1
    );
    let named = |name: &str| {
        read_with(
            "time,ticks (ms),SpO2\n0,0,97\n1,4000,96\n",
            &Options {
                time_column: Some(name.into()),
                ..Options::default()
            },
        )
    };
    assert_eq!(end_s(&named("ticks").unwrap(), Kind::Spo2), 4.0);
    assert!(
        named("tocks")
            .unwrap_err()
            .remedy
            .contains("time, ticks, SpO2")
    );
    let swinging = format!(
        "time,flow_lpm\n{}",
        rows(100, |n| format!("{},1", (f64::from(n) / 3.0).sin()))
    );
    assert!(refusal(swinging).contains("--rate"));
}

#[test]
fn a_date_written_as_its_midnight_is_not_the_time() {
    let content = read(
        "Date,Time,SpO2\n2026-03-01 00:00:00,23:59:59,97\n2026-03-02 00:00:00,00:00:00,96\n2026-03-02 00:00:00,00:00:01,95\n",
    );
    assert_eq!(
        content.samples(Kind::Spo2),
        [(0.0, 97.0), (1.0, 96.0), (2.0, 95.0)]
    );
    assert_eq!(content.clock.label(0.0), "23:59:59");
}

#[test]
fn a_cut_last_row_is_rejected_and_a_whole_one_needs_no_line_end() {
    for (last, count) in [("2,9", 2), ("2,96,7", 2), ("2,96,71", 3)] {
        let content = read(format!("time,SpO2,pulse\n0,97,70\n1,96,70\n{last}"));
        assert_eq!(
            (
                content.samples(Kind::Spo2).len(),
                content.faults(FaultKind::RejectedRow).len()
            ),
            (count, 3 - count)
        );
    }
}

#[test]
fn empty_rows_without_a_clock_are_missing_samples_and_marks_are_none() {
    let times_s = |text: &str| {
        read_with(text, &at_rate(1.0))
            .unwrap()
            .samples(Kind::Spo2)
            .iter()
            .map(|sample| sample.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        times_s("SpO2\n\n97\n96\n\"\"\n95\n94\n\n93\n92\n\n"),
        [0.0, 1.0, 3.0, 4.0, 6.0, 7.0]
    );
    assert_eq!(times_s("SpO2\n\n97\n\n96\n\n95\n"), [0.0, 1.0, 2.0]);
    assert_eq!(
        times_s("SpO2,pulse\n97,70\n97,70\n97,70\n97,70\nmark\n96,70\n,\n95,70\n"),
        [0.0, 1.0, 2.0, 3.0, 4.0, 6.0]
    );
}

#[test]
fn a_flat_channel_gives_way_to_a_live_one_and_is_listed_as_unused() {
    let table = file(format!(
        "time (s),CPAP flow (L/min),Thorax,Thermistor\n{}",
        rows(50, |n| format!(
            "{},0,{},{}",
            f64::from(n) / 10.0,
            n % 3,
            n % 5
        ))
    ));
    assert_eq!(
        Source::open(&[table.path().into()], &Options::default())
            .unwrap()
            .unused(),
        ["CPAP flow"]
    );
}

#[test]
fn the_lines_above_a_table_give_its_rate_names_and_units() {
    let plain = |n: u32| format!("{}", 100 * (n % 5));
    let timed = |n: u32| {
        format!(
            "{}\t{}\t1{}",
            f64::from(n) / 250.0,
            100 * (n % 5),
            if n == 9 { "\t#* a note" } else { "" }
        )
    };
    let counted = |n: u32| format!("{}\t0\t{}\t", n % 16, 100 * (n % 5));
    for (preamble, row, kind, last) in [
        (
            "Name,Nobody\nSample Rate,250 hertz\n\nLead,Lead I\nUnit,µV\n\n",
            &plain as &dyn Fn(u32) -> String,
            Kind::Ecg,
            0.4,
        ),
        (
            "# Sampling Rate (Hz):= 250.00\n# Labels:= ECG\n",
            &plain,
            Kind::RawEcg,
            400.0,
        ),
        (
            "Interval=\t4 ms\nChannelTitle=\tECG\tOther\nUnitName=\tuV\tV\nTopValue=\t5\t5\n",
            &timed,
            Kind::Ecg,
            0.4,
        ),
        (
            "a.acq\n4 msec/sample\n2 channels\nECG\nuV\nOther\nVolts\nmin\tCH1\tCH2\n\t50 samples\t50 samples\n",
            &timed,
            Kind::Ecg,
            0.4,
        ),
        (
            "# {\"a\": {\"label\": [\"A1\"], \"sensor\": [\"ECG\"], \"sampling rate\": 250}}\n# End\n",
            &counted,
            Kind::RawEcg,
            400.0,
        ),
    ] {
        let content = read(format!("{preamble}{}", rows(50, row)));
        assert_eq!(
            (
                content.samples(kind).last(),
                content.faults(FaultKind::RejectedRow)
            ),
            (Some(&(0.196, last)), vec![]),
            "{preamble}"
        );
    }
    let quoted = read("'Elapsed time','MLII'\n'hh:mm:ss.mmm','mV'\n'0:00.000',1\n'0:00.004',2\n");
    assert_eq!(quoted.samples(Kind::Ecg), [(0.0, 1.0), (0.004, 2.0)]);
}

#[test]
fn a_list_of_intervals_is_beats_and_a_log_of_the_latest_interval_is_not() {
    assert_eq!(
        read("RR (s)\n0.8\n0.75\n0.9\n").samples(Kind::Rr),
        [(0.0, 800.0), (0.75, 750.0), (1.65, 900.0)]
    );
    let strap = read(
        "time (s),RR-interval [ms]\n0,800\n1,900\n1,700\n2,800\n3,800\n4,800\n5,800\n5,800\n6,900\n12,800\n13,800\n",
    );
    assert_eq!(
        strap.samples(Kind::Rr)[7..],
        [(5.6, 800.0), (6.5, 900.0), (12.0, 800.0), (12.8, 800.0)]
    );
    assert!(
        read("time (s),HR,RR (ms)\n0,70,850\n5,70,850\n10,70,850\n")
            .samples(Kind::Rr)
            .is_empty()
    );
}

#[test]
fn units_in_cells_are_read_and_never_mixed() {
    let content = read("time,ECG,pulse\n0.00,500 uV,70 bpm\n0.01,2 mV,71bpm\n0.02,250 uV,72 bpm\n");
    assert_eq!(
        content.samples(Kind::Ecg),
        [(0.0, 0.5), (0.01, -1.0), (0.02, 0.25)]
    );
    assert_eq!(
        (
            end_s(&content, Kind::Pulse),
            content.faults(FaultKind::BadCell).len()
        ),
        (0.02, 1)
    );
}

#[test]
fn the_rigs_named_columns_may_come_in_any_order() {
    let usual = read(
        "time,p2,p1 ins,p1 exp,cpap p2,cpap p1 ins,cpap p1 exp\n0,5000,5100,1638,1,1,1\n0.01,5000,1638,5100,1,1,1\n",
    );
    let moved = read(
        "cpap p2,p1 exp,cpap p1 ins,time,p1 ins,cpap p1 exp,p2\n1,1638,1,0,5100,1,5000\n1,5100,1,0.01,1638,1,5000\n",
    );
    assert_eq!(moved.samples(Kind::RigFlow), usual.samples(Kind::RigFlow));
    assert_eq!(usual.samples(Kind::RigFlow), [(0.0, 0.829), (0.01, -0.829)]);
}

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn gzip_is_unpacked_within_limits_and_a_cut_one_says_so() {
    let packed = gzipped(
        format!(
            "time,SpO2\n{}",
            rows(30_000, |n| format!("{n},{}", 90 + n % 7))
        )
        .as_bytes(),
    );
    assert_eq!(read(&packed).samples(Kind::Spo2).len(), 30_000);
    let cut = read(&packed[..packed.len() * 3 / 4]);
    assert!(
        cut.texts().contains("cut short")
            && cut
                .samples(Kind::Spo2)
                .iter()
                .all(|sample| sample.1 >= 90.0)
    );
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    bomb.write_all(&[b'0'; 1 << 20]).unwrap();
    assert!(refusal(bomb.finish().unwrap().repeat(100)).contains("unpacks to more than 64 MB"));
}

#[test]
fn a_workbooks_sheet_is_a_table() {
    let sheet = r#"<worksheet><sheetData><row r="2"><c r="B2" t="inlineStr"><is><t>Time</t></is></c><c r="C2" t="inlineStr"><is><t>SpO2</t></is></c></row>
        <row r="3"><c r="B3" s="0"><v>46082.5</v></c><c r="C3"><v>97</v></c></row><row r="4"><c r="B4" s="0"><v>46082.500046296296</v></c><c r="C4"><v>96.5</v></c></row></sheetData></worksheet>"#;
    let parts = [
        (
            "_rels/.rels",
            r#"<Relationships><Relationship Id="w" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#,
        ),
        (
            "xl/workbook.xml",
            r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets><sheet name="Night" r:id="a"/></sheets></workbook>"#,
        ),
        (
            "xl/_rels/workbook.xml.rels",
            r#"<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/sheet1.xml"/></Relationships>"#,
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="22"/></cellXfs></styleSheet>"#,
        ),
        ("xl/worksheets/sheet1.xml", sheet),
    ];
    let zipped = |parts: &[(&str, &str)]| {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for (name, text) in parts {
            archive
                .start_file(*name, zip::write::SimpleFileOptions::default())
                .unwrap();
            archive.write_all(text.as_bytes()).unwrap();
        }
        archive.finish().unwrap().into_inner()
    };
    let content = read(zipped(&parts));
    assert_eq!(
        (content.samples(Kind::Spo2), content.clock.label(0.0)),
        (vec![(0.0, 97.0), (4.0, 96.5)], "12:00:00".into())
    );
    assert!(refusal(zipped(&[("notes.txt", "")])).contains("save the sheet as CSV"));
}

#[test]
fn sound_of_24_bits_in_containers_of_32_is_read() {
    let format = b"\xfe\xff\x01\0\xa0\x0f\0\0\x80\x3e\0\0\x04\0\x20\0\x16\0\x18\0\x04\0\0\0\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
    let wav = [
        b"RIFF\x44\0\0\0WAVEfmt \x28\0\0\0",
        &format[..],
        b"data\x08\0\0\0\0\0\0\x40\0\0\0\xe0",
    ]
    .concat();
    assert_eq!(read(wav).samples(Kind::Sound), [(0.0, 0.5), (0.0, -0.25)]);
}

#[test]
fn a_flat_card_is_split_into_nights_at_noon_and_its_top_gives_the_latest() {
    let card = tempfile::tempdir().unwrap();
    let year = card.path().join("DATALOG/2026");
    fs::create_dir_all(&year).unwrap();
    let files = [
        "20260301_231500_BRP.edf",
        "20260302_115900_BRP.edf",
        "20260302_120000_BRP.edf",
    ]
    .map(|name| year.join(name));
    for file in files.iter() {
        fs::write(file, "").unwrap();
    }
    let nights = folder::recordings(card.path()).unwrap();
    assert_eq!(nights, [year.join("20260301"), year.join("20260302")]);
    let mut warnings = Vec::new();
    assert_eq!(
        folder::night(&nights[0], &mut warnings).unwrap().unwrap(),
        files[..2]
    );
    assert_eq!(
        folder::night(card.path(), &mut warnings).unwrap().unwrap(),
        files[2..]
    );
    assert!(matches!(&warnings[..], [warning] if warning.contains("--each")));
}

#[test]
fn a_cards_summary_says_where_the_nights_are_whatever_its_version_field() {
    let fields = [
        ("20160817", 8),
        ("", 80),
        ("Startdate X SRN=1", 80),
        ("01.03.2612.00.00", 16),
        ("512", 52),
        ("1", 8),
        ("86400", 8),
        ("1", 4),
    ];
    let signal = [
        ("Leak.50", 96),
        ("L/s", 8),
        ("0", 8),
        ("1", 8),
        ("0", 8),
        ("1", 88),
        ("1", 40),
    ];
    let header: String = fields
        .iter()
        .chain(&signal)
        .map(|(text, width)| format!("{text:width$}"))
        .collect();
    assert!(refusal(header + "\0\0").contains("DATALOG"));
}
