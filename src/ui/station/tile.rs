//! One bed among many: its name, its worst alarm right under that, its waves and its numbers.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Style;

use super::controls::Controls;
use super::numbers::{self, Number};
use super::readout::Readout;
use super::{banner, wave};
use crate::analysis::BedUse;
use crate::station::{Bed, Presence, WardAlarm};
use crate::ui::digits::Size;
use crate::ui::draw::{BOX_MARGIN, Draw};
use crate::ui::lag::Detail;
use crate::ui::panels::alarm::time_left;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG, arrow, of_priority};

const BORDER: Margin = Margin::new(1, 1);
/// The alarm's row and one of the wave. Large digits leave these, and a third of a taller tile.
const LEAST_UPPER_ROWS: u16 = 2;
/// A further wave is shown where each then has this many rows.
const WAVE_ROWS: u16 = 6;

/// What stands in place of the waves of a bed that is not watched.
pub fn absence(bed: &Bed) -> Option<String> {
    Some(match (bed.presence, bed.bed_use()) {
        (Presence::Live, BedUse::Monitoring) => return None,
        (Presence::Live, BedUse::Standby) => format!(
            " STANDBY {} ",
            time_left(bed.standby_left_s().unwrap_or_default())
        ),
        (Presence::Live, BedUse::Empty) => " empty ".into(),
        (Presence::Awaited, _) => " connecting ".into(),
        (Presence::Lost, _) => " LOST ".into(),
        (Presence::Stopped, _) => " stopped on purpose ".into(),
    })
}

/// `count` is how many alarms the bed has in all.
pub fn draw_alarm(buffer: &mut Buffer, row: Rect, alarm: &WardAlarm, count: usize) {
    let style = banner::style_of(alarm);
    buffer.text(row, &" ".repeat(row.width.into()), style);
    let rest = if count > 1 {
        buffer.text_right(row, &format!(" +{}", count - 1), style)
    } else {
        row
    };
    buffer.text(
        rest,
        &format!(" {} {}", alarm.priority.mark(), alarm.words),
        style,
    );
}

/// What stands in place of an alarm, the most pressing first.
pub fn quiet_words(bed: &Bed) -> Option<(String, Style)> {
    Some(match (bed.beyond_limits().first(), bed.resting()) {
        (Some(beyond), _) => (
            format!("{} {}", arrow(beyond.side), beyond.words),
            of_priority(beyond.priority),
        ),
        _ if let Some(age_s) = bed.numbers_age_s() => {
            (format!("SLOW FEED, {age_s:.0} s old"), STRONG)
        }
        (None, Some(words)) if bed.loosened().off.is_empty() => (words.into(), PLAIN),
        _ if !bed.loosened().is_empty() => (bed.loosened().words(), STRONG),
        _ => return None,
    })
}

/// The kind of bed, where that changes how its numbers and its silence are read.
pub fn note(bed: &Bed) -> &'static str {
    match (bed.is_demo(), bed.is_in_sleep_lab()) {
        (true, true) => "demo lab",
        (true, false) => "demo",
        (false, true) => "sleep lab",
        (false, false) => "",
    }
}

pub fn readout(numbers: &[Number], outline: Rect, largest: Size) -> Readout<'_> {
    let inner = outline.inner(BORDER);
    let rows = inner
        .height
        .saturating_sub(LEAST_UPPER_ROWS.max((inner.height + 1) / 3));
    Readout::fitting(numbers, inner.width, rows, largest)
}

/// Any alarm, even one that is over, makes the frame heavy and joins the name to its words.
fn draw_frame(
    buffer: &mut Buffer,
    area: Rect,
    bed: &Bed,
    worst: Option<&WardAlarm>,
    is_chosen: bool,
) {
    let mut top = Rect {
        height: area.height.min(1),
        ..area
    }
    .inner(Margin::new(1, 0));
    let name_style = match worst {
        Some(alarm) => {
            buffer.heavy_border(area, of_priority(alarm.priority));
            if !alarm.is_silenced {
                buffer.text(top, &" ".repeat(top.width.into()), banner::style_of(alarm));
            }
            banner::style_of(alarm)
        }
        None => {
            buffer.bordered(area, FAINT);
            if is_chosen { TAG } else { STRONG }
        }
    };
    let pointer = if is_chosen { "▶ " } else { " " };
    top = buffer.text(top, &format!("{pointer}{} ", bed.title()), name_style);
    let note_style = worst.map_or(FAINT, banner::style_of);
    let (words, style) = match bed.loosened().off.len() {
        1.. => (format!("{} OFF", bed.loosened().off.len()), TAG),
        0 if !bed.loosened().is_empty() => ("LOOSENED".into(), TAG),
        // A small tile has no room for the end of the alarm's own words.
        0 if worst.is_some_and(|alarm| !alarm.is_active) => ("ended".into(), note_style),
        0 => (note(bed).into(), note_style),
    };
    if !words.is_empty() {
        buffer.text_right(top, &format!(" {words} "), style);
    }
}

fn draw_waves(buffer: &mut Buffer, area: Rect, bed: &Bed, controls: &Controls) {
    if let Some(words) = absence(bed) {
        let is_pressing = bed.presence == Presence::Lost || bed.bed_use() == BedUse::Standby;
        return buffer.text_centred(area, &words, if is_pressing { TAG } else { PLAIN });
    }
    if controls.lag.detail < Detail::Full {
        return;
    }
    let count = bed
        .traces
        .waves
        .len()
        .min((area.height / WAVE_ROWS).max(1).into());
    let plots = Layout::vertical(vec![Constraint::Fill(1); count]).split(area);
    for (tail, &plot) in bed.traces.waves.iter().zip(plots.iter()) {
        wave::draw(buffer, plot, tail, bed.time_s(), controls.look.glyphs);
    }
}

/// Returns the areas that must never lag.
pub fn draw(
    buffer: &mut Buffer,
    area: Rect,
    place: usize,
    bed: &Bed,
    controls: &Controls,
) -> [Rect; 2] {
    let own = controls
        .seen
        .iter()
        .filter(|alarm| alarm.place == Some(place));
    let worst = own.clone().next();
    draw_frame(buffer, area, bed, worst, place == controls.chosen);

    let inner = area.inner(BORDER);
    let numbers = numbers::main(bed);
    let readout = readout(&numbers, area, controls.largest_digits());
    let quiet = quiet_words(bed);
    let has_words = worst.is_some() || quiet.is_some();
    // The word for a bed that is not watched matters more than its dashes.
    let kept_rows = u16::from(has_words) + u16::from(absence(bed).is_some());
    let heights = [
        Constraint::Length(has_words.into()),
        Constraint::Fill(1),
        Constraint::Length(readout.rows().min(inner.height.saturating_sub(kept_rows))),
    ];
    let [words, plot, digits] = Layout::vertical(heights).areas(inner);
    let padding = Margin::new(BOX_MARGIN.horizontal - BORDER.horizontal, 0);
    match (worst, quiet) {
        (Some(alarm), _) => draw_alarm(buffer, words, alarm, own.count()),
        (None, Some((text, style))) => drop(buffer.text(words.inner(padding), &text, style)),
        (None, None) => {}
    }
    draw_waves(buffer, plot.inner(padding), bed, controls);
    readout.draw(buffer, digits, controls.look.glyphs);
    let name_and_words = Rect {
        height: area.height.min(2),
        ..area
    };
    // A lost bed's old wave must go at once too.
    [
        name_and_words,
        if absence(bed).is_some() { area } else { digits },
    ]
}
