//! A wait drains, and is never wiped.

use proptest::prelude::*;

use super::*;
use crate::analysis::engine::StayOpening;

/// A number that is beyond a limit, and the wait that the manual gives it.
#[derive(Clone, Copy, Debug)]
struct Trouble {
    kind: Kind,
    good: f32,
    bad: f32,
    care_area: CareArea,
    wait_s: f64,
}

const fn trouble(kind: Kind, good: f32, bad: f32, care_area: CareArea, wait_s: f64) -> Trouble {
    Trouble {
        kind,
        good,
        bad,
        care_area,
        wait_s,
    }
}

const TROUBLES: [Trouble; 9] = [
    trouble(Kind::Spo2, 97.0, 89.0, CareArea::Ward, 60.0),
    trouble(Kind::Spo2, 97.0, 85.0, CareArea::Ward, 30.0),
    trouble(Kind::Spo2, 97.0, 78.0, CareArea::Ward, 12.5),
    trouble(Kind::Spo2, 97.0, 83.0, CareArea::SleepLab, 120.0),
    trouble(Kind::Spo2, 97.0, 60.0, CareArea::SleepLab, 20.0),
    trouble(Kind::Pulse, 70.0, 34.0, CareArea::Ward, 10.0),
    trouble(Kind::Pulse, 70.0, 130.0, CareArea::Ward, 30.0),
    trouble(Kind::AbpMean, 80.0, 45.0, CareArea::Ward, 15.0),
    trouble(Kind::Etco2, 38.0, 55.0, CareArea::Ward, 45.0),
];

impl Trouble {
    /// Each pair is so many bad seconds, and then so many good ones.
    fn played(self, pattern: &[(usize, usize)]) -> Engine {
        let stretches = pattern
            .iter()
            .flat_map(|&(bad_s, good_s)| [(self.bad, bad_s), (self.good, good_s)]);
        let settings = Settings {
            care_area: self.care_area,
            ..Settings::default()
        };
        ended(settings, [steps(self.kind, &Vec::from_iter(stretches))])
    }
}

#[test]
fn a_few_good_seconds_pause_the_wait_and_more_drain_it() {
    let first_call_s = |pattern| calls(&TROUBLES[1].played(&[pattern; 30]))[0];
    assert_eq!(first_call_s((8, 2)), 35.5);
    // Each turn adds 12 s and takes 6 s, so the fourth begins with 18 of the 30 s.
    assert_eq!(first_call_s((12, 9)), 74.5);
}

#[test]
fn a_danger_that_lets_go_just_before_each_wait_ends_calls_once_in_its_second_turn() {
    for (trouble, bad_s, call_s) in [(2, 12, 20.5), (5, 9, 14.5), (4, 19, 28.0)] {
        let engine = TROUBLES[trouble].played(&[(bad_s, 5); 100]);
        assert_eq!(calls(&engine), [call_s], "{:?}", TROUBLES[trouble]);
    }
}

#[test]
fn the_banner_says_for_how_long_it_has_come_and_gone() {
    let spo2 = steps(Kind::Spo2, &[(86.0, 25), (96.0, 10)].repeat(9));
    let status = engine(Settings::default(), [spo2, Packet::Until(90.0)]).status();
    assert_eq!(
        status.alarms[0].words(90.0),
        "SpO2 low: 86 < 90 %, on and off for 90 s (2 times)"
    );
}

#[test]
fn the_banner_does_not_call_a_hypoxia_over_while_its_return_waits() {
    let spo2 = steps(Kind::Spo2, &[(60.0, 30), (96.0, 20), (60.0, 30)]);
    let words_at = |time_s| {
        engine(sleep_lab(), [spo2.clone(), Packet::Until(time_s)])
            .status()
            .resting[0]
            .resting_words()
    };
    assert_eq!(
        [45.0, 52.0].map(words_at),
        ["HYPOXIA has ended", "HYPOXIA is starting again"]
    );
}

