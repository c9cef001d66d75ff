//! The Unix sockets through which running monitors are reached. Only their own user can.

use std::fs::{self, DirBuilder, File, Permissions};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use rustix::process::geteuid;

use crate::formats::InputError;
use crate::signal::printable;

/// Names another folder for the sockets.
const FOLDER_VARIABLE: &str = "BEDSIDE_RUNTIME_DIR";
/// The sockets that `attach` uses, and those that stations do.
const EXTENSION: &str = "sock";
/// Those that `bedside bed` uses.
const REQUEST_EXTENSION: &str = "ask";
const STATION_EXTENSION: &str = "bed";
/// A socket's whole path is limited to about 100 bytes.
const LONGEST_SOCKET_NAME: usize = 32;
/// A monitor then starts without the lock, since a frozen program that holds it must not keep a patient unwatched.
const LONGEST_LOCK_WAIT: Duration = Duration::from_secs(1);
const LOCK_RETRY: Duration = Duration::from_millis(2);

/// A monitor's socket. Dropping it removes the name.
pub struct Socket {
    pub name: String,
    pub listener: UnixListener,
    path: Option<PathBuf>,
}

impl Socket {
    /// Leaves the name behind, as a kill does.
    pub fn abandon(mut self) {
        self.path = None;
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if let Some(path) = &self.path {
            let _ = fs::remove_file(path);
        }
    }
}

/// It is under /tmp because the per-login runtime folder vanishes when the SSH link drops.
fn folder() -> Result<PathBuf, InputError> {
    let user = geteuid().as_raw();
    let path = std::env::var_os(FOLDER_VARIABLE)
        .map_or_else(|| format!("/tmp/bedside-{user}").into(), PathBuf::from);
    let remedy = format!("Remove it, or name a private folder in {FOLDER_VARIABLE}");
    let metadata = DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&path)
        .and_then(|()| path.symlink_metadata());
    match metadata {
        Ok(metadata)
            if metadata.is_dir() && metadata.uid() == user && metadata.mode() & 0o077 == 0 =>
        {
            Ok(path)
        }
        Ok(_) => Err(InputError::new(
            &path,
            "the folder for monitors' sockets is not private to you",
            remedy,
        )),
        Err(error) => Err(InputError::new(
            &path,
            format!("the folder for monitors' sockets cannot be made: {error}"),
            remedy,
        )),
    }
}

fn listed(extension: &str) -> Result<Vec<PathBuf>, InputError> {
    let folder = folder()?;
    let paths = folder
        .read_dir()
        .map_err(|error| InputError::io(&folder, &error))?
        .flatten()
        .map(|entry| entry.path());
    Ok(paths
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .collect())
}

/// The name that a monitor of this name is listed by.
pub fn file_name(name: &str) -> String {
    name.chars()
        .map(|c| {
            if c.is_ascii_alphanumeric() || c == '_' {
                c
            } else {
                '-'
            }
        })
        .take(LONGEST_SOCKET_NAME)
        .collect()
}

/// A bed's name as a path can hold it. One that must be changed keeps its end, where beds differ, and gains a hash.
fn bed_label(bed: &str) -> String {
    let fit = printable(bed).replace('/', "-");
    if fit == bed && bed.len() <= LONGEST_SOCKET_NAME {
        return fit;
    }
    let hash = format!(
        "~{:06x}",
        BuildHasherDefault::<DefaultHasher>::default().hash_one(bed) >> 40
    );
    let start = fit.ceil_char_boundary(fit.len().saturating_sub(LONGEST_SOCKET_NAME - hash.len()));
    format!("{}{hash}", &fit[start..])
}

/// The sockets for stations. That of a monitor which nobody meant to end stays, so that every station misses it.
pub fn beds() -> Result<Vec<PathBuf>, InputError> {
    listed(STATION_EXTENSION)
}

/// The bed's name, as far as the path of its socket keeps it, and its run.
pub fn bed_and_run(path: &Path) -> Option<(&str, &str)> {
    path.file_stem()?.to_str()?.rsplit_once('.')
}

