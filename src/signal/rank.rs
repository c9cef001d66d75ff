//! The one order of danger, which banners, tiles, keys and pages all follow.

use std::cmp::Reverse;

use super::{EventKind, Priority};

/// The most dangerous first. Every other kind comes after these.
const DANGERS: [EventKind; 9] = [
    EventKind::VentricularFibrillation,
    EventKind::Asystole,
    EventKind::NoPulse,
    EventKind::VentricularTachycardia,
    EventKind::Hypoxia,
    EventKind::Bradycardia,
    EventKind::Tachycardia,
    EventKind::Apnea,
    EventKind::Limit,
];
/// So many of those can kill within minutes.
const LETHAL_KINDS: usize = 4;

/// An alarm's place in the order. The least is named first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    priority: Reverse<Priority>,
    /// A lethal rhythm that has stopped unseen still matters more than an apnea that goes on.
    is_lethal: Reverse<bool>,
    is_active: Reverse<bool>,
    danger: usize,
}

impl Rank {
    /// `kind` is `None` for one that only a later version knows.
    pub fn new(kind: Option<EventKind>, priority: Priority, is_active: bool) -> Self {
        let danger = DANGERS
            .iter()
            .position(|&danger| Some(danger) == kind)
            .unwrap_or(DANGERS.len());
        Self {
            priority: Reverse(priority),
            is_lethal: Reverse(danger < LETHAL_KINDS),
            is_active: Reverse(is_active),
            danger,
        }
    }

    /// Whether it is a high alarm for what can kill within minutes, and goes on.
    pub fn is_emergency(self) -> bool {
        self.priority.0 == Priority::High && self.is_lethal.0 && self.is_active.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use EventKind::*;

    #[test]
    fn priority_comes_first_and_then_the_danger() {
        let high = |kind, is_active| Rank::new(Some(kind), Priority::High, is_active);
        let order = [
            high(VentricularFibrillation, true),
            high(Asystole, true),
            high(NoPulse, true),
            high(VentricularTachycardia, true),
            high(Asystole, false),
            high(Hypoxia, true),
            high(Bradycardia, true),
            high(Apnea, true),
            high(Limit, true),
            high(SignalLost, true),
            high(Apnea, false),
            Rank::new(Some(Limit), Priority::Medium, true),
        ];
        assert!(order.is_sorted_by(|first, second| first < second));
    }
}
