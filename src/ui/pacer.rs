//! When a frame goes out, how much of it, and when the bell rings. It is told the time.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::message::{Answer, CellSize, Look, PixelChoice};
use super::painter::Painter;
use super::pixels::{Graphics, Picture};
use super::theme::{Glyphs, to_ascii};
use crate::signal::Priority;

/// With room to spare on a 9600 baud line, which carries 960.
const LOW_BANDWIDTH_BYTES_PER_S: f64 = 800.0;
const LOW_BANDWIDTH_FRAME: Duration = Duration::from_millis(250);
/// Bounds the memory that a terminal's claim of its size can take.
const LARGEST_SIZE: (u16, u16) = (1000, 400);

/// The worst alarm that nobody has acknowledged, and the latest time at which any such began to sound.
pub type Sounding = Option<(Priority, f64)>;

const fn bell_period(priority: Priority) -> Duration {
    Duration::from_secs(match priority {
        Priority::High => 2,
        Priority::Medium => 10,
        Priority::Low | Priority::Info => 30,
    })
}

/// What a frame has beside its cells.
#[derive(Default)]
pub struct Drawn {
    /// The areas that must never lag on a slow link.
    pub urgent: Vec<Rect>,
    pub pictures: Vec<Picture>,
    /// Whether an alarm may come at any moment.
    pub is_live: bool,
}

pub struct Pacer {
    painter: Painter,
    graphics: Graphics,
    buffer: Buffer,
    is_low_bandwidth: bool,
    /// When the bytes sent so far will have crossed a slow line.
    line_free: Duration,
    last_frame: Duration,
    /// When the bell last rang, and the latest change among the alarms that it rang for.
    rang: Option<(Duration, f64)>,
}

impl Pacer {
    pub fn new(look: Look) -> Self {
        Self {
            painter: Painter::new(look),
            graphics: Graphics::new(look.pixels),
            buffer: Buffer::empty(Rect::ZERO),
            is_low_bandwidth: look.is_low_bandwidth,
            line_free: Duration::ZERO,
            last_frame: Duration::ZERO,
            rang: None,
        }
    }

    /// For a screen that has no pictures, and so nothing to ask its terminal.
    pub fn for_text(look: Look) -> Self {
        Self::new(Look {
            pixels: PixelChoice::Never,
            ..look
        })
    }

    pub fn hear(&mut self, answer: Answer, now: Duration) {
        self.graphics.hear(answer, now);
    }

    /// `None` where the terminal draws no pictures.
    pub fn cell(&self) -> Option<CellSize> {
        self.graphics.cell(self.buffer.area)
    }

    /// The next frame is drawn whole, even at the same size.
    pub fn resize(&mut self, columns: u16, rows: u16) {
        self.painter.forget();
        self.graphics.forget();
        self.buffer.resize(Rect::new(
            0,
            0,
            columns.min(LARGEST_SIZE.0),
            rows.min(LARGEST_SIZE.1),
        ));
    }

    /// Whether a frame that is not urgent should be left out.
    pub fn is_busy(&self, now: Duration) -> bool {
        self.is_low_bandwidth
            && self.last_frame > Duration::ZERO
            && now < self.line_free.max(self.last_frame + LOW_BANDWIDTH_FRAME)
    }

    /// The bytes to send, if any.
    pub fn frame(
        &mut self,
        now: Duration,
        glyphs: Glyphs,
        sounding: Sounding,
        draw: impl FnOnce(&mut Buffer) -> Drawn,
    ) -> Option<String> {
        self.buffer.reset();
        let mut drawn = draw(&mut self.buffer);
        let update = self.graphics.update(&drawn.pictures, drawn.is_live, now);
        for cell in update.covered.iter().flat_map(|cells| cells.positions()) {
            self.buffer[cell].reset();
        }
        for &cells in &update.stale {
            self.painter.forget_cells(cells);
        }
        // Text that came later would erase a picture.
        drawn
            .urgent
            .extend(update.stale.iter().chain(&update.covered));
        if glyphs == Glyphs::Ascii {
            for cell in self
                .buffer
                .content
                .iter_mut()
                .filter(|cell| !cell.symbol().is_ascii())
            {
                cell.set_char(cell.symbol().chars().next().map_or(' ', to_ascii));
            }
        }
        let budget = match self.is_low_bandwidth {
            true if now < self.line_free => 0,
            true => (LOW_BANDWIDTH_BYTES_PER_S * LOW_BANDWIDTH_FRAME.as_secs_f64()) as usize,
            false => usize::MAX,
        };
        let mut bytes =
            update.before_text + &self.painter.paint(&self.buffer, &drawn.urgent, budget);
        bytes.extend(self.should_ring(sounding, now).then_some('\x07'));
        if !update.after_text.is_empty() {
            bytes += &update.after_text;
            self.painter.forget_cursor();
        }
        self.line_free = self.line_free.max(now)
            + Duration::from_secs_f64(bytes.len() as f64 / LOW_BANDWIDTH_BYTES_PER_S);
        self.last_frame = now.max(Duration::from_nanos(1));
        Some(bytes).filter(|bytes| !bytes.is_empty())
    }

    fn should_ring(&mut self, sounding: Sounding, now: Duration) -> bool {
        let Some((priority, changed_s)) = sounding else {
            return false;
        };
        let is_due = self.rang.is_none_or(|(then, rung_for_s)| {
            changed_s > rung_for_s || now - then >= bell_period(priority)
        });
        if is_due {
            self.rang = Some((now, changed_s));
        }
        is_due
    }
}
