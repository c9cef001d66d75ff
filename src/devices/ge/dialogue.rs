//! The requests for numbers, waves and alarms. The first two are sent again when their answers stop.

use super::{
    AIRWAY_FLOW, AIRWAY_PRESSURE, ALARMS, CHEST, CO2, DISPLAYED, ECG, END_OF_PARTS, FIRST_PRESSURE,
    NUMBERS, PLETH, WAVES, frame, unframe, word,
};
use crate::devices::dialogue::Inbox;
use crate::devices::protocol::Dialogue;

pub const NUMBERS_EVERY_S: u8 = 5;
const ASK_AGAIN_S: f64 = 10.0;
/// The classes of numbers beyond the basic one.
const EXTRA_CLASSES: u8 = 0x0e;
/// Together they have the 600 samples a second that a monitor allows.
const WANTED_WAVES: [u8; 7] = [
    ECG,
    PLETH,
    FIRST_PRESSURE,
    CO2,
    AIRWAY_PRESSURE,
    AIRWAY_FLOW,
    CHEST,
];
const WAVE_REQUEST_BYTES: usize = 32;
const START_WAVES: u8 = 0;
const STOP_WAVES: u8 = 1;
const START_ALARMS: u8 = 2;
const STOP_ALARMS: u8 = 3;
const ALARM_REQUEST_BYTES: usize = 12;
/// Monitors of an earlier interface level know no request for alarms.
const ALARMS_LEVEL: u8 = 10;

#[derive(Clone, Debug, Default)]
pub struct Client {
    inbox: Inbox,
    /// For numbers and for waves: the latest request or answer.
    latest_s: [Option<f64>; 2],
    is_answered: bool,
    has_alarms: bool,
    /// Alarms come only when they change, so silence does not show that the request was lost.
    alarms_asked_s: Option<f64>,
}

/// An interval of 0 stops them.
fn ask_numbers(every_s: u8) -> Vec<u8> {
    frame(
        NUMBERS,
        0,
        0,
        &[(0, vec![DISPLAYED, every_s, 0, EXTRA_CLASSES, 0, 0, 0, 0, 0])],
    )
}

fn ask_waves(order: u8) -> Vec<u8> {
    let mut request = [&[order, 0, 0, 0], &WANTED_WAVES[..], &[END_OF_PARTS]].concat();
    request.resize(WAVE_REQUEST_BYTES, 0);
    frame(WAVES, 0, 0, &[(0, request)])
}

fn ask_alarms(order: u8) -> Vec<u8> {
    let mut request = vec![0; ALARM_REQUEST_BYTES];
    request[0] = order;
    frame(ALARMS, 0, 0, &[(0, request)])
}

impl Dialogue for Client {
    fn turn(&mut self, heard: &[u8], now_s: f64) -> Vec<u8> {
        for record in self.inbox.take(heard, unframe) {
            self.is_answered = true;
            self.has_alarms = record[3] >= ALARMS_LEVEL;
            // What comes before our request is another program's choice.
            if let Some(Some(latest_s)) =
                word(&record, 14).and_then(|kind| self.latest_s.get_mut(usize::from(kind)))
            {
                *latest_s = now_s;
            }
        }
        let mut said = Vec::new();
        for (kind, latest_s) in [NUMBERS, WAVES].into_iter().zip(&mut self.latest_s) {
            if latest_s.is_none_or(|latest_s| now_s - latest_s >= ASK_AGAIN_S) {
                said.extend(if kind == NUMBERS {
                    ask_numbers(NUMBERS_EVERY_S)
                } else {
                    ask_waves(START_WAVES)
                });
                *latest_s = Some(now_s);
            }
        }
        if self.has_alarms
            && self
                .alarms_asked_s
                .is_none_or(|asked_s| now_s - asked_s >= ASK_AGAIN_S)
        {
            said.extend(ask_alarms(START_ALARMS));
            self.alarms_asked_s = Some(now_s);
        }
        said
    }

    fn is_answered(&self) -> bool {
        self.is_answered
    }

    fn farewell(&self) -> Vec<u8> {
        let mut said = [ask_numbers(0), ask_waves(STOP_WAVES)].concat();
        if self.alarms_asked_s.is_some() {
            said.extend(ask_alarms(STOP_ALARMS));
        }
        said
    }
}
