//! The time in which nothing measured a condition is no part of its length.

use super::*;

/// 25 s of hypoxia on each side of a gap.
fn around(gap_s: f64) -> Engine {
    let before = [vec![97.0; 10], vec![70.0; 25]].concat();
    let after = [vec![70.0; 25], vec![97.0; 20]].concat();
    ended(
        Settings::default(),
        [
            samples(Kind::Spo2, 0.0, 1.0, before),
            samples(Kind::Spo2, 35.0 + gap_s, 1.0, after),
        ],
    )
}

#[test]
fn a_short_gap_is_left_out_of_one_alarm() {
    let engine = around(30.0);
    let summary = engine.summary();
    let [alarm] = alarms(&summary, EventKind::Hypoxia)[..] else {
        panic!("a short gap ends no alarm")
    };
    assert_eq!(
        (&*alarm.text, alarm.longest_s),
        ("Hypoxia for 50 s, SpO2 down to 70 %", 50.0)
    );
    let stretches = engine.status().stretches_of(alarm);
    assert_eq!(
        stretches
            .iter()
            .map(|stretch| stretch.duration_s())
            .sum::<f64>(),
        50.0
    );
}

#[test]
fn after_a_long_gap_the_alarm_sounds_at_once_and_counts_from_there() {
    let summary = around(1184.0).summary();
    let [first, second] = alarms(&summary, EventKind::Hypoxia)[..] else {
        panic!("the first ends as a lost signal")
    };
    assert_eq!(second.raised_s, 1219.0);
    for alarm in [first, second] {
        assert_near(alarm.longest_s, 25.0, 1.0);
    }
    assert_near(second.start_s, 1219.0, 1.0);
}

#[test]
fn a_wait_that_fills_across_a_long_gap_gives_an_alarm_that_starts_after_it() {
    let low = |start_s| samples(Kind::Spo2, start_s, 1.0, vec![85.0; 20]);
    let summary = run([low(0.0), low(1000.0)]);
    let alarm = alarms(&summary, EventKind::Limit)[0];
    assert_near(alarm.raised_s, 1009.0, 2.0);
    assert_near(alarm.start_s, 1000.0, 1.0);
    assert_near(alarm.longest_s, 20.0, 1.0);
}
