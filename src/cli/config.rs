//! The settings file.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::values::{
    self, APNEA_SECONDS, BAUDS, GIVEN_RATES_HZ, HYPOPNEA_DESATURATIONS, HYPOXIA_SECONDS,
    HYPOXIA_SPO2,
};
use crate::analysis::{
    AlarmSetting, ApneaRule, BpMethod, CareArea, DensitySettings, Profile, RULES, Settings,
};
use crate::devices::{self, Calibration, DEVICES};
use crate::formats::{InputError, read_text};
use crate::monitor::{PagingSettings, RecordingSettings};
use crate::network::check_bed_name;
use crate::signal::{Kind, Limit};

/// Longer than any disk lasts.
const MOST_DAYS: f64 = 1e6;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    #[serde(skip)]
    path: PathBuf,
    pub profile: Option<Profile>,
    pub paced: Option<bool>,
    pub care_area: Option<CareArea>,
    apnea_rule: Option<ApneaRule>,
    apnea_seconds: Option<f64>,
    hypopnea_desaturation: Option<u8>,
    hypoxia_spo2: Option<f64>,
    hypoxia_seconds: Option<f64>,
    atrial_fibrillation_alarm: Option<bool>,
    bp_method: Option<BpMethod>,
    limits: BTreeMap<String, Ends>,
    pub alarms: BTreeMap<String, AlarmSetting>,
    pub venturi: Option<Calibration>,
    density: Option<DensitySettings>,
    pub devices: BTreeMap<String, NamedDevice>,
    pub station: StationSettings,
    pub paging: PagingSettings,
    pub recording: RecordingSettings,
    expect: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StationSettings {
    /// The beds that must be there, in the order of their tiles.
    pub beds: Vec<String>,
}

/// An end that is left out keeps the profile's value.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Ends {
    low: Option<End>,
    high: Option<End>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(untagged, expecting = "a limit must be a number or \"off\"")]
