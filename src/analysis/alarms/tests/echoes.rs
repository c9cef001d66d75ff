//! A monitor's own limit alarm and ours are one call.

use super::*;
use crate::signal::{OwnAlarm, OwnAlarmKey, OwnAlarms, PassedLimit, Side};

const LOW_SPO2: PassedLimit = PassedLimit {
    vital: Vital::Spo2,
    side: Side::Low,
};

fn monitor_alarms(limit: PassedLimit, priority: Priority, start_s: f64, end_s: f64) -> [Packet; 2] {
    let key = OwnAlarmKey {
        kind: EventKind::DeviceAlarm,
        code: 1,
        priority,
        is_technical: false,
        limit: Some(limit),
    };
    let alarm = OwnAlarm {
        key,
        text: "Its own words".into(),
    };
    [(start_s, vec![alarm]), (end_s, Vec::new())].map(|(time_s, alarms)| {
        Packet::OwnAlarms(OwnAlarms {
            time_s,
            port: 0,
            alarms,
        })
    })
}

/// SpO2 is `value` from 10 s to 110 s.
fn beside(value: f32, others: impl IntoIterator<Item = Packet>) -> Engine {
    let spo2 = steps(Kind::Spo2, &[(97.0, 10), (value, 100), (97.0, 100)]);
    ended(Settings::default(), others.into_iter().chain([spo2]))
}

#[test]
fn ours_takes_over_the_monitors_alarm_without_a_second_call() {
    for priority in [Priority::Medium, Priority::High] {
        let engine = beside(85.0, monitor_alarms(LOW_SPO2, priority, 20.0, 120.0));
        assert_eq!(calls(&engine), [20.0]);
        let [alarm] = &engine.summary().alarms.to_vec()[..] else {
            panic!("one problem is one record")
        };
        assert_eq!(
            (alarm.kind, alarm.vital, alarm.side),
            (EventKind::Limit, Some(Vital::Spo2), Some(Side::Low))
        );
        assert_eq!(
            (alarm.priority, alarm.worst, alarm.from_device),
            (priority, Some(85.0), false)
        );
        assert_eq!(
            (alarm.start_s, alarm.first_raised_s, alarm.end_s),
            (10.0, Some(20.0), Some(110.0))
        );
    }
}

#[test]
fn the_monitors_alarm_is_no_news_after_ours_unless_it_is_graver() {
    let after_ours = |priority| {
        calls(&beside(
            85.0,
            monitor_alarms(LOW_SPO2, priority, 60.0, 120.0),
        ))
    };
    assert_eq!(after_ours(Priority::Medium), [39.5]);
    assert_eq!(after_ours(Priority::High), [39.5, 60.0]);
}

#[test]
fn ours_calls_again_where_it_finds_the_problem_graver() {
    let engine = beside(
        75.0,
        monitor_alarms(LOW_SPO2, Priority::Medium, 12.0, 112.0),
    );
    assert_eq!(calls(&engine), [12.0, 19.5]);
    assert_eq!(engine.summary().alarms.len(), 1);
}

#[test]
fn a_monitors_alarm_sounds_where_ours_is_silent_or_long_over() {
    let within_our_limits = beside(
        92.0,
        monitor_alarms(LOW_SPO2, Priority::Medium, 20.0, 120.0),
    );
    assert_eq!(calls(&within_our_limits), [20.0]);
    let outlasting = beside(
        85.0,
        monitor_alarms(LOW_SPO2, Priority::Medium, 60.0, 200.0),
    );
    assert_eq!(calls(&outlasting), [39.5, 129.0]);
}

#[test]
fn a_monitors_alarm_for_another_number_or_the_other_limit_is_never_hidden() {
    let high = PassedLimit {
        side: Side::High,
        ..LOW_SPO2
    };
    let of_heart = PassedLimit {
        vital: Vital::HeartRate,
        ..LOW_SPO2
    };
    for limit in [high, of_heart] {
        assert_eq!(
            calls(&beside(
                85.0,
                monitor_alarms(limit, Priority::Medium, 60.0, 120.0)
            )),
            [39.5, 60.0]
        );
    }
}

#[test]
fn an_answer_to_the_monitors_alarm_stands_only_for_the_value_at_that_time() {
    let calls_after = |answered_pct| {
        let spo2 = steps(Kind::Spo2, &[(97.0, 10), (answered_pct, 15), (82.0, 60)]);
        let answer = Packet::Action(20.0, Action::Acknowledge);
        let alarms = monitor_alarms(LOW_SPO2, Priority::Medium, 12.0, 200.0);
        calls(&ended(
            Settings::default(),
            alarms.into_iter().chain([spo2, answer]),
        ))
        .len()
    };
    assert_eq!([83.0, 88.0, 93.0].map(calls_after), [1, 2, 2]);
}

#[test]
fn a_graver_finding_of_ours_calls_though_the_monitors_limit_alarm_was_answered() {
    let slow = PassedLimit {
        vital: Vital::BreathRate,
        side: Side::Low,
    };
    let alarms = monitor_alarms(slow, Priority::High, 62.0, 200.0);
    let others = [apneas(&[30.0]), Packet::Action(64.0, Action::Acknowledge)];
    let calls = calls(&ended(
        Settings::default(),
        alarms.into_iter().chain(others),
    ));
    assert!(matches!(calls[..], [62.0, 68.0..72.0, ..]), "{calls:?}");
}
