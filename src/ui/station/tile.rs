//! One bed among many: its name, a wave, its numbers and its worst alarm.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::{Modifier, Style};

use super::controls::Controls;
use super::{banner, wave};
use crate::analysis::BedUse;
use crate::signal::Vital;
use crate::station::{Bed, Presence, WardAlarm};
use crate::ui::digits;
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::panels::alarm::time_left;
use crate::ui::panels::optional;
use crate::ui::theme::{FAINT, Glyphs, PLAIN, STRONG, TAG, of_priority, of_vital};

/// Large digits need this much inside a tile, and a row for their labels.
const ROOMY: (u16, u16) = (35, 6);
const BIG_ROWS: u16 = 4;

/// The three numbers of a tile, with their short names.
pub fn main_numbers(bed: &Bed) -> [(&'static str, Vital); 3] {
    let has_only_pulse = bed.measures(Vital::Pulse) && !bed.measures(Vital::HeartRate);
    [
        if has_only_pulse {
            ("PR", Vital::Pulse)
        } else {
            ("HR", Vital::HeartRate)
        },
        ("SpO2", lower_spo2(bed)),
        ("RR", Vital::BreathRate),
    ]
}

/// Of two oximeters, the one with the lower reading.
fn lower_spo2(bed: &Bed) -> Vital {
    match (bed.number(Vital::Spo2), bed.number(Vital::SecondSpo2)) {
        (Some(first), Some(second)) if second < first => Vital::SecondSpo2,
        _ => Vital::Spo2,
    }
}

/// A sensor that was never fitted has no number to miss. A bed that is not watched has lost them all.
fn is_fitted(bed: &Bed, vital: Vital) -> bool {
    bed.measures(vital) || absence(bed).is_some()
}

pub fn figure(bed: &Bed, vital: Vital) -> String {
    optional(bed.number(vital).map(f64::from), vital.decimals())
}

/// A number's own colour, or that of its alarm.
pub fn style_of(bed: &Bed, vital: Vital) -> Style {
    let alarm = bed.alarms().iter().find(|alarm| {
        !alarm.technical
            && alarm.record.end_s.is_none()
            && alarm.record.is_about(vital.watched_as())
    });
    match alarm {
        _ if absence(bed).is_some() => FAINT,
        Some(alarm) => of_priority(alarm.record.priority).add_modifier(Modifier::REVERSED),
        None => of_vital(vital).add_modifier(Modifier::BOLD),
    }
}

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

/// The bed's name, and its patient's label.
pub fn title(bed: &Bed) -> String {
    bed.patient().map_or(bed.name.clone(), |patient| {
        format!("{} {patient}", bed.name)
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
        &format!("{} {}", alarm.priority.mark(), alarm.words),
        style,
    );
}

/// What stands in place of an alarm: what is off or loosened, or else what is back for now.
pub fn draw_quiet(buffer: &mut Buffer, row: Rect, bed: &Bed) {
    let (words, style) = match bed.resting() {
        _ if let Some(age_s) = bed.numbers_age_s() => {
            (format!("SLOW FEED, {age_s:.0} s old"), STRONG)
        }
        Some(words) if bed.loosened().off.is_empty() => (words.into(), PLAIN),
        _ if !bed.loosened().is_empty() => (bed.loosened().words(), STRONG),
        _ => return,
    };
    buffer.text(row, &format!(" {words} "), style);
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

/// A name above large digits, where they fit.
pub fn draw_big(
    buffer: &mut Buffer,
    area: Rect,
    bed: &Bed,
    (name, vital): (&str, Vital),
    glyphs: Glyphs,
) {
    let style = style_of(bed, vital);
    let mut rows = area.rows();
    if !is_fitted(bed, vital) {
        return;
    }
    buffer.text(rows.next().unwrap_or_default(), name, style);
    for (text, row) in digits::rows(
        &figure(bed, vital),
        3,
        area.width,
        area.height.saturating_sub(1),
        glyphs,
    )
    .iter()
    .zip(rows)
    {
        buffer.text(row, text, style.remove_modifier(Modifier::REVERSED));
    }
}

/// Returns the areas that must never lag.
pub fn draw(
    buffer: &mut Buffer,
    area: Rect,
    (place, bed): (usize, &Bed),
    controls: &Controls,
) -> [Rect; 2] {
    let own = controls
        .seen
        .iter()
        .filter(|alarm| alarm.place == Some(place));
    let worst = own.clone().next();
    let border = worst
        .filter(|alarm| alarm.is_active)
        .map_or(FAINT, |alarm| of_priority(alarm.priority));
    let inner = buffer.bordered(area, border);
    buffer.caption(
        area,
        &title(bed),
        if place == controls.chosen {
            TAG
        } else {
            STRONG
        },
        if bed.loosened().is_empty() {
            note(bed)
        } else {
            ""
        },
    );
    if !bed.loosened().is_empty() {
        let top = Rect { height: 1, ..area }.inner(Margin::new(1, 0));
        let tag = match bed.loosened().off.len() {
            0 => " LOOSENED ".into(),
            count => format!(" {count} OFF "),
        };
        buffer.text_right(top, &tag, TAG);
    }
    let is_roomy = inner.width >= ROOMY.0 && inner.height >= ROOMY.1;
    let heights = [
        Constraint::Fill(1),
        Constraint::Length(if is_roomy { BIG_ROWS } else { 1 }),
    ];
    let [plot, numbers] = Layout::vertical(heights).areas(inner);
    let alarm_row = Rect {
        y: inner.bottom(),
        height: inner.height.min(1),
        ..area
    }
    .inner(Margin::new(1, 0));
    match (absence(bed), bed.traces.waves.first()) {
        (Some(words), _) => buffer.text_centred(
            plot,
            &words,
            if bed.presence == Presence::Lost || bed.bed_use() == BedUse::Standby {
                TAG
            } else {
                PLAIN
            },
        ),
        (None, Some(_)) if controls.lag.detail < Detail::Full => {}
        (None, Some(tail)) => wave::draw(buffer, plot, tail, bed.time_s(), controls.glyphs),
        (None, None) => {}
    }
    if is_roomy {
        let width = (numbers.width + 1) / 3;
        for (position, number) in (0..).zip(main_numbers(bed)) {
            draw_big(
                buffer,
                Rect {
                    x: numbers.x + position * width,
                    width: width - 1,
                    ..numbers
                },
                bed,
                number,
                controls.glyphs,
            );
        }
    } else {
        draw_small(buffer, numbers, bed);
    }
    match worst {
        Some(alarm) => draw_alarm(buffer, alarm_row, alarm, own.count()),
        None => draw_quiet(buffer, alarm_row, bed),
    }
    // A lost bed's old wave must go at once too.
    [
        if absence(bed).is_some() {
            area
        } else {
            numbers
        },
        alarm_row,
    ]
}

fn draw_small(buffer: &mut Buffer, row: Rect, bed: &Bed) {
    /// The widest that the three are, with a space between.
    const NEEDED: u16 = 21;
    let mut x = row.x;
    for (name, vital) in main_numbers(bed)
        .into_iter()
        .filter(|&(_, vital)| is_fitted(bed, vital))
    {
        let rest = buffer.text(
            Rect {
                x,
                width: row.right().saturating_sub(x),
                ..row
            },
            &format!("{name} "),
            PLAIN,
        );
        let end = buffer
            .text(rest, &figure(bed, vital), style_of(bed, vital))
            .x;
        x = end.max(rest.x + 3) + (1 + row.width.saturating_sub(NEEDED) / 3).min(4);
    }
}
