//! What a site has changed of each alarm, and what is therefore off or looser than its default.

use serde::{Deserialize, Serialize};

use super::table::Row;
use crate::analysis::vocabulary::{AlarmSetting, Cause, ChosenPriority, RULES, Rule, Settings};
use crate::signal::{EventKind, Kind, Limit, Origin, Priority, Side, Vital};

/// No alarm can be put off for longer.
const LONGEST_DELAY_S: f64 = 600.0;

/// One cause for each kind that can be set, the most dangerous first. Limits go by their own keys.
const SETTABLE: [Cause; 33] = [
    Cause::VentricularFibrillation,
    Cause::Asystole,
    Cause::NoPulse,
    Cause::VentricularTachycardia,
    Cause::Hypoxia,
    Cause::Bradycardia,
    Cause::Tachycardia,
    Cause::Apnea,
    Cause::AtrialFibrillation,
    Cause::Reported(EventKind::DeviceAlarm, Origin::Program),
    Cause::SignalLost(Kind::Spo2),
    Cause::LeadOff(Kind::Ecg),
    Cause::Noise,
    Cause::CuffFailed,
    Cause::Reported(EventKind::Demonstration, Origin::Program),
    Cause::Reported(EventKind::Overrun, Origin::Program),
    Cause::Reported(EventKind::RecordingFailed, Origin::Program),
    Cause::Reported(EventKind::PagerFailed, Origin::Program),
    Cause::Reported(EventKind::SoundFailed, Origin::Program),
    Cause::Reported(EventKind::BrokerLost, Origin::Program),
    Cause::Reported(EventKind::SiteLost, Origin::Program),
    Cause::Reported(EventKind::ExportFailed, Origin::Program),
    Cause::Reported(EventKind::MonitorStalled, Origin::Program),
    Cause::Reported(EventKind::MonitorRestarted, Origin::StayOpening),
    Cause::Reported(EventKind::StayLost, Origin::StayOpening),
    Cause::Reported(EventKind::DiskLow, Origin::Program),
    Cause::Reported(EventKind::ModelFailed, Origin::Program),
    Cause::Reported(EventKind::NotAdmitted, Origin::Program),
    Cause::Reported(EventKind::PatientConflict, Origin::Program),
    Cause::Reported(EventKind::NoBeds, Origin::Program),
    Cause::Reported(EventKind::BedLost, Origin::Program),
    Cause::Reported(EventKind::DuplicateBed, Origin::Program),
    Cause::Reported(EventKind::MonitorFailed, Origin::Program),
];

impl AlarmSetting {
    /// Says what is wrong with the table of this name, if anything.
    pub fn check(&self, name: &str) -> Result<(), String> {
        let defaults = Settings::default();
        let kinds = SETTABLE
            .iter()
            .map(|&cause| Row::usual(cause, &defaults).kind.key());
        let names: Vec<&str> = kinds
            .chain([EventKind::Limit.key()])
            .chain(RULES.iter().map(|rule| rule.key))
            .collect();
        if name == EventKind::MonitorFailed.key() {
            return Err(format!(
                "alarms.{name} cannot be changed: a monitor that has failed always says so at once"
            ));
        }
        if !names.contains(&name) {
            return Err(format!(
                "alarms.{name}: there is no such alarm among {}",
                names.join(", ")
            ));
        }
        match self.delay_seconds {
            Some(delay_s) if !(0.0..=LONGEST_DELAY_S).contains(&delay_s) => Err(format!(
                "alarms.{name}.delay_seconds is {delay_s}, and must be from 0 to {LONGEST_DELAY_S}"
            )),
            _ => Ok(()),
        }
    }

    fn apply(&self, row: &mut Row) {
        if let Some(delay_s) = self.delay_seconds {
            row.delay_s = delay_s;
            row.is_delay_fixed = true;
        }
        row.latches = self.latches.unwrap_or(row.latches);
        match self.priority {
            None => {}
            Some(ChosenPriority::Off) => row.is_on = false,
            Some(ChosenPriority::Low) => row.priority = Priority::Low,
            Some(ChosenPriority::Medium) => row.priority = Priority::Medium,
            Some(ChosenPriority::High) => row.priority = Priority::High,
        }
    }
}

