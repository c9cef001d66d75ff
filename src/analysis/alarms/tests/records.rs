//! How an alarm is raised, answered and ended, and what its record then says.

use super::*;

#[test]
fn a_brief_dip_is_no_alarm() {
    assert_eq!(
        run([steps(
            Kind::Spo2,
            &[(95.0, 1), (85.0, 4), (95.0, 1), (85.0, 1), (95.0, 1)]
        )])
        .alarms
        .to_vec(),
        []
    );
}

#[test]
fn hovering_at_the_limit_is_one_alarm() {
    let spo2 = [[89.0; 70].as_slice(), &[90.0, 89.0].repeat(10), &[91.0; 9]].concat();
    let summary = run([samples(Kind::Spo2, 0.0, 1.0, spo2)]);
    assert_eq!(
        story(&summary, EventKind::Limit),
        [(59.5, Some(90.0), Some(Ended::Recovered), Priority::Medium)]
    );
}

#[test]
fn a_record_has_the_onset_the_sounding_the_end_and_the_worst() {
    let summary = run([
        steps(Kind::Spo2, &[(97.0, 60), (70.0, 30), (62.0, 5), (97.0, 10)]),
        Packet::Action(94.0, Action::Acknowledge),
    ]);
    let wanted = Alarm {
        longest_s: 35.0,
        vital: Some(Vital::Spo2),
        start_s: 60.0,
        first_raised_s: Some(64.5),
        acknowledged_s: Some(94.0),
        end_s: Some(95.0),
        ended: Some(Ended::Recovered),
        worst: Some(62.0),
        silenced: true,
        ..Alarm::new(
            EventKind::Hypoxia,
            79.0,
            "Hypoxia for 35 s, SpO2 down to 62 %",
        )
    };
    assert_eq!(alarms(&summary, EventKind::Hypoxia), [&wanted]);
}

#[test]
fn a_dropout_pauses_the_delay_and_counts_for_nothing() {
    let summary = run([steps(Kind::Spo2, &[(70.0, 15), (0.0, 30), (70.0, 20)])]);
    assert_eq!(events(&summary, EventKind::Hypoxia)[0].time_s, 49.0);
    assert_eq!(
        story(&summary, EventKind::Hypoxia),
        [(4.5, None, None, Priority::High)]
    );
}

#[test]
fn a_sensor_that_goes_with_its_alarm_sounding_or_pending_is_urgent_and_no_recovery() {
    let lost = |low_s| run([steps(Kind::Spo2, &[(97.0, 10), (70.0, low_s), (0.0, 100)])]);
    let priorities =
        [0, 2, 30].map(|low_s| alarms(&lost(low_s), EventKind::SignalLost)[0].priority);
    assert_eq!(
        priorities,
        [Priority::Medium, Priority::High, Priority::High]
    );
    assert_eq!(
        story(&lost(30), EventKind::Hypoxia),
        [(14.5, Some(40.0), Some(Ended::SignalLost), Priority::High)]
    );
    assert!(events(&lost(30), EventKind::AlarmCleared).is_empty());
}

#[test]
fn a_finger_that_slips_out_is_lead_off_and_in_hypoxia_an_urgent_loss_too() {
    let both = [
        (EventKind::LeadOff, Priority::Medium),
        (EventKind::SignalLost, Priority::High),
    ];
    for (spo2, wanted) in [(97.0, &both[..1]), (70.0, &both)] {
        let off = Block {
            missing: Reason::NoFinger,
            ..Block::new(Grid::from_rate(30.0, 1.0).slot(0), vec![f32::NAN; 200])
        };
        let summary = run([
            steps(Kind::Spo2, &[(spo2, 30)]),
            Packet::Samples(Kind::Spo2, off),
        ]);
        let open: Vec<_> = summary
            .alarms
            .iter()
            .filter(|alarm| alarm.end_s.is_none())
            .map(|alarm| (alarm.kind, alarm.priority))
            .collect();
        assert_eq!(open, wanted);
    }
}

#[test]
fn many_short_holes_are_a_technical_alarm_that_ends_with_them() {
    let spo2 = sampled(1.0, 300.0, |t| {
        if t < 120.0 && t % 3.0 == 2.0 {
            0.0
        } else {
            97.0
        }
    });
    let summary = run([samples(Kind::Spo2, 0.0, 1.0, spo2)]);
    assert_eq!(
        story(&summary, EventKind::SignalLost),
        [(48.0, Some(168.5), Some(Ended::Recovered), Priority::Medium)]
    );
    assert_eq!(summary.alarms.len(), 1);
}

