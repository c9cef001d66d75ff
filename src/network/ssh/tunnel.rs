//! The link to one site, which notices its own silence and connects again by itself.
//!
//! A silent connection is kept while another is tried, and the first to speak wins. After a short
//! outage that is the old one, and after a long one TCP may wait for minutes where a new one would not.

use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, Select, TryRecvError};
use serde::Serialize;
use serde_json::Value;

use super::failure::Failure;
use super::message::{FromSite, PROTOCOL, ToSite, Wish};
use super::process::{Attempt, Purpose, Ssh};
use super::site::Site;
use crate::signal::printable;

/// The far end speaks at least twice a second.
const SILENCE: Duration = Duration::from_secs(3);
const LOOK_EVERY: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
/// Servers ban those who are refused too often.
const RETRY_AFTER_REFUSAL: Duration = Duration::from_secs(120);
/// Logging in takes about 6 s at 900 bytes a second.
const LONGEST_ATTEMPT: Duration = Duration::from_secs(30);
/// The first attempt may wait for a person to type a password.
const LONGEST_FIRST_ATTEMPT: Duration = Duration::from_secs(120);

#[derive(Debug)]
pub enum TunnelNews {
    /// It is there, or there again, and nothing is open.
    Up,
    /// It has failed, or an attempt to bring it back has.
    Down(String),
    Opened {
        bed: Option<String>,
    },
    Refused(String),
    Said(Value),
    Closed,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Down {
        retry: Instant,
    },
    Idle,
    /// Until the reply with this number, whatever comes is from before and out of date.
    Opening(u32),
    Open,
}

pub struct Tunnel {
    pub site: Site,
    purpose: Purpose,
    phase: Phase,
    /// The connection that has spoken last, and one that may take its place.
    current: Option<Ssh>,
    attempt: Option<Ssh>,
    heard: Instant,
    /// By the wall clock, which goes on while a laptop sleeps.
    pub heard_at: SystemTime,
    openings: u32,
}

impl Tunnel {
    /// It is down until it has connected.
    pub fn new(site: Site, purpose: Purpose) -> Self {
        Self {
            site,
            purpose,
            phase: Phase::Down {
                retry: Instant::now(),
            },
            current: None,
            attempt: None,
            heard: Instant::now(),
            heard_at: SystemTime::now(),
            openings: 0,
        }
    }

    /// Waits for the first connection, for which `ssh` may ask on the terminal. `Up` is then the first news.
    pub fn connect(&mut self) -> Result<(), Failure> {
        let connected = Ssh::start(&self.site, self.purpose, Attempt::First).and_then(|ssh| {
            match ssh.heard.recv_timeout(LONGEST_FIRST_ATTEMPT) {
                Ok(hello) => self.check(&hello).map(|()| ssh),
                Err(error) if error.is_timeout() => Err(self.no_answer()),
                Err(_) => Err(ssh.failure(&self.site)),
            }
        });
        match connected {
            Ok(ssh) => {
                self.current = Some(ssh);
                self.retry_after(SILENCE);
                Ok(())
            }
            Err(failure) => {
                self.fail(&failure);
                Err(failure)
            }
        }
    }

    fn check(&self, first: &FromSite) -> Result<(), Failure> {
        let version = match first {
            FromSite::Hello { protocol, .. } if *protocol == PROTOCOL => return Ok(()),
            FromSite::Hello { version, .. } => printable(version),
            _ => "unknown".into(),
        };
        Err(Failure::lasting(format!(
            "bedside at {} is version {version}, which this one cannot talk to. Update the older of the two",
            self.site
        )))
    }

    fn no_answer(&self) -> Failure {
        Failure::passing(format!("{} does not answer. Check the network", self.site))
    }

    fn retry_after(&mut self, wait: Duration) {
        self.phase = Phase::Down {
            retry: Instant::now() + wait,
        };
    }

    fn fail(&mut self, failure: &Failure) -> TunnelNews {
        self.retry_after(if failure.is_lasting {
            RETRY_AFTER_REFUSAL
        } else {
            RETRY
        });
        TunnelNews::Down(failure.words.clone())
    }

    pub const fn is_up(&self) -> bool {
        !matches!(self.phase, Phase::Down { .. })
    }

    pub fn is_idle(&self) -> bool {
        self.phase == Phase::Idle
    }

