//! When, where and by whom a check was done.

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Value, json};

use super::ports;
use super::result::CheckResult;
use crate::capture::PortListing;
use crate::cli::live;
use crate::formats::bundle::Capture;
use crate::report::html::check::{self, CheckRecord};
use crate::signal::Clock;

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub struct Circumstances {
    clock: Clock,
    computer: String,
    system: String,
    operator: Option<String>,
    listing: Option<PortListing>,
    /// The port that a bundle was made at, where this check only plays it again.
    bundled_port: Option<String>,
}

impl Circumstances {
    pub fn now(port: &Path, operator: Option<&str>, bundle: Option<&Capture>) -> Self {
        let uname = rustix::system::uname();
        let system = [uname.sysname(), uname.release(), uname.machine()];
        Self {
            clock: live::wall_clock(),
            computer: uname.nodename().to_string_lossy().into(),
            system: system.map(|part| part.to_string_lossy()).join(" "),
            operator: operator.map(String::from),
            listing: ports::listing(port),
            bundled_port: bundle.map(|bundle| bundle.port.clone()),
        }
    }

    pub fn json(&self) -> Value {
        json!({
            "utc": self.clock.utc(0.0),
            "computer": self.computer,
            "system": self.system,
            "version": VERSION,
            "serial_port": self.listing,
        })
    }

    pub fn write_report(&self, out: &mut dyn Write, result: &CheckResult) -> io::Result<()> {
        let link = result.heard.link.as_ref();
        let device = match link.and_then(|link| Some((link.device?, link.baud))) {
            Some((device, 0)) => format!("{}, {}", device.name, device.description),
            Some((device, baud)) => {
                format!("{}, {}, at {baud} baud", device.name, device.description)
            }
            None => "not recognised".into(),
        };
        let identity = match (&self.bundled_port, &self.listing) {
            (Some(port), _) => {
                format!("no device was tested: these are bytes from {port}, played again")
            }
            (None, Some(listing)) => ports::usb_identity(listing),
            (None, None) => "the port gives none".into(),
        };
        let facts = [
            (
                "Date",
                format!("{} {}", self.clock.long_label(0.0), self.clock.zone()),
            ),
            ("Listened for", format!("{:.0} s", result.heard.seconds)),
            ("Computer", format!("{}, {}", self.computer, self.system)),
            ("Version", format!("bedside {VERSION}")),
            (
                "Operator",
                self.operator.clone().unwrap_or("not given".into()),
            ),
            ("Device", device),
            ("Identity", identity),
        ];
        let record = CheckRecord {
            port: result.port,
            verdict: result.verdict(),
            facts: facts.map(|(name, words)| [name.into(), words]).into(),
            measured: result.measured(),
            checks: &result.heard.checks,
            status: result.status(),
        };
        check::write(out, &record)
    }
}
