//! An earlier moment of a live patient, and where its waves come from.

use std::sync::Arc;
use std::thread;

use crossbeam_channel::{Receiver, bounded, never};

use crate::analysis::{SCOPE_SPAN_S, Scope, Status};
use crate::monitor::{Bookmarks, Snapshot};
use crate::signal::{Clock, DAY_S, Span};

/// The moment lies this far along every wave, since what led up to an event matters most.
const MOMENT_SHARE: f64 = 0.7;
/// The recording is written within this time.
const UNWRITTEN_S: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct LookBack {
    pub time_s: f64,
    pub waves: Scope,
    pub source: WaveSource,
}

#[derive(Clone, Debug, PartialEq)]
pub enum WaveSource {
    /// The monitor's memory as it was at this time.
    Memory {
        kept_s: f64,
    },
    /// The recording around this time.
    Recording {
        around_s: f64,
    },
    Unreadable {
        around_s: f64,
        why: String,
    },
}

impl LookBack {
    /// It starts with the waves in the memory of `status`.
    pub fn new(time_s: f64, status: &Status) -> Self {
        Self {
            time_s: time_s.max(status.first_s).min(status.now_s),
            waves: status.scope.clone(),
            source: WaveSource::Memory {
                kept_s: status.now_s,
            },
        }
    }

    /// What a plot of this length shows.
    pub fn span(&self, length_s: f64) -> Span {
        let start_s = self.time_s - MOMENT_SHARE * length_s;
        Span::new(start_s, start_s + length_s)
    }

    /// Takes what it can from the monitor's memory. Returns whether the recording must be read.
    fn follow(&mut self, status: &Status, is_recorded: bool) -> bool {
        let end_s = self.span(SCOPE_SPAN_S).end_s;
        let is_recent = status.now_s <= end_s + UNWRITTEN_S;
        let (has_moved_past, is_read) = match self.source {
            WaveSource::Memory { kept_s } => (kept_s < self.time_s, false),
            WaveSource::Recording { around_s } | WaveSource::Unreadable { around_s, .. } => {
                (false, around_s == self.time_s)
            }
        };
        if is_recent || (has_moved_past && !is_recorded) {
            *self = Self::new(self.time_s, status);
        }
        is_recorded && !is_recent && !is_read
    }

    pub fn take(&mut self, excerpt: Excerpt) {
        let around_s = excerpt.around_s;
        self.source = match excerpt.waves {
            Ok(waves) => {
                self.waves = waves;
                WaveSource::Recording { around_s }
            }
            Err(why) => WaveSource::Unreadable { around_s, why },
        };
    }
}

/// A typed time of day is the last one that has passed, and `-5:00` is five minutes ago.
pub fn parse_time(text: &str, clock: Clock, now_s: f64) -> Option<f64> {
    let text = text.trim();
    if text.starts_with('-') {
        return Some(now_s + crate::signal::parse_duration(text)?);
    }
    let first_s = clock.parse(text)?;
    let is_time_of_day = clock.zero.is_some() && text.contains(':') && !text.starts_with('+');
    let days = if is_time_of_day {
        ((now_s - first_s) / DAY_S).floor()
    } else {
        0.0
    };
    Some(first_s + days * DAY_S)
}

pub struct Excerpt {
    around_s: f64,
    waves: Result<Scope, String>,
}

/// Reads the recording on a thread of its own, since a slow disk must not delay the banner.
#[derive(Default)]
pub struct WaveReader {
    under_way: Option<Receiver<Excerpt>>,
}

impl WaveReader {
    /// Begins to read what is missing, unless an earlier reading has yet to end.
    pub fn follow(&mut self, look_back: &mut LookBack, snapshot: &Snapshot) {
        let bookmarks = snapshot.live().and_then(|live| live.bookmarks.as_ref());
        let must_read = look_back.follow(&snapshot.status, bookmarks.is_some());
        if let Some(bookmarks) = bookmarks
            && must_read
            && self.under_way.is_none()
        {
            self.start(Arc::clone(bookmarks), look_back);
        }
    }

    fn start(&mut self, bookmarks: Arc<Bookmarks>, look_back: &mut LookBack) {
        let around_s = look_back.time_s;
        let span = look_back.span(SCOPE_SPAN_S);
        let (teller, excerpts) = bounded(1);
        let read = move || {
            let waves = bookmarks.read_waves(span).map_err(|error| error.cause);
            let _ = teller.send(Excerpt { around_s, waves });
        };
        match thread::Builder::new().name("look back".into()).spawn(read) {
            Ok(_) => self.under_way = Some(excerpts),
            Err(error) => look_back.take(Excerpt {
                around_s,
                waves: Err(error.to_string()),
            }),
        }
    }

    /// After something has come from it, [`Self::finish`] must be called.
    pub fn excerpts(&self) -> Receiver<Excerpt> {
        self.under_way.clone().unwrap_or_else(never)
    }

    pub fn finish(&mut self) {
        self.under_way = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_typed_time_is_the_last_one_that_has_passed() {
        let clock = Clock::local("2026-03-01T22:00:00".parse().unwrap());
        let hours = |text, now_h: f64| Some(parse_time(text, clock, now_h * 3600.0)? / 3600.0);
        assert_eq!(hours("02:00", 5.0), Some(4.0));
        assert_eq!(hours("02:00", 53.0), Some(52.0));
        assert_eq!(hours("02:00", 51.0), Some(28.0));
        assert_eq!(hours("21:00", 5.0), Some(-1.0));
        assert_eq!(hours("-30:00", 5.0), Some(4.5));
        assert_eq!(hours("+1:00:00", 53.0), Some(1.0));
        assert_eq!(hours("soon", 5.0), None);
    }
}
