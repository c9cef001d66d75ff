//! A station of several sites, and what a site passes on to it.

use super::feed::{News, Request};
use super::tests::{change, in_apnea, state, ward};
use super::{Forwarded, Forwarder, Route, Ward};
use crate::network::{BedState, Message, WaveMessage};
use crate::signal::{Priority, Vital};

fn two_sites() -> Ward {
    let mut ward = ward(&[]);
    ward.set_routes(["north", "south"].map(|label| Route::Site(label.into())));
    ward
}

fn words(ward: &Ward) -> Vec<String> {
    ward.alarms().into_iter().map(|alarm| alarm.words).collect()
}

fn link(source: usize, trouble: Option<&str>) -> News {
    News::Link {
        source,
        trouble: trouble.map(String::from),
    }
}

#[test]
fn a_lost_site_is_one_alarm_with_no_numbers_and_leaves_its_namesakes_alone() {
    let mut ward = two_sites();
    let south = |t| vec![state("south/bed2", "c", t)];
    let all = |t| {
        [
            vec![
                state("north/bed10", "b", t),
                in_apnea(state("north/bed2", "a", t)),
            ],
            south(t),
        ]
        .concat()
    };
    ward.run(0..10, all);
    ward.hear(link(0, Some("nothing is coming")), 10.0);
    ward.run(10..11, south);
    let numbers = ward
        .beds
        .iter()
        .map(|bed| (bed.name.as_str(), bed.number(Vital::Spo2)));
    assert_eq!(
        Vec::from_iter(numbers),
        [
            ("north/bed2", None),
            ("north/bed10", None),
            ("south/bed2", Some(97.0))
        ]
    );
    ward.run(11..60, south);
    assert_eq!(
        words(&ward),
        ["Site north lost (north/bed2: last known APNEA 14 s): nothing is coming"]
    );
    assert_eq!(ward.alarms()[0].priority, Priority::High);

    // One bed does not come back with its site.
    ward.hear(link(0, None), 60.0);
    ward.run(60..80, |t| all(t)[1..].to_vec());
    let active = ward.alarms().into_iter().filter(|alarm| alarm.is_active);
    assert_eq!(
        Vec::from_iter(active.map(|alarm| alarm.record.kind)),
        ["apnea", "bed_lost"]
    );
}

#[test]
fn a_site_with_no_bed_is_not_hidden_by_a_quiet_one() {
    let mut ward = two_sites();
    ward.run(0..40, |t| vec![state("north/bed1", "a", t)]);
    assert!(matches!(&words(&ward)[..], [only] if only.starts_with("No bed is heard at south")));
}

fn passes(forwarder: &mut Forwarder, message: Message) -> bool {
    let news = News::Message {
        message: message.into(),
        is_retained: false,
    };
    forwarder.forward(news).is_some()
}

#[test]
fn a_link_that_is_behind_loses_waves_and_then_numbers_and_never_an_alarm() {
    let at = |sequence| {
        Message::State(BedState {
            sequence: Some(sequence),
            ..state("a", "1", 0.0)
        })
    };
    let waves = || {
        Message::Waves(WaveMessage {
            bed: "a".into(),
            run: "1".into(),
            waves: Vec::new(),
        })
    };
    let mut forwarder = Forwarder::default();
    assert!(passes(&mut forwarder, at(2)) && !passes(&mut forwarder, change(2)));
    for (sequence, lag_s, expected) in [
        (3, 0.0, [true, true]),
        (4, 1.0, [false, true]),
        (5, 4.0, [false, false]),
    ] {
        forwarder.pace(lag_s, 1.0);
        assert!(passes(&mut forwarder, at(sequence)) && passes(&mut forwarder, change(sequence)));
        assert_eq!(
            [waves(), at(sequence)].map(|own| passes(&mut forwarder, own)),
            expected
        );
    }
    forwarder.pace(0.0, 1.0);
    let fetched = forwarder.fetch(&Request::Fetch {
        bed: "a".into(),
        sequences: 1..4,
    });
    let sequence = |own: &Forwarded| match own {
        Forwarded::Message { json, .. } => json["sequence"].as_u64(),
        _ => None,
    };
    assert_eq!(
        Vec::from_iter(fetched.iter().map(sequence)),
        [Some(2), Some(3)]
    );
}
