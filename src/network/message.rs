//! The messages of a bed. Whatever arrives is untrusted, and may come from a later version.

use std::io::{self, BufRead, Read, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::alarm::AlarmMessage;
use super::history::{OccurrencesMessage, StripMessage};
use super::screen::FromScreen;
use super::state::BedState;
use super::text::tidy;
use super::waves::WaveMessage;
use crate::analysis::Handover;
use crate::signal::printable;

/// Added keys do not change it.
pub const SCHEMA: u32 = 1;
pub const LARGEST_MESSAGE: usize = 32_768;
/// The broker retains so many of a bed's latest alarm changes, for a station that missed them.
pub const LOG_SLOTS: u64 = 256;
const LONGEST_NAME: usize = 64;
/// More than a handover has.
const MOST_HANDOVER_ROWS: usize = 128;
/// No run makes so many changes.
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
    /// A copy of the state as of its latest alarms, which the will does not replace. This and the next three are under
    /// `log`, so that access rules for that allow them.
    Last,
    Handover,
    Occurrences,
    Strip,
    Screen,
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
            Self::Occurrences => "log/occurrences".into(),
            Self::Strip => "log/strip".into(),
            Self::Screen => "screen".into(),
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
            Self::Occurrences,
            Self::Strip,
            Self::Screen,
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HandoverMessage {
    pub bed: String,
    pub run: String,
    /// Whose it is. A bed of 0.3.0 does not say.
    #[serde(default)]
    pub admitted_utc: Option<String>,
    #[serde(flatten)]
    pub handover: Handover,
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
    Occurrences(OccurrencesMessage),
    Strip(StripMessage),
    Screen(FromScreen),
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
            Topic::Occurrences => Self::Occurrences(json(payload)?),
            Topic::Strip => Self::Strip(json(payload)?),
            Topic::Screen => Self::Screen(json(payload)?),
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
            Self::Occurrences(message) => message.tidy(),
            Self::Strip(message) => message.tidy(),
            // Its text goes to an emulated terminal, and never to the real one.
            Self::Screen(message) => [&mut message.bed, &mut message.run]
                .into_iter()
                .for_each(tidy),
            Self::Handover(message) => {
                message.handover.rows.truncate(MOST_HANDOVER_ROWS);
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
            Self::Occurrences(_) => Topic::Occurrences,
            Self::Strip(_) => Topic::Strip,
            Self::Screen(_) => Topic::Screen,
        }
    }

    /// The bed that it claims to be from, and the run.
    pub fn sender(&self) -> (&str, &str) {
        match self {
            Self::State(state) => (&state.bed, &state.run),
            Self::Alarm(alarm) => (alarm.notice.bed.as_deref().unwrap_or_default(), &alarm.run),
            Self::Waves(waves) => (&waves.bed, &waves.run),
            Self::Handover(HandoverMessage { bed, run, .. })
            | Self::Occurrences(OccurrencesMessage { bed, run, .. })
            | Self::Strip(StripMessage { bed, run, .. })
            | Self::Screen(FromScreen { bed, run, .. }) => (bed, run),
        }
    }

    pub fn rename(&mut self, bed: String) {
        match self {
            Self::State(state) => state.bed = bed,
            Self::Alarm(alarm) => alarm.notice.bed = Some(bed),
            Self::Waves(waves) => waves.bed = bed,
            Self::Handover(message) => message.bed = bed,
            Self::Occurrences(message) => message.bed = bed,
            Self::Strip(message) => message.bed = bed,
            Self::Screen(message) => message.bed = bed,
        }
    }

    pub fn json(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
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
    use crate::signal::Priority;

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
