//! What a screen says of its own lateness, and what it leaves out so as to keep up.

use std::time::Duration;

use ratatui::layout::Rect;

use super::digits::Size;
use super::draw::Draw;
use super::theme::TAG;
use crate::signal::rough_duration;

pub const LATE: Duration = Duration::from_secs(2);
/// The tag goes only below this, so that it does not flicker.
const CAUGHT_UP: Duration = Duration::from_millis(1500);
/// Waves give way once the picture has been late for this long. Drawing a new view at 900 bytes a second takes less.
const PATIENCE_S: f64 = 18.0;
/// The same on a link that is plainly too slow for a screen of its size.
const SHORT_PATIENCE_S: f64 = 1.5;
/// About what three waves and their numbers need, for each cell of the screen.
const FULL_BYTES_PER_S: f64 = 0.25;
/// A longer wait between frames is a stall, which fewer waves would not mend.
const LONGEST_FRAME_S: f64 = 1.0;
/// They return when the link is this many times as fast as it was.
const RECOVERY: f64 = 2.0;
/// In a narrower banner the alarm's own words need all the room.
const LEAST_TAGGED_WIDTH: u16 = 40;

/// From the least to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    NoWaves,
    MainWaves,
    #[default]
    Full,
}

impl Detail {
    /// A slow link redraws the smallest digits in a third of the time.
    pub const fn largest_digits(self) -> Size {
        match self {
            Self::Full => Size::LARGEST,
            Self::MainWaves | Self::NoWaves => Size::SMALLEST,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lag {
    /// The age of the oldest part of the picture, where that is worth saying.
    pub late: Option<Duration>,
    pub detail: Detail,
}

impl Lag {
    /// Tags a banner with all that makes it less sure to be noticed. Returns the rest of it.
    pub fn tag(self, screen: &mut impl Draw, banner: Rect, is_silent: bool) -> Rect {
        if banner.width < LEAST_TAGGED_WIDTH {
            return banner;
        }
        let link = match self.late {
            Some(late) => Some(format!(" {} LATE ", rough_duration(late.as_secs_f64()))),
            None => (self.detail < Detail::Full).then(|| " SLOW LINK ".into()),
        };
        let tags = link
            .into_iter()
            .chain(is_silent.then(|| " NO SOUND ".into()));
        tags.fold(banner, |rest, tag| screen.text_right(rest, &tag, TAG))
    }
}

#[derive(Default)]
pub struct LagWatch {
    pub lag: Lag,
    /// Late frames add their time to this, and others take theirs away.
    late_for_s: f64,
    last_frame: Duration,
    /// The highest rate at which waves have had to give way.
    short_bytes_per_s: f64,
}

impl LagWatch {
    pub fn note_age(&mut self, age: Duration) {
        let threshold = if self.lag.late.is_some() {
            CAUGHT_UP
        } else {
            LATE
        };
        self.lag.late = (age > threshold).then_some(age);
    }

    /// For each frame of a live screen that the link had room for.
    pub fn follow(&mut self, bytes_per_s: f64, screen: Rect, now: Duration) {
        let since = now - std::mem::replace(&mut self.last_frame, now);
        let frame_s = since.as_secs_f64().min(LONGEST_FRAME_S);
        self.late_for_s = match self.lag.late {
            Some(_) => self.late_for_s + frame_s,
            None => (self.late_for_s - frame_s).max(0.0),
        };
        let is_plainly_short = self.lag.detail == Detail::Full
            && bytes_per_s < FULL_BYTES_PER_S * f64::from(screen.area());
        let patience_s = if is_plainly_short {
            SHORT_PATIENCE_S
        } else {
            PATIENCE_S
        };
        if self.late_for_s >= patience_s {
            self.late_for_s = 0.0;
            self.short_bytes_per_s = self.short_bytes_per_s.max(bytes_per_s);
            self.lag.detail = match self.lag.detail {
                Detail::Full => Detail::MainWaves,
                Detail::MainWaves | Detail::NoWaves => Detail::NoWaves,
            };
        } else if bytes_per_s > RECOVERY * self.short_bytes_per_s {
            self.lag.detail = Detail::Full;
            self.short_bytes_per_s = 0.0;
        }
    }

    /// The person has asked for another picture, and drawing that is no sign of too many waves.
    pub const fn excuse(&mut self) {
        self.late_for_s = 0.0;
    }
}
