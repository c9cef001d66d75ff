//! Delays by depth, problems that return, care areas and settings.

use proptest::prelude::*;

use super::*;
use crate::analysis::engine::Engine;
use crate::analysis::vocabulary::{AlarmSetting, ChosenPriority};
use crate::signal::Origin;

fn with(name: &str, setting: AlarmSetting) -> Settings {
    Settings {
        alarms: [(name.into(), setting)].into(),
        ..Settings::default()
    }
}

fn delayed(name: &str, delay_s: f64) -> Settings {
    with(
        name,
        AlarmSetting {
            delay_seconds: Some(delay_s),
            ..AlarmSetting::default()
        },
    )
}

fn prioritised(name: &str, priority: ChosenPriority) -> Settings {
    with(
        name,
        AlarmSetting {
            priority: Some(priority),
            ..AlarmSetting::default()
        },
    )
}

#[test]
fn the_wait_is_as_the_manual_has_it_for_each_depth() {
    for (kind, usual, value, wait_s) in [
        (Kind::Spo2, 97.0, 89.0, 60.0),
        (Kind::Spo2, 97.0, 85.0, 30.0),
        (Kind::Spo2, 97.0, 80.0, 15.0),
        (Kind::Spo2, 97.0, 70.0, 5.0),
        (Kind::Pulse, 70.0, 122.0, 60.0),
        (Kind::Pulse, 70.0, 130.0, 30.0),
        (Kind::Pulse, 70.0, 145.0, 10.0),
        (Kind::Pulse, 70.0, 190.0, 3.0),
        (Kind::Pulse, 70.0, 28.0, 3.0),
        (Kind::AbpMean, 80.0, 45.0, 15.0),
        (Kind::AbpMean, 80.0, 30.0, 8.0),
    ] {
        let engine = ended(
            Settings::default(),
            [steps(kind, &[(usual, 10), (value, 100), (usual, 20)])],
        );
        assert_eq!(calls(&engine), [9.5 + wait_s], "{kind:?} of {value}");
    }
}

#[test]
fn seventy_that_touches_82_is_hypoxia_for_the_alarm_and_no_scored_episode() {
    let summary = run([steps(Kind::Spo2, &[(70.0, 9), (82.0, 1)].repeat(30))]);
    assert_eq!(
        story(&summary, EventKind::Hypoxia),
        [(4.5, Some(299.0), Some(Ended::Recovered), Priority::High)]
    );
    assert_eq!(
        (summary.alarms.len(), summary.oxygen.unwrap().episodes.len()),
        (1, 0)
    );
}

#[test]
fn one_desaturation_calls_once() {
    let spo2 = sampled(1.0, 200.0, |t| (62.0 + (t - 80.0).abs()).min(97.0));
    let engine = ended(Settings::default(), [samples(Kind::Spo2, 0.0, 1.0, spo2)]);
    let changes: Vec<_> = engine
        .alarm_changes()
        .iter()
        .map(|change| (change.change, change.alarm.kind))
        .collect();
    assert_eq!(
        changes,
        [
            (Change::Raised, EventKind::Limit),
            (Change::Renamed, EventKind::Hypoxia),
            (Change::Ended, EventKind::Hypoxia)
        ]
    );
}

#[test]
fn a_renamed_alarm_tells_the_length_of_the_hypoxia_and_not_of_the_whole_fall() {
    let spo2 = steps(
        Kind::Spo2,
        &[(97.0, 10), (85.0, 10), (75.0, 26), (97.0, 30)],
    );
    let summary = ended(Settings::default(), [spo2]).summary();
    let alarm = alarms(&summary, EventKind::Hypoxia)[0];
    assert!(alarm.first_raised_s.is_some());
    assert_eq!((alarm.start_s, alarm.longest_s), (10.0, 26.0));
    assert_eq!(&*alarm.text, "Hypoxia for 26 s, SpO2 down to 75 %");
    let ending = events(&summary, EventKind::AlarmCleared)[0];
    assert_eq!(&*ending.text, "Hypoxic episode ended after 26 s");
}

#[test]
fn the_stretches_of_an_alarm_leave_out_the_rests_between_its_returns() {
    let dips = [(84.0, 40), (96.0, 100), (84.0, 50), (96.0, 60), (84.0, 45)];
    let status = ended(Settings::default(), [steps(Kind::Spo2, &dips)]).status();
    let stretches = status.stretches_of(status.alarm_records.get(0).unwrap());
    let times_s = stretches
        .iter()
        .map(|stretch| (stretch.start_s, stretch.end_s));
    assert_eq!(
        Vec::from_iter(times_s),
        [(0.0, 40.0), (140.0, 190.0), (250.0, 294.0)]
    );
}

