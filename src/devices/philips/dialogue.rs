//! The association with the monitor: associate, confirm, choose waves, poll and keep alive.
//!
//! Only numbers, waves and alarms are ever polled. Class 0x002A holds the patient's name.

use std::collections::VecDeque;

use super::decoder::Number;
use super::results::{ALARMS, NUMBERS, PERIODIC_POLL, PollResult, SINGLE_POLL, WAVES};
use super::{ABORTED, ACCEPTED, DATA, REFUSED, RELEASED, bytes_of, frame, unframe, waves, word};
use crate::devices::dialogue::Inbox;
use crate::devices::protocol::Dialogue;
use crate::devices::terms;

/// It asks for numbers each second and for waves, in messages of up to 1000 bytes.
const ASSOCIATE: [u8; 238] = [
    0x0d, 0xec, 0x05, 0x08, 0x13, 0x01, 0x00, 0x16, 0x01, 0x02, 0x80, 0x00, 0x14, 0x02, 0x00, 0x02,
    0xc1, 0xdc, 0x31, 0x80, 0xa0, 0x80, 0x80, 0x01, 0x01, 0x00, 0x00, 0xa2, 0x80, 0xa0, 0x03, 0x00,
    0x00, 0x01, 0xa4, 0x80, 0x30, 0x80, 0x02, 0x01, 0x01, 0x06, 0x04, 0x52, 0x01, 0x00, 0x01, 0x30,
    0x80, 0x06, 0x02, 0x51, 0x01, 0x00, 0x00, 0x00, 0x00, 0x30, 0x80, 0x02, 0x01, 0x02, 0x06, 0x0c,
    0x2a, 0x86, 0x48, 0xce, 0x14, 0x02, 0x01, 0x00, 0x00, 0x00, 0x01, 0x01, 0x30, 0x80, 0x06, 0x0c,
    0x2a, 0x86, 0x48, 0xce, 0x14, 0x02, 0x01, 0x00, 0x00, 0x00, 0x02, 0x01, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x61, 0x80, 0x30, 0x80, 0x02, 0x01, 0x01, 0xa0, 0x80, 0x60, 0x80, 0xa1, 0x80, 0x06,
    0x0c, 0x2a, 0x86, 0x48, 0xce, 0x14, 0x02, 0x01, 0x00, 0x00, 0x00, 0x03, 0x01, 0x00, 0x00, 0xbe,
    0x80, 0x28, 0x80, 0x06, 0x0c, 0x2a, 0x86, 0x48, 0xce, 0x14, 0x02, 0x01, 0x00, 0x00, 0x00, 0x01,
    0x01, 0x02, 0x01, 0x02, 0x81, 0x48, 0x80, 0x00, 0x00, 0x00, 0x40, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x80, 0x00, 0x00, 0x00, 0x20, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x01,
    0x00, 0x2c, 0x00, 0x01, 0x00, 0x28, 0x80, 0x00, 0x00, 0x00, 0x00, 0x00, 0x03, 0xe8, 0x00, 0x00,
    0x03, 0xe8, 0x00, 0x00, 0x03, 0xe8, 0xff, 0xff, 0xff, 0xff, 0x60, 0x00, 0x00, 0x00, 0x00, 0x01,
    0x00, 0x0c, 0xf0, 0x01, 0x00, 0x08, 0x88, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
    0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
];
const RELEASE: [u8; 26] = [
    0x09, 0x18, 0xc1, 0x16, 0x61, 0x80, 0x30, 0x80, 0x02, 0x01, 0x01, 0xa0, 0x80, 0x62, 0x80, 0x80,
    0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
];

/// The monitor takes four frames in 128 ms.
const FRAME_GAP_S: f64 = 0.05;
const ASSOCIATE_EVERY_S: f64 = 3.0;
/// An old association gets this long to close.
const RELEASING_S: f64 = 1.0;
/// A poll lasts 30 s, and the monitor aborts after 10 s without a message.
const POLL_TICKS: u32 = 240_000;
const POLL_EVERY_S: f64 = 25.0;
const KEEP_ALIVE_S: f64 = 4.0;
/// Results come each second, so an association without one for this long is dead.
const DEAD_S: f64 = 6.0;

