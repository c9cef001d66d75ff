//! The far end of a pseudo-terminal, where a simulated device sits.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags, fcntl_setfl};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

/// Dropping it is pulling the plug.
pub struct PseudoPort {
    /// Reads and writes never wait.
    pub master: File,
    pub path: PathBuf,
    link: Option<PathBuf>,
}

impl PseudoPort {
    pub fn open() -> io::Result<Self> {
        let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
        grantpt(&master)?;
        unlockpt(&master)?;
        fcntl_setfl(&master, OFlags::NONBLOCK)?;
        let path = PathBuf::from(ptsname(&master, Vec::new())?.to_string_lossy().as_ref());
        // Raw from the start, or it would echo and mend line ends. Closing it again lets us see a reader come.
        let port = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;
        let mut modes = tcgetattr(&port)?;
        modes.make_raw();
        tcsetattr(&port, OptionalActions::Now, &modes)?;
        Ok(Self {
            master: master.into(),
            path,
            link: None,
        })
    }

    pub fn link(&mut self, link: &Path) -> io::Result<()> {
        std::os::unix::fs::symlink(&self.path, link)?;
        self.link = Some(link.into());
        Ok(())
    }

    pub fn has_reader(&self) -> bool {
        let mut watched = [PollFd::new(&self.master, PollFlags::empty())];
        poll(&mut watched, Some(&Timespec::default())).is_ok()
            && !watched[0].revents().contains(PollFlags::HUP)
    }
}

impl Drop for PseudoPort {
    fn drop(&mut self) {
        if let Some(link) = &self.link {
            let _ = fs::remove_file(link);
        }
    }
}
