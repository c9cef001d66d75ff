//! What a hospital monitor says beyond its usual numbers: other labels, its own alarms, and its clock.

use super::monitor_tests::{CREATED, ge_record, messages, philips_result, said, stamped_ge_record};
use super::protocol::Item;
use super::tests::{hex, readings, streamed, timed, values};
use super::*;
use crate::signal::{EventKind, Kind, OwnAlarm, Packet, Priority, Reason};

fn philips_number(ticks: u32, id: &str, unit: &str, value: u8) -> Vec<u8> {
    philips_result(
        6,
        ticks,
        &[(0x0950, &format!("{id} 00 00 {unit} 00 00 00 {value:02X}"))],
    )
}

fn own_alarms(device: &'static Device, bytes: &[u8]) -> Vec<Vec<OwnAlarm>> {
    let of_packet = |packet| match packet {
        Packet::OwnAlarms(listed) => Some(listed.alarms),
        _ => None,
    };
    streamed(device, bytes, 999)
        .0
        .into_iter()
        .filter_map(of_packet)
        .collect()
}

#[test]
fn a_philips_number_is_known_under_each_of_its_labels() {
    for (id, unit, kind) in [
        ("F1 C0", "02 20", Kind::Spo2),
        ("4B CC", "02 20", Kind::Spo2),
        ("F0 9D", "0A A0", Kind::Pulse),
        ("F0 BD", "0F 20", Kind::AbpSystolic),
        ("4A 2A", "0F 20", Kind::AbpDiastolic),
        ("F0 C3", "0F 20", Kind::AbpMean),
        ("E0 04", "17 A0", Kind::Temperature),
    ] {
        assert_eq!(
            values("philips", &philips_number(0, id, unit, 38), kind),
            [Ok(38.0)],
            "{id}"
        );
    }
}

#[test]
fn a_valid_number_that_nothing_watches_is_listed() {
    let bytes = [("4A 47", "0F 20"), ("4B 48", "17 A0"), ("4B 60", "17 A0")]
        .map(|(id, unit)| philips_number(0, id, unit, 37))
        .concat();
    let unwatched = streamed(&philips::DEVICE, &bytes, 999).1.unwatched;
    let further = format!("a further {}", Kind::Temperature.label());
    assert_eq!(
        Vec::from_iter(unwatched),
        ["4A47 in mmHg".to_string(), further]
    );
}

#[test]
fn a_philips_is_asked_for_the_wave_of_a_femoral_line() {
    let mut dialogue = philips::DEVICE.dialogue(true);
    let welcome = [philips::frame(&[0x0e, 0]), philips::frame(&hex(CREATED))].concat();
    said(&mut *dialogue, &welcome, 0..1);
    let femoral = philips_number(0, "F0 BF", "0F 20", 70).repeat(2);
    let asked = messages(&said(&mut *dialogue, &femoral, 1..2));
    assert!(matches!(&asked[..], [choice] if choice.ends_with(&hex("00 02 50 00 00 02 F0 BC"))));
}

#[test]
fn the_philips_counter_wraps_without_a_gap() {
    let start = u32::MAX - 3 * 8192;
    let bytes: Vec<u8> = (0..8)
        .flat_map(|n| philips_number(start.wrapping_add(n * 8192), "4B B8", "02 20", 97))
        .collect();
    let spo2 = timed(&streamed(&philips::DEVICE, &bytes, 999).0, Kind::Spo2);
    assert_eq!(spo2.len(), 8);
    assert!(
        spo2.windows(2)
            .all(|pair| (pair[1].0 - pair[0].0 - 1.024).abs() < 1e-6)
    );
}

#[test]
fn a_philips_patient_alarm_is_relayed_and_an_unused_module_is_only_noted() {
    let asystole = "00 01 00 26 41 82 0C 05 04 00 00 00 00 00 00 00 00 00 02 04 00 14 00 00 00 00 00 00 00 00 00 00 00 08 00 2A 00 41 00 73 00 00";
    let unused = "00 01 00 12 4A 14 01 BA 00 01 00 00 00 00 00 00 00 00 02 01 00 00";
    let bytes = [
        philips_result(0x36, 0, &[(0x0902, asystole), (0x0904, unused)]),
        philips_result(0x36, 0, &[(0x0902, "00 00 00 00")]),
    ]
    .concat();
    let lists = own_alarms(&philips::DEVICE, &bytes);
    let [alarm] = &lists[0][..] else {
        panic!("{lists:?}")
    };
    assert_eq!(
        (alarm.key.kind, alarm.key.priority, &*alarm.text),
        (EventKind::Asystole, Priority::High, "As (device)")
    );
    assert_eq!(lists[1], []);
    let packets = streamed(&philips::DEVICE, &bytes, 999).0;
    let is_note = |packet: &&Packet| matches!(packet, Packet::Event(event) if event.text.contains("Alarm 442 of 4A14"));
    assert_eq!(packets.iter().filter(is_note).count(), 1);
}

