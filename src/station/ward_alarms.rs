//! The station's own alarms, which go through the same machine as a bed's, and all alarms in one order.

use std::collections::BTreeSet;

use super::bed::{Bed, LOST_S, Presence};
use super::feed::Request;
use super::own_alarms::{Overrun, Subject};
use super::source::{Route, Source, is_reachable};
use super::ward::Ward;
use crate::analysis::{Cause, Condition, Evidence, Logbook};
use crate::monitor::Page;
use crate::network::{Acknowledgement, AlarmMessage, AlarmRecord, Notice};
use crate::signal::{
    Change, Ended, Event, EventKind, Origin, Priority, Rank, Sounding, printable, rough_duration,
};

/// A broker that is back within this long raises no alarm. A bed's silence is timed by itself.
const BROKER_GRACE_S: f64 = 1.0;
/// Once the broker or a site is back, its beds get this long to return before each is missed by itself.
const RETURN_GRACE_S: f64 = 10.0;
/// For this long after, a bed's own alarm for the broker tells of the same outage.
const ECHO_S: f64 = 30.0;
const NO_BEDS_S: f64 = 30.0;

/// An alarm on the station's banner.
#[derive(Clone, Debug, PartialEq)]
pub struct WardAlarm {
    /// The place of its bed, if it has one.
    pub place: Option<usize>,
    pub record: AlarmRecord,
    rank: Rank,
    pub priority: Priority,
    pub words: String,
    pub is_active: bool,
    pub is_silenced: bool,
    /// Whether it is the station's own, and its id there or at the bed.
    pub is_own: bool,
    pub id: usize,
    /// The bed's run, and the latest change that was known, which an acknowledgement names.
    pub run: Option<String>,
    pub sequence: Option<u64>,
}

/// A condition of the station's own that holds.
struct Holding {
    cause: Cause,
    subject: Subject,
    onset_s: Option<f64>,
    is_severe: bool,
}

impl Holding {
    fn new(kind: EventKind, bed: Option<&Bed>, words: String) -> Self {
        let origin = bed.map_or(Origin::Program, |bed| Origin::Bed(bed.key));
        Self {
            cause: Cause::Reported(kind, origin),
            subject: Subject {
                bed: bed.map(|bed| bed.name.clone()),
                words,
            },
            onset_s: None,
            is_severe: false,
        }
    }

    fn condition(&self) -> Condition {
        let Subject { bed, words } = &self.subject;
        let text = bed
            .as_ref()
            .map_or(words.clone(), |bed| format!("{bed}: {words}"));
        Condition::True(Evidence {
            onset_s: self.onset_s,
            is_severe: self.is_severe,
            remark: text.into(),
            ..Evidence::default()
        })
    }
}

fn lost_words(bed: &Bed, now_s: f64) -> String {
    let contact = match bed.why() {
        Some(why) => format!("lost: {why}"),
        None if bed.has_been_live => format!(
            "no contact for {}",
            rough_duration((now_s - bed.heard_s).max(LOST_S))
        ),
        None => "not heard from".into(),
    };
    bed.danger().map_or(contact.clone(), |alarm| {
        format!("{contact}; last known {}", alarm.banner)
    })
}

impl Ward {
    fn is_echo_of_outage(&self, record: &AlarmRecord) -> bool {
        let had_no_broker = |source: &Source| {
            source.route == Route::Broker && source.has_had_outage(ECHO_S, self.now_s)
        };
        record.kind == EventKind::BrokerLost.key() && self.sources.iter().any(had_no_broker)
    }

    /// Whether a bed's change only tells of the outage that the station has its own alarm for.
    pub(super) fn is_echo(&self, change: &AlarmMessage) -> bool {
        change.run != self.run && self.is_echo_of_outage(&change.notice.alarm)
    }

