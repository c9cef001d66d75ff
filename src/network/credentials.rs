//! The files that prove who we are, and whom we trust.

use std::path::PathBuf;

pub const TOKEN_VARIABLE: &str = "BEDSIDE_FHIR_TOKEN";

#[derive(clap::Args, Clone, Debug, Default, PartialEq, Eq)]
#[command(next_help_heading = "Passwords and certificates")]
pub struct Credentials {
    /// A file whose first line is the broker's password [default: the variable BEDSIDE_MQTT_PASSWORD]
    #[arg(long, value_name = "FILE")]
    pub(super) password_file: Option<PathBuf>,
    /// Trust only this authority for a server's certificate [default: the system's]
    #[arg(long, value_name = "FILE")]
    pub(super) ca_file: Option<PathBuf>,
    /// This computer's own certificate, for a server that asks for one
    #[arg(long, value_name = "FILE", requires = "key_file")]
    pub(super) cert_file: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, value_name = "FILE", requires = "cert_file")]
    pub(super) key_file: Option<PathBuf>,
}

impl Credentials {
    /// For a link that has no use for certificates, where another has.
    pub fn without_certificates(&self) -> Self {
        Self {
            password_file: self.password_file.clone(),
            ..Self::default()
        }
    }
}
