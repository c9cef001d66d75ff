//! The strips of the rhythm alarms.

use super::plots::figure;
use super::{HtmlReport, paper};
use crate::analysis::Strip;
use crate::report::words::duration;
use crate::signal::{Alarm, Rank, Span};

/// Keeps the page small. The worst rhythms come first.
const MOST_PRINTED_STRIPS: usize = 60;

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
    kept.truncate(MOST_PRINTED_STRIPS);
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
        r#"<div class="strips"><p class="note">{choice}A large square is 0.2 s. Print at 100&nbsp;% to measure with a ruler. The dashed line is where the alarm sounded. S marks a supraventricular beat, V a ventricular one, P a paced one and ? one of unknown class.</p>{figures}</div>"#
    )
}

fn draw(report: &HtmlReport<'_>, alarm: &Alarm, strip: &Strip) -> String {
    let clock = report.status.clock;
    let waves = strip.waves.iter().enumerate();
    let plots: String = waves
        .map(|(position, wave)| paper::draw(strip, wave, position == 0))
        .collect();
    let stretches = report.status.stretches_of(alarm);
    let seen_s = stretches.into_iter().map(Span::duration_s).sum();
    let length = match alarm.end_s {
        Some(_) => format!("lasting {}", duration(seen_s)),
        None => "lasting to the end".into(),
    };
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
