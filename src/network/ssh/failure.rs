//! Plain words for why `ssh` did not reach bedside at a site.

use super::message::FAR_COMMAND;
use super::site::Site;

/// The exit codes of `ssh` itself, and of a shell that cannot find or run a program.
const SSH_FAILED: i32 = 255;
const NOT_RUNNABLE: [i32; 2] = [126, 127];
const LONGEST_QUOTE: usize = 160;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{words}")]
pub struct Failure {
    /// The cause, and then what to do.
    pub words: String,
    /// Whether a person must mend it. Trying again at once could then get this computer banned.
    pub is_lasting: bool,
}

impl Failure {
    pub(super) const fn passing(words: String) -> Self {
        Self {
            words,
            is_lasting: false,
        }
    }

    pub(super) const fn lasting(words: String) -> Self {
        Self {
            words,
            is_lasting: true,
        }
    }

    /// From how `ssh` ended, and from the last lines that it and the far shell wrote.
    pub(super) fn of(site: &Site, code: Option<i32>, lines: &[String]) -> Self {
        let has = |words: &str| lines.iter().any(|line| line.contains(words));
        let last_line = lines.last().map_or("no reason was given", String::as_str);
        let quote: String = last_line.chars().take(LONGEST_QUOTE).collect();
        let quote = quote.trim_end_matches('.');
        let login = site.login();
        match code {
            Some(SSH_FAILED) if has("Could not resolve hostname") => {
                let words = format!(
                    "the host {} is not known. Check its name, and this computer's network",
                    site.host
                );
                // A name also fails while the network is down.
                Self::passing(words)
            }
            Some(SSH_FAILED) if has("Permission denied") || has("Too many authentication") => {
                Self::lasting(format!(
                    "{site} refused your key or password. Make {login} work first, with a key so that it need not ask"
                ))
            }
            Some(SSH_FAILED) if has("Host key verification failed") => Self::lasting(format!(
                "the host key of {site} is new or has changed. Run {login}, and read what it says"
            )),
            Some(SSH_FAILED) | None => {
                let cause = quote.rsplit(": ").next().unwrap_or(quote);
                Self::passing(format!(
                    "{site} cannot be reached: {cause}. Check its address and the network"
                ))
            }
            Some(code) if NOT_RUNNABLE.contains(&code) => Self::lasting(format!(
                "bedside is not on the PATH at {site}. Install it there, in /usr/local/bin for example"
            )),
            Some(_) if has(FAR_COMMAND) && has("unrecognized subcommand") => {
                Self::lasting(format!(
                    "bedside at {site} is an older version, which cannot be reached in this way. Update it, or log in with {login} and run it there"
                ))
            }
            Some(code) => {
                Self::lasting(format!("bedside at {site} ended with code {code}: {quote}"))
            }
        }
    }
}
