use serde_json::Value;

use super::answer::Answer;
use super::chart_file::ChartFile;
use super::delivery::Delivery;
use super::entry::{AlarmNews, Content, Entry};
use super::queue::{Letter, Queue};
use super::{answer, codes, fhir, hl7, mllp};
use crate::analysis::{Admission, Engine, Settings};
use crate::monitor::{Owner, StateFile};
use crate::signal::{Alarm, Block, Change, Entered, EventKind, Grid, Kind, Packet, Vital};

fn entry(content: Content) -> Entry {
    Entry {
        id: "run-2".into(),
        bed: "a|b".into(),
        admitted_utc: Some("stay".into()),
        patient: Some("T1".into()),
        is_simulated: true,
        time: chrono::DateTime::parse_from_rfc3339("2026-03-01T14:05:10+01:00").unwrap(),
        content,
    }
}

#[test]
fn numbers_have_their_code_their_unit_and_the_mark_of_simulation() {
    let numbers = entry(Content::Numbers(vec![
        (Vital::Temperature, 36.6),
        (Vital::Leak, 12.0),
    ]));
    let message = hl7::compose(&numbers).unwrap().unwrap();
    assert!(
        message
            .starts_with("MSH|^~\\&|bedside||||20260301140510+0100||ORU^R01^ORU_R01|run-2|D|2.6|")
    );
    assert!(message.contains("\rPV1||I|^^a\\F\\b\r"));
    assert!(
        message.contains(
            "\rOBX|2|NM|150344^MDC_TEMP^MDC|1.7.1.1|36.6|268192^MDC_DIM_DEGC^MDC|||||R\r"
        )
    );
    let bundle: Value = fhir::compose(&numbers).unwrap().unwrap().parse().unwrap();
    let [temperature, leak] = [0, 1].map(|number| &bundle["entry"][number]["resource"]);
    assert_eq!(temperature["valueQuantity"]["value"], 36.6);
    assert_eq!(temperature["meta"]["security"][0]["code"], "HTEST");
    assert!(temperature["category"].is_array() && leak["category"].is_null());
}

#[test]
fn entered_numbers_say_that_they_were_measured_by_hand() {
    let entered = entry(Content::Entered(
        Entered::new(Some(120.0), Some(80.0), Some(37.2)).unwrap(),
    ));
    let message = hl7::compose(&entered).unwrap().unwrap();
    let rows = message.split('\r').filter(|line| line.contains("|NM|"));
    let fields = Vec::from_iter(rows.map(|row| Vec::from_iter(row.split('|'))));
    assert_eq!(
        Vec::from_iter(fields.iter().map(|row| row[5])),
        ["120", "80", "37.2"]
    );
    assert!(
        fields
            .iter()
            .all(|row| row[17] == "MMEAS^manual-measurement^MDC")
    );
    let bundle: Value = fhir::compose(&entered).unwrap().unwrap().parse().unwrap();
    let [pressure, temperature] = [0, 1].map(|number| &bundle["entry"][number]["resource"]);
    assert_eq!(pressure["component"][1]["valueQuantity"]["value"], 80);
    assert_eq!(temperature["valueQuantity"]["value"], 37.2);
    assert!(
        [pressure, temperature]
            .iter()
            .all(|own| own["method"]["text"] == "Measured and entered by hand")
    );
}

#[test]
fn fhir_needs_a_label_that_is_an_id() {
    for patient in [None, Some("../Device/1".to_string())] {
        assert!(
            fhir::compose(&Entry {
                patient,
                ..entry(Content::Numbers(vec![(Vital::Spo2, 97.0)]))
            })
            .is_err()
        );
    }
}

#[test]
fn a_later_change_of_an_alarm_names_the_first_and_its_text_stays_text() {
    let news = AlarmNews {
        alarm: Alarm {
            end_s: Some(9.0),
            ..Alarm::new(EventKind::Asystole, 1.0, "no beat|^")
        },
        change: Change::Ended,
        first_id: Some("run-1".into()),
        is_latched: true,
        is_technical: false,
        value: None,
    };
    let message = hl7::compose(&entry(Content::Alarm(news))).unwrap().unwrap();
    let field = |start: &str, number| {
        message
            .split('\r')
            .find(|line| line.starts_with(start))
            .unwrap()
            .split('|')
            .nth(number)
            .unwrap()
    };
    assert_eq!(
        [
            field("OBR", 29),
            field("OBX|1", 5),
            field("OBX|3", 5),
            field("OBX|4", 5)
        ],
        ["^run-1&bedside", "no beat\\F\\\\S\\", "update", "latched"]
    );
}

