//! The messages of a bed. Whatever arrives is untrusted, and may come from a later version.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::text::tidy;
use super::waves::WaveMessage;
use crate::analysis::{BedUse, Handover, Loosened, Showing};
use crate::signal::{Alarm, AlarmChange, Change, Clock, Priority, Rank, Vital, printable};

/// Added keys do not change it.
pub const SCHEMA: u32 = 1;
pub const LARGEST_MESSAGE: usize = 32_768;
pub const MOST_BANNER_ALARMS: usize = 16;
/// The broker retains so many of a bed's latest alarm changes, for a station that missed them.
pub const LOG_SLOTS: u64 = 256;
/// More than there are alarms and limits to loosen.
const LONGEST_LIST: usize = 128;
const LONGEST_NAME: usize = 64;
/// No vital comes near this, and no run makes so many changes.
const LARGEST_VITAL: f32 = 1e5;
const LARGEST_SEQUENCE: u64 = 1 << 40;

/// The last levels of a topic, after the prefix and the bed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    State,
    Alarms,
    Waves,
    Acknowledge,
    /// The slot of the change with this sequence number.
    Log(u64),
    /// A copy of the state as of its latest alarms, which the will does not replace. This and the next are under
    /// `log`, so that access rules for that allow them.
    Last,
    Handover,
}

impl Topic {
    pub fn name(self) -> String {
        match self {
            Self::State => "state".into(),
            Self::Alarms => "alarms".into(),
            Self::Waves => "waves".into(),
            Self::Acknowledge => "acknowledge".into(),
            Self::Last => "log/last".into(),
            Self::Handover => "log/handover".into(),
            Self::Log(sequence) => format!("log/{}", sequence % LOG_SLOTS),
        }
    }

    pub fn parse(name: &str) -> Option<Self> {
        let named = [
            Self::State,
            Self::Alarms,
            Self::Waves,
            Self::Acknowledge,
            Self::Last,
            Self::Handover,
        ]
        .into_iter()
        .find(|topic| topic.name() == name);
        named.or_else(|| name.strip_prefix("log/")?.parse().ok().map(Self::Log))
    }
}

/// Says why a name cannot be a level of a topic, if it cannot.
pub fn check_bed_name(name: &str) -> Result<(), String> {
    if name.trim().is_empty() || name.len() > LONGEST_NAME {
        Err(format!(
            "a bed's name must have from 1 to {LONGEST_NAME} bytes"
        ))
    } else if name.contains(['/', '+', '#']) || printable(name) != name {
        Err("a bed's name cannot hold /, +, # or a control character".into())
    } else {
        Ok(())
    }
}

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
fn any_priority<'de, D: Deserializer<'de>>(input: D) -> Result<Priority, D::Error> {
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
        let Alarm {
            id,
            priority,
            start_s,
            raised_s,
            first_raised_s,
            acknowledged_s,
            end_s,
            worst,
            silenced,
            from_device,
            recurrences,
            longest_s,
            ..
        } = *alarm;
        let kind = name_of(alarm.kind).unwrap_or_default();
        let vital = name_of(alarm.vital);
        let ended = name_of(alarm.ended);
        let text = alarm.text.clone();
        Self {
            id,
            kind,
            vital,
            priority,
            start_s,
            raised_s,
            first_raised_s,
            acknowledged_s,
            end_s,
            ended,
            worst,
            text: text.to_string(),
            silenced,
            from_device,
            recurrences,
            longest_s,
        }
    }
}