const INVOKE: u16 = 1;
const RESULT: u16 = 2;
const EVENT_COMMAND: u16 = 1;
const SET_COMMAND: u16 = 5;
const ACTION_COMMAND: u16 = 7;
const CREATED_EVENT: u16 = 0x0d06;
/// The groups of attributes that a poll asks for.
const EVERY_GROUP: u16 = 0;
const ALARM_LISTS: u16 = 0x0801;
/// The object that every request is addressed to: the monitor as a whole.
const MONITOR: [u16; 3] = [0x0021, 0, 0];

#[derive(Clone, Copy, Debug)]
enum Phase {
    Closed {
        associate_s: f64,
    },
    /// Accepted, and waiting for the event that must be confirmed.
    Accepted {
        since_s: f64,
    },
    Polling {
        poll_s: f64,
        keep_alive_s: f64,
        result_s: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Client {
    phase: Phase,
    inbox: Inbox,
    outbox: VecDeque<Vec<u8>>,
    free_s: f64,
    counter: u16,
    is_answered: bool,
    chosen_waves: Vec<u16>,
}

impl Default for Client {
    fn default() -> Self {
        let phase = Phase::Closed {
            associate_s: f64::MIN,
        };
        Self {
            phase,
            inbox: Inbox::default(),
            outbox: VecDeque::new(),
            free_s: f64::MIN,
            counter: 0,
            is_answered: false,
            chosen_waves: waves::WANTED.into(),
        }
    }
}

/// `body` follows the address.
fn message(kind: u16, counter: u16, command: u16, body: &[u16]) -> Vec<u8> {
    let length = 2 * (MONITOR.len() + body.len()) as u16;
    bytes_of(
        &[
            &[0xe100, 2, kind, length + 6, counter, command, length],
            &MONITOR[..],
            body,
        ]
        .concat(),
    )
}

fn choose_waves(ids: &[u16]) -> Vec<u8> {
    const WAVE_LIST: u16 = 0xf23a;
    let length = 4 * ids.len() as u16;
    let head = [
        0,
        0,
        1,
        length + 10,
        0,
        WAVE_LIST,
        length + 4,
        ids.len() as u16,
        length,
    ];
    let body: Vec<u16> = head
        .into_iter()
        .chain(ids.iter().flat_map(|&id| [2, id]))
        .collect();
    message(INVOKE, 0, SET_COMMAND, &body)
}

impl Client {
    fn act(&mut self, action: u16, request: &[u16]) {
        self.counter = self.counter.wrapping_add(1);
        let head = [
            0,
            0,
            action,
            2 * (2 + request.len() as u16),
            self.counter,
            1,
        ];
        self.outbox.push_back(message(
            INVOKE,
            self.counter,
            ACTION_COMMAND,
            &[&head, request].concat(),
        ));
    }

    fn poll(&mut self, class: u16, group: u16) {
        const DURATION: u16 = 0xf13e;
        self.act(
            PERIODIC_POLL,
            &[
                class,
                group,
                1,
                8,
                DURATION,
                4,
                (POLL_TICKS >> 16) as u16,
                POLL_TICKS as u16,
            ],
        );
    }

    fn keep_alive(&mut self) {
        /// The alert monitor's fixed attributes, which make a short answer.
        const SHORTEST: [u16; 2] = [ALARMS, 0x0811];
        self.act(SINGLE_POLL, &SHORTEST);
    }

    fn start_again(&mut self, now_s: f64) {
        self.outbox = [RELEASE.to_vec()].into();
        self.phase = Phase::Closed {
            associate_s: now_s + RELEASING_S,
        };
    }

    fn hear(&mut self, heard: &[u8], now_s: f64) {
        self.is_answered = true;
        let is_event = [4, 10, 24].map(|offset| word(heard, offset))
            == [INVOKE, EVENT_COMMAND, CREATED_EVENT].map(Some);
        match (heard[0], &mut self.phase) {
            (ACCEPTED, _) => self.phase = Phase::Accepted { since_s: now_s },
            (REFUSED, _) => self.start_again(now_s),
            (ABORTED | RELEASED, Phase::Accepted { .. } | Phase::Polling { .. }) => {
                (self.outbox, self.phase) = (
                    VecDeque::new(),
                    Phase::Closed {
                        associate_s: now_s + RELEASING_S,
                    },
                )
            }
            (DATA, _) if is_event => {
                let confirmation = message(
                    RESULT,
                    word(heard, 8).unwrap_or(0),
                    EVENT_COMMAND,
                    &[0, 0, CREATED_EVENT, 0],
                );
                self.chosen_waves = waves::WANTED.into();
                self.outbox = [confirmation, choose_waves(&self.chosen_waves)].into();
                self.phase = Phase::Polling {
                    poll_s: now_s,
                    keep_alive_s: now_s + KEEP_ALIVE_S,
                    result_s: now_s,
                };
            }
            // Answers to the keep-alive do not count: they also come when a poll was lost.
            (DATA, Phase::Polling { result_s, .. })
                if [20, 22]
                    .iter()
                    .any(|&offset| word(heard, offset) == Some(PERIODIC_POLL)) =>
            {
                *result_s = now_s;
                self.follow_labels(heard);
            }
            _ => {}
        }
    }

    /// A monitor exports too few waves to ask for every label, so its numbers show which to add.
    fn follow_labels(&mut self, heard: &[u8]) {
        let objects = match PollResult::of(heard) {
            Some(result) if result.class == NUMBERS => result.objects().unwrap_or_default(),
            _ => return,
        };
        let count_before = self.chosen_waves.len();
        let numbers = objects.iter().flat_map(Number::all_of);
        for number in numbers.filter(|number| number.value.is_some()) {
            for wave in terms::waves_of(number.id) {
                if !self.chosen_waves.contains(&wave)
                    && self.chosen_waves.len() < waves::MOST_WANTED
                {
                    self.chosen_waves.push(wave);
                }
            }
        }
        if self.chosen_waves.len() > count_before {
            self.outbox.push_back(choose_waves(&self.chosen_waves));
        }
    }

    fn keep_time(&mut self, now_s: f64) {
        match &mut self.phase {
            Phase::Closed { associate_s } if now_s >= *associate_s => {
                *associate_s = now_s + ASSOCIATE_EVERY_S;
                self.outbox.push_back(ASSOCIATE.into());
            }
            Phase::Accepted { since_s }
            | Phase::Polling {
                result_s: since_s, ..
            } if now_s - *since_s > DEAD_S => self.start_again(now_s),
            Phase::Polling { poll_s, .. } if now_s >= *poll_s => {
                *poll_s = now_s + POLL_EVERY_S;
                self.poll(NUMBERS, EVERY_GROUP);
                self.poll(WAVES, EVERY_GROUP);
                self.poll(ALARMS, ALARM_LISTS);
            }
            Phase::Polling { keep_alive_s, .. } if now_s >= *keep_alive_s => {
                *keep_alive_s = now_s + KEEP_ALIVE_S;
                self.keep_alive();
            }
            _ => {}
        }
    }
}

impl Dialogue for Client {
    fn turn(&mut self, heard: &[u8], now_s: f64) -> Vec<u8> {
        for message in self.inbox.take(heard, unframe) {
            self.hear(&message, now_s);
        }
        self.keep_time(now_s);
        let Some(message) = self.outbox.pop_front_if(|_| now_s >= self.free_s) else {
            return Vec::new();
        };
        self.free_s = now_s + FRAME_GAP_S;
        frame(&message)
    }

    fn is_answered(&self) -> bool {
        self.is_answered
    }

    fn farewell(&self) -> Vec<u8> {
        frame(&RELEASE)
    }
}
