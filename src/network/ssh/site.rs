//! A computer that is reached by SSH, as a URL names it.

use std::fmt;
use std::net::IpAddr;

const SCHEME: &str = "ssh://";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    pub(super) user: Option<String>,
    pub(super) host: String,
    pub(super) port: Option<u16>,
}

/// `ssh` may paste a host or a user into a shell command of its settings, so only plain ones pass.
fn is_plain(name: &str, marks: &str) -> bool {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || marks.contains(letter);
    !name.is_empty() && !name.starts_with('-') && name.chars().all(is_allowed)
}

impl Site {
    pub fn is_url(text: &str) -> bool {
        text.starts_with(SCHEME)
    }

    /// Reads `ssh://[USER@]HOST[:PORT][/BED]`. The error says what to write instead.
    pub fn parse(url: &str) -> Result<(Self, Option<String>), String> {
        let wrong = |cause: &str| format!("{url}: {cause}. Write ssh://[USER@]HOST[:PORT]");
        let rest = url
            .strip_prefix(SCHEME)
            .ok_or_else(|| wrong("this is no SSH address"))?;
        let (authority, bed) = rest.split_once('/').unwrap_or((rest, ""));
        let (user, address) = match authority.rsplit_once('@') {
            Some((user, address)) => (Some(user), address),
            None => (None, authority),
        };
        let (host, port) = match address.rsplit_once(':') {
            Some((host, port)) if !address.ends_with(']') => (host, Some(port)),
            _ => (address, None),
        };
        let bracketed = host.strip_prefix('[').and_then(|own| own.strip_suffix(']'));
        let is_host = match bracketed {
            Some(address) => address.parse::<IpAddr>().is_ok(),
            None => is_plain(host, ".-_"),
        };
        if user.is_some_and(|user| user.contains(':')) {
            return Err("an SSH address cannot hold a password. Use a key, or let ssh ask".into());
        } else if !is_host {
            return Err(wrong(
                "a host's name has letters, digits, dots and dashes, and starts with no dash",
            ));
        } else if user.is_some_and(|user| !is_plain(user, ".-_@")) {
            return Err(wrong(
                "a user's name has letters, digits, dots and dashes, and starts with no dash",
            ));
        }
        let port = port.map(str::parse::<std::num::NonZeroU16>).transpose();
        let port = port.map_err(|_| wrong("the port must be a number from 1 to 65535"))?;
        let site = Self {
            user: user.map(String::from),
            host: bracketed.unwrap_or(host).into(),
            port: port.map(u16::from),
        };
        let bed = bed.trim_end_matches('/');
        Ok((site, (!bed.is_empty()).then(|| bed.into())))
    }

    pub fn url(&self) -> String {
        format!("{SCHEME}{self}")
    }

    /// The shortest name that tells it from the others, since it stands before each of its beds.
    pub fn label_among(&self, all: &[Self]) -> String {
        let forms: [fn(&Self) -> String; 2] = [Self::first_word, |site| site.host.clone()];
        let is_unique = |form: &fn(&Self) -> String| {
            all.iter().filter(|other| form(other) == form(self)).count() <= 1
        };
        let form = forms.into_iter().find(is_unique);
        form.map_or_else(|| self.to_string(), |form| form(self))
    }

    fn first_word(&self) -> String {
        match self.host.split_once('.') {
            Some((word, _)) if self.host.parse::<IpAddr>().is_err() => word.into(),
            _ => self.host.clone(),
        }
    }

    /// What to type to log in there.
    pub(super) fn login(&self) -> String {
        format!(
            "`ssh {}`",
            if self.port.is_some() {
                self.url()
            } else {
                self.to_string()
            }
        )
    }
}

impl fmt::Display for Site {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(user) = &self.user {
            write!(out, "{user}@")?;
        }
        if self.host.contains(':') {
            write!(out, "[{}]", self.host)?;
        } else {
            write!(out, "{}", self.host)?;
        }
        self.port.map_or(Ok(()), |port| write!(out, ":{port}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_read_and_written_back() {
        for (url, bed) in [
            ("ssh://site", None),
            ("ssh://nurse@site.example:2222/bed4", Some("bed4")),
            ("ssh://[::1]:22/Säng 4/", Some("Säng 4")),
            ("ssh://[::1]/-oProxyCommand=x", Some("-oProxyCommand=x")),
        ] {
            let (site, found) = Site::parse(url).unwrap();
            assert!(url.starts_with(&site.url()), "{site}");
            assert_eq!(found.as_deref(), bed);
        }
    }

    #[test]
    fn no_host_or_user_can_be_an_option_or_a_command() {
        let authorities = [
            "",
            "-oProxyCommand=x",
            "-v",
            "-l@site",
            "a b",
            "a;b",
            "$(x)",
            "`x`@site",
            "a\nb",
            "a%h",
            "[-v]",
            "site:0",
            "site:22x",
            "site:",
            "::1",
            "@site",
        ];
        for authority in authorities {
            assert!(
                Site::parse(&format!("ssh://{authority}/bed")).is_err(),
                "{authority}"
            );
        }
        let refusal = Site::parse("ssh://me:secret@site").unwrap_err();
        assert!(!refusal.contains("secret"));
    }

    #[test]
    fn no_two_sites_share_a_label() {
        let sites = [
            "north.example",
            "a.one",
            "a.two",
            "10.0.0.1",
            "me@b",
            "you@b",
        ]
        .map(|own| Site::parse(&format!("ssh://{own}")).unwrap().0);
        assert_eq!(
            sites.each_ref().map(|site| site.label_among(&sites)),
            ["north", "a.one", "a.two", "10.0.0.1", "me@b", "you@b"]
        );
    }
}
