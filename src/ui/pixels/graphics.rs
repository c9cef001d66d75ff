//! What a terminal can draw, which tiles it shows, and which go out next.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::RangeInclusive;

use ratatui::layout::Rect;

use super::picture::Picture;
use super::{kitty, sixel};
use crate::ui::message::{Answer, CellSize, PixelChoice, Protocol};

/// The size of a cell, and then the attributes, which every terminal answers.
const QUERIES: &str = "\x1b[16t\x1b[c";
/// The VT340's, for a terminal that is told to draw pixels and gives no size.
const USUAL_CELL: CellSize = CellSize {
    width: 10,
    height: 20,
};
const CELL_PIXELS: RangeInclusive<u16> = 4..=128;
/// Bounds the memory that a terminal's claim of its size can take. An 8K screen has fewer.
const MOST_PIXELS: u64 = 40_000_000;

pub struct Graphics {
    choice: PixelChoice,
    found: Option<Protocol>,
    cell: Option<CellSize>,
    is_query_due: bool,

    /// The checksum of each tile that the terminal shows.
    shown: HashMap<Rect, u64>,
}

/// What a frame needs beside its text.
#[derive(Default)]
pub struct Update {
    pub before_text: String,
    /// Cells whose picture is out of date. Writing their text again erases it.
    pub stale: Vec<Rect>,
    /// Cells that have their picture after this frame, and so need no text.
    pub covered: Vec<Rect>,
    pub after_text: String,
    /// Whether some tiles found no room.
    pub is_unfinished: bool,
}

impl Graphics {
    pub fn new(choice: PixelChoice) -> Self {
        Self {
            choice,
            found: None,
            cell: None,
            is_query_due: true,

            shown: HashMap::new(),
        }
    }

    /// The screen is about to be cleared, and its font may have changed.
    pub const fn forget(&mut self) {
        self.is_query_due = true;
    }

    pub fn hear(&mut self, answer: Answer) {
        match answer {
            Answer::Ready | Answer::Cursor => {}
            Answer::HasKittyGraphics => self.found = Some(Protocol::Kitty),
            Answer::Attributes { has_sixel } => {
                self.found = self.found.or(has_sixel.then_some(Protocol::Sixel));
            }
            Answer::Cell(cell) => {
                let is_likely =
                    CELL_PIXELS.contains(&cell.width) && CELL_PIXELS.contains(&cell.height);
                self.cell = is_likely.then_some(cell);
            }
        }
    }

    const fn protocol(&self) -> Option<Protocol> {
        match self.choice {
            PixelChoice::Never => None,
            PixelChoice::IfAble => self.found,
            PixelChoice::Always(protocol) => Some(protocol),
        }
    }

    /// `None` where no picture can be drawn. Sixels of the wrong size would cover other rows, and kitty scales its pictures.
    pub fn cell(&self, screen: Rect) -> Option<CellSize> {
        let may_guess = self.protocol()? == Protocol::Kitty || self.choice != PixelChoice::IfAble;
        let cell = self.cell.or(may_guess.then_some(USUAL_CELL))?;
        let pixels = u64::from(screen.area()) * u64::from(cell.width * cell.height);
        (pixels <= MOST_PIXELS).then_some(cell)
    }

    /// The last tile is the one that reaches `room` bytes.
    pub fn update(&mut self, pictures: &[Picture], room: usize) -> Update {
        let mut update = Update::default();
        if self.choice != PixelChoice::Never && std::mem::take(&mut self.is_query_due) {
            self.query(&mut update.before_text);
        }
        let Some(protocol) = self.protocol() else {
            return update;
        };

        let mut old = std::mem::take(&mut self.shown);
        let out = &mut update.after_text;
        for tile in pictures.iter().flat_map(Picture::tiles) {
            let checksum = tile.checksum();
            if old.get(&tile.area) != Some(&checksum) {
                if out.len() >= room {
                    update.is_unfinished = true;
                    continue;
                }
                let _ = write!(out, "\x1b[{};{}H", tile.area.y + 1, tile.area.x + 1);
                match protocol {
                    Protocol::Sixel => sixel::draw(tile, out),
                    Protocol::Kitty => kitty::draw(tile, out),
                }
            }
            old.remove(&tile.area);
            self.shown.insert(tile.area, checksum);
            update.covered.push(tile.area);
        }

        update.stale = old.into_keys().collect();
        if protocol == Protocol::Kitty {
            for &area in &update.stale {
                kitty::erase(area, &mut update.before_text);
            }
        }
        update
    }

    fn query(&mut self, out: &mut String) {
        if self.protocol() == Some(Protocol::Kitty) && !self.shown.is_empty() {
            out.push_str(kitty::ERASE_ALL);
        }
        self.shown.clear();
        if self.choice == PixelChoice::IfAble {
            out.push_str(kitty::QUERY);
        }
        out.push_str(QUERIES);
    }
}
