//! The capture thread of one bed of a feed.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use crossbeam_channel::RecvTimeoutError;

use super::{Feed, News};
use crate::capture::plan::PortPlan;
use crate::capture::ring::Outlet;
use crate::capture::serial::READ_TIMEOUT;
use crate::devices::hl7::{Bed, BedChoice, Belonging};
use crate::devices::{Device, Happening};
use crate::formats::InputError;

/// A second bed this soon after the first was there from the start, so the first was no choice.
/// Later, the patient who is being watched matters more.
const CHOOSING_S: f64 = 15.0;
/// Within this long, a central station has sent each of its beds.
const ROLL_CALL_S: f64 = 6.0;
const MOST_NAMES: usize = 64;

/// Why a feed has given up, if it has.
#[derive(Clone, Debug, Default)]
pub struct Refusal(Arc<OnceLock<InputError>>);

impl Refusal {
    pub fn error(&self) -> Option<InputError> {
        self.0.get().cloned()
    }
}

pub struct BedPort {
    index: usize,
    device: &'static Device,
    pub outlet: Outlet,
}

impl BedPort {
    pub const fn new(index: usize, device: &'static Device, outlet: Outlet) -> Self {
        Self {
            index,
            device,
            outlet,
        }
    }

    pub fn take(&mut self, news: News) {
        let port = self.index;
        self.outlet.send_now(match news {
            News::Opened => Happening::Opened {
                port,
                device: self.device.name.into(),
                baud: 0,
                doubt: None,
            },
            News::Closed(why) => Happening::Closed { port, why },
            News::Note(text) => Happening::Note(text),
            // The bytes themselves could hold a name.
            News::Gibberish => Happening::Bytes {
                port,
                bytes: b"(not HL7)".into(),
            },
            News::Message(message) => Happening::Message { port, message },
        });
    }
}

/// What a feed has shown of its beds, while one is being read from it.
#[derive(Default)]
struct RollCall {
    beds: BTreeSet<Bed>,
    first_s: Option<f64>,
    ours_s: Option<f64>,
    /// When a rival showed that no bed can be taken.
    unclear_s: Option<f64>,
    is_absence_told: bool,
}

impl RollCall {
    fn names(&self) -> String {
        Bed::labels(&self.beds).join(", ")
    }
}

/// Returns when the monitor stops, or when it is not clear which bed is meant.
pub fn serve_one_bed(
    feed: &Feed,
    plan: &PortPlan,
    index: usize,
    outlet: Outlet,
    refusal: &Refusal,
) {
    let mut port = BedPort::new(index, feed.device, outlet);
    let mut choice = BedChoice::new(plan.bed.clone());
    let mut roll = RollCall::default();
    while !port.outlet.is_stopped() {
        let news = feed.news.recv_timeout(READ_TIMEOUT);
        let now_s = port.outlet.host_s();
        match news {
            Ok(News::Message(received)) => {
                let is_new = roll.beds.len() < MOST_NAMES && roll.beds.insert(received.bed.clone());
                roll.first_s.get_or_insert(now_s);
                match choice.judge(&received) {
                    Belonging::Ours if roll.unclear_s.is_none() => {
                        roll.ours_s.get_or_insert(now_s);
                        if std::mem::take(&mut roll.is_absence_told) {
                            port.take(News::Opened);
                        }
                        port.take(News::Message(received));
                    }
                    Belonging::Rival
                        if roll
                            .ours_s
                            .is_some_and(|ours_s| now_s - ours_s < CHOOSING_S) =>
                    {
                        _ = roll.unclear_s.get_or_insert(now_s)
                    }
                    Belonging::Rival if is_new => port.take(News::Note(format!(
                        "The feed now also sends the bed {}, which is not watched here",
                        received.bed.long_label()
                    ))),
                    _ => {}
                }
            }
            // Once a bed is being read, a stranger's bytes are none of its business.
            Ok(News::Gibberish) if roll.ours_s.is_some() => {}
            Ok(news) => port.take(news),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        let has_all_answered =
            |since_s: Option<f64>| since_s.is_some_and(|since_s| now_s - since_s >= ROLL_CALL_S);
        if has_all_answered(roll.unclear_s) {
            break;
        }
        if roll.ours_s.is_none()
            && has_all_answered(roll.first_s)
            && !std::mem::replace(&mut roll.is_absence_told, true)
        {
            port.take(News::Closed(format!(
                "the feed has no bed {}, only {}",
                plan.bed.as_deref().unwrap_or_default(),
                roll.names()
            )));
        }
    }
    if roll.unclear_s.is_some() {
        let error = InputError::new(
            &plan.path,
            format!("the feed holds several beds: {}", roll.names()),
            "Choose one with --bed NAME, or watch all with --every-bed",
        );
        port.outlet.send_now(Happening::Failed(error.to_string()));
        let _ = refusal.0.set(error);
    }
}
