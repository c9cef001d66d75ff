use crate::analysis::testing::*;
use crate::analysis::vocabulary::Settings;
use crate::signal::{EventKind, Kind, Packet};

/// SpO2 of 96, with these stretches of another value.
fn spo2(duration_s: f64, dips: &[(f64, f64, f64)]) -> Vec<f32> {
    sampled(1.0, duration_s, |t| {
        dips.iter()
            .rev()
            .find(|dip| (dip.0..dip.1).contains(&t))
            .map_or(96.0, |dip| dip.2)
    })
}

#[test]
fn an_episode_is_20_s_at_80_or_less_and_unbroken() {
    let dips = [
        (100.0, 120.0, 80.0),
        (105.0, 106.0, 74.0),
        (200.0, 219.0, 70.0),
        (300.0, 330.0, 81.0),
        (400.0, 430.0, 70.0),
        (415.0, 416.0, 255.0),
    ];
    let episodes = analysed(Kind::Spo2, 1.0, spo2(600.0, &dips))
        .oxygen
        .unwrap()
        .episodes;
    assert_eq!(
        episodes
            .iter()
            .map(|episode| (episode.start_s, episode.duration_s, episode.nadir_pct))
            .collect::<Vec<_>>(),
        [(100.0, 20.0, 74.0)]
    );
}

#[test]
fn one_skipped_row_keeps_a_run_and_two_end_it() {
    for (second_s, count) in [(16.0, 1), (17.0, 0)] {
        let packets =
            [0.0, second_s].map(|start_s| samples(Kind::Spo2, start_s, 1.0, vec![75.0; 15]));
        assert_eq!(
            finished(engine(Settings::default(), packets))
                .oxygen
                .unwrap()
                .episodes
                .len(),
            count
        );
    }
}

#[test]
fn an_episode_is_announced_as_soon_as_it_qualifies() {
    let mut engine = engine(
        Settings::default(),
        [
            samples(Kind::Spo2, 0.0, 1.0, spo2(90.0, &[(10.0, 90.0, 75.0)])),
            Packet::Until(28.5),
        ],
    );
    assert_eq!(engine.status().alarms[0].alarm.kind, EventKind::Limit);
    engine.push(Packet::Until(29.0));
    assert_eq!(engine.status().alarms[0].alarm.kind, EventKind::Hypoxia);
}

#[test]
fn statistics_cover_valid_time_only() {
    let dips = [
        (0.0, 1800.0, 0.0),
        (2000.0, 2020.0, 93.0),
        (2400.0, 2430.0, 86.0),
        (3000.0, 3005.0, 90.0),
    ];
    let oxygen = analysed(Kind::Spo2, 1.0, spo2(3600.0, &dips))
        .oxygen
        .unwrap();
    assert_eq!(
        (
            oxygen.valid_s,
            oxygen.min_pct,
            oxygen.t90_s,
            oxygen.odi3,
            oxygen.odi4
        ),
        (1800.0, Some(86.0), Some(30.0), Some(4.0), Some(2.0))
    );
    assert_near(oxygen.mean_pct.unwrap(), 96.0 - 390.0 / 1800.0, 1e-9);
}

#[test]
fn an_oximeter_that_never_reads_is_absent() {
    let summary = analysed(Kind::Spo2, 1.0, vec![-1.0; 100]);
    assert_eq!((summary.oxygen, summary.events), (None, vec![]));
}

#[test]
fn episodes_are_matched_to_both_rso2_channels_or_stay_unmatched() {
    let brain = |kind, usual: f64| {
        samples(
            kind,
            2.0,
            0.25,
            sampled(0.25, 300.0, |t| {
                if (110.0..170.0).contains(&t) {
                    usual - 12.0
                } else {
                    usual
                }
            }),
        )
    };
    let packets = [
        samples(
            Kind::Spo2,
            0.0,
            1.0,
            spo2(500.0, &[(100.0, 130.0, 78.0), (400.0, 430.0, 78.0)]),
        ),
        brain(Kind::Rso2, 70.0),
        brain(Kind::SecondRso2, 64.0),
    ];
    let episodes = finished(engine(Settings::default(), packets))
        .oxygen
        .unwrap()
        .episodes;
    assert_eq!(
        (
            episodes[0].rso2_before_pct,
            episodes[0].rso2_nadir_pct,
            episodes[0].rso2_fall_pct
        ),
        (Some(70.0), Some(58.0), Some(12.0))
    );
    assert_eq!(episodes[0].rso2_channels[1].unwrap().nadir_pct, 52.0);
    assert_eq!(
        (episodes[1].rso2_matched, episodes[1].rso2_nadir_pct),
        (false, None)
    );
}

#[test]
fn an_apnea_gains_the_desaturation_that_follows_it() {
    let flow = sampled(25.0, 150.0, |t| {
        if (40.0..60.0).contains(&t) {
            0.0
        } else {
            0.5 * (std::f64::consts::TAU * t / 4.0).sin()
        }
    });
    let summary = finished(engine(
        Settings::default(),
        [
            samples(Kind::RigFlow, 0.0, 25.0, flow),
            samples(Kind::Spo2, 0.0, 1.0, spo2(150.0, &[(65.0, 75.0, 91.0)])),
        ],
    ));
    assert_eq!(
        &*events(&summary, EventKind::Apnea)[0].text,
        "Apnea, no breath for 24 s; SpO2 fell from 96 to 91 %"
    );
}
