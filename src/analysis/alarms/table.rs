//! Every alarm: its kind and wording, and the priority, delay and latching that it has by default.

use serde::{Deserialize, Serialize};

use super::condition::Evidence;
use super::rules::Rule;
use crate::analysis::settings::Settings;
use crate::analysis::{CareArea, Profile};
use crate::signal::{Alarm, Ended, EventKind, Kind, OwnAlarmKey, Priority, Report, Side, Vital};

pub const ASYSTOLE_S: f64 = 4.0;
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

/// The origin of an alarm for something that happened once, and that a person must see.
pub const ONCE: usize = usize::MAX - 1;
/// The origin of the alarm for the model of apnea minutes, which no other alarm depends on.
pub const SLEEP_MODEL: usize = 1;

/// What happens when a condition comes back within a few minutes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recurrence {
    /// The record goes on, and counts the return.
    SameAlarm,
    /// The same from the second time on. A fault that is mended once is over at once.
    SameAlarmOnceRepeated,
    NewAlarm,
}

/// What an alarm is about. At most one alarm for each is active.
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
    /// A condition that a source reports, with its origin.
    Reported(EventKind, usize),
    /// A hospital monitor's own alarm, with the monitor's port.
    Relayed(OwnAlarmKey, usize),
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
    pub recurrence: Recurrence,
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
            name: Some(name),
            ..plain
        }
    }

    /// One that calls a person each time.
    const fn arrest(kind: EventKind, vital: Vital, name: &'static str, delay_s: f64) -> Self {
        Self {
            recurrence: Recurrence::NewAlarm,
            ..Self::patient(kind, vital, name, delay_s)
        }
    }

    const fn equipment(kind: EventKind) -> Self {
        Self {
            recurrence: Recurrence::SameAlarmOnceRepeated,
            ..Self::technical(kind, None)
        }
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
            recurrence: Recurrence::SameAlarm,
            escalation_s: 0.0,
            latches: false,
            worse: Side::Low,
            name: None,
        }
    }

    /// The monitor has had its own delay, and has chosen the priority. The rest is as for our alarm of that kind.
    fn relayed(key: OwnAlarmKey, settings: &Settings) -> Self {
        let like = match Cause::of_kind(key.kind) {
            Some(own) => own.usual_row(settings),
            None => Self::technical(key.kind, None),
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

impl Cause {
    /// The patient alarm of that kind which our own detectors raise.
    const fn of_kind(kind: EventKind) -> Option<Self> {
        match kind {
            EventKind::Apnea => Some(Self::Apnea),
            EventKind::Asystole => Some(Self::Asystole),
            EventKind::VentricularFibrillation => Some(Self::VentricularFibrillation),
            EventKind::VentricularTachycardia => Some(Self::VentricularTachycardia),
            EventKind::Bradycardia => Some(Self::Bradycardia),
            EventKind::Tachycardia => Some(Self::Tachycardia),
            EventKind::AtrialFibrillation => Some(Self::AtrialFibrillation),
            EventKind::Hypoxia => Some(Self::Hypoxia),
            _ => None,
        }
    }

    /// The row before any `[alarms]` table of the settings has changed it.
    pub(super) fn usual_row(self, settings: &Settings) -> Row {
        use EventKind as K;
        match self {
            Self::Apnea => Row::patient(
                K::Apnea,
                Vital::BreathRate,
                "APNEA",
                apnea_delay_s(settings),
            ),
            Self::Asystole => Row::arrest(K::Asystole, Vital::HeartRate, "ASYSTOLE", ASYSTOLE_S),
            Self::NoPulse => Row::arrest(K::NoPulse, Vital::Pulse, "NO PULSE", NO_PULSE_S),
            Self::VentricularFibrillation => Row::arrest(
                K::VentricularFibrillation,
                Vital::HeartRate,
                "VENTRICULAR FIBRILLATION",
                0.0,
            ),
            Self::VentricularTachycardia => Row {
                worse: Side::High,
                ..Row::patient(
                    K::VentricularTachycardia,
                    Vital::HeartRate,
                    "VENTRICULAR TACHYCARDIA",
                    0.0,
                )
            },
            Self::Bradycardia => Row::patient(K::Bradycardia, Vital::HeartRate, "BRADYCARDIA", 0.0),
            Self::Tachycardia => Row {
                worse: Side::High,
                ..Row::patient(K::Tachycardia, Vital::HeartRate, "TACHYCARDIA", 0.0)
            },
            // Its detector already joins what belongs together, and each record is an episode.
            Self::AtrialFibrillation => Row {
                priority: Priority::Low,
                latches: false,
                vital: None,
                is_on: settings.atrial_fibrillation_alarm,
                recurrence: Recurrence::NewAlarm,
                ..Row::patient(
                    K::AtrialFibrillation,
                    Vital::HeartRate,
                    "Atrial fibrillation",
                    0.0,
                )
            },
            Self::Hypoxia => Row {
                latches: false,
                ..Row::patient(K::Hypoxia, Vital::Spo2, "HYPOXIA", settings.hypoxia_seconds)
            },
            Self::Limit(Vital::Spo2, Side::Low) if settings.care_area == CareArea::SleepLab => {
                Row {
                    delay_s: SLEEP_LAB_SPO2_S,
                    is_delay_fixed: true,
                    ..Row::limit(Vital::Spo2, Side::Low)
                }
            }
            Self::Limit(vital, side) => Row::limit(vital, side),
            Self::SignalLost(signal) => Row::technical(K::SignalLost, signal.vital()),
            Self::LeadOff(signal) => Row::technical(K::LeadOff, signal.vital()),
            Self::Noise => Row {
                delay_s: NOISE_S,
                ..Row::technical(K::Noise, Some(Vital::HeartRate))
            },
            Self::CuffFailed => Row {
                priority: Priority::Low,
                ..Row::technical(K::Pressure, None)
            },
            Self::Reported(K::Asystole, _) => {
                Row::arrest(K::Asystole, Vital::HeartRate, "ASYSTOLE (device)", 0.0)
            }
            Self::Reported(K::VentricularFibrillation, _) => Row::arrest(
                K::VentricularFibrillation,
                Vital::HeartRate,
                "VF/VT (device)",
                0.0,
            ),
            Self::Reported(K::MonitorFailed, _) => Row {
                priority: Priority::High,
                ..Row::equipment(K::MonitorFailed)
            },
            Self::Reported(K::PatientConflict, Report::URGENT) => Row {
                priority: Priority::High,
                latches: true,
                ..Row::equipment(K::PatientConflict)
            },
            // A page may have been lost, which someone must know even if later ones get through.
            Self::Reported(K::PagerFailed, _) => Row {
                latches: true,
                ..Row::equipment(K::PagerFailed)
            },
            Self::Reported(
                kind @ (K::MonitorRestarted | K::StayLost | K::PatientConflict),
                ONCE,
            ) => Row {
                latches: true,
                recurrence: Recurrence::NewAlarm,
                ..Row::technical(kind, None)
            },
            Self::Reported(kind @ (K::DiskLow | K::StayLost), _) => Row {
                priority: Priority::Low,
                ..Row::equipment(kind)
            },
            Self::Reported(K::ExportFailed, _) => Row {
                priority: Priority::Low,
                ..Row::equipment(K::ExportFailed)
            },
            Self::Reported(K::ModelFailed, SLEEP_MODEL) => Row {
                priority: Priority::Low,
                ..Row::equipment(K::ModelFailed)
            },
            Self::Reported(kind, _) => Row::equipment(kind),
            Self::Relayed(key, _) => Row::relayed(key, settings),
        }
    }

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

    /// Whether this alarm makes the other one pointless while it lasts.
    pub fn supersedes(self, other: Self) -> bool {
        // One problem is one alarm, though a monitor finds it too.
        if let Self::Relayed(key, origin) = other {
            return Self::of_kind(key.kind) == Some(self)
                || self == Self::Reported(key.kind, origin);
        }
        let is_low_rate = matches!(
            other,
            Self::Bradycardia | Self::Limit(Vital::HeartRate | Vital::Pulse, Side::Low)
        );
        let is_high_rate = matches!(
            other,
            Self::Tachycardia | Self::Limit(Vital::HeartRate | Vital::Pulse, Side::High)
        );
        let is_lesser = is_low_rate || is_high_rate || matches!(other, Self::Noise);
        match self {
            Self::Apnea => matches!(other, Self::Limit(Vital::BreathRate, _)),
            Self::Hypoxia => matches!(other, Self::Limit(Vital::Spo2, Side::Low)),
            Self::VentricularFibrillation => {
                is_lesser
                    || matches!(
                        other,
                        Self::VentricularTachycardia | Self::Asystole | Self::NoPulse
                    )
            }
            Self::Asystole => is_lesser || matches!(other, Self::NoPulse),
            Self::VentricularTachycardia => is_lesser,
            Self::NoPulse => is_low_rate,
            Self::Bradycardia => is_low_rate && !matches!(other, Self::Bradycardia),
            Self::Tachycardia => is_high_rate && !matches!(other, Self::Tachycardia),
            _ => false,
        }
    }

    /// What the alarm says while its condition holds.
    pub fn text(self, row: &Row, evidence: &Evidence) -> String {
        let value = evidence.value.unwrap_or(0.0);
        let limit = evidence.limit.unwrap_or(0.0);
        let remark = &evidence.remark;
        match self {
            Self::Apnea => format!("Apnea, {remark} for {:.0} s", row.delay_s),
            Self::Asystole => format!("Asystole, no beat for {} s", row.delay_s),
            Self::VentricularFibrillation => "Ventricular fibrillation".into(),
            Self::NoPulse if evidence.value.is_some() => {
                format!("No pulse with most beats: {value:.0} bpm{remark}")
            }
            Self::NoPulse => format!("No pulse{remark}"),
            Self::VentricularTachycardia if evidence.value.is_none() => {
                "Ventricular tachycardia".into()
            }
            Self::VentricularTachycardia => format!("Ventricular tachycardia at {value:.0} bpm"),
            Self::Bradycardia => format!("Extreme bradycardia, {value:.0} bpm{remark}"),
            Self::Tachycardia => format!("Extreme tachycardia, {value:.0} bpm{remark}"),
            Self::AtrialFibrillation => "Atrial fibrillation".into(),
            Self::Hypoxia => format!(
                "Hypoxia, SpO2 {limit} % or less for {} s{remark}",
                row.delay_s
            ),
            Self::Limit(vital, side) => {
                // An alarm goes on until the number is well inside.
                let sign = match side {
                    _ if side.excess(value, limit) <= 0.0 => ", limit",
                    Side::Low => " <",
                    Side::High => " >",
                };
                let heading = side.heading(vital);
                format!("{heading} {value}{sign} {limit} {}{remark}", vital.unit())
            }
            Self::SignalLost(signal) | Self::LeadOff(signal) => {
                format!("{}: {remark}", signal.label())
            }
            Self::Noise => format!("ECG: {remark}"),
            Self::CuffFailed => format!("Cuff: no reading, {remark}"),
            Self::Reported(..) | Self::Relayed(..) => remark.to_string(),
        }
    }

    /// What replaces that text once the length is known, if anything.
    pub fn final_text(
        self,
        evidence: &Evidence,
        worst: Option<f32>,
        duration_s: f64,
    ) -> Option<String> {
        match self {
            Self::Apnea => Some(format!("Apnea, {} for {duration_s:.0} s", evidence.remark)),
            Self::Hypoxia => Some(format!(
                "Hypoxia for {duration_s:.0} s, SpO2 down to {:.0} %",
                worst?.round()
            )),
            _ => None,
        }
    }

    /// The log's entry for the end. `None` where the end says nothing new, or the source words it.
    pub fn ending(
        self,
        alarm: &Alarm,
        ended: Ended,
        duration_s: f64,
    ) -> Option<(EventKind, String)> {
        let cleared = |text: String| Some((EventKind::AlarmCleared, text));
        let after = |name: &str| cleared(format!("{name} ended after {duration_s:.0} s"));
        match (self, ended) {
            (_, Ended::Superseded) | (Self::CuffFailed, _) => None,
            (_, Ended::SignalLost) => Some((
                EventKind::SignalLost,
                format!("No longer measured, and may go on: {}", alarm.text),
            )),
            (Self::Apnea, Ended::Withdrawn) => {
                cleared("Apnea alarm withdrawn: the signal shows a breath within the limit".into())
            }
            (_, Ended::Withdrawn) => cleared(format!("Withdrawn: {}", alarm.text)),
            (Self::Reported(..) | Self::Relayed(..), _) => None,
            (Self::Apnea, _) => Some((
                EventKind::ApneaEnded,
                format!("Apnea ended after {duration_s:.0} s"),
            )),
            (Self::Asystole, _) => cleared("Asystole alarm ended".into()),
            (Self::NoPulse, _) => cleared(format!("The pulse is back after {duration_s:.0} s")),
            (Self::VentricularFibrillation, _) => after("Ventricular fibrillation"),
            (Self::VentricularTachycardia, _) => after("Ventricular tachycardia"),
            (Self::Bradycardia, _) => after("Extreme bradycardia"),
            (Self::Tachycardia, _) => after("Extreme tachycardia"),
            (Self::AtrialFibrillation, _) => after("Atrial fibrillation"),
            (Self::Hypoxia, _) => after("Hypoxic episode"),
            (Self::Limit(vital, _), _) => cleared(format!("{} back within limits", vital.label())),
            (Self::Noise, _) => cleared("ECG noise alarm ended".into()),
            (Self::SignalLost(signal) | Self::LeadOff(signal), _) => Some((
                EventKind::SignalRestored,
                format!("{} signal restored after {duration_s:.0} s", signal.label()),
            )),
        }
    }
}
