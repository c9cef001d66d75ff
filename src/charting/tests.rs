use serde_json::Value;

use super::Delivery;
use super::entries::{AlarmNews, Content, Entry};
use super::outbox::{Letter, Queue};
use super::{codes, fhir, hl7, http};
use crate::analysis::{Engine, Settings};
use crate::signal::{Alarm, Block, Change, EventKind, Grid, Kind, Packet, Vital};

fn entry(content: Content) -> Entry {
    Entry {
        id: "run-2".into(),
        bed: "a|b".into(),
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

fn letter(posted_s: f64, is_alarm: bool) -> Letter {
    Letter {
        id: format!("{posted_s} {is_alarm}"),
        text: String::new(),
        is_alarm,
        posted_s,
    }
}

#[test]
fn an_hour_is_held_with_alarms_first_and_a_loss_is_a_failure() {
    let mut queue = Queue::default();
    queue.add(letter(0.0, false));
    assert_eq!(queue.failure(9.0), None);
    for minute in 1..=62 {
        queue.add(letter(60.0 * f64::from(minute), minute == 30));
    }
    assert!(queue.failure(3720.0).unwrap().contains("being lost"));
    let mut minutes = Vec::new();
    while let Some(first) = queue.first().cloned() {
        queue.settle(&first, Delivery::Postponed("away".into()));
        queue.settle(&first, Delivery::Accepted);
        minutes.push((first.posted_s / 60.0) as u32);
    }
    assert_eq!(
        minutes,
        Vec::from_iter([30].into_iter().chain(2..30).chain(31..=62))
    );
    assert_eq!(queue.failure(3720.0), None);
}

#[test]
fn refused_numbers_stay_a_failure_though_an_alarm_gets_through() {
    let mut queue = Queue::default();
    queue.settle(
        &letter(0.0, false),
        Delivery::Refused("unknown patient".into()),
    );
    queue.settle(&letter(1.0, true), Delivery::Accepted);
    assert!(queue.failure(1.0).unwrap().contains("unknown patient"));
    queue.settle(&letter(2.0, false), Delivery::Accepted);
    assert_eq!(queue.failure(2.0), None);
}

#[test]
fn only_an_answer_that_shows_the_numbers_stored_is_a_success() {
    let outcome =
        r#"{"resourceType":"OperationOutcome","issue":[{"diagnostics":"no such patient"}]}"#;
    let by_entry = format!(
        r#"{{"resourceType":"Bundle","entry":[{{"response":{{"status":"400","outcome":{outcome}}}}}]}}"#
    );
    assert_eq!(
        http::verdict(200, r#"{"resourceType":"Bundle"}"#),
        Delivery::Accepted
    );
    assert_eq!(
        http::verdict(422, outcome),
        Delivery::Refused("no such patient (422)".into())
    );
    assert_eq!(
        http::verdict(200, &by_entry),
        Delivery::Refused("no such patient (400)".into())
    );
    for (status, body) in [(200, "<html>"), (401, ""), (429, ""), (503, "")] {
        assert!(matches!(
            http::verdict(status, body),
            Delivery::Postponed(_)
        ));
    }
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
