//! Whom to page and when, as the flags and the settings file have it.

use std::ops::RangeInclusive;

use serde::Deserialize;

use super::shell::check_command;
use crate::signal::Priority;

/// From a second, for a test, to an hour.
const WAITS_S: RangeInclusive<f64> = 1.0..=3600.0;

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
enum LowestPriority {
    #[default]
    Low,
    Medium,
    High,
}

/// The `[paging]` table.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PagingSettings {
    lowest_priority: LowestPriority,
    pub repeat_seconds: f64,
    pub escalate_seconds: f64,
    pub escalate: Option<String>,
    pub heartbeat: Option<String>,
}

impl Default for PagingSettings {
    fn default() -> Self {
        Self {
            lowest_priority: LowestPriority::Low,
            repeat_seconds: 120.0,
            escalate_seconds: 300.0,
            escalate: None,
            heartbeat: None,
        }
    }
}

impl PagingSettings {
    pub fn check(&self) -> Result<(), String> {
        for (key, wait_s) in [
            ("repeat_seconds", self.repeat_seconds),
            ("escalate_seconds", self.escalate_seconds),
        ] {
            if !WAITS_S.contains(&wait_s) {
                return Err(format!(
                    "paging.{key} is {wait_s}, and must be from {} to {}",
                    WAITS_S.start(),
                    WAITS_S.end()
                ));
            }
        }
        Ok(())
    }

    pub const fn lowest_priority(&self) -> Priority {
        match self.lowest_priority {
            LowestPriority::Low => Priority::Low,
            LowestPriority::Medium => Priority::Medium,
            LowestPriority::High => Priority::High,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct PagerPlan {
    pub on_alarm: Option<String>,
    pub on_alarm_end: Option<String>,
    pub settings: PagingSettings,
}

impl PagerPlan {
    /// Each with the name that the user gave it under.
    fn commands(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let named = [
            ("--on-alarm", &self.on_alarm),
            ("--on-alarm-end", &self.on_alarm_end),
            ("paging.escalate", &self.settings.escalate),
            ("paging.heartbeat", &self.settings.heartbeat),
        ];
        named
            .into_iter()
            .filter_map(|(name, command)| Some((name, command.as_deref()?)))
    }

    /// `None` when there is no command. A command that could never run is refused now, and not at the first alarm.
    pub fn checked(self) -> Result<Option<Self>, String> {
        for (name, command) in self.commands() {
            check_command(command).map_err(|cause| format!("{name} cannot be run: {cause}"))?;
        }
        let has_command = self.commands().next().is_some();
        Ok(has_command.then_some(self))
    }
}
