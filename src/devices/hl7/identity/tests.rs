use std::ops::Range;

use super::{Conflict, KeptFeed, PatientGate};
use crate::devices::hl7::received::{Ambiguity, Received};
use crate::devices::hl7::{BedChoice, Belonging, Directory, KeptBed, Reception, frame};

const ADA: &str = "1||Ada";
const BEN: &str = "2||Ben";
const NOBODY: &str = "";

/// One connection of a monitor, whose SpO2 tells its messages from any other's.
struct Sender {
    reception: Reception,
    bed: &'static str,
    patient: &'static str,
    spo2: &'static str,
}

fn sender(patient: &'static str, spo2: &'static str) -> Sender {
    Sender::at(1, "ICU^^1", patient, spo2)
}

impl Sender {
    fn at(address: u8, bed: &'static str, patient: &'static str, spo2: &'static str) -> Self {
        Self {
            reception: Reception::new(Some([127, 0, 0, address].into())),
            bed,
            patient,
            spo2,
        }
    }

    fn message(&mut self, kind: &str, second: u32, rows: &str) -> Received {
        let Self { bed, patient, .. } = self;
        let stamp = format!("2026030122{:02}{:02}", second / 60, second % 60);
        let text = format!(
            "MSH|^~\\&|MINDRAY||||{stamp}||ORU^{kind}|1|P|2.6\rPID|||{patient}\rPV1||I|{bed}\r{rows}\r"
        );
        self.reception
            .take(&frame(text.as_bytes()), String::new, &mut Vec::new())
            .remove(0)
    }

    fn numbers(&mut self, second: u32) -> Received {
        self.message(
            "R01",
            second,
            &format!("OBX||NM|150456^^MDC||{}|262688", self.spo2),
        )
    }

    fn alarm(&mut self, second: u32) -> Received {
        self.message("R40", second, "OBX||ST|199806^^MDC||VF")
    }
}

/// A gate, and what each of its stays has been given.
struct Bedside {
    gate: PatientGate,
    stays: Vec<Vec<String>>,
    surprises: usize,
    now_s: f64,
}

impl Bedside {
    fn new() -> Self {
        Self {
            gate: PatientGate::new(None, 7, false),
            stays: vec![Vec::new()],
            surprises: 0,
            now_s: 0.0,
        }
    }

    fn restart(&mut self) {
        let stored = serde_json::to_string(&self.gate.kept()).unwrap();
        self.gate = PatientGate::new(serde_json::from_str(&stored).unwrap(), 8, false);
    }

    fn admit(&mut self, label: Option<&str>) {
        self.gate.admit(label, self.now_s);
        self.stays.push(Vec::new());
    }

    fn offer(&mut self, message: Received, second: u32) {
        self.now_s = second.into();
        if let Some(newcomer) = self.gate.offer(message, self.now_s) {
            self.surprises += usize::from(!newcomer.is_expected);
            self.gate.discharge(None);
            self.admit(None);
            self.gate.welcome(newcomer, self.now_s);
        }
        while let Some(message) = self.gate.next(f64::MAX) {
            let text = String::from_utf8(message.framed(0.0)).unwrap();
            let value = text
                .split("^^MDC||")
                .nth(1)
                .unwrap()
                .split(['|', '\r'])
                .next()
                .unwrap();
            let stay = self.stays.last_mut().unwrap();
            if !value.is_empty() && stay.iter().all(|own| own != value) {
                stay.push(value.into());
            }
        }
    }

    fn hear(&mut self, seconds: Range<u32>, senders: &mut [&mut Sender]) {
        for second in seconds {
            for sender in senders.iter_mut() {
                self.offer(sender.numbers(second), second);
            }
        }
    }

    fn conflict(&self) -> Option<Conflict> {
        self.gate.conflict(self.now_s)
    }

    fn is_in_doubt(&self) -> bool {
        self.gate.is_in_doubt(self.now_s)
    }
}

fn watching(first: &mut Sender) -> Bedside {
    let mut bedside = Bedside::new();
    bedside.hear(0..10, &mut [first]);
    bedside
}