#[test]
fn a_problem_that_keeps_returning_is_one_record_until_it_stays_away() {
    let dips = |count| [(84.0, 40), (96.0, 100)].repeat(count);
    let spo2 = steps(Kind::Spo2, &[dips(4), vec![(96.0, 300)], dips(1)].concat());
    let engine = ended(Settings::default(), [spo2]);
    let records: Vec<_> = engine
        .summary()
        .alarms
        .iter()
        .map(|alarm| (alarm.start_s, alarm.end_s, alarm.recurrences))
        .collect();
    assert_eq!(records, [(0.0, Some(460.0), 3), (860.0, Some(900.0), 0)]);
    // The second is for returns that have added up to two minutes.
    assert_eq!(calls(&engine), [24.5, 449.0, 884.5]);
}

#[test]
fn a_sensor_that_keeps_coming_off_is_one_alarm_and_a_short_dropout_is_none() {
    let spo2 = |lost_s| {
        steps(
            Kind::Spo2,
            &[(97.0, 60), (0.0, lost_s), (97.0, 10)].repeat(5),
        )
    };
    assert_eq!(run([spo2(12)]).alarms.to_vec(), []);
    let [alarm] = &run([spo2(30)]).alarms.to_vec()[..] else {
        panic!()
    };
    assert_eq!(
        (alarm.kind, alarm.raised_s, alarm.recurrences),
        (EventKind::SignalLost, 79.0, 4)
    );
}

#[test]
fn equipment_that_keeps_failing_calls_twice() {
    let report = |second: u32| {
        let holds = Some(second.is_multiple_of(20));
        Packet::Report(Report {
            time_s: second.into(),
            kind: EventKind::BrokerLost,
            origin: Origin::Program,
            holds,
            text: "Broker".into(),
        })
    };
    let engine = ended(
        Settings::default(),
        (0..200)
            .step_by(10)
            .map(report)
            .chain([steps(Kind::Spo2, &[(97.0, 200)])]),
    );
    assert_eq!(calls(&engine), [0.0, 20.0]);
}

#[test]
fn an_answered_apnea_returns_in_silence_until_it_is_clearly_longer() {
    let packets = |last_s| {
        [
            apneas(&[16.0, last_s]),
            Packet::Action(90.0, Action::Acknowledge),
        ]
    };
    assert_eq!(calls(&ended(Settings::default(), packets(20.0))).len(), 1);
    let calls = calls(&ended(Settings::default(), packets(40.0)));
    assert!(matches!(calls[..], [_, 156.0..164.0]), "{calls:?}");
}

#[test]
fn delaying_or_silencing_an_alarm_changes_no_score() {
    let flow = || apneas(&[16.0; 10]);
    let usual = run([flow()]);
    assert_eq!(usual.breathing.as_ref().unwrap().apneas.len(), 10);
    for settings in [
        delayed("apnea", 30.0),
        prioritised("apnea", ChosenPriority::Off),
        sleep_lab(),
    ] {
        let summary = finished(engine(settings, [flow()]));
        assert_eq!(
            (
                summary.alarms.len(),
                events(&summary, EventKind::Apnea).len()
            ),
            (0, 10)
        );
        assert_eq!(summary.breathing, usual.breathing);
    }
    assert_eq!(events(&usual, EventKind::Apnea).len(), 10);
    let spo2 = || steps(Kind::Spo2, &[(97.0, 10), (75.0, 30), (97.0, 10)]);
    let summary = finished(engine(delayed("hypoxia", 60.0), [spo2()]));
    assert_eq!(
        (
            alarms(&summary, EventKind::Hypoxia).len(),
            events(&summary, EventKind::Hypoxia).len()
        ),
        (0, 1)
    );
    assert_eq!(summary.oxygen, run([spo2()]).oxygen);
}

#[test]
fn a_sleep_lab_is_woken_by_a_long_apnea_by_hypoxia_and_by_spo2_that_stays_low() {
    let first = |packet| {
        finished(engine(sleep_lab(), [packet]))
            .alarms
            .get(0)
            .map(|alarm| (alarm.kind, alarm.raised_s.round()))
    };
    assert_eq!(first(apneas(&[48.0])), None);
    assert_eq!(first(apneas(&[80.0])), Some((EventKind::Apnea, 120.0)));
    let dips = |good_s| {
        steps(
            Kind::Spo2,
            &[(82.0, 40), (74.0, 15), (95.0, good_s)].repeat(9),
        )
    };
    assert_eq!(first(dips(90)), None);
    assert_eq!(first(dips(30)), Some((EventKind::Limit, 220.0)));
    assert_eq!(
        first(steps(Kind::Spo2, &[(74.0, 30)])),
        Some((EventKind::Hypoxia, 19.0))
    );
    assert_eq!(
        first(steps(Kind::Spo2, &[(83.0, 200)])),
        Some((EventKind::Limit, 120.0))
    );
}

