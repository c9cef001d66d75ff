//! Opens serial ports, and says why when that fails.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Access, access};
use serde::Serialize;
use serialport::{ClearBuffer, ErrorKind, FlowControl, SerialPort, SerialPortType};

use crate::devices::Parity;
use crate::formats::InputError;

/// How long a read waits, which bounds how long a stop takes.
pub const READ_TIMEOUT: Duration = Duration::from_millis(100);
const LAST_WRITE: Duration = Duration::from_millis(300);
pub const READ_BYTES: usize = 4096;

/// The settings of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Speed {
    pub baud: u32,
    pub parity: Parity,
}

/// A serial line, or a test's stand-in for one.
pub trait Line {
    /// Fills `buffer` with what comes within a short wait. An error means that the line is gone.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize>;

    /// A device that does not listen is not a fault, so this cannot fail.
    fn transmit(&mut self, bytes: &[u8]);

    fn set_speed(&mut self, speed: Speed);

    /// Gives the last bytes a moment to leave.
    fn finish(&mut self) {}

    /// Whether it gives a stethoscope's frames. `None` while that is not known, after a short wait.
    fn is_sound(&mut self) -> io::Result<Option<bool>> {
        Ok(Some(false))
    }

    /// Whether a read gives one message at most, however many are waiting.
    fn is_by_message(&self) -> bool {
        false
    }
}

impl Line for Box<dyn Line + Send> {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.as_mut().receive(buffer)
    }

    fn transmit(&mut self, bytes: &[u8]) {
        self.as_mut().transmit(bytes);
    }

    fn set_speed(&mut self, speed: Speed) {
        self.as_mut().set_speed(speed);
    }

    fn finish(&mut self) {
        self.as_mut().finish();
    }

    fn is_sound(&mut self) -> io::Result<Option<bool>> {
        self.as_mut().is_sound()
    }

    fn is_by_message(&self) -> bool {
        self.as_ref().is_by_message()
    }
}

impl Line for Box<dyn SerialPort> {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.read(buffer) {
            Ok(0) => Err(io::ErrorKind::UnexpectedEof.into()),
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::TimedOut
                        | io::ErrorKind::Interrupted
                        | io::ErrorKind::WouldBlock
                ) =>
            {
                Ok(0)
            }
            outcome => outcome,
        }
    }

    fn transmit(&mut self, bytes: &[u8]) {
        let _ = self.write_all(bytes);
    }

    fn set_speed(&mut self, speed: Speed) {
        // What is on its way out would be garbled, and could then mean anything.
        let _ = self.clear(ClearBuffer::Output);
        // A pseudo-terminal refuses parity, and a line that is gone shows at the next read.
        let _ = self.set_baud_rate(speed.baud);
        let (parity, flow_control) = match speed.parity {
            Parity::None => (serialport::Parity::None, FlowControl::None),
            Parity::Odd => (serialport::Parity::Odd, FlowControl::None),
            Parity::Even => (serialport::Parity::Even, FlowControl::Hardware),
        };
        let _ = self.set_parity(parity);
        let _ = self.set_flow_control(flow_control);
        // Some devices send only to a computer that shows itself ready.
        let _ = self.write_request_to_send(true);
    }

    fn finish(&mut self) {
        const LOOKS: u32 = 30;
        for _ in 0..LOOKS {
            if self.bytes_to_write().unwrap_or(0) == 0 {
                return;
            }
            std::thread::sleep(LAST_WRITE / LOOKS);
        }
        // Closing would wait half a minute for a device that holds the line.
        let _ = self.clear(ClearBuffer::Output);
    }
}

pub fn open(path: &Path, speed: Speed) -> Result<Box<dyn SerialPort>, InputError> {
    if path.is_file() || path.is_dir() {
        return Err(InputError::new(
            path,
            "this is a file, not a serial port",
            "Use `bedside replay` or `bedside analyze` for files",
        ));
    }
    let mut port = serialport::new(path.to_string_lossy(), speed.baud)
        .timeout(READ_TIMEOUT)
        .open()
        .map_err(|error| explain(path, &error))?;
    if speed.parity != Parity::None {
        port.set_speed(speed);
    }
    Ok(port)
}