/// The new run takes the place of the bed's dead ones.
pub fn listen_for_stations(bed: &str, run: &str) -> Result<Socket, InputError> {
    let path = folder()?.join(format!("{}.{run}.{STATION_EXTENSION}", bed_label(bed)));
    // Until it listens it refuses visitors as a dead one does, so it gets its name after that.
    let unnamed = path.with_extension("new");
    let mut socket = bind(bed.into(), unnamed.clone())?;
    fs::rename(unnamed, &path).map_err(|error| InputError::io(&path, &error))?;
    socket.path = Some(path);
    forget_dead(bed);
    Ok(socket)
}

/// Removes the sockets that dead monitors of this name have left.
pub fn forget_dead(bed: &str) {
    let label = bed_label(bed);
    for path in beds().unwrap_or_default() {
        let is_namesake = bed_and_run(&path).is_some_and(|(name, _)| name == label);
        if is_namesake && is_dead(&path) {
            let _ = fs::remove_file(&path);
        }
    }
}

/// It never waits, as it would for a frozen monitor whose queue of visitors is full.
pub fn connect_to_bed(path: &Path) -> io::Result<UnixStream> {
    let socket = net::socket_with(
        AddressFamily::UNIX,
        SocketType::STREAM,
        SocketFlags::NONBLOCK | SocketFlags::CLOEXEC,
        None,
    )?;
    net::connect(&socket, &SocketAddrUnix::new(path)?)?;
    let socket = UnixStream::from(socket);
    socket.set_nonblocking(false).map(|()| socket)
}

/// What a socket is for.
#[derive(Clone, Copy)]
pub enum Service {
    Screens,
    Requests,
}

impl Service {
    const fn extension(self) -> &'static str {
        match self {
            Self::Screens => EXTENSION,
            Self::Requests => REQUEST_EXTENSION,
        }
    }
}

/// Whether a socket was left by a monitor that has ended.
fn is_dead(path: &Path) -> bool {
    connect_to_bed(path).is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
}

/// Held while dead sockets are removed and while a monitor takes its name. Otherwise the socket that
/// is removed could already be the new monitor's, which nobody could then reach.
fn lock_names(patience: Duration) -> Option<File> {
    let folder = File::open(folder().ok()?).ok()?;
    let deadline = Instant::now() + patience;
    while folder.try_lock().is_err() {
        if Instant::now() >= deadline {
            return None;
        }
        std::thread::sleep(LOCK_RETRY);
    }
    Some(folder)
}

fn remove_dead(service: Service) -> Result<(), InputError> {
    for path in listed(service.extension())? {
        if is_dead(&path) {
            let _ = fs::remove_file(&path);
        }
    }
    Ok(())
}

fn live_names(service: Service) -> Result<Vec<String>, InputError> {
    let paths = listed(service.extension())?;
    let live = paths.iter().filter(|path| !is_dead(path));
    let mut names: Vec<String> = live
        .filter_map(|path| Some(path.file_stem()?.to_string_lossy().into_owned()))
        .collect();
    names.sort();
    Ok(names)
}

/// The names of the monitors that offer it. The sockets of dead ones are removed, unless a monitor is starting.
pub fn running(service: Service) -> Result<Vec<String>, InputError> {
    if let Some(_lock) = lock_names(Duration::ZERO) {
        remove_dead(service)?;
    }
    live_names(service)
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
    let listener = UnixListener::bind(&path).and_then(|listener| {
        fs::set_permissions(&path, Permissions::from_mode(0o600)).map(|()| listener)
    });
    let listener = listener.map_err(|error| {
        InputError::new(
            &path,
            format!("the monitor's socket cannot be made: {error}"),
            format!("Name a private folder with a short path in {FOLDER_VARIABLE}"),
        )
    })?;
    Ok(Socket {
        name,
        listener,
        path: Some(path),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_beds_share_a_label_and_a_label_is_its_own() {
        let long = |number| format!("{number} intensive care unit, north wing, 窓側の病床");
        let names = [
            "一号床",
            "二号床",
            "a/b",
            "a-b",
            "a\nb",
            "a?b",
            "bed 4.1",
            &long(1),
            &long(2),
        ];
        let labels = names.map(bed_label);
        assert_eq!(
            labels
                .iter()
                .collect::<std::collections::BTreeSet<_>>()
                .len(),
            names.len()
        );
        assert!(
            labels
                .iter()
                .all(|label| label.len() <= LONGEST_SOCKET_NAME && bed_label(label) == *label)
        );
        assert_eq!([&labels[0], &labels[6]], ["一号床", "bed 4.1"]);
    }
}
