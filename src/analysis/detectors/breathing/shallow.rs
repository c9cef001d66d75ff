//! Stretches of shallow breathing in one signal. Which of them are hypopneas is decided later.

use std::collections::VecDeque;

use crate::analysis::detectors::holes::Holes;
use crate::dsp::{QuietSpan, median, quantile};
use crate::signal::Span;

/// A hypopnea lasts this long in an adult, and so many breaths in a child.
const LEAST_SHALLOW_S: f64 = 10.0;
const CHILD_BREATHS: f32 = 2.0;
/// The usual breath is a quantile over this long. A mean would be lifted by every sigh and arousal,
/// and the ordinary breaths after them would look shallow.
const SHALLOW_BASELINE_S: f64 = 300.0;
const FEWEST_BREATHS: usize = 5;
/// A fall that outlasts this is a new posture or a moved sensor, and its size is the usual one.
pub const LONGEST_SHALLOW_S: f64 = 180.0;

/// How far the breaths have fallen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// The sleep laboratories' rule, which needs a desaturation too.
    By30,
    /// The machines' rule.
    By50,
}

impl Depth {
    /// Someone who lies awake breathes deeply for minutes. Without SpO2 to tell, the return to quiet
    /// breathing would be a hypopnea, so there the smaller breaths are the usual ones.
    const fn usual_quantile(self) -> f32 {
        match self {
            Self::By30 => 0.5,
            Self::By50 => 0.3,
        }
    }

    const fn share_left(self) -> f32 {
        match self {
            Self::By30 => 0.7,
            Self::By50 => 0.5,
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct SizedBreath {
    time_s: f64,
    swing: f32,
}

/// Watches for one depth of fall.
#[derive(Clone, Debug)]
struct Band {
    depth: Depth,
    /// The recent breaths that were in none of its stretches, and their size.
    usual: VecDeque<SizedBreath>,
    baseline: Option<f32>,
    quiet: QuietSpan,
    under_way: Option<Span>,
}

impl Band {
    fn on_breath(&mut self, breath: SizedBreath, recent: &VecDeque<SizedBreath>) {
        match self.under_way {
            Some(span) if span.duration_s() > LONGEST_SHALLOW_S => {
                self.usual.clone_from(recent);
                self.restart(breath.time_s);
            }
            Some(span) => self.usual.retain(|usual| usual.time_s < span.start_s),
            None => self.usual.push_back(breath),
        }
        while self.usual.len() > FEWEST_BREATHS
            && self.usual[0].time_s < breath.time_s - SHALLOW_BASELINE_S
        {
            self.usual.pop_front();
        }
        let swings = self.usual.iter().map(|usual| usual.swing);
        self.baseline = if self.usual.len() < FEWEST_BREATHS {
            None
        } else {
            quantile(swings, self.depth.usual_quantile())
        };
    }

    fn restart(&mut self, time_s: f64) {
        self.quiet = QuietSpan::new(time_s);
        self.under_way = None;
    }

    fn end(
        &mut self,
        recent: &VecDeque<SizedBreath>,
        least_s: f64,
        found: &mut impl FnMut(Span, Depth),
    ) {
        let Some(span) = self.under_way.take() else {
            return;
        };
        // With no desaturation to confirm it, a rest after a sigh would pass. So the machines' rule
        // counts from the first shallow breath, and needs a second.
        let mut within = recent
            .iter()
            .filter(|breath| (span.start_s..span.end_s).contains(&breath.time_s));
        let lasts = within
            .next()
            .is_some_and(|first| span.end_s - first.time_s >= least_s);
        if self.depth == Depth::By30 || (lasts && within.next().is_some()) {
            found(span, self.depth);
        }
    }
}

#[derive(Clone, Debug)]
pub struct Shallows {
    recent: VecDeque<SizedBreath>,
    bands: [Band; 2],
    /// How long a hypopnea must last.
    pub least_s: f64,
}

impl Shallows {
    pub fn new(start_s: f64) -> Self {
        let band = |depth| Band {
            depth,
            usual: VecDeque::new(),
            baseline: None,
            quiet: QuietSpan::new(start_s),
            under_way: None,
        };
        Self {
            recent: VecDeque::new(),
            bands: [Depth::By30, Depth::By50].map(band),
            least_s: LEAST_SHALLOW_S,
        }
    }

    pub fn on_breath(&mut self, time_s: f64, swing: f32, is_child: bool) {
        while self
            .recent
            .pop_front_if(|breath| breath.time_s < time_s - LONGEST_SHALLOW_S)
            .is_some()
        {}
        let breath = SizedBreath { time_s, swing };
        self.recent.push_back(breath);
        let child_s = is_child.then(|| self.usual_breath_s()).flatten();
        self.least_s = child_s.map_or(LEAST_SHALLOW_S, |own_s| {
            f64::from(CHILD_BREATHS * own_s).min(LEAST_SHALLOW_S)
        });
        for band in &mut self.bands {
            band.on_breath(breath, &self.recent);
        }
    }

    fn usual_breath_s(&self) -> Option<f32> {
        if self.recent.len() < FEWEST_BREATHS {
            return None;
        }
        let pairs = self.recent.iter().zip(self.recent.iter().skip(1));
        let lengths_s = pairs.map(|(one, next)| (next.time_s - one.time_s) as f32);
        median(lengths_s)
    }

    /// Gives `found` each stretch that this point ends.
    pub fn on_point(
        &mut self,
        time_s: f64,
        level: f32,
        holes: &Holes,
        found: &mut impl FnMut(Span, Depth),
    ) {
        for band in &mut self.bands {
            let since_s = band.quiet.push(
                time_s,
                level,
                band.depth.share_left() * band.baseline.unwrap_or(0.0),
            );
            if band.baseline.is_some() && holes.seen_s(since_s, time_s) >= self.least_s {
                band.under_way
                    .get_or_insert(Span {
                        start_s: since_s,
                        end_s: time_s,
                    })
                    .end_s = time_s;
            } else if band.under_way.is_some() {
                band.end(&self.recent, self.least_s, found);
                band.restart(time_s);
            }
        }
    }

    /// The signal stops here for long.
    pub fn cut(&mut self, found: &mut impl FnMut(Span, Depth)) {
        for band in &mut self.bands {
            band.end(&self.recent, self.least_s, found);
        }
    }

    pub fn restart(&mut self, time_s: f64) {
        for band in &mut self.bands {
            band.restart(time_s);
        }
    }
}
