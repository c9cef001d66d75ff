//! The beats that an edit is about. They are known by their times, since another version may number and group them differently.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// In milliseconds, rising. A template has up to 100,000, so they are stored as one text: the first time, and then each step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BeatTimes(Arc<[i64]>);

impl BeatTimes {
    pub fn iter_s(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|&time_ms| time_ms as f64 / 1000.0)
    }

    fn parse(text: &str) -> Option<Self> {
        let mut times_ms = Vec::<i64>::new();
        for word in text.split_ascii_whitespace() {
            let number: i64 = word.parse().ok()?;
            times_ms.push(match times_ms.last() {
                Some(last_ms) if number > 0 => last_ms.checked_add(number)?,
                Some(_) => return None,
                None => number,
            });
        }
        Some(Self(times_ms.into()))
    }
}

impl FromIterator<f64> for BeatTimes {
    fn from_iter<I: IntoIterator<Item = f64>>(times_s: I) -> Self {
        let to_ms = |time_s: f64| (1000.0 * time_s).round() as i64;
        let mut times_ms = Vec::from_iter(times_s.into_iter().map(to_ms));
        times_ms.sort_unstable();
        times_ms.dedup();
        Self(times_ms.into())
    }
}

impl Serialize for BeatTimes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut text = String::new();
        let mut last_ms = 0;
        for &time_ms in self.0.iter() {
            text.push_str(itoa::Buffer::new().format(time_ms - last_ms));
            text.push(' ');
            last_ms = time_ms;
        }
        serializer.serialize_str(text.trim_end())
    }
}

impl<'de> Deserialize<'de> for BeatTimes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(deserializer)?).ok_or_else(|| {
            de::Error::custom("the times of an edit's beats are not whole, rising milliseconds")
        })
    }
}