#[test]
fn a_second_sender_is_a_conflict_and_never_reaches_the_stay_whatever_it_names() {
    let seconds = [(1, "ICU^^1"), (1, ""), (2, "ICU^^1")];
    for (first, second) in [
        (ADA, BEN),
        (ADA, NOBODY),
        (NOBODY, BEN),
        (NOBODY, NOBODY),
        (ADA, "1||Ben"),
    ] {
        for (address, bed) in seconds {
            let mut ada = sender(first, "60");
            let mut ben = Sender::at(address, bed, second, "97");
            let mut bedside = watching(&mut ada);
            bedside.hear(10..70, &mut [&mut ben, &mut ada]);
            assert_eq!(bedside.stays, [["60"]], "{first} {second} {bed}");
            assert_eq!(bedside.conflict(), Some(Conflict::Rival));
            // Only a number says which of two is the patient.
            assert_eq!(bedside.is_in_doubt(), first == NOBODY);
            bedside.hear(70..90, &mut [&mut ada]);
            assert_eq!(bedside.conflict(), None);
        }
    }
}

#[test]
fn a_second_patients_high_alarm_lasts_until_their_monitor_ends_it() {
    let mut ada = sender(ADA, "97");
    let mut ben = sender(BEN, "60");
    let mut bedside = watching(&mut ada);
    bedside.hear(10..20, &mut [&mut ben, &mut ada]);
    bedside.offer(ben.alarm(20), 20);
    bedside.hear(20..200, &mut [&mut ben, &mut ada]);
    assert_eq!(bedside.conflict(), Some(Conflict::RivalInDanger));
    let end = ben.message("R40", 200, "OBX||ST|199806^^MDC||VF\rOBX||ST|68481||end");
    bedside.offer(end, 200);
    bedside.hear(200..220, &mut [&mut ben, &mut ada]);
    assert_eq!(bedside.conflict(), Some(Conflict::Rival));
}

#[test]
fn two_patients_on_one_connection_are_a_conflict_too() {
    let mut gateway = sender(ADA, "60");
    let mut bedside = watching(&mut gateway);
    for second in 10..60 {
        for (patient, spo2) in [(BEN, "97"), (ADA, "60")] {
            gateway.patient = patient;
            gateway.spo2 = spo2;
            bedside.hear(second..second + 1, &mut [&mut gateway]);
        }
    }
    assert_eq!(
        (bedside.conflict(), &bedside.stays[..]),
        (Some(Conflict::Rival), &[vec!["60".to_string()]][..])
    );
}

#[test]
fn a_rival_never_takes_the_bed_when_the_patient_falls_silent_not_even_after_a_restart() {
    let mut ada = sender(ADA, "60");
    let mut ben = sender(BEN, "97");
    let mut bedside = watching(&mut ada);
    bedside.hear(10..30, &mut [&mut ben, &mut ada]);
    bedside.hear(30..300, &mut [&mut ben]);
    bedside.restart();
    bedside.hear(300..400, &mut [&mut ben]);
    assert_eq!(bedside.stays, [["60"]]);
    assert_eq!(bedside.conflict(), Some(Conflict::Rival));
    bedside.gate.discharge(None);
    bedside.hear(400..402, &mut [&mut ben]);
    assert_eq!(bedside.stays, [["60"], ["97"]]);
}

#[test]
fn of_two_senders_without_a_number_neither_gets_the_stay_by_speaking_first_after_a_restart() {
    let mut first = sender(NOBODY, "60");
    let mut bedside = watching(&mut first);
    bedside.hear(10..30, &mut [&mut sender(NOBODY, "97"), &mut first]);
    bedside.restart();
    bedside.hear(
        30..60,
        &mut [&mut sender(NOBODY, "97"), &mut sender(NOBODY, "60")],
    );
    assert_eq!(bedside.stays, [["60"], ["97"]]);
    assert_eq!(
        (bedside.surprises, bedside.conflict()),
        (1, Some(Conflict::Rival))
    );
}

#[test]
fn a_monitor_that_dials_again_or_sends_alarms_apart_is_no_conflict() {
    for patient in [ADA, NOBODY] {
        let mut bedside = Bedside::new();
        for second in 0..20 {
            bedside.hear(second..second + 1, &mut [&mut sender(patient, "97")]);
        }
        let mut stalled = sender(patient, "97");
        bedside.hear(20..30, &mut [&mut stalled]);
        let mut again = sender(patient, "96");
        bedside.hear(35..60, &mut [&mut again]);
        bedside.offer(sender(NOBODY, "").alarm(60), 60);
        assert_eq!(bedside.stays, [["97", "96", "VF"]]);
        assert_eq!(bedside.conflict(), None);
    }
}

