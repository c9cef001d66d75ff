use proptest::prelude::*;

use super::DEVICE;
use super::line::{Content, Line};
use crate::devices::tests::{streamed, timed, values};
use crate::devices::{DeviceSettings, Entry, Happening, Intake, detect};
use crate::signal::{Clock, Kind, Packet, Reading, Reason};

/// The last reading of a kind, from a board that prints these lines again and again.
fn last(lines: &str, kind: Kind) -> Option<Reading> {
    values("text", format!("{lines}\r\n").repeat(4).as_bytes(), kind).pop()
}

fn notes(text: &str) -> String {
    let note = |packet: Packet| match packet {
        Packet::Event(event) => format!("{}\n", event.text),
        _ => String::new(),
    };
    streamed(&DEVICE, text.as_bytes(), 50)
        .0
        .into_iter()
        .map(note)
        .collect()
}

#[test]
fn an_oximeters_line_is_read_however_it_is_worded() {
    for lines in [
        "Heart rate:71.00bpm / SpO2:96%",
        "Beat!\nHeart rate: 71 bpm | SpO2: 96 %",
        "red=1, ir=2, HR=71, HRvalid=1, SPO2=96, SPO2Valid=1",
        "SPO2 is : 96%\nheart rate is : 71Times/min\nTemperature value of the board is : 27.50 ℃",
        r#"{"t": 12, "data": {"hr": "71", "spo2": 96.0, "state": "ok"}}"#,
        "HR: 71 beats/min SpO2: 96",
        "HR 71 SpO2 96",
        "Time: 22:41:07, Status: OK, BPM = 71,0; Oxygen = 96",
        "1200,>HR:71,>SpO2:96",
        "Sensor: HR: 7.1e1\tSpO2:\t96",
    ] {
        let read = [Kind::Pulse, Kind::Spo2].map(|kind| last(lines, kind));
        assert_eq!(read, [Some(Ok(71.0)), Some(Ok(96.0))], "{lines}");
        let bytes = format!("{lines}\r\n").repeat(12);
        let found = detect(bytes.as_bytes(), None, None, None);
        assert_eq!(
            found.map(|found| found.device.name),
            Some("text"),
            "{lines}"
        );
    }
    assert_eq!(
        last("The temperature is: 104°F", Kind::Temperature),
        Some(Ok(40.0))
    );
    assert_eq!(last("pressure_mmhg:150", Kind::Cuff), Some(Ok(150.0)));
}

#[test]
fn a_line_that_could_be_misread_is_broken() {
    for line in [
        "ECG:51ECG:512",
        "ECG:5x2",
        r#"{"ecg":[1,2,3]}"#,
        "ECG:1,2,3",
        "5x2",
        "HR:71, 96",
    ] {
        assert_eq!(Line::read(line).content, Content::Broken, "{line}");
    }
}

#[test]
fn a_boards_own_no_reading_is_heeded() {
    for (lines, kind, reason) in [
        (
            "HR=214, HRvalid=0, SPO2=96, SPO2Valid=1",
            Kind::Pulse,
            Reason::Invalid,
        ),
        ("validSPO2=0 spo2=41", Kind::Spo2, Reason::Invalid),
        ("SpO2: 41\nvalid: false", Kind::Spo2, Reason::Invalid),
        ("SpO2: 96%\nSpO2: --", Kind::Spo2, Reason::Invalid),
        ("ECG:512,LO+:0,LO-:1", Kind::RawEcg, Reason::LeadOff),
        ("ECG:512\nLeads off!", Kind::RawEcg, Reason::LeadOff),
        (
            "IR=900, BPM=71.00, Avg BPM=70 No finger?",
            Kind::Pulse,
            Reason::NoFinger,
        ),
    ] {
        assert_eq!(last(lines, kind), Some(Err(reason)), "{lines}");
    }
    assert_eq!(
        last("HR=214, HRvalid=0, SPO2=96, SPO2Valid=1", Kind::Spo2),
        Some(Ok(96.0))
    );
}

#[test]
fn a_greeting_or_an_average_is_no_second_sensor() {
    let text = format!(
        "\nBaud: 9600\nSpO2 sensor: 1\n{}",
        "SpO2:96,BPM:71,Avg BPM:70\n".repeat(5)
    );
    let (packets, stream) = streamed(&DEVICE, text.as_bytes(), 7);
    assert_eq!(timed(&packets, Kind::Spo2).last().unwrap().1, 96.0);
    assert_eq!(stream.counts.frames, 5);
    for kind in [Kind::SecondSpo2, Kind::SecondPulse] {
        assert_eq!(timed(&packets, kind), []);
    }
    assert!(notes(&text).contains("not used: Avg BPM"));
}

#[test]
fn a_countdown_does_not_keep_the_place_of_the_signal_that_it_names() {
    let text = format!(
        "\nECG in 3\nECG in 2\nECG in 1\n{}",
        "ECG:512\n".repeat(100)
    );
    let (packets, stream) = streamed(&DEVICE, text.as_bytes(), 7);
    assert_eq!(timed(&packets, Kind::RawEcg).last().unwrap().1, 512.0);
    assert!(stream.counts.frames > 80, "{:?}", stream.counts);
}

