//! The ward on a fake clock.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::feed::{News, Request};
use super::{MOST_BEDS, Presence, Ward};
use crate::network::{AlarmMessage, BannerAlarm, BedState, Message, Notice, Topic};
use crate::signal::{Alarm, Change, Clock, EventKind, Priority, Vital};

pub fn ward(expected: &[&str]) -> Ward {
    Ward::new(
        "test".into(),
        "station".into(),
        Clock::default(),
        &expected.iter().map(|&name| name.into()).collect::<Vec<_>>(),
    )
}

/// The state of a bed that started long before the station.
pub fn state(bed: &str, run: &str, made_s: f64) -> BedState {
    let vitals = BTreeMap::from([
        ("heart_rate_bpm".into(), Some(71.0)),
        ("spo2_pct".into(), Some(97.0)),
    ]);
    BedState {
        schema: 1,
        bed: bed.into(),
        run: run.into(),
        online: true,
        uptime_s: Some(5000.0 + made_s),
        sequence: Some(0),
        vitals,
        ..BedState::default()
    }
}

pub fn in_apnea(state: BedState) -> BedState {
    let record = (&Alarm::new(EventKind::Apnea, 0.0, "Apnea")).into();
    BedState {
        alarms: vec![BannerAlarm {
            record,
            banner: "APNEA 14 s".into(),
            technical: false,
        }],
        ..state
    }
}

pub fn change(sequence: u64) -> Message {
    let alarm = (&Alarm {
        id: sequence as usize,
        ..Alarm::new(EventKind::Apnea, 0.0, "Apnea")
    })
        .into();
    let notice = Notice {
        bed: Some("a".into()),
        utc: None,
        change: Change::Raised,
        alarm,
    };
    Message::Alarm(AlarmMessage {
        notice,
        run: "1".into(),
        sequence,
        time_s: 0.0,
        admitted_utc: None,
    })
}

impl Ward {
    pub fn get(&mut self, message: Message, now_s: f64) {
        self.hear(
            News::Message {
                message: message.into(),
                is_retained: false,
            },
            now_s,
        );
        self.advance(now_s);
    }

    fn get_retained(&mut self, message: Message, now_s: f64) {
        self.hear(
            News::Message {
                message: message.into(),
                is_retained: true,
            },
            now_s,
        );
        self.advance(now_s);
    }

    /// Each second of a range, these states come without delay.
    pub fn run(&mut self, seconds: std::ops::Range<u32>, states: impl Fn(f64) -> Vec<BedState>) {
        for now_s in seconds.map(f64::from) {
            for state in states(now_s) {
                self.get(Message::State(state), now_s);
            }
            self.advance(now_s + 0.5);
        }
    }

    pub fn acknowledged_beds(&self) -> Vec<&str> {
        self.requests
            .iter()
            .filter_map(|request| match request {
                Request::Acknowledge { bed, .. } => Some(bed.as_str()),
                _ => None,
            })
            .collect()
    }

    fn told(&self) -> Vec<(&str, Change)> {
        self.changes
            .iter()
            .map(|change| (change.notice.alarm.kind.as_str(), change.notice.change))
            .collect()
    }

    fn heart_rate(&self) -> Option<f32> {
        self.beds[0].number(Vital::HeartRate)
    }
}

#[test]
fn a_silent_bed_is_lost_after_5_s_and_urgently_if_its_patient_was_in_danger() {
    for (is_in_danger, priority) in [(false, Priority::Medium), (true, Priority::High)] {
        let mut ward = ward(&[]);
        ward.run(0..4, |t| {
            vec![if is_in_danger {
                in_apnea(state("a", "1", t))
            } else {
                state("a", "1", t)
            }]
        });
        ward.advance(7.9);
        assert_eq!(ward.heart_rate(), Some(71.0));
        ward.advance(8.0);
        assert_eq!(
            (ward.heart_rate(), ward.alarms()[0].priority),
            (None, priority)
        );
        assert_eq!(
            ward.alarms()[0].words.contains("last known APNEA"),
            is_in_danger
        );
        ward.run(9..10, |t| vec![state("a", "1", t)]);
        assert_eq!(
            (ward.heart_rate(), ward.told().pop()),
            (Some(71.0), Some(("bed_lost", Change::Ended)))
        );
    }
}

#[test]
fn a_retained_state_gives_no_number_and_no_page() {
    let mut ward = ward(&[]);
    ward.get_retained(Message::State(in_apnea(state("a", "1", 0.0))), 0.0);
    assert_eq!(
        (
            ward.heart_rate(),
            ward.alarms()[0].words.as_str(),
            ward.told()
        ),
        (None, "last known APNEA 14 s", vec![])
    );
    ward.advance(5.0);
    assert_eq!(ward.told(), [("bed_lost", Change::Raised)]);
}

#[test]
fn a_backlog_is_never_current_whether_or_not_the_bed_was_known() {
    for known in [0..0, 0..3] {
        let mut ward = ward(&[]);
        ward.run(known, |t| vec![state("a", "1", t)]);
        for made_s in (3..40).map(f64::from) {
            ward.get(
                Message::State(state("a", "1", made_s)),
                60.0 + made_s / 10.0,
            );
            assert_eq!(ward.heart_rate(), None, "{made_s}");
        }
        ward.run(70..72, |t| vec![state("a", "1", t)]);
        assert_eq!(ward.heart_rate(), Some(71.0));
    }
}

