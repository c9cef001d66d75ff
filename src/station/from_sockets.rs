//! Hears this user's monitors on this machine.

use std::collections::BTreeMap;
use std::io::{self, BufReader};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::feed::{Feed, News, Request};
use crate::monitor::socket;
use crate::network::{Message, Topic, read_line, write_message};
use crate::signal::printable;

const SCAN_EVERY: Duration = Duration::from_millis(500);
/// A monitor that hangs must not hold up the acknowledgements for the others.
const WRITE_TIMEOUT: Duration = Duration::from_millis(100);

/// The socket of each run, and the thread that reads it.
type Links = BTreeMap<String, (UnixStream, JoinHandle<()>)>;

impl Feed {
    /// Every monitor that is running or starts later.
    pub fn from_this_machine() -> anyhow::Result<Self> {
        socket::beds()?;
        let (feed, teller, requests) = Self::new();
        let mut told = Vec::new();
        thread::Builder::new().name("feed".into()).spawn(move || {
            serve(Links::new(), &requests, |links| {
                scan(links, &mut told, &teller)
            })
        })?;
        Ok(feed)
    }

    /// Only these, each with its run.
    pub fn from_sockets(sockets: Vec<(String, UnixStream)>) -> io::Result<Self> {
        let (feed, teller, requests) = Self::new();
        let link = |(run, socket): (String, UnixStream)| {
            Ok((run, listen(socket, "a simulated bed", &teller)?))
        };
        let links = sockets.into_iter().map(link).collect::<io::Result<_>>()?;
        thread::Builder::new().name("feed".into()).spawn(move || {
            serve(links, &requests, |_| {});
            drop(teller);
        })?;
        Ok(feed)
    }
}

fn serve(mut links: Links, requests: &Receiver<Request>, mut scan: impl FnMut(&mut Links)) {
    let mut scan_due = Instant::now();
    loop {
        if Instant::now() >= scan_due {
            scan(&mut links);
            scan_due = Instant::now() + SCAN_EVERY;
        }
        match requests.recv_deadline(scan_due) {
            Ok(Request::Screen { said, .. }) => {
                if let Some((socket, _)) = links.get_mut(&said.run) {
                    let _ = write_message(socket, &said);
                }
            }
            Ok(Request::Acknowledge {
                acknowledgement, ..
            }) => {
                if let Some((socket, _)) = links.get_mut(&acknowledgement.run) {
                    let _ = write_message(socket, &acknowledgement);
                }
            }
            Ok(Request::Forget { bed }) => socket::forget_dead(&bed),
            // A socket loses nothing, and a new one starts with the latest changes.
            Ok(Request::Fetch { .. }) | Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

/// `told` holds the sockets of the last scan, so that a bed which is taken off the screen stays off.
fn scan(links: &mut Links, told: &mut Vec<PathBuf>, teller: &Sender<News>) {
    links.retain(|_, (_, reader)| !reader.is_finished());
    let paths = socket::beds().unwrap_or_default();
    for path in &paths {
        let Some((bed, run)) =
            socket::bed_and_run(path).filter(|(_, run)| !links.contains_key(*run))
        else {
            continue;
        };
        if !told.contains(path) {
            let _ = teller.send(News::Found {
                bed: printable(bed),
                run: printable(run),
            });
        }
        if let Ok(link) =
            socket::connect_to_bed(path).and_then(|socket| listen(socket, bed, teller))
        {
            links.insert(run.into(), link);
        }
    }
    *told = paths;
}

fn listen(
    socket: UnixStream,
    bed: &str,
    teller: &Sender<News>,
) -> io::Result<(UnixStream, JoinHandle<()>)> {
    socket.set_write_timeout(Some(WRITE_TIMEOUT))?;
    let mut input = BufReader::new(socket.try_clone()?);
    let bed = printable(bed);
    let teller = teller.clone();
    let read = move || {
        while let Some(line) = read_line(&mut input) {
            // A topic that this version does not know is a later one's.
            let Some((topic, json)) = line
                .split_once(' ')
                .and_then(|(name, json)| Some((Topic::parse(name)?, json)))
            else {
                continue;
            };
            let news = match Message::parse(topic, json.as_bytes()) {
                Ok(message) => News::Message {
                    message: message.into(),
                    is_retained: false,
                },
                Err(why) => News::Malformed {
                    bed: bed.clone(),
                    why,
                },
            };
            if teller.send(news).is_err() {
                return;
            }
        }
    };
    Ok((
        socket,
        thread::Builder::new()
            .name("socket in".into())
            .spawn(read)?,
    ))
}