    pub fn is_open(&self) -> bool {
        self.phase == Phase::Open
    }

    pub fn open(&mut self, wish: Wish) {
        if let Some(ssh) = &self.current
            && self.is_up()
        {
            self.openings += 1;
            let number = self.openings;
            ssh.send(ToSite::Open { number, wish });
            self.phase = Phase::Opening(number);
        }
    }

    /// Nothing more is heard of what is open.
    pub fn close(&mut self) {
        if self.is_up() {
            self.phase = Phase::Idle;
        }
    }

    /// Nothing is kept for later, because a key or an acknowledgement must not arrive long after it was given.
    pub fn say(&self, message: &impl Serialize) {
        if let (Some(ssh), Ok(message)) = (&self.current, serde_json::to_value(message))
            && self.is_open()
        {
            ssh.send(ToSite::Say(message));
        }
    }

    /// Returns when there may be news, or something in `other`.
    pub fn wait<T>(&self, other: &Receiver<T>) {
        let mut select = Select::new();
        for ssh in self.current.iter().chain(&self.attempt) {
            select.recv(&ssh.heard);
        }
        select.recv(other);
        let _ = select.ready_timeout(LOOK_EVERY);
    }

    /// `None` when there is no more for now.
    pub fn news(&mut self) -> Option<TunnelNews> {
        while let Some(ssh) = &self.current {
            match ssh.heard.try_recv() {
                Ok(message) if let Some(news) = self.hear(&message) => return Some(news),
                Ok(_) => {}
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => {
                    self.current = None;
                    if self.is_up() {
                        self.retry_after(Duration::ZERO);
                        let words = format!("the connection to {} has closed", self.site);
                        return Some(TunnelNews::Down(words));
                    }
                }
            }
        }
        match self.phase {
            Phase::Down { retry } => self.try_again(retry),
            _ if self.heard.elapsed() < SILENCE => None,
            _ => {
                let words = format!("nothing is coming from {}", self.site);
                Some(self.fail(&Failure::passing(words)))
            }
        }
    }

    fn hear(&mut self, message: &FromSite) -> Option<TunnelNews> {
        self.heard = Instant::now();
        if self.is_open() {
            self.heard_at = SystemTime::now();
        }
        if let (FromSite::Mark, Some(ssh)) = (message, &self.current) {
            ssh.send(ToSite::Seen);
        }
        let (phase, news) = match (self.phase, message) {
            (Phase::Down { .. }, _) => {
                self.attempt = None;
                (Phase::Idle, TunnelNews::Up)
            }
            (Phase::Opening(awaited), FromSite::Opened { number, bed }) if *number == awaited => {
                let bed = bed.as_deref().map(printable);
                (Phase::Open, TunnelNews::Opened { bed })
            }
            (Phase::Opening(awaited), FromSite::Refused { number, why }) if *number == awaited => {
                (Phase::Idle, TunnelNews::Refused(printable(why)))
            }
            (Phase::Open, FromSite::Say(said)) => (Phase::Open, TunnelNews::Said(said.clone())),
            (Phase::Open, FromSite::Closed) => (Phase::Idle, TunnelNews::Closed),
            (Phase::Open, FromSite::Behind) => {
                let words = format!("the link to {} is too far behind", self.site);
                return Some(self.fail(&Failure::passing(words)));
            }
            _ => return None,
        };
        self.phase = phase;
        Some(news)
    }

    fn try_again(&mut self, retry: Instant) -> Option<TunnelNews> {
        let ssh = match self.attempt.take() {
            Some(ssh) => ssh,
            None if Instant::now() < retry => return None,
            None => match Ssh::start(&self.site, self.purpose, Attempt::Later) {
                Ok(ssh) => ssh,
                Err(failure) => return Some(self.fail(&failure)),
            },
        };
        let failure = match ssh.heard.try_recv() {
            Ok(hello) if let Err(failure) = self.check(&hello) => failure,
            Ok(hello) => {
                self.current = Some(ssh);
                return self.hear(&hello);
            }
            Err(TryRecvError::Empty) if ssh.started.elapsed() < LONGEST_ATTEMPT => {
                self.attempt = Some(ssh);
                return None;
            }
            Err(TryRecvError::Empty) => self.no_answer(),
            Err(TryRecvError::Disconnected) => ssh.failure(&self.site),
        };
        Some(self.fail(&failure))
    }
}
