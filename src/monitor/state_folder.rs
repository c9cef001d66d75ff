//! The folder for what outlives a process: the stays, and a station's history.

use std::fs::{DirBuilder, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub const STATE_VARIABLE: &str = "BEDSIDE_STATE_DIR";
/// A longer name is cut, and told from others by its checksum.
const LONGEST_FILE_NAME: usize = 100;
/// A monitor then starts without the lock, since a frozen program that holds it must not keep a patient unwatched.
pub const LONGEST_LOCK_WAIT: Duration = Duration::from_secs(1);
const LOCK_RETRY: Duration = Duration::from_millis(2);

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
    lock: Option<File>,
}

impl StateFile {
    /// Different names always give different files.
    pub fn path_in(folder: &Path, name: &str, extension: &str) -> PathBuf {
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
        folder.join(format!("{stem}.{extension}"))
    }

    /// The name that the start of a file's name stands for.
    pub fn name_in(stem: &str) -> Option<String> {
        let mut parts = stem.split('%');
        let mut bytes = parts.next()?.as_bytes().to_vec();
        for part in parts {
            let (digits, rest) = part.split_at_checked(2)?;
            bytes.push(u8::from_str_radix(digits, 16).ok()?);
            bytes.extend(rest.as_bytes());
        }
        String::from_utf8(bytes).ok()
    }

    /// `None` if another process has it. In a folder that is read-only, it is still there to be read.
    pub fn claim(path: PathBuf) -> Option<Self> {
        let lock_path = path.with_added_extension("lock");
        let created = private().write(true).create(true).open(&lock_path);
        let lock = created.or_else(|_| File::open(&lock_path)).ok();
        let is_taken = |lock: &File| matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
        (!lock.as_ref().is_some_and(is_taken)).then_some(Self { path, lock })
    }

    /// A file beside this one, which the same claim covers.
    pub const fn beside(path: PathBuf) -> Self {
        Self { path, lock: None }
    }

    /// `None` if there is no such file.
    pub fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
        match std::fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Whether it could be replaced now.
    pub fn check_writable(&self) -> io::Result<()> {
        let new = self.write_new(b"{}")?;
        std::fs::remove_file(new)
    }

    fn write_new(&self, bytes: &[u8]) -> io::Result<PathBuf> {
        let new = self.path.with_added_extension("new");
        let mut file = private()
            .write(true)
            .create(true)
            .truncate(true)
            .open(&new)?;
        file.write_all(bytes)?;
        file.sync_all().map(|()| new)
    }

    /// After a kill or a power cut the file is the old one or the new one, whole.
    pub fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        std::fs::rename(self.write_new(bytes)?, &self.path)?;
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

impl Drop for StateFile {
    /// Closing is not enough while a command that another thread is starting still shares the open file.
    fn drop(&mut self) {
        let _ = self.lock.as_ref().map(File::unlock);
    }
}

/// Keeps other monitors from choosing a name in this folder meanwhile. `None` if that takes too long.
pub fn lock_folder(folder: &Path, patience: Duration) -> Option<File> {
    let folder = File::open(folder).ok()?;
    let deadline = Instant::now() + patience;
    while folder.try_lock().is_err() {
        if Instant::now() >= deadline {
            return None;
        }
        std::thread::sleep(LOCK_RETRY);
    }
    Some(folder)
}

fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.mode(0o600);
    options
}
