//! JSON lines in place of a screen. They come from a thread of their own, so that a reader who
//! stalls holds nothing up, and gets every event late.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};
use serde_json::json;

use crate::analysis::{Alarm, Status, Summary};
use crate::monitor::{Command, Handle, Subscription};
use crate::report::json::{With, write_line};
use crate::signal::Vital;

/// How long a reader that has stalled may delay the exit.
const LAST_LINE_WAIT: Duration = Duration::from_secs(10);

pub struct Printer {
    summary: Sender<Summary>,
    /// Closes when the thread ends.
    done: Receiver<()>,
}

impl Printer {
    /// A closed pipe stops the monitor, unless it `is_recording`. A terminal that hangs up never does.
    pub fn spawn(subscription: Subscription, handle: Handle, is_recording: bool) -> io::Result<Self> {
        let ((summary, last), (running, done)) = (bounded(1), bounded(0));
        thread::Builder::new().name("headless".into()).spawn(move || {
            if print(&subscription, &last).is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
                && !is_recording
            {
                handle.send(Command::Stop);
            }
            drop(running);
        })?;
        Ok(Self { summary, done })
    }

    pub fn finish(self, summary: Summary) {
        let _ = self.summary.send(summary);
        let _ = self.done.recv_timeout(LAST_LINE_WAIT);
    }
}

fn print(subscription: &Subscription, last: &Receiver<Summary>) -> io::Result<()> {
    // Not the shared handle, whose lock a stalled write would hold at exit.
    let mut out = io::BufWriter::new(crate::ui::own_stdout()?);
    let (mut printed, mut second) = (0, None);
    for snapshot in &subscription.snapshots {
        let status = &snapshot.status;
        status.events.iter_from(printed).try_for_each(|event| write_line(&mut out, event))?;
        printed = status.events.len();
        if second.replace(status.now_s.floor()) != Some(status.now_s.floor()) {
            write_vitals(&mut out, status)?;
        }
        out.flush()?;
    }
    last.recv()
        .iter()
        .try_for_each(|summary| write_line(&mut out, &With { first: json!({"kind": "summary"}), rest: summary }))?;
    out.flush()
}

fn write_vitals(out: &mut dyn Write, status: &Status) -> io::Result<()> {
    let values: BTreeMap<_, _> = Vital::ALL
        .map(|vital| (vital.key(), status.vitals[vital].ok().map(|value| (value * 10.0).round() / 10.0)))
        .into();
    let missing = Vital::ALL
        .into_iter()
        .filter(|&vital| status.vitals.has(vital))
        .filter_map(|vital| Some((vital.key(), status.vitals[vital].err()?.text())));
    let alarm = |alarm: &Alarm| json!({"kind": alarm.event.kind, "priority": alarm.event.priority, "active": alarm.ended_s.is_none(), "acknowledged": alarm.acknowledged});
    let rest = json!({"hrv": status.heart.as_ref().map(|heart| heart.variability), "unknown": missing.collect::<BTreeMap<_, _>>(), "alarms": status.alarms.iter().map(alarm).collect::<Vec<_>>()});
    write_line(
        out,
        &With { first: With { first: json!({"kind": "vitals", "time_s": status.now_s}), rest: &values }, rest: &rest },
    )
}
