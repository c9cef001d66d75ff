//! The night after the edits so far.

use super::night::Night;
use super::templates::{Sorting, Template};
use crate::analysis::{
    Beat, BreathEvent, DipKind, Exclusion, Finding, HeartSummary, Reviewed, ReviewedDip,
    SAME_BEAT_S, Summary,
};
use crate::signal::{Span, Spans};

/// An alarm is under the cursor for this long on each side of its start.
const ALARM_REACH_S: f64 = 2.0;

/// A desaturation within this long after an apnea or hypopnea is judged with that event.
const AFTERMATH_S: f64 = 30.0;

/// What a reviewer steps through beside the breathing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item {
    /// By its position in [`Reviewed::events`].
    Event(usize),
    /// One of the file's own that we do not have.
    FileEvent(BreathEvent),
    /// By its position in [`Reviewed::dips`].
    Dip(usize),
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
    stops.extend(dip_stops(reviewed));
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

/// Every hypoxic episode, and each desaturation that no other stop stands for.
fn dip_stops(reviewed: &Reviewed) -> impl Iterator<Item = Stop> {
    let events = reviewed.events.iter().map(|own| own.event.span);
    let aftermaths = events.map(|span| Span::new(span.start_s, span.end_s + AFTERMATH_S));
    let episodes = reviewed
        .dips
        .iter()
        .filter(|dip| dip.kind == DipKind::Episode);
    let explained = Spans::from_iter(aftermaths.chain(episodes.map(|dip| dip.found)));
    let is_stop = move |dip: &ReviewedDip| {
        let left_out = reviewed.scoring.exclusion_at(dip.span.middle_s());
        match dip.kind {
            DipKind::Episode => left_out != Some(Exclusion::Reviewer),
            DipKind::Desaturation => left_out.is_none() && !explained.overlaps(dip.found),
        }
    };
    let numbered = reviewed.dips.iter().enumerate();
    numbered
        .filter(move |(_, dip)| is_stop(dip))
        .map(|(position, dip)| Stop {
            item: Item::Dip(position),
            span: dip.span,
        })
}
