use proptest::prelude::*;
mod entered;
mod holter;
mod scoring;
mod sleep_study;
mod stay;
mod ward;

use super::engine::Engine;
use super::testing::*;
use super::vocabulary::{Cause, Settings};
use crate::devices::Moment;
use crate::signal::{Action, Block, EventKind, Fault, FaultKind, Grid, Kind, Limit, Packet, Vital};
use crate::simulate::{Patient, Scenario};

/// Each signal of the demo patient, whole, with a hole in the ECG.
fn signals(duration_s: f64) -> Vec<(Kind, Block)> {
    type Sensor = (Kind, f64, fn(&Moment) -> f32);
    let sensors: [Sensor; 5] = [
        (Kind::RigFlow, 100.0, |moment| moment.flow_lps),
        (Kind::Ecg, 250.0, |moment| {
            if (50.0..53.0).contains(&moment.time_s) {
                f32::NAN
            } else {
                moment.ecg_mv
            }
        }),
        (Kind::Spo2, 1.0, |moment| moment.spo2_pct),
        (Kind::Cuff, 100.0, |moment| moment.cuff_mmhg),
        (Kind::Sound, 500.0, |moment| moment.sound),
    ];
    let record = |(kind, rate_hz, read): Sensor| {
        let mut patient = Patient::new(Scenario::Apnea, 1);
        (
            kind,
            Block::new(
                Grid::from_rate(0.0, rate_hz).slot(0),
                sampled(rate_hz, duration_s, |t| read(&patient.at(t)).into()),
            ),
        )
    };
    sensors.map(record).into()
}

fn demo(duration_s: f64) -> Engine {
    engine(
        Settings::default(),
        signals(duration_s)
            .into_iter()
            .map(|(kind, block)| Packet::Samples(kind, block)),
    )
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    #[test]
    fn block_sizes_change_nothing(seed: u64, longest in prop::sample::select(vec![3_usize, 40, 5000])) {
        let signals = signals(140.0);
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut pieces = Engine::new(Settings::default());
        let mut given = vec![0; signals.len()];
        while let Some(behind) = (0..signals.len()).filter(|&n| given[n] < signals[n].1.values.len()).min_by(|&a, &b| signals[a].1.time_s(given[a]).total_cmp(&signals[b].1.time_s(given[b]))) {
            let (kind, block) = &signals[behind];
            let from = given[behind];
            if from > 0 {
                pieces.push(Packet::Until(block.time_s(from) - 1e-4));
            }
            given[behind] = block.values.len().min(from + rng.usize(1..=longest));
            pieces.push(Packet::Samples(*kind, Block::new(block.start.after(from), block.values[from..given[behind]].into())));
        }
        let mut whole = finished(demo(140.0));
        let mut pieces = finished(pieces);
        prop_assert!(whole.breathing.as_ref().unwrap().apneas.len() == 2 && whole.pressure.as_ref().unwrap().len() == 1);
        // These are sums of floats in another order, equal to well within a sample.
        for (a, b) in whole.signals.drain(..).zip(pieces.signals.drain(..)) {
            assert_near(a.valid_s, b.valid_s, 1e-6);
        }
        prop_assert_eq!(whole, pieces);
    }

    #[test]
    fn no_values_or_rates_make_the_engine_panic(kind in prop::sample::select(&Kind::ALL[..]), rate_hz in prop::sample::select(vec![0.01, 1.0, 2.0, 7.0, 50.0, 400.0, 1e5]), values in prop::collection::vec(prop_oneof![any::<f32>(), -200.0_f32..200.0], 1..3000)) {
        for kind in [kind, Kind::Cuff, Kind::Sound, Kind::RawEcg, Kind::Resp] {
            let duration_s = (values.len() - 1) as f64 / rate_hz;
            assert_near(analysed(kind, rate_hz, values.clone()).duration_s, duration_s, 1e-6);
        }
    }
}