#[test]
fn clocks_that_drift_or_once_stood_still_lose_no_bed_for_good() {
    let mut ward = ward(&[]);
    ward.run(0..30_000, |t| vec![state("a", "1", t * 0.9997)]);
    assert_eq!(ward.told(), []);
    ward.run(30_100..30_110, |t| vec![state("a", "1", t - 100.0)]);
    assert_eq!(ward.heart_rate(), None);
    ward.run(30_110..30_120, |t| vec![state("a", "1", t - 100.0)]);
    assert_eq!(ward.heart_rate(), Some(71.0));
}

#[test]
fn a_late_station_tells_of_an_active_alarm_once() {
    let mut ward = ward(&[]);
    ward.run(0..9, |t| {
        vec![BedState {
            sequence: Some(7),
            ..in_apnea(state("a", "1", t))
        }]
    });
    assert_eq!(ward.told(), [("apnea", Change::Raised)]);
}

#[test]
fn a_restart_keeps_its_place_and_twins_get_one_each_and_an_alarm() {
    let mut ward = ward(&[]);
    ward.run(0..4, |t| vec![state("b10", "x", t), state("b2", "1", t)]);
    ward.run(4..20, |t| {
        vec![
            state("b10", "x", t),
            state("b2", "2", t),
            state("b1", "y", t),
        ]
    });
    let names = |ward: &Ward| {
        ward.beds
            .iter()
            .map(|bed| bed.name.clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (names(&ward), ward.told()),
        (["b2", "b10", "b1"].map(String::from).into(), vec![])
    );
    ward.run(20..25, |t| {
        vec![
            state("b10", "x", t),
            state("b2", "2", t),
            in_apnea(state("b2", "3", t)),
            state("b1", "y", t),
        ]
    });
    assert_eq!(
        ward.beds
            .iter()
            .filter(|bed| bed.name == "b2")
            .map(|bed| bed.alarms().len())
            .sum::<usize>(),
        1
    );
    assert_eq!(
        (ward.beds.len(), ward.told().pop()),
        (4, Some(("duplicate_bed", Change::Raised)))
    );
}

#[test]
fn a_bed_that_dies_at_each_start_and_one_that_never_comes_are_lost() {
    let mut ward = ward(&["never"]);
    ward.run(0..7, |t| vec![state("a", &t.to_string(), t)]);
    assert_eq!(
        ward.beds.iter().map(|bed| bed.presence).collect::<Vec<_>>(),
        [Presence::Lost; 2]
    );
    assert!(!ward.remove(0) && ward.remove(1));
}

#[test]
fn only_a_stop_on_purpose_is_quiet() {
    for (stopped, presence, alarms) in [(true, Presence::Stopped, 0), (false, Presence::Lost, 1)] {
        let mut ward = ward(&[]);
        ward.run(0..3, |t| vec![state("a", "1", t)]);
        ward.get(
            Message::State(BedState {
                online: false,
                stopped,
                why: Some("so".into()),
                ..state("a", "1", 3.0)
            }),
            3.0,
        );
        assert_eq!(
            (
                ward.beds[0].presence,
                ward.heart_rate(),
                ward.alarms().len()
            ),
            (presence, None, alarms)
        );
    }
}

#[test]
fn a_gap_is_fetched_and_one_that_cannot_be_is_an_alarm_and_holds_nothing_back() {
    let mut ward = ward(&[]);
    ward.run(0..2, |t| vec![state("a", "1", t)]);
    ward.get(change(3), 2.0);
    ward.run(2..4, |t| vec![state("a", "1", t)]);
    assert_eq!(
        (&ward.requests[0], ward.told()),
        (
            &Request::Fetch {
                bed: "a".into(),
                sequences: 1..4
            },
            vec![]
        )
    );
    ward.get_retained(change(1), 4.0);
    ward.run(4..11, |t| vec![state("a", "1", t)]);
    assert_eq!(
        ward.changes
            .iter()
            .map(|change| change.sequence)
            .collect::<Vec<_>>()[..2],
        [1, 3]
    );
    assert_eq!(
        ward.changes[2].notice.alarm.text,
        "a: 1 alarm change did not reach the station"
    );
}

#[test]
fn too_many_beds_are_an_alarm_and_push_out_none() {
    let mut ward = ward(&[]);
    ward.run(0..1, |t| {
        (0..MOST_BEDS + 5)
            .map(|number| state(&format!("b{number}"), "1", t))
            .collect()
    });
    assert_eq!(
        (ward.beds.len(), ward.told()),
        (MOST_BEDS, vec![("overrun", Change::Raised)])
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn changes_come_out_once_and_in_order_however_they_arrive(arrivals in Just((1..=20_u64).chain(5..=15).collect::<Vec<_>>()).prop_shuffle()) {
        let mut ward = ward(&[]);
        ward.run(0..2, |t| vec![state("a", "1", t)]);
        for (step, sequence) in (0..).zip(arrivals) {
            ward.get(change(sequence), 2.0 + 0.06 * f64::from(step));
        }
        prop_assert!(ward.changes.iter().map(|change| change.sequence).eq(1..=20));
    }

    #[test]
    fn a_damaged_message_harms_no_other_bed(place in 0..400_usize, junk in "[-0-9e\",:{}\\[\\]a-z]{0,4}") {
        let mut ward = ward(&["good"]);
        for (topic, message) in [(Topic::State, Message::State(in_apnea(state("a", "1", 0.0)))), (Topic::Alarms, change(1))] {
            let mut json = message.json();
            let at = place % json.len();
            json.splice(at..=at, junk.bytes());
            if let Ok(message) = Message::parse(topic, &json) {
                ward.get(message, 0.0);
            }
        }
        ward.run(0..12, |t| vec![state("good", "g", t)]);
        prop_assert_eq!(ward.heart_rate(), Some(71.0));
    }
}
