//! A pulse without an ECG, and two oximeters.

use super::*;

fn pleth(duration_s: f64, mut size_and_bpm: impl FnMut(f64) -> (f64, f64)) -> Packet {
    let mut phase = 0.0;
    let value = |t| {
        let (size, rate_bpm) = size_and_bpm(t);
        phase = (phase + rate_bpm / 3600.0) % 1.0;
        let since_s = phase * 60.0 / rate_bpm;
        50.0 + size * (-((since_s - 0.15) / 0.07_f64).powi(2)).exp()
    };
    samples(Kind::Pleth, 0.0, 60.0, sampled(60.0, duration_s, value))
}

fn kinds(summary: &Summary) -> Vec<EventKind> {
    summary.alarms.iter().map(|alarm| alarm.kind).collect()
}

#[test]
fn a_pleth_alone_gives_a_pulse_rate_and_its_alarms() {
    let then = |size, rate_bpm| {
        run([pleth(140.0, |t| {
            if t < 40.0 {
                (30.0, 72.0)
            } else {
                (size, rate_bpm)
            }
        })])
    };
    let calm = then(30.0, 72.0);
    assert_eq!(kinds(&calm), []);
    assert_near(calm.oxygen.unwrap().mean_pulse_bpm.unwrap(), 72.0, 1.0);
    assert_eq!(kinds(&then(30.0, 130.0)), [EventKind::Limit]);
    assert_eq!(kinds(&then(30.0, 170.0)), [EventKind::Tachycardia]);
    assert_eq!(kinds(&then(30.0, 28.0)), [EventKind::Bradycardia]);
    assert_eq!(kinds(&then(0.0, 72.0)), [EventKind::NoPulse]);
    assert_eq!(kinds(&then(f64::NAN, 72.0)), [EventKind::SignalLost]);
}

#[test]
fn a_pleth_alone_that_is_all_movement_is_a_technical_alarm() {
    let mut noise = noise(2);
    let summary = run([pleth(120.0, |t| {
        (if t < 40.0 { 30.0 } else { 90.0 * noise() }, 72.0)
    })]);
    assert_eq!(kinds(&summary), [EventKind::SignalLost]);
}

#[test]
fn a_flat_pleth_is_no_lost_pulse_when_the_probe_is_off_or_a_cuff_is_tight() {
    let stopping = || pleth(70.0, |t| (if t < 40.0 { 30.0 } else { 0.0 }, 72.0));
    let off = Block {
        missing: Reason::NoFinger,
        ..Block::new(Grid::from_rate(42.0, 1.0).slot(0), vec![f32::NAN; 28])
    };
    let summary = run([
        stopping(),
        steps(Kind::Spo2, &[(97.0, 42)]),
        Packet::Samples(Kind::Spo2, off),
    ]);
    assert_eq!(alarms(&summary, EventKind::NoPulse).len(), 0);
    assert_eq!(alarms(&summary, EventKind::LeadOff).len(), 1);
    let cuff = samples(
        Kind::Cuff,
        0.0,
        50.0,
        sampled(50.0, 70.0, |t| if t < 39.0 { 0.0 } else { 170.0 }),
    );
    assert_eq!(
        alarms(&run([stopping(), cuff]), EventKind::NoPulse).len(),
        0
    );
}

#[test]
fn the_extreme_rates_hold_for_a_number_and_for_the_pulse_once_the_ecg_is_lost() {
    for kind in [Kind::Pulse, Kind::DeviceHeartRate] {
        assert_eq!(
            kinds(&run([steps(kind, &[(70.0, 20), (28.0, 60)])])),
            [EventKind::Bradycardia]
        );
        assert_eq!(
            kinds(&run([steps(kind, &[(70.0, 20), (28.0, 2), (70.0, 20)])])),
            []
        );
    }
    let ecg = sampled(250.0, 20.0, |t| {
        crate::simulate::ecg_complex(t % 0.8 - 0.3, 0.8, 0.3)
    });
    let summary = run([
        samples(Kind::Ecg, 0.0, 250.0, ecg),
        steps(Kind::Pulse, &[(75.0, 30), (28.0, 30)]),
    ]);
    assert_eq!(alarms(&summary, EventKind::Bradycardia).len(), 1);
}

#[test]
fn either_of_two_oximeters_raises_the_one_alarm() {
    for (first, second) in [(97.0, 70.0), (70.0, 97.0), (72.0, 70.0)] {
        let summary = run([
            steps(Kind::Spo2, &[(first, 60)]),
            steps(Kind::SecondSpo2, &[(second, 60)]),
        ]);
        assert_eq!(
            story(&summary, EventKind::Hypoxia),
            [(4.5, None, None, Priority::High)]
        );
        assert_eq!(summary.alarms.len(), 1);
    }
}

#[test]
fn changing_from_one_oximeter_to_the_other_is_no_recovery() {
    let summary = run([
        steps(Kind::Spo2, &[(70.0, 60), (0.0, 140)]),
        steps(Kind::SecondSpo2, &[(97.0, 200)]),
    ]);
    assert_eq!(
        story(&summary, EventKind::Hypoxia),
        [(4.5, Some(60.0), Some(Ended::SignalLost), Priority::High)]
    );
    assert_eq!(
        story(&summary, EventKind::SignalLost),
        [(61.5, None, None, Priority::High)]
    );
    assert!(events(&summary, EventKind::AlarmCleared).is_empty());
    assert_near(summary.oxygen.unwrap().valid_s, 195.0, 2.0);
}