#[test]
fn hypoxia_that_passes_from_one_oximeter_to_the_other_still_adds_up() {
    let turns = |first, second| [(first, 15), (second, 15)].repeat(4);
    let engine = ended(
        sleep_lab(),
        [
            steps(Kind::Spo2, &turns(60.0, 97.0)),
            steps(Kind::SecondSpo2, &turns(97.0, 60.0)),
        ],
    );
    assert!(
        matches!(calls(&engine)[..], [19.0..21.0]),
        "{:?}",
        calls(&engine)
    );
}

#[test]
fn what_is_left_in_a_wait_does_not_pass_to_the_next_patient() {
    let spo2 = steps(Kind::Spo2, &[(85.0, 28), (97.0, 10), (85.0, 40)]);
    let admission = serde_json::to_value(StayOpening::default()).unwrap();
    let change = [
        Packet::Action(35.0, Action::Discharge),
        Packet::Action(36.0, Action::OpenStay(admission.into())),
    ];
    assert_eq!(calls(&ended(Settings::default(), [spo2.clone()])), [46.5]);
    assert_eq!(
        calls(&ended(
            Settings::default(),
            change.into_iter().chain([spo2])
        )),
        [67.5]
    );
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    /// Any time that is at least 60 % trouble, and three waits long, ends with someone called.
    #[test]
    fn trouble_for_most_of_the_time_always_alarms(
        trouble in prop::sample::select(&TROUBLES[..]),
        longest_bad_s in prop::sample::select(&[2_usize, 4, 9, 14, 29, 59, 119][..]),
        turns in prop::collection::vec((0.0..1.0_f64, 0.0..1.0_f64), 400),
    ) {
        let length_s = |share: f64, longest_s: usize| 1 + (share * longest_s as f64) as usize;
        let longest_good_s = longest_bad_s * 2 / 3;
        let turn_s = |&(bad, good): &(f64, f64)| (length_s(bad, longest_bad_s), length_s(good, longest_good_s));
        let pattern = Vec::from_iter(turns.iter().map(turn_s));
        // Ten waits are enough to hold many such times.
        let mut is_bad = Vec::new();
        let mut played = Vec::new();
        for &(bad_s, good_s) in pattern.iter().cycle() {
            is_bad.extend([vec![true; bad_s], vec![false; good_s]].concat());
            played.push((bad_s, good_s));
            if is_bad.len() as f64 > 10.0 * trouble.wait_s {
                break;
            }
        }
        let window_s = (3.0 * trouble.wait_s).ceil() as usize;
        let is_mostly_bad = |window: &[bool]| 5 * window.iter().filter(|&&bad| bad).count() >= 3 * window_s;
        let first = is_bad.windows(window_s).position(is_mostly_bad);
        prop_assume!(first.is_some());
        let deadline_s = (first.unwrap() + window_s) as f64;
        let calls = calls(&trouble.played(&played));
        prop_assert!(calls.first().is_some_and(|&call_s| call_s <= deadline_s), "{calls:?} by {deadline_s} s");
    }

    /// However little more than half it is, and however short its stretches.
    #[test]
    fn trouble_for_just_over_half_of_the_time_alarms_within_six_waits(
        trouble in prop::sample::select(&TROUBLES[..]),
        good_s in 1..200_usize,
    ) {
        let turns = 1 + (6.0 * trouble.wait_s) as usize / (2 * good_s + 1);
        prop_assert!(!calls(&trouble.played(&vec![(good_s + 1, good_s); turns])).is_empty());
    }

    /// Each is followed by enough good seconds to end its stretch.
    #[test]
    fn dips_that_are_shorter_than_the_wait_and_a_third_of_the_time_never_alarm(
        trouble in prop::sample::select(&TROUBLES[..]),
        shares in prop::collection::vec(0.1..0.95_f64, 20),
    ) {
        let dips_s = shares.iter().map(|share| (share * trouble.wait_s) as usize);
        let pattern = Vec::from_iter(dips_s.map(|dip_s| (dip_s, (2 * dip_s).max(8))));
        prop_assert_eq!(calls(&trouble.played(&pattern)), [0.0; 0]);
    }
}