#[test]
fn a_ge_femoral_line_is_an_artery_and_a_room_probe_is_not_the_patient() {
    let mut part = vec![0; 278];
    part[20..32].copy_from_slice(&hex("03 00 00 00 10 00 A0 0F D0 07 B8 0B"));
    part[90..98].copy_from_slice(&hex("03 00 00 00 09 00 34 08"));
    part[98..106].copy_from_slice(&hex("03 00 00 00 01 00 D2 0F"));
    let record = ge_record(0, 1, &part);
    assert_eq!(values("ge", &record, Kind::AbpMean), [Ok(30.0)]);
    assert_eq!(values("ge", &record, Kind::Temperature), [Ok(40.5)]);
}

#[test]
fn ge_airway_waves_are_in_tenths_and_the_lowest_sample_is_a_code() {
    let part = hex("02 00 00 00 00 00 2C 01 00 83");
    assert_eq!(
        values("ge", &ge_record(1, 13, &part), Kind::MaskPressure),
        [Ok(30.0), Err(Reason::Invalid)]
    );
    let flow_lps = values("ge", &ge_record(1, 14, &part), Kind::Flow)[0].unwrap();
    assert!((flow_lps - 0.5).abs() < 1e-6);
}

#[test]
fn a_ge_clock_that_is_set_leaves_no_gap_and_an_outage_does() {
    let second_of_pleth = [hex("64 00 00 00 00 00"), vec![0; 200]].concat();
    let end_s = |leap_s: i32, lost_records: u8| {
        let record = |n: u8| {
            let is_after = n >= 5;
            let stamp_s = 10_000 + i32::from(n) + if is_after { leap_s } else { 0 };
            stamped_ge_record(
                1,
                8,
                &second_of_pleth,
                n + lost_records * u8::from(is_after),
                stamp_s as u32,
            )
        };
        let bytes: Vec<u8> = (0..10).flat_map(record).collect();
        timed(&streamed(&ge::DEVICE, &bytes, 999).0, Kind::Pleth)
            .last()
            .unwrap()
            .0
            .round()
    };
    assert_eq!(
        [end_s(0, 0), end_s(3600, 0), end_s(-3600, 0), end_s(60, 60)],
        [10.0, 10.0, 10.0, 70.0]
    );
}

#[test]
fn ge_alarms_are_asked_for_and_go_by_their_colour() {
    let mut part = vec![0; 500];
    for (place, (text, colour)) in [("V Fib / V Tach", 3), ("Art Mean low", 2), ("Learning", 1)]
        .into_iter()
        .enumerate()
    {
        let entry = &mut part[10 + 98 * place..];
        entry[..text.len()].copy_from_slice(text.as_bytes());
        entry[82] = colour;
    }
    let record = ge_record(4, 1, &part);
    let keys: Vec<_> = own_alarms(&ge::DEVICE, &record)[0]
        .iter()
        .map(|alarm| (alarm.key.kind, alarm.key.priority))
        .collect();
    assert_eq!(
        keys,
        [
            (EventKind::VentricularFibrillation, Priority::High),
            (EventKind::DeviceAlarm, Priority::Medium)
        ]
    );
    let asked = ge::DEVICE.dialogue(true).turn(&record, 0.0);
    let requests = dialogue::Inbox::default().take(&asked, ge::unframe);
    assert!(
        requests
            .iter()
            .any(|request| request[14] == 4 && request[40] == 2)
    );
    let items = readings(
        "ge",
        &DeviceSettings::default(),
        &ge_record(4, 1, &part[..490]),
    )
    .1;
    assert!(matches!(items[..], [Item::Note(_), Item::Unwatched(_)]));
}

#[test]
fn a_nellcor_n595_heading_is_no_fault_and_its_low_battery_is_told() {
    let lines = b"29-Dec-17 07:18:57 97 66 20\r\nTIME  %SPO2  BPM  PA  Status\r\n29-Dec-17 07:18:59 97 66 20 LB\r\n";
    assert_eq!(
        streamed(&nellcor::DEVICE, lines, 999).1.counts.bad_frames,
        0
    );
    let lists = own_alarms(&nellcor::DEVICE, lines);
    assert_eq!(
        (lists[0].len(), lists[1][0].key.priority),
        (0, Priority::Low)
    );
}
