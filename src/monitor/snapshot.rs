//! What the analysis thread shows the world.

use std::sync::Arc;

use super::owners::Owners;
use super::recording::Bookmarks;
use crate::analysis::Status;
use crate::checks::Check;
use crate::devices::LinkStatus;
use crate::review::DeskView;

#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The bed's name, or the files'.
    pub title: String,
    pub status: Status,
    pub mode: Mode,
}

#[derive(Clone, Debug)]
pub enum Mode {
    Live(Live),
    Replay(Replay),
}

#[derive(Clone, Debug, Default)]
pub struct Live {
    pub is_demo: bool,
    pub up_s: f64,
    /// Each port with its checks.
    pub links: Arc<Vec<(LinkStatus, Vec<Check>)>>,
    /// The bytes in the recording, and whether it is failing now.
    pub recording: Option<(u64, bool)>,
    /// `None` without a recording.
    pub bookmarks: Option<Arc<Bookmarks>>,
    pub has_loudspeaker: bool,
    pub owners: Owners,
}

#[derive(Clone, Debug)]
pub struct Replay {
    pub speed: f64,
    pub is_paused: bool,
    pub has_ended: bool,
    /// The end, as far as it is known.
    pub end_s: f64,
    /// The share of the recording that is indexed, and the results up to there.
    pub indexed: f64,
    pub whole: Option<Arc<Status>>,
    pub review: Option<DeskView>,
}

impl Snapshot {
    pub const fn live(&self) -> Option<&Live> {
        if let Mode::Live(live) = &self.mode {
            Some(live)
        } else {
            None
        }
    }

    pub const fn replay(&self) -> Option<&Replay> {
        if let Mode::Replay(replay) = &self.mode {
            Some(replay)
        } else {
            None
        }
    }

    /// As much of the recording as is known, which in a replay runs past the present.
    pub fn whole(&self) -> &Status {
        self.replay()
            .and_then(|replay| replay.whole.as_deref())
            .filter(|whole| whole.now_s > self.status.now_s)
            .unwrap_or(&self.status)
    }

    pub fn end_s(&self) -> f64 {
        self.replay().map_or(self.status.now_s, |replay| {
            replay.end_s.max(self.status.now_s)
        })
    }
}
