//! Every alarm: its kind, and all that it does otherwise than the others by default.

use super::kinship::own_cause;
use crate::analysis::vocabulary::{
    ASYSTOLE_S, CareArea, Cause, Profile, Rule, Settings, WaitRequest,
};
use crate::signal::{EventKind, Origin, OwnAlarmKey, Priority, Side, Vital};

/// Noise raises an alarm once it has hidden the heart rate for this long.
const NOISE_S: f64 = 5.0;
/// A number must stay far outside its limit for this long to escalate, as for severe desaturation.
const ESCALATION_S: f64 = 10.0;

/// A pulse must be gone for longer than three beats at 24 a minute.
const NO_PULSE_S: f64 = 8.0;
/// In a sleep lab an apnea calls someone only after this long. Children have less in reserve.
const SLEEP_LAB_ADULT_APNEA_S: f64 = 60.0;
const SLEEP_LAB_CHILD_APNEA_S: f64 = 30.0;
/// There SpO2 must stay low for longer than any ordinary dip, however deep. Hypoxia does not wait for this.
const SLEEP_LAB_SPO2_S: f64 = 120.0;

/// A number is back once it has been mostly good for longer than one sample of the
/// slowest common logger, which takes one every 4 s.
const NUMBER_HOLD_S: f64 = 5.0;
/// An extreme rate is a mean over a few beats, and comes and goes with single ones.
const EXTREME_RATE_HOLD_S: f64 = 8.0;
/// A monitor averages its numbers, and so ends its own alarm up to this much later than we do.
const RELAYED_LAG_S: f64 = 15.0;

/// How a condition stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recovery {
    /// When its detector says so. One breath or one beat ends a pause, and the next pause counts from nothing.
    AtOnce,
    /// After so many mostly good seconds. Good time only drains its wait.
    Gradual { hold_s: f64 },
}

/// What happens when a condition comes back within a few minutes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recurrence {
    /// The record goes on, and counts the return.
    SameAlarm,
    /// The same from the second time on. A fault that is mended once is over at once.
    SameAlarmOnceRepeated,
    NewAlarm,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub kind: EventKind,
    pub vital: Option<Vital>,
    /// Whether it concerns the equipment and not the patient.
    pub is_technical: bool,
    pub priority: Priority,
    pub delay_s: f64,
    /// Whether that delay holds however bad the evidence is.
    pub is_delay_fixed: bool,
    pub is_on: bool,
    pub recovery: Recovery,
    /// For how long it may outlast a graver alarm that has covered it, because its own signal lags.
    pub lag_s: f64,
    pub recurrence: Recurrence,
    /// Whether stretches that are too brief to sound keep a resting record open.
    pub is_kept_open_by_dips: bool,
    /// Whether a return is clearly worse by lasting longer, as there is no value to judge it by.
    pub worsens_by_length: bool,
    /// Whether a withdrawal shows that the stretch never happened.
    pub is_disproved_by_withdrawal: bool,
    /// Whether its detector needs a while after a restart to see the danger again.
    pub needs_warm_up: bool,
    /// Whether its source reports it again after a restart, if it goes on.
    pub is_found_afresh: bool,
    /// Whether it says that no blood moves.
    pub means_no_pulse: bool,
    /// Whether it is a device's own finding.
    pub is_from_device: bool,
    /// How long severe evidence must last to raise the priority by a step.
    pub escalation_s: f64,
    /// Whether it stays after its cause has gone, until someone acknowledges it.
    pub latches: bool,
    /// The direction in which its value gets worse.
    pub worse: Side,
    /// Its name on the banner. Without one, its text stands there.
    pub name: Option<&'static str>,
}

impl Row {
    const fn patient(kind: EventKind, vital: Vital, name: &'static str, delay_s: f64) -> Self {
        let plain = Self::technical(kind, Some(vital));
        Self {
            is_technical: false,
            priority: Priority::High,
            delay_s,
            latches: true,
            needs_warm_up: true,
            name: Some(name),
            ..plain
        }
    }

    /// One that calls a person each time.
    const fn arrest(kind: EventKind, vital: Vital, name: &'static str, delay_s: f64) -> Self {
        Self {
            recurrence: Recurrence::NewAlarm,
            means_no_pulse: true,
            ..Self::patient(kind, vital, name, delay_s)
        }
    }

    /// A board's own word for one. It is not checked, and so excuses no sensor.
    const fn reported_arrest(kind: EventKind, name: &'static str) -> Self {
        Self {
            means_no_pulse: false,
            is_from_device: true,
            ..Self::arrest(kind, Vital::HeartRate, name, 0.0)
        }
    }

