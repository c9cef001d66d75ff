//! Each rule that overrules the networks, by the danger that it prevents. Those for spikes, for a lead at its rail
//! and for a pulse beside a flat lead are tested with the rhythms.

use proptest::prelude::*;

use super::*;
use crate::analysis::detectors::heart::beats::{BeatFinder, model};
use crate::signal::{BeatClass, Grid};

#[test]
fn a_regular_pulse_keeps_a_fibrillation_from_beginning_and_never_ends_one() {
    let beats = beats(90.0, |_| 0.8);
    let ecg = || {
        lead(Kind::Ecg, 90.0, |t| {
            if t < 30.0 {
                ecg_at(&beats, t, 0.3)
            } else {
                fibrillation_mv(t)
            }
        })
    };
    let shaken = run([ecg(), pulse_wave(Kind::Pleth, &beats, 90.0)]);
    assert!(alarms(&shaken, EventKind::VentricularFibrillation).is_empty());

    let compressions = (0..70).map(|number| 50.0 + 0.55 * f64::from(number));
    let pulses = Vec::from_iter(
        beats
            .iter()
            .copied()
            .filter(|&time_s| time_s < 30.0)
            .chain(compressions),
    );
    let arrest = run([ecg(), pulse_wave(Kind::Pleth, &pulses, 90.0)]);
    let [alarm] = alarms(&arrest, EventKind::VentricularFibrillation)[..] else {
        panic!("{:?}", arrest.alarms)
    };
    assert!(alarm.raised_s < 38.0 && alarm.end_s.is_none(), "{alarm:?}");
}

#[test]
fn hands_on_the_electrodes_raise_nothing_at_the_start_and_a_true_tachycardia_sounds_after_8_s() {
    let beats = beats(40.0, |_| 0.8);
    let racing = |t: f64| 2.0 * wide_complex(t % 0.35 - 0.1);
    let touched = run([lead(Kind::Ecg, 40.0, |t| {
        if t < 5.0 {
            racing(t)
        } else {
            ecg_at(&beats, t, 0.3)
        }
    })]);
    assert_eq!(high_kinds(&touched), []);
    let lasting = run([lead(Kind::Ecg, 40.0, racing)]);
    assert!(alarms(&lasting, EventKind::VentricularTachycardia)[0].raised_s <= 8.5);
}

#[test]
fn three_ventricular_beats_wake_nobody_and_six_do() {
    for (count, kinds) in [
        (3, [].as_slice()),
        (6, &[EventKind::VentricularTachycardia]),
    ] {
        let wide = Vec::from_iter((0..count).map(|number| 30.4 + 0.4 * f64::from(number)));
        let mut normal = beats(60.0, |_| 0.8);
        normal.retain(|&time_s| time_s < 30.0 || time_s > wide[wide.len() - 1] + 0.7);
        let of_run = |t: f64| {
            wide.iter()
                .map(|time_s| wide_complex(t - time_s))
                .sum::<f64>()
        };
        let summary = run([lead(Kind::Ecg, 60.0, |t| {
            ecg_at(&normal, t, 0.3) + of_run(t)
        })]);
        assert_eq!(high_kinds(&summary), kinds, "{count}");
    }
}

#[test]
fn irregular_beats_that_each_have_their_p_wave_are_no_atrial_fibrillation() {
    let mut random = fastrand::Rng::with_seed(1);
    let beats = beats(300.0, |_| 0.7 + 0.55 * random.f64());
    let share_pct = |p_wave_mv: f64| {
        let millivolts = |t: f64| {
            let near = beats
                .iter()
                .map(|beat_s| t - beat_s)
                .filter(|since_s| since_s.abs() < 0.6);
            let beat = |since_s: f64| {
                bump(since_s + 0.17, 0.024, p_wave_mv)
                    + bump(since_s, 0.01, 1.1)
                    + bump(since_s - 0.24, 0.04, 0.25)
            };
            near.map(beat).sum::<f64>()
                + 0.25 * (0.15 - p_wave_mv) * (TAU * 6.3 * t + t.sin()).sin()
        };
        let heart = run([lead(Kind::Ecg, 300.0, millivolts)]).heart.unwrap();
        heart.atrial_fibrillation_pct.unwrap()
    };
    assert_eq!(share_pct(0.15), 0.0);
    assert!(share_pct(0.0) > 80.0);
}

