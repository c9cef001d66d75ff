//! One stretch of a condition: how long it has been seen, and how bad it is.

use super::table::{Recovery, Row};
use super::wait::Wait;
use crate::analysis::vocabulary::Evidence;
use crate::signal::{Priority, Span, TICK_S};

/// An alarm that nothing has measured for this long leaves the banner to the alarm for its sensor.
pub const LONGEST_UNSEEN_S: f64 = 60.0;

#[derive(Clone, Debug)]
pub struct Watch {
    pub evidence: Evidence,
    pub onset_s: f64,
    /// For how long it has been seen to hold, and to be severe.
    pub held_s: f64,
    severe_s: f64,
    pub worst: Option<f32>,
    /// Whether earlier stretches had left something in its wait.
    pub is_on_and_off: bool,
    /// Good time counts this up and bad time counts it down, so a stretch lasts while it is mostly bad.
    good_s: f64,
    pub all_good_s: f64,
    /// The start of the good time that goes on until now.
    pub good_since_s: Option<f64>,
    pub is_fading: bool,
    pub told_s: f64,
    sight: Sight,
}

/// When the condition could not be measured.
#[derive(Clone, Debug)]
struct Sight {
    /// The last time that something new was known of it, and how much time that stood for.
    seen_s: f64,
    step_s: f64,
    is_lost: bool,
    gaps: Vec<Span>,
    /// A detector may name an onset before a long gap, which was an earlier stretch's.
    earliest_onset_s: f64,
}

impl Watch {
    pub fn new(onset_s: f64, now_s: f64) -> Self {
        Self {
            evidence: Evidence::default(),
            onset_s,
            held_s: 0.0,
            severe_s: 0.0,
            worst: None,
            is_on_and_off: false,
            good_s: 0.0,
            all_good_s: 0.0,
            good_since_s: None,
            is_fading: false,
            told_s: now_s - TICK_S,
            sight: Sight {
                seen_s: now_s,
                step_s: 0.0,
                is_lost: false,
                gaps: Vec::new(),
                earliest_onset_s: f64::MIN,
            },
        }
    }

    /// That of an alarm which an earlier run last saw at `seen_s`.
    pub fn taken_up(onset_s: f64, worst: Option<f32>, seen_s: f64, now_s: f64) -> Self {
        let mut watch = Self {
            worst,
            ..Self::new(onset_s, now_s)
        };
        watch.sight.seen_s = seen_s;
        watch.lose_sight();
        watch
    }

    /// The time that this word on the condition stands for. A station looks more often than a bed ticks.
    fn step_s(&mut self, now_s: f64) -> f64 {
        (now_s - std::mem::replace(&mut self.told_s, now_s)).clamp(0.0, TICK_S)
    }

    /// The trouble since the last word.
    fn added_s(&self, evidence: &Evidence, row: &Row, step_s: f64) -> f64 {
        let Some(lasted_s) = evidence.lasted_s else {
            return step_s;
        };
        let added_s = lasted_s - self.evidence.lasted_s.unwrap_or(0.0);
        match row.recovery {
            // The other oximeter speaks now, and has been low for less long.
            Recovery::Gradual { .. } if added_s < 0.0 => step_s,
            _ => added_s,
        }
    }

    /// Takes a word that the condition holds.
    pub fn see(&mut self, evidence: Evidence, row: &Row, wait: &mut Wait, now_s: f64) {
        let step_s = self.step_s(now_s);
        let added_s = self.added_s(&evidence, row, step_s);
        let wait_s = row.wait_s(evidence.wait);
        match (row.recovery, evidence.lasted_s) {
            // Its detector measures the whole of it, and may ask for another wait each time.
            (Recovery::AtOnce, Some(lasted_s)) => {
                *wait = Wait::default();
                wait.fill(lasted_s, wait_s, self.onset_s);
            }
            _ => wait.fill(added_s, wait_s, self.onset_s),
        }
        self.regain_sight(now_s - added_s);
        if added_s > 0.0 {
            self.sight.seen_s = now_s;
            self.sight.step_s = added_s;
        }
        self.held_s += added_s;
        self.severe_s = if evidence.is_severe {
            self.severe_s + step_s
        } else {
            0.0
        };
        self.worst = row.worse.worst(self.worst, evidence.value);
        self.good_s = (self.good_s - step_s).max(0.0);
        self.good_since_s = None;
        self.is_fading = false;
        self.evidence = evidence;
    }

    /// Before the alarm, a detector may still correct the onset, and a long gap begins the stretch again.
    pub fn place_onset(&mut self, row: &Row, now_s: f64) {
        let is_long = |gap: &Span| gap.duration_s() >= LONGEST_UNSEEN_S;
        if let Some(gap) = self.sight.gaps.last().copied().filter(is_long) {
            self.sight.gaps.clear();
            self.is_on_and_off = false;
            self.sight.earliest_onset_s = gap.end_s;
            self.onset_s = gap.end_s;
            self.held_s = now_s - gap.end_s;
            self.worst = self.evidence.value;
        }
        if let (Recovery::AtOnce, Some(onset_s)) = (row.recovery, self.evidence.onset_s) {
            self.onset_s = onset_s.max(self.sight.earliest_onset_s);
        }
    }

    /// Takes a word that a number is good, and has been since `since_s`. Returns when the stretch ended, once it has.
    pub fn see_good(&mut self, since_s: f64, hold_s: f64, now_s: f64) -> Option<f64> {
        self.regain_sight(since_s);
        self.sight.seen_s = now_s;
        // A detector that times the trouble counts its next from nothing.
        self.evidence.lasted_s = None;
        let step_s = self.step_s(now_s);
        self.good_s += step_s;
        self.all_good_s += step_s;
        let since_s = *self.good_since_s.get_or_insert(since_s);
        (self.good_s >= hold_s).then_some(since_s)
    }

    pub const fn lose_sight(&mut self) {
        self.sight.is_lost = true;
    }

    pub fn regain_sight(&mut self, time_s: f64) {
        let sight = &mut self.sight;
        if std::mem::take(&mut sight.is_lost) && time_s > sight.seen_s {
            sight.gaps.push(Span {
                start_s: sight.seen_s,
                end_s: time_s,
            });
        }
    }

    /// A sensor is missed only some time after its last sample.
    pub fn seen_until_s(&self, missed_s: f64) -> f64 {
        missed_s.min(self.sight.seen_s + self.sight.step_s)
    }

    /// The parts of a time in which nothing measured the condition, in order.
    pub fn gaps_within(&self, span: Span) -> impl Iterator<Item = Span> {
        let clipped = self.sight.gaps.iter().map(move |gap| Span {
            start_s: gap.start_s.max(span.start_s),
            end_s: gap.end_s.min(span.end_s),
        });
        clipped.filter(|gap| gap.duration_s() > 0.0)
    }

    pub fn shift(&mut self, by_s: f64) {
        self.onset_s += by_s;
        self.told_s += by_s;
        self.sight.seen_s += by_s;
    }

    /// The value as it is now.
    pub const fn value(&self) -> Option<f32> {
        if self.is_fading {
            None
        } else {
            self.evidence.value
        }
    }

    /// What is severe when it first sounds has the higher priority at once, and so calls only once.
    pub const fn first_priority(&self, row: &Row) -> Priority {
        if self.evidence.is_severe {
            row.priority.one_higher()
        } else {
            row.priority
        }
    }

    /// Of an alarm that already sounds.
    pub fn priority(&self, row: &Row) -> Priority {
        if self.severe_s >= row.escalation_s {
            self.first_priority(row)
        } else {
            row.priority
        }
    }
}
