//! The alarms that sounded when a recording was made, beside those that are found in it now.

use crate::signal::{Alarm, Log, count_of};

/// Two alarms of one kind that are raised this close together are the same finding.
const SAME_ALARM_S: f64 = 10.0;

/// In the order raised. A damaged recording may lack some.
#[derive(Clone, Debug, Default)]
pub struct RecordedAlarms(Log<Alarm>);

/// What only one of the two lists has.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Differences {
    pub only_then: Vec<Alarm>,
    pub only_now: Vec<Alarm>,
}

impl RecordedAlarms {
    /// Takes an alarm's newest state.
    pub fn keep(&mut self, alarm: Alarm) {
        let back = self
            .0
            .iter()
            .rev()
            .take_while(|kept| kept.id >= alarm.id)
            .position(|kept| kept.id == alarm.id);
        match back.and_then(|back| self.0.get_mut(self.0.len() - 1 - back)) {
            Some(kept) => *kept = alarm,
            None => self.0.push(alarm),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Alarm> {
        self.0.iter()
    }

    pub fn differences(&self, found: &Log<Alarm>) -> Differences {
        let unmatched = |own: &Log<Alarm>, others: &Log<Alarm>| {
            let has_twin = |alarm: &Alarm| {
                others
                    .after(|other| other.first_called_s() < alarm.first_called_s() - SAME_ALARM_S)
                    .take_while(|other| {
                        other.first_called_s() <= alarm.first_called_s() + SAME_ALARM_S
                    })
                    .any(|other| {
                        (other.kind, other.vital, other.priority)
                            == (alarm.kind, alarm.vital, alarm.priority)
                    })
            };
            own.iter()
                .filter(|alarm| !has_twin(alarm))
                .cloned()
                .collect()
        };
        Differences {
            only_then: unmatched(&self.0, found),
            only_now: unmatched(found, &self.0),
        }
    }
}

impl Differences {
    /// Each alarm, with the words for the list that it is in.
    pub fn iter(&self) -> impl Iterator<Item = (&Alarm, &'static str)> {
        let then = self
            .only_then
            .iter()
            .map(|alarm| (alarm, "Sounded then, not found now"));
        then.chain(
            self.only_now
                .iter()
                .map(|alarm| (alarm, "Found now, did not sound then")),
        )
    }

    /// `None` when there are none.
    pub fn describe(&self) -> Option<String> {
        let then = self.only_then.len();
        let now = self.only_now.len();
        let then_text = count_of(then, "alarm");
        let now_text = count_of(now, "alarm");
        (then + now > 0).then(|| {
            format!(
                "the alarms differ from the recording's: {then_text} only then, {now_text} only now"
            )
        })
    }
}
