//! The strips of the rhythm alarms.

use super::HtmlReport;
use super::plots::figure;
use crate::analysis::{BeatClass, Strip};
use crate::report::svg::Plot;
use crate::report::words::duration;
use crate::signal::{Alarm, Rank};

const SIZE: (f64, f64) = (940.0, 118.0);
/// Keeps the page small. The worst rhythms come first.
const MOST_STRIPS: usize = 60;

pub fn strips(report: &HtmlReport<'_>) -> String {
    let mut kept: Vec<(&Alarm, &Strip)> = report.status.strips().collect();
    if kept.is_empty() {
        return String::new();
    }
    let rhythms = report
        .summary
        .alarms
        .iter()
        .filter(|alarm| alarm.kind.is_rhythm());
    let count: usize = rhythms.map(|alarm| alarm.recurrences as usize + 1).sum();
    kept.sort_by_key(|(alarm, _)| Rank::new(Some(alarm.kind), alarm.priority, false));
    kept.truncate(MOST_STRIPS);
    kept.sort_by_key(|(_, strip)| strip.number);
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
    let length = match alarm.recurrences {
        0 => length,
        returns => format!("one of {} runs of this alarm", returns + 1),
    };
    let verdict = if report.summary.is_marked_false(alarm) {
        ", marked false"
    } else {
        ""
    };
    figure(
        &plots,
        &format!(
            "{}, {}, {length}{verdict}",
            clock.label(strip.raised_s),
            alarm.text
        ),
    )
}
