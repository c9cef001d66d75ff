//! Puts one device's packets on the session's timeline, through backlogs, silences and clock steps.

use super::aligner::{AHEAD_S, Aligner, BEHIND_S, Trust};
use crate::signal::{Fault, FaultKind, Packet};

/// Late data that has not begun to catch up within this long is no backlog, and follows a gap.
const BACKLOG_WAIT_S: f64 = 0.5;
/// It is catching up once it has gained this much, or this many frames of a slow device.
const CATCHING_UP_S: f64 = 0.25;
const CATCHING_UP_FRAMES: f64 = 1.5;
/// A device that has sent faster than real time this recently is playing a file, holes and all.
const PLAYING_S: f64 = 2.0;

/// Packets in device time that came late, while it is open why.
#[derive(Clone)]
struct Late {
    since_s: f64,
    /// The error before they came, and the least since.
    first_error_s: f64,
    best_error_s: f64,
    packets: Vec<Packet>,
}

/// One read's worth of frames.
#[derive(Clone, Copy)]
pub struct Arrival {
    /// The device's time of the last of them, and the session's time when they came.
    pub device_s: f64,
    pub now_s: f64,
    pub period_s: f64,
    /// Whether the session may take its time from this device.
    pub may_lead: bool,
}

#[derive(Clone)]
pub struct Placer {
    pub aligner: Aligner,
    late: Option<Late>,
    /// The device's time of its latest frame.
    pub device_s: Option<f64>,
    /// When it last moved the session on.
    raced_s: f64,
}

impl Placer {
    pub const fn new(trust: Trust) -> Self {
        Self {
            aligner: Aligner::new(trust),
            late: None,
            device_s: None,
            raced_s: f64::MIN,
        }
    }

    /// Passes on the packets that have found their place. Returns how far the session must move.
    pub fn place(
        &mut self,
        mut packets: Vec<Packet>,
        arrival: Arrival,
        out: &mut Vec<Packet>,
    ) -> f64 {
        let Arrival {
            device_s, now_s, ..
        } = arrival;
        let before_s = self.device_s.replace(device_s).unwrap_or(device_s);
        let mut error_s = self.aligner.error_s(device_s, now_s);
        if !self.aligner.is_set() {
            self.release(out);
            if arrival.may_lead {
                self.aligner.adopt();
            } else {
                self.aligner.jump(-std::mem::take(&mut error_s));
            }
            self.pass(packets, out);
            return error_s;
        }
        if error_s > AHEAD_S && now_s - self.raced_s > PLAYING_S {
            error_s -= self.undo_clock_step(&mut packets, before_s, error_s, arrival);
        }
        if error_s < -BEHIND_S {
            self.hold(
                packets,
                self.aligner.error_s(before_s, now_s),
                error_s,
                arrival,
                out,
            );
            return 0.0;
        }
        self.release(out);
        self.pass(packets, out);
        if error_s > AHEAD_S {
            self.aligner.jump(0.0);
            self.raced_s = now_s + error_s;
            return error_s;
        }
        self.aligner.observe(error_s);
        self.aligner.adjust(device_s, now_s);
        0.0
    }

    /// Passes on packets that came with no new frame.
    pub fn pass(&mut self, packets: Vec<Packet>, out: &mut Vec<Packet>) {
        match &mut self.late {
            Some(late) => late.packets.extend(packets),
            None => out.extend(packets.into_iter().map(|mut packet| {
                packet.retime(self.aligner.offset_s, self.aligner.ratio);
                packet
            })),
        }
    }

    fn hold(
        &mut self,
        packets: Vec<Packet>,
        first_error_s: f64,
        error_s: f64,
        arrival: Arrival,
        out: &mut Vec<Packet>,
    ) {
        let late = self.late.get_or_insert(Late {
            since_s: arrival.now_s,
            first_error_s,
            best_error_s: error_s,
            packets: Vec::new(),
        });
        late.packets.extend(packets);
        late.best_error_s = late.best_error_s.max(error_s);
        let is_backlog =
            error_s - late.first_error_s > CATCHING_UP_S.max(CATCHING_UP_FRAMES * arrival.period_s);
        self.aligner.jump(0.0);
        if is_backlog {
            self.release(out);
        }
    }

    /// Ends the wait for a backlog that has not come.
    pub fn settle(&mut self, now_s: f64, out: &mut Vec<Packet>) {
        if let Some(late) = self
            .late
            .as_ref()
            .filter(|late| now_s - late.since_s > BACKLOG_WAIT_S)
        {
            self.aligner.jump(-late.best_error_s);
            self.release(out);
        }
    }

    fn release(&mut self, out: &mut Vec<Packet>) {
        if let Some(late) = self.late.take() {
            self.pass(late.packets, out);
        }
    }

    /// Takes out a leap of the stamps that no time has passed for. Returns its size.
    fn undo_clock_step(
        &mut self,
        packets: &mut Vec<Packet>,
        before_s: f64,
        error_s: f64,
        arrival: Arrival,
    ) -> f64 {
        let Some((from_s, to_s)) = widest_leap(packets, before_s) else {
            return 0.0;
        };
        let step_s = (self.aligner.ratio * (to_s - from_s - arrival.period_s)).min(error_s);
        if error_s - step_s > AHEAD_S {
            return 0.0;
        }
        // Those before the leap keep their place.
        for packet in packets.iter_mut() {
            let time_s = if let Packet::Samples(_, block) = packet {
                Some(block.time_s(0))
            } else {
                packet.instant_s().copied()
            };
            if time_s.is_some_and(|time_s| time_s < to_s) {
                packet.retime(step_s / self.aligner.ratio, 1.0);
            }
        }
        if let Some(late) = &mut self.late {
            for packet in &mut late.packets {
                packet.retime(step_s / self.aligner.ratio, 1.0);
            }
        }
        self.aligner.jump(-step_s);
        let detail = format!("the device's clock leaps {step_s:.0} s ahead, which is ignored");
        packets.push(Packet::Fault(Fault {
            time_s: to_s,
            kind: FaultKind::ClockStep,
            detail,
        }));
        step_s
    }
}

/// The two sides of the longest stretch without a sample, from `before_s` on.
fn widest_leap(packets: &[Packet], before_s: f64) -> Option<(f64, f64)> {
    let span = |packet: &Packet| {
        if let Packet::Samples(_, block) = packet {
            Some((block.time_s(0), block.last_s()))
        } else {
            None
        }
    };
    let mut spans: Vec<(f64, f64)> = packets.iter().filter_map(span).collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let leaps = spans
        .into_iter()
        .scan(before_s, |reached_s, (first_s, last_s)| {
            Some((
                std::mem::replace(reached_s, last_s.max(*reached_s)),
                first_s,
            ))
        });
    leaps.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)))
}
