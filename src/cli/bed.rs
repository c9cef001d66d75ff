//! `bedside bed`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail};
use clap::Subcommand;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::Value;

use super::console::{self, Misuse};
use super::values::within;
use crate::analysis::{CareArea, Handover, Loosened, Profile, RULES};
use crate::monitor::socket::{self, Service};
use crate::monitor::{self, End, LONGEST_STANDBY_S, Reply, Request, USUAL_STANDBY_S};
use crate::network::{BannerAlarm, BeyondLimit};
use crate::report::json::write_line;
use crate::signal::{Entered, Limit, Vital, printable, rough_duration};

/// Admit, discharge and look after the patient of a running monitor
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside bed bed4 admit --patient 2026-117 --profile child
  bedside bed bed4 correct --patient 2026-171
  bedside bed bed4 limit spo2 --low 94
  bedside bed bed4 standby --minutes 15
  bedside bed bed4 enter systolic=120 diastolic=80 temperature=37.2
  bedside bed bed4 status
  bedside bed bed4 discharge")]
pub struct Args {
    /// The monitor's name
    name: String,
    #[command(subcommand)]
    action: BedAction,
}

#[derive(Subcommand)]
enum BedAction {
    /// Show the patient, the limits and the alarms
    Status {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Show the last 12 hours: notes, alarms, ranges and indices
    Handover {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Begin a stay, with nothing left of the last patient
    Admit {
        /// A label for the patient, which stations and recordings get too
        #[arg(long, value_name = "ID", value_parser = monitor::check_label)]
        patient: Option<String>,
        /// [default: as the monitor was started]
        #[arg(long)]
        profile: Option<Profile>,
        #[command(flatten)]
        pacemaker: PacemakerArgs,
        /// [default: as the monitor was started]
        #[arg(long, value_name = "AREA")]
        care_area: Option<CareArea>,
    },
    /// Give or mend the label, the profile or the pacemaker, or confirm who is in the bed. The stay, its recording and its alarms go on
    Correct {
        /// The patient's label [default: as it is]
        #[arg(long, value_name = "ID", value_parser = monitor::check_label)]
        patient: Option<String>,
        /// [default: as it is]
        #[arg(long)]
        profile: Option<Profile>,
        #[command(flatten)]
        pacemaker: PacemakerArgs,
    },
    /// End the stay, and write its report
    Discharge,
    /// Stop watching for a while, as for a trip to the bathroom
    Standby {
        /// [default: 10]
        #[arg(long, value_name = "N", conflicts_with = "seconds", value_parser = within(0.1..=LONGEST_STANDBY_S / 60.0))]
        minutes: Option<f64>,
        /// The same in seconds
        #[arg(long, value_name = "N", value_parser = within(1.0..=LONGEST_STANDBY_S))]
        seconds: Option<f64>,
    },
    /// End a standby now
    Resume,
    /// Change an alarm limit for this stay
    #[command(group = clap::ArgGroup::new("ends").required(true).multiple(true))]
    Limit {
        #[arg(value_parser = limit_keys())]
        vital: Vital,
        /// A number, or `off`
        #[arg(long, value_name = "N", group = "ends", value_parser = end)]
        low: Option<End>,
        /// A number, or `off`
        #[arg(long, value_name = "N", group = "ends", value_parser = end)]
        high: Option<End>,
    },
    /// Acknowledge the alarms
    Acknowledge,
    /// Add a note to the log and the handover
    Note {
        #[arg(required = true)]
        text: Vec<String>,
    },
    /// Enter a blood pressure or a temperature that you measured by hand
    Enter {
        /// systolic=N and diastolic=N in mmHg, temperature=N in degrees Celsius
        #[arg(required = true, value_name = "NAME=N")]
        numbers: Vec<String>,
    },
    /// Send a test page, and say whether it went through
    TestPage,
    /// Play each priority's tones at a bed that was started with --sound tones
    TestSound,
    /// Stop expecting the sensors that give no signal now, because they were taken off for good
    DropSensors,
    /// Mark the start or the end of a deflation that only a microphone hears
    Cuff { mark: CuffMark },
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum CuffMark {
    Start,
    Stop,
}

fn limit_keys() -> impl TypedValueParser<Value = Vital> {
    let keys = PossibleValuesParser::new(RULES.iter().map(|rule| rule.key));
    keys.try_map(|key| {
        RULES
            .iter()
            .find(|rule| rule.key == key)
            .map(|rule| rule.vital)
            .ok_or("no such limit")
    })
}

fn end(text: &str) -> Result<End, &'static str> {
    match text.parse::<f32>() {
        Ok(value) if value.is_finite() => Ok(End::At(value)),
        _ if text == "off" => Ok(End::Off),
        _ => Err("give a number, or `off`"),
    }
}

fn entered(numbers: &[String]) -> Result<Entered, String> {
    const NAMES: [&str; 3] = ["systolic", "diastolic", "temperature"];
    let mut values = [None; NAMES.len()];
    for typed in numbers {
        let named = typed.split_once('=').and_then(|(name, number)| {
            Some((
                NAMES.iter().position(|&own| own == name)?,
                number.parse().ok()?,
            ))
        });
        let Some((position, value)) = named else {
            return Err(format!(
                "{typed:?} is not understood. Write it as in systolic=120 diastolic=80 temperature=37.2"
            ));
        };
        if values[position].replace(value).is_some() {
            return Err(format!("{} is given twice", NAMES[position]));
        }
    }
    let [systolic, diastolic, temperature] = values;
    Entered::new(systolic, diastolic, temperature)
}

#[derive(clap::Args, Clone, Debug)]
struct PacemakerArgs {
    /// The patient has a pacemaker
    #[arg(long)]
    paced: bool,
    /// The patient has none
    #[arg(long, conflicts_with = "paced")]
    not_paced: bool,
}

impl PacemakerArgs {
    fn paced(&self) -> Option<bool> {
        (self.paced || self.not_paced).then_some(self.paced)
    }
}

impl BedAction {
    fn request(&self) -> Result<Request, Misuse> {
        Ok(match self {
            Self::Enter { numbers } => Request::Enter(entered(numbers).map_err(Misuse)?),
            Self::Status { .. } => Request::Status,
            Self::Handover { .. } => Request::Handover,
            Self::Admit {
                patient,
                profile,
                pacemaker,
                care_area,
            } => Request::Admit {
                patient: patient.clone(),
                profile: *profile,
                paced: pacemaker.paced(),
                care_area: *care_area,
            },
            Self::Correct {
                patient,
                profile,
                pacemaker,
            } => Request::Correct {
                patient: patient.clone(),
                profile: *profile,
                paced: pacemaker.paced(),
            },
            Self::Discharge => Request::Discharge,
            Self::Standby { minutes, seconds } => Request::Standby {
                seconds: seconds
                    .or(minutes.map(|minutes| 60.0 * minutes))
                    .unwrap_or(USUAL_STANDBY_S),
            },
            Self::Resume => Request::Resume,
            &Self::Limit { vital, low, high } => Request::Limit { vital, low, high },
            Self::Acknowledge => Request::Acknowledge,
            Self::Note { text } => Request::Note(text.join(" ")),
            Self::TestPage => Request::TestPage,
            Self::TestSound => Request::TestSound,
            Self::DropSensors => Request::DropSensors,
            Self::Cuff {
                mark: CuffMark::Start,
            } => Request::CuffStart,
            Self::Cuff {
                mark: CuffMark::Stop,
            } => Request::CuffStop,
        })
    }
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let request = args.action.request()?;
    let running = socket::running(Service::Requests)?;
    if running.is_empty() {
        bail!(
            "no monitor of yours is running. Start one with `bedside monitor PORT --name {}`",
            socket::file_name(&args.name)
        );
    }
    let Some(name) = socket::find(&running, &args.name) else {
        bail!(
            "no monitor of yours is called `{}`. Those that are running are {}",
            args.name,
            running.join(", ")
        );
    };
    let socket = socket::connect(Service::Requests, name)?;
    let reply = monitor::ask(&socket, &request, |words| console::say("bedside", words));
    let reply = reply.ok().flatten().with_context(|| format!("the monitor `{name}` does not answer, so this may not have been done. Check the patient, and look at it with `bedside attach {name}`"))?;
    match (reply, &args.action) {
        (Reply::Refused(why), _) => bail!("{name}: {why}"),
        (Reply::Done(words) | Reply::Working(words), _) => {
            console::print(|out| writeln!(out, "{}", printable(&words)))
        }
        (Reply::Data(status), BedAction::Status { json: false }) => {
            console::print(|out| write_status(out, &status))
        }
        (Reply::Data(handover), BedAction::Handover { json: false }) => {
            console::print(|out| write_handover(out, &serde_json::from_value(handover)?))
        }
        (Reply::Data(data), _) => console::print(|out| write_line(out, &data)),
    }?;
    Ok(ExitCode::SUCCESS)
}

/// The file or folder of the present stay. `None` if no running monitor has this name.
pub fn recording_of(typed: &str) -> anyhow::Result<Option<PathBuf>> {
    // A mistyped file's name must get its own error, whatever is wrong with the sockets.
    let running = socket::running(Service::Requests).unwrap_or_default();
    let Some(name) = socket::find(&running, typed) else {
        return Ok(None);
    };
    let socket = socket::connect(Service::Requests, name)?;
    let Ok(Some(Reply::Data(status))) = monitor::ask(&socket, &Request::Status, |_| {}) else {
        bail!(
            "the monitor `{name}` does not answer. Check the patient, and give the path of its recording"
        );
    };
    match (
        status["recording_path"].as_str(),
        status["recording"].as_str(),
    ) {
        (Some(path), _) => Ok(Some(path.into())),
        (None, Some(path)) => bail!(
            "the monitor `{name}` is of an older version. Give the path of its recording, {path}"
        ),
        _ if status["state"] == "empty" => {
            bail!("the bed `{name}` is empty. Give the folder of an earlier stay")
        }
        _ => bail!(
            "the monitor `{name}` is not recording. On its screen, ← shows the last 2 minutes"
        ),
    }
}

fn write_status(out: &mut dyn Write, status: &Value) -> io::Result<()> {
    let text = |key: &str| status[key].as_str().unwrap_or_default();
    let mut line = |label: &str, words: &str| writeln!(out, "{label:<11}{}", printable(words));
    line("Bed", text("bed"))?;
    match (text("state"), status["standby_left_s"].as_f64()) {
        ("empty", _) => line("State", "empty: nobody is watched")?,
        (_, Some(left_s)) => line(
            "State",
            &format!(
                "standby for another {}: the patient is not watched",
                rough_duration(left_s)
            ),
        )?,
        (state, None) => line("State", state)?,
    }
    if text("state") != "empty" {
        let label = status["patient"].as_str().unwrap_or("no label");
        line(
            "Patient",
            &format!(
                "{label}, {}{}, {}, since {}",
                text("profile"),
                if status["paced"] == true {
                    ", paced"
                } else {
                    ""
                },
                text("care_area"),
                text("admitted_utc")
            ),
        )?;
    }
    line("Recording", status["recording"].as_str().unwrap_or("none"))?;
    let alarms: Vec<BannerAlarm> = serde_json::from_value(status["alarms"].clone())?;
    let mut words: Vec<String> = alarms
        .iter()
        .map(|alarm| {
            format!(
                "{} {}{}",
                alarm.record.priority.mark(),
                alarm.banner,
                if alarm.record.silenced {
                    " (acknowledged)"
                } else {
                    ""
                }
            )
        })
        .collect();
    words.extend(serde_json::from_value::<Vec<String>>(
        status["resting"].clone(),
    )?);
    line("Alarms", words.first().map_or("none", String::as_str))?;
    words.iter().skip(1).try_for_each(|words| line("", words))?;
    // A monitor of 0.3.0 does not say.
    let beyond: Option<Vec<BeyondLimit>> = serde_json::from_value(status["beyond_limits"].clone())?;
    for (position, own) in beyond.iter().flatten().enumerate() {
        line(if position == 0 { "Beyond" } else { "" }, &own.words)?;
    }
    let loosened: Loosened = serde_json::from_value(status["loosened"].clone())?;
    if !loosened.is_empty() {
        line("Changed", &loosened.words())?;
    }
    for (position, rule) in RULES.iter().enumerate() {
        let limit: Limit = serde_json::from_value(status["limits"][rule.key].clone())?;
        let now = status["vitals"][rule.vital.key()]
            .as_f64()
            .map(|value| format!("now {value}"))
            .unwrap_or_default();
        line(
            if position == 0 { "Limits" } else { "" },
            format!("{:<15}{:<10}{now}", rule.key, limit.to_string()).trim_end(),
        )?;
    }
    Ok(())
}

fn write_handover(out: &mut dyn Write, handover: &Handover) -> io::Result<()> {
    if handover.rows.is_empty() {
        return writeln!(out, "Nothing has been watched yet");
    }
    writeln!(out, "Since {}", printable(&handover.since))?;
    handover.rows.iter().try_for_each(|row| {
        writeln!(
            out,
            "{}",
            printable(format!("{:<27} {}", row.label, row.text).trim_end())
        )
    })
}
