//! From the command line to a broker, for a bed or a station.

use super::console::{self, Misuse};
use crate::network::{Broker, Credentials};

/// The broker that a URL names, once its warning has been given.
pub fn named(url: Option<&str>, credentials: &Credentials) -> anyhow::Result<Option<Broker>> {
    if url.is_none() && *credentials != Credentials::default() {
        return Err(Misuse(
            "a password or a certificate is given, and no broker. Add its URL".into(),
        )
        .into());
    }
    let broker = url.map(|url| Broker::new(url, credentials)).transpose()?;
    if let Some(warning) = broker.as_ref().and_then(Broker::warning) {
        console::say("warning", &warning);
    }
    Ok(broker)
}