#[test]
fn the_next_patient_gets_a_new_stay_with_their_first_alarm_and_none_of_the_last_ones_late_messages()
{
    let mut monitor = sender(ADA, "60");
    let mut bedside = watching(&mut monitor);
    let late = [monitor.numbers(9), monitor.alarm(9)];
    monitor.patient = BEN;
    monitor.spo2 = "97";
    bedside.offer(monitor.alarm(10), 10);
    bedside.hear(10..12, &mut [&mut monitor]);
    assert_eq!(bedside.stays, [vec!["60"], vec!["VF", "97"]]);
    bedside.stays[1].clear();
    for second in [13, 50] {
        late.iter()
            .for_each(|message| bedside.offer(message.clone(), second));
        bedside.hear(second..second + 5, &mut [&mut monitor]);
    }
    assert_eq!(bedside.stays, [["60"], ["97"]]);
    assert_eq!((bedside.surprises, bedside.conflict()), (0, None));
}

#[test]
fn a_patient_without_a_number_does_not_get_an_alarm_that_names_the_last_patient_or_comes_from_elsewhere()
 {
    let mut monitor = sender(ADA, "60");
    let mut bedside = watching(&mut monitor);
    let late = monitor.alarm(100);
    bedside.gate.discharge(Some("A"));
    bedside.admit(Some("B"));
    monitor.patient = NOBODY;
    monitor.spo2 = "97";
    bedside.hear(60..100, &mut [&mut monitor]);
    let stranger = sender(BEN, "").alarm(200);
    for (second, alarm, conflict) in [
        (100, late, Conflict::Rival),
        (200, stranger, Conflict::RivalInDanger),
    ] {
        bedside.offer(alarm, second);
        bedside.hear(second..second + 10, &mut [&mut monitor]);
        assert_eq!(bedside.conflict(), Some(conflict));
    }
    assert_eq!(bedside.stays, [["60"], ["97"]]);
}

#[test]
fn a_number_that_goes_blank_or_a_name_that_changes_is_watched_in_doubt_until_it_is_settled() {
    for (changed, conflict) in [
        (NOBODY, Conflict::Blank),
        ("||Ada", Conflict::Blank),
        ("1||Ben", Conflict::Renamed),
    ] {
        for is_confirmed in [false, true] {
            let mut monitor = sender(ADA, "97");
            let mut bedside = watching(&mut monitor);
            monitor.patient = changed;
            monitor.spo2 = "60";
            bedside.hear(10..100, &mut [&mut monitor]);
            assert_eq!(
                (bedside.conflict(), bedside.is_in_doubt()),
                (Some(conflict), true)
            );
            if is_confirmed {
                bedside.gate.confirm(100.0);
            } else {
                monitor.patient = ADA;
            }
            bedside.hear(100..130, &mut [&mut monitor]);
            assert_eq!((bedside.conflict(), bedside.is_in_doubt()), (None, false));
            assert_eq!(bedside.stays, [["97", "60"]]);
        }
    }
}

#[test]
fn after_a_break_in_the_readings_any_change_is_another_patient() {
    for (first, second) in [(ADA, NOBODY), (ADA, "1||Ben"), (NOBODY, BEN)] {
        let mut monitor = sender(first, "97");
        let mut bedside = watching(&mut monitor);
        monitor.spo2 = "";
        bedside.hear(10..20, &mut [&mut monitor]);
        monitor.patient = second;
        bedside.hear(20..60, &mut [&mut monitor]);
        monitor.spo2 = "60";
        bedside.hear(60..70, &mut [&mut monitor]);
        assert_eq!(bedside.stays, [["97"], ["60"]], "{first} {second}");
    }
}

#[test]
fn a_discharge_at_the_monitor_and_its_next_admission_are_no_conflict() {
    let mut monitor = sender(ADA, "97");
    let mut bedside = watching(&mut monitor);
    for (start, patient, spo2) in [(10, NOBODY, ""), (100, BEN, ""), (190, BEN, "96")] {
        monitor.patient = patient;
        monitor.spo2 = spo2;
        for second in start..start + 90 {
            bedside.hear(second..second + 1, &mut [&mut monitor]);
            assert_eq!((bedside.conflict(), bedside.surprises), (None, 0));
        }
    }
    assert_eq!(bedside.stays, [["97"], ["96"]]);
}

