//! The night after the edits so far.

use super::night::Night;
use super::templates::{Sorting, Template};
use crate::analysis::{Beat, BreathEvent, Finding, HeartSummary, Reviewed, SAME_BEAT_S, Summary};
use crate::signal::Span;

/// An alarm is under the cursor for this long on each side of its start.
const ALARM_REACH_S: f64 = 2.0;

/// What a reviewer steps through beside the breathing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    /// By its position in [`Reviewed::events`].
    Event(usize),
    /// One of the file's own that we do not have.
    FileEvent(BreathEvent),
    /// By its `id`.
    Alarm(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Stop {
    pub item: Item,
    pub span: Span,
}

#[derive(Debug)]
pub struct Standing {
    pub reviewed: Reviewed,
    pub summary: Summary,
    /// In the order of time.
    pub stops: Vec<Stop>,
    pub templates: Vec<Template>,
}

impl Standing {
    pub(super) fn after(night: &Night, sorting: &Sorting, reviewed: Reviewed) -> Self {
        let mut summary = night.automatic.clone();
        summary.take_review(&reviewed, night.status.first_s);
        let beats = summary.heart.as_ref().map(HeartSummary::beat_list);
        Self {
            templates: sorting.templates(beats.unwrap_or_default()),
            stops: stops(night, &reviewed),
            reviewed,
            summary,
        }
    }

    pub fn beats(&self) -> &[Beat] {
        self.beats_in(Span::ALL_TIME)
    }

    pub fn beats_in(&self, span: Span) -> &[Beat] {
        let heart = self.summary.heart.as_ref();
        heart.map_or(&[], |heart| heart.beats_in(span))
    }

    pub fn beat_at(&self, time_s: f64) -> Option<&Beat> {
        let distance_s = |beat: &Beat| (beat.time_s - time_s).abs();
        let near = self.beats_in(Span::around(time_s, 2.0 * SAME_BEAT_S));
        near.iter()
            .min_by(|a, b| distance_s(a).total_cmp(&distance_s(b)))
    }

    pub fn findings(&self) -> &[Finding] {
        let heart = self.summary.heart.as_ref();
        heart.map_or(&[], |heart| &heart.findings)
    }
}

fn stops(night: &Night, reviewed: &Reviewed) -> Vec<Stop> {
    let mut stops = Vec::new();
    for (position, own) in reviewed.events.iter().enumerate() {
        if reviewed
            .scoring
            .exclusion_at(own.event.span.middle_s())
            .is_none()
        {
            stops.push(Stop {
                item: Item::Event(position),
                span: own.event.span,
            });
        }
    }
    for theirs in reviewed.scoring.counted(night.status.file_events.iter()) {
        if !reviewed.events.iter().any(|own| own.event.matches(&theirs)) {
            stops.push(Stop {
                item: Item::FileEvent(theirs),
                span: theirs.span,
            });
        }
    }
    for alarm in night
        .status
        .alarm_records
        .iter()
        .filter(|alarm| alarm.kind.is_rhythm())
    {
        let span = Span {
            start_s: alarm.raised_s - ALARM_REACH_S,
            end_s: alarm.raised_s + ALARM_REACH_S,
        };
        stops.push(Stop {
            item: Item::Alarm(alarm.id),
            span,
        });
    }
    stops.sort_by(|a, b| a.span.middle_s().total_cmp(&b.span.middle_s()));
    stops
}
