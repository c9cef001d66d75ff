//! The messages here are written from the makers' descriptions, and not by our simulators.

use proptest::prelude::*;

use super::backlog::Backlog;
use super::patient::PatientIdentity;
use super::*;
use crate::devices::DeviceSettings;
use crate::devices::protocol::Item;
use crate::devices::tests::{hex, player, readings, streamed, timed, values};
use crate::signal::{
    EventKind, Kind, OwnAlarmChange, OwnAlarmPhase, Packet, Priority, Reason, Side, Vital,
};

fn report(second: u32, bed: &str, rows: &str) -> Vec<u8> {
    let stamp = format!("2026030122{:02}{:02}", second / 60, second % 60);
    let text = format!(
        "MSH|^~\\&|X||||{stamp}||ORU^R01|{second}|P|2.6\rPID|||4711||Okafor^Ada||19510203\rPV1||I|ICU^^{bed}\rOBR|1||||||{stamp}\r{rows}\r"
    );
    frame(text.as_bytes())
}

fn spo2(pct: u32) -> String {
    format!("OBX||NM|150456^^MDC|1.3.1.1|{pct}|262688^^MDC|||||R")
}

fn items(bytes: &[u8]) -> Vec<Item> {
    readings("hl7", &DeviceSettings::default(), bytes).1
}

fn own_alarms(bytes: &[u8]) -> Vec<Vec<(EventKind, Priority)>> {
    let list = |item| match item {
        Item::OwnAlarms(alarms) => Some(
            alarms
                .iter()
                .map(|alarm| (alarm.key.kind, alarm.key.priority))
                .collect(),
        ),
        _ => None,
    };
    items(bytes).into_iter().filter_map(list).collect()
}

#[test]
fn fields_are_split_before_they_are_unescaped() {
    let message = Message::parse(
        b"MSH|^~\\&|a\\F\\b^\\X41\\\\T\\^138\\^\xdd\xca\xc3^caf\xe9|\"\"|||20260301220000123+0100",
    )
    .unwrap();
    let texts = Vec::from_iter(message.header(3).components().map(|part| part.text()));
    assert_eq!(texts, ["a|b", "A&", "138\\", "ЭКГ", "café"]);
    assert!(message.header(4).is_empty());
    assert_eq!(message.header(7).stamp_s(), Some(1_772_402_400.123));
    assert_eq!(escape("a|^~\\&\r"), r"a\F\\S\\R\\E\\T\ ");
}

#[test]
fn a_number_goes_by_its_code_its_path_and_its_unit() {
    let rows = "OBX||NM|147842^^MDC|1.6.3.147842|60|264864^^MDC\rOBX||NM|147842^^MDC|1.7.4.147842|87|264864^^MDC\r\
        OBX||NM|150344^^MDC|1.2.1.150344|104|266560^^MDC\rOBX||NM|0002-4a17^ABPm^MDIL||10|0004-0f03^kPa^MDIL\r\
        OBX||NM|150456^^MDC||97|266016^^MDC";
    let (numbers, items) = readings("hl7", &DeviceSettings::default(), &report(0, "1", rows));
    assert_eq!(
        numbers,
        [
            (Kind::DeviceHeartRate, Ok(87.0)),
            (Kind::Temperature, Ok(40.0)),
            (Kind::AbpMean, Ok(10.0 * 7.500_62))
        ]
    );
    assert!(items.contains(&Item::Unwatched("SpO2 in an unknown unit".into())));
}

#[test]
fn every_way_to_say_no_reading_is_none() {
    let rows = [
        "97|262688|||||R",
        "|262688|||||R",
        "97|262688|||||X",
        "97|262688||INV|||R",
        "(75)|262688|||||R",
    ];
    let bytes: Vec<u8> = (0..)
        .zip(rows)
        .flat_map(|(second, row)| report(second, "1", &format!("OBX||NM|150456^^MDC||{row}")))
        .collect();
    assert_eq!(
        values("hl7", &bytes, Kind::Spo2),
        [[Ok(97.0)].as_slice(), &[Err(Reason::Invalid); 4]].concat()
    );
}

