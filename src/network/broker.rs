//! Where a broker is, and how to prove who we are.

use std::net::IpAddr;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use rustls::ClientConfig;

use super::credentials::Credentials;
use super::message::Topic;
use super::tls;
use crate::formats::read_text;
use crate::signal::printable;

pub const PASSWORD_VARIABLE: &str = "BEDSIDE_MQTT_PASSWORD";
const FORM: &str =
    "Write it as mqtts://[USER@]HOST[:PORT][/PREFIX], or with mqtt:// for no encryption";
const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;
/// What a field of the protocol can hold, with room to spare.
const LONGEST_FIELD: usize = 4096;

/// It has no `Debug`, so that the password cannot reach a log.
#[derive(Clone)]
pub struct Broker {
    pub(super) host: String,
    pub(super) port: u16,
    prefix: String,
    pub(super) login: Option<(String, String)>,
    pub(super) tls: Option<Arc<ClientConfig>>,
}

impl Broker {
    /// No error repeats the URL, which someone may have put a password in.
    pub fn new(url: &str, credentials: &Credentials) -> anyhow::Result<Self> {
        let (is_encrypted, rest) = match url.split_once("://") {
            Some(("mqtt", rest)) => (false, rest),
            Some(("mqtts", rest)) => (true, rest),
            _ => bail!("the broker's URL does not start with mqtt:// or mqtts://. {FORM}"),
        };
        let (user, rest) = rest
            .rsplit_once('@')
            .map_or((None, rest), |(user, rest)| (Some(user), rest));
        ensure!(
            user.is_none_or(|user| !user.contains(':')),
            "the broker's URL holds a password, which every user of this computer can read there. Put it in {PASSWORD_VARIABLE} or give --password-file"
        );
        ensure!(
            printable(url) == url && url.len() <= LONGEST_FIELD,
            "the broker's URL is too long or holds a control character. {FORM}"
        );
        let (address, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let is_bare_ipv6 = address.ends_with(']');
        let with_port = if is_bare_ipv6 {
            None
        } else {
            address.rsplit_once(':')
        };
        let (host, port) = match with_port {
            Some((host, port)) => (
                host,
                port.parse()
                    .ok()
                    .filter(|&port| port > 0)
                    .with_context(|| {
                        format!("the broker's port is not a number from 1 to 65535. {FORM}")
                    })?,
            ),
            None => (address, if is_encrypted { TLS_PORT } else { PLAIN_PORT }),
        };
        ensure!(
            !host.is_empty() && user != Some(""),
            "the broker's URL lacks its host or its user. {FORM}"
        );
        let prefix = Some(prefix.trim_matches('/'))
            .filter(|prefix| !prefix.is_empty())
            .unwrap_or("bedside");
        ensure!(
            !prefix.contains(['+', '#']) && !prefix.starts_with('$'),
            "the prefix in the broker's URL cannot hold + or #, or start with $. Choose another"
        );
        ensure!(
            is_encrypted || (credentials.ca_file.is_none() && credentials.cert_file.is_none()),
            "certificates are given, and mqtt:// would not use them. Write mqtts://"
        );
        ensure!(
            user.is_some() || credentials.password_file.is_none(),
            "--password-file needs a user. {FORM}"
        );
        Ok(Self {
            host: host.trim_matches(['[', ']']).into(),
            port,
            prefix: prefix.into(),
            login: user
                .map(|user| anyhow::Ok((user.into(), credentials.password()?)))
                .transpose()?,
            tls: is_encrypted.then(|| tls::config(credentials)).transpose()?,
        })
    }

    /// What a user must know about a link that others could read or forge.
    pub fn warning(&self) -> Option<String> {
        let is_here = self.host == "localhost"
            || self
                .host
                .parse::<IpAddr>()
                .is_ok_and(|address| address.is_loopback());
        (self.tls.is_none() && !is_here).then(|| {
            format!("the link to {} is not encrypted, so patients' data and any password can be read or forged on the way. Use mqtts://", self.host)
        })
    }

    /// `HOST:PORT/PREFIX`.
    pub fn label(&self) -> String {
        format!("{}:{}/{}", self.host, self.port, self.prefix)
    }

    /// `bed` may be the wildcard `+`.
    pub fn topic(&self, bed: &str, topic: Topic) -> String {
        format!("{}/{bed}/{}", self.prefix, topic.name())
    }

    pub(super) fn split_topic<'a>(&self, topic: &'a str) -> Option<(&'a str, Topic)> {
        let (bed, name) = topic
            .strip_prefix(&self.prefix)?
            .strip_prefix('/')?
            .split_once('/')?;
        Some((bed, Topic::parse(name)?))
    }
}

impl Credentials {
    fn password(&self) -> anyhow::Result<String> {
        let password = match &self.password_file {
            Some(path) => read_text(path)?
                .lines()
                .next()
                .unwrap_or_default()
                .to_string(),
            None => std::env::var(PASSWORD_VARIABLE).unwrap_or_default(),
        };
        ensure!(
            password.len() <= LONGEST_FIELD,
            "the password has over {LONGEST_FIELD} bytes. Check that the right file is named"
        );
        Ok(password)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn broker(url: &str) -> Result<Broker, String> {
        Broker::new(url, &Credentials::default()).map_err(|error| error.to_string())
    }

    #[test]
    fn a_url_has_its_defaults_and_only_another_machine_draws_a_warning() {
        for (url, label, warns) in [
            ("mqtt://localhost", "localhost:1883/bedside", false),
            ("mqtt://[::1]", "::1:1883/bedside", false),
            (
                "mqtt://bed4@127.0.0.2:99/site/ward-3/",
                "127.0.0.2:99/site/ward-3",
                false,
            ),
            ("mqtt://broker.example", "broker.example:1883/bedside", true),
        ] {
            let broker = broker(url).unwrap();
            assert_eq!(
                (broker.label().as_str(), broker.warning().is_some()),
                (label, warns)
            );
        }
    }

    #[test]
    fn a_bad_url_is_refused_and_never_repeated() {
        for url in [
            "secret",
            "http://secret",
            "mqtt://u:secret@h",
            "mqtt://u:se/cret@h",
            "mqtt://h:secret",
            "mqtt://",
            "mqtt://h/#",
        ] {
            assert!(!broker(url).err().unwrap().contains("cret"), "{url}");
        }
    }
}