    /// Whether a bed's silence is put down to the broker or its site. One that was missed before, or has said why, is not.
    fn is_behind_outage(&self, bed: &Bed) -> bool {
        let is_missed = self
            .own
            .machine
            .is_active(Cause::Reported(EventKind::BedLost, Origin::Bed(bed.key)));
        bed.presence == Presence::Lost
            && bed.why().is_none()
            && !is_missed
            && self.sources.iter().any(|source| {
                source.has(&bed.name) && source.has_had_outage(RETURN_GRACE_S, self.now_s)
            })
    }

    fn beds_of<'a>(&'a self, source: &'a Source) -> impl Iterator<Item = &'a Bed> + Clone {
        self.beds.iter().filter(|bed| source.has(&bed.name))
    }

    fn outage_condition(&self, source: &Source) -> Option<Holding> {
        let (kind, name, grace_s) = match &source.route {
            Route::Site(label) => (EventKind::SiteLost, format!("Site {label}"), 0.0),
            Route::Broker | Route::ThisMachine => {
                (EventKind::BrokerLost, "Broker".into(), BROKER_GRACE_S)
            }
        };
        let cut_off = self
            .beds_of(source)
            .filter(|bed| self.is_behind_outage(bed));
        let why = match &source.trouble {
            Some(trouble) if self.now_s - trouble.time_s >= grace_s => trouble.value.as_str(),
            _ if cut_off.clone().next().is_some() => "its beds are not back yet",
            _ => return None,
        };
        let dangers = cut_off.filter_map(|bed| Some((bed, bed.danger()?)));
        let worst = dangers.min_by_key(|(_, danger)| danger.record.rank());
        let last_known =
            worst.map(|(bed, danger)| format!(" ({}: last known {})", bed.name, danger.banner));
        let words = format!("{name} lost{}: {why}", last_known.unwrap_or_default());
        Some(Holding {
            is_severe: true,
            ..Holding::new(kind, None, words)
        })
    }

    /// A broker may grant a subscription and then send nothing, which looks like a quiet night.
    fn no_beds_condition(&self, source: &Source) -> Option<Holding> {
        let quiet_since_s = source.back_s.unwrap_or(0.0).max(source.bed_heard_s);
        if self.now_s - quiet_since_s < NO_BEDS_S
            || source.trouble.is_some()
            || self.beds_of(source).any(|bed| bed.has_been_live)
        {
            return None;
        }
        let words = match &source.route {
Route::Broker => "No bed is heard: check the URL's prefix, and that the broker's access rules let this user read the beds".into(),
Route::ThisMachine => "No bed is heard: check that the monitors run on this machine as this user".into(),
Route::Site(label) => format!("No bed is heard at {label}: check that its monitors run as the user who logs in"),
};
        Some(Holding {
            is_severe: source.route == Route::Broker,
            ..Holding::new(EventKind::NoBeds, None, words)
        })
    }

    fn conditions(&self) -> Vec<Holding> {
        let mut all = Vec::new();
        for (position, source) in self.sources.iter().enumerate() {
            for mut holding in self
                .outage_condition(source)
                .into_iter()
                .chain(self.no_beds_condition(source))
            {
                if let (Route::Site(_), Cause::Reported(_, origin)) =
                    (&source.route, &mut holding.cause)
                {
                    *origin = Origin::Site(position);
                }
                all.push(holding);
            }
        }
        let mut live_names = BTreeSet::new();
        for bed in &self.beds {
            if bed.presence == Presence::Lost && !self.is_behind_outage(bed) {
                let words = lost_words(bed, self.now_s);
                all.push(Holding {
                    onset_s: Some(bed.heard_s),
                    is_severe: bed.danger().is_some(),
                    ..Holding::new(EventKind::BedLost, Some(bed), words)
                });
            } else if bed.presence == Presence::Live && !live_names.insert(&bed.name) {
                let words = "two monitors have this name".into();
                all.push(Holding::new(EventKind::DuplicateBed, Some(bed), words));
            }
        }
        if let Some(Overrun { until_s, bed, text }) = &self.own.overrun
            && self.now_s < *until_s
        {
            let mut overrun = Holding::new(EventKind::Overrun, None, text.clone());
            overrun.subject.bed.clone_from(bed);
            all.push(overrun);
        }
        let paging = self
            .pager_failure
            .as_ref()
            .map(|why| (EventKind::PagerFailed, format!("Paging is failing: {why}")));
        let sound = self.sound_failure.as_ref().map(|why| {
            (
                EventKind::SoundFailed,
                format!("No tones here, so check the sound: {why}"),
            )
        });
        let failure = self
            .own
            .failure
            .as_ref()
            .map(|why| (EventKind::MonitorFailed, format!("The station {why}")));
        all.extend(
            paging
                .into_iter()
                .chain(sound)
                .chain(failure)
                .map(|(kind, text)| Holding::new(kind, None, text)),
        );
        all
    }

