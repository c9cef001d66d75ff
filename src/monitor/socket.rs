//! The Unix sockets through which running monitors are reached. Only their own user can.

use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use rustix::process::geteuid;

use crate::formats::InputError;

/// Names another folder for the sockets.
const FOLDER_VARIABLE: &str = "BEDSIDE_RUNTIME_DIR";
/// The sockets that `attach` uses, and those that stations do.
const EXTENSION: &str = "sock";
const STATION_EXTENSION: &str = "bed";
/// A socket's whole path is limited to about 100 bytes.
const LONGEST_NAME: usize = 32;

/// A monitor's socket. Dropping it removes the name.
pub struct Socket {
    pub name: String,
    pub listener: UnixListener,
    path: PathBuf,
}

impl Drop for Socket {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// It is under /tmp because the per-login runtime folder vanishes when the SSH link drops.
fn folder() -> Result<PathBuf, InputError> {
    let user = geteuid().as_raw();
    let path = std::env::var_os(FOLDER_VARIABLE).map_or_else(|| format!("/tmp/bedside-{user}").into(), PathBuf::from);
    let remedy = format!("Remove it, or name a private folder in {FOLDER_VARIABLE}");
    let metadata = DirBuilder::new().recursive(true).mode(0o700).create(&path).and_then(|()| path.symlink_metadata());
    match metadata {
        Ok(metadata) if metadata.is_dir() && metadata.uid() == user && metadata.mode() & 0o077 == 0 => Ok(path),
        Ok(_) => Err(InputError::new(&path, "the folder for monitors' sockets is not private to you", remedy)),
        Err(error) => {
            Err(InputError::new(&path, format!("the folder for monitors' sockets cannot be made: {error}"), remedy))
        }
    }
}

fn listed(extension: &str) -> Result<Vec<PathBuf>, InputError> {
    let folder = folder()?;
    let paths = folder.read_dir().map_err(|error| InputError::io(&folder, &error))?.flatten().map(|entry| entry.path());
    Ok(paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect())
}

fn file_name(name: &str) -> String {
    name.chars().map(|c| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' }).take(LONGEST_NAME).collect()
}

/// The sockets for stations, with those of dead monitors.
pub fn beds() -> Result<Vec<PathBuf>, InputError> {
    listed(STATION_EXTENSION)
}

/// The bed's name, as far as the path of its socket keeps it, and its run.
pub fn bed_and_run(path: &Path) -> Option<(&str, &str)> {
    path.file_stem()?.to_str()?.rsplit_once('.')
}

pub fn listen_for_stations(bed: &str, run: &str) -> Result<Socket, InputError> {
    bind(bed.into(), folder()?.join(format!("{}.{run}.{STATION_EXTENSION}", file_name(bed))))
}

/// The names of the monitors that are running. The sockets of dead ones are removed.
pub fn running() -> Result<Vec<String>, InputError> {
    let mut names = Vec::new();
    for path in listed(EXTENSION)? {
        match UnixStream::connect(&path) {
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => drop(fs::remove_file(&path)),
            _ => names.extend(path.file_stem().map(|name| name.to_string_lossy().into_owned())),
        }
    }
    names.sort();
    Ok(names)
}

/// Takes `wanted` as the name, with a number added if a running monitor has it.
pub fn listen(wanted: &str) -> Result<Socket, InputError> {
    let wanted = file_name(wanted);
    let (mut taken, folder) = (running()?, folder()?);
    loop {
        let mut names = [wanted.clone()].into_iter().chain((2..).map(|number| format!("{wanted}-{number}")));
        let name = names.find(|name| !name.is_empty() && !taken.contains(name)).unwrap_or_default();
        let path = folder.join(&name).with_extension(EXTENSION);
        match bind(name.clone(), path.clone()) {
            // Another monitor has started at the same moment.
            Err(_) if path.exists() => taken.push(name),
            outcome => return outcome,
        }
    }
}

fn bind(name: String, path: PathBuf) -> Result<Socket, InputError> {
    let listener = UnixListener::bind(&path)
        .and_then(|listener| fs::set_permissions(&path, Permissions::from_mode(0o600)).map(|()| listener));
    let listener = listener.map_err(|error| {
        InputError::new(
            &path,
            format!("the monitor's socket cannot be made: {error}"),
            format!("Name a private folder with a short path in {FOLDER_VARIABLE}"),
        )
    })?;
    Ok(Socket { name, listener, path })
}

/// `name` must be one that [`running`] gave.
pub fn connect(name: &str) -> Result<UnixStream, InputError> {
    let path = folder()?.join(name).with_extension(EXTENSION);
    UnixStream::connect(&path).map_err(|error| {
        InputError::new(
            &path,
            format!("the monitor does not answer: {error}"),
            "It has just ended; start another with `bedside monitor`",
        )
    })
}
