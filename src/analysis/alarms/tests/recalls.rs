//! When a problem that returns calls again.

use super::*;

fn changes(engine: &Engine) -> Vec<(f64, Change)> {
    let calling = engine
        .alarm_changes()
        .iter()
        .filter(|change| change.change.sounds());
    calling
        .map(|change| (change.time_s, change.change))
        .collect()
}

/// 87 % calls at 49.5 s and recovers, and `value` follows at 120 s.
fn returning(value: f32, seconds: usize, answer_s: Option<f64>) -> Engine {
    let spo2 = steps(
        Kind::Spo2,
        &[(87.0, 60), (96.0, 60), (value, seconds), (96.0, 30)],
    );
    let answer = answer_s.map(|time_s| Packet::Action(time_s, Action::Acknowledge));
    ended(Settings::default(), answer.into_iter().chain([spo2]))
}

#[test]
fn a_return_that_is_clearly_worse_calls_again_answered_or_not() {
    for answer_s in [None, Some(90.0)] {
        let changes = changes(&returning(81.0, 420, answer_s));
        assert!(
            matches!(
                changes[..],
                [(49.5, Change::Raised), (125.0..140.0, Change::Escalated)]
            ),
            "{changes:?}"
        );
    }
}

#[test]
fn a_return_that_lasts_two_minutes_calls_again_once_answered_or_not() {
    for answer_s in [None, Some(90.0)] {
        let changes = changes(&returning(87.0, 420, answer_s));
        assert!(
            matches!(
                changes[..],
                [(49.5, Change::Raised), (239.0..=240.0, Change::Reminder)]
            ),
            "{changes:?}"
        );
    }
}

#[test]
fn a_short_return_that_is_no_worse_calls_nobody() {
    for answer_s in [None, Some(90.0)] {
        assert_eq!(calls(&returning(85.0, 90, answer_s)), [49.5]);
    }
}

#[test]
fn an_answered_apnea_keeps_the_next_ones_quiet_for_two_minutes_by_the_clock() {
    // The pauses begin at 60, 136 and 212 s, and the first is over when it is acknowledged.
    let packets = [
        apneas(&[16.0; 3]),
        Packet::Action(90.0, Action::Acknowledge),
    ];
    let changes = changes(&ended(Settings::default(), packets));
    assert!(
        matches!(
            changes[..],
            [(_, Change::Raised), (219.0..224.0, Change::Reminder)]
        ),
        "{changes:?}"
    );
}

#[test]
fn a_high_alarm_that_nobody_answers_is_left_to_the_pagers_own_repeats() {
    assert_eq!(
        calls(&ended(Settings::default(), [apneas(&[16.0; 12])])).len(),
        1
    );
}