#[test]
fn the_two_rso2_channels_have_codes_of_their_own_in_fhir() {
    let numbers = entry(Content::Numbers(vec![
        (Vital::Rso2, 61.0),
        (Vital::SecondRso2, 72.0),
    ]));
    let bundle: Value = fhir::compose(&numbers).unwrap().unwrap().parse().unwrap();
    for (position, channel) in ["rso2-1", "rso2-2"].into_iter().enumerate() {
        let codings = &bundle["entry"][position]["resource"]["code"]["coding"];
        assert_eq!(
            [&codings[0]["code"], &codings[1]["code"]],
            ["150328", channel]
        );
    }
}

fn numbers(id: &str) -> Entry {
    Entry {
        id: id.into(),
        ..entry(Content::Numbers(vec![(Vital::Spo2, 97.0)]))
    }
}

/// The start of an alarm, or with `first_id` its end.
fn alarm(id: &str, first_id: Option<&str>) -> Entry {
    let news = AlarmNews {
        alarm: Alarm::new(EventKind::Apnea, 0.0, "Apnea"),
        change: first_id.map_or(Change::Raised, |_| Change::Ended),
        first_id: first_id.map(String::from),
        is_latched: false,
        is_technical: false,
        value: None,
    };
    Entry {
        id: id.into(),
        ..entry(Content::Alarm(news))
    }
}

fn post(queue: &mut Queue, entry: Entry, now_s: f64) {
    let text = hl7::compose(&entry).unwrap().unwrap();
    queue.add(Letter::new(entry, text, now_s), now_s);
}

/// Tries whatever is due in each of these seconds. Returns the ids that were accepted.
fn carry(
    queue: &mut Queue,
    seconds: std::ops::Range<u32>,
    answer: impl Fn(&str) -> Delivery,
) -> Vec<String> {
    let mut accepted = Vec::new();
    for now_s in seconds.map(f64::from) {
        while let Some(id) = queue.next(now_s).map(|letter| letter.entry.id.clone()) {
            let delivery = answer(&id);
            accepted.extend((delivery == Delivery::Accepted).then(|| id.clone()));
            queue.settle(&id, delivery, now_s);
        }
    }
    accepted
}

fn later() -> Delivery {
    Delivery::deferred("disk full".into())
}

#[test]
fn an_hour_is_held_with_alarms_first_and_a_loss_is_a_failure() {
    let mut queue = Queue::default();
    post(&mut queue, numbers("0"), 0.0);
    assert_eq!(queue.failure(9.0), None);
    for minute in 1..=62 {
        let id = minute.to_string();
        let entry = if minute == 30 {
            alarm(&id, None)
        } else {
            numbers(&id)
        };
        post(&mut queue, entry, 60.0 * f64::from(minute));
    }
    assert!(queue.failure(3720.0).unwrap().contains("being lost"));
    carry(&mut queue, 3720..3750, |_| {
        Delivery::Unreachable("away".into())
    });
    let minutes = [30].into_iter().chain(2..30).chain(31..=62);
    assert_eq!(
        carry(&mut queue, 3750..3751, |_| Delivery::Accepted),
        Vec::from_iter(minutes.map(|minute| minute.to_string()))
    );
    assert_eq!(queue.failure(3751.0), None);
    assert_eq!(queue.notes, ["is back. Messages that it will never get: 2"]);
}

#[test]
fn the_end_of_an_alarm_is_held_however_long_the_receiver_is_away() {
    let mut queue = Queue::default();
    post(&mut queue, alarm("end", Some("start")), 0.0);
    post(&mut queue, numbers("new"), 9000.0);
    assert_eq!(
        carry(&mut queue, 9000..9001, |_| Delivery::Accepted),
        ["end", "new"]
    );
}

#[test]
fn a_receiver_that_takes_nothing_for_a_while_gets_everything_later_and_in_order() {
    let mut queue = Queue::default();
    let ids = Vec::from_iter((0..100).map(|second| second.to_string()));
    for (second, id) in (0..).zip(&ids) {
        post(&mut queue, numbers(id), second.into());
        carry(&mut queue, second..second + 1, |_| later());
    }
    assert_eq!(queue.failure(100.0).unwrap(), "gets no messages: disk full");
    assert_eq!(carry(&mut queue, 100..102, |_| Delivery::Accepted), ids);
    assert!(queue.notes.is_empty());
}

