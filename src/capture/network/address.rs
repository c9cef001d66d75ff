//! A port that is written as a URL.

use std::fmt;
use std::io;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

/// Where a Philips monitor listens.
const PHILIPS_PORT: u16 = 24_105;
const SCHEMES: [(&str, Transport); 4] = [
    ("tcp", Transport::Tcp),
    ("rfc2217", Transport::Rfc2217),
    ("udp", Transport::Udp),
    ("listen", Transport::Listen),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Tcp,
    /// Telnet that also sets the far end's serial line.
    Rfc2217,
    Udp,
    /// The device dials us.
    Listen,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub transport: Transport,
    pub host: String,
    pub port: u16,
}

impl Address {
    /// `None` for text that is no URL, and so the path of a serial port.
    pub fn parse(text: &str) -> Result<Option<Self>, String> {
        let Some((scheme, rest)) = text.split_once("://") else {
            return Ok(None);
        };
        let Some(&(_, transport)) = SCHEMES.iter().find(|(name, _)| *name == scheme) else {
            return Err(
                "a port on a network starts with tcp://, rfc2217://, udp:// or listen://".into(),
            );
        };
        let usual_port = (transport == Transport::Udp).then_some(PHILIPS_PORT);
        Self::at(transport, rest, usual_port)
            .map(Some)
            .ok_or(format!(
                "write it as {scheme}://HOST:PORT, with a port from 1 to 65535"
            ))
    }

    /// From `HOST:PORT`, with an IPv6 address in brackets.
    pub fn at(transport: Transport, text: &str, usual_port: Option<u16>) -> Option<Self> {
        let text = text.trim_end_matches('/');
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !text.ends_with(']') => (host, port.parse().ok()?),
            _ => (text, usual_port?),
        };
        let host = host.trim_matches(['[', ']']);
        let is_host = !host.is_empty()
            && host
                .chars()
                .all(|letter| letter.is_ascii_alphanumeric() || ".-_:%".contains(letter));
        (is_host && port > 0).then(|| Self {
            transport,
            host: host.into(),
            port,
        })
    }

    pub fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        Ok((self.host.as_str(), self.port).to_socket_addrs()?.collect())
    }

    pub fn is_this_machine(&self) -> bool {
        self.host == "localhost"
            || self
                .host
                .parse::<IpAddr>()
                .is_ok_and(|address| address.is_loopback())
    }

    /// `HOST:PORT`.
    pub fn place(&self) -> String {
        match self.host.contains(':') {
            true => format!("[{}]:{}", self.host, self.port),
            false => format!("{}:{}", self.host, self.port),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = SCHEMES
            .iter()
            .find(|(_, own)| *own == self.transport)
            .map_or("", |(name, _)| name);
        write!(out, "{scheme}://{}", self.place())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_read_and_only_udp_has_a_usual_port() {
        let read = |text| {
            Address::parse(text)
                .map(|address| address.map(|address| address.to_string()))
                .ok()
        };
        assert_eq!(read("/dev/ttyUSB0"), Some(None));
        assert_eq!(
            read("udp://localhost"),
            Some(Some("udp://localhost:24105".into()))
        );
        assert_eq!(
            read("listen://[::1]:2575"),
            Some(Some("listen://[::1]:2575".into()))
        );
        assert_eq!(
            [
                "tcp://localhost",
                "listen://:2575",
                "tcp://localhost:0",
                "ftp://localhost:1"
            ]
            .map(read),
            [None, None, None, None]
        );
    }
}
