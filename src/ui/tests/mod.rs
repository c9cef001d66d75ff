mod banner;
mod controls;
mod drawing;
mod entered;
mod hazards;
mod layout;
mod link;
mod look_back;
mod pages;
mod paper;
pub mod reading;

use std::sync::Arc;
use std::time::Duration;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use vt100::{Color, Parser};

use super::keys;
use super::message::Effect;
use super::renderer::Renderer;
use super::views::VIEWS;
use super::{Glyphs, Look, PixelChoice, Role};
use crate::analysis::{Engine, Settings};
use crate::devices::{Entry, Happening, Intake};
use crate::formats::testing::demo_session;
use crate::monitor::{Command, Live, Mode, Replay, Request, Snapshot};
use crate::signal::Action;
use crate::simulate::{DemoBed, Scenario};

pub const LOOK: Look = Look {
    glyphs: Glyphs::Braille,
    has_colour: true,
    has_256_colours: false,
    is_low_bandwidth: false,
    pixels: PixelChoice::Never,
    passes_answers: false,
    is_over_ssh: false,
    sound: crate::sound::SoundChoice::Bell,
};
const RED: Color = Color::Idx(1);
const GREEN: Color = Color::Idx(2);
const YELLOW: Color = Color::Idx(3);
const BLUE: Color = Color::Idx(12);

/// The demo on a fake clock, shown on an emulated terminal.
struct Bedside {
    bed: DemoBed,
    intake: Intake,
    engine: Engine,
    renderer: Renderer,
    terminal: Parser,
    sent: String,
}

impl Bedside {
    fn new(look: Look, columns: u16, rows: u16) -> Self {
        Self::with(Settings::default(), look, columns, rows)
    }

    fn with(settings: Settings, look: Look, columns: u16, rows: u16) -> Self {
        let bed = DemoBed::new(Scenario::Apnea, 1);
        let mut engine = Engine::new(settings);
        let mut renderer = Renderer::new(look, Role::OnlyScreen);
        engine.keep_waves();
        engine.keep_handover();
        renderer.resize(columns, rows);
        Self {
            intake: demo_session(&bed).intake(),
            bed,
            engine,
            renderer,
            terminal: Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0),
            sent: String::new(),
        }
    }

    fn accept(&mut self, entry: &Entry) {
        let mut packets = Vec::new();
        self.intake.accept(entry, &mut packets);
        for packet in packets {
            self.engine.push(packet);
        }
    }

    /// With `is_connected` false, time passes and no bytes come.
    fn run_to(&mut self, time_s: f64, is_connected: bool) -> &mut Self {
        while self.bed.next_s() <= time_s {
            for entry in self.bed.step() {
                self.accept(&if is_connected {
                    entry
                } else {
                    Entry {
                        what: Happening::Tick,
                        ..entry
                    }
                });
            }
        }
        self.draw(false)
    }

    fn snapshot(&self) -> Arc<Snapshot> {
        Arc::new(Snapshot {
            title: "test".into(),
            status: self.engine.status(),
            mode: Mode::Live(Live::default()),
        })
    }

    fn draw(&mut self, follows_key: bool) -> &mut Self {
        let bytes = self
            .renderer
            .frame(
                &self.snapshot(),
                Duration::from_secs_f64(self.bed.next_s()),
                follows_key,
            )
            .unwrap_or_default();
        self.terminal.process(bytes.as_bytes());
        self.sent += &bytes;
        self
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        let key = |c: char| match c {
            '\n' => KeyCode::Enter.into(),
            '↓' => KeyCode::Down.into(),
            '←' => KeyCode::Left.into(),
            '↑' => KeyCode::Up.into(),
            '→' => KeyCode::Right.into(),
            '\x1b' => KeyCode::Esc.into(),
            '\t' => KeyCode::Tab.into(),
            '\x01'..='\x1a' => KeyEvent::new(
                KeyCode::Char((b'a' + c as u8 - 1).into()),
                KeyModifiers::CONTROL,
            ),
            _ => KeyCode::Char(c).into(),
        };
        for key in keys.chars().map(key) {
            let snapshot = self.snapshot();
            for effect in keys::press(key, &mut self.renderer.state, &snapshot) {
                let action = match effect {
                    Effect::Send(Command::Act(action)) => action,
                    Effect::Send(Command::Ask(Request::Enter(entered), _)) => {
                        Action::Enter(entered)
                    }
                    _ => continue,
                };
                self.accept(&Entry::new(0.0, Happening::Action(action)));
            }
        }
        self.draw(true)
    }

    fn text(&self) -> String {
        self.terminal
            .screen()
            .rows(0, u16::MAX)
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// The colour of some text on the screen, and whether it is in reverse video.
    #[track_caller]
    fn style_of(&self, wanted: &str) -> (Color, bool) {
        let text = self.text();
        let found = (0..)
            .zip(text.lines())
            .find_map(|(row, line)| Some((row, line[..line.find(wanted)?].chars().count() as u16)));
        let (row, column) = found.unwrap_or_else(|| panic!("no `{wanted}` in\n{text}"));
        let cell = self.terminal.screen().cell(row, column).unwrap();
        (cell.fgcolor(), cell.inverse())
    }
}