#[test]
fn a_message_that_always_fails_is_set_aside_reported_and_tried_again() {
    for bad in [numbers("bad"), alarm("bad", None)] {
        let mut queue = Queue::default();
        for entry in [bad, numbers("a"), numbers("b"), numbers("c")] {
            post(&mut queue, entry, 0.0);
        }
        let answer = |id: &str| {
            if id == "bad" {
                later()
            } else {
                Delivery::Accepted
            }
        };
        assert_eq!(carry(&mut queue, 0..13, answer), ["a", "b", "c"]);
        let report = "does not take one message, which is set aside: disk full";
        assert_eq!(queue.failure(13.0).unwrap(), report);
        post(&mut queue, numbers("d"), 13.0);
        assert_eq!(carry(&mut queue, 13..14, answer), ["d"]);
        assert_eq!(carry(&mut queue, 14..200, answer), [""; 0]);
        assert_eq!(
            (queue.failure(200.0), &queue.notes[..]),
            (None, &[report.to_string()][..])
        );
        assert_eq!(carry(&mut queue, 200..240, |_| Delivery::Accepted), ["bad"]);
    }
}

#[test]
fn several_messages_that_always_fail_hold_no_other_up() {
    let mut queue = Queue::default();
    for id in ["bad1", "bad2", "bad3", "a", "b"] {
        post(&mut queue, numbers(id), 0.0);
    }
    let answer = |id: &str| {
        if id.starts_with("bad") {
            later()
        } else {
            Delivery::Accepted
        }
    };
    assert_eq!(carry(&mut queue, 0..20, answer), ["a", "b"]);
}

#[test]
fn a_start_that_was_set_aside_is_not_sent_after_its_end() {
    let mut queue = Queue::default();
    for entry in [
        alarm("start", None),
        alarm("end", Some("start")),
        numbers("a"),
    ] {
        post(&mut queue, entry, 0.0);
    }
    let answer = |id: &str| {
        if id == "start" {
            later()
        } else {
            Delivery::Accepted
        }
    };
    assert_eq!(carry(&mut queue, 0..20, answer), ["a", "end"]);
    assert_eq!(carry(&mut queue, 20..200, |_| Delivery::Accepted), [""; 0]);
}

#[test]
fn nothing_is_sent_before_the_time_that_the_receiver_asks_for() {
    let mut queue = Queue::default();
    post(&mut queue, numbers("a"), 0.0);
    let busy = Delivery::Deferred {
        why: "busy".into(),
        wait_s: Some(120.0),
    };
    queue.settle("a", busy, 0.0);
    post(&mut queue, alarm("b", None), 1.0);
    assert!(queue.next(119.0).is_none() && queue.next(120.0).is_some());
    let noon = "Sun, 01 Mar 2026 12:00:00 GMT";
    assert_eq!(answer::wait_s(" 120", None, 0.0), Some(120.0));
    assert_eq!(
        answer::wait_s("Sun, 01 Mar 2026 12:00:45 GMT", Some(noon), 0.0),
        Some(45.0)
    );
    assert_eq!(answer::wait_s(noon, None, 1_772_366_390.0), Some(10.0));
    assert_eq!(answer::wait_s("soon", None, 0.0), None);
}

#[test]
fn refused_numbers_stay_a_failure_though_an_alarm_gets_through() {
    let mut queue = Queue::default();
    post(&mut queue, numbers("a"), 0.0);
    carry(&mut queue, 0..1, |_| {
        Delivery::Refused("unknown patient".into())
    });
    post(&mut queue, alarm("b", None), 20.0);
    carry(&mut queue, 20..21, |_| Delivery::Accepted);
    assert!(queue.failure(21.0).unwrap().contains("unknown patient"));
    post(&mut queue, numbers("c"), 22.0);
    carry(&mut queue, 22..23, |_| Delivery::Accepted);
    assert_eq!(queue.failure(23.0), None);
}

