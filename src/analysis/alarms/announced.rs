//! The alarms of a monitor that announces each change once, and never sends a list.
//!
//! Its messages may come late, twice or in the wrong order, so they are linked by their ids.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::signal::{OwnAlarm, OwnAlarmChange, OwnAlarmPhase};

/// No monitor shows more at once. It bounds the memory.
const MOST_OPEN: usize = 32;
/// So many ended alarms, and so many messages, are remembered. A sender repeats only its latest.
const MOST_REMEMBERED: usize = 64;
/// An end that is stamped up to this long before a start is an earlier alarm's. A greater gap shows a wrong clock.
const LONGEST_OVERTAKING_S: f64 = 600.0;

/// What tells one alarm from another.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Identity {
    #[serde(rename = "origin")]
    port: usize,
    /// The event and its source.
    code: u32,
    first_id: Option<u32>,
}

impl Identity {
    fn of(change: &OwnAlarmChange) -> Self {
        Self {
            port: change.port,
            code: change.alarm.key.code,
            first_id: change.first_id.or(change.id),
        }
    }

    /// Some monitors give every message one id, so only an id that differs from the message's own is a link.
    fn is_linked_to(&self, change: &OwnAlarmChange) -> bool {
        let has_link = change.first_id.is_some() && change.first_id != change.id;
        has_link && self.port == change.port && self.first_id == change.first_id
    }

