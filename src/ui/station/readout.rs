//! Sets a bed's numbers out as large as its tile allows. No two touch, and none is cut.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::numbers::Number;
use crate::ui::digits::Size;
use crate::ui::draw::{Draw, display_width};
use crate::ui::theme::{FAINT, Glyphs, PLAIN};

/// The heart rate and SpO2 are the large ones.
const LARGE_NUMBERS: usize = 2;

/// Where the lesser numbers go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Lesser {
    /// In the same row as the large ones.
    Beside,
    /// There too, one above the other.
    Column,
    Below,
}

pub struct Readout<'a> {
    large: &'a [Number],
    lesser: &'a [Number],
    pub size: Size,
    lesser_size: Size,
    place: Lesser,
    width: u16,
}

fn label_width(number: &Number) -> u16 {
    // With room for an arrow.
    number.label.len() as u16 + 2
}

fn band_width(size: Size, numbers: &[Number], text_of: fn(&Number) -> &str) -> u16 {
    let each = numbers
        .iter()
        .map(|own| size.width(text_of(own)).max(label_width(own)) + size.gap());
    each.sum::<u16>().saturating_sub(size.gap())
}

/// With the row of the labels.
fn band_rows(size: Size, numbers: &[Number]) -> u16 {
    if numbers.is_empty() {
        0
    } else {
        1 + size.rows()
    }
}

impl<'a> Readout<'a> {
    /// The largest that takes no more than this. Text may take more, and then loses its last rows.
    pub fn fitting(numbers: &'a [Number], width: u16, rows: u16, largest: Size) -> Self {
        let (large, lesser) = numbers.split_at(LARGE_NUMBERS.min(numbers.len()));
        for size in largest.and_smaller().filter(|&size| size != Size::TEXT) {
            for lesser_size in Size::square((size.down - 1).max(1)).and_smaller() {
                for place in [Lesser::Beside, Lesser::Column, Lesser::Below] {
                    let readout = Self {
                        large,
                        lesser,
                        size,
                        lesser_size,
                        place,
                        width,
                    };
                    if readout.fits() && readout.rows() <= rows {
                        return readout;
                    }
                }
            }
        }
        Self {
            large: &[],
            lesser: numbers,
            size: Size::TEXT,
            lesser_size: Size::TEXT,
            place: Lesser::Below,
            width,
        }
    }

    /// A column stays free at the usual widths, so that a wider number seldom changes the size.
    fn fits(&self) -> bool {
        let is_possible = match self.place {
            Lesser::Beside => self.lesser_size != Size::TEXT,
            Lesser::Column => {
                self.lesser.len() as u16 * self.column_step() <= band_rows(self.size, self.large)
            }
            Lesser::Below => true,
        };
        is_possible
            && self.width_for(|own| own.widest) < self.width
            && self.width_for(|own| &own.figure) <= self.width
    }

    /// From one number of a column to the next.
    fn column_step(&self) -> u16 {
        self.lesser_size.rows() + u16::from(self.lesser_size != Size::TEXT)
    }

    fn lesser_width(&self, text_of: fn(&Number) -> &str) -> u16 {
        let alone = |own: &Number| match self.lesser_size {
            Size::TEXT => text_width(own),
            size => band_width(size, std::slice::from_ref(own), text_of),
        };
        match (self.place, self.lesser_size) {
            (Lesser::Column, _) => self.lesser.iter().map(alone).max().unwrap_or(0),
            (_, Size::TEXT) => 0,
            (_, size) => band_width(size, self.lesser, text_of),
        }
    }

    fn width_for(&self, text_of: fn(&Number) -> &str) -> u16 {
        let large = band_width(self.size, self.large, text_of);
        match (self.place, self.lesser_width(text_of)) {
            (Lesser::Beside | Lesser::Column, lesser @ 1..) => large + self.size.gap() + lesser,
            (_, lesser) => large.max(lesser),
        }
    }

    /// Digits of an even size fill their last row, and would touch what follows.
    fn lesser_top(&self) -> u16 {
        band_rows(self.size, self.large)
            + u16::from(!self.large.is_empty() && self.size.down.is_multiple_of(2))
    }

    pub fn rows(&self) -> u16 {
        match (self.place, self.lesser_size) {
            _ if self.lesser.is_empty() => band_rows(self.size, self.large),
            (Lesser::Beside | Lesser::Column, _) => band_rows(self.size, self.large),
            (Lesser::Below, Size::TEXT) => {
                self.lesser_top() + text_rows(self.lesser, self.width.saturating_sub(1))
            }
            (Lesser::Below, size) => self.lesser_top() + band_rows(size, self.lesser),
        }
    }

    pub fn draw(&self, buffer: &mut Buffer, area: Rect, glyphs: Glyphs) {
        let mut slots = Vec::from_iter(self.large.iter().map(|own| (own, self.size)));
        let lesser_slots = self.lesser.iter().map(|own| (own, self.lesser_size));
        let mut band = Rect {
            height: band_rows(self.size, self.large).min(area.height),
            ..area
        };
        let top = self.lesser_top().min(area.height);
        let below = Rect {
            y: area.y + top,
            height: area.height - top,
            ..area
        };
        match (self.place, self.lesser_size) {
            _ if self.lesser.is_empty() => {}
            (Lesser::Beside, _) => slots.extend(lesser_slots),
            (Lesser::Column, _) => band = self.draw_column(buffer, band, glyphs),
            (Lesser::Below, Size::TEXT) => draw_text(buffer, indented(below), self.lesser),
            (Lesser::Below, _) => draw_band(buffer, below, &Vec::from_iter(lesser_slots), glyphs),
        }
        draw_band(buffer, band, &slots, glyphs);
    }

