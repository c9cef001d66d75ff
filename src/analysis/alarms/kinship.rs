//! Which alarms tell of one problem.

use crate::analysis::vocabulary::{Cause, Rule};
use crate::signal::{EventKind, Origin, PassedLimit, Side, Vital};

/// The patient alarm of that kind which our own detectors raise.
pub const fn own_cause(kind: EventKind) -> Option<Cause> {
    match kind {
        EventKind::Apnea => Some(Cause::Apnea),
        EventKind::Asystole => Some(Cause::Asystole),
        EventKind::VentricularFibrillation => Some(Cause::VentricularFibrillation),
        EventKind::VentricularTachycardia => Some(Cause::VentricularTachycardia),
        EventKind::Bradycardia => Some(Cause::Bradycardia),
        EventKind::Tachycardia => Some(Cause::Tachycardia),
        EventKind::AtrialFibrillation => Some(Cause::AtrialFibrillation),
        EventKind::Hypoxia => Some(Cause::Hypoxia),
        _ => None,
    }
}

/// Whether one alarm makes the other one pointless while it lasts.
pub fn supersedes(cause: Cause, other: Cause) -> bool {
    let is_low_rate = matches!(
        other,
        Cause::Bradycardia | Cause::Limit(Vital::HeartRate | Vital::Pulse, Side::Low)
    );
    let is_high_rate = matches!(
        other,
        Cause::Tachycardia | Cause::Limit(Vital::HeartRate | Vital::Pulse, Side::High)
    );
    let is_lesser = is_low_rate || is_high_rate || matches!(other, Cause::Noise);
    match cause {
        Cause::Apnea => matches!(other, Cause::Limit(Vital::BreathRate, _)),
        Cause::Hypoxia => matches!(other, Cause::Limit(Vital::Spo2, Side::Low)),
        Cause::VentricularFibrillation => {
            is_lesser
                || matches!(
                    other,
                    Cause::VentricularTachycardia | Cause::Asystole | Cause::NoPulse
                )
        }
        Cause::Asystole => is_lesser || matches!(other, Cause::NoPulse),
        Cause::VentricularTachycardia => is_lesser,
        Cause::NoPulse => is_low_rate,
        Cause::Bradycardia => is_low_rate && !matches!(other, Cause::Bradycardia),
        Cause::Tachycardia => is_high_rate && !matches!(other, Cause::Tachycardia),
        _ => false,
    }
}

/// The alarm that one is renamed to if the same fall goes on, so that it does not call twice.
pub const fn successor(cause: Cause) -> Option<Cause> {
    match cause {
        Cause::Limit(Vital::Spo2, Side::Low) => Some(Cause::Hypoxia),
        _ => None,
    }
}

/// Whether `relayed` is a monitor's own alarm for the very problem of our alarm `own`.
pub fn is_same_finding(relayed: Cause, own: Cause) -> bool {
    let Cause::Relayed(key, port) = relayed else {
        return false;
    };
    match (key.limit, own) {
        (None, _) => {
            own_cause(key.kind) == Some(own) || own == Cause::Reported(key.kind, Origin::Port(port))
        }
        (Some(PassedLimit { vital, side }), Cause::Limit(own_vital, own_side)) => {
            own_side == side && has_same_limits(own_vital, vital)
        }
        (Some(PassedLimit { vital, side }), _) => successor(Cause::Limit(vital, side)) == Some(own),
    }
}

/// Whether `relayed` is a monitor's own alarm that says no more than our alarm `own` does.
pub fn is_echo(relayed: Cause, own: Cause) -> bool {
    let Cause::Relayed(key, _) = relayed else {
        return false;
    };
    let is_lesser = |limit: PassedLimit| supersedes(own, Cause::Limit(limit.vital, limit.side));
    is_same_finding(relayed, own) || key.limit.is_some_and(is_lesser)
}

fn has_same_limits(one: Vital, other: Vital) -> bool {
    let leader = |vital| Rule::of(vital).map(|rule| rule.vital);
    leader(one) == leader(other)
}
