//! What `bedside bed` and the screen's keys ask of a running monitor. On its socket each is a JSON line.

use std::io::{self, BufReader};
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::Duration;

use crossbeam_channel::bounded;
use serde::{Deserialize, Serialize};

use crate::analysis::{CareArea, Profile};
use crate::monitor::socket::Socket;
use crate::monitor::{Command, Handle};
use crate::network::{read_line, write_message};
use crate::signal::{Entered, Vital};

pub const USUAL_STANDBY_S: f64 = 600.0;
/// A patient who is away for longer is discharged.
pub const LONGEST_STANDBY_S: f64 = 4.0 * 3600.0;
/// A monitor that has not taken a request up within this long is not responding.
const PATIENCE: Duration = Duration::from_secs(10);

/// One end of a limit, as a request has it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum End {
    At(f32),
    Off,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    Status,
    Handover,
    Admit {
        patient: Option<String>,
        profile: Option<Profile>,
        paced: Option<bool>,
        care_area: Option<CareArea>,
    },
    /// What is not given stays as it is. With a label, or with nothing, it also confirms who is in the bed.
    Correct {
        patient: Option<String>,
        profile: Option<Profile>,
        paced: Option<bool>,
    },
    Discharge,
    Standby {
        seconds: f64,
    },
    Resume,
    /// An end that is not given stays as it is.
    Limit {
        vital: Vital,
        low: Option<End>,
        high: Option<End>,
    },
    Acknowledge,
    Note(String),
    TestPage,
    TestSound,
    DropSensors,
    CuffStart,
    CuffStop,
    Enter(Entered),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reply {
    /// Another reply follows, which may take minutes.
    Working(String),
    Done(String),
    Data(serde_json::Value),
    Refused(String),
}

fn answer(socket: &UnixStream, handle: &Handle) -> io::Result<()> {
    socket.set_read_timeout(Some(PATIENCE))?;
    let Some(line) = read_line(&mut BufReader::new(socket)) else {
        return Ok(());
    };
    let Ok(request) = serde_json::from_str(&line) else {
        return write_message(socket, &Reply::Refused("this monitor does not know that request. Start it again with this version of bedside".into()));
    };
    let (asker, replies) = bounded(2);
    handle.send(Command::Ask(request, Some(asker)));
    replies
        .iter()
        .try_for_each(|reply| write_message(socket, &reply))
}

pub fn serve_requests(socket: &Socket, handle: Handle) -> io::Result<()> {
    socket.serve(move |visitor| {
        let handle = handle.clone();
        thread::Builder::new()
            .name("request".into())
            .spawn(move || answer(&visitor, &handle))
            .map(drop)
    })
}

/// The last reply, or `None` if the monitor gives none. `on_working` hears of the earlier ones.
pub fn ask(
    socket: &UnixStream,
    request: &Request,
    mut on_working: impl FnMut(&str),
) -> io::Result<Option<Reply>> {
    socket.set_read_timeout(Some(PATIENCE))?;
    write_message(socket, request)?;
    let mut lines = BufReader::new(socket);
    while let Some(line) = read_line(&mut lines) {
        match serde_json::from_str(&line)? {
            Reply::Working(words) => on_working(&words),
            last => return Ok(Some(last)),
        }
        socket.set_read_timeout(None)?;
    }
    Ok(None)
}
