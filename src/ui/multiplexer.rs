//! tmux and screen answer at once for themselves, however slow the SSH link beyond them is.
//! So their answers are held back until that link has sent what the system had queued for it.
//!
//! A query could be passed through tmux, but its answer would be typed into whichever pane is active.

use std::collections::VecDeque;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use crossbeam_channel::{Receiver, Sender, bounded, never};

use super::message::Answer;

/// The backlog is looked at this soon after an answer, and then ever more seldom until it is gone.
const SOONEST_LOOK: Duration = Duration::from_millis(10);
const LATEST_LOOK: Duration = Duration::from_millis(100);
/// People attach to tmux and leave it at any time.
const FIND_EVERY: Duration = Duration::from_secs(2);
const SOCKET_TABLES: [&str; 2] = ["/proc/net/tcp", "/proc/net/tcp6"];
const ESTABLISHED: &str = "01";

/// The bytes that wait for the link, or `None` while no SSH link leads to this terminal.
pub type Backlog = Option<u64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ports {
    client: u16,
    server: u16,
}

impl Ports {
    /// From `SSH_CONNECTION`: the client's address and port, and then the server's.
    fn parse(connection: &str) -> Option<Self> {
        let [_, client, _, server] = Vec::from_iter(connection.split_whitespace())[..] else {
            return None;
        };
        Some(Self {
            client: client.parse().ok()?,
            server: server.parse().ok()?,
        })
    }

    /// Those of the tmux client that was used last, since this process may be older than its link.
    fn of_viewer() -> Option<Self> {
        let Ok(pane) = env::var("TMUX_PANE") else {
            return Self::parse(&env::var("SSH_CONNECTION").ok()?);
        };
        let asked = Command::new("tmux")
            .args(["display-message", "-p", "-t", &pane, "#{client_pid}"])
            .stdin(Stdio::null())
            .output();
        let client: u32 = String::from_utf8(asked.ok()?.stdout)
            .ok()?
            .trim()
            .parse()
            .ok()?;
        let variables = fs::read(format!("/proc/{client}/environ")).ok()?;
        let variables = String::from_utf8_lossy(&variables);
        let mut entries = variables.split('\0');
        Self::parse(entries.find_map(|entry| entry.strip_prefix("SSH_CONNECTION="))?)
    }

    /// What the server has yet to deliver, and what a tunnel on this computer has yet to read.
    fn backlog(self, table: &str) -> Backlog {
        let port = |address: &str| u16::from_str_radix(address.rsplit(':').next()?, 16).ok();
        let queued = |line: &str| {
            let mut fields = line.split_whitespace().skip(1);
            let ends = [port(fields.next()?)?, port(fields.next()?)?];
            let state = fields.next()?;
            let (unsent, unread) = fields.next()?.split_once(':')?;
            let bytes = match ends {
                _ if state != ESTABLISHED => return None,
                _ if ends == [self.server, self.client] => unsent,
                _ if ends == [self.client, self.server] => unread,
                _ => return None,
            };
            u64::from_str_radix(bytes, 16).ok()
        };
        table.lines().filter_map(queued).reduce(u64::saturating_add)
    }
}

/// Looks at the backlog whenever an answer is held, until it is gone.
fn watch(wakes: &Receiver<()>, teller: &Sender<Backlog>) {
    let mut ports = Ports::of_viewer();
    let mut found = Instant::now();
    let mut pause = SOONEST_LOOK;
    loop {
        if found.elapsed() >= FIND_EVERY {
            ports = Ports::of_viewer();
            found = Instant::now();
        }
        let backlog = ports.and_then(|ports| {
            let mut tables = SOCKET_TABLES.iter().flat_map(fs::read_to_string);
            tables.find_map(|table| ports.backlog(&table))
        });
        if teller.send(backlog).is_err() {
            return;
        }
        if backlog.unwrap_or(0) == 0 {
            let _ = wakes.recv_timeout(FIND_EVERY);
            pause = SOONEST_LOOK;
        }
        thread::sleep(pause);
        pause = (2 * pause).min(LATEST_LOOK);
    }
}

#[derive(Default)]
pub struct HeldAnswers {
    backlog: Backlog,
    held: VecDeque<Held>,
    wake: Option<Sender<()>>,
}

struct Held {
    answer: Answer,
    /// The bytes that must leave first. `None` until the backlog is next looked at.
    bytes_ahead: Option<u64>,
}

impl HeldAnswers {
    /// With the backlogs to give to [`Self::release`]. Outside a multiplexer none ever comes, and nothing is held.
    pub fn start() -> io::Result<(Self, Receiver<Backlog>)> {
        if ["TMUX", "STY"]
            .iter()
            .all(|name| env::var_os(name).is_none())
        {
            return Ok((Self::default(), never()));
        }
        let (wake, wakes) = bounded(1);
        let (teller, backlogs) = bounded(1);
        thread::Builder::new()
            .name("backlog".into())
            .spawn(move || watch(&wakes, &teller))?;
        // Until the link has been looked for, there is taken to be one.
        let held = Self {
            backlog: Some(0),
            held: VecDeque::new(),
            wake: Some(wake),
        };
        Ok((held, backlogs))
    }

    /// Gives the answer back if there is no link to wait for.
    pub fn hold(&mut self, answer: Answer) -> Option<Answer> {
        if self.backlog.is_none() {
            return Some(answer);
        }
        self.held.push_back(Held {
            answer,
            bytes_ahead: None,
        });
        if let Some(wake) = &self.wake {
            let _ = wake.try_send(());
        }
        None
    }

    /// Those whose frames have left. At least as much has left as the backlog has fallen by.
    pub fn release(&mut self, backlog: Backlog) -> Vec<Answer> {
        let before = std::mem::replace(&mut self.backlog, backlog).unwrap_or(0);
        let waiting = backlog.unwrap_or(0);
        let left = before.saturating_sub(waiting);
        for held in &mut self.held {
            let ahead = held.bytes_ahead.map(|ahead| ahead.saturating_sub(left));
            held.bytes_ahead = Some(ahead.unwrap_or(waiting));
        }
        let has_left = |held: &mut Held| held.bytes_ahead == Some(0);
        let released = std::iter::from_fn(|| self.held.pop_front_if(has_left));
        released.map(|held| held.answer).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_backlog_is_that_of_the_viewer_s_own_connection() {
        let table = "  sl  local_address rem_address   st tx_queue rx_queue
   0: 00000000:0016 00000000:0000 0A 00000000:00000001 00:00000000
   1: 0100007F:0016 0100007F:C350 01 00000100:00000007 00:00000000
   2: 0100007F:C350 0100007F:0016 01 00000009:00000020 00:00000000
   3: 0100007F:0016 0100007F:C351 01 0000FFFF:00000000 00:00000000";
        let backlog = |connection| Ports::parse(connection)?.backlog(table);
        assert_eq!(backlog("127.0.0.1 50000 127.0.0.1 22"), Some(0x120));
        assert_eq!(backlog("127.0.0.1 50002 127.0.0.1 22"), None);
    }

    #[test]
    fn an_answer_waits_for_what_was_queued_before_it_and_no_longer() {
        let mut answers = HeldAnswers::default();
        assert_eq!(answers.hold(Answer::Ready), Some(Answer::Ready));
        answers.release(Some(0));
        assert_eq!(answers.hold(Answer::Ready), None);
        let released = [500, 300, 900, 700, 600].map(|bytes| answers.release(Some(bytes)).len());
        assert_eq!(released, [0, 0, 0, 0, 1]);
        answers.hold(Answer::Ready);
        assert_eq!(answers.release(None), [Answer::Ready]);
    }
}