impl Row {
    /// The row as the settings have it.
    pub fn of(cause: Cause, settings: &Settings) -> Self {
        let mut row = Self::usual(cause, settings);
        let kind = Some(row.kind.key());
        let rule_key = |vital| Rule::of(vital).map(|rule| rule.key);
        // The narrower name comes last, and wins.
        let names = match cause {
            Cause::Limit(vital, _) => [kind, rule_key(vital)],
            Cause::Bradycardia | Cause::Tachycardia => [rule_key(Vital::ExtremeRate), kind],
            _ => [kind, None],
        };
        for setting in names
            .into_iter()
            .filter_map(|name| settings.alarms.get(name?))
        {
            setting.apply(&mut row);
        }
        row
    }
}

/// What will not sound, or sounds later or less than the profile and the care area would have it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Loosened {
    /// Such as `Heart low`.
    pub off: Vec<String>,
    /// Such as `SpO2 low 85`.
    pub looser: Vec<String>,
}

impl Loosened {
    /// `limit_of` gives the limits that are in force.
    pub fn find(settings: &Settings, limit_of: impl Fn(Vital) -> Limit) -> Self {
        let mut found = Self::default();
        let defaults = settings.defaults();
        for cause in SETTABLE {
            let row = Row::of(cause, settings);
            found.compare_rows(
                &row.kind.key().replace('_', " "),
                &row,
                &Row::of(cause, &defaults),
            );
        }
        if settings.hypoxia_spo2 < defaults.hypoxia_spo2 {
            found
                .looser
                .push(format!("hypoxia at {} %", settings.hypoxia_spo2));
        }
        for rule in &RULES {
            let cause = Cause::Limit(rule.vital, Side::Low);
            let label = rule.vital.label();
            if rule.vital != Vital::ExtremeRate {
                found.compare_rows(label, &Row::of(cause, settings), &Row::of(cause, &defaults));
            }
            found.compare_limits(label, limit_of(rule.vital), defaults.limit(rule));
        }
        found
    }

    fn compare_rows(&mut self, name: &str, row: &Row, usual: &Row) {
        if !row.is_on {
            self.off.push(name.into());
            return;
        }
        if row.delay_s > usual.delay_s {
            self.looser.push(format!("{name} after {} s", row.delay_s));
        }
        if row.priority < usual.priority {
            self.looser
                .push(format!("{name} {} priority", row.priority.name()));
        }
        if usual.latches && !row.latches {
            self.looser.push(format!("{name} not latched"));
        }
    }

    fn compare_limits(&mut self, name: &str, limit: Limit, usual: Limit) {
        for side in Side::BOTH {
            let words = format!("{name} {}", side.name());
            match (limit.end(side), usual.end(side)) {
                // No saturation is above 100 %, so nothing is lost without that end.
                (None, Some(100.0)) if side == Side::High && name == Vital::Spo2.label() => {}
                (None, Some(_)) => self.off.push(words),
                (Some(end), Some(usual)) if side.excess(end, usual) > 0.0 => {
                    self.looser.push(format!("{words} {end}"))
                }
                _ => {}
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.off.is_empty() && self.looser.is_empty()
    }

    /// `OFF: Heart low. Loosened: SpO2 low 85`.
    pub fn words(&self) -> String {
        let lists = [("OFF", &self.off), ("Loosened", &self.looser)];
        let parts = lists.iter().filter(|(_, list)| !list.is_empty());
        Vec::from_iter(parts.map(|(title, list)| format!("{title}: {}", list.join(", "))))
            .join(". ")
    }

    /// `2 OFF, 1 loosened`, where there is no room for the words.
    pub fn counts(&self) -> String {
        let counts = [(self.off.len(), "OFF"), (self.looser.len(), "loosened")];
        let parts = counts.iter().filter(|(count, _)| *count > 0);
        Vec::from_iter(parts.map(|(count, word)| format!("{count} {word}"))).join(", ")
    }
}

/// What the settings make of the two alarms for a pause, which their detectors must know at each tick.
#[derive(Clone, Copy, Debug)]
pub struct PauseDelays {
    pub asystole_s: f64,
    pub is_asystole_on: bool,
    pub apnea_s: f64,
}

impl PauseDelays {
    pub fn of(settings: &Settings) -> Self {
        let asystole = Row::of(Cause::Asystole, settings);
        Self {
            asystole_s: asystole.delay_s,
            is_asystole_on: asystole.is_on,
            apnea_s: Row::of(Cause::Apnea, settings).delay_s,
        }
    }
}
