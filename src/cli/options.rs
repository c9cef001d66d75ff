//! Flags that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::TypedValueParser;
use clap::{Args, ValueEnum};

use super::config::Config;
use super::console::{self, Misuse};
use super::values::{
    APNEA_SECONDS, GIVEN_RATES_HZ, HYPOPNEA_DESATURATIONS, HYPOXIA_SECONDS, HYPOXIA_SPO2, choice,
    cuff_range, device_parser, drift, shift, within,
};
use crate::analysis::{ApneaRule, BpMethod, CareArea, CuffRange, Profile, Settings};
use crate::devices::{Device, DeviceSettings};
use crate::formats::{self, DateOrder, InputError, Options, Shift, Source};
use crate::monitor::{Given, SettingsFor, StayPlan, StayStore};
use crate::review;
use crate::signal::names::Choice;
use crate::signal::{Clock, Kind, Span};
use crate::sound::SoundChoice;
use crate::ui::{Glyphs, Look, PixelChoice, Protocol};

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Analysis")]
pub struct AnalysisArgs {
    /// The patient, which sets the alarm limits [default: adult]
    #[arg(long)]
    pub profile: Option<Profile>,
    /// The patient has a pacemaker, and so gets no heart rate variability and no sleep screening from the ECG
    #[arg(long)]
    paced: bool,
    /// Where the patient is, which sets what is worth an alarm [default: ward]
    #[arg(long, value_name = "AREA")]
    pub care_area: Option<CareArea>,
    /// A TOML file of limits, calibration and named devices
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// What counts as an apnea [default: gap for the venturi rig, else airflow]
    #[arg(long, value_name = "RULE")]
    apnea_rule: Option<ApneaRule>,
    /// How long it must last [default: 10, or 20 for a neonate]
    #[arg(long, value_name = "N", value_parser = within(APNEA_SECONDS))]
    apnea_seconds: Option<f64>,
    /// The fall of SpO2 that a hypopnea needs, 3 or 4 [default: 3]
    #[arg(long, value_name = "PERCENT", value_parser = clap::value_parser!(u8).range(HYPOPNEA_DESATURATIONS))]
    hypopnea_desaturation: Option<u8>,
    /// SpO2 at or below this is hypoxia [default: 80]
    #[arg(long, value_name = "N", value_parser = within(HYPOXIA_SPO2))]
    hypoxia_spo2: Option<f64>,
    /// How long it must last [default: 20]
    #[arg(long, value_name = "N", value_parser = within(HYPOXIA_SECONDS))]
    hypoxia_seconds: Option<f64>,
    /// Raise no alarm for atrial fibrillation, as in a patient who is known to have it
    #[arg(long)]
    no_af_alarm: bool,
    /// How Korotkoff sounds are found [default: beats]
    #[arg(long, value_name = "METHOD")]
    bp_method: Option<BpMethod>,
    /// The cuff pressure at the start and the end of a sound file or a marked deflation, in mmHg
    #[arg(long, value_name = "START:END", value_parser = cuff_range)]
    cuff_range: Option<CuffRange>,
}

impl AnalysisArgs {
    /// For a command that analyses nothing and still needs the calibration.
    pub fn with_config(config: Option<PathBuf>) -> Self {
        Self {
            config,
            ..Self::default()
        }
    }

    pub fn config(&self) -> Result<Config, InputError> {
        self.config
            .as_deref()
            .map_or_else(|| Ok(Config::default()), Config::read)
    }

    /// For a live monitor, whose patients may each have a profile and a care area of their own.
    pub fn stay_plan(&self, config: &Config, given: Given, store: Option<StayStore>) -> StayPlan {
        let given = Given {
            profile: self.profile.or(config.profile),
            paced: self.paced.then_some(true).or(config.paced),
            care_area: self.care_area.or(config.care_area),
            ..given
        };
        let flags = self.clone();
        let config = config.clone();
        let settings_for: SettingsFor = Box::new(move |profile, care_area| {
            let flags = Self {
                profile: profile.or(flags.profile),
                care_area: care_area.or(flags.care_area),
                ..flags.clone()
            };
            flags
                .settings(&config, None)
                .map_err(|error| error.to_string())
        });
        StayPlan {
            given,
            settings_for,
            store,
        }
    }

