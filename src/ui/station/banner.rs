//! The worst alarms of all beds, whether or not their tiles are on the page.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::controls::Controls;
use crate::analysis::BedUse;
use crate::signal::count_of;
use crate::sound::SoundChoice;
use crate::station::{Bed, Presence, Ward, WardAlarm};
use crate::ui::draw::{Draw, display_width};
use crate::ui::panels::alarm::{is_dark, sound_off};
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG, arrow, of_priority};

/// A bar means that nobody has acknowledged it.
pub fn style_of(alarm: &WardAlarm) -> Style {
    of_priority(alarm.priority).add_modifier(if alarm.is_silenced {
        Modifier::empty()
    } else {
        Modifier::REVERSED
    })
}

/// The first that nobody has acknowledged comes second at the latest, so that answered alarms cannot bury it.
fn in_drawing_order<'a>(alarms: &[&'a WardAlarm]) -> Vec<&'a WardAlarm> {
    let mut order = alarms.to_vec();
    if let Some(position @ 2..) = order.iter().position(|alarm| !alarm.is_silenced) {
        order[1..=position].rotate_right(1);
    }
    order
}

/// Returns the first alarm that it shows and that nobody has acknowledged.
/// The bed that is `on_screen` has a banner of its own.
pub fn draw(
    buffer: &mut Buffer,
    area: Rect,
    ward: &Ward,
    controls: &Controls,
    on_screen: Option<usize>,
) -> Option<WardAlarm> {
    let is_elsewhere = |alarm: &&WardAlarm| alarm.is_own || alarm.place != on_screen;
    let alarms = Vec::from_iter(controls.seen.iter().filter(is_elsewhere));
    let mut rows: Vec<Rect> = area.rows().collect();
    let last = rows.last_mut()?;
    *last = controls
        .lag
        .tag(buffer, *last, controls.look.sound == SoundChoice::Off);
    if let Some(left_s) = controls.sound_pause_left_s(ward) {
        *last = buffer.text_right(*last, &sound_off(left_s), TAG);
    }
    if alarms.is_empty() {
        draw_quiet(buffer, &rows, ward, on_screen);
        return None;
    }
    // Room for the count of those that do not fit.
    let more = |count: usize| format!(" +{count} more ");
    let counter = Rect {
        x: last
            .right()
            .saturating_sub(more(alarms.len()).len() as u16)
            .max(last.x),
        ..*last
    }
    .intersection(*last);
    last.width -= if alarms.len() > 1 { counter.width } else { 0 };
    let order = in_drawing_order(&alarms);
    let mut shown = 0;
    let mut waiting = order.iter().peekable();
    for row in rows {
        let mut rest = row;
        while let Some(alarm) = waiting.next_if(|alarm| {
            rest == row || display_width(&words(alarm, ward)) + 5 <= rest.width.into()
        }) {
            let style = style_of(alarm);
            let is_dark = !alarm.is_silenced && is_dark(alarm.priority, ward.now_s);
            rest = buffer.text(
                rest,
                &format!(" {} ", alarm.priority.mark()),
                if is_dark {
                    style.remove_modifier(Modifier::REVERSED)
                } else {
                    style
                },
            );
            rest = buffer.text(rest, &words(alarm, ward), style);
            rest = buffer.text(rest, " ", PLAIN);
            shown += 1;
        }
    }
    if shown < alarms.len() {
        buffer.text_right(counter, &more(alarms.len() - shown), STRONG);
    }
    order
        .into_iter()
        .take(shown)
        .find(|alarm| !alarm.is_silenced)
        .cloned()
}

fn words(alarm: &WardAlarm, ward: &Ward) -> String {
    match alarm.place.and_then(|place| ward.beds.get(place)) {
        Some(bed) => format!("{}: {} ", bed.name, alarm.words),
        None => format!("{} ", alarm.words),
    }
}

/// The numbers that are beyond a limit come first, since their alarms are on the way.
fn draw_quiet(buffer: &mut Buffer, rows: &[Rect], ward: &Ward, on_screen: Option<usize>) {
    let others = ward
        .beds
        .iter()
        .enumerate()
        .filter(|&(place, _)| Some(place) != on_screen);
    let beds = Vec::from_iter(others.map(|(_, bed)| bed));
    let mut beyond = Vec::from_iter(
        beds.iter()
            .filter_map(|bed| Some((bed, bed.beyond_limits().first()?))),
    );
    beyond.sort_by_key(|(_, own)| std::cmp::Reverse(own.priority));
    let mut rest = rows[0];
    for (position, (bed, own)) in beyond.iter().enumerate() {
        let words = format!(" {} {}: {}  ", arrow(own.side), bed.name, own.words);
        let style = of_priority(own.priority).remove_modifier(Modifier::BOLD);
        if position > 0 && display_width(&words) > rest.width.into() {
            rest = buffer.text(rest, &format!(" +{} ", beyond.len() - position), style);
            break;
        }
        rest = buffer.text(rest, &words, style);
    }
    let row = match rows.get(1) {
        Some(&second) if !beyond.is_empty() => second,
        _ => rest,
    };
    let noun = if on_screen.is_some() {
        "other bed"
    } else {
        "bed"
    };
    buffer.text(row, &quiet_words(&beds, noun), FAINT);
}

/// "No alarms" is said only of the beds that back it.
fn quiet_words(beds: &[&Bed], noun: &str) -> String {
    let count = |test: &dyn Fn(&Bed) -> bool| beds.iter().filter(|bed| test(bed)).count();
    let is_live_in = |bed: &Bed, state| bed.presence == Presence::Live && bed.bed_use() == state;
    let is_watched = |bed: &Bed| is_live_in(bed, BedUse::Monitoring);
    let is_slow = |bed: &Bed| is_watched(bed) && bed.numbers_age_s().is_some();
    let is_beyond = |bed: &Bed| !bed.beyond_limits().is_empty();
    let claim = match count(&|bed| is_watched(bed) && !is_slow(bed) && !is_beyond(bed)) {
        0 if count(&is_beyond) > 0 => None,
        0 if count(&is_slow) > 0 => Some(format!("No {noun} can alarm in time")),
        0 => Some(format!("No {noun} is being watched")),
        quiet => Some(format!("No alarms in {}", count_of(quiet, noun))),
    };
    let others = [
        (count(&is_slow), "on a SLOW FEED"),
        (count(&|bed| is_live_in(bed, BedUse::Standby)), "in standby"),
        (count(&|bed| is_live_in(bed, BedUse::Empty)), "empty"),
        (
            count(&|bed| bed.presence == Presence::Awaited),
            "connecting",
        ),
        (count(&|bed| bed.presence == Presence::Stopped), "stopped"),
        (
            count(&|bed| bed.presence == Presence::Live && !bed.loosened().off.is_empty()),
            "with alarms OFF",
        ),
    ];
    let counted = others
        .into_iter()
        .filter(|own| own.0 > 0)
        .map(|(count, words)| format!("{count} {words}"));
    format!(
        " {}",
        Vec::from_iter(claim.into_iter().chain(counted)).join(", ")
    )
}