#[test]
fn a_late_message_does_not_hide_a_break() {
    let mut monitor = sender(ADA, "97");
    let mut bedside = watching(&mut monitor);
    bedside.offer(monitor.numbers(9), 22);
    monitor.patient = NOBODY;
    monitor.spo2 = "60";
    bedside.hear(35..45, &mut [&mut monitor]);
    assert_eq!(bedside.stays, [["97"], ["60"]]);
}

#[test]
fn a_number_that_is_typed_in_while_the_readings_go_on_is_no_change() {
    let mut monitor = sender(NOBODY, "97");
    let mut bedside = watching(&mut monitor);
    for (start, patient) in [(10, "||ADA"), (20, ADA)] {
        monitor.patient = patient;
        bedside.hear(start..start + 10, &mut [&mut monitor]);
        assert_eq!((bedside.stays.len(), bedside.conflict()), (1, None));
    }
}

#[test]
fn a_change_while_nothing_ran_is_noticed_and_the_same_patient_goes_on() {
    for (after, stays) in [(ADA, 1), (BEN, 2), (NOBODY, 2), ("1||Ben", 2)] {
        let mut bedside = watching(&mut sender(ADA, "97"));
        bedside.restart();
        bedside.hear(100..120, &mut [&mut sender(after, "60")]);
        assert_eq!(
            (bedside.stays.len(), bedside.surprises),
            (stays, stays - 1),
            "{after}"
        );
        assert_eq!(bedside.stays.last().unwrap().last().unwrap(), "60");
    }
}

#[test]
fn the_next_patients_alarm_that_comes_before_their_numbers_is_theirs() {
    for (first, next) in [(NOBODY, BEN), (ADA, NOBODY), (ADA, BEN)] {
        for (restarts, reports_while_free) in [(false, false), (true, false), (false, true)] {
            let mut monitor = sender(first, "97");
            let mut bedside = watching(&mut monitor);
            if restarts {
                bedside.restart();
            }
            if reports_while_free {
                monitor.patient = NOBODY;
                monitor.spo2 = "";
                bedside.hear(50..100, &mut [&mut monitor]);
            }
            monitor.patient = next;
            monitor.spo2 = "60";
            bedside.offer(monitor.alarm(100), 100);
            bedside.hear(100..120, &mut [&mut monitor]);
            let stays = [vec!["97"], vec!["VF", "60"]];
            assert_eq!(bedside.stays, stays, "{first} {next} {restarts}");
        }
    }
}

#[test]
fn two_late_messages_after_a_restart_do_not_make_the_next_patient_a_rival() {
    let mut monitor = sender(ADA, "97");
    let mut bedside = watching(&mut monitor);
    let [first, second] = [5, 9].map(|second| monitor.numbers(second));
    bedside.restart();
    monitor.patient = BEN;
    monitor.spo2 = "60";
    bedside.hear(100..103, &mut [&mut monitor]);
    bedside.offer(first, 102);
    bedside.hear(103..104, &mut [&mut monitor]);
    bedside.offer(second, 104);
    bedside.hear(104..120, &mut [&mut monitor]);
    assert_eq!(bedside.stays, [["97"], ["60"]]);
    assert_eq!(bedside.conflict(), None);
}

#[test]
fn a_stay_is_not_taken_up_for_another_bed_of_the_same_last_name() {
    let mut bedside = watching(&mut sender(NOBODY, "97"));
    bedside.restart();
    bedside.hear(100..200, &mut [&mut Sender::at(1, "CCU^^1", NOBODY, "60")]);
    assert_eq!(bedside.stays, [["97"]]);
    assert_eq!(bedside.conflict(), Some(Conflict::Rival));
}

#[test]
fn a_discharged_patient_who_is_still_sent_does_not_reach_the_next_stay() {
    let mut monitor = sender(ADA, "60");
    let mut bedside = watching(&mut monitor);
    bedside.gate.discharge(Some("A"));
    bedside.admit(Some("B"));
    bedside.hear(10..60, &mut [&mut monitor]);
    assert_eq!(bedside.conflict(), Some(Conflict::FormerLeftOut));
    // Someone else is put on the monitor, and its number is not changed.
    monitor.spo2 = "97";
    bedside.hear(120..130, &mut [&mut monitor]);
    assert_eq!(
        (bedside.conflict(), bedside.is_in_doubt()),
        (Some(Conflict::FormerNumber), true)
    );
    monitor.patient = BEN;
    bedside.hear(130..140, &mut [&mut monitor]);
    assert_eq!(bedside.conflict(), None);
    assert_eq!(bedside.stays, [["60"], ["97"]]);
}