    /// Flags win over the file, and the file over what a recording was made with.
    pub fn settings(
        &self,
        config: &Config,
        recorded: Option<Settings>,
    ) -> Result<Settings, InputError> {
        let mut settings = recorded.unwrap_or_default();
        settings.move_to(
            self.profile.or(config.profile).unwrap_or(settings.profile),
            self.care_area
                .or(config.care_area)
                .unwrap_or(settings.care_area),
        );
        config.apply(&mut settings)?;
        settings.paced = self.paced || config.paced.unwrap_or(settings.paced);
        settings.apnea_rule = self.apnea_rule.or(settings.apnea_rule);
        settings.apnea_seconds = self.apnea_seconds.unwrap_or(settings.apnea_seconds);
        settings.hypopnea_desaturation = self
            .hypopnea_desaturation
            .unwrap_or(settings.hypopnea_desaturation);
        settings.hypoxia_spo2 = self
            .hypoxia_spo2
            .map_or(settings.hypoxia_spo2, |percent| percent as f32);
        settings.hypoxia_seconds = self.hypoxia_seconds.unwrap_or(settings.hypoxia_seconds);
        settings.atrial_fibrillation_alarm &= !self.no_af_alarm;
        settings.pressure.method = self.bp_method.unwrap_or(settings.pressure.method);
        settings.pressure.range = self.cuff_range.or(settings.pressure.range);
        Ok(settings)
    }
}

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading files")]
pub struct FileArgs {
    #[arg(long, value_name = "KIND=NAME", value_parser = choice)]
    #[arg(help = format!("Take this signal, by name or by position from 1, as one of {}", Kind::choosable_keys()))]
    signal: Vec<Choice>,
    /// The wire format of a raw capture
    #[arg(long, value_name = "NAME", value_parser = device_parser(false).try_map(|device| device.ok_or("no such device")))]
    device: Option<&'static Device>,
    /// Which bed of an HL7 capture
    #[arg(long, value_name = "NAME", requires = "device")]
    bed: Option<String>,
    /// Samples a second, for data whose clock is missing or has no unit
    #[arg(long, value_name = "HZ", value_parser = within(GIVEN_RATES_HZ))]
    rate: Option<f64>,
    /// The table's column of time, by name or by position from 1
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// Take the beats from the WFDB annotation file with this extension
    #[arg(long, value_name = "EXT", value_parser = extension)]
    pub beats: Option<String>,
    /// Add this to the clock of the file that holds this kind, as in spo2=-5:00:00 or spo2=auto
    #[arg(long, value_name = "KIND=H:MM:SS|auto", value_parser = shift)]
    shift: Vec<(Kind, Shift)>,
    /// Stretch that file's time by so many parts in a million; use a minus for a clock that runs fast
    #[arg(long, value_name = "KIND=PPM", value_parser = drift)]
    drift: Vec<(Kind, f64)>,
    /// The order of day and month, where the dates do not show it
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
}

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Review")]
pub struct ReviewArgs {
    /// The file with a technician's edits [default: FILE.review.json]
    #[arg(long, value_name = "FILE.json")]
    review: Option<PathBuf>,
    /// Give the automatic scoring, without those edits
    #[arg(long, conflicts_with = "review")]
    no_review: bool,
}

impl ReviewArgs {
    /// Where the edits of a recording are, if they are wanted. A file that was named must exist.
    pub fn stored(&self, recording: &Path) -> Result<Option<PathBuf>, InputError> {
        match &self.review {
            Some(path) => path
                .metadata()
                .map(|_| Some(path.clone()))
                .map_err(|error| InputError::io(path, &error)),
            None if self.no_review => Ok(None),
            None => Ok(Some(review::beside(recording))),
        }
    }
}

#[derive(Args, Clone, Debug, Default)]
pub struct PartArgs {
    /// Start at this time: 02:14 on the recording's clock, +1:30:00 from its start, or seconds
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// End at this time
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
}

impl PartArgs {
    /// `None` for the whole recording.
    pub fn span(&self, clock: Clock) -> Result<Option<Span>, Misuse> {
        let from_s = time_s("--from", self.from.as_deref(), clock)?;
        let until_s = time_s("--until", self.until.as_deref(), clock)?;
        let span = Span::new(from_s.unwrap_or(f64::MIN), until_s.unwrap_or(f64::MAX));
        Ok(from_s.or(until_s).map(|_| span))
    }
}

