//! The history on the disk, so that it outlives the station. Each line is JSON, and a later one may complete an earlier.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Sender, bounded};
use serde::{Deserialize, Serialize};

use super::history::{HistoryEntry, HistoryLine, MOST_LINES};
use crate::monitor::{StateFile, state_folder};
use crate::signal::{Clock, printable};

/// A line is stored up to three times: as it is raised, with its strip and with its length.
const MOST_STORED: usize = 3 * MOST_LINES;

#[derive(Serialize, Deserialize)]
struct StoredLine {
    unix_s: f64,
    #[serde(flatten)]
    entry: HistoryEntry,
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
    pub file: HistoryFile,
}

fn read_lines(path: &Path) -> io::Result<Vec<String>> {
    let bytes = StateFile::read(path)?.unwrap_or_default();
    Ok(String::from_utf8_lossy(&bytes)
        .lines()
        .map(String::from)
        .collect())
}

/// `zero_s` is the Unix time at which this station started.
fn parse(text: &str, zero_s: f64) -> Option<HistoryLine> {
    let StoredLine { unix_s, mut entry } = serde_json::from_str(text).ok()?;
    entry.bed = entry.bed.as_deref().map(printable);
    entry.text = printable(&entry.text);
    if let Some(strip) = &mut entry.strip {
        Arc::make_mut(strip).tidy();
    }
    Some(HistoryLine {
        time_s: unix_s - zero_s,
        entry,
    })
}

/// Keeps only the lines that a station can hold. It also ends a last line that a kill has cut.
fn trim(file: &StateFile) -> io::Result<()> {
    let lines = read_lines(&file.path)?;
    let kept = lines[lines.len().saturating_sub(MOST_STORED)..]
        .iter()
        .filter(|line| serde_json::from_str::<serde_json::Value>(line).is_ok());
    file.replace(
        kept.flat_map(|line| [line, "\n"])
            .collect::<String>()
            .as_bytes(),
    )
}

/// Of several stations of the same beds one writes, and another takes over when that one ends.
struct Writer {
    path: PathBuf,
    claimed: Option<StateFile>,
    written: usize,
}

impl Writer {
    fn claim(&mut self) -> io::Result<()> {
        if self.claimed.is_some() {
            return Ok(());
        }
        self.claimed = StateFile::claim(self.path.clone());
        self.claimed.as_ref().map_or(Ok(()), trim)
    }

    fn write(&mut self, line: &StoredLine) -> io::Result<()> {
        self.claim()?;
        let Some(file) = &self.claimed else {
            return Ok(());
        };
        file.append((serde_json::to_string(line)? + "\n").as_bytes())?;
        self.written += 1;
        if self.written.is_multiple_of(MOST_LINES) {
            trim(file)?;
        }
        Ok(())
    }
}

impl HistoryFile {
    /// `name` tells apart the stations of different wards.
    pub fn open(name: &str, clock: Clock) -> io::Result<Opened> {
        let path = StateFile::path_in(&state_folder()?, name, "history.jsonl");
        let texts = read_lines(&path)?;
        let zero_s = clock.unix_s(0.0).unwrap_or_default();
        let lines = Vec::from_iter(texts.iter().filter_map(|text| parse(text, zero_s)));
        let mut writer = Writer {
            path,
            claimed: None,
            written: 0,
        };
        writer.claim()?;
        Ok(Opened {
            unreadable: texts.len() - lines.len(),
            lines,
            file: Self::start(writer)?,
        })
    }

    fn start(mut writer: Writer) -> io::Result<Self> {
        let (lines, unwritten) = bounded::<StoredLine>(MOST_LINES);
        let failure = Arc::<Mutex<Option<String>>>::default();
        let shared = Arc::clone(&failure);
        let write = move || {
            for line in unwritten {
                if let Err(error) = writer.write(&line) {
                    *shared.lock().unwrap_or_else(PoisonError::into_inner) =
                        Some(format!("{}: {error}", writer.path.display()));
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
        for HistoryLine { time_s, entry } in lines {
            let unix_s = clock.unix_s(time_s).unwrap_or_default();
            self.lines
                .try_send(StoredLine { unix_s, entry })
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::station::history::WardLog;

    #[test]
    fn the_lines_of_every_version_are_read_and_a_later_one_completes_an_earlier() {
        let mut log = WardLog::default();
        for text in include_str!("../../fixtures/history.jsonl").lines() {
            log.insert(parse(text, 1.8e9).unwrap());
        }
        let told = |line: &HistoryLine| {
            (
                line.time_s,
                line.entry.text.clone(),
                line.entry.strip.is_some(),
            )
        };
        assert_eq!(
            Vec::from_iter(log.lines.iter().map(told)),
            [
                (10.0, "Apnea, no airflow for 10 s".into(), false),
                (20.0, "Taken off the station".into(), false),
                (30.0, "Asystole for 6 s".into(), true),
            ]
        );
    }
}
