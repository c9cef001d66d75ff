use proptest::prelude::*;

use super::*;
use crate::formats::DateOrder;
use crate::signal::names::Choice;

const CLEAN: &str = "Time,SpO2\n0,97.5\n2,96\n4,95\n6,94\n";
const SPO2: [(f64, f32); 4] = [(0.0, 97.5), (2.0, 96.0), (4.0, 95.0), (6.0, 94.0)];

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn every_way_of_saving_a_table_gives_the_same_samples() {
    let variants = [
        CLEAN.into(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into_bytes(),
        CLEAN.replace('\n', "\r").to_uppercase().into_bytes(),
        CLEAN.replace(',', ";").replace('.', ",").into_bytes(),
        utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t"))),
        utf16(CLEAN),
        b"Time [s]   SpO2 [%]\n 0  97.5\n 2  96\n 4  95\n 6  94".into(),
        b"\"Time\", \"SpO2\", \"Note\"\n\"0\", \"97,5\", \"a, b\"\n\"2\", \"96\", \"\"\n\"4\", \"95\", \"\"\n\"6\", \"94\", \"\"\n".into(),
        b"Night of M\xfcller\nRate,0.5\n,\nTime,SpO2,\ns,%,\n0,97.5,\n\n2,96,\n,,\n4,95,\n6,94,\nMean,95.6,\nEnd of report\n".into(),
        b"spo2,time_ms\n0.975,0\n0.96,2000\n0.95,4000\n0.94,6000\n".into(),
    ];
    for bytes in variants {
        let content = read(&bytes);
        assert_eq!(
            (
                content.samples(Kind::Spo2),
                content.faults(FaultKind::RejectedRow)
            ),
            (SPO2.into(), vec![]),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn every_way_of_writing_time_passes_midnight() {
    let moments = (0..4).map(|n| {
        "2026-07-15T23:59:57"
            .parse::<chrono::NaiveDateTime>()
            .unwrap()
            .and_utc()
            + chrono::TimeDelta::seconds(2 * n)
    });
    for (heading, format) in [
        ("Time", "%Y-%m-%dT%H:%M:%S%.3fZ"),
        ("Time", "\"%I:%M:%S%p %b %d, %Y\""),
        ("Date,Time", "%-m/%-d/%Y,%-I:%M:%S %p"),
        ("timeCdt", "%d/%m/%y %H:%M:%S"),
        ("Zeit", "%d.%m.%Y %H:%M:%S"),
        ("year,month,day,hour,minute,second", "%Y,%m,%d,%H,%M,%S"),
        ("timestamp", "%s"),
        ("epoch", "%s000"),
        ("Time", " %H:%M:%S"),
    ] {
        let rows: String = moments
            .clone()
            .zip(SPO2)
            .map(|(moment, sample)| format!("{},{}\n", moment.format(format), sample.1))
            .collect();
        let content = read(format!("{heading},SpO2\n{rows}"));
        assert_eq!(content.samples(Kind::Spo2), SPO2, "{format}");
        assert!(
            content
                .clock
                .long_label(0.0)
                .ends_with(if format.starts_with(' ') {
                    "23:59:57"
                } else {
                    "2026-07-15 23:59:57"
                }),
            "{format}"
        );
    }
}

#[test]
fn day_and_month_are_settled_by_the_data_or_by_the_flag() {
    let start = |rows: &str, date_order| {
        read_with(
            format!("Time,SpO2\n{rows}"),
            &Options {
                date_order,
                ..Options::default()
            },
        )
        .map(|content| {
            (
                content.clock.iso(0.0),
                content.texts().contains("--date-order"),
            )
        })
        .unwrap()
    };
    let one_day = "03/06/2026 23:59:58,97\n03/06/2026 23:59:59,97\n";
    let two_days = "03/06/2026 23:59:59,97\n03/07/2026 00:00:00,97\n";
    assert_eq!(start(one_day, None), (None, true));
    assert_eq!(
        start(one_day, Some(DateOrder::Dmy)),
        (Some("2026-06-03T23:59:58".into()), false)
    );
    assert_eq!(
        start(two_days, None),
        (Some("2026-03-06T23:59:59".into()), false)
    );
}

#[test]
fn each_maker_has_its_marker_for_no_reading() {
    let content = read(
        "Time,SpO2,Pulse\n0,255,65535\n1,,\n2,--,--\n3,-32768,0\n4,500,500\n5,97,60\n6,low,60\n",
    );
    assert_eq!(
        content
            .samples(Kind::Spo2)
            .iter()
            .map(|sample| sample.1)
            .collect::<Vec<_>>(),
        [-1.0, -1.0, -1.0, -1.0, -1.0, 97.0, -1.0]
    );
    assert_eq!(
        content.faults(FaultKind::BadCell),
        ["line 8: `low` in SpO2 is not a number"]
    );
}

#[test]
fn a_slower_signal_in_the_same_table_keeps_its_own_pace() {
    let rows: String = (0..20)
        .map(|second| format!("{second},97,{}\n", if second % 4 == 0 { "70" } else { "" }))
        .collect();
    assert_eq!(
        read(format!("time_s,spo2,rso2\n{rows}")).samples(Kind::Rso2),
        [0.0, 4.0, 8.0, 12.0, 16.0].map(|time_s| (time_s, 70.0))
    );
}

#[test]
fn an_invos_case_history_has_its_channels_by_position() {
    let rows: String = (10..14)
        .map(|n| format!("1.2.34.56/1/1  02/26/24  21:00:{n}  71  0  0  0  68  0  0  0  0  0  0  0  0  0  0  0\n"))
        .collect();
    let content = read(rows);
    assert_eq!(
        (
            content.samples(Kind::Rso2)[3],
            content.samples(Kind::SecondRso2)[3]
        ),
        ((3.0, 71.0), (3.0, 68.0))
    );
}

fn rig_rows(count: u32) -> Vec<String> {
    (0..count)
        .map(|n| {
            format!(
                "{:.2},5000,5100,1638,5300,5300,1638",
                2.5 + f64::from(n) / 100.0
            )
        })
        .collect()
}

#[test]
fn bad_venturi_rows_are_skipped_with_their_line_numbers() {
    let mut rows = rig_rows(100);
    for (position, row) in [
        (0, "bad data,1,2,3,4,5,6"),
        (10, "2.6,NaN,2,3,4,5,6"),
        (20, "2.7,,2,3,4,5,6"),
        (30, "2.8,1,2,3"),
        (40, "2.9,1,2,3,4,5,6,7"),
        (50, "1.0,1,2,3,4,5,6"),
        (99, "3.49,99999,2,3,4,5,6"),
    ] {
        rows[position] = row.into();
    }
    let content = read(format!("t,a,b,c,d,e,e\n{}", rows.join("\n")));
    let mut lines: Vec<u32> = content
        .faults(FaultKind::RejectedRow)
        .iter()
        .map(|detail| detail[5..detail.find(':').unwrap()].parse().unwrap())
        .collect();
    lines.sort_unstable();
    assert_eq!(lines, [2, 12, 22, 32, 42, 52, 101]);
    assert_eq!(
        (
            content.samples(Kind::RigFlow).len(),
            content.samples(Kind::RigFlow)[0]
        ),
        (93, (2.51, 0.829))
    );
}

#[test]
fn flags_for_one_file_leave_the_venturi_file_and_its_neighbour_as_they_are() {
    let choosing = |name: &str| {
        let mut options = Options::default();
        options.settings.signals.push(Choice {
            kind: "spo2".into(),
            name: name.into(),
        });
        options
    };
    for (heading, oximeter, options) in [
        ("t,a,b,c,d,e,f", "Time,finger", choosing("finger")),
        (
            "t,p2,p1 in,p1 out,p2,p1 in,p1 out",
            "Time,finger",
            choosing("finger"),
        ),
        (
            "t,a,b,c,d,e,f",
            "Time,SpO2",
            Options {
                device: crate::devices::by_name("venturi"),
                ..Options::default()
            },
        ),
    ] {
        let rig = file(format!("{heading}\n{}", rig_rows(50).join("\n")));
        let oximeter = file(CLEAN.replace("Time,SpO2", oximeter));
        let content = read_paths(&[rig.path(), oximeter.path()], &options).unwrap();
        assert_eq!(
            (
                content.samples(Kind::RigFlow).len(),
                content.samples(Kind::Spo2)
            ),
            (50, SPO2.into()),
            "{heading}"
        );
    }
    for name in ["3", "column 4"] {
        assert_eq!(
            read_with(rig_rows(50).join("\n"), &choosing(name))
                .unwrap()
                .samples(Kind::RigFlow),
            []
        );
    }
}

#[test]
fn venturi_columns_that_were_moved_are_refused_unless_their_names_tell_them_apart() {
    for heading in [
        "Time,V1-P1,V1-P2,V1-P1,V2-P2,V2-P1,V2-P1",
        "Time,P2,P1-Exp,P1-Ins,P2,P1-Ins,P1-Exp",
        "a,b,c,d,e,f,Time",
    ] {
        assert!(
            refusal(format!("{heading}\n{}", rig_rows(50).join("\n")))
                .contains("not in their order"),
            "{heading}"
        );
    }
}

#[test]
fn data_without_a_clock_needs_a_rate_and_data_without_a_name_a_choice() {
    assert!(refusal("ecg\n1\n5\n2\n").contains("--rate HZ"));
    assert!(
        refusal("time,left\x1b,right (uV)\n0.1,1,2\n0.2,1,2\n")
            .contains("among 1 left?, 2 right (uV). Say which is which with --signal")
    );
    let mut options = Options::default();
    options.settings.rate_hz = Some(250.0);
    options.settings.signals = vec![Choice {
        kind: "ecg".into(),
        name: "2".into(),
    }];
    assert_eq!(
        read_with("1,5\n2,6\n", &options)
            .unwrap()
            .samples(Kind::RawEcg),
        [(0.0, 5.0), (0.004, 6.0)]
    );
}

#[test]
fn the_choice_among_several_is_told_and_units_are_converted() {
    let content = read("time,V1 (uV),II (uV),Chest,Flow (L/min)\n0,1,500,3,30\n0.004,1,250,3,-6\n");
    assert_eq!(
        (content.samples(Kind::Ecg), content.samples(Kind::Flow)),
        (
            vec![(0.0, 0.5), (0.004, 0.25)],
            vec![(0.0, 0.5), (0.004, -0.1)]
        )
    );
    assert!(
        content.samples(Kind::SecondEcg) == [(0.0, 0.001), (0.004, 0.001)]
            && content.samples(Kind::Resp).len() == 2
    );
    assert!(
        read("time,I,II,III,aVR\n0,1,2,3,4\n0.004,1,2,3,4\n")
            .texts()
            .contains("II is taken as ecg, not aVR")
    );
}

#[test]
fn what_is_no_table_is_refused_by_its_cause() {
    for (bytes, cause) in [
        (Vec::new(), "empty"),
        (b"Time,SpO2\n".into(), "no row of numbers"),
        ((0..=255).collect(), "binary data"),
        (b"PK\x03\x04\0\0\0\0".into(), "spreadsheet"),
        (vec![b'7'; 200_000], "line 1 is longer"),
    ] {
        assert!(refusal(bytes).contains(cause), "{cause}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn a_corrupted_table_gives_samples_in_order_or_an_error_with_a_remedy(seed: u64) {
        let stamped: String = (10..50).map(|second| format!("\"2026-07-15 10:00:{second}\";9{},5\n", second % 9)).collect();
        for (text, kind) in [(rig_rows(60).join("\n"), Kind::RigFlow), (format!("Time;SpO2\n{stamped}"), Kind::Spo2)] {
            match read_with(corrupted(text.as_bytes(), seed), &Options::default()) {
                Ok(content) => prop_assert!(content.samples(kind).is_sorted_by(|a, b| a.0 <= b.0)),
                Err(error) => prop_assert!(!error.remedy.is_empty()),
            }
        }
    }
}

/// Lines that end in a bare CR are never read in batches.
#[test]
fn rows_read_in_batches_give_what_they_give_one_by_one() {
    for (seed, is_rig) in (0..40).flat_map(|seed| [(seed, false), (seed, true)]) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let heading = if is_rig {
            "Time,P2,P1 in,P1 out,CPAP P2,CPAP P1 in,CPAP P1 out"
        } else {
            "Time,Flow (L/s),Leak"
        };
        let mut lines = vec![heading.to_string()];
        let mut time_s = 0.0;
        for row in 0..3000 {
            let mishap = if row < 500 { 99 } else { rng.usize(..1500) };
            time_s += [0.0, -0.5, 3.0, 0.02, 0.014].get(mishap).unwrap_or(&0.01);
            let first = ["", "x", "20000", "5999"]
                .get(mishap.wrapping_sub(5))
                .map_or(rng.u16(5000..5700).to_string(), |odd| odd.to_string());
            lines.push(format!(
                "{time_s:.3},{first},{}",
                if is_rig {
                    "5766,1638,5766,5766,1638"
                } else {
                    "12.5"
                }
            ));
        }
        let [batched, crlf, single] = ["\n", "\r\n", "\r"].map(|end| read(lines.join(end)));
        assert!(
            single
                .samples(if is_rig { Kind::RigFlow } else { Kind::Flow })
                .len()
                > 2900
        );
        for content in [batched, crlf] {
            assert!(
                Kind::ALL
                    .iter()
                    .all(|&kind| content.samples(kind) == single.samples(kind)),
                "seed {seed}"
            );
            for kind in [
                FaultKind::RejectedRow,
                FaultKind::BadCell,
                FaultKind::ImpossiblePressure,
                FaultKind::ClockStep,
            ] {
                assert_eq!(content.faults(kind), single.faults(kind));
            }
        }
    }
}