    fn is_like(&self, change: &OwnAlarmChange) -> bool {
        self.port == change.port && self.code == change.alarm.key.code
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OpenAlarm {
    identity: Identity,
    pub alarm: OwnAlarm,
    start_stamp_s: Option<f64>,
    /// Since when its end may have been missed, because nobody listened or the link was down.
    #[serde(skip)]
    pub unconfirmed_since_s: Option<f64>,
}

impl OpenAlarm {
    pub const fn port(&self) -> usize {
        self.identity.port
    }

    fn began_after(&self, change: &OwnAlarmChange) -> bool {
        let stamps_s = self.start_stamp_s.zip(change.stamp_s);
        stamps_s.is_some_and(|(start_s, own_s)| {
            own_s < start_s && start_s - own_s < LONGEST_OVERTAKING_S
        })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct EndedAlarm {
    identity: Identity,
    end_stamp_s: Option<f64>,
    /// False where the end has overtaken the start.
    has_sounded: bool,
}

/// Stays and recordings store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Announced {
    pub open: Vec<OpenAlarm>,
    ended: VecDeque<EndedAlarm>,
    /// Checksums of the latest starts and ends.
    seen: VecDeque<u32>,
}

fn remember<T>(memory: &mut VecDeque<T>, item: T) {
    if memory.len() >= MOST_REMEMBERED {
        memory.pop_front();
    }
    memory.push_back(item);
}

impl Announced {
    /// Returns an alarm that is already over and has never sounded. A person must still hear of it.
    pub fn take(&mut self, change: OwnAlarmChange) -> Option<OwnAlarm> {
        if self.is_repeat(&change) {
            return None;
        }
        if let Some(ended) = self.ended_before(&change) {
            let has_sounded = std::mem::replace(&mut ended.has_sounded, true);
            return (!has_sounded).then_some(change.alarm);
        }
        match (change.phase, self.position_of(&change)) {
            (OwnAlarmPhase::End, position) => self.end(position, &change),
            (OwnAlarmPhase::Start, Some(position)) => self.start_again(position, change),
            (OwnAlarmPhase::Continue, Some(position)) => self.update(position, change),
            (_, None) => self.start(change),
        }
        None
    }

    fn is_repeat(&mut self, change: &OwnAlarmChange) -> bool {
        let (Some(id), Some(stamp_s)) = (change.id, change.stamp_s) else {
            return false;
        };
        if change.phase == OwnAlarmPhase::Continue {
            return false;
        }
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&[change.phase as u8, change.port as u8]);
        checksum.update(&id.to_le_bytes());
        checksum.update(&change.alarm.key.code.to_le_bytes());
        checksum.update(&stamp_s.to_le_bytes());
        let checksum = checksum.finalize();
        let is_repeat = self.seen.contains(&checksum);
        if !is_repeat {
            remember(&mut self.seen, checksum);
        }
        is_repeat
    }

    /// The alarm whose end has overtaken this start or continuation.
    fn ended_before(&mut self, change: &OwnAlarmChange) -> Option<&mut EndedAlarm> {
        let is_its_end = |ended: &&mut EndedAlarm| {
            let stamps_s = change.stamp_s.zip(ended.end_stamp_s);
            let is_earlier = stamps_s.is_some_and(|(own_s, end_s)| own_s <= end_s);
            let is_awaited = !ended.has_sounded && ended.identity.first_id.is_some();
            match change.phase {
                OwnAlarmPhase::Start => {
                    is_earlier && is_awaited && ended.identity.first_id == change.id
                }
                OwnAlarmPhase::Continue => is_earlier && ended.identity.is_linked_to(change),
                OwnAlarmPhase::End => false,
            }
        };
        self.ended.iter_mut().rev().find(is_its_end)
    }

    /// A link counts first, since the source of an alarm may be written otherwise in its later messages.
    fn position_of(&self, change: &OwnAlarmChange) -> Option<usize> {
        let find = |test: &dyn Fn(&Identity) -> bool| {
            self.open.iter().position(|open| test(&open.identity))
        };
        let linked = find(&|own| own.is_linked_to(change) && own.is_like(change))
            .or_else(|| find(&|own| own.is_linked_to(change)));
        let mut ended = self.ended.iter();
        let ends_an_earlier_one = change.phase == OwnAlarmPhase::End
            && ended.any(|ended| ended.identity.is_linked_to(change));
        if linked.is_some() || ends_an_earlier_one {
            return linked;
        }
        let position = find(&|own| own.is_like(change))?;
        let is_overtaken = self.open[position].began_after(change);
        (change.phase != OwnAlarmPhase::End || !is_overtaken).then_some(position)
    }

    fn start(&mut self, change: OwnAlarmChange) {
        self.open.truncate(MOST_OPEN - 1);
        let open = OpenAlarm {
            identity: Identity::of(&change),
            start_stamp_s: change.stamp_s,
            alarm: change.alarm,
            unconfirmed_since_s: None,
        };
        self.open.insert(0, open);
    }

    /// The same problem has a second start, so the end between the two is late or lost.
    fn start_again(&mut self, position: usize, change: OwnAlarmChange) {
        let first = &self.open[position];
        if first.identity.first_id == Identity::of(&change).first_id {
            return self.update(position, change);
        }
        if first.began_after(&change) {
            return self.remember_end(Identity::of(&change), None, true);
        }
        let first = self.open.remove(position);
        self.remember_end(first.identity, change.stamp_s, true);
        self.start(change);
        // With a code of its own it is a new alarm, which calls even if the first was acknowledged.
        self.open[0].alarm.key.code = first.alarm.key.code.wrapping_add(1);
    }

    fn update(&mut self, position: usize, change: OwnAlarmChange) {
        let open = &mut self.open[position];
        open.unconfirmed_since_s = None;
        if change.has_priority {
            let code = open.alarm.key.code;
            open.alarm = change.alarm;
            open.alarm.key.code = code;
        }
    }

    fn end(&mut self, position: Option<usize>, change: &OwnAlarmChange) {
        let identity = Identity::of(change);
        let mut ended = self.ended.iter();
        let is_known = ended.any(|ended| ended.identity.is_linked_to(change));
        match position {
            Some(position) => {
                let open = self.open.remove(position);
                self.remember_end(open.identity, change.stamp_s, true);
            }
            None if is_known => {}
            None => self.remember_end(identity, change.stamp_s, false),
        }
    }

    fn remember_end(&mut self, identity: Identity, end_stamp_s: Option<f64>, has_sounded: bool) {
        let ended = EndedAlarm {
            identity,
            end_stamp_s,
            has_sounded,
        };
        remember(&mut self.ended, ended);
    }

    /// Messages may have been missed.
    pub fn lose_track(&mut self, now_s: f64) {
        for open in &mut self.open {
            open.unconfirmed_since_s.get_or_insert(now_s);
        }
    }
}
