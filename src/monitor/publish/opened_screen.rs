//! The bed's end of a screen that a station has opened. It passes lines on, and reads none of them.

use std::io::{self, BufRead, BufReader, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::Duration;

use super::reporter::Reporter;
use crate::monitor::Handle;
use crate::network::FromScreen;

/// A whole picture goes in parts, so that each is a message of the usual size and an alarm can pass between them.
const PART_BYTES: usize = 4096;
/// A render loop that hangs must not hold up the acknowledgements.
const WRITE_TIMEOUT: Duration = Duration::from_millis(100);

/// Starts a render loop on a socket.
pub type ServeScreen = fn(UnixStream, Handle) -> io::Result<()>;

/// Dropping it ends the render loop.
pub struct OpenedScreen {
    pub visit: u32,
    socket: UnixStream,
}

impl OpenedScreen {
    pub fn open(
        reporter: &Reporter,
        visit: u32,
        serve: ServeScreen,
        tell: impl Fn(FromScreen) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (socket, theirs) = UnixStream::pair()?;
        socket.set_write_timeout(Some(WRITE_TIMEOUT))?;
        serve(theirs, reporter.handle.clone())?;
        let lines = BufReader::new(socket.try_clone()?).lines();
        let identity = reporter.identity.clone();
        let say = move |text| {
            tell(FromScreen {
                bed: identity.bed.clone(),
                run: identity.run.clone(),
                visit,
                text,
            })
        };
        let pass_on = move || {
            for line in lines.map_while(Result::ok) {
                let whole = line + "\n";
                let mut rest = whole.as_str();
                while !rest.is_empty() {
                    let (part, later) = rest.split_at(rest.floor_char_boundary(PART_BYTES));
                    say(Some(part.into()))?;
                    rest = later;
                }
            }
            say(None)
        };
        thread::Builder::new()
            .name("screen out".into())
            .spawn(pass_on)?;
        Ok(Self { visit, socket })
    }

    pub fn hear(&self, line: &str) {
        let _ = (&self.socket).write_all(format!("{line}\n").as_bytes());
    }
}

impl Drop for OpenedScreen {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}
