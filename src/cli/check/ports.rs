//! The list of serial ports.

use std::io::{self, Write};
use std::path::Path;

use serde_json::json;

use crate::capture::{self, PortListing};
use crate::report::json::write_line;
use crate::signal::printable;

pub fn usb_identity(port: &PortListing) -> String {
    let parts = [&port.usb_id, &port.product, &port.serial_number];
    let parts = Vec::from_iter(parts.into_iter().flatten().map(String::as_str));
    if parts.is_empty() {
        "not USB".into()
    } else {
        printable(&parts.join(" "))
    }
}

/// The serial port that a path leads to.
pub fn listing(path: &Path) -> Option<PortListing> {
    let real = path.canonicalize().ok()?;
    capture::list_ports()
        .into_iter()
        .find(|port| real == Path::new(&port.port))
}

pub fn list(out: &mut dyn Write, as_json: bool) -> io::Result<()> {
    let ports = capture::list_ports();
    if as_json {
        return write_line(out, &json!({"ports": ports}));
    }
    for port in &ports {
        let identity = usb_identity(port);
        writeln!(
            out,
            "{:<16} {identity:<40} {}",
            printable(&port.port),
            port.problem.as_deref().unwrap_or("can be opened")
        )?;
    }
    match ports.iter().max_by_key(|port| port.usb_id.is_some()) {
        Some(port) => writeln!(
            out,
            "\nTest one with `bedside check {}`.",
            printable(&port.port)
        ),
        None => writeln!(
            out,
            "No serial port is found. Plug the device in with a cable that carries data, or practise with `bedside simulate`."
        ),
    }
}
