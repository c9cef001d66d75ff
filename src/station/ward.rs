//! Every bed in its place. It does no I/O and reads no clock.

use std::collections::BTreeMap;

use super::bed::{Bed, Presence};
use super::feed::{News, Request};
use super::history::WardLog;
use super::own_alarms::OwnAlarms;
use super::source::{Route, Source, is_reachable};
use crate::analysis::{AlarmSetting, Alarms, Settings};
use crate::network::{AlarmMessage, FromScreen, Message};
use crate::signal::{Clock, Priority, Timed, count_of};

/// Bounds the memory that strangers at a broker can take.
pub const MOST_BEDS: usize = 1000;
/// Runs without a place are kept, so that one which speaks again is known. So many for each name.
const MOST_UNPLACED: usize = 2;
/// Beds that are found this soon are put in the order of their names. Later ones go last, so that none moves.
const SORTING_S: f64 = 3.0;
const LOOK_EVERY_S: f64 = 0.05;
/// Unreadable messages get a line in the history no more often than this.
const COMPLAINT_EVERY_S: f64 = 10.0;

pub struct Ward {
    /// What is watched, for the screen.
    pub title: String,
    pub clock: Clock,
    pub now_s: f64,
    /// In the order of their tiles.
    pub beds: Vec<Bed>,
    pub history: WardLog,

    pub pager_failure: Option<String>,
    pub sound_failure: Option<String>,
    /// The latest answer to a key, and when it was given.
    pub remark: Option<Timed<String>>,
    /// When any alarm last began to sound, and when a high one did.
    pub sounded_s: f64,
    pub high_sounded_s: f64,
    pub(super) run: String,
    /// How many of the first beds are the expected ones.
    pub(super) expected: usize,
    unplaced: Vec<Bed>,
    /// Never empty.
    pub(super) sources: Vec<Source>,
    pub(super) own: OwnAlarms,
    /// For the station to take away and pass on.
    pub(super) changes: Vec<AlarmMessage>,
    pub(super) requests: Vec<Request>,
    /// How often a bed has been opened, and what its screen has said since that was last taken.
    pub(super) visits: u32,
    pub screen_said: Vec<FromScreen>,
    keys: usize,
    first_heard_s: Option<f64>,
    complained_s: Option<f64>,
    looked_s: f64,
}

/// Orders `bed2` before `bed10`, after a site's label too.
fn sort_key(name: &str) -> Vec<(String, u64)> {
    let letters = Vec::from_iter(name.to_lowercase().chars());
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[char]| {
        let text = String::from_iter(run);
        text.parse()
            .map_or((text, 0), |number| (String::new(), number))
    };
    runs.map(key).collect()
}

impl Ward {
    pub fn new(title: String, run: String, clock: Clock, expected: &[String]) -> Self {
        Self {
            title,
            clock,
            now_s: 0.0,
            beds: expected
                .iter()
                .enumerate()
                .map(|(key, name)| Bed::new(name, None, key, 0.0))
                .collect(),
            history: WardLog::default(),
            sound_failure: None,
            pager_failure: None,

            remark: None,
            sounded_s: f64::MIN,
            high_sounded_s: f64::MIN,
            run,
            expected: expected.len(),
            unplaced: Vec::new(),
            sources: vec![Source::new(Route::ThisMachine)],
            own: OwnAlarms::default(),
            changes: Vec::new(),
            requests: Vec::new(),
            visits: 0,
            screen_said: Vec::new(),
            keys: expected.len(),
            first_heard_s: None,
            complained_s: None,
            looked_s: f64::MIN,
        }
    }

    /// Takes the `[alarms]` tables, for the station's own alarms. It must come before any is raised.
    pub fn set_alarms(&mut self, alarms: BTreeMap<String, AlarmSetting>) {
        self.own.machine = Alarms::new(Settings {
            alarms,
            ..Settings::default()
        });
    }

    /// For a station whose beds are not this machine's. It must come before any news, and name at least one.
    pub fn set_routes(&mut self, routes: impl IntoIterator<Item = Route>) {
        self.sources = routes.into_iter().map(Source::new).collect();
    }

    /// For the footer, and the history.
    pub fn announce(&mut self, words: String) {
        self.history.note(self.now_s, None, words.clone());
        self.remark = Some(Timed::new(self.now_s, words));
    }