#[test]
fn a_cuff_reading_counts_once_and_not_at_all_from_yesterday() {
    let cuff = |stamp: &str| {
        let row =
            |(code, mmhg)| format!("\rOBX||NM|{code}^^MDC||{mmhg}|266016^^MDC|||||R|||{stamp}");
        spo2(97)
            + &[(150_021, 120), (150_022, 80), (150_023, 93)]
                .map(row)
                .concat()
    };
    let stamps = [
        "20260228230000",
        "20260301215000",
        "20260301215000",
        "20260301220002",
    ];
    let bytes: Vec<u8> = (0..)
        .zip(stamps)
        .flat_map(|(second, stamp)| report(second, "1", &cuff(stamp)))
        .collect();
    let age = |item| {
        if let Item::Pressure(reading) = item {
            Some(reading.is_old)
        } else {
            None
        }
    };
    assert_eq!(
        Vec::from_iter(items(&bytes).into_iter().filter_map(age)),
        [true, false]
    );
}

#[test]
fn a_wave_has_its_scale_its_invalid_sample_and_the_hole_of_a_lost_message() {
    let rows = "OBX||NA|131330^^MDC|1.7.6.131330|100^32767^-50^0\rOBX||NM|0^MDC_ATTR_SAMP_RATE^MDC|1.7.6.131330.1|4\r\
        OBX||NM|2327^MDC_ATTR_NU_MSMT_RES^MDC|1.7.6.131330.2|10|266419^^MDC\rOBX||NM|196660^MDC_EVT_INOP^MDC|1.7.6.131330.3|32767";
    let bytes = [0, 1, 3].map(|second| report(second, "1", rows)).concat();
    assert_eq!(
        values("hl7", &bytes, Kind::Ecg)[..4],
        [Ok(1.0), Err(Reason::LeadOff), Ok(-0.5), Ok(0.0)]
    );
    let ecg = timed(&streamed(&DEVICE, &bytes, 7).0, Kind::Ecg);
    assert_eq!([ecg[0].0, ecg[4].0, ecg[8].0], [0.0, 1.0, 3.0]);
}

#[test]
fn a_slow_feeds_number_is_gone_with_the_first_message_that_lacks_it() {
    let bytes = [
        report(0, "1", &spo2(97)),
        report(60, "1", &spo2(96)),
        report(120, "1", ""),
    ]
    .concat();
    assert_eq!(
        values("hl7", &bytes, Kind::Spo2),
        [Ok(97.0), Ok(96.0), Err(Reason::NoSignal)]
    );
}

#[test]
fn philips_lists_its_alarms_in_each_report() {
    let listed = "OBX||TX|1^RedAlarm^MDIL-ALERT||***xTachy 142>140\rOBX||TX|6^SoftInop^MDIL-ALERT||Cannot Analyze QT";
    assert_eq!(
        own_alarms(&[report(0, "1", listed), report(5, "1", "")].concat()),
        [
            vec![
                (EventKind::Tachycardia, Priority::High),
                (EventKind::DeviceAlarm, Priority::Info)
            ],
            vec![]
        ]
    );
}

fn changes(bytes: &[u8]) -> Vec<OwnAlarmChange> {
    let change = |item| match item {
        Item::OwnAlarmChange(change) => Some(*change),
        _ => None,
    };
    items(bytes).into_iter().filter_map(change).collect()
}

fn alarm_message(order: &str, flags: &str, rows: &str) -> Vec<u8> {
    let event = "OBX|1|CWE|196616^MDC_EVT_ALARM^MDC|1.7.0.1.1|199684^MDC_EVT_ECG_ASYSTOLE^MDC";
    let source = "OBX|2|NM|147842^MDC_ECG_HEART_RATE^MDC|1.7.0.1.2|0|264864";
    frame(format!("MSH|^~\\&|X||||20260301220000||ORU^R40|1|P|2.6\r{order}\r{event}|||{flags}\r{source}\r{rows}\r").as_bytes())
}

