//! When a frame goes out, how much of it, and when the bell rings. It is told the time.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::draw::Draw;
use super::lag::{LATE, Lag, LagWatch};
use super::message::{Answer, BELL, CellSize, Look, PixelChoice};
use super::painter::{Order, Painter};
use super::pixels::{Graphics, Picture};
use super::theme::{Glyphs, STRONG, to_ascii};
use super::throttle::Throttle;
use crate::signal::{Sounding, rough_duration};
use crate::sound::{Cadence, SoundChoice};

/// With room to spare on a 9600 baud line, which carries 960.
const LOW_BANDWIDTH_BYTES_PER_S: f64 = 800.0;
const LOW_BANDWIDTH_FRAME: Duration = Duration::from_millis(250);
/// Bounds the memory that a terminal's claim of its size can take.
const LARGEST_SIZE: (u16, u16) = (1000, 400);
/// A terminal whose answers are this overdue has stopped answering, which is logged.
const SILENT: Duration = Duration::from_secs(5);
/// From here on its picture is cleared, in case it still shows what it is sent.
const CLEARED: Duration = Duration::from_secs(10);

/// What a frame has beside its cells.
#[derive(Default)]
pub struct Drawn {
    pub order: Order,
    pub pictures: Vec<Picture>,
}

pub struct Pacer {
    look: Look,
    painter: Painter,
    graphics: Graphics,
    buffer: Buffer,
    /// `None` for a screen of an older version, which would take answers for keys.
    throttle: Option<Throttle>,
    watch: LagWatch,
    /// Whether an alarm may come at any moment.
    pub is_live: bool,
    /// With `--low-bandwidth`, when the bytes sent so far will have crossed the line.
    line_free: Duration,
    last_frame: Option<Duration>,
    bell: Cadence,
    /// What was sounding in the last frame, and when a frame last brought a new alarm.
    sounding: Option<Sounding>,
    alarm_sent: Duration,
    is_unfinished: bool,
    is_cleared: bool,
    silent_since: Option<Duration>,
}

impl Pacer {
    pub fn new(look: Look) -> Self {
        Self {
            look,
            painter: Painter::new(look),
            graphics: Graphics::new(look.pixels),
            buffer: Buffer::empty(Rect::ZERO),
            throttle: look.passes_answers.then(|| Throttle::new(look.is_over_ssh)),
            watch: LagWatch::default(),
            is_live: true,
            line_free: Duration::ZERO,
            last_frame: None,
            bell: Cadence::BELL,
            sounding: None,
            alarm_sent: Duration::ZERO,
            is_unfinished: false,
            is_cleared: false,
            silent_since: None,
        }
    }

    /// For a screen that has no pictures.
    pub fn for_text(look: Look) -> Self {
        Self::new(Look {
            pixels: PixelChoice::Never,
            ..look
        })
    }

    pub fn hear(&mut self, answer: Answer, now: Duration) {
        match (answer, &mut self.throttle) {
            (Answer::Ready, Some(throttle)) => throttle.hear_status(now),
            (Answer::Cursor, Some(throttle)) => throttle.hear_cursor(),
            _ => {
                self.graphics.hear(answer);
                self.is_unfinished = true;
            }
        }
    }

    /// `None` where the terminal draws no pictures.
    pub fn cell(&self) -> Option<CellSize> {
        self.graphics.cell(self.buffer.area)
    }

    /// The next frame is drawn whole, even at the same size.
    pub fn resize(&mut self, columns: u16, rows: u16) {
        self.painter.forget();
        self.graphics.forget();
        self.watch = LagWatch::default();
        self.buffer.resize(Rect::new(
            0,
            0,
            columns.min(LARGEST_SIZE.0),
            rows.min(LARGEST_SIZE.1),
        ));
    }

    pub const fn area(&self) -> Rect {
        self.buffer.area
    }

    pub const fn note_key(&mut self) {
        self.watch.excuse();
    }

