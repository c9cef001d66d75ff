//! Turns a monitor's snapshots into messages.

use std::sync::Arc;

use crate::analysis::{BedUse, Loosened, Occurrence, Showing, Status, Strip, Wave};
use crate::capture::HostClock;
use crate::monitor::{Command, Handle, Snapshot, StopReason};
use crate::network::{
    Acknowledgement, AlarmMessage, BannerAlarm, BedState, BeyondLimit, HandoverMessage,
    MOST_BANNER_ALARMS, MOST_OCCURRENCES, Message, Notice, OccurrencesMessage, SCHEMA,
    StripMessage, ThinnedStrip, ThinnedWave, WaveMessage,
};
use crate::signal::{Action, Alarm, Event, Kind, Vital};

const STATE_EVERY_S: f64 = 1.0;
const HANDOVER_EVERY_S: f64 = 5.0;
/// A station that comes late gets so many, each of about 3 kB.
const MOST_STRIPS_AT_ONCE: usize = 4;
/// After an outage, no more of a wave is sent than this.
const LONGEST_WAVE_S: f64 = 4.0;

#[derive(Clone, Debug)]
pub struct BedIdentity {
    pub bed: String,
    pub run: String,
    pub allows_acknowledge: bool,
}

#[derive(Clone)]
pub struct Reporter {
    pub identity: BedIdentity,
    /// The broker does not let the bed hear acknowledgements.
    pub is_deaf: bool,
    pub offers_screen: bool,
    pub handle: Handle,
    pub clock: HostClock,
    /// With the time that it came.
    latest: Option<(Arc<Snapshot>, f64)>,
    /// When the last state was made, and its sequence number.
    stated: Option<(f64, u64)>,
    /// How far each wave has been sent, in its own steps.
    waves_sent: Vec<(Kind, i64)>,
    /// The handover as it was last sent, and when it was last looked at.
    handed_over: Option<(HandoverMessage, f64)>,
    /// How many occurrences the last message of them counted.
    occurrences_sent: Option<usize>,
    /// The time of the alarm whose strip was sent last.
    strip_sent_s: f64,
}

impl Reporter {
    pub const fn new(identity: BedIdentity, handle: Handle, clock: HostClock) -> Self {
        Self {
            identity,
            is_deaf: false,
            offers_screen: false,
            handle,
            clock,
            latest: None,
            stated: None,
            waves_sent: Vec::new(),
            handed_over: None,
            occurrences_sent: None,
            strip_sent_s: f64::MIN,
        }
    }

    pub fn take(&mut self, snapshot: Arc<Snapshot>) {
        self.latest = Some((snapshot, self.clock.now_s()));
    }

    fn status(&self) -> Option<&Status> {
        self.latest.as_ref().map(|latest| &latest.0.status)
    }

    /// Whether the analysis has failed and gives no more snapshots, though it has not closed their channel.
    pub fn has_hung(&self) -> bool {
        let is_silent = self
            .latest
            .as_ref()
            .is_none_or(|latest| self.clock.now_s() - latest.1 > STATE_EVERY_S);
        is_silent && matches!(self.handle.stop_reason(), Some(StopReason::Failed(_)))
    }

    /// The number of the latest alarm change.
    pub fn sequence(&self) -> u64 {
        self.status()
            .map_or(0, |status| status.alarm_changes.len() as u64)
    }

    pub fn change(&self, sequence: u64) -> Option<Message> {
        let snapshot = &self.latest.as_ref()?.0;
        let status = &snapshot.status;
        let index = sequence.checked_sub(1)? as usize;
        let change = status.alarm_changes.get(index)?;
        let owner = snapshot.live()?.owners.of_change(index);
        let notice = Notice::new(Some(&self.identity.bed), status.clock, change);
        Some(Message::Alarm(AlarmMessage {
            notice,
            run: self.identity.run.clone(),
            sequence,
            time_s: change.time_s,
            admitted_utc: owner.admission.admitted_utc,
        }))
    }

    /// The state, each second and when an alarm changes. An old snapshot gives none.
    pub fn due_state(&mut self) -> Option<Message> {
        let came_s = self.latest.as_ref()?.1;
        let sequence = self.sequence();
        let is_due = self
            .stated
            .is_none_or(|(last_s, last)| came_s.floor() > last_s.floor() || sequence != last);
        if !is_due || self.clock.now_s() - came_s > STATE_EVERY_S {
            return None;
        }
        self.stated = Some((came_s, sequence));
        self.state().map(Message::State)
    }

