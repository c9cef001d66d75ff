//! What the person at a station has chosen, and what each key does.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::monitor::{Stop, StopReason};
use crate::signal::{Sounding, Timed};
use crate::sound::SoundChoice;
use crate::station::{Presence, Ward, WardAlarm};
use crate::ui::lag::Lag;
use crate::ui::message::Look;
use crate::ui::theme::Glyphs;

const SOUND_PAUSE_S: f64 = 120.0;
/// The answer to a key stands in the footer for this long.
const REMARK_S: f64 = 4.0;
const PAGE_LINES: usize = 10;

pub const KEYS: [(&str, &str); 13] = [
    ("arrows", "choose a bed"),
    ("PgUp PgDn", "other beds, or history"),
    ("Enter", "open the bed, go back"),
    ("e", "alarm history"),
    ("h", "the bed's handover"),
    ("a", "acknowledge the first"),
    ("s", "pause the sound, 2 min"),
    ("x", "take a lost bed off"),
    ("p", "send a test page"),
    ("S", "test the sound"),
    ("g", "braille, block, ASCII"),
    ("?", "this help"),
    ("q", "quit"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StationView {
    Beds,
    Bed,
    History,
    Handover,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Question {
    Help,
    Quit,
    TestPage,
    SoundTest,
    /// The name of the bed.
    Remove(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Page,
    Sound,
}

pub struct Controls {
    pub sound: SoundChoice,
    pub lag: Lag,
    pub glyphs: Glyphs,
    pub view: StationView,
    pub question: Option<Question>,
    /// The place of the chosen bed.
    pub chosen: usize,
    /// The tiles across, and on a page, as last drawn.
    pub grid: (usize, usize),
    /// How many of the newest lines of the history are scrolled past.
    pub scrolled: usize,
    /// The alarms as last drawn, so that nobody acknowledges one that they have not seen.
    pub seen: Vec<WardAlarm>,
    is_demo: bool,
    /// Who acknowledges.
    by: String,
    sound_paused_s: Option<f64>,
    /// The one that `a` acts on: the first that is not yet acknowledged, if it is on the screen.
    pub next: Option<WardAlarm>,
    /// For the station to take and act on.
    pub test: Option<Test>,
}

impl Controls {
    pub fn new(look: Look, is_demo: bool, by: String) -> Self {
        Self {
            sound: look.sound,
            lag: Lag::default(),
            glyphs: look.glyphs,
            view: StationView::Beds,
            question: None,
            chosen: 0,
            grid: (1, 1),
            scrolled: 0,
            seen: Vec::new(),
            is_demo,
            by,
            sound_paused_s: None,
            next: None,
            test: None,
        }
    }

    /// A new high alarm ends the pause.
    pub fn sound_pause_left_s(&self, ward: &Ward) -> Option<f64> {
        let since_s = self
            .sound_paused_s
            .filter(|&since_s| ward.high_sounded_s <= since_s)?;
        Some(since_s + SOUND_PAUSE_S - ward.now_s).filter(|&left_s| left_s > 0.0)
    }

    /// Of the alarms as they were last drawn.
    pub fn sounding(&self, ward: &Ward) -> Option<Sounding> {
        match self.sound_pause_left_s(ward) {
            Some(_) => None,
            None => ward.sounding(&self.seen),
        }
    }

    pub const fn silences(key: KeyEvent) -> bool {
        matches!(key.code, KeyCode::Char('a' | 's'))
    }

    pub fn remark(ward: &Ward) -> Option<&str> {
        let remark = ward.remark.as_ref()?;
        (ward.now_s - remark.time_s < REMARK_S).then_some(&remark.value)
    }

    pub fn press(&mut self, key: KeyEvent, ward: &mut Ward, stop: &Stop) {
        let is_interrupt =
            key.modifiers.contains(KeyModifiers::CONTROL) && key.code == KeyCode::Char('c');
        let code = if is_interrupt {
            KeyCode::Char('q')
        } else {
            key.code
        };
        match (self.question.take(), code) {
            (_, KeyCode::Char('a')) => self.acknowledge(ward),
            (_, KeyCode::Char('s')) => {
                self.sound_paused_s = self
                    .sound_pause_left_s(ward)
                    .is_none()
                    .then_some(ward.now_s)
            }
            (Some(Question::TestPage), KeyCode::Char('y')) => self.test = Some(Test::Page),
            (Some(Question::Quit), KeyCode::Char('y')) => stop.set(StopReason::Asked),
            (Some(Question::Remove(name)), KeyCode::Char('y')) => {
                let is_removed = ward
                    .beds
                    .get(self.chosen)
                    .is_some_and(|bed| bed.name == name)
                    && ward.remove(self.chosen);
                ward.remark = (!is_removed).then(|| {
                    Timed::new(ward.now_s, "A bed that is alive or expected stays".into())
                });
            }
            (Some(_), _) => {}
            (None, KeyCode::Char('q')) if self.is_demo => stop.set(StopReason::Asked),
            (None, KeyCode::Char('q')) => self.question = Some(Question::Quit),
            (None, KeyCode::Char('?')) => self.question = Some(Question::Help),
            (None, KeyCode::Char('p')) => self.question = Some(Question::TestPage),
            (None, KeyCode::Char('S')) => {
                self.question = Some(Question::SoundTest);
                self.test = (self.sound != SoundChoice::Off).then_some(Test::Sound);
            }
            (None, KeyCode::Char('g')) => self.glyphs = self.glyphs.next(),
            (None, KeyCode::Char('x')) => match ward
                .beds
                .get(self.chosen)
                .filter(|bed| bed.presence != Presence::Live)
            {
                Some(bed) => self.question = Some(Question::Remove(bed.name.clone())),
                None => {
                    ward.remark = Some(Timed::new(
                        ward.now_s,
                        "Choose a bed that is lost or stopped".into(),
                    ))
                }
            },
            (None, KeyCode::Char('e')) if self.view != StationView::History => {
                (self.view, self.scrolled) = (StationView::History, 0)
            }
            (None, KeyCode::Char('h')) if self.view != StationView::Handover => {
                (self.view, self.scrolled) = (StationView::Handover, 0)
            }
            (None, KeyCode::Enter) if self.view == StationView::Beds => {
                self.view = StationView::Bed
            }
            (None, KeyCode::Enter | KeyCode::Esc | KeyCode::Char('e' | 'h')) => {
                self.view = StationView::Beds
            }
            (None, KeyCode::Left | KeyCode::Right | KeyCode::Tab)
                if self.view == StationView::Handover =>
            {
                self.choose(code)
            }
            (None, _) if matches!(self.view, StationView::History | StationView::Handover) => {
                self.scroll(code)
            }
            (None, _) => self.choose(code),
        }
        self.chosen = self.chosen.min(ward.beds.len().saturating_sub(1));
    }

    fn scroll(&mut self, code: KeyCode) {
        self.scrolled = match code {
            KeyCode::Down => self.scrolled + 1,
            KeyCode::Up => self.scrolled.saturating_sub(1),
            KeyCode::PageDown => self.scrolled + PAGE_LINES,
            KeyCode::PageUp => self.scrolled.saturating_sub(PAGE_LINES),
            _ => self.scrolled,
        };
    }

    fn choose(&mut self, code: KeyCode) {
        let (across, on_page) = if self.view == StationView::Beds {
            self.grid
        } else {
            (1, 1)
        };
        self.chosen = match code {
            KeyCode::Right | KeyCode::Tab => self.chosen + 1,
            KeyCode::Left | KeyCode::BackTab => self.chosen.saturating_sub(1),
            KeyCode::Down => self.chosen + across,
            KeyCode::Up => self.chosen.checked_sub(across).unwrap_or(self.chosen),
            KeyCode::PageDown => self.chosen + on_page,
            KeyCode::PageUp => self.chosen.saturating_sub(on_page),
            _ => self.chosen,
        };
    }

    /// Never another alarm in place of one that is refused.
    fn acknowledge(&self, ward: &mut Ward) {
        let Some(alarm) = &self.next else { return };
        let bed = alarm
            .place
            .and_then(|place| ward.beds.get(place))
            .map(|bed| format!("{}: ", bed.name));
        if let Err(why) = ward.acknowledge(alarm, &self.by) {
            ward.remark = Some(Timed::new(
                ward.now_s,
                format!("{}{why}", bed.unwrap_or_default()),
            ));
        }
    }
}
