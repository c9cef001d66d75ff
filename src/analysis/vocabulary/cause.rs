//! What an alarm is about.

use serde::Deserializer;
use serde::{Deserialize, Serialize};

use crate::signal::{EventKind, Kind, Origin, OwnAlarmKey, Side, Vital};

/// What an alarm is about. At most one alarm for each is active. Stays store these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Apnea,
    Asystole,
    NoPulse,
    VentricularFibrillation,
    VentricularTachycardia,
    Bradycardia,
    Tachycardia,
    AtrialFibrillation,
    Hypoxia,
    Limit(Vital, Side),
    SignalLost(Kind),
    LeadOff(Kind),
    Noise,
    CuffFailed,
    /// A condition that a source reports.
    #[serde(deserialize_with = "read_reported")]
    Reported(EventKind, Origin),
    /// A hospital monitor's own alarm, with the monitor's port.
    Relayed(OwnAlarmKey, usize),
}

impl Cause {
    /// Whether it is about the patient or a sensor on them, and so has no meaning while nobody is watched.
    pub const fn needs_patient(self) -> bool {
        use EventKind as K;
        match self {
            Self::Reported(kind, _) => matches!(
                kind,
                K::Asystole | K::VentricularFibrillation | K::SignalLost | K::LeadOff
            ),
            _ => true,
        }
    }
}

/// No beat for this long is an asystole.
pub const ASYSTOLE_S: f64 = 4.0;

/// Up to 0.3.0 an origin was stored as a number, whose meaning depended on the kind.
fn read_reported<'de, D: Deserializer<'de>>(input: D) -> Result<(EventKind, Origin), D::Error> {
    const STAY_OPENING: usize = usize::MAX - 1;

    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Stored {
        Number(usize),
        Named(Origin),
    }

    use EventKind as K;
    let (kind, stored) = <(EventKind, Stored)>::deserialize(input)?;
    let origin = match (kind, stored) {
        (_, Stored::Named(origin)) => origin,
        (_, Stored::Number(STAY_OPENING)) => Origin::StayOpening,
        (K::PatientConflict, Stored::Number(1)) => Origin::SecondPatient,
        (K::ModelFailed, Stored::Number(0)) => Origin::RhythmModel,
        (K::ModelFailed, Stored::Number(_)) => Origin::SleepModel,
        (K::ExportFailed, Stored::Number(receiver)) => Origin::Receiver(receiver),
        (
            K::Asystole
            | K::VentricularFibrillation
            | K::SignalLost
            | K::LeadOff
            | K::Demonstration,
            Stored::Number(port),
        ) => Origin::Port(port),
        (_, Stored::Number(_)) => Origin::Program,
    };
    Ok((kind, origin))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cause_is_read_as_it_was_stored_by_this_version_or_the_last() {
        let by_number = [
            (
                r#"["monitor_restarted",18446744073709551614]"#,
                Origin::StayOpening,
            ),
            (r#"["asystole",1]"#, Origin::Port(1)),
            (r#"["pager_failed",0]"#, Origin::Program),
            (r#"["export_failed",1]"#, Origin::Receiver(1)),
        ];
        for (stored, origin) in by_number {
            let cause: Cause =
                serde_json::from_str(&format!(r#"{{"reported":{stored}}}"#)).unwrap();
            assert!(
                matches!(cause, Cause::Reported(_, own) if own == origin),
                "{stored}"
            );
            let stored_again = serde_json::to_string(&cause).unwrap();
            assert_eq!(serde_json::from_str::<Cause>(&stored_again).unwrap(), cause);
        }
    }
}