#[test]
fn a_limit_alarm_that_gets_much_worse_sounds_again_and_ends_a_sound_pause() {
    let actions =
        [Action::Acknowledge, Action::ToggleSoundPause].map(|action| Packet::Action(40.0, action));
    let pressure = steps(Kind::AbpMean, &[(53.0, 50), (40.0, 20)]);
    let status = engine(
        Settings::default(),
        actions.into_iter().chain([pressure, Packet::Until(65.0)]),
    )
    .status();
    let changes: Vec<_> = status
        .alarm_changes
        .iter()
        .map(|change| (change.time_s, change.change))
        .collect();
    assert_eq!(
        changes,
        [
            (32.0, Change::Raised),
            (40.0, Change::Acknowledged),
            (59.5, Change::Escalated)
        ]
    );
    let alarm = &status.alarms[0].alarm;
    assert_eq!(
        (alarm.priority, alarm.silenced, status.sound_paused_until_s),
        (Priority::High, false, None)
    );
}

#[test]
fn an_acknowledged_alarm_that_goes_on_sounds_again_after_two_minutes_even_with_no_samples() {
    let packets = [
        steps(Kind::Spo2, &[(97.0, 10)]),
        Packet::Action(20.0, Action::Acknowledge),
        Packet::Until(1000.0),
    ];
    let status = engine(Settings::default(), packets).status();
    let last = status.alarm_changes.last().unwrap();
    assert_eq!(
        (last.time_s, last.change, status.alarms[0].alarm.silenced),
        (140.0, Change::Reminder, false)
    );
}

#[test]
fn widening_a_limit_is_no_recovery() {
    let wider = Packet::Action(
        40.0,
        Action::SetLimit(
            Vital::Spo2,
            Limit {
                low: Some(85.0),
                high: None,
            },
        ),
    );
    assert_eq!(
        run([steps(Kind::Spo2, &[(85.0, 50)]), wider])
            .alarms
            .to_vec()[0]
            .ended,
        Some(Ended::Withdrawn)
    );
}

#[test]
fn steady_numbers_over_a_flat_or_noisy_pleth_are_no_readings_until_the_pulse_returns() {
    for size in [0.0, 0.5, 10.0] {
        let mut noise = noise(1);
        let pleth = sampled(60.0, 120.0, |t| {
            50.0 + if (30.0..90.0).contains(&t) {
                size * noise()
            } else {
                30.0 * (TAU * 1.2 * t).sin()
            }
        });
        let summary = run([
            samples(Kind::Pleth, 0.0, 60.0, pleth),
            steps(Kind::Spo2, &[(97.0, 120)]),
            steps(Kind::Pulse, &[(72.0, 120)]),
        ]);
        let [alarm] = &summary.alarms.to_vec()[..] else {
            panic!("{size}: {:?}", summary.alarms)
        };
        // Movement is no lost pulse.
        assert_eq!(
            &*alarm.text,
            if size < 1.0 {
                "No pulse"
            } else {
                "SpO2: no pulse"
            }
        );
        assert_near(alarm.raised_s, 39.5, 2.0);
        assert_near(alarm.end_s.unwrap(), 94.0, 2.0);
        assert_near(summary.oxygen.unwrap().valid_s, 65.0, 3.0);
    }
}

#[test]
fn a_pulse_that_vanishes_takes_a_steady_spo2_with_it_and_leaves_a_live_one() {
    let pulse = || steps(Kind::Pulse, &[(70.0, 30), (0.0, 90)]);
    let live = samples(
        Kind::Spo2,
        0.0,
        1.0,
        sampled(1.0, 120.0, |t| 95.0 + (t / 4.0).floor() % 2.0),
    );
    for (spo2, text) in [
        (steps(Kind::Spo2, &[(97.0, 120)]), "SpO2: no pulse"),
        (live, "Pulse: no pulse"),
    ] {
        let summary = run([spo2, pulse()]);
        assert_eq!(
            summary
                .alarms
                .iter()
                .map(|alarm| (&*alarm.text, alarm.end_s))
                .collect::<Vec<_>>(),
            [(text, None)]
        );
    }
}

