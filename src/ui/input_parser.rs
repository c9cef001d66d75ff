//! Turns a terminal's bytes into keys and answers. Crossterm's parser drops some answers, and takes others for keys.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::message::{Answer, CellSize, Input};

const ESCAPE: u8 = 0x1b;
/// No key or answer is longer.
const LONGEST_SEQUENCE: usize = 256;
/// The attribute of a terminal that draws sixels.
const SIXEL_ATTRIBUTE: u16 = 4;
const PASTE_START: &[u8] = b"\x1b[200~";
const PASTE_END: &[u8] = b"\x1b[201~";

#[derive(Default)]
pub struct InputParser {
    /// The beginning of a sequence whose end has not come.
    pending: Vec<u8>,
    is_pasting: bool,
}

/// What some bytes begin with, and how many of them that takes.
struct Parsed {
    input: Option<Input>,
    length: usize,
}

impl InputParser {
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Input> {
        self.pending.extend(bytes);
        let mut inputs = Vec::new();
        let mut taken = 0;
        while let Some(parsed) = parse(&self.pending[taken..]) {
            match &self.pending[taken..][..parsed.length] {
                PASTE_START => self.is_pasting = true,
                PASTE_END => self.is_pasting = false,
                // A pasted line break would end a note, and the rest of it would act as keys.
                b"\r" | b"\n" | b"\t" if self.is_pasting => inputs.push(key(KeyCode::Char(' '))),
                _ => inputs.extend(parsed.input),
            }
            taken += parsed.length;
        }
        self.pending.drain(..taken);
        if self.pending.len() > LONGEST_SEQUENCE {
            self.pending.clear();
        }
        inputs
    }

    pub const fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    /// Whether the last byte is either the Esc key or the beginning of a sequence.
    pub fn is_after_escape(&self) -> bool {
        self.pending == [ESCAPE]
    }

    /// Nothing more has come for a while.
    pub fn give_up(&mut self) -> Option<Input> {
        let escape = self.is_after_escape().then(|| key(KeyCode::Esc));
        *self = Self::default();
        escape
    }
}

fn key(code: KeyCode) -> Input {
    Input::Key(code.into())
}

/// `None` while more bytes are needed.
fn parse(bytes: &[u8]) -> Option<Parsed> {
    let taking = |length, input| Some(Parsed { input, length });
    match *bytes {
        [] | [ESCAPE] | [ESCAPE, b'O' | b'_'] | [ESCAPE, b'[', b'['] => None,
        // The function keys of the Linux console.
        [ESCAPE, b'[', b'[', _, ..] => taking(4, None),
        [ESCAPE, b'[', ref rest @ ..] => {
            let end = rest.iter().position(|byte| !(0x20..0x40).contains(byte))?;
            match rest[end] {
                ESCAPE => taking(2 + end, None),
                last => taking(3 + end, control_sequence(&rest[..end], last)),
            }
        }
        [ESCAPE, b'O', last, ..] => taking(3, control_sequence(&[], last)),
        [ESCAPE, b'_', b'G', ref rest @ ..] => {
            let end = rest.windows(2).position(|pair| pair == b"\x1b\\")?;
            let is_able = rest[..end].ends_with(b";OK");
            taking(
                5 + end,
                is_able.then_some(Input::Answer(Answer::HasKittyGraphics)),
            )
        }
        [ESCAPE, ..] => taking(1, Some(key(KeyCode::Esc))),
        [b'\r', ..] => taking(1, Some(key(KeyCode::Enter))),
        [b'\t', ..] => taking(1, Some(key(KeyCode::Tab))),
        [0x08 | 0x7f, ..] => taking(1, Some(key(KeyCode::Backspace))),
        [control @ 0x01..=0x1a, ..] => {
            let letter = KeyCode::Char((b'a' + control - 1).into());
            taking(
                1,
                Some(Input::Key(KeyEvent::new(letter, KeyModifiers::CONTROL))),
            )
        }
        [0x00..=0x1f, ..] => taking(1, None),
        _ => character(bytes),
    }
}

fn character(bytes: &[u8]) -> Option<Parsed> {
    let length = match bytes[0].leading_ones() {
        ones @ 2..=4 => ones as usize,
        _ => 1,
    };
    let own = &bytes[..length.min(bytes.len())];
    match std::str::from_utf8(own) {
        Ok(text) => Some(Parsed {
            input: text.chars().next().map(|c| key(KeyCode::Char(c))),
            length,
        }),
        Err(error) => Some(Parsed {
            input: None,
            length: error.error_len()?,
        }),
    }
}

