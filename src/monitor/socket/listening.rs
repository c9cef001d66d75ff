//! One socket that a monitor listens on. A cleaner of `/tmp` may delete it, so it is made again when it has gone.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::names::lock_names;
use crate::monitor::state_folder::LONGEST_LOCK_WAIT;

/// For its owner alone. systemd-tmpfiles leaves a file with the sticky bit, however old it is.
const MODE: u32 = 0o1600;
const LOOK_EVERY: Duration = Duration::from_secs(1);

struct Bound {
    listener: Arc<UnixListener>,
    inode: u64,
}

impl Bound {
    fn at(path: &Path) -> io::Result<Self> {
        let listener = UnixListener::bind(path)?;
        fs::set_permissions(path, Permissions::from_mode(MODE))?;
        Ok(Self {
            listener: listener.into(),
            inode: path.symlink_metadata()?.ino(),
        })
    }
}

/// `None` once the socket has been given up.
type Shared = Mutex<Option<Bound>>;

fn lock(bound: &Shared) -> MutexGuard<'_, Option<Bound>> {
    bound.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Dropping it removes the name.
pub struct Socket {
    pub name: String,
    path: PathBuf,
    bound: Arc<Shared>,
}

impl Socket {
    /// The caller holds the lock on the names.
    pub(super) fn bind(name: String, path: PathBuf) -> io::Result<Self> {
        let bound = Arc::new(Mutex::new(Some(Bound::at(&path)?)));
        Ok(Self { name, path, bound })
    }

    /// Passes each visitor to `receive`, on a thread that ends with the socket.
    pub fn serve(
        &self,
        receive: impl Fn(UnixStream) -> io::Result<()> + Send + 'static,
    ) -> io::Result<()> {
        let bound = Arc::downgrade(&self.bound);
        let path = self.path.clone();
        let accept = move || {
            while let Some(listener) = present_listener(&bound, &path) {
                let visited = has_visitor(&listener).then(|| listener.accept());
                if visited
                    .is_some_and(|visit| visit.and_then(|(visitor, _)| receive(visitor)).is_err())
                {
                    // Out of files or threads for now.
                    thread::sleep(LOOK_EVERY);
                }
            }
        };
        thread::Builder::new()
            .name("accept".into())
            .spawn(accept)
            .map(drop)
    }

    /// Leaves the name behind, as a kill does.
    pub fn abandon(self) {
        lock(&self.bound).take();
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        // If it was deleted, another monitor may have taken the name.
        let is_own = |bound: Bound| {
            let found = self.path.symlink_metadata();
            found.is_ok_and(|found| found.ino() == bound.inode)
        };
        if lock(&self.bound).take().is_some_and(is_own) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn has_visitor(listener: &UnixListener) -> bool {
    let wait = Timespec::try_from(LOOK_EVERY).unwrap_or_default();
    poll(&mut [PollFd::new(listener, PollFlags::IN)], Some(&wait)) == Ok(1)
}

/// `None` once the socket has been given up.
fn present_listener(bound: &Weak<Shared>, path: &Path) -> Option<Arc<UnixListener>> {
    let shared = bound.upgrade()?;
    let mut guard = lock(&shared);
    let bound = guard.as_mut()?;
    if !path.exists() {
        let _names = lock_names(LONGEST_LOCK_WAIT);
        // The folder is made again too, and is used only if it is still private.
        if super::names::folder().is_ok()
            && let Ok(again) = Bound::at(path)
        {
            *bound = again;
        }
    }
    Some(Arc::clone(&bound.listener))
}
