//! A bed's own screen inside the station's. Its bytes go to an emulated terminal, so they can never reach the banner.

use std::num::NonZeroU16;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use serde::Serialize;

use crate::station::{Presence, ScreenLink, Ward};
use crate::ui::draw::Draw;
use crate::ui::message::{
    Answer, CURSOR_QUERY, Ending, Greeting, Input, Look, Output, PixelChoice, asks_status,
};
use crate::ui::theme::{FAINT, STRONG, TAG};

/// A render loop speaks more than twice a second. After this long its picture is no longer the present.
const SILENT_S: f64 = 3.0;
/// Far more than a whole picture.
const LONGEST_LINE_BYTES: usize = 8 << 20;
/// The emulator needs room for a wide character.
const LEAST_CELLS: NonZeroU16 = NonZeroU16::new(2).unwrap();

/// What the bed's screen asks of the station.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wish {
    Redraw,
    PauseSound,
    TestSound,
    Leave,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Opening,
    Drawing,
    Ended,
}

pub struct Visit {
    pub link: ScreenLink,
    phase: Phase,
    heard_s: f64,
    terminal: vt100::Parser,
    area: Rect,
    /// The start of a line whose end has not come.
    unread: String,
    /// They go once the station has drawn the picture, so that the bed keeps to the pace of both links.
    owed: Vec<Input>,
}

fn cells(count: u16) -> NonZeroU16 {
    NonZeroU16::new(count).map_or(LEAST_CELLS, |count| count.max(LEAST_CELLS))
}

impl Visit {
    /// `None` for a bed that cannot be opened.
    pub fn open(
        ward: &mut Ward,
        place: usize,
        look: Look,
        operator: &str,
        area: Rect,
    ) -> Option<Self> {
        let link = ward.link_to_screen(place)?;
        let look = Look {
            has_256_colours: false,
            pixels: PixelChoice::Never,
            passes_answers: true,
            is_over_ssh: look.is_over_ssh || link.is_over_ssh,
            ..look
        };
        let visit = Self {
            link,
            phase: Phase::Opening,
            heard_s: ward.now_s,
            terminal: vt100::Parser::new(cells(area.height), cells(area.width), 0),
            area,
            unread: String::new(),
            owed: Vec::new(),
        };
        visit.say(
            ward,
            &Greeting {
                look,
                missed_s: None,
                operator: Some(operator.into()),
            },
        );
        visit.say(ward, &Input::Size(area.width, area.height));
        Some(visit)
    }

    pub fn say(&self, ward: &mut Ward, message: &impl Serialize) {
        if let Ok(line) = serde_json::to_string(message) {
            ward.say_to_screen(&self.link, Some(line));
        }
    }

    pub fn close(self, ward: &mut Ward) {
        ward.say_to_screen(&self.link, None);
    }

    pub fn resize(&mut self, ward: &mut Ward, area: Rect) {
        self.area = area;
        self.terminal = vt100::Parser::new(cells(area.height), cells(area.width), 0);
        self.say(ward, &Input::Size(area.width, area.height));
    }

    /// Takes in what the screen has said.
    pub fn listen(&mut self, ward: &mut Ward) -> Vec<Wish> {
        let mut wishes = Vec::new();
        for said in ward.screen_said.drain(..) {
            if !self.link.has_said(&said) {
                continue;
            }
            self.heard_s = ward.now_s;
            match said.text {
                Some(text) if self.unread.len() < LONGEST_LINE_BYTES => self.unread += &text,
                _ => self.phase = Phase::Ended,
            }
            while let Some(end) = self.unread.find('\n') {
                let line = String::from_iter(self.unread.drain(..=end));
                // A later version may say more.
                wishes.extend(
                    serde_json::from_str(&line)
                        .ok()
                        .and_then(|output| self.take(output)),
                );
            }
        }
        wishes
    }