#[test]
fn an_apnea_latches_until_it_is_acknowledged() {
    let mut engine = demo(70.0);
    let apnea = |engine: &Engine| {
        engine
            .status()
            .alarms
            .into_iter()
            .find(|alarm| alarm.cause == Cause::Apnea)
            .map(|alarm| !alarm.is_active())
    };
    engine.push(Packet::Until(60.0));
    assert_eq!(apnea(&engine), Some(true));
    engine.push(Packet::Action(61.0, Action::Acknowledge));
    engine.push(Packet::Until(61.0));
    assert_eq!(apnea(&engine), None);
    assert!(
        events(&finished(engine), EventKind::Acknowledged)[0]
            .text
            .contains("Apnea")
    );
}

#[test]
fn a_sound_pause_lasts_two_minutes_or_until_an_apnea() {
    let mut quiet = engine(
        Settings::default(),
        [
            samples(Kind::Spo2, 0.0, 1.0, vec![97.0; 200]),
            Packet::Action(10.0, Action::ToggleSoundPause),
            Packet::Until(129.0),
        ],
    );
    assert_eq!(quiet.status().sound_paused_until_s, Some(130.0));
    quiet.push(Packet::Until(130.0));
    let mut apneic = demo(40.0);
    for packet in [
        Packet::Action(10.0, Action::ToggleSoundPause),
        Packet::Until(30.0),
    ] {
        apneic.push(packet);
    }
    assert_eq!(
        [quiet, apneic].map(|engine| engine.status().sound_paused_until_s),
        [None, None]
    );
}

#[test]
fn a_changed_limit_and_a_mark_are_logged_and_the_limit_holds() {
    let actions = [
        Action::SetLimit(
            Vital::Spo2,
            Limit {
                low: Some(98.0),
                high: None,
            },
        ),
        Action::Mark("turned\x1b[2J".into()),
    ]
    .map(|action| Packet::Action(5.0, action));
    let summary = finished(engine(
        Settings::default(),
        actions
            .into_iter()
            .chain([samples(Kind::Spo2, 0.0, 1.0, vec![97.0; 70])]),
    ));
    let texts: Vec<&str> = summary.events.iter().map(|event| &*event.text).collect();
    assert_eq!(
        texts,
        [
            "SpO2 limits changed from 90-100 to min 98",
            "Mark: turned?[2J",
            "SpO2 low: 97 < 98 %"
        ]
    );
}

#[test]
fn a_flood_of_bad_rows_is_counted_in_a_few_lines() {
    let faults = (0..5000).map(|line| {
        Packet::Fault(Fault {
            time_s: 0.0,
            kind: FaultKind::RejectedRow,
            detail: format!("line {line}: bad"),
        })
    });
    let summary = finished(engine(Settings::default(), faults));
    assert_eq!(
        (
            summary.rejected_rows,
            summary.events.len(),
            summary.warnings.len()
        ),
        (5000, 8, 1)
    );
}

#[test]
fn a_gap_of_years_is_skipped() {
    let summary = finished(engine(
        Settings::default(),
        [0.0, 3e9].map(|start_s| samples(Kind::Spo2, start_s, 1.0, vec![97.0; 20])),
    ));
    assert_eq!(
        (summary.oxygen.unwrap().valid_s, summary.events.len()),
        (40.0, 2)
    );
}

#[test]
fn a_few_lost_samples_are_bridged_and_still_counted() {
    use super::testing::*;
    let ecg = |time_s: f64| {
        if time_s % 0.85 > 0.83 {
            f64::NAN
        } else {
            crate::simulate::ecg_complex(time_s % 0.8 - 0.3, 0.8, 0.3)
        }
    };
    let summary = analysed(Kind::Ecg, 250.0, sampled(250.0, 60.0, ecg));
    assert_near(summary.heart.unwrap().rates.mean_bpm.unwrap(), 75.0, 3.0);
    assert_near(summary.signals[0].missing_s, 1.3, 0.2);
}

#[test]
fn a_pulse_alone_is_summed_up() {
    assert_eq!(
        super::testing::analysed(Kind::Pulse, 1.0, vec![72.0; 30])
            .oxygen
            .unwrap()
            .mean_pulse_bpm,
        Some(72.0)
    );
}
