//! The folder for what outlives a process: the stays, and a station's history.

use std::fs::{DirBuilder, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

pub const STATE_VARIABLE: &str = "BEDSIDE_STATE_DIR";
/// A longer name is cut, and told from others by its checksum.
const LONGEST_FILE_NAME: usize = 100;

pub fn state_folder() -> io::Result<PathBuf> {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let from_systemd = || Some(variable("STATE_DIRECTORY")?.split(':').next()?.into());
    let from_xdg = || {
        Some(Path::new(&variable("XDG_STATE_HOME")?).join("bedside"))
            .filter(|path| path.is_absolute())
    };
    let from_home = || Some(Path::new(&variable("HOME")?).join(".local/state/bedside"));
    let folder = variable(STATE_VARIABLE)
        .map(PathBuf::from)
        .or_else(from_systemd)
        .or_else(from_xdg)
        .or_else(from_home);
    let folder = folder.ok_or_else(|| {
        io::Error::other(format!(
            "there is no folder for it; name one in {STATE_VARIABLE}"
        ))
    })?;
    let made = DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&folder);
    made.map_err(|error| {
        io::Error::other(format!(
            "{}: {error}; name another folder in {STATE_VARIABLE}",
            folder.display()
        ))
    })?;
    Ok(folder)
}

/// A file in that folder which one process at a time may write.
pub struct StateFile {
    pub path: PathBuf,
    /// The system lets go of it however the process ends.
    _lock: File,
}

impl StateFile {
    /// Different names always give different files.
    pub fn path_of(name: &str, extension: &str) -> io::Result<PathBuf> {
        let spell = |byte: u8| match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_' => char::from(byte).to_string(),
            _ => format!("%{byte:02x}"),
        };
        let mut stem: String = name.bytes().map(spell).collect();
        if stem.len() > LONGEST_FILE_NAME {
            stem = format!(
                "{}~{:08x}",
                &stem[..LONGEST_FILE_NAME],
                crc32fast::hash(name.as_bytes())
            );
        }
        Ok(state_folder()?.join(format!("{stem}.{extension}")))
    }

    /// `None` if another process has it.
    pub fn claim(path: PathBuf) -> io::Result<Option<Self>> {
        let lock = private()
            .write(true)
            .create(true)
            .open(path.with_added_extension("lock"))?;
        match lock.try_lock() {
            Ok(()) => Ok(Some(Self { path, _lock: lock })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// After a kill or a power cut the file is the old one or the new one, whole.
    pub fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let new = self.path.with_added_extension("new");
        let mut file = private()
            .write(true)
            .create(true)
            .truncate(true)
            .open(&new)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        std::fs::rename(&new, &self.path)?;
        self.sync_folder();
        Ok(())
    }

    pub fn append(&self, bytes: &[u8]) -> io::Result<()> {
        private()
            .append(true)
            .create(true)
            .open(&self.path)?
            .write_all(bytes)
    }

    pub fn remove(&self) -> io::Result<()> {
        match std::fs::remove_file(&self.path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => self.sync_folder(),
        }
        Ok(())
    }

    /// Moves it out of the way under a name that nothing has, and returns that.
    pub fn set_aside(&self) -> io::Result<PathBuf> {
        let mut names =
            (1..).map(|number| self.path.with_added_extension(format!("aside{number}")));
        let aside = names.find(|name| !name.exists()).unwrap_or_default();
        std::fs::rename(&self.path, &aside).map(|()| aside)
    }

    /// Some file systems cannot promise this.
    fn sync_folder(&self) {
        let _ = self
            .path
            .parent()
            .map(|folder| File::open(folder)?.sync_all());
    }
}

fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.mode(0o600);
    options
}
