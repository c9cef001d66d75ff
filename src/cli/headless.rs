//! JSON lines in place of a screen. They come from a thread of their own, so that a reader who
//! stalls holds nothing up, and gets every event late.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, select};
use serde_json::json;

use crate::analysis::{Showing, Status, Summary};
use crate::monitor::{Handle, StopReason, Subscription};
use crate::network::Notice;
use crate::report::json::{With, write_line};
use crate::signal::{AlarmChange, Clock, Kind, Vital};

/// How long a reader that has stalled may delay the exit.
const LAST_LINE_WAIT: Duration = Duration::from_secs(10);

/// The last line: the summary, or the alarm for an analysis that failed.
pub type LastLine = Result<Summary, (AlarmChange, Clock)>;

pub struct Printer {
    last: Sender<LastLine>,
    /// Closes when the thread ends.
    done: Receiver<()>,
}

impl Printer {
    /// A closed pipe stops the monitor, unless it `stands_alone`. A terminal that hangs up never does.
    pub fn spawn(
        subscription: Subscription,
        handle: Handle,
        bed: String,
        stands_alone: bool,
    ) -> io::Result<Self> {
        let (last, last_line) = bounded(1);
        let (running, done) = bounded(0);
        thread::Builder::new()
            .name("headless".into())
            .spawn(move || {
                let outcome = print(&subscription, &bed, &last_line);
                if outcome.is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
                    && !stands_alone
                {
                    handle.stop(StopReason::ReaderLeft);
                }
                drop(running);
            })?;
        Ok(Self { last, done })
    }

    pub fn finish(self, last: LastLine) {
        let _ = self.last.send(last);
        let _ = self.done.recv_timeout(LAST_LINE_WAIT);
    }
}

fn print(subscription: &Subscription, bed: &str, last: &Receiver<LastLine>) -> io::Result<()> {
    // Not the shared handle, whose lock a stalled write would hold at exit.
    let mut out = io::BufWriter::new(crate::ui::own_stdout()?);
    let mut events = 0;
    let mut changes = 0;
    let mut second = None;
    let mut write_news = |out: &mut dyn Write, status: &Status| {
        status
            .events
            .iter_from(events)
            .try_for_each(|event| write_line(out, event))?;
        status
            .alarm_changes
            .iter_from(changes)
            .try_for_each(|change| write_alarm(out, bed, status.clock, change))?;
        events = status.events.len();
        changes = status.alarm_changes.len();
        if second.replace(status.now_s.floor()) != Some(status.now_s.floor()) {
            write_vitals(out, status)?;
        }
        out.flush()
    };
    // An analysis that hangs never closes its channel.
    let last_line = loop {
        select! {
            recv(subscription.snapshots) -> snapshot => match snapshot {
                Ok(snapshot) => write_news(&mut out, &snapshot.status)?,
                Err(_) => break last.recv(),
            },
            recv(last) -> line => break line,
        }
    };
    subscription
        .snapshots
        .try_iter()
        .try_for_each(|snapshot| write_news(&mut out, &snapshot.status))?;
    match last_line {
        Ok(Ok(summary)) => write_line(
            &mut out,
            &With {
                first: json!({"kind": "summary"}),
                rest: &summary,
            },
        )?,
        Ok(Err((change, clock))) => write_alarm(&mut out, bed, clock, &change)?,
        Err(_) => {}
    }
    out.flush()
}

fn write_alarm(
    out: &mut dyn Write,
    bed: &str,
    clock: Clock,
    change: &AlarmChange,
) -> io::Result<()> {
    write_line(
        out,
        &With {
            first: json!({"kind": "alarm"}),
            rest: &Notice::new(Some(bed), clock, change),
        },
    )
}

fn write_vitals(out: &mut dyn Write, status: &Status) -> io::Result<()> {
    let values: BTreeMap<_, _> = Vital::ALL
        .into_iter()
        .filter(|&vital| vital != Vital::ExtremeRate)
        .map(|vital| {
            (
                vital.key(),
                status.vitals[vital]
                    .ok()
                    .map(|value| (value * 10.0).round() / 10.0),
            )
        })
        .collect();
    let missing = Vital::ALL
        .into_iter()
        .filter(|&vital| status.vitals.has(vital))
        .filter_map(|vital| Some((vital.key(), status.vitals[vital].err()?.text())));
    let alarm = |Showing { alarm, .. }: &Showing| {
        json!({
            "id": alarm.id,
            "kind": alarm.kind,
            "priority": alarm.priority,
            "active": alarm.end_s.is_none(),
            "acknowledged": alarm.silenced,
        })
    };
    let heart = status.heart.as_ref();
    let is_from_device = status.from_device.contains(&Vital::HeartRate);
    let source = if is_from_device {
        None
    } else {
        heart.and_then(|heart| heart.source)
    };
    let rest = json!({
        "hrv": status.heart_so_far.map(|so_far| so_far.variability),
        "hrv_withheld": status.heart_so_far.and_then(|so_far| so_far.withheld),
        "heart_rate_source": source.map(Kind::label),
        "from_device": status.from_device,
        "unknown": missing.collect::<BTreeMap<_, _>>(),
        "alarms": status.alarms.iter().map(alarm).collect::<Vec<_>>(),
        "resting": status.resting.iter().map(alarm).collect::<Vec<_>>(),
        "loosened": status.loosened,
        "numbers_age_s": status.numbers_age_s.map(f64::round),
        "state": status.stay.state,
        "patient": status.stay.admission.patient,
    });
    write_line(
        out,
        &With {
            first: With {
                first: json!({"kind": "vitals", "time_s": status.now_s}),
                rest: &values,
            },
            rest: &rest,
        },
    )
}