#[test]
fn the_chest_takes_over_from_lost_flow_and_hands_back() {
    let flow = sampled(25.0, 240.0, |t| match t {
        40.0..140.0 => f64::NAN,
        180.0..204.0 => 0.0,
        _ => breaths(t),
    });
    let chest = sampled(25.0, 240.0, |t| {
        if (80.0..104.0).contains(&t) {
            0.0
        } else {
            breaths(t)
        }
    });
    let summary = run([
        samples(Kind::Flow, 0.0, 25.0, flow),
        samples(Kind::Resp, 0.0, 25.0, chest),
    ]);
    let [apnea] = alarms(&summary, EventKind::Apnea)[..] else {
        panic!("{:?}", summary.alarms)
    };
    assert_eq!(
        (apnea.start_s.round(), apnea.recurrences, apnea.ended),
        (80.0, 1, Some(Ended::Recovered))
    );
    assert_near(apnea.end_s.unwrap(), 204.0, 1.0);
    let breathing = summary.breathing.unwrap();
    assert_eq!(breathing.apneas.len(), 2);
    assert_near(breathing.breaths as f64, 48.0, 1.0);
    assert_near(breathing.valid_s, 238.0, 2.0);
}

#[test]
fn a_moving_chest_does_not_pass_off_an_obstructive_apnea_as_recovered_when_flow_is_lost() {
    let flow = sampled(25.0, 60.0, |t| if t < 40.0 { breaths(t) } else { 0.0 });
    let summary = run([
        samples(Kind::Flow, 0.0, 25.0, flow),
        samples(Kind::Resp, 0.0, 25.0, sampled(25.0, 120.0, breaths)),
    ]);
    assert_eq!(
        alarms(&summary, EventKind::Apnea)[0].ended,
        Some(Ended::SignalLost)
    );
    assert_eq!(
        story(&summary, EventKind::SignalLost),
        [(61.5, None, None, Priority::High)]
    );
}