/// Reads the value of a flag that holds a time.
pub fn time_s(flag: &str, text: Option<&str>, clock: Clock) -> Result<Option<f64>, Misuse> {
    let wrong = |text| {
        Misuse(format!(
            "{flag} {text} is not a time. Write 02:14 or 02:14:07 for the recording's clock, +1:30:00 from its start, or seconds"
        ))
    };
    text.map(|text| clock.parse(text).ok_or_else(|| wrong(text)))
        .transpose()
}

fn extension(text: &str) -> Result<String, &'static str> {
    Some(text.trim_start_matches('.'))
        .filter(|text| !text.is_empty() && !text.contains('/'))
        .map(String::from)
        .ok_or("give only the extension, such as atr")
}

/// Opens one patient's files, and settles what they are analysed with.
pub fn open(
    paths: &[PathBuf],
    files: &FileArgs,
    analysis: &AnalysisArgs,
    config: &Config,
) -> Result<(Source, Settings), InputError> {
    let settings = DeviceSettings {
        rate_hz: files.rate,
        is_rate_shared: false,
        venturi: config.venturi.clone().unwrap_or_default(),
        signals: files.signal.clone(),
        bed: files.bed.clone(),
    };
    let options = Options {
        device: files.device,
        settings,
        recalibration: config.venturi.clone(),
        date_order: files.date_order,
        time_column: files.time_column.clone(),
        beats: files.beats.clone(),
        shifts: files.shift.clone(),
        drifts_ppm: files.drift.clone(),
    };
    let mut source = Source::open(paths, &options)?;
    let recorded = source
        .header()
        .settings
        .clone()
        .map(Settings::from_recording)
        .transpose();
    let recorded = recorded.map_err(|error| {
        InputError::new(
            &paths[0],
            format!("the recording's settings cannot be read ({error})"),
            "Update bedside",
        )
    })?;
    let mut settings = analysis.settings(config, recorded)?;
    let numbers = source.path_of(Kind::Sound).and_then(formats::range_in_name);
    let named = numbers.and_then(|(start, end)| CuffRange::from_name(start, end));
    if let (Some((start, end)), None) = (numbers, settings.pressure.range.or(named)) {
        source.warn(format!("{start} and {end} in the file's name are no likely range of a cuff, and are not used; if they are one, add --cuff-range {start}:{end}"));
    }
    settings.pressure.range = settings
        .pressure
        .range
        .or(named)
        .and_then(|range| range.cut_to(source.header().held_share.unwrap_or(1.0)));
    Ok((source, settings))
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum GlyphChoice {
    /// The finest waves that text can draw
    Braille,
    /// For fonts without braille
    Block,
    /// For any terminal
    Ascii,
    /// ECG paper in pixels, as xterm and many others draw them
    Sixel,
    /// The same by kitty's protocol
    Kitty,
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Screen")]
pub struct ScreenArgs {
    /// What the waves are drawn with [default: braille, or ascii outside a UTF-8 locale, and pixels for ECG paper if the terminal has them]
    #[arg(long)]
    glyphs: Option<GlyphChoice>,
    /// Send under 900 bytes a second, however fast the link is
    #[arg(long)]
    low_bandwidth: bool,
    /// How alarms sound. A replay never does
    #[arg(long, value_name = "HOW", value_enum, default_value_t)]
    pub sound: SoundChoice,
}

impl ScreenArgs {
    pub fn look(&self) -> Look {
        let glyphs = match self.glyphs {
            Some(GlyphChoice::Braille) => Glyphs::Braille,
            Some(GlyphChoice::Block) => Glyphs::Block,
            Some(GlyphChoice::Ascii) => Glyphs::Ascii,
            _ if console::is_utf8_locale() => Glyphs::Braille,
            _ => Glyphs::Ascii,
        };
        let pixels = match self.glyphs {
            Some(GlyphChoice::Sixel) => PixelChoice::Always(Protocol::Sixel),
            Some(GlyphChoice::Kitty) => PixelChoice::Always(Protocol::Kitty),
            None if !self.low_bandwidth && console::may_have_pixels() => PixelChoice::IfAble,
            _ => PixelChoice::Never,
        };
        Look {
            glyphs,
            has_colour: console::has_colour(),
            has_256_colours: console::has_256_colours(),
            is_low_bandwidth: self.low_bandwidth,
            pixels,
            passes_answers: true,
            is_over_ssh: std::env::var_os("SSH_CONNECTION").is_some(),
            sound: self.sound,
        }
    }
}
