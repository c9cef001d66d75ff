//! What a station hears and asks, whichever way its beds are reached.

use std::ops::Range;

use crossbeam_channel::{Receiver, Sender, bounded};
use serde::{Deserialize, Serialize};

use crate::network::{Acknowledgement, BedState, Message, ToScreen};

/// When this is full the feed stops reading, and what then comes late is known to be late.
const NEWS_QUEUE: usize = 512;
pub(super) const REQUEST_QUEUE: usize = 1024;

#[derive(Clone, Debug)]
pub enum News {
    Message {
        message: Box<Message>,
        is_retained: bool,
    },
    /// A bed is there that may never speak: it hangs, or it was killed.
    Found {
        bed: String,
        run: String,
    },
    /// Someone has deleted a bed's retained state.
    Cleared {
        bed: String,
    },
    Malformed {
        bed: String,
        why: String,
    },
    /// The copy of a dead bed's state that its will has not replaced.
    Last(Box<BedState>),
    /// For the history and the footer.
    Note(String),
    /// The broker or the site at this position cannot be heard for this reason, or with `None` can again.
    Link {
        source: usize,
        trouble: Option<String>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    /// The alarm changes with these sequence numbers, from the bed's log.
    Fetch {
        bed: String,
        sequences: Range<u64>,
    },
    Acknowledge {
        bed: String,
        acknowledgement: Acknowledgement,
    },
    Screen {
        bed: String,
        said: ToScreen,
    },
    /// Someone has taken this bed off the screen.
    Forget {
        bed: String,
    },
}

impl Request {
    pub(super) const fn bed_mut(&mut self) -> &mut String {
        let (Self::Fetch { bed, .. }
        | Self::Acknowledge { bed, .. }
        | Self::Screen { bed, .. }
        | Self::Forget { bed }) = self;
        bed
    }
}

pub struct Feed {
    pub news: Receiver<News>,
    requests: Sender<Request>,
}

impl Feed {
    /// With the other ends of its channels.
    pub(super) fn new() -> (Self, Sender<News>, Receiver<Request>) {
        let (teller, news) = bounded(NEWS_QUEUE);
        let (requests, asked) = bounded(REQUEST_QUEUE);
        (Self { news, requests }, teller, asked)
    }

    /// A fetch that finds no room is repeated, and an alarm whose acknowledgement is lost goes on sounding.
    pub fn ask(&self, request: Request) {
        let _ = self.requests.try_send(request);
    }
}
