//! One run of one bed's monitor, as a station knows it.

use chrono::DateTime;

use super::delivery::Delivery;
use super::freshness::Freshness;
use super::history::HistoryLine;
use super::traces::Traces;
use crate::analysis::{BedUse, CareArea, Handover, Loosened};
use crate::network::{
    AlarmMessage, BannerAlarm, BedState, BeyondLimit, HandoverMessage, Message, Notice,
};
use crate::signal::{Change, Priority, Vital, rough_duration};

/// A bed whose newest state is older than this is lost.
pub const LOST_S: f64 = 5.0;
/// The ids of so many alarms are remembered as told. No bed has nearly as many at once.
const MOST_TOLD: usize = 256;
/// They wait only for the bed's next state, so a few are enough.
const MOST_UNLISTED: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// It is known of, and has not yet proved to be alive.
    Awaited,
    Live,
    Lost,
    /// On purpose.
    Stopped,
}

#[derive(Clone, Debug)]
pub struct Bed {
    pub name: String,
    /// `None` for an expected bed that has never been heard.
    pub run: Option<String>,
    pub presence: Presence,
    /// The newest, which is current only while the bed is live.
    state: BedState,
    pub traces: Traces,
    handover: Option<HandoverMessage>,
    /// Occurrences and strips wait here until the bed's clock is known.
    pub(super) unlisted: Vec<Message>,
    /// Tells apart its alarms at the station. A later run takes it over with the place.
    pub(super) key: usize,
    pub(super) delivery: Delivery,
    pub(super) known_since_s: f64,
    /// When its newest current state was made, or else since when it has been waited for.
    pub heard_s: f64,
    pub has_been_live: bool,
    /// Whether its name is that of its socket.
    pub(super) is_only_found: bool,
    /// Whether its link has failed since its newest current state.
    is_cut_off: bool,
    freshness: Freshness,
    told: Vec<usize>,
    /// Whether its state came from the bed just now, and may hold alarms that nobody has been told of.
    may_have_untold: bool,
    /// When the state came, to tell the time of a change that comes late.
    state_came_s: f64,
    /// When the present stay began, by the station's clock, as far as that is known.
    stay_since_s: f64,
}

/// A bed of 0.3.0 does not say when its stay began, so there the label must tell.
fn is_another_stay(earlier: &BedState, later: &BedState) -> bool {
    let is_empty = |state: &BedState| state.state == BedUse::Empty;
    match (&earlier.admitted_utc, &later.admitted_utc) {
        (None, None) => earlier.patient != later.patient || is_empty(earlier) != is_empty(later),
        (earlier, later) => earlier != later,
    }
}

fn stay_age_s(state: &BedState) -> Option<f64> {
    let time = |utc: &Option<String>| DateTime::parse_from_rfc3339(utc.as_deref()?).ok();
    Some((time(&state.utc)? - time(&state.admitted_utc)?).as_seconds_f64())
}

impl Bed {
    pub(super) fn new(name: &str, run: Option<&str>, key: usize, now_s: f64) -> Self {
        Self {
            name: name.into(),
            run: run.map(String::from),
            presence: Presence::Awaited,
            state: BedState::default(),
            traces: Traces::default(),
            handover: None,
            unlisted: Vec::new(),
            key,
            delivery: Delivery::default(),
            known_since_s: now_s,
            heard_s: now_s,
            has_been_live: false,
            is_only_found: false,
            is_cut_off: false,
            freshness: Freshness::default(),
            told: Vec::new(),
            may_have_untold: false,
            state_came_s: now_s,
            stay_since_s: f64::MIN,
        }
    }

