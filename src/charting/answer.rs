//! What a FHIR server's answer to a transaction means.

use chrono::DateTime;
use serde_json::Value;

use super::delivery::Delivery;

pub struct Answer<'a> {
    pub status: u16,
    pub body: &'a str,
    /// From its `Retry-After`.
    pub wait_s: Option<f64>,
}

/// `Retry-After` is seconds or a time. That is held against the server's own `date` if it gives one, since the clocks may differ.
pub fn wait_s(retry_after: &str, date: Option<&str>, now_unix_s: f64) -> Option<f64> {
    let unix_s =
        |text: &str| Some(DateTime::parse_from_rfc2822(text.trim()).ok()?.timestamp() as f64);
    match retry_after.trim().parse::<u32>() {
        Ok(seconds) => Some(seconds.into()),
        Err(_) => Some(unix_s(retry_after)? - date.and_then(unix_s).unwrap_or(now_unix_s)),
    }
}

/// The words of an OperationOutcome, with the status.
fn words(outcome: &Value, status: u16) -> String {
    let issue = &outcome["issue"][0];
    let reason = issue["diagnostics"]
        .as_str()
        .or(issue["details"]["text"].as_str());
    reason.map_or_else(
        || format!("it answers {status}"),
        |reason| format!("{reason} ({status})"),
    )
}

/// Some servers answer 403 or a redirection for a token that has expired, and a token can be renewed.
const fn may_pass(status: u16) -> bool {
    let is_redirection = status / 100 == 3;
    is_redirection || matches!(status, 401 | 403 | 408 | 429 | 500..)
}

impl Answer<'_> {
    fn failure(&self, outcome: &Value, status: u16) -> Delivery {
        let why = words(outcome, status);
        if may_pass(status) || (200..300).contains(&status) {
            Delivery::Deferred {
                why,
                wait_s: self.wait_s,
            }
        } else {
            Delivery::Refused(why)
        }
    }

    /// Only a transaction's response whose entries have all succeeded shows that the numbers are stored.
    pub fn verdict(&self) -> Delivery {
        let answer: Value = serde_json::from_str(self.body).unwrap_or_default();
        if !(200..300).contains(&self.status) || answer["resourceType"] == "OperationOutcome" {
            return self.failure(&answer, self.status);
        }
        let entries = answer["entry"].as_array().map_or(&[][..], Vec::as_slice);
        // Some servers take a transaction entry by entry.
        let statuses: Option<Vec<u16>> = entries
            .iter()
            .map(|entry| entry["response"]["status"].as_str()?.get(..3)?.parse().ok())
            .collect();
        let statuses = statuses.unwrap_or_default();
        if let Some(position) = statuses
            .iter()
            .position(|status| !(200..300).contains(status))
        {
            return self.failure(
                &entries[position]["response"]["outcome"],
                statuses[position],
            );
        }
        if answer["resourceType"] == "Bundle" && !statuses.is_empty() {
            Delivery::Accepted
        } else {
            // A login page has not stored anything.
            Delivery::deferred(
                "its answer does not say that the numbers are stored; check the URL".into(),
            )
        }
    }
}
