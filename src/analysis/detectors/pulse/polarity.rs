//! Finds which way up a pleth is. A pulse rises faster than it falls, and raw counts of light do the opposite.

/// Each vote covers this long, which holds a whole pulse down to 30 a minute.
const VOTE_S: f64 = 2.0;
/// One direction must be this much steeper to win a vote.
const CLEAR_RATIO: f32 = 1.3;
/// The wave is turned over at this lead against it.
const TURNING_VOTES: i8 = 2;
/// The lead for it is capped here, so a minute of movement cannot turn it, and a new sensor can.
const MOST_VOTES: i8 = 30;

#[derive(Clone, Copy, Debug, Default)]
pub struct Polarity {
    pub is_upside_down: bool,
    /// The lead of the votes for the way that it is taken now.
    votes: i8,
    elapsed_s: f64,
    steepest_rise: f32,
    steepest_fall: f32,
}

impl Polarity {
    /// Takes the change over the length of an upstroke, of the wave as it is taken now.
    pub fn observe(&mut self, change: f32, step_s: f64) {
        self.steepest_rise = self.steepest_rise.max(change);
        self.steepest_fall = self.steepest_fall.max(-change);
        self.elapsed_s += step_s;
        if self.elapsed_s < VOTE_S {
            return;
        }
        let rise = self.steepest_rise;
        let fall = self.steepest_fall;
        // A wave that only drifts says nothing.
        let has_both = rise > 0.0 && fall > 0.0;
        let is_for = has_both && rise > CLEAR_RATIO * fall;
        let is_against = has_both && fall > CLEAR_RATIO * rise;
        let votes = (self.votes + i8::from(is_for) - i8::from(is_against)).min(MOST_VOTES);
        let is_turned = votes <= -TURNING_VOTES;
        *self = Self {
            is_upside_down: self.is_upside_down != is_turned,
            votes: if is_turned { 0 } else { votes },
            ..Self::default()
        };
    }
}
