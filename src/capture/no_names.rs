//! Keeps HL7 out of a port that was not opened for it, since its bytes would be recorded with the patients' names.

use std::io;

use super::serial::{Line, Speed};

/// The starts of a message, and of its segment on the patient.
const SIGNS: [&[u8; 5]; 2] = [b"MSH|^", b"\rPID|"];

pub struct NoNames {
    line: Box<dyn Line + Send>,
    latest: [u8; 5],
}

impl NoNames {
    pub const fn new(line: Box<dyn Line + Send>) -> Self {
        Self {
            line,
            latest: [0; 5],
        }
    }
}

impl Line for NoNames {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.line.receive(buffer)?;
        for &byte in &buffer[..count] {
            self.latest.rotate_left(1);
            self.latest[4] = byte;
            if SIGNS.contains(&&self.latest) {
                return Err(io::Error::new(
                    io::ErrorKind::InvalidData,
                    "it sends HL7, which needs --device hl7 or --device mindray",
                ));
            }
        }
        Ok(count)
    }

    fn transmit(&mut self, bytes: &[u8]) {
        self.line.transmit(bytes);
    }

    fn set_speed(&mut self, speed: Speed) {
        self.line.set_speed(speed);
    }

    fn finish(&mut self) {
        self.line.finish();
    }

    fn is_sound(&mut self) -> io::Result<Option<bool>> {
        self.line.is_sound()
    }

    fn is_by_message(&self) -> bool {
        self.line.is_by_message()
    }
}