#[test]
fn delay_priority_and_latching_can_be_set_and_each_loosening_is_named() {
    let setting = AlarmSetting {
        delay_seconds: Some(20.0),
        priority: Some(ChosenPriority::Medium),
        latches: Some(false),
    };
    let status = ended(with("apnea", setting), [apneas(&[40.0])]).status();
    let alarm = status.alarm_records.get(0).unwrap();
    assert_eq!(
        (
            alarm.priority,
            (alarm.raised_s - alarm.start_s).round(),
            status.alarms.len()
        ),
        (Priority::Medium, 20.0, 0)
    );
    assert_eq!(
        status.loosened.words(),
        "Loosened: apnea after 20 s, apnea medium priority, apnea not latched"
    );
    let words = |settings| Engine::new(settings).status().loosened.words();
    assert_eq!(
        words(prioritised("extreme_rate", ChosenPriority::Off)),
        "OFF: bradycardia, tachycardia"
    );
    assert_eq!(
        words(Settings {
            hypoxia_spo2: 70.0,
            atrial_fibrillation_alarm: false,
            ..Settings::default()
        }),
        "OFF: atrial fibrillation. Loosened: hypoxia at 70 %"
    );
    assert_eq!(
        [
            sleep_lab(),
            delayed("spo2", 2.0),
            prioritised("leak", ChosenPriority::High)
        ]
        .map(words),
        [""; 3]
    );
}

#[test]
fn an_alarm_that_is_off_or_lowered_hides_no_lesser_one() {
    for priority in [ChosenPriority::Off, ChosenPriority::Low] {
        let summary = finished(engine(
            prioritised("hypoxia", priority),
            [steps(Kind::Spo2, &[(60.0, 100)])],
        ));
        assert_eq!(
            story(&summary, EventKind::Limit),
            [(4.5, None, None, Priority::High)]
        );
    }
}

#[test]
fn the_summary_names_the_setting_that_would_have_removed_most_and_it_does() {
    let spo2 = || steps(Kind::Spo2, &[(96.0, 800), (87.0, 100)].repeat(4));
    let burden = run([spo2()]).alarm_burden;
    let quietest = burden.quietest_setting.unwrap();
    assert_near(burden.per_hour.unwrap(), 4.0, 0.01);
    assert_eq!(
        (quietest.setting.as_str(), quietest.removes),
        ("limits.spo2.low = 85", 4)
    );
    let limits = [(
        Vital::Spo2,
        Limit {
            low: Some(85.0),
            high: None,
        },
    )]
    .into();
    assert_eq!(
        finished(engine(
            Settings {
                limits,
                ..Settings::default()
            },
            [spo2()]
        ))
        .alarms
        .len(),
        0
    );
    assert_eq!(
        run([steps(Kind::Spo2, &[(60.0, 900)])])
            .alarm_burden
            .quietest_setting,
        None
    );
}

#[test]
fn an_answered_hypoxia_covers_its_slow_recovery_and_its_returns_for_two_minutes() {
    let dips = [
        vec![(70.0, 30), (84.0, 40), (96.0, 60)],
        [(72.0, 30), (96.0, 60)].repeat(5),
    ]
    .concat();
    let engine = ended(
        Settings::default(),
        [
            steps(Kind::Spo2, &dips),
            Packet::Action(25.0, Action::Acknowledge),
        ],
    );
    let calls = calls(&engine);
    assert!(matches!(calls[..], [4.5, 149.0, 220.0..400.0]), "{calls:?}");
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    /// Whatever came before and whenever it was acknowledged, a value well beyond all of it sounds.
    #[test]
    fn no_acknowledgement_or_recurrence_hides_a_danger_that_has_become_worse(
        signal in 0..4_usize,
        history in prop::collection::vec((-8..16_i32, 1..90_usize), 1..12),
        answers in prop::collection::vec(0.0..1.0_f64, 0..6),
        last_answer_s in 0.5..30.0_f64,
    ) {
        // With the limit, and the step that is clearly worse. Its sign is the way of the danger.
        let (kind, limit, worse_by): (Kind, f32, f32) =
            [(Kind::Spo2, 90.0, -5.0), (Kind::Pulse, 120.0, 10.0), (Kind::AbpMean, 60.0, -7.5), (Kind::Etco2, 50.0, 7.5)][signal];
        let value = |excess: i32| (limit + worse_by / 5.0 * excess as f32).round();
        let mut stretches: Vec<(f32, usize)> = history.iter().map(|&(excess, seconds)| (value(excess), seconds)).collect();
        let onset_s = stretches.iter().map(|stretch| stretch.1).sum::<usize>() as f64;
        let deepest = history.iter().map(|stretch| stretch.0).max().unwrap_or(0);
        stretches.push((value(deepest.max(4) + 6), 60));
        let times_s = answers.iter().map(|share| share * (onset_s - 0.5)).chain([onset_s - last_answer_s]);
        let answers = times_s.filter(|&time_s| time_s > 0.0).map(|time_s| Packet::Action(time_s, Action::Acknowledge));
        let status = engine(Settings::default(), answers.chain([steps(kind, &stretches), Packet::Until(onset_s + 20.0)])).status();
        prop_assert!(status.alarms.iter().any(|shown| shown.is_active() && !shown.alarm.silenced), "{:?}", status.alarm_changes);
    }
}