    /// Whether the last frame left something for the next.
    pub const fn is_unfinished(&self) -> bool {
        self.is_unfinished
    }

    /// Whether a key that comes now may have been pressed before the newest alarm was on the screen.
    pub fn has_unseen_alarm(&self, now: Duration) -> bool {
        self.throttle.as_ref().is_some_and(|throttle| {
            throttle.lateness(now) > LATE && throttle.is_unanswered(self.alarm_sent)
        })
    }

    fn overdue(&self, now: Duration) -> Duration {
        let throttle = self.throttle.as_ref();
        throttle.map_or(Duration::ZERO, |throttle| throttle.overdue(now))
    }

    /// The words for the log when the terminal stops answering, and when it answers again.
    pub fn viewer_news(&mut self, now: Duration) -> Option<String> {
        let overdue = self.overdue(now);
        match self.silent_since {
            None if overdue >= SILENT => {
                self.silent_since = Some(now - overdue);
                Some("A screen has stopped answering, so its viewer may miss alarms".into())
            }
            Some(since) if overdue < LATE => {
                self.silent_since = None;
                let away = rough_duration((now - since).as_secs_f64());
                Some(format!("A screen answers again, after {away}"))
            }
            _ => None,
        }
    }

    /// For the frame that is about to be drawn.
    pub fn lag(&mut self, now: Duration) -> Lag {
        let throttle = self.throttle.as_ref();
        let on_link = throttle.map_or(Duration::ZERO, |throttle| throttle.lateness(now));
        let unpainted = self.painter.waiting_since().map(|since| now - since);
        // Both grow together in a stall, and are then the same seconds.
        let waited = unpainted
            .unwrap_or_default()
            .saturating_sub(self.overdue(now));
        self.watch.note_age(on_link + waited);
        self.watch.lag
    }

    /// A query to send in place of a frame, if one is due.
    pub fn ask_alone(&mut self, now: Duration) -> Option<String> {
        self.throttle.as_mut()?.ask_alone(now).map(String::from)
    }

    /// The bytes that the link has room for. `None` where it is not measured.
    fn measured_room(&self, now: Duration) -> Option<usize> {
        self.throttle.as_ref()?.room(self.is_live, now)
    }

    fn room(&self, now: Duration) -> usize {
        let asked_for = match self.look.is_low_bandwidth {
            true if now < self.line_free => 0,
            true => (LOW_BANDWIDTH_BYTES_PER_S * LOW_BANDWIDTH_FRAME.as_secs_f64()) as usize,
            false => usize::MAX,
        };
        asked_for.min(self.measured_room(now).unwrap_or(usize::MAX))
    }

    fn is_check_due(&self, now: Duration) -> bool {
        let throttle = self.throttle.as_ref();
        throttle.is_some_and(|throttle| throttle.is_check_due(now))
    }

    fn rung_for(&self, sounding: Option<Sounding>) -> Option<Sounding> {
        match self.look.sound {
            SoundChoice::Bell => sounding,
            SoundChoice::Tones | SoundChoice::Off => None,
        }
    }

    /// Whether a frame that is not urgent should be left out.
    pub fn is_busy(&self, sounding: Option<Sounding>, now: Duration) -> bool {
        let Some(last_frame) = self.last_frame else {
            return false;
        };
        let rung_for = self.rung_for(sounding);
        let is_bell_due = rung_for.is_some_and(|sounding| self.bell.is_due(sounding, now));
        let is_too_soon = self.look.is_low_bandwidth && now < last_frame + LOW_BANDWIDTH_FRAME;
        (is_too_soon || self.room(now) == 0) && !is_bell_due && !self.is_check_due(now)
    }

