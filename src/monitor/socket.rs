//! The Unix sockets through which running monitors are reached. Only their own user can.

use std::fs::{self, DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;

use rustix::process::geteuid;

use crate::formats::InputError;

/// Names another folder for the sockets.
const FOLDER_VARIABLE: &str = "BEDSIDE_RUNTIME_DIR";
const EXTENSION: &str = "sock";
/// A socket's whole path is limited to about 100 bytes.
const LONGEST_NAME: usize = 32;

/// A monitor's socket. Dropping it removes the name.
pub struct Door {
    pub name: String,
    pub listener: UnixListener,
    path: PathBuf,
}

impl Drop for Door {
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

/// The names of the monitors that are running. The sockets of dead ones are removed.
pub fn running() -> Result<Vec<String>, InputError> {
    let folder = folder()?;
    let paths = folder.read_dir().map_err(|error| InputError::io(&folder, &error))?.flatten().map(|entry| entry.path());
    let mut names = Vec::new();
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION)) {
        match UnixStream::connect(&path) {
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => drop(fs::remove_file(&path)),
            _ => names.extend(path.file_stem().map(|name| name.to_string_lossy().into_owned())),
        }
    }
    names.sort();
    Ok(names)
}

/// Takes `wanted` as the name, with a number added if a running monitor has it.
pub fn listen(wanted: &str) -> Result<Door, InputError> {
    let wanted: String = wanted
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' })
        .take(LONGEST_NAME)
        .collect();
    let taken = running()?;
    let name = [wanted.clone()]
        .into_iter()
        .chain((2..).map(|number| format!("{wanted}-{number}")))
        .find(|name| !name.is_empty() && !taken.contains(name))
        .unwrap_or_default();
    let path = folder()?.join(&name).with_extension(EXTENSION);
    let listener = UnixListener::bind(&path)
        .and_then(|listener| fs::set_permissions(&path, Permissions::from_mode(0o600)).map(|()| listener));
    let listener = listener.map_err(|error| {
        InputError::new(
            &path,
            format!("the monitor's socket cannot be made: {error}"),
            format!("Name a private folder with a short path in {FOLDER_VARIABLE}"),
        )
    })?;
    Ok(Door { name, listener, path })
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
