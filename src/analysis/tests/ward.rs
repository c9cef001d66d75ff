//! CO2, arterial pressure, temperature, and devices that send numbers alone.

use std::f64::consts::TAU;

use crate::analysis::engine::Summary;
use crate::analysis::testing::*;
use crate::analysis::vocabulary::Settings;
use crate::signal::{CuffReading, EventKind, Kind, Packet, Priority, Vital};

/// A breath every 4 s, whose exhalation starts at 1.5 s.
fn capnogram_mmhg(time_s: f64) -> f64 {
    match time_s % 4.0 {
        within_s @ ..1.5 => 40.0 * (-within_s / 0.1).exp(),
        within_s => 40.0 * (1.0 - (-(within_s - 1.5) / 0.1).exp()),
    }
}

fn summary_of(signals: Vec<(Kind, f64, Vec<f32>)>) -> Summary {
    finished(engine(
        Settings::default(),
        signals
            .into_iter()
            .map(|(kind, rate_hz, values)| samples(kind, 0.0, rate_hz, values)),
    ))
}

fn has_limit_alarm(summary: &Summary, vital: Vital, priority: Priority) -> bool {
    alarms(summary, EventKind::Limit)
        .iter()
        .any(|alarm| alarm.vital == Some(vital) && alarm.priority == priority)
}

#[test]
fn a_capnogram_gives_breaths_at_each_exhalation_and_its_end_tidal_value() {
    let summary = analysed(Kind::Co2, 50.0, sampled(50.0, 60.0, capnogram_mmhg));
    let breaths_s = &summary.breathing.as_ref().unwrap().breath_times_s;
    assert_eq!((breaths_s.len(), summary.alarms.len()), (15, 0));
    for time_s in breaths_s.iter() {
        assert_near(time_s % 4.0, 1.5, 0.15);
    }
    assert_near(
        summary.capnography.unwrap().etco2_mean_mmhg.unwrap(),
        40.0,
        0.1,
    );
}

#[test]
fn a_ripple_of_half_a_breath_after_each_plateau_is_no_breath() {
    let ripple = |time_s: f64| 20.0 * (-((time_s % 4.0 - 0.7) / 0.12).powi(2)).exp();
    let co2 = sampled(50.0, 120.0, |time_s| {
        capnogram_mmhg(time_s) + ripple(time_s)
    });
    let breaths_s = analysed(Kind::Co2, 50.0, co2)
        .breathing
        .unwrap()
        .breath_times_s;
    assert_eq!(
        breaths_s.iter().filter(|&&time_s| time_s > 20.0).count(),
        25
    );
}

#[test]
fn co2_that_stays_low_or_high_with_the_hearts_ripple_is_an_apnea() {
    for level_mmhg in [4.0, 36.0] {
        let stopped = |time_s: f64| {
            if time_s < 39.9 {
                capnogram_mmhg(time_s)
            } else {
                level_mmhg + 4.0 * (TAU * time_s).sin()
            }
        };
        let summary = analysed(Kind::Co2, 50.0, sampled(50.0, 120.0, stopped));
        let apneas = alarms(&summary, EventKind::Apnea);
        assert!(
            matches!(apneas[..], [apnea] if apnea.raised_s < 50.0 && apnea.end_s.is_none()),
            "{apneas:?}"
        );
    }
}

#[test]
fn a_chest_that_moves_does_not_hide_co2_that_has_stopped_or_never_came() {
    let chest = || {
        (
            Kind::Resp,
            50.0,
            sampled(50.0, 90.0, |time_s| (TAU * time_s / 4.0).sin()),
        )
    };
    let blocked = sampled(50.0, 90.0, |time_s| {
        if time_s < 40.0 {
            capnogram_mmhg(time_s)
        } else {
            0.0
        }
    });
    assert_eq!(
        alarms(
            &summary_of(vec![chest(), (Kind::Co2, 50.0, blocked)]),
            EventKind::Apnea
        )
        .len(),
        1
    );
    let unused = summary_of(vec![chest(), (Kind::Co2, 50.0, vec![0.0; 4500])]);
    assert_eq!(
        unused
            .alarms
            .iter()
            .map(|alarm| &*alarm.text)
            .collect::<Vec<_>>(),
        ["CO2: no breaths"]
    );
}

#[test]
fn an_arterial_wave_gives_its_three_pressures_and_a_flat_one_a_high_alarm() {
    let wave = |time_s: f64| 70.0 + 50.0 * (0.5 - 0.5 * (TAU * time_s).cos()).powi(2);
    let summary = analysed(Kind::Abp, 125.0, sampled(125.0, 60.0, wave));
    let arterial = summary.arterial.unwrap();
    for (found, wanted) in [
        (arterial.systolic_mean_mmhg, 120.0),
        (arterial.diastolic_mean_mmhg, 70.0),
        (arterial.map_mean_mmhg, 88.75),
    ] {
        assert_near(found.unwrap(), wanted, 0.3);
    }
    assert!(summary.alarms.is_empty());
    let arrest = analysed(
        Kind::Abp,
        125.0,
        sampled(
            125.0,
            60.0,
            |time_s| if time_s < 30.0 { wave(time_s) } else { 20.0 },
        ),
    );
    assert!(
        has_limit_alarm(&arrest, Vital::AbpMean, Priority::High),
        "{:?}",
        arrest.alarms
    );
}

#[test]
fn numbers_alone_get_their_limit_alarms_and_their_loss_is_an_alarm() {
    for (kind, usual, dangerous, priority) in [
        (Kind::DeviceHeartRate, 70.0, 44.0, Priority::Medium),
        (Kind::DeviceBreathRate, 14.0, 0.0, Priority::High),
        (Kind::Etco2, 38.0, 70.0, Priority::High),
        (Kind::AbpSystolic, 120.0, 60.0, Priority::High),
        (Kind::AbpMean, 80.0, 55.0, Priority::Medium),
        (Kind::Temperature, 39.04, 39.1, Priority::Low),
    ] {
        let then = |later: f32| analysed(kind, 1.0, [vec![usual; 60], vec![later; 70]].concat());
        assert!(
            then(usual).alarms.is_empty()
                && has_limit_alarm(&then(dangerous), kind.vital().unwrap(), priority),
            "{kind:?}"
        );
        assert_eq!(
            alarms(&then(f32::NAN), EventKind::SignalLost).len(),
            1,
            "{kind:?}"
        );
    }
}

#[test]
fn a_cuff_reading_that_still_stands_after_a_reconnection_is_not_counted_again() {
    let reading = |time_s, is_old| {
        Packet::DevicePressure(
            time_s,
            CuffReading {
                mmhg: [120.0, 90.0, 80.0],
                is_old,
            },
        )
    };
    let packets = [
        samples(Kind::Spo2, 0.0, 1.0, vec![97.0; 40]),
        reading(1.0, true),
        reading(10.0, true),
        reading(20.0, false),
    ];
    let readings = finished(engine(Settings::default(), packets))
        .pressure
        .unwrap();
    assert_eq!(
        readings
            .iter()
            .map(|reading| (reading.time_s, reading.age_unknown))
            .collect::<Vec<_>>(),
        [(1.0, true), (20.0, false)]
    );
}