    fn take(&mut self, output: Output) -> Option<Wish> {
        match output {
            Output::Frame(bytes) if bytes.is_empty() => None,
            Output::Frame(bytes) => {
                self.terminal.process(bytes.as_bytes());
                if self.phase == Phase::Opening
                    && !self.terminal.screen().contents().trim().is_empty()
                {
                    self.phase = Phase::Drawing;
                }
                self.owed.extend(
                    bytes
                        .contains(CURSOR_QUERY)
                        .then_some(Input::Answer(Answer::Cursor)),
                );
                self.owed.push(if asks_status(&bytes) {
                    Input::Answer(Answer::Ready)
                } else {
                    Input::Shown
                });
                Some(Wish::Redraw)
            }
            Output::Sound(_) => None,
            Output::TestSound => Some(Wish::TestSound),
            Output::PauseSound => Some(Wish::PauseSound),
            Output::End(Ending::LeftRunning | Ending::Stopped) => Some(Wish::Leave),
            Output::End(_) => {
                self.phase = Phase::Ended;
                Some(Wish::Redraw)
            }
        }
    }

    pub fn note_drawn(&mut self, ward: &mut Ward) {
        for receipt in std::mem::take(&mut self.owed) {
            self.say(ward, &receipt);
        }
    }

    pub fn place(&self, ward: &Ward) -> Option<usize> {
        ward.beds.iter().position(|bed| self.link.is_of(bed))
    }

    /// Whether its picture is the present. Only then may a key go to the bed.
    pub fn is_showing(&self, ward: &Ward) -> bool {
        let is_live = self
            .place(ward)
            .is_some_and(|place| ward.beds[place].presence == Presence::Live);
        self.phase == Phase::Drawing && is_live && ward.now_s - self.heard_s < SILENT_S
    }

    pub fn draw(&self, buffer: &mut Buffer, ward: &Ward) {
        if self.is_showing(ward) {
            return self.copy_to(buffer);
        }
        let name = &self.link.bed;
        let middle = self.area.y + self.area.height.saturating_sub(1) / 2;
        let row = |below: u16| {
            Rect::new(self.area.x, middle + below, self.area.width, 1).intersection(self.area)
        };
        if self.phase == Phase::Opening && ward.now_s - self.heard_s < SILENT_S {
            buffer.text_centred(row(0), &format!("Opening {name}"), STRONG);
            buffer.text_centred(row(1), "Esc shows all beds", FAINT);
        } else {
            buffer.text_centred(row(0), &format!(" NO PICTURE from {name} "), TAG);
            buffer.text_centred(row(1), "Esc shows all beds, and Enter tries again", STRONG);
        }
    }

    fn copy_to(&self, buffer: &mut Buffer) {
        let screen = self.terminal.screen();
        for place in self.area.intersection(buffer.area).positions() {
            let Some(cell) = screen.cell(place.y - self.area.y, place.x - self.area.x) else {
                continue;
            };
            let symbol = cell.contents();
            let is_text = !symbol.is_empty() && !symbol.contains(char::is_control);
            // A blank takes whatever colour came before it, and must not count as a change.
            if is_text && (symbol != " " || cell.inverse()) {
                buffer[place].set_symbol(symbol).set_style(style_of(cell));
            }
        }
    }
}

/// The painter's own colours, read back.
fn style_of(cell: &vt100::Cell) -> Style {
    let colour = match cell.fgcolor() {
        vt100::Color::Idx(1) => Color::Red,
        vt100::Color::Idx(2) => Color::Green,
        vt100::Color::Idx(3) => Color::Yellow,
        vt100::Color::Idx(5) => Color::Magenta,
        vt100::Color::Idx(6) => Color::Cyan,
        vt100::Color::Idx(8) => Color::DarkGray,
        vt100::Color::Idx(9) => Color::LightRed,
        vt100::Color::Idx(12) => Color::LightBlue,
        vt100::Color::Idx(13) => Color::LightMagenta,
        _ => Color::Reset,
    };
    let mut modifier = Modifier::empty();
    modifier.set(Modifier::BOLD, cell.bold());
    modifier.set(Modifier::REVERSED, cell.inverse());
    Style::new().fg(colour).add_modifier(modifier)
}
