//! From the command line to the receivers that a bed is charted to.

use std::path::PathBuf;

use super::console;
use super::values::within;
use crate::charting::{ChartPlan, Charting, FhirServer, Hl7Receiver};
use crate::devices::Happening;
use crate::monitor::{BedIdentity, Command, Handle, StateFile};
use crate::network::Credentials;

#[derive(clap::Args)]
#[command(next_help_heading = "Charting")]
pub struct ChartArgs {
    /// Send numbers and alarms to this HL7 receiver
    #[arg(long, value_name = "mllp://HOST:PORT", value_parser = Hl7Receiver::parse)]
    hl7: Option<Hl7Receiver>,
    /// Send vital signs to this FHIR server, for the patient whose id is the label
    #[arg(long, value_name = "URL")]
    pub fhir: Option<String>,
    /// A file whose first line is the FHIR server's token [default: the variable BEDSIDE_FHIR_TOKEN]
    #[arg(long, value_name = "FILE", requires = "fhir")]
    token_file: Option<PathBuf>,
    /// How often numbers are sent. Alarms and cuff readings go at once
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = within(1.0..=3600.0))]
    send_every: f64,
}

impl ChartArgs {
    pub const fn is_wanted(&self) -> bool {
        self.hl7.is_some() || self.fhir.is_some()
    }

    pub fn uses_certificates(&self) -> bool {
        self.fhir
            .as_ref()
            .is_some_and(|url| url.starts_with("https://"))
    }

    /// The plan, once its warnings have been given.
    pub fn plan(&self, credentials: &Credentials) -> anyhow::Result<ChartPlan> {
        let fhir = self
            .fhir
            .as_ref()
            .map(|url| FhirServer::new(url, self.token_file.clone(), credentials));
        let plan = ChartPlan {
            hl7: self.hl7.clone(),
            fhir: fhir.transpose()?,
            numbers_every_s: self.send_every,
        };
        for warning in plan.warnings() {
            console::say("warning", &warning);
        }
        Ok(plan)
    }
}

pub fn start(
    plan: &ChartPlan,
    identity: &BedIdentity,
    file: Option<StateFile>,
    handle: &Handle,
) -> std::io::Result<Charting> {
    for warning in plan.warnings() {
        handle.send(Command::Tell(Happening::Note(format!(
            "Warning: {warning}"
        ))));
    }
    plan.start(&identity.bed, &identity.run, file, handle)
}

pub fn finish(charting: Charting, deadline: std::time::Instant) {
    for missed in charting.finish(deadline) {
        console::say("warning", &missed);
    }
}