#[test]
fn an_alarm_message_is_a_change_and_its_number_is_no_reading() {
    let rows = |phase| format!("OBX|3|ST|68481||{phase}\rOBX|6|ST|68484||PH\rOBX|7|ST|68485||SP");
    let bytes = ["start", "continue", "end"]
        .map(|phase| alarm_message("", "", &rows(phase)))
        .concat();
    let found = changes(&bytes);
    assert_eq!(
        Vec::from_iter(found.iter().map(|change| change.phase)),
        [
            OwnAlarmPhase::Start,
            OwnAlarmPhase::Continue,
            OwnAlarmPhase::End
        ]
    );
    let key = found[0].alarm.key;
    assert_eq!(
        (key.kind, key.priority),
        (EventKind::Asystole, Priority::High)
    );
    assert_eq!(values("hl7", &bytes, Kind::DeviceHeartRate), []);
}

#[test]
fn a_priority_and_a_type_are_read_from_the_flags_unless_they_have_rows() {
    let read = |flags, rows| {
        let key = changes(&alarm_message("", flags, rows))[0].alarm.key;
        (key.priority, key.is_technical)
    };
    assert_eq!(read("L~PM~SP", ""), (Priority::Medium, false));
    // A technical alarm sounds a step lower.
    assert_eq!(read("A~PL~ST", ""), (Priority::Info, true));
    assert_eq!(
        read("A~PL~ST", "OBX|6|ST|68484||PH\rOBX|7|ST|68485||SP"),
        (Priority::High, false)
    );
    assert_eq!(read("", ""), (Priority::High, false));
}

#[test]
fn an_alarms_messages_stay_linked_though_their_ids_are_not_recorded() {
    let later = format!("OBR|1||4711-b{}^4711-a&X", "|".repeat(26));
    let bytes = [
        alarm_message("OBR|1||4711-a^X", "", ""),
        alarm_message(&later, "", ""),
    ]
    .concat();
    let received = Reception::new(None).take(&bytes, String::new, &mut Vec::new());
    let kept: Vec<u8> = received
        .into_iter()
        .flat_map(|message| message.framed(1.0))
        .collect();
    assert!(!String::from_utf8_lossy(&kept).contains("4711"));
    for found in [changes(&bytes), changes(&kept)] {
        assert!(
            found[0].id.is_some() && found[0].id == found[1].first_id && found[1].id != found[0].id
        );
    }
}

#[test]
fn a_body_temperature_and_a_ventilators_rate_are_read() {
    let rows = "OBX||NM|150364^^MDC||40.5|268192^^MDC\rOBX||NM|151586^^MDC||14|264928^^MDC";
    assert_eq!(
        readings("hl7", &DeviceSettings::default(), &report(0, "1", rows)).0,
        [
            (Kind::Temperature, Ok(40.5)),
            (Kind::DeviceBreathRate, Ok(14.0))
        ]
    );
}

#[test]
fn a_technical_alarm_of_pds_has_the_priority_of_its_level() {
    let rows =
        "OBX||CE|1||7^Battery\rOBX||CE|2||8^Module\rOBX||CE|3||458^Cuff\rOBX||CE|4||5^Lead off";
    let bytes = frame(format!("MSH|^~\\&|||||||ORU^R01|56|P|2.3.1|\r{rows}\r").as_bytes());
    let items = readings("mindray", &DeviceSettings::default(), &bytes).1;
    let [Item::OwnAlarms(alarms)] = &items[..] else {
        panic!("{items:?}")
    };
    assert_eq!(
        Vec::from_iter(alarms.iter().map(|alarm| alarm.key.priority)),
        [
            Priority::Medium,
            Priority::Low,
            Priority::Info,
            Priority::Low
        ]
    );
}

#[test]
fn only_the_wanted_bed_is_read() {
    let bytes = [
        report(0, "1", &spo2(97)),
        report(0, "&2", &spo2(60)),
        report(1, "1", &spo2(96)),
    ]
    .concat();
    let settings = DeviceSettings {
        bed: Some("2".into()),
        ..DeviceSettings::default()
    };
    assert_eq!(
        readings("hl7", &settings, &bytes).0,
        [(Kind::Spo2, Ok(60.0))]
    );
}

