//! One run of the site's alarm command.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::fs::{Access, access};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, kill_process_group};

const SHELL: &str = "/bin/sh";
/// A command is ended after this long.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// The end of a failed command's error output that is shown.
const COMPLAINT_BYTES: usize = 200;

pub struct CommandRun {
    child: Child,
    /// A file, because a pipe that nobody reads would stall the command, and a closed one kill its children.
    errors: Option<File>,
    started: Instant,
}

impl CommandRun {
    /// `input` must fit a pipe's buffer, so that a command that never reads it holds nothing up.
    pub fn start(command: &str, input: &[u8]) -> io::Result<Self> {
        let errors = tempfile::tempfile().ok();
        let mut child = Command::new(SHELL)
            .args(["-c", command])
            .env_remove("NOTIFY_SOCKET")
            .env_remove(crate::network::PASSWORD_VARIABLE)
            .env_remove(crate::network::TOKEN_VARIABLE)
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(
                errors
                    .as_ref()
                    .and_then(|file| file.try_clone().ok())
                    .map_or_else(Stdio::null, Stdio::from),
            )
            .spawn()?;
        if let Some(mut pipe) = child.stdin.take() {
            // A command need not read its input.
            let _ = pipe.write_all(input);
        }
        Ok(Self {
            child,
            errors,
            started: Instant::now(),
        })
    }

    /// `None` while it runs. The error says why it failed.
    pub fn outcome(&mut self) -> Option<Result<(), String>> {
        let failure = match self.child.try_wait() {
            Ok(Some(status)) if status.success() => return Some(Ok(())),
            Ok(Some(status)) => status.to_string(),
            Ok(None) if self.started.elapsed() < TIME_LIMIT => return None,
            Ok(None) => {
                let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL)
                    .map(|()| self.child.wait());
                format!("it was ended after {} s", TIME_LIMIT.as_secs())
            }
            Err(error) => error.to_string(),
        };
        Some(Err(match self.errors.as_ref().and_then(last_line) {
            Some(complaint) => format!("{failure}: {complaint}"),
            None => failure,
        }))
    }
}

/// Says why a command could never run, as far as that shows without running it.
pub fn check_command(command: &str) -> Result<(), String> {
    let passes = |arguments: &[&str]| {
        let mut shell = Command::new(SHELL);
        shell
            .args(arguments)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        shell
            .status()
            .map(|status| status.success())
            .map_err(|error| format!("{SHELL}: {error}"))
    };
    if command.trim().is_empty() {
        return Err("it is empty. Give a command, or leave it out".into());
    }
    if !passes(&["-n", "-c", command])? {
        return Err("the shell cannot read it. Check its quotes and brackets".into());
    }
    let Some(program) = first_program(command) else {
        return Ok(());
    };
    if program.contains('/') {
        return match access(program, Access::EXEC_OK) {
            Ok(()) if Path::new(program).is_file() => Ok(()),
            Err(Errno::NOENT) => Err(format!("there is no `{program}`. Give its full path")),
            _ => Err(format!(
                "`{program}` is not executable. Try `chmod +x {program}`"
            )),
        };
    }
    if passes(&["-c", r#"command -v -- "$0""#, program])? {
        Ok(())
    } else {
        Err(format!(
            "there is no `{program}` on the PATH. Install it, or give its full path"
        ))
    }
}

/// The word that names what a command runs first. `None` where only running it would tell.
fn first_program(command: &str) -> Option<&str> {
    let command = command.trim_start();
    let word = match command.chars().next()? {
        quote @ ('"' | '\'') => command[1..].split(quote).next()?,
        _ => command
            .split(|c: char| c.is_whitespace() || ";|&".contains(c))
            .next()?,
    };
    let is_plain = !word.is_empty() && !word.contains(|c| "$`~*?[](){}<>=\\\"'#!".contains(c));
    is_plain.then_some(word)
}

fn last_line(file: &File) -> Option<String> {
    let mut bytes = [0; COMPLAINT_BYTES];
    let count = file
        .read_at(
            &mut bytes,
            file.metadata()
                .ok()?
                .len()
                .saturating_sub(COMPLAINT_BYTES as u64),
        )
        .ok()?;
    String::from_utf8_lossy(&bytes[..count])
        .trim()
        .lines()
        .last()
        .map(String::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_that_could_never_run_is_refused_and_any_other_passes() {
        let good = [
            "cat >> paged",
            "read -r page; echo $page",
            "A=1 missing",
            "$HOME/page",
            "(cat)",
            "if true; then :; fi",
            "'/bin/sh' -c :",
            "cat>paged",
        ];
        for command in good {
            assert_eq!(check_command(command), Ok(()), "{command}");
        }
        let bad = [
            ("./no-such-pager now", "no `./no-such-pager`"),
            ("no-such-pager", "on the PATH"),
            ("/etc/passwd", "not executable"),
            ("/tmp", "not executable"),
            ("echo 'open", "quotes"),
            (" ", "empty"),
        ];
        for (command, cause) in bad {
            assert!(
                check_command(command).unwrap_err().contains(cause),
                "{command}"
            );
        }
    }
}