fn explain(path: &Path, error: &serialport::Error) -> InputError {
    match error.kind {
        _ if !path.exists() => InputError::new(
            path,
            "no such port",
            "Plug the device in; `bedside check` lists the ports",
        ),
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => InputError::new(
            path,
            "permission denied",
            "Join the dialout group with `sudo usermod -aG dialout $USER`, then log in again",
        ),
        // The crate reports a port that is in use as no device.
        ErrorKind::NoDevice => InputError::new(
            path,
            "the port is busy",
            "Close the program that has it; if that is bedside, `bedside attach` shows it",
        ),
        _ => InputError::new(
            path,
            format!("it cannot be opened as a serial port ({error})"),
            "`bedside check` lists the ports",
        ),
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct PortListing {
    pub port: String,
    /// Vendor and product, as `10c4:ea60`.
    pub usb_id: Option<String>,
    pub product: Option<String>,
    pub serial_number: Option<String>,
    /// The link that names the socket which it is plugged into.
    #[serde(skip)]
    pub socket: Option<PathBuf>,
    pub can_open: bool,
    pub problem: Option<String>,
}

/// No port is opened, because opening one resets an Arduino.
pub fn list_ports() -> Vec<PortListing> {
    // The crate panics without this folder, as in some containers.
    if cfg!(target_os = "linux") && Path::new("/sys/class/tty").read_dir().is_err() {
        return Vec::new();
    }
    let describe = |info: serialport::SerialPortInfo| {
        let usb = if let SerialPortType::UsbPort(usb) = info.port_type {
            Some(usb)
        } else {
            None
        };
        let path = Path::new(&info.port_name);
        let kind = match access(path, Access::READ_OK | Access::WRITE_OK) {
            Err(error) => Some(ErrorKind::Io(error.kind())),
            Ok(()) => is_held(path).then_some(ErrorKind::NoDevice),
        };
        let problem = kind
            .map(|kind| explain(path, &serialport::Error::new(kind, "no access")))
            .map(|error| format!("{}. {}", error.cause, error.remedy));
        PortListing {
            usb_id: usb
                .as_ref()
                .map(|usb| format!("{:04x}:{:04x}", usb.vid, usb.pid)),
            product: usb
                .as_ref()
                .and_then(|usb| usb.product.clone().or_else(|| usb.manufacturer.clone())),
            serial_number: usb.and_then(|usb| usb.serial_number),
            socket: socket_of(path),
            can_open: problem.is_none(),
            problem,
            port: info.port_name,
        }
    };
    let mut ports: Vec<PortListing> = serialport::available_ports()
        .unwrap_or_default()
        .into_iter()
        .map(describe)
        .collect();
    ports.sort_by(|a, b| a.port.cmp(&b.port));
    ports
}

/// Linux keeps a link for each socket that has a device in it.
fn socket_of(port: &Path) -> Option<PathBuf> {
    let links = Path::new("/dev/serial/by-path")
        .read_dir()
        .ok()?
        .flatten()
        .map(|entry| entry.path());
    links
        .filter(|link| link.canonicalize().is_ok_and(|target| target == port))
        .min()
}

/// Whether a process that we can see has the port open. Only Linux tells.
fn is_held(path: &Path) -> bool {
    let entries = |folder: &Path| {
        folder
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    entries(Path::new("/proc"))
        .flat_map(|process| entries(&process.join("fd")))
        .any(|link| link.read_link().is_ok_and(|target| target == path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forbidden_port_names_the_group() {
        let error = explain(
            Path::new("/"),
            &serialport::Error::new(ErrorKind::Io(io::ErrorKind::PermissionDenied), ""),
        );
        assert!(error.remedy.contains("dialout"));
    }
}
