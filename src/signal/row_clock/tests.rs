use super::*;
use crate::signal::{Fault, FaultKind, Slot};

fn place(stamps: impl IntoIterator<Item = f64>) -> (Vec<f64>, Vec<Fault>) {
    let mut clock = RowClock::default();
    let mut times = Vec::new();
    let mut emit = |slot: Slot, ()| times.push(slot.time_s());
    for (line, stamp) in stamps.into_iter().enumerate() {
        clock.push(stamp, line as u64 + 1, (), &mut emit);
    }
    clock.finish(&mut emit);
    (times, clock.faults().collect())
}

#[test]
fn rounded_stamps_give_the_true_times() {
    for (rate, resolution) in [(360.0, 0.001), (125.0, 0.01), (50.0, 1.0)] {
        let (times, faults) = place(
            (0..20_000).map(|n| (f64::from(n) / rate / resolution + 1e-9).floor() * resolution),
        );
        assert_eq!((times.len(), faults.len()), (20_000, 0));
        for (n, pair) in times.windows(2).enumerate() {
            assert!(
                (pair[0] - n as f64 / rate).abs() < 1.5 * resolution.max(1.0 / rate),
                "{rate} Hz, row {n}"
            );
            assert!(pair[1] > pair[0]);
        }
    }
}

#[test]
fn jittered_and_bursty_stamps_go_on_an_even_grid_and_a_gap_stays_one() {
    let mut rng = fastrand::Rng::with_seed(1);
    let jittered: Vec<f64> = (0..6000)
        .map(|n| f64::from(n) / 50.0 + 0.05 * rng.f64())
        .collect();
    let bursty: Vec<f64> = (0..6000)
        .map(|n| f64::from(n / 12 * 12) / 50.0 + f64::from(n % 12) * 1e-4)
        .collect();
    for stamps in [jittered, bursty] {
        let (times, faults) = place(
            stamps
                .iter()
                .enumerate()
                .map(|(n, stamp)| stamp + if n >= 3000 { 9.0 } else { 0.0 }),
        );
        let odd: Vec<f64> = times
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|step| (step - 0.02).abs() > 0.001)
            .collect();
        assert!(
            matches!(odd[..], [gap_s] if (gap_s - 9.0).abs() < 0.3)
                && faults.is_empty()
                && times.len() == 6000,
            "{odd:?}"
        );
    }
}

#[test]
fn one_wild_stamp_costs_one_row() {
    for wild in [9e8, -3.0] {
        let (times, faults) = place((0..100).map(|n| if n == 50 { wild } else { f64::from(n) }));
        assert_eq!((times.len(), times[98]), (99, 99.0));
        assert!(faults[0].detail.starts_with("line 51"));
    }
}

#[test]
fn a_new_logging_interval_is_learnt() {
    let mut clock = RowClock::default();
    let mut steps_s = Vec::new();
    for stamp in (0..50).chain((50..250).step_by(4)).chain(250..300) {
        clock.push(f64::from(stamp), 0, (), &mut |slot: Slot, ()| {
            steps_s.push(slot.grid.step_s)
        });
    }
    assert_eq!([steps_s[49], steps_s[60], steps_s[110]], [1.0, 4.0, 1.0]);
}

#[test]
fn a_restarted_clock_carries_on() {
    let (times, faults) = place((100..150).chain(0..50).map(f64::from));
    assert!(times.iter().copied().eq((100..200).map(f64::from)));
    assert_eq!(faults[0].kind, FaultKind::ClockStep);
}
