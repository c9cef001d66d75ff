//! The screen that a terminal draws by itself when its monitor hangs, dies or cannot be reached. It has no numbers.

use std::time::Duration;

use super::message::Ending;
use super::panels::alarm::sound_off;
use crate::monitor::StopReason;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lost {
    /// What quitting now ends the screen with.
    pub ending: Ending,
    headline: &'static str,
    detail: String,
}

#[derive(Clone, Copy)]
pub struct Waiting {
    pub waited_s: u64,
    pub reconnects: bool,
    pub sound_pause_left: Option<Duration>,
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
            Ending::LinkLost(why) => ("link lost", format!("{why}.")),
            _ => return None,
        };
        Some(Self {
            ending: ending.clone(),
            headline,
            detail,
        })
    }

    /// The whole screen, in ASCII so that any terminal can show it.
    pub fn frame(&self, (columns, rows): (u16, u16), has_colour: bool, waiting: Waiting) -> String {
        let width = usize::from(columns);
        let paused = waiting
            .sound_pause_left
            .map(|left| sound_off(left.as_secs_f64()));
        let banner = format!(
            " *** {} {} s   {}",
            self.headline,
            waiting.waited_s,
            paused.unwrap_or_default()
        );
        let colour = if has_colour { ";31" } else { "" };
        let mut frame = format!(
            "\x1b[m\x1b[2J\x1b[{}H\x1b[1;7{colour}m{banner:width$.width$}\x1b[m",
            rows.min(2)
        );
        let (meaning, outlook) = match self.ending {
            Ending::LinkLost(_) => (
                "The patient cannot be seen or heard from here. Have someone at the site check them.",
                "The monitor goes on if it can. This screen keeps trying, and will then show what happened meanwhile.",
            ),
            _ => (
                "Nobody is being watched, and no alarm can sound. Check the patient.",
                if waiting.reconnects {
                    "This screen returns when a monitor of this name is running."
                } else {
                    ""
                },
            ),
        };
        let paragraphs = [
            "",
            meaning,
            "",
            &self.detail,
            outlook,
            "",
            "s pause sound   q quit",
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