    fn state(&self) -> Option<BedState> {
        let (snapshot, came_s) = self.latest.as_ref()?;
        let status = &snapshot.status;
        let measured = Vital::ALL
            .into_iter()
            .filter(|&vital| vital.is_published() && status.measures(vital));
        let alarms = status.alarms.iter().take(MOST_BANNER_ALARMS);
        let cuff = status.pressure_readings().next_back();
        Some(BedState {
            online: true,
            why: None,
            utc: status.clock.utc(status.now_s),
            uptime_s: Some(Event::round_time(*came_s)),
            time_s: Event::round_time(status.now_s),
            sequence: Some(self.sequence()),
            demo: snapshot.live().is_some_and(|live| live.is_demo),
            allows_acknowledge: self.identity.allows_acknowledge && !self.is_deaf,
            offers_screen: self.offers_screen,
            beyond_limits: BeyondLimit::all(status),
            cuff_age_s: cuff
                .and_then(|own| (!own.age_unknown).then(|| (status.now_s - own.time_s).round())),
            cuff_entered: cuff.is_some_and(|own| own.is_entered),
            vitals: measured
                .map(|vital| {
                    (
                        vital.key().into(),
                        status.vitals[vital].ok().map(|value| vital.rounded(value)),
                    )
                })
                .collect(),
            alarms: alarms
                .map(|shown| BannerAlarm::new(shown, status.now_s))
                .collect(),
            resting: status
                .resting
                .iter()
                .take(MOST_BANNER_ALARMS)
                .map(Showing::resting_words)
                .collect(),
            loosened: Loosened::clone(&status.loosened),
            care_area: status.care_area.key().into(),
            state: status.stay.state,
            numbers_age_s: status.numbers_age_s.map(f64::round),
            patient: status.stay.admission.patient.clone(),
            admitted_utc: status.stay.admission.admitted_utc.clone(),
            standby_left_s: status
                .stay
                .standby_until_s
                .map(|until_s| (until_s - status.now_s).ceil()),
            ..self.offline()
        })
    }

    /// What the broker says in our place when the connection breaks.
    pub fn offline(&self) -> BedState {
        BedState {
            schema: SCHEMA,
            bed: self.identity.bed.clone(),
            run: self.identity.run.clone(),
            ..BedState::default()
        }
    }

    /// The last state: no numbers, the alarms as they were left, and why.
    pub fn farewell(&self) -> Message {
        let mut state = self.state().unwrap_or_else(|| self.offline());
        let reason = self.handle.stop_reason();
        // Nobody is missed in a bed that has been discharged.
        let is_shut_down_empty = state.state == BedUse::Empty
            && matches!(reason, Some(StopReason::Signalled | StopReason::Displaced));
        state.online = false;
        state.stopped = is_shut_down_empty || reason.is_some_and(StopReason::is_on_purpose);
        state.why = reason.map(|reason| match reason {
            StopReason::Asked => "the monitor was stopped from its screen".into(),
            _ => format!("the monitor {}", reason.describe()),
        });
        state.beyond_limits.clear();
        for value in state.vitals.values_mut() {
            *value = None;
        }
        Message::State(state)
    }

    /// What is kept under `log` beside the changes, as far as it is new.
    pub fn due_history(&mut self) -> Vec<Message> {
        let single = [self.due_handover(), self.due_occurrences()];
        single
            .into_iter()
            .flatten()
            .chain(self.due_strips())
            .collect()
    }

    fn due_handover(&mut self) -> Option<Message> {
        let now_s = self.clock.now_s();
        if self
            .handed_over
            .as_ref()
            .is_some_and(|last| now_s - last.1 < HANDOVER_EVERY_S)
        {
            return None;
        }
        let status = self.status()?;
        let message = HandoverMessage {
            bed: self.identity.bed.clone(),
            run: self.identity.run.clone(),
            admitted_utc: status.stay.admission.admitted_utc.clone(),
            handover: status.handover.handover(status.clock),
        };
        let last = self.handed_over.replace((message.clone(), now_s));
        last.is_none_or(|last| last.0 != message)
            .then_some(Message::Handover(message))
    }

    fn due_occurrences(&mut self) -> Option<Message> {
        let snapshot = self.latest.as_ref()?.0.clone();
        let all = &snapshot.status.alarm_occurrences;
        if self.occurrences_sent.replace(all.len()) == Some(all.len()) {
            return None;
        }
        let mut latest: Vec<Occurrence> = Vec::new();
        for word in all.iter().rev() {
            let is_same = |later: &Occurrence| {
                (later.alarm_id, later.raised_s) == (word.alarm_id, word.raised_s)
            };
            if latest.len() == MOST_OCCURRENCES {
                break;
            } else if !latest.iter().any(is_same) {
                latest.push(word.clone());
            }
        }
        latest.reverse();
        (!latest.is_empty()).then(|| {
            Message::Occurrences(OccurrencesMessage {
                bed: self.identity.bed.clone(),
                run: self.identity.run.clone(),
                admitted_utc: snapshot.status.stay.admission.admitted_utc.clone(),
                occurrences: latest,
            })
        })
    }