    pub(super) fn on_state(
        &mut self,
        state: BedState,
        is_retained: bool,
        is_new_run: bool,
        now_s: f64,
    ) {
        let Some(sequence) = state
            .sequence
            .or((state.online || state.stopped).then_some(0))
        else {
            // The broker's word that a connection broke. The bed may be back already, so only silence counts.
            return;
        };
        self.delivery.on_state(sequence, is_new_run);
        if state.uptime_s < self.state.uptime_s {
            return;
        }
        let is_repeat = state.uptime_s.is_some() && state.uptime_s == self.state.uptime_s;
        if state.online && !is_retained && !is_repeat {
            let made_s = self
                .freshness
                .made_s(state.uptime_s.unwrap_or(now_s), now_s);
            if let Some(made_s) = made_s.filter(|made_s| now_s - made_s < LOST_S) {
                self.heard_s = made_s;
                self.has_been_live = true;
                self.is_cut_off = false;
            }
            self.may_have_untold = true;
        }
        if self.state.uptime_s.is_some() && is_another_stay(&self.state, &state) {
            // Nothing of the last patient stays on the screen.
            self.traces = Traces::default();
            self.handover.take_if(|own| own.admitted_utc.is_none());
            self.stay_since_s = now_s;
        }
        if let Some(age_s) = stay_age_s(&state) {
            self.stay_since_s = now_s - age_s;
        }
        self.state = state;
        self.state_came_s = now_s;
        self.look(now_s);
        if self.presence == Presence::Live {
            self.traces
                .add_numbers(now_s, |vital| *self.state.vitals.get(vital.key())?);
        }
    }

    pub(super) fn take_handover(&mut self, message: HandoverMessage) {
        self.handover = Some(message);
    }

    /// Never that of another stay, which may come later than this one's state.
    pub fn handover(&self) -> Option<&Handover> {
        let message = self.handover.as_ref()?;
        let is_own =
            message.admitted_utc.is_none() || message.admitted_utc == self.state.admitted_utc;
        is_own.then_some(&message.handover)
    }

    pub(super) fn hold_for_history(&mut self, message: Message) {
        if self.unlisted.len() >= MOST_UNLISTED {
            self.unlisted.remove(0);
        }
        self.unlisted.push(message);
    }

    pub(super) fn cut_off(&mut self, now_s: f64) {
        self.is_cut_off = true;
        self.look(now_s);
    }

    pub(super) fn look(&mut self, now_s: f64) {
        self.presence = match now_s - self.heard_s {
            _ if self.state.stopped && !self.state.online => Presence::Stopped,
            // A bed that says that it has failed need not be waited for.
            _ if self.why().is_some() || self.is_cut_off => Presence::Lost,
            silent_s if silent_s >= LOST_S => Presence::Lost,
            _ if self.has_been_live => Presence::Live,
            _ => Presence::Awaited,
        };
    }

    /// What a monitor that has ended said of it.
    pub fn why(&self) -> Option<&str> {
        if self.state.online {
            return None;
        }
        self.state.why.as_deref()
    }

    pub fn measures(&self, vital: Vital) -> bool {
        self.state.vitals.contains_key(vital.key())
    }

    /// The only way to a number, so that none is shown of a bed that is not live.
    pub fn number(&self, vital: Vital) -> Option<f32> {
        if self.presence != Presence::Live {
            return None;
        }
        *self.state.vitals.get(vital.key())?
    }

    /// The most urgent first.
    pub fn beyond_limits(&self) -> &[BeyondLimit] {
        if self.presence == Presence::Live {
            &self.state.beyond_limits
        } else {
            &[]
        }
    }

    /// `5 min ago`.
    pub fn cuff_age(&self) -> String {
        let age_s = self.state.cuff_age_s;
        age_s.map_or("age unknown".into(), |age_s| {
            format!("{} ago", rough_duration(age_s))
        })
    }

    /// The same, and whether a person entered it.
    pub fn cuff_words(&self) -> String {
        let source = if self.state.cuff_entered {
            "entered "
        } else {
            ""
        };
        format!("{source}{}", self.cuff_age())
    }

    pub(super) const fn offers_screen(&self) -> bool {
        self.state.offers_screen
    }

