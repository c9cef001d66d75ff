//! Where the sockets lie, what they are called, and which are alive.

use std::fs;
use std::fs::{DirBuilder, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketType};
use rustix::process::geteuid;

use crate::formats::InputError;
use crate::monitor::state_folder::{LONGEST_LOCK_WAIT, lock_folder};
use crate::signal::printable;

/// Names another folder for the sockets.
pub const FOLDER_VARIABLE: &str = "BEDSIDE_RUNTIME_DIR";
/// The sockets that `attach` uses, and those that stations do.
const EXTENSION: &str = "sock";
/// Those that `bedside bed` uses.
const REQUEST_EXTENSION: &str = "ask";
pub const STATION_EXTENSION: &str = "bed";
/// A socket's whole path is limited to about 100 bytes.
const LONGEST_SOCKET_NAME: usize = 32;

/// It is under /tmp because the per-login runtime folder vanishes when the SSH link drops.
pub fn folder() -> Result<PathBuf, InputError> {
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

fn spelt(name: &str, is_kept: fn(&char) -> bool) -> String {
    let spell = |letter| {
        if is_kept(&letter) || letter == '_' {
            letter
        } else {
            '-'
        }
    };
    let mut spelt: String = name.chars().map(spell).collect();
    spelt.truncate(spelt.floor_char_boundary(LONGEST_SOCKET_NAME));
    spelt
}

/// The name that a monitor of this name is listed by.
pub fn file_name(name: &str) -> String {
    spelt(name, |letter| letter.is_alphanumeric())
}

/// The one of the running monitors that a person means. Up to 0.3.0, every letter beyond ASCII was listed as a dash.
pub fn find<'a>(running: &'a [String], typed: &str) -> Option<&'a String> {
    let in_ascii = |name: &str| spelt(name, char::is_ascii_alphanumeric);
    let only = |test: &dyn Fn(&String) -> bool| {
        let fitting = Vec::from_iter(running.iter().filter(|name| test(name)));
        if let [only] = fitting[..] {
            Some(only)
        } else {
            None
        }
    };
    only(&|name| *name == typed)
        .or_else(|| only(&|name| *name == file_name(typed)))
        .or_else(|| only(&|name| in_ascii(name) == typed || *name == in_ascii(typed)))
}

/// A bed's name as a path can hold it. One that must be changed keeps its end, where beds differ, and gains a hash.
pub fn bed_label(bed: &str) -> String {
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

/// Removes the sockets that dead monitors of this name have left.
pub fn forget_dead(bed: &str) {
    let _lock = lock_names(LONGEST_LOCK_WAIT);
    remove_dead_namesakes(bed);
}

pub fn remove_dead_namesakes(bed: &str) {
    let label = bed_label(bed);
    for path in beds().unwrap_or_default() {
        let is_namesake = bed_and_run(&path).is_some_and(|(name, _)| name == label);
        if is_namesake && is_dead(&path) {
            let _ = fs::remove_file(&path);
        }
    }
}

/// What a socket is for.
#[derive(Clone, Copy)]
pub enum Service {
    Screens,
    Requests,
}

impl Service {
    pub(super) const fn extension(self) -> &'static str {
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
pub fn lock_names(patience: Duration) -> Option<File> {
    lock_folder(&folder().ok()?, patience)
}

pub fn remove_dead(service: Service) -> Result<(), InputError> {
    for path in listed(service.extension())? {
        if is_dead(&path) {
            let _ = fs::remove_file(&path);
        }
    }
    Ok(())
}

pub fn live_names(service: Service) -> Result<Vec<String>, InputError> {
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

#[cfg(target_os = "linux")]
fn new_socket() -> rustix::io::Result<OwnedFd> {
    net::socket_with(
        AddressFamily::UNIX,
        SocketType::STREAM,
        net::SocketFlags::CLOEXEC,
        None,
    )
}

/// macOS cannot keep a socket from child processes in the call that makes it.
#[cfg(not(target_os = "linux"))]
fn new_socket() -> rustix::io::Result<OwnedFd> {
    let socket = net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, rustix::io::FdFlags::CLOEXEC).map(|()| socket)
}

/// It never waits, as it would for a frozen monitor whose queue of visitors is full.
pub fn connect_to_bed(path: &Path) -> io::Result<UnixStream> {
    let socket = UnixStream::from(new_socket()?);
    socket.set_nonblocking(true)?;
    net::connect(&socket, &SocketAddrUnix::new(path)?)?;
    socket.set_nonblocking(false).map(|()| socket)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_reaches_the_bed_that_it_names_or_none() {
        let running = ["一号床", "Säng-4", "bed-5"].map(file_name);
        let found = |typed| find(&running, typed).map(String::as_str);
        assert_eq!([found("一号床"), found("二号床")], [Some("一号床"), None]);
        assert_eq!([found("Säng 4"), found("S-ng-4")], [Some("Säng-4"); 2]);
        assert_eq!(found("bed 5"), Some("bed-5"));
    }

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