#[test]
fn noise_that_comes_and_goes_never_leaves_the_rate_unknown_without_an_alarm() {
    let beats = beats(90.0, |_| 1.1);
    for every_s in [1.5, 2.0, 3.0, 4.0] {
        let mut noise = noise(1);
        let is_noisy = |t: f64| t > 30.0 && t % every_s < 0.3;
        let mut engine = ecg(&beats, 90.0, |t, mv| {
            mv + if is_noisy(t) { 4.0 * noise() } else { 0.0 }
        });
        let mut rated_s = 30;
        for until_s in 30..90 {
            engine.push(Packet::Until(until_s.into()));
            let status = engine.status();
            if status.vitals[Vital::HeartRate].is_ok() {
                rated_s = until_s;
            }
            assert!(
                until_s - rated_s < 8 || !status.alarms.is_empty(),
                "at {until_s} s of {every_s}"
            );
        }
    }
}

#[test]
fn waves_that_are_withdrawn_one_after_another_neither_count_nor_end_a_pause() {
    let mut finder = BeatFinder::new(model::loaded().unwrap(), 0.0);
    let beats = beats(12.0, |_| 0.8);
    let mut found = Vec::new();
    for (tick, part) in sampled(250.0, 12.0, |t| ecg_at(&beats, t, 0.3))
        .chunks(125)
        .enumerate()
    {
        let start = Grid::from_rate(0.0, 250.0).slot(125 * tick as u64);
        finder.push(Kind::Ecg, start, part, false, || None);
        finder.advance(start.time_s() + 0.5, &mut found);
    }
    // From the seventh on, each says that the one before was no beat.
    found[6..]
        .iter_mut()
        .for_each(|beat| beat.class_before = Some(BeatClass::Unknown));
    let mut list = BeatList::default();
    found.iter().for_each(|&beat| list.push_found(beat));
    assert_eq!(list.log.len(), 6);
    assert_near(list.last_believed().unwrap().time_s, beats[4], 0.01);
}

proptest! {
    #![proptest_config(crate::seeded(40))]

    /// The rules at stake are the sure beat that a pause needs, and the floors of a lead's size.
    #[test]
    fn no_hum_hiss_or_drift_on_a_flat_line_hides_an_asystole(
        is_raw in any::<bool>(),
        beating_s in prop_oneof![Just(0.0), Just(30.0)],
        hiss_mv in prop_oneof![Just(0.0), 0.0..0.04_f64],
        hum_mv in prop_oneof![Just(0.0), 0.0..0.3_f64],
        drift_mv in prop_oneof![Just(0.0), 0.0..0.5_f64],
        seed in 0..1000_u64,
    ) {
        let beats = beats(beating_s, |_| 0.8);
        let mut noise = noise(seed);
        let mut millivolts = |t: f64| {
            let of_heart = if beats.is_empty() { 0.0 } else { ecg_at(&beats, t, 0.3) };
            of_heart + hiss_mv * noise() + hum_mv * (TAU * 50.0 * t).sin() + drift_mv * (TAU * 0.23 * t).sin()
        };
        let summary = match is_raw {
            true => analysed(Kind::RawEcg, 250.0, sampled(250.0, 120.0, |t| (512.0 + 200.0 * millivolts(t)).round())),
            false => analysed(Kind::Ecg, 250.0, sampled(250.0, 120.0, millivolts)),
        };
        let found = alarms(&summary, EventKind::Asystole);
        prop_assert!(
            matches!(found[..], [alarm] if alarm.raised_s < beating_s + 6.0 && alarm.end_s.is_none()),
            "{:?}", summary.alarms
        );
    }
}