    /// At the right of the band. Returns the rest of that.
    fn draw_column(&self, buffer: &mut Buffer, band: Rect, glyphs: Glyphs) -> Rect {
        let needed = self.lesser_width(|own| &own.figure);
        let room = needed + self.width - self.width_for(|own| &own.figure);
        let width = room.min(needed.max(self.lesser_width(|own| own.widest)) + 1);
        let step = self.column_step();
        // Text begins beside the digits, and not beside their labels.
        let first_y = band.y + u16::from(self.lesser_size == Size::TEXT);
        for (number, y) in self.lesser.iter().zip((first_y..).step_by(step.into())) {
            let slot = Rect::new(band.right() - width, y, width, step).intersection(band);
            match self.lesser_size {
                Size::TEXT => draw_text(buffer, slot, std::slice::from_ref(number)),
                size => draw_large(buffer, slot, number, size, glyphs),
            }
        }
        Rect {
            width: band.width - width - self.size.gap(),
            ..band
        }
    }
}

const fn indented(area: Rect) -> Rect {
    Rect {
        x: area.x + 1,
        width: area.width.saturating_sub(1),
        ..area
    }
}

/// Each number keeps the room for its usual width if all can, so that none moves when another changes.
fn draw_band(buffer: &mut Buffer, area: Rect, slots: &[(&Number, Size)], glyphs: Glyphs) {
    let Some(&(_, last_size)) = slots.last() else {
        return;
    };
    let widths = |keeps_room: bool| {
        let width = |&(own, size): &(&Number, Size)| {
            let usual = if keeps_room { own.widest } else { "" };
            size.widest([&own.figure, usual]).max(label_width(own)) + size.gap()
        };
        Vec::from_iter(slots.iter().map(width))
    };
    let spare = |widths: &[u16]| (area.width + last_size.gap()).checked_sub(widths.iter().sum());
    let widths = Some(widths(true))
        .filter(|own| spare(own).is_some())
        .unwrap_or_else(|| widths(false));
    let spare = spare(&widths).unwrap_or(0);
    let indent = spare.min(1);
    let mut x = area.x + indent;
    for (&(number, size), width) in slots.iter().zip(widths) {
        let width = width + (spare - indent) / slots.len() as u16;
        draw_large(
            buffer,
            Rect { x, width, ..area }.intersection(area),
            number,
            size,
            glyphs,
        );
        x += width;
    }
}

fn draw_large(buffer: &mut Buffer, slot: Rect, number: &Number, size: Size, glyphs: Glyphs) {
    // A label in reverse video would join the digit below it.
    let style = number.marking.bold().remove_modifier(Modifier::REVERSED);
    let rest = buffer.text(slot, &number.marking.number(number.label), style);
    draw_remark(buffer, rest, number);
    let digits = Rect {
        y: slot.y + 1,
        height: slot.height.saturating_sub(1),
        ..slot
    };
    size.draw(
        buffer,
        digits,
        &number.figure,
        number.marking.style(),
        glyphs,
    );
}

fn draw_remark(buffer: &mut Buffer, row: Rect, number: &Number) {
    if let Some(remark) = number
        .remarks
        .iter()
        .find(|own| own.len() < row.width.into())
    {
        buffer.text(row, &format!(" {remark}"), FAINT);
    }
}

/// `HR 147▲`, with the room that its usual width needs.
fn text_width(number: &Number) -> u16 {
    let marked = display_width(&number.marking.number(&number.figure));
    (number.label.len() + 1 + marked.max(number.widest.len())) as u16
}

/// Each number's column and row. A label stands between any two, so one space is enough where two do not fit.
fn flow(numbers: &[Number], width: u16) -> Vec<(u16, u16)> {
    let with_gap = |gap: u16| {
        let mut next = (0, 0);
        let place = |number: &Number| {
            if next.0 > 0 && next.0 + text_width(number) > width {
                next = (0, next.1 + 1);
            }
            let own = next;
            next.0 += text_width(number) + gap;
            own
        };
        Vec::from_iter(numbers.iter().map(place))
    };
    let last_row = |places: &Vec<(u16, u16)>| places.last().map(|place| place.1);
    std::cmp::min_by_key(with_gap(2), with_gap(1), last_row)
}

pub fn text_rows(numbers: &[Number], width: u16) -> u16 {
    flow(numbers, width).last().map_or(0, |place| place.1 + 1)
}

pub fn draw_text(buffer: &mut Buffer, area: Rect, numbers: &[Number]) {
    let places = flow(numbers, area.width);
    for (position, (number, &(column, row))) in numbers.iter().zip(&places).enumerate() {
        let figure = number.marking.number(&number.figure);
        let line = Rect::new(area.x + column, area.y + row, area.width, 1).intersection(area);
        if line.is_empty() || number.label.len() + display_width(&figure) >= line.width.into() {
            continue;
        }
        let rest = buffer.text(line, &format!("{} ", number.label), PLAIN);
        let rest = buffer.text(rest, &figure, number.marking.style());
        if places.get(position + 1).is_none_or(|next| next.1 > row) {
            draw_remark(buffer, rest, number);
        }
    }
}