fn control_sequence(parameters: &[u8], last: u8) -> Option<Input> {
    let text = std::str::from_utf8(parameters).ok()?;
    let words = text.trim_start_matches('?').split(';');
    let numbers = Vec::from_iter(words.map(|word| word.parse::<u16>().unwrap_or(0)));
    let answer = |answer| Some(Input::Answer(answer));
    let code = match (last, &numbers[..]) {
        (b'n', _) => return answer(Answer::Ready),
        (b'R', [_, _]) => return answer(Answer::Cursor),
        (b't', &[6, height, width]) => return answer(Answer::Cell(CellSize { width, height })),
        (b'c', [_, attributes @ ..]) if text.starts_with('?') => {
            let has_sixel = attributes.contains(&SIXEL_ATTRIBUTE);
            return answer(Answer::Attributes { has_sixel });
        }
        (b'A', _) => KeyCode::Up,
        (b'B', _) => KeyCode::Down,
        (b'C', _) => KeyCode::Right,
        (b'D', _) => KeyCode::Left,
        (b'H', _) | (b'~', [1 | 7, ..]) => KeyCode::Home,
        (b'F', _) | (b'~', [4 | 8, ..]) => KeyCode::End,
        (b'Z', _) => KeyCode::BackTab,
        (b'~', [3, ..]) => KeyCode::Delete,
        (b'~', [5, ..]) => KeyCode::PageUp,
        (b'~', [6, ..]) => KeyCode::PageDown,
        _ => return None,
    };
    Some(key(code))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn no_answer_is_taken_for_a_key_wherever_the_bytes_are_cut() {
        let bytes = "a\x1b_Gi=31;OK\x1b\\\x1b[6;17;8t\x1b[?63;1;4cé\x1b_Gi=31;ENOTSUP:no\x1b\\\x1b[0n\x1b[12;80R\x1b[6~\x1bOD\x1b[?4;6c\x03".as_bytes();
        let cell = CellSize {
            width: 8,
            height: 17,
        };
        let expected = [
            key(KeyCode::Char('a')),
            Input::Answer(Answer::HasKittyGraphics),
            Input::Answer(Answer::Cell(cell)),
            Input::Answer(Answer::Attributes { has_sixel: true }),
            key(KeyCode::Char('é')),
            Input::Answer(Answer::Ready),
            Input::Answer(Answer::Cursor),
            key(KeyCode::PageDown),
            key(KeyCode::Left),
            Input::Answer(Answer::Attributes { has_sixel: false }),
            Input::Key(KeyEvent::new(KeyCode::Char('c'), KeyModifiers::CONTROL)),
        ];
        for length in 1..=bytes.len() {
            let mut parser = InputParser::default();
            let inputs = Vec::from_iter(bytes.chunks(length).flat_map(|piece| parser.push(piece)));
            assert_eq!(inputs, expected, "in pieces of {length}");
        }
    }

    #[test]
    fn esc_is_a_key_alone_and_before_a_letter() {
        let mut parser = InputParser::default();
        assert_eq!(
            parser.push(b"\x1ba\x1b"),
            [key(KeyCode::Esc), key(KeyCode::Char('a'))]
        );
        assert_eq!(parser.give_up(), Some(key(KeyCode::Esc)));
    }

    #[test]
    fn a_pasted_line_break_is_a_space() {
        let inputs = InputParser::default().push(b"\x1b[200~a\rd\x1b[201~\r");
        let typed = [
            KeyCode::Char('a'),
            KeyCode::Char(' '),
            KeyCode::Char('d'),
            KeyCode::Enter,
        ];
        assert_eq!(inputs, typed.map(key));
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn a_key_is_heard_after_any_noise(noise in prop::collection::vec(prop::sample::select(&b"\x1b[O_G;?6~n\\\xc3\xf0\x80a"[..]), 0..40)) {
            let mut parser = InputParser::default();
            parser.push(&noise);
            parser.give_up();
            prop_assert_eq!(parser.push(b"a"), [key(KeyCode::Char('a'))]);
        }
    }
}