    pub(super) fn hear(&mut self, news: News, now_s: f64) {
        self.now_s = now_s;
        match news {
            News::Message {
                message,
                is_retained,
            } => self.on_message(*message, is_retained),
            News::Found { bed, run } => {
                let is_known = |known: &Bed| known.run.as_ref() == Some(&run) || known.name == bed;
                if !self.beds.iter().chain(&self.unplaced).any(is_known)
                    && let Some(found) = self.admit(&bed, Some(&run))
                {
                    found.is_only_found = true;
                }
            }
            News::Cleared { bed } => {
                if let Some(position) = self.beds.iter().position(|known| known.name == bed) {
                    self.remove(position);
                }
            }
            News::Malformed { bed, why } => {
                // A bed of which nothing can be read is lost, and not just absent.
                if self.beds.iter().all(|known| known.name != bed) {
                    self.admit(&bed, None);
                }
                if self
                    .complained_s
                    .is_none_or(|last_s| now_s - last_s >= COMPLAINT_EVERY_S)
                {
                    self.complained_s = Some(now_s);
                    self.history.note(
                        now_s,
                        Some(&bed),
                        format!("A message cannot be read: {why}"),
                    );
                }
            }
            News::Link { source, trouble } => self.on_link(source, trouble),
            News::Note(words) => self.announce(words),
            News::Last(state) => {
                if let Some(bed) = self.find(&state.bed.clone(), &state.run.clone(), false) {
                    bed.on_state(*state, true, false, now_s);
                }
            }
        }
    }

    fn on_link(&mut self, source: usize, trouble: Option<String>) {
        let Some(source) = self.sources.get_mut(source) else {
            return;
        };
        source.note(trouble, self.now_s);
        for bed in self.beds.iter_mut().filter(|bed| source.has(&bed.name)) {
            if source.trouble.is_none() {
                bed.delivery.on_reconnection();
            } else if matches!(source.route, Route::Site(_)) {
                // A site is given up only after seconds of silence, so its numbers are old already.
                bed.cut_off(self.now_s);
            }
        }
    }

    fn on_message(&mut self, message: Message, is_retained: bool) {
        let (name, run) = message.sender();
        let name = name.to_string();
        let run = run.to_string();
        let now_s = self.now_s;
        // What is retained when we first come is history, however short its run was.
        let is_history = is_retained
            && self
                .first_heard_s
                .is_none_or(|first_s| now_s - first_s < SORTING_S);
        let is_stray = !matches!(message, Message::State(_) | Message::Alarm(_))
            || (is_retained && matches!(message, Message::Alarm(_)));
        let Some(bed) = self.find(&name, &run, !is_stray) else {
            return;
        };
        match message {
            Message::State(state) => {
                let is_new_run =
                    !is_history && state.uptime_s.is_some_and(|uptime_s| uptime_s <= now_s);
                let may_take_place = state.online || state.sequence.is_some();
                bed.on_state(state, is_retained, is_new_run, now_s);
                if may_take_place {
                    self.place(&name, &run);
                }
            }
            Message::Alarm(change) if change.sequence == 0 => {
                bed.note_told(&change);
                self.tell(now_s, change);
            }
            Message::Alarm(change) => bed.delivery.on_change(change, is_retained),
            Message::Handover(message) => bed.take_handover(message),
            Message::Occurrences(_) | Message::Strip(_) => bed.hold_for_history(message),
            Message::Screen(said) => {
                if self.visits > 0 {
                    self.screen_said.push(said);
                }
            }
            Message::Waves(waves) => {
                for (position, wave) in waves.waves.iter().enumerate() {
                    bed.traces.add_wave(position, wave);
                }
            }
        }
    }

    fn find(&mut self, name: &str, run: &str, may_add: bool) -> Option<&mut Bed> {
        let is_it = |bed: &Bed| bed.run.as_deref() == Some(run) && bed.name == name;
        if let Some(position) = self.beds.iter().position(is_it) {
            return self.beds.get_mut(position);
        } else if let Some(position) = self.unplaced.iter().position(is_it) {
            return self.unplaced.get_mut(position);
        } else if !may_add {
            return None;
        }
        // One that was known only by its socket, whose name cannot hold every letter.
        let is_misnamed =
            |bed: &Bed| !run.is_empty() && bed.run.as_deref() == Some(run) && bed.is_only_found;
        if let Some(position) = self.beds.iter().position(is_misnamed) {
            self.beds.remove(position);
        }
        match self.beds.iter().position(|bed| bed.name == name) {
            None => self.admit(name, Some(run)),
            Some(position) if self.beds[position].run.is_none() => {
                self.beds[position].run = Some(run.into());
                self.beds.get_mut(position)
            }
            Some(_) => {
                self.set_aside(Bed::new(name, Some(run), 0, self.now_s));
                self.unplaced.last_mut()
            }
        }
    }

    fn admit(&mut self, name: &str, run: Option<&str>) -> Option<&mut Bed> {
        if self.beds.len() >= MOST_BEDS {
            self.own.report_overrun(
                self.now_s,
                None,
                format!("There are over {MOST_BEDS} beds, and the others are not watched"),
            );
            return None;
        }
        let is_sorting = self.now_s - *self.first_heard_s.get_or_insert(self.now_s) < SORTING_S;
        let others = &self.beds[self.expected..];
        let position = self.expected
            + if is_sorting {
                others.partition_point(|bed| sort_key(&bed.name) <= sort_key(name))
            } else {
                others.len()
            };
        self.beds
            .insert(position, Bed::new(name, run, self.keys, self.now_s));
        self.keys += 1;
        self.beds.get_mut(position)
    }

