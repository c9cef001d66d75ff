//! `bedside ssh-end`, which `attach` and `station` run at the far end of an SSH link. It only passes messages on.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, bounded, never, select, tick};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::attach;
use crate::monitor::socket::{self, Service};
use crate::network::ssh::{FromSite, ToSite, Wish};
use crate::network::write_message;
use crate::station::{Feed, Forwarded, Forwarder};
use crate::ui;

const MARK_EVERY: Duration = Duration::from_millis(500);
/// Nothing more is sent into a link that has stood still for this long, since it would all have to
/// cross before the next picture. The monitor has by then logged that its screen does not answer.
const GIVEN_UP: Duration = Duration::from_secs(8);
/// By then the near end has gone, or has connected anew. `sshd` could take hours to notice.
const ABANDONED: Duration = Duration::from_secs(600);
/// The link's own delay may grow, so the quickest answer is forgotten by this much with each one.
const DELAY_DRIFT: Duration = Duration::from_millis(5);
const LONGEST_DELAY: Duration = Duration::from_millis(1500);
const QUEUE: usize = 16;
/// A monitor that hangs must not hold up the marks, by which the near end tells that from a dead link.
const WRITE_TIMEOUT: Duration = Duration::from_millis(100);

/// Times the link by the near end's answers.
struct Marks {
    unseen: VecDeque<Instant>,
    round_trip: Duration,
    delay: Duration,
}

impl Marks {
    fn note_seen(&mut self) {
        if let Some(sent) = self.unseen.pop_front() {
            self.round_trip = sent.elapsed();
            self.delay = (self.delay + DELAY_DRIFT)
                .min(self.round_trip)
                .min(LONGEST_DELAY);
        }
    }

    fn longest_wait(&self) -> Duration {
        self.unseen
            .front()
            .map(Instant::elapsed)
            .unwrap_or_default()
    }

    /// The length of the link's queue.
    fn lag(&self) -> Duration {
        self.round_trip
            .max(self.longest_wait())
            .saturating_sub(self.delay)
    }
}

enum Open {
    Nothing,
    Screen {
        socket: UnixStream,
        outputs: Receiver<Value>,
    },
    Beds {
        feed: Feed,
        forwarder: Forwarder,
    },
}

/// Those that cannot be read are a later version's, and are left out.
fn messages<T: DeserializeOwned + Send + 'static>(
    input: impl BufRead + Send + 'static,
) -> io::Result<Receiver<T>> {
    let (teller, messages) = bounded(QUEUE);
    let read = move || {
        let lines = input.lines().map_while(Result::ok);
        let mut understood = lines.filter_map(|line| serde_json::from_str(&line).ok());
        let _ = understood.try_for_each(|message| teller.send(message));
    };
    thread::Builder::new().name("lines".into()).spawn(read)?;
    Ok(messages)
}

struct FarEnd {
    out: File,
    marks: Marks,
    open: Open,
}

pub fn run() -> anyhow::Result<ExitCode> {
    if io::stdin().is_terminal() {
        // Or the terminal would echo each message, and cut the long ones.
        crossterm::terminal::enable_raw_mode()?;
    }
    let mut end = FarEnd {
        out: ui::own_stdout()?,
        marks: Marks {
            unseen: VecDeque::new(),
            round_trip: Duration::ZERO,
            delay: LONGEST_DELAY,
        },
        open: Open::Nothing,
    };
    // A login script may have left a line unfinished.
    end.out.write_all(b"\n")?;
    end.send(&FromSite::hello())?;
    end.mark()?;
    end.serve(&messages(BufReader::new(io::stdin()))?)?;
    Ok(ExitCode::SUCCESS)
}