#[test]
fn a_patient_who_is_admitted_again_or_confirmed_is_watched() {
    for label in ["A", "mended"] {
        let mut monitor = sender(ADA, "60");
        let mut bedside = watching(&mut monitor);
        bedside.gate.discharge(Some("A"));
        bedside.admit(Some(label));
        bedside.hear(10..12, &mut [&mut monitor]);
        assert_eq!(bedside.conflict().is_some(), label != "A");
        bedside.gate.confirm(12.0);
        bedside.hear(12..14, &mut [&mut monitor]);
        assert_eq!(bedside.stays, [["60"], ["60"]]);
        assert_eq!(bedside.conflict(), None);
    }
}

#[test]
fn what_is_kept_of_one_patient_differs_from_bed_to_bed() {
    let kept = |salt| {
        let mut gate = PatientGate::new(None, salt, false);
        gate.offer(sender("4711||Okafor", "97").numbers(0), 0.0);
        gate.kept().patient.unwrap().identity
    };
    assert!(kept(1) == kept(1) && kept(1).is_same(kept(2)) == Some(false));
}

#[test]
fn one_bed_gets_a_message_without_a_bed_only_if_it_could_be_its_own() {
    let mut choice = BedChoice::new(Some("1".into()));
    assert_eq!(choice.judge(&sender(ADA, "97").numbers(0)), Belonging::Ours);
    let bedless = |patient| Sender::at(1, "", patient, "60");
    let messages = [
        bedless(ADA).numbers(1),
        bedless(NOBODY).alarm(1),
        bedless(BEN).alarm(1),
        bedless(NOBODY).numbers(1),
    ];
    assert_eq!(
        messages.map(|message| choice.judge(&message)),
        [
            Belonging::Ours,
            Belonging::Ours,
            Belonging::Other,
            Belonging::Other
        ]
    );
}

fn place(
    directory: &mut Directory,
    mut sender: Sender,
    second: u32,
) -> (String, Option<Ambiguity>) {
    let mut message = sender.numbers(second);
    let name = directory
        .place(&mut message, second.into())
        .unwrap()
        .to_string();
    (name, message.ambiguity)
}

#[test]
fn a_ward_gives_no_message_to_a_bed_on_a_guess() {
    let mut directory = Directory::new(Vec::new(), str::to_string);
    let mut placed = |address, bed, patient, second| {
        place(
            &mut directory,
            Sender::at(address, bed, patient, "97"),
            second,
        )
    };
    assert_eq!(placed(1, "ICU^^1", ADA, 0), ("1".into(), None));
    assert_eq!(
        placed(1, "", NOBODY, 1),
        ("127.0.0.1".into(), Some(Ambiguity::Unplaced))
    );
    assert_eq!(placed(1, "", ADA, 2).0, "1");
    assert_eq!(
        placed(2, "ICU^^1", BEN, 3),
        ("ICU-1".into(), Some(Ambiguity::Namesake))
    );
    // The patient's number follows them to a second gateway at once, and a bed moves after a long silence.
    assert_eq!(placed(3, "ICU^^1", ADA, 4), ("1".into(), None));
    assert_eq!(placed(4, "ICU^^1", NOBODY, 200), ("1".into(), None));
}

#[test]
fn a_bed_keeps_its_name_whichever_speaks_first() {
    let mut gate = PatientGate::new(None, 1, false);
    gate.offer(sender(ADA, "97").numbers(0), 0.0);
    let kept = |name: &str, feed: Option<KeptFeed>| KeptBed {
        name: name.into(),
        feed,
    };
    // The second is as 0.3.0 left them, with no place.
    for beds in [
        vec![kept("1", Some(gate.kept()))],
        vec![kept("1", None), kept("CCU-1", None)],
    ] {
        let mut directory = Directory::new(beds, str::to_string);
        assert_eq!(
            place(&mut directory, Sender::at(1, "CCU^^1", BEN, "97"), 0).0,
            "CCU-1"
        );
        assert_eq!(place(&mut directory, sender(ADA, "97"), 1).0, "1");
    }
}
