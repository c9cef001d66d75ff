//! Posts transactions to a FHIR server.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use ureq::Agent;
use ureq::http::Uri;

use super::answer;
use super::answer::Answer;
use super::courier::Courier;
use super::delivery::Delivery;
use super::mllp::plain_cause;
use super::queue::Letter;
use crate::capture::{Address, Transport, wall_s};
use crate::formats::read_text;
use crate::network::{Credentials, TOKEN_VARIABLE, https_config};

const FORM: &str = "Write it as https://HOST[:PORT]/PATH";
const CONTENT_TYPE: &str = "application/fhir+json";
const ANSWERING: Duration = Duration::from_secs(30);
const LONGEST_ANSWER_BYTES: u64 = 1 << 20;

/// It has no `Debug` and keeps no token, so that none can reach a log.
#[derive(Clone)]
pub struct FhirServer {
    url: Uri,
    address: Address,
    token_file: Option<PathBuf>,
    agent: Agent,
}

impl FhirServer {
    /// No error repeats the URL, which someone may have put a token in.
    pub fn new(
        url: &str,
        token_file: Option<PathBuf>,
        credentials: &Credentials,
    ) -> anyhow::Result<Self> {
        ensure!(
            !url.contains(['@', '?', '#']),
            "the FHIR server's URL holds a login or a query, which every user of this computer can read there. Put a token in {TOKEN_VARIABLE} or give --token-file"
        );
        let url: Uri = url
            .parse()
            .ok()
            .with_context(|| format!("the FHIR server's URL cannot be read. {FORM}"))?;
        let is_encrypted = url.scheme_str() == Some("https");
        ensure!(
            is_encrypted || url.scheme_str() == Some("http"),
            "the FHIR server's URL does not start with https:// or http://. {FORM}"
        );
        let usual_port = if is_encrypted { 443 } else { 80 };
        let address = url
            .authority()
            .and_then(|place| Address::at(Transport::Tcp, place.as_str(), Some(usual_port)));
        // A redirection or a proxy would take the token and the numbers somewhere that nobody has named.
        let mut config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(ANSWERING));
        if is_encrypted {
            config = config.tls_config(https_config(credentials)?);
        }
        let server = Self {
            url,
            address: address.with_context(|| {
                format!("the FHIR server's URL has no usable host or port. {FORM}")
            })?,
            token_file,
            agent: config.build().into(),
        };
        server.token()?;
        Ok(server)
    }

    fn is_encrypted(&self) -> bool {
        self.url.scheme_str() == Some("https")
    }

    pub(super) fn name(&self) -> String {
        format!("The FHIR server at {}", self.address.place())
    }

    pub(super) fn warning(&self) -> Option<String> {
        let text = format!(
            "the link to {} is not encrypted, so patients' data and any token can be read on the way. Use https://",
            self.address.host
        );
        (!self.is_encrypted() && !self.address.is_this_machine()).then_some(text)
    }

    /// The file is read for each request, so that another program can renew the token.
    fn token(&self) -> anyhow::Result<Option<String>> {
        let text = match &self.token_file {
            Some(path) => read_text(path)?,
            None => std::env::var(TOKEN_VARIABLE).unwrap_or_default(),
        };
        let token = text.lines().next().unwrap_or_default().trim();
        ensure!(
            token.bytes().all(|byte| byte.is_ascii_graphic()),
            "the token has a space or a character that no token has. Give the token alone, on the first line"
        );
        ensure!(
            !token.is_empty() || self.token_file.is_none(),
            "the first line of the token's file is empty. Put the token there"
        );
        Ok((!token.is_empty()).then(|| token.into()))
    }
}

/// A server that has been reached may have failed on this very message.
fn failure(error: ureq::Error) -> Delivery {
    match error {
        ureq::Error::Io(error) => match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
                Delivery::deferred(plain_cause(&error))
            }
            _ => Delivery::Unreachable(plain_cause(&error)),
        },
        ureq::Error::Timeout(_) => Delivery::deferred("it does not answer".into()),
        error => Delivery::Unreachable(error.to_string()),
    }
}

impl Courier for FhirServer {
    fn deliver(&mut self, letter: &Letter) -> Delivery {
        let token = match self.token() {
            Ok(token) => token,
            Err(error) => return Delivery::Unreachable(error.to_string()),
        };
        let mut request = self
            .agent
            .post(&self.url)
            .content_type(CONTENT_TYPE)
            .header("Accept", CONTENT_TYPE);
        if let Some(token) = &token {
            request = request.header("Authorization", format!("Bearer {token}"));
        }
        let mut response = match request.send(&letter.text) {
            Ok(response) => response,
            Err(error) => return failure(error),
        };
        let status = response.status().as_u16();
        let header = |name| Some(response.headers().get(name)?.to_str().ok()?.to_string());
        let retry_after = header("retry-after");
        let date = header("date");
        let body = match response
            .body_mut()
            .with_config()
            .limit(LONGEST_ANSWER_BYTES)
            .lossy_utf8(true)
            .read_to_string()
        {
            Ok(body) => body,
            Err(_) => return Delivery::deferred("its answer is cut short".into()),
        };
        // A server may repeat the token in its complaint.
        let hide = |words: String| {
            token
                .as_ref()
                .map_or(words.clone(), |token| words.replace(token, "(the token)"))
        };
        let wait_s = retry_after.and_then(|text| answer::wait_s(&text, date.as_deref(), wall_s()));
        let answer = Answer {
            status,
            body: &body,
            wait_s,
        };
        match answer.verdict() {
            Delivery::Deferred { why, wait_s } => Delivery::Deferred {
                why: hide(why),
                wait_s,
            },
            Delivery::Refused(why) => Delivery::Refused(hide(why)),
            delivery => delivery,
        }
    }
}
