//! What the person at a station has chosen, and what each key does.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::Rect;

use super::grid::Shape;
use super::visit::{Visit, Wish};
use crate::monitor::{Stop, StopReason};
use crate::signal::{Sounding, Timed};
use crate::sound::SoundChoice;
use crate::station::{HistoryLine, Presence, Ward, WardAlarm, WardHandover};
use crate::ui::digits::Size;
use crate::ui::lag::Lag;
use crate::ui::message::{Input, Look};

const SOUND_PAUSE_S: f64 = 120.0;
/// The answer to a key stands in the footer for this long.
const REMARK_S: f64 = 6.0;
const PAGE_LINES: usize = 10;

pub const KEYS: [(&str, &str); 14] = [
    ("arrows", "choose a bed or a line"),
    ("PgUp PgDn", "other beds or lines"),
    ("Enter", "open the bed or the strip"),
    ("Esc", "back to all beds"),
    ("e", "alarm history"),
    ("h w", "the ward's handover; save it"),
    ("a", "acknowledge the first"),
    ("s", "pause the sound, 2 min"),
    ("x", "take a lost bed off"),
    ("p", "send a test page"),
    ("S", "test the sound"),
    ("g", "braille, block, ASCII"),
    ("?", "this help"),
    ("q", "quit"),
];

/// What the command line has settled.
pub struct Desk {
    pub is_demo: bool,
    /// Who acknowledges, and who acts at a bed that is opened.
    pub operator: String,
    /// Returns the words for the screen.
    pub save_handover: fn(&WardHandover) -> String,
}

pub enum StationView {
    Beds,
    /// The chosen bed's own screen.
    Visit(Box<Visit>),
    /// What the station knows of it, where that cannot be had.
    Bed,
    History,
    Strip(HistoryLine),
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

/// What a key asks of the world outside the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errand {
    TestPage,
    TestSound,
    SaveHandover,
}

pub struct Controls {
    pub look: Look,
    pub desk: Desk,
    pub lag: Lag,
    pub view: StationView,
    pub question: Option<Question>,
    /// The place of the chosen bed.
    pub chosen: usize,
    /// As last drawn.
    pub grid: Shape,
    /// Where a bed's own screen goes.
    visit_area: Rect,
    /// The chosen line of the history, or the first of the handover.
    pub line: usize,
    /// The alarms as last drawn, so that nobody acknowledges one that they have not seen.
    pub seen: Vec<WardAlarm>,
    sound_paused_s: Option<f64>,
    /// The one that `a` acts on: the first that is not yet acknowledged, if it is on the screen.
    pub next: Option<WardAlarm>,
    /// For the station to take and act on.
    pub errand: Option<Errand>,
}

fn remark(ward: &mut Ward, words: &str) {
    ward.remark = Some(Timed::new(ward.now_s, words.into()));
}

impl Controls {
    pub fn new(look: Look, desk: Desk) -> Self {
        Self {
            look,
            desk,
            lag: Lag::default(),
            view: StationView::Beds,
            question: None,
            chosen: 0,
            grid: Shape::ONE,
            visit_area: Rect::ZERO,
            line: 0,
            seen: Vec::new(),
            sound_paused_s: None,
            next: None,
            errand: None,
        }
    }

