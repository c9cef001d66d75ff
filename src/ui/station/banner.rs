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
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG, of_priority};

/// A bar means that nobody has acknowledged it.
pub fn style_of(alarm: &WardAlarm) -> Style {
    of_priority(alarm.priority).add_modifier(if alarm.is_silenced {
        Modifier::empty()
    } else {
        Modifier::REVERSED
    })
}

/// The first that nobody has acknowledged comes second at the latest, so that answered alarms cannot bury it.
fn in_drawing_order(alarms: &[WardAlarm]) -> Vec<&WardAlarm> {
    let mut order: Vec<&WardAlarm> = alarms.iter().collect();
    if let Some(position @ 2..) = order.iter().position(|alarm| !alarm.is_silenced) {
        order[1..=position].rotate_right(1);
    }
    order
}

/// Returns the first alarm that it shows and that nobody has acknowledged.
pub fn draw(
    buffer: &mut Buffer,
    area: Rect,
    ward: &Ward,
    controls: &Controls,
) -> Option<WardAlarm> {
    let mut rows: Vec<Rect> = area.rows().collect();
    let (Some(last), alarms) = (rows.last_mut(), &controls.seen) else {
        return None;
    };
    *last = controls
        .lag
        .tag(buffer, *last, controls.sound == SoundChoice::Off);
    if let Some(left_s) = controls.sound_pause_left_s(ward) {
        *last = buffer.text_right(*last, &sound_off(left_s), TAG);
    }
    if alarms.is_empty() {
        buffer.text(rows[0], &quiet_words(ward), FAINT);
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
    let order = in_drawing_order(alarms);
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

/// "No alarms" is said only of the beds that back it.
fn quiet_words(ward: &Ward) -> String {
    let count = |presence: Presence| {
        ward.beds
            .iter()
            .filter(|bed| bed.presence == presence)
            .count()
    };
    let live_in = |state: BedUse| {
        ward.beds
            .iter()
            .filter(|bed| bed.presence == Presence::Live && bed.bed_use() == state)
            .count()
    };
    let is_slow = |bed: &&Bed| {
        bed.presence == Presence::Live
            && bed.bed_use() == BedUse::Monitoring
            && bed.numbers_age_s().is_some()
    };
    let slow = ward.beds.iter().filter(is_slow).count();
    let mut parts = vec![match live_in(BedUse::Monitoring) - slow {
        0 if slow > 0 => " No bed can alarm in time".into(),
        0 => " No bed is being watched".into(),
        live => format!(" No alarms in {}", count_of(live, "bed")),
    }];
    parts.extend((slow > 0).then(|| format!("{slow} on a SLOW FEED")));
    for (state, words) in [(BedUse::Standby, "in standby"), (BedUse::Empty, "empty")] {
        parts.extend((live_in(state) > 0).then(|| format!("{} {words}", live_in(state))));
    }
    for (presence, word) in [
        (Presence::Awaited, "connecting"),
        (Presence::Stopped, "stopped"),
    ] {
        parts.extend((count(presence) > 0).then(|| format!("{} {word}", count(presence))));
    }
    let with_alarms_off = ward
        .beds
        .iter()
        .filter(|bed| bed.presence == Presence::Live && !bed.loosened().off.is_empty())
        .count();
    parts.extend((with_alarms_off > 0).then(|| format!("{with_alarms_off} with alarms OFF")));
    parts.join(", ")
}