#[test]
fn values_on_lines_of_their_own_share_one_time() {
    let text = format!("\n{}", "SpO2: 96\nBeat!\nHR: 71\n".repeat(3));
    let packets = streamed(&DEVICE, text.as_bytes(), 5).0;
    let times_s = |kind| Vec::from_iter(timed(&packets, kind).into_iter().map(|sample| sample.0));
    assert_eq!(times_s(Kind::Pulse), times_s(Kind::Spo2));
    assert_eq!(times_s(Kind::Pulse).len(), 3);
}

#[test]
fn a_clock_or_a_counter_is_never_the_ecg() {
    let ecg = |n: u32| 340 + n % 7;
    let lines = |line: &dyn Fn(u32) -> String| String::from_iter((0..300).map(|n| line(n) + "\n"));
    for text in [
        lines(&|n| format!("{},{}", 1200 + 5 * n + n % 2, ecg(n))),
        lines(&|n| format!("{n} {} {}", 4000 * n, ecg(n))),
        lines(&|n| format!("i={n}, ECG={}", ecg(n))),
    ] {
        let wanted = Vec::from_iter((1..300).map(|n| Ok(ecg(n) as f32)));
        assert_eq!(values("text", text.as_bytes(), Kind::RawEcg), wanted);
        assert!(notes(&text).contains("only counts up"), "{}", notes(&text));
    }
    assert_eq!(
        values(
            "text",
            lines(&|n| (5 * n).to_string()).as_bytes(),
            Kind::RawEcg
        ),
        []
    );
    // A T wave also rises for a while.
    let rising = lines(&|n| (340 + 2 * (n % 60)).to_string());
    assert_eq!(values("text", rising.as_bytes(), Kind::RawEcg).len(), 299);
}

#[test]
fn a_serial_monitors_stamps_give_the_time_across_midnight() {
    let text = "23:59:58.000 -> SpO2:96\n23:59:59.000 -> SpO2:95\n00:00:00.000 -> SpO2:94\n00:00:01.000 -> SpO2:93\n";
    let wanted = [
        (86_398.0, 96.0),
        (86_399.0, 95.0),
        (86_400.0, 94.0),
        (86_401.0, 93.0),
    ];
    assert_eq!(
        timed(&streamed(&DEVICE, text.as_bytes(), 9).0, Kind::Spo2),
        wanted
    );
}

#[test]
fn a_number_without_a_time_joins_the_stamped_rows() {
    let row = |n: u32| {
        format!(
            "time_ms:{},ECG:{}\n{}",
            10 * n,
            300 + n % 5,
            if n % 100 == 50 { "SpO2:88\n" } else { "" }
        )
    };
    let packets = streamed(&DEVICE, String::from_iter((0..400).map(row)).as_bytes(), 64).0;
    let (time_s, spo2) = timed(&packets, Kind::Spo2).pop().unwrap();
    assert_eq!(((100.0 * time_s).round(), spo2), (399.0, 88.0));
}

#[test]
fn a_board_whose_clock_starts_late_has_its_connection_logged_on_time() {
    let mut intake = Intake::new(
        [("port".into(), DeviceSettings::default())].into_iter(),
        Clock::default(),
    );
    let opened = Happening::Opened {
        port: 0,
        device: "text".into(),
        baud: 9600,
        doubt: None,
    };
    let mut packets = Vec::new();
    intake.accept(&Entry::new(0.0, opened), &mut packets);
    for n in 1..100 {
        let bytes = format!("time_ms:{},ECG:{}\n", 10_800_000 + 10 * n, 300 + n % 5).into();
        intake.accept(
            &Entry::new(f64::from(n) / 100.0, Happening::Bytes { port: 0, bytes }),
            &mut packets,
        );
    }
    let logged_s = packets.iter().find_map(|packet| match packet {
        Packet::Event(event) if event.text.contains("9600 baud") => Some(event.time_s),
        _ => None,
    });
    assert!((logged_s.unwrap() - 10_800.0).abs() < 0.1, "{logged_s:?}");
}

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn no_lines_panic_and_their_cutting_changes_nothing(
        text in r#"(HR|SpO2|ECG|i|time_ms|valid|LO\+|nan|bpm|°F|℃|é|1e|e9|1e999|[0-9]{1,4}|22:41:07| -> |[-+.,;:=%/|{}\[\]"'>!? \t]|\n|\n|\r\n){0,150}"#,
        piece in 1_usize..40,
    ) {
        let whole = streamed(&DEVICE, text.as_bytes(), usize::MAX);
        let cut = streamed(&DEVICE, text.as_bytes(), piece);
        prop_assert_eq!(whole.1.counts, cut.1.counts);
        for kind in [Kind::RawEcg, Kind::Pulse, Kind::Spo2] {
            prop_assert_eq!(format!("{:?}", timed(&whole.0, kind)), format!("{:?}", timed(&cut.0, kind)));
        }
    }

    #[test]
    fn any_text_at_all_is_read_without_a_panic(line in r"\PC{0,60}") {
        prop_assert!(Line::read(&line).fields().iter().all(|field| !field.value.is_infinite()));
    }
}
