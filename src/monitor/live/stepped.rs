//! A live monitor that a test turns by hand, on a clock of its own.

use crossbeam_channel::bounded;

use super::{Analysis, LivePlan};
use crate::devices::{Entry, Happening};
use crate::monitor::paging::PagerThread;
use crate::monitor::snapshot::Snapshot;
use crate::monitor::stay::{Reply, Request};

pub struct SteppedMonitor {
    analysis: Analysis,
    pager: Option<PagerThread>,
}

impl SteppedMonitor {
    pub fn start(plan: LivePlan) -> Self {
        let (analysis, pager) = Analysis::new(plan).unwrap();
        Self {
            analysis,
            pager: pager.map(|(_, thread)| thread),
        }
    }

    pub fn take(&mut self, host_s: f64, what: Happening) {
        self.analysis.turn(vec![Entry::new(host_s, what)], None);
    }

    /// Returns the last reply.
    pub fn ask(&mut self, request: Request) -> Reply {
        let (asker, replies) = bounded(2);
        self.analysis.turn(Vec::new(), Some((request, Some(asker))));
        replies.iter().last().unwrap()
    }

    pub fn snapshot(&mut self) -> Snapshot {
        self.analysis.snapshot()
    }

    /// Leaves what had been handed to the disk and the pager, and nothing more.
    pub fn kill(mut self) {
        assert_eq!(self.analysis.close(), None);
        self.pager.map(PagerThread::finish);
    }
}