    /// The most urgent first. Unless the bed is live, they are only the last that were known.
    pub fn alarms(&self) -> &[BannerAlarm] {
        if self.presence == Presence::Stopped {
            &[]
        } else {
            &self.state.alarms
        }
    }

    /// The worst that was going on with the patient when the bed was last heard.
    pub fn danger(&self) -> Option<&BannerAlarm> {
        self.alarms().iter().find(|alarm| {
            !alarm.technical
                && alarm.record.end_s.is_none()
                && alarm.record.priority > Priority::Low
        })
    }

    /// The words for the worst alarm whose condition has ended, and may return.
    pub fn resting(&self) -> Option<&str> {
        if self.presence != Presence::Live {
            return None;
        }
        self.state.resting.first().map(String::as_str)
    }

    /// Its name, and its patient's label.
    pub fn title(&self) -> String {
        match &self.state.patient {
            Some(patient) => format!("{} {patient}", self.name),
            None => self.name.clone(),
        }
    }

    /// Whether a line of the history may stand under the label that the bed has now.
    pub fn owns(&self, line: &HistoryLine) -> bool {
        let is_of_stay = match &line.entry.admitted_utc {
            Some(_) => line.entry.admitted_utc == self.state.admitted_utc,
            None => line.time_s >= self.stay_since_s,
        };
        is_of_stay && line.entry.bed.as_ref() == Some(&self.name)
    }

    /// As last known.
    pub const fn bed_use(&self) -> BedUse {
        self.state.state
    }

    /// Only of a bed on a slow feed.
    pub const fn numbers_age_s(&self) -> Option<f64> {
        self.state.numbers_age_s
    }

    pub const fn standby_left_s(&self) -> Option<f64> {
        self.state.standby_left_s
    }

    pub const fn loosened(&self) -> &Loosened {
        &self.state.loosened
    }

    pub fn is_in_sleep_lab(&self) -> bool {
        self.state.care_area == CareArea::SleepLab.key()
    }

    pub const fn is_demo(&self) -> bool {
        self.state.demo
    }

    pub const fn allows_acknowledge(&self) -> bool {
        self.state.allows_acknowledge
    }

    pub const fn sequence(&self) -> Option<u64> {
        self.state.sequence
    }

    /// The bed's own time, which its waves go by.
    pub const fn time_s(&self) -> f64 {
        self.state.time_s
    }

    /// A time of the bed by the station's clock.
    pub(super) fn station_time_s(&self, time_s: f64, now_s: f64) -> f64 {
        if self.state.uptime_s.is_none() {
            now_s
        } else {
            (self.state_came_s + time_s - self.state.time_s).min(now_s)
        }
    }

    pub(super) fn note_told(&mut self, change: &AlarmMessage) {
        let id = change.notice.alarm.id;
        if !self.told.contains(&id) && change.notice.change.sounds() {
            let shown = |id: &usize| self.state.alarms.iter().any(|alarm| alarm.record.id == *id);
            if self.told.len() >= MOST_TOLD
                && let Some(old) = self.told.iter().position(|id| !shown(id))
            {
                self.told.remove(old);
            }
            self.told.push(id);
        }
    }

    /// The alarms in the state whose raising this station never heard, as after a late start.
    pub(super) fn untold_alarms(&mut self) -> Vec<AlarmMessage> {
        if !self.may_have_untold || !self.delivery.is_up_to_date() {
            return Vec::new();
        }
        self.may_have_untold = false;
        let raised = |alarm: &BannerAlarm| AlarmMessage {
            notice: Notice {
                bed: Some(self.name.clone()),
                utc: self.state.utc.clone(),
                change: Change::Raised,
                alarm: alarm.record.clone(),
            },
            run: self.state.run.clone(),
            sequence: 0,
            time_s: alarm.record.raised_s,
            admitted_utc: self.state.admitted_utc.clone(),
        };
        self.alarms()
            .iter()
            .filter(|alarm| !self.told.contains(&alarm.record.id))
            .map(raised)
            .collect()
    }
}