    const fn extreme_rate(kind: EventKind, name: &'static str, worse: Side) -> Self {
        Self {
            worse,
            recovery: Recovery::Gradual {
                hold_s: EXTREME_RATE_HOLD_S,
            },
            ..Self::patient(kind, Vital::HeartRate, name, 0.0)
        }
    }

    const fn equipment(kind: EventKind) -> Self {
        Self {
            recurrence: Recurrence::SameAlarmOnceRepeated,
            is_found_afresh: true,
            ..Self::technical(kind, None)
        }
    }

    pub fn wait_s(&self, request: WaitRequest) -> f64 {
        match request {
            WaitRequest::Graded(_) if self.is_delay_fixed => self.delay_s,
            request => request.seconds(self.delay_s),
        }
    }

    /// Which of its limits a number has passed.
    pub fn passed_side(&self) -> Option<Side> {
        (self.kind == EventKind::Limit).then_some(self.worse)
    }

    /// Whether it is about this vital of the patient, and not about its sensor.
    pub fn is_about_patients(&self, vital: Vital) -> bool {
        !self.is_technical && self.vital == Some(vital)
    }

    /// The change of its value that counts as clearly worse.
    pub fn worse_by(&self) -> Option<f32> {
        self.vital.and_then(Rule::of).map(Rule::worse_by)
    }

    const fn technical(kind: EventKind, vital: Option<Vital>) -> Self {
        Self {
            kind,
            vital,
            is_technical: true,
            priority: Priority::Medium,
            delay_s: 0.0,
            is_delay_fixed: false,
            is_on: true,
            recovery: Recovery::AtOnce,
            lag_s: 0.0,
            recurrence: Recurrence::SameAlarm,
            is_kept_open_by_dips: false,
            worsens_by_length: false,
            is_disproved_by_withdrawal: false,
            needs_warm_up: false,
            is_found_afresh: false,
            means_no_pulse: false,
            is_from_device: false,
            escalation_s: 0.0,
            latches: false,
            worse: Side::Low,
            name: None,
        }
    }

    /// The monitor has had its own delay, and has chosen the priority. The rest is as for our alarm of that kind.
    fn relayed(key: OwnAlarmKey, settings: &Settings) -> Self {
        let like = match own_cause(key.kind) {
            Some(own) => Self::usual(own, settings),
            None => Self {
                worse: key.limit.map_or(Side::Low, |limit| limit.side),
                ..Self::technical(key.kind, None)
            },
        };
        // A sleep lab has asked not to be called for short apneas, whoever finds them.
        let is_lab_apnea = key.kind == EventKind::Apnea && settings.care_area == CareArea::SleepLab;
        Self {
            is_technical: key.is_technical,
            priority: key.priority,
            delay_s: if is_lab_apnea {
                like.delay_s - settings.apnea_seconds
            } else {
                0.0
            },
            name: None,
            recovery: Recovery::AtOnce,
            lag_s: RELAYED_LAG_S,
            worsens_by_length: false,
            is_disproved_by_withdrawal: false,
            needs_warm_up: !key.is_technical,
            means_no_pulse: false,
            is_from_device: true,
            ..like
        }
    }

    fn limit(vital: Vital, worse: Side) -> Self {
        let (priority, delay_s) = Rule::of(vital).map_or((Priority::Medium, 0.0), |rule| {
            (rule.priority, rule.delay_s)
        });
        let plain = Self::technical(EventKind::Limit, Some(vital));
        Self {
            is_technical: false,
            priority,
            delay_s,
            recovery: Recovery::Gradual {
                hold_s: NUMBER_HOLD_S,
            },
            is_kept_open_by_dips: true,
            escalation_s: ESCALATION_S.min(2.0 * delay_s),
            worse,
            ..plain
        }
    }
}

fn apnea_delay_s(settings: &Settings) -> f64 {
    let least_s = match (settings.care_area, settings.profile) {
        (CareArea::SleepLab, Profile::Adult) => SLEEP_LAB_ADULT_APNEA_S,
        (CareArea::SleepLab, Profile::Child) => SLEEP_LAB_CHILD_APNEA_S,
        _ => 0.0,
    };
    settings.apnea_seconds.max(least_s)
}

