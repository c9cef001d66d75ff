//! Who gets one of a ward's places when all are taken, and which beds are left without. It is told the time.

use std::collections::BTreeMap;

use crate::signal::count_of;

/// An empty bed that is still sent may get a patient at any moment, and a slow feed's next message may take a minute.
const EMPTY_GONE_S: f64 = 10.0;
const OCCUPIED_GONE_S: f64 = 90.0;
const MOST_NAMED: usize = 4;

pub struct Holder<'a> {
    pub name: &'a str,
    pub is_empty: bool,
    pub silent_s: f64,
}

/// The bed that has gone for longest, and an empty one before any other.
pub fn first_to_go<'a>(holders: impl Iterator<Item = Holder<'a>>) -> Option<Holder<'a>> {
    let has_gone = |holder: &Holder<'_>| {
        holder.silent_s
            >= if holder.is_empty {
                EMPTY_GONE_S
            } else {
                OCCUPIED_GONE_S
            }
    };
    holders.filter(has_gone).max_by(|a, b| {
        a.is_empty
            .cmp(&b.is_empty)
            .then(a.silent_s.total_cmp(&b.silent_s))
    })
}

/// The beds that are sent and have no monitor, each with the time of its last message.
#[derive(Default)]
pub struct Unwatched(BTreeMap<String, f64>);

impl Unwatched {
    pub fn hear(&mut self, name: &str, now_s: f64) {
        self.0.insert(name.into(), now_s);
    }

    pub fn forget(&mut self, name: &str) {
        self.0.remove(name);
    }

    /// The words of the alarm, if there is one.
    pub fn words(&mut self, most_beds: usize, now_s: f64) -> Option<String> {
        self.0
            .retain(|_, heard_s| now_s - *heard_s < OCCUPIED_GONE_S);
        let mut names = Vec::from_iter(self.0.keys().take(MOST_NAMED).cloned());
        if self.0.len() > MOST_NAMED {
            names.push(count_of(self.0.len() - MOST_NAMED, "other"));
        }
        (!names.is_empty()).then(|| {
            format!(
                "Not watched: {}. The feed has over {most_beds} beds, so split it",
                names.join(", ")
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_bed_that_has_gone_gives_up_its_place_and_an_empty_one_first() {
        let first = |beds: &[(&'static str, bool, f64)]| {
            let holder = |&(name, is_empty, silent_s)| Holder {
                name,
                is_empty,
                silent_s,
            };
            first_to_go(beds.iter().map(holder)).map(|holder| holder.name)
        };
        assert_eq!(first(&[("slow", false, 65.0), ("sent", true, 1.0)]), None);
        assert_eq!(
            first(&[("a", false, 100.0), ("b", false, 900.0)]),
            Some("b")
        );
        assert_eq!(first(&[("a", true, 11.0), ("b", false, 900.0)]), Some("a"));
    }

    #[test]
    fn the_alarm_names_the_beds_and_lasts_while_any_is_sent() {
        let mut unwatched = Unwatched::default();
        for name in ["a", "b", "c", "d", "e", "f"] {
            unwatched.hear(name, 0.0);
        }
        unwatched.hear("f", 60.0);
        assert!(
            unwatched
                .words(64, 60.0)
                .unwrap()
                .starts_with("Not watched: a, b, c, d, 2 others.")
        );
        assert!(
            unwatched
                .words(64, 100.0)
                .unwrap()
                .starts_with("Not watched: f.")
        );
        assert_eq!(unwatched.words(64, 150.0), None);
    }
}