    fn due_strips(&mut self) -> Vec<Message> {
        let Some(status) = self.status() else {
            return Vec::new();
        };
        let unsent = status
            .strips()
            .rev()
            .take_while(|(_, strip)| strip.raised_s > self.strip_sent_s);
        let complete = unsent.filter(|(_, strip)| strip.is_complete(status.now_s));
        let message = |(alarm, strip): (&Alarm, &Strip)| StripMessage {
            bed: self.identity.bed.clone(),
            run: self.identity.run.clone(),
            admitted_utc: status.stay.admission.admitted_utc.clone(),
            alarm_id: alarm.id,
            priority: alarm.priority,
            text: status.text_of(strip).unwrap_or(&alarm.text).into(),
            strip: ThinnedStrip::new(strip),
        };
        let newest_first = Vec::from_iter(complete.take(MOST_STRIPS_AT_ONCE).map(message));
        if let Some(newest) = newest_first.first() {
            self.strip_sent_s = newest.strip.raised_s;
        }
        newest_first.into_iter().rev().map(Message::Strip).collect()
    }

    /// For a new connection, whose broker may have forgotten them.
    pub fn forget_history(&mut self) {
        self.handed_over = None;
        self.occurrences_sent = None;
    }

    /// What has been added to the main waves since the last call.
    pub fn new_waves(&mut self) -> Option<Message> {
        let snapshot = self.latest.as_ref()?.0.clone();
        let status = &snapshot.status;
        let ecg = status.heart.as_ref().and_then(|heart| heart.lead);
        let breathing = status
            .breathing
            .as_ref()
            .map(|breathing| breathing.kind)
            .filter(|&kind| kind != Kind::Co2);
        let kinds = [
            ecg,
            Some(Kind::Pleth),
            breathing,
            Some(Kind::Abp),
            Some(Kind::Co2),
        ];
        let waves = kinds
            .into_iter()
            .flatten()
            .filter_map(|kind| status.scope.wave(kind));
        let waves: Vec<ThinnedWave> = waves.filter_map(|wave| self.thin(wave)).collect();
        let BedIdentity { bed, run, .. } = self.identity.clone();
        (!waves.is_empty()).then_some(Message::Waves(WaveMessage { bed, run, waves }))
    }

    fn thin(&mut self, wave: &Wave) -> Option<ThinnedWave> {
        let step_s = match wave.kind {
            kind if kind.is_ecg() => 0.02,
            kind if kind.is_breathing() => 0.125,
            _ => 0.05,
        };
        let step_of = |time_s: f64| (time_s / step_s).floor() as i64;
        // The last step is still filling.
        let end = step_of(wave.bins.last()?.time_s);
        let sent = self
            .waves_sent
            .extract_if(.., |sent| sent.0 == wave.kind)
            .next()
            .map(|sent| sent.1);
        self.waves_sent.push((wave.kind, end));
        let start = sent
            .unwrap_or(i64::MIN)
            .max(end - (LONGEST_WAVE_S / step_s) as i64);
        let mut bins = vec![None; usize::try_from(end - start).ok()?];
        for bin in wave.bins.after(|bin| step_of(bin.time_s) < start) {
            if let Some(step) = bins.get_mut((step_of(bin.time_s) - start) as usize) {
                let (low, high) = step.unwrap_or((bin.low, bin.high));
                *step = Some((bin.low.min(low), bin.high.max(high)));
            }
        }
        ThinnedWave::new(
            wave.kind.label(),
            Event::round_time(start as f64 * step_s),
            step_s,
            &bins,
        )
    }

    /// Passes on an acknowledgement, if this bed allows them and it is of this run.
    pub fn acknowledge(&self, payload: &[u8]) {
        if let Some(Acknowledgement {
            run,
            id,
            by,
            sequence,
        }) = Acknowledgement::parse(payload)
            && self.identity.allows_acknowledge
            && run == self.identity.run
            && self.status().is_none_or(|status| {
                status
                    .alarms
                    .iter()
                    .any(|shown| shown.alarm.id == id && !shown.alarm.silenced)
            })
        {
            self.handle
                .send(Command::Act(Action::AcknowledgeAlarm { id, by, sequence }));
        }
    }
}