impl Row {
    /// The row before any `[alarms]` table of the settings has changed it.
    pub(super) fn usual(cause: Cause, settings: &Settings) -> Self {
        use EventKind as K;
        match cause {
            Cause::Apnea => Self {
                worsens_by_length: true,
                is_disproved_by_withdrawal: true,
                ..Self::patient(
                    K::Apnea,
                    Vital::BreathRate,
                    "APNEA",
                    apnea_delay_s(settings),
                )
            },
            Cause::Asystole => Self::arrest(K::Asystole, Vital::HeartRate, "ASYSTOLE", ASYSTOLE_S),
            // A wave needs a few pulses to prove that they are back, so its wait begins again when a heart does.
            Cause::NoPulse => Self {
                lag_s: NO_PULSE_S,
                ..Self::arrest(K::NoPulse, Vital::Pulse, "NO PULSE", NO_PULSE_S)
            },
            Cause::VentricularFibrillation => Self::arrest(
                K::VentricularFibrillation,
                Vital::HeartRate,
                "VENTRICULAR FIBRILLATION",
                0.0,
            ),
            Cause::VentricularTachycardia => Self {
                worsens_by_length: true,
                worse: Side::High,
                ..Self::patient(
                    K::VentricularTachycardia,
                    Vital::HeartRate,
                    "VENTRICULAR TACHYCARDIA",
                    0.0,
                )
            },
            Cause::Bradycardia => Self::extreme_rate(K::Bradycardia, "BRADYCARDIA", Side::Low),
            Cause::Tachycardia => Self::extreme_rate(K::Tachycardia, "TACHYCARDIA", Side::High),
            // Its detector already joins what belongs together, and each record is an episode.
            Cause::AtrialFibrillation => Self {
                priority: Priority::Low,
                latches: false,
                vital: None,
                is_on: settings.atrial_fibrillation_alarm,
                recurrence: Recurrence::NewAlarm,
                ..Self::patient(
                    K::AtrialFibrillation,
                    Vital::HeartRate,
                    "Atrial fibrillation",
                    0.0,
                )
            },
            Cause::Hypoxia => Self {
                recovery: Recovery::Gradual {
                    hold_s: NUMBER_HOLD_S,
                },
                needs_warm_up: false,
                latches: false,
                ..Self::patient(K::Hypoxia, Vital::Spo2, "HYPOXIA", settings.hypoxia_seconds)
            },
            Cause::Limit(Vital::Spo2, Side::Low) if settings.care_area == CareArea::SleepLab => {
                Self {
                    delay_s: SLEEP_LAB_SPO2_S,
                    is_delay_fixed: true,
                    ..Self::limit(Vital::Spo2, Side::Low)
                }
            }
            Cause::Limit(vital, side) => Self::limit(vital, side),
            Cause::SignalLost(signal) => Self::technical(K::SignalLost, signal.vital()),
            Cause::LeadOff(signal) => Self::technical(K::LeadOff, signal.vital()),
            Cause::Noise => Self {
                delay_s: NOISE_S,
                ..Self::technical(K::Noise, Some(Vital::HeartRate))
            },
            Cause::CuffFailed => Self {
                priority: Priority::Low,
                ..Self::technical(K::Pressure, None)
            },
            Cause::Reported(kind @ K::Asystole, _) => {
                Self::reported_arrest(kind, "ASYSTOLE (device)")
            }
            Cause::Reported(kind @ K::VentricularFibrillation, _) => {
                Self::reported_arrest(kind, "VF/VT (device)")
            }
            Cause::Reported(K::MonitorFailed, _) => Self {
                priority: Priority::High,
                ..Self::equipment(K::MonitorFailed)
            },
            Cause::Reported(K::PatientConflict, Origin::SecondPatient) => Self {
                priority: Priority::High,
                latches: true,
                ..Self::equipment(K::PatientConflict)
            },
            // A page may have been lost, which someone must know even if later ones get through.
            Cause::Reported(K::PagerFailed, _) => Self {
                latches: true,
                ..Self::equipment(K::PagerFailed)
            },
            Cause::Reported(kind, Origin::StayOpening) => Self {
                latches: true,
                recurrence: Recurrence::NewAlarm,
                ..Self::equipment(kind)
            },
            Cause::Reported(kind @ (K::DiskLow | K::StayLost), _) => Self {
                priority: Priority::Low,
                ..Self::equipment(kind)
            },
            // One viewer's computer is no reason to page anyone.
            Cause::Reported(K::SoundFailed, Origin::Screen(_)) => Self {
                priority: Priority::Low,
                ..Self::equipment(K::SoundFailed)
            },
            Cause::Reported(K::ExportFailed, _) => Self {
                priority: Priority::Low,
                ..Self::equipment(K::ExportFailed)
            },
            Cause::Reported(K::ModelFailed, Origin::SleepModel) => Self {
                priority: Priority::Low,
                ..Self::equipment(K::ModelFailed)
            },
            Cause::Reported(kind, _) => Self::equipment(kind),
            Cause::Relayed(key, _) => Self::relayed(key, settings),
        }
    }
}