    pub const fn largest_digits(&self) -> Size {
        self.lag.detail.largest_digits()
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

    pub fn resize(&mut self, visit_area: Rect, ward: &mut Ward) {
        self.visit_area = visit_area;
        if let StationView::Visit(visit) = &mut self.view {
            visit.resize(ward, visit_area);
        }
    }

    /// Takes in what an open bed's screen has said. Returns whether there is something new to draw.
    pub fn follow_visit(&mut self, ward: &mut Ward) -> bool {
        let StationView::Visit(visit) = &mut self.view else {
            ward.screen_said.clear();
            return false;
        };
        self.chosen = visit.place(ward).unwrap_or(self.chosen);
        let wishes = visit.listen(ward);
        for wish in &wishes {
            match wish {
                Wish::Redraw => {}
                Wish::PauseSound => self.toggle_sound_pause(ward),
                Wish::TestSound => self.errand = Some(Errand::TestSound),
                Wish::Leave => self.show(StationView::Beds, ward),
            }
        }
        !wishes.is_empty()
    }

    fn show(&mut self, view: StationView, ward: &mut Ward) {
        if let StationView::Visit(visit) = std::mem::replace(&mut self.view, view) {
            visit.close(ward);
        }
    }

    fn open_bed(&mut self, ward: &mut Ward) {
        self.show(StationView::Bed, ward);
        if let Some(visit) = Visit::open(
            ward,
            self.chosen,
            self.look,
            &self.desk.operator,
            self.visit_area,
        ) {
            self.view = StationView::Visit(visit.into());
        }
    }

    fn toggle_sound_pause(&mut self, ward: &Ward) {
        self.sound_paused_s = self
            .sound_pause_left_s(ward)
            .is_none()
            .then_some(ward.now_s);
    }

    pub fn press(&mut self, key: KeyEvent, ward: &mut Ward, stop: &Stop) {
        let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
        let is_interrupt = has_control && key.code == KeyCode::Char('c');
        match (&self.view, key.code) {
            (StationView::Visit(_), _) if is_interrupt => self.show(StationView::Beds, ward),
            (StationView::Visit(visit), _) if visit.is_showing(ward) => {
                visit.say(ward, &Input::Key(key))
            }
            // The rest of a note that was being typed must not be taken for the station's keys.
            (StationView::Visit(_), KeyCode::Esc) => self.show(StationView::Beds, ward),
            (StationView::Visit(visit), KeyCode::Enter) if visit.place(ward).is_some() => {
                self.open_bed(ward)
            }
            (StationView::Visit(_), _) if !has_control => {}
            (_, KeyCode::Char('a')) => {
                self.question = None;
                self.acknowledge(ward);
            }
            (_, KeyCode::Char('s')) => {
                self.question = None;
                self.toggle_sound_pause(ward);
            }
            (StationView::Visit(_), _) => {}
            (_, code) => match self.question.take() {
                Some(question) if code == KeyCode::Char('y') => self.confirm(question, ward, stop),
                Some(_) => {}
                None if is_interrupt => self.command(KeyCode::Char('q'), ward, stop),
                None => self.command(code, ward, stop),
            },
        }
        self.chosen = self.chosen.min(ward.beds.len().saturating_sub(1));
    }

    fn confirm(&mut self, question: Question, ward: &mut Ward, stop: &Stop) {
        match question {
            Question::TestPage => self.errand = Some(Errand::TestPage),
            Question::Quit => stop.set(StopReason::Asked),
            Question::Remove(name) => {
                let is_still_chosen = ward
                    .beds
                    .get(self.chosen)
                    .is_some_and(|bed| bed.name == name);
                if !(is_still_chosen && ward.remove(self.chosen)) {
                    remark(ward, "A bed that is alive or expected stays");
                }
            }
            Question::Help | Question::SoundTest => {}
        }
    }

    fn command(&mut self, code: KeyCode, ward: &mut Ward, stop: &Stop) {
        match (&self.view, code) {
            (_, KeyCode::Char('q')) if self.desk.is_demo => stop.set(StopReason::Asked),
            (_, KeyCode::Char('q')) => self.question = Some(Question::Quit),
            (_, KeyCode::Char('?')) => self.question = Some(Question::Help),
            (_, KeyCode::Char('p')) => self.question = Some(Question::TestPage),
            (_, KeyCode::Char('S')) => {
                self.question = Some(Question::SoundTest);
                self.errand = (self.look.sound != SoundChoice::Off).then_some(Errand::TestSound);
            }
            (_, KeyCode::Char('g')) => self.look.glyphs = self.look.glyphs.next(),
            (_, KeyCode::Char('x')) => match ward.beds.get(self.chosen) {
                Some(bed) if bed.presence != Presence::Live => {
                    self.question = Some(Question::Remove(bed.name.clone()))
                }
                _ => remark(ward, "Choose a bed that is lost or stopped"),
            },
            (StationView::Handover, KeyCode::Char('w')) => self.errand = Some(Errand::SaveHandover),
            (StationView::Strip(_), KeyCode::Esc | KeyCode::Enter | KeyCode::Char('e')) => {
                self.view = StationView::History
            }
            (StationView::Beds, KeyCode::Enter) => self.open_bed(ward),
            (StationView::History, KeyCode::Enter) => {
                match ward.history.lines.iter().nth_back(self.line) {
                    Some(line) if line.entry.strip.is_some() => {
                        self.view = StationView::Strip(line.clone())
                    }
                    _ => remark(ward, "Only a rhythm alarm has a strip. Esc shows all beds"),
                }
            }
            (_, KeyCode::Enter | KeyCode::Esc)
            | (StationView::History, KeyCode::Char('e'))
            | (StationView::Handover, KeyCode::Char('h')) => self.view = StationView::Beds,
            (_, KeyCode::Char('e')) => self.show_from_top(StationView::History),
            (_, KeyCode::Char('h')) => self.show_from_top(StationView::Handover),
            (StationView::History | StationView::Handover, _) => self.scroll(code),
            (StationView::Beds, _) => self.choose(code, self.grid),
            (StationView::Bed, _) => self.choose(code, Shape::ONE),
            (StationView::Strip(_) | StationView::Visit(_), _) => {}
        }
    }

    fn show_from_top(&mut self, view: StationView) {
        self.view = view;
        self.line = 0;
    }

    const fn scroll(&mut self, code: KeyCode) {
        self.line = match code {
            KeyCode::Down => self.line + 1,
            KeyCode::Up => self.line.saturating_sub(1),
            KeyCode::PageDown => self.line + PAGE_LINES,
            KeyCode::PageUp => self.line.saturating_sub(PAGE_LINES),
            _ => self.line,
        };
    }

    fn choose(&mut self, code: KeyCode, grid: Shape) {
        self.chosen = match code {
            KeyCode::Right | KeyCode::Tab => self.chosen + 1,
            KeyCode::Left | KeyCode::BackTab => self.chosen.saturating_sub(1),
            KeyCode::Down => self.chosen + grid.across,
            KeyCode::Up => self.chosen.checked_sub(grid.across).unwrap_or(self.chosen),
            KeyCode::PageDown => self.chosen + grid.tiles(),
            KeyCode::PageUp => self.chosen.saturating_sub(grid.tiles()),
            _ => self.chosen,
        };
    }

    /// Never another alarm in place of one that is refused.
    fn acknowledge(&self, ward: &mut Ward) {
        let Some(alarm) = &self.next else { return };
        let bed = alarm.place.and_then(|place| ward.beds.get(place));
        let name = bed.map(|bed| format!("{}: ", bed.name)).unwrap_or_default();
        if let Err(why) = ward.acknowledge(alarm, &self.desk.operator) {
            remark(ward, &format!("{name}{why}"));
        }
    }
}
