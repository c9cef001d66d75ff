//! Runs the binary in a folder of its own, and waits on conditions.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, Winsize, tcgetattr, tcsetwinsize};
use serde_json::Value;
use tempfile::TempDir;

/// Only a test that has already failed waits this long.
pub const PATIENCE: Duration = Duration::from_secs(90);
const POLL: Duration = Duration::from_millis(10);
pub const BINARY: &str = env!("CARGO_BIN_EXE_bedside");

/// Returns what `attempt` gives as soon as it succeeds. Its last error explains a failure.
#[track_caller]
pub fn until<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let start = Instant::now();
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(state) => assert!(start.elapsed() < PATIENCE, "gave up waiting:\n{state}"),
        }
        thread::sleep(POLL);
    }
}

pub fn fixture(name: &str) -> String {
    format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// A working folder, which also holds the monitors' sockets.
pub struct Site(TempDir);

impl Site {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::set_permissions(folder.path(), fs::Permissions::from_mode(0o700)).unwrap();
        Self(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        text(&fs::read(self.path(name)).unwrap_or_default())
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// An executable shell script.
    pub fn script(&self, name: &str, body: &str) {
        // A file that this process had open for writing could still be busy when another test forks.
        self.write("script.txt", format!("#!/bin/sh\n{body}\n"));
        let installed = self.program("install").args(["script.txt", name]).status();
        assert!(installed.unwrap().success());
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env("BEDSIDE_RUNTIME_DIR", self.0.path())
            .env("BEDSIDE_STATE_DIR", self.path("state"))
            .env("BEDSIDE_DRILL", self.path("drill"))
            .env("LC_ALL", "C.UTF-8")
            .env_remove("NO_COLOR")
            .stdin(Stdio::null());
        command
    }

    /// The words of `line` are the arguments, with `@name` for a fixture.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(
            line.split_whitespace()
                .map(|word| word.strip_prefix('@').map_or_else(|| word.into(), fixture)),
        );
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    #[track_caller]
    pub fn succeed(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {}", text(&output.stderr));
        text(&output.stdout)
    }

    /// The last line of the output.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(self.succeed(line).lines().last().unwrap()).unwrap()
    }

    #[track_caller]
    pub fn refuse(&self, line: &str, code: i32, parts: &[&str]) {
        let output = self.run(line);
        let message = text(&output.stderr);
        assert!(
            output.status.code() == Some(code) && parts.iter().all(|part| message.contains(part)),
            "{line}: {}: {message}",
            output.status
        );
    }

    /// Starts a simulated device, and returns once its port is there under this name.
    pub fn simulate(&self, link: &str, flags: &str) -> Process {
        let process = Process(
            self.command(&format!("simulate --link {link} {flags}"))
                .stdout(Stdio::null())
                .spawn()
                .unwrap(),
        );
        until(|| {
            if self.path(link).exists() {
                Ok(())
            } else {
                Err(format!("no port for {flags}"))
            }
        });
        process
    }

    pub fn headless(&self, flags: &str) -> Headless {
        Headless::spawn(self.command(&format!("{flags} --headless")))
    }

    pub fn terminal(&self, line: &str) -> Terminal {
        Terminal::spawn(self.command(line))
    }
}

/// Ends a monitor called `night` that a failing test would leave in the background.
pub struct Ward(pub Site);

impl Drop for Ward {
    fn drop(&mut self) {
        if let Ok(mut socket) = UnixStream::connect(self.0.path("night.sock")) {
            let _ = socket
                .write_all(b"{\"glyphs\":\"Ascii\",\"has_colour\":false,\"is_low_bandwidth\":false}\n\"Terminate\"\n");
            let _ = socket
                .set_read_timeout(Some(Duration::from_secs(1)))
                .and_then(|()| socket.read_to_end(&mut Vec::new()));
        }
    }
}

