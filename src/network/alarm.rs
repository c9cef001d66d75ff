//! An alarm and its changes, as other programs are given them.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::text::tidy;
use crate::signal::{Alarm, AlarmChange, Change, Clock, Priority, Rank, Vital};

fn name_of(value: impl Serialize) -> Option<String> {
    serde_json::to_value(value).ok()?.as_str().map(String::from)
}

fn known_or<'de, T: DeserializeOwned, D: Deserializer<'de>>(
    input: D,
    unknown: T,
) -> Result<T, D::Error> {
    Ok(serde_json::from_value(Value::deserialize(input)?).unwrap_or(unknown))
}

/// A priority or a change that this version does not know must still be heard.
pub(super) fn any_priority<'de, D: Deserializer<'de>>(input: D) -> Result<Priority, D::Error> {
    known_or(input, Priority::High).map(|priority| priority.max(Priority::Low))
}

fn any_change<'de, D: Deserializer<'de>>(input: D) -> Result<Change, D::Error> {
    known_or(input, Change::Reminder)
}

/// An [`Alarm`] with its names as text, so that a kind which is new to this version passes through.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AlarmRecord {
    pub id: usize,
    pub kind: String,
    pub vital: Option<String>,
    #[serde(deserialize_with = "any_priority")]
    pub priority: Priority,
    #[serde(default)]
    pub start_s: f64,
    #[serde(default)]
    pub raised_s: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_raised_s: Option<f64>,
    pub acknowledged_s: Option<f64>,
    pub end_s: Option<f64>,
    pub ended: Option<String>,
    pub worst: Option<f32>,
    #[serde(default)]
    pub text: String,
    #[serde(default)]
    pub silenced: bool,
    #[serde(default)]
    pub from_device: bool,
    #[serde(default)]
    pub recurrences: u32,
    #[serde(default)]
    pub longest_s: f64,
}

impl From<&Alarm> for AlarmRecord {
    fn from(alarm: &Alarm) -> Self {
        Self {
            id: alarm.id,
            kind: name_of(alarm.kind).unwrap_or_default(),
            vital: name_of(alarm.vital),
            priority: alarm.priority,
            start_s: alarm.start_s,
            raised_s: alarm.raised_s,
            first_raised_s: alarm.first_raised_s,
            acknowledged_s: alarm.acknowledged_s,
            end_s: alarm.end_s,
            ended: name_of(alarm.ended),
            worst: alarm.worst,
            text: alarm.text.to_string(),
            silenced: alarm.silenced,
            from_device: alarm.from_device,
            recurrences: alarm.recurrences,
            longest_s: alarm.longest_s,
        }
    }
}

impl AlarmRecord {
    pub(super) fn tidy(&mut self) {
        if self.text.is_empty() {
            self.text.clone_from(&self.kind);
        }
        [&mut self.kind, &mut self.text]
            .into_iter()
            .chain(&mut self.vital)
            .chain(&mut self.ended)
            .for_each(tidy);
    }

    pub fn rank(&self) -> Rank {
        Rank::new(self.kind.parse().ok(), self.priority, self.end_s.is_none())
    }

    pub fn is_about(&self, vital: Vital) -> bool {
        self.vital.is_some() && self.vital == name_of(vital)
    }
}

/// An alarm's change as other programs are given it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Notice {
    /// `None` for an alarm of a station that concerns no one bed.
    pub bed: Option<String>,
    pub utc: Option<String>,
    #[serde(deserialize_with = "any_change")]
    pub change: Change,
    pub alarm: AlarmRecord,
}

impl Notice {
    pub fn new(bed: Option<&str>, clock: Clock, change: &AlarmChange) -> Self {
        Self {
            bed: bed.map(String::from),
            utc: clock.utc(change.time_s),
            change: change.change,
            alarm: (&change.alarm).into(),
        }
    }
}

/// The same with its place among the changes of one run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename = "alarm")]
pub struct AlarmMessage {
    #[serde(flatten)]
    pub notice: Notice,
    #[serde(default)]
    pub run: String,
    /// Counts from 1. It is 0 where a station tells of an alarm that it found in a state.
    #[serde(default)]
    pub sequence: u64,
    #[serde(default)]
    pub time_s: f64,
    /// Tells the stay that it belongs to from the bed's others.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub admitted_utc: Option<String>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::EventKind;

    #[test]
    fn a_record_has_the_json_of_its_alarm() {
        let alarm = Alarm {
            vital: Some(Vital::Spo2),
            worst: Some(62.0),
            ..Alarm::new(EventKind::Hypoxia, 8.0, "low")
        };
        assert_eq!(
            serde_json::to_string(&AlarmRecord::from(&alarm)).unwrap(),
            serde_json::to_string(&alarm).unwrap()
        );
    }
}
