//! The time in which a beat could have been seen, and so how long the heart has been without one.

use super::lead::Lead;
use super::network::{FRAME_S, frame_time_s};
use crate::analysis::detectors::holes::Holes;

/// The joint layers answer 0.3 s after a lead's own. Until they have, a pause goes on only where every lead's log odds of a beat are under this.
const NO_BEAT_SCORE: f32 = -2.0;
/// The share of noisy frames is averaged with this weight, which is over a second.
const NOISE_WEIGHT: f32 = 0.06;
/// The ECG turns noisy above the first share, and clean again below the second.
const NOISY_SHARE: f32 = 0.6;
const CLEAN_SHARE: f32 = 0.3;

#[derive(Clone, Debug, Default)]
pub struct PauseClock {
    /// Where no lead could be read, for a hole or for noise.
    unread: Holes,
    /// The first frame that has not been judged.
    next_frame: Option<i64>,
    /// No beat is still to be found before this time.
    beatless_until_s: f64,
    noisy_share: f32,
    is_noisy: bool,
    /// The last frame that noise kept from being read.
    pub noise_s: Option<f64>,
}

/// The leads whose silence means something: those that showed the last beats, or all if none of those is left.
fn witnesses(leads: &[Lead]) -> impl Iterator<Item = &Lead> + Clone {
    let are_all_blind = leads
        .iter()
        .all(|lead| lead.is_blind() || !lead.is_attached());
    leads
        .iter()
        .filter(move |lead| are_all_blind || !lead.is_blind())
}

impl PauseClock {
    /// Judges the frames in which the leads' own layers have answered.
    pub fn judge(&mut self, leads: &[Lead], frames: std::ops::Range<i64>) {
        let start_of = |frame: i64| frame_time_s(frame) - FRAME_S / 2.0;
        if let Some(next) = self.next_frame.replace(frames.end) {
            self.unread.add(start_of(next), start_of(frames.start));
        }
        let witnesses = witnesses(leads);
        for frame in frames {
            let from_s = start_of(frame);
            let mut seen_s = 0.0_f64;
            let mut read_s = 0.0_f64;
            for lead in witnesses.clone() {
                let own_s = lead.seen_s(from_s, from_s + FRAME_S);
                seen_s = seen_s.max(own_s);
                read_s = read_s.max(if lead.is_noisy_at(frame) { 0.0 } else { own_s });
            }
            if read_s < FRAME_S - 1e-6 {
                self.unread.add(from_s + read_s, from_s + FRAME_S);
            }
            let is_noisy = seen_s > 0.0 && read_s == 0.0;
            if is_noisy {
                self.noise_s = Some(from_s);
            }
            self.noisy_share += NOISE_WEIGHT * (f32::from(is_noisy) - self.noisy_share);
        }
        self.noisy_share = self.noisy_share.max(f32::EPSILON);
        self.is_noisy = self.noisy_share
            > if self.is_noisy {
                CLEAN_SHARE
            } else {
                NOISY_SHARE
            };
    }

    /// `undecided` are the frames in which the joint layers may still find a beat.
    pub fn look_ahead(&mut self, leads: &[Lead], mut undecided: std::ops::Range<i64>) {
        let may_beat = |&frame: &i64| {
            let mut scores = leads.iter().map(|lead| lead.frames.at(frame).beat);
            scores.any(|score| score > NO_BEAT_SCORE)
        };
        let end = undecided.end;
        let first_doubt = undecided.find(may_beat).unwrap_or(end);
        self.beatless_until_s = frame_time_s(first_doubt - 1);
    }

    /// For how long the ECG could be read between two instants.
    pub fn read_s(&self, from_s: f64, to_s: f64) -> f64 {
        self.unread.seen_s(from_s, to_s)
    }

    /// For how long it has been read since a time, as far as that is known to hold no new beat.
    pub fn read_since_s(&self, time_s: f64) -> f64 {
        self.read_s(time_s, self.beatless_until_s.max(time_s))
    }

    pub const fn is_noisy(&self) -> bool {
        self.is_noisy
    }
}
