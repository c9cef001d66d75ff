//! The time in which the ECG could be read.

use super::finding::RhythmAlarm;
use crate::analysis::vocabulary::{Beat, PAUSE_S};
use crate::signal::{EventKind, Span, Spans};

/// What intervals cover, and the rhythms that have no beats to count.
pub fn readable(beats: &[Beat], alarms: &[RhythmAlarm], whole: Span) -> Spans {
    let unbroken = beats.chunk_by(|_, beat| beat.read_interval_s().is_some());
    let covered = unbroken.map(|row| Span::new(row[0].time_s, row[row.len() - 1].time_s));
    // A recording begins and ends somewhere between two beats.
    let first = beats
        .first()
        .map(|beat| Span::new(whole.start_s, beat.time_s));
    let last = beats.last().map(|beat| Span::new(beat.time_s, whole.end_s));
    let edges = [first, last].into_iter().flatten();
    let is_beatless = |alarm: &&RhythmAlarm| {
        matches!(
            alarm.kind,
            EventKind::Asystole
                | EventKind::VentricularFibrillation
                | EventKind::VentricularTachycardia
        )
    };
    covered
        .chain(edges.filter(|edge| edge.duration_s() <= f64::from(PAUSE_S)))
        .chain(alarms.iter().filter(is_beatless).map(|alarm| alarm.span))
        .filter_map(|span| span.within(whole))
        .collect()
}