    pub(super) fn check_own_alarms(&mut self) {
        let conditions = self.conditions();
        let now_s = self.now_s;
        let mut book = Logbook::default();
        let own = &mut self.own;
        let active: Vec<Cause> = own.machine.watched().collect();
        for cause in active
            .into_iter()
            .filter(|&cause| conditions.iter().all(|holding| holding.cause != cause))
        {
            let is_back = |key| {
                self.beds
                    .iter()
                    .any(|bed| bed.key == key && bed.presence == Presence::Live)
            };
            let ended = match cause {
                Cause::Reported(EventKind::BedLost, Origin::Bed(key)) if !is_back(key) => {
                    Ended::Withdrawn
                }
                _ => Ended::Recovered,
            };
            own.machine
                .update(cause, Condition::False(ended, None), now_s, &mut book);
        }
        for holding in conditions {
            own.machine
                .update(holding.cause, holding.condition(), now_s, &mut book);
            if let Some(record) = own.machine.active_record(holding.cause) {
                own.subjects.insert(record.alarm.id, holding.subject);
            }
        }
        own.machine.settle(now_s, &mut book);
        while let Some(change) = self.own.machine.ledger.changes.get(self.own.told) {
            self.own.told += 1;
            let notice = Notice::new(
                self.own
                    .subjects
                    .get(&change.alarm.id)
                    .and_then(|subject| subject.bed.as_deref()),
                self.clock,
                change,
            );
            self.tell(
                now_s,
                AlarmMessage {
                    notice,
                    run: self.run.clone(),
                    sequence: self.own.told as u64,
                    time_s: change.time_s,
                    admitted_utc: None,
                },
            );
        }
        let showing: BTreeSet<usize> = self
            .own
            .machine
            .open_records()
            .map(|record| record.alarm.id)
            .collect();
        self.own.subjects.retain(|id, _| showing.contains(id));
    }

    pub(super) fn fail(&mut self, why: &str) {
        self.own.failure = Some(why.into());
        self.check_own_alarms();
    }

    /// The station's output has fallen so far behind that a part of it is dropped.
    pub fn report_dropped_output(&mut self) {
        self.own.report_overrun(
            self.now_s,
            None,
            "Alarm lines are not being read, and some are lost".into(),
        );
    }

