//! Whether the patient tried to breathe during an apnea.

use serde::Serialize;

use super::channel::Channel;
use super::span::Span;

/// The chest's last and next full breaths lie this close to the ends of an apnea, and are not efforts in it.
const MARGINS_S: (f64, f64) = (2.0, 1.0);
/// An apnea is typed this long after its end, when the belts have shown the breaths that follow.
pub const TYPING_DELAY_S: f64 = 10.0;
/// A belt must have shown breaths within this long before the apnea, or it may be loose.
const PROOF_S: f64 = 30.0;
/// It must have been there for this share of the apnea.
const LEAST_COVER: f64 = 0.9;
/// Effort was absent at first if it begins later than this many of the usual breaths, and this long.
const ABSENT_BREATHS: f64 = 1.5;
const LEAST_ABSENT_S: f64 = 5.0;

/// Ordered by how much effort was seen, since one moving belt is enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ApneaType {
    Central,
    /// No effort at first, and then some.
    Mixed,
    Obstructive,
}

impl ApneaType {
    pub const ALL: [Self; 3] = [Self::Obstructive, Self::Central, Self::Mixed];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Central => "central",
            Self::Mixed => "mixed",
            Self::Obstructive => "obstructive",
        }
    }

    /// `None` where no belt can tell.
    pub fn of(apnea: Span, channels: &[Channel]) -> Option<Self> {
        channels
            .iter()
            .filter(|channel| channel.kind.is_effort())
            .filter_map(|belt| Self::by_belt(apnea, belt))
            .max()
    }

    fn by_belt(apnea: Span, belt: &Channel) -> Option<Self> {
        let (from_s, to_s) = (apnea.start_s + MARGINS_S.0, apnea.end_s - MARGINS_S.1);
        let between = |from_s: f64, to_s: f64| {
            belt.breath_times_s
                .iter()
                .copied()
                .filter(move |time_s| (from_s..to_s).contains(time_s))
        };
        let before: Vec<f64> = between(apnea.start_s - PROOF_S, from_s).collect();
        let seen_s = belt
            .pauses
            .holes
            .seen_s(apnea.start_s, apnea.end_s.min(belt.last_s()));
        if before.len() < 2 || seen_s < LEAST_COVER * apnea.duration_s() {
            return None;
        }
        let period_s = before
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .fold(f64::MAX, f64::min);
        match between(from_s, to_s).next() {
            Some(first_s)
                if first_s - apnea.start_s > LEAST_ABSENT_S.max(ABSENT_BREATHS * period_s) =>
            {
                Some(Self::Mixed)
            }
            Some(_) => Some(Self::Obstructive),
            // A belt that stays still when the air moves again has come off.
            None => between(to_s, f64::MAX).next().map(|_| Self::Central),
        }
    }
}