#[test]
fn the_heart_at_any_pace_never_ends_an_apnea_and_breaths_do() {
    let mut wrong = Vec::new();
    for kind in [Kind::RigFlow, Kind::Flow, Kind::Resp] {
        for (heart_bpm, share) in [40.0, 50.0, 65.0, 90.0, 130.0]
            .into_iter()
            .flat_map(|bpm| [0.1, 0.2, 0.25, 0.3, 0.4].map(|share| (bpm, share)))
        {
            let signal = |t: f64| {
                0.5 * share * (TAU * heart_bpm / 60.0 * t).sin()
                    + if (60.0..400.0).contains(&t) {
                        0.0
                    } else {
                        breaths(t)
                    }
            };
            let summary = analysed(kind, 50.0, sampled(50.0, 440.0, signal));
            let found = story(&summary, EventKind::Apnea);
            if !matches!(
                found[..],
                [(66.0..76.0, Some(398.0..406.0), Some(Ended::Recovered), _)]
            ) {
                wrong.push(format!("{kind:?}, {heart_bpm} bpm, {share}: {found:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_neonates_slowed_heart_is_not_taken_for_breaths_at_nearly_their_pace() {
    let chest = |t: f64| {
        if t < 60.0 {
            (TAU * t / 1.2).sin()
        } else {
            0.35 * (TAU * t / 1.0).sin()
        }
    };
    let packets = [
        samples(Kind::Resp, 0.0, 50.0, sampled(50.0, 300.0, chest)),
        steps(Kind::Pulse, &[(150.0, 58), (60.0, 242)]),
    ];
    let found = story(
        &finished(engine(Settings::new(Profile::Neonate), packets)),
        EventKind::Apnea,
    );
    assert!(matches!(found[..], [(78.0..84.0, None, ..)]), "{found:?}");
}

#[test]
fn a_belt_that_comes_back_with_a_tenth_of_its_gain_is_an_apnea_until_someone_asks_to_relearn() {
    let chest = sampled(25.0, 400.0, |t| match t {
        ..60.0 => breaths(t),
        ..80.0 => f64::NAN,
        _ => 0.1 * breaths(t),
    });
    let summary = run([
        samples(Kind::Resp, 0.0, 25.0, chest),
        Packet::Action(300.0, Action::Relearn),
    ]);
    let found = story(&summary, EventKind::Apnea);
    assert!(
        matches!(found[..], [(88.0..93.0, Some(296.0..310.0), ..)]),
        "{found:?}"
    );
}

#[test]
fn a_signal_that_is_too_slow_to_analyse_is_an_alarm() {
    assert_eq!(
        &*analysed(Kind::Ecg, 20.0, vec![0.0; 200]).alarms.to_vec()[0].text,
        "ECG: rate too low"
    );
}

#[test]
fn a_report_between_two_ticks_still_sounds_and_a_devices_own_is_marked() {
    let report = |time_s, holds| {
        Packet::Report(Report {
            time_s,
            kind: EventKind::Asystole,
            origin: Origin::Port(0),
            holds,
            text: "Asystole".into(),
        })
    };
    let summary = run([
        steps(Kind::Spo2, &[(97.0, 10)]),
        report(2.1, Some(true)),
        report(2.2, Some(false)),
    ]);
    assert_eq!(
        story(&summary, EventKind::Asystole),
        [(2.5, Some(3.0), Some(Ended::Recovered), Priority::High)]
    );
    assert!(summary.alarms.to_vec()[0].from_device);
}

#[test]
fn alarms_that_sounded_are_kept_beside_those_found_and_a_difference_is_a_warning() {
    let spo2 = || steps(Kind::Spo2, &[(97.0, 10), (88.0, 70), (97.0, 10)]);
    let then = run([spo2()]).alarms;
    let recorded = || {
        then.iter()
            .map(|alarm| Packet::RecordedAlarm(alarm.raised_s, alarm.clone()))
            .chain([spo2()])
    };
    assert_eq!(run(recorded()).warnings, [""; 0]);
    let lax = Settings {
        limits: [(Vital::Spo2, Limit::default())].into(),
        ..Settings::default()
    };
    let now = finished(engine(lax, recorded()));
    assert_eq!(
        (now.alarms.to_vec(), now.recorded_alarms),
        (vec![], Some(then.to_vec()))
    );
    assert_eq!(
        now.warnings,
        ["the alarms differ from the recording's: 1 alarm only then, 0 alarms only now"]
    );
}

fn own_alarms(time_s: f64, listed: &[(EventKind, u32)]) -> Packet {
    use crate::signal::{OwnAlarm, OwnAlarmKey, OwnAlarms};
    let alarm = |&(kind, code): &(EventKind, u32)| OwnAlarm {
        key: OwnAlarmKey {
            limit: None,
            kind,
            code,
            priority: Priority::High,
            is_technical: false,
        },
        text: format!("Alarm {code}"),
    };
    Packet::OwnAlarms(OwnAlarms {
        time_s,
        port: 0,
        alarms: listed.iter().map(alarm).collect(),
    })
}

#[test]
fn each_of_a_monitors_own_alarms_sounds_once_and_ends_when_it_leaves_the_list() {
    let [first, second] = [1, 2].map(|code| (EventKind::DeviceAlarm, code));
    let summary = run([
        steps(Kind::Spo2, &[(97.0, 20)]),
        own_alarms(2.1, &[first]),
        own_alarms(4.1, &[first, second]),
        own_alarms(6.1, &[second]),
    ]);
    let alarms = summary.alarms.to_vec();
    let spans = Vec::from_iter(
        alarms
            .iter()
            .map(|alarm| (alarm.raised_s, alarm.end_s, alarm.from_device)),
    );
    assert_eq!(spans, [(2.5, Some(6.5), true), (4.5, None, true)]);
}

#[test]
fn a_problem_that_the_monitor_finds_too_is_one_alarm() {
    let summary = run([
        steps(Kind::Spo2, &[(97.0, 10), (60.0, 80)]),
        own_alarms(60.0, &[(EventKind::Hypoxia, 1)]),
    ]);
    assert_eq!(summary.alarms.len(), 1);
}

#[test]
fn an_etco2_beyond_the_end_of_its_wave_is_taken_from_the_monitors_number() {
    let clipped = (0..1500)
        .map(|n| if n % 100 < 50 { 61.6 } else { 0.0 })
        .collect();
    let wave =
        crate::signal::Block::new(crate::signal::Grid::from_rate(0.0, 25.0).slot(0), clipped);
    let summary = run([
        Packet::Samples(Kind::Co2, wave),
        steps(Kind::Etco2, &[(75.0, 60)]),
    ]);
    assert_eq!(summary.capnography.unwrap().etco2_max_mmhg, Some(75.0));
}
