//! The history and the handover, from a real engine's alarms.

use super::history::WardLog;
use super::tests::{state, ward};
use crate::analysis::{Engine, Handover, HandoverRow, Settings, Status};
use crate::network::{
    AlarmMessage, BedState, HandoverMessage, Message, Notice, OccurrencesMessage,
};
use crate::signal::{Block, Grid, Kind, Packet};

const PAUSES_S: [(f64, f64); 3] = [(60.0, 16.0), (120.0, 24.0), (180.0, 32.0)];

fn after_three_apneas() -> Status {
    let flow = |n: u32| {
        let time_s = f64::from(n) / 25.0;
        let is_paused = PAUSES_S
            .iter()
            .any(|(start_s, length_s)| (0.0..*length_s).contains(&(time_s - start_s)));
        if is_paused {
            0.0
        } else {
            0.5 * (time_s * std::f64::consts::FRAC_PI_2).sin() as f32
        }
    };
    let mut engine = Engine::new(Settings::default());
    engine.push(Packet::Samples(
        Kind::Flow,
        Block::new(
            Grid::from_rate(0.0, 25.0).slot(0),
            (0..6500).map(flow).collect(),
        ),
    ));
    engine.push(Packet::Until(250.0));
    engine.status()
}

fn hear(log: &mut WardLog, status: &Status) {
    for change in status.alarm_changes.iter() {
        let message = AlarmMessage {
            notice: Notice::new(Some("a"), status.clock, change),
            run: "1".into(),
            sequence: 1,
            time_s: change.time_s,
            admitted_utc: None,
        };
        log.add(change.time_s, &message);
    }
    let occurrences = status.alarm_occurrences.to_vec();
    let message = OccurrencesMessage {
        bed: "a".into(),
        run: "1".into(),
        admitted_utc: None,
        occurrences,
    };
    log.add_occurrences(message, |time_s| time_s);
}

#[test]
fn each_apnea_has_one_line_with_its_time_and_its_length() {
    let mut log = WardLog::default();
    hear(&mut log, &after_three_apneas());
    let lines = log
        .lines
        .iter()
        .filter(|line| line.entry.text.contains("Apnea"));
    let (worse, apneas): (Vec<_>, Vec<_>) =
        lines.partition(|line| line.entry.text.starts_with("Worse"));
    // The third calls again once it has far outlasted the others.
    assert_eq!(worse[0].entry.text, "Worse: Apnea, no airflow for 27 s");
    assert_eq!(apneas.len(), PAUSES_S.len(), "{apneas:#?}");
    for (line, (start_s, length_s)) in apneas.into_iter().zip(PAUSES_S) {
        let told_s: f64 = line.entry.text.rsplit(' ').nth(1).unwrap().parse().unwrap();
        assert!((told_s - length_s).abs() <= 2.0, "{line:?}");
        assert!((line.time_s - start_s - 10.0).abs() <= 2.0, "{line:?}");
    }
}

#[test]
fn a_second_station_that_reads_the_firsts_lines_and_hears_the_same_adds_none() {
    let status = after_three_apneas();
    let mut first = WardLog::default();
    hear(&mut first, &status);
    let mut second = WardLog::default();
    for line in first.unstored {
        second.insert(line);
    }
    hear(&mut second, &status);
    assert_eq!(second.lines, first.lines);
}

#[test]
fn a_handover_that_comes_late_never_stands_under_the_next_patient() {
    let mut ward = ward(&[]);
    ward.run(0..3, |made_s| {
        vec![BedState {
            admitted_utc: Some("second".into()),
            ..state("a", "1", made_s)
        }]
    });
    for (stay, is_shown) in [("first", false), ("second", true)] {
        let rows = vec![HandoverRow {
            label: "Notes".into(),
            text: stay.into(),
        }];
        let handover = Handover {
            since: "19:00".into(),
            rows,
        };
        let message = HandoverMessage {
            bed: "a".into(),
            run: "1".into(),
            admitted_utc: Some(stay.into()),
            handover,
        };
        ward.get(Message::Handover(message), 3.0);
        let bed = &ward.handover().beds[0];
        assert_eq!(bed.rows.iter().any(|row| row.text == stay), is_shown);
        assert_eq!(bed.state.contains("has not come"), !is_shown);
    }
}