enum End {
    At(f32),
    Off(Off),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Off {
    Off,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NamedDevice {
    pub port: PathBuf,
    pub device: Option<String>,
    pub baud: Option<u32>,
    pub rate: Option<f64>,
    #[serde(default)]
    pub signals: Vec<String>,
}

fn check_range(key: &str, value: Option<f64>, range: RangeInclusive<f64>) -> Result<(), String> {
    value
        .filter(|value| !range.contains(value))
        .map_or(Ok(()), |value| {
            Err(format!(
                "{key} is {value}, and must be from {} to {}",
                range.start(),
                range.end()
            ))
        })
}

impl Config {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let text = read_text(path)?;
        let mut config: Self = toml::from_str(&text).map_err(|error| {
            let line = error.span().map_or(0, |span| {
                text.as_bytes()[..span.start]
                    .iter()
                    .filter(|&&byte| byte == b'\n')
                    .count()
            });
            Self::refusal(
                path,
                &format!(
                    "line {}, `{}`: {}",
                    line + 1,
                    text.lines().nth(line).unwrap_or_default().trim(),
                    error.message().replace('\n', "; ")
                ),
            )
        })?;
        config.path = path.into();
        config
            .check()
            .map_err(|cause| Self::refusal(path, &cause))?;
        Ok(config)
    }

    fn refusal(path: &Path, cause: &str) -> InputError {
        InputError::new(
            path,
            cause,
            "Correct that setting; `bedside man` lists them all",
        )
    }

    fn check(&self) -> Result<(), String> {
        check_range("apnea_seconds", self.apnea_seconds, APNEA_SECONDS)?;
        if let Some(fall) = self
            .hypopnea_desaturation
            .filter(|&fall| !HYPOPNEA_DESATURATIONS.contains(&fall.into()))
        {
            return Err(format!(
                "hypopnea_desaturation is {fall}, and must be 3 or 4"
            ));
        }
        check_range("hypoxia_spo2", self.hypoxia_spo2, HYPOXIA_SPO2)?;
        check_range("hypoxia_seconds", self.hypoxia_seconds, HYPOXIA_SECONDS)?;
        self.paging.check()?;
        check_range(
            "recording.warn_days",
            Some(self.recording.warn_days),
            0.0..=MOST_DAYS,
        )?;
        check_range(
            "recording.keep_days",
            self.recording.keep_days,
            1.0..=MOST_DAYS,
        )?;
        if let Some(unknown) = self
            .expect
            .iter()
            .flatten()
            .find(|&key| Kind::choosable().all(|kind| kind.key() != key))
        {
            return Err(format!(
                "expect has `{unknown}`, and each must be one of {}",
                Kind::choosable_keys()
            ));
        }
        for (name, setting) in &self.alarms {
            setting.check(name)?;
        }
        self.venturi
            .iter()
            .try_for_each(Calibration::check)
            .map_err(|cause| format!("venturi.{cause}"))?;
        self.density
            .iter()
            .try_for_each(DensitySettings::check)
            .map_err(|cause| format!("density.{cause}"))?;
        for (position, bed) in self.station.beds.iter().enumerate() {
            // A bed that is reached by SSH has its site before it.
            for part in bed.splitn(2, '/') {
                check_bed_name(part)
                    .map_err(|cause| format!("station.beds has {bed:?}: {cause}"))?;
            }
            if self.station.beds[..position].contains(bed) {
                return Err(format!("station.beds has {bed:?} twice"));
            }
        }
        for (name, named) in &self.devices {
            check_range(&format!("devices.{name}.rate"), named.rate, GIVEN_RATES_HZ)?;
            check_range(
                &format!("devices.{name}.baud"),
                named.baud.map(f64::from),
                *BAUDS.start() as f64..=*BAUDS.end() as f64,
            )?;
            named
                .signals
                .iter()
                .try_for_each(|text| values::choice(text).map(drop))
                .map_err(|cause| format!("devices.{name}.signals: {cause}"))?;
            if let Some(unknown) = named
                .device
                .as_ref()
                .filter(|device| devices::by_name(device).is_none())
            {
                return Err(format!(
                    "devices.{name}.device is `{unknown}`, and must be one of {}",
                    DEVICES.map(|device| device.name).join(", ")
                ));
            }
        }
        Ok(())
    }

    pub fn apply(&self, settings: &mut Settings) -> Result<(), InputError> {
        settings.apnea_rule = self.apnea_rule.or(settings.apnea_rule);
        settings.apnea_seconds = self.apnea_seconds.unwrap_or(settings.apnea_seconds);
        settings.hypopnea_desaturation = self
            .hypopnea_desaturation
            .unwrap_or(settings.hypopnea_desaturation);
        settings.hypoxia_spo2 = self
            .hypoxia_spo2
            .map_or(settings.hypoxia_spo2, |percent| percent as f32);
        settings.hypoxia_seconds = self.hypoxia_seconds.unwrap_or(settings.hypoxia_seconds);
        settings.atrial_fibrillation_alarm = self
            .atrial_fibrillation_alarm
            .unwrap_or(settings.atrial_fibrillation_alarm);
        settings.pressure.method = self.bp_method.unwrap_or(settings.pressure.method);
        if let Some(density) = &self.density {
            settings.pressure.density = density.clone();
        }
        settings.alarms.extend(self.alarms.clone());
        if let Some(expect) = &self.expect {
            settings.expect.clone_from(expect);
        }
        for (key, ends) in &self.limits {
            let refuse =
                |cause: String| Self::refusal(&self.path, &format!("limits.{key}: {cause}"));
            let rule = RULES.iter().find(|rule| rule.key == key).ok_or_else(|| {
                refuse(format!(
                    "there is no such limit among {}",
                    RULES.each_ref().map(|rule| rule.key).join(", ")
                ))
            })?;
            let usual = settings.default_limit(rule);
            let end = |end: Option<End>, usual| {
                end.map_or(usual, |end| {
                    if let End::At(value) = end {
                        Some(value)
                    } else {
                        None
                    }
                })
            };
            let limit = Limit {
                low: end(ends.low, usual.low),
                high: end(ends.high, usual.high),
            };
            rule.check(limit).map_err(refuse)?;
            settings.limits.insert(rule.vital, limit);
        }
        Ok(())
    }
}