#[test]
fn a_message_is_acknowledged_and_loses_whatever_names_the_patient() {
    let rows = format!(
        "{}\rOBX||ST|1^Nurse||Okafor\rOBX||NM|2^Born||19510203\rNTE|1||Okafor",
        spo2(97)
    );
    let mut answer = Vec::new();
    let mut received = Reception::new(None).take(
        &report(7, "4", &rows),
        || "20260301220000+0000".into(),
        &mut answer,
    );
    assert!(
        String::from_utf8(answer)
            .unwrap()
            .ends_with("|ACK^R01^ACK|20260301220000000001|P|2.6\rMSA|AA|7\r\x1c\r")
    );
    assert_eq!(received[0].bed.name, "4");
    let kept = received.remove(0).framed(1.0);
    let text = String::from_utf8_lossy(&kept);
    assert!(
        ["Okafor", "Ada", "1951", "4711"]
            .iter()
            .all(|detail| !text.contains(detail)),
        "{text}"
    );
    assert_eq!(values("hl7", &kept, Kind::Spo2), [Ok(97.0)]);
}

#[test]
fn a_captures_patient_changes_with_the_number_or_the_name_and_not_when_a_detail_is_filled_in() {
    let identity = |fields: &str| {
        PatientIdentity::of(
            &Message::parse(format!("MSH|^~\\&|\rPID|||{fields}").as_bytes()).unwrap(),
        )
    };
    let mut patient = PatientIdentity::default();
    let changes = ["||Ada", "1||Ada", "1||Adah", "\"\"", "2||Adah", "||Ben"]
        .map(|fields| patient.change_to(identity(fields)));
    assert_eq!(changes, [false, false, true, false, true, true]);
}

/// The stamps that are let through, of messages that each have a stamp and a time of arrival.
fn current(messages: impl IntoIterator<Item = (f64, f64)>) -> Vec<f64> {
    let mut backlog = Backlog::default();
    let mut passed = Vec::new();
    for (stamp_s, now_s) in messages {
        passed.extend(std::iter::from_fn(|| backlog.next(now_s)));
        backlog.offer(stamp_s, Some(stamp_s), now_s);
    }
    passed.extend(std::iter::from_fn(|| backlog.next(f64::MAX)));
    passed
}

#[test]
fn a_backlog_is_left_out_at_the_start_and_after_an_outage() {
    let burst = |from: u32, to: u32| {
        (from..=to).map(move |minute| {
            (
                60.0 * f64::from(minute),
                60.0 * f64::from(to) + 0.01 * f64::from(minute - from),
            )
        })
    };
    assert_eq!(
        current(burst(0, 30).chain(burst(31, 31)).chain(burst(32, 50))),
        [1800.0, 1860.0, 3000.0]
    );
}

#[test]
fn a_clock_that_is_set_costs_a_few_seconds_at_most() {
    for step_s in [-3600.0, 3600.0] {
        let messages = (0..60)
            .map(f64::from)
            .map(|now_s| (if now_s < 20.0 { now_s } else { now_s + step_s }, now_s));
        assert!(current(messages).len() >= 55);
    }
}

#[test]
fn one_message_that_is_stamped_an_hour_ahead_costs_no_other() {
    let stamp_s = |now_s: f64| if now_s == 20.0 { now_s + 3600.0 } else { now_s };
    let messages = (0..60).map(f64::from).map(|now_s| (stamp_s(now_s), now_s));
    assert_eq!(current(messages).len(), 60);
}

#[test]
fn pds_has_its_own_order_of_pressures_and_its_own_mark_for_no_reading() {
    let numbers =
        |rows: &str| frame(format!("MSH|^~\\&|||||||ORU^R01|204|P|2.3.1|\r{rows}\r").as_bytes());
    let bytes = [
        numbers("OBX||NM|501^Mean|2116|90\rOBX||NM|502^Dia|2116|75"),
        numbers("OBX||NM|501^Mean|2116|-100"),
    ]
    .concat();
    assert_eq!(
        readings("mindray", &DeviceSettings::default(), &bytes).0,
        [
            (Kind::AbpMean, Ok(90.0)),
            (Kind::AbpDiastolic, Ok(75.0)),
            (Kind::AbpMean, Err(Reason::Invalid))
        ]
    );
}

