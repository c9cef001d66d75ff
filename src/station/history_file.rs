//! The history on the disk, so that it outlives the station. Each line is JSON.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Sender, bounded};
use serde::{Deserialize, Serialize};

use super::history::{HistoryLine, MOST_LINES};
use crate::monitor::{StateFile, state_folder};
use crate::signal::{Clock, Priority, printable};

/// A new field needs a default, and an old one keeps its name.
#[derive(Serialize, Deserialize)]
struct StoredLine {
    unix_s: f64,
    bed: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    admitted_utc: Option<String>,
    priority: Priority,
    text: String,
}

pub struct HistoryFile {
    lines: Sender<StoredLine>,
    failure: Arc<Mutex<Option<String>>>,
    thread: JoinHandle<()>,
}

/// What earlier stations left.
pub struct Opened {
    pub lines: Vec<HistoryLine>,
    pub unreadable: usize,
    /// `None` while another station of the same beds is keeping it.
    pub file: Option<HistoryFile>,
}

fn read_lines(path: &std::path::Path) -> io::Result<Vec<String>> {
    let bytes = StateFile::read(path)?.unwrap_or_default();
    Ok(String::from_utf8_lossy(&bytes)
        .lines()
        .map(String::from)
        .collect())
}

/// Keeps only the lines that a station can hold. It also ends a last line that a kill has cut.
fn trim(file: &StateFile) -> io::Result<()> {
    let lines = read_lines(&file.path)?;
    let kept = lines[lines.len().saturating_sub(MOST_LINES)..]
        .iter()
        .filter(|line| serde_json::from_str::<serde_json::Value>(line).is_ok());
    file.replace(
        kept.flat_map(|line| [line, "\n"])
            .collect::<String>()
            .as_bytes(),
    )
}

impl HistoryFile {
    /// `name` tells apart the stations of different wards.
    pub fn open(name: &str, clock: Clock) -> io::Result<Opened> {
        let path = StateFile::path_in(&state_folder()?, name, "history.jsonl");
        let texts = read_lines(&path)?;
        let zero_s = clock.unix_s(0.0).unwrap_or_default();
        let parse = |text: &String| {
            let stored: StoredLine = serde_json::from_str(text).ok()?;
            Some(HistoryLine {
                time_s: stored.unix_s - zero_s,
                bed: stored.bed.as_deref().map(printable),
                admitted_utc: stored.admitted_utc,
                priority: stored.priority,
                text: printable(&stored.text),
            })
        };
        let lines: Vec<HistoryLine> = texts.iter().filter_map(parse).collect();
        let file = StateFile::claim(path).map(Self::start).transpose()?;
        Ok(Opened {
            unreadable: texts.len() - lines.len(),
            lines,
            file,
        })
    }

    fn start(file: StateFile) -> io::Result<Self> {
        trim(&file)?;
        let (lines, unwritten) = bounded::<StoredLine>(MOST_LINES);
        let failure = Arc::<Mutex<Option<String>>>::default();
        let shared = Arc::clone(&failure);
        let write = move || {
            for (count, line) in (1..).zip(unwritten) {
                let text = serde_json::to_string(&line).unwrap_or_default() + "\n";
                let written = file.append(text.as_bytes()).and_then(|()| {
                    if count % MOST_LINES == 0 {
                        trim(&file)
                    } else {
                        Ok(())
                    }
                });
                if let Err(error) = written {
                    *shared.lock().unwrap_or_else(PoisonError::into_inner) =
                        Some(format!("{}: {error}", file.path.display()));
                }
            }
        };
        let thread = thread::Builder::new().name("history".into()).spawn(write)?;
        Ok(Self {
            lines,
            failure,
            thread,
        })
    }

    /// Never waits for the disk. The error says why lines are being lost.
    pub fn store(&self, lines: Vec<HistoryLine>, clock: Clock) -> Result<(), String> {
        for HistoryLine {
            time_s,
            bed,
            admitted_utc,
            priority,
            text,
        } in lines
        {
            let line = StoredLine {
                unix_s: clock.unix_s(time_s).unwrap_or_default(),
                bed,
                admitted_utc,
                priority,
                text,
            };
            self.lines
                .try_send(line)
                .map_err(|_| "the disk does not keep up")?;
        }
        self.failure
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .map_or(Ok(()), Err)
    }

    pub fn finish(self) {
        drop(self.lines);
        let _ = self.thread.join();
    }
}