/// A child that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    #[track_caller]
    pub fn exit(&mut self) -> ExitStatus {
        until(|| self.0.try_wait().unwrap().ok_or("still running".into()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

pub struct Headless {
    pub process: Process,
    output: tempfile::NamedTempFile,
}

impl Headless {
    pub fn spawn(mut command: Command) -> Self {
        let output = tempfile::NamedTempFile::new().unwrap();
        Self {
            process: Process(command.stdout(output.reopen().unwrap()).spawn().unwrap()),
            output,
        }
    }

    pub fn lines(&self) -> Vec<Value> {
        fs::read_to_string(self.output.path())
            .unwrap()
            .lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .collect()
    }

    /// The first line that passes the test.
    #[track_caller]
    pub fn line(&self, test: impl Fn(&Value) -> bool) -> Value {
        until(|| {
            self.lines()
                .into_iter()
                .find(&test)
                .ok_or_else(|| format!("{:#?}", self.lines().last()))
        })
    }

    #[track_caller]
    pub fn event(&self, kind: &str) -> Value {
        self.line(|line| line["kind"] == kind)
    }

    #[track_caller]
    pub fn reach(&self, time_s: f64) -> Value {
        self.line(|line| line["kind"] == "vitals" && line["time_s"].as_f64() >= Some(time_s))
    }

    /// Ends the monitor and returns its last line.
    #[track_caller]
    pub fn stop(&mut self, signal: Signal) -> Value {
        self.process.signal(signal);
        assert!(self.process.exit().success());
        self.lines().pop().unwrap()
    }
}

/// The far end of a pseudo-terminal, the near end, and the near end's path.
pub fn pseudo_terminal() -> (File, File, PathBuf) {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
    let path = Path::new(ptsname(&master, Vec::new()).unwrap().to_str().unwrap()).to_owned();
    (
        master.into(),
        rustix::fs::open(
            &path,
            OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC,
            Mode::empty(),
        )
        .unwrap()
        .into(),
        path,
    )
}

/// What nearly every terminal answers, each after its query.
const USUAL_ANSWERS: &[(&str, &str)] = &[("\x1b[5n", "\x1b[0n"), ("\x1b[6n", "\x1b[1;1R")];

/// The program on a terminal, which is 80x24 unless it is large.
pub struct Terminal {
    pub process: Process,
    pub near_end: File,
    /// `None` after a hang-up.
    far_end: Arc<Mutex<Option<File>>>,
    /// It lags the program, even one that has exited, so tests wait for what it should show.
    screen: Arc<Mutex<vt100::Parser>>,
    bells: Arc<AtomicUsize>,
    sixels: Arc<AtomicUsize>,
    bytes: Arc<AtomicUsize>,
}

impl Terminal {
    pub fn spawn(command: Command) -> Self {
        Self::answering(command, USUAL_ANSWERS)
    }

    pub fn large(command: Command) -> Self {
        Self::open(command, USUAL_ANSWERS, 160, 48)
    }

    /// It gives each answer whenever it is sent the query before it.
    pub fn answering(command: Command, answers: &'static [(&str, &str)]) -> Self {
        Self::open(command, answers, 80, 24)
    }

    fn open(
        mut command: Command,
        answers: &'static [(&str, &str)],
        columns: u16,
        rows: u16,
    ) -> Self {
        let (master, near_end, _) = pseudo_terminal();
        tcsetwinsize(
            &master,
            Winsize {
                ws_row: rows,
                ws_col: columns,
                ws_xpixel: 0,
                ws_ypixel: 0,
            },
        )
        .unwrap();
        let end = || near_end.try_clone().unwrap();
        let process = Process(
            command
                .stdin(end())
                .stdout(end())
                .stderr(end())
                .spawn()
                .unwrap(),
        );
        let (far_end, screen) = (
            Arc::new(Mutex::new(Some(master))),
            Arc::new(Mutex::new(vt100::Parser::new(
                rows.try_into().unwrap(),
                columns.try_into().unwrap(),
                0,
            ))),
        );
        let (line, display) = (Arc::downgrade(&far_end), Arc::clone(&screen));
        let bells = Arc::<AtomicUsize>::default();
        let heard = Arc::clone(&bells);
        let sixels = Arc::<AtomicUsize>::default();
        let drawn = Arc::clone(&sixels);
        let bytes = Arc::<AtomicUsize>::default();
        let received = Arc::clone(&bytes);
        thread::spawn(move || {
            let mut buffer = [0; 16_384];
            let mut sequence = Vec::new();
            while let Some(line) = line.upgrade() {
                if let Some(master) = line.lock().unwrap().as_mut() {
                    while poll(
                        &mut [PollFd::new(master, PollFlags::IN)],
                        Some(&Timespec::default()),
                    ) == Ok(1)
                        && let Ok(count) = master.read(&mut buffer)
                    {
                        received.fetch_add(count, Ordering::Relaxed);
                        heard.fetch_add(
                            buffer[..count].iter().filter(|&&byte| byte == 7).count(),
                            Ordering::Relaxed,
                        );
                        for &byte in &buffer[..count] {
                            if byte == 0x1b || sequence.len() > 8 {
                                sequence.clear();
                            }
                            sequence.push(byte);
                            drawn.fetch_add(usize::from(sequence == b"\x1bP"), Ordering::Relaxed);
                            for (_, answer) in
                                answers.iter().filter(|own| sequence == own.0.as_bytes())
                            {
                                // The program may have ended.
                                let _ = master.write_all(answer.as_bytes());
                            }
                        }
                        display.lock().unwrap().process(&buffer[..count]);
                    }
                }
                thread::sleep(POLL);
            }
        });
        Self {
            process,
            near_end,
            far_end,
            screen,
            bells,
            sixels,
            bytes,
        }
    }

    pub fn text(&self) -> String {
        self.screen.lock().unwrap().screen().contents()
    }

    #[track_caller]
    pub fn expect(&self, wanted: &str) -> &Self {
        until(|| {
            if self.text().contains(wanted) {
                Ok(self)
            } else {
                Err(format!("no `{wanted}` in\n{}", self.text()))
            }
        })
    }

    #[track_caller]
    pub fn expect_gone(&self, unwanted: &str) -> &Self {
        until(|| match self.text() {
            text if text.contains(unwanted) => Err(format!("still `{unwanted}` in\n{text}")),
            _ => Ok(self),
        })
    }

    /// How many it has been sent.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    #[track_caller]
    pub fn expect_bell(&self) -> &Self {
        let before = self.bells.load(Ordering::Relaxed);
        until(|| {
            if self.bells.load(Ordering::Relaxed) > before {
                Ok(self)
            } else {
                Err("no bell".into())
            }
        })
    }

    #[track_caller]
    pub fn expect_sixels(&self, least: usize) -> &Self {
        until(|| match self.sixels.load(Ordering::Relaxed) {
            count if count >= least => Ok(self),
            count => Err(format!("{count} sixel pictures in\n{}", self.text())),
        })
    }

    /// Waits until a shell could use the terminal again.
    #[track_caller]
    pub fn expect_restored(&self) -> &Self {
        until(|| {
            let is_taken =
                |screen: &vt100::Screen| screen.alternate_screen() || screen.hide_cursor();
            if !self.reads_lines() || is_taken(self.screen.lock().unwrap().screen()) {
                return Err(format!("not restored:\n{}", self.text()));
            }
            Ok(self)
        })
    }

    fn reads_lines(&self) -> bool {
        tcgetattr(&self.near_end)
            .unwrap()
            .local_modes
            .contains(LocalModes::ICANON | LocalModes::ECHO)
    }

    pub fn press(&self, keys: &str) -> &Self {
        self.far_end
            .lock()
            .unwrap()
            .as_mut()
            .unwrap()
            .write_all(keys.as_bytes())
            .unwrap();
        self
    }

    pub fn hang_up(&self) {
        self.far_end.lock().unwrap().take();
    }
}
