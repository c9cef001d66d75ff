//! A monitor that tells of each change of an alarm once, late, twice or out of order.

use crate::analysis::engine::{Admission, Engine, KeptStay, StayOpening};
use crate::analysis::vocabulary::Settings;
use crate::signal::OwnAlarmPhase::{Continue, End, Start};
use crate::signal::{
    Action, Change, Ended, EventKind, OwnAlarm, OwnAlarmChange, OwnAlarmKey, OwnAlarmPhase,
    OwnAlarms, Packet, Priority,
};

const FIBRILLATION: EventKind = EventKind::VentricularFibrillation;

fn fibrillation(code: u32) -> OwnAlarm {
    OwnAlarm {
        key: OwnAlarmKey {
            limit: None,
            kind: FIBRILLATION,
            code,
            priority: Priority::High,
            is_technical: false,
        },
        text: "VF".into(),
    }
}

/// A message whose id is its stamp. `first` is that of the alarm's start.
fn message(phase: OwnAlarmPhase, stamp_s: u32, first: Option<u32>) -> OwnAlarmChange {
    OwnAlarmChange {
        time_s: 0.0,
        port: 0,
        phase,
        alarm: fibrillation(1),
        has_priority: true,
        id: Some(stamp_s),
        first_id: first,
        stamp_s: Some(stamp_s.into()),
    }
}

struct Bed(Engine);

impl Bed {
    fn new() -> Self {
        let mut bed = Self(Engine::new(Settings::default()));
        bed.open(KeptStay::default(), None);
        bed
    }

    fn wait(&mut self, seconds: f64) {
        self.0.push(Packet::Until(self.0.now_s() + seconds));
    }

    fn act(&mut self, action: Action) {
        self.0.push(Packet::Action(self.0.now_s(), action));
        self.wait(1.0);
    }

    fn open(&mut self, mut stay: KeptStay, away_s: Option<f64>) {
        stay.admission = Admission {
            patient: None,
            admitted_utc: Some("2026-03-01T22:00:00Z".into()),
        };
        let opening = StayOpening {
            stay,
            away_s,
            ..StayOpening::default()
        };
        self.act(Action::OpenStay(
            serde_json::to_value(opening).unwrap().into(),
        ));
    }

    fn restarted(&self) -> Self {
        let mut next = Self(Engine::new(Settings::default()));
        next.open(self.0.kept_stay(), Some(5.0));
        next
    }

    fn discharge(&mut self) {
        self.act(Action::Discharge);
        self.0.clear(Settings::default());
    }

    fn admit(&mut self) {
        self.0.clear(Settings::default());
        self.open(self.0.kept_stay(), None);
    }

    fn hear(&mut self, change: OwnAlarmChange) -> &mut Self {
        let time_s = self.0.now_s();
        self.0.push(Packet::OwnAlarmChange(
            OwnAlarmChange { time_s, ..change }.into(),
        ));
        self.wait(2.0);
        self
    }

    fn list(&mut self, alarms: Vec<OwnAlarm>) {
        let time_s = self.0.now_s();
        self.0.push(Packet::OwnAlarms(OwnAlarms {
            time_s,
            port: 0,
            alarms,
        }));
        self.wait(2.0);
    }

    fn active(&self) -> Vec<EventKind> {
        let open = self.0.open_alarms();
        let active = open.iter().filter(|shown| shown.is_active());
        let kinds = active.map(|shown| shown.alarm.kind);
        kinds
            .filter(|&kind| kind != EventKind::MonitorRestarted)
            .collect()
    }

    fn calls(&self) -> usize {
        let changes = self.0.alarm_changes().iter();
        changes
            .filter(|own| own.change == Change::Raised && own.alarm.kind == FIBRILLATION)
            .count()
    }
}

#[test]
fn an_end_is_linked_to_its_start_though_its_source_or_its_clock_differs() {
    let mut bed = Bed::new();
    bed.hear(message(Start, 3610, None));
    assert_eq!(bed.active(), [FIBRILLATION]);
    bed.hear(OwnAlarmChange {
        alarm: fibrillation(2),
        ..message(End, 20, Some(3610))
    });
    assert_eq!(bed.active(), []);
    assert_eq!(bed.hear(message(Start, 30, None)).calls(), 2);
}