    /// Every alarm of the ward, the most urgent first.
    pub fn alarms(&self) -> Vec<WardAlarm> {
        let own = self.own.machine.showing().map(|shown| {
            let place = self.beds.iter().position(
                |bed| matches!(shown.cause, Cause::Reported(_, Origin::Bed(key)) if key == bed.key),
            );
            // The banner names a bed that has a place by itself.
            let words = match self.own.subjects.get(&shown.alarm.id) {
                Some(subject) if place.is_some() => printable(&subject.words),
                _ => shown.text.clone(),
            };
            let words = if shown.is_active() {
                words
            } else {
                format!("{words} (over)")
            };
            let alarm = &shown.alarm;
            // A lost bed is as urgent as what was last known of its patient.
            let danger = match place {
                Some(place) if alarm.kind == EventKind::BedLost => self.beds[place].danger(),
                _ => None,
            };
            let kind = danger.map_or(Some(alarm.kind), |danger| danger.record.kind.parse().ok());
            WardAlarm {
                place,
                record: alarm.into(),
                rank: Rank::new(kind, alarm.priority, shown.is_active()),
                priority: alarm.priority,
                words,
                is_active: shown.is_active(),
                is_silenced: alarm.silenced,
                is_own: true,
                id: alarm.id,
                run: None,
                sequence: Some(self.own.machine.ledger.changes.len() as u64),
            }
        });
        let of_beds = self
            .beds
            .iter()
            .enumerate()
            .filter(|(_, bed)| bed.presence != Presence::Lost)
            .flat_map(|(place, bed)| {
                bed.alarms()
                    .iter()
                    .filter(|alarm| !self.is_echo_of_outage(&alarm.record))
                    .map(move |alarm| WardAlarm {
                        place: Some(place),
                        record: alarm.record.clone(),
                        rank: alarm.record.rank(),
                        priority: alarm.record.priority,
                        words: if bed.presence == Presence::Live {
                            alarm.banner.clone()
                        } else {
                            format!("last known {}", alarm.banner)
                        },
                        is_active: alarm.record.end_s.is_none(),
                        is_silenced: alarm.record.silenced,
                        is_own: false,
                        id: alarm.record.id,
                        run: bed.run.clone(),
                        sequence: bed.sequence(),
                    })
            });
        let mut all: Vec<WardAlarm> = of_beds.chain(own).collect();
        all.sort_by_key(|alarm| (alarm.rank, alarm.is_silenced, alarm.place.is_some()));
        all
    }

    /// What is to be heard of the alarms that [`Self::alarms`] gave.
    pub fn sounding(&self, alarms: &[WardAlarm]) -> Option<Sounding> {
        let unanswered = alarms.iter().filter(|alarm| !alarm.is_silenced);
        Some(Sounding {
            priority: unanswered.map(|alarm| alarm.priority).max()?,
            changed_s: self.sounded_s,
        })
    }

    /// A page for each alarm as it stands now.
    pub(super) fn open_pages(&self) -> Vec<Page> {
        let page = |alarm: WardAlarm| {
            let notice = Notice {
                bed: alarm.place.map(|place| self.beds[place].name.clone()),
                utc: self.clock.utc(self.now_s),
                change: Change::Reminder,
                alarm: alarm.record,
            };
            Page::new(
                Event::round_time(self.now_s),
                notice,
                alarm.run.as_ref().unwrap_or(&self.run),
            )
        };
        self.alarms().into_iter().map(page).collect()
    }

    /// The error says why it cannot be acknowledged from here.
    pub fn acknowledge(&mut self, alarm: &WardAlarm, by: &str) -> Result<(), &'static str> {
        if alarm.is_own {
            self.own.machine.acknowledge_one(
                (alarm.id, alarm.sequence),
                by,
                self.now_s,
                &mut Logbook::default(),
            );
            self.check_own_alarms();
            return Ok(());
        }
        let bed = alarm
            .place
            .and_then(|place| self.beds.get(place))
            .filter(|bed| bed.presence == Presence::Live && bed.run == alarm.run);
        let bed = match bed {
            Some(bed) if is_reachable(&self.sources, &bed.name) => bed,
            _ => return Err("That bed cannot be reached"),
        };
        if !bed.allows_acknowledge() {
            return Err(if self.can_open(bed) {
                "Open it to acknowledge, or start it with --allow-acknowledge"
            } else {
                "Acknowledge at the bed, or start it with --allow-acknowledge"
            });
        }
        let acknowledgement = Acknowledgement {
            run: bed.run.clone().unwrap_or_default(),
            id: alarm.id,
            by: by.into(),
            sequence: alarm.sequence,
        };
        self.requests.push(Request::Acknowledge {
            bed: bed.name.clone(),
            acknowledgement,
        });
        Ok(())
    }
}
