//! Runs a monitor on one port for the length of a check.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::expectation::Expectation;
use super::measures::Measurements;
use crate::capture::{Inlets, Refusal};
use crate::checks::{Check, Verdict};
use crate::cli::config::Config;
use crate::cli::console::Progress;
use crate::cli::options::AnalysisArgs;
use crate::cli::{live, stay_report};
use crate::devices::{DeviceSettings, LinkStatus};
use crate::formats::InputError;
use crate::monitor::{self, Given, LivePlan, ProcessSignals, Snapshot, Stop, StopReason};

const LOOK_EVERY: Duration = Duration::from_millis(50);

#[derive(Default)]
pub struct Heard {
    pub link: Option<LinkStatus>,
    pub checks: Vec<Check>,
    pub measurements: Measurements,
    pub last: Option<Arc<Snapshot>>,
    pub seconds: f64,
}

impl Heard {
    pub fn nothing(error: InputError) -> Self {
        Self {
            checks: vec![Check::new(
                "link",
                Verdict::Fail,
                error.cause,
                &error.remedy,
            )],
            ..Self::default()
        }
    }

    fn has_answers(&self, expected: &[Expectation]) -> bool {
        let is_answered = |expectation: &Expectation| {
            let last = self.last.as_ref();
            last.is_some_and(|last| expectation.is_answered(&self.measurements, &last.status))
        };
        expected.iter().all(is_answered)
    }
}

pub struct Listening<'a> {
    pub port: (String, DeviceSettings),
    pub analysis: &'a AnalysisArgs,
    pub config: &'a Config,
    pub expected: &'a [Expectation],
    /// It goes on after the first of these until all that is expected has come.
    pub shortest_s: f64,
    pub longest_s: f64,
}

impl Listening<'_> {
    pub fn run(self, inlets: Inlets, refusal: &Refusal) -> anyhow::Result<Heard> {
        let signals = ProcessSignals::catch()?;
        let plan = LivePlan {
            bed: "check".into(),
            ports: vec![self.port],
            clock: live::wall_clock(),
            stay: self.analysis.stay_plan(self.config, Given::default(), None),
            write_report: stay_report::writer(true),
            is_demo: false,
            recording: None,
            can_call: false,
            pager: None,
            has_loudspeaker: false,
            stop: Stop::default(),
        };
        let (monitor, subscription) = monitor::start_live(plan, inlets)?;
        let start = Instant::now();
        let progress = Progress::new();
        let mut heard = Heard::default();
        loop {
            heard.seconds = start.elapsed().as_secs_f64();
            let end_s = if heard.has_answers(self.expected) {
                self.shortest_s
            } else {
                self.longest_s
            };
            let is_ended =
                signals.should_end() || signals.has_hung_up() || refusal.error().is_some();
            if heard.seconds >= end_s || is_ended {
                break;
            }
            progress.set(heard.seconds / end_s);
            std::thread::sleep(LOOK_EVERY);
            if let Ok(snapshot) = subscription.snapshots.try_recv() {
                heard.measurements.observe(&snapshot.status);
                heard.last = Some(snapshot);
            }
        }
        let outcome = monitor.stop(StopReason::Finished)?.outcome;
        let mut outcome = outcome.map_err(|(change, _)| anyhow::anyhow!(change.alarm.text))?;
        if let Some(error) = refusal.error() {
            return Ok(Heard::nothing(error));
        }
        if let Some((link, checks)) = outcome.links.pop() {
            heard.link = Some(link);
            heard.checks = checks;
        }
        Ok(heard)
    }
}
