//! Opens a monitor's sockets, and connects to another's.

use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use super::listening::Socket;
use super::names::{
    FOLDER_VARIABLE, STATION_EXTENSION, Service, bed_label, file_name, folder, live_names,
    lock_names, remove_dead, remove_dead_namesakes,
};
use crate::formats::InputError;
use crate::monitor::state_folder::LONGEST_LOCK_WAIT;

/// The new run takes the place of the bed's dead ones.
pub fn listen_for_stations(bed: &str, run: &str) -> Result<Socket, InputError> {
    let path = folder()?.join(format!("{}.{run}.{STATION_EXTENSION}", bed_label(bed)));
    // Until it listens it refuses visitors as a dead one does.
    let _lock = lock_names(LONGEST_LOCK_WAIT);
    let socket = bind(bed.into(), path)?;
    remove_dead_namesakes(bed);
    Ok(socket)
}

/// Takes `wanted` as the name, with a number added if a running monitor has it.
pub fn listen(service: Service, wanted: &str) -> Result<Socket, InputError> {
    let wanted = file_name(wanted);
    let _lock = lock_names(LONGEST_LOCK_WAIT);
    remove_dead(service)?;
    let mut taken = live_names(service)?;
    let folder = folder()?;
    loop {
        let mut names = [wanted.clone()]
            .into_iter()
            .chain((2..).map(|number| format!("{wanted}-{number}")));
        let name = names
            .find(|name| !name.is_empty() && !taken.contains(name))
            .unwrap_or_default();
        let path = folder.join(&name).with_extension(service.extension());
        match bind(name.clone(), path.clone()) {
            // Another monitor has started at the same moment.
            Err(_) if path.exists() => taken.push(name),
            outcome => return outcome,
        }
    }
}

fn bind(name: String, path: PathBuf) -> Result<Socket, InputError> {
    Socket::bind(name, path.clone()).map_err(|error| {
        InputError::new(
            &path,
            format!("the monitor's socket cannot be made: {error}"),
            format!("Name a private folder with a short path in {FOLDER_VARIABLE}"),
        )
    })
}

/// `name` must be one that [`running`] gave.
pub fn connect(service: Service, name: &str) -> Result<UnixStream, InputError> {
    let path = folder()?.join(name).with_extension(service.extension());
    UnixStream::connect(&path).map_err(|error| {
        InputError::new(
            &path,
            format!("the monitor does not answer: {error}"),
            "It has just ended; start another with `bedside monitor`",
        )
    })
}
