//! The screen that a terminal draws by itself when its monitor hangs or dies. It has no numbers.

use super::message::Ending;
use crate::monitor::StopReason;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lost {
    /// What quitting now ends the screen with.
    pub ending: Ending,
    headline: &'static str,
    detail: String,
}

impl Lost {
    /// `None` for an ending that someone meant, which needs no alarm.
    pub fn after(ending: &Ending) -> Option<Self> {
        let (headline, detail) = match ending {
            Ending::NotResponding => (
                "monitor not responding",
                "This screen returns if it recovers.".into(),
            ),
            Ending::MonitorGone => (
                "monitor gone",
                "It ended without a word: it was killed, or it crashed.".into(),
            ),
            Ending::MonitorStopped(reason @ StopReason::Failed(_)) => {
                ("monitor failed", format!("It {}.", reason.describe()))
            }
            Ending::MonitorStopped(reason @ StopReason::Signalled) => {
                ("monitor stopped", format!("It {}.", reason.describe()))
            }
            _ => return None,
        };
        Some(Self {
            ending: ending.clone(),
            headline,
            detail,
        })
    }

    /// The whole screen, in ASCII so that any terminal can show it.
    pub fn frame(
        &self,
        (columns, rows): (u16, u16),
        has_colour: bool,
        waited_s: u64,
        reconnects: bool,
    ) -> String {
        let width = usize::from(columns);
        let banner = format!(" *** {} {waited_s} s", self.headline);
        let colour = if has_colour { ";31" } else { "" };
        let mut frame = format!(
            "\x1b[m\x1b[2J\x1b[{}H\x1b[1;7{colour}m{banner:width$.width$}\x1b[m",
            rows.min(2)
        );
        let paragraphs = [
            "",
            "Nobody is being watched, and no alarm can sound. Check the patient.",
            "",
            &self.detail,
            if reconnects {
                "This screen returns when a monitor of this name is running."
            } else {
                ""
            },
            "",
            "q quit",
        ];
        let lines = paragraphs
            .into_iter()
            .flat_map(|text| textwrap::wrap(text, width.saturating_sub(6).max(1)));
        for (row, line) in (3..=rows).zip(lines) {
            frame += &format!(
                "\x1b[{row};6H{}",
                line.replace(|c: char| !c.is_ascii(), "?")
            );
        }
        frame
    }
}