#[test]
fn a_mended_label_reaches_what_has_not_left_and_nothing_of_another_stay() {
    let mut queue = Queue::default();
    let earlier = Entry {
        admitted_utc: Some("earlier".into()),
        ..numbers("earlier")
    };
    for entry in [
        alarm("left", Some("gone")),
        alarm("start", None),
        alarm("end", Some("start")),
        earlier,
        numbers("a"),
    ] {
        post(&mut queue, entry, 0.0);
    }
    let admission = Admission {
        patient: Some("T2".into()),
        admitted_utc: Some("stay".into()),
    };
    let owner = Owner {
        admission,
        is_in_doubt: false,
    };
    // The receiver may already have stored what it has not answered yet.
    queue.under_way = Some("start".into());
    assert_eq!(queue.relabel(&owner, hl7::compose), [""; 0]);
    queue.settle("start", Delivery::Unreachable("it is off".into()), 0.0);
    assert_eq!(queue.relabel(&owner, hl7::compose), ["start"]);
    let is_mended = Vec::from_iter(
        queue
            .letters()
            .map(|letter| letter.text.contains("PID|||T2^")),
    );
    assert_eq!(is_mended, [false, true, true, false, true]);
}

#[test]
fn an_hl7_receivers_answer_is_final_only_if_the_message_is_at_fault() {
    let verdict = |code: &str| {
        mllp::verdict(format!("MSH|^~\\&|\rMSA|{code}|7|why").as_bytes(), "7").unwrap()
    };
    assert_eq!(
        ["AA", "CA"].map(verdict),
        [Delivery::Accepted, Delivery::Accepted]
    );
    assert!(
        ["AE", "CR"]
            .iter()
            .all(|code| verdict(code) == Delivery::Refused("why".into()))
    );
    assert!(
        ["AR", "CE"]
            .iter()
            .all(|code| verdict(code) == Delivery::deferred("why".into()))
    );
}

#[test]
fn only_an_answer_that_shows_the_numbers_stored_is_a_success() {
    let verdict = |status, body: &str| {
        Answer {
            status,
            body,
            wait_s: None,
        }
        .verdict()
    };
    let outcome =
        r#"{"resourceType":"OperationOutcome","issue":[{"diagnostics":"no such patient"}]}"#;
    let by_entry = |status| {
        let second = format!(r#"{{"response":{{"status":"{status}","outcome":{outcome}}}}}"#);
        format!(
            r#"{{"resourceType":"Bundle","entry":[{{"response":{{"status":"201 Created"}}}},{second}]}}"#
        )
    };
    assert_eq!(verdict(200, &by_entry(200)), Delivery::Accepted);
    assert_eq!(
        verdict(422, outcome),
        Delivery::Refused("no such patient (422)".into())
    );
    assert_eq!(
        verdict(200, &by_entry(400)),
        Delivery::Refused("no such patient (400)".into())
    );
    assert_eq!(
        verdict(200, outcome),
        Delivery::deferred("no such patient (200)".into())
    );
    let empty_bundle = r#"{"resourceType":"Bundle"}"#;
    for body in ["<html>", "", empty_bundle, &by_entry(503)] {
        assert!(
            matches!(verdict(200, body), Delivery::Deferred { .. }),
            "{body}"
        );
    }
    for status in [301, 302, 307, 401, 403, 408, 429, 500, 503] {
        assert!(
            matches!(verdict(status, ""), Delivery::Deferred { .. }),
            "{status}"
        );
    }
}

#[test]
fn a_chart_file_of_format_version_1_opens_and_only_for_its_own_receiver() {
    let file =
        StateFile::beside(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/chart-v1.json").into());
    let kept = ChartFile::read(&file, "The HL7 receiver at 127.0.0.1:2575").unwrap();
    let kinds = |entries: &[Entry]| {
        Vec::from_iter(
            entries
                .iter()
                .map(|entry| entry.alarm().unwrap().alarm.kind),
        )
    };
    assert!(kinds(&kept.open).contains(&EventKind::VentricularFibrillation));
    assert_eq!(kept.unsent[0].patient.as_deref(), Some("P17"));
    assert!(ChartFile::read(&file, "The HL7 receiver at 127.0.0.1:2576").is_err());
}

#[test]
fn a_limit_alarm_has_the_code_of_its_side() {
    for (per_minute, wanted) in [(45.0, "EVT_LO"), (135.0, "EVT_HI")] {
        let mut engine = Engine::new(Settings::default());
        let pulse = Block::new(Grid::from_rate(0.0, 1.0).slot(0), vec![per_minute; 200]);
        engine.push(Packet::Samples(Kind::Pulse, pulse));
        engine.finish();
        let alarms = engine.summary().alarms;
        let names = Vec::from_iter(alarms.iter().map(|alarm| codes::event(alarm).1));
        assert_eq!(names, [wanted]);
    }
}
