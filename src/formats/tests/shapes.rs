//! Tables from home-made boards and apps, whose shape or names are unusual.

use super::*;

fn table(heading: &str, count: u32, row: impl Fn(u32) -> String) -> String {
    format!(
        "{heading}\n{}",
        String::from_iter((0..count).map(|n| row(n) + "\n"))
    )
}

fn values(content: &Content, kind: Kind) -> Vec<f32> {
    content
        .samples(kind)
        .into_iter()
        .map(|sample| sample.1)
        .collect()
}

#[test]
fn the_newest_row_may_come_first() {
    for stamp in [
        "2026-03-18 22:41:0",
        "03/18/2026 22:41:0",
        "18.03.2026 22:41:0",
        "22:41:0",
        "170000000",
    ] {
        let content = read(table("Time,SpO2", 6, |n| {
            format!("{stamp}{},{}", 5 - n, 95 - n)
        }));
        assert_eq!(
            values(&content, Kind::Spo2),
            [90.0, 91.0, 92.0, 93.0, 94.0, 95.0],
            "{stamp}"
        );
        assert!(content.texts().contains("newest row comes first"));
    }
}

#[test]
fn a_row_for_each_value_gives_a_column_for_each_signal() {
    let content = read(table("time_s;name;value;unit", 12, |n| match n % 3 {
        0 => format!("{};SpO2;9{};%", n / 3, n / 3),
        1 => format!("{};Temperature;98,6;°F", n / 3),
        _ => format!("{};Steps;4;", n / 3),
    }));
    assert_eq!(
        content.samples(Kind::Spo2),
        [(0.0, 90.0), (1.0, 91.0), (2.0, 92.0), (3.0, 93.0)]
    );
    assert_eq!(values(&content, Kind::Temperature), [37.0; 4]);
}

#[test]
fn a_cell_may_hold_two_intervals_and_a_decimal_comma_is_not_that() {
    for two in ["\"490,510\"", "490 510", "490,510", "\"[490, 510]\""] {
        let content = read(table("time_s,RR (ms)", 20, |n| {
            format!("{n},{}", if n == 3 { two } else { "1000" })
        }));
        assert_eq!(
            values(&content, Kind::Rr)[..7],
            [1000.0, 1000.0, 1000.0, 490.0, 510.0, 1000.0, 1000.0],
            "{two}"
        );
    }
    let content = read("RR (ms);HR\n873,815;69\n850,125;70\n860,500;70\n");
    assert_eq!(values(&content, Kind::Rr), [873.815, 850.125, 860.5]);
}

#[test]
fn bare_intervals_are_read_and_bare_samples_are_not_taken_for_them() {
    let list = |value: &dyn Fn(f64) -> f64| {
        String::from_iter((0..300).map(|n| format!("{:.0}\n", value(f64::from(n)))))
    };
    let content = read(list(&|n| 850.0 + 40.0 * (1.5 * n).sin()));
    assert_eq!(values(&content, Kind::Rr).len(), 300);
    assert!(content.texts().contains("taken as beat intervals"));
    let pleth = list(&|n| 700.0 + 150.0 * (n / 8.0).sin());
    let ecg = list(&|n| 600.0 + n % 3.0 + if n % 100.0 == 0.0 { 300.0 } else { 0.0 });
    for samples in [pleth, ecg] {
        assert!(refusal(samples).contains("--signal rr=1"));
    }
}

#[test]
fn a_value_that_its_flag_refuses_is_no_reading() {
    let content = read(
        "time_s,HR,HRvalid,SPO2,SPO2Valid\n0,71,1,96,1\n1,214,0,96,1\n2,71,1,41,0\n3,71,1,96,1\n",
    );
    assert!(!values(&content, Kind::Pulse).contains(&214.0));
    let spo2 = values(&content, Kind::Spo2);
    assert_eq!(
        (spo2.contains(&41.0), &spo2[..2]),
        (false, &[96.0, 96.0][..])
    );
}

#[test]
fn a_counter_or_a_volume_is_no_lead_and_a_lead_of_that_name_is() {
    let with = |name: &str, value: &dyn Fn(u32) -> f64| {
        let content = read(table(&format!("time_ms,{name},flow_lpm"), 900, |n| {
            format!("{},{:.2},{}", 10 * n, value(n), n % 9)
        }));
        !content.samples(Kind::RawEcg).is_empty()
    };
    assert!(!with("i", &|n| f64::from(n % 256)));
    assert!(!with("V", &|n| 250.0 * (f64::from(n) / 60.0).sin()));
    assert!(with("V", &|n| if n % 80 == 0 {
        900.0
    } else {
        f64::from(500 + n % 3)
    }));
}

#[test]
fn a_plain_pressure_is_a_cuffs_only_if_it_deflates() {
    let pressures = |mmhg: fn(f64) -> f64| {
        table("time_s,pressure_mmhg", 1000, |n| {
            let time_s = f64::from(n) / 50.0;
            format!("{time_s},{:.2}", mmhg(time_s))
        })
    };
    assert_eq!(
        read(pressures(|t| 170.0 - 3.0 * t + (7.0 * t).sin()))
            .samples(Kind::Cuff)
            .len(),
        1000
    );
    assert!(refusal(pressures(|t| 120.0 - 50.0 * (t % 0.8))).contains("no signal is recognised"));
}

#[test]
fn a_name_that_ends_in_its_sensors_is_known_by_its_start() {
    let content = read(table("time_s,Heart Rate pulse,SpO2 pulse", 30, |n| {
        format!("{n},71,9{}", 5 + n % 2)
    }));
    assert_eq!(values(&content, Kind::Spo2)[..2], [95.0, 96.0]);
    // Here it is the oximeter's pulse rate.
    let content = read(table("time_s,HR,SpO2 Pulse", 30, |n| {
        format!("{n},95,9{}", 5 + n % 2)
    }));
    assert!(content.samples(Kind::Spo2).is_empty());
}

#[test]
fn an_ecg_in_counts_at_the_bottom_of_its_range_is_no_signal() {
    let content = read(table("time_ms,ECG", 400, |n| {
        format!("{},{}", 10 * n, if n < 200 { 340 + n % 9 } else { 0 })
    }));
    assert_eq!(values(&content, Kind::RawEcg)[260..], [-1.0; 140]);
}

#[test]
fn a_boards_lines_open_as_a_file_and_a_table_below_such_lines_stays_a_table() {
    let content = read(table("", 9, |n| {
        format!("22:41:0{n}.120 -> SpO2:9{n},HR:71")
    }));
    assert_eq!(values(&content, Kind::Spo2).len(), 9);
    assert!(refusal("SpO2:96\n".repeat(9)).contains("--rate"));
    let content = read(table(
        "HR: 71\nHR: 72\nHR: 73\nHR: 74\ntime_s,SpO2",
        9,
        |n| format!("{n},96"),
    ));
    assert_eq!(values(&content, Kind::Spo2), [96.0; 9]);
}

#[test]
fn a_column_of_text_is_listed_as_unused() {
    let file = file("time_s,SpO2,Posture\n0,96,left\n1,96,left\n2,96,back\n");
    let source = Source::open(&[file.path().into()], &Options::default()).unwrap();
    assert_eq!(source.unused(), ["Posture"]);
}

#[test]
fn a_fever_in_fahrenheit_is_read_however_the_heading_says_so() {
    for name in ["Temp (°F)", "Temp [F]", "temp_f", "tempF", "Body Temp °F"] {
        let content = read(format!("time_s,{name}\n0,104\n1,104\n"));
        assert_eq!(values(&content, Kind::Temperature), [40.0; 2], "{name}");
    }
}
