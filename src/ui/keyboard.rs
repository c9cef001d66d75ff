//! Reads what the terminal sends, and notices when its size changes.

use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::thread;

use crossbeam_channel::Sender;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use signal_hook::consts::SIGWINCH;

use super::input_parser::InputParser;
use super::message::{Answer, CellSize, Input};
use super::owed::Owed;

/// For a serial console that reports no size.
const USUAL_SIZE: (u16, u16) = (80, 24);
/// An escape that nothing follows for this long is the Esc key.
const ESCAPE_WAIT: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 50_000_000,
};
/// Any other sequence that is not whole after this long is noise.
const SEQUENCE_WAIT: Timespec = Timespec {
    tv_sec: 2,
    tv_nsec: 0,
};

/// Columns and rows.
pub fn size() -> (u16, u16) {
    match rustix::termios::tcgetwinsize(io::stdout()) {
        Ok(size) if size.ws_col > 0 && size.ws_row > 0 => (size.ws_col, size.ws_row),
        _ => USUAL_SIZE,
    }
}

pub fn size_input() -> Input {
    let (columns, rows) = size();
    Input::Size(columns, rows)
}

/// SSH passes the window's size in pixels on.
fn cell_by_window() -> Option<CellSize> {
    let size = rustix::termios::tcgetwinsize(io::stdout()).ok()?;
    Some(CellSize {
        width: size.ws_xpixel.checked_div(size.ws_col)?,
        height: size.ws_ypixel.checked_div(size.ws_row)?,
    })
}

/// The channel closes when the terminal has gone.
pub fn spawn(inputs: Sender<Input>, owed: Arc<Owed>) -> io::Result<()> {
    let (resizes, signalled) = UnixStream::pair()?;
    signal_hook::low_level::pipe::register(SIGWINCH, signalled)?;
    let mut keyboard = Keyboard {
        inputs,
        owed,
        resizes,
        parser: InputParser::default(),
        has_told_cell: false,
    };
    let listen = move || while keyboard.turn().is_some() {};
    thread::Builder::new()
        .name("keys".into())
        .spawn(listen)
        .map(drop)
}

struct Keyboard {
    inputs: Sender<Input>,
    owed: Arc<Owed>,
    resizes: UnixStream,
    parser: InputParser,
    /// Whether the terminal has given its cell's size since it last gave its attributes.
    has_told_cell: bool,
}

impl Keyboard {
    /// `None` once the terminal or the screen has gone.
    fn turn(&mut self) -> Option<()> {
        let stdin = io::stdin();
        let wait = if self.parser.is_after_escape() {
            ESCAPE_WAIT
        } else {
            SEQUENCE_WAIT
        };
        let mut watched = [
            PollFd::new(&stdin, PollFlags::IN),
            PollFd::new(&self.resizes, PollFlags::IN),
        ];
        match poll(&mut watched, Some(&wait)) {
            // A link can cut an answer in two, and the next bytes will tell.
            Ok(0) if self.owed.is_answer_coming() && !self.parser.is_empty() => {}
            Ok(0) => return self.parser.give_up().map_or(Some(()), |key| self.pass(key)),
            Ok(_) | Err(Errno::INTR) => {}
            Err(_) => return None,
        }
        let [has_bytes, is_resized] = watched.map(|own| !own.revents().is_empty());
        let mut bytes = [0; 1024];
        if is_resized && self.resizes.read(&mut bytes).is_ok() {
            self.pass(size_input())?;
        }
        if has_bytes {
            let count = match rustix::io::read(&stdin, &mut bytes) {
                Ok(count @ 1..) => count,
                Err(Errno::INTR | Errno::AGAIN) => 0,
                _ => return None,
            };
            for input in self.parser.push(&bytes[..count]) {
                self.pass(input)?;
            }
        }
        Some(())
    }

    fn pass(&mut self, input: Input) -> Option<()> {
        match input {
            Input::Answer(Answer::Ready) => self.owed.note_answer(),
            Input::Answer(Answer::Cell(_)) => self.has_told_cell = true,
            // The size is asked first, and xterm does not tell it.
            Input::Answer(Answer::Attributes { .. }) => {
                if !std::mem::take(&mut self.has_told_cell)
                    && let Some(cell) = cell_by_window()
                {
                    self.inputs.send(Input::Answer(Answer::Cell(cell))).ok()?;
                }
            }
            _ => {}
        }
        self.inputs.send(input).ok()
    }
}