impl AlarmRecord {
    fn tidy(&mut self) {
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BannerAlarm {
    #[serde(flatten)]
    pub record: AlarmRecord,
    /// Its words on the bed's own screen.
    #[serde(default)]
    pub banner: String,
    #[serde(default)]
    pub technical: bool,
}

impl BannerAlarm {
    pub fn new(shown: &Showing, now_s: f64) -> Self {
        Self {
            record: (&shown.alarm).into(),
            banner: shown.words(now_s),
            technical: shown.row.is_technical,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HandoverMessage {
    pub bed: String,
    pub run: String,
    #[serde(flatten)]
    pub handover: Handover,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BedState {
    pub schema: u32,
    pub bed: String,
    /// Differs each time that a monitor is started.
    #[serde(default)]
    pub run: String,
    pub utc: Option<String>,
    pub online: bool,
    /// Of a bed that is not online: whether someone meant that, and what happened.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stopped: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<String>,
    /// On a clock that is never set, by which a station tells a late message from a current one.
    pub uptime_s: Option<f64>,
    #[serde(default)]
    pub time_s: f64,
    /// The sequence number of the latest alarm change.
    pub sequence: Option<u64>,
    #[serde(default)]
    pub demo: bool,
    #[serde(default)]
    pub allows_acknowledge: bool,
    /// Each number that the bed measures, or `None` while it has no reading.
    #[serde(default)]
    pub vitals: BTreeMap<String, Option<f32>>,
    /// The most urgent first.
    #[serde(default)]
    pub alarms: Vec<BannerAlarm>,
    /// The words for each alarm that is back for now, and asks for nobody.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub resting: Vec<String>,
    #[serde(default, skip_serializing_if = "Loosened::is_empty")]
    pub loosened: Loosened,
    #[serde(default)]
    pub care_area: String,
    #[serde(default)]
    pub state: BedUse,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub patient: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub admitted_utc: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standby_left_s: Option<f64>,
    /// Only of a bed whose numbers come too seldom to back "No alarms".
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub numbers_age_s: Option<f64>,
}

/// From a station to a bed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Acknowledgement {
    pub run: String,
    pub id: usize,
    pub by: String,
    /// The latest change that the person had seen. An alarm that has sounded again since is not silenced.
    pub sequence: Option<u64>,
}

impl Acknowledgement {
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let mut own: Self = serde_json::from_slice(payload).ok()?;
        tidy(&mut own.by);
        Some(own).filter(|own| !own.by.trim().is_empty())
    }
}

/// From a bed to a station.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Message {
    State(BedState),
    Alarm(AlarmMessage),
    Waves(WaveMessage),
    Handover(HandoverMessage),
}

impl Message {
    pub fn parse(topic: Topic, payload: &[u8]) -> Result<Self, String> {
        fn json<T: DeserializeOwned>(payload: &[u8]) -> Result<T, String> {
            let mut cause = match serde_json::from_slice(payload) {
                Ok(value) => return Ok(value),
                Err(error) => error.to_string(),
            };
            tidy(&mut cause);
            Err(cause)
        }
        let mut message = match topic {
            _ if payload.len() > LARGEST_MESSAGE => {
                return Err(format!("it has over {LARGEST_MESSAGE} bytes"));
            }
            Topic::State | Topic::Last => Self::State(json(payload)?),
            Topic::Handover => Self::Handover(json(payload)?),
            Topic::Alarms | Topic::Log(_) => Self::Alarm(json(payload)?),
            Topic::Waves => Self::Waves(json(payload)?),
            Topic::Acknowledge => return Err("it is meant for a bed".into()),
        };
        match &mut message {
            Self::State(state) if state.schema != SCHEMA => {
                return Err(format!(
                    "it has schema {}, so update this station",
                    state.schema
                ));
            }
            Self::State(BedState {
                sequence: Some(sequence),
                ..
            })
            | Self::Alarm(AlarmMessage { sequence, .. })
                if *sequence > LARGEST_SEQUENCE =>
            {
                return Err("its sequence number is impossible".into());
            }
            Self::State(state) => state.tidy(),
            Self::Alarm(alarm) => {
                alarm.notice.alarm.tidy();
                [&mut alarm.run]
                    .into_iter()
                    .chain(&mut alarm.notice.utc)
                    .chain(&mut alarm.admitted_utc)
                    .chain(&mut alarm.notice.bed)
                    .for_each(tidy);
            }
            Self::Waves(waves) => waves.tidy(),
            Self::Handover(message) => {
                message.handover.rows.truncate(LONGEST_LIST);
                let texts = message
                    .handover
                    .rows
                    .iter_mut()
                    .flat_map(|row| [&mut row.label, &mut row.text]);
                texts
                    .chain([
                        &mut message.handover.since,
                        &mut message.bed,
                        &mut message.run,
                    ])
                    .for_each(|text| *text = printable(text));
            }
        }
        Ok(message)
    }

    pub const fn topic(&self) -> Topic {
        match self {
            Self::State(_) => Topic::State,
            Self::Alarm(_) => Topic::Alarms,
            Self::Waves(_) => Topic::Waves,
            Self::Handover(_) => Topic::Handover,
        }
    }

    /// The bed that it claims to be from, and the run.
    pub fn sender(&self) -> (&str, &str) {
        match self {
            Self::State(state) => (&state.bed, &state.run),
            Self::Alarm(alarm) => (alarm.notice.bed.as_deref().unwrap_or_default(), &alarm.run),
            Self::Waves(waves) => (&waves.bed, &waves.run),
            Self::Handover(message) => (&message.bed, &message.run),
        }
    }

    pub fn rename(&mut self, bed: String) {
        match self {
            Self::State(state) => state.bed = bed,
            Self::Alarm(alarm) => alarm.notice.bed = Some(bed),
            Self::Waves(waves) => waves.bed = bed,
            Self::Handover(message) => message.bed = bed,
        }
    }

    pub fn json(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }
}

impl BedState {
    fn tidy(&mut self) {
        [&mut self.bed, &mut self.run, &mut self.care_area]
            .into_iter()
            .chain(&mut self.utc)
            .chain(&mut self.why)
            .chain(&mut self.patient)
            .chain(&mut self.admitted_utc)
            .for_each(tidy);
        self.vitals
            .retain(|key, _| Vital::ALL.iter().any(|vital| vital.key() == key));
        for value in self.vitals.values_mut() {
            value.take_if(|value| value.abs() >= LARGEST_VITAL);
        }
        self.alarms.sort_by_key(|alarm| alarm.record.rank());
        for list in [
            &mut self.resting,
            &mut self.loosened.off,
            &mut self.loosened.looser,
        ] {
            list.truncate(LONGEST_LIST);
            list.iter_mut().for_each(tidy);
        }
        self.alarms.truncate(MOST_BANNER_ALARMS);
        for alarm in &mut self.alarms {
            alarm.record.tidy();
            if alarm.banner.is_empty() {
                alarm.banner.clone_from(&alarm.record.text);
            }
            tidy(&mut alarm.banner);
        }
    }
}

/// In one write, so that it crosses a link in one packet.
pub fn write_message(mut out: impl Write, message: &impl Serialize) -> io::Result<()> {
    out.write_all(&[serde_json::to_vec(message)?, b"\n".into()].concat())?;
    out.flush()
}

/// The next line of a socket. `None` at its end, or for a line that is too long to be a message.
pub fn read_line(input: &mut impl BufRead) -> Option<String> {
    let mut line = String::new();
    input
        .take(2 * LARGEST_MESSAGE as u64)
        .read_line(&mut line)
        .ok()?;
    line.pop().filter(|&end| end == '\n').map(|_| line)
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

    #[test]
    fn a_later_version_is_understood_and_its_unknown_alarm_is_high() {
        let payload = br#"{"schema":1,"bed":"b","online":true,"new":[1],"vitals":{"spo2_pct":1e9,"new_pct":3},
            "alarms":[{"id":1,"kind":"new\u001b[2J","priority":"crisis","extra":{}}]}"#;
        let Ok(Message::State(state)) = Message::parse(Topic::State, payload) else {
            panic!("{:?}", Message::parse(Topic::State, payload));
        };
        assert_eq!(state.vitals, [("spo2_pct".into(), None)].into());
        assert_eq!(
            (
                state.alarms[0].record.priority,
                state.alarms[0].banner.as_str()
            ),
            (Priority::High, "new?[2J")
        );
    }

    #[test]
    fn a_name_cannot_reach_other_topics() {
        for name in ["", " ", "a/b", "+", "bed#", "a\nb", &"x".repeat(65)] {
            assert!(check_bed_name(name).is_err(), "{name}");
        }
        assert_eq!(check_bed_name("Säng 4"), Ok(()));
    }
}