#[test]
fn a_late_end_ends_its_own_alarm_and_not_the_next() {
    for first in [Some(10), None] {
        let mut bed = Bed::new();
        bed.hear(message(Start, 10, None)).act(Action::Acknowledge);
        bed.hear(message(Start, 30, None))
            .hear(message(End, 20, first));
        assert_eq!((bed.active(), bed.calls()), (vec![FIBRILLATION], 2));
        assert_eq!(bed.hear(message(End, 40, first.map(|_| 30))).active(), []);
    }
}

#[test]
fn a_start_that_its_end_has_overtaken_sounds_once_and_does_not_stay_on() {
    let mut bed = Bed::new();
    bed.hear(message(End, 20, Some(10)))
        .hear(message(Start, 10, None));
    assert_eq!((bed.active(), bed.calls()), (vec![], 1));
    assert_eq!(bed.0.status().alarms.len(), 1);
}

#[test]
fn a_message_that_comes_again_changes_nothing_even_after_a_restart() {
    let mut bed = Bed::new();
    let messages = [
        message(Start, 10, None),
        message(Continue, 15, Some(10)),
        message(End, 20, Some(10)),
    ];
    messages.iter().for_each(|own| _ = bed.hear(own.clone()));
    bed.act(Action::Acknowledge);
    let mut bed = bed.restarted();
    for own in messages {
        assert_eq!((bed.hear(own).active(), bed.calls()), (vec![], 0));
    }
}

#[test]
fn a_monitor_that_gives_every_message_one_id_has_its_alarms_told_apart_by_their_codes() {
    let with_one_id = |phase, stamp_s, code| OwnAlarmChange {
        id: Some(1),
        first_id: (phase == End).then_some(1),
        alarm: fibrillation(code),
        ..message(phase, stamp_s, None)
    };
    let mut bed = Bed::new();
    bed.hear(with_one_id(Start, 10, 1))
        .hear(with_one_id(Start, 11, 5))
        .hear(with_one_id(End, 12, 1));
    assert_eq!(bed.active().len(), 1);
    assert_eq!(bed.hear(with_one_id(Start, 13, 1)).active().len(), 2);
}

#[test]
fn an_alarm_goes_on_across_a_restart_until_its_end_comes() {
    let mut bed = Bed::new();
    let mut bed = bed.hear(message(Start, 10, None)).restarted();
    bed.wait(600.0);
    assert_eq!(bed.active(), [FIBRILLATION]);
    assert_eq!(bed.hear(message(End, 700, Some(10))).active(), []);
}

#[test]
fn only_an_alarm_whose_end_may_have_been_missed_goes_after_it_is_acknowledged() {
    let mut bed = Bed::new();
    bed.hear(message(Start, 10, None));
    let mut restarted = bed.restarted();
    for bed in [&mut bed, &mut restarted] {
        bed.act(Action::Acknowledge);
        bed.wait(300.0);
    }
    assert_eq!(
        [bed.active(), restarted.active()],
        [vec![FIBRILLATION], vec![]]
    );
    let records = restarted.0.status().alarm_records;
    assert_eq!(
        records.iter().next().unwrap().ended,
        Some(Ended::SignalLost)
    );
}

#[test]
fn the_next_patient_does_not_inherit_an_alarm() {
    let mut bed = Bed::new();
    bed.hear(message(Start, 10, None)).discharge();
    bed.admit();
    bed.hear(message(Start, 10, None)).wait(60.0);
    assert_eq!((bed.active(), bed.calls()), (vec![], 1));
}

#[test]
fn an_alarm_that_begins_in_an_empty_bed_calls_and_is_the_next_patients() {
    let mut bed = Bed::new();
    bed.discharge();
    assert_eq!(
        bed.hear(message(Start, 10, None)).active(),
        [EventKind::NotAdmitted]
    );
    bed.admit();
    assert_eq!(bed.active(), [FIBRILLATION]);
}

#[test]
fn an_alarm_that_is_still_listed_from_the_last_patient_is_a_conflict_and_the_next_is_this_ones() {
    let mut bed = Bed::new();
    bed.list(vec![fibrillation(1)]);
    bed.discharge();
    bed.admit();
    bed.list(vec![fibrillation(1)]);
    assert_eq!(
        (bed.active(), bed.calls()),
        (vec![EventKind::PatientConflict], 1)
    );
    bed.list(Vec::new());
    bed.list(vec![fibrillation(1)]);
    assert_eq!((bed.active(), bed.calls()), (vec![FIBRILLATION], 2));
}