    fn set_aside(&mut self, bed: Bed) {
        let mut namesakes = self
            .unplaced
            .iter()
            .enumerate()
            .filter(|(_, other)| other.name == bed.name);
        if let Some((oldest, _)) = namesakes.next()
            && namesakes.count() + 1 >= MOST_UNPLACED
        {
            self.unplaced.remove(oldest);
        }
        self.unplaced.push(bed);
    }

    /// Gives a run that has no place the one of the run that it follows, or one of its own beside a twin.
    fn place(&mut self, name: &str, run: &str) {
        let Some(position) = self
            .unplaced
            .iter()
            .position(|bed| bed.name == name && bed.run.as_deref() == Some(run))
        else {
            return;
        };
        let new = &self.unplaced[position];
        let is_gone = |old: &Bed| match old.presence {
            Presence::Live => new.presence == Presence::Live && old.heard_s < new.known_since_s,
            Presence::Awaited | Presence::Lost | Presence::Stopped => true,
        };
        let followed = self
            .beds
            .iter()
            .position(|old| old.name == name && is_gone(old));
        if followed.is_none() && new.presence != Presence::Live {
            return;
        }
        let mut new = self.unplaced.remove(position);
        let Some(position) = followed else {
            if let Some(twin) = self.admit(name, Some(run)) {
                new.key = twin.key;
                *twin = new;
            }
            return;
        };
        let old = &mut self.beds[position];
        new.key = old.key;
        // A monitor that starts and dies over and over must not put its alarm off for good.
        if !new.has_been_live && old.presence != Presence::Stopped {
            new.heard_s = old.heard_s;
        }
        new.look(self.now_s);
        let old = std::mem::replace(old, new);
        if old.has_been_live {
            self.history.note(
                self.now_s,
                Some(name),
                "Another run of the monitor has taken this name".into(),
            );
        }
        self.set_aside(old);
    }

    /// Takes a bed off the screen, unless it is alive or expected. Returns whether it is gone.
    pub fn remove(&mut self, position: usize) -> bool {
        let is_removable = position >= self.expected
            && self
                .beds
                .get(position)
                .is_some_and(|bed| bed.presence != Presence::Live);
        if is_removable {
            let bed = self.beds.remove(position);
            self.unplaced.retain(|other| other.name != bed.name);
            self.history
                .note(self.now_s, Some(&bed.name), "Taken off the station".into());
            self.requests.push(Request::Forget { bed: bed.name });
        }
        is_removable
    }

    pub(super) fn advance(&mut self, now_s: f64) {
        self.now_s = now_s;
        if now_s - self.looked_s < LOOK_EVERY_S {
            return;
        }
        self.looked_s = now_s;
        let mut due = Vec::new();
        for bed in self.beds.iter_mut().chain(&mut self.unplaced) {
            bed.look(now_s);
            let can_fetch = is_reachable(&self.sources, &bed.name);
            let progress = bed.delivery.advance(now_s, can_fetch);
            if progress.missed > 0 {
                let text = format!(
                    "{} did not reach the station",
                    count_of(progress.missed as usize, "alarm change")
                );
                self.own.report_overrun(now_s, Some(&bed.name), text);
            }
            self.requests
                .extend(progress.wanted.map(|sequences| Request::Fetch {
                    bed: bed.name.clone(),
                    sequences,
                }));
            for change in &progress.changes {
                bed.note_told(change);
            }
            for change in progress.changes.into_iter().chain(bed.untold_alarms()) {
                bed.note_told(&change);
                due.push((bed.station_time_s(change.time_s, now_s), change));
            }
        }
        for source in &mut self.sources {
            let mut own = self.beds.iter().filter(|bed| source.has(&bed.name));
            if own.any(|bed| bed.presence == Presence::Live) {
                source.bed_heard_s = now_s;
            }
        }
        for (time_s, change) in due {
            self.tell(time_s, change);
        }
        self.list_occurrences();
        self.check_own_alarms();
    }

    fn list_occurrences(&mut self) {
        for bed in self.beds.iter_mut().filter(|bed| bed.has_been_live) {
            for message in std::mem::take(&mut bed.unlisted) {
                let station_time_s = |time_s| bed.station_time_s(time_s, self.now_s);
                match message {
                    Message::Occurrences(own) => self.history.add_occurrences(own, station_time_s),
                    Message::Strip(own) => self.history.add_strip(own, station_time_s),
                    _ => {}
                }
            }
        }
    }

    pub(super) fn tell(&mut self, time_s: f64, change: AlarmMessage) {
        if change.notice.change.sounds() && !change.notice.alarm.silenced && !self.is_echo(&change)
        {
            self.sounded_s = self.now_s;
            if change.notice.alarm.priority == Priority::High {
                self.high_sounded_s = self.now_s;
            }
        }
        self.history.add(time_s, &change);
        self.changes.push(change);
    }
}
