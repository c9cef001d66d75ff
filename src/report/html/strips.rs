//! The strips of the rhythm alarms.

use std::cmp::Reverse;

use super::HtmlReport;
use super::plots::figure;
use crate::analysis::{BeatClass, Strip};
use crate::report::svg::Plot;
use crate::report::words::duration;
use crate::signal::{Alarm, EventKind};

const SIZE: (f64, f64) = (940.0, 118.0);
/// Keeps the page small. The worst rhythms come first.
const MOST_STRIPS: usize = 60;
const WORST_LAST: [EventKind; 5] = [
    EventKind::Tachycardia,
    EventKind::Bradycardia,
    EventKind::VentricularTachycardia,
    EventKind::Asystole,
    EventKind::VentricularFibrillation,
];

pub fn strips(report: &HtmlReport<'_>) -> String {
    let alarms = || {
        report
            .summary
            .alarms
            .iter()
            .filter(|alarm| alarm.kind.is_rhythm())
    };
    let mut kept: Vec<(&Alarm, &Strip)> = alarms()
        .filter_map(|alarm| Some((alarm, report.status.strip(alarm.id)?)))
        .collect();
    if kept.is_empty() {
        return String::new();
    }
    kept.sort_by_key(|(alarm, _)| Reverse(WORST_LAST.iter().position(|&kind| kind == alarm.kind)));
    kept.truncate(MOST_STRIPS);
    kept.sort_by_key(|(alarm, _)| alarm.id);
    let count = alarms().count();
    let choice = if kept.len() < count {
        format!("The worst {} of {count}. ", kept.len())
    } else {
        String::new()
    };
    let figures: String = kept
        .iter()
        .map(|(alarm, strip)| draw(report, alarm, strip))
        .collect();
    format!(
        r#"<p class="note">{choice}The dashed line is where the alarm sounded. V marks a ventricular beat, P a paced one and ? one of unknown class.</p>{figures}"#
    )
}

fn draw(report: &HtmlReport<'_>, alarm: &Alarm, strip: &Strip) -> String {
    let (clock, mut plots) = (report.status.clock, String::new());
    for (position, wave) in strip.waves.iter().enumerate() {
        let (low, high) = wave.range();
        // Room above the wave for the letters.
        let mut plot = Plot::new(SIZE, strip.span_s(), (low, high + 0.2 * (high - low)));
        plot.line(
            if wave.kind.is_ecg() { "heart" } else { "spo2" },
            1.0,
            wave.points(),
        );
        plot.mark(strip.raised_s, "", true);
        for &(time_s, class) in strip
            .beats
            .iter()
            .filter(|beat| position == 0 && beat.1 != BeatClass::Normal)
        {
            plot.letter(time_s, class.letter());
        }
        let has_unit = wave.kind.is_in_millivolts();
        let title = format!(
            "{}{}",
            wave.kind.label(),
            if has_unit { " (mV)" } else { "" }
        );
        let ticks = plot.time_ticks(clock);
        plots += &plot.finish((&title, &clock.zone()), &ticks, has_unit);
    }
    let length = alarm.end_s.map_or("to the end".into(), |end_s| {
        format!("for {}", duration(end_s - alarm.start_s))
    });
    figure(
        &plots,
        &format!("{}, {}, {length}", clock.label(alarm.raised_s), alarm.text),
    )
}