#[test]
fn a_pds_wave_is_unpacked_and_its_checksum_is_checked() {
    let scale = frame(b"MSH|^~\\&|||||||ORU^R01|161|P|2.3.1|\rOBX||CD|2153^CHN|1|1101^II^0.5&mv^1.0&128^256^0&255\r");
    // The block is 78 30 04 4D 01 00 02 00, and the counts 80 and 82.
    let wave = |sum: &str| {
        frame(
            &[
                &b"MSH|^~\\&|||||||ORU^R01|157|P|2.3.1|\rZMW|"[..],
                &hex(&format!("{sum} 84 CD 81 80 82 80 80 80 82 80 80 80 80 86")),
            ]
            .concat(),
        )
    };
    assert_eq!(
        values(
            "mindray",
            &[scale.clone(), wave("F8 B0")].concat(),
            Kind::Ecg
        ),
        [Ok(0.0), Ok(1.0)]
    );
    assert_eq!(
        values("mindray", &[scale, wave("F8 B1")].concat(), Kind::Ecg),
        []
    );
}

#[test]
fn a_frame_over_a_megabyte_is_dropped_and_the_next_is_read() {
    let bytes = [
        vec![START],
        vec![b'x'; LONGEST_FRAME_BYTES + 9],
        vec![END],
        report(0, "1", &spo2(97)),
    ]
    .concat();
    assert_eq!(
        timed(&streamed(&DEVICE, &bytes, 65_536).0, Kind::Spo2).len(),
        1
    );
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn no_damage_to_a_feed_makes_a_panic_or_a_time_that_is_no_number(changes in prop::collection::vec((any::<usize>(), prop_oneof![any::<u8>(), prop::sample::select(b"|^~\\&\r\x0b\x1c-.09".to_vec())]), 1..60)) {
        static CAPTURES: std::sync::LazyLock<[Vec<u8>; 2]> = std::sync::LazyLock::new(|| [&DEVICE, &MINDRAY].map(|device| player(device, device.rate_hz).bytes_until(5.0, &[])));
        for (device, capture) in [&DEVICE, &MINDRAY].into_iter().zip(&*CAPTURES) {
            let mut bytes = capture.clone();
            for &(place, byte) in &changes { bytes[place % capture.len()] = byte; }
            let received = Reception::new(None).take(&bytes, String::new, &mut Vec::new());
            let kept: Vec<u8> = received.into_iter().flat_map(|message| message.framed(1.0)).collect();
            for bytes in [bytes, kept] {
                let is_sound = |packet: &Packet| !matches!(packet, Packet::Samples(_, block) if block.values.is_empty() || !block.last_s().is_finite());
                prop_assert!(streamed(device, &bytes, 999).0.iter().all(is_sound));
            }
        }
    }
}

#[test]
fn a_limit_alarm_names_its_number_and_its_side_by_their_codes() {
    let limit = |event: u32, source: u32| {
        let rows = format!(
            "OBX|1|CWE|196616^^MDC|1|{event}^Zu tief^MDC|||PM~SP\rOBX|2|NM|{source}^^MDC|1|84"
        );
        let message = format!("MSH|^~\\&|X||||20260301220000||ORU^R40|1|P|2.6\rOBR|1\r{rows}\r");
        let limit = changes(&frame(message.as_bytes()))[0].alarm.key.limit?;
        Some((limit.vital, limit.side))
    };
    assert_eq!(limit(196_674, 150_456), Some((Vital::Spo2, Side::Low)));
    assert_eq!(
        limit(196_648, 147_842),
        Some((Vital::HeartRate, Side::High))
    );
    assert_eq!(limit(196_674, 150_364), None);
}
