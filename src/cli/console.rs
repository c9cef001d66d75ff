//! Standard output and standard error, neither of which may be there any more.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressStyle};

use crate::signal::printable;

/// Wrong usage that the argument parser cannot see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Misuse(pub String);

/// Writes a line to standard error.
pub fn say(label: &str, text: &str) {
    let _ = writeln!(io::stderr(), "{label}: {}", printable(text));
}

pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    write(&mut out)?;
    Ok(out.flush()?)
}

pub fn has_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

pub fn has_256_colours() -> bool {
    std::env::var("TERM").is_ok_and(|term| term.contains("256color"))
        || std::env::var_os("COLORTERM").is_some()
}

/// Whether the terminal is worth asking. A multiplexer answers for itself, and not for the terminal that shows it.
pub fn may_have_pixels() -> bool {
    let term = std::env::var("TERM").unwrap_or_default();
    let is_text_only = ["tmux", "screen", "linux", "dumb"]
        .iter()
        .any(|name| term.starts_with(name));
    !is_text_only && std::env::var_os("TMUX").is_none()
}

pub fn is_utf8_locale() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .filter_map(|name| std::env::var(name).ok())
        .find(|value| !value.is_empty());
    locale.is_some_and(|locale| locale.to_lowercase().replace('-', "").contains("utf8"))
}

pub fn require_terminal() -> anyhow::Result<()> {
    anyhow::ensure!(
        io::stdin().is_terminal() && io::stdout().is_terminal(),
        "the monitor needs a terminal. Use `bedside analyze` for files, --headless for ports and the demo, or `ssh -t` over a remote link"
    );
    Ok(())
}

/// The names of the inputs, for a heading.
pub fn title(paths: &[PathBuf]) -> String {
    paths
        .iter()
        .map(|path| {
            printable(
                &path
                    .file_name()
                    .unwrap_or(path.as_os_str())
                    .to_string_lossy(),
            )
        })
        .collect::<Vec<_>>()
        .join(" + ")
}

/// A bar on a terminal, which appears only once the work has proved long.
pub struct Progress(ProgressBar);

impl Progress {
    const STEPS: f64 = 1000.0;
    const DELAY: std::time::Duration = std::time::Duration::from_millis(400);

    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(
            ProgressBar::new(Self::STEPS as u64)
                .with_style(style.progress_chars("#-"))
                .with_finish(indicatif::ProgressFinish::AndClear),
        )
    }

    pub fn set(&self, share: f64) {
        if self.0.elapsed() > Self::DELAY {
            self.0.set_position((share * Self::STEPS) as u64);
        }
    }

    /// Runs `write` with the bar out of its way.
    pub fn around<T>(&self, write: impl FnOnce() -> T) -> T {
        if self.0.position() > 0 {
            self.0.suspend(write)
        } else {
            write()
        }
    }
}