impl FarEnd {
    fn serve(&mut self, asked: &Receiver<ToSite>) -> io::Result<()> {
        let ticks = tick(MARK_EVERY);
        while self.marks.longest_wait() < ABANDONED {
            let (outputs, news) = match &self.open {
                Open::Nothing => (never(), never()),
                Open::Screen { outputs, .. } => (outputs.clone(), never()),
                Open::Beds { feed, .. } => (never(), feed.news.clone()),
            };
            select! {
                recv(asked) -> message => match message {
                    Ok(message) => self.answer(message)?,
                    Err(_) => break,
                },
                recv(outputs) -> output => match output {
                    Ok(output) => self.send(&FromSite::Say(output))?,
                    Err(_) => self.close()?,
                },
                recv(news) -> news => match (news, &mut self.open) {
                    (Ok(news), Open::Beds { forwarder, .. }) => {
                        let forwarded = forwarder.forward(news);
                        self.forward(forwarded)?;
                    }
                    _ => self.close()?,
                },
                recv(ticks) -> _ => self.mark()?,
            }
        }
        Ok(())
    }

    fn send(&self, message: &FromSite) -> io::Result<()> {
        write_message(&self.out, message)
    }

    fn forward(&self, all: impl IntoIterator<Item = Forwarded>) -> io::Result<()> {
        let mut all = all.into_iter();
        all.try_for_each(|own| self.send(&FromSite::Say(serde_json::to_value(own)?)))
    }

    fn mark(&mut self) -> io::Result<()> {
        if let Open::Beds { forwarder, .. } = &mut self.open {
            let handover = forwarder.pace(self.marks.lag().as_secs_f64(), MARK_EVERY.as_secs_f64());
            self.forward(handover)?;
        }
        if self.marks.longest_wait() < GIVEN_UP {
            self.marks.unseen.push_back(Instant::now());
            self.send(&FromSite::Mark)
        } else if matches!(self.open, Open::Nothing) {
            Ok(())
        } else {
            self.let_go();
            self.send(&FromSite::Behind)
        }
    }

    fn let_go(&mut self) {
        if let Open::Screen { socket, .. } = std::mem::replace(&mut self.open, Open::Nothing) {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }

    fn close(&mut self) -> io::Result<()> {
        self.let_go();
        self.send(&FromSite::Closed)
    }

    fn answer(&mut self, message: ToSite) -> io::Result<()> {
        match (message, &self.open) {
            (ToSite::Seen, _) => self.marks.note_seen(),
            (ToSite::Open { number, wish }, _) => {
                // The near end is back, though it has yet to reach the marks that were on their way.
                self.marks
                    .unseen
                    .iter_mut()
                    .for_each(|sent| *sent = Instant::now());
                let reply = match self.grant(wish) {
                    Ok(bed) => FromSite::Opened { number, bed },
                    Err(error) => FromSite::Refused {
                        number,
                        why: format!("{error:#}"),
                    },
                };
                self.send(&reply)?;
            }
            // One that has ended or hangs is found out by its silence.
            (ToSite::Say(input), Open::Screen { socket, .. }) => {
                drop(write_message(socket, &input))
            }
            (ToSite::Say(request), Open::Beds { feed, forwarder }) => {
                if let Ok(request) = serde_json::from_value(request) {
                    self.forward(forwarder.fetch(&request))?;
                    feed.ask(request);
                }
            }
            (ToSite::Say(_), Open::Nothing) => {}
        }
        Ok(())
    }

    /// Returns the name of the monitor whose screen it has opened.
    fn grant(&mut self, wish: Wish) -> anyhow::Result<Option<String>> {
        self.let_go();
        let Wish::Screen { bed, greeting } = wish else {
            self.open = Open::Beds {
                feed: Feed::from_this_machine()?,
                forwarder: Forwarder::default(),
            };
            return Ok(None);
        };
        let name = attach::choose(bed.as_deref())?;
        let socket = socket::connect(Service::Screens, &name)?;
        socket.set_write_timeout(Some(WRITE_TIMEOUT))?;
        write_message(&socket, &greeting)?;
        let outputs = messages(BufReader::new(socket.try_clone()?))?;
        self.open = Open::Screen { socket, outputs };
        Ok(Some(name))
    }
}