    /// The bytes to send, if any.
    pub fn frame(
        &mut self,
        now: Duration,
        glyphs: Glyphs,
        sounding: Option<Sounding>,
        draw: impl FnOnce(&mut Buffer) -> Drawn,
    ) -> Option<String> {
        self.buffer.reset();
        let mut drawn = draw(&mut self.buffer);
        self.clear_if_unanswered(&mut drawn, now);
        let room = self.room(now);
        let bytes_per_s = self.throttle.as_ref().and_then(Throttle::bytes_per_s);
        let picture_room = match bytes_per_s {
            // The numbers need their share.
            Some(_) if self.is_live => room / 2,
            Some(_) => room,
            None if self.is_live => 0,
            // Such a terminal has pictures only because the user asked for them.
            None => usize::MAX,
        };
        let mut bytes = self.paint(drawn, glyphs, room, picture_room, now);
        if self.bell.take_turn(self.rung_for(sounding), now) {
            bytes.push_str(BELL);
        }
        self.note_sounding(sounding, now);
        if let Some(bytes_per_s) = bytes_per_s
            && self.is_live
            && room > 0
        {
            self.watch.follow(bytes_per_s, self.buffer.area, now);
        }
        self.last_frame = Some(now);
        if bytes.is_empty() && !self.is_check_due(now) {
            return None;
        }
        if let Some(throttle) = &mut self.throttle {
            throttle.finish(&mut bytes, now);
        }
        self.line_free = self.line_free.max(now)
            + Duration::from_secs_f64(bytes.len() as f64 / LOW_BANDWIDTH_BYTES_PER_S);
        Some(bytes)
    }

    fn note_sounding(&mut self, sounding: Option<Sounding>, now: Duration) {
        let earlier = std::mem::replace(&mut self.sounding, sounding);
        let is_news = |later: Sounding| earlier.is_none_or(|earlier| later.is_news_after(earlier));
        if sounding.is_some_and(is_news) {
            self.alarm_sent = now;
        }
    }

    /// Leaves only the top line and the banner, which are all that is still kept up to date.
    fn clear_if_unanswered(&mut self, drawn: &mut Drawn, now: Duration) {
        let is_cleared = self.overdue(now) >= CLEARED;
        let was_cleared = std::mem::replace(&mut self.is_cleared, is_cleared);
        if !is_cleared {
            return;
        }
        if !was_cleared {
            self.painter.forget();
        }
        let area = self.buffer.area;
        let top = drawn.order.first.iter().map(|kept| kept.bottom()).max();
        let y = top.unwrap_or(0).min(area.height);
        let rest = Rect::new(0, y, area.width, area.height - y);
        for cell in rest.positions() {
            self.buffer[cell].reset();
        }
        let words = "No picture until this terminal answers again";
        self.buffer.text_centred(rest, words, STRONG);
        drawn.order.first.push(rest);
        drawn.pictures.clear();
    }

    fn paint(
        &mut self,
        mut drawn: Drawn,
        glyphs: Glyphs,
        room: usize,
        picture_room: usize,
        now: Duration,
    ) -> String {
        let update = self.graphics.update(&drawn.pictures, picture_room);
        for cell in update.covered.iter().flat_map(|cells| cells.positions()) {
            self.buffer[cell].reset();
        }
        for &cells in &update.stale {
            self.painter.forget_cells(cells);
        }
        // Text that came later would erase a picture.
        let under_pictures = update.stale.iter().chain(&update.covered);
        drawn.order.first.extend(under_pictures);
        if glyphs == Glyphs::Ascii {
            let cells = self.buffer.content.iter_mut();
            for cell in cells.filter(|cell| !cell.symbol().is_ascii()) {
                cell.set_char(cell.symbol().chars().next().map_or(' ', to_ascii));
            }
        }
        // A little text still goes, so that no number waits for a picture.
        let text_room = room
            .saturating_sub(update.after_text.len())
            .max(room.min(1));
        let text = self
            .painter
            .paint(&self.buffer, &drawn.order, text_room, now);
        if !update.after_text.is_empty() {
            self.painter.forget_cursor();
        }
        self.is_unfinished = update.is_unfinished || self.painter.waiting_since().is_some();
        update.before_text + &text + &update.after_text
    }
}
