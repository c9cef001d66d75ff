//! RFC 2217: a serial port at the far end of a Telnet connection.

use std::io;

use super::tcp::Connection;
use crate::capture::serial::{Line, Speed};
use crate::devices::Parity;

/// Every command begins with this, and data has it doubled.
const COMMAND: u8 = 0xff;
const BLOCK_START: u8 = 0xfa;
const BLOCK_END: u8 = 0xf0;
const PORT_OPTION: u8 = 0x2c;
/// Binary both ways, no go-ahead, control of the port, and no echo.
const OPENING: [[u8; 2]; 6] = [
    [0xfb, 0],
    [0xfd, 0],
    [0xfb, 3],
    [0xfd, 3],
    [0xfb, PORT_OPTION],
    [0xfe, 1],
];

/// The settings of a port.
const BAUD: u8 = 1;
const DATA_BITS: u8 = 2;
const PARITY: u8 = 3;
const STOP_BITS: u8 = 4;
const CONTROL: u8 = 5;
/// The values of its control.
const NO_FLOW_CONTROL: u8 = 1;
const RTS_AND_CTS: u8 = 3;
const DTR_ON: u8 = 8;
const RTS_ON: u8 = 0x0b;

/// Where the bytes so far have ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Telnet {
    #[default]
    Data,
    Command,
    Option,
    Block,
    CommandInBlock,
}

impl Telnet {
    /// Moves the data to the front, and returns its length.
    pub fn strip(&mut self, bytes: &mut [u8]) -> usize {
        let mut count = 0;
        for position in 0..bytes.len() {
            let byte = bytes[position];
            *self = match (*self, byte) {
                (Self::Data, COMMAND) => Self::Command,
                (Self::Data, _) | (Self::Command, COMMAND) => {
                    bytes[count] = byte;
                    count += 1;
                    Self::Data
                }
                (Self::Command, 0xfb..=0xfe) => Self::Option,
                (Self::Block, COMMAND) => Self::CommandInBlock,
                (Self::CommandInBlock, BLOCK_END) => Self::Data,
                (Self::Command, BLOCK_START) | (Self::Block | Self::CommandInBlock, _) => {
                    Self::Block
                }
                (Self::Command | Self::Option, _) => Self::Data,
            };
        }
        count
    }
}

pub fn doubled(data: &[u8]) -> Vec<u8> {
    data.iter()
        .flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == COMMAND)))
        .collect()
}

fn settings(speed: Speed) -> Vec<u8> {
    let (parity, flow_control) = match speed.parity {
        Parity::None => (1, NO_FLOW_CONTROL),
        Parity::Odd => (2, NO_FLOW_CONTROL),
        Parity::Even => (3, RTS_AND_CTS),
    };
    let setting = |name: u8, value: &[u8]| {
        [
            &[COMMAND, BLOCK_START, PORT_OPTION, name][..],
            &doubled(value),
            &[COMMAND, BLOCK_END],
        ]
        .concat()
    };
    let rest = [
        (DATA_BITS, 8),
        (PARITY, parity),
        (STOP_BITS, 1),
        (CONTROL, flow_control),
        (CONTROL, DTR_ON),
        (CONTROL, RTS_ON),
    ];
    [
        setting(BAUD, &speed.baud.to_be_bytes()),
        rest.map(|(name, value)| setting(name, &[value])).concat(),
    ]
    .concat()
}

pub struct RemotePort {
    connection: Connection,
    telnet: Telnet,
}

impl RemotePort {
    pub fn new(mut connection: Connection, speed: Speed) -> Self {
        connection.transmit(
            &OPENING
                .map(|[verb, option]| [COMMAND, verb, option])
                .concat(),
        );
        connection.transmit(&settings(speed));
        Self {
            connection,
            telnet: Telnet::default(),
        }
    }
}

impl Line for RemotePort {
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.connection.receive(buffer)?;
        Ok(self.telnet.strip(&mut buffer[..count]))
    }

    fn transmit(&mut self, bytes: &[u8]) {
        self.connection.transmit(&doubled(bytes));
    }

    fn set_speed(&mut self, speed: Speed) {
        self.connection.transmit(&settings(speed));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_are_skipped_however_the_bytes_are_cut() {
        let bytes = [
            0xff, 0xfb, 3, 1, 0xff, 0xff, 0xff, 0xfa, 0x2c, 0x65, 0xff, 0xff, 0xf0, 0xff, 0xf0, 2,
        ];
        for size in 1..=bytes.len() {
            let mut telnet = Telnet::default();
            let mut data = Vec::new();
            for piece in bytes.clone().chunks_mut(size) {
                let count = telnet.strip(piece);
                data.extend_from_slice(&piece[..count]);
            }
            assert_eq!(data, [1, 0xff, 2]);
        }
    }

    #[test]
    fn a_speed_is_big_endian_with_its_command_bytes_doubled() {
        let bytes = settings(Speed {
            baud: 0x01ff,
            parity: Parity::Even,
        });
        assert!(bytes.starts_with(&[0xff, 0xfa, 0x2c, 1, 0, 0, 1, 0xff, 0xff, 0xff, 0xf0]));
    }
}
